"""Bodies that part from the map, long intervals, limits on work, and causes that are named only if tested."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

import mpsymint as ms
from mpsymint.validation.verdict import judge
from tests.support import peers
from tests.support.fast_code import FastCode
from tests.support.helpers import ROOT

RUNS = ROOT / "tests/data/runs"
STEP, STEPS = 0.125, 8000
TRIO = ms.NBody(
    [
        ms.Body("star", 1),
        ms.Body("b", "1e-6", a=1, e="0.2", inc="0.1"),
        ms.Body("c", "1e-5", a=3, e="0.05", M=2),
    ]
)


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(judge, "SEARCH_WORK", 0)


def with_dust(system):
    return ms.NBody([*system.bodies, ms.Body("dust", 0, a=7, e="0.1", M=1)])


def rows_of(sim, rows, every):
    return np.array([peers.state_of(sim)] + [sim.steps(every) or peers.state_of(sim) for _ in range(rows)])


def swifter_folder(source, step):
    shutil.copytree(source, "run")
    settings = f"T0 0\nDT {step}\nPL_IN pl.in\nTP_IN tp.in\nBIN_OUT bin.dat\nOUT_TYPE REAL8\nOUT_FORM XV\n"
    Path("run/param.in").write_text(settings)
    return "run"


def test_a_test_particle_that_leaves_swifters_map_fails(cli, no_search):
    found = cli(f"validate {swifter_folder(RUNS / 'swifter_stray_particle', 4)}")
    assert found.status == 1 and "democratic" in found.out
    assert found.out.startswith("FAIL") and "'2', '3', but not by '4'" in found.out


def test_the_bodies_that_follow_the_map_are_named(no_search):
    system = with_dust(TRIO)
    states = rows_of(peers.simulation(system, STEP, "whfast"), 4, 5)
    states[1:, 3, 0] += 1e-8 * np.array([1, -2, 3, 1])
    report = ms.validate(states, system, "SABA1", step=STEP, every=5)
    assert report.verdict == "fail" and report.summary.endswith("'b', 'c', but not by 'dust'")


def test_a_body_for_which_the_map_is_exact_does_not_count_as_following_it(no_search):
    system = with_dust(ms.NBody(TRIO.bodies[:2]))
    fine = rows_of(peers.simulation(system, STEP / 2, "whfast"), 3, 10)
    report = ms.validate(fine, system, "SABA1", step=STEP, every=5)
    assert report.verdict == "fail" and "followed" not in report.summary


@pytest.mark.long
def test_a_wrong_frame_does_not_hide_a_second_fault():
    folder = RUNS / "heliocentric_rows"
    report = ms.validate(folder / "rows.csv", ms.load_system(folder / "system.csv"), "whfast", step="0.125")
    assert report.verdict == "fail"
    assert all(part in report.diagnosis for part in ("rows are all zero", "--frame heliocentric", "SABA1:c7"))


@pytest.mark.long
def test_an_archive_without_its_forces_is_not_blamed_on_encounters():
    shutil.copy(RUNS / "forces/reboundx-trace/archive.bin", "archive.bin")
    report = ms.validate("archive.bin", scheme="SBAB1")
    assert report.verdict == "fail" and "J2" in report.diagnosis and "encounter" not in str(report)


def test_two_planets_that_are_close_do_not_excuse_a_distant_body(no_search):
    near = [ms.Body("b", "1e-3", a=1), ms.Body("c", "1e-3", a="1.3")]
    sim = peers.simulation(with_dust(ms.NBody([ms.Body("star", 1), *near])), 1 / 64, "mercurius")
    sim.move_to_com()
    sim.save_to_file("archive.bin")
    for _ in range(3):
        sim.steps(2)
        sim.particles[3].x += 1e-7
        sim.save_to_file("archive.bin")
    report = ms.validate("archive.bin")
    assert report.verdict == "fail" and "encounter" not in str(report)


def long_run(after_each_step=None):
    sim = peers.simulation(TRIO, STEP, "whfast")
    sim.move_to_com()
    states, planet = [peers.state_of(sim)], sim.particles[1]
    for k in range(STEPS):
        sim.steps(1)
        if after_each_step:
            after_each_step(planet, k)
    return np.array([*states, peers.state_of(sim)])


def judged(states):
    return ms.validate(states, TRIO, "SABA1", step=STEP, every=STEPS, executor=1)


@pytest.mark.long
def test_a_long_interval_is_allowed_little_more_than_its_round_off():
    report = judged(long_run())
    assert report.passed and report.checks[0].ratio > 1 / 100


@pytest.mark.long
@pytest.mark.parametrize("sign", [1, -1])
def test_biased_round_off_passes_over_a_long_interval(sign):
    def round_one_way(planet, k):
        if k % 3 == 0:
            planet.vx, planet.vy = (np.nextafter(v, v + sign * v) for v in (planet.vx, planet.vy))

    states = long_run(round_one_way)
    assert judged(states).passed and np.abs(states - long_run()).max() > 1e-10


@pytest.mark.long
def test_a_weak_force_fails_though_it_moves_a_body_less_than_biased_round_off_can(no_search):
    def pull(planet, k):
        factor = 1e-12 * STEP / (planet.x**2 + planet.y**2 + planet.z**2) ** 2
        planet.vx, planet.vy, planet.vz = (v - factor * x for v, x in zip(planet.vxyz, planet.xyz))

    states = long_run(pull)
    assert np.abs(states - long_run()).max() < 4e-9 and judged(states).verdict == "fail"


@pytest.mark.long
def test_a_shift_along_the_orbit_with_no_drift_of_energy_is_inconclusive():
    states = long_run()
    r, v = np.split(states[1, 1] - states[1, 0], 2)
    states[1, 1] += 1.5e-9 * np.concatenate([v, -r / (r @ r) ** 1.5])
    report = judged(states)
    assert report.verdict == "inconclusive" and "always has the same sign" in report.summary


def test_a_pass_states_the_smallest_error_that_it_would_catch(planets):
    states = FastCode(planets, "SABA2").run(200, 3, 5)
    report = ms.validate(states, planets, "SABA2", step=200, every=5)
    caught = json.loads(report.to_json())["smallest_error_caught"]
    assert f"above about {caught}" in str(report) and float(caught) < 1e-12
    for body, part in ((2, 0), (1, 1)):
        moved = states.copy()
        moved[-1, body, 3 * part] += 1.5 * float(caught) * np.abs(states[-2:, :, 3 * part :][..., :3]).max()
        other = ms.validate(moved, planets, "SABA2", step=200, every=5)
        assert not other and other.smallest_error_caught is None


def test_searches_that_are_cut_short_say_so(planets, monkeypatch):
    monkeypatch.setattr(judge, "SEARCH_WORK", 1)
    monkeypatch.setattr(judge, "_BETTER_CLAIM_WORK", 1)
    states = FastCode(planets, "SABA2").run(200, 4, 5)
    right, wrong = (ms.validate(states, planets, name, step=200, every=5) for name in ("SABA2", "SABA3"))
    assert right.passed and "a claim that fits better was cut short" in str(right)
    assert "the cause was cut short" in str(wrong) and "common mistakes" not in wrong.diagnosis


@pytest.mark.long
def test_reports_are_the_same_on_a_clock_that_runs_a_thousand_times_faster(planets, monkeypatch):
    states = FastCode(planets, "SABA2").run(200, 4, 5)
    pendulum = ms.Pendulum("0.25")
    swings = ms.integrate(pendulum, "SABA2", step="0.5", steps=400, every=40, bits=53).to_numpy()
    monkeypatch.setattr("mpsymint.validation.intervals.true_flow._WORK_FOR_THE_WHOLE", 20_000)

    def reports():
        return [
            *(str(ms.validate(states, planets, name, step=200, every=5)) for name in ("SABA2", "ABA864")),
            str(ms.validate(swings, pendulum, step="0.5", every=40, tolerance=1)),
        ]

    usual = reports()
    for name in ("monotonic", "perf_counter", "process_time"):
        clock = getattr(time, name)
        monkeypatch.setattr(time, name, lambda clock=clock: 1000 * clock())
    assert reports() == usual
    assert "the scheme is SABA2" in usual[1]
    assert usual[2].startswith("INCONCLUSIVE") and "limit on the solver's steps" in usual[2]
