"""The parameters of forces: exact numbers, constant formulas such as "pi/4", or numbers with a unit."""

from typing import TypeAlias

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, shown
from mpsymint.expressions.constants import check_constants, constant_value
from mpsymint.expressions.nodes import Expression, expression, number
from mpsymint.expressions.parser import parse
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.systems.formulas.definitions import Definitions
from mpsymint.units.astropy_units import is_astropy
from mpsymint.units.quantities import Quantity, read_quantity, split_quantity
from mpsymint.units.unit_text import parse_unit
from mpsymint.units.units import NAMED, PURE, Dimension, Units

Parameter: TypeAlias = Exact | Quantity | str
"""A rational, a number with its unit, or the text of a formula."""


def has_unit(given: Formula) -> bool:
    """Tell whether a value carries a unit. Text such as "2/s" does not, because it is a valid formula."""
    if isinstance(given, str):
        label = split_quantity(given)[1]
        return label[:1].isalpha() or label[:1] == "°"
    return isinstance(given, Quantity) or is_astropy(given)


def read_with_unit(given: Formula, name: str, dimension: Dimension | None = None) -> Exact | Quantity:
    """Read a value for which `has_unit` is true. An unknown unit may be a formula that lacks its `*`."""
    if isinstance(given, str) and not parse_unit(label := split_quantity(given)[1]):
        raise InputError(
            f"{name} has the unknown unit {shown(label)}: write * for a product, or write a unit such "
            f"as km/s or au^3/day^2 from {', '.join(NAMED)}"
        )
    return read_quantity(given, name, dimension)


def read_parameter(
    given: Formula, name: str, dimension: Dimension = PURE, *, positive: bool = False
) -> Parameter:
    """Check a parameter as the user gave it, and return it in the form in which a force keeps it."""
    if has_unit(given):
        parameter = read_with_unit(given, name, dimension)
        text, value = str(parameter), number(parameter.size if isinstance(parameter, Quantity) else parameter)
    else:
        text = formula_text(given, name).strip()
        value = Definitions({}, None).constant(text, name)
        check_constants([value])
        parameter = value.value if value.operation == "number" else text
    if positive and constant_value(value, 64) <= 0:
        raise InputError(f"{name} must be positive, not {shown(text)}")
    return parameter


def without_unit(value: Parameter, name: str, units: Units | None) -> Parameter:
    """Return a parameter as a plain number or formula in the system's units, with any angle in radians."""
    if not isinstance(value, Quantity):
        return value
    size = value.in_units(units, name)
    return f"({exact_text(size)})*pi/180" if value.unit.angle == "degrees" else size


def scaled(value: Parameter, factor: Exact) -> Parameter:
    """Multiply a parameter that carries no unit by a factor."""
    return f"({value})*{exact_text(factor)}" if isinstance(value, str) else value * factor


def node(value: Parameter) -> Expression:
    """Return a parameter that carries no unit as an exact node of the expression graph."""
    return parse(value, {}, "a parameter") if isinstance(value, str) else expression(value)
