import sys
from fractions import Fraction

import pytest
from hypothesis import example, given, settings, strategies as st

from mpsymint.arithmetic.exact import exact
from mpsymint.arithmetic.real import real

PARTS = [
    ["", "<", "^", "=", "*>", "0=", "x^"],
    ["", "+", " ", "-"],
    ["", "z"] if sys.version_info >= (3, 11) else [""],
    ["", "#"],
    ["", "0"],
    ["", "5", "17", "30"],
    ["", ",", "_"],
    ["", ".0", ".1", ".3", ".60"],
    ["", *"eEfFgG"],
]
specifications = st.tuples(*map(st.sampled_from, PARTS)).filter(lambda parts: any(parts[-2:])).map("".join)
values = (
    st.floats(-1e7, 1e7) | st.floats(-1e30, 1e30) | st.sampled_from([0.0, 9.9996, 99.5, 1e-5, -1e-4, 100.0])
)


@given(values, specifications)
@example(0.0, ".3e")
@example(0.1, ".60f")
@example(0.375, "+9.2%")
@example(1234.5, ".8n")
@settings(max_examples=1500)
def test_numbers_format_as_floats_do(value, specification):
    assert format(real(exact(Fraction(value)), 200), specification) == format(value + 0.0, specification)


def test_with_no_precision_or_type_the_known_digits_show():
    assert f"{real(exact('-12345/3'), 30):>14,}" == "   -4,115.0000"
    with pytest.raises(ValueError, match="Invalid format"):
        f"{real(exact(1), 30):d}"
