import errno
import subprocess
import sys
from pathlib import Path

import pytest

import mpsymint as ms
from mpsymint.records import recorder
from tests.support.helpers import COMMAND

LINES = {
    "run": "run sun-jupiter-saturn --scheme SABAC2 --step 100 --digits 30 --every 7 --until",
    "settled": "run sun-jupiter-saturn --scheme SABA2 --step 100 --digits 20 --every 7 --settle --until",
    "truth": "truth sun-jupiter-saturn --digits 20 --every 700 --until",
}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")


@pytest.mark.parametrize("kind", LINES)
def test_extending_gives_the_bytes_of_one_long_run(cli, kind):
    cli(LINES[kind], 5000, "-o", "long.csv")
    cli(LINES[kind], 1000, "-o", "extended.csv")
    assert cli("resume extended.csv --until 5000").err == ""
    assert Path("extended.csv").read_bytes() == Path("long.csv").read_bytes()
    assert "is complete" in cli("resume extended.csv").out
    assert cli("resume extended.csv --until 4000").status == 2


@pytest.mark.parametrize("damaged", ["run.csv", "run.csv.checkpoint"])
def test_damage_costs_time_and_not_digits(cli, damaged):
    cli(LINES["run"], 5000, "-o", "long.csv")
    cli(LINES["run"], 3000, "-o", "run.csv")
    text = Path(damaged).read_bytes()
    Path(damaged).write_bytes(text[:-900] + text[-900:].replace(b"1", b"2"))
    assert "computed again" in cli("resume run.csv --until 5000").err
    assert Path("run.csv").read_bytes() == Path("long.csv").read_bytes()


@posix_only
def test_a_write_that_fails_midway(cli):
    import resource

    cli(LINES["run"], 100_000, "-o", "whole.csv")
    full = subprocess.run(
        [*COMMAND, *LINES["run"].split(), "100000", "-o", "run.csv"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
        capture_output=True,
        text=True,
    )
    assert (
        full.returncode == 1 and "mpsymint resume run.csv" in full.stderr and "Traceback" not in full.stderr
    )
    assert cli("resume run.csv").status == 0
    assert Path("run.csv").read_bytes() == Path("whole.csv").read_bytes()


def test_a_disk_that_is_full_at_the_checkpoint(cli, monkeypatch):
    def no_space(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    cli(LINES["run"], 5000, "-o", "whole.csv")
    with monkeypatch.context() as patch:
        patch.setattr(recorder, "write_sealed", no_space)
        assert "No space left" in cli(LINES["run"], 5000, "-o", "run.csv").err
    assert cli("resume run.csv").status == 0
    assert Path("run.csv").read_bytes() == Path("whole.csv").read_bytes()


def test_a_spent_budget_keeps_what_was_checked_and_resumes(cli):
    cli(LINES["truth"], 40_000, "-o", "whole.csv")
    stopped = cli(LINES["truth"], 40_000, "-o", "run.csv", "--max-seconds", "0.001")
    assert stopped.status == 1 and "checked as far as" in stopped.err
    assert ms.load_trajectory("run.csv", partial=True).final.t < 40_000
    assert cli("resume run.csv").status == 0
    assert Path("run.csv").read_bytes() == Path("whole.csv").read_bytes()


def test_nothing_is_overwritten_without_force(cli):
    Path("run.csv").write_text("precious")
    assert cli(LINES["run"], 100, "-o", "run.csv").status == 2 and Path("run.csv").read_text() == "precious"
    assert cli(LINES["run"], 100, "-o", "run.csv", "--force").status == 0
