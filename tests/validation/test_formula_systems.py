"""Rows from small NumPy codes, right and wrong, for systems that are given by formulas."""

from pathlib import Path

import numpy as np
import pytest

import mpsymint as ms
from mpsymint.testing import check_flow, check_step
from mpsymint.validation.rows.distances import angles_of


def forced(p=0):
    return ms.Hamiltonian(
        A="p^2/2", B="-cos(q) - q*cos(2*t)/2", eps="0.25", coordinates={"q": "0.75"}, momenta={"p": p}
    )


def kick(state, tau, t):
    return np.array([state[0], state[1] + tau * 0.25 * (np.cos(2 * t) / 2 - np.sin(state[0]))])


def leapfrog(state, tau, t, when=0.5):
    q, p = kick([state[0] + tau / 2 * state[1], state[1]], tau, t + when * tau)
    return np.array([q + tau / 2 * p, p])


def rows_of(step, start, tau=0.1, count=12, every=5, summed=False):
    rows, state, t = [[0.0, *start]], start, 0.0
    for n in range(1, count * every + 1):
        state, t = step(state, tau, t), t + tau if summed else n * tau
        rows += [] if n % every else [[t, *state]]
    return np.array(rows)


def judged(rows, system, scheme="leapfrog", **options):
    return ms.validate(rows, system, scheme, step="0.1", executor=1, **options)


@pytest.mark.parametrize("summed", [False, True])
@pytest.mark.parametrize("clock", ["%.17g", "%.1f"])
def test_each_interval_starts_at_its_own_time(summed, clock):
    rows = rows_of(leapfrog, [0.75, 0], summed=summed, every=3)
    for first in (0, 4):
        np.savetxt("rows.txt", rows[first:], [clock, "%.17g", "%.17g"], header="t q p")
        report = judged("rows.txt", forced(), truncation=True)
        assert report.verdict == "pass", report
        assert max(error for _, error in report.accumulated) < 1e-13
        assert 1e-6 < max(error for _, error in report.truncation) < 1e-2


def test_a_late_clock_rounds_coarsely_and_still_passes():
    rows = rows_of(lambda x, tau, t: leapfrog(x, tau, t + 1e5), [0.75, 0]) + np.array([1e5, 0, 0])
    assert judged(rows, forced(), columns="t,q,p").verdict == "pass"


def both_kicks_at_the_start(state, tau, t):
    q, p = kick(state, tau / 2, t)
    return kick([q + tau * p, p], tau / 2, t)


@pytest.mark.parametrize(
    ("step", "scheme", "is_held"),
    [
        (lambda x, tau, t: leapfrog(x, tau, t, when=0), "SABA1", True),
        (both_kicks_at_the_start, "SBAB1", True),
        (lambda x, tau, t: leapfrog(x, tau, t + 1e-10), "SABA1", False),
    ],
    ids=["a kick at the step's start", "two such kicks", "a clock 1e-10 ahead"],
)
def test_a_force_at_the_wrong_time_fails(step, scheme, is_held):
    report = judged(rows_of(step, [0.75, 0], count=3), forced(), scheme)
    assert report.verdict == "fail" and ("time at the start of the step" in report.diagnosis) == is_held


def test_a_short_step_in_the_midst_of_an_interval_moves_the_clock():
    rows, state, t = [[0, 0.75, 0]], [0.75, 0], 0.0
    for _ in range(3):
        for tau in (0.1, 0.03125, 0.1, 0.1):
            state, t = leapfrog(state, tau, t), t + tau
        rows.append([t, *state])
    assert judged(np.array(rows), forced()).verdict == "pass"


@pytest.mark.parametrize(
    ("short", "when", "verdict"), [(0.05, 0.5, "pass"), (1 / 30, 0.5, "inconclusive"), (0.05, 0.5001, "fail")]
)
def test_times_with_few_digits_never_widen_a_pass(short, when, verdict):
    rows, state, t = [[0, 0.75, 0]], [0.75, 0], 0.0
    for _ in range(2):
        for tau in (0.1, 0.1, short):
            state, t = leapfrog(state, tau, t, when), t + tau
        rows.append([t, *state])
    np.savetxt("rows.txt", rows, ["%.4f", "%.17g", "%.17g"], header="t q p")
    assert judged("rows.txt", forced()).verdict == verdict


