"""The date of t = 0 in each kind of source, and the dates of events."""

import json
import warnings
from datetime import date
from pathlib import Path

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.exact import exact, parse_numeral
from mpsymint.arithmetic.printing import decimal, round_to_place
from mpsymint.systems.nbody.event_dates import assumed_element
from mpsymint.units.dates import date_text
from mpsymint.units.units import units_named
from tests.support.programs import SWIFTER, edited, horizons, read

PLANET = "pl_name,hostname,pl_orbper,pl_bmasse,pl_orbeccen,pl_orbincl,st_mass{}\nb,S,10,5,0.1,90,1{}\n"
ASTEROID = "full_name,e,a,i,om,w{}\nb,0.1,2,80,10,20{}\n"
TABLE = "# units = au,day,Msun\n# angles = degrees\nname,m,P,e,inc{}\nS,1,,,{}\nb,0,10,0.1,90{}\n"
EPOCH = "# epoch = 2461000\n"


def table(title="", cell=""):
    return TABLE.format(title, "," * title.count(","), cell)


def load(text, **options):
    Path("in.csv").write_text(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.MpsymintWarning)
        return ms.load_system("in.csv", **options)


@pytest.mark.parametrize("text", [PLANET.format("", ""), ASTEROID.format("", ""), table(), table(",T", ",")])
def test_an_epoch_does_not_move_a_body_that_has_no_phase(text):
    plain, dated = load(text), load(EPOCH + text)
    assert (plain.epoch, dated.epoch) == (None, 2461000)
    assert dated.initial(100) == plain.initial(100)
    assert "epoch" not in " ".join(dated.reading.ignored)
    assert assumed_element(dated, "transits", "b") == assumed_element(dated, "pericentres", "b") == "phase"


@pytest.mark.parametrize("lines", [EPOCH, 2 * EPOCH, "# epoch = 2461000, star = 1 Msun\n"])
@pytest.mark.parametrize(
    "text", [PLANET.format(",pl_orbtper", ",2461003"), ASTEROID.format(",tp", ",2461003")]
)
def test_a_catalogue_s_epoch_is_subtracted_once(lines, text):
    assert load(lines + text).bodies[1].orbit["T"] == 3


@pytest.mark.parametrize(
    "text",
    [
        EPOCH + table(",T", ",0"),
        EPOCH + table(",T (yr)", ",0.3"),
        EPOCH + PLANET.format(",pl_tranmid", ",7000.5"),
        "# epoch = 59000\n" + ASTEROID.format(",ma,epoch", ",5,2459000.5"),
    ],
)
def test_a_julian_date_beside_another_kind_of_time_is_refused(text):
    with pytest.raises(ms.InputError, match="Julian date"):
        load(text)


@pytest.mark.parametrize(
    "text, epoch",
    [
        ("# epoch = JD 2451545.1\n" + table(), "2451545.1"),
        (EPOCH + table(",T", ",2461003"), "2461000"),
        (table(",epoch", ",2451545.5"), "2451545.5"),
        (table(",epoch (MJD)", ",59000"), "2459000.5"),
        (table(",JDTDB", ",2451545.5").replace("au,day", "km,s"), "2451545.5"),
        (table(",t", ",2451545.5").replace("au,day", "km,s"), None),
        (EPOCH + table(",T (s)", ",5"), None),
        ("# epoch = 0\n" + table(",T", ",3"), None),
        ("# epoch = 2020.5\n" + table(), None),
        ("# epoch: 2020-01-01\n" + table(), None),
        (PLANET.format(",pl_tranmid", ",7000.5"), None),
        (ASTEROID.format(",ma,epoch_mjd", ",5,59000"), "2459000.5"),
    ],
)
def test_only_a_sure_julian_date_is_the_epoch(text, epoch):
    assert load(text).epoch == load(text, units="au,yr,Msun").epoch == (epoch and exact(epoch))


def test_programs_and_built_in_systems_give_their_epochs(planets):
    earth = horizons("Earth-Moon Barycenter (3)", [1, 0, 0, 0, 0.017, 0], dates=("2460000.5",))
    assert read({"earth.txt": earth}).epoch == exact("2460000.5")
    files = edited(edited(SWIFTER, "param.in", "T0 0.0", "T0 2451545"), "param.in", "2000.0", "2453545")
    assert (read(files, units=units_named("au,day,GM")).epoch, read(files).epoch) == (2451545, None)
    assert ms.load_system("solar-system").epoch == 2451545
    assert planets.epoch == exact("2451544.5") + (date(1994, 9, 5) - date(2000, 1, 1)).days
    assert planets.starting_at(planets.initial(64)).epoch is None
    with pytest.raises(ms.InputError, match="no epoch"):
        ms.load_system("pythagorean").julian_date(1)


