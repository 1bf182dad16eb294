"""A proof that is stopped in any way, at any point, goes on to what an unbroken one gives."""

import json
import random
from fractions import Fraction
from itertools import count
from pathlib import Path

import mpmath
import pytest

import mpsymint as ms
from mpsymint.deadline import OutOfTime
from mpsymint.errors import Singular
from mpsymint.proof.proved import Proved
from mpsymint.proof.prover import Prover
from mpsymint.truth.digits import RightDigits
from tests.support.helpers import DATA, mpf

OSCILLATOR, INVERSE = DATA / "digits" / "osc.toml", DATA / "digits" / "inverse.toml"
RUNS = {
    "flow": f"truth {INVERSE} --until 6 --every 1/4",
    "both directions": f"truth {OSCILLATOR} --until 29 --times=-17,-1,2",
    "events": f"truth {OSCILLATOR} --until 20 --every 3 --when x-1/2",
    "events on outputs": f"truth {INVERSE} --until 6 --every 1/2 --when sin(3*pi*t/2)",
    "map": "run pendulum --scheme SABA2 --step 0.3 --steps 24 --every 3 --settle",
}


def after_steps(monkeypatch, steps, action):
    """Call `action` once, in the midst of a slice, when the provers have taken so many steps."""
    calls, reach = count(), Prover.reach

    def watched(prover, t, deadline):
        prover.on_step = lambda _: next(calls) == steps and action()
        return reach(prover, t, deadline)

    monkeypatch.setattr(Prover, "reach", watched)


def raising(monkeypatch, point, error):
    def fail():
        raise error

    after_steps(monkeypatch, point, fail)


def out_of_time(monkeypatch, point):
    def spend_all():
        computations[-1]._seconds = 1e9  # noqa: SLF001
        raise OutOfTime

    computations, advance = [], RightDigits.advance
    monkeypatch.setattr(RightDigits, "advance", lambda self: computations.append(self) or advance(self))
    after_steps(monkeypatch, point, spend_all)


def refusing_a_state(monkeypatch, point, refuse):
    """The prover has then run on to the end of the slice, far past the last row."""
    calls, judged = count(), RightDigits._judged  # noqa: SLF001

    def judge(self, t, values, doubts, **options):
        return (
            refuse(self, values)
            if isinstance(self, Proved) and next(calls) >= point
            else judged(self, t, values, doubts, **options)
        )

    monkeypatch.setattr(RightDigits, "_judged", judge)


def giving_up(proof, values):
    proof._too_wide_at = type("Full", (list,), {"count": lambda *_: 99})()  # noqa: SLF001
    return values, 1


STOPS = {
    "interrupt": lambda patch, point: raising(patch, point, KeyboardInterrupt),
    "singularity": lambda patch, point: raising(patch, point, Singular("the test says so")),
    "seconds": out_of_time,
    "digits": lambda patch, point: refusing_a_state(patch, point, lambda proof, values: (values, 50)),
    "too wide": lambda patch, point: refusing_a_state(patch, point, giving_up),
}


def rows_of(path):
    return [line for line in Path(path).read_text().splitlines() if not line.startswith("#")]


@pytest.mark.parametrize("mode", ["--prove", ""])
@pytest.mark.parametrize("run", RUNS)
def test_every_kind_of_stop_resumes_to_the_unbroken_run(cli, run, mode):
    line, draw = (
        f"{RUNS[run]} --digits 10 {mode} --json --max-seconds 1000 --max-digits 80",
        random.Random(run + mode),
    )
    whole = json.loads(cli(line, "-o", "whole.csv").out)
    for name, stop in STOPS.items():
        with pytest.MonkeyPatch.context() as patch:
            stop(patch, draw.randrange(1, 7))
            first = json.loads(cli(line, "-o", "cut.csv", "--force").out)
        # By default the check finishes what the proof cannot.
        is_handed_over = not mode and name not in ("interrupt", "seconds")
        assert (first["status"] == "complete") == is_handed_over, name
        last = first if is_handed_over else json.loads(cli("resume cut.csv --json").out)
        assert (last["status"], last["events"], last["proved"]) == (
            "complete",
            whole["events"],
            not is_handed_over,
        ), name
        assert rows_of("cut.csv") == rows_of("whole.csv"), name
        assert is_handed_over or Path("cut.csv").read_bytes() == Path("whole.csv").read_bytes()


def test_a_stop_at_a_grazing_event_comes_again(cli):
    first = cli(f"truth {OSCILLATOR} --until 100 --digits 10 --prove --when (t-85)^3 -o run.csv")
    again = cli("resume run.csv")
    assert first.status == again.status == 1 and "grazes zero near t = 8" in again.err


def test_a_prover_that_ran_past_a_grazing_event_is_not_extended():
    with pytest.raises(ms.NotReached) as stop:
        ms.true_flow(INVERSE, until=6, every="1/2", digits=10, prove=True, when="(t-1/4)^2")
    with pytest.raises(ms.NotReached, match="grazes") as again:
        stop.value.trajectory.extended(until=6)
    assert list(again.value.trajectory) == list(stop.value.trajectory)


def test_an_older_checkpoint_whose_prover_ran_ahead_is_not_trusted(monkeypatch):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ms.NotReached) as stop:
        STOPS["too wide"](patch, 1)
        patch.setattr(Proved, "_is_ahead", lambda *_: False)
        ms.true_flow(INVERSE, until=6, every="1/2", digits=10, prove=True)
    run = stop.value.trajectory.extended()
    assert run.final.t == Fraction(6)
    assert max(abs(state["x"] - 1 / (2 + mpmath.sin(mpf(state.t)))) for state in run) < 1e-10
