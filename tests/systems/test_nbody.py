import mpmath
import pytest
import rebound
from gmpy2 import mpq
from hypothesis import given

import mpsymint as ms
from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import to_exact, to_fraction
from mpsymint.core.jacobi import Jacobi
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.systems.nbody.system import COORDINATES
from tests.support import peers
from tests.support.helpers import distance, mpf, planetary_systems

ELEMENTS = {"a": "1.5", "e": "0.3", "inc": "0.4", "Omega": "1.1", "omega": "-2.2", "M": "0.7"}


def start_of(system, **precision):
    return ms.integrate(system, "SABA1", step="1e-6", steps=0, **precision).final


@given(planetary_systems())
def test_the_corrector_is_the_derivative_of_the_kick(system):
    ctx = context(400)
    with ctx.active():
        jacobi = Jacobi(system.gm, ctx)
        centre, bodies = state = jacobi.enter([ctx.round(x) for x in system.initial(400)])
        a, h = jacobi.interaction(bodies), ctx.number("1e-40")
        ahead, behind = (
            jacobi.interaction([(*(x + s * y for x, y in zip(q, a_i)), *q[3:]) for q, a_i in zip(bodies, a)])
            for s in (h, -h)
        )
        kept, corrected = jacobi.corrector(state, ctx.one)
        assert kept == centre
        for old, new, plus, minus in zip(bodies, corrected, ahead, behind):
            assert new[:3] == old[:3]
            assert max(abs(new[3 + k] - old[3 + k] + (plus[k] - minus[k]) / h) for k in range(3)) < 1e-75


@pytest.mark.parametrize("convention", ["jacobi", "heliocentric"])
@pytest.mark.parametrize("orbit", [ELEMENTS, ELEMENTS | {"a": "-2", "e": "1.7"}])
def test_elements_in_as_rebound_has_them_and_back_out(convention, orbit):
    bodies = [ms.Body("star", 1), ms.Body("inner", "0.01", a="0.3"), ms.Body("outer", "0.002", **orbit)]
    system = ms.NBody(bodies, 2, elements=convention)
    sim = rebound.Simulation()
    sim.G = 2
    sim.add(m=1)
    sim.add(m=0.01, a=0.3)
    primary = {"primary": sim.particles[0]} if convention == "heliocentric" else {}
    sim.add(m=0.002, **primary, **{key: float(value) for key, value in orbit.items()})
    state = start_of(system, digits=80)
    assert distance(state, peers.state_of(sim).flat) < 1e-14
    assert distance(ms.orbital_elements(system, state, elements=convention)["outer"], orbit.values()) < 1e-78


def test_degrees_are_exact_until_a_precision_is_chosen():
    system = ms.NBody([ms.Body("star", 1), ms.Body("dust", 0, a=1, M=60)], angles="degrees")
    assert distance(start_of(system, digits=300)["dust"][:2], [0.5, mpmath.sqrt(3) / 2]) < 1e-300


@pytest.mark.parametrize("coordinates", ["jacobi", "poincare", "democratic", "cartesian"])
def test_a_massless_body_is_the_limit_of_a_light_one(planets, coordinates):
    def final(mass):
        comet = ms.Body("comet", mass, x=20, vy="0.003", vz="0.001")
        system = ms.NBody([*planets.bodies[:2], comet, planets.bodies[2]], planets.G)
        return ms.integrate(system, "SABA3", step=100, steps=20, digits=60, coordinates=coordinates).final

    assert 0 < distance(final(0), final("1e-50")) < 1e-49


def test_the_barycentre_moves_uniformly(planets):
    run = ms.integrate(planets, "SBABC2", step=100, steps=50, digits=60)
    masses = [mpf(to_fraction(to_exact(body.m))) for body in planets.bodies]
    before, after = ([mpmath.fdot(masses, state[k::6]) for k in range(6)] for state in run)
    assert distance(after[:3], [x + 5000 * v for x, v in zip(before, before[3:])]) < 1e-57


@pytest.mark.parametrize(
    ("bodies", "message"),
    [
        (lambda: [ms.Body("a", 1), ms.Body("b", -1, x=1)], "negative mass"),
        (lambda: [ms.Body("a", 1), ms.Body("b", 0)], "same place"),
        (lambda: [ms.Body("a", 1), ms.Body("a", 0, x=1)], "two bodies are named"),
        (lambda: [ms.Body("a", 0), ms.Body("b", 1, x=1)], "central body first"),
        (lambda: [ms.Body("a", 1), ms.Body("b", 0, a=1, e=1)], "describe no orbit"),
        (lambda: [ms.Body("a", 1), ms.Body("b\x1b[2J", 0, x=1)], "control character"),
        (lambda: [ms.Body("a", 1)], "from 2 to"),
    ],
)
def test_impossible_systems(bodies, message):
    with pytest.raises(ms.InputError, match=message):
        ms.NBody(bodies())


def test_warnings_of_a_poor_run(planets):
    with pytest.warns(ms.MpsymintWarning, match="does not dominate"):
        ms.integrate(ms.load_system("pythagorean"), "SABA2", step="0.001", steps=1)
    with pytest.warns(ms.MpsymintWarning, match="too long for the innermost orbit, that of 'Jupiter'"):
        ms.integrate(planets, "SABA2", step=3000, steps=1)


@pytest.mark.parametrize("coordinates", ["poincare", "democratic"])
def test_heliocentric_coordinates_refuse_a_corrector(planets, coordinates):
    with pytest.raises(ms.InputError, match="depends on the momenta"):
        ms.integrate(planets, "SABAC2", step=100, steps=1, coordinates=coordinates)


@pytest.mark.parametrize("coordinates", [None, *COORDINATES])
def test_the_flows_that_are_written_by_hand_follow_the_equations_in_the_graph(planets, coordinates):
    """Over a step of 1e-30, the change of the state divided by the step is the vector field."""
    system, ctx, step = planets if coordinates else ms.Pendulum("0.3", 1, 2), context(400), mpq(1, 10**30)
    start, field = system.initial(400), system.field()
    end = ms.integrate(system, "SABA1", step=step, steps=1, bits=400, coordinates=coordinates).final.values
    with ctx.active():
        rates = map(to_exact, Evaluator(field.rates, field.names, ctx)(list(map(ctx.round, start))))
    assert all(abs((y - x) / step - rate) < 10 * step for x, y, rate in zip(start, end, rates, strict=True))
