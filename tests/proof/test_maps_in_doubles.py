"""The bounds of a map in doubles, at so few bits that each matters. The benchmarks take them out."""

import random
from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.balls import UNIT, Accuracy, Unproved, precision
from mpsymint.arithmetic.context import FUNCTIONS, context
from mpsymint.arithmetic.exact import to_exact
from mpsymint.compiler.registers import Format, Packed
from mpsymint.core.kepler import kepler_in
from mpsymint.integrator.plan import method_for
from mpsymint.proof import maps
from mpsymint.proof.doubles.intervals import DualIntervals, IntervalArray, Intervals
from mpsymint.proof.doubles.kepler import RecordingContext, _bounded_series
from mpsymint.proof.doubles.maps import MapBatch, StageBounds
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.maps import MapProver
from tests.proof.test_bounds import holds, rest
from tests.proof.test_steps_in_doubles import rounding_mode  # noqa: F401
from tests.support.enclosures import coast
from tests.support.helpers import DATA, needs_compiler

FORMULAS = {
    "sum": lambda x, y, ctx: x + y,
    "difference": lambda x, y, ctx: x - y,
    "product": lambda x, y, ctx: x * y,
    "quotient": lambda x, y, ctx: x / y,
    "constant": lambda x, y, ctx: ctx.round(mpq(1, 3)),
    "pi": lambda x, y, ctx: ctx.pi,
    **{name: lambda x, y, ctx, name=name: getattr(ctx, name)(x) for name in FUNCTIONS},
}


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize(("bits", "radius", "error"), [(20, 0, 0), (200, 0, 0), (200, 2**-6, 2**-7)])
def test_an_interval_holds_the_true_and_the_computed_value_and_bounds_their_distance(
    name, bits, radius, error
):
    rng, formula, ctx = random.Random(name), FORMULAS[name], Intervals(bits)
    middles = np.array([[rng.randint(2**17, 2**20) / 2**19 for _ in range(8)] for _ in "xy"])
    result = formula(*(IntervalArray(ctx, row, np.array(radius), np.array(error)) for row in middles), ctx)
    bounds = zip(*np.broadcast_arrays(result.middle, result.radius, result.error, *middles))

    def value(bits, *inputs):
        with (plain := context(bits)).active():
            return to_exact(formula(*map(plain.round, inputs), plain))

    for middle, reach, distance, *inputs in bounds:
        for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            true = value(600, *(mpq(x) + s * mpq(radius) for x, s in zip(inputs, signs)))
            computed = value(bits, *(mpq(x) + s * mpq(radius - error) for x, s in zip(inputs, signs)))
            assert max(abs(true - mpq(middle)), abs(computed - mpq(middle))) <= mpq(reach)
            assert abs(true - computed) <= mpq(distance)


def test_underflow_overflow_and_a_divisor_near_zero():
    ctx = Intervals(200)
    tiny, huge, wide = (
        IntervalArray(ctx, np.array(x), np.array(r), np.array(0.0))
        for x, r in [(1e-200, 0), (1e200, 0), (1, 1.5)]
    )
    with np.errstate(all="ignore"):
        assert (tiny * tiny * huge).largest >= 1e-200 and (tiny * tiny / tiny).largest >= 1e-200
        for unbounded in (huge * huge, 1 / wide, wide.sqrt(), ctx.log(wide), ctx.exp(huge)):
            assert not np.isfinite(unbounded.radius)
            with pytest.raises(Unproved):
                unbounded * ctx.zero


