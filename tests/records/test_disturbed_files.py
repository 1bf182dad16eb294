"""A file is sealed only if its rows are the ones written, and locks and modes are respected."""

import json
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import mpsymint as ms
from mpsymint.storage.sealed import write_sealed

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX locks, modes and links")
MAP = "run pendulum --scheme SABA2 --step 0.1 --digits 20"
RUN = f"{MAP} --every 1 --steps 500"
FILE, CHECKPOINT = Path("run.csv"), Path("run.csv.checkpoint")


@pytest.fixture
def whole(cli):
    cli(RUN, "-o", "whole.csv")
    return Path("whole.csv").read_bytes()


def replace(path, content):
    Path("copy").write_bytes(content)
    os.replace("copy", path)


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


HARMLESS = {
    "copy": lambda: replace(FILE, FILE.read_bytes()),
    "older copy": lambda: replace(FILE, FILE.read_bytes()[:2000]),
    "header edited": lambda: FILE.write_bytes(FILE.read_bytes().replace(b"SABA2", b"SABA3")),
    "checkpoint removed": CHECKPOINT.unlink,
    "checkpoint cut": lambda: os.truncate(CHECKPOINT, 50),
    "checkpoint replaced": lambda: replace(CHECKPOINT, b"{}"),
}
HARMFUL = {
    "cut": lambda: os.truncate(FILE, 2000),
    "added to": lambda: FILE.write_bytes(FILE.read_bytes() + b"1,2,3\n"),
    "edited": lambda: FILE.write_bytes(FILE.read_bytes().replace(b"\n0.5,", b"\n0.7,")),
    "edited copy": lambda: replace(FILE, FILE.read_bytes().replace(b"\n0.5,", b"\n0.7,")),
    "saved with CRs": lambda: replace(FILE, FILE.read_bytes().replace(b"\n", b"\r\n")),
}


@pytest.mark.parametrize("what", HARMLESS)
def test_a_run_outlasts_what_costs_no_row(cli, whole, midway, what):
    midway(HARMLESS[what])
    assert cli(RUN, "-o", FILE).status == 0 and FILE.read_bytes() == whole


@pytest.mark.parametrize("what", HARMFUL)
def test_changed_rows_are_not_sealed(cli, whole, midway, what):
    midway(HARMFUL[what])
    result = cli(RUN, "-o", FILE)
    assert result.status == 1 and "mpsymint resume run.csv" in result.err
    with pytest.raises(ms.InputError, match="unfinished"):
        ms.load_trajectory(FILE)
    assert cli("resume", FILE).status == 0 and FILE.read_bytes() == whole


def test_a_renamed_file_stops_the_run_and_can_be_put_back(cli, whole, midway):
    midway(lambda: FILE.rename("moved.csv"))
    assert "removed, renamed or replaced" in cli(RUN, "-o", FILE).err and not FILE.exists()
    os.rename("moved.csv", FILE)
    assert cli("resume", FILE).err == "" and FILE.read_bytes() == whole


def test_a_file_that_takes_the_name_is_left_alone(cli, midway):
    midway(lambda: replace(FILE, b"precious"))
    assert cli(RUN, "-o", FILE).status == 1 and FILE.read_bytes() == b"precious"


def test_no_writer_touches_a_live_run(cli, whole, midway):
    trajectory, refusals = ms.load_trajectory("whole.csv"), []
    os.symlink(FILE, "link.png")

    def intrude():
        with pytest.raises(ms.InputError, match="still writing"):
            ms.save_trajectory(trajectory, FILE, force=True)
        lines = [f"{RUN} --force -o {FILE}", f"resume {FILE}", f"system pythagorean --force -o {FILE}"]
        refusals.extend(cli(line).err for line in [*lines, f"{RUN} --force --plot link.png"])

    midway(intrude)
    assert cli(RUN, "-o", FILE).status == 0 and FILE.read_bytes() == whole
    assert ["still writing" in refusal for refusal in refusals] == [True] * 4


