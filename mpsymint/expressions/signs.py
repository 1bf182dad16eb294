"""What the form of an expression shows about its sign, whatever values its variables have."""

from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.expressions.nodes import Expression, linear_terms, walk

_RANGES = {name: function.limits for name, function in ELEMENTARY.items()}
_RANGES |= {"atan2": (-4, 4), "pi": (3, 4), "number": (1, 1)}


def vanishing_factors(node: Expression) -> list[Expression]:
    """Return the factors that vary and may be zero, without their exponents."""

    def factors_of(x: Expression) -> Sequence[Expression]:
        return x.operands if x.operation == "mul" or (x.operation == "power" and x.value > 0) else ()

    factors = (x for x in walk([node], factors_of) if x.operation not in ("mul", "power", "exp"))
    return [x for x in factors if not x.is_constant and not (_least(x) or 0) > 0]


def is_never_negative(node: Expression) -> bool:
    """Tell whether the ranges of a sum's terms keep it from being negative."""
    least = _least(node)
    return least is not None and least >= 0


def _least(node: Expression) -> Exact | None:
    """Return a lower bound that follows from the ranges of the terms of a sum, or None if there is none."""
    least = mpq(0)
    for term, weight in linear_terms(node).items():
        lowest, highest = _RANGES.get(term.operation, (None, None))
        if (end := lowest if weight > 0 else highest) is not None:
            least += weight * end
        elif weight < 0 or term.operation != "power" or term.value % 2 == 1:
            return None
    return least
