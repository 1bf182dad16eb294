"""Proofs for systems that are given by their formulas, each against a closed form or another method."""

import mpmath as mp
import pytest

import mpsymint as ms
from tests.support.enclosures import coast
from tests.support.helpers import distance


def proved(equations, state, until, digits=12, **more):
    system = ms.ODE(equations=equations, state=state)
    return ms.true_flow(system, until=until, digits=digits, prove=True, **more).final


@pytest.mark.parametrize(
    ("equations", "state", "until", "right"),
    [
        ({"q": "p", "p": "-1"}, {"q": 0, "p": 0}, 10**6, lambda t: [-t * t / 2, -t]),
        pytest.param({"u": "151*t^150"}, {"u": 0}, 1, lambda t: [1], marks=pytest.mark.long),
        ({"u": "u + sin(u) - sin(u)"}, {"u": 1}, -2, lambda t: [mp.exp(t)]),
        ({"q": "p", "p": "2e20"}, {"q": 0, "p": 0}, "1e-13", lambda t: [1e20 * t * t, 2e20 * t]),
        (
            {"q": "p/1e60", "p": "-1e60*q"},
            {"q": 0, "p": "1e60"},
            9,
            lambda t: [mp.sin(t), 10**60 * mp.cos(t)],
        ),
        ({"u": "-u", "v": "sqrt(v)/1e30"}, {"u": 1, "v": "1e-60"}, 2, lambda t: [mp.exp(-t), 4e-60]),
        ({"u": "cosh(t)", "v": "sinh(t)"}, {"u": 0, "v": 1}, 2, lambda t: [mp.sinh(t), mp.cosh(t)]),
        ({"u": "tanh(9*t - 9)"}, {"u": 1}, 3, lambda t: [1 + mp.log(mp.cosh(18) / mp.cosh(9)) / 9]),
        ({"u": "u^(1/3)*pi/pi"}, {"u": 1}, 3, lambda t: [mp.sqrt(27)]),
        ({"u": "atan(tan(u)) + asin(t/2) + acos(t/2) - pi/2"}, {"u": "0.25"}, 1, lambda t: [mp.e / 4]),
    ],
)
def test_closed_forms(equations, state, until, right):
    final, right = proved(equations, state, until), right(mp.mpf(until))
    assert distance(final, right) < 1e-11


def test_a_state_of_zeros_stays_exactly_zero():
    assert list(proved({"q": "p", "p": "-sin(q)"}, {"q": 0, "p": 0}, 5)) == [0, 0]


@pytest.mark.parametrize(
    ("A", "B"),
    [
        ("(p^2 + w^2)/2", "log(1 + x^2 + 2*z^2)/2"),
        ("(p^2 + w^2 + x^2 + 3*z^2)/2", "x*z^2 + sin(x)*cosh(z)"),
        ("(1 + x^2 + z^2)*(p^2 + w^2)/2", "x^2/2 + x*cos(z)"),
    ],
    ids=["drift", "linear flow", "series flow"],
)
@pytest.mark.parametrize("is_map", [False, True])
def test_an_orbit_in_a_plane_of_symmetry_stays_exactly_in_it(A, B, is_map):
    """It is also the orbit of the system from which z and w are left out."""

    def final(system, **more):
        if is_map:
            return ms.exact_map(system, "SABA2", step="0.25", steps=2, digits=10, workers=1, **more).final
        return ms.true_flow(system, until=1, digits=10, workers=1, **more).final

    whole = ms.Hamiltonian(A=A, B=B, eps=1, coordinates={"x": "0.7", "z": 0}, momenta={"p": "1/3", "w": 0})
    A, B = (part.replace("z", "0").replace("w", "0") for part in (A, B))
    x, p = final(ms.Hamiltonian(A=A, B=B, eps=1, coordinates={"x": "0.7"}, momenta={"p": "1/3"}))
    assert list(final(whole, prove=True, max_seconds=20)) == [x, 0, p, 0]


def test_a_power_of_a_variable_that_starts_at_zero():
    final = proved({"q": "p", "p": "-2*q^3"}, {"q": 0, "p": 1}, 3, digits=20)
    assert abs(final["q"] - mp.mpf("-0.37717262326512982345")) < 1e-20


@pytest.mark.parametrize(("rate", "message"), [("u^2", "singularity near t = "), ("log(1 - t)", r"1 - t")])
def test_a_singularity_is_named(rate, message):
    with pytest.raises(ms.NotReached, match=message) as stop:
        proved({"u": rate}, {"u": 1}, 2)
    assert 0.5 <= stop.value.trajectory.final.t < 1


def test_a_branch_that_is_reached_late_is_named_with_its_time():
    def wall(state, t, ctx):
        return state[0], state[1] - t * (state[0] if state[0] > 1.25 else 0)

    with pytest.raises(ms.NotReached, match=r"t = 1\.25.* the flow wall takes another branch"):
        ms.true_flow(ms.Splitting({"q": 0, "p": 1}, [coast, wall]), until=3, digits=10, prove=True)


def test_a_flow_that_would_yield_nan_is_not_proved():
    def hidden(state, t, ctx):
        return state[0], state[1] + 0 * ctx.sqrt(1 - state[0])

    with pytest.raises(ms.NotReached, match="the flow hidden leaves the domain"):
        ms.true_flow(ms.Splitting({"q": 0, "p": 1}, [coast, hidden]), until=3, digits=10, prove=True)


@pytest.mark.parametrize(
    ("A", "B"),
    [("(p^2 + q^2)/2 + q", "q^4/4"), ("p^2/2", "-cos(q - t)"), ("(1 + q^2)*p^2/2 + p*sin(t)", "q^2/2")],
)
def test_proved_maps_are_the_checked_ones(A, B):
    system = ms.Hamiltonian(A=A, B=B, eps="0.1", coordinates={"q": 1}, momenta={"p": "1/3"})
    checked, enclosed = (
        ms.exact_map(system, "SABAC2", step="0.5", steps=2, digits=15, prove=prove) for prove in (False, True)
    )
    assert checked.final == enclosed.final
