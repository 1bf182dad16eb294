"""Tables in the forms in which fits are published, and tables that must be refused for their true cause."""

import math
from fractions import Fraction

import pytest

import mpsymint as ms
from mpsymint.systems.nbody.event_dates import assumed_element
from tests.support.helpers import system_from_text

pytestmark = pytest.mark.filterwarnings("ignore:.*(ignoring|massless|No mass):mpsymint.MpsymintWarning")
UNITS = "# units = au,day,Msun\n# angles = degrees\n"
STAR = f"{UNITS}# star = 0.09 Msun\n"
# KOI-142, from the example of Deck et al. (2014).
KOI_142 = """name,m,P,e,inc,Omega,omega,M
star,0.95573417954
b,0.00002878248,10.917340278625494,0.056159310042858110,90.921164935951211,0,180.94838714599581,-87.093652691581923
c,0.00061895914,22.266898036209028,0.056691301931178648,87.598285693573246,0.46220554014026838,1.6437004273382669,-19.584857031843157
"""
ROCK = f"{UNITS}# star = 1 Msun\n# epoch = 2460600.5\nname,a,e,i,node,peri,{{}},tp\n"
ROCK += "Rock,1.078,0.827,22.8,87.95,31.43,160.86,2460417.82\n"
EU = "name,planet_status,mass,orbital_period,semi_major_axis,eccentricity,k,star_name,star_mass\n"
EU += "One b,Confirmed,0.5,3.5,0.0451,0.1,67,One,1.0\n"


def transits(system, until, body="b"):
    return [
        state.t
        for state in ms.true_flow(system, until=until, transits=body, digits=15, workers=1)
        if state.is_event
    ]


@pytest.mark.parametrize("line", ["= wisdom-holman", ": Wisdom–Holman", "= Wisdom & Holman (1991)"])
def test_wisdom_holman_elements_have_rebounds_jacobi_masses(line):
    rebound = pytest.importorskip("rebound")
    system = system_from_text(f"{UNITS}# elements {line}\n{KOI_142}")
    simulation = rebound.Simulation()
    simulation.G = float(system.G)
    simulation.add(m=float(system.bodies[0].m))
    for body in system.bodies[1:]:
        orbit = {k: float(x) if k in "Pe" else math.radians(x) for k, x in body.orbit.items()}
        simulation.add(m=float(body.m), jacobi_masses=True, **orbit)
    theirs = [x for p in simulation.particles for x in (*p.xyz, *p.vxyz)]
    assert list(map(float, system.initial(64))) == pytest.approx(theirs, abs=1e-14)


def test_wisdom_holman_elements_come_back_from_a_saved_run():
    bodies = [ms.Body("star", 2), ms.Body("b", 1, a=1), ms.Body("c", 3, a=9, e="0.5")]
    system = ms.NBody(bodies, elements="wisdom-holman")
    ms.save_trajectory(
        ms.integrate(system, "SABA1", step="0.01", steps=1, bits=99, coordinates="cartesian"), "run.csv"
    )
    run = ms.load_trajectory("run.csv")
    assert run.system.initial(99) == system.initial(99)
    assert run.system.orbits(system.initial(64), "wisdom-holman")[1].mu == 4
    assert run.elements("c", elements="wisdom-holman").a[0] == pytest.approx(9, rel=1e-15)


@pytest.mark.long
def test_the_last_transit_of_koi_142():
    system = system_from_text(f"{UNITS}# elements = wisdom-holman\n{KOI_142}")
    assert float(transits(system, 2745, "c")[-1]) == pytest.approx(2744.341447, abs=1e-6)


@pytest.mark.parametrize("heading", ["T0", "Tc", "tconj", "Tmid", "t_0 (BJD)", "Transit time [d]"])
def test_a_time_of_transit_fixes_the_phase(heading):
    table = f"{STAR}# epoch = 7257\nname,m,P,{heading},e,inc,omega\nb,0,1.510826,7257.55044,0.0034,90,135\n"
    assert transits(system_from_text(table), 1) == [Fraction("0.55044")]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("a,e,inc,Omega,pomega", "0.02,0.6,80,30,200"),
        ("q,e,inc,Omega,pomega", "0.01,0.6,100,30,10"),
        ("n,ecosw,esinw,inc (rad)", "100,0.3,-0.4,1.4"),
    ],
)
def test_a_transit_is_met_with_any_form_of_the_elements(headings, cells):
    system = system_from_text(f"{STAR}name,m,Tmid,{headings}\nb,0.01,0.25,{cells}\n")
    assert transits(system, "0.5") == [Fraction(1, 4)]


