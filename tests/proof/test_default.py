"""By default a run is proved, and the check takes over where that is not practical."""

import json
from pathlib import Path

import mpmath
import pytest

import mpsymint as ms
from mpsymint.proof import proved
from mpsymint.proof.proved import Proved
from tests.support.helpers import pendulum_splitting

FLOW = "truth pendulum --until 3 --every 1 --digits 12"
MAP = "run pendulum --scheme SABA2 --step 0.5 --steps 6 --settle --digits 12"


@pytest.mark.parametrize("line", [FLOW, MAP])
def test_only_the_new_key_tells_the_default_from_the_check(cli, line):
    modes = "", "--no-prove", "--prove"
    default, checked, demanded = (
        json.loads(cli(f"{line} {mode} --json -o {mode[2:]}run.csv").out) for mode in modes
    )
    assert [(each["accuracy"], each["proved"]) for each in (default, checked, demanded)] == [
        ("checked", True),
        ("checked", False),
        ("proved", True),
    ]
    assert default["state"] == checked["state"] and default["description"] == checked["description"]
    header = ms.load_trajectory("no-proverun.csv").header
    assert ms.load_trajectory("run.csv").header == header | {"proved digits": "12"}
    assert not cli("verify run.csv").status


def test_a_file_resumes_in_the_way_that_it_was_written(cli):
    for mode, is_proved in ("", True), ("--no-prove", False):
        cli(f"{FLOW} {mode} -o run.csv --force")
        assert json.loads(cli("resume run.csv --until 5 --json").out)["proved"] == is_proved
        assert ms.load_trajectory("run.csv").extended(until=6).proved == is_proved


def test_verify_does_not_let_the_check_vouch_for_a_proof(cli, monkeypatch):
    cli(f"{FLOW} -o run.csv")
    monkeypatch.setattr(Proved, "_work", lambda self, times: self._stop("the test says so"))
    assert "cannot be recomputed" in cli("verify run.csv").out


def test_a_costly_proof_hands_over_and_says_why(cli, monkeypatch):
    line = "truth pendulum --until 30 --every 1 --digits 12 --backend gmpy2"
    right = json.loads(cli(f"{line} --prove --json").out)
    monkeypatch.setattr(proved, "_FREE_WORK", 8)
    monkeypatch.setattr(proved, "_MOST_COST", 1)
    assert "not proved, because the proof stopped, as it would cost far more" in cli(f"{line} -o run.csv").out
    assert "proved digits" not in Path("run.csv").read_text() and not cli("verify run.csv").status
    assert json.loads(cli(f"{line} --json").out)["state"] == right["state"]
    assert json.loads(cli(f"{line} --prove --json").out)["proved"]
    assert "not proved" in cli("resume run.csv --until 31").out


class Own(ms.Pendulum):
    def initial(self, bits):
        return super().initial(bits)


@pytest.mark.parametrize(
    ("system", "options", "reason"),
    [
        (pendulum_splitting(), {}, "extrapolation has no proof"),
        (ms.Pendulum(), {"cross_check": True}, "extrapolation has no proof"),
        (Own(), {}, "subclass"),
        (
            ms.ODE({f"x{k}": 1 for k in range(121)}, {f"x{k}": k for k in range(121)}),
            {},
            "over 120 variables",
        ),
        (ms.Pendulum(), {"max_digits": 30}, "budget of 30 working digits"),
    ],
)
def test_the_check_serves_where_there_is_no_proof(system, options, reason):
    run = ms.true_flow(system, until=1, digits=8, **options)
    assert not run.proved and reason in run.notes[0]


def test_chaos_is_foreseen_so_that_the_proof_starts_again_only_once(monkeypatch):
    starts, start_again = [], Proved._start_again  # noqa: SLF001
    monkeypatch.setattr(
        Proved,
        "_start_again",
        lambda *both: starts.append(both[0].fraction if starts else 0) or start_again(*both),
    )
    saddle = ms.ODE({"x": "y", "y": "x"}, {"x": "1/3", "y": "-1/3"})
    run = ms.true_flow(saddle, until=100, digits=10)
    assert run.proved and len(starts) == 2
    assert abs(run.final["x"] * 3 * mpmath.exp(100) - 1) < 1e-9


@pytest.mark.parametrize("prove", [None, True, False])
def test_a_variable_that_cancels_exactly_is_zero_by_a_stated_assumption(prove):
    def final(rate):
        run = ms.true_flow(ms.ODE({"u": rate}, {"u": 0}), until=1, digits=10, prove=prove)
        return run.final["u"], run.notes

    value, notes = final("sin(t)^2 + cos(t)^2 - 1")
    assert value == 0 and "u cannot be told from zero" in notes[0]
    chain = ms.ODE({"x": 1, "u": "sin(x)^2 + cos(x)^2 - 1", "w": "u*x"}, {"x": 1, "u": 0, "w": 0})
    run = ms.true_flow(chain, until=2, digits=10, prove=prove)
    assert list(run.final) == [3, 0, 0] and run.proved == (prove is not False)
    value, notes = final("exp(1e-300*t) - 1")
    assert abs(value / mpmath.mpf("5e-301") - 1) < 1e-9 and not notes


@pytest.mark.parametrize("prove", [True, False])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("offset", "count"), [("1e-29", 0), ("-1e-29", 1), ("exp(-350)", 0), ("-1e-150", 1), ("0", 1)]
)
def test_an_event_counts_only_on_this_side_of_the_end(prove, direction, offset, count):
    clock = ms.ODE({"x": "exp(-x)"}, {"x": 0})
    when = f"exp(x) - 1 - {direction}*(1/2 + {offset})"
    run = ms.true_flow(clock, until=f"{direction}/2", digits=20, when=when, prove=prove)
    assert sum(state.is_event for state in run) == count
    assert any("cannot be told from the end" in note for note in run.notes) == (offset == "0")


@pytest.mark.long
def test_a_long_series_in_odd_units_fits_in_memory():
    """As rationals, the coefficients of its first step would take several gigabytes."""
    system = ms.ODE({"w": "u", "u": "(exp(2e-545*t) - 1)/2e-545"}, {"w": 1, "u": 0})
    run = ms.true_flow(system, until=1, digits=15, prove=True)
    assert abs(run.final["w"] * 6 - 7) < 1e-13 and run.final["u"] == 0.5
