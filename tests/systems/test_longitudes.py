"""The longitudes and the period among the elements, and the ecliptic axes of the built-in solar systems."""

import copy
import json
import math
import pickle
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

import mpsymint as ms
from mpsymint.arithmetic.exact import to_exact
from mpsymint.proof.elements import proved_elements

DIGITS = 12
RUNS = {
    "fixed": lambda system: ms.integrate(system, "SABA1", step="1/8", steps=1, digits=60),
    "checked": lambda system: ms.true_flow(system, until="1/8", digits=DIGITS, prove=False, workers=1),
    "proved": lambda system: ms.true_flow(system, until="1/8", digits=DIGITS, prove=True, workers=1),
}


def pair(**orbit):
    return ms.NBody([ms.Body("star", "0.999"), ms.Body("b", "0.001", **orbit)], angles="degrees")


def others(system, state):
    found = ms.orbital_elements(system, state, angles="degrees")["b"]
    return found.pomega, found.lambda_, found.P


def assert_digits(found, right, most=DIGITS):
    """Each printed digit is right, up to `most` of them."""
    for x, y in zip(found, right, strict=True):
        if y == math.inf:
            assert str(x) == "inf"
        else:
            assert mp.nstr(mp.mpf(str(x)), min(x.digits, most)) == mp.nstr(mp.mpf(y), min(x.digits, most))


@pytest.mark.parametrize("kind", RUNS)
@pytest.mark.parametrize(
    "e, inc, pomega, lambda_",
    [
        ("0.3", "20", 170, -100),
        ("0.3", "140", 170, -100),
        ("0.3", "90", 170, -100),
        ("0.3", "90.000000000000000001", 170, -100),
        ("0.3", "180", 180, 50),
        ("0.3", "1e-20", 10, 50),
        ("0", "0", 0, 50),
        ("0", "140", 70, 50),
        ("2", "140", 170, -1000),
        ("2", "20", 180, 1000),
    ],
)
def test_longitudes_come_back_as_they_were_given(kind, e, inc, pomega, lambda_):
    with mp.workdps(70):
        a, sense = 4 if float(e) < 1 else -4, -1 if mp.mpf(inc) > 90 else 1
        system = pair(a=a, e=e, inc=inc, Omega=70, pomega=pomega, lambda_=lambda_)
        found = others(system, RUNS[kind](system).final)
        right = pomega, lambda_ + sense * 180 / mp.pi / 64, 16 * mp.pi if a > 0 else math.inf
        if kind == "fixed" and pomega == 180 and found[0] < 0:  # round-off chooses the side of the cut
            right = -180, right[1] - 360 * (a < 0), right[2]
        if kind == "fixed" and e == "0":  # the round-off of a step is an eccentricity
            found, right = found[1:], right[1:]
        assert_digits(found, right)
        assert all(x.digits >= DIGITS for x in found if x and x != math.inf)


@pytest.mark.parametrize("e", ["1e-4", "1e-7", "1e-11", "1e-13"])
def test_the_mean_longitude_of_a_rounded_state_keeps_its_digits_near_a_circle(e):
    system = pair(a=4, e=e, inc="1e-6", Omega=70, pomega=10, lambda_=50)
    ms.save_trajectory(RUNS["checked"](system), "run.csv")
    found = others(system, ms.load_trajectory("run.csv").final)[1:]
    with mp.workdps(30):
        assert_digits(found, [50 + 180 / mp.pi / 64, 16 * mp.pi])
    assert min(x.digits for x in found) >= DIGITS - 5


def test_a_proved_mean_longitude_has_more_digits_than_the_angles_in_its_sum():
    system = pair(a=4, e="1e-9", inc="1e-7", Omega=70, pomega=10, lambda_=50)
    [orbit] = system.orbits(system.initial(200), "jacobi")
    found = proved_elements([to_exact(mp.mpf("1e-20"))] * 12, 200, orbit, 15, True)
    assert_digits([found.pomega, found.lambda_], [10, 50], 15)
    assert found.lambda_.digits == 15 and found.M.digits < 10


def test_no_longitude_is_proved_if_the_sense_of_the_orbit_is_open():
    system = pair(a=4, e="0.3", inc=90, Omega=70, omega=10, M=50)
    [orbit] = system.orbits(system.initial(200), "jacobi")
    found = proved_elements([to_exact(mp.mpf("1e-10"))] * 12, 200, orbit, 15, True)
    assert found.omega == 10 and math.isnan(found.pomega) and math.isnan(found.lambda_)


