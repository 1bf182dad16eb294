import copy
import math
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import rebound
from astropy import constants, units as u
from astropy.table import Column, MaskedColumn

import mpsymint as ms
from mpsymint.systems.times import exact_time, exact_times

IN_DAYS = ms.NBody([ms.Body("star", 1), ms.Body("planet", 0, a=1)], units="au,day,Msun")


@pytest.mark.parametrize(
    ("time", "days"),
    [
        ("100 yr", 36525),
        ("-1 / 3 day", Fraction(-1, 3)),
        ("1d3", 1000),
        ("36h", Fraction(3, 2)),
        (0.1 * u.yr, Fraction("36.525")),
        (2 * u.wk, 14),
        (1 * u.myr, Fraction("0.36525")),  # astropy's milliyear
        (2**-49 * u.day, Fraction(1, 2**49)),
        (np.float32(0.1) * u.day, Fraction(1, 10)),
        (1 * u.au / (u.km / u.s), Fraction("149597870.7") / 86400),
    ],
)
def test_a_time_is_converted_exactly(time, days):
    assert exact_time(IN_DAYS, time, "until") == days


def test_a_float_that_was_not_typed_as_a_short_decimal_is_binary_with_a_warning():
    with pytest.warns(ms.MpsymintWarning, match="until: the float 0.333.* binary value"):
        assert exact_time(IN_DAYS, 1 / 3 * u.day, "until") == Fraction(1 / 3)
    with pytest.warns(ms.MpsymintWarning, match="until: the float 0.1 means its binary value"):
        assert exact_time(IN_DAYS, 0.1, "until") == Fraction(0.1)


@pytest.mark.parametrize(
    "times", [[4, 8] * u.yr, Column([4, 8], unit="yr"), MaskedColumn([4, 8], unit="yr"), ["4 yr", 2922]]
)
def test_an_array_of_times_keeps_its_unit(times):
    assert exact_times(IN_DAYS, times, "a time") == [1461, 2922]


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("5 m", "until is a time, but '5 m' is a length"),
        (5 * u.deg, "is an angle"),
        (5 * u.one, "is a pure number"),
        (5 * u.K, "the unit 'K'"),
        (5 * u.dex(u.day), "the unit 'dex"),
        ("5 fortnights", "unknown unit 'fortnights'"),
        ([1, 2] * u.day, "one number"),
        (np.nan * u.day, "finite number"),
    ],
)
def test_what_is_not_a_time_is_refused(time, message):
    with pytest.raises(ms.InputError, match=message):
        exact_time(IN_DAYS, time, "until")


@pytest.mark.parametrize("system", [ms.Pendulum(), ms.NBody(IN_DAYS.bodies)])
def test_a_system_without_units_refuses_a_unit(system):
    with pytest.raises(ms.InputError, match="units are not known: give until as a plain number"):
        exact_time(system, 1 * u.yr, "until")


def planets(units="au,day,Msun", G=None, m="1 Mjup", **orbit):
    bodies = [ms.Body("Sun", "1 Msun"), ms.Body("b", m, **orbit or {"a": "5.2 au"})]
    return ms.NBody(bodies, G, units=units)


@pytest.mark.parametrize(
    "entries",
    [
        {"x": ("0.1 au", 0.1 * u.au), "z": ("7e5 km", 7e5 * u.km), "vy": ("29.78 km/s", 29.78 * u.km / u.s)},
        {"P": ("11.86 yr", 11.86 * u.yr), "T": ("-3 h", -3 * u.hour), "inc": ("1.3°", 1.3 * u.deg)},
        {"n": ("299.1 arcsec/day", 299.1 * u.arcsec / u.day), "e": ("0.05", 5 * u.percent)},
        {"q": ("3 Rsun", 3 * u.R_sun), "f": ("0.3 rad", 0.3 * u.rad), "Omega": ("30 deg", 2 * u.hourangle)},
    ],
)
def test_text_and_astropy_give_the_same_body(entries):
    text, quantities = ({key: pair[k] for key, pair in entries.items()} for k in (0, 1))
    assert (
        planets(m="317.8 Mearth", **text).describe() == planets(m=317.8 * u.M_earth, **quantities).describe()
    )


LENGTHS = (u.au, u.km, u.m, u.cm, u.mm, u.Mm, u.pc, u.kpc, u.Mpc, u.lyr, u.R_sun, u.R_jup, u.R_earth)
TIMES = (u.s, u.ms, u.min, u.hour, u.day, u.fortnight, u.yr, u.a, u.kyr, u.Myr, u.Gyr)


