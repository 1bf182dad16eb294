import math
from fractions import Fraction

import pytest
import rebound

import mpsymint as ms
from mpsymint.units.unit_text import parse_unit

BODIES = [ms.Body("star", 1), ms.Body("planet", 0, a=1)]


@pytest.mark.parametrize(
    ("ours", "theirs", "tolerance"),
    [
        ("au,day,Msun", ("au", "day", "msun"), 1e-10),
        ("yr, AU, M_sun", ("au", "jyr", "msun"), 1e-10),
        ("km s Mearth", ("km", "s", "mearth"), 1e-6),
        ("au,day,Mjup", ("au", "day", "mjupiter"), 1e-6),
        ("pc,Myr,Msun", ("pc", "myr", "msun"), 1e-8),
        ("SI", ("m", "s", "kg"), 1e-4),  # G in kilograms is known no better
    ],
)
def test_units_set_the_g_that_rebound_has(ours, theirs, tolerance):
    sim = rebound.Simulation()
    sim.units = theirs
    assert float(ms.NBody(BODIES, units=ours).G) / sim.G == pytest.approx(1, abs=tolerance)


@pytest.mark.parametrize("units", ["au,day", "au,km,Msun", "au,day,stone", "au,day,yr,Msun", 5])
def test_units_must_be_a_length_a_time_and_a_mass(units):
    with pytest.raises(ms.InputError, match="like au,day,Msun"):
        ms.NBody(BODIES, units=units)


@pytest.mark.parametrize(
    ("text", "size", "dimension"),
    [
        ("pc", 648000 / math.pi * 149597870700, (1, 0, 0)),
        ("kpc / Gyr", 648000 / math.pi * 149597870700 / 31557600e6, (1, -1, 0)),
        ("solRad", 6.957e8, (1, 0, 0)),
        (r"$R_{\odot}$", 6.957e8, (1, 0, 0)),
        ("jupiterRad", 7.1492e7, (1, 0, 0)),
        ("R_earth", 6.3781e6, (1, 0, 0)),
        ("kyr", 3.15576e10, (0, 1, 0)),
        ("jupiterMass", 1.2668653e17 / 6.6743e-11, (0, 0, 1)),
        ("10-3geoMass", 3.986004e11 / 6.6743e-11, (0, 0, 1)),
        ("km / s", 1e3, (1, -1, 0)),
        ("km.s-1", 1e3, (1, -1, 0)),
        ("km3/s2", 1e9, (3, -2, 0)),
        ("m3 / (kg s2)", 1, (3, -2, -1)),
        ("10+3m", 1e3, (1, 0, 0)),
        ("1e+24 kg", 1e24, (0, 0, 1)),
    ],
)
def test_units_as_astropy_and_cds_spell_them(text, size, dimension):
    unit = parse_unit(text)
    assert (float(unit.size), unit.dimension) == (pytest.approx(size, rel=1e-15), dimension)


def test_a_force_reads_units_as_a_table_does():
    def pair(c):
        return ms.NBody(BODIES, units="km,s,Msun", forces=[ms.Relativity(c=c)])

    assert pair("3e5 km.s-1").forces == pair("3d8 m / s").forces == pair(Fraction(300000)).forces
    with pytest.raises(ms.InputError, match="unknown unit 'deg km/s'"):
        pair("3 deg km/s")
