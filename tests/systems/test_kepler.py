from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, strategies as st

import mpsymint as ms
from mpsymint.arithmetic.exact import exact, to_fraction
from tests.support.helpers import distance, fractions, mpf, precisions


def classical(state, mu, t):
    """By the eccentric or hyperbolic anomaly, or Barker's equation, with bisection at 400 digits."""
    r, v, mu, t = mpmath.matrix(state[:3]), mpmath.matrix(state[3:]), mpf(mu), mpf(t)
    r0, rv, alpha = mpmath.norm(r), mpmath.fdot(r, v), 2 * mu / mpmath.norm(r) - mpmath.fdot(v, v)
    k = mpmath.sqrt(abs(alpha))

    def functions(s):
        if not alpha:
            return s, s**2 / 2, s**3 / 6
        sin, cos = (
            (mpmath.sin(k * s), mpmath.cos(k * s)) if alpha > 0 else (mpmath.sinh(k * s), mpmath.cosh(k * s))
        )
        return sin / k, (1 - cos) / alpha, (s - sin / k) / alpha

    def time(s):
        g1, g2, g3 = functions(s)
        return r0 * g1 + rv * g2 + mu * g3

    low, high = 0, t / r0 / 2**200
    while abs(time(high)) < abs(t):
        low, high = high, 2 * high
    for _ in range(600):
        middle = (low + high) / 2
        low, high = (middle, high) if abs(time(middle)) < abs(t) else (low, middle)
    g1, g2, g3 = functions(high)
    r1 = (1 - mu * g2 / r0) * r + (t - mu * g3) * v
    return [*r1, *(-mu * g1 / (r0 * mpmath.norm(r1)) * r + (1 - mu * g2 / mpmath.norm(r1)) * v)]


HARD = {  # mu, t, and the state
    "circular": "1 0.75 1 0 0 0 1 0",
    "backward": "1.25 -3.5 1 0.25 0.125 -0.125 0.875 0.25",
    "a billion periods": "1.25 0x1p33 1 0.25 0.125 -0.125 0.875 0.25",
    "e near 1": "1 1.125 1 0 0 0 0x1p-40 0",
    "parabolic": "1 64 2 0 0 0 1 0",
    "barely bound": "1 1024 2 0 0 0 0x0.fffffp0 0",
    "hyperbolic": "1 0x1p100 1 0.5 0 -1.5 1 0.25",
    "fast flyby": "1 2 -1024 0x1p-20 0 1024 0 0",
    "overflows a double": "0x1p2900 0x1p1100 0x1p1600 0x1p1599 0 -0x1p700 0x1p699 0",
    "radial fall": "1 1 1 0 0 0 0 0",
    "radial bounce": "1 1.5 1 0 0 0 0 0",
    "radial escape": "1 100 0.375 0.5 0 1.5 2 0",
}


@pytest.mark.parametrize("case", HARD)
def test_hard_cases_to_working_precision(case):
    mu, t, *state = (to_fraction(exact(text)) for text in HARD[case].split())
    expected = classical(list(map(mpf, state)), mu, t)
    for bits in (24, 53, 300):
        found = ms.kepler_flow(state, mu, t, bits=bits)
        assert found == ms.kepler_flow(state, mu, t, bits=bits, backend="mpmath")
        assert (
            max(distance(found[:3], expected[:3]), distance(found[3:], expected[3:])) < 32 * mpf(2) ** -bits
        )


def test_zero_time_changes_nothing():
    assert ms.kepler_flow([1, 2, 3, 4, 5, 6], 1, 0) == (1, 2, 3, 4, 5, 6)


def test_an_impossible_step_is_a_clear_error():
    with pytest.raises(ms.ComputationError, match="shorten the step"):
        ms.kepler_flow([1, 0, 0, 0, 1, 0], 1, "1e90000")
    with pytest.raises(ms.ComputationError, match="ends on the central body"):
        ms.kepler_flow(["4.5", 0, 0, -1, 0, 0], "2.25", 3)


orbits = st.tuples(fractions("0.5", 2), *[fractions(-1, 1)] * 3, fractions("0.3", "1.5"), fractions(-1, 1))


@given(orbits, fractions(-5, 5), fractions(-5, 5), precisions)
def test_the_group_law(state, first, second, bits):
    stages = ms.kepler_flow(ms.kepler_flow(state, 1, first, bits=bits), 1, second, bits=bits)
    assert distance(stages, ms.kepler_flow(state, 1, first + second, bits=bits)) < 2**13 * mpf(2) ** -bits


@given(orbits, st.integers(-30, 6), st.integers(8, 400))
def test_any_precision_agrees_with_a_higher_one(state, log_time, bits):
    state, t = ms.kepler_flow(state, 1, 0, bits=bits), Fraction(2) ** log_time
    assert distance(*(ms.kepler_flow(state, 1, t, bits=b) for b in (bits, bits + 100))) < 64 * mpf(2) ** -bits
