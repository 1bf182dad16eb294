"""Checked digits of the true flow and of the exact map."""

from fractions import Fraction
from itertools import product

import mpmath
import pytest
from hypothesis import given, settings, strategies as st

import mpsymint as ms
from mpsymint.arithmetic.exact import to_fraction
from mpsymint.truth import compared_run
from mpsymint.truth.taylor import Taylor
from tests.support.helpers import (
    AXES,
    ROOT,
    distance,
    expected_cases,
    fractions,
    mpf,
    pendulums,
    planetary_systems,
    system_from_text,
)


def assert_every_digit(state, right):
    """Each printed number is within 0.51 units of its last place."""
    for value, precise in zip(state, right, strict=True):
        mantissa, _, exponent = str(value).partition("e")
        unit = mpf(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
        assert abs(mpf(str(value)) - precise) <= unit * mpf("0.51")


@pytest.mark.parametrize("case", expected_cases("true_flow"), ids=["a century of planets", "pythagorean"])
@pytest.mark.long
def test_heyoka_in_full(case):
    found = ms.true_flow(system_from_text(case["system"]), until=case["until"], digits=case["digits"] + 1)
    assert distance(found.final, case["final"]) < mpf(10) ** -case["digits"]


def elliptic(eps, p0, t):
    """From the bottom, q = π + 2 am(p₀t/2 | 4ε/p₀²)."""
    m, u = 4 * eps / p0**2, p0 * t / 2
    sn, cn, dn = (mpmath.ellipfun(kind, u, m).real for kind in ("sn", "cn", "dn"))
    turns = mpmath.nint(u / (4 * mpmath.ellipk(m))) if m < 1 else 0
    return [mpmath.pi + 2 * mpmath.atan2(sn, cn) + 4 * mpmath.pi * turns, p0 * dn]


@pytest.mark.parametrize(
    ("p0", "until"),
    [("0.5", 15), ("3", 9), ("1." + "9" * 12, 45), ("2." + "0" * 11 + "1", 45)],
    ids=["libration", "rotation", "just inside the separatrix", "just outside it"],
)
@pytest.mark.long
def test_the_pendulum_against_elliptic_functions_at_200_digits(p0, until):
    run = ms.true_flow(ms.Pendulum(1, +mpmath.pi, p0), until=until, every=until // 3, digits=200)
    for state in run[1:]:
        assert_every_digit(state, elliptic(1, mpf(p0), mpf(state.t)))


def test_round_inputs_whose_low_orders_vanish():
    """With ε = p = 1 at q = 0, the Taylor coefficients of orders 4, 5 and 6 are all zero."""
    assert ms.true_flow(ms.Pendulum(1, 0, 1), until=2, digits=40, cross_check=True).energy_error < 1e-39


ELLIPSE, PLUNGE, HYPERBOLA = (0, "1.1", "0.2"), (0, "0.01", 0), ("-1.5", 1, 0)


@pytest.mark.parametrize(
    ("method", "digits", "velocity"),
    [
        *product(["taylor"], [60], [ELLIPSE, PLUNGE, HYPERBOLA]),
        *product(["taylor"], [160], [ELLIPSE, HYPERBOLA]),
        *product(["extrapolation"], [15], [ELLIPSE, PLUNGE, HYPERBOLA]),
    ],
    ids=str,
)
def test_two_bodies_against_the_kepler_flow(method, digits, velocity):
    """At 160 digits the Taylor series drops low bits as its order rises."""
    system = ms.NBody(
        [ms.Body("star", "0.75"), ms.Body("planet", "0.25", **dict(zip(AXES, (1, 0, 0, *velocity))))]
    )
    for state in ms.true_flow(system, times=["-1.3", "1/3", 2], digits=digits, method=method):
        relative = [x - x0 for x, x0 in zip(state["planet"], state["star"])]
        right = ms.kepler_flow([1, 0, 0, *velocity], 1, state.t, digits=digits + 30)
        assert distance(relative, right) < mpf(10) ** (2 - digits)


def test_the_pythagorean_problem_to_its_end_against_heyoka():
    """`verify reference_data`, in .ci/run, recomputes this file."""
    run = ms.load_trajectory(ROOT / "reference_data" / "true-flow" / "pythagorean.csv")
    assert (run.final.t, run.header["agreed digits"]) == (70, "30")
    assert_every_digit(run.final, map(mpf, expected_cases("pythagorean_70")["final"]))


@st.composite
def clusters(draw):
    """Three comparable masses, which soon meet."""
    places = (1, 0, 0), (-1, Fraction(1, 2), 0), (0, -1, Fraction(1, 3))
    velocities = st.tuples(*[fractions("-0.5", "0.5")] * 3)
    return ms.NBody(
        [
            ms.Body(str(k), draw(fractions("0.5", 2)), **dict(zip(AXES, r + draw(velocities))))
            for k, r in enumerate(places)
        ]
    )


@given(pendulums | planetary_systems() | clusters(), st.integers(1, 30), fractions(-3, 3))
@settings(max_examples=25)
def test_claimed_digits_are_confirmed_by_a_much_tighter_run(system, digits, until):
    claimed, tight = (
        ms.true_flow(system, until=until, digits=d, workers=1).final for d in (digits, digits + 25)
    )
    for value, precise in zip(claimed, tight):
        if value:
            assert_every_digit([value], [precise])
        else:
            assert abs(precise) < max(map(abs, tight)) * mpf(10) ** -digits


def test_chaos_costs_time_and_not_digits():
    """Balanced 1e-20 from the top, the pendulum magnifies errors by 1e40 before it falls again."""
    found = ms.true_flow(ms.Pendulum(1, 0, "1e-20"), until=144, digits=12).final
    p0 = mpmath.sqrt(4 + mpf("1e-40"))
    assert_every_digit(found, elliptic(1, p0, 144 - 2 * mpmath.ellipk(4 / p0**2) / p0))


def test_si_units_and_a_tiny_mass_lose_no_digits(planets):
    au, day, sun = 149597870700, 86400, 2 * 10**30
    bodies = [*planets.bodies, ms.Body("grain", "1e-45", x=2, vy="0.012")]
    scales = [au] * 3 + [Fraction(au, day)] * 3
    in_si = [
        ms.Body(b.name, b.m * sun, **{k: to_fraction(b.orbit[k]) * s for k, s in zip(AXES, scales)})
        for b in bodies
    ]
    found = ms.true_flow(
        ms.NBody(in_si, planets.G * au**3 / (sun * day**2)), until=500 * day, digits=40
    ).final
    right = ms.true_flow(ms.NBody(bodies, planets.G), until=500, digits=50, method="extrapolation").final
    assert_every_digit(found, [x * mpf(Fraction(s)) for x, s in zip(right, scales * 4)])


@pytest.mark.parametrize("method", ["taylor", "extrapolation"])
@pytest.mark.long
def test_a_collision_stops_the_run_and_keeps_what_was_checked(method):
    falling = ms.NBody([ms.Body("star", 1), ms.Body("stone", "0.001", x=1)])
    with pytest.raises(ms.NotReached, match=r"t = 1\.11016579") as stop:  # π/√(8μ)
        ms.true_flow(falling, until=3, every="0.5", digits=8, method=method)
    assert stop.value.trajectory.times[:3] == (0, 0.5, 1)


def test_a_budget_stops_the_run():
    with pytest.raises(ms.NotReached, match="budget of 25 working digits"):
        ms.true_flow(ms.Pendulum(), until=1, digits=20, max_digits=25)
    with pytest.raises(ms.NotReached, match="seconds is spent; 20 digits are checked as far as"):
        ms.true_flow(ms.Pendulum(), until=10**9, digits=20, max_seconds=0.01)


def test_a_cross_check_catches_a_fault_that_both_runs_of_one_method_share(monkeypatch):
    class WrongEps(Taylor):
        def __init__(self, system, *rest, **options):
            super().__init__(ms.Pendulum(system.eps + Fraction(1, 10**9), system.q0, system.p0), *rest)

    monkeypatch.setattr(compared_run, "Taylor", WrongEps)
    assert ms.true_flow(ms.Pendulum(), until=1, digits=15, prove=False, workers=1).energy_error > 1e-10
    with pytest.raises(ms.NotReached, match="the two methods disagree"):
        ms.true_flow(ms.Pendulum(), until=1, digits=15, cross_check=True, workers=1)


def test_outputs_and_workers_change_no_digit(planets):
    alone = ms.true_flow(planets, until=-7000, digits=40, workers=1)
    assert ms.true_flow(planets, until=-7000, every=450, times=["-1/3"], digits=40).final == alone.final


def test_the_exact_map_settles_where_a_fixed_precision_does_not():
    chaotic = {"system": ms.Pendulum(3, 1, "0.5"), "scheme": "SABA1", "step": 1, "steps": 300}
    right = ms.integrate(**chaotic, digits=300).final
    assert distance(ms.integrate(**chaotic, digits=40).final, right) > 1e-5
    assert_every_digit(ms.exact_map(**chaotic, digits=20).final, right)
