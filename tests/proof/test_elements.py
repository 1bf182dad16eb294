"""A proof gives the elements wherever the check does, and a ball is not taken for a number."""

import mpmath as mp
import pytest
from flint import arb

import mpsymint as ms
from mpsymint.systems.nbody.elements import values_of
from tests.support.helpers import DATA


def elements(system, run):
    return [
        list(map(str, values_of(x))) for state in run for x in ms.orbital_elements(system, state).values()
    ]


def test_the_elements_at_the_pericentre_of_a_hyperbola():
    system = ms.load_system(DATA / "digits/flyby.csv", input_angles="radians")
    runs = [
        ms.true_flow(system, until=2, digits=20, pericentres="p", prove=p, workers=1) for p in (True, False)
    ]
    [passage] = [state for state in runs[0] if state.is_event]
    found = ms.orbital_elements(system, passage)["p"]
    assert (found.a, found.e, found.M) == (-1, 1.5, 0)
    assert elements(system, runs[0]) == elements(system, runs[1])


@pytest.mark.parametrize(
    "orbit",
    [
        {"a": 1},
        {"a": 1, "inc": 180},
        {"a": 1, "e": "0.5", "M": 180},
        {"a": 1, "e": "0.9", "inc": 90, "Omega": 180, "M": -40},
        {"a": -1, "e": 3, "inc": 20},
        {"a": -1, "e": 3, "M": "-1e9"},
        {"x": -1, "vy": 2},
    ],
    ids=str,
)
def test_proved_and_checked_elements_are_the_same(orbit):
    system = ms.NBody([ms.Body("star", 1), ms.Body("p", "0.001", **orbit)], angles="degrees")
    runs = [
        ms.exact_map(system, "SABA1", step="0.005", steps=1, digits=15, prove=p, workers=1)
        for p in (True, False)
    ]
    assert elements(system, runs[0]) == elements(system, runs[1])


@pytest.mark.parametrize("interval", [arb(1, 0.25), mp.iv.mpf([1, 2])], ids=["flint", "mpmath"])
@pytest.mark.parametrize(
    "use",
    [
        lambda x: ms.Pendulum(q0=x),
        lambda x: ms.Body("b", 1, x=x),
        lambda x: ms.ODE({"u": "k*u"}, {"u": 1}, parameters={"k": x}),
        lambda x: ms.ODE({"u": "u"}, {"u": x}),
        lambda x: ms.Splitting({"u": x}, [lambda state, t, ctx: state] * 2),
        lambda x: ms.true_flow(ms.Pendulum(), until=x, digits=5),
        lambda x: ms.integrate(ms.Pendulum(), "SABA1", step=x, steps=1),
        lambda x: ms.kepler_flow([1, 0, 0, 0, 1, 0], x, 1),
    ],
)
def test_an_interval_is_refused_as_an_input(interval, use):
    use(1)
    with pytest.raises(ms.InputError):
        use(interval)
