"""A wrong parameter of a formula is named with its value, and the report's figures can be read."""

import re
from pathlib import Path

import numpy as np
import pytest

import mpsymint as ms
from mpsymint.testing import check_step
from tests.support.fast_code import coefficients

LONG = pytest.mark.long
START = {"coordinates": {"x": 1, "y": "0.2"}, "momenta": {"px": 0, "py": "0.7"}}
KINETIC, POTENTIAL = "(px^2 + py^2)/2", "(x^2 + y^2)/2 + k*x^2*y^2 - cos(w*(x - y))/5"


def coupled(k="0.3", whole=False):
    formulas = {"H": f"{KINETIC} + {POTENTIAL}"} if whole else {"A": KINETIC, "B": POTENTIAL}
    return ms.Hamiltonian(**formulas, parameters={"k": k, "w": "pi/4"}, **START)


def rows_of(k=0.3, w=np.pi / 4, d2=4 / 9, real=np.float64, count=4, other_sign=-1):
    """Return the rows of SABA3 with step 0.1, five steps apart."""
    c, d, _ = coefficients("SABA3", float)
    x, y, px, py, k, w, h = map(real, (1, 0.2, 0, 0.7, k, w, 0.1))
    rows = []
    for n in range(5 * count + 1):
        rows += [] if n % 5 else [(real(n) * h, x, y, px, py)]
        for drift, kick in zip(map(real, c), map(real, (d[0], d2, d[2], 0))):
            x, y = x + drift * h * px, y + drift * h * py
            pull = w * np.sin(w * (x - y)) / real(5)
            px -= kick * h * (x + (k + k) * x * y * y + pull)
            py -= kick * h * (y + (k + k) * x * x * y + real(other_sign) * pull)
    return np.array(rows, real)


def judged(rows, system=None, form=None):
    if form:
        np.savetxt(Path("rows.txt"), rows, form, header="t x y px py")
    return ms.validate("rows.txt" if form else rows, system or coupled(), "SABA3", step="0.1", executor=1)


@pytest.mark.parametrize(
    ("system", "code", "said"),
    [
        (coupled(), {"k": 0.3001}, "the parameter k is 0.3001, not 0.3: off by 1.0e-04"),
        (coupled(whole=True), {"k": -0.3}, "the parameter k is -0.3, not 0.3: off by -6.0e-01"),
        pytest.param(coupled(), {"k": 3}, "the parameter k is 3, not 0.3: off by 2.7e+00", marks=LONG),
        pytest.param(coupled(), {"k": 0}, "the parameter k is 0, not 0.3", marks=LONG),
        pytest.param(coupled(k=0), {"k": 0.01}, "the parameter k is 0.01, not 0: off by 1.0e-02", marks=LONG),
        pytest.param(coupled(), {"w": 0.7854}, "the parameter w is 0.7854, not 0.785398163", marks=LONG),
        (coupled(), {"k": np.float32(0.3)}, "constants in single precision: the parameter k"),
        (coupled(), {"k": 0.3001, "w": 0.7854}, "none of the common mistakes"),
        pytest.param(coupled(), {"other_sign": 1}, "none of the common mistakes", marks=LONG),
    ],
)
@pytest.mark.long
def test_one_wrong_parameter_is_named_and_other_faults_are_not_blamed_on_one(system, code, said):
    cause = judged(rows_of(**code), system).diagnosis
    assert cause.startswith(said) and "; or" not in cause, cause


def test_a_parameter_of_a_potential_is_named():
    bodies = [ms.Body("star", 1), ms.Body("probe", 0, x=1, vy="1.2", vz="0.1")]
    force = ms.Potential("-k*exp(-r/L)", parameters={"k": "0.01", "L": 2})
    position, velocity, rows = np.array([1.0, 0, 0]), np.array([0, 1.2, 0.1]), []
    for n in range(13):
        rows += [] if n % 4 else [[[0] * 6, [*position, *velocity]]]
        r = np.linalg.norm(position := position + velocity / 16)
        velocity = velocity - position / r * (1 / r**2 + 0.01 * np.exp(-r / 2.01) / 2.01) / 8
        position = position + velocity / 16
    system = ms.NBody(bodies, forces=[force])
    report = ms.validate(np.array(rows), system, "SABA1", step="0.125", every=4, coordinates="cartesian")
    assert report.diagnosis.startswith("the parameter L of the potential '-k*exp(-r/L)' is 2.01, not 2:")


def test_a_value_that_any_force_would_fit_is_not_named():
    """One kick of one coordinate can be matched by some value of k, whatever is wrong with the force."""

    def step(state, tau):
        q = state[0] + tau / 2 * state[1]
        p = state[1] - tau * (0.3 * q + 0.01 * q**3)
        return [q + tau / 2 * p, p]

    spring = ms.Hamiltonian(
        H="p^2/2 + k*q^2/2", parameters={"k": "0.3"}, coordinates={"q": 1}, momenta={"p": 1}
    )
    rows = np.array([[0, 1, 1], [0.5, *step([1, 1], 0.5)]])
    assert ms.validate(rows, spring, "SABA1", step="0.5", arithmetic="double").diagnosis.startswith("none of")
    with pytest.raises(AssertionError, match="Try each flow alone"):
        check_step(step, spring, "SABA1", step="0.5")


@pytest.mark.long
def test_contrasted_values_differ_and_whole_steps_get_no_note():
    report = judged(rows_of(d2=0.4444, real=np.float32, count=100), form="%.9g")
    assert "d2 is 0.4444, not 0.44444" in report.diagnosis and not report.notes
    assert all(theirs != ours for theirs, ours in re.findall(r"is (\S+), not (\S+):", report.diagnosis))


@LONG
def test_a_fault_beyond_twelve_digits_shows_in_the_values():
    theirs, ours = re.search(r"k is (\S+), not (\S+):", judged(rows_of(k=0.3 + 4e-13)).diagnosis).groups()
    assert (theirs, ours) == ("0.3000000000004", "0.3")


def test_ratios_are_written_plainly():
    cause = judged(rows_of(k=0.3 + 3e-12, other_sign=-1 + 3e-11, w=np.pi / 4 + 1e-11)).diagnosis
    assert re.search(r"by up to [\d,.]+ times", cause) and "e+" not in cause, cause


def test_the_advice_on_digits_suits_single_precision():
    assert (
        "print 9 digits if your code computes in single"
        in judged(rows_of(real=np.float32), form="%g").summary
    )
    report = judged(rows_of(real=np.float32), form="%.9g")
    assert report.passed and not any("print" in note for note in report.notes)