@pytest.mark.parametrize(
    ("key", "target", "units"),
    [
        ("a", u.km, LENGTHS),
        ("P", u.hour, TIMES),
        ("vx", u.km / u.hour, [u.m / u.s, u.au / u.yr, u.pc / u.Myr]),
        ("n", u.deg / u.hour, [u.deg / u.day, u.cycle / u.yr, u.uas / u.s]),
        ("m", u.kg, [u.g, u.t, u.M_jup, u.M_earth]),
    ],
)
def test_conversions_agree_with_astropy(key, target, units):
    for unit in units:
        body = planets("km,h,kg", **{key: 1.7 * unit} | ({"x": 1} if key == "vx" else {})).bodies[1]
        value = body.m if key == "m" else body.orbit[key]
        assert float(value) == pytest.approx((1.7 * unit).to_value(target), rel=2e-15, abs=0)


def test_the_solar_mass_is_that_of_de440_and_not_astropy_s_nominal_one():
    gm = ms.NBody([ms.Body("Sun", 1 * u.Msun), IN_DAYS.bodies[1]], units="au,day,GM").bodies[0].m
    assert gm == Fraction("2.9591220828411956e-4")
    nominal = constants.GM_sun.to_value(u.au**3 / u.day**2)
    assert float(gm) / nominal - 1 == pytest.approx(3.1e-10, rel=0.01)


def test_a_run_with_units_agrees_with_rebound():
    sim = rebound.Simulation()
    sim.units = ("km", "s", "kg")
    sim.add(m=5.972e24)
    sim.add(m=7.35e22, P=27.3 * 86400, e=0.05, inc=math.radians(5.1), T=7200.0)
    sim.integrate(3 * 86400.0)
    moon = ms.Body("Moon", 7.35e25 * u.g, P=27.3 * u.day, e="0.05", inc=5.1 * u.deg, T="2 h")
    system = ms.NBody([ms.Body("Earth", "5.972e24 kg"), moon], f"{sim.G!r} km^3/kg/s^2", units="m,day,Mearth")
    end = ms.true_flow(system, until="72 h", digits=16).final.to_numpy()[1]
    assert end[:3] / 1000 == pytest.approx(sim.particles[1].xyz, rel=1e-12)
    assert end[3:] / 1000 / 86400 == pytest.approx(sim.particles[1].vxyz, rel=1e-12)