def test_system_shows_the_epoch_and_writes_its_table_as_released(cli):
    assert json.loads(cli("system solar-system --units km,s,kg --json -o out.csv").out)["epoch"] == "2451545"
    assert ms.load_system("solar-system", units="km,s,kg").julian_date(43200) == exact("2451545.5")
    assert ms.load_system("out.csv").epoch is None
    load(EPOCH + table())
    assert "t = 0 is JD 2461000" in cli("system in.csv").out


@pytest.mark.parametrize(
    "text, doubted",
    [
        (PLANET.format(",pl_tranmid", ",2461003"), ["pericentres"]),
        (PLANET.format(",pl_orbtper", ",2461003"), ["transits"]),
        (PLANET.format(",pl_orbtper,pl_orblper", ",2461003,0"), []),
        (EPOCH + table(",M", ",0"), ["transits"]),
        (EPOCH + table(",M,omega", ",0,0"), []),
    ],
)
def test_a_phase_fixes_both_kinds_of_event_only_with_the_argument_of_pericentre(text, doubted):
    assert [kind for kind in ("transits", "pericentres") if assumed_element(load(text), kind, "b")] == doubted


def test_an_assumed_phase_follows_a_new_name_and_ends_with_an_assignment():
    system = load(table(), units="au,yr,Msun")
    system.names = "S", "c"
    assert assumed_element(system, "transits", "c") == "phase"
    system.bodies[1].orbit["M"] = 20
    assert assumed_element(system, "transits", "c") is None


@pytest.mark.parametrize("units", ["au,day,Msun", "au,yr,Msun", "km,s,GM"])
def test_a_lone_planet_s_dates_are_the_catalogue_s_in_any_unit(cli, units):
    load(PLANET.format(",pl_tranmid", ",2461003.123"))
    out = cli(f"truth in.csv --transits b --digits 12 --units {units} --until", "15 day").out
    dates = [line.split("JD ")[1] for line in out.splitlines() if "  JD " in line]
    assert list(map(exact, dates)) == [exact("2461003.123"), exact("2461013.123")]
    assert all(16 <= len(text) <= 20 for text in dates)


@pytest.mark.parametrize("unit, days", [("day", 1), ("yr", mpq(1461, 4)), ("s", mpq(1, 86400))])
def test_every_digit_of_a_date_is_that_of_the_unrounded_time(unit, days):
    epoch = exact("2451545.0371")
    for k in range(-150, 150):
        t, digits = mpq(2 * k + 1, 7) ** 3, 1 + k % 7
        printed = parse_numeral(date_text(epoch, exact(decimal(t, digits)), unit, digits))
        assert printed.value == round_to_place(epoch + t * days, printed.place)


def test_a_file_that_mpsymint_wrote_is_named_for_what_it_is(cli):
    run = "run sun-jupiter-saturn --scheme SABA2 --step 100 --steps 1"
    cli(f"{run} -o run.csv --elements jacobi --elements-output orbits.csv")
    assert "epoch" not in Path("run.csv").read_text()
    for name, kind in {
        "run.csv": "trajectory",
        "orbits.csv": "elements",
        "run.csv.checkpoint": "check",
    }.items():
        with pytest.raises(ms.InputError, match=rf"is (a|the) [^;]*{kind}.*load_trajectory.*resume"):
            ms.load_system(name)


@pytest.mark.parametrize("kind", ["transits", "pericentres"])
def test_events_that_rest_on_an_assumed_phase_get_a_warning_that_their_file_keeps(cli, kind):
    system = load(EPOCH + PLANET.format("", ""))
    with pytest.warns(ms.MpsymintWarning, match=f"{kind} are not real dates.*phase of 'b'"):
        ms.save_trajectory(ms.true_flow(system, until=11, digits=8, **{kind: "b"}), "events.csv")
    assert "not real dates" in cli("resume events.csv --until 21").out


@pytest.mark.parametrize("units", ["au,day,Msun", "au,yr,GM"])
def test_a_file_of_events_keeps_its_dates(cli, units):
    load(PLANET.format(",pl_tranmid", ",2461003.123"))
    end = "21" if "day" in units else "0.06"
    truth = f"truth in.csv --transits b --digits 10 --units {units} --json --until"
    cli(f"{truth} 0.01 -o resumed.csv")
    whole = json.loads(cli(f"{truth} {end} -o whole.csv").out)
    resumed = json.loads(cli(f"resume resumed.csv --json --until {end}").out)
    assert whole["epoch"] == resumed["epoch"] == "2461003"
    assert list(map(float, resumed["julian_dates"])) == [2461003.123, 2461013.123, 2461023.123]
    assert Path("resumed.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert cli("verify resumed.csv").status == 0
    run = ms.load_trajectory("resumed.csv")
    assert float(run.system.julian_date(run[1].t)) == 2461003.123
