"""Cases in which two runs could agree and be wrong, or break down."""

import random
import re
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

import mpsymint as ms
from tests.support import awkward
from tests.support.helpers import DATA, mpf
from tests.truth.test_true_flow import assert_every_digit


@pytest.mark.filterwarnings("ignore::mpsymint.MpsymintWarning")
@pytest.mark.parametrize("family", awkward.BY_FORMULA, ids=lambda family: family.__name__)
@pytest.mark.parametrize("digits", [1, 9])
def test_awkward_families(family, digits):
    case = family(random.Random(digits))
    assert not awkward.wrong_digits(case.call(digits=digits).final, case.right())


@pytest.mark.long
def test_a_far_barrier_is_not_leapt():
    flows = [
        lambda state, t, ctx: (state[0] + t * state[1], state[1]),
        lambda state, t, ctx: (state[0], state[1] + 2 * t * state[0] * ctx.exp(-(state[0] ** 2))),
    ]
    q, p = ms.true_flow(ms.Splitting({"q": -1000, "p": 1}, flows), until=2000, digits=12, workers=1).final
    assert (str(q), str(p)) == ("-1000.27815289", "-1.00000000000")


@pytest.mark.parametrize(("method", "place"), [("extrapolation", 0), ("taylor", 0), ("taylor", 1)])
@pytest.mark.long
def test_a_grazing_flyby_of_a_tiny_rock_deflects(method, place):
    probe = ms.Body("probe", 0, x="-0.9", y=place + Fraction(1, 10**26), vx=1)
    system = ms.NBody([ms.Body("rock", "1e-30", y=place), probe])
    assert str(ms.true_flow(system, until=2, digits=5, method=method).final["probe"][4]) == "-0.00020000"


def test_a_huge_angle_gets_its_guard_digits():
    run = {"system": ms.Pendulum("0.00002", "1.00312e30"), "scheme": "SABA2", "step": 1, "steps": 9}
    assert_every_digit(ms.exact_map(**run, digits=5).final, ms.integrate(**run, digits=100).final)


def test_a_far_barycentre_raises_the_precision_and_keeps_the_invariants():
    def run(x):
        planets = [ms.Body("b", "0.001", a=1, e="0.1"), ms.Body("c", "0.001", a=2, M=1)]
        return ms.exact_map(
            ms.NBody([ms.Body("a", 1, x=x), *planets]), "SABA2", step="0.1", steps=9, digits=5
        )

    near, far = run(0), run("1e26")
    assert far.final.velocities == near.final.velocities
    assert str(far.energy_error) == str(near.energy_error)
    assert far.invariant("energy") == near.invariant("energy")


def test_a_breakdown_raises_the_precision():
    """The kick divides by a difference that is zero below 45 digits."""
    flows = [
        lambda state, t, ctx: (state[0] + t * state[1], state[1]),
        lambda state, t, ctx: (state[0], state[1] + t * ctx.number("1e-35") / (1 + ctx.number("1e-35") - 1)),
    ]
    final = ms.exact_map(ms.Splitting({"q": 0, "p": 0}, flows), "SABA1", step=1, steps=4, digits=3).final
    assert list(final) == [8, 4]


def test_a_breakdown_at_every_precision_stops_the_run():
    meeting = ms.NBody([ms.Body("a", 1), ms.Body("b", 0, x=1, vx=-2)])
    with pytest.raises(ms.NotReached, match="more precision does not help"):
        ms.exact_map(meeting, "SABA1", step=1, steps=2, digits=5, coordinates="cartesian")


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize("angles", ["radians", "degrees"])
def test_elements_have_only_right_digits(planets, saved, angles):
    run, tight = (ms.true_flow(planets, until=1000, digits=digits) for digits in (7, 30))
    if saved:
        ms.save_trajectory(run, "run.csv")
        run = ms.load_trajectory("run.csv")
    found, right = (ms.orbital_elements(planets, x.final, angles=angles) for x in (run, tight))
    for name in found:
        assert_every_digit(found[name], right[name])
        assert saved or {x.digits for x in found[name]} == {7}


@pytest.mark.parametrize("small", ["1e-4", "1e-9", "1e-12"])
def test_elements_near_a_circle_and_a_plane(small):
    orbit = {"a": 1, "e": small, "inc": small, "Omega": 1, "omega": 2, "M": "0.25"}
    system = ms.NBody([ms.Body("star", 1), ms.Body("dust", 0, **orbit)])
    found = ms.orbital_elements(system, ms.true_flow(system, until=1, digits=6).final)["dust"]
    assert all(found)
    assert_every_digit(found, map(mpf, (orbit | {"M": "1.25"}).values()))


@pytest.mark.parametrize("inc", ["0", "180deg"])
def test_a_flat_circle_has_the_conventional_angles(inc):
    system = ms.NBody([ms.Body("star", 1), ms.Body("dust", 0, a=1, inc=inc)])
    found = ms.orbital_elements(system, ms.true_flow(system, until=1, digits=6).final)["dust"]
    assert (found.e, found.Omega, found.omega, str(found.M)) == (0, 0, 0, "1.00000")
    assert abs(found.inc - (0 if inc == "0" else mpmath.pi)) < 1e-15


def test_a_parabola_has_no_checked_axis():
    system = ms.NBody([ms.Body("star", 1), ms.Body("comet", 0, q=1, e=1)])
    with pytest.raises(ms.ComputationError, match="state vector"):
        ms.orbital_elements(system, ms.true_flow(system, until=1, digits=6).final)


def test_the_commands_print_checked_elements_and_errors(cli):
    out = cli("truth sun-jupiter-saturn --until 1000 --digits 6 --elements jacobi --no-prove").out
    assert "0.0484570" in out and re.search(r"energy error +under 1e-[12]\d", out)
    run = "run sun-jupiter-saturn --scheme SABAC4 --step 100 --steps 10 --every 1 --digits"
    errors = [re.search("energy error.*", cli(f"{run} {more}").out)[0] for more in ("9 --settle", "50")]
    assert errors[0] == errors[1]


def test_either_rounding_of_an_exact_tie_verifies(cli):
    """The first release wrote this file, with 0.7 for the star's x = 0.65."""
    text = (DATA / "version1" / "ties.csv").read_text()
    assert cli("verify", DATA / "version1" / "ties.csv").status == 0
    Path("ties.csv").write_text(text.replace("2,star,7e-01", "2,star,8e-01"))
    assert "8e-01 should be" in cli("verify ties.csv").out
