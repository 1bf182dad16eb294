"""Find the methods of a system that a user has replaced, in a subclass or on one instance."""

import inspect

ADVICE = frozenset(
    {"advice", "begin_call", "blind_spots", "conventions", "doubts", "first_dominates", "invariants"}
    | {"natural_eps", "orbital_time", "period", "timescale"}
)
"""The methods that a user may replace without changing the motion. Any other is assumed to change it."""


def package_class(system: object) -> type:
    """Return the nearest of the system's classes that this package defines."""
    return next(kind for kind in type(system).__mro__ if kind.__module__.startswith("mpsymint."))


def overridden_methods(system: object) -> set[str]:
    """Return the names of the package's methods and properties that this system takes from elsewhere."""
    base, kinds = package_class(system), type(system).__mro__
    names = {name for owner in (system, *kinds[: kinds.index(base)]) for name in vars(owner)}
    return {name for name in names if not name.startswith("__") and _is_code(getattr(base, name, None))}


def _is_code(attribute: object) -> bool:
    """Tell whether a class's attribute is a method or a property."""
    return inspect.isroutine(attribute) or isinstance(attribute, property)
