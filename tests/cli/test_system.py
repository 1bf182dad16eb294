"""`system`, and what `run` and `truth` say about a system besides its state."""

import json
import re
from pathlib import Path

import mpmath
import pytest

import mpsymint as ms
from mpsymint.records.system_table import system_table
from mpsymint.systems.nbody.system import Reading

ELEMENTS = "# G = 4\n# angles = degrees\nname,m,a,e,inc,M\nstar,1,,,,\nb,1/100,5,0.1,30,40\ndust,0,80,0,0,0\n"
RUN = "run s.csv --scheme SABA2 --step 1 --steps 3 --digits 20"


@pytest.fixture(autouse=True)
def _table(_isolated):
    Path("s.csv").write_text(ELEMENTS)


def test_periods_follow_keplers_third_law(cli):
    report = json.loads(cli("system s.csv --json").out)
    assert report["G"] == "4" and [body["orbits"] for body in report["bodies"]] == [None, "star", "star"]
    for body, a in zip(report["bodies"][1:], (5, 80)):
        assert float(body["period"]) == pytest.approx(2 * mpmath.pi * (a**3 / 4.04) ** 0.5, rel=1e-5)
        assert body["period"] in cli("system s.csv").out


@pytest.mark.parametrize("name", ["pendulum", "outer-solar-system", "solar-system", "s.csv"])
def test_the_sound_step_runs_as_printed_without_a_warning(cli, name):
    advice = re.search(r"A sound step: (.*)", cli(f"system {name}").out)[1]
    result = cli(f"run {name} --scheme leapfrog --steps 2 {advice}")
    assert (result.status, result.err) == (0, "")


def test_bodies_at_rest_have_no_sound_step(cli):
    assert "No fixed step is sound" in cli("system pythagorean").out
    assert json.loads(cli("system pythagorean --json").out)["step"] is None


@pytest.mark.parametrize("line", ["system s.csv", RUN, "truth s.csv --until 1 --digits 5"])
def test_conventions_and_the_reading_are_printed(cli, monkeypatch, line):
    system = ms.load_system("s.csv")
    system.reading = Reading("a table", ("this",), ("that",))
    monkeypatch.setattr("mpsymint.cli.inputs.load_system", lambda *_, **__: system)
    printed = cli(line).out
    assert re.search(r"^G = 4; units not named; jacobi elements .*; angles in degrees$", printed, re.M)
    assert "Assumed: this\nIgnored: that\n" in printed
    assert "blind to massless bodies ('dust')" in printed


def test_with_no_massless_body_nothing_is_said_of_one(cli):
    assert "blind" not in cli("run sun-jupiter-saturn --scheme SABA2 --step 1 --steps 1").out


@pytest.mark.parametrize("name", ["solar-system", "sun-jupiter-saturn", "pythagorean", "s.csv"])
def test_the_written_table_is_the_same_system(cli, name):
    assert json.loads(cli(f"system {name} -o out.csv --json").out)["version"] == 1
    given, back = ms.load_system(name), ms.load_system("out.csv")
    assert (back.names, back.G, back.gm, back.units) == (given.names, given.G, given.gm, given.units)
    allowed = 1e-117 if name == "s.csv" else 0
    assert max(abs(x - y) for x, y in zip(back.initial(500), given.initial(500))) <= allowed


@pytest.mark.parametrize("units", ["au,yr,Mjup", "km,s,kg", "m,s,GM", "cm,h,Mearth", "au,day,Msun"])
@pytest.mark.parametrize("name", ["solar-system", "sun-jupiter-saturn"])
def test_the_written_table_keeps_its_units(cli, name, units):
    assert cli(f"system {name} --units {units} -o out.csv").status == 0
    given, back = ms.load_system(name, units=units), ms.load_system("out.csv")
    assert back.describe() == given.describe() and str(back.units) == units


def test_a_G_that_contradicts_the_units_is_written_alone():
    system = ms.NBody([ms.Body("a", 1), ms.Body("b", 1, x=1)], G=7, units="au,day,Msun")
    Path("out.csv").write_text(system_table(system))
    assert ms.load_system("out.csv").describe() == system.describe()


def test_names_stay_text():
    names = ("=1+1", "@a", "-b", "'c", "# G = 5", 'd,"e"', "f;g", "h i", "433", "nan", "name", "j|k", "Ω")
    system = ms.NBody([ms.Body(name, "1/3", x=k) for k, name in enumerate(names)])
    Path("out.csv").write_text(system_table(system), encoding="utf-8")
    assert ms.load_system("out.csv").describe() == system.describe()
    assert not re.search(r'^"?[=@+-]', system_table(system), re.M)


def test_nothing_is_overwritten_unasked(cli):
    before = Path("s.csv").read_bytes()
    refused = cli("system s.csv -o s.csv")
    assert refused.status == 2 and "--force" in refused.err and Path("s.csv").read_bytes() == before
    assert cli("system pythagorean -o s.csv --force").status == 0 and Path("s.csv").read_bytes() != before
    assert cli("system pendulum -o p.csv").status == 2 and not Path("p.csv").exists()


def test_elements_come_back_in_degrees(cli):
    printed = cli(f"{RUN} --elements jacobi --angles degrees").out
    assert "angles in degrees\nb\n" in printed
    assert float(re.search(r"inc +(\S+)", printed)[1]) == pytest.approx(30, abs=1e-14)
    assert cli(f"{RUN} --angles degrees").status == 2
    system = ms.load_system("s.csv")
    start = ms.integrate(system, "SABA1", step=1, steps=0, digits=60).final
    found = ms.orbital_elements(system, start, angles="degrees")["b"]
    assert abs(found.a - 5) + abs(found.inc - 30) + abs(found.M - 40) < 1e-55
    with pytest.raises(ms.InputError, match="radians or degrees"):
        ms.orbital_elements(system, start, angles="turns")
