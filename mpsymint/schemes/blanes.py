"""The six schemes of Blanes, Casas, Farrés, Laskar, Makazaga and Murua (2013), at any precision.

Their 40 tabulated digits only start Newton's method on the order conditions.
"""

import functools
import json
from collections.abc import Callable, Sequence
from importlib import resources
from itertools import accumulate
from typing import Any

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import exact, to_exact
from mpsymint.errors import ComputationError
from mpsymint.schemes.scheme import Scheme, Stage, alternate


@functools.cache
def tabulated() -> dict[str, dict[str, Any]]:
    text = resources.files("mpsymint.schemes").joinpath("blanes_2013.json").read_text(encoding="utf-8")
    return json.loads(text)["schemes"]


class Blanes(Scheme):
    """The name gives the generalized order: ABA1064 has a remainder O(τ¹⁰ε + τ⁶ε² + τ⁴ε³)."""

    def __init__(self, name: str) -> None:
        self.name = name

    @property
    def order(self) -> int:
        return 4

    def _compute(self, bits: int) -> list[Stage]:
        table, ctx = tabulated()[self.name], context(bits + 160)
        start = [ctx.round(exact(text)) for text in table["c"] + table["d"]]
        conditions = 2 + len(table["single"]) + len(table["double"])
        if table["cubes_vanish"]:
            conditions += 1
        held = start[: len(start) - conditions]  # ABA104 has a free parameter: c₁ keeps its tabulated value

        def whole(unknowns: list[Number]) -> tuple[list[Number], list[Number]]:
            halves, cut = held + unknowns, len(table["c"])
            return _palindrome(halves[:cut], table["kicks"] + 1), _palindrome(halves[cut:], table["kicks"])

        with ctx.active():
            c, d = whole(_newton(lambda x: _residuals(*whole(x), table), start[len(held) :], ctx))
        return alternate("A", map(to_exact, c), map(to_exact, d))


def _palindrome(half: list[Number], length: int) -> list[Number]:
    return half + half[: length - len(half)][::-1]


def _residuals(c: list[Number], d: list[Number], table: dict[str, Any]) -> list[Number]:
    kicks = list(zip(d, accumulate(c)))
    residuals = [sum(c) - 1, sum(d) - 1]
    for j in table["single"]:
        residuals.append(j * sum(d_i * gamma ** (j - 1) for d_i, gamma in kicks) - 1)
    for j, m in table["double"]:
        total = earlier = 0
        for d_i, gamma in kicks:
            term = d_i * gamma ** (j - 1)
            total += (earlier + term / 2) * d_i * gamma ** (m - 1)
            earlier += term
        residuals.append(j * (j + m) * total - 1)
    if table["cubes_vanish"]:
        residuals.append(sum(d_i**3 for d_i in d))
    return residuals


def _newton(residuals: Callable[[list[Number]], list[Number]], x: list[Number], ctx: Context) -> list[Number]:
    nudge = ctx.one / 2 ** (ctx.bits // 2)
    for _ in range(40):
        f = residuals(x)
        nudged = [residuals([*x[:k], x[k] + nudge, *x[k + 1 :]]) for k in range(len(x))]
        step = _solve([[(column[i] - f[i]) / nudge for column in nudged] + [f[i]] for i in range(len(x))])
        x = [old - change for old, change in zip(x, step)]
        if max(map(abs, step)) < ctx.one / 2 ** (ctx.bits - 64):
            return x
    raise ComputationError("Newton's method did not converge on the order conditions")


def _solve(rows: list[list[Number]]) -> Sequence[Number]:
    """Gauss–Jordan elimination on an augmented matrix."""
    for k in range(len(rows)):
        best = max((abs(rows[i][k]), i) for i in range(k, len(rows)))[1]
        rows[k], rows[best] = rows[best], rows[k]
        pivot = [entry / rows[k][k] for entry in rows[k]]
        rows = [
            pivot if i == k else [a - row[k] * b for a, b in zip(row, pivot)] for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]
