"""These run on REBOUND 4 too."""

import os
from pathlib import Path

import numpy as np
import pytest
import rebound

import mpsymint as ms
from mpsymint.readers.rebound import archive as reader
from tests.support import peers
from tests.support.helpers import ROOT
from tests.support.programs import rebx_file

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
TWO = ms.NBody(
    [ms.Body("star", 1), ms.Body("b", "0.001", a=1, e="0.05"), ms.Body("c", "0.0003", a=2, M=2, inc="0.1")]
)
UNSAFE = {"safe_mode": 0}
KEPT = {"safe_mode": 0, "keep_unsynchronized": 1}


def in_memory(path="archive.bin"):
    """With its file gone it is read in this process, which saves the tests the start of another."""
    opened = rebound.Simulationarchive(path)
    os.remove(path)
    return opened


def judged(sim, rows=4, every=10, **options):
    return ms.validate(in_memory(peers.archive(sim, rows, every)), **options)


@pytest.mark.parametrize(
    ("integrator", "settings", "scheme"),
    [
        ("saba", {"type": "1"}, "SABA1"),
        ("saba", {"type": "4", **UNSAFE}, "SABA4"),
        ("saba", {"type": "2", **KEPT}, "SABA2"),
        ("saba", {"type": "CM_3"}, "SABAC3"),
        ("saba", {"type": "CL_4", **UNSAFE}, "SABACL4"),
        ("saba", {}, "ABA1064"),
        ("saba", {"type": "H_8_6_4"}, "ABAH864"),
        ("whfast", UNSAFE, "SABA1"),
        ("whfast", {"corrector": 11, **UNSAFE}, "SABA1:c11"),
        ("whfast", {"corrector": 17, **KEPT}, "SABA1:c17"),
        ("whfast", {"corrector": 3, "corrector2": 1}, "SABA1:c3:cc:safe"),
        ("whfast", {"corrector": 3, "corrector2": 1, **UNSAFE}, "SABA1:c3:cc"),
        ("whfast", {"corrector": 3, "corrector2": 1, **KEPT}, "SABA1:c3:cc"),
        (
            "whfast",
            {"kernel": "LAZY", "corrector": 7},
            "lazy-kick-4:c7" if peers.VERSION_4 else "lazy-kick:c7",
        ),
        ("whfast", {"kernel": "MODIFIEDKICK", **UNSAFE}, "modified-kick"),
        ("whfast", {"kernel": "COMPOSITION", **UNSAFE}, "composition-kernel"),
        ("whfast", {"coordinates": "DEMOCRATICHELIOCENTRIC"}, "SABA1"),
        ("whfast", {"coordinates": "WHDS"}, "SABA1"),
        ("whfast", {"coordinates": "BARYCENTRIC"}, "SABA1"),
        ("mercurius", {}, "SBAB1"),
        ("trace", {}, "SBAB1"),
        ("leapfrog", {"order": 4}, "forest-ruth-aba"),
        ("leapfrog", {"order": 6}, "leapfrog6"),
        ("leapfrog", {"order": 8}, "leapfrog8"),
    ],
)
def test_archives_pass_with_their_own_scheme_and_step(planets, integrator, settings, scheme):
    report = judged(peers.simulation(planets, 123.4, integrator, **settings))
    assert report.passed and report.claim.startswith(f"{scheme} with step 123.4")


@pytest.mark.long
def lone_planet_in_barycentric_coordinates():
    system = ms.NBody([ms.Body("star", 1), ms.Body("b", "0.001", a=1, e="0.05")])
    return peers.simulation(system, 0.05, "whfast", coordinates="BARYCENTRIC")


def test_round_off_in_the_central_mass_is_no_change():
    sim = lone_planet_in_barycentric_coordinates()
    assert judged(sim).passed and sim.particles[0].m != 1


@pytest.mark.parametrize("body", [0, 1])
def test_a_mass_that_really_changes_is_refused(body):
    sim = lone_planet_in_barycentric_coordinates()
    peers.archive(sim, 2, 10)
    sim.particles[body].m *= 1 + 1e-14
    sim.steps(10)
    sim.save_to_file("archive.bin")
    with pytest.raises(ms.InputError, match="snapshot 3: a mass changes"):
        ms.validate(in_memory())


def test_the_older_name_of_synchronize(planets, monkeypatch):
    path = peers.archive(peers.simulation(planets, 123.4, "whfast", **UNSAFE), 4, 10)
    if hasattr(rebound.Simulation, "synchronize"):
        kind = rebound.Simulation
        monkeypatch.setattr(kind, "integrator_synchronize", kind.synchronize, raising=False)
        monkeypatch.delattr(kind, "synchronize")
    assert ms.validate(in_memory(path)).passed


