"""Polynomials that nearly solve the equations over one step. None is trusted: the proof checks them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import arb, arb_poly, arb_series

from mpsymint.arithmetic.exact import Exact, pack
from mpsymint.proof.balls import Ball, Balls, Unproved, ball, midpoint, precision, sign
from mpsymint.proof.field import Field
from mpsymint.proof.models import exact_part, series_atan2
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System
from mpsymint.taylor.levels import shortened
from mpsymint.truth.taylor import Taylor

_BITS_AN_ORDER = 2.5


class Guess(NamedTuple):
    h: Exact
    polynomials: list[Any]
    """In θ = (t − t₀)/h, with exact coefficients."""
    next_h: Exact

    def scaled(self, factor: Exact) -> "Guess":
        """Over a part of the step."""
        powers = [ball(factor) ** k for k in range(max(p.length() for p in self.polynomials))]
        polynomials = [
            exact_part([c * power for c, power in zip(p.coeffs(), powers)]) for p in self.polynomials
        ]
        return Guess(self.h * factor, polynomials, shortened(2 * self.h * factor))


class FromTaylor:
    def __init__(self, system: NBody, bits: int, backend: str) -> None:
        self._solvers = {sign: Taylor(system, system.initial(bits), bits, sign, backend) for sign in (1, -1)}

    def scout(self, t: Exact, centre: Sequence[Ball], h: Exact, goal: Exact) -> None:
        """Raises at a collision on the way, to which a proof would creep for long."""
        solver = self._solvers[1 if h > 0 else -1]
        solver.restore(pack([t, h, list(map(midpoint, centre))]))
        solver.reach(goal)

    def __call__(self, t: Exact, centre: Sequence[Ball], h: Exact, sizes: Sequence[Ball]) -> Guess:
        h, series = self._solvers[1 if h > 0 else -1].next_series(t, tuple(map(midpoint, centre)))
        return Guess(h, [exact_part(list(map(ball, coefficients))) for coefficients in series], h)


class _Series(Balls):
    """Truncated series, with no bound on the rest."""

    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        self.atan2 = lambda y, x: series_atan2(arb_series(y), arb_series(x))

    def sign(self, x: Any) -> int:
        return sign(x if isinstance(x, arb) else arb_poly(x.coeffs())(arb(0)))


class ByPicard:
    """Each pass of x ← x₀ + ∫ f(x) gains an order."""

    def __init__(self, system: System, bits: int) -> None:
        self._bits, self._field, self._terms = (
            bits,
            Field(system, _Series(bits)),
            int(bits / _BITS_AN_ORDER) + 2,
        )

    def __call__(self, t: Exact, centre: Sequence[Ball], h: Exact, sizes: Sequence[Ball]) -> Guess:
        polynomials, step = [arb_poly([x]) for x in centre], ball(h)
        with precision(self._bits + self._terms, self._terms):
            for terms in range(1, self._terms):
                try:
                    rates = self._field([arb_series(p, prec=terms) for p in polynomials])
                except (ValueError, ZeroDivisionError) as error:
                    raise Unproved("the equations of motion are singular") from error
                integrals = (
                    arb_poly((arb_series(rate, prec=terms) * step).coeffs()).integral() for rate in rates
                )
                polynomials = [exact_part((p + x).coeffs()) for p, x in zip(integrals, centre)]
        factor = arb(1)
        for p, size in zip(polynomials, sizes):
            for k, c in list(enumerate(p.coeffs()))[max(1, self._terms - 3) :]:
                if (
                    most := (size / abs(c) / 2**self._bits).root(k).mid() if not c.is_zero() else factor
                ) < factor:
                    factor = most
        return Guess(h, polynomials, h).scaled(shortened(midpoint(factor) * h) / h)
