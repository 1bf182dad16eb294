"""The forces that depend on velocity, against other programs, closed forms and JPL's ephemeris."""

import csv
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

import mpsymint as ms
from mpsymint.arithmetic.context import context
from mpsymint.expressions.nodes import walk
from mpsymint.records.system_table import forces_file
from mpsymint.systems.nbody.conversion import converted
from mpsymint.units.units import units_named
from tests.support.helpers import AXES, DATA, ROOT, distance, expected_cases, mpf

FOLDER = DATA / "forces"
DRAG = ms.Acceleration("-k*vx", "-k*vy*cos(t)", "G*m0*k*vz/r", {"k": "0.01"})


@pytest.fixture(autouse=True)
def _enough_digits():
    with mpmath.workdps(80):
        yield


def pair(*forces, m0=1, m="0.01"):
    bodies = [ms.Body("star", m0, vx="0.1"), ms.Body("b", m, x=1, z="0.2", vy=1, vz="0.1")]
    return ms.NBody(bodies, forces=forces)


def end_of(system, until="0.5", digits=20, **options):
    return ms.true_flow(system, until=until, digits=digits, workers=1, **{"prove": False} | options).final


@pytest.mark.long
@pytest.mark.parametrize("case", expected_cases("forces/more-expected"), ids=lambda case: case["file"])
def test_the_results_of_other_programs_are_matched_and_proved(case):
    run = ms.true_flow(
        FOLDER / case["file"], until=case["until"], digits=case["digits"] + 1, prove=True, workers=1
    )
    assert run.proved
    for ours, theirs in zip(run.final.values, case["final"], strict=True):
        assert abs(ours / mpf(theirs) - 1) < 10.0 ** -case["digits"]


@pytest.mark.long
def test_the_inner_planets_stay_within_two_kilometres_of_the_ephemeris():
    lines = (ROOT / "examples" / "solar_system_after_3650_days.csv").read_text().splitlines()
    jpl = {row["name"]: row for row in csv.DictReader(line for line in lines if line[0] != "#")}
    system = ms.load_system("solar-system", forces=[ms.PostNewtonian()])
    end = end_of(system, 3650, digits=10).values
    for name in ("Mercury", "Venus", "Mars"):
        at = 6 * system.names.index(name)
        theirs = [mpf(jpl[name][axis]) - mpf(jpl["Sun"][axis]) for axis in AXES[:3]]
        assert mpmath.norm([end[at + k] - end[k] - theirs[k] for k in range(3)]) * 149_597_870.7 < 2


@pytest.mark.parametrize("method", ["taylor", "extrapolation"])
def test_a_circular_orbit_has_the_post_newtonian_period(method):
    """A test particle on a circle of radius 1 about Gm = 1 has v² = 1 + (v² − 4)/c²."""
    bodies = [ms.Body("star", 1), ms.Body("b", 0, x=1, vy="1/2")]
    end = end_of(ms.NBody(bodies, forces=[ms.PostNewtonian("sqrt(5)")]), 2, method=method)
    assert distance(end.values[6:8], [mpmath.cos(1), mpmath.sin(1)]) < 1e-19


def test_an_acceleration_is_relative_to_the_first_body_which_feels_no_reaction():
    """With gravity cancelled and a drag added, the relative velocity decays as exp(−t)."""
    force = ms.Acceleration(*(f"G*(m0 + 1/100)*{x}/r^3 - v{x}" for x in "xyz"))
    end = end_of(pair(force), 1, prove=True).values
    decayed = [mpf(v) / mpmath.e for v in ("-0.1", 1, "0.1")]
    assert distance([end[9 + k] - end[3 + k] for k in range(3)], decayed) < 1e-19
    assert end_of(pair(force, m=0), 1).values[:6] == end_of(pair(m=0), 1).values[:6]


def test_forces_combine_and_both_solvers_agree():
    """A potential on a massless body is the same as its gradient, given as an acceleration."""
    others = ms.PostNewtonian(10), DRAG, ms.Oblateness("0.01", radius="0.5")
    by_potential = end_of(pair(*others, ms.Potential("x*z/7"), m=0), method="extrapolation")
    assert distance(end_of(pair(*others, ms.Acceleration("-z/7", az="-x/7"), m=0)), by_potential) < 1e-19


def test_the_post_newtonian_energy_is_kept_to_its_own_order():
    def change(c):
        system, ctx = ms.load_system(FOLDER / "bodies.csv", forces=[ms.PostNewtonian(c)]), context(120)
        states = system.initial(120), end_of(system, 1, digits=25).values
        with ctx.active():
            rounded = ([ctx.round(Fraction(mpmath.nstr(mpf(x), 40))) for x in state] for state in states)
            before, after = (system.invariants(x, ctx)["energy"].components[0] for x in rounded)
            return float(after - before)

    assert change(1000) / change(10_000) == pytest.approx(1e4, rel=1e-3)


