"""Tables as astronomers have them. Right values are from REBOUND or a closed form."""

import io
import math
import warnings
from fractions import Fraction

import numpy as np
import pytest

import mpsymint as ms
from mpsymint.readers.tables.npy import load_array
from tests.support.helpers import DATA, system_from_text

pytestmark = pytest.mark.filterwarnings("ignore:.*ignoring:mpsymint.MpsymintWarning")
AU_KM, VECTOR = Fraction("149597870.7"), "name,m,x,y,z,vx,vy,vz"
ELEMENTS = "name,m,a,e,inc,Omega,omega,M\nSun,1\nJupiter,0.000954,5.2,0.048,1.3,100,274,20\n"
COMET = "comet,0,3.172,0.228,14.33,199.86,46.59,359.26\n"


def load(name, **options):
    return ms.load_system(DATA / "tables" / name, **options)


def start(system, body=-1):
    values = [float(x) for x in system.initial(64)]
    return [values[k : k + 6] for k in range(0, len(values), 6)][body]


def star_and(angles="degrees", **orbit):
    return ms.NBody([ms.Body("star", 1), ms.Body("b", **orbit)], angles=angles)


@pytest.mark.parametrize("name", ["empty-column.tsv", "empty-column-right.csv", "blank-in-aligned-text.txt"])
def test_an_empty_cell_keeps_its_column(name):
    assert start(load(name))[:3] == pytest.approx([0.1911348924, 0.9046883582, 0.0791499754], abs=1e-10)


@pytest.mark.parametrize(
    ("name", "columns"),
    [("star-row-short.csv", VECTOR), ("star-row-fewer-extras.txt", VECTOR + ",_,_,_,_")],
)
def test_a_short_row_is_no_title(name, columns):
    assert load(name, columns=columns).names == ("Sun", "Jupiter", "Saturn")


def test_powers_of_ten_as_they_are_printed():
    assert load("star-row-bad-number.csv", units="m,s,kg").bodies[0].m == 1989 * 10**27
    assert load("times-ten.csv").bodies[1].m == Fraction("9.5e-4")


@pytest.mark.parametrize("name", ["G-line-ignored.csv", "units-but-no-G.csv"])
def test_units_that_need_a_g_get_it(name):
    earth = ms.true_flow(load(name), until=10, digits=12).final["Earth"]
    assert [float(x) for x in earth[:2]] == pytest.approx([0.98524081, 0.17115297], abs=1e-8)


def test_mixed_units_are_converted_exactly():
    assert load("au-with-km-per-s.csv").bodies[1].orbit["vy"] == Fraction("29.78") * 86400 / AU_KM
    other = load("au-with-km-per-s.csv", units="km,s,Msun")
    assert (other.bodies[1].orbit["x"], other.bodies[1].orbit["vy"]) == (AU_KM, Fraction("29.78"))
    assert Fraction("2.959122082855911e-4") * AU_KM**3 / 86400**2 == other.G


@pytest.mark.parametrize(
    "line", ["angles = degrees, elements = heliocentric", "heliocentric elements", "frame = heliocentric"]
)
def test_the_convention_however_it_is_said(line):
    system = system_from_text(f"# angles = degrees\n# {line}\n{ELEMENTS}{COMET}")
    assert start(system)[0] == pytest.approx(-1.044020042, abs=1e-9)


def test_a_magnitudes_slope_is_not_the_constant():
    with pytest.warns(ms.MpsymintWarning, match="line 1: .*slope"):
        assert system_from_text("# H= 3.34 G= .120\nname,m,a\nSun,1\nCeres,0,2.77\n").G == 1


@pytest.mark.parametrize(
    ("name", "orbit"),
    [
        ("M-for-mass-and-anomaly.csv", "m=0.001 a=1 e=0.1 inc=10 Omega=20 omega=30 M=40"),
        ("units-row.csv", "m=0.001 a=1 e=0.1 inc=10 Omega=20 omega=30 M=40"),
        ("period.csv", "m=0.001 P=6.28 e=0.1 inc=1 Omega=2 omega=3 M=4"),
        ("perihelion.csv", "m=0 q=1.11238 e=1.00022 inc=109.169 Omega=302.555 omega=145.533 M=0"),
        ("radius-column.csv", "m=0.001 a=1 e=0.1"),
    ],
)
def test_elements_that_people_have(name, orbit):
    found, meant = load(name).bodies[1], star_and(**dict(pair.split("=") for pair in orbit.split())).bodies[1]
    assert (found.m, found.orbit) == (meant.m, meant.orbit)


