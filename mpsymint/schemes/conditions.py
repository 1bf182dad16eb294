"""Schemes whose weights are found by solving their order conditions with Newton's method."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import ComputationError
from mpsymint.schemes.scheme import Scheme, Stage


class Conditions(NamedTuple):
    """The order conditions of a scheme, as equations in some of its weights.

    `residuals` takes those unknowns, and is zero at the solution that lies next to `start`. `stages` builds
    the whole step from them.
    """

    start: list[Exact]
    residuals: Callable[[list[Number]], list[Number]]
    stages: Callable[[list[Number]], list[Stage]]


class Solved(Scheme):
    """A scheme whose weights have no closed form, and solve its order conditions."""

    @property
    @abstractmethod
    def conditions(self) -> Conditions:
        """The equations that define the weights."""

    def root(self, bits: int) -> list[Exact]:
        """Return the unknowns of the order conditions, to at least this many bits."""
        ctx, (start, residuals, _) = context(bits + 160), self.conditions
        with ctx.active():
            return list(map(to_exact, newton(residuals, list(map(ctx.round, start)), ctx))) if start else []

    def _compute(self, bits: int) -> list[Stage]:
        return self.conditions.stages(self.root(bits))


def palindrome(half: list[Number], length: int) -> list[Number]:
    """Return the symmetric list of this length that starts with `half`.

    >>> palindrome([1, 2], 3), palindrome([1, 2], 4)
    ([1, 2, 1], [1, 2, 2, 1])
    """
    return half + half[: length - len(half)][::-1]


def newton(residuals: Callable[[list[Number]], list[Number]], x: list[Number], ctx: Context) -> list[Number]:
    """Return the zero of `residuals` next to `x`, by Newton's method with a finite-difference Jacobian."""
    nudge = ctx.one / 2 ** (ctx.bits // 2)
    for _ in range(40):
        f = residuals(x)
        nudged = [residuals([*x[:k], x[k] + nudge, *x[k + 1 :]]) for k in range(len(x))]
        step = solve([[(column[i] - f[i]) / nudge for column in nudged] + [f[i]] for i in range(len(x))])
        x = [old - change for old, change in zip(x, step)]
        if max(map(abs, step)) < ctx.one / 2 ** (ctx.bits - 64):
            return x
    raise ComputationError("Newton's method did not converge on the order conditions")


def solve(rows: list[list[Number]]) -> Sequence[Number]:
    """Solve linear equations by Gauss–Jordan elimination. Each row ends with its right-hand side."""
    for k in range(len(rows)):
        best = max((abs(rows[i][k]), i) for i in range(k, len(rows)))[1]
        rows[k], rows[best] = rows[best], rows[k]
        pivot = [entry / rows[k][k] for entry in rows[k]]
        rows = [
            pivot if i == k else [a - row[k] * b for a, b in zip(row, pivot)] for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]
