"""What every symmetric symplectic map keeps, to a round-off that follows from the precision."""

import random
from fractions import Fraction
from itertools import combinations

import mpmath
import pytest
from gmpy2 import mpq
from hypothesis import assume, given, settings, strategies as st

import mpsymint as ms
from mpsymint.arithmetic.exact import to_fraction
from mpsymint.core import cartesian
from mpsymint.schemes.custom import Custom
from mpsymint.systems.nbody.system import COORDINATES
from tests.support.helpers import (
    distance,
    hamiltonians,
    moved_to,
    mpf,
    pendulums,
    planetary_systems,
    precisions,
    runs,
)

pytestmark = pytest.mark.filterwarnings("ignore::mpsymint.errors.MpsymintWarning")

CANONICAL = tuple(name for name in COORDINATES if name != "barycentric")
LAZY = ("SABACL2", "lazy-kick", "lazy-kick-4")
high_precisions = st.integers(120, 300)
lengths = st.integers(1, 40)


def planets_of(massless=True):
    return planetary_systems(massless) | planetary_systems(massless, eccentric=True)


def final(run, steps, bits, start=None):
    system = run["system"] if start is None else moved_to(run["system"], start)
    return list(ms.integrate(**run | {"system": system}, steps=steps, bits=bits).final)


def round_off(run, steps, bits):
    """A few units in the last place for each stage, times how much this very run magnifies an error.

    An error that is made on the way is carried back to the start and then to the end, hence the square.
    """
    start, draw, nudge = final(run, 0, 192), random.Random(0), mpf(2) ** -96
    nudged = [x + nudge * draw.uniform(-1, 1) for x in start]
    growth = distance(final(run, steps, 192, nudged), final(run, steps, 192, start)) / distance(nudged, start)
    stages = steps * len(ms.scheme(run["scheme"]).stages(64))
    return 64 * stages * max(1, growth) ** 2 * mpf(2) ** -bits


