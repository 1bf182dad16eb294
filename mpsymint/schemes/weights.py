"""A user's weights, each of which is a rational or a constant formula such as sqrt(3)/6."""

from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, binary_exponent, exact, parse_numeral
from mpsymint.errors import DomainError, InputError, shown
from mpsymint.expressions.constants import check_constants, constant_value
from mpsymint.expressions.nodes import Expression, Operand
from mpsymint.expressions.parser import parse
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.expressions.tokens import tokens_of
from mpsymint.limits import MAX_DECIMAL_EXPONENT


class Weight(NamedTuple):
    """A weight that is not known to be rational, with the text that stands for it in a scheme's recipe."""

    text: str
    formula: Expression


AnyWeight: TypeAlias = "Weight | Exact"


def read_weight(given: Formula, what: str = "a coefficient") -> AnyWeight:
    """Return a number as a rational, and parse anything else as a constant formula.

    >>> read_weight("1/2 - 1/3"), read_weight("sqrt(3) / 6").text
    (mpq(1,6), 'sqrt(3)/6')
    """
    if isinstance(given, Weight):
        return given
    if not (parse_numeral(given) is None if isinstance(given, str) else hasattr(given, "free_symbols")):
        return exact(given, what)
    text, written = formula_text(given, what), list[Expression]()
    formula = parse(text, {}, what, written)
    if "," in text:  # it would start a new cell in the header of a CSV file
        raise InputError(f"{what} cannot hold a comma: write atan in place of atan2")
    try:
        check_constants([formula, *written])
    except DomainError as error:
        raise InputError(f"{what}: {error}: mend {shown(text)}") from None
    if formula.operation == "number":
        return formula.value
    if abs(binary_exponent(value_of(formula, 64))) > 4 * MAX_DECIMAL_EXPONENT:
        raise InputError(f"{shown(text)} is out of range: keep its exponent within ±{MAX_DECIMAL_EXPONENT:,}")
    return Weight("".join(token.text for token in tokens_of(text)), formula)


def operand_of(weight: AnyWeight) -> Operand:
    """Return a weight in a form that can be added and multiplied without rounding."""
    return weight.formula if isinstance(weight, Weight) else weight


def value_of(weight: "AnyWeight | Expression", bits: int) -> Exact:
    """Return a rational as it is, and the value of a formula with a relative error below 2**−bits."""
    operand = operand_of(weight)
    if not isinstance(operand, Expression):
        return operand
    # `correctly_rounded` takes a value as exact if it ignores the bits, as 1/2 + exp(−999) would.
    nudge = 0 if operand.operation == "number" else mpq(2) ** -(bits + 2)
    return constant_value(operand, bits + 2) * (1 + nudge)
