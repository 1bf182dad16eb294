"""The round-off of other codes is measured, and its bias and its compensation are told from the rows."""

import functools
import json
import pickle
import random
import re
import shutil

import numpy as np
import pytest

import mpsymint as ms
from mpsymint.cli.main import main
from tests.support import orbits, summing_codes
from tests.support.helpers import DATA

pytestmark = pytest.mark.filterwarnings("ignore::mpsymint.MpsymintWarning")

FOLDER = DATA / "roundoff"
CLAIM = {"step": "1/1024", "coordinates": "cartesian", "workers": 1}
PENDULUM = ms.Pendulum("0.25")
KAHAN, PLAIN = (True, True), (False, False)


@functools.cache
def stored(name, rows=None, **options):
    theirs = FOLDER / f"{name}.csv"
    if rows:
        theirs = np.loadtxt(theirs, delimiter=",", skiprows=1)[:rows]
    return ms.validate(theirs, FOLDER / "system.csv", "SABA1", **CLAIM, **options)


@functools.cache
def swings(kahan, step="0.01", rows=30, every=100, dtype=np.float64):
    return summing_codes.in_numpy(PENDULUM, "SABA1", float(step), rows, every, kahan, dtype)


def judged(rows, step="0.01", every=100, system=PENDULUM, scheme="SABA1", **options):
    return ms.validate(rows, system, scheme, step=step, every=every, workers=1, **options)


def remark(report, label):
    return dict(report.round_off.remarks)[label]


@pytest.mark.parametrize(
    "name, biased, compensated, least, most",
    [
        ("compensated", False, True, 0, 0.05),
        ("plain", False, False, 0.29, 0.6),
        ("biased", True, False, 1, 5),
    ],
)
def test_three_right_codes_are_told_apart(name, biased, compensated, least, most):
    report = stored(name)
    found = json.loads(report.to_json())["round_off"]
    assert report.passed and (found["biased"], found["compensated"]) == (biased, compensated)
    assert least < float(found["per_step"]) < most
    assert ("Warning: the round-off is biased" in repr(report)) == biased


def test_the_forecast_of_a_drift_continues_the_energy_of_the_rows():
    def last_energy(name):
        bodies = np.loadtxt(FOLDER / f"{name}.csv", delimiter=",", skiprows=1)[-1, 1:].reshape(3, 6)
        m, r, v = np.array([1, 2**-10, 2**-12]), bodies[:, :3], bodies[:, 3:]
        kinetic = m @ ((v - m @ v / m.sum()) ** 2).sum(axis=1) / 2
        return kinetic - sum(m[i] * m[j] / np.linalg.norm(r[i] - r[j]) for i in range(3) for j in range(i))

    drift = abs(last_energy("biased") / last_energy("compensated") - 1) / (59 * 400)
    forecast = re.search(r"as n, to about (\S+) after a million steps and (\S+)", repr(stored("biased")))
    assert [float(x) for x in forecast.groups()] == pytest.approx([drift * 1e6, drift * 1e9], rel=0.2, abs=0)


def test_the_forecast_of_a_random_walk_is_the_spread_of_real_runs():
    """An ensemble of pendulums takes 10,000 steps in singles, and the same steps in doubles."""

    def last_energies(dtype):
        q, p = np.linspace(2, 2.01, 200, dtype=np.float32).astype(dtype), np.zeros(200, dtype)
        for _ in range(10_000):
            q = q + p / 32
            p = p + np.sin(q) / 64
            q = q + p / 32
        return p.astype(float) ** 2 / 2 + np.cos(q.astype(float)) / 4

    spread = np.std(last_energies(np.float32) - last_energies(np.float64)) / abs(np.cos(2) / 4)
    system = ms.Pendulum("0.25", 2, 0)
    rows = summing_codes.in_numpy(system, "SABA1", 1 / 16, 100, 100, dtype=np.float32)
    report = judged(rows, "1/16", system=system)
    million = float(re.search(r"sqrt\(n\), to about (\S+) after", repr(report))[1])
    assert 1 / 1.5 < million / (10 * spread) < 1.5


@pytest.mark.parametrize("kahan, compensated", [(KAHAN, True), (PLAIN, False), ((False, True), False)])
def test_the_sums_of_a_pendulum_are_recognised(kahan, compensated):
    found = judged(swings(kahan)).round_off
    assert (found.biased, found.compensated) == (False, compensated)


def test_a_pendulum_given_by_formulas_gets_the_same_findings():
    system = ms.Hamiltonian(A="p^2/2", B="cos(q)/4", coordinates={"q": 0}, momenta={"p": 1})
    assert judged(swings(PLAIN), system=system).round_off[1:] == judged(swings(PLAIN)).round_off[1:]