def test_an_unused_column_is_ignored_aloud():
    with pytest.warns(ms.MpsymintWarning, match="ignoring the columns 'radius'"):
        assert load("radius-column.csv").reading.ignored == ("the column 'radius'",)


@pytest.mark.parametrize(
    ("name", "question"),
    [("index-column-i.csv", "count the rows or hold inclinations"), ("title-case-omega.csv", "node Ω or")],
)
def test_two_readings_get_a_question(name, question):
    with pytest.raises(ms.InputError, match=f"line 2: .*{question}"):
        load(name)


@pytest.mark.parametrize(
    "text",
    [
        "name,mass_kg,a_au\nSun,2e30,\nb,0,1\n",
        "# G = 6.6743e-11 m^3 kg^-1 s^-2\nname,m,semi_major\nSun,2e30,-\nb,0,149597870700\n",
        "# units = km, h, kg\nname,m,a,mean_longitude (deg)\nSun,2e30,NaN,NaN\nb,0,149597870.7,0\n",
        "name\tm\ta\n\t10^30 kg\tAU\nSun\t2\nb\t0\t1\n",
        "# star = 2e30 kg\nname,m (Mearth),a (au)\nb,0,1\n",
        "# masses in g, distances in cm\nname,m,a\nSun,2e33\nb,0,14959787070000\n",
    ],
)
def test_one_orbit_in_many_units(text):
    found = system_from_text(
        text, units=None if "cm" in text or "units" in text or "G =" in text else "m,s,kg"
    )
    x, _, _, _, vy, _ = start(ms.load_system("system.csv", units="m,s,kg") if found.units else found)
    assert (x, vy) == pytest.approx((149597870700, (6.6743e-11 * 2e30 / 149597870700) ** 0.5), rel=1e-15)


def test_headings_in_words():
    axes = [f"{x} Position (km)" for x in "XYZ"] + [f"{x} Velocity (km/s)" for x in "XYZ"]
    found = system_from_text(f"Body,Mass (kg),{','.join(axes)}\nSun,2e30,0,0,0,0,0,0\nb,1,1,2,3,4,5,6\n")
    assert (str(found.units), start(found), found.G) == (
        "km,s,kg",
        [1, 2, 3, 4, 5, 6],
        Fraction("6.6743e-20"),
    )


def test_a_star_that_the_table_leaves_out():
    text = "pl_name,pl_orbper,pl_bmasse\nb,365.25,0\n"
    with pytest.raises(ms.InputError, match=r"line 2: .*--star"):
        system_from_text(text)
    found = system_from_text(text, star="1 Msun", units="au,yr,Msun")
    assert found.names == ("star", "b")
    assert start(found)[0] == pytest.approx((float(found.G) / 39.47841760435743) ** (1 / 3), rel=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,m (kg),a\nSun,2e30\nb,0,1\n", "none for the lengths"),
        ("name,m,a (au)\nSun,1\nb,0,1\n", "none for the masses"),
        ("# everything in AU and such\nname,m,a\nSun,1\nb,0,1\n", "line 1: .*speaks of units"),
        ("# G = 4*pi^2\nname,m,a\nSun,1\nb,0,1\n", "line 1: .*nothing is evaluated"),
        ("# G = 1\nname,m (Msun),a (au),P (day)\nSun,1\nb,0,1\nc,0,,9\n", "line 1: G = 1, but in"),
        ("# J2 = 0.01\nname,m,a\nSun,1\nb,0,1\n", "line 1: .*does not model 'j2'"),
        ("# unit5 = au,day,Msun\nname,m,a\nSun,1\nb,0,1\n", "line 1"),
        ("name,m,a (furlong)\nSun,1\nb,0,1\n", "line 3: the unit 'furlong'"),
        ("name,m,a (kg)\nSun,1\nb,0,1\n", "line 3: 'kg' is no unit for a"),
        ("name,m,a,e,ecc_anomaly\nSun,1\nb,0,1,0.1,2\n", "line 1: 'ecc_anomaly' may be an element"),
        ("name,m,a,T\nSun,1\nb,0,1,2451545\n", "line 3: .*Julian date"),
        ("name,m,a,epoch\nSun,1\nb,0,1,5\nc,0,2,6\n", "line 4: .*another time"),
        ("name m a e inc(deg)\nSun 1\nplanet 0.001 1 5\n", "line 3: 4 cells"),
        (f"# barycentric elements\n# angles = degrees\n{ELEMENTS}{COMET}", "line 1: .*leaves open"),
    ],
)
def test_what_cannot_be_read_in_one_way_is_refused_with_its_place(text, message):
    with pytest.raises(ms.InputError, match=message):
        system_from_text(text)


