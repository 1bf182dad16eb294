from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from astropy import units
from astropy.table import Column
from hypothesis import given, strategies as st

import mpsymint as ms
from mpsymint.arithmetic.exact import decimal_exponent, exact, log10, pack, to_fraction, unpack
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.limits import whole_number


@pytest.mark.parametrize(
    ("given_as", "value"),
    [
        ("0.1", Fraction(1, 10)),
        (" −1/3 ", Fraction(-1, 3)),
        ("1.0D-03", Fraction(1, 1000)),
        ("1.0Q0", 1),
        ("1.5-100", Fraction(15, 10**101)),
        ("0x1.8p-1", Fraction(3, 4)),
        (Decimal("2.5"), Fraction(5, 2)),
        (0.375, Fraction(3, 8)),
        (np.int64(7), 7),
        (mpmath.mpf(2) ** -70, Fraction(1, 2**70)),
        (gmpy2.mpfr(0.5), Fraction(1, 2)),
    ],
)
def test_inputs_are_exact(given_as, value):
    assert to_fraction(exact(given_as)) == value


def test_a_float_is_its_binary_value_and_warns():
    with pytest.warns(ms.MpsymintWarning, match='write "0.1"'):
        assert to_fraction(exact(0.1)) == Fraction(0.1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: mpmath.pi,
        lambda: mpmath.mpf(0.1),
        lambda: mpmath.mpf("1e-30"),
        lambda: mpmath.mpf(1) / 3,
        lambda: gmpy2.mpfr("0.1", 113),
        lambda: np.float16(0.1),
        lambda: np.float32(0.1),
        lambda: np.longdouble("0.1"),
        lambda: np.array(0.1),
    ],
)
def test_other_binary_numbers_warn_too(make):
    with mpmath.workdps(15), pytest.warns(ms.MpsymintWarning, match=r"q0: .*binary value"):
        ms.Pendulum(q0=make())


def test_exact_deliberate_and_returned_numbers_do_not_warn():
    returned = ms.integrate(ms.Pendulum(), "SABA1", step=1, steps=1, bits=53).final
    assert ms.Pendulum(np.float32(0.375), *returned).initial(53) == returned.values
    assert abs(ms.Pendulum(q0=mpmath.pi, p0=mpmath.mpf(123456789)).q0 - exact("3.14159")) < 1e-5


@pytest.mark.parametrize(
    "bad",
    ["nan", "inf", "", "1/0", "1e999999999", "0x1p999999999", "2+2", float("nan"), mpmath.inf, True, None],
)
def test_what_is_no_finite_number_is_refused(bad):
    with pytest.raises(ms.InputError):
        exact(bad)


@pytest.mark.parametrize(
    ("make", "unit"),
    [
        (lambda: 2 * units.km, "km"),
        (lambda: 2 * units.rad, "rad"),
        (lambda: 50 * units.percent, "%"),
        (lambda: 2 * units.km / units.m, "km / m"),
        (lambda: Column(2.0, unit="km"), "km"),
        (lambda: np.timedelta64(2, "ns"), r"timedelta64\[ns\]"),
        (lambda: type("Length", (float,), {"units": "meter"})(2), "meter"),
    ],
)
def test_a_unit_is_never_dropped(make, unit):
    with pytest.raises(ms.InputError, match=f"eps has the unit '{unit}', but a plain number is needed"):
        exact(make(), "eps")
    with pytest.raises(ms.InputError, match="must be a whole number"):
        whole_number(make(), "steps", 0, 100)


def test_a_quantity_whose_units_cancel_is_a_plain_number():
    assert exact((3 * units.km) / (8 * units.km)) == Fraction(3, 8)


@given(st.fractions())
def test_text_and_packing_read_back(value):
    assert exact(exact_text(exact(value))) == value
    assert unpack(pack([[exact(value)]])) == ((value,),)


@given(st.floats(allow_nan=False, allow_infinity=False).filter(bool), st.integers(1, 25))
def test_printing_rounds_as_python_does(value, digits):
    assert scientific(exact(Fraction(value)), digits) == f"{value:.{digits - 1}e}"


@pytest.mark.parametrize("power", [-5000, -1, 0, 23, 5000])
def test_exponents_at_powers_of_ten(power):
    value = gmpy2.mpq(10) ** power
    assert (decimal_exponent(value), decimal_exponent(value * (1 - gmpy2.mpq(1, 10**50)))) == (
        power,
        power - 1,
    )
    assert log10(-value) == pytest.approx(power, abs=1e-12)
