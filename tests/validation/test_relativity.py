"""Rows with forces that depend on velocity, from REBOUNDx and from equations written out here in NumPy."""

import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import mpsymint as ms
from tests.support.helpers import AXES, ROOT
from tests.support.programs import rebx_file

RUNS = ROOT / "tests/data/runs/forces"
C, MASSES = 300, np.array([1, 1 / 64, 1 / 512])
# The barycentre moves, which the post-Newtonian force notices.
START = np.array([[0, 0, 0, 8, -4, 2], [64, 0, 4, 10, 62, 8], [-16, 120, 0, -36, -8, 6]]) / 64
OTHER = ~np.eye(3, dtype=bool)


def system(*forces):
    bodies = (
        ms.Body(name, m.hex(), **dict(zip(AXES, map(float.hex, state))))
        for name, m, state in zip("abc", MASSES.tolist(), START.tolist())
    )
    return ms.NBody(list(bodies), forces=forces)


def newton(r):
    d = r[None] - r[:, None]
    inverse = OTHER / (np.linalg.norm(d, axis=2) + ~OTHER)
    return d, inverse, np.einsum("j,ij,ijk->ik", MASSES, inverse**3, d)


def post_newtonian(r, v):
    d, inverse, a = newton(r)
    U, total = inverse @ MASSES, np.zeros((3, 3))
    for i, j in np.argwhere(OTHER):
        s, to_j = inverse[i, j], d[i, j]
        bracket = -4 * U[i] - U[j] + v[i] @ v[i] + 2 * v[j] @ v[j] - 4 * v[i] @ v[j]
        bracket += -1.5 * (s * to_j @ v[j]) ** 2 + to_j @ a[j] / 2
        along = to_j @ (4 * v[i] - 3 * v[j])
        total[i] += MASSES[j] * (s**3 * (bracket * to_j - along * (v[i] - v[j])) + 3.5 * s * a[j])
    return total / C**2


def potential(r, v):
    d = r[1:] - r[0]
    pull = -6 * d / (d * d).sum(axis=1, keepdims=True) ** 2 / C**2
    return np.vstack([-MASSES[1:] @ pull, pull])


def drag(r, v):
    return -(v - v[0]) / 64


def about_barycentre(r, v):
    return post_newtonian(r, v - MASSES @ v / MASSES.sum())


@cache
def rows(extra):
    def field(t, y):
        r, v = np.hsplit(y.reshape(3, 6), 2)
        return np.hstack([v, newton(r)[2] + extra(r, v)]).ravel()

    states = [START.ravel()]
    for _ in range(2):
        states.append(solve_ivp(field, (0, 1), states[-1], "DOP853", rtol=3e-14, atol=1e-16).y[:, -1])
    return np.column_stack([range(3), states])


def hints(report):
    return [note for note in report.notes if note.startswith("The rows fit")]


def archive(run):
    if pytest.importorskip("rebound").__version__.startswith("4"):
        pytest.skip("these archives are REBOUND 5's")
    return RUNS / f"reboundx-{run}/archive.bin"


FULL, POTENTIAL = ms.PostNewtonian(c=C), ms.Relativity(c=C)


@pytest.mark.parametrize("frame", ["inertial", pytest.param("heliocentric", marks=pytest.mark.long)])
def test_post_newtonian_rows_pass_in_either_frame(frame):
    table = rows(post_newtonian).copy()
    if frame == "heliocentric":
        table[:, 1:] -= np.tile(table[:, 1:7], 3)
    report = ms.validate(table, system(FULL), tolerance="1e-12", frame=frame)
    assert report.passed and not hints(report)


@pytest.mark.parametrize(
    ("extra", "claimed", "advice"),
    [(post_newtonian, POTENTIAL, "give --post-newtonian"), (potential, FULL, "give --relativity")],
)
def test_the_other_model_of_relativity_is_named(extra, claimed, advice):
    report = ms.validate(rows(extra), system(claimed), tolerance="1e-12")
    assert report.verdict == "fail" and advice in hints(report)[0]


