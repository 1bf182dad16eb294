"""Periodic orbits from guesses, against heyoka's orbits, closed forms and invariants."""

import json
from pathlib import Path

import mpmath
import pytest
from mpmath import mpf

import mpsymint as ms
from mpsymint.cli.main import main

DATA = Path(__file__).parents[1] / "data" / "periodic"
CASES = json.loads((DATA / "expected.json").read_text())
LORENZ, CYCLE, LYAPUNOV, DUFFING = (DATA / case["file"] for case in CASES)


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(130):
        yield


def is_right(printed, true):
    """Tell whether a printed number is within about half a unit of its last digit."""
    figures, _, exponent = str(printed).partition("e")
    place = int(exponent or 0) - len(figures.partition(".")[2])
    return abs(mpf(str(printed)) - mpf(true)) < mpf("0.52") * mpf(10) ** place


def report_of(capsys, *arguments):
    assert main(["periodic", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("way", ["--prove", pytest.param("--no-prove", marks=pytest.mark.long)])
@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.long] * (len(case["start"]) > 2)) for case in CASES],
    ids=lambda case: case["file"],
)
def test_known_orbits_are_matched_to_all_digits(case, way, capsys):
    options = "--period", case["guess"], "--fix", ",".join(case["fix"]), "--digits", case["digits"], way
    report = report_of(capsys, DATA / case["file"], *options)
    assert report["proved"] is (way == "--prove")
    assert len(report["period"]) == case["digits"] + 1
    for printed, true in zip([report["period"], *report["state"].values()], [case["period"], *case["start"]]):
        assert is_right(printed, true) if mpf(printed) else abs(mpf(true)) < mpf(10) ** -case["digits"]
    moduli = [abs(mpmath.mpc(*pair)) for pair in report["multipliers"]]
    assert all(abs(x / mpf(true) - 1) < 1e-19 for x, true in zip(moduli, case["moduli"], strict=True))
    assert report["stability"] == ("unstable" if mpf(case["moduli"][0]) > 1 else "stable")


@pytest.mark.long
def test_the_figure_eight_has_its_known_invariant_and_is_not_proved():
    orbit = ms.periodic_orbit(DATA / "figure-eight.toml", period="6.33", fix="period", digits=25)
    places, speeds = map(mpmath.matrix, (orbit.state.positions, orbit.state.velocities))
    energy = sum(v**2 for v in speeds) / 2 - sum(
        1 / mpmath.norm(places[k, :] - places[k - 1 if k else 2, :]) for k in range(3)
    )
    assert abs(orbit.period * abs(energy) ** 1.5 - mpf("9.237681250724549696170210442390969217414")) < 1e-22
    assert all(abs(mpmath.hypot(*z) - 1) < 1e-19 for z in orbit.multipliers)
    assert (orbit.proved, orbit.stability, len(orbit.held)) == (False, "linearly stable", 8)
    assert "existence is not proved" in str(orbit)


@pytest.mark.parametrize("prove", [True, False])
def test_the_pendulum_has_its_elliptic_period_and_a_double_multiplier_with_right_digits(prove):
    orbit = ms.periodic_orbit(ms.Pendulum(eps=1, q0=2, p0=0), period="6.8", digits=60, prove=prove)
    assert is_right(orbit.period, 4 * mpmath.ellipk(mpmath.cos(1) ** 2))
    assert [(x == 1, y == 0, x.digits >= 20) for x, y in orbit.multipliers] == [(True, True, True)] * 2
    assert (orbit.held, orbit.stability) == (["q", "p"], "linearly stable")


@pytest.mark.parametrize("prove", [True, False])
def test_a_tiny_multiplier_in_odd_units_has_its_digits(prove):
    shrink = "3e20*(1 - (x^2 + y^2)/1e24)"
    circle = ms.ODE({"x": f"x*{shrink} - 1e20*y", "y": f"y*{shrink} + 1e20*x"}, {"x": "1.001e12", "y": 0})
    orbit = ms.periodic_orbit(circle, period="6.3e-20", digits=20, prove=prove)
    assert is_right(orbit.period, 2 * mpmath.pi / 10**20)
    assert is_right(small := orbit.multipliers[1][0], mpmath.exp(-12 * mpmath.pi)) and small.digits == 20


def test_an_ode_with_an_integral_is_checked_and_a_demanded_proof_fails():
    prey = ms.ODE({"x": "x*(1 - y)", "y": "y*(x - 1)"}, {"x": 2, "y": 1})
    orbit = ms.periodic_orbit(prey, period="6.6", digits=10)
    assert (orbit.proved, orbit.held) == (False, ["x", "y"])
    with pytest.raises(ms.ComputationError, match="family of orbits"):
        ms.periodic_orbit(prey, period="6.6", digits=10, prove=True)


@pytest.mark.long
def test_an_orbit_that_starts_in_a_close_encounter_is_found_from_a_rough_period():
    orbit = ms.periodic_orbit("arenstorf", period="17.1", digits=12, fix="x,y")
    assert is_right(orbit.period, "17.0652165601579625588917206249")  # Hairer, Nørsett and Wanner


@pytest.mark.parametrize(
    ("system", "period", "note"),
    [(CYCLE, "20", "period 6.66328685932, run 3 times"), (DUFFING, "4*pi", "run 2 times")],
)
def test_a_shorter_orbit_run_several_times_is_named(system, period, note):
    assert note in str(ms.periodic_orbit(system, period=period, digits=8, prove=False))