def test_a_run_with_no_invariant_is_judged_by_its_variables():
    system = ms.Hamiltonian(A="p^2/2", B="(1 + t/100) * q^2/2", coordinates={"q": 1}, momenta={"p": 0})
    rows = ms.integrate(system, "SABA1", step="1/128", steps=3000, every=100, bits=53)
    report = judged(rows, "1/128", None, system)
    assert report.round_off[1:3] == (False, False) and 0.29 < report.round_off.per_step < 1


def test_half_compensated_sums_are_not_called_compensated():
    assert not judged(swings((True, False))).round_off.compensated


@pytest.mark.parametrize("name", ["compensated", "plain"])
def test_few_intervals_cannot_tell(name):
    report = stored(name, rows=4)
    assert report.passed and report.round_off[1:3] == (None, None)
    assert "at least 51 rows" in remark(report, "to tell")


@pytest.mark.parametrize("kahan", [KAHAN, PLAIN])
def test_a_long_step_cannot_tell_and_the_advised_run_can(kahan):
    report = judged(swings(kahan, "0.5", every=10), "0.5", every=10)
    assert report.round_off.compensated is None
    advice = re.fullmatch(
        r"shorten the step to (\S+), .* (\d+) rows that are (\d+) .*", remark(report, "to tell")
    )
    step, rows, every = advice[1], int(advice[2]), int(advice[3])
    assert judged(swings(kahan, step, rows - 1, every), step, every).round_off[1:3] == (False, kahan[0])


@pytest.mark.parametrize("digits", [7, 9, 12])
def test_few_digits_cannot_tell(digits, tmp_path):
    rows = np.column_stack([np.arange(31), swings(PLAIN)])
    np.savetxt(tmp_path / "rows.txt", rows, f"%.{digits - 1}e", header="t q p", comments="")
    report = judged(tmp_path / "rows.txt", every=None)
    assert report.round_off.compensated is None and not report.round_off.biased
    assert "print 17 digits" in remark(report, "to tell")


def test_plain_doubles_that_are_stored_as_singles_are_not_called_compensated():
    report = judged(swings(PLAIN).astype(np.float32))
    assert report.round_off.compensated is None and "--arithmetic single" in remark(report, "to tell")
    assert judged(swings(KAHAN, dtype=np.float32), arithmetic="single").round_off.compensated


def test_the_errors_of_a_wrong_scheme_are_not_taken_for_round_off():
    report = judged(swings(PLAIN, rows=10), scheme="SABA2", compensated=True)
    assert report.summary.startswith("this is not SABA2") and report.round_off[1:3] == (None, None)


def test_compensation_can_be_demanded(capsys):
    claim = ["--system", str(FOLDER / "system.csv"), "--scheme", "SABA1", "--step", "1/1024"]
    claim += ["--coordinates", "cartesian", "--compensated"]
    assert main(["validate", str(FOLDER / "compensated.csv"), *claim]) == 0
    assert main(["validate", str(FOLDER / "plain.csv"), *claim]) == 1
    assert "FAIL: the sums are not compensated" in capsys.readouterr().out
    assert repr(stored("compensated", rows=4, compensated=True)).startswith("FAIL: the rows cannot show")
    with pytest.raises(ms.InputError, match="give --scheme"):
        judged(swings(KAHAN), scheme=None, compensated=True)


def test_a_report_pickles_with_its_findings_and_without_them():
    report = pickle.loads(pickle.dumps(stored("plain")))
    assert report.round_off == stored("plain").round_off
    del vars(report)["round_off"]
    assert json.loads(report.to_json())["round_off"] is None and "sums" not in repr(report)


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    if not shutil.which("gcc"):
        pytest.skip("gcc is not installed")
    folder = tmp_path_factory.mktemp("programs")
    summing_codes.build(folder)
    return folder


@pytest.mark.long
@pytest.mark.parametrize(
    "build, settings, biased, compensated",
    [
        ("strict", {"kahan": True}, False, True),
        ("fast-math", {"kahan": True}, False, False),
        ("strict", {"rounding": "upward"}, True, False),
        ("strict", {"kahan": True, "miss": 100}, True, None),
        ("strict", {"early": 2}, True, False),
    ],
)
def test_faults_planted_in_c_are_found(programs, build, settings, biased, compensated):
    system = orbits.si_units(random.Random(1))
    rows = summing_codes.in_c(programs / build, system, "SABA1", 20_000, 50, 100, jacobi=True, **settings)
    found = judged(rows, 20_000, system=system).round_off
    assert found.biased is biased and compensated in (None, found.compensated)
