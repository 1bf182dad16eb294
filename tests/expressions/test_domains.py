"""Simplifying a formula removes neither a jump nor a limit of its domain, and stops no sound run."""

import re

import mpmath
import pytest

import mpsymint as ms

pytestmark = pytest.mark.parametrize("prove", [False, True])


def ode(rate, speed="-1", start=1):
    return ms.ODE({"x": speed, "u": rate}, {"x": start, "u": 0})


def solved(system, prove, **options):
    return ms.true_flow(system, until=2, digits=15, prove=prove, workers=1, **options)


def assert_stops(system, prove, time, cause, **options):
    with pytest.raises(ms.NotReached, match=re.escape(cause)) as caught:
        solved(system, prove, **options)
    assert float(re.search(r"t = ([\d.]*\d)", str(caught.value))[1]) == pytest.approx(time, abs=1e-10)


@pytest.mark.parametrize(
    ("rate", "time", "cause"),
    [
        ("atan2(t, 0)", 0, "atan2(t, 0) jumps"),
        ("atan2(0*x, x - 0.3)", 0.7, "atan2(0, x - 0.3) jumps"),
        ("cos(atan2(0, x))", 1, "reaches zero"),
        ("0*sqrt(x)", 1, "sqrt(x) loses"),
        ("log(x) - log(x)", 1, "log(x) loses"),
        ("log(1 - t)^0", 1, "log(1 - t) loses"),
        ("(1/x)^-1", 1, "1/x loses"),
        ("0*x^t", 1, "log(x) loses"),
        ("0*asin(t)", 1, "asin(t) loses"),
        ("0*tan(t)", mpmath.pi / 2, "tan(t) loses"),
        ("0*log(-1)", 0, "log(-1) loses"),
    ],
)
def test_the_motion_stops_at_a_limit_that_was_simplified_away(rate, time, cause, prove):
    assert_stops(ode(rate), prove, float(time), cause)


def test_a_jump_of_an_events_formula_is_no_event(prove):
    assert_stops(ode("1"), prove, 1, "atan2(x, 0) jumps", when="atan2(x, 0)")


@pytest.mark.parametrize(
    ("H", "cause"),
    [
        ("p + 0*log(1 - q)", "log(1 - q) loses"),
        ("p + atan2(1 - q, -1)", "jumps"),
        ("p + atan2(q - 1, q - 1)", "jumps"),
    ],
)
def test_a_hamiltonian_keeps_the_limits_that_its_force_lacks(H, cause, prove):
    system = ms.Hamiltonian(H=H, coordinates={"q": 0}, momenta={"p": 0})
    assert_stops(system, prove, 1, cause)
    assert_stops(system.with_eps(2), prove, 1, cause)


@pytest.mark.parametrize(
    ("rate", "speed", "start"),
    [
        ("x^0", "-1", 1),
        ("1 + sin(atan2(0, x))", "-1", 1),
        ("1 + 0*sqrt(x)", "1", 0),
        ("1 + 0*sqrt(x)", "-1", 2),
        ("1 + 0*sqrt(1 - x^2)", "cos(t)", 0),
        ("1 + 0*log(3 - t)", "-1", 1),
        ("-atan2(-1e-100, x)/pi", "-1", -1),
    ],
)
def test_a_motion_that_keeps_within_the_domain_goes_on(rate, speed, start, prove):
    assert solved(ode(rate, speed, start), prove).final["u"] == 2


def test_an_events_formula_keeps_its_limits(prove):
    assert_stops(ode("1"), prove, 1, "x reaches zero", when="x + 0.5 + 0*log(x)")
    run = solved(ode("1"), prove, when="x - 0.5 + 0*log(x + 5)")
    assert [state.t for state in run if state.is_event] == [0.5]


@pytest.mark.parametrize(
    ("phi", "cause"),
    [("0*log(x)", "log(x) loses"), ("0*sqrt(x)", "sqrt(x) loses"), ("1e-30*atan2(x, -y)", "jumps")],
)
def test_a_potential_keeps_its_limits(phi, cause, prove):
    bodies = [ms.Body("star", m=1), ms.Body("dust", m=0, x=1, y=0, z=0, vx=0, vy=1, vz=0)]
    assert_stops(ms.NBody(bodies, G=1, forces=[ms.Potential(phi)]), prove, float(mpmath.pi / 2), cause)
