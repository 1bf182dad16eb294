from pathlib import Path

import numpy as np
import pytest

import mpsymint as ms
from mpsymint.readers.tables import trajectory_table
from tests.support import peers
from tests.support.fast_code import FastCode
from tests.support.helpers import AXES

NAMES = ("Sun", "Jupiter", "Saturn")
STATES = FastCode(ms.load_system("sun-jupiter-saturn"), "SABA2").run(200, 3, 5).tolist()


def long_rows(label=NAMES.__getitem__, number=repr, order=(0, 1, 2)):
    return [
        [str(1000 * k), label(b), *map(number, state[b])] for k, state in enumerate(STATES) for b in order
    ]


def wide_rows():
    return [[str(1000 * k), *(repr(x) for body in state for x in body)] for k, state in enumerate(STATES)]


def text(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


HEADER = ["t", "body", *AXES]
LAYOUTS = {
    "a row per body": text([HEADER, *long_rows()]),
    "bodies in another order": text([HEADER, *long_rows(order=(2, 0, 1))]),
    "one body after another": text([HEADER, *sorted(long_rows(), key=lambda row: row[1])]),
    "numbered from 1": text([["Time", "ID", *AXES], *long_rows(lambda b: str(b + 1))], "\t"),
    "no body column": text([row[:1] + row[2:] for row in [HEADER, *long_rows()]], " "),
    "no first state": text([HEADER, *long_rows()[3:]]),
    "the last state only": text([HEADER, *long_rows()[-3:]]),
    "fortran": text(long_rows(str, lambda x: f"{x:25.16E}".replace("E", "D")), " "),
    "fixed point": text([HEADER, *long_rows(number=lambda x: f"{x:.20f}")]),
    "hexadecimal": text([HEADER, *long_rows(number=float.hex)]),
    "decimal commas": text([HEADER, *long_rows()], ";").replace(".", ","),
    "wide, numbered": text([["t", *(f"{a}{b}" for b in range(3) for a in AXES)], *wide_rows()]),
    "wide, named": text([["t", *(f"{b}_{a}" for b in NAMES for a in AXES)], *wide_rows()]),
    "wide, names repeated": text([["t", *AXES * 3], *wide_rows()]),
    "wide, no header": text(wide_rows(), "  "),
    "step numbers": text([["step", "body", *AXES], *([str(int(r[0]) // 200), *r[1:]] for r in long_rows())]),
    "an extra column": text([[*HEADER, "energy"], *([*row, "-1.0"] for row in long_rows())]),
}


def judged(content, **options):
    Path("out.txt").write_text(content)
    return ms.validate("out.txt", ms.load_system("sun-jupiter-saturn"), "SABA2", step=200, **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_trajectories_as_people_write_them(layout):
    report = judged(LAYOUTS[layout])
    assert report.passed and report.bits == 53 and report.checks[-1].t == 3000
    ignored = "These columns are ignored, and so are not checked: 'energy'."
    assert report.notes == ((ignored,) if layout == "an extra column" else ())


def test_columns_that_must_be_named():
    swapped = text([[r[0], *r[5:], "7", *r[2:5]] for r in long_rows()])
    with pytest.raises(ms.InputError, match=r"line 1: .*--columns"):
        judged(swapped)
    report = judged(swapped, columns="t,vx,vy,vz,_,x,y,z")
    assert report.passed and not report.notes


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "saved", [str.encode, lambda text: text.replace("\n", "\r\n\r\n# more\r\n").encode("utf-16")]
)
@pytest.mark.long
def test_a_long_file_reads_like_a_short_one(layout, saved, monkeypatch):
    Path("out.txt").write_bytes(saved(LAYOUTS[layout]))
    planets, reports = ms.load_system("sun-jupiter-saturn"), []
    for length in (2**20, 200):
        monkeypatch.setattr(trajectory_table, "LONG_BYTES", length)
        reports.append(ms.validate("out.txt", planets, "SABA2", step=200).to_json())
    assert reports[0] == reports[1]


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (lambda x: repr(x * (1 + 1e-9)), "corrupted row, at line 5001"),
        (lambda x: "nan", "line 5001: x is"),
        (lambda x: "", "line 5001: x is empty"),
    ],
)
def test_every_row_of_a_long_file_is_looked_at(planets, fault, said, cli):
    sim, lines = peers.simulation(planets, 50, "whfast"), [",".join(["t", *AXES * 3])]
    for k in range(6000):
        first, *others = peers.state_of(sim).ravel().tolist()
        lines.append(",".join([str(50 * k), (fault if k == 4999 else repr)(first), *map(repr, others)]))
        sim.steps(1)
    Path("long.csv").write_text("\n".join(lines))
    found = cli("validate long.csv --system sun-jupiter-saturn --scheme SABA1 --step 50 --max-steps 40")
    assert said in found.out + found.err


def test_arrays_that_are_saved_one_after_another(planets):
    rows = np.array(wide_rows(), dtype=float)
    for parts, outcome in (([rows[:2], rows[2], rows[3]], 3), ([rows, rows.T], "same columns")):
        with open("out.npy", "wb") as file:
            for part in parts:
                np.save(file, part)
        if outcome == 3:
            assert ms.validate("out.npy", planets, "SABA2", step=200).intervals == 3
        else:
            with pytest.raises(ms.InputError, match=outcome):
                ms.validate("out.npy", planets, "SABA2", step=200)


def test_times_along_the_last_axis(planets):
    states = np.array(STATES)
    for turned in (states.reshape(4, 18).T, states.transpose(2, 0, 1)):
        assert ms.validate(turned, planets, "SABA2", step=200, every=5)
    assert judged(text(zip(*wide_rows()), " "))


def test_npy(planets):
    np.save("out.npy", np.array(wide_rows(), dtype=float))
    assert ms.validate("out.npy", planets, "SABA2", step=200)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (long_rows()[:-1], "'Saturn' is in 3 of the rows"),
        (long_rows()[:3], "only the start"),
        (
            [*long_rows()[:-1], ["3000", "Saturn", *long_rows()[-2][2:]]],
            "line 11: two bodies are at the same place",
        ),
        (long_rows(order=(1, 2)), "--frame"),
        (long_rows(order=(0,)), "1 bodies"),
        (long_rows() + long_rows()[3:6], "line 14: t goes from 3000 to 1000"),
        ([*long_rows()[:-1], ["3000", "Saturn", *["NaN"] * 6]], "line 13: x is 'NaN'"),
    ],
)
def test_files_that_cannot_be_judged(rows, message):
    with pytest.raises(ms.InputError, match=message):
        judged(text([HEADER, *rows]))