@pytest.mark.parametrize("named", [True, False], ids=["with its end", "as first released"])
@pytest.mark.parametrize(
    "line", [f"{MAP} --until", f"{MAP} --settle --until", "truth pendulum --digits 9 --until"]
)
def test_a_longer_runs_checkpoint_is_not_used(cli, line, named):
    cli(line, 9, "-o", FILE)
    cli(line, 2, "-o", "short.csv")
    short = Path("short.csv").read_bytes()
    FILE.write_bytes(short[:-5])
    if not named:
        content = json.loads(CHECKPOINT.read_bytes())["content"]
        del content["until"]
        write_sealed(CHECKPOINT, "checkpoint", content)
    assert "computed again" in cli("resume", FILE).err and FILE.read_bytes() == short


def test_a_cut_header_is_not_taken_for_another_run(cli):
    cli("run sun-jupiter-saturn --scheme SABA2 --step 100 --steps 2 -o whole.csv")
    text = Path("whole.csv").read_bytes()
    ends = [k + 1 for k in range(text.index(b"# sha256")) if text[k : k + 1] == b"\n"]
    for end in [*ends, *(end + 3 for end in ends)]:
        FILE.write_bytes(text[:end])
        result = cli("resume", FILE)
        assert result.status == 2 and "make the file again" in result.err


@pytest.mark.parametrize("kept", [0o600, 0o640])
def test_modes_are_kept(cli, kept):
    cli(RUN, "-o", FILE)
    FILE.chmod(kept)
    for line in (f"resume {FILE} --steps 510", f"{RUN} --force -o {FILE}"):
        assert cli(line).status == 0 and (mode(FILE), mode(CHECKPOINT)) == (kept, kept)
    ms.save_trajectory(ms.load_trajectory(FILE), FILE, force=True)
    assert cli("system pythagorean --force -o", FILE).status == 0 and mode(FILE) == kept


def test_a_run_made_private_midway_stays_so(cli, midway):
    midway(lambda: FILE.chmod(0o600))
    assert cli(RUN, "-o", FILE).status == 0 and (mode(FILE), mode(CHECKPOINT)) == (0o600, 0o600)


def test_a_read_only_file_is_not_written(cli, whole):
    os.chmod("whole.csv", 0o444)
    for line in ("resume --steps 510", f"{RUN} --force -o", "system pythagorean --force -o"):
        assert "read-only" in cli(line, "whole.csv").err
    assert "is complete" in cli("resume whole.csv").out
    assert (Path("whole.csv").read_bytes(), mode("whole.csv")) == (whole, 0o444)


def test_a_link_is_written_through_and_either_name_resumes(cli, whole):
    os.symlink(FILE, "link.csv")
    cli(f"{MAP} --every 1 --steps 100 -o link.csv")
    assert cli("resume run.csv --steps 200").err == cli("resume link.csv --steps 500").err == ""
    assert os.path.islink("link.csv") and FILE.read_bytes() == whole


@pytest.mark.parametrize("name", ["loop.png", "loop.png/a.png", "pipe.png", "null.png", "astray.png"])
def test_what_is_no_file_is_refused_at_once(cli, name):
    os.symlink("loop.png", "loop.png")
    os.symlink(os.devnull, "null.png")
    os.symlink("no/such/folder.png", "astray.png")
    os.mkfifo("pipe.png")
    before = sorted(os.listdir())
    writers = [f"{RUN} --force -o", f"{RUN} --force -o a.csv --plot", "system pythagorean --force -o"]
    for line in [*writers, "resume"]:
        result = cli(line, name)
        assert result.status == 2 and name in result.err
    assert sorted(os.listdir()) == before


def test_the_draft_of_a_killed_writer_is_cleared(cli, whole):
    shutil.copy("whole.csv", ".run.csv.draft")
    assert cli(RUN, "-o", FILE).status == 0 and not list(Path().glob(".*"))


@pytest.mark.long
def test_a_few_kills_of_the_campaign():
    result = subprocess.run(
        [sys.executable, "-m", "tests.benchmarks.kills", "10"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0 and "   10  kills\n" in result.stdout, result.stderr
