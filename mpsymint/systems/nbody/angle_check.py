"""Recognise plain angles that were meant as degrees, in a system that takes them as radians by default."""

from collections.abc import Iterable

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import shown
from mpsymint.systems.nbody.body import Body


def _looks_like_degrees(key: str, size: Exact, e: Exact) -> bool:
    """Tell whether an element of this size is usual in degrees, and would be very odd in radians."""
    if key == "inc":
        return bool(size > 6.3 or size in (4, 5, 6))
    if key in ("Omega", "omega", "pomega", "f"):  # A sum of two angles may reach two turns.
        return bool(12.6 < size <= 360)
    # A mean anomaly may count many turns, and on a hyperbola it is not an angle at all.
    return key in ("M", "lambda") and e < 1 and size in (45, 90, 135, 180, 225, 270, 315)


def angles_like_degrees(bodies: Iterable[Body]) -> list[str]:
    """Describe each angle that carries no unit and was surely meant as degrees."""
    return [
        f"{key} = {brief(value)} of {shown(body.name)}"
        for body in bodies
        if body.by_elements
        for key, value in body.orbit.items()
        if key not in body.angle_units and _looks_like_degrees(key, abs(value), body.orbit["e"])
    ]
