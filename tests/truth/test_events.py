"""Events along the true flow, such as zeros of a formula, pericentres and transits."""

import json
from fractions import Fraction
from pathlib import Path

import mpmath as mp
import pytest
from gmpy2 import mpq
from hypothesis import given, strategies as st

import mpsymint as ms
from mpsymint.arithmetic.context import context
from mpsymint.reports.event_panels import section_axes, timing_variations
from mpsymint.taylor.roots import pieces
from tests.support.helpers import DATA, mpf, needs_compiler
from tests.truth.test_equations import ode
from tests.truth.test_true_flow import assert_every_digit

EXPECTED = [
    case | {"file": path.parent / case["file"]}
    for path in sorted(DATA.glob("*/expected.json"))
    for case in json.loads(path.read_text())
    if "options" in case
]
SINE = ode(s=("c", 0), c=("-s", 1))
CUBIC = ode(u=("3*t^2 - 12*t + 11", -6))
checked_and_proved = pytest.mark.parametrize("prove", [False, True], ids=["checked", "proved"])


def event_times(system, digits=15, **options):
    run = ms.true_flow(system, digits=digits, workers=1, **options)
    return [state.t for state in run if state.is_event]


def assert_times(found, right, digits=15):
    assert len(found) == len(right)
    for t, exact in zip(found, right):
        assert abs(mpf(t) - exact) <= 0.51 * mpf(10) ** (mp.floor(mp.log10(abs(exact))) - digits + 1)


@pytest.mark.parametrize("proof", ["", pytest.param("--prove", marks=pytest.mark.long)])
@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["options"][0])
def test_the_command_matches_heyoka(cli, case, proof):
    """A proof is slow, so it goes only as far as the second event."""
    until = int(float(case["times"][1])) + 1 if proof else case["until"]
    line = f"truth --until {until} --digits {case['digits']} --workers 1 {proof} -o out.csv"
    assert cli(line, case["file"], *case["options"]).status == 0
    start, *times, end = ms.load_trajectory("out.csv").times
    assert (start, end) == (0, int(until))
    assert_times(times, [mpf(t) for t in case["times"][: 2 if proof else None]], case["digits"])


@checked_and_proved
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("direction", "turns"), [(None, [1, 2, 3]), ("rising", [2]), ("falling", [1, 3])])
def test_the_zeros_of_a_sine_in_both_directions_of_time(prove, sign, direction, turns):
    """The zero at the start is no event, and rising means with increasing time."""
    run = ms.true_flow(SINE, until=10 * sign, when="s", direction=direction, digits=15, prove=prove)
    assert_times(run.times[1:-1], [sign * k * mp.pi for k in turns])
    assert [tuple(state) for state in run[1:-1]] == [(0, (-1) ** k) for k in turns]


@checked_and_proved
def test_several_roots_in_one_step(prove):
    assert ms.true_flow(CUBIC, until=5, when="u", digits=20, prove=prove).times == (0, 1, 2, 3, 5)


@checked_and_proved
@pytest.mark.parametrize(
    ("options", "times"),
    [
        ({"until": 3}, [0, 1, 2, 3]),
        ({"until": 4, "every": 1}, [0, 1, 2, 3, 4]),
        ({"times": [-1, 2, "2.5"]}, [0, -1, 1, 2, 2.5]),
    ],
)
def test_an_event_at_an_output_time_or_at_the_end_has_one_row(prove, options, times):
    assert list(ms.true_flow(CUBIC, when="u", digits=12, prove=prove, **options).times) == times


@checked_and_proved
@pytest.mark.parametrize("options", [{"every": 1}, {"every": "1/2"}, {"times": [2]}, {}])
def test_output_times_do_not_hide_events(prove, options):
    assert event_times(CUBIC, when="u", until=3, prove=prove, **options) == [1, 2, 3]


def test_an_event_at_the_end_of_a_step_has_one_row():
    """With no timescale, the first step is exactly 256 long."""
    assert event_times(ode(u=("1", -256)), when="u", until=1000) == [256]


