"""Tables as astronomers have them. Right values are from REBOUND or a closed form."""

import warnings
from fractions import Fraction

import pytest

import mpsymint as ms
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
