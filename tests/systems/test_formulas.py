"""Hamiltonians and ODEs that are given by formulas: their maps, and the checks of their input."""

import json
import math
import pickle
from fractions import Fraction

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.exact import exact
from tests.support.helpers import DATA

CASES = DATA / "equations"
MAPS = [case for case in json.loads((CASES / "expected.json").read_text()) if "scheme" in case]
START = {"coordinates": {"q": "1/2"}, "momenta": {"p": 1}}


def hamiltonian(**given):
    return ms.Hamiltonian(**START | given)


def final(system, scheme, steps=5, step="0.25", **options):
    return ms.integrate(system, scheme, step=step, steps=steps, **{"digits": 40} | options).final.values


def distance(first, second):
    return max(abs(a - b) for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("case", MAPS, ids=lambda case: case["file"])
def test_maps_match_those_of_sympy_and_mpmath(case):
    system = ms.load_system(CASES / case["file"])
    ours = final(system, case["scheme"], case["steps"], case["step"], digits=case["digits"] + 8)
    assert distance(ours, map(exact, case["final"])) < mpq(10) ** -case["digits"]


@pytest.mark.parametrize("scheme", ["SABA4", "SBABC3", "SABACL2", "lazy-kick", "SABA1:c5"])
def test_the_pendulum_by_formulas_is_the_built_in_one(scheme):
    expected = final(ms.Pendulum("0.3", "1/2", 1), scheme)
    for given in ({"A": "p^2/2", "B": "cos(q)", "eps": "0.3"}, {"H": "0.3*cos(q) + p^2/2"}):
        assert distance(final(hamiltonian(**given), scheme), expected) < 1e-38


@pytest.mark.parametrize("scheme", ["SABAC2", "SABACL2"])
def test_a_mass_only_rescales_the_momentum(scheme):
    heavy = hamiltonian(A="p^2/(2*m)", B="m*cos(q)", momenta={"p": "m"}, parameters={"m": 7})
    q, p = final(heavy, scheme)
    assert distance((q, p / 7), final(ms.Pendulum(1, "1/2", 1), scheme)) < 1e-38


def test_time_is_a_coordinate_whose_momentum_belongs_to_the_drift():
    """A is cubic in p and holds the time, so that ∂B/∂t and the clock of A both matter."""
    A, B = "p^2/2 + p^3*{0}/9", "cos(q - {0}) + p*q*{0}/5"
    timed = hamiltonian(A=A.format("t"), B=B.format("t"), eps="0.1")
    extended = ms.Hamiltonian(
        A=A.format("s") + " + E",
        B=B.format("s"),
        eps="0.1",
        coordinates={"q": "1/2", "s": 0},
        momenta={"p": 1, "E": 0},
    )
    ours, theirs = (final(system, "SABAC1", 2, "0.1", digits=20) for system in (timed, extended))
    assert distance(ours, theirs[::2]) < 1e-18


def test_the_parts_keep_their_clock_where_the_time_cancels_in_the_whole():
    system = hamiltonian(A="q*t", B="-q*t")
    assert distance(final(system, "SABA1"), (mpq(1, 2), 1)) < 1e-38


def test_a_list_of_kicks_is_split_as_a_users_own_flows_are():
    flows = [
        lambda x, t, ctx: (x[0] + t * x[1], x[1]),
        lambda x, t, ctx: (x[0], x[1] + t * ctx.sin(x[0])),
        lambda x, t, ctx: (x[0] + t * x[1] ** 3, x[1]),
    ]
    system = hamiltonian(A="p^2/2", B=["cos(q)", "p^4/4"], eps="0.1")
    by_hand = ms.Splitting({"q": "1/2", "p": 1}, flows, eps="0.1")
    assert distance(final(system, "SABA3"), final(by_hand, "SABA3")) < 1e-38
    with pytest.raises(ms.InputError, match="give B as one formula"):
        final(system, "SABAC3")
    listed, whole = (hamiltonian(A="p^2/2", B=B) for B in (["cos(q)", "q^4"], "cos(q) + q^4"))
    assert distance(final(listed, "SABAC2"), final(whole, "SABAC2")) < 1e-38


def test_a_sum_separates_under_a_factor_that_is_constant_or_holds_only_the_time():
    whole = hamiltonian(H="cos(t)*(p^2 + q^2)/pi + q*t + 3")
    split = hamiltonian(A="cos(t)*p^2/pi", B="cos(t)*q^2/pi + q*t")
    assert distance(final(whole, "SABA2", 1), final(split, "SABA2", 1)) < 1e-38


@pytest.mark.parametrize("make", [lambda: hamiltonian(H="p^2*cos(q)"), lambda: ms.load_system("lorenz")])
def test_a_system_without_a_map_says_so(make):
    with pytest.raises(ms.InputError, match=r"has no map.*truth"):
        final(make(), "SABA2")


def test_the_energy_error_is_that_of_the_built_in_pendulum():
    ours, theirs = (
        ms.integrate(system, "SABA2", step="0.5", steps=20, digits=30).energy_error
        for system in (hamiltonian(A="p^2/2", B="cos(q)", eps="0.3"), ms.Pendulum("0.3", "1/2", 1))
    )
    assert abs(ours / theirs - 1) < 1e-12
    with pytest.raises(ms.InputError, match="has no energy"):
        ms.integrate(hamiltonian(H="p^2/2 + q*t"), "SABA2", step=1, steps=1).errors("energy")


@pytest.mark.parametrize("start", [("pi/2", 0), ("pi", "sqrt(2)")])
def test_an_energy_of_zero_is_measured_against_its_terms(start):
    system = ms.Hamiltonian(H="p^2/2 + cos(q)", coordinates={"q": start[0]}, momenta={"p": start[1]})
    assert 1e-12 < ms.integrate(system, "SABA2", step="0.1", steps=20).energy_error < 1e-3


@pytest.mark.parametrize("length", ["1", "1e11", "1e-9"])
@pytest.mark.parametrize("strength", ["1", "1e-20"])
def test_the_natural_eps_does_not_depend_on_the_units(length, strength):
    """B is zero at the start, and reaches half of A along the motion."""
    system = ms.Hamiltonian(
        A="(p^2 + q^2)/2",
        B="k*q^4/L^2/4",
        eps="1e-6/k",
        coordinates={"q": 0},
        momenta={"p": "L"},
        parameters={"L": length, "k": strength},
    )
    assert 5e-4 < system.natural_eps() * exact(strength) < 2e-2


def test_a_barrier_that_is_not_felt_yet_gives_no_absurd_eps():
    assert ms.load_system(CASES / "barrier.toml").natural_eps() < 1


def test_systems_pickle_and_keep_their_bits_on_each_backend():
    system = ms.load_system(CASES / "forced-pendulum.toml")
    expected = final(system, "SABAC2", backend="gmpy2")
    copy = pickle.loads(pickle.dumps(system))
    assert copy.laws() == system.laws() != system.with_eps(mpq(1)).laws()
    assert final(copy, "SABAC2", backend="mpmath") == expected


def test_parameters_may_use_one_another_in_any_order():
    system = ms.ODE({"λ": "1"}, {"λ": "lambda"}, parameters={"lambda": "2*b", "b": Fraction(1, 3)})
    assert system.initial(64) == (mpq(2, 3),)


def test_sympy_symbols_and_expressions_may_stand_for_text():
    sp = pytest.importorskip("sympy")
    q, p = sp.symbols("q p")
    system = ms.Hamiltonian(H=p**2 / 2 + sp.cos(q), coordinates={q: sp.S.Half}, momenta={p: 1})
    assert distance(final(system, "SABAC2"), final(ms.Pendulum(1, "1/2", 1), "SABAC2")) < 1e-38


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"momenta": {"p": 1, "r": 0}}, "the momentum r has no coordinate"),
        ({"momenta": {}}, "the coordinate q has no momentum"),
        ({"coordinates": {"x": 0, "y": 0}, "momenta": {"py": 0, "px": 1}}, "its name says y"),
        ({"coordinates": {"q1": 0, "q2": 0}, "momenta": {"p2": 0, "p1": 1}}, "its name says q2"),
        ({"coordinates": ["q"]}, "must be a table"),
        ({"momenta": {"q": 1}}, "both a coordinate and a momentum"),
        ({"parameters": {"p": 1}}, "both a momentum and a parameter"),
        *(({"parameters": {name: 1}}, "is taken") for name in ("t", "body", "pi", "sin")),
        *(({"coordinates": {name: 1}}, "cannot be a name") for name in ("=q", "a,b", "q\n", "x²", "", 3)),
        ({"parameters": {"a": "b", "b": "c + 1", "c": "a"}}, "is defined by itself"),
        ({"parameters": {"a": "a"}}, "is defined by itself"),
        ({"parameters": {"a": "q"}}, "must be a constant"),
        ({"parameters": {"a": "sqrt(-2)"}}, "the parameter a: sqrt"),
        ({"parameters": {"eps": "0.1"}}, "beside B"),
        ({"momenta": {"p": "t"}}, "must be a constant"),
        ({"momenta": {"p": "sin(exp(1e8))"}}, "too large"),
        ({"momenta": {"p": "exp(-1e8)"}}, "too small"),
        ({"H": "p + 1/(2*q - 1)"}, "no finite real value at the start"),
        ({"H": "p + log(-q)"}, r"log\(-q\) has no"),  # its derivative has a value
        ({"H": "p + sqrt(q - 1/2)"}, "no finite real value at the start"),  # and here it has none
        ({"A": "p"}, "or else H alone"),
        ({"H": None, "A": "p"}, "both A and B"),
        ({"H": None, "A": "p", "B": []}, "is empty"),
        ({"H": None, "A": "p", "B": ["q", "2q"]}, "B 2: an operator"),
        ({"H": None, "A": "p", "B": "q", "eps": "pi"}, "a decimal or a fraction"),
        ({"eps": "0.1"}, "only H is given"),
        ({"name": "a\nb"}, "one line"),
    ],
)
def test_bad_hamiltonians_are_refused(given, words):
    with pytest.raises(ms.InputError, match=words):
        hamiltonian(**{"H": "p^2 + q^2"} | given)


