"""The proof that an orbit exists. tests/benchmarks/mutants.py takes out each of its conditions in turn."""

import random

import pytest
from flint import acb, arb, arb_mat
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.balls import UNIT, Unproved, midpoint, precision
from mpsymint.expressions.field import Condition, Field
from mpsymint.expressions.nodes import PI, TIME, expression, variable
from mpsymint.expressions.parser import parse
from mpsymint.periodic import multipliers
from mpsymint.periodic.driving import repeats
from mpsymint.periodic.existence import _nearby, prove_orbit
from mpsymint.periodic.multipliers import enclosed_multipliers

OFF = mpq(1, 10**20)
with precision(1000):
    TURN = midpoint(2 * arb.pi())


@pytest.fixture(autouse=True)
def _fine_comparisons():
    with precision(1000):
        yield


def proved(system, period, held, start=None, bits=64, backend="auto"):
    return prove_orbit(system, tuple(map(mpq, start or system.initial(bits))), period, held, bits, backend)


def spring(q=1, p=0, H="(p^2 + q^2)/2"):
    return ms.Hamiltonian(H=H, coordinates={"q": q}, momenta={"p": p})


def spiral(growth, x=1):
    return ms.ODE({"x": f"-y + x*({growth})", "y": f"x + y*({growth})"}, {"x": x, "y": 0})


def holds(balls, values, width=1e-15):
    return all(x.contains(y) and x.rad() < width for x, y in zip(balls, values, strict=True))


@pytest.mark.parametrize("backend", ["auto", "gmpy2"])
def test_a_limit_cycle_is_enclosed_from_a_guess_that_is_off(backend):
    orbit = proved(spiral("(1 - x^2 - y^2)/8"), TURN + OFF, ["y"], [1 + OFF, 0], backend=backend)
    decay = (-arb.pi() / 2).exp()
    assert holds([*orbit.start, orbit.period], [1, 0, 2 * arb.pi()])
    assert holds(orbit.monodromy.entries(), [decay, 0, 0, 1])
    for ones in (0, orbit.ones):
        assert holds(enclosed_multipliers(orbit.monodromy, ones), [1, decay])


def test_the_units_of_the_variables_do_not_matter():
    growth = "(1 - (x/1e40)^2 - (y*1e30)^2)*1e8"
    system = ms.ODE({"x": f"-1e79*y + x*{growth}", "y": f"1e-61*x + y*{growth}"}, {"x": "1e40", "y": 0})
    orbit = proved(system, TURN / 10**9, ["y"], [10**40 * (1 + OFF), 0])
    assert holds([orbit.start[0] / 10**40, orbit.period * 10**9], [1, 2 * arb.pi()])


def test_a_variable_may_converge_to_zero():
    growth = "(1 - x^2 - y^2)/8"
    equations = {"x": f"-y + x*{growth} + z", "y": f"x + y*{growth}", "z": "-z*x^2"}
    orbit = proved(ms.ODE(equations, {"x": 1, "y": 0, "z": "0.01"}), TURN, ["y"], [1, 0, OFF**3])
    assert holds(orbit.start, [1, 0, 0])


def test_a_driven_orbit_is_enclosed_with_the_derivative_along_the_true_orbit():
    system = ms.ODE({"x": "cos(t) - (x - sin(t))/8 - (x - sin(t))^2"}, {"x": 0})
    orbit = proved(system, 2 * PI, ["period"], [OFF])
    assert holds([*orbit.start, *orbit.monodromy.entries()], [0, (-arb.pi() / 4).exp()])
    assert holds([orbit.period], [2 * arb.pi()])
    assert orbit.ones == 0


def test_the_derivative_holds_for_every_period_in_the_ball():
    orbit = proved(spring(), TURN + OFF, ["q", "p"])
    assert holds([orbit.period, *orbit.monodromy.entries()], [2 * arb.pi(), 1, 0, 0, 1])


def test_held_variables_keep_their_irrational_values():
    system = spring(q="pi/2", H="p^2/2 - cos(q)")
    period = 2 * arb.pi() / arb(1).agm(arb(0.5).sqrt())
    orbit = proved(system, midpoint(period), ["q", "p"], ["1.57", 0])
    assert holds([*orbit.start, orbit.period], [arb.pi() / 2, 0, period])


def test_the_pendulum_is_proved_with_its_period_held():
    period = 2 * arb.pi() / arb(1).agm(arb(0.5).sqrt())
    orbit = proved(ms.Pendulum(eps=-1, p0=0), midpoint(period), ["p", "period"], [TURN / 4 + OFF, 0])
    assert holds(orbit.start, [arb.pi() / 2, 0])
    assert holds(enclosed_multipliers(orbit.monodromy), [1, 1], 1e-6)
    assert holds(enclosed_multipliers(orbit.monodromy, orbit.ones), [1, 1])


