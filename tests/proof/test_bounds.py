"""Each error term, where it is the one that matters. tests/benchmarks/mutants.py takes them out in turn."""

import mpmath as mp
import pytest
from flint import arb, arb_mat, arb_poly
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic import context
from mpsymint.arithmetic.balls import (
    UNIT,
    Accuracy,
    Balls,
    DualBalls,
    Unproved,
    as_variables,
    jacobian_of,
    midpoint,
    precision,
)
from mpsymint.arithmetic.exact import to_exact
from mpsymint.expressions.field import Condition, Field
from mpsymint.expressions.nodes import ONE, variable
from mpsymint.integrator.plan import method_for
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.flows import FlowProver
from mpsymint.proof.guess import Guess
from mpsymint.proof.maps import MapProver
from mpsymint.proof.prover import enclosed_start
from mpsymint.proof.steps import StepProver, fundamental_matrix, growth_bound
from mpsymint.proof.taylor_models import TaylorModel
from mpsymint.proof.weights import enclosed_parts, enclosed_solution
from mpsymint.systems.formulas.flows import series_flow
from mpsymint.systems.nbody import ball_kepler as kepler
from mpsymint.systems.protocol import equations_of
from tests.support.enclosures import SCHEMES, coast, wide_case


@pytest.fixture(autouse=True)
def _bits():
    with precision(80, 40):
        yield


def holds(ball, value):
    return abs(midpoint(ball) - to_exact(value)) <= midpoint(ball.rad())


FUNCTIONS = {
    "square": lambda u, ctx: u * u * u,
    "inverse": lambda u, ctx: 1 / u,
    "negative inverse": lambda u, ctx: 1 / -u,
    **{name: lambda u, ctx, name=name: getattr(ctx, name)(u) for name in context.FUNCTIONS},
    "steep exp": lambda u, ctx: ctx.exp(16 * u - 16),
    "far tail": lambda u, ctx: ctx.exp(400 * u - 1000),
    "negative tanh": lambda u, ctx: ctx.tanh(-u),
    "atan2": lambda u, ctx: ctx.atan2(u, 2 - u),
}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize(
    ("terms", "radius", "slope", "bits"), [(2, 0, 1, 80), (20, 1 / 64, 1, 80), (2, 0, 0, 12)]
)
def test_a_model_holds_its_function(name, terms, radius, slope, bits):
    with precision(bits, 40):
        model = FUNCTIONS[name](TaylorModel(arb_poly([1.25 + radius * UNIT, slope / 4]), terms), Balls(bits))
    for theta in (0, 0.5, 1):
        for offset in (-radius, radius):
            assert holds(
                model.poly(arb(theta)), FUNCTIONS[name](mp.mpf(1.25 + offset + slope * theta / 4), mp)
            )


@pytest.mark.parametrize(("start", "slope", "bits"), [(0, 0.5, 80), (201 / 128, 0, 12), (3 / 256, 0, 12)])
def test_sine_and_cosine_where_one_of_them_is_all_but_exact(start, slope, bits):
    with precision(bits, 40):
        sine, cosine = TaylorModel(arb_poly([start, slope]), 2).sin_cos()
    assert holds(sine.poly(arb(1)), mp.sin(start + slope)) and holds(
        cosine.poly(arb(1)), mp.cos(start + slope)
    )


@pytest.mark.parametrize("z", [-3, 2])
def test_stumpffs_tail(z):
    def c2(z):
        return mp.re((1 - mp.cos(mp.sqrt(z))) / z)

    value, slope = kepler.stumpff(2, arb(z), count=1)
    assert holds(value, c2(mp.mpf(z))) and holds(slope, mp.diff(c2, z))
    with pytest.raises(Unproved):
        kepler.stumpff(2, arb(-100), count=1)


def test_keplers_root_from_a_poor_guess():
    """On a circle s is 1."""
    assert holds(kepler.enclosed_root(arb(0), arb(0.25), arb(0.25), arb(1.01)), 1)
    with pytest.raises(Unproved):  # the slope falls on the way from this guess to the root
        kepler.enclosed_root(arb(0), arb(100), arb(1), arb(3))


