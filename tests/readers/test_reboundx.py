"""REBOUNDx's rebx.bin: real files, damaged ones, and small ones of our own making."""

from pathlib import Path

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.readers.rebound.effects import effects_in
from tests.support.helpers import ROOT
from tests.support.programs import rebx_file

RUNS = ROOT / "tests/data/runs/forces"
HARMONICS, FLAT = {"gravitational_harmonics": {}}, {"J2": 0.25, "R_eq": 0.5}


def effects(data):
    Path("rebx.bin").write_bytes(data)
    return effects_in(Path("rebx.bin"))


@pytest.mark.parametrize(
    ("run", "force"),
    [
        ("reboundx-gr-potential", ms.Relativity(c=100)),
        ("reboundx-harmonics", ms.Oblateness(J2=mpq(1e-3), J4=mpq(-3e-4), radius=mpq(0.1))),
    ],
)
def test_real_files_give_their_doubles_exactly(run, force):
    assert effects_in(RUNS / run / "rebx.bin") == ([force], [], [], [])


def test_a_tilted_axis_and_parameters_that_do_nothing():
    found = effects(rebx_file(HARMONICS, [FLAT | {"Omega": (0.0, 3.0, 4.0)}, {"R_eq": 1.0, "Acentral": 1.0}]))
    assert found.forces == [ms.Oblateness(J2="1/4", radius="1/2", axis=(0, 3, 4))] and not found.unmodelled
    assert found.ignored == ["R_eq of particle 1, Acentral of particle 1, which no force uses"]
    found = effects(rebx_file(HARMONICS, [{"J4": 0.25, "R_eq": 0.5}, {}]))
    assert not found.forces and "missing or zero" in found.ignored[0]


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (rebx_file({"gr_full": {"c": 1.0}, "gr_potential": {"c": 1.0}}, [{}]), "another model of relativity"),
        (rebx_file({"tides_spin": {}}, [{}]), "force tides_spin"),
        (rebx_file({}, [{}], ["modify_mass"]), "operator modify_mass"),
        (rebx_file({"gr_potential": {"c": 1.0, "order": 2}}, [{}]), "parameter order"),
        (rebx_file({"gr_potential": {"c": 1.0}}, [{}, {"gr_source": 1}]), "gr_source on particle 1"),
        (rebx_file(HARMONICS, [FLAT, FLAT]), "J2 on particle 1"),
        (rebx_file(HARMONICS, [FLAT | {"J6": 0.1}]), "J6 on particle 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_modelled_is_named(data, named):
    assert named in effects(data).unmodelled[0]


@pytest.mark.parametrize(
    ("forces", "central", "message"),
    [
        ({"gr_potential": {}}, {}, "no speed of light"),
        ({"gr_potential": {"c": float("nan")}}, {}, "c is not a finite number"),
        (HARMONICS, FLAT | {"Omega": 1.0}, "Omega is not a finite vector"),
        (HARMONICS, FLAT | {"Omega": (0.0, 0.0, 0.0)}, "no direction"),
    ],
)
def test_parameters_that_state_no_force_are_refused(forces, central, message):
    with pytest.raises(ms.InputError, match=f"rebx.bin: .*{message}"):
        effects(rebx_file(forces, [central]))


def test_a_cut_or_lengthened_file_is_refused_and_a_changed_byte_never_crashes():
    real = (RUNS / "reboundx-harmonics/rebx.bin").read_bytes()
    for data in [
        *(real[:size] for size in (*range(0, len(real), 397), 64, len(real) - 16)),
        real + real[64:],
    ]:
        with pytest.raises(ms.InputError, match=r"cut short or damaged|not a REBOUNDx file"):
            effects(data)
    small, refused = rebx_file(HARMONICS, [FLAT]), 0
    for k in range(64, len(small), 3):
        try:
            effects(small[:k] + bytes([small[k] ^ 0x81]) + small[k + 1 :])
        except ms.InputError:
            refused += 1
    assert refused > len(small) / 6


@pytest.mark.parametrize(
    ("version", "early"), [("3.12.0", True), ("4.3.0", True), ("4.4.0", False), ("4.10.1", False)]
)
def test_the_version_decides_the_axis_and_whether_j4_acts_alone(version, early):
    found = effects(rebx_file(HARMONICS, [FLAT | {"Omega": (0.0, 3.0, 4.0)}], version=version))
    assert found.forces == [ms.Oblateness(J2="1/4", radius="1/2", axis=(0, 0, 1) if early else (0, 3, 4))]
    assert any("Omega" in idle for idle in found.ignored) == early
    found = effects(rebx_file(HARMONICS, [{"J4": 0.25, "R_eq": 0.5}], version=version))
    assert found.forces == ([ms.Oblateness(J2=0, J4="1/4", radius="1/2")] if early else [])


def test_a_file_without_a_version_is_refused():
    with pytest.raises(ms.InputError, match="the header has no version"):
        effects(rebx_file(HARMONICS, [FLAT], version="?"))
