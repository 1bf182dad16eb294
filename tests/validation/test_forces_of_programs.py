"""Real runs of MERCURY, Swifter and REBOUNDx with exaggerated forces, beside inputs of our own writing."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mpsymint as ms
from mpsymint.readers.rebound.effects import effects_in
from tests.support import peers
from tests.support.helpers import AXES, ROOT
from tests.support.programs import AT_REST, MERCURY_PARAM, rebx_file

RUNS = ROOT / "tests/data/runs/forces"
B = "-0.00464010547437 0.343789773436 0.109209534524\n-0.0295848178349 -0.00136334871191 0.00495425884207\n"
C = "-0.666649938659 -0.634461157207 0.640367637041\n0.0119266414065 -0.0107937376788 0.000421654790127\n"
SWIFTER = {
    "pl.in": f"3\n1 0.000295912208286\n{AT_REST}2 2.95912208286e-07\n{B}3 8.87736624857e-08\n{C}",
    "param.in": "PL_IN pl.in\nDT 4\nISTEP_OUT 10\nBIN_OUT bin.dat\nOUT_TYPE REAL8\nJ2 1e-5\nJ4 -3e-8\n",
}
FLATTENED = {"J2 = 0": "J2 = 1d-3", "J4 = 0": "J4 = -3d-4"}


def mercury(changes):
    param = MERCURY_PARAM
    for old, new in ({"step = 20": "step = 4", "radius = 0.005": "radius = 0.1"} | changes).items():
        param = param.replace(old, new)
    big = f")O+_06\nstyle = Cartesian\nepoch = 0\nB m=1d-3\n{B}0 0 0\nC m=3d-4\n{C}0 0 0\n"
    return {"big.in": big, "param.in": param}


def folder(run, inputs):
    shutil.copytree(RUNS / run, "run")
    for name, text in inputs.items():
        Path("run", name).write_text(text)
    return "run"


def archive(run):
    if pytest.importorskip("rebound").__version__.startswith("4"):
        pytest.skip("these archives are REBOUND 5's")
    return RUNS / f"reboundx-{run}/archive.bin"


@pytest.mark.parametrize(("run", "inputs"), [("mercury-mvs", mercury(FLATTENED)), ("swifter-whm", SWIFTER)])
def test_right_runs_with_oblateness_pass(run, inputs):
    assert ms.validate(folder(run, inputs)).verdict == "pass"


def test_mercurys_relativity_does_nothing():
    report = ms.validate(folder("mercury-relativity", mercury({"relativity = no": "relativity = yes"})))
    assert report.verdict == "pass" and any("does nothing in MERCURY" in note for note in report.notes)
    with pytest.warns(ms.MpsymintWarning, match="line 15: .*does nothing in MERCURY"):
        assert not ms.load_system("run").forces


@pytest.mark.parametrize(
    ("run", "inputs"),
    [("mercury-hybrid", mercury(FLATTENED | {"mvs": "hybrid"})), ("swifter-helio", SWIFTER)],
)
def test_the_reaction_that_is_counted_twice_is_named(run, inputs):
    report = ms.validate(folder(run, inputs))
    assert report.verdict == "fail" and "counted twice: each barycentric" in report.diagnosis
    assert "; or" not in report.diagnosis and "order" not in report.diagnosis


@pytest.mark.parametrize("run", ["gr-potential", "harmonics", "trace"])
def test_reboundx_passes(run):
    report = ms.validate(archive(run))
    assert report.verdict == "pass" and len(report.checks) == 10
    assert any("K J D J K" in note for note in report.notes) == (run == "trace")


@pytest.mark.long
def test_rebounds_corrector_lacks_the_derivative_of_the_force():
    report = ms.validate(archive("saba-cm4"))
    assert report.verdict == "fail" and "lacks the extra forces' own derivative" in report.diagnosis


def test_a_force_that_depends_on_velocity_is_refused_without_its_file():
    for read in (ms.validate, ms.load_system):
        with pytest.raises(ms.InputError, match=r"depend on velocity, and no rebx\.bin"):
            read(shutil.copy(archive("gr"), "alone.bin"))


@pytest.mark.long
def test_the_file_of_forces_may_be_elsewhere(cli):
    shutil.copy(path := archive("gr-potential"), "alone.bin")
    assert cli("validate alone.bin --rebx", path.with_name("rebx.bin")).out.startswith("PASS")
    assert ms.load_system(path).forces == (ms.Relativity(c=100),)
    assert ms.validate("alone.bin", ms.load_system(path)).verdict == "pass"
    with pytest.warns(ms.MpsymintWarning, match=r"No rebx\.bin"):
        ms.load_system("alone.bin")
    with pytest.raises(ms.InputError, match="REBOUND archive only"):
        ms.validate(folder("swifter-whm", SWIFTER), rebx=path.with_name("rebx.bin"))


@pytest.mark.long
@pytest.mark.parametrize(
    ("run", "fit"), [("gr-potential", "c = 100"), ("trace", r"J2 R\^2 = 1e-05.*J4 R\^4 = -3e-08")]
)
def test_an_archive_without_its_file_of_forces_says_so(run, fit):
    with pytest.raises(ms.InputError, match=rf"no rebx\.bin is beside it.*{fit}"):
        ms.validate(shutil.copy(archive(run), "alone.bin"))


@pytest.mark.parametrize("gamma", [-1.0, -2.5])
def test_a_central_force_in_rebound(planets, gamma):
    def push(pointer):
        star, *others = pointer.contents.particles
        for body in others:
            apart = [getattr(body, x) - getattr(star, x) for x in "xyz"]
            size = 1e-9 * sum(x * x for x in apart) ** ((gamma - 1) / 2)
            for a, x in zip(("ax", "ay", "az"), apart):
                setattr(body, a, getattr(body, a) + size * x)
                setattr(star, a, getattr(star, a) - body.m / star.m * size * x)

    sim = peers.simulation(planets, 100, "whfast")
    sim.additional_forces = push
    Path("rebx.bin").write_bytes(
        rebx_file({"central_force": {}}, [{"Acentral": 1e-9, "gammacentral": gamma}])
    )
    assert ms.validate(peers.archive(sim, 3, 5)).verdict == "pass"


def test_a_stray_file_of_forces_is_not_read_for_a_run_that_had_none(planets):
    Path("rebx.bin").write_bytes(rebx_file({"gr_potential": {"c": 100.0}}, [{}]))
    report = ms.validate(peers.archive(peers.simulation(planets, 100, "whfast"), 3, 5))
    assert report.verdict == "pass" and "rebx.bin is not read" in report.notes[0]


def test_a_real_run_of_reboundx_4_3_is_flattened_along_z_whatever_its_omega():
    run = RUNS / "reboundx-4.3-axis"
    start = np.loadtxt(run / "states.csv", delimiter=",", skiprows=1)[:3].tolist()
    bodies = [
        ms.Body(str(k), m.hex(), **dict(zip(AXES, map(float.hex, state))))
        for k, (_, m, *state) in enumerate(start)
    ]
    system = ms.NBody(bodies, forces=effects_in(run / "rebx.bin").forces)
    assert ms.validate(run / "states.csv", system, "SABA1", step="0.05").passed


@pytest.mark.long
def test_the_reaction_of_a_heavy_test_particle_is_refused_by_name():
    path = archive("heavy-test-particle")
    with pytest.raises(ms.InputError, match=r"reaction .* from test particles that have a mass"):
        ms.validate(path)
    with pytest.warns(ms.MpsymintWarning) as warned:
        ms.load_system(path)
    assert any("ignoring the reaction" in str(each.message) for each in warned)
