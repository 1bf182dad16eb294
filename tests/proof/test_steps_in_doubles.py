"""The bounds in doubles, at so few terms or bits that each matters. The benchmarks take them out."""

import ctypes
import ctypes.util
import math
import platform

import mpmath as mp
import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.balls import UNIT, Accuracy, Unproved, ball, precision
from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import to_exact
from mpsymint.compiler.series import from_floating
from mpsymint.compiler.series_kernel import CompiledSeries
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field, lasting_zeros
from mpsymint.expressions.nodes import TIME, variable
from mpsymint.expressions.parser import parse
from mpsymint.expressions.recurrences import Recurrences
from mpsymint.proof.batches import BatchStart
from mpsymint.proof.doubles.coefficients import CoefficientReader
from mpsymint.proof.doubles.growth import step_bounds
from mpsymint.proof.doubles.row_errors import RowErrors
from mpsymint.proof.doubles.steps import MOST_HALVINGS, step_bounder
from mpsymint.proof.doubles.upper_bounds import bounding, enclosure, exp_bound, matrix_exp_bound, up
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.flows import FlowProver
from mpsymint.systems.protocol import equations_of
from mpsymint.truth.taylor import Taylor
from tests.proof.test_bounds import holds
from tests.support.helpers import DATA, needs_compiler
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
FORMULAS += [
    "tanh(x)",
    "tan(x)",
    "tan(x/3)",
    "atan(x)",
    "asin(x/3)",
    "acos(x/3)",
    "asinh(x)",
    "atanh(x/2)",
    "expm1(x)",
    "log1p(-x/2)",
    "atan2(x, t - 2)",
    "log(log(3*x))",
]


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize(
    ("order", "h", "offset", "magnification"),
    [(8, 1 / 16, 0, 0), (40, 1 / 64, 0, 0), (40, 1 / 64, 1 / 256, 0), (40, 1 / 64, 0, 24)],
    ids=["the tail", "the rounding", "the variable's error", "magnified"],
)
def test_a_row_is_within_its_bound_of_its_subexpression(formula, order, h, offset, magnification):
    node = parse(formula, {"x": variable("x"), "t": TIME}, "f")
    rules = Recurrences(Field(("x",), ()), [1] * (order + 1), [node])
    row, series, start = rules.row_of(node), CompiledSeries(rules.sheet), mpq(4, 3)
    for k, value in enumerate([start, mpq(5, 7)]):
        series.put(rules.variables[0], value, k)
    series.put(rules.time, start)
    assert series.run(rules.expand) is None
    reader = CoefficientReader(series, rules.sheet, 0.25)
    reader.keep(0, 1)
    with np.errstate(all="ignore"):
        errors = RowErrors(rules, 0.25, magnification)(reader.measured(np.array([h])), np.array([[offset]]))
    bound = errors[0][row, 0] / 2**magnification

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


@pytest.mark.parametrize(
    "case",
    [
        ("exp(150*x - 330)", 2, 1 / 4, 0, 0),
        ("exp(150*x - 330)", 40, 1 / 4, 0, 36),
        ("2^-1080*exp(450*x)", 40, 1 / 256, 0, 0),
    ],
    ids=["a series that diverges", "the same, magnified", "a weight that underflows"],
)
def test_a_row_far_from_one_is_within_its_bound(case):
    test_a_row_is_within_its_bound_of_its_subexpression(*case)


def first_step(system, bits=30, jacobian_bits=10, scale=1):
    """Return a list with the block of the first step, or an empty one."""
    with precision(200):
        steps = step_bounder(system, Accuracy(bits, jacobian_bits), 1)
        return steps.batch(BatchStart(mpq(0), system.initial(64)), 1, (mpq(scale),) * len(system.columns))[0]


def jacobian_of(block):
    return enclosure(block.joined.jacobian[0], block.joined.jacobian_radius[0])


