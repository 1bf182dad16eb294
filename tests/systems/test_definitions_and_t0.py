"""Named formulas and the time of the start, against closed forms and the same systems written out."""

import json
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest

import mpsymint as ms
from tests.support.helpers import DATA

EQUATIONS = DATA / "equations"
START = {"coordinates": {"q": 1}, "momenta": {"p": 0}}
PARTS = {"force": "k*cos(t)", "work": "q*force"}
DRIVEN = ms.Hamiltonian(
    A="p^2/2", B="q^2/2 - work", definitions=PARTS, parameters={"k": "1/2"}, t0="7/3", **START
)
SHIFTED = ms.Hamiltonian(A="p^2/2", B="q^2/2 - q*k*cos(t + 7/3)", parameters={"k": "1/2"}, **START)
T0 = Fraction(7, 3)


@pytest.mark.parametrize(
    "case", json.loads((EQUATIONS / "more-expected.json").read_text()), ids=lambda x: x["file"]
)
def test_the_expected_digits_are_proved(case):
    run = ms.true_flow(EQUATIONS / case["file"], until=case["until"], digits=42, prove=True, workers=1)
    assert run.final.values == tuple(map(Fraction, case["final"]))
    assert run.final.t == Fraction(case["until"])


@pytest.mark.parametrize(
    ("definitions", "more", "message"),
    [
        ({"a": "b", "b": "a + x"}, {}, "is defined by itself, through"),
        ({"a": "a"}, {}, "a is defined by itself"),
        ({"a": "b", "b": "x"}, {}, "b is used before its definition: move it above a"),
        ({"a": "1", "x": "2"}, {}, "x is both a variable and a definition"),
        ({"a": "1"}, {"parameters": {"a": 1}}, "a is both a parameter and a definition"),
        ({"a": "1", "t": "2"}, {}, "the name t in definitions is taken"),
        ({"a": "1"}, {"parameters": {"k": "a"}}, "a parameter cannot use the definition a"),
        ({"a": "t"}, {"state": {"x": "a"}}, "must be a constant, but a changes"),
        ({"a": "x", "t0": "2"}, {}, "no formula uses the definition t0"),
        ({"a": "1/(t - 2)"}, {"t0": 2}, "at the start"),
        ({"a": "x"}, {"t0": "pi"}, "t0 must be"),
    ],
)
def test_mistakes_are_named(definitions, more, message):
    with pytest.raises(ms.InputError, match=message):
        ms.ODE(**{"equations": {"x": "a"}, "state": {"x": 1}, "definitions": definitions} | more)


def test_a_definition_limits_the_flow_only_if_the_equations_use_it():
    parts = {"nothing": "0*log(x)", "rate": "nothing - 1"}
    assert ms.true_flow(ms.ODE({"x": "-1"}, {"x": 1}, definitions=parts), until=2, digits=5).final["x"] == -1
    with pytest.raises(ms.NotReached):
        ms.true_flow(ms.ODE({"x": "rate"}, {"x": 1}, definitions=parts), until=2, digits=5, prove=False)


def test_t0_below_a_heading_is_refused_but_a_parameter_may_have_that_name():
    path = Path("pulse.toml")
    path.write_text('[equations]\nx = "t0"\n[state]\nx = 0\n[parameters]\nt0 = 3')
    assert ms.true_flow(path, until=1, digits=5).final["x"] == 3
    path.write_text('[equations]\nx = "t"\n[state]\nx = 0\nt0 = 3')
    with pytest.raises(ms.InputError, match=r"t0 stands in the table \[state\]"):
        ms.load_system(path)


@pytest.mark.parametrize("options", [{"prove": True}, {"prove": False}, {"method": "extrapolation"}], ids=str)
def test_times_are_values_of_t_in_both_directions(options):
    square = ms.ODE({"x": "2*t"}, {"x": 10}, t0=3)
    run = ms.true_flow(square, until=8, every=2, times=[2, 0, -1], digits=10, **options)
    assert [(state.t, state["x"]) for state in run] == [(t, t * t + 1) for t in (3, 2, 0, -1, 5, 7, 8)]


