"""What relates the times of events to dates, and the assumptions that keep them from being real dates."""

from collections.abc import Sequence

from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import shown
from mpsymint.systems.nbody.body import PERICENTRES, PHASES
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System

PHASE, PERICENTRE = "phase", "argument of pericentre"
KEYS_OF = {PHASE: PHASES, PERICENTRE: PERICENTRES}
"""The elements that a reader may have to assume, each with the keys by which a body can give it."""
BODY_EVENTS = ("transits", "pericentres")


def assumed_element(system: System, kind: str, name: str) -> str | None:
    """Return the assumed element that decides a body's "transits" or "pericentres", if there is one."""
    if not isinstance(system, NBody) or not (element := system.assumed_for_events.get((kind, name))):
        return None
    orbits = [body.orbit for body in system.bodies if body.name == name and body.by_elements]
    # An assumed element is zero, so any other value has been assigned since.
    return element if orbits and not any(orbits[0].get(key) for key in KEYS_OF[element]) else None


def event_doubts(system: System, request: Sequence[tuple[str, str]]) -> list[str]:
    """Return a warning if the times of events such as ("transits", "b") rest on an assumed element."""
    return [
        f"The times of these {kind} are not real dates, because the {element} of {shown(name)} was not "
        "given, and was only assumed."
        for kind, name in request
        if (element := assumed_element(system, kind, name))
    ]


def assumed_key(number: int, count: int) -> str:
    """Return the header's key for the assumed element of one kind of event, in a run with `count` kinds."""
    return f"assumed {number}" if count > 1 else "assumed"


def event_header(system: System, request: Sequence[tuple[str, str]]) -> dict[str, str]:
    """Return the header lines that say how the times of the requested events are related to dates."""
    lines = {}
    if system.epoch is not None:
        unit = system.time_unit()
        lines = {"epoch": exact_text(system.epoch)} | ({"time unit": unit} if unit else {})
    for number, (kind, name) in enumerate(request, 1):
        if element := assumed_element(system, kind, name):
            lines[assumed_key(number, len(request))] = element
    return lines