@pytest.mark.parametrize(
    ("bits", "jacobian_bits", "scale"), [(40, 10, 1), (200, 80, 1), (200, 80, 2**36), (1200, 80, 1)]
)
def test_a_step_holds_the_solution_and_its_derivative_all_over_the_tube(bits, jacobian_bits, scale):
    """u′ = u² has u = u₀/(1 − u₀t), whose derivative by u₀ is 1/(1 − u₀t)²."""
    (block,) = first_step(ode(u=("u^2", 1)), bits, jacobian_bits, scale)
    h, tube = block.times[1], block.steps.tube[0, 0]
    with precision(2000):
        (end,) = block.carried(Ellipsoid.around([arb(1)]), 1, [], 100).hull()
        assert end.contains(ball(1 / (1 - h))) and end.rad() < arb(2) ** (24 - bits)
        width = mpq(tube / block.steps.growth[0, 0, 0] / 2)
        around = Ellipsoid.around([1 + UNIT * float(width)])
        (error,) = block.errors(0, around, [])
        for start in (1 - width, 1 + width):
            assert holds(jacobian_of(block)[0, 0], 1 / (1 - start * h) ** 2)
            assert holds(error, start / (1 - start * h) - 1 / (1 - h))
        assert block.steps_in_tube(around) == 1
        assert block.steps_in_tube(Ellipsoid.around([1 + UNIT * tube])) == 0


def test_a_step_holds_a_solution_whose_equation_cancels():
    system = ode(y=("2^90*(sin(t + 1)^2 + cos(t + 1)^2 - 1)", 1))
    with precision(400):
        start = BatchStart(mpq(0), (mpq(1),))
        (block,) = step_bounder(system, Accuracy(300, 80), 1).batch(start, 1, (mpq(1),), MOST_HALVINGS).blocks
        assert holds(block.carried(Ellipsoid.around([arb(1)]), 1, [], 100).hull()[0], 1)


def test_the_tangent_of_a_rotation_holds_its_cosine():
    (block,) = first_step(ode(x=("y", 1), y=("-x", 0)), 200, 80)
    h = block.times[1]
    assert holds(jacobian_of(block)[0, 0], mp.cos(mp.mpf(h.numerator) / h.denominator))


@pytest.mark.parametrize(("first", "slope"), [(30, 0), (-30, 0), (40, -80), (-3, 25)])
def test_the_pieces_of_a_stiff_step_bound_its_errors_at_every_time(first, slope):
    """With A = first + slope·θ, errors grow by exp(first·θ + slope·θ²/2)."""
    terms = np.zeros((1, 1, 24, 1))
    terms[0, 0, :2, 0] = first, 4 * slope
    with bounding():
        bounds = step_bounds(terms, np.full((1, 1, 1), 2.0**-30), np.ones((1, 1, 1)))
    middle, radius, _, peak, peak_error = (x.item() for x in bounds)

    def growth(theta):
        return mp.exp(first * theta + slope * theta**2 / 2)

    assert abs(middle - growth(1) * mp.exp(2.0**-30)) <= radius < middle / 2**6
    for theta in (mp.mpf(k) / 4 for k in range(5)):
        assert growth(theta) <= peak
        assert (
            sum(growth(theta) / growth(theta * (k + 0.5) / 200) for k in range(200)) * theta / 200
            <= peak_error
        )


def test_the_tube_is_tested_at_every_step_of_a_block():
    steps = step_bounder(ode(u=("(u - 1)/16", 1), x=("y", 1), y=("-x", 0)), Accuracy(100, 40), 1)
    with precision(100):
        block = steps.batch(BatchStart(mpq(0), (mpq(1), mpq(1), mpq(0))), 32, (mpq(1),) * 3).blocks[0]
        count = block.steps_in_tube(Ellipsoid.around([1 + UNIT / 2**44, arb(1), arb(0)]))
    assert count and math.exp(block.times[count] / 16) < 2**5 < math.exp(block.times[-1] / 16)


@pytest.mark.parametrize(
    ("equations", "until"),
    [
        ({"x": ("x - y - x*(x^2 + y^2)", "0.1"), "y": ("x + y - y*(x^2 + y^2)", 0)}, 20),
        ({"x": ("v", 2), "v": ("100*(1 - x^2)*v - x", 0)}, 2),
        ({"x": ("v", 2), "v": ("-tanh(x)", 0)}, 10),
        ({"x": ("v", "0.5"), "v": ("-tan(x) - atan(x) - asin(x)", 0)}, 3),
        ({"x": ("v", 1), "v": ("-x^3", 0), "z": ("x*sin(z)", 0), "w": ("x^2", 0)}, 10),
    ],
)
def test_ordinary_flows_need_no_step_in_arb(equations, until):
    system = ode(**equations)
    prover = FlowProver(system, Accuracy(120, 70), 1, "compiled")
    right = Taylor(system, system.initial(300), 300, 1, "compiled").reach(mpq(until))
    for x, value in zip(prover.reach(mpq(until)), right):
        assert holds(x, value) and x.rad() < 2.0**-80 and x.is_zero() == (not value)
    assert prover.quick_steps and not prover.slow_steps


