"""The checks of a system of N bodies as a whole. Each `Body` checks its own numbers."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import brief
from mpsymint.core.flows import Phase
from mpsymint.core.gravity import by_body
from mpsymint.errors import InputError, shown
from mpsymint.limits import MAX_BODIES
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.elements import check_conventions

if TYPE_CHECKING:
    from mpsymint.systems.nbody.system import NBody


def check_bodies(system: "NBody") -> None:
    """Refuse bodies and settings that do not make a valid system."""
    if not 2 <= len(system.bodies) <= MAX_BODIES:
        raise InputError(f"a system needs from 2 to {MAX_BODIES:,} bodies, not {len(system.bodies)}")
    if system.G <= 0:
        raise InputError(f"G must be positive, not {brief(system.G)}")
    check_conventions(system.elements, system.angles)
    if not system.bodies[0].m or system.bodies[0].by_elements:
        raise InputError(
            f"the first body, {shown(system.names[0])}, needs a mass and can have no elements: "
            "put the central body first",
            body=system.names[0],
        )
    for name, count in Counter(system.names).items():
        if count > 1:
            raise InputError(f"two bodies are named {shown(name)}: give each its own name", body=name)
    taken: dict[Phase, str] = {}
    for name, body in zip(system.names, by_body(system.initial(64))):
        if (other := taken.setdefault(body[:3], name)) != name:
            raise InputError(
                f"{shown(other)} and {shown(name)} are at the same place: move one of them", body=name
            )


def _looks_like_degrees(key: str, size: Exact, e: Exact) -> bool:
    """Tell whether an element of this size is usual in degrees, and would be very odd in radians."""
    if key == "inc":
        return bool(size > 6.3 or size in (4, 5, 6))
    if key in ("Omega", "omega", "pomega", "f"):  # A sum of two angles may reach two turns.
        return bool(12.6 < size <= 360)
    # A mean anomaly may count many turns, and on a hyperbola it is not an angle at all.
    return key in ("M", "lambda") and e < 1 and size in (45, 90, 135, 180, 225, 270, 315)


def angles_like_degrees(bodies: Sequence[Body]) -> list[str]:
    """Describe each angle that carries no unit and was surely meant as degrees."""
    return [
        f"{key} = {brief(value)} of {shown(body.name)}"
        for body in bodies
        if body.by_elements
        for key, value in body.orbit.items()
        if key not in body.angle_units and _looks_like_degrees(key, abs(value), body.orbit["e"])
    ]
