"""The six schemes of Blanes, Casas, Farrés, Laskar, Makazaga and Murua (2013), at any precision.

Their 40 tabulated digits only start Newton's method on the order conditions.
"""

import functools
import json
from importlib import resources
from itertools import accumulate
from typing import Any

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import exact
from mpsymint.schemes.conditions import Conditions, Solved, palindrome
from mpsymint.schemes.scheme import alternate


@functools.cache
def tabulated() -> dict[str, dict[str, Any]]:
    text = resources.files("mpsymint.schemes").joinpath("blanes_2013.json").read_text(encoding="utf-8")
    return json.loads(text)["schemes"]


class Blanes(Solved):
    """The name gives the generalized order: ABA1064 has a remainder O(τ¹⁰ε + τ⁶ε² + τ⁴ε³)."""

    def __init__(self, name: str) -> None:
        self.name = name

    @property
    def order(self) -> int:
        return 4

    @property
    def conditions(self) -> Conditions:
        table = tabulated()[self.name]
        start = [exact(text) for text in table["c"] + table["d"]]
        conditions = 2 + len(table["single"]) + len(table["double"])
        if table["cubes_vanish"]:
            conditions += 1
        held = start[: len(start) - conditions]  # ABA104 has a free parameter: c₁ keeps its tabulated value

        def whole(unknowns: list[Number]) -> tuple[list[Number], list[Number]]:
            halves, cut = held + unknowns, len(table["c"])
            return palindrome(halves[:cut], table["kicks"] + 1), palindrome(halves[cut:], table["kicks"])

        return Conditions(
            start[len(held) :], lambda x: _residuals(*whole(x), table), lambda x: alternate("A", *whole(x))
        )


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
