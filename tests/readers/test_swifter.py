"""The input files of Swifter and SWIFT, read as a system."""

import pytest
from gmpy2 import mpq

from mpsymint.errors import InputError, MpsymintWarning
from mpsymint.systems.nbody.forces.oblateness import Oblateness
from mpsymint.units.units import units_named
from tests.support.programs import (
    GM_JUPITER,
    GM_SATURN,
    GM_SUN,
    PARTICLE,
    SWIFT,
    SWIFTER,
    distance_from_first_output,
    edited,
    read,
)

GM = [mpq(GM_SUN), mpq(GM_JUPITER), mpq(GM_SATURN), 0]


def without_settings(files):
    return {name: text for name, text in files.items() if name != "param.in"}


@pytest.mark.parametrize("name", [None, *SWIFTER])
@pytest.mark.parametrize(("files", "last"), [(SWIFTER, "4"), (SWIFT, "tp1")], ids=["Swifter", "SWIFT"])
def test_starts_where_swifter_started(files, last, name):
    system = read(files, name)
    assert (system.names, system.gm, system.G) == (("1", "2", "3", last), GM, 1)
    assert distance_from_first_output(system, "swifter") < 1e-15


@pytest.mark.parametrize("heading", ["\n", " 0.01\n", "\n0.0004\n", " 0.01\n0.0004\n"])
def test_radii_and_hill_radii(heading):
    files = SWIFTER | {"pl.in": SWIFTER["pl.in"].replace(" 0.01\n", heading)}
    if "0.0004" in heading:
        files = edited(files, "param.in", "CHK_CLOSE no", "CHK_CLOSE yes")
    if "0.01" not in heading:
        files = edited(files, "param.in", "RHILL_PRESENT yes", "")
    assert read(files).describe() == read(SWIFTER).describe()
    with pytest.warns(MpsymintWarning, match="no param.in"):
        assert read(without_settings(files)).describe() == read(SWIFTER).describe()


def test_swift_is_known_without_its_settings():
    with pytest.warns(MpsymintWarning, match="no param.in"):
        assert read(without_settings(SWIFT), "tp.in").describe() == read(SWIFT).describe()


def test_units_name_the_numbers_and_keep_gm():
    system = read(SWIFTER, units=units_named("au,day,Msun"))
    assert system.gm == GM and abs(system.bodies[0].m - 1) < 1e-10


def test_planets_other_than_those_of_param_in_keep_their_own_layout():
    with pytest.warns(MpsymintWarning, match="planets come from"):
        system = read(SWIFTER | {"plain.in": SWIFTER["pl.in"].replace(" 0.01\n", "\n")}, "plain.in")
    assert system.describe() == read(SWIFTER).describe()


@pytest.mark.parametrize(
    ("files", "message", "bodies"),
    [
        (edited(SWIFTER, "param.in", "TP_IN tp.in\n", ""), "no TP_IN", 3),
        (edited(SWIFTER, "pl.in", "3\n", "2\n"), "line 8 and on", 3),
        (SWIFT | {"tp.in": f"2\n{PARTICLE}1 -4\n0. 0.\n{PARTICLE}0 0\n0. 0.\n"}, "tp1, marked as removed", 4),
        (edited(edited(SWIFT, "pl.in", " 0.0 0.0", " 1e-9 0.0"), "param.in", "T T", "F T"), "turns off", 4),
    ],
)
def test_what_the_program_leaves_out_is_left_out_aloud(files, message, bodies):
    with pytest.warns(MpsymintWarning, match=message):
        assert len(read(files).bodies) == bodies


@pytest.mark.parametrize(
    "files",
    [
        edited(SWIFTER, "param.in", "T0 0.0", "j2 1e-9\nJ4 -2d-12"),
        edited(SWIFT, "pl.in", " 0.0 0.0", " 1e-9 -2d-12"),
    ],
)
def test_the_harmonics_hold_the_powers_of_the_radius(files):
    assert read(files).forces == (Oblateness(J2="1e-9", J4="-2e-12", radius=1),)


@pytest.mark.parametrize(
    ("files", "name", "old", "new", "message"),
    [
        (SWIFTER, "param.in", "T0 0.0", "j2 small", "line 2: J2 should be"),
        (SWIFTER, "param.in", "T0 0.0", "EXTRA_FORCE yes", "EXTRA_FORCE"),
        (SWIFTER, "param.in", "T0 0.0", "GR yes", "'GR' is no keyword"),
        (SWIFTER, "param.in", "ASCII", "XDR8", "IN_TYPE"),
        (SWIFTER, "param.in", "tp.in", "other.in", "no file 'other.in'"),
        (SWIFTER, "param.in", "CHK_CLOSE no", "CHK_CLOSE yes", "CHK_CLOSE"),
        (SWIFTER, "pl.in", " 0.01\n", "\n", "no Hill radius"),
        (SWIFTER, "pl.in", " 0.01\n", " 0.01\n0.0004\n", "left over"),
        (SWIFTER, "pl.in", "3\n", "4\n", "ends before .* body 4 of 4"),
        (SWIFTER, "pl.in", "0.0 0.0 0.0", "0.1 0.0 0.0", "heliocentric"),
        (SWIFT, "pl.in", " 0.0 0.0", " 1e-9", "line 2: .*J2"),
        (SWIFT, "param.in", "T T", "T T T", "7 flags"),
        (SWIFT, "tp.in", "0 0 0\n0 0\n", "", "status arrays"),
        (SWIFT, "pl.in", SWIFT["pl.in"], SWIFTER["pl.in"], "one program"),
    ],
)
def test_refusals(files, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read(edited(files, name, old, new))


def test_an_empty_param_file_may_have_lost_its_harmonics():
    with pytest.warns(MpsymintWarning, match="holds no settings, so no J2"):
        assert not read({"pl.in": SWIFTER["pl.in"], "param.in": ""}).forces
