import random

import pytest
from gmpy2 import mpq

from mpsymint.arithmetic.context import context, round_trip_digits
from mpsymint.arithmetic.exact import to_exact
from mpsymint.arithmetic.printing import scientific
from mpsymint.compiler import text
from mpsymint.compiler.registers import Format, Packed, exact_values
from tests.support.helpers import needs_compiler
from tests.support.operands import OPERATIONS, mismatches, pair, sine_survey

pytestmark = needs_compiler


@pytest.mark.parametrize("bits", [8, 53, 54, 64, 113, 117, 118, 129, 256, 438, 1200])
def test_each_operation_rounds_as_gmpy2_and_mpmath_do(bits):
    for name in OPERATIONS:
        assert not mismatches(random.Random(bits), bits, name, batches=6), name


@pytest.mark.parametrize("bits", [49, 113, 177])  # with the fewest bits to spare
def test_our_sine_gives_nearly_all_cases_and_they_are_mpfrs(bits):
    deferred, wrong = sine_survey(bits, 100_000)
    assert wrong == 0 and 0 < deferred < 10_000


@pytest.mark.parametrize("bits", [8, 53, 64, 113, 256])
def test_text_is_that_of_the_exact_value(bits):
    rng, number = random.Random(bits), Format(bits)
    numbers = [x for _ in range(200) for x in pair(rng, bits, "add")]
    numbers += [
        context(bits).round(x * mpq(10) ** e) for x in (mpq(1), mpq(-1, 8), mpq(995)) for e in (0, 99, -1234)
    ]
    packed = Packed(number, number.data(numbers), None)
    assert exact_values(packed) == tuple(map(to_exact, numbers))
    for digits in (2, round_trip_digits(bits)):
        assert text.texts(packed, digits) == [scientific(to_exact(x), digits) for x in numbers]
