"""The Kepler flow on balls, which needs enclosures of Stumpff's series and of Kepler's equation's root.

The rest of the flow is the ordinary one in core/kepler.py, which also defines a, m, b, e, s and ρ.
"""

import functools
import math
from collections.abc import Sequence

import flint
from flint import arb, arb_poly, fmpq

from mpsymint.arithmetic.balls import UNIT, Ball, DualBalls, Unproved, ball, finite, midpoint
from mpsymint.arithmetic.context import Number, context
from mpsymint.arithmetic.duals import Dual, DualContext, plain_value
from mpsymint.arithmetic.exact import to_exact
from mpsymint.core.flows import Phase
from mpsymint.core.gravity import dot
from mpsymint.core.kepler import DualKepler, Kepler, kepler_in
from mpsymint.core.stumpff import doubled, on_dual

_MOST_HALVINGS = 200


def _terms_for(size: Ball) -> int:
    """Return how many terms of Stumpff's series leave a remainder below round-off, for |z| ≤ size ≤ 1."""
    z, count, log_term = max(float(size), 1e-300), 0, 0.0
    while log_term > -flint.ctx.prec:
        count += 1
        log_term += math.log2(z / (2 * count + 1) / (2 * count + 2))
    return count


@functools.lru_cache(maxsize=512)
def _polynomials(k: int, count: int, bits: int) -> tuple[arb_poly, arb_poly]:
    """Return the first `count` terms of the series of c_k, and of its derivative.

    `bits` must be flint's current precision. It is an argument only so that the cache tells precisions apart.
    """
    series = arb_poly([arb(fmpq((-1) ** j, math.factorial(2 * j + k))) for j in range(count + 1)])
    return series.truncate(count), series.derivative()


def stumpff(k: int, z: Ball, count: int) -> tuple[Ball, Ball]:
    """Enclose Stumpff's c_k(z) = Σ (−z)^j/(2j + k)! and its derivative, using `count` terms of each."""
    size = z.abs_upper()
    if not 2 * size <= (2 * count + k + 1) * (2 * count + k + 2):
        raise Unproved("Stumpff's series is cut too early")
    tail = 2 * size**count / math.factorial(2 * count + k) * UNIT
    value, slope = _polynomials(k, count, flint.ctx.prec)
    return value(z) + tail, slope(z) + tail


def _functions(b: Number, s: Number) -> tuple[Number, Number, Number]:
    """Enclose G₁, G₂ and G₃, for balls or for dual numbers over balls.

    A long arc is halved until |z| ≤ 1, so that the terms of the series do not cancel. The doubling formulas
    then give the whole arc.
    """
    for times in range(_MOST_HALVINGS):
        z = b * s * s
        if (size := plain_value(z).abs_upper()) <= 1:
            c2, c3 = _series(z, (2, 3), _terms_for(size))
            G3 = s * s * s * c3
            return doubled(b, s - b * G3, s * s * c2, G3, times=times)
        s = s / 2
    raise Unproved("a Kepler step spans too many orbital times")


def _series(z: Number, orders: Sequence[int], count: int) -> list[Number]:
    """Enclose Stumpff's functions of these orders. At a dual of duals, the orders must be 2 and 3."""
    if isinstance(z, Dual) and isinstance(z.value, Dual):
        return on_dual(z, _series(z.value, (2, 3, 4, 5), count))
    return [_chained(z, *stumpff(k, plain_value(z), count)) for k in orders]


def _chained(z: Number, value: Ball, slope: Ball) -> Number:
    """Return a function's value at z, with its derivative by the chain rule if z is a dual number."""
    if not isinstance(z, Dual):
        return value
    return type(z)(value, None if z.tangent is None else z.tangent * slope)


def _equation(a: Ball, e: Ball, b: Ball, s: Ball) -> tuple[Ball, Ball]:
    """Return the residual of Kepler's equation at s, and its derivative ρ with respect to s."""
    G1, G2, G3 = _functions(b, s)
    return s + a * G2 + e * G3 - 1, 1 + a * G1 + e * G2


def enclosed_root(a: Ball, m: Ball, b: Ball, guess: Ball) -> Ball:
    """Return a ball around `guess` that contains the root of Kepler's equation, or raise `Unproved`.

    If ρ ≥ ρ₀ > 0 within a distance r of the guess, and the residual at the guess is at most r·ρ₀, then the
    root is within r.
    """
    residual, rho = _equation(a, m - b, b, guess)
    radius = (2 * residual / rho).abs_upper()
    near = guess + radius * UNIT
    least = _equation(a, m - b, b, near)[1].lower()
    if not (least > 0 and residual.abs_upper() <= radius * least):
        raise Unproved("the root of Kepler's equation is not enclosed")
    return near


@functools.lru_cache(maxsize=16)
def _in_floats(bits: int) -> Kepler:
    """Return the ordinary floating-point Kepler solver, which supplies the guess."""
    return Kepler(context(bits))


def _root(a: Ball, m: Ball, b: Ball) -> Ball:
    """Guess the root of Kepler's equation in floating point, and return an enclosure of it."""
    finite((a, m, b))
    ctx = context(flint.ctx.prec)
    try:
        with ctx.active():
            guess = to_exact(_in_floats(ctx.bits).root(*(ctx.round(midpoint(x)) for x in (a, m, b))))
    except (ArithmeticError, ValueError) as error:
        raise Unproved("the root of Kepler's equation is not found") from error
    return enclosed_root(a, m, b, ball(guess).mid())


class _BallKepler(DualKepler):
    """The Kepler flow on dual numbers over balls, in which the time may be a ball that contains zero."""

    def on_duals(self, ctx: DualContext) -> Kepler:
        return _BallKepler(ctx, self.root, _functions)

    def _flow(self, body: Phase, mu: Number, t: Number) -> Phase:
        time = plain_value(t)
        if (time.is_zero() and t.tangent is None) or not time.contains(0):
            return super()._flow(body, mu, t)
        # The formulas divide by t, so for a ball around zero flow further, and then back by the same amount.
        r2 = plain_value(dot(body, body))
        detour = self._ctx.round((r2 * r2.sqrt() / plain_value(mu)).sqrt().mid() / 4)
        return super()._flow(super()._flow(body, mu, t + detour), mu, -detour)


@kepler_in.register
def _on_balls(ctx: DualBalls) -> Kepler:
    """Return the Kepler flow that `kepler_in` is to use in a proof."""
    return _BallKepler(ctx, _root, _functions)
