import mpmath
import pytest

import mpsymint as ms
from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import exact, to_exact
from mpsymint.core.jacobi import Jacobi
from tests.support.helpers import mpf


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("leapfrog", (2, 2)),
        ("SABA4", (8, 2)),
        ("SBAB30", (60, 2)),
        ("SABAC4", (8, 4)),
        ("SBABC2", (4, 4)),
        ("forest-ruth", (4, 4)),
        ("SABA4:m2", (8, 4)),
        ("SABAC4:m1", (8, 6)),
        ("ABA104", (10, 4)),
        ("ABA864", (8, 6, 4)),
        ("ABA1064", (10, 6, 4)),
        ("ABAH844", (8, 4)),
        ("ABAH864", (8, 6, 4)),
        ("ABAH1064", (10, 6, 4)),
    ],
)
def test_generalized_orders(name, order):
    assert ms.remainder(name, degree=8).generalized_order == order


@pytest.mark.parametrize("family", ["SABA", "SBAB"])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 40])
def test_the_linear_term_is_the_error_of_the_quadrature(family, n):
    f = mpmath.factorial
    gauss = -(f(n) ** 4) / ((2 * n + 1) * f(2 * n) ** 3)
    k = gauss if family == "SABA" else -gauss * (n + 1) / n
    found = ms.remainder(f"{family}{n}", degree=9, digits=60)
    assert abs(found.leading_linear / k - 1) < 1e-60
    assert n > 4 or abs(found["A" * 2 * n + "B"] / k - 1) < 1e-60


def test_a_word_outside_the_basis_is_not_taken_for_zero():
    found = ms.remainder("SABAC2")
    assert found["ABB"] == 0
    for word in ("BA", "AAAAAAB", "A", "ABC"):
        with pytest.raises(KeyError):
            found[word]


def bracket_function(bracket, eps):
    """A bracket of A = p²/2 and εB as a function, with the paper's {f, g} = f_p g_q − f_q g_p."""
    if len(bracket) == 1:
        return (lambda q, p: p * p / 2) if bracket == "A" else lambda q, p: eps * mpmath.cos(q)
    cut = next(
        k
        for k in range(2, len(bracket))
        if bracket[:k].count("{") - bracket[:k].count("}") == 1 and bracket[k] == ","
    )
    f, g = bracket_function(bracket[1:cut], eps), bracket_function(bracket[cut + 1 : -1], eps)
    h = mpf(2) ** -100

    def poisson(q, p):
        f0, g0 = f(q, p), g(q, p)
        return ((f(q, p + h) - f0) * (g(q + h, p) - g0) - (f(q + h, p) - f0) * (g(q, p + h) - g0)) / h**2

    return poisson


@pytest.mark.parametrize(
    ("scheme", "slope"),
    [
        ("SABA2", 6),
        ("SBAB3", 6),
        ("SABAC3", 6),
        ("forest-ruth", 6),
        (ms.custom_scheme(["1/3", "2/3"], ["1/4", "3/4"]), 5),
    ],
    ids=str,
)
def test_k_through_tau_to_the_fourth_is_conserved_to_the_next_order(scheme, slope):
    eps = mpf("0.3")
    terms = [
        (t.coefficient, t.tau_power, bracket_function(t.bracket, eps)) for t in ms.remainder(scheme).terms
    ]

    def drift_of_k(steps):
        run, tau = (
            ms.integrate(ms.Pendulum("0.3", "0.4", 1), scheme, step=f"1/{steps}", steps=steps),
            mpf(1) / steps,
        )
        start, end = (
            p * p / 2 + eps * mpmath.cos(q) + sum(c * tau**n * f(q, p) for c, n, f in terms) for q, p in run
        )
        return end - start

    assert float(mpmath.log(drift_of_k(256) / drift_of_k(512), 2)) == pytest.approx(slope, abs=0.02)


@pytest.mark.parametrize("name", ["SABA4", "SBAB5"])
def test_adding_the_predicted_term_to_the_planets_energy_removes_it(planets, name):
    ctx, c = context(200), ms.remainder(name)["ABB"]
    m = [body.m for body in planets.bodies]
    jacobi_masses = [m[i] * sum(m[:i]) / sum(m[: i + 1]) for i in (1, 2)]

    def double_bracket(state):
        with ctx.active():
            jacobi = Jacobi(planets.gm, ctx)
            a = jacobi.interaction(jacobi.enter([ctx.round(exact(x)) for x in state])[1])
            return mpf(str(to_exact(sum(mass * x * x for mass, a_i in zip(jacobi_masses, a) for x in a_i))))

    def errors(step):
        run = ms.integrate(planets, name, step=step, until=4000, every=400 // step)
        plain = run.invariant("energy")
        modified = [h + c * step**2 * double_bracket(state) for h, state in zip(plain, run)]
        return [max(abs(h - series[0]) for h in series) for series in (plain, modified)]

    (plain, modified), (finer_plain, finer_modified) = errors(20), errors(10)
    assert modified < plain / 1000
    slopes = [float(mpmath.log(ratio, 2)) for ratio in (plain / finer_plain, modified / finer_modified)]
    assert slopes == pytest.approx([2, 4], abs=0.02)


@pytest.mark.filterwarnings("ignore:the .* sum to 1")
@pytest.mark.parametrize("digits", [15, 16, 20, 30])
@pytest.mark.parametrize("name", ["SABA4", "SBAB7", "ABA864", "SABA1:m1:m1:m1", "SBAB1:m1:m1"])
def test_rounded_weights_keep_their_order_and_list_no_term_below_it(name, digits):
    weights = ms.scheme(name).coefficients(digits=digits)
    found = ms.remainder(ms.custom_scheme(list(map(str, weights.c)), list(map(str, weights.d))), degree=9)
    orders = found.generalized_order
    assert orders == ms.remainder(name).generalized_order
    linear = [term.tau_power for term in found.terms if term.eps_power == 1]
    assert linear[:1] == ([orders[0]] if orders[0] < 9 else [])