@pytest.mark.parametrize("name", [*SCHEMES, "SBAB5", "ABAH1064", "BM6", "leapfrog8", "BM4:published"])
def test_weights(name):
    scheme, ctx = ms.scheme(name), DualBalls(Balls(80))
    each = [(flow, ctx.round(weight).value) for flow, weight in enclosed_parts(scheme, ctx)[1]]
    for flow in "ABCLW":
        pairs = zip(
            *([w for kind, w in stages if kind == flow] for stages in (each, scheme.parts(600)[1])),
            strict=True,
        )
        assert all(holds(x, w) and x.rad() < 1e-20 for x, w in pairs)
    assert sum(weight for flow, weight in each if flow == "A").contains(1)


def test_order_conditions_from_a_poor_guess():
    scheme, ctx = ms.scheme("yoshida6"), DualBalls(Balls(80))
    right = scheme.root(200)
    assert all(map(holds, enclosed_solution(scheme, [arb(float(x) + 1e-7) for x in right], ctx), right))
    with pytest.raises(Unproved):
        enclosed_solution(scheme, [arb(float(x) + 0.1) for x in right], ctx)


def test_inputs_are_enclosed_through_their_elements():
    system = ms.NBody(
        [ms.Body("star", 1), ms.Body("b", "0.1", P=3, e="0.3", pomega=40, lambda_=40)], angles="degrees"
    )
    assert all(map(holds, enclosed_start(system, 24), system.initial(200)))
    assert holds(Ellipsoid.around(enclosed_start(ms.Pendulum(q0="0.1"), 12)).hull()[0], mpq(1, 10))


def test_an_ellipsoid_holds_the_corners_of_what_goes_in():
    box, total, zero = Ellipsoid.around([UNIT, UNIT]), arb_mat([[1, 1], [0, 1]]), [arb(0)] * 2
    late = box._replace(steps=10**6)
    assert holds(late.mapped(zero, total, 80).hull()[0], 1.99)
    assert holds(late.mapped(zero, total * (1 + UNIT / 2), 80).hull()[0], 2.99)
    assert holds(late.mapped([UNIT / 1000] * 2, total, 80).hull()[0], 2.0009)
    sums = arb_mat(4, 4, [1] * 16)
    new_error = Ellipsoid.around(zero * 2).mapped([UNIT] * 4, sums, 80)
    assert holds(new_error._replace(steps=10**6).mapped(zero * 2, sums, 80).hull()[0], 3.99)


def test_errors_that_add_up_step_by_step():
    ellipsoid, one = Ellipsoid.around([arb(0)]), arb_mat([[1]])
    for _ in range(50):
        ellipsoid = ellipsoid.mapped([UNIT], one, 80)
    assert holds(ellipsoid.hull()[0], 50)


@pytest.mark.parametrize("unit", [2.0**-100, 1, 2.0**100])
def test_an_ellipsoid_whose_shape_rounds(unit):
    """The two errors are nearly equal, and the map takes their difference."""
    shape = arb_mat([[1 + 2.0**-40, 1], [1, 1]]) * unit**2
    first = Ellipsoid([arb(0)] * 2, shape, 2**50).mapped([arb(0)] * 2, shape**0, 20)
    assert holds(first.mapped([arb(0)] * 2, arb_mat([[1, -1], [0, 1]]), 80).hull()[0], unit * 2.0**-20)


def test_a_large_error_does_not_spill_into_a_small_one():
    shape = arb_mat([[2.0**200, 1 / 3], [1 / 3, 2.0**-200]])
    assert Ellipsoid([arb(0)] * 2, shape, 2**50).mapped([arb(0)] * 2, shape**0, 20).hull()[1].rad() < 2.0**-99