def test_lorenzs_shortest_orbit_has_the_published_digits():
    """The digits are those of Viswanath (2004)."""
    equations = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8*z/3"}
    system = ms.ODE(equations, {"x": "-13.7636106821342", "y": "-19.5787519424518", "z": 27})
    orbit = proved(system, mpq("1.5586522107162"), ["z"], bits=48)
    assert abs(orbit.period - arb("1.5586522107161747275678702")) < 1e-19
    assert (
        abs(enclosed_multipliers(orbit.monodromy)[0] - 4.71294727342) < 1e-6
    )  # the start has only 15 digits
    assert orbit.monodromy.det().contains((-41 * orbit.period.mid() / 3).exp())


@pytest.mark.parametrize("miss", ["1e-3", "1e-40", "-1e-200"])
@pytest.mark.parametrize("held", [["y"], ["x"], ["period"], ["x", "y"]])
def test_a_spiral_is_never_proved(miss, held):
    damped = ms.ODE({"x": "y", "y": f"-x - ({miss})*y"}, {"x": 1, "y": 0})
    for system in (spiral(miss), damped):
        with pytest.raises(Unproved):
            proved(system, TURN, held)


@pytest.mark.parametrize("gap", ["1e-40", "1e-200"])
def test_the_ghost_of_two_cycles_that_have_merged_is_never_proved(gap):
    for x in (1, 1 + OFF, 1 + mpq(1, 10**8)):
        with pytest.raises(Unproved):
            proved(spiral(f"(1 - x^2 - y^2)^2 + {gap}"), TURN, ["y"], [x, 0])


@pytest.mark.parametrize(
    ("system", "period", "held", "reason"),
    [
        (spiral("-1/8", x=0), TURN, ["period"], "equilibrium"),
        (ms.ODE({"x": "-x*(1 + cos(t))"}, {"x": 0}), 2 * PI, ["period"], "equilibrium"),
        (spring(q=0), mpq(1), ["q", "period"], "equilibrium|isolated"),
        (spiral("1 - x^2 - y^2"), OFF, ["y"], "no isolated orbit is close"),
        (spiral("5*(x^2 + y^2 - 1)"), TURN, ["y"], "too wide"),
        (spring(), OFF, ["q", "p"], "isolated"),
        (spring(), mpq(0), ["q", "period"], "positive"),
        (spring(), -TURN, ["q", "p"], "positive"),
        (spring(), TURN, ["p"], "needs 2"),
        (spring(), 2 * PI, ["p", "period"], "isolated"),
        (spiral("1 - x^2 - y^2"), TURN, [], "needs 1"),
        (ms.ODE({"x": "cos(t) - x"}, {"x": "1/2"}), TURN, ["period"], "this period in t"),
        (ms.ODE({"x": "cos(t) - x"}, {"x": "1/2 + 1e-40"}), 2 * PI, ["x"], "this period in t"),
        (ms.ODE({"x": "cos(t) - x + 1e-200*t"}, {"x": "1/2"}), 2 * PI, ["period"], "this period in t"),
        (spiral("1 - x^2 - y^2 + 0*sqrt(9 - t)"), TURN, ["y"], "this period in t"),
        # Only p returns in these two: after part of a swing, and after a rotation.
        (spring(q="sqrt(3)", p=1), TURN / 3 * 2, ["q", "p"], "conservation of H"),
        (spring(q=0, p=1, H="p^2/2"), mpq(1), ["q", "p"], "isolated"),
    ],
)
def test_what_is_no_orbit_is_refused_with_its_reason(system, period, held, reason):
    with pytest.raises(Unproved, match=reason):
        proved(system, period, held)


@pytest.mark.parametrize(("q", "p"), [(0, 1), (1, "0.98"), (2, 3)])
def test_a_rotating_pendulum_is_never_proved(q, p):
    system = ms.Pendulum(eps=1, q0=q, p0=p)
    for held in (["q", "p"], ["q", "period"], ["p", "period"]):
        with pytest.raises(Unproved):
            proved(system, system.period(), held)


def test_an_energy_that_jumps_closes_no_equation():
    """The torque is tiny, but it adds energy in each turn."""
    system = ms.Hamiltonian(
        H="(px^2 + py^2)/2 + (x^2 + y^2)^2/4 + 1e-60*atan2(y, x)",
        coordinates={"x": 1, "y": 0},
        momenta={"px": 0, "py": 1},
    )
    with pytest.raises(Unproved, match=r"jumps|branch cut"):
        proved(system, TURN, ["x", "y"])


