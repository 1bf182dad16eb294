"""The warning for plain angles that were meant as degrees."""

import pytest

import mpsymint as ms


def pair(angles=None, **orbit):
    options = {"angles": angles} if angles else {}
    return ms.NBody([ms.Body("s", 1), ms.Body("p", "1e-3", q=1, **orbit)], **options)


@pytest.mark.parametrize("orbit", [{"inc": 89, "omega": 270}, {"inc": 5}, {"Omega": "-100.5"}, {"M": 180}])
def test_degrees_get_a_warning_unless_the_unit_is_stated(orbit):
    with pytest.warns(ms.MpsymintWarning, match='angles="degrees"'):
        system = pair(**orbit)
    assert system.with_eps(1).initial(64) == pair("radians", **orbit).initial(64)
    assert pair(**{key: f"{x} deg" for key, x in orbit.items()}).initial(64) == pair(
        "degrees", **orbit
    ).initial(64)


@pytest.mark.parametrize(
    "orbit", [{"M": 1000}, {"lambda_": "123.4"}, {"inc": "4.71"}, {"pomega": 12}, {"e": 2, "M": 90}]
)
def test_legitimate_radians_get_no_warning(orbit):
    assert pair(**orbit).initial(64) == pair("radians", **orbit).initial(64)


def test_an_assigned_angle_is_checked_too():
    system = pair()
    system.bodies[1].orbit["inc"] = 89
    with pytest.warns(ms.MpsymintWarning, match="inc = 89 of 'p'"):
        system.initial(64)
    system.angles = "radians"
    system.bodies[1].orbit["inc"] = 88
    assert system.initial(64) == pair("radians", inc=88).initial(64)
