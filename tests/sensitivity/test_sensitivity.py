"""The derivatives of flows, maps and event times, and their file."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path

import mpmath as mp
import pytest

import mpsymint as ms
from mpsymint.sensitivity import columns
from tests.support.helpers import DATA, distance, expected_cases

OSCILLATOR = ms.ODE({"x": "v", "v": "-w^2*x"}, {"x": 1, "v": 0}, parameters={"w": 2})


def texts(result):
    return json.loads(result.to_json())["matrix"]


def assert_rounded(found, right, digits):
    """Each entry has all its digits, and is the right value correctly rounded."""
    for text, value in zip(chain(*found), chain(*right), strict=True):
        assert mp.mpf(text) == mp.mpf(mp.nstr(mp.mpf(value), digits)), (text, value)


@pytest.mark.long
@pytest.mark.parametrize("case", expected_cases("derivatives/matrices"), ids=lambda case: case["file"])
def test_heyokas_matrices_are_matched_and_proved(cli, case):
    wrt = ["--wrt", ",".join(case["wrt"])] if case["wrt"] else []
    line = f"derivatives --json --workers 1 --until {case['until']} --digits {case['digits'] + 2}"
    report = json.loads(cli(line, DATA / "derivatives" / case["file"], *wrt, *case["options"]).out)
    assert report["proved"]
    for found, right in zip(zip(*report["matrix"]), zip(*case["matrix"]), strict=True):
        assert distance(found, right) < 10 ** -case["digits"]


@pytest.mark.parametrize(("prove", "t"), [(None, 3), (False, -3)])
def test_the_flow_of_an_oscillator(prove, t):
    result = ms.derivatives(OSCILLATOR, until=t, digits=25, wrt="v, w", prove=prove)
    sin, cos = mp.sin(2 * t), mp.cos(2 * t)
    assert_rounded(texts(result), [[sin / 2, -t * sin], [cos, -sin - 2 * t * cos]], 25)
    assert (result.inputs, result.outputs, result.proved) == (["v", "w"], ["x", "v"], prove is None)
    assert abs(result.matrix[1, 0] - cos) < 1e-25


@pytest.mark.parametrize(("prove", "sign"), [(True, 1), (False, -1)])
def test_the_times_of_events_whose_formula_holds_an_input(prove, sign):
    """x = cos(w t) first meets w/4 at t = ±acos(w / 4 x0) / w."""
    result = ms.derivatives(OSCILLATOR, until=sign, digits=25, wrt="x,w", when="x = w/4", prove=prove)
    assert_rounded(texts(result), [[sign / mp.sqrt(12), -sign * (mp.pi + mp.sqrt(3)) / 12]], 25)
    assert result.outputs == [f"t={mp.nstr(sign * mp.pi / 6, 25)}"] and result.proved == prove


@pytest.mark.parametrize("prove", [True, False])
def test_an_event_that_does_not_move_costs_no_precision(prove):
    result = ms.derivatives(OSCILLATOR, until=3, digits=20, wrt="x,v", when="x", prove=prove, max_digits=50)
    assert_rounded(texts(result), [[0, "0.25"]] * 2, 20)


@pytest.mark.parametrize("prove", [True, False])
def test_an_event_that_nearly_grazes_keeps_its_digits(prove):
    """The time of u = (t − 1)² − gap + (u0 − 1) = 0 moves by ±1 / (2 √gap), whose formula loses 20 digits."""
    system = ms.ODE({"u": "2*(t - 1)"}, {"u": 1})
    result = ms.derivatives(system, until=2, digits=30, when="u - 3e-40", prove=prove)
    assert_rounded(texts(result), [[sign / mp.sqrt(mp.mpf("12e-40"))] for sign in (1, -1)], 30)


def test_a_variable_that_has_decayed_costs_an_event_no_digits():
    """At a = 0 the event is at t = 1 + O(exp(−100)), and x' = 1 + u changes by (1 − exp(−100 t)) / 100."""
    system = ms.ODE({"x": "1 + u", "u": "a - 100*u"}, {"x": "-1.01", "u": 1}, parameters={"a": 0})
    assert_rounded(texts(ms.derivatives(system, until=2, digits=20, wrt="a", when="x")), [["-0.0099"]], 20)


def test_an_event_of_the_time_alone_does_not_move():
    result = ms.derivatives(OSCILLATOR, until=1, digits=9, wrt="w", when="w*(3*t - 1)", max_digits=50)
    assert texts(result) == [["0"]]


def test_the_transits_of_a_planet_given_by_elements():
    """The planet starts in transit, so its n-th transit comes after n periods, whatever its eccentricity."""
    planet = ms.Body("b", "0.001", P=3, e="0.1", inc=90, omega=90, M=0)
    system = ms.NBody([ms.Body("star", 1), planet], angles="degrees")
    result = ms.derivatives(system, until=7, digits=15, wrt="b.P,b.e", transits="b", prove=False)
    assert_rounded(texts(result), [[1, 0], [2, 0]], 15)


