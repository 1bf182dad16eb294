"""Files that a released version wrote must keep their bits, and must resume to the same rows."""

import shutil
from pathlib import Path

import pytest

from mpsymint.compiler.native import obstacle
from tests.support.helpers import DATA

PINNED = sorted((DATA / "pinned").glob("*.csv"))
RELEASED = DATA / "released_runs"


@pytest.mark.parametrize("backend", ["gmpy2", "mpmath", pytest.param("compiled", marks=pytest.mark.long)])
@pytest.mark.parametrize("path", PINNED, ids=lambda path: path.stem)
def test_a_run_at_fixed_bits_keeps_its_bytes(cli, path, backend):
    """The last row is cut off and there is no checkpoint, so `resume` must compute the whole file again."""
    if backend == "compiled" and obstacle():
        pytest.skip("nothing can be compiled here")
    whole = path.read_bytes()
    Path("run.csv").write_bytes(whole[:-20])
    assert cli(f"resume run.csv --backend {backend}").status == 0
    assert Path("run.csv").read_bytes() == whole


@pytest.mark.parametrize("name", sorted(path.name for path in RELEASED.glob("*.csv")))
def test_checked_and_proved_files_verify_and_go_on_from_their_checkpoints(cli, name):
    for suffix in ("", ".checkpoint"):
        shutil.copy(RELEASED / f"{name}{suffix}", f"{name}{suffix}")
    assert cli("verify", name).status == 0
    longer = (RELEASED / "longer" / name).read_text()
    resumed = cli("resume", name, "--until", longer.splitlines()[-1].partition(",")[0])
    assert (resumed.status, resumed.err) == (0, "")
    assert Path(name).read_text() == longer
