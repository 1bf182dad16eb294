"""Problems on which two runs can agree on a wrong answer, by default, with a proof and with the check."""

import json
from dataclasses import replace
from pathlib import Path

import mpmath
import pytest

from tests.support.hard_cases import (
    FAMILIES,
    MODES,
    OSCILLATOR,
    Wrong,
    check_rows,
    compute,
    draw,
    evaluate,
    flow,
    judge,
    number_fault,
)
from tests.support.helpers import DATA

pytestmark = pytest.mark.filterwarnings("default::mpsymint.MpsymintWarning")
in_each_mode = pytest.mark.parametrize("prove", MODES)
# These take seconds wherever a proof is tried.
proofs_are_long = pytest.mark.parametrize(
    "prove", [*(pytest.param(mode, marks=pytest.mark.long) for mode in (None, True)), False]
)
SETTLE = "run --scheme SABA1 --step 0.1 --steps 10 --settle"


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.fixture
def report(cli, prove):
    def run(command, name, *more, digits=20):
        result = cli(command, DATA / "digits" / name, "--digits", digits, "--json", *MODES[prove], *more)
        assert result.status in (0, 1), result.err
        return json.loads(result.out)

    return run


def assert_state(result, right, digits=20):
    assert result["status"] == "complete", result["reason"]
    for name, formula in right.items():
        value = evaluate(formula)
        assert number_fault(result["state"][name], value, digits, abs(value)) is None


@proofs_are_long
@pytest.mark.parametrize(
    ("command", "name", "right"),
    [
        (SETTLE, "settle-const", {"q": "cos(10*acos(0.995))"}),  # all but a tie at 20 digits
        (SETTLE, "settle-kick", {"q": "0.70587700393528335284"}),
        slow("truth --until 300", "expm1-ratio", {"u": "300.59962032299535866"}),
        ("truth --until 5", "toda-tiny", {"q": "1e-150*cos(5)", "p": "-1e-150*sin(5)"}),
        ("truth --until 1", "chain", {"d": "1.05", "c": "5/24", "b": "2/3", "a": "3/2"}),
    ],
)
def test_terms_that_cancel_cost_no_digits(report, command, name, right):
    assert_state(report(command, f"{name}.toml"), right)


@proofs_are_long
@pytest.mark.parametrize(
    ("name", "until", "right", "cause"),
    [
        ("const-zero", 1, "3", "tanh"),
        slow("logistic-start", 2000, "1/2", "tanh"),
        ("atan2-t0", 1, "pi/2", "atan2"),
        ("atan2-origin", 3, "1.9*pi", "atan2"),
    ],
)
def test_a_value_is_right_or_the_stop_names_its_cause(cli, prove, name, until, right, cause):
    path = DATA / "digits" / f"{name}.toml"
    result = cli(f"truth --until {until} --digits 20 --json", path, *MODES[prove])
    if result.status:
        assert f"{cause}(" in result.err
    else:
        assert_state(json.loads(result.out), {"u": right})


@in_each_mode
@pytest.mark.long
def test_an_error_term_below_the_doubles_is_not_lost(report):
    assert_state(report("truth --until 170", "underflow.toml", digits=15), {"y": "2^-295"}, 15)


@proofs_are_long
def test_a_jump_is_no_event(cli, prove):
    path = DATA / "digits" / "osc.toml"
    result = cli("truth --until 4 --digits 20 --json", path, "--when", "atan2(v, 0)", *MODES[prove])
    assert not (result.out and json.loads(result.out)["events"])
    assert result.status == 0 or "atan2(" in result.err


@in_each_mode
@pytest.mark.parametrize(
    ("name", "options", "when", "times"),
    [
        ("weak", "--until 4", "x", ["1"]),
        ("osc", "--until 1", "x - 1e-130", ["1e-130"]),
        ("osc", "--until 2 --every 1", "(t-1)^2 - 1e-60", ["1", "1"]),
        ("osc", "--until 1", "t - 1 - 1e-20", []),
        ("osc", "--until 1", "t - 1 - 1e-40", []),
    ],
)
def test_no_event_is_lost_or_invented(report, name, options, when, times):
    result = report(f"truth {options}", f"{name}.toml", "--when", when)
    assert result["status"] == "complete", result["reason"]
    assert list(map(mpmath.mpf, result["events"] or [])) == list(map(mpmath.mpf, times))


@in_each_mode
def test_a_hyperbola_has_elements_at_its_pericentre(report):
    report("truth --until 2 --input-angles radians --pericentres p --elements-output out.csv", "flyby.csv")
    t, _, *elements = Path("out.csv").read_text(encoding="utf-8").splitlines()[-2].split(",")
    assert number_fault(t, evaluate("1/sqrt(1.001)"), 20, 1) is None
    assert list(map(mpmath.mpf, elements[:6])) == [-1, 1.5, mpmath.mpf("0.4"), 0, 0, 0]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", [1, 2, *map(slow, (0, 3, 4, 5, 6))])
def test_a_sample_of_each_family_is_right(family, seed):
    case, prove = draw(family, seed), list(MODES)[seed % 3]
    verdict = judge(case, prove, seconds=600)
    assert verdict.kind == "right" or (verdict.kind == "stopped" and (case.may_stop or prove)), verdict.reason


@pytest.mark.parametrize(
    ("text", "right", "is_right"),
    [
        ("1.2346e+00", "1.23455", True),
        ("1.2346e+00", "1.234548", False),
        ("1.23e+00", "1.23", False),
        ("1.23e-07", "1.2345e-7", True),
        ("0", "1e-20", True),
        ("0", "1e-3", False),
    ],
)
def test_the_judge_allows_lost_digits_only_beside_the_range(text, right, is_right):
    assert (number_fault(text, mpmath.mpf(right), 5, 2) is None) == is_right


@pytest.mark.parametrize(
    "change",
    [
        {"events": ()},
        {"events": ("1/3", "2/3")},
        {"events": ("1/3 + 2e-20",)},
        {"answer": {"x": "sin(t)*(1 + 1e-19)", "v": "cos(t)"}},
        {"leaves_domain": "9/10"},
    ],
)
def test_the_judge_sees_a_run_that_differs_from_the_answer(change):
    case = flow(OSCILLATOR, 1, events=("1/3",))
    case.options["when"] = "t - 1/3"
    run, _ = compute(case, prove=False)
    check_rows(case, run, complete=True)
    with pytest.raises(Wrong):
        check_rows(replace(case, **change), run, complete=True)
