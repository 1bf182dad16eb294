"""Numbers that carry a unit, given as text such as "5.2 au" or as astropy quantities.

A quantity stays exact. It becomes a plain number only when the units of a system are known.
"""

import re
from dataclasses import dataclass, field

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, ExactLike, exact, parse_numeral, split_numeral
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, shown
from mpsymint.systems.nbody.astropy_units import astropy_parts, is_astropy
from mpsymint.systems.nbody.unit_text import Unit, parse_unit
from mpsymint.systems.nbody.units import (
    GM,
    GRAVITY,
    LENGTH,
    MASS,
    NAMED,
    PURE,
    RATE,
    SPEED,
    TIME,
    Dimension,
    Units,
)

_KINDS = {
    PURE: ("a pure number", "no unit"),
    LENGTH: ("a length", "a unit such as au or km"),
    TIME: ("a time", "a unit such as day or yr"),
    MASS: ("a mass", "a unit such as Msun or kg"),
    SPEED: ("a speed", "a unit such as km/s or au/day"),
    RATE: ("an angular rate", "a unit such as deg/day"),
    GM: ("a mass times G", "a unit such as km^3/s^2"),
    GRAVITY: ("a gravitational constant", "a unit such as m^3/kg/s^2"),
}
_ANGLE = "an angle", "a unit such as deg or rad"


@dataclass(frozen=True)
class Quantity:
    """An exact number together with its unit. Two are equal if they have the same size.

    >>> read_quantity("1/2 day", "the step") == read_quantity("12 h", "the step")
    True
    """

    number: Exact
    unit: Unit
    label: str = field(compare=False)
    """The unit as text that `parse_unit` reads back."""

    def __str__(self) -> str:
        return f"{exact_text(self.number)} {self.label}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quantity) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Exact, Dimension, str | None]:
        return self.number * self.unit.size, self.unit.dimension, self.unit.angle

    def in_units(self, units: Units | None, what: str) -> Exact:
        """Return the plain number in a system's units. An angle comes out in `unit.angle`."""
        size = self.number * self.unit.size
        if self.unit.dimension == PURE:
            return size
        if units is None:
            raise InputError(
                f"{what} is {shown(str(self))}, but the system's units are not known: give {what} as a plain "
                "number, or name the units of a system of N bodies, as with --units au,day,Msun"
            )
        return size / units.size(self.unit.dimension)


def read_quantity(
    value: ExactLike, what: str, dimension: Dimension | None = None, *, angle: bool = False
) -> Exact | Quantity:
    """Read a user's value, which may or may not carry a unit.

    Args:
        value: A plain number, text such as "30 km/s", or an astropy quantity.
        what: What messages call the value.
        dimension: The dimension that a unit must have. By default any will do.
        angle: Whether a unit without a dimension must be an angle. Otherwise it must not be one.

    Returns:
        A rational if the value has no unit, and otherwise a `Quantity`.
    """
    if isinstance(value, Quantity):
        number, label = value.number, value.label
    elif is_astropy(value):
        number, label = astropy_parts(value, what)
    else:
        figures, label = split_quantity(value) if isinstance(value, str) else ("", "")
        if not label:
            return exact(value, what)
        number = exact(figures, what)
    unit = parse_unit(label) if label else Unit(mpq(1), PURE)
    if not unit or (unit.angle and unit.dimension not in (PURE, RATE)):
        raise InputError(
            f"{what} has the unknown unit {shown(label)}: give a finite number such as 0.1 or 1/3, alone or "
            f"with a unit such as km/s or au^3/day^2, made from {', '.join(NAMED)}, deg, rad"
        )
    quantity = Quantity(number, unit, label)
    is_angle = unit.dimension == PURE and unit.angle is not None
    if dimension not in (None, unit.dimension) or is_angle != (angle and unit.dimension == PURE):
        found = _ANGLE if is_angle else _KINDS.get(unit.dimension, ("of another dimension", ""))
        noun, cure = _ANGLE if angle and dimension == PURE else _KINDS[dimension or PURE]
        raise InputError(
            f"{what} is {noun}, but {shown(str(quantity).strip())} is {found[0]}: give it {cure}"
        )
    return quantity if is_angle or unit.dimension != PURE else quantity.in_units(None, what)


def split_quantity(text: str) -> tuple[str, str]:
    """Split text into a number and a unit. The unit is empty unless a number is followed by a word.

    >>> split_quantity("1/3 day"), split_quantity("1d3"), split_quantity("pi")
    (('1/3', 'day'), ('1d3', ''), ('pi', ''))
    """
    if parse_numeral(text) is None:
        figures, label = split_numeral(re.sub(r"\s?/\s?(?=\d)", "/", text.strip()))
        if figures and re.search(r"[^\W\d_]|°", label):
            return figures, label.strip()
    return text, ""


def plain_number(value: Exact | Quantity, units: Units | None, what: str) -> Exact:
    """Return a value in a system's units. A number without a unit is taken to be in them already."""
    return value.in_units(units, what) if isinstance(value, Quantity) else value