def test_the_box_around_the_end_holds_the_solution_and_obeys_the_conditions():
    x = variable("x")
    assert _nearby(Field(("x",), (x * x,)), [arb(1)], UNIT / 8)[0].contains(arb(8) / 7)
    with pytest.raises(Unproved, match="cannot be enclosed"):
        _nearby(Field(("x",), (x * x,)), [arb(1)], UNIT)
    with pytest.raises(Unproved, match="x is 2"):
        _nearby(Field(("x",), (expression(1),), (Condition(2 - x, "x is 2"),)), [arb(1)], 2 * UNIT)


@pytest.mark.parametrize(
    ("formula", "period", "expected"),
    [
        ("x*cos(t + x) + exp(sin(3*t - 1))", "2*pi", True),
        ("cos(1.2*t)", "2*pi/1.2", True),
        ("sin(2*pi*t/3)", "6", True),
        ("cos(sqrt(2)*t)", "pi*sqrt(2)", True),
        ("cos((1 + sqrt(2))*(t - 1))", "2*pi/(1 + sqrt(2))", True),
        ("cos(t + sin(t))", "2*pi", True),
        ("sin(t)^2 + sin(t)*cos(t) + tan(t) + cos(sin(t)) + (sin(t) + atan(cos(t)))^2", "pi", True),
        ("cos(t)", "pi", False),
        ("cos(t)^2", "4*pi/3", False),
        ("cos(t)", "2", False),
        ("cos(t)", "2*pi + 1e-200", False),
        ("cos(t) + cos(sqrt(2)*t)", "2*pi", False),
        ("cos(x*t)", "2*pi", False),
        ("cos(t^2)", "2*pi", False),
        ("cos(t*sin(t))", "2*pi", False),
        ("cos(t + t/2 + x + t/2 + t)", "pi", False),
        ("cos(2*t + sin(t))", "pi", False),
        ("(1 + sin(t))^2", "pi", False),
        ("x*sin(t)", "pi", False),
        ("sin(t)^3", "pi", False),
        ("exp(sin(t))^2", "pi", False),
        ("tan(t)*sin(t)", "pi", False),
    ],
)
def test_the_period_of_the_equations_is_read_from_their_form(formula, period, expected):
    names = {"t": TIME, "x": variable("x"), "pi": PI}
    assert repeats([parse(formula, names, "f")], parse(period, names, "T")) is expected


def is_matched(balls, values):
    """Tell whether each value can be given a ball of its own that contains it."""
    return not values or any(
        z.contains(values[0]) and is_matched(balls[:k] + balls[k + 1 :], values[1:])
        for k, z in enumerate(balls)
    )


@pytest.mark.parametrize("seed", range(40))
def test_multipliers_are_enclosed_for_every_matrix_in_the_balls(seed):
    rng, size = random.Random(seed), 1 + seed % 5
    values = [rng.choice([0, 1, 1, -2]) + rng.choice([0, 1, -1]) * arb(2) ** -rng.choice([20, 30, 40, 60])]
    values += [rng.choice([values[0], arb(1), 1 + arb(2) ** -30]) for _ in range(size - 1)]
    upper = [[values[i] if i == k else rng.randrange(2) * (k > i) for k in range(size)] for i in range(size)]
    turn = arb_mat([[rng.randint(-2, 2) + 9 * (i == k) for k in range(size)] for i in range(size)])
    true = (turn * arb_mat(upper) * turn.inv()).entries()
    blurred = arb_mat(size, size, [x + (rng.choice([-1, 1]) + UNIT) / 2**60 for x in true])
    balls = enclosed_multipliers(blurred)
    assert len(balls) == size
    assert is_matched(balls, list(map(acb, values)))
    assert all(z.rad() < 2 ** (9 - 60 / size) for z in balls)


def test_the_discs_hold_the_multipliers_however_poor_their_centres_are(monkeypatch):
    rng, matrix = random.Random(1), arb_mat([[0, 1, 0], [0, 1, 1], [0, 0, 3]])
    for _ in range(300):
        points = [acb(x + rng.gauss(0, 0.5), rng.gauss(0, 0.1)) for x in (0, 1, 3)]
        monkeypatch.setattr(multipliers, "_points_near_roots", lambda *_, points=points: points)
        assert is_matched(enclosed_multipliers(matrix), [acb(0), acb(1), acb(3)])
    # The first of these discs holds no root, and the second holds both.
    monkeypatch.setattr(multipliers, "_points_near_roots", lambda *_: [acb(0.25), acb(8)])
    assert is_matched(enclosed_multipliers(arb_mat([[0, 1], [0, 0]])), [acb(0), acb(0)])


def test_complex_multipliers_are_enclosed_and_sorted_by_modulus():
    balls = enclosed_multipliers(arb_mat([[0, 0, 0], [0, 1, -2], [0, 2, 1]]))
    assert is_matched(balls[:2], [acb(1, 2), acb(1, -2)])
    assert holds(balls[2:], [0])
