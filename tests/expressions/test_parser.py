import math
from decimal import Decimal
from fractions import Fraction

import pytest
from gmpy2 import mpq
from hypothesis import given, settings, strategies as st

from mpsymint.arithmetic.context import context
from mpsymint.errors import InputError, MpsymintWarning
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import PI, call, number, variable
from mpsymint.expressions.parser import parse
from mpsymint.limits import MAX_FORMULA_LENGTH, MAX_NESTING

NAMES = {name: variable(name) for name in ("x", "y", "lambda", "θ", "sigma", "Mercury.z", "None")}
x, y = NAMES["x"], NAMES["y"]


def parsed(formula):
    return parse(formula, NAMES | {"big": PI**900}, "B")


def value_of(formula, at):
    ctx = context(100)
    with ctx.active():
        return float(Evaluator([parsed(formula)], ["x", "y"], ctx)([ctx.number(v) for v in at])[0])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("0.1", number(mpq(1, 10))),
        ("1.5-100", number(mpq(-197, 2))),  # in a table this is Fortran's 1.5e-100
        ("007 + .5 + 2. + 1E−2", number(mpq(951, 100))),
        ("1" * 5000, number((10**5000 - 1) // 9)),
        ("2^-1074", number(mpq(1, 2**1074))),
        ("-x^2 + y", y * 0 - x**2 + y),
        ("2^3^2", number(512)),
        ("2*x**2/3", 2 * x**2 / 3),
        ("−lambda·θ×None", -NAMES["lambda"] * NAMES["θ"] * NAMES["None"]),
        ("\n  x\r\n\t+ y\u00a0\n", x + y),
        ("Mercury.z - π/pi", NAMES["Mercury.z"] - PI / PI),
        ("atan2(x - y, -y/x)", call("atan2", x - y, -y / x)),
        (Fraction(-1, 3), number(mpq(-1, 3))),
        (Decimal("1e-40"), number(mpq(1, 10**40))),
        (0.5, number(mpq(1, 2))),
    ],
    ids=range(15),
)
def test_formulas_mean_what_they_say(formula, expected):
    assert parsed(formula) is expected


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["+", "-", "*", "/", "*-", "/-", "- -", "**2*", "**-2/", "**-y-"]), max_size=7)
)
def test_precedence_is_pythons(operators):
    text = "-x" + "".join(sign + ("y", "(x+y)", "x")[k % 3] for k, sign in enumerate(operators))
    expected = eval(text, {"x": 1.25, "y": 0.75})
    assert math.isclose(value_of(text.replace("**", "^"), ["1.25", "0.75"]), expected, abs_tol=1e-11)


@pytest.mark.parametrize(
    ("formula", "place", "words"),
    [
        ("x + sigam", 4, "did you mean 'sigma'"),
        ("Mercury.w", 0, "did you mean 'Mercury.z'"),
        ("x*quux", 2, "the names are pi, x, y"),
        ("θ + 2x", 5, "write * for a product"),
        ("x(y + 1)", 1, "write * for a product"),
        ("(x + (y)", 0, "never closed"),
        ("x + y)", 5, "closes none"),
        ("1 + sin(x, y)", 4, "takes one argument, not 2"),
        ("atan2(x)", 0, "takes 2 arguments, not 1"),
        ("sin()", 4, "missing before ')'"),
        ("sin x", 0, "in brackets"),
        ("ln(x)", 0, "write log"),
        ("arcsin(x)", 0, "did you mean 'asin'"),
        ("y = x", 2, "right-hand side"),
        ("x # + y", 2, "comment"),
        ("0,5*x", 1, "0.5"),
        ("x²", 0, "x^2"),
        ("x +", 3, "at the end"),
        ("", 0, "missing"),
        ("x // y", 3, "missing"),
        ("x[0]", 1, "round brackets"),
        ("x + \x1b[2J", 4, "cannot be used"),
        ("x if y else 1", 2, "operator is missing"),
        ("__import__('os')", 0, "unknown function"),
        ("x.real", 0, "unknown name"),
        ("y + x/(1 - 1)", 7, "divides by zero"),
        ("x + 1e999999", 4, "out of range"),
        ("9^9^9", 2, "too large"),
        ("x^1e9", 2, "too large"),
        ("1^1e99999", 2, "too large"),
        ("((x + 1)^40 + 1)^40", 17, "too large"),
        ("(big + 1)^2", 10, "too large"),
        ("(9^99999)^99999", 10, "too many digits"),
    ],
)
def test_a_mistake_is_named_and_pointed_at(formula, place, words):
    with pytest.raises(InputError) as caught:
        parsed(formula)
    message, _, caret = lines = str(caught.value).split("\n")
    assert message.startswith("B: ") and words in message
    assert caret == " " * (4 + place) + "^"
    assert all(line.isprintable() for line in lines)


def test_the_caret_is_on_the_line_of_the_mistake():
    with pytest.raises(InputError, match=r"\n    \+ 2 y\n        \^$"):
        parsed("x\n  + 2 y\n  + 1")


def test_long_and_deep_formulas_work_up_to_the_limits():
    assert value_of("+".join(["x", "y"] * 2500), [1, 2]) == 7500
    assert value_of("*".join(["x", "y"] * 2500), ["1/2", 2]) == 1
    assert value_of("1 - y/(" * MAX_NESTING + "x" + ")" * MAX_NESTING, [2, -2]) == 2
    for formula in ("(" * 101 + "x" + ")" * 101, "-" * 5000 + "x", "x^" * 5000 + "x"):
        with pytest.raises(InputError, match="nested 100 deep"):
            parsed(formula)
    with pytest.raises(InputError, match="too long"):
        parsed("x+" * (MAX_FORMULA_LENGTH // 2) + "x")


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"xy20+-*/^(),. ", "sin(", "atan2(", "pi"]), max_size=9).map("".join))
def test_any_text_is_parsed_or_refused_with_a_caret(text):
    try:
        assert parsed(text).operation
    except InputError as error:
        assert str(error).endswith("^")


@pytest.mark.parametrize("formula", [None, True, ["x"], float("nan"), 1j, math.sin])
def test_other_objects_are_refused(formula):
    with pytest.raises(InputError, match="B must be"):
        parsed(formula)


def test_a_float_means_its_binary_value_and_says_so():
    with pytest.warns(MpsymintWarning, match="binary value"):
        assert parsed(0.1).value == mpq(0.1)


def test_sympy_expressions_keep_their_value():
    sp = pytest.importorskip("sympy")
    a, b = sp.symbols("x y")
    formula = (
        -a / (a + b) ** sp.Rational(3, 2) + sp.E * sp.atan2(b, -a) * (a - sp.pi) - (a**b) ** a / 3 + 2**-a
    )
    assert math.isclose(value_of(formula, ["1.25", "0.75"]), formula.subs({a: 1.25, b: 0.75}), rel_tol=1e-13)
    assert parsed(sp.Rational(1, 3) * a) is x / 3
    with pytest.warns(MpsymintWarning):
        assert parsed(0.1 * a) is mpq(0.1) * x
    lacking = (
        sp.Abs(a),
        sp.I * a,
        sp.oo,
        sp.Symbol("x+y"),
        sp.Symbol("pi"),
        sp.Function("sin")(a),
        sp.Eq(a, b),
    )
    for formula in lacking:
        with pytest.raises(InputError, match="cannot be"):
            parsed(formula)
