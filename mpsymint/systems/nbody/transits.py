"""The point on its orbit at which a planet transits, as seen by an observer far away on the +z axis."""

from itertools import pairwise

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact

_SAMPLES = 720


def mean_anomaly_of_transit(e: Exact, inc: Exact, omega: Exact, ctx: Context) -> Number | None:
    """Return the mean anomaly in radians, or None if there is no transit. `inc` and `omega` are in degrees.

    With u = ω + f, the distance on the sky is r √(1 − sin²i sin²u), and the planet is in front for 0 < u < π.
    If that distance has two minima there, the one nearer to the conjunction u = π/2 is taken.
    """
    if not 0 < inc < 180:
        return None
    eccentricity, pericentre = ctx.round(e), ctx.round(omega / 180) * ctx.pi
    tilt = ctx.sin(ctx.round(inc / 180) * ctx.pi) ** 2

    def recedes(u: Number) -> bool:
        sin, f = ctx.sin(u), u - pericentre
        outwards = eccentricity * ctx.sin(f) * (1 - tilt * sin * sin)
        return bool(outwards > tilt * sin * ctx.cos(u) * (1 + eccentricity * ctx.cos(f)))

    samples = [(u, recedes(u)) for u in (ctx.pi * k / _SAMPLES for k in range(_SAMPLES + 1))]
    minima = [(low, high) for (low, before), (high, after) in pairwise(samples) if after and not before]
    if not minima:
        return None
    low, high = min(minima, key=lambda pair: abs(pair[0] + pair[1] - ctx.pi))
    for _ in range(ctx.bits):
        middle = (low + high) / 2
        low, high = (low, middle) if recedes(middle) else (middle, high)
    return _mean_anomaly(e, low - pericentre, ctx)


def mean_anomaly_of_conjunction(e: Exact, omega: Exact, ctx: Context) -> Number:
    """Return the mean anomaly in radians at which f = 90° − ω. `omega` is in degrees."""
    return _mean_anomaly(e, ctx.round((90 - omega) / 180) * ctx.pi, ctx)


def _mean_anomaly(e: Exact, f: Number, ctx: Context) -> Number:
    E = ctx.atan2(ctx.sqrt(ctx.round(1 - e * e)) * ctx.sin(f), ctx.round(e) + ctx.cos(f))
    return E - ctx.round(e) * ctx.sin(E)