@pytest.mark.parametrize("miss", [0, 2**-20])
def test_a_poor_root_of_keplers_equation_shows_in_the_error(miss):
    """On a circle the body turns by the angle t."""
    plain, ctx, start = RecordingContext(context(100)), DualIntervals(100), (1, 0, 0, 0, 1, 0)
    kepler = kepler_in(plain)
    kepler._root = lambda a, m, b: plain.one + miss  # noqa: SLF001
    with plain.active():
        computed = kepler.flow(tuple(map(plain.number, start)), plain.one, plain.one)[0]
    ctx.recorded[:] = [
        IntervalArray(ctx.base, np.array(float(x)), np.array(abs(float(x)) / 2**50), np.array(0.0))
        for x in plain.recorded
    ]
    x = kepler_in(ctx).flow(tuple(map(ctx.number, start)), ctx.one, ctx.one)[0].value
    assert abs(mp.mpf(str(computed)) - mp.cos(1)) <= float(x.error) < 1e-27 + 100 * miss
    assert abs(float(x.middle) - mp.cos(1)) <= float(x.radius)
    ctx.recorded[:] = [ctx.base.one, ctx.base.zero]
    with np.errstate(all="ignore"), pytest.raises(Unproved):  # an arc of three radians is beyond the series
        kepler_in(ctx).flow(tuple(map(ctx.number, start)), ctx.one, ctx.number(3))


def test_joined_stages_hold_the_corners_of_their_parts():
    def stack(*numbers):
        return np.array(numbers, dtype=float).reshape(-1, 1, 1)

    whole = StageBounds(
        stack(2, 3, 5), stack(1, 1, 1), stack(1, 1, 1), stack(1, 1, 1), stack(0, 0, 0)
    ).joined()
    assert whole.jacobian == 30 and whole.jacobian + whole.jacobian_radius >= 3 * 4 * 6
    assert whole.new_error >= (4 + 1) * 6 + 1 and whole.peak_jacobian >= 12 and whole.peak_error >= 5


def stretching(*factors):
    """Return exact stages of one variable, each of which multiplies its error by a factor."""
    jacobian = np.array(factors, dtype=float).reshape(-1, 1, 1)
    return StageBounds(jacobian, 0 * jacobian, 0 * jacobian, 0 * jacobian + 1, 0 * jacobian)


def test_the_largest_error_on_the_way_may_lie_inside_the_later_half():
    assert 2 * 3 * 5 <= stretching(2, 3, 5, 1 / 64).joined().peak_jacobian < 31


@needs_compiler
def test_a_block_ends_before_the_error_leaves_the_tube():
    """The steps start with errors of 2^-20, 2^-10, 1 and 2^10, of which two are within the tube."""
    centre = Packed(Format(64), Format(64).data([context(64).number(1)]), (None,))
    batch = MapBatch([centre] * 4, stretching(*[1024] * 4), tube=np.array([2.0**-5]), moving=[0])
    with precision(64):
        assert batch.advance(Ellipsoid.around([1 + UNIT / 2**20]), most=4, bits=64)[1] == 2


def prover_in_doubles(system, step=1, bits=20, jacobian_bits=6, scheme="SABA1"):
    return MapProver(method_for(system, scheme, step, None, "compiled"), Accuracy(bits, jacobian_bits))


@pytest.fixture
def no_arb(monkeypatch):
    """Fails a test in which a step falls back to Arb."""
    monkeypatch.setattr(maps, "_MOST_ARB_STEPS", None)


@needs_compiler
@pytest.mark.usefixtures("no_arb")
def test_a_map_in_doubles_takes_its_jacobian_over_the_whole_error():
    def square(state, t, ctx):
        return state[0], state[1] + t * (state[0] - 1) ** 2

    prover = prover_in_doubles(ms.Splitting({"q": 1, "p": 1}, [rest, square]), bits=60)
    prover.ellipsoid = Ellipsoid.around([1 + UNIT / 1024, arb(1)])
    assert holds(prover.reach(mpq(1))[1], 1 + mpq(1, 1024**2))


@needs_compiler
def test_an_error_that_outgrows_the_tube_is_not_trusted():
    """Each step squares q, so its error soon grows far faster than the slope at the centre says."""
    flows = [rest, lambda state, t, ctx: (state[0] * state[0],)]
    prover = prover_in_doubles(ms.Splitting({"q": 1}, flows), bits=200, jacobian_bits=56)
    prover.ellipsoid = Ellipsoid.around([1 + UNIT / 2**16])
    assert holds(prover.reach(mpq(16))[0], (1 + mp.mpf(2) ** -16) ** 2**16)