@pytest.mark.parametrize("rate", ["z + x", "z + w", "cos(z)", "exp(z)", "z*x + t^3"])
def test_a_zero_that_does_not_last_is_not_kept(rate):
    field = equations_of(ode(x=("1", 1), z=(rate, 0), w=("x", 0), y=("x*y + y^2", 0)))
    assert lasting_zeros(field, (1, 2, 3)) == (3,)
    assert lasting_zeros(field, (1, 2)) == ()


def test_a_zero_that_lasts_by_cancellation_stays_exact():
    prover = FlowProver(ode(a=("0", 1), z=("a - 1", 0), x=("-x", 1)), Accuracy(80, 60), 1, "compiled")
    assert prover.reach(mpq(3))[1].is_zero()


def test_output_times_alter_neither_the_steps_nor_the_balls():
    ends = []
    for times in ([40], range(1, 41)):
        prover = FlowProver(ode(x=("v", 1), v=("-x^3", 0)), Accuracy(100, 60), 1, "compiled")
        end = [prover.reach(mpq(t)) for t in times][-1]
        ends.append([prover.snapshot(), prover.quick_steps, [(x.mid(), x.rad()) for x in end]])
    assert ends[0] == ends[1]
    with pytest.raises(Unproved, match="already passed"):
        prover.reach(mpq(1))


@pytest.mark.parametrize(("when", "count"), [("x", 13), ("x - 0.999", 13), ("x - 1.001", 0)])
def test_steps_that_are_passed_in_doubles_hide_no_event(when, count):
    run = ms.true_flow(ode(x=("v", 1), v=("-x", 0)), until=40, digits=10, when=when, prove=True)
    assert len(run) - 2 == count  # the start and the end are rows too


@pytest.mark.parametrize(("direction", "count"), [("rising", 6), ("falling", 7)])
def test_only_zeros_of_the_other_direction_are_passed(direction, count):
    system = ode(x=("v", 1), v=("-x^3", 0))  # its period is 7.4163
    assert (
        len(ms.true_flow(system, until=48, digits=10, when="x", direction=direction, prove=True)) - 2 == count
    )


def test_a_step_over_the_cut_of_atan2_has_no_bound():
    node = parse("atan2(x, t - 2)", {"x": variable("x"), "t": TIME}, "f")
    rules = Recurrences(Field(("x",), ()), [1] * 21, [node])
    series = CompiledSeries(rules.sheet)
    for k, value in enumerate([mpq(1, 100), mpq(-1)]):
        series.put(rules.variables[0], value, k)
    assert series.run(rules.expand) is None
    reader = CoefficientReader(series, rules.sheet, 0.25)
    reader.keep(0, 1)
    with bounding():
        errors = RowErrors(rules, 0.25)(reader.measured(np.array([1 / 32])), np.zeros((1, 1)))[0]
    assert np.isnan(errors[rules.row_of(node)]).all()


def test_a_tiny_weight_does_not_erase_an_error():
    system = ms.load_system(DATA / "digits" / "underflow.toml")
    prover = FlowProver(system, Accuracy(110, 70), 1, "compiled")
    assert holds(prover.reach(mpq(140))[0], mpq(1, 2**295)) and not prover.slow_steps


def test_equations_that_round_off_swamps_ask_for_more_precision_at_once():
    prover = FlowProver(
        ode(y=("1e30*(sin(t + 1)^2 + cos(t + 1)^2 - 1)", 1)), Accuracy(110, 70), 1, "compiled"
    )
    with pytest.raises(Unproved, match="round-off swamps"):
        prover.reach(mpq(10))


@pytest.mark.parametrize(("rate", "until"), [("1e-400*x", "1e400"), ("2^1100*x", mpq(1, 2**1100))])
def test_numbers_beyond_the_range_of_doubles_are_proved(rate, until):
    prover = FlowProver(ode(x=(rate, 1)), Accuracy(80, 60), 1, "compiled")
    assert holds(prover.reach(mpq(until))[0], +mp.e)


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
    yield request.param
    libm.fesetround(0)


def test_a_directed_rounding_mode_gives_no_finite_bound(rounding_mode):
    """Such a mode may overflow to the largest double."""
    assert np.isfinite(up(np.ones(1))).all() == (rounding_mode == 0)


def test_upper_bounds_hold_under_underflow():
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