def test_a_users_own_splitting():
    flows = [lambda s, t, ctx: (s[0] + t * s[1], s[1]), lambda s, t, ctx: (s[0], s[1] - t * s[0])]
    result = ms.derivatives(ms.Splitting({"q": 1, "p": 0}, flows), until=1, digits=12, wrt="p")
    assert_rounded(texts(result), [[mp.sin(1)], [mp.cos(1)]], 12)


def test_an_event_whose_time_has_no_derivative_is_refused():
    with pytest.raises(ms.NotReached, match="zero"):
        ms.derivatives(ms.ODE({"u": "1"}, {"u": "-1/3"}), until=1, digits=5, when="u^3", prove=False)


def test_zeros_of_a_planar_system_cost_no_precision():
    pair = ms.NBody([ms.Body("star", 1), ms.Body("b", 0, x=1, vy=1)])
    column = texts(ms.derivatives(pair, until=1, digits=20, wrt=["b.z"], prove=True, max_digits=50))
    assert_rounded(column, [[0]] * 8 + [[mp.cos(1)], [0], [0], [-mp.sin(1)]], 20)


@pytest.mark.parametrize("prove", [True, False])
def test_variables_that_stay_zero_keep_their_digits_in_odd_units(prove):
    system = ms.ODE({"z": "p/1e20", "p": "-1e20*z", "u": "1"}, {"z": 0, "p": 0, "u": 1})
    column = texts(ms.derivatives(system, until=1, digits=15, wrt="z", prove=prove))
    assert_rounded(column, [[mp.cos(1)], [-(10**20) * mp.sin(1)], [0]], 15)


def test_the_map_of_leapfrog_on_the_pendulum():
    """One step from q = 0 and p = 2 gives p' = 2 + eps sin 1, and q' = 1 + p'/2."""
    result = ms.derivatives(ms.Pendulum(1, 0, 2), scheme="leapfrog", step=1, steps=1, digits=20, wrt="q,eps")
    assert_rounded(texts(result), [[1 + mp.cos(1) / 2, mp.sin(1) / 2], [mp.cos(1), mp.sin(1)]], 20)
    assert result.proved


@pytest.mark.long
def test_groups_and_workers_change_no_digit(monkeypatch):
    def matrix(**where):
        return texts(ms.derivatives("lorenz", until=1, digits=20, wrt="rho,x,z", **where))

    alone = matrix(workers=1)
    monkeypatch.setattr(columns, "_VARIABLES_PER_PROOF", 6)
    with ThreadPoolExecutor(2) as pool:
        assert alone == matrix(workers=2) == matrix(executor=pool) == matrix(executor=pool, prove=False)


def test_the_budgets_stop_the_run():
    with pytest.raises(ms.NotReached, match=r"budget of 0\.01 seconds"):
        ms.derivatives("lorenz", until=10**5, digits=20, max_seconds=0.01, workers=1)
    with pytest.raises(ms.NotReached, match="budget of 25 working digits"):
        ms.derivatives("lorenz", until=1, digits=20, max_digits=25)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--until 1 --step 1", "give a scheme"),
        ("--until 1 --scheme SABA2", "needs a step"),
        ("--until 1 --scheme SABA2 --step 1 --when q", "true flow"),
        ("--until 1 --wrt qq", "qq"),
        ("--until 1 -o matrix.npy", ".csv"),
        ("--until 1 --compare missing.txt", "missing.txt"),
    ],
)
def test_bad_requests(cli, options, cause):
    result = cli(f"derivatives pendulum --digits 5 {options}")
    assert result.status == 2 and cause in result.err


@pytest.mark.parametrize(
    "options",
    ["--until 1 --wrt eps,p", "--until 4 --when q-1 --no-prove", "--scheme SABA2 --step 1/3 --steps 2"],
)
def test_verify_recomputes_the_file(cli, options):
    assert cli(f"derivatives pendulum --digits 12 -o d.csv {options}").status == 0
    assert cli("verify .").status == 0
    good = Path("d.csv").read_text()
    assert cli(f"derivatives pendulum --digits 12 --compare d.csv {options}").out.count("all 12") == 2
    for damaged, fault in [
        (good[:-1] + "7\n", "should be"),
        (good.replace("p0 = 1", "p0 = 2"), "should be"),
        (good.replace("# wrt", "# drag = 1\n# wrt"), "drag"),
        (good.replace("version = 1", "version = 99"), "version"),
    ]:
        Path("d.csv").write_text(damaged)
        result = cli("verify .")
        assert result.status == 1 and fault in result.out