@pytest.mark.parametrize("A", [[2], [2, 0], [1 + UNIT] + [0] * 20, [0, 4]])
def test_the_tangent_of_a_flow(A):
    """V′ = (A₀ + A₁θ) V, which comes to e² at most."""
    matrices = [arb_mat([[x]]) for x in A]
    assert holds(fundamental_matrix(matrices, growth_bound(matrices))[0, 0], mp.exp(2) * (1 - 1e-9))


def swell(state, t, ctx):
    return (state[0] * ctx.exp(t),)


def burst(state, t, ctx):
    return (state[0] / (1 - t * state[0]),)


def rest(state, t, ctx):
    return state


def with_guess(flow, start, coefficients, h):
    system, accuracy = ms.Splitting({"x": start}, [flow, rest]), Accuracy(60, 30)
    prover = FlowProver(system, accuracy, 1, "gmpy2")
    prover._next = one_step(equations_of(system), prover.ellipsoid, coefficients, h)  # noqa: SLF001
    return prover


def one_step(field, ellipsoid, coefficients, h):
    steps, guess = StepProver(field, Accuracy(60, 30)), Guess(mpq(0), mpq(h), [arb_poly(coefficients)])
    return steps.enclose(guess, ellipsoid, steps.defect(guess, ellipsoid), [arb(1)])


@pytest.mark.parametrize(("start", "h"), [(arb(0), 2), (UNIT / 4, mpq(7, 8))])
def test_a_condition_must_hold_all_over_the_tube(start, h):
    """x′ = 1 while x < 1. The first case crosses late in the step, and the second only off the centre."""
    field = Field(("x",), (ONE,), (Condition(1 - variable("x"), "x reaches 1"),))
    assert holds(one_step(field, Ellipsoid.around([start / 4]), [0, 0.5], mpq(1, 2)).image[0], 0.5)
    with pytest.raises(Unproved, match="x reaches 1"):
        one_step(field, Ellipsoid.around([start]), [0, float(h)], h)


def test_the_clock_of_a_flow_and_of_a_map():
    """The force is t, from t = 5 to 7. Leapfrog's midpoint rule is exact for the momentum."""
    system = ms.Hamiltonian(A="p^2/2", B="-q*t", coordinates={"q": 0}, momenta={"p": 0}).from_time(mpq(5))
    method, accuracy = method_for(system, "SABA1", 1, None), Accuracy(60, 30)
    for prover in (FlowProver(system, accuracy, 1, "gmpy2"), MapProver(method, accuracy)):
        # With a wrong clock the steps would be tiny, so allow only so many. Each call takes one.
        p = next(filter(None, (prover.reach(mpq(2), deadline=0) for _ in range(50))))[1]
        assert holds(p, 12) and p.rad() < 1e-12


def test_nan_is_never_lost():
    zero, nan = TaylorModel(arb_poly([]), 4), arb(1) / UNIT
    for first, second in ((zero, nan), (zero, zero + nan), (zero + nan, zero), (zero + nan, arb(0))):
        with pytest.raises(Unproved):
            first * second
    ctx = DualBalls(Balls(80))
    with pytest.raises(Unproved):
        ctx.log(ctx.dual(UNIT)) ** 0


@pytest.mark.parametrize(
    ("rate", "right", "slopes"),
    [
        (
            lambda x: x * x,
            lambda x, t: x / (1 - t * x),
            lambda x, t: [1 / (1 - t * x) ** 2, (x / (1 - t * x)) ** 2],
        ),
        (
            lambda x: 1 - x,
            lambda x, t: 1 + (x - 1) * mp.exp(-t),
            lambda x, t: [mp.exp(-t), (1 - x) * mp.exp(-t)],
        ),
    ],
)
@pytest.mark.parametrize(("middle", "widths"), [(1.25, (1, 0)), (-1.25, (0, 1)), (0, (1, 1))])
def test_a_series_flow_holds_every_state_and_time_in_its_balls(rate, right, slopes, middle, widths):
    ctx, (dx, dt) = DualBalls(Balls(80)), (width / 2**20 for width in widths)
    start, time = as_variables(ctx, [0.5 + dx * UNIT, middle + dt * UNIT])
    end = series_flow(ctx, Field(("x",), (rate(variable("x")),)))((start,), time)
    for sign in (-1, 1):
        corner = mp.mpf(0.5 + sign * dx), mp.mpf(middle + sign * dt)
        assert holds(end[0].value, right(*corner)) and end[0].value.rad() < 1e-3
        assert all(map(holds, jacobian_of(end, 2).entries(), slopes(*corner)))


