"""A rate that cancels deeply before a switch costs digits only where they are printed."""

import mpmath
import pytest

import mpsymint as ms

pytestmark = pytest.mark.long


@pytest.mark.parametrize("prove", [None, False])
def test_a_steep_switch_from_rest_needs_no_thousands_of_digits(prove):
    system = ms.ODE({"u": "1 + erf(100*(t - 1))"}, {"u": 0})
    assert ms.true_flow(system, until=2, digits=15, prove=prove, max_digits=200, workers=1).final["u"] == 2


def test_a_seed_below_the_noise_is_not_taken_for_the_noise():
    """Runs that grew from their own round-off would both end at the equilibrium u = 1."""
    system = ms.ODE({"u": "10*(u + (1 + tanh(-200 - t)))*(1 - u)"}, {"u": 0})
    final = ms.true_flow(system, until=39, digits=6, prove=False, workers=1).final["u"]
    grown = mpmath.exp(390 - 400) * 20 / 12
    assert abs(final * (1 + grown) / grown - 1) < 1e-5
