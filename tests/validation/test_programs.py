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
def test_what_is_no_fixed_map_is_measured(run, inputs):
    report = ms.validate(folder(run, inputs))
    assert report.verdict == "measured" and 1e-6 < report.accumulated[-1][1] < 0.1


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
