"""Files and plots are written whatever happens to standard output and error."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import mpsymint as ms
from tests.support.helpers import COMMAND

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/full and /dev/stdout")
RUN = "run pendulum --scheme SABA2 --step 0.1 --until 1.05"  # which draws a warning


def shell(line):
    return subprocess.run(["sh", "-c", f'"$@" {line}', "sh", *COMMAND], capture_output=True, text=True)


@pytest.mark.parametrize(
    "line",
    [
        f"{RUN} --plot made.svg",
        "truth pendulum --digits 9 --until 1 --every 0.5 --plot made.svg",
        "roundoff pendulum --scheme SABA2 --step 1 --steps 100 --bits 24 53 --ensemble 2 --workers 1 "
        "--plot made.svg",
        "system pythagorean -o made.svg",
    ],
    ids=lambda line: line.split()[0],
)
def test_a_closed_pipe_loses_no_file_or_plot(cli, monkeypatch, line):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w", buffering=1) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        result = cli(line)
    assert result.status == 0 and "error" not in result.err and Path("made.svg").stat().st_size > 100


@pytest.mark.parametrize(("streams", "status"), [("<&- >&- 2>&-", 0), ("2>/dev/full", 0), (">/dev/full", 1)])
def test_streams_that_are_closed_or_full(streams, status):
    result = shell(f"{RUN} -o run.csv {streams}")
    assert result.returncode == status and len(ms.load_trajectory("run.csv")) == 2
    assert ("No space left" in result.stderr) == bool(status)
    assert all(line.startswith("mpsymint: ") for line in result.stderr.splitlines())


@pytest.mark.parametrize("streams", ["", "> out.csv"], ids=["a pipe", "a file"])
def test_standard_output_is_no_file_to_write(streams):
    result = shell(f"{RUN} --force -o /dev/stdout {streams}")
    assert result.returncode == 2 and "error: /dev/stdout is" in result.stderr
    assert not list(Path().glob("*.checkpoint")) and not Path("/dev/stdout.checkpoint").exists()
