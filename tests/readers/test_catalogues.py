"""Catalogue exports, and the table formats of astronomy."""

import warnings
from pathlib import Path

import mpmath
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.exact import exact, to_exact

DATA = Path(__file__).parents[1] / "data" / "catalogues"
ARCHIVE = "pl_name,hostname,pl_orbper,pl_bmassj,pl_orbeccen,pl_orbincl,pl_orblper,pl_tranmid,st_mass\n"
JPL = "full_name,epoch,e,a,q,i,om,w,ma,tp\n"


def load(path, **options):
    """Return the system and the text of the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        system = ms.load_system(path, **options)
    return system, "\n".join(str(warning.message) for warning in caught)


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (path := tmp_path / "export.txt").write_text(text, encoding="utf-8")
        return load(path, **options)

    return from_text


def transits(system, name, until, digits):
    run = ms.true_flow(system, until=until, digits=digits, transits=name)
    return [to_exact(state.t) for state in run if state.is_event]


def test_planets_are_about_the_star_in_order_of_period_and_blank_angles_get_a_warning():
    system, said = load(DATA / "archive-by-letter.csv")
    assert (system.names, system.elements) == (
        ("Star", "Star e", "Star b", "Star c", "Star d"),
        "heliocentric",
    )
    assert {body.orbit["inc"] for body in system.bodies[1:]} == {exact("83.6")}
    assert "inclination of 'Star b', 'Star c', 'Star d' is blank" in said


def test_a_host_is_chosen_and_its_planets_transit_near_their_times():
    with pytest.raises(ms.InputError, match="--host, from 'One', 'Two'"):
        load(DATA / "archive-two-hosts.csv")
    system, _ = load(DATA / "archive-two-hosts.csv", host="Two")
    assert "t = 0 is the epoch JD 2456001." in system.reading.assumed
    assert [body.orbit["P"] for body in system.bodies[1:]] == [exact("10.2"), exact("21.1")]
    for name, time in (("Two b", "0.5"), ("Two c", "6.75")):
        (found,) = transits(system, name, 8, 10)
        assert abs(found - exact(time)) < 21 * 3e-5 * 3  # a period times a few ratios of the masses


@pytest.mark.parametrize(
    ("e", "inc", "omega", "units", "day"),
    [
        ("0.3", 80, 20, None, 1),
        ("0.8", 95, 200, None, 1),
        ("0.1", 50, -45, "km,s,kg", 86400),
        (0, 90, 0, None, 1),
    ],
)
def test_one_planet_transits_at_the_catalogues_time(read, e, inc, omega, units, day):
    row = f"b,S,3.25,2.5,{e},{inc},{omega},2455002.123456789,0.9\n"
    system, _ = read("# epoch = 2455005\n" + ARCHIVE + row, units=units)
    (found,) = transits(system, "b", day, 42)
    assert abs(found / day - exact("0.373456789")) < 1e-39


def test_omega_of_90_degrees_puts_the_transit_at_pericentre_in_front_of_the_star(read):
    system, _ = read(ARCHIVE + "b,S,3,0,0.5,90,90,2455000,1\n")
    x, y, z = map(float, system.initial(64)[6:9])
    a = (float(system.G) * 9 / (2 * mpmath.pi) ** 2) ** (1 / 3)
    assert (x, y, z) == pytest.approx((0, 0, float(a) / 2), abs=1e-15)


def test_the_default_rows_of_ps_are_read_and_a_minimum_mass_is_called_one():
    system, said = load(DATA / "ps.csv", host="demo-1")
    star, c, b = system.bodies
    assert (star.m, b.orbit["P"], c.orbit["T"]) == (exact("0.95"), exact("12.3456789"), exact("7.5"))
    assert float(b.m) == pytest.approx(8.1 / 332946, rel=1e-5)
    assert "M sin i, is used as the mass of 'Demo-1 c'." in said
    assert load(DATA / "ps.csv", host="Demo-10", star=2)[0].bodies[0].m == 2


@pytest.mark.parametrize(
    ("titles", "cells", "warning"),
    [
        ("pl_orbsmax", "0.5", "differs by 50.0%"),
        ("pl_bmasselim", "1", "only a limit"),
        ("sy_pnum", "3", "3 known planets"),
        ("cb_flag", "1", "two stars"),
        ("pl_bmassprov", "M-R relationship", "estimate from the radius"),
    ],
)
def test_doubtful_values_get_a_warning(read, titles, cells, warning):
    system, said = read(f"pl_name,pl_orbper,pl_bmasse,st_mass,{titles}\nb,365.25,1,1,{cells}\n")
    assert warning in said
    assert system.bodies[1].orbit["P"] == exact("365.25")


def test_other_spellings_of_a_host_lose_no_planet(read):
    rows = "b,Two,3,1,0,90,0,,1\nc,Two.,5,1,0,90,0,,1\nd,Ｔｗｏ,7,1,0,90,0,,1\ne,Two B,9,1,0,90,0,,1\n"
    assert read(ARCHIVE + rows, host="two")[0].names[1:] == ("b", "c", "d")


def test_stated_jacobi_elements_keep_their_order(read):
    system, _ = read("# elements = jacobi\npl_name,pl_orbper,pl_bmasse,st_mass\nb,9,1,1\nc,2,1,1\n")
    assert (system.elements, system.names) == ("jacobi", ("star", "b", "c"))


def test_small_bodies_get_a_sun_and_masses_from_gm():
    assert float(load(DATA / "small-body-GM.csv")[0].bodies[1].m) == pytest.approx(62.6284 / 1.32712440041e11)
    system, said = load(DATA / "sbdb.csv")
    sun, ceres, _, comet = system.bodies
    assert (sun.name, sun.m, comet.m, comet.orbit["T"]) == ("Sun", 1, 0, exact("33.75"))
    # JPL's own mean motion, which leaves out the mass of Ceres, over the 400 days between the epochs.
    assert float(ceres.orbit["M"]) == pytest.approx(77.37209751948711 + 400 * 0.2138852265918273, abs=1e-7)
    assert "'1 Ceres' are of another epoch" in said


def test_a_table_with_jpls_titles_and_times_in_years_is_a_plain_table(read):
    settings = "# units = au,yr,Msun\n# star = 1\n# angles = degrees\n# epoch = 2020.5\n"
    system, _ = read(settings + "full_name,q,e,i,om,w,tp\nHalley,0.6,0.9,162,58,111,1986.1\n")
    assert (system.units.time, system.bodies[1].orbit["T"]) == ("yr", exact("-34.4"))


@pytest.mark.parametrize("orbit", ["0.2,2,1.6", "1.5,-2,1"])
def test_an_anomaly_of_another_epoch_agrees_with_the_time_of_perihelion(read, orbit):
    rows = (f"x,2459000.5,{orbit},10,20,30,{phase}\n" for phase in ("0,", ",2459000.5"))
    first, second = (read("# epoch = 2459100\n" + JPL + row)[0].initial(200) for row in rows)
    assert max(abs(x - y) for x, y in zip(first, second)) < 1e-38


@pytest.mark.parametrize("name", ["elements.tbl", "elements.mrt", "elements.ecsv"])
def test_elements_that_astropy_wrote_keep_their_digits(name):
    system, said = load(DATA / name)
    mass = "9.5e-4" if name.endswith("mrt") else "0.0009547919384243222"
    assert (system.names, str(system.units), said) == (("star", "planet b", "c"), "au,day,Msun", "")
    assert (system.bodies[1].m, system.bodies[2].orbit["inc"], system.angles) == (
        exact(mass),
        mpq(81, 4),
        "degrees",
    )


@pytest.mark.parametrize("name", ["vectors.tbl", "vectors.mrt", "vectors.ecsv", "commas.ecsv"])
def test_vectors_that_astropy_wrote_keep_their_units(name):
    orbit = load(DATA / name, units="km,s,Msun")[0].bodies[1].orbit
    assert (orbit["vy"], float(orbit["x"])) == (mpq(9, 4), pytest.approx(3.0856775814913673e10, rel=1e-15))


def test_an_ipac_table_has_units_and_nulls():
    system, _ = load(DATA / "ipac.tbl")
    assert (str(system.units), system.bodies[1].orbit["a"]) == ("au,day,Msun", exact("5.2"))


def changed(name, old, new):
    text = (DATA / name).read_text()
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (ARCHIVE + "b,S,3,1,0,90,0,,1\n", {"host": "T"}, "no planet has the host 'T'"),
        (ARCHIVE + "b,S,3,1,0,90,0,,1\n" * 2, {}, "line 3: 'b' has several rows"),
        (ARCHIVE + "b,S,,1,0,90,0,,1\n", {}, "neither pl_orbper"),
        (ARCHIVE + "b,S,3,1,0,90,0,,\n", {}, "--star"),
        (ARCHIVE + "b,S,3,1,0,0,0,2455000,1\n", {}, "never nearest"),
        (ARCHIVE + "b,S,3,1,0,90,0,2455000,1\nc,S,5,1,0,90,0,1400,1\n", {}, "centuries apart"),
        (JPL + "x,2459000.5,0.1,2,,,20,30,40,\n", {}, "has no i"),
        (changed("elements.tbl", "   5.2   0.05", "     5.2 0.05"), {}, "between the bars"),
        ((DATA / "elements.tbl").read_text(), {"host": "S"}, "no host"),
        (changed("elements.mrt", "solMass m", "[solMass] m"), {}, "dex"),
        (changed("elements.mrt", "c        2.5", "c         2.5"), {}, "outside the bytes"),
        (changed("elements.ecsv", "unit: AU", "unit: furlong"), {}, "furlong"),
        (changed("elements.ecsv", " 20.25", ""), {}, "4 cells"),
        ("|pl_name|pl_orbper|\n|char|double|\n| |yr|\n b       3\n", {"star": 1}, "gives it in day"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, text, options, cause):
    with pytest.raises(ms.InputError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    ("old", "new"),
    [("1,Demo-1 b,", "1,Demo-1\N{NO-BREAK SPACE}b,"), ("1,Demo-1 b,", "1,DEMO-1b,"), (",x,y,z,", ",X,Y,Z,")],
)
def test_blanks_and_case_do_not_change_the_planets(read, old, new):
    text = (DATA / "ps.csv").read_text(encoding="utf-8")
    assert old in text
    system, _ = read(text.replace(old, new), host="Demo-1")
    assert system.names == ("Demo-1", "Demo-1 c", "Demo-1 b")
    assert system.bodies[2].orbit["P"] == exact("12.3456789")


def test_a_row_that_may_repeat_a_planet_gets_a_warning(read):
    text = (DATA / "ps.csv").read_text(encoding="utf-8")
    assert "default_flag" not in read(text, host="Demo-1")[1]
    _, said = read(text.replace("1,Demo-1 b,", "1,KOI-1.01,"), host="Demo-1")
    assert "No row of 'KOI-1.01' has default_flag = 1" in said


def test_an_empty_download_is_not_blamed_on_the_host(read):
    with pytest.raises(ms.InputError, match="there are no rows"):
        read("", host="Demo-1")


@pytest.mark.parametrize("form", ["{}-01-14.25", "{}0114.2500"])
def test_calendar_dates_of_perihelion_place_the_comets(read, form):
    rows = "".join(f"C/{year},0.98,0.3,45,53,8,{form.format(year)}\n" for year in (2000, 2001))
    system, _ = read("full_name,e,q,i,om,w,tp_cal\n" + rows)
    # Noon of 1 January 2000 is JD 2451545, and that was a leap year.
    assert [system.epoch + body.orbit["T"] for body in system.bodies[1:]] == [2451557.75, 2451923.75]


def test_a_calendar_epoch_is_used_and_a_julian_date_is_preferred(read):
    text = "full_name,e,q,i,om,w,epoch.cal,tp,tp.cal\nx,0.5,1,4,5,8,2000-01-01.5,2451546.04,2000-01-02.5\n"
    system, _ = read(text)
    assert (system.epoch, system.bodies[1].orbit["T"]) == (2451545, exact("1.04"))


@pytest.mark.parametrize("date", ["01/02/2030", "2030-02-30.0", "1066-03-20.0", ""])
def test_an_unclear_date_of_perihelion_is_refused(read, date):
    with pytest.raises(ms.InputError, match=r"line 2: .*\btp\b"):
        read(f"full_name,e,q,i,om,w,tp_cal\nx,0.98,0.3,45,53,8,{date}\n")


def test_a_planet_that_does_not_transit_is_placed_by_its_conjunction(read):
    text = ARCHIVE.strip() + ",tran_flag\nb,S,2000,10,0.3,50,330,2455482.7934,1,{}\n"
    system, said = read(text.format(0))
    assert abs(system.epoch + system.bodies[1].orbit["T"] - 2455000) < 1e-4
    assert "tran_flag" not in said
    assert "4.4% of a period from conjunction" in read(text.format(""))[1]


@pytest.mark.parametrize(
    ("cells", "warned"), [("2455003,JD,,", True), (",JD,2455003,HJD", True), (",JD,2455003,BJD", False)]
)
def test_mixed_systems_of_the_times_that_are_used_get_a_warning(read, cells, warned):
    titles = "pl_name,pl_orbper,pl_tranmid,pl_tranmid_systemref,pl_orbtper,pl_orbtper_systemref"
    _, said = read(f"{titles}\nb,3.5,2455000,BJD,,\nc,9.1,{cells}\n", star=1)
    assert ("none is converted" in said) == warned


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_an_ephemeris_alone_is_read(read, case):
    system, _ = read(case("pl_name,hostname,pl_orbper,pl_tranmid") + "\nA b,A,3.5,2455000.25\n", star="1Msun")
    assert [float(system.epoch + t) for t in transits(system, "A b", 4, 12)] == [2455000.25, 2455003.75]


@pytest.mark.parametrize("form", ["ecsv", "mrt", "ipac"])
@pytest.mark.parametrize(
    ("length", "time", "mass"),
    [("Mm", "myr", "Mjup"), ("mAU", "Myr", "Mearth"), ("Rjup", "ks", "Mg"), ("upc", "ka", "Msun")],
)
def test_units_mean_what_they_do_to_astropy(tmp_path, form, length, time, mass):
    u, tables = pytest.importorskip("astropy.units"), pytest.importorskip("astropy.table")
    speed = u.Unit(length) / u.Unit(time)
    columns = {"m": u.Unit(mass), "x": u.Unit(length), "y": u.Unit(length), "vx": speed, "vy": speed}
    table = tables.Table({key: [1.0, 2.0] * unit for key, unit in columns.items()})
    table.write(tmp_path / "table", format=f"ascii.{form}")
    body = load(tmp_path / "table", units="m,s,kg")[0].bodies[1]
    expected = [2 * columns[key].si.scale for key in ("m", "x", "vy")]
    assert list(map(float, (body.m, body.orbit["x"], body.orbit["vy"]))) == pytest.approx(
        expected, rel=1e-7, abs=0
    )


@pytest.mark.parametrize(("unit", "meaning"), [("MJ", "megajoule"), ("10 M_e", "electron")])
def test_a_symbol_with_another_meaning_to_astropy_is_refused(read, unit, meaning):
    with pytest.raises(ms.InputError, match=meaning):
        read(changed("topcat.ecsv", "solMass", unit), star="1 Msun")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("m a", "m a"),
        ("#   unit: AU", "#   description: size, unit: km\n#   meta:\n#     unit: pc\n#   unit: AU"),
        ("-\n#   name: a\n#   datatype: float64\n#   unit: AU", "- {name: a, unit: AU, meta: {unit: pc}}"),
    ],
)
def test_the_layout_of_an_ecsv_header_does_not_matter(read, old, new):
    system, _ = read(changed("topcat.ecsv", old, new), star="1 Msun")
    assert (str(system.units), system.bodies[2].m, system.bodies[2].orbit["a"]) == (
        "au,day,Msun",
        exact("0.0003"),
        2,
    )


def test_a_factor_in_a_unit_is_exact():
    system, _ = load(DATA / "jupiter-masses.mrt")
    assert system.bodies[1].m == exact("1.04756551466047720") * exact("1.8981246e27")


def test_the_archives_units_are_checked_in_any_spelling(read):
    text = "|pl_orbper|pl_bmassj|\n|double|double|\n|{}|{}|\n 3         1\n"
    assert read(text.format("days", "1.8981246e+27kg"), star=1)[1] == ""
    assert "'wk' of pl_orbper is not known" in read(text.format("wk", ""), star=1)[1]
    with pytest.raises(ms.InputError, match="gives it in Mjup"):
        read(text.format("days", "5.9721679e+24kg"), star=1)
