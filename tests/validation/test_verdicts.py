"""No false alarm, no empty pass, no invented cause."""

import json
from pathlib import Path

import numpy as np
import pytest
from gmpy2 import mpq
from scipy.integrate import solve_ivp

import mpsymint as ms
from tests.support import peers
from tests.support.fast_code import FastCode, write_csv
from tests.support.helpers import ROOT
from tests.support.other_codes import BUGS, buggy_run, right_run


@pytest.mark.parametrize(
    "seed", [*range(14), 64, 1018, 1302]
)  # the last are comets at pericentre, and a binary
@pytest.mark.long
def test_right_codes_on_awkward_systems(seed):
    kind, _, report = right_run(seed, ".")
    assert report.passed if kind == "double" else report.verdict != "fail"


@pytest.mark.parametrize("seed", range(len(BUGS)))
@pytest.mark.long
def test_structural_bugs_are_named(seed):
    _, effect, report, cause = buggy_run(seed, ".")
    assert cause in report.diagnosis if effect > 1000 else effect < 10 or not report


@pytest.mark.parametrize(
    ("bug", "cause"), [(1, "G eta_(i-1) in the drift"), (5, "the indirect term is missing")]
)
def test_bugs_of_another_author(planets, bug, cause):
    assert (
        cause in ms.validate(ROOT / f"tests/data/runs/sjs_bug{bug}.csv", planets, "SABA4", step=100).diagnosis
    )


@pytest.mark.parametrize(
    ("clock", "step", "gap"),
    [
        (repr, 30.0, 1000.0),
        ("{:g}".format, 30.0, 1000 / 3),
        ("{:.3g}".format, 10.0, 1230.0),
        ("{:.0f}".format, 1.0, 99.7),
    ],
)
def test_every_reading_of_a_coarse_clock(planets, clock, step, gap):
    sim, rows = peers.simulation(planets, step, type="2"), []
    for k in range(6):
        sim.integrate(k * gap)
        rows.append(" ".join([clock(sim.t), *map(repr, peers.state_of(sim).ravel().tolist())]))
    Path("out.txt").write_text("\n".join(rows))
    assert ms.validate("out.txt", planets, "SABA2", step=int(step))


def test_a_coarse_clock_does_not_excuse_drifts_that_miss_their_sum(planets):
    code = FastCode(planets.with_eps(mpq(1, 1000)), "SABA2")
    code.c[1] += 1e-11
    report = ms.validate(
        write_csv("out.csv", code.run(200, 6, 5), 1000), planets.with_eps(mpq(1, 1000)), "SABA2", step=200
    )
    assert report.verdict == "fail"


def test_kicks_that_are_lost_in_round_off_make_no_pass(planets):
    light = planets.with_eps(mpq(1, 10**4))
    verdicts = [
        ms.validate(FastCode(light, "SABA2", dtype).run(200, 4, 5), light, "SABA2", step=200, every=5)
        for dtype in (np.float32, np.float64)
    ]
    assert verdicts[1] and "without the kicks of 'Jupiter', 'Saturn'" in verdicts[0].summary


def test_one_marginal_interval_is_inconclusive(planets):
    states = FastCode(planets, "SABA2").run(200, 8, 5)
    allowed = ms.validate(states, planets, "SABA2", step=200, every=5).checks[-1].allowed
    for factor, verdict in ((3, "inconclusive"), (300, "fail")):
        moved = states.copy()
        moved[-1, 0, 2] += factor * 9 * float(allowed)
        assert ms.validate(moved, planets, "SABA2", step=200, every=5).verdict == verdict


def test_with_no_suspect_it_says_which_body_and_axis(planets):
    states = FastCode(planets, "SABA2").run(200, 6, 5)
    states[1:, 2, 2] += 1e-11 * np.array([1, -2, 3, 1, -1, 2])
    known = ms.validate(states, planets, "SABA2", step=200, every=5).diagnosis
    assert "6 of 6 intervals" in known and "error is in 'Saturn'" in known and "along z" in known


def test_an_integrator_with_no_scheme_is_measured(cli, tmp_path):
    def field(t, y):
        return y[1], np.sin(y[0])

    times = np.linspace(0, 60, 31)
    rough, fine = (
        solve_ivp(field, (0, 60), [0.01, 0], t_eval=times, method=method, rtol=tolerance, atol=tolerance).y
        for method, tolerance in (("RK45", 1e-5), ("DOP853", 1e-13))
    )
    np.save("rough.npy", np.vstack([times, rough]))
    np.save("fine.npy", np.vstack([times, fine]))
    line = "--system pendulum --eps 1 --q0 0.01 --p0 0"
    found = cli(f"validate rough.npy {line} --json --plot p.png")
    report = json.loads(found.out)
    assert found.status == 0 and report["verdict"] == "measured" and (tmp_path / "p.png").exists()
    assert float(report["accumulated"][1]["error"]) == pytest.approx(
        abs(rough - fine)[:, 2].max() / abs(fine[:, 2]).max(), rel=0.5
    )
    assert report["digits_right"][0]["digits"] >= 3 and 10 < float(report["last_digit_lost"]) < 60
    assert [cli(f"validate {name}.npy {line} --tolerance 1e-4").out[:4] for name in ("rough", "fine")] == [
        "FAIL",
        "PASS",
    ]


def test_a_last_step_is_fitted_through_a_sharp_pericentre():
    assert right_run(1110, ".")[2].verdict != "fail"
