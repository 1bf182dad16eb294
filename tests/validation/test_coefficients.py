"""A mistyped coefficient is named with its value, also where the code derives others from it."""

import re

import numpy as np
import pytest

import mpsymint as ms
from tests.support.fast_code import FastCode, coefficients


def pendulum_cause(scheme, drifts, kicks):
    q, p, rows = 1.0, 0.0, []
    for k in range(8):
        rows.append((k / 2, q, p))
        for c, d in zip(drifts, [*kicks, 0]):
            q += c * p / 2
            p += d * np.sin(q) / 8
    return ms.validate(np.array(rows), ms.Pendulum("0.25", 1, 0), scheme, step="0.5").diagnosis


def assert_named(cause, name, value):
    """Assert that the cause gives this value, with enough digits to show the fault and with no wrong one."""
    printed = re.search(rf"{name} is (-?\d\.(\d+))", cause)
    assert printed, cause
    assert len(printed[2]) >= 7 and abs(float(printed[1]) - value) <= 10.0 ** -len(printed[2]), cause


@pytest.mark.parametrize("c1", [0.21132486450518711, 0.2113249])
def test_the_middle_drift_is_derived_from_the_first(c1):
    cause = pendulum_cause("SABA2", [c1, 1 - 2 * c1, c1], [0.5, 0.5])
    assert cause.startswith("the drift coefficient c1 is") and "; or" not in cause
    assert_named(cause, "c1", c1)
    assert_named(cause, "c2", 1 - 2 * c1)


def test_kicks_and_inner_drifts_of_longer_schemes():
    c, d, _ = coefficients("SABA3", float)
    cause = pendulum_cause("SABA3", c, [0.27777787, 1 - 2 * 0.27777787, 0.27777787])
    assert_named(cause, "the kick coefficient d1", 0.27777787)
    (c1, c2, *_), d, _ = coefficients("SABA4", float)
    c2 += 1.234e-7
    cause = pendulum_cause("SABA4", [c1, c2, 1 - 2 * (c1 + c2), c2, c1], d)
    assert_named(cause, "c2", c2)
    assert "and c3 is" in cause and "c1" not in cause


def test_a_scheme_that_starts_with_a_kick_has_its_drifts_numbered_as_in_the_paper():
    c2 = 0.27639302
    cause = pendulum_cause("SBAB3", [0, c2, 1 - 2 * c2, c2, 0], [1 / 12, 5 / 12, 5 / 12, 1 / 12])
    assert_named(cause, "the drift coefficient c2", c2)
    assert_named(cause, "c3", 1 - 2 * c2)
    assert "c1" not in cause


def test_the_last_drift_is_what_the_others_leave():
    c1, c2 = 0.5 - 3**0.5 / 6, 0.57735062
    cause = pendulum_cause("SABA2", [c1, c2, 1 - c1 - c2], [0.5, 0.5])
    assert_named(cause, "c2", c2)
    assert_named(cause, "c3", 1 - c1 - c2)


def test_one_weight_of_a_composition_makes_both_drifts_and_kicks():
    w = 1.35120719159
    cause = pendulum_cause("forest-ruth-aba", [w / 2, (1 - w) / 2, (1 - w) / 2, w / 2], [w, 1 - 2 * w, w])
    assert_named(cause, "the weight of leapfrog step 1", w)


def test_planets_feel_the_fault_weakly_so_fewer_digits_are_given(planets):
    code, c1 = FastCode(planets, "SABA2"), 0.21132468540518711
    code.c = [c1, 1 - 2 * c1, c1]
    cause = ms.validate(code.run(200, 3, 2), planets, "SABA2", step=200, every=2).diagnosis
    assert_named(cause, "c1", c1)


def test_two_unrelated_errors_are_not_blamed_on_one_coefficient():
    c1 = 0.2113248
    assert pendulum_cause("SABA2", [c1, 1 - 2 * c1, c1], [0.5000001, 0.5000001]).startswith("none of")


@pytest.mark.parametrize(
    ("scheme", "name", "value", "stages"),
    [
        ("SABA2", "c1", 0.5 + 3**0.5 / 6, lambda c: ([c, 1 - 2 * c, c], [0.5, 0.5])),
        ("SABA2", "c1", 0.78867513, lambda c: ([c, 1 - 2 * c, c], [0.5, 0.5])),
        ("SABA2", "c1, with its mirror image,", 0.5 + 3**0.5 / 6, lambda c: ([c, 3**-0.5, c], [0.5, 0.5])),
        ("SABA2", "c2", -(3**-0.5), lambda c: ([0.5 - 3**0.5 / 6, c, 0.5 - 3**0.5 / 6], [0.5, 0.5])),
        ("SABA3", "c1", 0.5 + 15**0.5 / 10, lambda c: ([c, 0.5 - c, 0.5 - c, c], [5 / 18, 4 / 9, 5 / 18])),
        ("SBAB3", "c2", 0.5 + 5**0.5 / 10, lambda c: ([0, c, 1 - 2 * c, c, 0], np.array([1, 5, 5, 1]) / 12)),
    ],
)
def test_a_wrong_sign_in_a_coefficient(scheme, name, value, stages):
    assert_named(pendulum_cause(scheme, *stages(value)), name, value)
