"""Solving order conditions."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import ComputationError
from mpsymint.schemes.scheme import Scheme, Stage


class Conditions(NamedTuple):
    """A scheme's weights are the root of `residuals` that lies next to `start`."""

    start: list[Exact]
    residuals: Callable[[list[Number]], list[Number]]
    stages: Callable[[list[Number]], list[Stage]]


class Solved(Scheme):
    @property
    @abstractmethod
    def conditions(self) -> Conditions: ...

    def root(self, bits: int) -> list[Exact]:
        ctx, (start, residuals, _) = context(bits + 160), self.conditions
        with ctx.active():
            return list(map(to_exact, newton(residuals, list(map(ctx.round, start)), ctx))) if start else []

    def _compute(self, bits: int) -> list[Stage]:
        return self.conditions.stages(self.root(bits))


def palindrome(half: list[Number], length: int) -> list[Number]:
    return half + half[: length - len(half)][::-1]


def newton(residuals: Callable[[list[Number]], list[Number]], x: list[Number], ctx: Context) -> list[Number]:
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
    """Gauss–Jordan elimination on an augmented matrix."""
    for k in range(len(rows)):
        best = max((abs(rows[i][k]), i) for i in range(k, len(rows)))[1]
        rows[k], rows[best] = rows[best], rows[k]
        pivot = [entry / rows[k][k] for entry in rows[k]]
        rows = [
            pivot if i == k else [a - row[k] * b for a, b in zip(row, pivot)] for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]
