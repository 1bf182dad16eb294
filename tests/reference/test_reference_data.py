"""Building and verifying the reference data."""

import csv
import hashlib
import re
import shutil
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

from mpsymint.reference.catalogue import CATALOGUE
from tests.support.fast_code import FastCode
from tests.support.helpers import AXES, ROOT, distance, expected_cases, mpf
from tests.systems.test_kepler import classical

FOLDER = ROOT / "reference_data"


def rows(name):
    return list(csv.DictReader(line for line in (FOLDER / name).read_text().splitlines() if line[0] != "#"))


# The true flows of N bodies take most of a minute, so .ci/run verifies those.
QUICK = [row for row in rows("manifest.csv") if "true-flow" not in row["file"] or "pendulum" in row["file"]]


@pytest.mark.parametrize("entry", QUICK, ids=lambda entry: entry["file"])
@pytest.mark.long
def test_each_command_rebuilds_its_file_byte_for_byte(cli, entry):
    assert cli(entry["command"].removeprefix("mpsymint")).status == 0
    rebuilt = Path(entry["file"]).read_bytes()
    assert (
        rebuilt == (FOLDER / entry["file"]).read_bytes()
        and hashlib.sha256(rebuilt).hexdigest() == entry["sha256"]
    )


def test_the_manifest_is_whole_and_the_folder_small():
    assert [entry["file"] for entry in rows("manifest.csv")] == list(CATALOGUE)
    assert sum(path.stat().st_size for path in FOLDER.rglob("*")) < 5_000_000


@pytest.mark.parametrize("name", ["kepler", "pendulum-flows", "jacobi-transform", "kick", "corrector"])
def test_doubles_hold_the_inputs_exactly(name):
    inputs = [text for row in rows(f"{name}.csv") for key, text in list(row.items())[1:] if "new" not in key]
    assert inputs and all(Fraction(float(text)) == Fraction(text) for text in inputs)


def test_the_periodic_orbits_against_heyokas():
    found = {(row["orbit"], row["quantity"]): mpf(row["value"]) for row in rows("periodic-orbits.csv")}
    for case, name in zip(expected_cases("periodic/expected"), ["lorenz", "van-der-pol"]):
        assert distance([found[name, "period"], found[name, "x"]], [case["period"], case["start"][0]]) < 1e-49


def test_lorenzs_derivatives_obey_liouvilles_formula():
    matrix = mpmath.matrix([[row[name] for name in "xyz"] for row in rows("derivatives/lorenz.csv")])
    assert abs(mpmath.det(matrix) - mpmath.exp(-2 * mpf(41) / 3)) < 1e-47


def test_kepler_vectors_against_the_classical_equations():
    for row in rows("kepler.csv"):
        if row["t"] != "0":
            right = classical([mpf(row[axis]) for axis in AXES], row["mu"], row["t"])
            found = [row[f"new_{axis}"] for axis in AXES]
            assert max(distance(found[:3], right[:3]), distance(found[3:], right[3:])) < 1e-99, row["case"]


@pytest.mark.parametrize("name", ["jacobi-transform", "kick", "corrector"])
@pytest.mark.parametrize("case", ["two planets", "a massless body between", "heavy companions"])
def test_vectors_against_a_numpy_code(name, case):
    bodies = [row for row in rows(f"{name}.csv") if row["case"] == case]
    state = np.array([[float(row[axis]) for axis in AXES] for row in bodies])
    masses = [SimpleNamespace(m=Fraction(row["m"])) for row in bodies]
    code = FastCode(
        SimpleNamespace(G=1, bodies=masses, initial=lambda bits: [Fraction(0)] * state.size), "SABA1"
    )
    results = {"kick": code.kick(state, 0.125), "corrector": code.correct(state, 0.125)}
    listed = np.array([[float(text) for key, text in row.items() if "new" in key] for row in bodies])
    assert np.abs(results.get(name, code.matrices()[0] @ state)[:, -listed.shape[1] :] - listed).max() < 1e-13


@pytest.fixture
def folder(cli, monkeypatch):
    """A small catalogue, built afresh."""
    small = {name: CATALOGUE[name] for name in ("kick.csv", "exact-map/pendulum_SABA2.csv")}
    monkeypatch.setattr("mpsymint.reference.catalogue.CATALOGUE", small)
    assert cli("reference -o data").status == 0 and cli("verify data").status == 0
    return Path("data")


@pytest.mark.parametrize("name", ["kick.csv", "exact-map/pendulum_SABA2.csv"])
def test_one_changed_digit_fails_even_with_the_checksums_updated(cli, folder, name):
    path, manifest = folder / name, folder / "manifest.csv"
    right = path.read_bytes()
    place = right.rindex(b"e") - 1
    wrong = right[:place] + (b"1" if right[place : place + 1] != b"1" else b"2") + right[place + 1 :]
    own = hashlib.sha256(re.sub(rb"# sha256 = .*\n", b"", wrong)).hexdigest().encode()
    path.write_bytes(wrong := re.sub(rb"(?<=# sha256 = ).*", own, wrong))
    manifest.write_text(
        manifest.read_text().replace(*(hashlib.sha256(b).hexdigest() for b in (right, wrong)))
    )
    for target in (path, folder):
        result = cli("verify", target)
        assert result.status == 1 and f"line {right.count(10)} " in result.out and "should be" in result.out


def test_missing_and_unlisted_files(cli, folder):
    shutil.move(folder / "kick.csv", folder / "other.csv")
    result = cli("verify data")
    assert result.status == 1 and "kick.csv: it is missing" in result.out and "does not list" in result.out