def test_other_units_leave_the_motion_as_it_was():
    """100 days in au and days, and in km and seconds."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        own, other = (ms.load_system("sun-jupiter-saturn", units=units) for units in (None, "km,s,Mjup"))
    x = ms.integrate(own, "SABA2", step=100, steps=3, digits=50).final["Saturn"][0]
    in_km = ms.integrate(other, "SABA2", step=8640000, steps=3, digits=50).final["Saturn"][0]
    assert abs(in_km * 10 / 1495978707 - x) < 1e-47


@pytest.mark.parametrize(("mass", "speed"), [("2e30", "29780"), ("1", "0.0172"), ("1", "6.283")])
def test_a_g_of_one_that_cannot_be_meant(mass, speed):
    with pytest.warns(ms.MpsymintWarning, match="G is taken as 1, but"):
        system_from_text(f"name,m,x,y,vx,vy\nSun,{mass}\nEarth,0,1,0,0,{speed}\n")


def test_a_comet_whose_period_is_a_kiloyear():
    system = system_from_text("# units = au,kyr,Msun\nname,m,x,y,vx,vy\nSun,1\ncomet,0,100,0,0,628\n")
    a = 1 / (2 / 100 - 628**2 / float(system.G))
    assert 2 * math.pi * math.sqrt(a**3 / float(system.G)) == pytest.approx(1, abs=0.002)


def test_parsecs_and_solar_radii():
    pair = system_from_text("# units = pc,Myr,Msun\nname,m,x,y,vx,vy\nA,10\nB,2,0.1,0,0,0.7\n")
    assert float(pair.G) == pytest.approx(4.4985e-3, rel=1e-4)
    binary = system_from_text("name,m (Msun),a (Rsun),e\nA,1.2,,\nB,0.8,12,0.1\n", units="km,s,Msun")
    assert binary.bodies[1].orbit["a"] == 12 * 695700


@pytest.mark.parametrize(
    ("note", "word"),
    [
        ("units = au,fortnight,Msun", "fortnight"),
        ("units = furlong,fortnight,stone", "furlong"),
        ("Units: au, day, Msun, knots", "knots"),
        ("velocities in km/fortnight", "fortnight"),
        ("positions in furlongs", "furlongs"),
        ("velocities in km/s times ten", "times"),
        ("a [furlong]", "furlong"),
        ("angles = gradians", "gradians"),
        ("G = 2 au^3/stone/day^2", "stone"),
    ],
)
@pytest.mark.parametrize("other", ["", "# G = 2\n"])
def test_an_unknown_unit_in_a_setting_is_named(note, word, other):
    with pytest.raises(ms.InputError, match=f"line 1: the unit '{word}' is not known"):
        system_from_text(f"# {note}\n{other}name,m,a\nSun,1\nb,0,1\n")


def test_a_g_does_not_excuse_an_unknown_unit():
    with pytest.raises(ms.InputError, match="the unit 'furlong' is not known"):
        system_from_text("# G = 2\nname,m,a (furlong)\nSun,1\nb,0,1\n")


@pytest.mark.parametrize(
    "note", ["Units: AU, day, Msun. Data from JPL", "units = au,day,Msun\n# positions in the ecliptic frame"]
)
def test_prose_beside_units_is_no_unit(note):
    assert str(system_from_text(f"# {note}\nname,m,a\nSun,1\nb,0,1\n").units) == "au,day,Msun"


@pytest.mark.parametrize(
    ("a", "used", "apart"),
    [("0.012", ("P", "1.510826"), "0.038"), ("0.014", ("a", "0.014"), "0.18")],
)
def test_two_sizes_that_disagree(a, used, apart):
    """By Kepler's third law the period means a = 0.011539."""
    text = f"# units = au,day,Msun\nname,m,a,P\nstar,0.0898,,\nb,0.000004,{a},1.510826\n"
    with pytest.warns(ms.MpsymintWarning, match=f"line 4: a and P .* {apart} of its"):
        assert system_from_text(text).bodies[1].orbit[used[0]] == Fraction(used[1])


