"""Each answer of `choose` is held against a separate run and a separate true flow."""

import json
import warnings
from fractions import Fraction

import mpmath
import pytest

import mpsymint as ms
from mpsymint.studies.choice.trials import Trials
from tests.support.helpers import DATA, distance, pendulum_splitting

FEW = ["leapfrog", "SABA3", "SABAC4", "ABA864", "BM6"]
SWINGING = ms.Pendulum(eps=1, q0=1, p0="0.5")
MOON = [
    ms.Body("Sun", 1),
    ms.Body("Earth", "3e-6", a=1, e="0.0167"),
    ms.Body("Moon", "3.7e-8", primary="Earth", a="0.00257", e="0.055", inc="0.09"),
]


def error_of(system, option, until, coordinates=None, **changes):
    settings = {"step": option.step, "bits": option.bits, "coordinates": coordinates} | changes
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.MpsymintWarning)
        run = ms.integrate(system, option.scheme, until=until, **settings)
    true = ms.true_flow(system, until=until, digits=10 - int(mpmath.log10(mpmath.mpf(option.error))))
    assert run.final.t == true.final.t
    return distance(run.final, true.final)


@pytest.fixture
def most_kicks(monkeypatch):
    """Stand a count of kicks in for the clock, so that time runs out alike on every machine."""
    return lambda most: monkeypatch.setattr(Trials, "can_afford", lambda self, kicks: kicks <= most)


def test_the_command_gives_settings_that_reach_the_error(cli, planets):
    result = cli("choose sun-jupiter-saturn --error 1e-9 --json --until", "-30 yr")
    answer, until = json.loads(result.out), Fraction(-30 * 36525, 100)
    assert result.status == 0 and answer["confirmed"] and len(answer["runners_up"]) == 3
    true = ms.true_flow(planets, until=until, digits=15).final
    for option in (answer, *answer["runners_up"]):
        assert until / Fraction(option["step"]) == option["steps"] and option["cost"] >= answer["cost"]
        settings = {"step": option["step"], "steps": option["steps"], "bits": option["bits"]}
        error = distance(ms.integrate(planets, option["scheme"], **settings).final, true)
        assert error < 1e-9 and abs(error / mpmath.mpf(option["error"]) - 1) < 0.06


@pytest.mark.parametrize(
    ("system", "until", "wanted", "coordinates"),
    [
        (SWINGING, "1/100", "1e-40", None),
        (SWINGING, 30, "0.1", None),
        (ms.NBody(MOON, units="au,day,Msun"), "20 day", "1e-7", "cartesian"),
        (ms.load_system(DATA / "equations" / "forced-pendulum.toml"), 10, "1e-7", None),
        (ms.load_system(DATA / "forces" / "oblate.toml"), 3, "1e-8", None),
    ],
)
def test_awkward_requests_are_met(system, until, wanted, coordinates):
    schemes = ["leapfrog8:m2", "ABA864"] if wanted == "1e-40" else ["SABA3", "ABA864"]
    best = ms.choose(system, until=until, error=wanted, coordinates=coordinates, schemes=schemes)
    assert best.confirmed and error_of(system, best, best.until, coordinates) < mpmath.mpf(wanted)


def test_nothing_much_cheaper_reaches_the_error():
    best = ms.choose(SWINGING, until=20, error="1e-17", schemes=FEW)
    true = ms.true_flow(SWINGING, until=20, digits=25).final
    for name in FEW:
        steps = int(0.9 * best.cost / (ms.scheme(name).cost + ms.scheme(name).corrected))
        run = ms.integrate(SWINGING, name, step=Fraction(20, steps), steps=steps, bits=128)
        assert distance(run.final, true) > 1e-17
    assert best.bits == 80 and error_of(SWINGING, best, 20) < 1e-17 < error_of(SWINGING, best, 20, bits=53)


@pytest.mark.parametrize(("system", "until"), [(ms.Pendulum(eps=0), 50), (SWINGING, "1e-400")])
def test_one_step_is_enough_where_any_scheme_is_exact(system, until):
    best = ms.choose(system, until=until, error="1e-10", schemes=["SABA3", "leapfrog"])
    assert (best.scheme, best.steps, best.bits) == ("SABA1", 1, 53)


@pytest.mark.long
def test_a_lucky_step_is_pointed_out():
    inner = ms.Body("b", "1 Mjup", a="0.5", e="0.1", inc=2, Omega=30, omega=40, M=50)
    outer = ms.Body("c", "0.4 Mjup", a="1.3", e="0.2", inc=5, Omega=100, omega=200, M=300)
    system = ms.NBody([ms.Body("Star", "0.8"), inner, outer], units="au,yr,Msun", angles="degrees")
    best = ms.choose(system, until=20, error="1e-10", schemes=["SBABC6"])
    nearby = ms.integrate(system, "SBABC6", step=Fraction(20, best.steps + 1), until=20, bits=53).final
    assert distance(nearby, ms.true_flow(system, until=20, digits=15).final) > 2e-10
    assert best.confirmed and "a lucky one" in best.notes[1]
    assert len(ms.choose(system, until=20, error="1e-10", schemes=["ABA864"]).notes) == 1


