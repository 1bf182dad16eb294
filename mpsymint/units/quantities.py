"""Exact numbers with a unit, from text such as "5.2 au" or from astropy, for a system to convert."""

import re
from dataclasses import dataclass

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, ExactLike, exact, parse_numeral, split_numeral
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, shown
from mpsymint.units.astropy_units import astropy_parts, is_astropy
from mpsymint.units.unit_text import Unit, parse_unit
from mpsymint.units.units import (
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


@dataclass(frozen=True, eq=False, repr=False)
class Quantity:
    """An exact number together with its unit. Two are equal if they have the same size.

    >>> 2 * read_quantity("6 h", "the step") == read_quantity("1/2 day", "the step")
    True
    """

    number: Exact
    unit: Unit
    label: str
    """The unit as text that `parse_unit` reads back."""

    @property
    def size(self) -> Exact:
        """The number in SI units, and in degrees or radians as `unit.angle` says."""
        return self.number * self.unit.size

    def in_units(self, units: Units | None, what: str) -> Exact:
        """Return the plain number in a system's units, and in degrees or radians as `unit.angle` says."""
        if self.unit.dimension == PURE:
            return self.size
        if units is None:
            raise InputError(
                f"{what} is {shown(str(self))}, but the system's units are not known: give {what} as a plain "
                "number, or name the units of a system of N bodies, as with --units au,day,Msun or units= "
                "in Python"
            )
        return self.size / units.size(self.unit.dimension)

    def __mul__(self, factor: ExactLike) -> "Quantity":
        return Quantity(self.number * exact(factor, "a factor"), self.unit, self.label)

    __rmul__ = __mul__

    def __truediv__(self, divisor: ExactLike) -> "Quantity":
        return self * (1 / exact(divisor, "a divisor"))

    def _key(self) -> tuple[Exact, Dimension, str | None]:
        return self.size, self.unit.dimension, self.unit.angle

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quantity) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"{exact_text(self.number)} {self.label}".strip()


def read_quantity(
    value: ExactLike, what: str, dimension: Dimension | None = None, *, angle: bool = False, gm: bool = False
) -> Exact | Quantity:
    """Read a user's value, which may or may not carry a unit.

    Args:
        value: A plain number, text such as "30 km/s", or an astropy quantity.
        what: What messages call the value.
        dimension: The dimension that a unit must have. By default any unit will do.
        angle: Whether the value is an angle or an angular rate. Either may carry just the unit of an angle.
        gm: Whether the value is a mass that may also be given multiplied by G, as in "398600.4 km^3/s^2".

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
    found = _kind(unit.dimension, unit.angle is not None)
    if (
        dimension is not None
        and found != (wanted := _kind(dimension, angle))
        and not (angle and found == _ANGLE)
        and not (gm and is_gm(quantity))
    ):
        raise InputError(
            f"{what} is {wanted[0]}, but {shown(str(quantity))} is {found[0]}: give it {wanted[1]}"
        )
    return quantity.size if found == _KINDS[PURE] else quantity


def is_gm(value: object) -> bool:
    """Tell whether a value has the unit of a mass times G."""
    return isinstance(value, Quantity) and value.unit.dimension == GM


def _kind(dimension: Dimension, has_angle: bool) -> tuple[str, str]:
    """Return what a value of this dimension is called, and the units that suit it."""
    if has_angle and dimension == PURE:
        return _ANGLE
    return _KINDS.get(dimension, ("of another dimension", "another unit"))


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