@pytest.mark.parametrize(
    ("system", "kept"),
    [
        (pair(ms.PostNewtonian(10)), ["energy"]),
        (pair(ms.PostNewtonian(10), ms.Potential("x/9")), []),
        (pair(DRAG), []),
        (pair(DRAG, m=0), ["energy", "angular momentum", "linear momentum"]),
    ],
)
def test_only_the_invariants_that_hold_are_reported(system, kept):
    ctx = context(64)
    with ctx.active():
        assert list(system.invariants(system.initial_in(ctx), ctx)) == kept
    assert any("its own order" in note for note in system.blind_spots()) == (kept == ["energy"])


@pytest.mark.long
def test_derivatives_agree_with_differences():
    def system(m0=1, m=0, c=10, k=0):
        drag = ms.Acceleration("-k*vx", "-k*vy*cos(t)", "G*m0*vz/r/9", {"k": k})
        return pair(ms.PostNewtonian(c), drag, m0=m0, m=m)

    # The mass and k are zero, which hides their terms and the time from the plain equations.
    found = ms.derivatives(
        system(), until="0.5", wrt=["star.m", "b.m", "c", "k"], digits=15, prove=True, workers=1
    )
    h, base = Fraction(1, 10**20), end_of(system(), digits=40).values
    for column, moved in enumerate([system(m0=1 + h), system(m=h), system(c=10 + h), system(k=h)]):
        slopes = [(x - y) / mpf(h) for x, y in zip(end_of(moved, digits=40).values, base)]
        assert distance(found.matrix[:, column], slopes) < 1e-14


def test_other_units_give_the_same_motion():
    drag = ms.Acceleration("-vx/tau", az="G*m0*sin(t/tau)/r^2/50", parameters={"tau": "1 yr"})
    days = ms.load_system("sun-jupiter-saturn", forces=[ms.PostNewtonian(2), drag])
    years = converted(days, units_named("km,yr,Msun"))
    ratios = [mpf(x / y) for x, y in zip(end_of(years, 1).values[6:9], end_of(days, "365.25").values[6:9])]
    assert distance([x / mpf("149597870.7") for x in ratios], [1] * 3) < 1e-18


def test_a_file_with_every_force_is_written_verified_and_resumed(cli):
    Path("pair.csv").write_text("name,m,x,y,z,vx,vy,vz\nstar,1,0,0,0,0,0,0\nb,0.01,1,0,0.2,0,1,0.1\n")
    Path("all.toml").write_text(
        'bodies = "pair.csv"\n[post_newtonian]\nc = 10\n[potential]\nphi = "A/r^3"\n'
        '[acceleration]\nax = "-k*vx*cos(t)"\n[parameters]\nA = 0.001\nk = "2*half"\nhalf = 0.01\n'
    )
    system = ms.load_system("all.toml")
    assert [list(force.parameters) for force in system.forces[1:]] == [["A"], ["k", "half"]]
    Path("again.toml").write_text(forces_file(system, "pair.csv"))
    assert ms.load_system("again.toml").forces == system.forces
    cli("truth all.toml --until 0.25 --digits 15 --workers 1 -o run.csv")
    cli("resume run.csv --until 0.5")
    assert "found right" in cli("verify run.csv").out
    assert ms.load_trajectory("run.csv").final.values == end_of(system, digits=15).values


@pytest.mark.parametrize(
    "line",
    [
        "run sun-jupiter-saturn --post-newtonian --scheme SABA2 --step 100 --steps 1",
        "derivatives sun-jupiter-saturn --post-newtonian --scheme SABA2 --step 9 --steps 1 --digits 9",
        "slopes sun-jupiter-saturn --post-newtonian --scheme SABA2",
    ],
)
def test_a_command_that_needs_a_map_refuses(line, cli):
    result = cli(line)
    assert result.status == 2 and "the truth command" in result.err and "--relativity" in result.err


def test_the_two_models_of_relativity_exclude_each_other():
    with pytest.raises(ms.InputError, match="counted twice"):
        pair(ms.Relativity(10)).with_forces([ms.PostNewtonian(10)])


def test_an_acceleration_with_no_value_at_the_start_is_refused():
    with pytest.raises(ms.InputError, match="for 'b' at the start"):
        pair(ms.Acceleration("1/(vy - 1)"))


def test_an_angle_of_the_velocity_may_not_jump():
    with pytest.raises(ms.NotReached, match="jumps from one end"):
        end_of(pair(ms.Acceleration("atan2(vx, vy)/100")), 5, digits=8)


def test_the_equations_grow_as_the_number_of_pairs():
    def nodes(count):
        bodies = [ms.Body(f"b{k}", Fraction(1, 11 + k), x=k, y=k * k) for k in range(count)]
        return len(walk(ms.NBody(bodies, forces=[ms.PostNewtonian(10)]).field().rates))

    assert nodes(4) - 3 * nodes(5) + 3 * nodes(6) - nodes(7) == 0  # the third difference of a quadratic
