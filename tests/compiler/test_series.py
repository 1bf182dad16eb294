import random

import pytest
from gmpy2 import mpz

import mpsymint as ms
from mpsymint.arithmetic.exact import exact
from mpsymint.compiler.series import PlainSeries, Precision, Products, Sheet
from mpsymint.compiler.series_kernel import CompiledSeries, fits
from mpsymint.truth.taylor_nbody import TaylorNBody
from tests.support import orbits
from tests.support.helpers import needs_compiler

pytestmark = needs_compiler


def convolution(orders, weight, dropped=0):
    sheet = Sheet()
    a, b, result = (sheet.rows(1, orders) for _ in range(3))
    total = weight * Products([[(a[0], b[0])]]).sum(orders - 1, range(orders))
    sheet.set(result, 0, total / 7, dropped)
    return sheet, a, b, result


@pytest.mark.parametrize("limbs", [1, 2, 3, 9])
@pytest.mark.parametrize("kind", [PlainSeries, CompiledSeries])
def test_a_statement_rounds_the_exact_sum_down(kind, limbs):
    """Also with all digits at their greatest, and as many terms as fit."""
    rng, precision = random.Random(limbs), Precision(96 * limbs, 60, 24)
    one = 1 << precision.point
    for orders, weight, draw in [
        (1, -3, None),
        (9, 1, None),
        (4090, 1, lambda: -1),
        (2040, -2, lambda: one - 1),
    ]:
        sheet, a, b, result = convolution(orders, weight)
        assert fits(sheet, limbs)
        series = kind(sheet, limbs)
        x, y = (
            [mpz(draw() if draw else rng.randint(-9 * one, 9 * one)) for _ in range(orders)] for _ in "xy"
        )
        for k in range(orders):
            series.put(a, k, [x[k]])
            series.put(b, k, [y[k]])
        assert series.run(range(1), precision)
        assert series.get(result, 0) == [weight * sum(p * q for p, q in zip(x, y[::-1])) // (7 * one)]
    assert not fits(convolution(2100, 2)[0], limbs)


@pytest.mark.parametrize("kind", [PlainSeries, CompiledSeries])
@pytest.mark.parametrize(
    ("factor", "fine"), [(4095, True), (-4095, True), (4096, False), (-4097, False), (2**22, False)]
)
def test_a_sum_beyond_the_headroom_is_reported(kind, factor, fine):
    (sheet, a, b, _), precision = convolution(1, 1), Precision(192, 60, 24)
    series = kind(sheet, 2)
    series.put(a, 0, [mpz(factor) << precision.point])
    series.put(b, 0, [mpz(2048) << precision.point])
    assert series.run(range(1), precision) == fine


@pytest.mark.parametrize(
    ("family", "bits"), [(orbits.moon, 70), (orbits.comet, 130), (orbits.eccentric, 330)]
)
def test_taylor_steps_have_the_same_bits_on_both_backends(family, bits):
    system = family(random.Random(bits))
    until = exact(3 * system.timescale())
    ends = [
        TaylorNBody(system, system.initial(bits), bits, 1, backend).reach(until)
        for backend in ("compiled", "gmpy2")
    ]
    assert ends[0] == ends[1] != system.initial(bits)


def test_a_checked_flow_is_the_same_on_both(planets):
    flows = [
        ms.true_flow(planets, until=900, every=70, digits=25, backend=name) for name in ("compiled", "gmpy2")
    ]
    assert [state.precise for state in flows[0]] == [state.precise for state in flows[1]]
