"""Warnings and sound steps, against what then happens in a run."""

import math
import re
import warnings

import mpmath
import pytest

import mpsymint as ms

SUN = ms.Body("Sun", 1)
EARTH = ms.Body("Earth", "3.0035e-6", x=1, vy="0.0172021")
MOON = ms.Body("Moon", "3.694e-8", x="1.00257", vy="0.0177937")
ARENSTORF = ms.NBody(
    [
        ms.Body("Earth", "0.987722529", x="-0.012277471", vy="-0.012277471"),
        ms.Body("Moon", "0.012277471", x="0.987722529", vy="0.987722529"),
        ms.Body("probe", 0, x="0.994", vy="-1.00758510637908252240537862224"),
    ]
)


def solar(*bodies):
    return ms.NBody(bodies, units="au,day,Msun")


def doubts(system, step, coordinates="jacobi"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ms.integrate(system, "SABA4", step=step, steps=1, bits=53, coordinates=coordinates)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("coordinates", ["jacobi", "poincare", "democratic", "cartesian"])
@pytest.mark.parametrize("bodies", [(EARTH, MOON), (MOON, EARTH), (EARTH, MOON.changed(m=0))])
def test_a_moon_is_found_in_any_order_and_any_coordinates(bodies, coordinates):
    said = doubts(solar(SUN, *bodies), 30, coordinates)
    assert re.search(r"too long .* 'Moon' about 'Earth', which turns once in 2[67]\.", said)
    assert ("does not suit 'Moon'" in said) == (coordinates != "cartesian")
    shorter = re.search(r"use (\S+) or less", said)[1]
    assert "too long" not in doubts(solar(SUN, *bodies), shorter, coordinates)


def test_the_order_that_the_warning_advises_is_quiet_and_better():
    def miss(system):
        run = ms.integrate(system, "SABA4", step=5, steps=12, bits=53)
        return math.dist(run.final["Moon"][:3], true["Moon"][:3])

    true = ms.true_flow(solar(SUN, EARTH, MOON), until=60, digits=12).final
    with pytest.warns(ms.MpsymintWarning, match="list 'Earth' first, then its moons, then 'Sun'"):
        usual = miss(solar(SUN, EARTH, MOON))
    assert miss(solar(EARTH, MOON, SUN)) < usual / 100


def test_a_far_binary_and_a_moon_of_a_moon_set_the_step():
    pair = ms.Body("A", "1e-9", a=40), ms.Body("B", "1e-9", P=6, primary="A")
    assert "'B' about 'A', which turns once in 6.00" in doubts(solar(SUN, EARTH, *pair), 10)
    orbiter = ms.Body("orbiter", 0, P="0.1", primary="Moon")
    assert "'orbiter' about 'Moon', which turns once in 0.100" in doubts(solar(SUN, EARTH, MOON, orbiter), 1)


def test_a_passage_under_way_counts_though_it_is_unbound():
    said = doubts(ARENSTORF, "0.01")
    assert "'probe', which is passing close to 'Moon'" in said and "too long" in said


def test_planets_out_of_order_do_not_suit_jacobi_coordinates():
    system = solar(SUN, ms.Body("giant", "0.01", x=50, vy="0.0024"), EARTH)
    assert "from the inside out" in doubts(system, 10)
    assert doubts(system, 10, "democratic") == ""


@pytest.mark.parametrize(
    "system",
    [
        solar(SUN, EARTH, MOON),
        solar(EARTH, MOON, SUN),
        solar(SUN, ms.Body("giant", "0.001", a=5), ms.Body("comet", 0, q=1, e="0.95", f=-1, inc=2)),
        ms.NBody([ms.Body("A", 1), ms.Body("B", 1, a=1, e="0.6"), ms.Body("planet", "1e-5", a=6)]),
        ms.load_system("sun-jupiter-saturn"),
        ARENSTORF,
    ],
)
def test_a_sound_step_draws_no_warning_and_follows_the_true_flow(system):
    advice = system.advice()
    step = advice.sound_step()
    run = ms.integrate(system, "SABA4", step=step, steps=100, bits=53, coordinates=advice.coordinates())
    true = ms.true_flow(system, until=100 * step, digits=12).final
    for orbit in advice.hierarchy.orbits:
        body, host = system.names[orbit.body], system.names[orbit.host]
        size = math.dist(true[body][:3], true[host][:3])
        assert math.dist(run.final[body][:3], true[body][:3]) < size / 1000


@pytest.mark.parametrize(("eps", "q0", "p0"), [("0.25", 2, "0.1"), ("-1", 1, 0), ("0.5", 1, 3), (0, 0, 2)])
def test_the_pendulum_is_back_after_its_period(eps, q0, p0):
    pendulum = ms.Pendulum(eps, q0, p0)
    q, p = ms.true_flow(pendulum, until=pendulum.period(), digits=25).final
    assert abs(mpmath.sin((q - q0) / 2)) + abs(p - mpmath.mpf(p0)) < 1e-22
