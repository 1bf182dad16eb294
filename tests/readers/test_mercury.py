"""MERCURY's input files, read as a system."""

import pytest
from gmpy2 import mpq

from mpsymint.errors import InputError, MpsymintWarning
from mpsymint.systems.nbody.forces.oblateness import Oblateness
from tests.support.programs import (
    BIG_CARTESIAN,
    BIG_ELEMENTS,
    MERCURY,
    MERCURY_PARAM,
    SMALL,
    distance_from_first_output,
    edited,
    read,
)


@pytest.mark.parametrize("name", [None, *MERCURY])
def test_elements_start_where_mercury_started(name):
    system = read(MERCURY, name)
    assert system.names == ("Sun", "INNER", "OUTER", "COMET")
    assert system.gm[:2] == [mpq("2.959122082855911e-4") * m for m in (1, mpq("9.5e-4"))]
    assert distance_from_first_output(system, "mercury-elements") < 1e-14


def test_states_start_where_mercury_started():
    system = read({"big.in": BIG_CARTESIAN, "param.in": MERCURY_PARAM})
    assert distance_from_first_output(system, "mercury-cartesian") < 1e-14
    assert any("densities" in note for note in system.reading.ignored)


def test_the_time_of_pericentre_counts_from_the_epoch():
    files = edited(MERCURY, "big.in", "epoch = 0.0", "epoch = 2451000.5")
    files = edited(files, "param.in", "start = 0.0", "start = 2451000.5")
    files["small.in"] = SMALL.replace("ep=0.0", "Ep=2451000.5").replace("-150.0", "2450850.5")
    assert read(files).initial(100) == read(MERCURY).initial(100)
    assert (read(files).epoch, read(MERCURY).epoch) == (mpq("2451000.5"), None)


def test_the_central_mass_is_param_in_s_or_else_assumed_aloud():
    assert read(edited(MERCURY, "param.in", "mass = 1.0", "mass = 0.08d0")).bodies[0].m == mpq("0.08")
    with pytest.warns(MpsymintWarning, match="taken as 1 Msun"):
        assert read({"planets.txt": BIG_ELEMENTS}, "planets.txt").bodies[0].m == 1


@pytest.mark.parametrize("name", [None, "files.in", "a", "b", "c"])
def test_files_in_names_the_files(name):
    files = {"files.in": " a\n b\n c\n xv.out\n", "a": BIG_ELEMENTS, "b": SMALL, "c": MERCURY_PARAM}
    assert read(files | {"big.in": BIG_CARTESIAN}, name).describe() == read(MERCURY).describe()


def test_a_lone_small_body_may_have_a_mass():
    assert read(edited(MERCURY, "small.in", "ep=0.0", "m=1e-9")).bodies[-1].m == mpq("1e-9")


def test_a_later_start_time_is_ignored_aloud():
    with pytest.warns(MpsymintWarning, match="line 3: the start time, 10. Here t = 0 is the bodies' epoch"):
        system = read(edited(MERCURY, "param.in", "start = 0.0", "start = 10"))
    assert system.initial(64) == read(MERCURY).initial(64)


def test_the_harmonics_refer_to_the_central_radius():
    files = edited(edited(MERCURY, "param.in", "J2 = 0", "J2 = 2d-7"), "param.in", "J6 = 0", "J6 = -1d-9")
    assert read(files).forces == (Oblateness(J2="2e-7", J6="-1e-9", radius="0.005"),)
    assert not read(MERCURY).forces


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("param.in", "0.005\n central mass = 1.0\n J2 = 0", "0\n mass = 1\n J2 = 1d-7", "line 18: .*radius"),
        ("param.in", "own force = no", "own force = yes", "user-defined force"),
        ("param.in", " spare\n", " tides = yes\n", "modified MERCURY"),
        ("param.in", " spare\n", "", "25 settings"),
        ("param.in", "mvs", "close", "algorithm 'close'"),
        ("param.in", "relativity = no", "relativity = 1", "yes or no"),
        ("big.in", ")O+_06", "a title\n)O+_06", "line 1: the style should be"),
        ("small.in", "ep=0.0", "ep=5", "line 3: .*own epoch"),
        ("small.in", "ep=0.0", "A2=1d-9", "non-gravitational term a2"),
        ("small.in", "ep=0.0", "b=0.1", "non-gravitational term b"),
        ("small.in", " COMET ep=0.0", " ROCK\n 3 0 0 0 0 0 0 0 0\n COMET m=1e-9", "do not attract"),
        ("small.in", "2.1 0.3", "2.1 1.0", "parabola"),
        ("small.in", "2.1 0.3", "0.1 3.0", "hyperbola"),
        ("small.in", "Cometary", "Keplerian", "style"),
        ("small.in", " 0. 0. 0.", "", "ends before"),
        ("big.in", " OUTER", "\n OUTER", "line 6: .*blank line"),
        ("big.in", " 20.0 0. 0. 0.", " 20.0", "line 6: .*'OUTER'"),
        ("big.in", "5.2 0.048", "5,2 0,048", "left over"),
        ("big.in", "9.55, 0.054", "9.55,, 0.054", "left out"),
        ("big.in", "9.5d-4", "1/1047", "decimal number"),
        ("big.in", "INNER", "INNER ONE", "'ONE' is not a keyword"),
        ("big.in", " epoch = 0.0\n", "", "epoch should follow"),
        ("big.in", "OUTER", "INNER", "two bodies"),
    ],
)
def test_refusals(name, old, new, message):
    with pytest.raises(InputError, match=message):
        read(edited(MERCURY, name, old, new))