def test_two_angles_that_disagree_and_two_sizes_that_agree():
    text = "name,m,a,P,M,lambda\nSun,1\nb,0,1,6.28318,10.0,70.0\n"
    with pytest.warns(ms.MpsymintWarning) as caught:
        orbit = system_from_text(text, input_angles="degrees").bodies[1].orbit
    assert (orbit["a"], orbit["M"]) == (1, 10)
    (said,) = (str(each.message) for each in caught if "apart" in str(each.message))
    assert "M and lambda place 'b' 1 of its distance apart" in said  # the chord of 60 degrees


@pytest.mark.parametrize(
    ("headings", "cells", "e", "omega"),
    [
        ("ecosw,esinw", "0.06,0.08", "0.1", math.degrees(math.atan2(4, 3))),
        ("e cos(w),e sin(w)", "0,-0.2", "0.2", -90),
        ("secosw,sesinw", "-0.3,0.4", "0.25", math.degrees(math.atan2(4, -3))),
        ("sqrt(e)cosω,sqrt(e)sinω", "0,0", "0", 0),
    ],
)
def test_the_components_of_the_eccentricity(headings, cells, e, omega):
    found = system_from_text(f"name,m,P,{headings}\nstar,1\nb,0,10,{cells}\n")
    assert found.bodies[1].orbit["e"] == Fraction(e)
    assert start(found) == pytest.approx(start(star_and(m=0, P=10, e=e, omega=repr(omega))), abs=1e-14)


def test_one_component_of_the_eccentricity_is_refused():
    with pytest.raises(ms.InputError, match="line 3: esinw is empty"):
        system_from_text("name,m,P,ecosw\nstar,1\nb,0,10,0.1\n")


def test_the_unit_of_the_angles_as_an_option():
    assert start(system_from_text(ELEMENTS, input_angles="deg")) == start(
        system_from_text(f"# angles = degrees\n{ELEMENTS}")
    )
    with pytest.raises(ms.InputError, match="--input-angles"):
        system_from_text(ELEMENTS)
    with pytest.raises(ms.InputError, match="'km': give degrees or radians"):
        system_from_text(ELEMENTS, input_angles="km")


def test_a_fault_is_placed_by_its_body_and_not_by_its_words():
    with pytest.raises(ms.InputError, match="line 3: the primary of 'Io'"):
        system_from_text("name,m,a,primary\nSun,1\nIo,0,1,Jupiter\nJupiter,0.001,5,\n")


def test_a_structured_array_with_a_long_header():
    fields = [(f"{axis}_of_body_{k}", "f8") for k in range(110) for axis in VECTOR.split(",")[2:]]
    file = io.BytesIO()
    np.save(file, np.ones(2, fields))
    assert load_array(file.getvalue(), "run.npy").dtype.names[-1] == "vz_of_body_109"


@pytest.mark.parametrize("piece", ["1.5 ", "word ", "x", "(", "1,"])
def test_one_long_line_is_refused(piece):
    with pytest.raises(ms.InputError, match=r"no rows|no header"):
        system_from_text(piece * (100_000 // len(piece)))


def test_a_unit_in_full_width_brackets():
    assert system_from_text("name,m,a,inc（deg）\nSun,1\nb,0,1,2\n").bodies[1].orbit["inc"] == 2