def test_a_clock_that_is_not_zero_is_reported(planets):
    sim = peers.simulation(planets, 1.0)
    assert not ms.load_system(sim).reading.assumed
    sim.t = 10.5
    for source in (sim, in_memory(peers.archive(sim.copy(), 1, 1))):
        with pytest.warns(ms.MpsymintWarning, match="t = 0 here is REBOUND's t = 10.5"):
            assert "10.5" in ms.load_system(source).reading.assumed[-1]


def test_massless_bodies(planets, cli):
    sim = peers.simulation(planets, 300, type="CM_4")
    sim.add(a=14, e=0.3, inc=0.2)
    sim.add(a=25, e=0.6, M=1)
    assert cli("validate", peers.archive(sim, 5, 5, "c.bin")).status == 0
    os.rename("c.bin", "côté.bin")
    assert "the scheme is SABAC4" in cli("validate côté.bin --scheme SABA4").out


@pytest.mark.parametrize("integrator", ["whfast", "saba", "leapfrog", "mercurius"])
@pytest.mark.parametrize("kind", [0, 1])
def test_a_test_particle_with_mass(planets, integrator, kind):
    sim = peers.simulation(planets, 50, integrator)
    sim.add(m=1e-5, a=20, e=0.1)
    sim.N_active, sim.testparticle_type = 3, kind
    if (integrator, kind) == ("saba", 0):
        with pytest.raises(ms.InputError, match="N_active under saba"):
            judged(sim)
    else:
        assert judged(sim)


def test_chaos_does_not_condemn_a_right_code():
    packed = [ms.Body(str(k), "0.002", a=a, e="0.05", M=2 * k) for k, a in enumerate(["1", "1.28", "1.65"])]
    report = judged(
        peers.simulation(ms.NBody([ms.Body("star", 1), *packed]), 0.2, type="2"), 50, 60, executor=1
    )
    assert report.passed and report.accumulated[-1][1] > 1e-3


def test_steps_shortened_to_land_on_output_times(planets):
    sim = peers.simulation(planets, 0.1 * 997, type="3")
    sim.move_to_com()
    for t in (0, 1000, 2345.6, 2345.6 + 10 * sim.dt):
        sim.integrate(t)
        sim.save_to_file("archive.bin")
    report = ms.validate(rebound.Simulationarchive("archive.bin"))
    assert report.passed and "exact_finish_time" in " ".join(report.notes)


@pytest.mark.parametrize("settings", [{}, {"corrector": 11, **UNSAFE}])
@pytest.mark.parametrize(
    ("ends", "verdict"),
    [
        ([30], "pass"),
        ([4, 8.5, 13], "pass"),
        (np.arange(1, 14), "pass"),
        (np.linspace(0, 12.3, 40), "pass"),
        (np.geomspace(0.1, 7, 20), "inconclusive"),
    ],
)
@pytest.mark.long
def test_calls_that_end_between_automatic_snapshots(ends, verdict, settings):
    sim = peers.simulation(TWO, 0.03, "whfast", **settings)
    sim.save_to_file("archive.bin", step=100)
    for t in ends:
        sim.integrate(t)
    sim.save_to_file("archive.bin")
    # With a corrector the steps hardly matter.
    assert ms.validate(in_memory()).verdict in (verdict, "pass" if settings else verdict)


@pytest.mark.parametrize(
    ("integrator", "settings"),
    [("mercurius", UNSAFE), ("whfast", {"corrector": 5, "corrector2": 1, **UNSAFE})],
)
def test_snapshots_that_are_not_synchronized(planets, integrator, settings):
    sim = peers.simulation(planets, 123.4, integrator, **settings)
    sim.save_to_file("archive.bin", step=10)
    sim.integrate(5000)
    assert ms.validate(in_memory())


def test_a_step_that_changes():
    sim = peers.simulation(TWO, 0.03, "whfast")
    sim.save_to_file("archive.bin", step=20)
    for step, steps in ((0.03, 40), (0.02, 27), (0.05, 40)):
        sim.dt = step
        sim.integrate(sim.t + (steps - 0.5) * sim.dt, exact_finish_time=0)
    assert ms.validate(in_memory())


@pytest.mark.long
def test_hidden_short_steps_do_not_excuse_a_fault():
    sim = peers.simulation(TWO, 0.03, "whfast")
    sim.save_to_file("archive.bin", step=100)
    for t in range(1, 10):
        sim.integrate(t)
        sim.particles[1].vx += 1e-3
    assert ms.validate(in_memory()).verdict == "fail"


@pytest.mark.long
def test_the_default_integrator_is_measured(planets, cli):
    sim = peers.simulation(planets, 10, "ias15")
    for t in range(0, 5000, 1000):
        sim.integrate(t)
        sim.save_to_file("archive.bin")
    found = cli("validate archive.bin")
    assert found.status == 0 and found.out.startswith(("MEASURED: 14 digits", "MEASURED: 15 digits"))
    assert "follow the true flow" in ms.validate(in_memory(), scheme="SABA1", step=100).diagnosis


