from fractions import Fraction

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Column

import mpsymint as ms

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
    assert IN_DAYS.exact_time(time, "until") == days


def test_a_float_that_was_not_typed_as_a_short_decimal_is_binary_with_a_warning():
    with pytest.warns(ms.MpsymintWarning, match="until: the float 0.333.* binary value"):
        assert IN_DAYS.exact_time(1 / 3 * u.day, "until") == Fraction(1 / 3)
    with pytest.warns(ms.MpsymintWarning, match="until: the float 0.1 means its binary value"):
        assert IN_DAYS.exact_time(0.1, "until") == Fraction(0.1)


@pytest.mark.parametrize("times", [[4, 8] * u.yr, Column([4, 8], unit="yr"), ["4 yr", 2922]])
def test_an_array_of_times_keeps_its_unit(times):
    assert IN_DAYS.exact_times(times, "a time") == [1461, 2922]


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
        IN_DAYS.exact_time(time, "until")


@pytest.mark.parametrize("system", [ms.Pendulum(), ms.NBody(IN_DAYS.bodies)])
def test_a_system_without_units_refuses_a_unit(system):
    with pytest.raises(ms.InputError, match="units are not known: give until as a plain number"):
        system.exact_time(1 * u.yr, "until")
