"""What `verify` skips in a folder, and what it must not skip."""

import hashlib
from pathlib import Path

import pytest

import mpsymint as ms
from mpsymint.reference.manifest import Entry, manifest_bytes
from tests.support.helpers import pendulum_splitting


@pytest.fixture
def folder(cli):
    """A user's table, with a trajectory and its elements."""
    Path("bodies.csv").write_text("# G = 1\nname,m,a,e\nstar,1\nb,0.001,1,0.1\n")
    assert (
        cli("run bodies.csv --scheme SABA1 --step 0.1 --steps 2 -o t.csv --elements-output e.csv").status == 0
    )


def test_other_kinds_of_file_are_skipped_but_are_no_success(cli, folder):
    ms.save_trajectory(ms.integrate(pendulum_splitting(), "SABA1", step=1, steps=1), "own.csv")
    result = cli("verify .")
    assert result.status == 0 and "1 of 1 files recomputed and found right, and 3 skipped" in result.out
    assert all(f"skipped {name}.csv" in result.out for name in ("bodies", "e", "own"))
    assert cli("verify . --prove").status == 0 and cli("verify e.csv").status == 2
    Path("t.csv").unlink()
    result = cli("verify .")
    assert result.status == 1 and "nothing in . could be verified" in result.err
    Path("own.csv").write_bytes(Path("own.csv").read_bytes()[:-3])
    assert "WRONG own.csv" in cli("verify .").out


def test_damage_never_gets_a_trajectory_skipped(cli, folder):
    whole = Path("t.csv").read_bytes()
    for damaged in (
        b"",
        whole[:15],
        bytes(len(whole)),
        whole.partition(b"\n")[2],
        whole.replace(b"trajectory", b"elements"),
        whole.replace(b"\n", b",,,\n"),
        whole.decode().encode("utf-16"),
    ):
        Path("copy.csv").write_bytes(damaged)
        result = cli("verify .")
        assert result.status == 1 and "WRONG copy.csv" in result.out
    Path("t.csv").write_bytes(whole[whole.index(b"t,body") :])  # only its checkpoint tells what it was
    assert "WRONG t.csv" in cli("verify .").out


@pytest.mark.parametrize("target", [".", "data"])
def test_what_a_manifest_lists_is_never_skipped(cli, folder, target):
    def make_manifest(*names):
        entries = {name: Entry(hashlib.sha256(Path(name).read_bytes()).hexdigest(), False) for name in names}
        Path("data/manifest.csv").write_bytes(manifest_bytes(entries))

    Path("data").mkdir()
    for name in ("t.csv", "e.csv"):
        Path("data", name).write_bytes(Path(name).read_bytes())
    make_manifest("t.csv")
    assert cli("verify", target).status == 0
    make_manifest("t.csv", "e.csv")
    result = cli("verify", target)
    assert result.status == 1 and f"WRONG {Path('data/e.csv')}" in result.out
