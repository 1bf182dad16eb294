"""Evaluate sums of nested Poisson brackets, for an A and a B that are given as expressions (§2)."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import arb, arb_mat

from mpsymint.arithmetic.balls import Ball, Balls, ball, column, precision
from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import InputError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression
from mpsymint.expressions.polynomials import Polynomial, Polynomials, product
from mpsymint.lie.lyndon import factors

_MOST_TERMS = 500_000


class Letters(NamedTuple):
    """The functions that the letters A and B stand for. `columns` names the coordinates, then the momenta."""

    columns: tuple[str, ...]
    a: Expression
    b: Expression


class BracketSums:
    """A function from balls around a state to balls around some sums of brackets.

    Each sum gives the coefficient of each bracket by its Lyndon word. Call it inside `precision(bits)`.
    """

    def __init__(self, letters: Letters, sums: Sequence[Mapping[str, Exact]], bits: int) -> None:
        ring = Polynomials([letters.a, letters.b], letters.columns)
        brackets = _brackets(letters, ring, sorted({word for terms in sums for word in terms}, key=len))
        places: dict[tuple[int, ...], int] = {}
        entries = {
            word: [(places.setdefault(powers, len(places)), factor) for powers, factor in bracket.terms()]
            for word, bracket in brackets.items()
        }
        with precision(bits):
            self._monomials = Evaluator(list(map(ring.monomial, places)), letters.columns, Balls(bits))
            self._weights = arb_mat(len(sums), len(places))
            for row, terms in enumerate(sums):
                for word, coefficient in terms.items():
                    weight = ball(coefficient)
                    for place, factor in entries[word]:
                        self._weights[row, place] += weight * arb(factor)

    def __call__(self, state: Sequence[Ball]) -> list[Ball]:
        """Return the value of each sum, which is not finite where a derivative of A or B may not exist."""
        return list((self._weights * column(self._monomials(state))).entries())


def _brackets(letters: Letters, ring: Polynomials, words: Sequence[str]) -> dict[str, Polynomial]:
    """Return the bracket of each Lyndon word, with the paper's {f, g} = Σ (∂f/∂p ∂g/∂q − ∂f/∂q ∂g/∂p)."""
    count = len(letters.columns) // 2

    @functools.cache
    def slopes(word: str) -> list[Polynomial]:
        return ring.gradient(bracket(word))

    @functools.cache
    def bracket(word: str) -> Polynomial:
        if len(word) == 1:
            return ring.of(letters.a if word == "A" else letters.b)
        f, g = map(slopes, factors(word))
        return sum(product(f[count + k], g[k]) - product(f[k], g[count + k]) for k in range(count))

    size = 0
    for word in words:
        size += len(bracket(word))
        if size > _MOST_TERMS:
            raise InputError(
                f"this system's brackets have over {_MOST_TERMS:,} terms at {len(word)} letters: "
                "lower the degree, or use fewer variables"
            )
    return {word: bracket(word) for word in words}
