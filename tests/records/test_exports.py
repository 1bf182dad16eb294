"""NumPy arrays and tables of orbital elements, which take a run to other programs."""

import csv
from pathlib import Path

import numpy as np
import pytest

import mpsymint as ms

METHOD = "--scheme SABA2 --step 100"
RUN = f"run sun-jupiter-saturn {METHOD} --steps 5 --every 2 --bits 80"


def table(path):
    lines = Path(path).read_text().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def test_an_array_holds_the_states_and_validates(cli, planets):
    assert cli(f"{RUN} -o run.npy").status == 0
    run = ms.integrate(planets, "SABA2", step=100, steps=5, every=2, bits=80)
    assert np.array_equal(np.load("run.npy"), np.c_[[0, 200, 400, 500], run.to_numpy().reshape(4, 18)])
    ms.save_trajectory(run, "saved.NPY")
    assert Path("saved.NPY").read_bytes() == Path("run.npy").read_bytes()
    assert cli(f"validate run.npy --system sun-jupiter-saturn {METHOD}").out.startswith("PASS")
    assert "numpy.load" in cli("resume run.npy").err
    assert "--force" in cli(f"{RUN} -o run.npy").err


def test_a_number_beyond_doubles_is_reported():
    run = ms.true_flow(ms.ODE({"x": "0"}, {"x": "1e400"}), until=0, digits=3)
    with pytest.warns(ms.MpsymintWarning, match="too large for a double"):
        ms.save_trajectory(run, "run.npy")
    assert np.load("run.npy").tolist() == [[0, np.inf]]


def test_an_interrupt_leaves_the_rows_so_far(cli, midway):
    def interrupt():
        raise KeyboardInterrupt

    midway(interrupt)
    result = cli(f"run sun-jupiter-saturn {METHOD} --steps 900 --every 1 --bits 53 -o run.npy")
    times = np.load("run.npy")[:, 0]
    assert result.status == 1 and f"only the first {len(times)} " in result.err
    assert len(times) > 2 and np.array_equal(times, 100 * np.arange(len(times)))


@pytest.mark.parametrize(("name", "words"), [("run.png", "use --plot"), ("run.h5", "will hold CSV text")])
def test_a_misleading_name_gets_a_warning(cli, name, words):
    result = cli(f"{RUN} -o {name}")
    assert result.status == 0 and words in result.err
    assert len(ms.load_trajectory(name)) == 4


def test_the_elements_in_files_are_rebounds(cli):
    cli(f"{RUN} -o run.csv --elements-output elements.csv")
    cli("resume run.csv --elements-output again.csv")
    cli("resume run.csv --elements-output elements.npy")
    assert Path("elements.csv").read_text().startswith("# format = mpsymint elements\n# version = 2\n")
    assert Path("again.csv").read_bytes() == Path("elements.csv").read_bytes()
    keys, rows = ("a", "e", "inc", "Omega", "omega", "M"), table("elements.csv")
    assert [(row["t"], row["body"]) for row in rows[-2:]] == [("500", "Jupiter"), ("500", "Saturn")]
    six = [float(row[key]) for row in rows[-2:] for key in keys]
    assert np.load("elements.npy")[-1].tolist() == [500, *six]
    assert list(rows[0]) == ["t", "body", *keys, "pomega", "lambda", "P"]
    ours = [float(row[key]) for row in rows[-2:] for key in (*keys, "pomega", "lambda")]
    orbits = ms.load_trajectory("run.csv").to_rebound().orbits()
    theirs = [getattr(orbit, key) for orbit in orbits for key in (*keys, "pomega", "l")]
    assert [float(row["P"]) for row in rows[-2:]] == pytest.approx([orbit.P for orbit in orbits], rel=1e-13)
    assert np.exp(1j * np.array(ours)) == pytest.approx(np.exp(1j * np.array(theirs)), abs=1e-12)


def test_elements_leave_the_trajectory_file_as_it_was(cli):
    cli(f"{RUN} -o plain.csv")
    cli(f"{RUN} -o run.csv --elements heliocentric --angles degrees --elements-output elements.csv")
    assert Path("run.csv").read_bytes() == Path("plain.csv").read_bytes()
    assert "# version = 1\n# status = complete\n# kind = exact map\n" in Path("run.csv").read_text()
    assert "exact map" not in Path("elements.csv").read_text()


def test_a_run_that_stops_still_writes_its_elements(cli):
    Path("fall.csv").write_text("name,m,x,y,vx,vy\nstar,1,0,0,0,0\n=stone,0,1,0,0,0\n")
    result = cli("truth fall.csv --until 2 --digits 3 --max-digits 9 --elements-output elements.csv")
    assert result.status == 1 and "without elements" in result.err
    assert "# status = stopped" in Path("elements.csv").read_text()
    assert {(row["body"], row["a"]) for row in table("elements.csv")} == {("'=stone", "")}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{RUN} -o a.csv --elements-output ./a.csv", "the same file"),
        (f"{RUN} -o a.csv --elements-output no/b.csv", "folder must exist"),
        (f"{RUN} -o no/a.csv --elements-output b.csv", "folder must exist"),
        (f"{RUN} --angles degrees", "add --elements"),
        ("truth pendulum --until 1 --digits 3 --elements-output b.csv", "N bodies only"),
    ],
)
def test_a_refused_run_leaves_no_file(cli, line, words):
    result = cli(line)
    assert result.status == 2 and words in result.err
    assert not list(Path().iterdir())
