"""Forces in .toml files, on the command line, in other units, and in the headers of trajectory files."""

import json
import pickle
import shutil
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.records.recipe import system_in
from mpsymint.systems.nbody.conversion import converted
from mpsymint.units.units import units_named
from tests.support.helpers import DATA, distance

PLANETS = """# units = au,day,Msun
name,m,x,y,z,vx,vy,vz
Sun,0.9,0,0,0,0,0,0
"é, b=1",0.001,1,0,0.1,0,0.017,0.002
"""
FORCES = """bodies = "planets.csv"
[relativity]
c = 2
[oblateness]
J2 = 0.01
radius = 0.1
axis = ["sin(0.1)", 0, "cos(0.1)"]
[potential]
phi = '''m0*k*atan2(z, r)*cos(t/70)/(r + d)
    + 1e-6*x/m0'''
on = ["é, b=1"]
[parameters]
k = "G*pi/1000"
d = "1.5e7 km"
"""


@pytest.fixture
def forced():
    Path("planets.csv").write_text(PLANETS, encoding="utf-8")
    Path("forced.toml").write_text(FORCES, encoding="utf-8")
    return ms.load_system("forced.toml")


def end_of(system, step):
    return list(ms.integrate(system, "SABAC2", step=step, steps=3, digits=45).final)


@pytest.mark.parametrize("mass", ["kg", "GM"])
def test_other_units_give_the_same_motion(forced, mass):
    units, km = f"km,h,{mass}", mpmath.mpf(149597870700)
    for other in ms.load_system("forced.toml", units=units), converted(forced, units_named(units)):
        with mpmath.workdps(60):
            back = [x * 1000 / km * (24 if k % 6 > 2 else 1) for k, x in enumerate(end_of(other, 120))]
            assert distance(back, end_of(forced, 5)) < 1e-42


def test_parameters_with_units_are_converted_exactly():
    forces = [ms.Relativity(), ms.Oblateness("2e-7", radius="696000 km")]
    relativity, oblateness = ms.load_system("solar-system", forces=forces).forces
    assert relativity.c == Fraction(299792458 * 86400, 149597870700)
    assert oblateness.radius == Fraction(696000000, 149597870700)
    assert ms.load_system("solar-system", forces=[ms.Relativity("299792.458 km/s")]).forces == (relativity,)


def test_a_header_and_a_pickle_keep_everything(forced):
    system = forced.with_eps(mpq(1, 3)).from_time(mpq(5)).starting_at(forced.initial(64))
    for again in system_in(system.describe()), pickle.loads(pickle.dumps(system)):
        assert (again.forces, again.laws(), again.start_time) == (forced.forces, system.laws(), 5)
    assert (
        end_of(forced.changed(forces=()), 5) == end_of(ms.load_system("planets.csv"), 5) != end_of(forced, 5)
    )


@pytest.mark.parametrize(
    ("line", "short", "long"),
    [
        ("run forced.toml --scheme SABAC2 --step 5 --bits 80 --every 2", "--steps 4", "--steps 8"),
        ("truth forced.toml --digits 20 --every 5", "--until 10", "--until 20"),
    ],
)
def test_a_file_resumes_and_verifies_without_its_sources(cli, forced, line, short, long):
    assert not cli(f"{line} {short} -o part.csv").status and not cli(f"{line} {long} -o whole.csv").status
    Path("forced.toml").unlink()
    assert not cli(f"resume part.csv {long}").status and not cli("verify part.csv").status
    text = Path("part.csv").read_text(encoding="utf-8")
    assert text == Path("whole.csv").read_text(encoding="utf-8") and "# version = 2\n" in text


def test_system_lists_the_forces_and_writes_them(cli, forced):
    relativity, *others = json.loads(cli("system forced.toml --json").out)["forces"]
    assert float(relativity["ratio"]) == pytest.approx(6 * 0.9 * 2.959e-4 / (4 * 1.01**0.5), rel=0.02)
    assert [force["force"] for force in others] == ["oblateness", "potential"]
    assert "cannot hold the extra forces" in cli("system forced.toml -o copy.csv").err
    assert not cli("system forced.toml -o copy.toml").status
    assert ms.load_system("copy.toml").describe() == forced.describe()


def test_the_option_for_relativity(cli):
    shutil.copytree(DATA / "forces", "here")
    assert "relativity" in cli("system solar-system --relativity").out
    assert "c = 100" in cli("system here/relativity.toml --relativity").out
    assert "units are not known" in cli("system here/bodies.csv --relativity").err
    assert "applies to N bodies" in cli("system pendulum --relativity").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[relativity]\nc = -1", "c must be positive"),
        ("[relativity]\nC = 1", r"unknown key 'C' in \[relativity\]"),
        ("[relativity]\nc = true", "c"),
        ("relativity = true", "must be a table"),
        ('[relativity]\nc = "3 km"', "c is a speed"),
        ("[oblateness]\nJ2 = 1", "needs the key radius"),
        ('[oblateness]\nradius = "3 furlongs"', "unknown unit"),
        ("[oblateness]\nradius = 1\naxis = [0, 0, 0]", "has no direction"),
        ('[oblateness]\nradius = 1\naxis = "up"', "has no direction"),
        ("[oblateness]\nradius = 1\naxis = 3", "has no direction"),
        ('[potential]\nphi = "vx^2"', "unknown name 'vx'"),
        ("[potential]\nphi = \"__import__('os')\"", "unknown function"),
        ('[potential]\nphi = "log(y)"', "at the start"),
        ('[potential]\nphi = "r"\non = ["Sun"]', "cannot act on 'Sun'"),
        ('[potential]\nphi = "r"\non = []', "must list the names"),
        ('[potential]\nphi = "r"\n[parameters]\nr = 1', "cannot be called r"),
        ('[potential]\nphi = "k*r"\n[parameters]\nm = 1\nk = "2 m"', "operator is missing"),
    ],
)
def test_bad_forces_are_refused(forced, text, message):
    Path("bad.toml").write_text(f'bodies = "planets.csv"\n{text}')
    with pytest.raises(ms.InputError, match=message):
        ms.load_system("bad.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[relativity]", "need bodies"),
        ('bodies = "bad.toml"', "bodies cannot be"),
        ('bodies = "pendulum"', "bodies cannot be"),
        ('bodies = "nowhere.csv"', "there is no file"),
        ("bodies = 3", "must name a file"),
    ],
)
def test_bad_bodies_are_refused(text, message):
    Path("bad.toml").write_text(text)
    with pytest.raises(ms.InputError, match=message):
        ms.load_system("bad.toml")


def test_bad_lists_of_forces_are_refused(forced):
    for source, forces, message in [
        ("forced.toml", [ms.Relativity()], "given twice"),
        ("solar-system", ["relativity"], "is not a force"),
        ("solar-system", [ms.Relativity], "is not a force"),
        ("pendulum", [ms.Relativity(1)], "acts on N bodies"),
    ]:
        with pytest.raises(ms.InputError, match=message):
            ms.load_system(source, forces=forces)
