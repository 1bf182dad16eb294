"""The true flow of systems given by formulas, and the traps that other Taylor solvers have fallen into."""

import json
import pickle
import re
from fractions import Fraction

import mpmath as mp
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.taylor.stepper import SingularAt
from mpsymint.truth.taylor import Taylor
from tests.support.helpers import DATA, distance, mpf
from tests.truth.test_true_flow import assert_every_digit

EQUATIONS = DATA / "equations"
FINALS = [case for case in json.loads((EQUATIONS / "expected.json").read_text()) if "final" in case]


def ode(parameters=None, **equations):
    """Each keyword is a variable, with its rate and its initial value."""
    rates, state = ({name: pair[k] for name, pair in equations.items()} for k in (0, 1))
    return ms.ODE(equations=rates, state=state, parameters=parameters or {})


@pytest.mark.long
@pytest.mark.parametrize("case", FINALS, ids=lambda case: f"{case['file']} {case.get('scheme', '')}")
def test_the_commands_match_heyoka_and_sympy(cli, case):
    line = f"truth --until {case.get('until')}"
    if "scheme" in case:
        line = f"run --settle --scheme {case['scheme']} --step {case['step']} --steps {case['steps']}"
    assert (
        cli(f"{line} --digits {case['digits'] + 2} --workers 1 -o out.csv", EQUATIONS / case["file"]).status
        == 0
    )
    assert distance(ms.load_trajectory("out.csv").final, case["final"]) < mpf(10) ** -case["digits"]


def circle(radius, rate, t):
    cos, sin = radius * mp.cos(rate * t), radius * mp.sin(rate * t)
    return [cos, sin, -rate * sin, rate * cos]


CLOSED_FORMS = {
    "a series that ends": (ode(q=("p", 0), p=("-1", 3)), "1e30", lambda t: [3 * t - t * t / 2, 3 - t]),
    "a series that begins late": (ode(u=("151*t^150", 0)), 1, lambda t: [t**151]),
    "a late series beside a constant": (ode(u=("151*t^150", 1)), "1.01", lambda t: [1 + t**151]),
    "a flat stretch on the way": (ode(u=("151*(t - 1)^150", 0)), 2, lambda t: [1 + (t - 1) ** 151]),
    "a first term of middling order": (ode(u=("t^20/3", 0)), 5, lambda t: [t**21 / 63]),
    "terms that cancel": (ode(u=("u + sin(u) - sin(u)", 1)), 3, lambda t: [mp.exp(t)]),
    "a huge force": (ode(q=("p", 0), p=("2e20", 0)), "1e-13", lambda t: [10**20 * t * t, 2 * 10**20 * t]),
    "sizes far apart": (
        ode(x=("-x", "1e40"), y=("-2*y*x/x", "1e-40")),
        2,
        lambda t: [10**40 * mp.exp(-t), mp.exp(-2 * t) / 10**40],
    ),
    "a long decay": (ode(u=("-u", 1)), 500, lambda t: [mp.exp(-t)]),
    "SI units": (
        ode(
            {"GM": "1e20", "a": "1e11"},
            x=("u", "a"),
            y=("v", 0),
            u=("-GM*x/(x^2 + y^2)^1.5", 0),
            v=("-GM*y/(x^2 + y^2)^1.5", "sqrt(GM/a)"),
        ),
        10**8,
        lambda t: circle(10**11, mp.sqrt(mpf("1e-13")), t),
    ),
    "a small difference": (ode(u=("cosh(1e-30*t) - 1", 0)), 2, lambda t: [10**30 * mp.sinh(t / 10**30) - t]),
    "a far pulse": (ode(u=("exp(-(t - 1e5)^2)", 1)), 10**6, lambda t: [1 + mp.sqrt(mp.pi)]),
    "a far pulse from rest": (ode(u=("exp(-(t - 1e5)^2)", 0)), 10**6, lambda t: [mp.sqrt(mp.pi)]),
    "a far pulse that then decays": (
        ode(u=("exp(-(t - 200)^2) - u", 0)),
        250,
        lambda t: [mp.sqrt(mp.pi) * mp.exp(200.25 - t)],
    ),
    "a far step": (ode(u=("tanh(t - 200)", 1)), 500, lambda t: [1 + mp.log(mp.cosh(t - 200) / mp.cosh(200))]),
    "a narrow spike": (
        ode(u=("1e-20/(1e-40 + (t - 1)^2)", 0)),
        2,
        lambda t: [2 * mp.atan(10**20)],
    ),
    "an angle that winds": (
        ode(x=("-y", 1), y=("x", 0), u=("cos(2*atan2(y, x))", 0)),
        10,
        lambda t: [mp.cos(t), mp.sin(t), mp.sin(2 * t) / 2],
    ),
    "every function": (
        ode(
            a=("tan(t) + atan(t) + asin(t) + 2*acos(t)", 0),
            b=("log(1 + t) + sinh(t) + atan2(t, 2) + (1 + t)^(1/3) + (1 + t)^0.1234567891 + 2^t", 0),
        ),
        "0.9",
        lambda t: [
            mp.quad(lambda s: mp.tan(s) + mp.atan(s) + mp.asin(s) + 2 * mp.acos(s), [0, t]),
            mp.quad(
                lambda s: (
                    mp.log(1 + s)
                    + mp.sinh(s)
                    + mp.atan2(s, 2)
                    + mp.cbrt(1 + s)
                    + (1 + s) ** mpf("0.1234567891")
                    + 2**s
                ),
                [0, t],
            ),
        ],
    ),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * ("far pulse " in name)) for name in CLOSED_FORMS]
)
def test_closed_forms_to_every_digit_of_every_variable(name):
    system, until, right = CLOSED_FORMS[name]
    final = ms.true_flow(system, until=until, digits=20, workers=1).final
    with mp.workdps(120 if "small" in name else 40):
        assert_every_digit(final, right(mpf(Fraction(until))))
    assert set(final.digits) == {20}


