"""Weights that are constant formulas, held against the built-in schemes, which solve for theirs."""

import json
import pickle
import runpy
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

import mpsymint as ms
from mpsymint.readers.scheme_file import read_scheme
from tests.support.helpers import ROOT, distance

SABA2 = {"c": ["1/2 - sqrt(3)/6", "sqrt(3) / 3", "(1 − 3**(-1/2))/2"], "d": ["1/2", "1/2"]}
SBAB3 = {"c": ["1/2 - sqrt(5)/10", "1/sqrt(5)", "1/2 - sqrt(5)/10"], "d": ["1/12", "5/12", "5/12", "1/12"]}
W = "1/(2 - 2^(1/3))"
FOREST_RUTH = {"c": [W, f"1 - 2*{W}", W], "d": [f"{W}/2", f"(1 - {W})/2", f"(1 - {W})/2", f"{W}/2"]}
TWINS = [
    ("SABA2", SABA2),
    ("SBAB3", SBAB3),
    ("SABAC2", SABA2 | {"corrector": "(2 - sqrt(3))/24"}),
    ("SBABC3", SBAB3 | {"corrector": True}),
    ("forest-ruth", FOREST_RUTH | {"corrector": True}),  # which needs none
]
PENDULUM = ms.Pendulum(eps="0.5")


@pytest.mark.parametrize(("name", "weights"), TWINS)
def test_formulas_give_the_bits_of_the_built_in_scheme(name, weights):
    own = ms.custom_scheme(**weights)
    assert ms.scheme(own.recipe).stages(99) == pickle.loads(pickle.dumps(own)).stages(99)
    assert (own.order, own.symmetric, own.rounding) == (ms.scheme(name).order, True, 0)
    for bits in (24, 53, 113, 3000):
        ours, theirs = (ms.integrate(PENDULUM, s, step="0.3", steps=3, bits=bits) for s in (own, name))
        assert list(ours.final) == list(theirs.final)
    for precision in ({"digits": 400}, {"bits": 53}, {"bits": 53, "low": True}):
        assert own.coefficients(**precision) == ms.scheme(name).coefficients(**precision)
    assert ms.remainder(own, digits=120).terms == ms.remainder(name, digits=120).terms


@pytest.mark.parametrize("suffix", ["", ":m1", ":c3"])
def test_a_proof_encloses_the_formulas(suffix):
    own = ms.custom_scheme(**SBAB3, corrector=True).recipe + suffix
    settings = {"step": "0.5", "steps": 2, "digits": 120, "prove": True, "workers": 1}
    ours, theirs = (ms.exact_map(PENDULUM, s, **settings) for s in (own, "SBABC3" + suffix))
    assert list(ours.final) == list(theirs.final)


def test_a_run_from_a_scheme_file_resumes_verifies_and_validates(cli):
    Path("own.json").write_text(json.dumps(SABA2 | {"corrector": True}))
    run = "run pendulum --step 0.5 --every 1 --bits 200 --scheme"
    assert cli(f"{run} own.json --steps 2 -o own.csv").status == 0
    assert cli(f"{run} SABAC2 --steps 5 -o built-in.csv").status == 0
    Path("own.json").unlink()
    assert cli("resume own.csv --steps 5").status == cli("verify own.csv").status == 0
    assert list(ms.load_trajectory("own.csv").final) == list(ms.load_trajectory("built-in.csv").final)
    for corrector, status in ((True, 0), (False, 1)):
        Path("own.json").write_text(json.dumps(SABA2 | {"corrector": corrector}))
        assert cli("validate built-in.csv --system pendulum --scheme own.json --step 0.5").status == status


def test_the_keys_of_a_file_are_checked_against_formulas(cli):
    def read(data):
        Path("own.json").write_text(json.dumps(data))
        return read_scheme("own.json")

    exact = SABA2 | {"corrector": "(2 - sqrt(3))/24"}
    stages = [stage.split("=") for stage in ms.custom_scheme(**exact).recipe.split()]
    printed = json.loads(cli("coefficients SABAC2 --digits 150 --json").out)
    for data in (exact | {"stages": stages, "scheme": "SABAC2"}, printed | {"stages": stages}):
        assert read(data).order == 4
        for key, wrong in (("c", [f"{c} + exp(-200)" for c in SABA2["c"]]), ("corrector", "sqrt(3)/24")):
            with pytest.raises(ms.InputError, match=f'"{key}" disagrees'):
                read(data | {key: wrong})


def test_a_tiny_term_is_not_lost():
    own = ms.custom_scheme(["1/2 + exp(-999)", "1/2 - exp(-999)"], [1])
    assert abs(own.coefficients(bits=53, low=True).c[0] / mpmath.exp(-999) - 1) < 1e-15
    with pytest.warns(ms.MpsymintWarning, match="sum to 1 only within 1.4e-434"):
        ms.custom_scheme(["1 + exp(-999)"], [1])


def test_a_long_decimal_in_a_formula_is_taken_as_rounded():
    c1 = "1/2 - 0.1666666666666667*sqrt(3)"
    own = ms.custom_scheme([c1, f"1 - 2*({c1})", c1], ["1/2", "1/2"])
    assert ms.remainder(own).generalized_order == (4, 2)


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ("sqrt(-3)", "no finite real value"),
        ("1 + 0*log(-1)", "no finite real value"),
        ("sqrt(3", "never closed"),
        ("1 2", "operator is missing"),
        ("x/2", "unknown name 'x'"),
        ("open(1)", "unknown function"),
        ("atan2(1, -2)", "write atan"),
        ("exp(-10^7)", "out of range"),
        ("sqrt(2)", "must sum to 1"),
    ],
)
def test_a_bad_formula_is_refused(weight, message):
    with pytest.raises(ms.InputError, match=message):
        ms.custom_scheme([weight], [1])


def test_the_example_finds_a_scheme_of_order_6_4(capsys):
    found = runpy.run_path(str(ROOT / "examples" / "new_scheme.py"), run_name="__main__")["scheme"]
    assert "generalized order (6, 4)" in capsys.readouterr().out
    for eps, order in (("1e-20", 6), (1, 4)):
        system = ms.Pendulum(eps=eps)
        true = ms.true_flow(system, until=2, digits=45, prove=False, workers=1).final
        runs = (ms.integrate(system, found, step=Fraction(1, n), until=2, bits=200) for n in (16, 32))
        coarse, fine = (distance(run.final, true) for run in runs)
        assert abs(mpmath.log(coarse / fine, 2) - order) < 0.1
