"""What the proof of a map counts, what it refuses, and how it fares at the edges of the range of doubles."""

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.balls import Accuracy, Unproved
from mpsymint.integrator.plan import method_for
from mpsymint.proof.maps import MapProver
from tests.support.helpers import needs_compiler


def prover(system, backend, step=1, scheme="SABA2"):
    return MapProver(method_for(system, scheme, step, None, backend), Accuracy(120, 80))


@pytest.mark.parametrize(
    ("backend", "counts"), [("gmpy2", (0, 9)), pytest.param("compiled", (9, 0), marks=needs_compiler)]
)
def test_every_step_is_counted(backend, counts):
    proof = prover(ms.Pendulum(), backend)
    proof.reach(mpq(9))
    assert (proof.quick_steps, proof.slow_steps) == counts


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("steps", [2, -1, mpq(7, 2)])
def test_a_time_that_is_passed_or_between_steps_is_refused(step, steps):
    proof = prover(ms.Pendulum(), "gmpy2", step)
    proof.reach(mpq(3 * step))
    with pytest.raises(Unproved, match="later step"):
        proof.reach(mpq(steps * step))
