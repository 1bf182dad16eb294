"""The parameters of forces: exact numbers, constant formulas, or numbers with a unit such as "696000 km"."""

from typing import TypeAlias

from mpsymint.arithmetic.exact import Exact, exact, split_numeral
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, shown
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.nodes import Expression, number
from mpsymint.expressions.parser import parse
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.systems.formulas.definitions import Definitions
from mpsymint.systems.nbody.unit_text import parse_unit
from mpsymint.systems.nbody.units import LENGTH, NAMED, PURE, RATE, SPEED, Dimension, Units

Quantity: TypeAlias = Exact | str
"""A rational, or else the text of an irrational constant or of a number with its unit."""

_NOUNS = {PURE: "a pure number", LENGTH: "a length", SPEED: "a speed"}


def _in_si(text: str, name: str) -> tuple[Exact, Dimension] | None:
    """Return the size in SI and the dimension of a text such as "30 km/s", or None if it has no unit."""
    figures, label = map(str.strip, split_numeral(text))
    if not figures or not label[:1].isalpha():
        return None
    unit = parse_unit(label)
    if not unit or unit.angle != ("radians" if unit.dimension == RATE else None):
        raise InputError(
            f"{name} has the unknown unit {shown(label)}: write * for a product, or write a unit such "
            f"as km/s or au^3/day^2 from {', '.join(NAMED)}"
        )
    return exact(figures, name) * unit.size, unit.dimension


def quantity(given: Formula, name: str, dimension: Dimension = PURE, *, positive: bool = False) -> Quantity:
    """Check a parameter as the user gave it, and return it in the form in which a force keeps it."""
    text = formula_text(given, name).strip()
    if found := _in_si(text, name):
        value = number(found[0])
        if found[1] != dimension:
            noun = _NOUNS.get(dimension, "of another dimension")
            raise InputError(f"{name} is {noun}, which {shown(text)} is not: correct its unit")
    else:
        value = Definitions({}, None).constant(text, name)
    if positive and constant_value(value, 64) <= 0:
        raise InputError(f"{name} must be positive, not {shown(text)}")
    return value.value if value.operation == "number" and not found else text


def without_unit(value: Quantity, name: str, units: Units | None) -> Quantity:
    """Return a parameter as a plain number in the system's units."""
    if not isinstance(value, str) or not (found := _in_si(value, name)):
        return value
    size, dimension = found
    if any(dimension):
        if units is None:
            raise InputError(
                f"{name} is {shown(value)}, but the system's units are not known: name them, as with --units "
                f"au,day,Msun, or give {name} as a plain number in a .toml file or in Python"
            )
        size /= units.size(dimension)
    return size


def times(value: Quantity, factor: Exact) -> Quantity:
    """Multiply a parameter that has no unit."""
    return f"({value})*{exact_text(factor)}" if isinstance(value, str) else value * factor


def node(value: Quantity) -> Expression:
    """Return a parameter that has no unit as a node of the graph, exactly."""
    return parse(value, {}, "a parameter") if isinstance(value, str) else number(value)