def test_elements_are_still_a_tuple_of_six():
    run = RUNS["checked"](pair(a=4, e="0.5", pomega=10, lambda_=50))
    found = ms.orbital_elements(run.system, run[0], angles="degrees")["b"]
    assert found == (4, 0.5, 0, 0, 10, 40) and ms.Body("b", 0, **found._asdict()).by_elements
    for again in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert (again, again.pomega, again.lambda_) == (found, 10, 50)
    assert found._replace(M=0).lambda_ is None
    series, frame = run.elements("b", angles="degrees"), run.to_pandas(elements="jacobi", angles="degrees")
    assert len(series) == 6 and series.pomega.tolist() == [10, 10]
    assert frame[["pomega", "lambda", "P"]].iloc[1].tolist() == pytest.approx([10, 50, 16 * math.pi])


def test_the_commands_give_the_longitudes_and_an_infinite_period(cli):
    Path("s.csv").write_text(
        "# G = 1\n# angles = degrees\nname,m,a,e,pomega,lambda\nstar,1\nb,0,-1,2,10,50\n"
    )
    line = "truth s.csv --until 0 --digits 4 --elements jacobi --angles degrees"
    assert cli(f"{line} --elements-output e.csv").out.split()[-6:] == [
        "pomega",
        "10.00",
        "lambda",
        "50.00",
        "P",
        "inf",
    ]
    assert Path("e.csv").read_text().endswith(",10.00,50.00,inf\n")
    found = json.loads(cli(f"{line} --json").out)["elements"]["bodies"]["b"]
    assert (found["pomega"], found["lambda"], found["P"]) == ("10.00", "50.00", "inf")


@pytest.mark.parametrize("name", ["solar-system", "outer-solar-system", "sun-jupiter-saturn"])
def test_ecliptic_axes_are_turned_by_the_obliquity(name):
    equatorial, ecliptic = ms.load_system(name), ms.load_system(f"{name}-ecliptic")
    assert (ecliptic.epoch, ecliptic.G, ecliptic.gm) == (equatorial.epoch, equatorial.G, equatorial.gm)
    old, new = (ms.integrate(x, "SABA1", step=1, steps=0, digits=110).final for x in (equatorial, ecliptic))
    with mp.workdps(110):
        turn = mp.expj(-mp.radians(mp.mpf("84381.448") / 3600))
        old_list, new_list = list(old), list(new)
        assert old_list[::3] == pytest.approx(new_list[::3], abs=1e-100, rel=0)
        for k in range(1, len(old_list), 3):
            assert abs(mp.mpc(*old_list[k : k + 2]) * turn - mp.mpc(*new_list[k : k + 2])) < 1e-100
    jupiter = ms.orbital_elements(ecliptic, new, elements="heliocentric", angles="degrees")["Jupiter"]
    # These are the mean elements of Standish and Williams.
    assert (float(jupiter.inc), float(jupiter.Omega)) == pytest.approx((1.3044, 100.474), rel=1e-3)


def test_a_run_on_ecliptic_axes_resumes_and_verifies(cli):
    line = "run sun-jupiter-saturn-ecliptic --scheme SABA2 --step 100 --every 1 --digits 20"
    assert "ecliptic of J2000" in cli("system sun-jupiter-saturn-ecliptic").out
    cli(f"{line} --steps 4 -o whole.csv")
    cli(f"{line} --steps 2 -o part.csv")
    assert cli("resume part.csv --steps 4").status == cli("verify part.csv").status == 0
    assert Path("part.csv").read_bytes() == Path("whole.csv").read_bytes()


@pytest.mark.long
def test_the_planets_turn_mercurys_perihelion_by_531_arcseconds_a_century():
    system = ms.load_system("solar-system-ecliptic")
    run = ms.integrate(system, "SABA2", step="0.01 yr", until="100 yr", every="1 yr", bits=53)
    orbit = run.elements("Mercury", angles="degrees")
    pomega, node = (
        3600 * 100 * np.polyfit(np.arange(101), x.astype(float), 1)[0] for x in (orbit.pomega, orbit.Omega)
    )
    # The secular rate of ϖ is 571.9″ with relativity's 43″ (Simon et al. 1994).
    assert pomega == pytest.approx(571.9 - 43, abs=2)
    # The usual figure is measured in the orbit's own plane, so it lacks a part of the node's motion.
    assert pomega - (1 - np.cos(np.radians(float(orbit.inc[0])))) * node == pytest.approx(531, abs=0.5)
