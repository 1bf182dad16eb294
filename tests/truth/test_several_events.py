"""Several kinds of event in one run, and runs that end at an event."""

import json
import pickle
import shutil
from fractions import Fraction

import mpmath as mp
import pytest

import mpsymint as ms
from mpsymint.proof.proved import Proved
from mpsymint.truth import digits as digits_module
from tests.support.helpers import DATA
from tests.truth.test_equations import ode
from tests.truth.test_events import SINE, assert_times, checked_and_proved

CLOCK = ode(x=("exp(-x)", 0))  # exp(x) = 1 + t
AT_2_AND_3, AT_1_AND_2 = "(exp(x) - 3)*(t - 3)", "(t - 1)*(t - 2)"
FALL = ode(r=("v", 1), v=("-1/r^2", 0))
SAMPLE = DATA / "version3" / "two-planets.csv"


def planets(inner="b", outer="c"):
    orbits = [ms.Body(name, 0, P=P, e=0, inc=90, M=0) for name, P in ((inner, 10), (outer, 24))]
    return ms.NBody([ms.Body("star", 1), *orbits], units="au,day,Msun", angles="degrees")


def flow(system, digits=10, **options):
    return ms.true_flow(system, digits=digits, workers=1, **options)


def rows(run):
    return [(state.t, state.event and state.event.name) for state in run]


def events(run):
    return [row for row in rows(run) if row[1]]


@checked_and_proved
def test_the_transits_of_all_planets(prove):
    run = flow(planets(), until=20, transits="all", prove=prove)
    assert events(run) == [(2.5, "b"), (6, "c"), (12.5, "b")] and run.proved == prove
    table = run.to_pandas()
    assert list(table[table["is event"] & (table["body"] == "star")]["event"]) == ["b", "c", "b"]
    assert rows(pickle.loads(pickle.dumps(run))) == rows(run)


@checked_and_proved
@pytest.mark.parametrize("outputs", [{}, {"every": 1}, {"times": [2]}])
def test_events_that_coincide_come_in_the_order_of_their_kinds(prove, outputs, tmp_path):
    a, b = AT_2_AND_3, AT_1_AND_2
    run = flow(CLOCK, until=4, when=[a, b, a], prove=prove, **outputs)
    assert rows(run) == [(0, None), (1, b), (2, a), (2, b), (3, a), (4, None)]
    ms.save_trajectory(run, tmp_path / "run.csv")
    assert rows(ms.load_trajectory(tmp_path / "run.csv")) == rows(run)
    short = flow(CLOCK, until=2, when=[a, b], prove=prove, **outputs)
    assert rows(short) == rows(run)[:4] and rows(short.extended(until=4, workers=1)) == rows(run)


@checked_and_proved
def test_an_event_just_beyond_the_end_hides_none_just_before_it(prove):
    late, early = "t - 1 - 1e-40", "t - 1 + 1e-40"
    run = flow(CLOCK, until=1, when=[late, early], prove=prove)
    assert events(run) == [(1, early)]
    assert events(run.extended(until=2, workers=1)) == [(1, early), (1, late)]


@checked_and_proved
def test_each_kind_is_counted_anew_when_the_precision_rises_or_the_run_turns(prove):
    near = "s - 1 + 1e-40"
    run = flow(SINE, times=[-2, 4], when=["s - 1/2", near, "c"], prove=prove)
    assert [name for _, name in events(run)] == ["c", "s - 1/2", near, near, "c", "s - 1/2"]
    assert_times([t for t, _ in events(run)], [k * mp.pi / 6 for k in (-3, 1, 3, 3, 3, 5)], 10)


@pytest.mark.parametrize("every", [None, 1])
@pytest.mark.parametrize("accepted", range(4))
def test_the_check_takes_over_between_any_two_events(monkeypatch, accepted, every):
    settle, calls = Proved._settled_event, iter(range(100))  # noqa: SLF001

    def failing(self, kind):
        if next(calls) == accepted:
            raise ArithmeticError
        return settle(self, kind)

    monkeypatch.setattr(Proved, "_settled_event", failing)
    a, b = AT_2_AND_3, AT_1_AND_2
    run = flow(CLOCK, until=4, every=every, when=[a, b])
    assert events(run) == [(1, b), (2, a), (2, b), (3, a)] and not run.proved


@pytest.mark.long
@checked_and_proved
@pytest.mark.parametrize("every", [None, 1])
def test_a_run_that_is_saved_and_restored_after_every_slice(monkeypatch, prove, every):
    from mpsymint.ground_truth import budget_for, checked_flow

    monkeypatch.setattr(digits_module, "SLICE_STATES", 1)
    options = {"until": 2, "every": every, "when": [AT_2_AND_3, AT_1_AND_2, "t - 2"], "prove": prove}

    def new():
        budget = budget_for(None, None, 1)
        return checked_flow(CLOCK, 10, budget, times=(), method=None, cross_check=False, **options)

    run, states = new(), []
    while not run.finished:
        states += run.advance()
        saved, run = json.dumps(run.snapshot()), new()
        run.restore(json.loads(saved))
    assert events(states) == [(1, AT_1_AND_2), (2, AT_2_AND_3), (2, AT_1_AND_2), (2, "t - 2")]


def test_the_sample_of_version_3_loads_verifies_and_resumes(cli, tmp_path):
    assert events(ms.load_trajectory(SAMPLE)) == [(2.5, "b"), (6, "c"), (12.5, "b")]
    assert cli("verify", SAMPLE).status == 0
    for path in SAMPLE.parent.glob(f"{SAMPLE.name}*"):
        shutil.copy(path, tmp_path)
    result = cli("resume --until 31 --workers 1 --json", tmp_path / SAMPLE.name)
    report = json.loads(result.out)
    assert list(map(Fraction, report["events"])) == [2.5, 6, 12.5, 22.5, 30] and not result.err
    assert report["event_names"] == ["b", "c", "b", "b", "c"]


