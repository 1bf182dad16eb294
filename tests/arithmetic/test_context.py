import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import gmpy2
import mpmath
import pytest
from gmpy2 import mpq
from hypothesis import given, strategies as st

import mpsymint as ms
from mpsymint.arithmetic.context import FUNCTIONS, context
from mpsymint.arithmetic.duals import DualContext
from mpsymint.arithmetic.exact import to_exact

positive = st.fractions(Fraction(1, 1000), 1000)


def every_operation(ctx, a, b):
    with ctx.active():
        x, y = ctx.number(a), ctx.number(b)
        functions = [getattr(ctx, name)(x) for name in FUNCTIONS]
        return list(map(to_exact, [x + y, x - y, x * y, x / y, ctx.atan2(x, -y), ctx.pi, *functions]))


@given(positive, positive, st.integers(4, 3000))
def test_both_backends_round_alike(a, b, bits):
    assert every_operation(context(bits), a, b) == every_operation(context(bits, "mpmath"), a, b)


@given(positive, positive)
def test_53_bits_is_the_double(a, b):
    x, y = float(a), float(b)
    assert every_operation(context(53), a, b)[:4] == [Fraction(v) for v in (x + y, x - y, x * y, x / y)]


@pytest.mark.parametrize("backend", ["gmpy2", "mpmath"])
def test_global_precision_neither_matters_nor_changes(planets, backend):
    options = {"step": 100, "steps": 3, "digits": 60, "backend": backend}
    expected = list(ms.stream(planets, "SABAC2", **options))
    with mpmath.workprec(10), gmpy2.context(precision=7, round=gmpy2.RoundUp):
        for state, wanted in zip(ms.stream(planets, "SABAC2", **options), expected, strict=True):
            assert (mpmath.mp.prec, gmpy2.get_context().precision) == (10, 7)
            assert state == wanted and str(state) == str(wanted)


@pytest.mark.long
def test_studies_ignore_the_global_precision():
    def results():
        flow = ms.true_flow(ms.load_system("pythagorean"), until=1, digits=20, cross_check=True, workers=1)
        return flow.final, str(ms.remainder("ABA864")), str(ms.slopes(ms.Pendulum(), "SABA2", executor=1))

    expected = results()
    with mpmath.workprec(10), gmpy2.context(precision=7, round=gmpy2.RoundUp):
        assert results() == expected


@pytest.mark.parametrize("backend", ["gmpy2", "mpmath"])
def test_threads_at_different_precisions_do_not_disturb_each_other(planets, backend):
    def final(bits):
        return ms.integrate(planets, "SABAC2", step=100, steps=40, bits=bits, backend=backend).final

    precisions = [24, 53, 113, 300] * 2
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(final, precisions)) == list(map(final, precisions))


def test_results_keep_their_digits_at_mpmaths_default_precision():
    with mpmath.workdps(15):
        third = ms.scheme("SBAB2").coefficients(digits=40).d[0]
        assert isinstance(third, mpmath.mpf)
        assert str(pickle.loads(pickle.dumps(third))) == "0.1" + "6" * 38 + "7"
        assert f"{third:.3e}" == "1.667e-01"


def test_both_backends_round_once_on_the_way_to_a_subnormal():
    just_over_a_tie = (mpq(5, 2) + mpq(1, 2**80)) / 2**1074
    for ctx in (context(113), context(113, "mpmath")):
        assert ctx.to_float(ctx.round(just_over_a_tie)) == 3 * 5e-324


@pytest.mark.parametrize("backend", ["gmpy2", "mpmath"])
@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("x", [mpq(3, 8), mpq(60)])
def test_dual_numbers_give_the_difference_quotient(backend, name, x):
    x = min(x, mpq(9)) if name == "erf" else x  # beyond that, no difference shows
    duals, wide, h = DualContext(context(100, backend)), context(600), mpq(1, 2**100)
    with wide.active():
        above, below = (to_exact(getattr(wide, name)(wide.round(x + shift))) for shift in (h, -h))
    with duals.active():
        slope = getattr(duals, name)(duals.dual(duals.base.round(x), duals.base.one)).tangent
    assert abs(to_exact(slope) * 2 * h / (above - below) - 1) < mpq(8, 2**100)