@pytest.mark.long
@pytest.mark.parametrize("claimed", [FULL, POTENTIAL])
def test_rows_without_relativity_fit_neither_model(claimed):
    report = ms.validate(rows(lambda r, v: 0), system(claimed), tolerance="1e-12")
    assert report.verdict == "fail" and not hints(report)


@pytest.mark.long
def test_a_leapfrog_with_the_post_newtonian_force_is_told_from_the_potential():
    (r, v), h, table = np.hsplit(START, 2), 1 / 32, [[0, *START.ravel()]]
    for k in range(1, 9):
        r = r + h / 2 * v
        a = newton(r)[2]
        v = v + h * (a + post_newtonian(r, v + h / 2 * a))
        r = r + h / 2 * v
        table += [] if k % 4 else [[k * h, *np.hstack([r, v]).ravel()]]
    report = ms.validate(np.array(table), system(POTENTIAL), "SABA1", step="1/32", coordinates="cartesian")
    assert report.verdict == "fail" and "give --post-newtonian" in hints(report)[0]


def test_a_scheme_is_refused():
    with pytest.raises(ms.InputError, match=r"depends on velocity.*leave out --scheme"):
        ms.validate(rows(post_newtonian), system(FULL), "SABA2")


def test_gr_full_is_measured_from_its_own_files():
    report = ms.validate(archive("gr-full"))
    assert report.verdict == "measured" and min(digits for _, digits in report.digits_right) >= 12
    with pytest.warns(ms.MpsymintWarning, match="relative to the barycentre"):
        assert ms.load_system(archive("gr-full")).forces == (ms.PostNewtonian(c=10000),)


@pytest.mark.long
def test_gr_under_whfast_is_measured_with_notes_on_what_counts_as_error():
    report = ms.validate(archive("gr"))
    assert report.verdict == "measured" and "share of the mass" in str(report)
    assert "no exact kick" in str(report)
    with pytest.raises(ms.InputError, match="leave out --scheme"):
        ms.validate(archive("gr"), scheme="SABA1")


@pytest.mark.long
def test_a_system_may_state_the_force_that_an_archive_does_not():
    alone = shutil.copy(archive("gr-full"), "alone.bin")
    with pytest.warns(ms.MpsymintWarning):
        own = ms.load_system(archive("gr-full"))
    assert ms.validate(alone, own, tolerance="1e-12").passed


@pytest.mark.long
def test_gr_full_ignores_the_velocity_of_the_barycentre():
    pytest.importorskip("rebound")
    from tests.support import peers

    def push(pointer):
        state = peers.state_of(pointer.contents)
        for body, (ax, ay, az) in zip(pointer.contents.particles, about_barycentre(*np.hsplit(state, 2))):
            body.ax, body.ay, body.az = body.ax + ax, body.ay + ay, body.az + az

    sim = peers.simulation(system(), 0.05, "ias15")
    sim.additional_forces, sim.force_is_velocity_dependent = push, 1
    Path("rebx.bin").write_bytes(rebx_file({"gr_full": {"c": float(C)}}, [{}]))
    # With the velocities taken as they are, the error would be 3e-6.
    assert ms.validate(peers.archive(sim, 2, 5), tolerance="1e-11").passed


@pytest.mark.parametrize("frame", ["heliocentric", pytest.param("inertial", marks=pytest.mark.long)])
def test_rows_with_drag_pass_though_their_barycentre_is_slowed(frame):
    table = rows(drag).copy()
    if frame == "heliocentric":
        table[:, 1:] -= np.tile(table[:, 1:7], 3)
    force = ms.Acceleration(ax="-vx/64", ay="-vy/64", az="-vz/64")
    assert ms.validate(table, system(force), tolerance="1e-12", frame=frame).passed
