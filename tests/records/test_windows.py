"""Under a stand-in for Windows, each way of writing a file gives the bytes that it gives on Linux."""

import os
import sys
import threading
from pathlib import Path

import pytest

from mpsymint.jobs.sweep import Sweeper
from mpsymint.records.recorder import checkpoint_path
from mpsymint.storage.disk import replacing
from mpsymint.storage.sealed import read_sealed, write_sealed
from tests.jobs.test_sweep import jobs
from tests.support.windows import act_as_windows, open_files

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-in reads /proc")
RUN = "run pendulum --scheme SABA2 --step 0.1 --digits 20 --every 1 --steps 500 -o run.csv"
TRUTH = "truth pendulum --until 1 --digits 12 -o truth.csv"
FILE = Path("run.csv")


@pytest.fixture
def windows(monkeypatch):
    act_as_windows(monkeypatch)


def files():
    """Return all that is in the folder, drafts too. A true flow's checkpoint holds the time it took."""
    return {path.name: path.suffix == ".checkpoint" or path.read_bytes() for path in Path().iterdir()}


def test_the_stand_in_refuses_open_files(windows):
    other = Path("other")
    other.touch()
    with FILE.open("wb"):
        for action in (FILE.unlink, lambda: FILE.rename("moved"), lambda: other.replace(FILE)):
            with pytest.raises(PermissionError):
                action()
    other.replace(FILE)


@pytest.mark.parametrize(
    "commands",
    [
        [RUN, "resume run.csv --steps 600"],
        [RUN, RUN.replace("SABA2", "SABA3") + " --force"],
        [TRUTH, "resume truth.csv --until 2"],
        [TRUTH, TRUTH.replace("12", "14") + " --force"],
        ["system sun-jupiter-saturn -o system.csv", "system sun-jupiter-saturn -o system.csv --force"],
        [f"{RUN} --plot run.png", RUN.replace("500", "20") + " --plot run.png --force"],
    ],
    ids=["resume", "force", "resume truth", "force truth", "system", "plot"],
)
def test_commands_write_the_same_files(cli, monkeypatch, commands):
    def written(folder):
        os.mkdir(folder)
        with monkeypatch.context() as inside:
            inside.chdir(folder)
            for command in commands:
                done = cli(command)
                assert done.status == 0, done.err
            assert not [path for path in open_files() if path.startswith(os.getcwd())]
            return files()

    expected = written("linux")
    act_as_windows(monkeypatch)
    assert written("windows") == expected != {}


def test_an_interrupted_run_resumes_from_its_checkpoint(cli, monkeypatch, midway):
    def interrupt():
        raise KeyboardInterrupt

    cli(RUN.replace("run.csv", "whole.csv"))
    act_as_windows(monkeypatch)
    midway(interrupt)
    assert cli(RUN).status != 0
    assert read_sealed(checkpoint_path(FILE), "checkpoint")["states"] > 1
    resumed = cli("resume run.csv")
    assert resumed.status == 0 and "computed again" not in resumed.err
    assert FILE.read_bytes() == Path("whole.csv").read_bytes()


def test_a_file_that_is_open_elsewhere_is_refused_and_keeps_its_checkpoint(cli, windows):
    cli(RUN)
    before = files()
    with FILE.open("rb"):
        for command in (f"{RUN} --force", "resume run.csv --steps 600"):
            refused = cli(command)
            assert refused.status == 2 and "open in another run or program" in refused.err
    assert files() == before


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(windows):
    FILE.write_bytes(b"old")
    with pytest.raises(ZeroDivisionError), replacing(FILE) as file:
        file.write(bytes(1 // 0))
    assert files() == {"run.csv": b"old"}


def test_a_writer_waits_for_an_open_draft_and_removes_it_once_abandoned(windows):
    with open(".kept.draft", "wb") as draft:
        closer = threading.Timer(0.05, draft.close)
        closer.start()
        write_sealed(Path("kept"), "job", [1])
        closer.join()
    assert list(files()) == ["kept"] and read_sealed(Path("kept"), "job") == [1]


def test_the_cache_is_filled_read_and_mended(windows):
    def results():
        return Sweeper(1, "kept").results(jobs(), "")

    first, kept = results(), sorted(Path("kept").iterdir())
    assert len(kept) == len(first)
    os.truncate(kept[0], 10)
    assert results() == first and sorted(Path("kept").iterdir()) == kept
    assert all(read_sealed(path, "job") is not None for path in kept)
