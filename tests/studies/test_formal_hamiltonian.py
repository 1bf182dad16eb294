"""K on a system. Its conservation tests the Lie algebra against the integrator."""

import json
import math
import pickle
from pathlib import Path

import mpmath
import pytest

import mpsymint as ms
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.lie import brackets
from mpsymint.studies import formal_hamiltonian
from tests.support.helpers import DATA, mpf

PENDULUM = ms.Pendulum("0.7", "0.4", 1)
LOPSIDED = ms.custom_scheme(["1/3", "2/3"], ["1/4", "3/4"])


def plane(A, B, q=1, p="1/2", **more):
    return ms.Hamiltonian(A=A, B=B, coordinates={"q": q}, momenta={"p": p}, **more)


def space(A, B):
    return ms.Hamiltonian(A=A, B=B, coordinates={"x": 1, "y": "1/5"}, momenta={"px": "1/7", "py": "4/5"})


TODA = ms.Hamiltonian(
    A="(p1^2 + p2^2 + p3^2)/2",
    B=["exp(q1 - q2) + exp(q2 - q3)", "exp(q3 - q1)"],
    coordinates={"q1": 0, "q2": "1/3", "q3": 1},
    momenta={"p1": 1, "p2": "-1/2", "p3": 0},
)
KEPLER = space("(px^2 + py^2)/2", "-1/sqrt(x^2 + y^2)")
# None of the 127 brackets of up to 9 letters vanishes here, as many do if A is a kinetic energy.
GENERAL = plane("cosh(p)", "pi*sin(q) + q^3/5")
CLOCK = space("px^2/2 + py", "cos(x)*(1 + sin(2*y)/3)")


def changes(scheme, system, step, steps, degree=9):
    found = ms.remainder(scheme, degree=degree, system=system, step=step, steps=steps)
    return {row.degree: row.change for row in found.conservation}


def slopes(scheme, system, degree=9):
    coarse, fine = (changes(scheme, system, f"1/{2**20 * n}", 4 * n, degree) for n in (1, 2))
    return {d: math.log2(coarse[d] / fine[d]) for d in coarse}


@pytest.mark.parametrize(
    ("scheme", "system"),
    [
        ("leapfrog", PENDULUM),
        ("SBAB3", TODA),
        ("SABA2", GENERAL),
        pytest.param("SABA2", KEPLER, marks=pytest.mark.long),
        pytest.param("SABA2", CLOCK, marks=pytest.mark.long),
        pytest.param("SBAB2", plane("(p^2 + q^2)/2", "q^2*p^2", eps="1/3"), marks=pytest.mark.long),
        pytest.param("SABA1", plane("p^2/2", "atan(q) + q^(5/3) + log(1 + q)"), marks=pytest.mark.long),
    ],
    ids=str,
)
def test_k_cut_at_d_letters_changes_as_tau_to_the_d_plus_one(scheme, system):
    assert slopes(scheme, system) == pytest.approx({d: d + 1 for d in (1, 3, 5, 7, 9)}, abs=0.02)


@pytest.mark.parametrize(
    ("scheme", "order"),
    [
        ("SABAC3", 4),
        pytest.param("SABA2:m1", 4, marks=pytest.mark.long),
        pytest.param("SBABC2:m1", 6, marks=pytest.mark.long),
    ],
)
def test_correctors_and_compositions_start_at_their_order(scheme, order):
    expected = {d: max(order, d + 1) for d in (1, 3, 5, 7, 9)}
    assert slopes(scheme, PENDULUM) == pytest.approx(expected, abs=0.02)


def test_a_scheme_that_is_not_symmetric_gains_one_power_with_each_letter():
    assert slopes(LOPSIDED, PENDULUM) == pytest.approx({d: d for d in range(1, 10)}, abs=0.02)


@pytest.mark.long
def test_an_error_of_one_percent_in_one_bracket_of_nine_letters_shows(monkeypatch):
    right = formal_hamiltonian.in_lyndon_basis

    def wrong(series, degree, ctx):
        found = right(series, degree, ctx)
        return found | {"AABABABBB": found["AABABABBB"] * 1.01}

    monkeypatch.setattr(formal_hamiltonian, "in_lyndon_basis", wrong)
    assert slopes("SABA2", plane("cosh(p)", "3*sin(q)"))[9] < 9


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["SABA1:c3", "modified-kick:c5", "SABA1:c3:cc:safe"])
def test_output_correctors_belong_to_k(scheme):
    found = slopes(scheme, PENDULUM, degree=7)
    assert all(slope > degree - 0.02 for degree, slope in found.items()) and 7 in found


@pytest.mark.long
@pytest.mark.parametrize(
    "potential",
    [f"{name}(q/3 + {int(name == 'acosh')})" for name in ELEMENTARY]
    + ["atan2(q, 2 - q)", "q^q", "(q^(3/2))^-2", "(q*sin(q))^3", "(2*q)^1.37", "2^(3/2)/q"],
)
def test_every_function_has_its_brackets(potential):
    assert slopes("SABA1", plane("p^2/2", potential), 5) == pytest.approx({1: 2, 3: 4, 5: 6}, abs=0.02)


def test_k_of_a_spring_is_the_closed_form():
    """Leapfrog turns a spring by θ = 2 asin(τ/2) on an ellipse, so K = θ (p² (1 − τ²/4) + q²)/(2 sin θ)."""
    found = ms.remainder("SABA1", degree=9, digits=80, system=plane("p^2/2", "q^2/2"), step="1e-6")
    tau, q, p = mpf("1e-6"), 2, 3
    theta = 2 * mpmath.asin(tau / 2)
    k = theta * (p * p * (1 - tau**2 / 4) + q * q) / (2 * mpmath.sin(theta))
    for degree in (1, 3, 5, 7, 9):
        assert 1e-5 < abs(found.hamiltonian([q, p], degree=degree) - k) / tau ** (degree + 1) < 1
    assert found.conservation == () and "conservation" not in json.loads(found.to_json())


