"""What `run`, `truth` and `resume` print, as text and as JSON."""

import json
from pathlib import Path

import mpmath
import pytest

import mpsymint as ms
from mpsymint.cli import resume, run, truth
from mpsymint.integrator.run import Run

RUN = "run pendulum --scheme SABA2 --step 1/3"


def test_only_a_run_without_round_off_is_called_checked(cli):
    assert "last digits hold round-off" in cli(f"{RUN} --steps 2").out
    reports = [
        json.loads(cli(f"{RUN} --steps 2 --digits 9 --json {x}").out) for x in ("", "--settle", "--prove")
    ]
    assert [(report["accuracy"], report["description"]) for report in reports] == [
        ("round-off", "map with round-off at 33 bits"),
        ("checked", "exact map to 9 checked digits"),
        ("proved", "exact map to 9 proved digits"),
    ]


def test_the_json_has_every_bit_and_its_keys_are_in_the_help(cli):
    report = json.loads(cli(f"{RUN} --steps 2 --bits 53 --json").out)
    final = ms.integrate(ms.Pendulum(), "SABA2", step="1/3", steps=2, bits=53).final
    assert [float(x) for x in report["state"].values()] == list(final)
    assert (report["status"], report["t"], report["steps"]) == ("complete", "2/3", 2)
    for command in (run, truth, resume):
        assert not [key for key in report if f" {key}" not in command.DETAILS]


def test_resume_reports_the_events_of_the_whole_file(cli):
    Path("ring.toml").write_text('[equations]\nx = "y"\ny = "-x"\n[state]\nx = 0\ny = 1\n')
    cli("truth ring.toml --until 4 --digits 10 --when x -o run.csv")
    report = json.loads(cli("resume run.csv --until 7 --json").out)
    assert report["events"] == [mpmath.nstr(k * mpmath.pi, 10) for k in (1, 2)]
    assert json.loads(cli("resume run.csv --json").out)["state"] == report["state"]


def test_a_run_that_stops_still_prints_json(cli):
    result = cli("truth pendulum --until 2 --digits 9 --max-digits 10 --json")
    report = json.loads(result.out)
    assert (result.status, report["status"], report["t"]) == (1, "stopped", "0")
    assert report["reason"] in result.err


def test_an_interrupted_run_still_prints_json(cli, monkeypatch):
    def interrupt(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(Run, "advance", interrupt)
    result = cli(f"{RUN} --steps 9 --json -o run.csv")
    assert json.loads(result.out)["status"] == "interrupted"
    assert result.status == 1 and "mpsymint resume run.csv" in result.err


def test_times_with_units_give_the_same_file(cli):
    line = "run sun-jupiter-saturn --scheme SABA1 --bits 53"
    cli(f"{line} --step 36.525 --steps 20 --every 5 -o plain.csv")
    cli(f"{line} --step 0.1yr --every 0.5yr -o run.csv --until", "1 yr")
    assert "does not record its units" in cli("resume run.csv --until 2yr").err
    cli("resume run.csv --steps 20")
    assert Path("run.csv").read_bytes() == Path("plain.csv").read_bytes()


@pytest.mark.parametrize(("times", "end"), [("12 h, 36h", "1.5"), ("1 2", "2"), ("1,2 yr", None)])
def test_listed_times_have_units_all_or_none(cli, times, end):
    result = cli("truth sun-jupiter-saturn --digits 3 --json --times", times)
    assert json.loads(result.out)["t"] == end if end else "only some" in result.err
