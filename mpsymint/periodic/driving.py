"""Prove from their form that a driven system's equations repeat after a given time."""

import math
from collections import defaultdict
from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.expressions.nodes import ONE, PI, TIME, ZERO, Expression, walk

_ODD, _EVEN = ([name for name, g in ELEMENTARY.items() if g.parity == parity] for parity in (-1, 1))


def repeats(functions: Sequence[Expression], period: Expression) -> bool:
    """Tell whether it is proved that these functions keep their values when a constant is added to t.

    The shift of t may add a constant to a node, which is its *gain*, or multiply the node by a *sign*. Both
    are found from those of its operands, and are None where no rule applies.
    """
    gains: dict[Expression, Expression | None] = {}
    signs: dict[Expression, int | None] = {}
    for node in walk(functions):
        signs[node] = _sign(node, [signs[x] for x in node.operands])
        gain = period if node is TIME else _gain(node, [gains[x] for x in node.operands])
        if node.operation in ("sin", "cos", "tan") and (angle := gains[node.operands[0]]):
            half_turns = _cancelled(angle / PI)
            if half_turns.operation == "number" and half_turns.value.denominator == 1:
                signs[node] = -1 if half_turns.value % 2 and node.operation != "tan" else 1
        gains[node] = ZERO if signs[node] == 1 else gain
    return all(signs[function] == 1 for function in functions)


def _sign(node: Expression, signs: list[int | None]) -> int | None:
    """Return the sign of a node that follows from the signs of its operands."""
    if node is TIME or None in signs:
        return None
    if -1 not in signs or node.operation in _EVEN:
        return 1
    if node.operation == "mul":
        return 1 if signs[0] == signs[1] else -1
    if node.operation == "power" and node.value.denominator == 1:
        return -1 if node.value % 2 else 1
    return -1 if node.operation in ("add", *_ODD) and 1 not in signs else None


def _gain(node: Expression, gains: list[Expression | None]) -> Expression | None:
    """Return the gain of a sum, or of a product with a constant, from the gains of its operands."""
    if node.operation not in ("add", "mul") or not (gains[0] and gains[1]):
        return None
    if node.operation == "add":
        return gains[0] + gains[1]
    u, v = node.operands
    return u * gains[1] if u.is_constant else v * gains[0] if v.is_constant else None


def _cancelled(product: Expression) -> Expression:
    """Return a constant product with the powers of each factor joined, so that ω·(2π/ω) becomes 2π."""
    exponents: dict[Expression, Exact] = defaultdict(mpq)
    pending = [(product, mpq(1))]
    while pending:
        node, exponent = pending.pop()
        if exponent.denominator == 1 and node.operation in ("mul", "power"):
            inner = exponent * node.value if node.operation == "power" else exponent
            pending += [(operand, inner) for operand in node.operands]
        else:
            exponents[node] += exponent
    return math.prod((factor**exponent for factor, exponent in exponents.items()), start=ONE)