def test_a_whole_power_that_passes_through_zero():
    final = ms.true_flow(ode(q=("p", 0), p=("-2*q^3", 1)), until=3, digits=20, cross_check=True).final
    assert str(final["q"]) == "-0.37717262326512982345"


def test_variables_that_stay_at_zero_or_cancel_to_it():
    assert list(ms.true_flow(ode(q=("p", 0), p=("sin(q)", 0)), until=1000, digits=20).final) == [0, 0]
    system = ode(x=("1", 1), u=("sin(x)^2 + cos(x)^2 - 1", 0), w=("u*x", 0))
    assert list(ms.true_flow(system, until=2, digits=10, workers=1).final) == [3, 0, 0]


def test_a_variable_that_is_zero_at_an_output_time():
    run = ms.true_flow(ode(u=("3*t^2 - 12*t + 11", -6)), times=[-1, 1, 2, 4], digits=15)
    assert {state.t: state["u"] for state in run} == {-1: -24, 0: -6, 1: 0, 2: 0, 4: 6}


@pytest.mark.parametrize("method", ["taylor", "extrapolation"])
@pytest.mark.parametrize("start", [1000, pytest.param(10**6, marks=pytest.mark.long)])
def test_a_far_barrier_turns_the_particle_back(method, start):
    """From a million away the force is beyond the range of the exponents, and rounds to zero."""
    system = ms.Hamiltonian(H="p^2/2 + exp(-q^2)", coordinates={"q": -start}, momenta={"p": 1})
    q, p = ms.true_flow(system, until=2 * start, digits=12, method=method, workers=1).final
    assert abs(q + start + mpf("0.27815289")) < start * 1e-11 and p == -1