def test_schemes_may_be_parted_by_commas(cli):
    result = cli("choose pendulum --until 1 --error 1e-6 --json --schemes SABA2,SABA(10,6,4), SBAB3")
    assert json.loads(result.out)["schemes_tried"] == 3


def test_a_splitting_and_a_scheme_of_ones_own():
    own = ms.custom_scheme(["1/2", "1/2"], ["1/6", "2/3", "1/6"], corrector=True)
    best = ms.choose(pendulum_splitting(), until=2, error="1e-6", schemes=[own, "leapfrog"])
    assert ms.scheme(best.scheme) == own and error_of(pendulum_splitting(), best, 2) < 1e-6


@pytest.mark.parametrize(("until", "words"), [(20, "from longer steps"), (4000, "from runs to t = ")])
@pytest.mark.long
def test_an_answer_that_is_not_run_says_so_and_holds(most_kicks, until, words):
    most_kicks(4000)
    wanted = "1e-18" if until == 20 else "1e-3"
    best = ms.choose(SWINGING, until=until, error=wanted, schemes=["BM6"])
    assert not best.confirmed and "NOT confirmed" in str(best) and words in best.notes[0]
    assert 0.01 < error_of(SWINGING, best, until) / mpmath.mpf(wanted) < 1


@pytest.mark.long
def test_a_step_that_passes_by_luck_is_not_extrapolated(most_kicks):
    most_kicks(10_000)
    turning = ms.Pendulum(eps="0.593", q0="0.391", p0="1.832")
    best = ms.choose(turning, until=3000, error="1e-5", schemes=["BM4-bab", "leapfrog", "SABA2"])
    assert not best.confirmed and error_of(turning, best, 3000) < 1e-5


def test_a_close_encounter_that_no_run_resolves_is_refused(most_kicks):
    most_kicks(1000)
    schemes = [f"SABA{n}" for n in range(1, 7)]
    with pytest.raises(ms.ComputationError, match="close encounter"):
        ms.choose(
            ms.load_system("pythagorean"), until=2, error="1e-6", coordinates="cartesian", schemes=schemes
        )


def test_chaos_is_not_extrapolated(most_kicks):
    most_kicks(20000)
    chaotic = ms.Hamiltonian(
        H="(px^2 + py^2 + x^2 + y^2)/2 + x^2*y - y^3/3",
        coordinates={"x": 0, "y": "-0.15"},
        momenta={"px": "0.54", "py": 0},
    )
    with pytest.raises(ms.ComputationError, match=r"errors grow by .* chaos"):
        ms.choose(chaotic, until=500, error="1e-3", schemes=["leapfrog8"])


@pytest.mark.long
def test_a_collision_is_refused():
    at_rest = dict.fromkeys(("y", "z", "vx", "vy", "vz"), 0)
    falling = ms.NBody([ms.Body("A", 1, x=0, **at_rest), ms.Body("B", 1, x=1, **at_rest)])
    with pytest.raises(ms.ComputationError, match="collide"):
        ms.choose(falling, until=1, error="1e-8", schemes="leapfrog")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("lorenz --until 1 --error 1e-6", "has no map"),
        ("pendulum --until 0 --error 1e-6", "until is zero"),
        ("pendulum --until 1yr --error 1e-6", "units are not known"),
        ("pendulum --until 1 --error 0", "from 1e-300 to 0.1"),
        ("pendulum --until 1 --error 1e-6 --max-seconds nan", "positive number"),
    ],
)
def test_bad_requests(cli, options, words):
    result = cli(f"choose {options}")
    assert (result.status, result.out) == (2, "") and words in result.err


def test_rounded_weights_are_ranked_by_their_runs_and_shown_by_name(cli):
    path = DATA / "rounded_scheme.json"
    result = cli("choose pendulum --q0 1 --p0 0 --eps 1 --until 2 --error 1e-12 --schemes BM6", path)
    rows = {row[0]: row[-1] for row in map(str.split, result.out.splitlines()[5:7])}
    assert rows == {"rounded_scheme": "confirmed", "BM6": "confirmed"} and "0.0414" not in result.out


@pytest.mark.long
def test_weights_that_are_too_coarse_get_no_extrapolated_place():
    with pytest.warns(ms.MpsymintWarning, match="sum to 1 only"):
        off = ms.custom_scheme(["0.5", "0.5000000000001"], [1], name="off")
    settings = {"until": 1, "error": "1e-16", "max_seconds": 3}
    best = ms.choose(ms.Pendulum(), schemes=[off, "ABA1064"], **settings)
    assert (best.scheme, best.runners_up) == ("ABA1064", ()) and "no run of off" in " ".join(best.notes)
    with pytest.raises(ms.ComputationError, match="rounded too coarsely"):
        ms.choose(ms.Pendulum(), schemes=[off], **settings)