@needs_compiler
def test_a_branch_within_the_tube_is_not_taken():
    def wall(state, t, ctx):
        return state[0], state[1] + t * (1 if state[0] < 1 else -1)

    prover = prover_in_doubles(ms.Splitting({"q": 1, "p": 1}, [rest, wall]))
    prover.ellipsoid = Ellipsoid.around([1 + (0.5 + UNIT) / 64, arb(1)])
    with pytest.raises(ms.ComputationError):
        prover.reach(mpq(1))


@needs_compiler
@pytest.mark.usefixtures("no_arb")
@pytest.mark.parametrize(
    ("name", "scheme"),
    [
        ("pendulum", "SABAC2"),
        ("equations/forced-pendulum.toml", "mvs"),
        ("forces/own-potential.toml", "SBABC2"),
        ("equations/duffing.toml", "SABA3"),
        ("equations/henon-heiles.toml", "SABAC2"),
    ],
)
def test_round_off_at_few_bits_is_enclosed(name, scheme):
    system = ms.load_system(DATA / name if "/" in name else name)
    balls = prover_in_doubles(system, "0.1", bits=41, jacobian_bits=20, scheme=scheme).reach(mpq(4))
    right = ms.integrate(system, scheme, step="0.1", steps=40, bits=200).final
    assert all(map(holds, balls, right)) and max(x.rad() for x in balls) < 1e-6


@needs_compiler
@pytest.mark.usefixtures("no_arb")
def test_round_off_alone_widens_the_ellipsoid():
    """The start is exact, and the ellipsoid is looked at before any output rounds it."""
    prover = prover_in_doubles(ms.Pendulum(), "0.5", bits=41, jacobian_bits=20)
    prover.reach(mpq(4))
    with precision(200):
        assert all(
            map(
                holds,
                prover.ellipsoid.hull(),
                ms.integrate(ms.Pendulum(), "SABA1", step="0.5", steps=8).final,
            )
        )


@needs_compiler
@pytest.mark.parametrize("unit", ["1e-200", "1e200", "1e-400", "1e400"])
def test_a_map_beyond_the_range_of_doubles_is_left_to_arb(unit):
    def kick(state, t, ctx):
        return state[0], state[1] - t * ctx.number(unit) ** 3 / state[0] ** 2

    run = {"system": ms.Splitting({"q": unit, "p": unit}, [coast, kick]), "scheme": "SABA2", "step": "0.1"}
    proved = ms.exact_map(**run, steps=9, digits=9, prove=True, backend="compiled", workers=1)
    assert (
        proved.final == ms.exact_map(**run, steps=9, digits=9, prove=False, backend="gmpy2", workers=1).final
    )


@needs_compiler
@pytest.mark.usefixtures("rounding_mode")
def test_an_overflow_within_a_stage_is_noticed_in_any_rounding_mode():
    """The kick adds q, by way of a number that a directed mode would round down to the largest double."""

    def kick(state, t, ctx):
        large = ctx.number(2**600)
        return state[0], state[1] + t * (state[0] * large * large / large / large)

    prover = prover_in_doubles(ms.Splitting({"q": 1, "p": 1}, [rest, kick]), bits=60)
    prover.ellipsoid = Ellipsoid.around([1 + UNIT / 1024, arb(1)])
    assert holds(prover.reach(mpq(1))[1], 2 + mpq(1, 1024))


@pytest.mark.parametrize(("own", "other"), [(0, 0), (0.25, 0), (0, 0.25), (0.25, 0.25)])
@pytest.mark.parametrize("size", [1, 2.0**-600])
def test_a_derivative_times_a_factor_holds_the_true_product(own, other, size):
    ctx, x, y = Intervals(200), size * 4 / 3, size * 10 / 7
    slope = IntervalArray(ctx, np.array(x), np.array(own * size), None)
    result = slope * IntervalArray(ctx, np.array(y), np.array(other * size), np.zeros(()))
    true = (mpq(x) + mpq(own * size)) * (mpq(y) + mpq(other * size))
    assert abs(true - mpq(float(result.middle))) <= mpq(float(result.radius))


