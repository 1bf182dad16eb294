import json
import random

import pytest

import mpsymint as ms
from tests.support import orbits
from tests.support.helpers import WRONG_PENDULUMS, pendulum_splitting


def measured(system, scheme, **options):
    report = ms.slopes(ms.load_system(system), scheme, executor=1, **options)
    return [regime.measured for regime in report.regimes]


def near(*pairs):
    return [pytest.approx(pair, abs=0.02) for pair in pairs]


@pytest.mark.parametrize("system", ["pendulum", "sun-jupiter-saturn"])
@pytest.mark.parametrize("n", [3, 4, 5])
@pytest.mark.parametrize(("family", "power"), [("SABA", 2), ("SBAB", 2), ("SABAC", 4), ("SBABC", 4)])
@pytest.mark.long
def test_the_papers_slopes(system, family, n, power):
    assert measured(system, f"{family}{n}") == near((power, 2), (2 * n, 1))


@pytest.mark.parametrize("system", ["pendulum", "sun-jupiter-saturn"])
@pytest.mark.long
def test_far_below_quad_precision(system):
    (regime,) = ms.slopes(ms.load_system(system), "SBABC10", eps="1e-25", executor=1).regimes
    assert [regime.measured] == near((4, 2)) and regime.by_step[-1].error < 1e-60


@pytest.mark.parametrize("family", ["SABA", "SBAB"])
@pytest.mark.parametrize("n", range(1, 11))
@pytest.mark.long
def test_tau_to_the_2n_at_tiny_eps(family, n):
    assert measured("pendulum", f"{family}{n}", eps="1e-90") == near((2 * n, 1))


@pytest.mark.parametrize(
    ("scheme", "power"), [("SABA4:m1", 4), ("SABA4:m2", 4), ("SABAC4:m1", 6), ("SABAC4:m3", 6)]
)
def test_compositions(scheme, power):
    assert measured("pendulum", scheme)[:1] == near((power, 2))


@pytest.mark.long
def test_a_split_perturbation_adds_the_term_that_the_abah_schemes_remove():
    options = {"coordinates": "poincare", "eps": 1, "step": 16}
    assert measured("sun-jupiter-saturn", "ABA864", **options) == near((2, 3))
    assert measured("sun-jupiter-saturn", "ABAH844", **options | {"eps": "0.01"}) == near((4, 2))


@pytest.mark.parametrize(
    ("scheme", "options", "verdict"),
    [
        ("SABA2", {"eps": "1e-3", "step": "1/16"}, "terms mix"),
        ("SBABC7", {"eps": "1e-30", "step": "1/16"}, "terms mix"),
        ("SABAC4", {"eps": "1e-4", "bits": 53}, "round-off near"),
    ],
)
def test_no_misleading_fit(scheme, options, verdict):
    (regime,) = ms.slopes(ms.Pendulum(), scheme, executor=1, **options).regimes
    assert (regime.verdict, regime.measured) == (verdict, None)


def verdicts(system, scheme, **options):
    return [regime.verdict for regime in ms.slopes(system, scheme, executor=1, **options).regimes]


@pytest.mark.parametrize("fault", WRONG_PENDULUMS)
def test_a_wrong_flow_differs(fault):
    assert "differs" in verdicts(WRONG_PENDULUMS[fault], "SABAC4")


def test_the_right_flows_do_not():
    assert verdicts(pendulum_splitting(), "SABAC4") == ["confirmed"] * 2


def test_the_span_is_a_period_and_eps_is_not_small_at_rest():
    (regime,) = ms.slopes(ms.Pendulum(q0=3, p0=0), "SABA3", eps=1, executor=1).regimes
    assert (regime.verdict, regime.measured) == ("eps not small", None)
    assert regime.span == pytest.approx(6.291, abs=0.04)  # 2π (1 + θ²/16) for the amplitude θ = π − 3
    assert [slopes[-1] for slopes in regime.local_slopes] == pytest.approx([2, 1], abs=0.02)


def test_cartesian_coordinates_have_no_small_parameter():
    assert verdicts(ms.load_system("sun-jupiter-saturn"), "SABA4", coordinates="cartesian") == [
        "eps not small"
    ]


def test_rounded_weights_hide_a_small_term():
    weights = ms.scheme("SABA4").coefficients(digits=16)
    with pytest.warns(ms.MpsymintWarning, match="sum to 1"):
        scheme = ms.custom_scheme(list(map(str, weights.c)), list(map(str, weights.d)))
    assert verdicts(ms.Pendulum(), scheme) == ["confirmed", "rounded weights"]


def test_the_step_follows_the_pericentre():
    bodies = [ms.Body("a", 1), ms.Body("b", "1e-3", a=1, e="0.7", M=3), ms.Body("c", "3e-4", a=6, M=1)]
    (regime,) = ms.slopes(ms.NBody(bodies), "SABA1", executor=1).regimes
    assert regime.verdict == "confirmed" and regime.span > 6.28 and regime.by_step[0].step < 0.3**1.5 / 2
    assert verdicts(ms.NBody(bodies), "SABA1", step=2) == ["terms mix"]


def test_the_state_is_measured_where_the_energy_is_blind():
    report = ms.slopes(orbits.dusty(random.Random(1)), "SABA1", executor=1)
    assert "state" in report.quantity and [report.regimes[0].measured] == near((2, 1))


def test_a_term_whose_brackets_vanish_is_absent():
    """Under a uniform force, the drift's rate is a polynomial in time."""
    flows = [lambda s, t, ctx: (s[0] + t * s[1] ** 2, s[1]), lambda s, t, ctx: (s[0], s[1] + t)]
    assert verdicts(ms.Splitting({"q": 0, "p": 1}, flows), "SABA2")[-1] == "term absent"


def test_an_exact_splitting_has_no_slopes():
    with pytest.raises(ms.ComputationError, match="round-off alone"):
        ms.slopes(ms.NBody([ms.Body("a", 1), ms.Body("b", "0.001", a=1, e="0.1")]), "SABA2", executor=1)


def test_the_command(cli, tmp_path):
    result = cli("slopes pendulum --scheme SABAC4 --json --plot slopes.png --workers 1")
    assert json.loads(result.out)["regimes"][0]["measured"] == pytest.approx({"tau": 4, "eps": 2}, abs=0.02)
    assert (tmp_path / "slopes.png").read_bytes().startswith(b"\x89PNG")
    assert cli("slopes pendulum --scheme SABAC4 --plot slopes.png").status == 2
