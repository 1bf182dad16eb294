"""Every spelling of an orbit, against closed forms, against REBOUND and against the others."""

import mpmath
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.exact import to_exact
from mpsymint.records.recipe import system_in

mp = mpmath.MPContext()
mp.dps = 250
MASSES = {"Sun": "1.25", "Earth": "0.03125", "it": "0.0078125"}
CONVENTIONS = [("jacobi", None), ("heliocentric", None), ("jacobi", "Earth")]


def system_with(orbit, elements="jacobi", primary=None, angles="radians"):
    bodies = [
        ms.Body("Sun", MASSES["Sun"], x="0.25", vy="0.125"),
        ms.Body("Earth", MASSES["Earth"], x=3, z="0.5", vy="0.75"),
        ms.Body("it", MASSES["it"], primary=primary, **orbit),
    ]
    return ms.NBody(bodies, 2, elements=elements, angles=angles)


def spellings(e, inc, elements="jacobi", primary=None):
    """One orbit in all its spellings, from the textbook relations between them."""
    inner = [primary] if primary else {"jacobi": ["Sun", "Earth"], "heliocentric": ["Sun"]}[elements]
    mu = 2 * sum(mp.mpf(MASSES[name]) for name in [*inner, "it"])
    common = {"e": e, "inc": inc, "Omega": "1.1"}
    e, q, Omega, omega, f = map(mp.mpf, (e, "0.4", "1.1", "-2.2", "0.9"))
    sense, D = mp.sign(mp.cos(mp.mpf(inc))), mp.tan(f / 2)
    sizes, phases = {"q": q}, {"f": f}
    if e == 1:
        phases["T"] = -mp.sqrt(2 * q**3 / mu) * (D + D**3 / 3)  # Barker's equation
    else:
        a, half = q / (1 - e), mp.sqrt(abs(1 - e) / (1 + e)) * D
        n = mp.sqrt(mu / abs(a) ** 3)
        sizes |= {"a": a, "n": n}
        if e < 1:
            sizes["P"] = 2 * mp.pi / n
            M = 2 * mp.atan(half) - e * mp.sin(2 * mp.atan(half))
        else:
            M = e * mp.sinh(2 * mp.atanh(half)) - 2 * mp.atanh(half)
        phases |= {"M": M, "T": -M / n, "lambda": Omega + sense * (omega + M)}
    pericentres = {"omega": omega, "pomega": Omega + sense * omega}
    return [
        common | dict([size, pericentre, phase])
        for size in sizes.items()
        for pericentre in pericentres.items()
        for phase in phases.items()
    ]


def state(orbit, *convention, **options):
    return system_with(orbit, *convention, **options).initial(170)[12:]


def distance(first, second):
    return max(abs(to_exact(x) - to_exact(y)) for x, y in zip(first, second)) / max(map(abs, first))


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("inc", ["0.4", "2.7"])
@pytest.mark.parametrize("e", ["0", "0.3", "0." + "9" * 40, "1", "1." + "0" * 39 + "1", "1.7"])
def test_spellings_agree_to_50_digits(e, inc, convention):
    first, *others = (state(orbit, *convention) for orbit in spellings(e, inc, *convention))
    assert max(distance(first, other) for other in others) < 1e-51


@pytest.mark.parametrize(("elements", "primary"), CONVENTIONS)
@pytest.mark.parametrize("inc", ["0.4", "2.7"])
@pytest.mark.parametrize("e", ["0", "0.3", "1.7"])
def test_spellings_agree_with_rebound(e, inc, elements, primary):
    rebound = pytest.importorskip("rebound")
    for orbit in spellings(e, inc, elements, primary):
        simulation = rebound.Simulation()
        simulation.G = 2
        for body in system_with(orbit).bodies[:2]:
            simulation.add(m=float(body.m), **{key: float(x) for key, x in body.orbit.items()})
        given = {key.replace("lambda", "l"): float(x) for key, x in orbit.items()}
        if "q" in given or "n" in given:  # REBOUND takes neither
            given.pop("q", None), given.pop("n", None)
            given["a"] = 0.4 / (1 - given["e"])
        if primary or elements == "heliocentric":
            given["primary"] = simulation.particles[1 if primary else 0]
        simulation.add(m=float(MASSES["it"]), **given)
        theirs = simulation.particles[2]
        assert distance(state(orbit, elements, primary), theirs.xyz + theirs.vxyz) < 1e-14, orbit