@pytest.mark.parametrize(("bits", "radius"), [(20, 0), (200, 0), (200, 2**-10)])
@pytest.mark.parametrize("middle", [-3.875, -0.3125, 2**-9, 1.5, 3.875])
def test_stumpffs_series_holds_the_closed_form_and_the_sum_of_the_run(bits, radius, middle):
    plain = RecordingContext(context(bits))
    with plain.active():
        computed = kepler_in(plain)._series_of((2, 3, 4, 5))(plain.round(mpq(middle)))  # noqa: SLF001
    z = IntervalArray(Intervals(bits), np.array(middle), np.array(radius), np.array(radius))
    forms = (lambda x: (1 - mp.cos(x)) / x**2, lambda x: (x - mp.sin(x)) / x**3)
    forms += (lambda x: (mp.cos(x) - 1 + x**2 / 2) / x**4, lambda x: (mp.sin(x) - x + x**3 / 6) / x**5)
    with mp.workprec(400):
        for k, form, total in zip((2, 3, 4, 5), forms, computed):
            value, slope = (series(z) for series in _bounded_series(k))
            true = mp.taylor(lambda z, form=form: mp.re(form(mp.sqrt(z))), mp.mpf(middle - radius), 1)
            assert all(abs(x - float(y.middle)) <= float(y.radius) for x, y in zip(true, (value, slope)))
            assert abs(true[0] - mp.mpf(total)) <= float(value.error)


@needs_compiler
@pytest.mark.usefixtures("no_arb")
def test_an_orbit_in_a_plane_of_symmetry_stays_exactly_in_it():
    system = ms.Hamiltonian(
        A="(px^2 + pz^2)/2",
        B="-1/sqrt(1 + x^2 + z^2) - cos(z)",
        coordinates={"x": 1, "z": 0},
        momenta={"px": 1, "pz": 0},
    )
    balls = prover_in_doubles(system, "0.1", bits=41, jacobian_bits=20, scheme="SABAC2").reach(mpq(4))
    assert all(map(holds, balls, ms.integrate(system, "SABAC2", step="0.1", steps=40).final))
    assert [x.is_zero() for x in balls] == [False, True, False, True]


@needs_compiler
def test_a_variable_that_only_starts_at_zero_is_not_held_there():
    prover = prover_in_doubles(ms.Pendulum(q0=0, p0=1), "0.1", bits=41, jacobian_bits=20)
    prover.reach(mpq(1, 10))
    with precision(200):
        right = ms.integrate(ms.Pendulum(q0=0, p0=1), "SABA1", step="0.1", steps=1).final
        assert all(map(holds, prover.ellipsoid.hull(), right)) and not prover.slow_steps


@needs_compiler
def test_bounds_for_an_exact_zero_do_not_serve_one_with_an_error():
    centre = Packed(Format(64), Format(64).data([context(64).number(1)] * 2), (None, None))
    batch = MapBatch([centre], stretching(1), tube=np.array([1.0, 0.0]), moving=[0])
    with precision(64):
        assert batch.advance(Ellipsoid.around([arb(1), UNIT / 2**900]), most=1, bits=64) is None


@needs_compiler
@pytest.mark.usefixtures("no_arb")
def test_a_variable_that_stands_still_passes_its_error_to_others():
    system = ms.Hamiltonian(
        A="(p^2 + v^2)/2", B="q^2", coordinates={"q": 1, "x": 1}, momenta={"p": 1, "v": 1}
    )
    prover = prover_in_doubles(system)
    prover.ellipsoid = Ellipsoid.around([arb(1), arb(1), arb(1), 1 + UNIT / 64])
    assert holds(prover.reach(mpq(1))[1], 2 + mpq(1, 64))


@needs_compiler
def test_a_linear_flow_for_another_time_than_its_stage_is_left_to_arb():
    class Slowed(ms.Hamiltonian):
        def flows(self, ctx, coordinates=None):
            flows = super().flows(ctx, coordinates)
            return replace(flows, drift=lambda state, t: flows.drift(state, t / 2))

    system = Slowed(A="(p^2 + q^2)/2", B="q^4", coordinates={"q": 1}, momenta={"p": 1})
    balls = prover_in_doubles(system, "0.1", bits=41, jacobian_bits=20).reach(mpq(1, 5))
    assert all(map(holds, balls, ms.integrate(system, "SABA1", step="0.1", steps=2).final))