@pytest.mark.long
def test_names_stay_text_in_a_file(cli, tmp_path):
    system, path = planets("=b", 'c,"d" #1'), tmp_path / "run.csv"
    run = flow(system, until=7, transits="all", when="-atan2(t - 1, 1)")
    ms.save_trajectory(run, path)
    assert ",'=b,transits\n" in path.read_text() and cli("verify", path).status == 0
    assert [state.event for state in ms.load_trajectory(path)] == [state.event for state in run]
    path.write_text(path.read_text().replace(",'=b,transits\n", ",'=b,pericentres\n"))
    assert "should be transits" in "".join(vars(cli("verify", path))[key] for key in ("out", "err"))


def test_a_list_of_one_kind_writes_the_same_file_as_that_kind(tmp_path):
    for name, when in (("one", "s"), ("list", ["s", "s"])):
        ms.save_trajectory(flow(SINE, until=4, when=when), tmp_path / name)
    text = (tmp_path / "list").read_text()
    assert text == (tmp_path / "one").read_text() and "# version = 2" in text and "\nt,s,c\n" in text


def test_the_derivatives_of_every_kind_of_event(cli, tmp_path):
    """A transit comes at (k + 1/4) P."""
    result = ms.derivatives(planets(), until=13, transits="all", wrt="b.P,c.P", digits=6, workers=1)
    assert result.matrix.tolist() == [[0.25, 0], [0, 0.25], [1.25, 0]]
    assert result.outputs[1] == "transit of c at t=6"
    system = ms.ODE({"x": "k"}, {"x": 0}, parameters={"k": 2})
    result = ms.derivatives(system, when=["x - 4", "x - 2", "t - 1"], stop_after=3, wrt="k", digits=6)
    assert result.matrix.tolist() == [[-0.5], [0], [-1]]
    result.save(tmp_path / "matrix.csv")
    assert cli("verify", tmp_path / "matrix.csv").status == 0


@checked_and_proved
@pytest.mark.parametrize("until", [None, 5])
def test_a_fall_ends_at_a_surface_just_before_its_singularity(prove, until):
    run, r = flow(FALL, 20, when="r - 1e-6", stop_after=1, until=until, prove=prove), mp.mpf("1e-6")
    assert len(run) == 2 and run.final.is_event and run.proved == prove
    assert_times([run.final.t], [(mp.acos(mp.sqrt(r)) + mp.sqrt(r - r * r)) / mp.sqrt(2)], 20)


@checked_and_proved
@pytest.mark.parametrize("every", [None, 1])
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_run_ends_at_exactly_its_nth_event(prove, every, count):
    a, b = AT_2_AND_3, AT_1_AND_2
    run = flow(CLOCK, until=4, every=every, when=[a, b], stop_after=count, prove=prove)
    assert rows(run)[1:] == [(1, b), (2, a), (2, b), (3, a), (4, None)][:count]


def test_a_singularity_before_the_last_event_is_still_a_failure():
    with pytest.raises(ms.NotReached, match=r"singularity near t = 1\.11") as stop:
        flow(FALL, when="r - 1/2", stop_after=2, prove=False)
    assert len(events(stop.value.trajectory)) == 1


def test_a_file_that_ends_at_the_surface_of_a_polytrope_is_complete(cli, tmp_path):
    """The radius for n = 3/2 is 3.65375374 (Horedt 1986, Astrophysics and Space Science 126, 357)."""
    (system := tmp_path / "star.toml").write_text(
        't0 = 0.001\n[equations]\nu = "v"\nv = "-2*v/t - u^(3/2)"\n'
        '[state]\nu = "1 - 1e-6/6 + 1e-12/80"\nv = "-1e-3/3 + 1e-9/20"\n'
    )
    path = tmp_path / "run.csv"
    report = json.loads(cli("truth --when u-1e-12 --stop-after 1 --digits 9 --json -o", path, system).out)
    assert (report["status"], report["events"], report["proved"]) == ("complete", ["3.65375374"], True)
    assert cli("verify", path).status == 0 and "is complete" in cli("resume", path).out
    assert ms.load_trajectory(path).final.event.name == "u-1e-12"


def test_a_longer_run_counts_the_events_that_it_already_has():
    run = flow(SINE, until=4, when=["s", "c"], stop_after=3).extended(until=100, workers=1)
    assert [name for _, name in rows(run)] == [None, "c", "s", "c"]
    assert rows(run.extended(until=200, workers=1)) == rows(run)


@pytest.mark.long
def test_each_planet_has_its_own_panel_even_if_their_transits_coincide(cli, tmp_path, monkeypatch):
    from mpsymint.reports import run_plot

    drawn = []
    monkeypatch.setattr(run_plot, "draw", lambda grid, *_: drawn.extend(grid[0]))
    (table := tmp_path / "twins.csv").write_text(
        "# units = au,day,Msun\n# angles = degrees\nname,m,P,e,inc,M\nstar,1\nb,0,2,0,90,0\nc,0,10,0,90,0\n"
    )
    line = "truth --until 13 --digits 8 --transits all --workers 1 --no-prove --plot"
    assert "transit of b\n  2.5000000   transit of c" in cli(line, tmp_path / "a.png", table).out
    assert [(x.title[:13], len(x.curves[0].points)) for x in drawn] == [
        ("transits of b", 7),
        ("transits of c", 2),
    ]