@pytest.mark.parametrize(
    "coefficients", [[1], [1, 1, 0.5], [0.5] + [0.5 / mp.factorial(k) for k in range(1, 20)]]
)
@pytest.mark.parametrize("t", [mpq(15, 16), mpq(1)])
def test_a_poor_guess_only_widens_the_flow(coefficients, t):
    prover = with_guess(swell, 1, [float(c) for c in coefficients], 1)
    assert holds(prover.reach(t)[0], mp.exp(mp.mpf(t.numerator) / t.denominator))


def test_an_old_error_grows_inside_a_step():
    prover = FlowProver(ms.Splitting({"x": 1}, [swell, rest]), Accuracy(60, 30), 1, "gmpy2")
    prover.ellipsoid = Ellipsoid.around([1 + UNIT / 1024])
    for t in (mpq(1, 16), mpq(3)):
        assert holds(prover.reach(t)[0], (1 + mp.mpf(1) / 1024) * mp.exp(mp.mpf(t.numerator) / t.denominator))


def test_no_tube_holds_a_solution_that_bursts():
    """x′ = x² from 1 ends at t = 1."""
    with pytest.raises(Unproved):
        with_guess(burst, 1, [1], 1)


def test_a_tube_without_width_is_widened_where_an_error_enters():
    """x′ = y + x² and y′ = 0. The guess x = 0 has no defect, but y = 1/64 leads to tan(1/8)/8."""
    x, y = variable("x"), variable("y")
    steps = StepProver(Field(("x", "y"), (y + x * x, 0 * y)), Accuracy(60, 30))
    guess = Guess(mpq(0), mpq(1), [arb_poly([])] * 2)
    ellipsoid = Ellipsoid([arb(0)] * 2, arb_mat([[0, 0], [0, 2.0**-12]]), 0)
    step = steps.enclose(guess, ellipsoid, steps.defect(guess, ellipsoid), [arb(1)] * 2)
    assert holds(step.errors[0], mp.tan(0.125) / 8)


def test_a_map_takes_its_slope_over_the_whole_error():
    def square(state, t, ctx):
        return state[0], state[1] + t * state[0] ** 2

    prover = MapProver(
        method_for(ms.Splitting({"q": 0, "p": 0}, [rest, square]), "SABA1", 1, None), Accuracy(60, 30)
    )
    prover.ellipsoid = Ellipsoid.around([UNIT, arb(0)])
    assert holds(prover.reach(mpq(1))[1], 1)


def test_a_branch_is_taken_only_where_it_is_sure():
    def wall(state, t, ctx):
        return state[0], state[1] + t * (1 if state[0] < 0 else -1)

    def turn(state, t, ctx):
        return state[0], state[1] + t * ctx.atan2(state[0], -1)

    for flow in (wall, turn):
        prover = MapProver(
            method_for(ms.Splitting({"q": 0, "p": 0}, [coast, flow]), "SABA1", 1, None), Accuracy(60, 30)
        )
        prover.ellipsoid = Ellipsoid.around([(0.5 + UNIT) / 64, arb(0)])
        with pytest.raises(Unproved):
            prover.reach(mpq(1))


@pytest.mark.parametrize("first", range(0, 56, 8))
def test_wide_enclosures_hold_independent_values(first):
    found = list(filter(None, map(wide_case, range(first, first + 8))))
    assert len(found) >= 3 and max(miss for _, miss in found) <= 1 and max(width for width, _ in found) > 1e-6
