"""Events at and next to the start, and searches on formulas that cancel or nearly touch zero."""

import subprocess
import sys
from contextlib import suppress
from functools import partial
from itertools import product

import mpmath as mp
import pytest
from flint import arb, arb_poly
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.balls import Unproved, midpoint, precision
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ONE, TIME, call, variable
from mpsymint.proof.crossings import ZeroProver
from mpsymint.proof.guess import Guess
from mpsymint.proof.steps import Step
from mpsymint.taylor.crossings import EventSearch, search_step
from mpsymint.taylor.early_zero import _box, early_zero
from mpsymint.truth.events import _starts_at_apsis, events_for
from mpsymint.truth.taylor import Taylor
from tests.support.helpers import DATA, mpf
from tests.truth.test_events import assert_times, checked_and_proved, event_times, pair

OSC, WEAK = (ms.load_system(DATA / "digits" / f"{name}.toml") for name in ("osc", "weak"))
SWING = ms.ODE({"x": "v", "v": "-sin(x)"}, {"x": "pi/4", "v": "sqrt(2)"})
TILTED = {"e": "0.3", "inc": 1, "Omega": 2}
X = variable("x")


@checked_and_proved
def test_a_weak_term_does_not_hide_an_event(prove):
    assert event_times(WEAK, when="x", until=4, prove=prove) == [1]


@checked_and_proved
@pytest.mark.parametrize("depth", ["1e-31", "1e-130", "1e-3000"])
def test_an_event_next_to_the_start_costs_the_run_no_digits(prove, depth):
    near = mpf(depth)
    assert_times(
        event_times(OSC, 70, when=f"x - {depth}", until=4, prove=prove), [mp.asin(near), mp.pi - near], 70
    )
    assert_times(event_times(OSC, when=f"x*(x + {depth})", until=-1, prove=prove), [-near])
    assert event_times(OSC, when=f"x + {depth}", until=1, prove=prove) == []
    formula = f"sin(x) - sqrt(1/2) - {depth}"
    assert_times(event_times(SWING, when=formula, until="1/2", prove=prove), [near])
    assert events_for(SWING, formula).kinds[0].lost_digits == 0


@checked_and_proved
@pytest.mark.parametrize(("when", "until"), [("x - 1e-99", 1), ("x + 1e-99", -1), ("-x*(x + 1e-99)", -1)])
def test_the_direction_of_an_event_next_to_the_start(prove, when, until):
    counts = [
        len(event_times(OSC, when=when, until=until, direction=way, prove=prove))
        for way in ("rising", "falling")
    ]
    assert counts == [1, 0]


@checked_and_proved
def test_two_zeros_next_to_the_start(prove):
    found = event_times(OSC, when="(x - 1e-40)*(x - 3e-40)", until=1, prove=prove)
    assert_times(found, [mpf("1e-40"), mpf("3e-40")])


@checked_and_proved
def test_a_pericentre_next_to_the_start(prove):
    found = event_times(pair(**TILTED, omega=3, M="-1e-500"), until=1, pericentres="planet b", prove=prove)
    assert_times(found, [mpf("1e-500")])


@pytest.mark.parametrize(
    ("system", "options", "is_assumed"),
    [
        (OSC, {"when": "x*(v - 1)"}, False),
        (ms.ODE({"x": "1"}, {"x": "0.1"}), {"when": "x^2 - 0.01 - t/5"}, False),
        (SWING, {"when": "x - pi/4"}, False),
        (SWING, {"when": "sin(x) - sqrt(1/2)"}, True),
        (pair(**TILTED, omega=3), {"pericentres": "planet b"}, False),
        (pair(**TILTED, omega=3, M="180deg"), {"pericentres": "planet b"}, False),
        (pair(**TILTED, omega="90deg"), {"transits": "planet b"}, False),
    ],
)
def test_only_an_assumed_zero_at_the_start_gets_a_note(system, options, is_assumed):
    events = events_for(system, **options)
    assert events.kinds[0].trigger.zero_order and bool(events.kinds[0].notes) == is_assumed


def test_a_pericentre_about_another_centre_is_not_taken_for_one_about_the_star():
    outer = ms.Body("c", 0, a=5, omega=1, **TILTED)
    system = ms.NBody([ms.Body("star", 1), ms.Body("b", "1e-200", a=1, M=1), outer])
    assert events_for(system, pericentres="c").kinds[0].trigger.early_zero
    assert events_for(pair(**TILTED, omega="1e-200"), transits="planet b").kinds[0].trigger.early_zero


@checked_and_proved
def test_two_zeros_that_are_closer_than_the_last_digit(prove):
    assert event_times(OSC, when="(t - 1)^2 - 1e-60", until=2, prove=prove) == [1, 1]


