"""Constants are right however deeply they cancel, or else are refused."""

import subprocess
import sys

import mpmath
import pytest

import mpsymint as ms
from mpsymint.arithmetic.balls import Balls, DualBalls, precision
from mpsymint.arithmetic.context import Gmpy2Context, context, rounded_to
from mpsymint.arithmetic.exact import to_exact
from mpsymint.errors import InputError, MpsymintWarning
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import variable
from mpsymint.expressions.parser import parse


def parsed(text):
    return parse(text, {"x": variable("x")}, "a test")


def rate_of(formula, prove=False):
    return ms.true_flow(ms.ODE({"u": formula}, {"u": 0}), until=1, digits=20, prove=prove, workers=1).final[
        "u"
    ]


@pytest.mark.parametrize("n", [12, 300, 3500])
def test_a_cancelling_constant_is_correctly_rounded(n):
    with mpmath.workprec(400):
        expected = to_exact(2 / (1 + mpmath.exp(2 * n)))
    assert constant_value(parsed(f"1 - tanh({n})"), 100) == rounded_to(expected, 102)


@pytest.mark.parametrize("prove", [False, True])
def test_equations_get_the_true_constant(prove):
    assert rate_of("1 + exp(2000)*(1 - tanh(1000))", prove) == 3


@pytest.mark.parametrize("prove", [False, True])
@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("1 + (sqrt(2)^2 - 2)*t", 1),
        ("1 + (sin(pi/6) - 1/2)*t", 1),
        ("1 + sqrt(sqrt(2)^2 - 2)", 1),
        ("asin(2*sin(pi/6))/pi", 0.5),
        ("acos(-2*sin(pi/6))/pi", 1),
    ],
)
def test_what_cannot_be_told_from_zero_gets_one_warning(formula, value, prove):
    with pytest.warns(MpsymintWarning, match="taking the constant") as caught:
        assert rate_of(formula, prove) == value
    assert len(caught) == 1


@pytest.mark.parametrize(
    "formula",
    [
        "1/(sqrt(2)^2 - 2)",
        "1 + exp(100000)*(1 - tanh(50000))",
        "t*(1 - tanh(50000))*exp(100000)",
        "sqrt(1 - tanh(20000))*exp(20000)",
        "atan2(tanh(20000) - 1, -1)",
    ],
)
def test_a_doubt_that_matters_is_refused(formula):
    with pytest.raises(InputError, match=r"simplify it|no finite real value"):
        ms.ODE({"u": formula}, {"u": 0})


def test_the_parameters_of_forces_are_enclosed():
    assert ms.Oblateness(J2=1, radius="exp(2000)*(1 - tanh(1000))").radius
    with pytest.raises(InputError, match="must be positive"):
        ms.Oblateness(J2=1, radius="1 - exp(2000)*(1 - tanh(1000))")
    with pytest.warns(MpsymintWarning, match="as zero"):
        ms.Potential("k*z", parameters={"k": "sqrt(2)^2 - 2"})


def test_balls_enclose_a_constant_narrowly_and_floats_round_its_parts():
    node = parsed("2*(1 - cos(1e-25))/1e-50")
    with precision(64):
        [found] = Evaluator([node], (), DualBalls(Balls(64)))(())
        assert abs(found.value - 1) < 2.0**-60
    with context(64).active():
        assert Evaluator([node], (), context(64))(()) == [0]


def test_a_context_may_supply_constants_and_perturb_nodes():
    ctx, asked = Gmpy2Context(53), []
    ctx.constant = lambda node: asked.append(node) or ctx.number(5)
    ctx.perturbed = lambda function, k: lambda *operands: function(*operands) + 10**k
    with ctx.active():
        assert Evaluator([parsed("((1 + pi)*x)^2")], "x", ctx)([ctx.number(2)]) == [(5 * 2 + 1) ** 2 + 10]
    assert asked == [parsed("1 + pi")]


def test_rational_constants_do_not_import_flint():
    code = "import sys, mpsymint as ms; ms.ODE({'x': 'x/3 + 0*log(x)'}, {'x': '1/7'}).initial(64); "
    subprocess.run([sys.executable, "-c", code + "assert 'flint' not in sys.modules"], check=True)


def test_a_divisor_may_cancel():
    assert rate_of("exp(-2000)/(1 - tanh(1000))") == 0.5


def test_a_pulse_with_a_cancelling_height_is_not_stepped_over():
    pulse = ms.ODE({"u": "exp(2000)*(1 - tanh(1000))*exp(-(t - 50)^2)/sqrt(pi)"}, {"u": 1})
    assert ms.true_flow(pulse, until=100, digits=15, prove=False, workers=1).final["u"] == 3
