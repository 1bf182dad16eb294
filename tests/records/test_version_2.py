"""Trajectory files whose headers hold formulas, or say that the flows were a user's own code."""

import csv
from pathlib import Path

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.records.recipe import system_in
from tests.support.helpers import DATA

SAMPLES = sorted((DATA / "version2").glob("*.csv"))


def awkward(**formulas):
    return ms.Hamiltonian(
        **formulas,
        coordinates={"θ": "-pi/4"},
        momenta={"lambda": "atan2(1, k)"},
        parameters={"k": "+2"},
        name='=1+1, "x"; 100%',
    )


def run(system, steps=4):
    return ms.integrate(system, "SABA2", step="1/3", steps=steps, every=2, bits=100)


def test_a_file_of_formulas_loads_verifies_and_resumes(cli):
    system = awkward(A="lambda^2/2", B=["-atan2(θ,\n\t+k)", "θ*cos(t)"], eps="1/7")
    ms.save_trajectory(run(system), "run.csv")
    ms.save_trajectory(run(system, 8), "longer.csv")
    header = [line for line in Path("run.csv").read_text("utf-8").splitlines() if line.startswith("#")]
    assert "# version = 2" in header
    assert all(len(cells) == 1 for mark in ",;\t" for cells in csv.reader(header, delimiter=mark))
    loaded = ms.load_trajectory("run.csv")
    assert (loaded.final, loaded.system.name) == (run(system).final, system.name)
    assert cli("verify run.csv").status == cli("resume run.csv --steps 8").status == 0
    assert Path("run.csv").read_bytes() == Path("longer.csv").read_bytes()


@pytest.mark.parametrize("formulas", [{"H": "lambda^2 + k*θ*t"}, {"A": "lambda^2", "B": "k*θ*t"}])
def test_a_changed_system_is_described_as_it_now_is(formulas):
    system = awkward(**formulas).with_eps(mpq(1, 3)).starting_at((mpq(1, 7), mpq(-2))).from_time(mpq(5))
    back = system_in(system.describe())
    assert back.describe() == system.describe()
    assert run(back).final == run(system).final


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("# A = lambda^2", "# A = open('made')", "unknown function 'open'"),
        ("# eps =", "# friction = 1\n# eps =", "has the key 'friction'"),
        ("# version = 2", "# version = 4", "upgrade mpsymint"),
    ],
)
def test_a_header_that_is_not_understood_is_not_resumed(cli, old, new, words):
    ms.save_trajectory(run(awkward(A="lambda^2", B="θ")), "run.csv")
    Path("run.csv").write_bytes(Path("run.csv").read_bytes().replace(old.encode(), new.encode()))
    result = cli("resume run.csv")
    assert result.status == 2 and words in result.err


def test_a_file_of_a_users_own_flows_loads_but_is_not_resumed(cli):
    made = run(ms.load_system("sun-jupiter-saturn"))
    ms.save_trajectory(ms.Trajectory(list(made), made.header | {"flows": "own code"}, None), "run.csv")
    assert "# version = 2\n" in Path("run.csv").read_text()
    loaded = ms.load_trajectory("run.csv")
    assert loaded.system is None and loaded.final["Saturn"] == made.final["Saturn"]
    result = cli("resume run.csv --steps 8")
    assert result.status == 2 and "run its script again" in result.err


@pytest.mark.parametrize("backend", ["gmpy2", "mpmath"])
@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_a_stored_run_keeps_its_bytes(cli, path, backend):
    whole = path.read_bytes()
    Path("run.csv").write_bytes(whole[:-20])
    assert cli(f"resume run.csv --backend {backend}").status == 0
    assert Path("run.csv").read_bytes() == whole