def test_g_with_a_unit():
    assert planets(G=constants.G).G == planets().G == Fraction("2.9591220828411956e-4")
    system = planets("km,s,kg", "6.67e-8 cm^3/g/s^2")
    assert Fraction("6.67e-20") == system.G
    system.G = 6.68e-11 * u.N * u.m**2 / u.kg**2
    assert Fraction("6.68e-20") == system.G


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: planets(m="1 au"), "the mass of 'b' is a mass, but '1 au' is a length"),
        (lambda: planets(a=1 * u.yr), "a of 'b' is a length, but '1 yr' is a time"),
        (lambda: planets(vx="1 km s"), "vx of 'b' is a speed, but .* of another dimension"),
        (lambda: planets(a=1, e="1 deg"), "e of 'b' is a pure number, but '1 deg' is an angle"),
        (lambda: planets(a=1, inc="1 deg/day"), "is an angle, but .* is an angular rate"),
        (lambda: planets(n=1 * u.Hz), "the unit 'Hz'"),
        (lambda: planets(m=1 * u.MJ), "is a mass, but .* of another dimension"),
        (lambda: planets(m="-1 kg"), "negative mass -1 kg"),
        (lambda: planets(a="-1 au"), "describe no orbit"),
        (lambda: planets(G=constants.c), "G is a gravitational constant, but .* is a speed"),
        (lambda: planets(G=1), "leave out any G that contradicts them"),
        (lambda: planets(None, a=1), "the mass of 'Sun' has a unit, but a of 'b' has none"),
        (lambda: planets(None, 1), "but G has none"),
        (lambda: ms.NBody(IN_DAYS.bodies, constants.G), "G has a unit, but the mass of 'star' has none"),
        (lambda: ms.Relativity(c=1 * u.km), "c is a speed, but '1 km' is a length"),
        (lambda: ms.Potential("k*r", {"k": "2 pi"}), r"unknown unit 'pi': write \* for a product"),
        (lambda: ms.Oblateness(J2=1 * u.km, radius=1), "J2 is a pure number"),
        (lambda: ms.Oblateness(radius=-1 * u.km), "must be positive, not '-1 km'"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(make, message):
    with pytest.raises(ms.InputError, match=message):
        make()


@pytest.mark.parametrize("quantity", [2 * u.km, 2 * u.rad, u.Quantity(2, u.km, dtype=int)])
@pytest.mark.parametrize(
    "call",
    [
        lambda x: ms.Pendulum(q0=x),
        lambda x: ms.ODE({"x": "-k*x"}, {"x": 1}, parameters={"k": x}),
        lambda x: ms.Hamiltonian(A="p^2", B="q^2", coordinates={"q": x}, momenta={"p": 0}),
        lambda x: ms.Splitting({"q": x}, [max, max]),
        lambda x: ms.Potential(x),
    ],
)
def test_a_quantity_is_never_taken_as_a_bare_number(call, quantity):
    with pytest.raises(ms.InputError):
        call(quantity)


@pytest.mark.parametrize(
    ("orbit", "units"),
    [({"a": "1 au", "T": "1 yr"}, "au,yr,Msun"), ({"x": "4e5 km", "y": 0, "vy": "1 km/s"}, "km,s,Msun")],
)
def test_units_follow_from_the_bodies(orbit, units):
    system = planets(None, **orbit)
    assert system.describe() == planets(units, **orbit).describe() == ms.NBody(system.bodies).describe()
    assert units in repr(system) and units in system.reading.assumed[0]


@pytest.mark.parametrize(
    "orbit", [{"a": "1 au"}, {"P": "3 day"}, {"x": "1 au", "vy": "30 km/s"}, {"x": "1 au", "y": "1 km"}]
)
def test_units_that_the_bodies_leave_open_are_announced(orbit):
    with pytest.warns(ms.MpsymintWarning, match="assuming that the units are au,day,Msun"):
        assert planets(None, **orbit).describe() == planets(**orbit).describe()


@pytest.mark.parametrize(
    ("statement", "arguments"),
    [
        ("b.m = 2 * u.M_earth", {"m": "2 Mearth"}),
        ("b.m *= 2", {"m": "2 Mjup"}),
        ("one.bodies[1].m /= 4", {"m": "0.25 Mjup"}),
        ("one.bodies[1].orbit['a'] = 3", {"a": "3 au"}),
        ("other.bodies[1].orbit['a'] = 10**8", {"a": "1e8 km"}),
        ("b.orbit['a'] = 2 * u.au; other.bodies[1].orbit['inc'] = 3 * u.deg", {"a": "2 au", "inc": "3 deg"}),
        ("del one.bodies[1].orbit['a']; b.orbit['n'] = '1 deg/day'", {"n": "1 deg/day"}),
        ("one.copied().bodies[1].m = 1", {}),
    ],
)
def test_an_assignment_reaches_every_system_that_holds_the_body(statement, arguments):
    bodies = [ms.Body("Sun", "1 Msun"), ms.Body("b", "1 Mjup", a="5.2 au")]
    one, other = ms.NBody(bodies, units="au,day,Msun"), ms.NBody(bodies, units="km,s,kg")
    exec(statement, {"one": one, "other": other, "b": bodies[1], "u": u})
    assert one.describe() == planets(**arguments).describe()
    assert other.describe() == planets("km,s,kg", **arguments).describe()


def test_a_quantity_can_be_assigned_to_a_plain_body_only_if_the_units_are_known():
    system = ms.load_system("solar-system")
    system.bodies[5].m = 2 * u.M_jup
    system.describe()
    assert float(system.bodies[5].m) == pytest.approx(
        2 * constants.GM_jup.to_value("au3/d2"), rel=1e-15, abs=0
    )
    system = ms.load_system("pythagorean")
    system.bodies[1].m = "1 Msun"
    with pytest.raises(ms.InputError, match="units are not known"):
        system.describe()


def test_a_system_with_units_is_saved_and_copied_as_plain_numbers(tmp_path):
    system = planets(m=0, n="1 deg/h")
    plain = ms.NBody([ms.Body("Sun", 1), ms.Body("b", 0, n="24 deg")], units="au,day,Msun")
    for name, each in {
        "a": system,
        "b": plain,
        "c": pickle.loads(pickle.dumps(copy.deepcopy(system))),
    }.items():
        ms.save_trajectory(ms.integrate(each, "SABA2", step="0.1", steps=2, bits=64), tmp_path / name)
    assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1


def test_forces_take_quantities():
    def forces(c, radius, **parameters):
        given = [ms.Relativity(c), ms.Oblateness("1e-7", radius=radius), ms.Potential("m*r*w", parameters)]
        return ms.NBody(IN_DAYS.bodies, units="km,s,kg", forces=given).forces

    expected = forces("299792.458", 695700, m="0.002", w="(1/60)*pi/180")
    assert forces(constants.c, 1 * u.R_sun, m=2 * u.m, w=1 * u.deg / u.min) == expected
    assert forces(None, "1 Rsun", m="200 cm", w="1 deg/min") == expected


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (MaskedColumn([4, 8], mask=[False, True], unit="yr"), "masked"),
        (Column(["4", "8"], unit="yr"), "must hold numbers"),
        (4 * u.yr, "must be a list"),
        ("48", "must be a list"),
    ],
)
def test_what_is_not_a_list_of_times_is_refused(times, message):
    with pytest.raises(ms.InputError, match=message):
        exact_times(IN_DAYS, times, "a time")


