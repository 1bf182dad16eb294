"""Systems and runs from REBOUND 4 or 5, whichever is installed. REBOUND is an optional dependency."""

from typing import Any, TypeAlias

Simulation: TypeAlias = Any
"""A `rebound.Simulation`."""
Archive: TypeAlias = Any
"""A `rebound.Simulationarchive`, or the path of its file."""


def is_rebound_object(source: object) -> bool:
    """Tell whether an object is of one of REBOUND's classes, without importing REBOUND."""
    return any(kind.__module__.startswith("rebound.") for kind in type(source).__mro__)


def is_archive(start: bytes) -> bool:
    """Tell whether these are the first bytes of a file that REBOUND saved."""
    return start.startswith(b"REBOUND Binary File")
