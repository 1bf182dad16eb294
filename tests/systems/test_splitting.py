import math
import runpy

import mpmath
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.expressions.field import Condition
from mpsymint.expressions.nodes import PI, call, variable
from mpsymint.systems.flow_laws import broken_law
from mpsymint.systems.protocol import equations_of
from tests.support.helpers import ROOT, distance, needs_compiler


def drift(state, t, ctx):
    return state[0] + t * state[1], state[1]


def kick(state, t, ctx):
    return state[0], state[1] + t * ctx.sin(state[0])


def corrector(state, t, ctx):
    return state[0], state[1] - t * ctx.sin(2 * state[0])


def test_the_pendulum_written_by_a_user_is_the_pendulum():
    own = ms.Splitting({"q": 0, "p": 1}, [drift, kick], corrector=corrector, eps="0.1")
    finals = [
        ms.integrate(s, "SABAC3", step="0.5", steps=30, digits=70).final for s in (own, ms.Pendulum("0.1"))
    ]
    assert distance(*finals) < 1e-68


def test_the_true_flow_of_a_users_system():
    oscillator = ms.Splitting({"q": 0, "p": 1}, [drift, lambda s, t, ctx: (s[0], s[1] - t * s[0])])
    assert (
        distance(ms.true_flow(oscillator, until=5, digits=50).final, [mpmath.sin(5), mpmath.cos(5)]) < 1e-50
    )


@pytest.mark.parametrize("sine", [math.sin, mpmath.sin, lambda q: float(q)])
def test_a_flow_that_would_lose_digits_is_refused(sine):
    with pytest.raises(ms.InputError, match=r"ctx\.sin"):
        ms.Splitting({"q": 1, "p": 1}, [drift, lambda s, t, ctx: (s[0], s[1] + t * sine(s[0]))])


def test_a_corrector_must_be_given_to_be_used():
    with pytest.raises(ms.InputError, match="has no corrector"):
        ms.integrate(ms.Splitting({"q": 0, "p": 1}, [drift, kick]), "SABAC2", step=1, steps=1)


@pytest.mark.long
def test_henon_heiles_has_the_corrected_slopes():
    example = runpy.run_path(str(ROOT / "examples" / "henon_heiles.py"), run_name="__main__")
    assert example["report"].regimes[0].measured == pytest.approx((4, 2), abs=0.02)


def test_a_system_that_is_not_hamiltonian_keeps_its_integral():
    example = runpy.run_path(str(ROOT / "examples" / "epidemic.py"), run_name="__main__")
    assert max(example["run"].errors("population")) < 1e-48
    assert example["run"].final["recovered"] > 0.5
    assert {regime.verdict for regime in example["report"].regimes} == {"confirmed"}


def rotate(state, t, ctx):
    x, y, z = state
    return x * ctx.cos(t) - y * ctx.sin(t), x * ctx.sin(t) + y * ctx.cos(t), z


def twist(state, t, ctx):
    x, y, z = state
    y, z = y * ctx.cos(x * t) - z * ctx.sin(x * t), y * ctx.sin(x * t) + z * ctx.cos(x * t)
    length = ctx.sqrt(x * x + y * y + z * z)
    return x / length, y / length, z / length


def hidden_twist(state, t, ctx):
    return twist(state, t, ctx) if t else state


def wrapping(state, t, ctx):
    q = state[0] + t * state[1]
    return q - 2 * ctx.pi if q > ctx.pi else q, state[1]


def euler(state, t, ctx):
    return state[0], state[1] - t * state[0] * state[1]


def series(state, t, ctx):
    return state[0], state[1] * sum((-t) ** k / math.factorial(k) for k in range(1, 13)) + state[1]


DIGITS = {
    "checked flow": lambda system, **more: ms.true_flow(system, until=2, digits=10, **more),
    "proved flow": lambda system: ms.true_flow(system, until=2, digits=10, prove=True),
    "checked map": lambda system: ms.exact_map(system, "SABA2", step="1/8", until=2, digits=10),
    "proved map": lambda system: ms.exact_map(system, "SABA2", step="1/8", until=2, digits=10, prove=True),
    "tangent map": lambda system: ms.tangent_map(system, "SABA2", step="1/8", until=2, digits=10),
}


@pytest.mark.parametrize("kind", DIGITS)
@pytest.mark.parametrize(
    ("start", "flows", "corrector", "message"),
    [
        ((1, 0, 1), [rotate, twist], None, "twist is not the identity"),
        ((1, 0, 1), [rotate, hidden_twist], None, "hidden_twist is not the identity"),
        ((4, "0.5"), [wrapping, kick], None, "wrapping is not the identity"),
        ((1, 1), [drift, euler], None, "two half steps of the flow euler"),
        ((0, 1), [drift, euler], None, "two half steps of the flow euler"),  # it is right where q = 0
        ((1, 1), [drift, series], None, "two half steps of the flow series"),
        ((1, 1), [drift, kick], lambda s, t, ctx: euler(s, t, ctx), "two half steps of the corrector"),
    ],
)
def test_functions_that_are_not_flows_get_no_digits(kind, start, flows, corrector, message):
    system = ms.Splitting(dict(zip("xyz", start)), flows, corrector=corrector)
    with pytest.raises(ms.InputError, match=message):
        DIGITS[kind](system)
    assert ms.integrate(system, "SABA1", step="1/8", steps=2).final.t == 0.25


