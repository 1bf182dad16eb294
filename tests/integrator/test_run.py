import pickle
import tracemalloc
from fractions import Fraction
from itertools import islice

import mpmath
import numpy as np
import pytest

import mpsymint as ms
from tests.support.helpers import distance


def test_one_step_of_the_pendulum_by_hand():
    eps, tau, q, p = (mpmath.mpf(text) for text in ("0.3", "0.5", "0.7", "1.1"))
    half_corrector = tau**3 * eps**2 / 24
    p += half_corrector * mpmath.sin(2 * q)
    q += tau / 2 * p
    p += tau * eps * mpmath.sin(q)
    q += tau / 2 * p
    p += half_corrector * mpmath.sin(2 * q)
    assert (
        distance(ms.integrate(ms.Pendulum("0.3", "0.7", "1.1"), "SABAC1", step="0.5", steps=1).final, [q, p])
        < 1e-50
    )


def test_until_never_changes_the_step():
    with pytest.warns(ms.MpsymintWarning, match="ends after 3 steps, at t = 0.9"):
        run = ms.integrate(ms.Pendulum(), "SABA2", step="0.3", until=1, every=2)
    assert run.times == (0, Fraction(3, 5), Fraction(9, 10))


@pytest.mark.parametrize(
    "bad",
    [
        {"step": 0},
        {"step": "nan"},
        {"steps": -1},
        {"steps": 1.5},
        {"until": 1},
        {"digits": 0},
        {"digits": 10**9},
        {"digits": 9, "bits": 30},
        {"every": 0},
        {"backend": "numpy"},
        {"coordinates": "jacobi"},
    ],
)
def test_bad_requests_are_refused_before_anything_runs(bad):
    with pytest.raises(ms.InputError):
        ms.stream(ms.Pendulum(), "SABA2", **{"step": 1, "steps": 2} | bad)


@pytest.mark.parametrize("precision", [{"bits": 4}, {"bits": 8}, {"digits": 3000}])
def test_from_a_few_bits_to_thousands_of_digits(planets, precision):
    run = ms.integrate(planets, "SABAC2", step=100, steps=2, **precision)
    assert run.angular_momentum_error < 32 * mpmath.mpf(2) ** -int(run.header["bits"])


def test_a_stream_is_lazy_and_keeps_nothing():
    def peak(count):
        tracemalloc.start()
        for _ in islice(ms.stream(ms.Pendulum(), "SABA1", step=1, steps=10**15), count):
            pass
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(100)  # the first run loads and compiles
    assert peak(10_000) - peak(1_000) < 9_000 * 8  # less than a pointer for each further state


def test_a_trajectory_exports_prints_and_pickles(planets):
    run = ms.integrate(planets, "SABA2", step=100, steps=4, every=2, digits=30)
    assert run.to_numpy().shape == (3, 3, 6) and run.to_numpy()[0, 1, 0] == -3.5023653
    assert run.to_numpy(np.longdouble)[0, 1, 0] == np.longdouble("-3.5023653")
    assert run.to_numpy(object)[-1, 2, 0] == run.final["Saturn"][0] == run.final.positions[2][0]
    assert (
        repr(run)
        == "<Trajectory: map with round-off, scheme SABA2, step 100, bits 103; 3 states, to t = 400>"
    )
    assert float(run.invariant("energy")[0]) == pytest.approx(-3.15e-8, rel=0.01)
    copy = pickle.loads(pickle.dumps(run))
    assert list(copy) == list(run) and copy.energy_error == run.energy_error > 0
    for thing in (planets, ms.Pendulum(), ms.scheme("ABA864:m2"), run.final, ms.remainder("SABA2")):
        assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing) and " at 0x" not in repr(thing)


def test_changing_a_mass_after_a_run_does_not_change_its_errors(planets):
    before, after = (ms.integrate(planets, "SABA4", step=100, steps=5) for _ in range(2))
    error = before.energy_error
    planets.bodies[1].m *= 2
    assert after.energy_error == error < 1e-9 and after.system is planets
