"""Bounds on how far each subexpression moves while the time ranges over a disc in the complex plane.

By Cauchy's estimate, a function that stays below M on a disc of radius R has coefficients below M/Rᵏ at every
order, also beyond those that were computed. So these bounds show when a term that has not converged is too
small to matter.
"""

from collections.abc import Mapping, Sequence

import gmpy2

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Values
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.expressions.constants import TrueConstants
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, walk

ROUGH = gmpy2.context(precision=32)
"""The arithmetic of the bounds. It has infinities, and they stand for "no bound"."""


class DiscBounds:
    """The values of all subexpressions of `roots` at one state, with bounds on how far they can move."""

    def __init__(self, roots: Sequence[Expression], field: Field, bits: int) -> None:
        self._nodes, self._ctx = walk(roots), TrueConstants(bits)
        self._evaluate = Evaluator(self._nodes, field.with_clock.names, self._ctx)
        self.centres: dict[Expression, Number] = {}

    def centre_at(self, values: Values) -> None:
        """Evaluate the subexpressions at another state. `values` holds the variables and then the time."""
        with self._ctx.active():
            centres = self._evaluate(list(map(self._ctx.round, values)))
        self.centres = dict(zip(self._nodes, map(ROUGH.plus, centres)))

    def reaches(self, of_variables: Mapping[str, Number]) -> dict[Expression, Number]:
        """Return how far each node can be from its centre, if the variables can be this far."""
        found: dict[Expression, Number] = {}
        for node in self._nodes:
            if node.is_constant or node.operation == "variable":
                found[node] = gmpy2.mpfr(0) if node.is_constant else of_variables[node.value]
            else:
                reach = self._reach(
                    node, [self.centres[x] for x in node.operands], [found[x] for x in node.operands]
                )
                found[node] = gmpy2.inf() if gmpy2.is_nan(reach) else reach
        return found

    def _reach(self, node: Expression, centres: list[Number], reaches: list[Number]) -> Number:
        """Bound the change of one node, given the values of its operands and bounds on their changes.

        Each bound is at least the sum of the absolute terms of the node's power series in those changes.
        """
        operation, u, r = node.operation, centres[0], reaches[0]
        if operation == "add":
            return r + reaches[1]
        if operation == "mul":
            return abs(u) * reaches[1] + abs(centres[1]) * r + r * reaches[1]
        if operation in ELEMENTARY and (reach := ELEMENTARY[operation].reach):
            return reach(u, r)
        if operation == "power" and node.value > 0 and node.value.denominator == 1:
            return node.value * r * (abs(u) + r) ** int(node.value - 1)
        if operation == "atan2":
            y, x = centres
            r, distance = 2 * sum(reaches), gmpy2.hypot(x, y) if x > 0 else abs(y)
        else:
            distance = abs(u)
        if not 2 * r < distance:
            return gmpy2.inf()
        if operation == "power":
            return abs(self.centres[node]) * gmpy2.expm1(-abs(node.value) * gmpy2.log1p(-r / distance))
        return 8 * r / distance