@pytest.mark.parametrize("integrator", ["mercurius", "trace"])
def test_a_hybrid_is_checked_between_encounters_and_measured_through_them(integrator):
    close = ms.NBody([ms.Body("star", 1), ms.Body("b", "1e-4", a=1), ms.Body("c", "1e-4", a="1.1", M="0.6")])
    report = judged(peers.simulation(close, 0.02, integrator), 8, 60)
    assert report.verdict == "measured" and "In the other intervals, this is SBAB1" in " ".join(report.notes)


def push(pointer):
    pointer.contents.particles[1].vx += 1e-9


@pytest.mark.filterwarnings("ignore:the clock starts again")
@pytest.mark.long
def test_callbacks(planets):
    sims = {name: peers.simulation(planets, 100, "whfast") for name in ("heartbeat", "pre", "post")}
    sims["heartbeat"].heartbeat = lambda pointer: None
    sims["pre"].pre_timestep_modifications = sims["post"].post_timestep_modifications = push
    assert judged(sims["heartbeat"])
    assert judged(sims["pre"]).diagnosis.startswith("none of the common mistakes")
    with pytest.raises(ms.InputError, match="had a callback"):
        judged(sims["post"])
    with pytest.raises(ms.InputError, match="post_timestep_modifications"):
        ms.load_system(sims["post"])
    with pytest.warns(ms.MpsymintWarning, match="callback"):
        ms.load_system(peers.archive(sims["heartbeat"], 1, 1))


@pytest.mark.parametrize(
    ("name", "value", "named"), [("softening", 1e-9, "softening"), ("N_ghost_x", 1, "ghost boxes")]
)
def test_what_is_not_modelled_is_refused_by_name_unless_a_scheme_is_given(planets, name, value, named):
    sim = peers.simulation(planets, 100, "whfast")
    peers.archive(sim, 2, 5)
    setattr(sim, name, value)
    sim.save_to_file("archive.bin")
    opened = in_memory()
    with pytest.raises(ms.InputError, match=named):
        ms.validate(opened)
    assert ms.validate(opened, scheme="SABA1")


@pytest.mark.filterwarnings("ignore:the clock starts again")
def test_a_live_simulation_keeps_its_edits(planets):
    sim = peers.simulation(planets, 100, **KEPT)
    assert list(ms.load_system(sim).initial(64)) == list(peers.state_of(sim).flat)
    sim.integrate(1000, exact_finish_time=0)
    sim.particles[1].x = 7
    assert list(ms.load_system(sim).initial(64)) == list(peers.state_of(sim).flat)


@pytest.mark.parametrize("path", sorted((ROOT / "tests/data/rebound").iterdir()), ids=lambda path: path.name)
def test_an_archive_of_another_version_gets_its_name(path):
    version = path.stem.partition("_")[2]
    if version[:3] == rebound.__version__[:3]:
        assert ms.validate(path)
    else:
        with pytest.raises(ms.InputError, match=f"written by REBOUND {version}, and"):
            ms.validate(path)


@pytest.mark.parametrize("size", [40, 70, 900])
def test_an_archive_that_is_cut(planets, size):
    os.truncate(peers.archive(peers.simulation(planets, 100), 2, 2), size)
    for call in (ms.validate, ms.load_system):
        with pytest.raises(ms.InputError, match="save it again"):
            call("archive.bin")


def test_a_reader_that_hangs_is_ended(planets, monkeypatch):
    hang = "import {0} as a, ctypes; a._allow(0.1); ctypes.PyDLL(None).sleep(100)"
    monkeypatch.setattr(reader, "_CHILD", hang)
    with pytest.raises(ms.InputError, match="crashes or hangs"):
        ms.validate(peers.archive(peers.simulation(planets, 100), 2, 2))


def test_a_test_particle_whose_reaction_is_lost_in_round_off_passes():
    sim = peers.simulation(TWO, 0.05, "whfast")
    sim.N_active, sim.particles[2].m = 2, 1e-25

    def spring(pointer):
        star, *others = pointer.contents.particles
        for body in others:
            for axis in "xyz":
                pull = -(getattr(body, axis) - getattr(star, axis)) / 1024
                setattr(body, f"a{axis}", getattr(body, f"a{axis}") + pull)
                setattr(star, f"a{axis}", getattr(star, f"a{axis}") - body.m / star.m * pull)

    sim.additional_forces = spring
    central = {"Acentral": -1 / 1024, "gammacentral": 1.0}
    Path("rebx.bin").write_bytes(rebx_file({"central_force": {}}, [central, {}, {}]))
    report = judged(sim, rebx="rebx.bin")
    assert report.passed and any("leaves out the reaction" in note for note in report.notes)
