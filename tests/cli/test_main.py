import json
import os
import select
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from mpsymint.cli.parser import build_parser, parse
from tests.support.helpers import COMMAND

RUN = "run pendulum --scheme SABA2 --step 0.1"
EXAMPLES = [line.split()[1:] for line in build_parser().epilog.splitlines() if line.startswith("  mpsymint")]


def test_the_main_job(cli):
    result = cli("run sun-jupiter-saturn --scheme SABAC4 --step 100 --steps 365 --digits 50")
    errors = dict(line.strip().rsplit(maxsplit=1) for line in result.out.splitlines() if " error " in line)
    assert (result.status, result.err) == (0, "")
    assert 0 < float(errors["energy error"]) < 1e-11 and float(errors["angular momentum error"]) < 1e-48


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run pendulum --scheme RK4 --step 1 --steps 1", "unknown scheme"),
        ("run pendulum --scheme velocity-verlet --step 1 --steps 1", "is called SBAB1"),
        ("run pendulum --scheme SABA100000 --step 1 --steps 1", "n must be from"),
        ("run pendulum --scheme SABA2 --step 0 --steps 1", "step is zero"),
        ("run pendulum --scheme SABA2 --step nan --steps 1", "finite number"),
        ("run nowhere.csv --scheme SABA2 --step 1 --steps 1", "no file nowhere.csv"),
        ("run . --scheme SABA2 --step 1 --steps 1", "holds no big.in"),
        ("run pythagorean --eps 1 --scheme SABA2 --step 1 --steps 1", "not to N bodies"),
        (f"{RUN} --steps 1 --digits 1e9", "digits must be from"),
        (f"{RUN} --steps 1.5", "whole number"),
        (f"{RUN} --until -1", "same sign"),
        (f"{RUN} --steps 1 -o no/such/folder.csv", "folder must exist"),
        (f"{RUN} --steps 1 -o -", "standard output"),
        (f"{RUN} --steps 1 --plot a.docx", ".png"),
        (f"{RUN} --steps 1 --settle --bits 60", "--digits"),
        (RUN, "--steps"),
        ("truth pendulum --digits 10", "until"),
        ("truth pendulum --digits 10 --until 1e30", "check the units"),
        ("remainder SABA2 --degree 99", "degree"),
        ("slopes pendulum --scheme SABA2 --eps 0", "positive"),
        ("figures -o out --only figure9", "no figure"),
        ("roundoff pendulum --scheme SABA2 --step 1 --steps 100 --bits 1", "bits must be"),
        ("validate nowhere.csv", "cannot read"),
        ("verify nowhere.csv", "cannot read"),
        ("resume nowhere.csv", "cannot read"),
        ("coefficients nowhere.json", "cannot read"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_gets_status_2_and_a_message(cli, line, message):
    result = cli(line)
    assert (result.status, result.out) == (2, "") and message in result.err and result.err.count("\n") == 1


def test_negative_numbers_and_warnings(cli):
    result = cli("run pendulum --eps -1e-1 --scheme SABA2 --step -1/3 --until -1.1")
    assert "t = -1\n" in result.out and "warning: until = -1.1 is not a multiple" in result.err


def test_users_text_cannot_steer_the_terminal(cli):
    assert "\x1b" not in cli("verify", "\x1b[2J.csv").err


def test_coefficients_as_json_are_a_scheme_file(cli):
    printed = cli("coefficients SBABC2 --digits 40 --json").out
    found = json.loads(printed)
    assert (found["c"], len(found["d"]), found["corrector"][:9]) == (["0.5" + "0" * 39] * 2, 3, "0.0138888")
    Path("own.json").write_text(printed)
    assert json.loads(cli("remainder own.json --json").out)["generalized_order"] == [4, 4]
    Path("own.json").write_text(json.dumps(found | {"c": ["0.4", "0.6"]}))
    assert "disagrees" in cli("remainder own.json").err
    Path("own.json").write_text('{"c": ["1/2", 0.5], "d": [1]}')
    assert "(2, 2)" in cli("remainder own.json").out


def test_plots_and_elements(cli):
    Path("s.csv").write_text("name,m,a,e\n$\\bad{$,1,0,0\n_b,0.001,1,0.25\n")
    result = cli(
        "run s.csv --scheme SABA2 --step 0.1 --steps 50 --digits 20 --plot orbits.png --elements jacobi"
    )
    assert result.status == 0 and "e       0.25000000000000000" in result.out.replace(
        "0.24999999999999999", "0.25000000000000000"
    )
    assert Path("orbits.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("matplotlib", f"{RUN} --steps 1 --plot a.png", "plot"),
        ("distributed", "slopes pendulum --scheme SABA2 --scheduler tcp://127.0.0.1:1", "dask"),
        ("rebound", "validate archive.bin", "rebound"),
    ],
)
def test_a_missing_extra_says_what_to_install(cli, monkeypatch, module, line, extra):
    Path("archive.bin").write_bytes(b"REBOUND Binary File")
    monkeypatch.setitem(sys.modules, module, None)
    result = cli(line)
    assert result.status == 2 and f'pip install ".[{extra}]"' in result.err


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example[0])
def test_each_command_has_an_example_that_parses(cli, example):
    assert " ".join(example) in cli(example[0], "--help").out
    assert parse(example).command.__name__.endswith(example[0])


def test_starting_imports_nothing_slow():
    script = "import sys, mpsymint.cli.main, mpsymint.cli.running, mpsymint.cli.inputs; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "mpsymint" in loaded and not {
        "numpy",
        "matplotlib",
        "distributed",
        "rebound",
        "tqdm",
        "loky",
    } & set(loaded)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("size", [(24, 100), (0, 0)], ids=["sized", "of unknown size"])
def test_progress_shows_on_a_terminal(size):
    import fcntl
    import pty
    import termios

    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", *size, 0, 0))
    subprocess.run(
        [*COMMAND, *RUN.split(), "--steps", "10"], stdout=subprocess.DEVNULL, stderr=theirs, check=True
    )
    assert select.select([ours], [], [], 5)[0] and b"remaining" in os.read(ours, 1 << 16)