def late(wrong):
    def late_kick(state, t, ctx):
        return wrong(state, t, ctx) if state[0] > 1 else state

    return ms.Splitting({"q": 0, "p": 1}, [drift, late_kick])


@pytest.mark.parametrize("kind", ["checked flow", "checked map", "proved map", "tangent map"])
def test_a_flow_that_goes_wrong_on_the_way_stops_the_run(kind):
    with pytest.raises(ms.NotReached, match="two half steps of the flow late_kick") as stop:
        DIGITS[kind](late(euler))
    assert 0.7 <= stop.value.trajectory.final.t <= 1


@pytest.mark.parametrize("kind", ["checked flow", "checked map", "proved map", "tangent map"])
@pytest.mark.parametrize(
    "wrong",
    [
        lambda s, t, ctx: (s[0], s[1] + t * math.sin(s[0])),
        lambda s, t, ctx: (s[0], s[1] + t * mpmath.sin(s[0])),
        lambda s, t, ctx: (s[0], s[1] + t * ctx.sqrt(-s[0])),
        lambda s, t, ctx: (s[0], s[1] + 0 * ctx.log(-s[0])),
        lambda s, t, ctx: s[2],
        lambda s, t, ctx: s[:1],
    ],
)
def test_a_late_exception_names_the_flow_and_the_time(kind, wrong):
    with pytest.raises(ms.NotReached, match=r"the flow late_kick.* t = (0|1|1\.125)$"):
        DIGITS[kind](late(wrong))


@needs_compiler
@pytest.mark.long
def test_a_foreign_number_from_a_compiled_flow_is_named_too():
    wrong = late(lambda s, t, ctx: (s[0], s[1] + t * mpmath.sin(s[0])))
    with pytest.raises(ms.NotReached, match="the flow late_kick"):
        ms.true_flow(wrong, until=3, digits=5, backend="compiled", workers=1)


def friction(state, t, ctx):
    """Its formula is no flow for a time in which the body comes to rest."""
    return state[0], state[1] - t * (1 if state[1] > 0 else -1)


def cancelling(state, t, ctx):
    return state[0], (state[1] + 10**60 + t) - 10**60


def bursting(state, t, ctx):
    return state[0], state[1] / ctx.sqrt(1 - 2 * t * state[1] ** 2)


@pytest.mark.parametrize("flow", [friction, cancelling, bursting, kick])
@pytest.mark.parametrize("p", [0, "1e-40", "0.001", 5])
def test_round_off_and_a_short_domain_are_not_held_against_a_flow(flow, p):
    system = ms.Splitting({"q": 1, "p": p}, [drift, flow])
    assert broken_law(system, system.start, mpq(1), 80, nearby=True) is None


def test_flows_that_are_exact_only_on_a_sphere_serve_on_it():
    system = ms.Splitting({"x": "0.6", "y": 0, "z": "0.8"}, [rotate, twist])
    assert DIGITS["checked flow"](system).final == DIGITS["proved flow"](system).final


def test_the_equations_are_the_flows_derivatives_and_branches_become_conditions():
    q, p = variable("q"), variable("p")
    field = equations_of(ms.Splitting({"q": 0, "p": 1}, [wrapping, kick], eps=3))
    assert field.rates == (p, 3 * call("sin", q))
    assert field.conditions == (Condition(-(q - PI), "the flow wrapping takes another branch"),)


def test_the_equations_follow_the_branch_of_each_start():
    system = ms.Splitting({"q": 0, "p": 1}, [drift, friction])
    rates = [equations_of(each).rates[1].value for each in (system, system.starting_at((mpq(0), mpq(-1))))]
    assert rates == [-1, 1]


def test_a_shortcut_for_a_time_of_zero_does_not_hide_the_force():
    system = ms.Splitting({"q": 0, "p": 1}, [drift, lambda s, t, ctx: s if t == 0 else kick(s, t, ctx)])
    assert equations_of(system) == equations_of(ms.Pendulum(eps=1))


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        (lambda s, t, ctx: (s[0], s[1] + abs(t)), "negative times"),
        (lambda s, t, ctx: (s[0], s[1] + t * ctx.sin(t) / ctx.sin(t)), "divides by t"),
    ],
)
def test_a_flow_without_a_derivative_is_named(flow, cause):
    with pytest.raises(ms.InputError, match=f"flow number 2 .*{cause}"):
        equations_of(ms.Splitting({"q": 0, "p": 1}, [drift, flow]))


def test_taylor_series_and_extrapolation_agree_on_a_splitting():
    system = ms.Splitting({"q": 0, "p": 1}, [drift, kick], eps=2)
    assert (
        DIGITS["checked flow"](system, cross_check=True).final == DIGITS["checked flow"](ms.Pendulum(2)).final
    )
