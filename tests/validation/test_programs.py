"""Real output of MERCURY, Swifter, gala, galpy and pyhamsys, beside inputs of our own writing."""

import os
import shutil
from pathlib import Path

import pytest

import mpsymint as ms
from tests.support.helpers import ROOT
from tests.support.programs import BIG_CARTESIAN, MERCURY, SWIFTER, edited

RUNS = ROOT / "tests/data/runs"
HYBRID = edited({"big.in": BIG_CARTESIAN, "param.in": MERCURY["param.in"]}, "param.in", "mvs", "hybrid")
HYBRID = edited(HYBRID, "param.in", "step = 20", "step = 100")
WHM = edited(SWIFTER, "param.in", "OUT_TYPE", "BIN_OUT bin.dat\nOUT_TYPE")
GIANTS = edited(WHM, "param.in", "DT 20.0", "DT 100.0") | {"tp.in": "0\n"}


def folder(run, inputs):
    shutil.copytree(RUNS / run, "run", dirs_exist_ok=True)
    for name, text in inputs.items():
        Path("run", name).write_text(text)
    return "run"


@pytest.mark.parametrize(
    ("run", "inputs", "said"),
    [
        ("mercury_mvs_elements", MERCURY, "SBAB1:mercury with step 20"),
        ("mercury_hybrid_years", HYBRID, "democratic"),
        ("mercury_hybrid_medium", edited(HYBRID, "param.in", "high", "medium"), "medium output precision"),
        ("swifter_whm_tp", WHM, "Swifter's whm"),
        ("swifter_helio_r4", GIANTS, "Swifter's helio"),
        ("swifter_tu4", GIANTS, "Swifter's tu4"),
    ],
)
def test_a_folder_passes_as_it_is(cli, run, inputs, said):
    found = cli("validate", folder(run, inputs))
    assert found.status == 0 and found.out.startswith("PASS") and said in found.out


def giants(first="JUPITER", second="SATURN", origin="Central", small=""):
    """The inputs of the runs with a retrograde Saturn."""
    inputs = {
        "big.in": f")O+_06\n style = Asteroidal\n epoch = 0\n"
        f" {first} m=9.5d-4\n 5.2 0.048 1.3 274 100.5 20 0 0 0\n"
        f" {second} m=2.9d-4\n 9.55 0.054 152.5 339 113.7 317 0 0 0\n",
        "small.in": f")O+_06\n style = Asteroidal\n{small}",
        "param.in": MERCURY["param.in"],
    }
    return inputs | ({"element.in": f")O+_06\n files = 1\n xv.out\n origin = {origin}\n"} if origin else {})


ORIGINS = [
    ("mercury_barycentric", "Barycentric", ""),
    ("mercury_jacobi_small_body", "Jacobi", " A\n 2.5 0.3 12 40 80 10 0 0 0\n"),
]


@pytest.mark.parametrize(("run", "origin", "small"), ORIGINS)
def test_mercurys_other_origins_pass_whether_named_or_not(run, origin, small):
    report = ms.validate(folder(run, giants(origin=None, small=small)))
    assert report.passed and f"the origin is {origin}" in report.notes[0]
    report = ms.validate(folder(run, giants(origin=origin, small=small)))
    assert report.passed and report.intervals == 5


def without_the_start(run, inputs):
    """Make a folder whose first row cannot show the origin."""
    for path in Path(folder(run, inputs)).glob("*.aei"):
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(lines[:4] + lines[5:]))
    return "run"


@pytest.mark.parametrize(
    ("run", "inputs", "origin"),
    [
        *((run, giants(origin=None, small=small), origin) for run, origin, small in ORIGINS),
        ("mercury_hybrid_years", HYBRID, "Central"),
    ],
)
def test_what_the_rows_conserve_shows_their_origin(run, inputs, origin):
    report = ms.validate(without_the_start(run, inputs))
    assert report.passed and f"conserved only if the origin is {origin}" in report.notes[0]


def test_rows_that_show_no_origin_are_refused_and_do_not_fail():
    inputs = edited(giants(origin=None), "big.in", "2.9d-4", "5.9d-4")
    with pytest.raises(ms.InputError, match=r"do not show their origin.*--frame"):
        ms.validate(without_the_start("mercury_barycentric", inputs), tolerance="1e-9")


@pytest.mark.long
def test_a_pass_shows_the_origin_where_the_invariants_do_not(monkeypatch):
    monkeypatch.setattr("mpsymint.readers.mercury.origins._CONSERVED", ())
    report = ms.validate(without_the_start("mercury_barycentric", giants(origin=None)))
    assert report.passed and "pass if the origin is Barycentric" in report.notes[0]


@pytest.mark.parametrize(("run", "origin", "small"), ORIGINS)
def test_the_stated_frame_gives_the_origin_where_no_file_does(run, origin, small):
    without_the_start(run, giants(origin=None, small=small))
    report = ms.validate("run", frame="jacobi" if origin == "Jacobi" else "inertial")
    assert report.passed and f"the origin is taken as {origin}" in report.notes[0]


