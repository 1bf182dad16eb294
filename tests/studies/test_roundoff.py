import json
import math

import pytest

import mpsymint as ms
from mpsymint.studies.roundoff import nearby_start


def test_planets_follow_brouwers_law(planets):
    report = ms.roundoff(planets, "SABA1", step=150, steps=1000, bits=[53, 113], ensemble=16, executor=1)
    for growth in report.growths:
        brouwer = {"energy": 0.5, "phase": 1.5}[growth.quantity]
        assert (
            growth.exponent == pytest.approx(brouwer, abs=3 * growth.uncertainty)
            and growth.uncertainty < 0.15
        )
    double, quad = (growth.errors[-1] for growth in report.growths[:2])
    assert 2**59 < double / quad < 2**61


@pytest.mark.parametrize(("bits", "share"), [(24, 1e-3), (53, 1e-5), (113, 1e-11)])
def test_the_ensemble_keeps_a_moon_on_its_orbit_and_its_members_apart(bits, share):
    earth = ms.Body("Earth", "3e-6", a=1)
    moon = ms.Body("Moon", "3.7e-8", a="0.00257", primary="Earth")
    system = ms.NBody([ms.Body("Sun", 1), earth, moon], G=1)
    starts = {nearby_start(system, bits, seed) for seed in range(16)}
    assert len(starts) == 16
    for start in starts:
        assert math.dist(start[6:9], start[12:15]) == pytest.approx(0.00257, rel=3 * share, abs=0)


@pytest.mark.long
def test_the_forecast_precision_is_enough_and_not_wasteful():
    options = {"system": ms.Pendulum(1, 2, 0), "scheme": "SABA2", "step": "0.25", "executor": 1}
    needed = ms.roundoff(**options, steps=300, bits=53).bits_needed("phase", 750, "1e-25")
    enough, short = (
        ms.roundoff(**options, steps=3000, bits=b).growths[-1].errors[-1] for b in (needed + 1, needed - 5)
    )
    assert enough < 1e-25 < short


def test_an_unwrapped_angle_rounds_ever_more_coarsely_and_the_report_says_so():
    report = ms.roundoff(ms.Pendulum("0.1"), "SABA2", step="0.25", steps=3000, bits=53, executor=1)
    assert report.growths[-1].exponent > 2 and "faster than a random walk" in str(report)


def test_chaos_gets_no_forecast():
    report = ms.roundoff(
        ms.Pendulum(3, 1, "0.5"), "SABA1", step=1, steps=100, bits=200, ensemble=4, executor=1
    )
    assert report.bits_needed("phase", 10**6, "1e-10") is None and "chaos" in str(report)


def test_the_command(cli, tmp_path):
    result = cli("roundoff pendulum --scheme SABA2 --step 0.1 --steps 100 --workers 1 --json --plot r.svg")
    assert [g["bits"] for g in json.loads(result.out)["growths"]] == [24, 53, 64, 113, 237] * 2
    assert b"<svg" in (tmp_path / "r.svg").read_bytes()


def compensated_report(span, accuracy, steps=200):
    options = {"step": "0.01", "bits": 53, "ensemble": 8, "workers": 1, "span": span, "accuracy": accuracy}
    return ms.roundoff(ms.Pendulum(1, 2, 0), "SABA1", steps=steps, compensated=True, **options)


@pytest.mark.parametrize(
    ("span", "accuracy", "needed", "words"),
    [
        (200, "1e-13", "double", "Compensated doubles are enough for the energy."),
        (2, "1e-18", "extended", "not enough for the energy, which needs extended precision."),
        ("0.01", "2e-17", "extended", "not enough for the energy"),  # the output is rounded from the start
        (200, "1e-25", "quad", "which needs quad precision."),
        (200, "1e-40", "more than quad", "which needs more than quad precision."),
        (2 * 10**6, "1e-14", None, "too short to tell whether less would do"),
    ],
)
def test_the_report_says_whether_compensated_doubles_are_enough(span, accuracy, needed, words):
    report = compensated_report(span, accuracy)
    assert json.loads(report.to_json())["precision_needed"]["energy"] == needed and words in str(report)


@pytest.mark.long
def test_the_answer_holds_in_a_run_over_the_whole_span():
    data = json.loads(compensated_report(400, "4e-15").to_json())
    assert data["precision_needed"]["energy"] == "double" and data["plain_bits_needed"]["energy"] > 53
    whole = compensated_report(400, "4e-15", steps=40_000)
    assert whole.growths[0].errors[-1] < 4e-15 < whole.plain.growths[0].errors[-1]
