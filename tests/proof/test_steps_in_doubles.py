"""The bounds in doubles, at so few terms or bits that each matters. The benchmarks take them out."""

import ctypes
import ctypes.util
import platform

import mpmath as mp
import numpy as np
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.balls import UNIT, Accuracy, precision
from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import to_exact
from mpsymint.compiler.series import from_floating
from mpsymint.compiler.series_kernel import CompiledSeries
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import TIME, variable
from mpsymint.expressions.parser import parse
from mpsymint.expressions.recurrences import Recurrences
from mpsymint.proof.batches import BatchStart
from mpsymint.proof.doubles.row_errors import RowErrors, RowSizes
from mpsymint.proof.doubles.steps import CoefficientReader, step_bounder
from mpsymint.proof.doubles.upper_bounds import exp_bound, matrix_exp_bound, up
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.flows import FlowProver
from tests.proof.test_bounds import holds
from tests.support.helpers import needs_compiler
from tests.truth.test_equations import ode

pytestmark = needs_compiler
FORMULAS = [
    "x*t",
    "x^2",
    "x^3/3",
    "1/x",
    "x^-1.5",
    "sqrt(x)",
    "x^(1/3)",
    "exp(4*x)",
    "sin(4*x)",
    "cosh(x)",
    "log(x)",
]
FORMULAS += ["(pi - 355/113)*x", "exp(sin(x))/(1 + x^2)", "exp(150*x - 330)"]


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize(
    ("order", "h", "offset"),
    [(2, 1 / 4, 0), (40, 1 / 64, 0), (40, 1 / 64, 1 / 256)],
    ids=["the tail", "the rounding", "the variable's error"],
)
def test_a_row_is_within_its_bound_of_its_subexpression(formula, order, h, offset):
    node = parse(formula, {"x": variable("x"), "t": TIME}, "f")
    rules = Recurrences(Field(("x",), ()), [1] * (order + 1), [node])
    row, series, start = rules.row_of(node), CompiledSeries(rules.sheet), mpq(4, 3)
    for k, value in enumerate([start, mpq(5, 7)]):
        series.put(rules.variables[0], value, k)
    series.put(rules.time, start)
    assert series.run(rules.expand) is None
    rows = RowSizes(CoefficientReader(series, rules).scaled(mpq(h), 0.25)[None], 0.25)
    with np.errstate(all="ignore"):
        bound = RowErrors(rules, 0.25)(rows, np.array([[offset]]))[0][row, 0]

    def value(row, dt):
        return sum(
            from_floating(*series.floating(row, k), 64) * dt**k for k in range(rules.sheet.lengths[row])
        )

    ctx = context(400)
    with ctx.active():
        function = Evaluator([node], "xt", ctx)
        for dt, shift in ((mpq(h) * n / 4, sign * mpq(offset)) for n in range(5) for sign in (1, -1)):
            true = function([ctx.round(value(rules.variables[0], dt) + shift), ctx.round(start + dt)])[0]
            assert abs(to_exact(true) - value(row, dt)) <= bound < np.inf


def first_step(system, bits=30, jacobian_bits=10, scale=1):
    with precision(200):
        steps = step_bounder(system, Accuracy(bits, jacobian_bits), 1, ())
        return steps.batch(BatchStart(mpq(0), system.initial(64)), 1, (mpq(scale),) * len(system.columns))


@pytest.mark.parametrize(("bits", "jacobian_bits", "scale"), [(40, 10, 1), (200, 80, 1), (200, 80, 2**52)])
def test_a_step_holds_the_solution_and_its_derivative_all_over_the_tube(bits, jacobian_bits, scale):
    """u′ = u² has u = u₀/(1 − u₀t), whose derivative by u₀ is 1/(1 − u₀t)²."""
    (step,) = first_step(ode(u=("u^2", 1)), bits, jacobian_bits, scale)
    with precision(400):
        assert holds(step._replace(rounding=0).image()[0], 1 / (1 - step.h))  # the defect is the larger
        width = mpq(step.tube[0] / step.growth[0, 0] / 2)
        (error,) = step.errors([UNIT * float(width)])
        for start in (1 - width, 1 + width):
            assert holds(step.jacobian_balls()[0, 0], 1 / (1 - start * step.h) ** 2)
            assert holds(error, start / (1 - start * step.h) - 1 / (1 - step.h))
        assert step.errors([UNIT * step.tube[0]]) is None


def test_the_tangent_of_a_rotation_holds_its_cosine():
    (step,) = first_step(ode(x=("y", 1), y=("-x", 0)), 200, 80)
    assert holds(step.jacobian_balls()[0, 0], mp.cos(mp.mpf(step.h.numerator) / step.h.denominator))


def test_a_branch_within_the_tube_is_left_to_arb():
    def kick(state, t, ctx):
        return state[0], state[1] + t * (1 if state[0] > 1 - ctx.number("1e-9") else 2)

    system = ms.Splitting({"q": 1, "p": 1}, [lambda state, t, ctx: state, kick])
    assert not first_step(system) and first_step(system, 200, 80)


@pytest.mark.parametrize("unit", ["1e-200", "1e-80", "1", "1e80", "1e200"])
def test_units_beyond_the_range_of_doubles_are_proved_all_the_same(unit):
    system = ode({"k": unit}, x=("v", "k"), v=("-k^3/x^2", "2*k"))
    runs = [ms.true_flow(system, until=2, digits=12, prove=prove).final for prove in (True, False)]
    assert runs[0] == runs[1]


def test_an_old_error_is_carried_through_steps_in_doubles():
    prover = FlowProver(ode(u=("u", 1)), Accuracy(60, 10), 1, "compiled")
    prover.ellipsoid = Ellipsoid.around([1 + UNIT / 2**20])
    for t in (mpq(1, 16), mpq(3)):
        assert holds(prover.reach(t)[0], (1 + mp.mpf(2) ** -20) * mp.exp(mp.mpf(t.numerator) / t.denominator))


@pytest.fixture(params=[0, 0x400, 0x800, 0xC00], ids=["nearest", "down", "up", "towards zero"])
def rounding_mode(request):
    if platform.machine() != "x86_64" or platform.system() != "Linux":
        pytest.skip("the codes of the rounding modes are those of Linux on x86-64")
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    assert libm.fesetround(request.param) == 0
    yield
    libm.fesetround(0)


def test_upper_bounds_hold_in_every_rounding_mode_and_under_underflow(rounding_mode):
    rng = np.random.default_rng(0)
    for scale in (1.0, 1e-160, 1e-170):
        a, b = rng.random((2, 300)) * scale
        assert mpq(up(a @ b)) >= sum(mpq(x) * mpq(y) for x, y in zip(a, b))
    assert all(exp_bound(np.array([x]))[0] >= mp.exp(x) for x in (0, 0.6, 7.0, 599.0, 1e9))
    with np.errstate(all="ignore"):
        for matrix in ([[0, 1e9], [4e-9, 0]], [[3.0, 0], [1, 0]], [[40.0, 0], [0, 0]], [[np.nan, 0], [0, 0]]):
            bound = matrix_exp_bound(np.array([matrix], dtype=float))[0]
            if np.isfinite(bound).all():
                assert (bound >= np.array(mp.expm(mp.matrix(matrix)).tolist())).all()
            assert np.isfinite(bound).all() == (matrix[0][0] < 9)
