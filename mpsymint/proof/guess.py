"""Polynomials that nearly solve the equations over one step. None is trusted: the proof checks them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import flint
from flint import arb

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact
from mpsymint.proof.balls import Ball, ball
from mpsymint.proof.taylor_models import exact_part

_LOW_TERMS = 4


class Guess(NamedTuple):
    t: Exact
    """The equations' own time at the start of the step."""
    h: Exact
    polynomials: list[Any]
    """They are in θ, the part of the step that has passed, and have exact coefficients."""

    def scaled(self, factor: Exact) -> "Guess":
        """Return the guess for a step that is `factor` times as long."""
        powers = [ball(factor) ** k for k in range(max(p.length() for p in self.polynomials))]
        polynomials = [
            exact_part([c * power for c, power in zip(p.coeffs(), powers)]) for p in self.polynomials
        ]
        return Guess(self.t, self.h * factor, polynomials)

    def fitted(self, longest: Exact, negligible: Sequence[Ball]) -> "Guess":
        """Return the guess for a step that is no longer than `longest`, which has the step's sign.

        The solver takes short steps even where a force is negligible, for fear of leaping over a barrier. A
        proof cannot leap, so it tries the longest step if the high terms are `negligible` for each variable.
        """
        is_short = all(
            abs(c) < size for p, size in zip(self.polynomials, negligible) for c in p.coeffs()[_LOW_TERMS:]
        )
        return self.scaled(longest / self.h) if is_short or abs(self.h) > abs(longest) else self


def _nearest(value: Exact) -> Ball:
    """Round by way of a float, since the exact rational of exp(−1000000) is slow to hand to flint."""
    return arb(tuple(map(int, context(flint.ctx.prec).round(value).as_mantissa_exp())))


def guess_from(t: Exact, h: Exact, series: Sequence[Sequence[Exact]]) -> Guess:
    """Return the guess that has these Taylor coefficients in θ for each variable."""
    return Guess(t, h, [exact_part(list(map(_nearest, coefficients))) for coefficients in series])