def test_a_conjunction_is_at_ninety_degrees_from_the_node():
    system = system_from_text(f"{STAR}name,m,tconj,a,e,inc,omega\nb,0,0,1,0.6,40,20\n")
    x, y = system.initial(300)[6:8]
    assert abs(x) < 1e-85 < y


@pytest.mark.parametrize("elements", ["jacobi", "heliocentric", "wisdom-holman"])
def test_a_conjunction_uses_the_mean_motion_of_the_convention(elements):
    rows = "name,m,a,tconj\nstar,2\nb,1,1,0\nc,1,4,3\n"
    system = system_from_text(f"# G = 1\n# elements = {elements}\n{rows}")
    mu = {"jacobi": 4, "heliocentric": 3, "wisdom-holman": 8 / 3}[elements]
    assert float(system.bodies[2].orbit["T"]) == pytest.approx(
        3 - math.pi / 2 * math.sqrt(64 / mu), rel=1e-14
    )


def test_a_blank_time_of_transit_is_not_reported_as_zero():
    system = system_from_text(f"{STAR}name,m,P,T0,inc\nb,0,1,0.5,90\nc,0,2,,90\n")
    assert "Line 6: Tmid of 'c' has no value, so it starts at pericentre." in system.reading.assumed
    assert assumed_element(system, "transits", "c") == "phase"
    assert assumed_element(system, "transits", "b") is None


def test_a_mean_anomaly_that_is_named_clearly_leaves_the_body_massless():
    rock = system_from_text(ROCK.format("MA")).bodies[1]
    assert (rock.m, rock.orbit["M"]) == (0, Fraction("160.86"))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (ROCK.format("M"), "'M' may be the mass or the mean anomaly"),
        ("name,a,M,star mass\nb,1,20,1\n", "'M' may be the mass or the mean anomaly"),
        (f"{STAR}name,m,P,T0\nb,0,2,1\n", "line 5: .*give inc"),
        (f"{STAR}name,m,q,e,inc,T0\nb,0,2,1.5,90,1\n", "not bound"),
        (f"{STAR}name,m,P,inc,Tc\nb,0,2,90,2457000\n", "time of transit looks like a Julian date"),
        (f"{STAR}name,m,P,inc,T0_BKJD\nb,0,2,90,130\n", "'T0_BKJD' may be an element"),
        (f"{UNITS}# elements = jacobi (Wisdom-Holman)\n{KOI_142}", "leaves open"),
        ("pl_name,hostname,pl_orbper,pl_rade\nOne b,One,3.5,1.2\n", "st_mass is not given"),
        ("name;period;radius\nb;3.5;1.2\n", "line 1: no column holds m"),
        ("name mass radius\nb 3.5 1.2\n", "line 1: no column holds .*an orbit's size"),
        ("Körper,Masse,Abstand\nb,3.5,1.2\n", "line 1: no column holds .*'Abstand'"),
        (f"{STAR}name,hostname,P\nb,One,1\nc,Two,2\n", "names several stars"),
        (EU, "exoplanet.eu"),
        (UNITS + EU.replace(",", ";"), "exoplanet.eu"),
        (f"{UNITS}name,mass,orbital_period,star_mass\nb,0.5,3.5,1\n", "exoplanet.eu"),
        (
            "0.000295912208\n1.0\n0.00003\n10.0 0.05 90.0 0.0 180.0 -87.0\n0.0006\n22 0 88 0 2 -20\n",
            "TTVFast",
        ),
    ],
)
def test_a_refusal_names_the_true_cause(table, cause):
    with pytest.raises(ms.InputError, match=cause):
        system_from_text(table)


def test_a_header_with_few_known_names_is_read_if_they_suffice():
    assert system_from_text(f"{STAR}name,period,radius\nb,3.5,1.2\n").bodies[1].orbit["P"] == 3.5


def test_the_cure_for_exoplanet_eu_works():
    system = system_from_text(UNITS + EU.replace(",mass,", ",mass (Mjup),"))
    assert float(system.bodies[1].m) == pytest.approx(0.5 / 1047.57, rel=1e-5)
    with pytest.warns(ms.MpsymintWarning, match="its masses are Jupiter's"):
        system_from_text(f"{STAR}name,mass,orbital_period\nb,0.5,3.5\n")
