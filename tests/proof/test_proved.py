"""Proved runs as a user meets them, through the library and the commands."""

import shutil
from pathlib import Path

import flint
import mpmath as mp
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.proof import proved
from mpsymint.proof.elements import proved_elements
from mpsymint.systems.nbody.hierarchy import Orbit
from tests.support.enclosures import BARRIER, coast
from tests.support.helpers import ROOT, distance
from tests.truth.test_true_flow import assert_every_digit


def test_the_far_barrier_turns_the_body_back():
    """The delay is 2 ∫ (1/p − 1) dq up to the turning point."""
    with mp.workdps(30):
        turn = mp.sqrt(mp.log(2))
        delay = 2 * mp.quad(
            lambda u: 2 * u * (1 / mp.sqrt(-mp.expm1(-u * u * (2 * turn + u * u))) - 1), [0, 1, 4]
        )
        right = [-1000 - 2 * turn + delay, -1]
    assert distance(ms.true_flow(BARRIER, until=2000, digits=12, prove=True).final, right) < 1e-11


def test_both_directions_of_time_and_flints_settings_are_left_alone(planets):
    before = flint.ctx.prec, flint.ctx.cap
    runs = [
        ms.true_flow(planets, times=[-100, "1/3", 700], digits=12, prove=prove) for prove in (True, False)
    ]
    assert list(runs[0]) == list(runs[1]) and (flint.ctx.prec, flint.ctx.cap) == before
    assert runs[0].header["proved digits"] == "12" and "agreed digits" not in runs[0].header


def test_chaos_raises_the_precision():
    runs = [
        ms.exact_map(ms.Pendulum(9, 1, 0), "SABA1", step=1, steps=150, digits=10, prove=prove)
        for prove in (True, False)
    ]
    assert runs[0].final == runs[1].final
    with pytest.raises(ms.NotReached, match="10 digits are proved as far as t = ") as stop:
        ms.exact_map(ms.Pendulum(9, 1, 0), "SABA1", step=1, steps=150, digits=10, prove=True, max_digits=60)
    assert 0 < stop.value.trajectory.final.t < 150


def test_what_cannot_be_proved_stops_and_never_falls_back():
    def kink(state, t, ctx):
        return state[0], state[1] - t * abs(state[0])

    with pytest.raises(ms.NotReached, match=r"proved as far as t = 0\.[5-9]"):
        ms.true_flow(
            ms.Splitting({"q": 1, "p": -1}, [coast, kink]), until=3, digits=3, prove=True, max_digits=60
        )


@pytest.mark.long
def test_a_collision_stops_the_proof():
    with pytest.raises(ms.NotReached, match="collide"):
        ms.true_flow(ms.NBody([ms.Body("star", 1), ms.Body("stone", 0, x=1)]), until=2, digits=3, prove=True)


@pytest.mark.parametrize(
    ("line", "short", "long"),
    [
        ("truth pendulum --eps 1 --digits 15 --every 0.5 --until", 1, 3),
        ("run sun-jupiter-saturn --scheme SABAC2 --step 100 --digits 15 --every 2 --settle --steps", 4, 12),
    ],
)
def test_a_proved_file_resumes_verifies_and_loads(cli, monkeypatch, line, short, long):
    assert "is proved" in cli(line, long, "--prove", "-o", "whole.csv").out
    monkeypatch.setattr(proved, "SLICE_SECONDS", 0)
    cli(line, short, "--prove", "-o", "parts.csv")
    assert cli("resume parts.csv", line.split()[-1], long).status == cli("verify parts.csv").status == 0
    assert Path("parts.csv").read_text() == Path("whole.csv").read_text()
    assert "# proved digits = 15\n" in Path("whole.csv").read_text()
    cli(line, long, "-o", "checked.csv")
    assert list(ms.load_trajectory("whole.csv")) == list(ms.load_trajectory("checked.csv"))


def test_verify_redoes_a_proof_and_the_manifest_marks_it(cli):
    name = "exact-map/pendulum_SABA2.csv"
    Path("exact-map").mkdir()
    shutil.copy(ROOT / "reference_data" / name, name)
    top, titles, *rows = (
        (ROOT / "reference_data/manifest.csv").read_text().partition("file,sha256,command,proved\n")
    )
    row = next(row for row in rows[0].splitlines(keepends=True) if row.startswith(name))
    Path("manifest.csv").write_text(top + titles + row.replace(",yes", ",no"))
    assert "Proved" in cli("reference --prove -o .", name).out and Path("manifest.csv").read_text().endswith(
        ",yes\n"
    )
    assert cli("verify --prove .").status == 0
    text = Path(name).read_text()
    Path(name).write_text(text[:-9] + str((int(text[-9]) + 1) % 10) + text[-8:])
    assert "should be" in cli("verify --prove", name).out


def test_a_step_of_many_orbits():
    pair = ms.NBody([ms.Body("star", 1), ms.Body("b", 0, a=1, e="0.5", M=100)])
    start = pair.initial(200)[6:]
    with pytest.warns(ms.MpsymintWarning, match="too long"):
        final = ms.exact_map(pair, "SABA1", step=3000, steps=3, digits=15, prove=True).final
    assert distance(final["b"], ms.kepler_flow(start, 1, 9000, digits=30)) < 1e-14


@pytest.mark.parametrize(
    "orbit",
    [
        {"a": 1, "e": "0.3", "inc": 40, "Omega": 180, "omega": 70, "M": 10},
        {"a": 1, "e": "1e-15", "inc": "1e-15", "Omega": 20, "omega": 70, "M": 10},
        {"a": -1, "e": 2, "inc": 120, "Omega": 20, "omega": 70, "M": 10},
        {"a": 1, "e": 0, "inc": 0, "Omega": 0, "omega": 0, "M": 10},
    ],
    ids=["a node on the cut", "all but flat and round", "a hyperbola", "flat and round"],
)
def test_the_elements_of_a_proved_state_are_proved(orbit):
    system = ms.NBody([ms.Body("star", "0.75"), ms.Body("b", "0.25", **orbit)], angles="degrees")
    final = ms.true_flow(system, until=1, digits=12, prove=True).final
    found = ms.orbital_elements(system, final, angles="degrees")["b"]
    assert_every_digit(found, [*map(mp.mpf, list(orbit.values())[:5]), 10 + 180 / mp.pi])
    assert {x.digits for x in found if x} == {12}


def test_elements_have_no_more_digits_than_their_enclosure_fixes():
    """At the pericentre, e = v² − 1."""
    orbit = Orbit(1, 0, (mpq(1), mpq(0), mpq(0), mpq(0), mpq(6, 5), mpq(0)), mpq(1))
    assert str(proved_elements((mpq(1, 10**30),) * 6, 200, orbit, 20, False).e) == "0.44" + "0" * 18
    wide = (0, 0, 0, 0, mpq(1, 10**9), 0)
    assert str(proved_elements(wide, 200, orbit, 20, False).e) == "0.440000"