@pytest.mark.parametrize(
    ("equations", "state", "words"),
    [
        ({"x": "y", "y": "x"}, {"x": 1}, "y has an equation but no initial value"),
        ({"x": "y"}, {"x": 1, "y": 1}, "y has no equation"),
        ({}, {}, "no equations"),
        ({"x": "1/t"}, {"x": 1}, "1/t has no finite real value at the start"),
    ],
)
def test_bad_equations_are_refused(equations, state, words):
    with pytest.raises(ms.InputError, match=words):
        ms.ODE(equations, state)


def test_a_start_very_near_a_singularity_is_not_taken_for_one():
    assert ms.ODE({"x": "1/(x - 1)"}, {"x": "1 + 1e-500"}).initial(64)[0] > 1


def test_an_unused_parameter_is_reported():
    with pytest.warns(ms.MpsymintWarning, match="no formula uses: mu"):
        hamiltonian(H="p^2", parameters={"mu": 1})


@pytest.mark.parametrize(
    ("system", "period"),
    [
        (ms.load_system("henon-heiles"), 2 * math.pi),
        (ms.Hamiltonian(H="p^2/2 + q^4/4", coordinates={"q": 1}, momenta={"p": 0}), 7.4163),  # 4 K(m = 1/2)
        (ms.ODE({"x": "1e-9*v", "v": "-1e-9*x", "c": 0}, {"x": 1, "v": 0, "c": 5}), 2e9 * math.pi),
    ],
)
def test_the_orbital_time_is_near_the_period(system, period):
    assert 0.8 < system.orbital_time() / period < 1.3


@pytest.mark.parametrize("rate", ["x^2", "-x", "1", "-1/x", "exp(x)", "-1e9*(x - 1) + t"])
def test_a_motion_that_does_not_oscillate_takes_its_orbital_time_from_the_timescale(rate):
    system = ms.ODE({"x": rate}, {"x": 1})
    assert system.orbital_time() == 7 * system.timescale()
