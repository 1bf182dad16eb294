import warnings

import numpy as np
import pytest
import rebound

import mpsymint as ms
from mpsymint.testing import check_flow, check_kepler, check_step
from tests.support import peers
from tests.support.fast_code import FastCode, kepler
from tests.support.helpers import AXES, moved_to


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.longdouble])
def test_a_right_step_passes_and_a_neighbour_does_not(planets, dtype):
    step = FastCode(planets, "SABA2", dtype).step
    check_step(step, planets, "SABA2", step=400, dtype=dtype)
    with pytest.raises(AssertionError, match="the scheme is SABA2, not SABA1"):
        check_step(step, planets, "SABA1", step=400, dtype=dtype)


def test_each_property_has_its_own_lesson(planets):
    lopsided, loose = FastCode(planets, "SABA2"), FastCode(planets, "SABA2")
    lopsided.d = [0.6, 0.4]
    with pytest.raises(AssertionError, match=r"(?s)forward and one back.*The order is wrong") as failure:
        check_step(lopsided.step, planets, "SABA2", step=200)
    assert "Angular momentum" not in str(failure.value)
    with pytest.raises(AssertionError, match="Angular momentum changes"):
        check_step(lambda state, tau: loose.step(state, tau) * (1 + 1e-10), planets, "SABA2", step=200)
    with pytest.raises(AssertionError, match="NaN"):
        check_step(lambda state, tau: state * np.nan, planets, "SABA2", step=200)
    with pytest.raises(AssertionError, match="shape"):
        check_step(lambda state, tau: state[1:], planets, "SABA2", step=200)


@pytest.mark.parametrize(
    ("flow", "method", "t"), [("drift", "drift", 100), ("kick", "kick", 100), ("corrector", "correct", 10**5)]
)
def test_single_flows(planets, flow, method, t):
    function = getattr(FastCode(planets, "SABA2"), method)
    check_flow(function, planets, flow, t=t, frame="jacobi")
    with pytest.raises(AssertionError, match=f"not the {flow}"):
        check_flow(lambda state, t: function(state, -t), planets, flow, t=t, frame="jacobi")


def test_a_pendulum_flow_that_works_in_place():
    def kick(state, t):
        state[1] += t * 0.25 * np.sin(state[0])

    check_flow(kick, ms.Pendulum("0.25", 1, 1), "kick", t="0.1")
    with pytest.raises(AssertionError, match="The p is off"):
        check_flow(kick, ms.Pendulum("-0.25", 1, 1), "kick", t="0.1")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_kepler_solvers():
    check_kepler(
        lambda state, mu, t: np.array(ms.kepler_flow([x.hex() for x in state], 1, t.hex(), bits=53), float)
    )
    check_kepler(kepler, hard=False)
    with pytest.raises(AssertionError, match="On a hyperbola"):
        check_kepler(kepler)
    with pytest.raises(AssertionError, match="On an inclined ellipse"):
        check_kepler(lambda state, mu, t: kepler(state, mu, t, tolerance=1e-9), hard=False)


def test_a_scheme_may_be_named_corrector():
    def leapfrog(state, tau):
        q = state[0] + tau / 2 * state[1]
        p = state[1] + tau * 0.25 * np.sin(q)
        return np.array([q + tau / 2 * p, p])

    scheme = ms.custom_scheme(["1/2", "1/2"], [1], name="corrector")
    check_step(leapfrog, ms.Pendulum("0.25"), scheme, step="0.125")
    with pytest.raises(AssertionError, match="not one step of corrector"):
        check_step(leapfrog, ms.Pendulum("0.26"), scheme, step="0.125")


def test_rebounds_solver_passes_and_one_that_raises_hides_nothing():
    def solver(state, mu, t):
        sim = rebound.Simulation()
        sim.add(m=mu)
        sim.add(**dict(zip(AXES, state.tolist())))
        sim.integrator, sim.dt = "whfast", t
        sim.steps(1)
        return peers.state_of(sim)[1]

    def brittle(state, mu, t):
        if not state[4]:
            raise RuntimeError("no angular momentum")
        return solver(state, mu, t) * (1 + 1e-9 * (t < 0))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        check_kepler(solver)
        with pytest.raises(
            AssertionError, match=r"(?s)a backward step.*radial orbit.*RuntimeError: no angular"
        ):
            check_kepler(brittle)


@pytest.mark.parametrize(("scheme", "coordinates"), [("SABA1", "barycentric"), ("SABACL1", "jacobi")])
def test_a_loss_of_angular_momentum_that_the_exact_map_shares_is_no_fault(scheme, coordinates):
    inner, outer = ms.Body("inner", "0.01", a=1, e="0.3", inc=1), ms.Body("outer", "0.01", a=2, e="0.2", M=1)
    system = ms.NBody([ms.Body("star", 1), inner, outer])

    def step(state, tau, stretch=1):
        start, tau = moved_to(system, [x.hex() for x in state.flat]), (stretch * tau).hex()
        return ms.integrate(start, scheme, step=tau, steps=1, bits=80, coordinates=coordinates).to_numpy()[1]

    check_step(step, system, scheme, step="0.125", coordinates=coordinates)
    with pytest.raises(AssertionError, match="is off by") as failure:
        check_step(lambda x, tau: step(x, tau, 1.001), system, scheme, step="0.125", coordinates=coordinates)
    assert "Angular momentum" not in str(failure.value)


def test_a_named_cause_is_the_only_diagnosis():
    def step(x, tau):
        q, p = x
        for c, d in ((0.2113, 0.5), (1 - 2 * 0.2113, 0.5), (0.2113, 0)):
            q += c * tau * p
            p += d * tau * 0.001 * np.sin(q)
        return [q, p]

    with pytest.raises(AssertionError, match=r"(?s)c1 is 0\.2113.*sum is still 1.*order is wrong") as failure:
        check_step(step, ms.Pendulum("0.001", 0, 1), "SABA2", step="0.1")
    assert "Check that" not in str(failure.value)


def test_a_system_may_be_given_by_its_name(planets):
    code = FastCode(planets, "SABA2")
    check_flow(code.drift, "sun-jupiter-saturn", "drift", t=100, frame="jacobi")
    with pytest.raises(AssertionError, match="the scheme is SABA2, not SABA1"):
        check_step(code.step, "sun-jupiter-saturn", "SABA1", step=400)
