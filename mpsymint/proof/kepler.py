"""Kepler's equation and Stumpff's series on balls. The rest of the flow is the usual one."""

import functools
import math
from typing import Any

import flint
from flint import arb, arb_poly, fmpq

from mpsymint.arithmetic.context import Number, context
from mpsymint.arithmetic.duals import Dual
from mpsymint.arithmetic.exact import to_exact
from mpsymint.proof.balls import UNIT, Ball, Enclosing, Unproved, ball, finite, midpoint
from mpsymint.systems.nbody.gravity import dot
from mpsymint.systems.nbody.kepler import DualKepler, Kepler, Phase, kepler_in

_LARGEST_Z = 10**7


def terms_for(size: Ball) -> int:
    """Enough for |z| ≤ size that the terms at least halve from there on, and that the rest is round-off."""
    if not size < _LARGEST_Z:
        raise Unproved("a Kepler step spans too many orbital times")
    z, count, log_term = max(float(size), 1e-300), 0, 0.0
    while log_term > -flint.ctx.prec or 2 * z > (2 * count + 3) * (2 * count + 4):
        count += 1
        log_term += math.log2(z / (2 * count + 1) / (2 * count + 2))
    return count


@functools.lru_cache(maxsize=512)
def _polynomials(k: int, count: int, bits: int) -> tuple[Any, Any]:
    series = arb_poly([arb(fmpq((-1) ** j, math.factorial(2 * j + k))) for j in range(count + 1)])
    return series.truncate(count), series.derivative()


def stumpff(k: int, z: Ball, count: int) -> tuple[Ball, Ball]:
    """c_k(z) = Σ (−z)^j/(2j + k)! and its derivative, from `count` terms of each."""
    size = z.abs_upper()
    if not 2 * size <= (2 * count + k + 1) * (2 * count + k + 2):
        raise Unproved("Stumpff's series is cut too early")
    tail = 2 * size**count / math.factorial(2 * count + k) * UNIT
    value, slope = _polynomials(k, count, flint.ctx.prec)
    return value(z) + tail, slope(z) + tail


def _functions(b: Number, s: Number, c2: Number, c3: Number) -> tuple[Number, Number, Number]:
    G3 = s * s * s * c3
    return s - b * G3, s * s * c2, G3


def _equation(a: Ball, e: Ball, b: Ball, s: Ball) -> tuple[Ball, Ball]:
    """The left side less 1, and its slope ρ."""
    z = b * s * s
    count = terms_for(z.abs_upper())
    G1, G2, G3 = _functions(b, s, stumpff(2, z, count)[0], stumpff(3, z, count)[0])
    return s + a * G2 + e * G3 - 1, 1 + a * G1 + e * G2


def enclosed_root(a: Ball, m: Ball, b: Ball, guess: Ball) -> Ball:
    """If ρ ≥ ρ₀ > 0 within r of the guess, and the residual there is at most r ρ₀, the root is within r."""
    residual, rho = _equation(a, m - b, b, guess)
    radius = (2 * residual / rho).abs_upper()
    near = guess + radius * UNIT
    least = _equation(a, m - b, b, near)[1].lower()
    if not (least > 0 and residual.abs_upper() <= radius * least):
        raise Unproved("the root of Kepler's equation is not enclosed")
    return near


@functools.lru_cache(maxsize=16)
def _in_floats(bits: int) -> Kepler:
    return Kepler(context(bits))


def _root(a: Ball, m: Ball, b: Ball) -> Ball:
    finite((a, m, b))
    terms_for(b.abs_upper() / 100)  # before floats spend long on it
    ctx = context(flint.ctx.prec)
    try:
        with ctx.active():
            guess = to_exact(_in_floats(ctx.bits).root(*(ctx.round(midpoint(x)) for x in (a, m, b))))
    except (ArithmeticError, ValueError) as error:
        raise Unproved("the root of Kepler's equation is not found") from error
    return enclosed_root(a, m, b, ball(guess).mid())


class _Stumpff:
    def functions(self, b: Dual, s: Dual) -> tuple[Number, Number, Number]:
        z = b * s * s
        count = terms_for(z.value.abs_upper())
        pairs = (stumpff(k, z.value, count) for k in (2, 3))
        return _functions(
            b, s, *(type(z)(c, None if z.tangent is None else z.tangent * slope) for c, slope in pairs)
        )


class _BallKepler(DualKepler):
    def _flow(self, body: Phase, mu: Number, t: Number) -> Phase:
        if t.value.is_zero() or not t.value.contains(0):
            return super()._flow(body, mu, t)
        # The formulas divide by t, so a ball about zero goes out and back.
        r2 = dot(body, body).value
        detour = self._dual((r2 * r2.sqrt() / mu.value).sqrt().mid() / 4)
        return super()._flow(super()._flow(body, mu, t + detour), mu, -detour)


@kepler_in.register
def _on_balls(ctx: Enclosing) -> Kepler:
    return _BallKepler(ctx, _root, _Stumpff())