@pytest.mark.long
def test_a_planet_whose_star_starts_at_rest_keeps_keplers_third_law():
    pair = ms.NBody([ms.Body("star", 1), ms.Body("planet", "0.001", a=1, e="0.3")])
    orbit = ms.periodic_orbit(pair, period="6.28", digits=15)
    r, v = (
        mpmath.norm(mpmath.matrix(b) - mpmath.matrix(a))
        for a, b in (orbit.state.positions, orbit.state.velocities)
    )
    a = 1 / (2 / r - v**2 / mpf("1.001"))
    assert abs(a - 1) < 0.01 and abs(orbit.period - 2 * mpmath.pi * mpmath.sqrt(a**3 / mpf("1.001"))) < 1e-12


def test_an_orbit_far_from_the_guess_is_said_to_be():
    assert "far from the guess" in str(
        ms.periodic_orbit(ms.ODE({"x": "cos(t) - x"}, {"x": 9}), period="2*pi", digits=5)
    )
    assert "far from" not in str(ms.periodic_orbit(DUFFING, period="2*pi", digits=5))


def spring(damping):
    return ms.ODE({"x": "v", "v": f"-x - {damping}*v"}, {"x": 1, "v": 0})


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (CYCLE, {"period": "0.1"}, "period shrinks to zero"),
        (spring("0.01"), {"period": "6.28"}, "leads to an equilibrium"),
        (spring("0.01"), {"period": "6.28", "fix": "x"}, "does not converge"),
        (spring("1e-40"), {"period": "6.28"}, "nearly closes"),
        (ms.ODE({"x": "-x"}, {"x": 0}), {"period": 1}, "start is an equilibrium"),
        (ms.ODE({"x": "-x*(2 + cos(t))"}, {"x": 1}), {"period": "2*pi"}, "leads to an equilibrium"),
        (ms.ODE({"x": "x^2"}, {"x": 1}), {"period": 2}, "singularity"),
        (CYCLE, {"period": "6.7", "fix": "period"}, "holding period singles out no orbit.*such as v"),
        (CYCLE, {"period": "6.7", "max_digits": 20}, "working digits"),
        (CYCLE, {"period": "6.7", "max_seconds": 1e-9}, "time allowed"),
    ],
)
def test_what_is_no_orbit_is_never_reported_as_one(system, options, message):
    with pytest.raises(ms.ComputationError, match=message):
        ms.periodic_orbit(system, digits=10, **options)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (CYCLE, {"period": "6.7", "fix": "x,v"}, "too many are held: this orbit needs 1"),
        (ms.Pendulum(eps=1, q0=2, p0=0), {"period": "6.8", "fix": ["p"]}, "too few.*needs 2"),
        (DUFFING, {"period": "2*pi", "fix": "x"}, "needs 1, which is the period"),
        (DUFFING, {"period": "6.2831853071795864769"}, "do not repeat"),
        (CYCLE, {"period": "6.7", "fix": "q"}, "choose from x, v, period"),
        (CYCLE, {"period": "x"}, "positive constant"),
        (CYCLE, {"period": -1}, "positive constant"),
        (DATA / "figure-eight.toml", {"period": 6, "prove": True}, "not proved"),
    ],
)
def test_bad_requests_name_the_cure(system, options, message):
    with pytest.raises(ms.InputError, match=message):
        ms.periodic_orbit(system, digits=10, **options)


SWING = """name = 'a "swing"'
A = "p^2/2"
B = ["-k*cos(θ)", "θ^2/10"]
eps = "1/3"
parameters = {k = 3}
coordinates = {"θ" = "pi/4"}
momenta = {p = 0}
"""


@pytest.mark.parametrize(
    "arguments",
    [
        [CYCLE, "--period", "6.7"],
        ["swing.toml", "--period", "6.3"],
        ["pendulum", "--eps", "2", "--q0", "2", "--p0", "0", "--period", "4.8"],
        pytest.param(["pair.csv", "--period", "4.4"], marks=pytest.mark.long),
    ],
)
def test_the_written_system_returns_to_its_start(arguments, capsys):
    Path("swing.toml").write_text(SWING, encoding="utf-8")
    Path("pair.csv").write_text("name,m,x,y,z,vx,vy,vz\na,1,-0.5,0,0,0,-0.7,0\nb,1,0.5,0,0,0,0.701,0\n")
    report = report_of(capsys, *arguments, "--digits", 25, "--no-prove", "-o", "orbit.toml")
    first, last = ms.true_flow("orbit.toml", until=report["period"], digits=25, prove=False, workers=1)
    assert max(abs(x - y) for x, y in zip(first, last)) < 1e-22
    assert ("pi/4" in Path("orbit.toml").read_text(encoding="utf-8")) == (arguments[0] == "swing.toml")


def test_files_are_plotted_and_never_overwritten(capsys):
    command = ["periodic", str(CYCLE), "--period", "6.7", "--digits", "8", "--no-prove"]
    Path("mine.toml").write_text("mine")
    assert main([*command, "-o", "mine.toml"]) == main([*command, "-o", "orbit.csv"]) == 2
    assert Path("mine.toml").read_text() == "mine" and not capsys.readouterr().out
    assert main([*command, "--plot", "orbit.svg"]) == 0
    assert Path("orbit.svg").stat().st_size > 10_000
