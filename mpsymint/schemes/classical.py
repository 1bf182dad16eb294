"""Schemes of high classical order, which need no small ε: Yoshida's, Blanes and Moan's, and REBOUND's."""

import functools
import json
import math
from collections.abc import Callable
from importlib import resources
from itertools import accumulate

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.lie.lyndon import lyndon_words
from mpsymint.schemes.conditions import Conditions, Solved, palindrome
from mpsymint.schemes.scheme import Stage, alternate
from mpsymint.type_names import JsonObject

_Weights = Callable[[list[Number]], tuple[list[Number], list[Number]]]
_Residuals = Callable[[list[Number]], list[Number]]


@functools.cache
def published() -> dict[str, JsonObject]:
    """Return the order and the published weights of each scheme, by its name."""
    text = resources.files("mpsymint.schemes").joinpath("classical.json").read_text(encoding="utf-8")
    return {name: table for kind in json.loads(text).values() for name, table in kind["schemes"].items()}


class Classical(Solved):
    """One of the published schemes.

    It starts with a drift, or with a kick if it is `swapped`. Unless it is `refined`, its weights are exactly
    the published decimals.
    """

    def __init__(self, key: str, swapped: bool = False, refined: bool = True) -> None:
        self._key, self._swapped, self._refined = key, swapped, refined
        self.name = f"{key}{'-bab' if swapped else ''}{'' if refined else ':published'}"

    def as_published(self) -> "Classical":
        """Return this scheme with the published decimals as its weights, which is what other codes hold.

        Yoshida's published weights of order 8 are wrong in their last two to five digits.
        """
        return Classical(self._key, self._swapped, refined=False)

    @property
    def order(self) -> int:
        """The classical order, as published."""
        return int(published()[self._key]["order"])

    @property
    def rounding(self) -> Exact:
        """How far the weights may miss their order conditions, which is zero once they are refined."""
        return mpq(0) if self._refined else mpq(1, 10**8)

    @property
    def conditions(self) -> Conditions:
        """The order conditions. Their unknowns are the published weights that are not held fixed."""
        table = published()[self._key]
        whole, residuals = (_composition if "w" in table else _splitting)(table)
        given = [exact(text) for key in "wcd" for text in table.get(key, ())]
        held = given[: table.get("held", 0)] if self._refined else given
        return Conditions(
            given[len(held) :],
            lambda x: residuals(held + x)[: len(x)],
            lambda x: alternate("B" if self._swapped else "A", *whole(held + x)),
        )


def _completed(outside: list[Number], length: int) -> list[Number]:
    """Return the symmetric list that starts with these weights, with a middle that makes its sum 1."""
    return palindrome([*outside, (1 - 2 * sum(outside)) / (length - 2 * len(outside))], length)


def _composition(table: JsonObject) -> tuple[_Weights, _Residuals]:
    """Return the functions that give the weights and the residuals of a sequence of leapfrog steps.

    The steps have the lengths w. The conditions are from Hairer, Lubich and Wanner, Geometric Numerical
    Integration, section V.3.2.
    """

    def whole(outside: list[Number]) -> tuple[list[Number], list[Number]]:
        w = _completed(outside, 2 * len(outside) + 1)
        return [(a + b) / 2 for a, b in zip([0, *w], [*w, 0])], w

    def residuals(outside: list[Number]) -> list[Number]:
        w = whole(outside)[1]
        before = [total - x / 2 for x, total in zip(w, accumulate(w))]
        cubes = [total - x**3 / 2 for x, total in zip(w, accumulate(x**3 for x in w))]
        terms = [
            (x**3, x**5, x**3 * s**2, x**7, x**5 * s**2, x**3 * s * s3, x**3 * s**4)
            for x, s, s3 in zip(w, before, cubes)
        ]
        return [sum(column) for column in zip(*terms)]

    return whole, residuals


def _splitting(table: JsonObject) -> tuple[_Weights, _Residuals]:
    """Return the functions that give the weights and the residuals of a general symmetric scheme.

    Such a scheme has its order if each Lyndon word of an odd length k below it has the coefficient 1/k!, as
    it has in the true flow.
    """
    cut = len(table["c"])
    words = [word for length in range(3, table["order"], 2) for word in lyndon_words(length)]

    def whole(outside: list[Number]) -> tuple[list[Number], list[Number]]:
        return _completed(outside[:cut], 2 * cut + 1), _completed(outside[cut:], 2 * cut)

    def residuals(outside: list[Number]) -> list[Number]:
        stages = alternate("A", *whole(outside))
        return [_coefficient(word, stages) * math.factorial(len(word)) - 1 for word in words]

    return whole, residuals


def _coefficient(word: str, stages: list[Stage]) -> Number:
    """Return the coefficient of a word in the product of the stages' exponentials."""
    prefixes: list[Number] = [1] + [0] * len(word)
    for flow, weight in stages:
        for end in range(len(word), 0, -1):
            for taken in range(1, end - len(word[:end].rstrip(flow)) + 1):
                prefixes[end] += prefixes[end - taken] * weight**taken / math.factorial(taken)
    return prefixes[-1]
