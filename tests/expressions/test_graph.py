"""Nodes, derivatives, evaluation and printing, against mpmath's own functions and numerical derivatives."""

import pickle

import mpmath
import pytest
from gmpy2 import mpq
from hypothesis import assume, given, settings, strategies as st

from mpsymint import Hamiltonian
from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import to_exact
from mpsymint.errors import DomainError, InputError
from mpsymint.expressions.derivatives import derivatives_along, gradient
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import (
    FUNCTIONS,
    ZERO,
    linear_terms,
    number,
    substitute,
    total,
    variable,
    walk,
)
from mpsymint.expressions.parser import parse
from mpsymint.expressions.printing import text_of

x, y = variable("x"), variable("y")
mp = mpmath.MPContext()
mp.prec = 300
BITS, AT = 200, (mpq(3, 8), mpq(-5, 7))
FORMULAS = [
    *(f"{name}(x*y + {3 if name == 'acosh' else 1}/2)" for name, count in FUNCTIONS.items() if count == 1),
    "atan2(y, -x)",
    "x^y",
    "y^7 - y^-3 + x^(5/2) - x^(-3/2) + x^(2/3) + x^pi",
    "(2*y)^3/(3*x)^2 - (y^2)^(1/2) + (x^(1/2))^3 + (4/9)^(3/2) + 2^(1/2)",
    "x - (y - x) - -y/(x/y)/x",
    "sin(3*atan2(y, x) + x) + cos(y - 2*atan2(x, y)) + tan(atan2(y, x))",
    "sin(3*pi/2)*x + cos(-pi)*y + cos(pi/3) + tan(pi) + acos(1) + exp(0)",
    "tanh(400*x)",
]


def parsed(text):
    return parse(text, {"x": x, "y": y}, "f")


def values(roots, at=AT, backend="gmpy2"):
    ctx = context(BITS, backend)
    with ctx.active():
        return [to_exact(v) for v in Evaluator(roots, "xy", ctx)(list(map(ctx.round, at)))]


def as_mpf(value):
    return mp.mpf(int(value.numerator)) / int(value.denominator)


def by_mpmath(text):
    """Our own formulas hold only whole numbers, which Python must not divide as floats."""
    source = text.replace("^", "**").replace("/", "*one/")
    names = {name: getattr(mp, name) for name in (*FUNCTIONS, "pi")} | {"one": mp.one}
    return lambda a, b: eval(source, names | {"x": a, "y": b})


def is_close(ours, theirs):
    return abs(as_mpf(ours) - theirs) <= mp.ldexp(max(1, abs(theirs)), 16 - BITS)


@pytest.mark.parametrize("text", FORMULAS)
def test_values_and_derivatives_are_mpmaths(text):
    f, reference, at = parsed(text), by_mpmath(text), [as_mpf(v) for v in AT]
    by_x, by_y = gradient(f, "xy")
    roots = [f, by_x, by_y, *gradient(by_x, "y"), *derivatives_along([f], {"x": y, "y": number(2)})]
    expected = [mp.diff(reference, at, order) for order in ((0, 0), (1, 0), (0, 1), (1, 1))]
    expected.append(expected[1] * at[1] + 2 * expected[2])
    assert all(map(is_close, values(roots), expected))
    assert values(roots, backend="mpmath") == values(roots)


def _wider(inner):
    shapes = [
        "({} + {})",
        "({} - {})",
        "({})*{}",
        "{}/({})",
        "-({})^2*{}",
        "({})^-3 - {}",
        "sin({})*atan({})",
    ]
    return st.builds(str.format, st.sampled_from(shapes), inner, inner)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.recursive(st.sampled_from(["x", "y", "2", "(-1/3)", "pi", "sqrt(x)"]), _wider, max_leaves=6))
def test_folding_and_printing_keep_the_value(text):
    try:
        f = parsed(text)
        [value], expected = values([f]), by_mpmath(text)(*map(as_mpf, AT))
    except (InputError, DomainError, ZeroDivisionError):
        assume(False)
    if "2)^-3" not in text:  # Python would compute that power as a float
        assert is_close(value, expected)
    if "..." not in text_of(f):
        assert abs(values([parsed(text_of(f))])[0] - value) <= 1e-9 * max(1, abs(value))


@pytest.mark.parametrize("backend", ["gmpy2", "mpmath"])
@pytest.mark.parametrize(
    ("text", "culprit"),
    [
        ("1 + log(y)", "log(y)"),
        ("sqrt(y)^2", "sqrt(y)"),
        ("x*asin(2*y)", "asin(2*y)"),
        ("y/(8*x - 3)", "1/(8*x - 3)"),
        ("y^(1/3)", "y^(1/3)"),
        ("log(8*x - 3)", "log(8*x - 3)"),
    ],
)
def test_a_missing_value_names_its_subexpression(text, culprit, backend):
    with pytest.raises(DomainError) as caught:
        values([parsed(text)], backend=backend)
    assert caught.value.formula == culprit


def test_equal_subexpressions_are_one_node():
    assert len(walk([parsed("sin(x + y)*cos(x + y) + sin(x + y)")])) == 7
    assert parsed("x*y - x*y") is ZERO


def test_linear_terms_and_substitution():
    assert linear_terms(parsed("2*(x - (y + 3*x*y)/4) + y/2 + 1")) == {x: 2, x * y: mpq(-3, 2), number(1): 1}
    assert substitute([parsed("x^2/y + sin(x - 3)")], {"x": number(3)}) == [9 / y]


def test_a_long_sum_pickles_to_the_same_node():
    long = total(x**k for k in range(1, 2000))
    assert pickle.loads(pickle.dumps(long)) is long
    assert len(text_of(long)) <= 100


@pytest.mark.parametrize(
    "potential",
    [
        "log(q)",
        "1/q",
        "1/sqrt(q^2 + 1)",
        "q^2.5",
        "asin(q/2)",
        "tan(q)",
        "0*sqrt(q^2 + p^2)",
        "0/(2 + cos(q))",
    ],
)
def test_no_condition_repeats_what_the_equations_imply(potential):
    system = Hamiltonian(H=f"p^2/2 + {potential}", coordinates={"q": 1}, momenta={"p": 0})
    assert system.field().conditions == ()