@pytest.mark.parametrize(
    ("system", "time", "cause"),
    [
        (ode(u=("u^2", 1)), 1, "u grows without bound"),
        (ode(u=("exp(u)", 0)), 1, "u grows without bound"),
        (ode(x=("-1", 1), y=("log(x)", 0)), 1, "x reaches zero"),
        (ode(x=("-sqrt(x)", 1)), 2, r"x reaches zero in sqrt\(x\)"),
        (ode(u=("sqrt((t - 1)^2)", 0)), 1, r"reaches zero in sqrt\(\(t - 1\)\^2\)"),
        (ode(u=("asin(t)", 0)), 1, r"1 - t\^2 reaches zero"),
        (ode(u=("tan(t)", 0)), mp.pi / 2, r"tan\(t\) grows"),
        (ode(x=("v", 1), v=("-1/x^2", 0)), mp.pi / mp.sqrt(8), r"x reaches zero in 1/x\^2"),
        (ode(u=("atan2(sin(t), cos(t))", 0)), mp.pi, r"atan2\(sin\(t\), cos\(t\)\) jumps"),
    ],
)
def test_a_singularity_stops_the_run_and_is_named(system, time, cause):
    with pytest.raises(ms.NotReached, match=cause) as stop:
        ms.true_flow(system, until=4, every="0.3", digits=10, workers=1)
    assert abs(float(re.search(r"t = ([\d.]+)", str(stop.value))[1]) - time) < 1e-9
    assert stop.value.trajectory.times[:4] == tuple(Fraction(3 * k, 10) for k in range(4))


def test_two_precisions_meet_the_same_singularity_also_across_processes():
    """u′ = u² from u₀ ends at t = 1/u₀."""

    def identity(start, bits):
        system = ode(u=("u^2", start))
        with pytest.raises(SingularAt) as stop:
            Taylor(system, system.initial(bits), bits, 1, "gmpy2").reach(mpq(9))
        copy = pickle.loads(pickle.dumps(stop.value))
        assert str(copy) == str(stop.value) and copy.t == stop.value.t
        return copy.identity

    assert identity(3, 60) == identity(3, 90) == ("u grows without bound", mpq("0.333333333333"))
    assert identity("3.0000001", 60) != identity(3, 60)


@pytest.mark.parametrize("name", ["lorenz", "forced-pendulum", "galaxy", "duffing"])
def test_extrapolation_confirms_the_series_in_both_directions(name):
    system = ms.load_system(EQUATIONS / f"{name}.toml")
    run = ms.true_flow(system, times=["-0.25", 1], digits=15, cross_check=True, workers=1)
    assert len(run) == 3 and run.header["method"] == "taylor and extrapolation"


def test_a_part_that_is_nonlinear_in_both_q_and_p_is_flowed_exactly():
    """A = I² with I = (p² + q²)/2 turns the plane by the angle 2It."""
    system = ms.Hamiltonian(A="(p^2 + q^2)^2/4", B="q", eps=0, coordinates={"q": 2}, momenta={"p": 0})
    run = {"system": system, "scheme": "SABA2", "step": "0.75", "steps": 2, "digits": 20}
    assert_every_digit(ms.exact_map(**run).final, [2 * mp.cos(6), -2 * mp.sin(6)])
    right = [mp.diff(lambda q, f=f: q * f(q * q * 1.5), 2) for f in (mp.cos, lambda x: -mp.sin(x))]
    assert distance(ms.tangent_map(**run)[:, 0], right) < 1e-19


@pytest.mark.parametrize("step", ["1e-9", "0.3", "-77"])
@pytest.mark.parametrize("omega", ["1", "1e-7"])
def test_a_linear_part_is_flowed_exactly_in_any_units(step, omega):
    A = f"p^2/2 + {omega}^2*(q - 1)^2/2"
    system = ms.Hamiltonian(A=A, B="q", eps=0, coordinates={"q": 3}, momenta={"p": 0})
    final = ms.integrate(system, "SABA1", step=Fraction(step) / Fraction(omega), steps=1, digits=40).final
    angle = mpf(step)
    assert (
        distance([final["q"], final["p"] / mpf(omega)], [1 + 2 * mp.cos(angle), -2 * mp.sin(angle)]) < 1e-38
    )


def test_names_that_differ_only_by_case_are_paired_in_their_order():
    system = ms.Hamiltonian(H="P*Q + 2*p*q", coordinates={"Q": 1, "q": 1}, momenta={"P": 0, "p": 0})
    assert_every_digit(ms.true_flow(system, until=1, digits=9).final[:2], [mp.e, mp.e**2])
