"""A `Trajectory` is judged with its own times, digits and precision."""

import pytest

import mpsymint as ms

PENDULUM = ms.Pendulum("0.25")


@pytest.mark.parametrize("bits", [30, 53, 200])
def test_a_run_passes_at_its_own_precision(bits):
    run = ms.integrate(PENDULUM, "SABA2", step="1/3", steps=7, every=2, bits=bits)
    report = ms.validate(run, scheme="SABA2", step="1/3")
    assert report.passed and report.bits == bits and report.checks[-1].t == run.final.t


def test_a_fault_far_below_doubles_is_seen():
    run = ms.integrate(ms.Pendulum("0.25" + "0" * 27 + "1"), "SABA2", step="0.5", steps=4, every=1, bits=200)
    cause = ms.validate(run, PENDULUM, "SABA2", step="0.5").diagnosis
    assert cause.startswith(f"eps is 0.25{'0' * 27}1, not 0.25")


def test_checked_digits_are_taken_as_rounded(planets):
    run = ms.exact_map(planets, "SABA2", step=100, steps=4, every=2, digits=25)
    assert ms.validate(run, planets, "SABA2", step=100).passed
    assert ms.validate(ms.true_flow(PENDULUM, until=2, every=1, digits=30), tolerance="1e-27").passed


def test_a_trajectory_of_another_system_is_refused(planets):
    with pytest.raises(ms.InputError, match="the trajectory holds 'q', 'p', but the system has"):
        ms.validate(ms.integrate(PENDULUM, "SABA2", step=1, steps=2), planets)