@checked_and_proved
def test_a_triple_zero_is_never_passed_in_silence(prove):
    with pytest.raises(ms.NotReached, match="grazes zero near t = 5"):
        event_times(OSC, 5, when="(t - 5)^3", until=9, prove=prove)


@checked_and_proved
def test_a_formula_that_cancels_deeply(prove):
    found = event_times(OSC, when="(exp(1e-200*x) - 1)*1e200 - 1/2", until=3, prove=prove)
    assert_times(found, [mp.pi / 6, 5 * mp.pi / 6])


def test_one_search_is_undecided_where_its_formula_has_cancelled_away():
    """The formula is about x² − 1/2, but with 128 bits it rounds to −1/2 all along."""
    trigger = events_for(OSC, "(exp(1e-200*x^2) - 1)*1e200 - 1/2").kinds[0].trigger
    search = EventSearch(trigger, 64, 0)
    on_step = partial(search_step, [search])
    Taylor(OSC, (0, 1), 128, 1, "gmpy2", extra=trigger.expressions, on_step=on_step).reach(mpq(3))
    assert [event.values for event in search.found] == [()]


@pytest.mark.parametrize("order", [2, 3, 6])
@pytest.mark.parametrize("function", [X - mpq(33, 32), TIME - mpq(1, 33)])
def test_a_wide_enclosure_of_an_early_zero_holds_it(function, order):
    """The solution of x′ = x² from 1 is 1/(1 − t), which is 33/32 at t = 1/33."""
    functions = function, ONE
    zero = early_zero(Field(("x",), (X * X,)), functions, [arb(1)], 0, zero_order=0, order=order, bits=200)
    with precision(200):
        assert zero.t.contains(arb(1) / 33) and zero.state[0].contains(arb(33) / 32)
    assert midpoint(zero.t.rad()) < mpq(1, 4**order)


def test_no_early_zero_is_claimed_beyond_the_reach_of_the_series():
    """With x = t the function only rises, but Newton's map leads out of the times that are enclosed."""
    functions = mpq(78, 100) - call("exp", -X), ONE
    with pytest.raises(Unproved, match="the zero near the start"):
        early_zero(Field(("x",), (ONE,)), functions, [arb(0)], 0, zero_order=0, order=2, bits=64)


def test_the_box_around_the_start_holds_the_solution():
    """x = 1/(1 − t) is 8/7 at t = 1/8, beyond the reach of its first slope, and has a pole at t = 1."""
    field = Field(("x",), (X * X,))
    with precision(64):
        assert _box(field, [arb(1)], arb(0, 1 / 8), 64)[0].contains(arb(8) / 7)
        with pytest.raises(Unproved):
            _box(field, [arb(1)], arb(0, 1), 64)


def test_an_early_zero_beyond_the_first_step_is_undecided():
    events = events_for(OSC, "x - 1e-99")
    guess = Guess(mpq(0), mpq(1, 10**100), [arb_poly([0, 1e-100]), arb_poly([1])])
    step = Step(guess, [arb(0, 1e-110)] * 2, [], None)
    zeros = ZeroProver(OSC.field(), events.kinds[0].trigger, 100).zeros(step, is_first=True)
    assert [zero.state for zero in zeros] == [()]


def test_bodies_are_placed_on_balls_in_a_process_that_has_loaded_no_proof():
    code = (
        "import mpsymint as ms; from mpsymint.truth.events import events_for;"
        "events_for(ms.NBody([ms.Body('a', 1), ms.Body('b', 0, a=1, e='0.1', M=1)]), pericentres='b')"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("on_sky", [False, True])
def test_every_apsis_that_is_read_from_elements_is_one(on_sky):
    phases = [{}, {"M": "180deg"}, {"f": "540deg"}, {"M": 180}, {"T": 1}, {"lambda_": 0}, {"f": "90deg"}]
    turns = [{"omega": "270deg"}, {"omega": 90}, {"pomega": 0}]
    shapes = [{"a": 3, "e": 0}, {"a": 3, "e": "0.2"}, {"a": -3, "e": "1.2"}]
    claimed = 0
    for phase, turn, shape, elements in product(phases, turns, shapes, ["jacobi", "heliocentric"]):
        with suppress(ms.InputError):  # an anomaly beyond the asymptote
            star = ms.Body("s", 1, x=1, vy=2, vx=3)
            bodies = [
                star,
                ms.Body("b", "0.1", a=1, M=1),
                ms.Body("c", 0, inc=1, Omega=2, **phase | turn | shape),
            ]
            system = ms.NBody(bodies, elements=elements, angles="radians")
            if _starts_at_apsis(system, "c", on_sky=on_sky):
                start, claimed = system.initial(64), claimed + 1
                r = [x - y for x, y in zip(start[12:], start)]
                assert abs(sum(r[k] * r[k + 3] for k in range(3 - on_sky))) < 2.0**-60
    assert claimed > 5