def test_a_wrong_eps_is_named():
    stronger = forced().with_eps(forced().eps * 2)
    assert "eps is 0.25, not 0.5" in judged(rows_of(leapfrog, [0.75, 0], count=3), stronger).diagnosis


def test_only_angles_may_be_wrapped():
    rows = rows_of(leapfrog, [0.75, 3])
    rows[:, 1] %= 2 * np.pi
    assert judged(rows, forced(3)).verdict == "pass"
    rates = {"a": "sin(2*a - b + t)", "b": "b", "c": "cos(c/2)", "d": "exp(tan(d))", "e": "sin(f*f)", "f": 1}
    assert angles_of(ms.ODE(rates, dict.fromkeys(rates, 1))) == [0, 3]


def test_an_ode_is_measured_from_each_rows_time():
    system, t = ms.ODE({"u": "cos(t)*u"}, {"u": 1}), np.arange(9) / 2
    rows = np.column_stack([t, np.exp(np.sin(t))])
    assert ms.validate(rows, system, tolerance="1e-14").verdict == "pass"
    assert ms.validate(rows[3:], system, tolerance="1e-14", columns="t,u").verdict == "pass"
    rows[5, 1] *= 1 + 1e-12
    assert ms.validate(rows, system, tolerance="1e-14").first_mismatch.t == 2.5
    with pytest.raises(ms.InputError, match="has no map"):
        judged(rows, system)


@pytest.mark.parametrize("error", [0, 1e-11])
def test_a_tiny_variable_is_judged_beside_a_huge_one(error):
    system = ms.Hamiltonian(
        H="(V^2 + v^2 + X^2 + 4*x^2)/2", coordinates={"X": 2**60, "x": "2^-60"}, momenta={"V": 0, "v": 0}
    )

    def step(state, tau, t):
        q = state[:2] + tau / 2 * state[2:]
        p = state[2:] - tau * q * [1, 4 + error]
        return np.concatenate([q + tau / 2 * p, p])

    rows = rows_of(step, np.array([2.0**60, 2.0**-60, 0, 0]), count=3)
    np.savetxt("rows.csv", rows[:, ::-1], "%.17g", ",", header="v,V,x,X,t", comments="")
    report = judged(Path("rows.csv"), system)
    assert report.verdict == ("fail" if error else "pass"), report
    assert not error or report.first_mismatch.variable in ("x", "v")

    t = rows[:, 0]
    true = np.column_stack([t, np.cos(t), np.cos(2 * t) + error, -np.sin(t), -2 * np.sin(2 * t)])
    true[0, 2] = 1
    measured = ms.validate(true * [1, 2.0**60, 2.0**-60, 2.0**60, 2.0**-60], system, tolerance="1e-13")
    assert measured.verdict == ("fail" if error else "pass"), measured


def test_the_sample_of_a_long_run_holds_the_jump_in_energy():
    system = ms.Hamiltonian(H="p^2/2 + q^4/4", coordinates={"q": 1}, momenta={"p": 0})

    def step(state, tau, t):
        q = state[0] + tau / 2 * state[1]
        p = state[1] - tau * q**3 + 0.1 * (round(t / tau) == 1234)
        return [q + tau / 2 * p, p]

    report = judged(rows_of(step, [1, 0], count=2000, every=1), system, max_steps=12)
    assert (report.verdict, float(report.first_mismatch.t)) == ("fail", 123.5)


def test_steps_and_flows_that_depend_on_the_time_get_it_as_a_third_argument():
    check_step(leapfrog, forced(), "leapfrog", step="0.1")
    check_flow(kick, forced(), "kick", t="0.1")
    check_flow(lambda x, tau, t: [x[0] + tau * x[1], x[1]], forced(1), "drift", t="0.1")
    with pytest.raises(AssertionError, match="is off by"):
        check_flow(lambda x, tau, t: kick(x, tau, 0), forced(), "kick", t="0.1")
    with pytest.raises(AssertionError, match="forward and one back"):
        check_step(lambda x, tau, t: leapfrog(x, tau, t, when=0), forced(), "leapfrog", step="0.1")