@checked_and_proved
@pytest.mark.parametrize("depth", ["1e-6", "1e-40"])
def test_a_near_graze_is_decided_by_more_precision(prove, depth):
    right = [mp.asin(1 - mpf(depth)), mp.pi - mp.asin(1 - mpf(depth))]
    assert_times(event_times(SINE, 8, when=f"s - 1 + {depth}", until=2, prove=prove), right, 8)
    assert event_times(SINE, 8, when=f"s - 1 - {depth}", until=2, prove=prove) == []


@checked_and_proved
def test_an_exact_graze_is_reported_and_earlier_events_are_kept(prove):
    with pytest.raises(ms.NotReached, match=r"grazes zero near t = 2\b") as stop:
        ms.true_flow(ode(u=("1", 0)), when="(u - 1)*(u - 2)^2", until=3, digits=5, prove=prove)
    assert 1 in stop.value.trajectory.times


@checked_and_proved
def test_zeros_at_and_near_the_start(prove):
    assert_times(event_times(SINE, when="s*(c - 1)", until=4, prove=prove), [mp.pi])
    assert_times(event_times(SINE, when="s - 1e-40", until=1, prove=prove), [mpf("1e-40")])


@needs_compiler
def test_events_have_the_same_bits_on_both_backends():
    options = {"until": -14, "when": "x*y - 0.01", "digits": 9, "workers": 1, "prove": False}
    runs = [
        ms.true_flow(ms.load_system("henon-heiles"), backend=name, **options)
        for name in ("compiled", "gmpy2")
    ]
    assert [state.precise for state in runs[0]] == [state.precise for state in runs[1]] and len(runs[0]) > 5


def test_a_brief_pulse_in_the_formula_is_not_stepped_over():
    width = mp.sqrt(mp.log(2)) / 1000
    assert_times(event_times(SINE, when="exp(-1e6*(t - 5)^2) - 1/2", until=9), [5 - width, 5 + width])


def test_an_event_beyond_a_far_barrier():
    system = ms.load_system(DATA / "equations" / "barrier.toml")
    assert_times(event_times(system, 10, when="q + 500", until=2000), [500, mpf("1499.72184711")], 10)


def pair(**orbit):
    return ms.NBody([ms.Body("Sun", "0.75"), ms.Body("planet b", "0.25", a=1, **orbit)])


@checked_and_proved
def test_pericentres_and_transits_of_two_bodies(prove):
    system = pair(e="0.3", inc="90deg", omega="90deg")  # it transits at its pericentre, where it starts
    for kind in ("pericentres", "transits"):
        assert_times(event_times(system, 10, until=7, prove=prove, **{kind: "planet b"}), [2 * mp.pi], 10)


def test_a_formula_names_the_variables_of_a_body():
    system = pair(e="1e-40", inc=1, M=1)
    assert_times(event_times(system, when="planet_b.z - Sun.z", until=6), [mp.pi - 1, 2 * mp.pi - 1])
    assert_times(event_times(system, pericentres="planet b", until=6), [2 * mp.pi - 1])


def test_events_of_a_chaotic_run_survive_its_restarts():
    lorenz = ms.load_system("lorenz")
    few, many = (
        event_times(lorenz, digits, when="z - rho + 1", direction="rising", until=25) for digits in (4, 25)
    )
    assert len(many) > 25
    assert_times(few, list(map(mpf, many)), 4)


@pytest.mark.long
def test_relativity_advances_the_perihelion_of_mercury_by_43_arcseconds_a_century():

    def advance(forces):
        bodies = [ms.Body("Sun", 1), ms.Body("Mercury", "1.6601e-7", a="0.38709893", e="0.20563069")]
        system = ms.NBody(bodies, units="au,day,Msun", forces=forces)
        last = ms.true_flow(system, until=36525, pericentres="Mercury", digits=16)[-2]
        x, y = (last["Mercury"][k] - last["Sun"][k] for k in (0, 1))
        return mp.degrees(mp.atan2(y, x)) * 3600 * 36525 / mpf(last.t)

    assert abs(advance([])) < 1e-8 and round(float(advance([ms.Relativity()])), 2) == 42.98


