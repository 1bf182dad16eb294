"""`resume` finishes the plot and the elements too, and messages say how to call it."""

import os
import shlex
from pathlib import Path

import pytest

import mpsymint as ms

RUN = "run sun-jupiter-saturn --scheme SABA1 --step 100 --steps 300 --bits 53 --angles degrees"


@pytest.fixture
def plots(monkeypatch):
    """The times of the states in each plot, by its file's name. Nothing is drawn."""
    drawn = {}

    def note(states, header, system, path, force):
        drawn[path] = sorted((state.t, state.is_event) for state in states)

    monkeypatch.setattr("mpsymint.reports.run_plot.plot_states", note)
    return drawn


@pytest.mark.skipif(os.name == "nt", reason="the command is quoted for another shell")
def test_the_suggested_command_finishes_everything(cli, midway, plots):
    def interrupt():
        raise KeyboardInterrupt

    line = f"{RUN} --elements heliocentric"
    cli(f"{line} -o whole.csv --elements-output elements.csv --plot whole.png")
    midway(interrupt)
    stopped = cli(line, "--output=-a.csv", "--elements-output", "it's el.csv", "--plot", "a b.png")
    assert Path("it's el.csv").read_bytes() != Path("elements.csv").read_bytes()
    assert cli("", *shlex.split(stopped.err.partition("go on with  mpsymint")[2])).status == 0
    assert Path("-a.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert Path("it's el.csv").read_bytes() == Path("elements.csv").read_bytes()
    assert plots["a b.png"] == plots["whole.png"] and len(plots["a b.png"]) == 301


def test_a_complete_file_is_plotted_with_its_events(cli, plots):
    cli("truth pendulum --until 7 --digits 5 --when sin(q) -o run.csv")
    assert cli("resume run.csv --plot a.png").status == 0
    assert [is_event for _, is_event in plots["a.png"]] == [False, True, True, False]
    Path("a.png").write_text("mine")
    assert "--force" in cli("resume run.csv --plot a.png").err


def test_the_plot_of_a_true_flow_needs_no_every(cli, plots, monkeypatch):
    monkeypatch.setattr("mpsymint.reports.run_plot.PLOTTED_STATES", 10)
    assert cli("truth pendulum --until -1/3 --digits 5 --plot a.png -o run.csv").status == 0
    assert [-30 * t for t, _ in plots["a.png"]] == list(range(10, -1, -1))
    assert len(ms.load_trajectory("run.csv")) == 11
    assert cli("truth pendulum --until 0 --digits 5 --plot b.png").status == 0


@pytest.mark.parametrize("command", ["resume", "verify"])
def test_a_checkpoint_points_to_its_file(cli, command):
    cli("run pendulum --scheme SABA1 --step 1 --steps 1 -o run.csv")
    result = cli(command, "run.csv.checkpoint")
    assert result.status == 2 and result.err.endswith("give run.csv\n")