@pytest.mark.parametrize("step", ["-1/4", pytest.param("1e-15", marks=pytest.mark.long)])
def test_the_changes_are_those_of_k_on_a_far_more_precise_run(step):
    found = ms.remainder("SABAC2", degree=9, digits=220, system=PENDULUM, step=step, steps=12)
    run = ms.integrate(PENDULUM, "SABAC2", step=step, steps=12, every=1, digits=250)
    with mpmath.workdps(250):
        for degree, change, below in found.conservation[::2]:
            first, *later = (found.hamiltonian(state, degree=degree) for state in run)
            assert abs(max(abs(x / first - 1) for x in later) / change - 1) < 1e-9 and below is None


def test_the_digits_of_the_coefficients_do_not_limit_the_changes():
    few, many = (ms.remainder("SABA3", digits=d, system=PENDULUM, step="0.01", steps=5) for d in (1, 40))
    assert few.conservation == many.conservation


def test_terms_that_cancel_deeply_leave_the_changes_right():
    """At an amplitude of 1e-40, this is a spring."""
    tiny, spring = plane("p^2/2", "(1 - cos(q))^2/q^2*2", "1e-40", "1e-40"), plane("p^2/2", "q^2/2", 1, 1)
    found, expected = (changes("SABA1", system, "1/8", 3, degree=3) for system in (tiny, spring))
    assert found[3] / found[1] == pytest.approx(expected[3] / expected[1], rel=1e-9)


def test_an_energy_of_zero_is_not_divided_by():
    system = plane("p^2/2", "-q^4/2", 1, 1)
    found = ms.remainder("SABA2", system=system, step="0.1", steps=3)
    run = ms.integrate(system, "SABA2", step="0.1", steps=3, every=1)
    assert found.conservation[0].change == pytest.approx(run.energy_error, rel=1e-5)
    assert "H is nearly zero" in str(found)


def test_a_change_that_is_taken_as_zero_says_so():
    found = ms.remainder("SABA2", degree=3, system=ms.Pendulum(eps=0), step="0.1", steps=3)
    row = json.loads(found.to_json())["conservation"][-1]
    assert row["change"] == "0" and 0 < mpf(row["below"]) < mpf("1e-500") and "taken as 0" in str(found)


def test_a_report_pickles_with_its_k():
    found = ms.remainder("SABA2", system=TODA, step="0.1", steps=2)
    again = pickle.loads(pickle.dumps(found))
    assert again.to_json() == found.to_json() and again.hamiltonian([1] * 6) == found.hamiltonian([1] * 6)


def test_the_command_gives_the_energy_error_of_the_run_at_degree_one(cli):
    line = "remainder SBAB3 --degree 6 --system pendulum --eps 0.7 --q0 0.4 --step 1/4 --until 5 --json"
    rows = json.loads(cli(line).out)["conservation"]
    run = ms.integrate(PENDULUM, "SBAB3", step="1/4", until=5, every=1)
    assert [row["degree"] for row in rows] == [1, 3, 5]
    assert float(rows[0]["change"]) == pytest.approx(float(run.energy_error), rel=1e-5)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("SABA2 --system sun-jupiter-saturn --step 1 --until 2", "N bodies have none"),
        ("SABA2 --system lorenz --step 1 --until 2", "Lorenz has none"),
        ("SABA2 --system forced.toml --step 1 --until 2", "depends on the time"),
        ("SABA2 --system pendulum --step 1", "give all three"),
        ("SABA2 --eps 1", "give all three"),
        ("SABA2 --system pendulum --step 1 --until 0", "no steps"),
        ("SABA2 --system pendulum --step 0 --until 1", "the step is zero"),
        ("SABA1:c3:cc --system pendulum --step 1 --until 2", "add :safe"),
    ],
)
def test_the_command_refuses_with_the_cause(cli, line, cause):
    Path("forced.toml").write_bytes((DATA / "equations" / "forced-pendulum.toml").read_bytes())
    result = cli(f"remainder {line}")
    assert result.status == 2 and cause in result.err and not result.out


def test_the_library_refuses_with_the_cause(monkeypatch):
    whole = ms.Hamiltonian(H="(1 + q^2)*p^2", coordinates={"q": 1}, momenta={"p": 1})
    for system, cause in [(whole, "does not split"), (plane("p^2", ["q^2", "p^4"]), "may not commute")]:
        with pytest.raises(ms.InputError, match=cause):
            ms.remainder("SABA2", system=system, step=1)
    with pytest.raises(ms.InputError, match="give remainder a system"):
        ms.remainder("SABA2").hamiltonian([0, 1])
    with pytest.raises(ms.InputError, match="give both"):
        ms.remainder("SABA2", system=PENDULUM)
    found = ms.remainder("SABA2", degree=3, system=KEPLER, step=1)
    with pytest.raises(ms.InputError, match="must have 4 numbers"):
        found.hamiltonian([0, 1])
    with pytest.raises(ms.ComputationError, match="singular"):
        found.hamiltonian([0, 0, 1, 1])
    monkeypatch.setattr(brackets, "_MOST_TERMS", 20)
    with pytest.raises(ms.InputError, match="lower the degree"):
        ms.remainder("SABA2", system=KEPLER, step=1, steps=1)
