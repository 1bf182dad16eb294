"""The six schemes of Blanes, Casas, Farrés, Laskar, Makazaga and Murua (2013), refined from 40 digits."""

import functools
import json
from importlib import resources
from itertools import accumulate

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import exact
from mpsymint.schemes.conditions import Conditions, Solved, palindrome
from mpsymint.schemes.scheme import alternate
from mpsymint.type_names import JsonObject


@functools.cache
def tabulated() -> dict[str, JsonObject]:
    """Return the published weights of each scheme, and which order conditions they meet, by its name."""
    text = resources.files("mpsymint.schemes").joinpath("blanes_2013.json").read_text(encoding="utf-8")
    return json.loads(text)["schemes"]


class Blanes(Solved):
    """One of the six schemes, whose name gives its generalized order.

    For example, ABA1064 has the remainder O(τ¹⁰ε + τ⁶ε² + τ⁴ε³).
    """

    order = 4

    def __init__(self, name: str) -> None:
        self.name = name

    @property
    def conditions(self) -> Conditions:
        """The order conditions. Their unknowns are the weights of the first half of the step."""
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


def _residuals(c: list[Number], d: list[Number], table: JsonObject) -> list[Number]:
    """Return by how much the drifts `c` and the kicks `d` miss each order condition.

    The conditions called single remove terms in ε, and those called double remove terms in ε². The ABAH
    schemes also need the cubes of the kicks to sum to zero.
    """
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