def test_a_parabola_is_the_limit_of_rebounds_ellipses():
    rebound = pytest.importorskip("rebound")
    simulation = rebound.Simulation()
    simulation.add(m=1)
    simulation.add(a=2.0**40, e=1 - 2.0**-40, inc=2.5, Omega=1, pomega=2, f=1.5)
    comet = ms.Body("comet", 0, q=1, e=1, inc="2.5", Omega=1, pomega=2, f="1.5")
    theirs = simulation.particles[1]
    assert distance(ms.NBody([ms.Body("Sun", 1), comet]).initial(64)[6:], theirs.xyz + theirs.vxyz) < 1e-11


def test_whole_turns_cost_no_digit():
    near = {"P": 3, "e": "0.9", "inc": "170deg", "pomega": "20deg"}
    assert distance(state(near | {"T": 1}), state(near | {"T": 1 + 3 * 10**60})) < 1e-51
    for key in ("M", "f", "lambda"):
        far = near | {key: f"{7 + 360 * 10**60}deg"}
        assert distance(state(near | {key: "7deg"}), state(far)) < 1e-51


@pytest.mark.parametrize(
    "orbit", [{"e": 1, "T": "1e60"}, {"e": 1, "f": f"179.{'9' * 40}deg"}, {"e": 2, "f": f"119.{'9' * 60}deg"}]
)
def test_far_out_on_an_open_orbit_no_digit_is_lost(orbit):
    system = system_with({"q": 1, "inc": 1} | orbit)
    assert distance(system.initial(170)[12:], system.initial(1000)[12:]) < 1e-60


def test_an_angles_own_unit_overrides_the_systems():
    mixed = state({"n": "30 deg", "inc": "0.3 rad", "M": 45}, angles="degrees")
    assert distance(mixed, state({"P": 12, "inc": "0.3", "M": "45°"})) < 1e-51


def test_a_polar_orbit_counts_as_prograde_at_every_precision():
    polar = {"a": 1, "e": "0.5", "inc": "90deg", "Omega": 1}
    for bits in range(53, 70):
        first, second = (system_with(polar | more).initial(bits) for more in ({"pomega": 3}, {"omega": 2}))
        assert distance(first, second) < 1e-20


def test_headers_and_changes_keep_every_input():
    moon = ms.Body("it", "1e-8", n="13deg", inc="1/3 rad", pomega=2, lambda_=5, primary="the %41=Earth")
    system = ms.NBody([ms.Body("Sun", 1), ms.Body("the %41=Earth", "3e-6", q=1, T=2), moon], angles="degrees")
    assert system_in(system.describe()).initial(100) == system.initial(100)
    assert system.with_eps(mpq(1)).describe() == system.describe()
    assert repr(moon.changed(m=0, n=2, f="1deg")) == (
        "Body('it', m='0', n='2deg', inc='1/3rad', pomega='2', f='1deg', primary='the %41=Earth')"
    )


@pytest.mark.parametrize(
    ("orbit", "cure"),
    [
        ({"a": 1, "P": 1}, "keep one"),
        ({"a": 1, "M": 0, "T": 1}, "keep one"),
        ({"a": 1, "e": 2}, "a < 0 with e > 1"),
        ({"P": 1, "e": 1}, "pericentre distance q"),
        ({"n": 1, "e": 1}, "pericentre distance q"),
        ({"q": 0}, "q > 0"),
        ({"q": 1, "e": 1, "M": 1}, "true anomaly f"),
        ({"q": 1, "e": 1, "f": "180deg"}, "asymptote"),
        ({"q": 1, "e": 2, "f": "120deg"}, "asymptote"),
        ({"q": 1, "e": 2, "f": 3}, "asymptote"),
        ({"e": "0.1"}, "a size"),
        ({"a": "1deg"}, "is a length, but '1 deg' is an angle"),
        ({"a": 1, "primary": "it"}, "before its satellites"),
        ({"x": 1, "primary": "Earth"}, "leave the primary out"),
    ],
)
def test_impossible_orbits_are_refused(orbit, cure):
    with pytest.raises(ms.InputError, match=cure):
        system_with({key: x for key, x in orbit.items() if key != "primary"}, primary=orbit.get("primary"))
