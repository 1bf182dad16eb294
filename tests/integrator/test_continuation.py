"""A run that is extended must be the run that was never broken off."""

import pickle
from pathlib import Path

import mpmath
import pytest

import mpsymint as ms
from mpsymint.integrator.map import Map

SWING = ms.Pendulum(eps=1, q0=1, p0=0)
DRIVEN = ms.Hamiltonian(A="p^2/2", B="q^2/2 + q*sin(t)", coordinates={"q": 1}, momenta={"p": 0})
RUNS = {
    "corrector": lambda t: ms.integrate(SWING, "SABAC3", step="1/3", until=t, bits=53),
    "output corrector": lambda t: ms.integrate(DRIVEN, "SABA1:c5", step="1/3", until=t, every=4, bits=53),
    "exact map": lambda t: ms.exact_map(DRIVEN, "SBAB2", step="1/3", until=t, every=3, digits=8),
    "proved map": lambda t: ms.exact_map(SWING, "SABA1", step=1, until=t, digits=8, prove=True),
    "true flow": lambda t: ms.true_flow(SWING, until=t, every="2/3", digits=8),
    "events": lambda t: ms.true_flow(SWING, until=t, when="q - 1/2", digits=8),
}


def contents(run):
    return run.header, [(state, state.is_event) for state in run]


@pytest.mark.parametrize("make", RUNS.values(), ids=RUNS)
def test_an_extended_run_is_the_unbroken_run(make):
    short, unbroken = make(3), contents(make(5))
    before = contents(short)
    ms.save_trajectory(short, "run.csv")
    for start in (short, pickle.loads(pickle.dumps(short)), ms.load_trajectory("run.csv")):
        assert contents(start.extended(until=5)) == unbroken
    assert contents(short) == before


def test_a_run_can_be_extended_backwards_and_from_nothing():
    def run(steps):
        return ms.integrate(SWING, "SABA2", step="-0.1", steps=steps, every=2, bits=64)

    assert contents(run(0).extended(steps=3).extended(until="-0.8")) == contents(run(8))


def test_checked_digits_still_refer_to_the_original_start():
    """x' = x − 1 magnifies any rounding of the state at t = 1 by e³⁰."""
    system = ms.ODE({"x": "x - 1"}, {"x": "1 + 1e-12"})
    final = ms.true_flow(system, until=1, digits=6).extended(until=31).final
    assert abs(final["x"] - (1 + mpmath.exp(31) / 10**12)) <= 0.5e-4


@pytest.fixture
def steps_taken(monkeypatch):
    counts, advance = [], Map.advance

    def counting(self, state, done, count):
        counts.append(count)
        return advance(self, state, done, count)

    monkeypatch.setattr(Map, "advance", counting)
    return counts


def test_only_the_new_steps_are_taken_unless_the_checkpoint_is_of_another_run(cli, steps_taken):
    line = "run pendulum --scheme SABA2 --step 0.1 --every 4 --bits 64"
    cli(f"{line} --steps 10 -o run.csv")
    cli(f"{line} --steps 12 -o other.csv")
    in_memory = ms.integrate(ms.Pendulum(), "SABA2", step="0.1", steps=10, every=4, bits=64)
    with_checkpoint = ms.load_trajectory("run.csv")
    Path("other.csv.checkpoint").replace("run.csv.checkpoint")
    for start, expected in ((in_memory, 2), (with_checkpoint, 2), (ms.load_trajectory("run.csv"), 12)):
        steps_taken.clear()
        assert contents(start.extended(steps=12)) == contents(ms.load_trajectory("other.csv"))
        assert sum(steps_taken) == expected


def test_later_changes_to_the_system_do_not_reach_the_extension():
    system = ms.Pendulum(eps=1)
    run = ms.integrate(system, "SABA2", step=1, steps=2)
    unbroken = ms.integrate(system, "SABA2", step=1, steps=4)
    system.eps = 2
    assert contents(run.extended(steps=4)) == contents(unbroken)


def test_a_run_whose_budget_was_spent_goes_on_to_its_end():
    with pytest.raises(ms.NotReached) as stop:
        ms.true_flow(SWING, until=2, every=1, digits=8, max_digits=10)
    assert contents(stop.value.trajectory.extended()) == contents(
        ms.true_flow(SWING, until=2, every=1, digits=8)
    )


def test_a_splitting_is_extended_in_memory_but_not_from_its_file():
    flows = [lambda x, t, ctx: (x[0] + t * x[1], x[1]), lambda x, t, ctx: (x[0], x[1] - t * x[0])]
    system = ms.Splitting({"q": 1, "p": 0}, flows)
    run = ms.integrate(system, "SABA2", step=1, steps=2)
    assert run.extended(steps=5).final == ms.integrate(system, "SABA2", step=1, steps=5).final
    ms.save_trajectory(run, "run.csv")
    with pytest.raises(ms.InputError, match="run its script again"):
        ms.load_trajectory("run.csv").extended(steps=5)


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("corrector", {}, "give the new end"),
        ("corrector", {"until": 1}, "only be made longer"),
        ("corrector", {"until": 4, "steps": 12}, "once"),
        ("corrector", {"until": "4 yr"}, "does not record its units"),
        ("corrector", {"until": 4, "max_seconds": 1}, "checked digits only"),
        ("true flow", {"until": -4}, "only be made longer"),
        ("true flow", {"steps": 4}, "has no steps"),
    ],
)
def test_a_bad_extension_is_refused(name, arguments, words):
    with pytest.raises(ms.InputError, match=words):
        RUNS[name](2).extended(**arguments)
