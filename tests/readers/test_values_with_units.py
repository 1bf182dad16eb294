"""Numbers with units in the options of `load_system`, and in .toml files."""

from fractions import Fraction
from pathlib import Path

import pytest

import mpsymint as ms
from tests.support import peers
from tests.support.helpers import system_from_text

AU, DAY = 149_597_870_700, 86_400
OTHER_G = "6.67e-11 m^3/kg/s^2"
# A solar mass is DE440's GM over CODATA's G, so another G scales that GM.
OTHER_GM_SUN = Fraction("2.9591220828411956e-4") * Fraction("6.67") / Fraction("6.6743")
BARE = "name,m,a\nSun,1\nb,0.001,2\n"
PLANET = "name,m (Mjup),a (au)\nb,1,2\n"


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (BARE, "au,day,Msun"),
        (f"# units = au,day,Msun\n{BARE}", None),
        (f"# G = 2.959e-4\n{BARE}", None),
        (f"# G = 39.48\n{BARE}", "au,day,Msun"),
        (f"# units = km,s,Msun\nname,m,a\nSun,1\nb,0.001,{2 * AU}e-3\n", "au,day,Msun"),
        ("name,m (Msun),a (au)\nSun,1\nb,0.001,2\n", None),
    ],
)
def test_the_unit_of_G_does_not_become_that_of_the_table(text, units):
    system = system_from_text(text, G=OTHER_G, units=units)
    assert (system.G, str(system.units)) == (OTHER_GM_SUN, "au,day,Msun")
    assert (system.bodies[0].m, system.bodies[1].orbit["a"]) == (1, 2)


def test_a_G_with_a_unit_for_built_in_systems_and_toml_files():
    Path("forces.toml").write_text('bodies = "sun-jupiter-saturn"\n[relativity]\n')
    for source in ("sun-jupiter-saturn", "forces.toml"):
        assert ms.load_system(source, G=OTHER_G).G == OTHER_GM_SUN
        in_years = ms.load_system(source, G=OTHER_G, units="au,yr,Msun")
        assert OTHER_GM_SUN * Fraction("365.25") ** 2 == in_years.G
    assert ms.load_system("solar-system", G=OTHER_G).gm == ms.load_system("solar-system").gm


def test_a_G_with_a_unit_for_rebound(planets):
    simulation = peers.simulation(planets, 100)
    assert ms.load_system(simulation, G=OTHER_G).G == OTHER_GM_SUN
    simulation.G = 1
    with pytest.raises(ms.InputError, match="units are not known"):
        ms.load_system(simulation, G=OTHER_G)


def test_astropy_quantities_mean_what_their_text_does():
    u, constants = pytest.importorskip("astropy.units"), pytest.importorskip("astropy.constants")
    system = system_from_text(PLANET, star=0.9 * u.M_sun, G=constants.G, units=(u.m, u.s, u.M_sun))
    assert system.bodies[0].m == Fraction("0.9") and system.bodies[1].orbit["a"] == 2 * AU
    assert Fraction("2.9591220828411956e-4") * AU**3 / DAY**2 == system.G
    assert system_from_text(PLANET, star=900 * u.M_jup).gm == system_from_text(PLANET, star="900 Mjup").gm


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BARE, {"G": OTHER_G}, "system.csv: G is .* units are not known"),
        (
            BARE,
            {"G": "1 km", "units": "au,day,Msun"},
            "G is a gravitational constant, but '1 km' is a length",
        ),
        (BARE, {"G": "0 m^3/kg/s^2", "units": "au,day,Msun"}, "G must be positive"),
        (PLANET, {"star": "1 au"}, "the star's mass is a mass, but '1 au' is a length"),
        (PLANET, {"star": "1 stone"}, "unknown unit 'stone'"),
    ],
)
def test_a_unit_that_cannot_be_used_is_refused(text, options, message):
    with pytest.raises(ms.InputError, match=message):
        system_from_text(text, **options)


def test_forces_in_a_toml_file_may_carry_units():
    Path("forces.toml").write_text(
        'bodies = "solar-system"\n[relativity]\nc = "3e5 km/s"\n[oblateness]\nJ2 = 2e-7\n'
        'radius = "696000 km"\n[potential]\nphi = "k*sin(w*t)/r"\n[parameters]\nk = "1 km^3/s^2"\n'
        'w = "1 rad/h"\n'
    )
    relativity, oblateness, potential = ms.load_system("forces.toml").forces
    assert (relativity.c, oblateness.radius) == (Fraction(3 * 10**8 * DAY, AU), Fraction(696 * 10**6, AU))
    assert potential.parameters == {"k": Fraction(10**9 * DAY**2, AU**3), "w": 24}
