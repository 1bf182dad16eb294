"""Polynomials that nearly solve the equations over one step.

They are not trusted. The proof bounds how far they miss the equations, so a poor one only widens the result.
"""

from collections.abc import Sequence
from typing import NamedTuple

import flint
from flint import arb, arb_poly

from mpsymint.arithmetic.balls import Ball, ball
from mpsymint.arithmetic.context import Number, context
from mpsymint.arithmetic.exact import Exact
from mpsymint.proof.taylor_models import exact_part

_LOW_TERMS = 4


class Guess(NamedTuple):
    """An approximate solution over one step of length `h`."""

    t: Exact
    """The value of t in the equations at the start of the step."""
    h: Exact
    polynomials: list[arb_poly]
    """One for each variable, with exact coefficients. Their argument θ is the fraction of the step passed."""

    def scaled(self, factor: Exact) -> "Guess":
        """Return the guess for a step that is `factor` times as long."""
        powers = [ball(factor) ** k for k in range(max(p.length() for p in self.polynomials))]
        polynomials = [
            exact_part([c * power for c, power in zip(p.coeffs(), powers)]) for p in self.polynomials
        ]
        return Guess(self.t, self.h * factor, polynomials)

    def fitted(self, longest: Exact, negligible: Sequence[Ball]) -> "Guess":
        """Return the guess for a step that is no longer than `longest`, which has the step's sign.

        The Taylor solver takes short steps even where a force is negligible, in case it stepped over a
        barrier. A proof would notice a barrier. So if the high terms of every variable are below its size in
        `negligible`, the guess is stretched to the longest step.
        """
        is_short = all(
            abs(c) < size for p, size in zip(self.polynomials, negligible) for c in p.coeffs()[_LOW_TERMS:]
        )
        return self.scaled(longest / self.h) if is_short or abs(self.h) > abs(longest) else self


def _nearest(value: Number) -> Ball:
    """Return a ball of radius zero close to a rational or a number of gmpy2."""
    return arb(tuple(map(int, context(flint.ctx.prec).round(value).as_mantissa_exp())))


def guess_from(t: Exact, h: Exact, series: Sequence[Sequence[Number]]) -> Guess:
    """Return the guess that has these Taylor coefficients in θ for each variable."""
    return Guess(t, h, [exact_part(list(map(_nearest, coefficients))) for coefficients in series])