@pytest.mark.parametrize("system", [IN_DAYS, ms.Pendulum(), ms.ODE({"x": "-x"}, {"x": 1})])
@pytest.mark.parametrize("extra", [-1, 6])
def test_a_state_of_the_wrong_length_is_refused(system, extra):
    with pytest.raises(ms.InputError, match="one for each variable"):
        system.starting_at(range(len(system.initial(64)) + extra))


@pytest.mark.parametrize("units", [None, "km,s,GM", "km,s,kg", "km,s,Mjup"])
def test_a_mass_may_be_given_as_gm(units):
    earth = ms.Body("Earth", constants.GM_earth)
    system = ms.NBody([earth, ms.Body("Moon", "4902.8 km^3/s^2", a="384400 km", T="1 s")], units=units)
    assert [system.G * body.m for body in system.bodies] == [Fraction("398600.4"), Fraction("4902.8")]
    assert str(system.units) == (units or "km,s,GM")
    system.bodies[0].m *= 2
    assert system.G * system.bodies[0].m == Fraction("797200.8")
    system.G *= Fraction("1.0001")
    with pytest.raises(ms.InputError, match="given as GM, so the system cannot have a G of its own"):
        system.describe()


def test_astropy_units_name_a_system_s_units_by_their_own_meaning():
    assert str(planets((u.km, u.a, u.M_jup)).units) == "km,yr,Mjup"
    for units in (u.au, u.myr, u.M_sun), (u.au, u.day, u.MJ):  # a milliyear and a megajoule
        with pytest.raises(ms.InputError, match="not a length, a time and a mass"):
            planets(units)


@pytest.mark.parametrize("system", [planets(), IN_DAYS.with_forces([ms.Relativity()])])
def test_the_units_stay_once_a_number_has_been_converted_to_them(system):
    system.units = "AU,d,Msun"
    with pytest.raises(ms.InputError, match="the units cannot be changed"):
        system.units = "km,s,kg"


@pytest.mark.parametrize("parameters", [{"k": "2 m0"}, {"k": "2m", "m": 3}, {"k": "1 km/s", "s": 3}])
def test_a_unit_that_could_be_a_name_is_refused(parameters):
    with pytest.raises(ms.InputError, match="could be a unit or a parameter"):
        ms.Potential("k*r", parameters)


def test_a_parameter_may_have_the_name_of_its_own_unit():
    assert IN_DAYS.with_forces([ms.Potential("r*t/h", {"h": "6 h"})]).forces[0].parameters == {"h": 0.25}


def test_a_system_of_formulas_says_that_it_has_no_units():
    with pytest.raises(ms.InputError, match="the initial x is '1 km', but a system of formulas has no units"):
        ms.ODE({"x": "-x"}, {"x": "1 km"})


def test_a_body_shows_what_was_assigned_to_it():
    body = ms.Body("b", 0, a="1 km")
    body.orbit["a"] = 2 * u.au
    assert repr(body) == "Body('b', m='0', a='2 au')"
    body.orbit["a"] = "2 kg"
    assert "is a mass" in repr(body)


def test_text_with_units_does_not_import_astropy():
    code = (
        "import sys, mpsymint as ms\n"
        "from mpsymint.systems.times import exact_time\n"
        "system = ms.NBody([ms.Body('a', '1 Msun'), ms.Body('b', 0, a='1 au', T='1 yr')])\n"
        "exact_time(system, '1 h', 't')\n"
        "sys.exit('astropy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
