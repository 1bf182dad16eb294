import csv
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given

import mpsymint as ms
from tests.support.helpers import DATA, precisions, runs, system_from_text


@given(runs(), precisions)
def test_files_read_back_exactly(run, bits):
    written = ms.integrate(**run | {"step": run["step"] / 3}, steps=3, every=2, bits=bits)
    ms.save_trajectory(written, "run.csv", force=True)
    read = ms.load_trajectory("run.csv")
    assert list(read) == list(written) and read.header == written.header
    assert read.system.initial(bits) == run["system"].initial(bits)


def test_the_library_and_the_command_write_the_same_file(cli, planets):
    ms.save_trajectory(ms.integrate(planets, "SABAC2", step=100, steps=5, every=2, digits=20), "library.csv")
    cli(
        "run sun-jupiter-saturn --scheme SABAC2 --step 100 --steps 5 --every 2 --digits 20 "
        "--backend mpmath -o run.csv"
    )
    assert Path("run.csv").read_bytes() == Path("library.csv").read_bytes()
    table = pd.read_csv("run.csv", comment="#")
    assert list(table) == ["t", "body", "x", "y", "z", "vx", "vy", "vz"]
    assert list(table.t[::3]) == [0, 200, 400, 500] and table.x[1] == pytest.approx(-3.5023653)


def test_awkward_names_come_back_and_stay_text():
    names = ["=SUM(A1)", "#1, the first", 'a "b"; c', "-5", "@x", "'=y", "$\\alpha$ é"]
    system = ms.NBody([ms.Body(name, int(not k), x=k, vy=int(bool(k))) for k, name in enumerate(names)])
    ms.save_trajectory(ms.integrate(system, "SABA1", step="0.01", steps=1), "run.csv")
    assert list(ms.load_trajectory("run.csv").system.names) == names
    assert pd.read_csv("run.csv", comment="#").shape == (14, 8)
    rows = list(csv.reader(Path("run.csv").read_text(encoding="utf-8").splitlines()))
    assert not any(row[1].startswith(tuple("=+-@")) for row in rows if len(row) > 1)
    assert ms.validate("run.csv", system, "SABA1", step="0.01")
    table = 'name,m,x,y,vx,vy\n"#1, the first",1,0,0,0,0\n=SUM(A1),0,1,0,0,1\n'
    assert system_from_text(table).names == ("#1, the first", "=SUM(A1)")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "damaged"),
        (lambda text: text[: text.rindex("\n", 0, -1) + 1], "damaged"),
        (lambda text: text.replace("step = 1", "step = 2"), "damaged"),
        (lambda text: text.replace("version = 1", "version = 4"), "upgrade mpsymint"),
        (lambda text: "t,q,p\n0,0,1\n", "not a file that mpsymint wrote"),
    ],
)
def test_a_damaged_file_is_never_taken_for_a_whole_one(damage, message):
    ms.save_trajectory(ms.integrate(ms.Pendulum(), "SABA1", step=1, steps=4, every=1), "run.csv")
    Path("run.csv").write_text(damage(Path("run.csv").read_text()))
    with pytest.raises(ms.InputError, match=message):
        ms.load_trajectory("run.csv")


def test_windows_line_endings_are_no_damage():
    run = ms.integrate(ms.Pendulum(), "SABA1", step=1, steps=4)
    ms.save_trajectory(run, "run.csv")
    Path("run.csv").write_bytes(b"\xef\xbb\xbf" + Path("run.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert list(ms.load_trajectory("run.csv")) == list(run)


@pytest.mark.parametrize(("name", "until"), [("run", 1000), ("settled", 10), ("truth", 2)])
def test_files_of_format_version_1_open_verify_and_extend(cli, name, until):
    shutil.copytree(DATA / "version1", ".", dirs_exist_ok=True)
    assert ms.load_trajectory(f"{name}.csv").final.t == until // 2
    assert cli(f"verify {name}.csv").status == 0
    extended = cli(f"resume {name}.csv --until {until}")
    assert (extended.status, extended.err) == (0, "")  # no warning: the checkpoint was used
    assert ms.load_trajectory(f"{name}.csv").final.t == until and cli(f"verify {name}.csv").status == 0
