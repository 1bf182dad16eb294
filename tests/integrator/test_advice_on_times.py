"""The messages about times that are floats, formulas or misplaced, and whether their advice works."""

import json
import re
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import mpsymint as ms

PENDULUM = ms.Pendulum()


def with_warnings(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    assert all(found.filename == __file__ for found in caught)
    return result, [str(found.message) for found in caught]


@pytest.mark.parametrize(
    ("every", "words"),
    [
        (0.1, "For a time of 0.1 between states, give 10."),
        (Fraction(1, 2), "give 50."),
        (2.0, "For 2 steps, give 2. For a time of 2 between states, give 200."),
        ("0.015", "is not a whole number of steps of 0.01"),
        ("often", "only for a system whose units are known"),
    ],
)
def test_every_says_that_it_counts_steps(every, words):
    with pytest.raises(ms.InputError, match=f"every counts steps.*{re.escape(words)}"):
        ms.integrate(PENDULUM, "SABA1", step="0.01", steps=1, every=every)


def test_the_command_says_so_too(cli):
    result = cli("run sun-jupiter-saturn --scheme SABA1 --step -0.025 --steps 8 --every 0.1")
    assert result.status == 2 and "give 4. A time with a unit, such as '1 yr', also works" in result.err


def test_a_list_of_floats_gets_one_warning_and_keeps_its_binary_values():
    times = np.linspace(0, 1, 11)
    run, said = with_warnings(ms.true_flow, PENDULUM, digits=3, times=times)
    assert run.times == tuple(map(Fraction, times))
    assert len(said) == 1 and "7 more of the times" in said[0] and 'every="0.1"' in said[0]
    assert 'write "0.3" in' in with_warnings(ms.true_flow, PENDULUM, digits=3, times=[0.1 + 0.2, 1])[1][0]
    assert len(with_warnings(ms.kepler_flow, [0.9, 0.1, 0, 0, 1.1, 0], 1, 1)[1]) == 1


@pytest.mark.parametrize(
    ("step", "until", "steps", "cure"),
    [
        (0.01, 1, 99, 'write step="0.01" in quotes, or give steps=100 '),
        (-0.3, -3, 10, 'write step="-0.3" in quotes'),
        ("0.1", 0.3, 2, 'write until="0.3" in quotes'),
        (1 / 3, 1, 3, 'write step="1/3" in quotes'),
        (np.pi / 50, 2 * np.pi, 99, "that, give steps=100 "),
    ],
)
def test_a_float_is_named_as_the_cause_of_a_missed_end(step, until, steps, cure):
    run, said = with_warnings(ms.integrate, PENDULUM, "SABA1", step=step, until=until, bits=53)
    assert run.final.t == steps * Fraction(step)
    assert "is a float" in said[-1] and cure in said[-1]


@pytest.mark.filterwarnings("ignore::mpsymint.MpsymintWarning")
@pytest.mark.parametrize("options", [{"until": "0.1"}, {"steps": 1, "every": "1 day"}])
def test_a_float_is_named_as_the_cause_of_a_refusal(planets, options):
    with pytest.raises(ms.InputError, match="because the step is a float"):
        ms.integrate(planets, "SABA1", step=0.1, **options)


@pytest.mark.parametrize(("formula", "value"), [("2*pi", 2), ("2π", 2), ("2*pi-pi/2", 1.5)])
def test_the_advice_on_a_formula_finds_its_time(cli, formula, value):
    refusal = cli("truth pendulum --digits 20 --until", formula).err
    assert "exact number such as 6.25 or 25/4" in refusal
    event = re.search(r'--when "(.*?)"', refusal)[1]
    (found,) = json.loads(cli("truth pendulum --digits 20 --until 7 --json --when", event).out)["events"]
    assert abs(mpmath.mpf(found) - value * mpmath.pi) < 1e-19


def test_no_option_takes_a_formula_for_a_unit(cli):
    run = "run pendulum --scheme SABA1 --steps 1"
    assert cli(f"{run} --step 1 -o run.csv").status == 0
    for line in (
        f"{run} --step pi/9",
        f"{run} --step 1 --every 2*pi",
        "resume run.csv --until 2*pi",
        "truth pendulum --digits 5 --times 1,2*pi",
        *(f"truth pendulum --digits 5 --until {text}" for text in ("2*np.pi", "log(0)", "1/(1-1)")),
    ):
        result = cli(line)
        assert result.status == 2 and "number such as" in result.err and "unit" not in result.err
