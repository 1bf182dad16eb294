"""The warning that a long run is stiff."""

import math
import warnings

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.ground_truth import budget_for, checked_flow
from mpsymint.truth import stiffness
from mpsymint.truth.stiffness import StiffnessWatch, stiff_decay_time
from tests.support.helpers import DATA

TRACKING = ms.ODE({"x": "-1000*(x - cos(t))"}, {"x": 0})
ROBERTSON = DATA / "equations" / "robertson.toml"


def state_at(system, t):
    return ms.true_flow(system, until=t, digits=5, prove=False, workers=1).final.precise


@pytest.mark.parametrize(
    ("system", "t", "rate"),
    [
        (TRACKING, "0.1", 1000),
        (ms.ODE({"x": "1000*(x - cos(t))"}, {"x": 0}), "-0.1", 1000),
        (ms.ODE({"a": "-1000*a", "b": "1000*a - b"}, {"a": 1, "b": 0}), "0.1", 1000),
        (ms.ODE({"x": "-1e400*(x - 1)"}, {"x": 0}), "1e-398", 10**400),
    ],
    ids=["tracking", "backwards", "kinetics", "equilibrium"],
)
def test_the_decay_time_is_that_of_the_linear_equation(system, t, rate):
    assert math.isclose(stiff_decay_time(system, state_at(system, t), mpq(t)) * rate, 1)


@pytest.mark.parametrize(
    ("system", "t"),
    [
        ("lorenz", "3"),
        ("arenstorf", "0.5"),
        (ms.ODE({"x": "v", "v": "-1e8*x - v"}, {"x": 1, "v": 0}), "0.001"),
        (ms.ODE({"q": "p", "p": "1e6*sin(q)"}, {"q": 0, "p": 0}), "0.01"),
        (TRACKING, "0.001"),
        (ms.ODE({"x": "v", "v": "-x - v"}, {"x": 1, "v": 0}), "200"),
    ],
    ids=["chaos", "orbit", "fast oscillator", "saddle", "transient", "damped oscillator"],
)
def test_motion_as_fast_as_its_decay_is_not_stiff(system, t):
    system = ms.load_system(system) if isinstance(system, str) else system
    assert stiff_decay_time(system, state_at(system, t), mpq(t)) is None


@pytest.mark.parametrize(("fraction_per_second", "expected"), [(1 / 7200, ["2 hours"]), (1 / 20, [])])
def test_only_a_long_run_is_warned_of_and_only_once(fraction_per_second, expected):
    watch, values = StiffnessWatch(TRACKING), state_at(TRACKING, "0.1")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seconds in range(16):
            watch.look(seconds, seconds * fraction_per_second * 0.999, mpq("0.1"), values)
    assert [str(x.message).split("about ")[1].split(" more")[0] for x in caught] == expected


@pytest.mark.long
@pytest.mark.parametrize("prove", [None, False])
def test_robertson_is_warned_of_and_goes_on(prove, monkeypatch):
    monkeypatch.setattr(stiffness, "_FIRST_LOOK_SECONDS", 0)
    options = {"every": None, "times": (), "method": None, "cross_check": False, "prove": prove}
    run = checked_flow(ROBERTSON, 10, budget_for(None, None, 1), until="1e11", **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        while not caught and run.fraction < 1e-8:
            run.advance()
    assert "robertson is stiff" in str(caught[0].message) and "years" in str(caught[0].message)
    assert not run.failure
