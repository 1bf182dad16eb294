"""Random systems in odd units against mpmath's own solver, and traps in which two runs could agree."""

from fractions import Fraction

import mpmath as mp
import pytest

import mpsymint as ms
from tests.support.helpers import mpf
from tests.support.random_equations import built, errors_in_last_places, random_case

SEEDS = [seed for seed in range(100) if random_case(seed).kind in ("ode", "forced", "from zero")]


@pytest.mark.parametrize(
    "seed", [seed for seed in SEEDS if seed % 2 and not random_case(seed).is_hamiltonian][:3]
)
def test_a_random_ode_in_odd_units_agrees_with_mpmath(seed):
    case, until = random_case(seed), Fraction(1, 4)

    def rates(t, values):
        known = {x.head: value for x, value in zip(case.variables, values)} | {"t": t}
        return [built(tree, known, mp, mpf) for tree in case.formulas]

    system = case.system()
    final = ms.true_flow(system, until=until * case.time_unit, digits=10, workers=1).final
    with mp.workdps(20):
        right = mp.odefun(rates, 0, list(map(mpf, case.start)))(mpf(until))
        right = [x * mpf(unit) for x, unit in zip(right, case.units)]
        assert max(errors_in_last_places(system, final, right, 10)) <= 0.51


def test_a_variable_keeps_its_digits_beside_huge_terms_that_cancel():
    system = ms.ODE({"u": "1e150*(cos(1e-75*t) - 1)"}, {"u": 1})
    assert str(ms.true_flow(system, until=2, digits=10, workers=1).final["u"]) == "-0.3333333333"


@pytest.mark.parametrize("length", ["1e-40", "1", "1e40"])
def test_a_wall_that_the_first_terms_do_not_show_sets_the_timescale(length):
    """After half a period the particle is back at the centre, with its momentum reversed."""
    system = ms.Hamiltonian(H=f"p^2/2 + (q/{length})^60/2", coordinates={"q": 0}, momenta={"p": 1})
    assert 0.01 < system.timescale() / Fraction(length) < 4
    final = ms.true_flow(system, until=2 * Fraction(length), digits=8, workers=1).final
    half_period = mp.beta(mpf(1) / 60, 0.5) / 30
    assert abs(final["q"] / mpf(length) - (half_period - 2)) < 1e-8 and final["p"] == -1


@pytest.mark.parametrize(
    "rate", [pytest.param("2*(t - 12)*u*log(u)", marks=pytest.mark.long), "-2*(t - 12)*u*(1 - u)"]
)
@pytest.mark.long
def test_a_solution_that_comes_within_round_off_of_an_equilibrium_leaves_it_again(rate):
    """The second half of the motion undoes the first, which ends about 1e-62 from u = 1."""
    run = ms.true_flow(ms.ODE({"u": rate}, {"u": "0.5"}), until=24, digits=5, workers=1)
    assert run.final["u"] == 0.5
