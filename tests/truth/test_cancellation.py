"""The check by itself, where terms cancel deeply or variables have extreme scales."""

from pathlib import Path

import pytest
from gmpy2 import mpq
from mpmath import mp, mpf

import mpsymint as ms

CASES = Path(__file__).parents[1] / "data" / "digits"
CHECK = {"digits": 20, "prove": False, "workers": 1}


def assert_all_digits(state, right, digits=20):
    """`right` is a function, so that it can be evaluated at a higher precision."""
    with mp.workdps(60):
        for name, value in right().items():
            assert abs(mpf(state[name]) - value) <= abs(value) * mpf(10) ** (1 - digits) * 0.51, name


@pytest.mark.parametrize("backend", ["gmpy2", pytest.param("compiled", marks=pytest.mark.long)])
@pytest.mark.parametrize(
    ("name", "q"), [("settle-const", "0.53995125093350849000"), ("settle-kick", "0.70587700393528335284")]
)
def test_a_map_whose_kick_cancels(name, q, backend):
    run = ms.exact_map(CASES / f"{name}.toml", "SABA1", step="0.1", steps=10, backend=backend, **CHECK)
    assert_all_digits(run.final, lambda: {"q": mpf(q)})


@pytest.mark.parametrize("depth", [10, 45, 150])
@pytest.mark.parametrize("B", ["(1 - cos(q))/q", "sin(q)/q", "log(1 + q^2)/q", "(exp(q) - 1)/q"])
def test_one_kick_that_lands_where_the_force_cancels(B, depth):
    system = ms.Hamiltonian(A="p^2/2", B=B, coordinates={"q": f"-1/20 + 1e-{depth}"}, momenta={"p": 1})
    final = ms.exact_map(system, "SABA1", step="0.1", steps=3, **CHECK).final
    force = {
        "(1 - cos(q))/q": lambda q: (1 - mp.cos(q)) / q**2 - mp.sin(q) / q,
        "sin(q)/q": lambda q: mp.sin(q) / q**2 - mp.cos(q) / q,
        "log(1 + q^2)/q": lambda q: mp.log(1 + q**2) / q**2 - 2 / (1 + q**2),
        "(exp(q) - 1)/q": lambda q: (mp.exp(q) - 1) / q**2 - mp.exp(q) / q,
    }[B]
    with mp.workdps(3 * depth + 60):
        q, p = mpf(10) ** -depth - mpf(1) / 20, 1
        for _ in range(3):
            q += mpf(p) / 20
            p += force(q) / 10
            q += p / 20
    assert_all_digits(final, lambda: {"q": q, "p": p})


@pytest.mark.parametrize(
    ("name", "until", "right"),
    [
        pytest.param("expm1-ratio", 300, lambda: {"u": mpf("300.59962032299535866")}, marks=pytest.mark.long),
        ("toda-tiny", 5, lambda: {"q": mp.cos(5) / 10**150, "p": -mp.sin(5) / 10**150}),
        ("chain", 1, lambda: {"d": mpf("1.05"), "c": mpf(5) / 24, "b": mpf(2) / 3, "a": mpf(3) / 2}),
    ],
)
def test_a_variable_keeps_its_digits_beside_terms_that_cancel(name, until, right):
    assert_all_digits(ms.true_flow(CASES / f"{name}.toml", until=until, **CHECK).final, right)


@pytest.mark.parametrize("method", ["taylor", pytest.param("extrapolation", marks=pytest.mark.long)])
@pytest.mark.parametrize("depth", [25, 45])
def test_a_pulse_times_a_term_that_cancels(depth, method):
    """At both ends of the run the pulse hides the cancellation."""
    system = ms.ODE({"u": f"exp(-(t - 15)^2)*(1 - cos(1e-{depth}*t))*1e{2 * depth}"}, {"u": 1})
    final = ms.true_flow(system, until=31, method=method, **CHECK).final
    assert_all_digits(final, lambda: {"u": 1 + mp.sqrt(mp.pi) * (15**2 + mpf(1) / 2) / 2})


@pytest.mark.parametrize("formula", ["(1 - cos(1e-40*z))*1e80", "(1 - cos(1e-40))*1e80*z^2"])
@pytest.mark.parametrize("is_map", [True, False])
def test_a_potential_that_cancels(formula, is_map):
    def final(potential):
        bodies = [ms.Body("star", 1), ms.Body("planet", "0.001", a=1, inc="0.5")]
        system = ms.NBody(bodies, forces=[ms.Potential(potential)])
        if is_map:
            return list(ms.exact_map(system, "SABA2", step="0.1", steps=5, **CHECK).final)
        return list(ms.true_flow(system, until="0.5", **CHECK).final)

    assert final(formula) == final("z^2/2")


def test_a_part_that_the_taylor_solver_follows_and_that_cancels():
    def final(B):
        system = ms.Hamiltonian(A="p^2/2", B=B, coordinates={"q": 1}, momenta={"p": "0.5"})
        return list(ms.exact_map(system, "SABA1", step="0.1", steps=1, **CHECK).final)

    assert final("p*(1 - cos(1e-40*q))*2e80") == final("p*q^2")


def test_a_rate_that_cancels_at_every_order_of_its_series():
    system = ms.ODE({"x": "(sin(1e-40*x)*1e40 - x)*6e80"}, {"x": 1})
    assert_all_digits(ms.true_flow(system, until="0.1", **CHECK).final, lambda: {"x": mp.sqrt(mpf(5) / 6)})


@pytest.mark.parametrize("depth", [10, 45, 300, 3000])
def test_the_spread_measures_how_many_digits_cancel(depth):
    system = ms.ODE({"u": f"(exp(1e-{depth}*(t + 1)) - 1)*1e{depth}"}, {"u": 1})
    assert 10 ** (depth - 2) < system.spread((mpq(1),), mpq(1)) < 10 ** (depth + 2)


def test_round_off_is_no_scale_and_a_rate_that_is_zero_has_a_finite_spread():
    system = ms.ODE({"x": "1", "u": "sin(x)^2 + cos(x)^2 - 1"}, {"x": 1, "u": 0})
    assert system.scales((mpq(2), mpq(0)), mpq(1)) == (2, 0)
    assert system.spread((mpq(2), mpq(0)), mpq(1)) == system.spread((mpq(2), mpq(1, 10**40)), mpq(1)) == 1


def test_a_variable_far_below_the_range_of_doubles():
    final = ms.true_flow(ms.ODE({"u": "1e-4000*exp(t)"}, {"u": 0}), until=1, **CHECK).final
    assert_all_digits(final, lambda: {"u": (mp.e - 1) * mpf(10) ** -4000})


@pytest.mark.long
@pytest.mark.parametrize(
    ("size", "start", "until"), [(0, "0", 5), (-4000, "0", 200), (-4000, "1e-4010", 200)]
)
def test_a_distant_pulse_that_is_tiny_or_has_not_come_yet(size, start, until):
    system = ms.ODE({"u": f"1e{size}*exp(-(t - 100)^2)"}, {"u": start})
    final = ms.true_flow(system, until=until, **CHECK).final
    area = lambda: mp.sqrt(mp.pi) / 2 * (mp.erfc(100 - until) - mp.erfc(100))  # noqa: E731
    assert_all_digits(final, lambda: {"u": mpf(start) + mpf(10) ** size * area()})