@pytest.mark.parametrize("prove", [True, False])
@pytest.mark.parametrize(("t0", "until"), [(1000, 1007), (-4, 4), (4, -4)])
def test_an_event_has_its_digits_as_a_value_of_t(t0, until, prove):
    drift = ms.ODE({"x": "1"}, {"x": t0}, definitions={"wave": "sin(t)"}, t0=t0)
    run = ms.true_flow(drift, until=until, when="wave", digits=12, prove=prove)
    with mpmath.workdps(30):
        zeros = [Fraction(mpmath.nstr(k * mpmath.pi, 12)) for k in range(-1, 330)]
    expected = [t for t in zeros if min(t0, until) < t < max(t0, until)]
    assert [state.t for state in run if state.is_event] == sorted(expected, reverse=until < t0)


def test_messages_give_values_of_t():
    with pytest.raises(ms.NotReached, match=r"singularity near t = 11,.* as far as t = 10\.7"):
        ms.true_flow(ms.ODE({"x": "x^2"}, {"x": 1}, t0=10), until=12, digits=5, prove=False)
    with pytest.raises(ms.InputError, match=r"the start is at t0 = 7/3"):
        ms.integrate(DRIVEN, "SABA2", step=1, until=1)


@pytest.mark.parametrize("step", [Fraction(1, 4), pytest.param(Fraction(-1, 4), marks=pytest.mark.long)])
@pytest.mark.parametrize("run", [ms.exact_map, ms.true_flow, ms.integrate])
def test_files_load_verify_and_resume(run, step, cli):
    def to(system, end):
        if run is ms.true_flow:
            return run(system, until=end, every=2 * step, digits=12)
        return run(system, "SABAC2", step=step, until=end, every=2, digits=12)

    whole, end = to(DRIVEN, T0 + 12 * step), T0 + 12 * step
    assert whole.times == tuple(T0 + k * step for k in range(0, 13, 2))
    assert np.allclose(whole.to_numpy(), to(SHIFTED, 12 * step).to_numpy(), rtol=0, atol=1e-10)
    short = to(DRIVEN, T0 + 5 * step)
    assert list(short.extended(until=end)) == list(whole)
    ms.save_trajectory(short, "run.csv")
    for line in f"resume run.csv --until={T0 + 7 * step}", f"resume run.csv --until={end}", "verify run.csv":
        assert cli(line).status == 0
    assert list(ms.load_trajectory("run.csv")) == list(whole)
    with pytest.raises(ms.InputError, match="can only be made longer"):
        whole.extended(until=T0 + step)


@pytest.mark.parametrize("options", [{}, {"scheme": "SABA2", "step": "1/2"}, {"when": "q"}], ids=str)
def test_derivatives_follow_a_parameter_through_the_definitions(options):
    ours = ms.derivatives(DRIVEN, until=T0 + 2, wrt="k,q", digits=10, workers=1, **options)
    plain = ms.derivatives(SHIFTED, until=2, wrt="k,q", digits=10, workers=1, **options)
    assert ours.matrix.rows and ours.matrix == plain.matrix and ours.proved


def test_validate_reads_times_as_values_of_t():
    rows = ms.integrate(DRIVEN, "SABA2", step="1/4", steps=8, every=2, bits=53)
    table = np.column_stack([np.array(rows.times, float), rows.to_numpy()])
    for theirs, options in (table, {}), (table[1:], {"columns": "t,q,p"}), (table[:, 1:], {"every": 2}):
        report = ms.validate(theirs, DRIVEN, "SABA2", step="1/4", workers=1, **options)
        assert report.passed and report.intervals == 4
        assert abs(report.checks[-1].t - T0 - 2) < 1e-15
    assert ms.validate(table, DRIVEN, tolerance="1e-2", workers=1).passed
    table[:, 1:] = ms.integrate(SHIFTED.with_eps(2), "SABA2", step="1/4", steps=8, every=2).to_numpy()
    assert not ms.validate(table, DRIVEN, tolerance="1e-2", workers=1).passed


def test_lyapunov_counts_its_rates_from_the_start():
    report = ms.lyapunov(ms.ODE({"x": "-x"}, {"x": 1}, t0=100), until=110)
    assert report.convergence[-1].t == report.span + 100 == 110
    assert report.exponent == pytest.approx(-1)


def test_a_periodic_orbit_is_written_with_its_definitions_and_t0(cli):
    Path("tank.toml").write_text('t0 = 1\ndefinitions.f = "2*cos(t)"\nequations.x = "f - x"\nstate.x = 1')
    assert cli("periodic tank.toml --period 2*pi --digits 12 --workers 1 -o orbit.toml").status == 0
    start = ms.true_flow("orbit.toml", until=2, digits=12)[0]
    assert start.t == 1 and abs(start["x"] - mpmath.cos(1) - mpmath.sin(1)) < 1e-11