def test_a_splitting_has_events_too():
    flows = [lambda x, t, ctx: (x[0] + t * x[1], x[1]), lambda x, t, ctx: (x[0], x[1] - t * x[0])]
    run = ms.true_flow(ms.Splitting({"q": 1, "p": 0}, flows), until=2, when="q - 1/2", digits=15)
    assert_times(run.times[1:-1], [mp.pi / 3])
    assert_every_digit(run[1], [0.5, -mp.sqrt(3) / 2])


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (SINE, {"when": "s^2 + c^2 - 1"}, "zero all along"),
        (SINE, {"when": "(s^2 + c^2 - 1)*c"}, "zero all along"),
        (SINE, {"when": "3"}, "constant"),
        (SINE, {"when": "1/s"}, "no finite real value"),
        (SINE, {"when": "s", "cross_check": True}, "Taylor series"),
        (SINE, {"direction": "rising"}, "give both"),
        (SINE, {"transits": "b"}, "N bodies"),
        (pair(), {"when": "planet_b.z"}, "zero all along"),
        (pair(inc=1), {"pericentres": "planet b"}, "zero all along"),
        (pair(e="0.1"), {"transits": "planet b"}, "plane of the sky"),
        (pair(), {"transits": "planet c"}, "did you mean 'planet b'"),
        (pair(), {"stop_after": 1}, "counts events"),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(ms.InputError, match=message):
        ms.true_flow(system, until=1, digits=5, **options)


@pytest.mark.parametrize("proof", ["", "--prove"])
def test_a_file_of_events_resumes_and_verifies(cli, proof):
    """The first part ends exactly on an event."""
    line = f"truth pendulum --eps 1 --when q*(t-2)*sin(3*t) --digits 12 {proof} --until"
    assert "Found 4 events" in cli(line, 4, "-o", "whole.csv").out
    cli(line, 2, "-o", "parts.csv")
    assert cli("resume parts.csv --until 2.05").status == cli("resume parts.csv --until 4").status == 0
    assert Path("parts.csv").read_text() == Path("whole.csv").read_text()
    assert "# version = 2\n" in Path("whole.csv").read_text() and cli("verify whole.csv").status == 0


@pytest.mark.parametrize(
    "line", ["henon-heiles --when x --rising", "pythagorean --pericentres", "lorenz --when t-99"]
)
def test_plots(cli, line):
    body = [ms.load_system("pythagorean").names[1]] * line.endswith("s")
    assert cli(f"truth --until 8 --digits 5 --plot events.svg {line}", *body).status == 0
    assert "<svg" in Path("events.svg").read_text()


def test_what_the_plots_show(planets):
    assert section_axes(ms.load_system("henon-heiles"), "x") == (1, 3)
    assert section_axes(ms.load_system("lorenz"), "z - 27") == (0, 1)
    assert section_axes(planets, "Saturn.x") == (13, 16)
    assert timing_variations([mpq(t) for t in (3, 13, 23, 53)]) == (10, [0] * 4)
    assert timing_variations([mpq(t) for t in (1, 9, 19, 31)]) == (10, [1, -1, -1, 1])


@given(st.sets(st.integers(1, 2**20 - 1), min_size=1, max_size=6), st.integers(0, 60))
def test_every_root_of_a_polynomial_gets_a_piece_of_its_own(numerators, closeness):
    roots = [Fraction(k, 2**20 + 1) for k in numerators]
    roots = sorted([*roots, roots[0] + Fraction(1, 2 ** (22 + closeness))])
    coefficients, ctx = [Fraction(1)], context(600)
    for root in roots:
        coefficients = [lower - root * own for lower, own in zip([0, *coefficients], [*coefficients, 0])]
    sign, brackets = (-1) ** len(roots), []
    with ctx.active():
        for start, end, last in pieces(
            list(map(ctx.number, coefficients)), ctx.one / 2**500, ctx.zero, ctx.one
        ):
            brackets += [(start, end)] * (last != sign)
            sign = last
    assert all(start <= mpq(root) <= end for (start, end), root in zip(brackets, roots, strict=True))
