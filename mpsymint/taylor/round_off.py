"""How far round-off may move formulas within a step, however deep inside them their terms cancel."""

from functools import lru_cache

from gmpy2 import mpq

from mpsymint.arithmetic.balls import UNIT, Balls, Unproved, ball, finite, midpoint, precision
from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import DomainError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression, walk
from mpsymint.taylor.expansion import Expansion

_MARGIN = 2**16  # for the errors of earlier steps, and of the higher terms


def round_off(
    expressions: tuple[Expression, ...], expansion: Expansion, t: Exact, h: Exact
) -> list[Exact] | None:
    """Measure each expression's round-off with balls at both ends of a step, or return None if one is NaN.

    `t` is the equations' own time. The result is zero where the sizes of the series show all that cancels.
    """
    if _are_single_sums(expressions):
        return [mpq(0)] * len(expressions)
    bits, ends = expansion.bits, ((*expansion.values(), t), (*expansion.values_after(h), t + h))
    with precision(bits):
        blur = 1 + UNIT / 2**bits
        try:
            evaluate = _on_balls(expressions, (*expansion.field.names, "t"), bits)
            values = [finite(evaluate([ball(x) * blur for x in end])) for end in ends]
        except (Unproved, DomainError):
            return None
        return [midpoint(x.rad() + y.rad()) * _MARGIN for x, y in zip(*values)]


@lru_cache(maxsize=8)
def _are_single_sums(expressions: tuple[Expression, ...]) -> bool:
    """Tell whether each expression is a product of variables and numbers, or the sum of two such."""
    terms = (term for node in expressions for term in (node.operands if node.operation == "add" else [node]))
    return all(node.operation in ("variable", "number", "mul") for node in walk(terms))


@lru_cache(maxsize=8)
def _on_balls(expressions: tuple[Expression, ...], names: tuple[str, ...], bits: int) -> Evaluator:
    return Evaluator(expressions, names, Balls(bits))