@pytest.mark.parametrize(("run", "origin", "small"), ORIGINS)
@pytest.mark.parametrize("form", ["{:.8e}", "{:.11f}"])
def test_other_origins_pass_with_few_digits_and_beside_elements(run, origin, small, form):
    for path in Path(folder(run, giants(origin=origin, small=small))).glob("*.aei"):
        lines = path.read_text().splitlines()
        rows = [
            " ".join([t, "5.2", *(form.format(float(x)) for x in state)])
            for t, *state in map(str.split, lines[4:])
        ]
        path.write_text("\n".join([*lines[:3], lines[3].replace(")", ") a"), *rows, ""]))
    assert ms.validate("run").passed


@pytest.mark.long
@pytest.mark.parametrize(("run", "origin", "small"), ORIGINS)
def test_a_small_fault_shows_about_other_origins(run, origin, small):
    path = min(Path(folder(run, giants(origin=origin, small=small))).glob("*.aei"))
    text = path.read_text()
    x = text.splitlines()[-1].split()[1]
    path.write_text(text.replace(x, f"{float(x) + 1e-11:.18E}"))
    assert ms.validate("run").verdict == "fail"


@pytest.mark.parametrize("sign", "*/.:&_")
def test_signs_that_element6_replaces_in_a_files_name(sign):
    assert ms.validate(folder("mercury_name_with_dot", giants(f"HD1{sign}b", f"HD1{sign}c"))).passed


@pytest.mark.parametrize(
    ("names", "file"), [(("HD1.b", "HD1:b"), "HD1_b"), (("Kepler.11b", "Kepler.11c"), "Kepler_1")]
)
def test_bodies_that_share_a_file_are_refused(names, file):
    Path(folder("mercury_name_with_dot", giants(*names)), "HD1_b.aei").rename(f"run/{file}.aei")
    with pytest.raises(ms.InputError, match=f"'{names[0]}' and '{names[1]}' the same file"):
        ms.validate("run")


def test_the_precision_of_the_rows_is_apart_from_the_arithmetic():
    folder("mercury_hybrid_medium", HYBRID)
    assert ms.validate("run").verdict == "fail"
    report = ms.validate("run/JUPITER.aei", row_digits=9)
    assert report.passed and report.bits == 53


@pytest.mark.long
def test_a_wrong_claim_about_a_folder_fails_with_its_cause():
    folder("mercury_mvs_elements", edited(MERCURY, "param.in", "mvs", "hybrid"))
    assert "SBAB1:mercury, in wisdom-holman coordinates" in ms.validate("run").diagnosis


@pytest.mark.parametrize(
    ("run", "inputs"),
    [
        ("mercury_hybrid_years", edited(HYBRID, "param.in", "hybrid", "bs")),
        ("swifter_tu4", edited(GIANTS, "pl.in", "2.8253", "2.8254")),
    ],
)
@pytest.mark.long
def test_what_is_no_fixed_map_is_measured(run, inputs):
    report = ms.validate(folder(run, inputs))
    assert report.verdict == "measured" and 1e-6 < report.accumulated[-1][1] < 0.1


def test_one_note_says_that_a_body_ends_early():
    path = Path(folder("mercury_mvs_elements", MERCURY), "COMET.aei")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:7]))
    report = ms.validate("run")
    assert report.passed and sum("only the first 3 rows" in note for note in report.notes) == 1


def test_output_that_is_cut_is_read_as_far_as_it_goes():
    os.truncate(Path(folder("swifter_whm_tp", WHM), "bin.dat"), 1000)
    report = ms.validate("run/bin.dat")
    assert report.passed and report.intervals == 3 and "After frame 4" in report.notes[0]


@pytest.mark.parametrize(
    ("run", "inputs", "message"),
    [
        (
            "mercury_hybrid_years",
            edited(HYBRID, "param.in", "step = 100", "step = 70"),
            "no multiple of the step",
        ),
        ("mercury_hybrid_years", MERCURY, "no .aei file for INNER"),
        (
            "mercury_hybrid_years",
            HYBRID | {"SATURN.aei": "\n SATURN\n\n Time (years) a e i\n 0 9 0 1\n"},
            "x25e",
        ),
        ("swifter_tu4", WHM, "not of the 4 bodies"),
        ("swifter_tu4", edited(GIANTS, "param.in", "DT 100.0", "DT 70.0"), "not whole steps"),
        ("swifter_tu4", GIANTS | {"bin.dat": ""}, "cut short"),
    ],
)
def test_folders_that_cannot_be_judged(run, inputs, message):
    with pytest.raises(ms.InputError, match=message):
        ms.validate(folder(run, inputs))


KEPLER = ms.NBody([ms.Body("c", 1), ms.Body("p", 0, x=1, vx="0.1", vy="1.1", vz="0.1")])
IN_A_POTENTIAL = {"step": "0.1", "coordinates": "cartesian", "frame": "heliocentric"}


@pytest.mark.parametrize(
    ("name", "system", "scheme", "options"),
    [
        ("gala_ruth4_w.npy", KEPLER, "forest-ruth-aba", IN_A_POTENTIAL | {"every": 1}),
        ("galpy_symplec6_c.txt", KEPLER, "yoshida6", IN_A_POTENTIAL),
        ("ph_Verlet_y.npy", ms.Pendulum("0.25"), "leapfrog", {"step": "5/11", "every": 11}),
        ("ph_BM6.txt", ms.Pendulum("0.25"), "BM6", {"step": "5/11"}),
    ],
)
def test_python_codes(name, system, scheme, options):
    assert ms.validate(RUNS / name, system, scheme, **options)
