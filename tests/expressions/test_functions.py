"""The table of functions against mpmath, in every place where a formula is used."""

import random

import gmpy2
import mpmath
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.context import FUNCTIONS, context
from mpsymint.arithmetic.exact import to_exact
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.errors import DomainError
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.derivatives import gradient
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import call, variable
from mpsymint.expressions.parser import parse
from mpsymint.taylor.discs import ROUGH
from tests.support.helpers import needs_compiler

mp = mpmath.MPContext()
mp.prec = 1000
x = variable("x")
TINY, NEAR = mpq(1, 10**50), mpq(1, 2**90)
AWKWARD = {
    "asinh": [TINY, -TINY, -(10**60), 10**60],
    "acosh": [1 + NEAR, 2, 10**60],
    "atanh": [TINY, -TINY, 1 - NEAR, NEAR - 1],
    "cot": [TINY, mpq(355, 226), mpq(355, 113), 10**20],
    "sec": [TINY, mpq(355, 226), 10**20],
    "csc": [-TINY, mpq(355, 113), 10**20],
    "sech": [TINY, -1000, 1],
    "expm1": [TINY, -TINY, -300, 300],
    "log1p": [TINY, -TINY, NEAR - 1, 10**60],
    "erf": [TINY, mpq(-1, 2), 8, -12],
}


def as_mpf(value):
    value = to_exact(value)
    return mp.mpf(int(value.numerator)) / int(value.denominator)


def inside(name):
    """Return a start from which the function is smooth over the next 1/4."""
    return mpq(5, 4) if name == "acosh" else mpq(1, 2)


@pytest.mark.parametrize("name", AWKWARD)
def test_values_slopes_and_constants_keep_their_relative_precision(name):
    node, true = call(name, x), getattr(mp, name)
    for argument in AWKWARD[name]:
        found = []
        for ctx in (context(100), context(100, "mpmath")):
            with ctx.active():
                u = ctx.round(mpq(argument))
                found.append(list(map(to_exact, Evaluator([node, *gradient(node, "x")], "x", ctx)([u]))))
        assert found[0] == found[1]
        assert abs(as_mpf(found[0][0]) / true(as_mpf(u)) - 1) < 2**-97
        assert abs(as_mpf(found[0][1]) / mp.diff(true, as_mpf(u)) - 1) < 2**-96
        assert abs(as_mpf(constant_value(call(name, to_exact(u)), 100)) / true(as_mpf(u)) - 1) < 2**-100


@pytest.mark.parametrize("name", FUNCTIONS)
def test_mpmath_rounds_and_fails_as_mpfr_does(name):
    def outcome(ctx, u):
        try:
            with ctx.active():
                return to_exact(getattr(ctx, name)(ctx.round(u)))
        except (ArithmeticError, ValueError) as error:
            return type(error)

    rng = random.Random(name)
    for bits in (24, 53, 200):
        sizes = [mpq(rng.getrandbits(bits), 2**bits) * mpq(2) ** rng.randint(-12, 5) for _ in range(40)]
        # At a tiny power of two, the second term of a series may fall on a tie.
        sizes += [mpq(1, 2**k) for k in (*range(bits - 2, bits + 3), bits // 2, bits + 70, 5000)]
        for u in (sign * size for size in (*sizes, mpq(0), mpq(1), 1 - mpq(1, 2**bits)) for sign in (1, -1)):
            assert outcome(context(bits, "mpmath"), u) == outcome(context(bits), u)


@pytest.mark.parametrize("name", [name for name, function in ELEMENTARY.items() if function.reach])
def test_the_table_holds_on_a_disc_and_on_the_real_line(name):
    rules, true = ELEMENTARY[name], getattr(mpmath, name)
    assert true(rules.exact[0]) == rules.exact[1]
    for u in map(float, (inside(name), 3 if name == "acosh" else -0.75)):
        if name == "log" and u < 0:
            continue
        with gmpy2.context(ROUGH):
            reach = float(rules.reach(gmpy2.mpfr(u), gmpy2.mpfr(0.1)))
        assert max(abs(true(u + 0.1 * 1j**k) - true(u)) for k in range(4)) <= reach * (1 + 2**-28) < 10
        lowest, highest = rules.limits
        assert (lowest is None or lowest <= true(u)) and (highest is None or true(u) <= highest)
        assert not rules.parity or true(-u) == rules.parity * true(u)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_proved_flow_and_its_event(name):
    """With x = x₀ + t, u is the integral of the function, and the event is at t = 1/8."""
    start, true = inside(name), getattr(mpmath, name)
    system = ms.ODE({"x": "1", "u": f"{name}(x)"}, {"x": str(start), "u": 0})
    found = ms.true_flow(
        system, until="1/4", digits=20, prove=True, when=f"{name}(x) - {name}({start} + 1/8)"
    )
    with mpmath.workdps(30):
        integral = mpmath.quad(true, [float(start), float(start) + 0.25])
    assert abs(as_mpf(found.final[1]) / integral - 1) < 1e-19
    assert [as_mpf(row.t) for row in found] == [0, 0.125, 0.25]


@pytest.mark.long
@pytest.mark.parametrize("backend", ["mpmath", pytest.param("compiled", marks=needs_compiler)])
def test_a_map_has_the_same_bits_on_each_backend(backend):
    terms = " + ".join(f"{name}({inside(name)} + q/8)" for name in AWKWARD)
    system = ms.Hamiltonian(A="p^2/2", B=f"({terms})^2/99", coordinates={"q": "1/2"}, momenta={"p": 0})
    ours, theirs = (
        ms.integrate(system, "SABAC2", step="0.1", steps=50, bits=113, backend=name).final
        for name in (backend, "gmpy2")
    )
    assert ours == theirs and bool(ours.packed) == (backend == "compiled")


@pytest.mark.parametrize(
    "formula",
    ["acosh(2 - t)", "atanh(t)", "log1p(-t)", "cot(1 - t)", "0*log1p(-t)", "0*acosh(2 - t)", "1/sec(pi*t/2)"],
)
@pytest.mark.long
def test_a_run_stops_at_the_limit_of_a_domain(formula):
    with pytest.raises(ms.ComputationError, match=r"t = (1\b|0\.9999)"):
        ms.true_flow(ms.ODE({"u": f"1 + {formula}"}, {"u": 0}), until="1.5", digits=8)


@pytest.mark.parametrize(
    "text", ["acosh(1/2)", "acosh(-2)", "atanh(1)", "atanh(-2)", "log1p(-1)", "log1p(-pi)"]
)
def test_a_constant_outside_the_domain_is_refused(text):
    with pytest.raises(DomainError, match=text[:5]):
        constant_value(parse(text, {}, "f"), 64)


def test_a_users_name_hides_a_function():
    system = ms.ODE({"erf": "cot*erf"}, {"erf": 1}, parameters={"cot": "log(2)"})
    assert abs(as_mpf(ms.true_flow(system, until=1, digits=10).final[0]) - 2) < 1e-9
    with pytest.raises(ms.InputError, match="your own name sec hides the function sec"):
        ms.ODE({"u": "sec(1 + u)"}, {"u": 1}, parameters={"sec": 2})