def with_velocities_reversed(system, state):
    width = 3 if system.names else len(state) // 2
    return [-x if k // width % 2 else x for k, x in enumerate(state)]


def turned(state):
    """Each vector under a rotation whose matrix is rational, and then a reflection."""
    rows = (2, -1, 2), (2, 2, -1), (1, -2, -2)
    return [mpmath.fdot(row, state[k : k + 3]) / 3 for k in range(0, len(state), 3) for row in rows]


def asymmetry(run, steps, bits):
    """The map with −τ undoes the map with τ."""
    back = final(run | {"step": -run["step"]}, steps, bits, final(run, steps, bits))
    return distance(back, final(run, 0, bits))


def irreversibility(run, steps, bits):
    """With its velocities reversed, the system retraces its path under the same map."""
    back = final(run, steps, bits, with_velocities_reversed(run["system"], final(run, steps, bits)))
    return distance(with_velocities_reversed(run["system"], back), final(run, 0, bits))


def anisotropy(run, steps, bits):
    """Turning the system and running it can be done in either order."""
    return distance(final(run, steps, bits, turned(final(run, 0, bits))), turned(final(run, steps, bits)))


def torque(run, steps, bits):
    return ms.integrate(**run, steps=steps, every=1 + steps // 8, bits=bits).angular_momentum_error


def recoil(run, steps, bits):
    return max(ms.integrate(**run, steps=steps, every=1 + steps // 8, bits=bits).errors("linear momentum"))


def change_of_area(run, steps, bits):
    """The change of Σ m dq ∧ dv over each pair of three random tangent vectors, by finite differences."""
    system, draw, shift = run["system"], random.Random(1), mpf(2) ** -bits
    start = final(run, 0, bits)
    if system.names:
        masses = [mpf(to_fraction(body.m)) for body in system.bodies]
        pairs = [(6 * i + k, 6 * i + k + 3, m) for i, m in enumerate(masses) for k in range(3)]
    else:
        pairs = [(k, k + len(start) // 2, 1) for k in range(len(start) // 2)]

    def area(u, v):
        return sum(m * (u[q] * v[p] - u[p] * v[q]) for q, p, m in pairs)

    def carried(vector):
        moved = final(run, steps, 2 * bits + 64, [x + shift * dx for x, dx in zip(start, vector)])
        return [(x - x0) / shift for x, x0 in zip(moved, end)]

    end = final(run, steps, 2 * bits + 64, start)
    before = [[mpf(draw.uniform(-1, 1)) for _ in start] for _ in range(3)]
    after = list(map(carried, before))
    size = max(1, *(abs(x) for vector in after for x in vector))  # the differences' own error grows with it
    changes = (area(*a) - area(*b) for a, b in zip(combinations(after, 2), combinations(before, 2)))
    return max(map(abs, changes)) / size**2


def assert_kept(measures, run, steps, bits):
    allowed = round_off(run, steps, bits)
    assume(allowed < mpf(2) ** (-bits // 2))  # or else a collision has left too little to test
    for measure in measures:
        assert measure(run, steps, bits) < allowed, measure.__name__


@pytest.mark.long
@pytest.mark.parametrize("coordinates", COORDINATES)
@given(st.data(), lengths, high_precisions)
@settings(max_examples=6)
def test_planets_keep_symmetry_and_momenta_over_long_runs(coordinates, data, steps, bits):
    assert_symmetries_and_momenta(coordinates, data, steps, bits)


@pytest.mark.parametrize("coordinates", COORDINATES)
@given(st.data(), st.integers(1, 40), high_precisions)
@settings(max_examples=6)
@pytest.mark.long
def test_planets_keep_symmetry_and_momenta(coordinates, data, steps, bits):
    assert_symmetries_and_momenta(coordinates, data, steps, bits)


def assert_symmetries_and_momenta(coordinates, data, steps, bits):
    run = data.draw(runs(planets_of(), [coordinates]))
    measures = [asymmetry, irreversibility, anisotropy, recoil]
    assert_kept(measures + [torque] * (coordinates in CANONICAL), run, steps, bits)


@pytest.mark.parametrize("coordinates", CANONICAL)
@given(st.data(), lengths, high_precisions)
@settings(max_examples=4)
def test_the_map_of_planets_is_symplectic(coordinates, data, steps, bits):
    assert_kept([change_of_area], data.draw(runs(planets_of(massless=False), [coordinates])), steps, bits)


@given(runs(pendulums), st.integers(1, 200), precisions)
@settings(max_examples=15)
def test_the_pendulum_keeps_symmetry_and_area(run, steps, bits):
    assert_kept([asymmetry, irreversibility, change_of_area], run, steps, bits)


@given(runs(hamiltonians()), st.integers(1, 20), high_precisions)
@settings(max_examples=12)
def test_random_hamiltonians_keep_symmetry_and_area(run, steps, bits):
    assert_kept([asymmetry, irreversibility, change_of_area], run, steps, bits)


@pytest.mark.parametrize("scheme", ["SABA2", "SBABC1"])
def test_flows_that_are_summed_from_series_keep_them_too(scheme):
    start = {"coordinates": {"q": "0.5"}, "momenta": {"p": "0.75"}}
    system = ms.Hamiltonian(A="(1 + q^2)*p^2/2", B="cos(q)*(1 + p^2/4)", eps="0.5", **start)
    run = {"system": system, "scheme": scheme, "step": Fraction(1, 8)}
    for measure in (asymmetry, irreversibility, change_of_area):
        assert measure(run, 3, 120) < round_off(run, 3, 120)
    run["system"] = ms.Hamiltonian(A="p^2/2", B="cos(q) + p^3/10^20", **start)  # odd in p
    assert irreversibility(run, 3, 120) > 1000 * round_off(run, 3, 120) > asymmetry(run, 3, 120)


@pytest.mark.long
@pytest.mark.parametrize("coordinates", COORDINATES)
@given(st.data(), high_precisions)
@settings(max_examples=2)
def test_the_same_holds_over_many_eccentric_orbits(coordinates, data, bits):
    run = data.draw(runs(planetary_systems(massless=False, eccentric=True), [coordinates]))
    run |= {"step": Fraction(1, 8), "scheme": data.draw(st.sampled_from(["SABA2", "SBAB1"]))}
    measures = [asymmetry, irreversibility] + [torque, change_of_area] * (coordinates in CANONICAL)
    assert_kept(measures, run, 1000, bits)


def two_planets(mass="0.001", **run):
    inner = ms.Body("inner", mass, a=1, e="0.6", inc="0.3", Omega=1, omega=2, M=1)
    outer = ms.Body("outer", mass, a=3, e="0.2", inc="0.1", Omega=2, omega=1, M=4)
    system = ms.NBody([ms.Body("star", 1), inner, outer])
    return {"system": system, "scheme": "SABA1", "step": Fraction(1, 8), "coordinates": "jacobi"} | run


@pytest.mark.parametrize("coordinates", COORDINATES)
@pytest.mark.parametrize("measure", [asymmetry, irreversibility])
def test_a_scheme_that_is_barely_lopsided_fails(measure, coordinates):
    tilt = mpq(1, 10**20)
    stages = [("A", mpq(1, 2) + tilt), ("B", mpq(1)), ("A", mpq(1, 2) - tilt)]
    run = two_planets(scheme=Custom(stages), coordinates=coordinates)
    assert measure(run, 10, 120) > 1000 * round_off(run, 10, 120)


@pytest.mark.parametrize("measure", [anisotropy, torque, recoil, change_of_area])
def test_a_slight_error_in_one_component_of_a_kick_fails(measure, monkeypatch):
    def kicked(bodies, t, accelerations, ctx):
        *others, (ax, ay, az) = accelerations
        return right(bodies, t, [*others, (ax + ay / 2**60, ay, az)], ctx)

    right = cartesian.kicked
    monkeypatch.setattr(cartesian, "kicked", kicked)
    run = two_planets("0.00123", coordinates="cartesian", backend="mpmath")  # flows that no other test keeps
    assert measure(run, 10, 120) > 1000 * round_off(run, 10, 120)


def exponents(measure, **run):
    """The powers of the planets' masses and of the step with which a loss scales, over a fixed time."""
    light = Fraction(1, 10**6)
    base, lighter, finer = (
        measure(two_planets(mass, step=Fraction(1, 8 * n), **run), 8 * n, 200)
        for mass, n in ((light, 2), (light / 2, 2), (light, 4))
    )
    return tuple(round(float(mpmath.log(base / other, 2)), 1) for other in (lighter, finer))


def test_barycentric_coordinates_lose_angular_momentum_as_the_scheme_loses_energy():
    assert exponents(torque, coordinates="barycentric") == (1, 2)
    assert exponents(change_of_area, coordinates="barycentric") == (2, 2)
    planets = ms.load_system("sun-jupiter-saturn")
    run = {"system": planets, "scheme": "SABA1", "step": 100, "coordinates": "barycentric"}
    assert 1e-10 < torque(run, 100, 200) < 1e-6


@pytest.mark.parametrize("scheme", LAZY)
def test_lazy_correctors_are_reversible_but_lose_a_little_angular_momentum(scheme):
    run = two_planets(scheme=scheme)
    assert max(asymmetry(run, 10, 120), irreversibility(run, 10, 120)) < round_off(run, 10, 120)
    assert exponents(torque, scheme=scheme) == (3, 4)
    assert change_of_area(run, 10, 120) > 1000 * round_off(run, 10, 120)


@given(runs(), st.integers(12, 300))
@settings(max_examples=40)
def test_both_backends_give_the_same_bits(run, bits):
    assert (
        ms.integrate(**run, steps=3, bits=bits).final
        == ms.integrate(**run, steps=3, bits=bits, backend="mpmath").final
    )


@given(runs(), precisions, st.integers(1, 9))
def test_looking_changes_no_bit(run, bits, every):
    each_step = list(ms.stream(**run, steps=7, bits=bits))
    assert list(ms.integrate(**run, steps=7, bits=bits, every=every)) == [*each_step[:7:every], each_step[7]]
    assert ms.integrate(**run, steps=3, bits=bits).final == each_step[3]
