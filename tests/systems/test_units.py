import pytest
import rebound

import mpsymint as ms

BODIES = [ms.Body("star", 1), ms.Body("planet", 0, a=1)]


@pytest.mark.parametrize(
    ("ours", "theirs", "tolerance"),
    [
        ("au,day,Msun", ("au", "day", "msun"), 1e-10),
        ("yr, AU, M_sun", ("au", "jyr", "msun"), 1e-10),
        ("km s Mearth", ("km", "s", "mearth"), 1e-6),
        ("au,day,Mjup", ("au", "day", "mjupiter"), 1e-6),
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
