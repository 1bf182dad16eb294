"""Vector tables from JPL Horizons, read as a system."""

import json

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.errors import InputError, MpsymintWarning
from mpsymint.readers.horizons.inputs import de440
from tests.support.helpers import ROOT
from tests.support.programs import edited, horizons, read

SSB, AU = "Solar System Barycenter (0)", mpq("149597870.7")
PAIR = {
    "a.txt": horizons("Saturn Barycenter (6)", [9, 0, 0, 0, 0.005, 0]),
    "b.txt": horizons("Jupiter Barycenter (5)", [5, 0, 0, 0, 0.007, 0]),
}


def table(target, x, **options):
    return horizons(target, [x, 0, 0, 0, 1, 0], units="KM-S", **options)


@pytest.mark.parametrize("style", ["labelled", "bare", "csv"])
@pytest.mark.parametrize("packing", ["folder", "joined", "json"])
def test_the_solar_system_comes_back(style, packing):
    known = ms.load_system("solar-system")
    tables = {}
    for k, (code, body) in enumerate(zip([10, 199, 299, *range(3, 9)], known.bodies)):
        units, length, time = [("AU-D", 1, 1), ("KM-D", AU, 1), ("KM-S", AU, 86400)][k % 3]
        state = [x * length / (time if key[0] == "v" else 1) for key, x in body.orbit.items()]
        tables[body.name] = horizons(f"{body.name} ({code})", state, centre=SSB, units=units, style=style)
    if packing == "json":
        tables = {name: json.dumps({"result": text}) for name, text in tables.items()}
    system = read(tables) if packing == "folder" else read({"all": "".join(sorted(tables.values()))}, "all")
    assert (system.names, system.gm) == (known.names, known.gm)
    assert all(abs(ours / x - 1) < 2e-16 for ours, x in zip(system.initial(64), known.initial(64)))


def test_the_manual_s_sample_is_the_built_in_solar_system():
    sample, known = ms.load_system(ROOT / "examples/horizons_planets.txt"), ms.load_system("solar-system")
    assert (sample.gm, sample.initial(128)) == (known.gm, known.initial(128))


def test_the_earth_and_moon_add_up_to_their_barycentre():
    assert abs((de440()[399] + de440()[301]) / de440()[3] - 1) < 1e-15


def test_the_centre_is_a_body_and_the_epoch_the_first_in_common():
    earlier = horizons("Mars Barycenter (4)", [1, 0, 0, 0, 0.01, 0], dates=("2451544.0", "2451545.00"))
    with pytest.warns(MpsymintWarning, match="rows of Mars Barycenter before"):
        system = read(PAIR | {"c.txt": earlier})
    assert system.names[0] == "Sun" and system.initial(64)[::6] == (0, 2, 5, 9)
    assert "JD 2451545 TDB" in system.reading.assumed[0]


def test_each_mass_has_its_source_and_moons_follow_their_planet():
    files = {
        "a": table("Voyager 1 (spacecraft) (-31)", 1e7, data=" GM= n.a.  RAD= 1"),
        "b": table("Io (501)", 7.996e8, data=" GM (km^3/s^2) = 5959.9155+- 0.004  Albedo = 0.6"),
        "c": table("Jupiter (599)", 8e8),
        "d": table("1 Ceres (A801 AA)", 4e8, data=" GM= 62.6284  RAD= 469.7"),
        "e": table("Moon (301)", 1.496e8),
        "f": table("Earth (399)", 1.5e8, data=" GM, km^3/s^2 = 398600.435436"),
    }
    with pytest.warns(MpsymintWarning, match="massless.*Voyager"):
        system = read(files)
    assert system.names[:6] == ("Sun", "Earth", "Moon", "1 Ceres (A801 AA)", "Jupiter", "Io")
    assert system.gm[3:] == [mpq("62.6284"), de440()[5] - mpq("5959.9155"), mpq("5959.9155"), 0]
    assert "GM from DE440: Sun (10), Moon (301), Earth (399)" in system.reading.assumed
    assert "GM from the table's header: Io (501), 1 Ceres (A801 AA)" in system.reading.assumed


def test_a_comet_s_header():
    data = " (GM= km^3/s^2; RAD= km):\n GM= {}  RAD= 5.5\n (A1-A3=au/d^2):\n AMRAT=  0.\n A1= 0.  A2= {}"
    assert read({"a": table("1P/Halley", 8e8, data=data.format("1.5E-5", "0."))}).gm[1] == mpq("1.5e-5")
    with pytest.warns(MpsymintWarning) as caught:
        assert read({"a": table("1P/Halley", 8e8, data=data.format("n.a.", "-.15E-9"))}).gm[1] == 0
    assert "non-gravitational terms with which JPL fitted 1P/Halley" in str(caught[0].message)


def test_a_planet_without_its_moons_is_questioned():
    data = " GM 1-sigma (km^3/s^2) = +- 1.2  GM (km^3/s^2) = 126686531.900"
    with pytest.warns(MpsymintWarning, match="prefer its barycentre, 5"):
        assert read({"a": table("Jupiter (599)", 8e8, data=data)}).gm[1] == mpq("126686531.9")


def test_a_barycentre_whose_members_are_given_is_no_body():
    centre = "Earth-Moon Barycenter (3)"
    files = {"a": table("Moon (301)", 4e5, centre=centre), "b": table("Earth (399)", -5e3, centre=centre)}
    with pytest.warns(MpsymintWarning, match="Sun has no table"):
        assert read(files).names == ("Earth", "Moon")


def test_old_and_new_headers_name_the_same_frame():
    old = ": ICRF/J2000.0\nCoordinate systm: Earth Mean Equator and Equinox of Reference Epoch"
    files = edited(edited(PAIR, "a.txt", ": ICRF", old), "a.txt", "JDTDB", "JDCT")
    assert read(files).describe() == read(PAIR).describe()


def test_a_lone_table_about_the_barycentre():
    with pytest.raises(InputError, match=r"one body.*Sun \(10\)"):
        read({"a": table("Earth (399)", 1e8, centre=SSB)}, "a")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2451545.0", "2451545.5", "epoch"),
        ("Sun (10)", SSB, "same centre"),
        (": ICRF", ": Ecliptic of J2000.0", "same frame"),
        (": ICRF", ": IAU_JUPITER body equator and node of date", "turns with time"),
        (
            "Reference frame : ICRF",
            "Coordinate systm: Body Mean Equator and Node of Date",
            "frame 'Body Mean",
        ),
        (": ICRF", ": ITRF93", "turns with time"),
        ("JDTDB", "JDUT", "same time scale"),
        ("GEOMETRIC", "ASTROMETRIC", "light-time"),
        ("cartesian states", "osculating elements", "element table"),
        ("JDTDB", " Date__(UT)__HR:MN  R.A.", "observer table"),
        (" VX VY VZ\n", "", "no VX, VY, VZ"),
        (" VZ=", " ", "does not match"),
        ("BODY CENTER", "Mauna Kea", "site"),
        ("$$EOE", "", "cut short"),
        ("Jupiter Barycenter (5)", "Titan (606)", "count twice"),
        ("Jupiter Barycenter (5)", "Saturn (699)", "count twice"),
        ("Jupiter Barycenter (5)", "Saturn Barycenter (6)", "keep one"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(InputError, match=rf"b\.txt, line \d+: .*{message}"):
        read(edited(PAIR, "b.txt", old, new))
