"""Derivatives of flows and maps by their inputs, against closed forms and finite differences."""

import pickle
import subprocess
import sys

import mpmath
import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.balls import Accuracy, midpoint
from mpsymint.arithmetic.exact import to_exact
from mpsymint.integrator.plan import method_for
from mpsymint.proof.maps import MapProver
from mpsymint.systems.variational import Variational, inputs_of

DIGITS = 15
SHIFT = mpq(1, 10**25)
long = pytest.mark.long


def planets(shifts, forces=(), **conventions):
    def body(name, primary=None, **numbers):
        moved = {key: mpq(x) + shifts.get(f"{name}.{key}", 0) for key, x in numbers.items()}
        return ms.Body(name, primary=primary, **moved)

    bodies = [
        body("star", m=1, vx="0.01"),
        body("b", m="0.01", P=6, e=0, inc=20, M=0),
        body("c", m=0, q=2, e="0.2", inc=10, Omega=30, pomega=50, **{"lambda": 100}),
    ]
    return ms.NBody(bodies, angles="degrees", forces=forces, **conventions)


def forced(shifts):
    def at(name, value):
        return mpq(value) + shifts.get(name, 0)

    parameters = {"c": at("potential.c", 0), "k": "c^2 + c + 1/100", "w": at("w", 1)}
    forces = [
        ms.Relativity(c=at("relativity.c", 20)),
        ms.Oblateness(J2=at("J2", "0.01"), J4=at("J4", 0), radius=at("radius", "0.5")),
        ms.Potential("k*m0*x/r^w + c*y*sin(t)", parameters),
    ]
    star, b = ms.Body("star", at("star.m", 1)), ms.Body("b", at("b.m", "0.05"), x=1, vy=1, vz="0.2")
    return ms.NBody([star, b], forces=forces)


def moon(shifts):
    bodies = [
        ms.Body("star", 1),
        ms.Body("b", mpq("0.01") + shifts.get("b.m", 0), n=1, e="0.1", T=shifts.get("b.T", 0)),
        ms.Body("moon", 0, primary="b", q="0.1", e=1 + shifts.get("moon.e", 0), f="0.3"),
    ]
    return ms.NBody(bodies, elements="wisdom-holman", angles="radians")


def spring(shifts, A="p^2/(2*m) + w*q^2/2"):
    parameters = {"w": 1 + shifts.get("w", 0), "m": "2*w", "drive": shifts.get("drive", 0)}
    return ms.Hamiltonian(
        A=A,
        B="q^4/4 + drive*q*cos(t)",
        eps=f"w/8 + ({shifts.get('eps', 0)})",
        coordinates={"q": f"sqrt(m) + ({shifts.get('q', 0)})"},
        momenta={"p": "drive"},
        parameters=parameters,
    )


def hard_spring(shifts):
    return spring(shifts, A="p^2/(2*m) - w*cos(q)")


def whole(shifts):
    return ms.Hamiltonian(
        H="a*(p^2/2 - cos(q))",
        coordinates={"q": 1},
        momenta={"p": 0},
        parameters={"a": 1 + shifts.get("a", 0)},
    )


def pendulum(shifts):
    return ms.Pendulum(eps=shifts.get("eps", 0), q0=1 + shifts.get("q", 0))


def splitting(shifts):
    def kick(x, t, ctx):
        return (x[0], x[1] - t * ctx.sin(x[0])) if t else x

    flows = [lambda x, t, ctx: (x[0] + t * x[1], x[1]), kick]
    return ms.Splitting({"q": 1, "p": mpq(1, 2) + shifts.get("p", 0)}, flows, eps=shifts.get("eps", 0))


def assert_matches_differences(build, inputs, run, prove):
    """Compare with one-sided differences, which stay within the range of a mass or an eccentricity."""
    system = build({})
    result = run(Variational(system, inputs), digits=DIGITS, prove=prove)
    assert result.proved == prove
    assert not result.notes
    start, n = run(system, digits=50, prove=False).final.precise, system.variable_count
    for k, name in enumerate(inputs, 1):
        moved = run(build({name: SHIFT}), digits=50, prove=False).final.precise
        expected = [(y - x) / SHIFT for x, y in zip(start, moved)]
        errors = [abs(to_exact(x) - y) for x, y in zip(result.final[k * n :], expected)]
        assert max(errors) < max(map(abs, expected)) / 10 ** (DIGITS - 1), name


FORCED = ["star.m", "b.m", "relativity.c", "potential.c", "w", "J4", "radius"]
SPRING = ["q", "w", "drive", "eps"]


@pytest.mark.parametrize("prove", [False, True])
@pytest.mark.parametrize(
    ("build", "inputs", "until"),
    [
        (pendulum, ["q", "eps"], -2),
        (spring, SPRING, 1),
        (whole, ["a"], 1),
        (splitting, ["p", "eps"], 1),
        (planets, ["b.M", "c.m"], "-0.2"),
        pytest.param(planets, ["star.m", "b.m", "b.P", "b.e", "c.e"], "0.2", marks=long),
        pytest.param(moon, ["b.m", "b.T", "moon.e"], "0.1", marks=long),
        pytest.param(forced, FORCED, "-0.1", marks=long),
    ],
)
def test_the_true_flow(build, inputs, until, prove):
    def run(system, **options):
        return ms.true_flow(system, until=until, workers=1, **options)

    assert_matches_differences(build, inputs, run, prove)


@pytest.mark.parametrize("prove", [False, True])
@pytest.mark.parametrize(
    ("build", "inputs", "scheme", "coordinates"),
    [
        (pendulum, ["q", "eps"], "SABAC2", None),
        (spring, SPRING, "SABAC2", None),
        (whole, ["a"], "SBAB2", None),
        (splitting, ["p", "eps"], "SABA2", None),
        (planets, ["c.m", "c.pomega"], "SABAC1", "jacobi"),
        pytest.param(hard_spring, ["w"], "SABA1", None, marks=long),
        pytest.param(planets, ["b.m", "c.inc"], "SABA1", "poincare", marks=long),
        pytest.param(planets, ["c.m", "c.q"], "SABA1", "democratic", marks=long),
        pytest.param(planets, ["b.m"], "mvs", "wisdom-holman", marks=long),
        pytest.param(planets, ["c.m", "c.lambda"], "SABAC1", "barycentric", marks=long),
        pytest.param(planets, ["c.m"], "SABAC1", "cartesian", marks=long),
        pytest.param(forced, FORCED, "SABAC1", "jacobi", marks=long),
    ],
)
def test_the_exact_map(build, inputs, scheme, coordinates, prove):
    def run(system, **options):
        return ms.exact_map(
            system, scheme, step="-0.2", steps=2, coordinates=coordinates, workers=1, **options
        )

    assert_matches_differences(build, inputs, run, prove)


@pytest.mark.parametrize(("build", "name"), [(spring, "w"), pytest.param(planets, "b.m", marks=long)])
def test_bounds_in_doubles_enclose_the_derivative_of_a_map(build, name):
    system = Variational(build({}), [name])
    prover = MapProver(method_for(system, "SABA2", "0.25", None), Accuracy(100, 100))
    balls = prover.reach(mpq(10))
    assert prover.quick_steps > 30
    true = ms.exact_map(system, "SABA2", step="0.25", until=10, digits=45, prove=False, workers=1).final
    assert all(abs(x - midpoint(b)) <= midpoint(b.rad()) < 1e-20 for x, b in zip(true.precise, balls))


def test_an_ode_with_a_rate_of_zero_has_its_closed_form():
    decay = ms.ODE({"x": "-k*x"}, {"x": "exp(k) + 1"}, parameters={"k": 0})
    system = pickle.loads(pickle.dumps(Variational(decay, ["x", "k"], vectors=[(mpq(7),)])))
    assert list(ms.true_flow(system, until=3, digits=20).final) == [2, 1, -5, 7]
    assert list(ms.true_flow(Variational(decay.starting_at([2]), ["k"]), until=3, digits=20).final) == [2, -6]


def test_equal_equations_that_hold_a_parameter_differently_do_not_share_code():
    systems = (ms.ODE({"x": rate}, {"x": 0}, parameters={"k": 1}) for rate in ("k", "k^3"))
    assert [ms.true_flow(Variational(x, ["k"]), until=1, digits=9).final[1] for x in systems] == [1, 3]


def test_a_formula_about_the_system_changes_with_its_parameters():
    system = Variational(spring({}), ["w"])
    assert system.change_of(system.shifted_names()["m"], 0).value == 2


@pytest.mark.parametrize("prove", [False, True])
def test_entries_that_vanish_need_no_more_precision(prove):
    """The orbit is planar, and by symmetry the star's mass does not move the star."""
    side = {"m": "0.1", "x": mpq(1), "vy": mpq(1)}
    trio = ms.NBody([ms.Body("star", 1), ms.Body("b", **side), ms.Body("c", "0.1", x=-1, vy=-1)])
    run = ms.true_flow(Variational(trio, ["star.m"]), until=1, digits=20, prove=prove, workers=1)
    column = run.final[18:]
    assert not any(column[:6])
    assert column[6] == -column[12] != 0
    assert run.final.unrounded.bits < 180
    assert not run.notes


def test_a_tiny_variable_does_not_cost_the_others_their_digits():
    system = ms.ODE({"x": "z - x", "z": "-z"}, {"x": 1, "z": "1e-40"})
    found = ms.true_flow(Variational(system, ["z"]), until=1, digits=12).final[2]
    assert abs(found - mpmath.exp(-1)) < 1e-12


def test_names_are_spelled_and_wrong_ones_are_explained():
    pair = ms.NBody([ms.Body("the star", 1), ms.Body("b", 0, P=1, lambda_=1)])
    assert inputs_of(pair, ["the_star.m", "b.lambda_", "b.x"]) == ["the star.m", "b.lambda", "b.x"]
    with pytest.raises(ms.InputError, match=r"no input 'b.a': choose from b.x, .*b.m, b.P, b.e"):
        inputs_of(pair, ["b.a"])
    with pytest.raises(ms.InputError, match="choose from q, p, w, m, drive, eps"):
        inputs_of(spring({}), ["x"])


@pytest.mark.parametrize(("rate", "start"), [("sqrt(k)", "1"), ("k", "sqrt(k)")])
def test_an_infinite_derivative_is_refused(rate, start):
    system = ms.ODE({"x": rate}, {"x": start}, parameters={"k": 0})
    with pytest.raises(ms.InputError, match="no derivative by k"):
        ms.true_flow(Variational(system, ["k"]), until=1, digits=10)


def test_a_map_that_jumps_with_a_mass_is_refused():
    system = Variational(planets({}), ["c.m"])
    with pytest.raises(ms.InputError, match="jumps when 'c' gains a mass"):
        ms.exact_map(system, "SABA1", step=1, steps=1, digits=10, coordinates="wisdom-holman")


@pytest.mark.parametrize("prove", [False, True])
@pytest.mark.parametrize("inc", [0, 180])
def test_an_element_without_effect_has_a_column_of_exact_zeros(inc, prove):
    ring = ms.Body("b", "0.001", a=1, inc=inc, Omega=20, pomega=30, lambda_=70)
    system = Variational(ms.NBody([ms.Body("star", 1), ring], angles="degrees"), ["b.pomega", "b.Omega"])
    run = ms.true_flow(system, until="0.1", digits=10, prove=prove, workers=1)
    assert not any(run.final[12:])
    assert not run.notes


@long
def test_a_check_by_an_element_needs_no_proof_before_it():
    code = (
        "import mpsymint as ms; from mpsymint.systems.variational import Variational;"
        "pair = ms.NBody([ms.Body('s', 1), ms.Body('b', 0, a=1)]);"
        "assert abs(Variational(pair, ['b.a']).initial(64)[18] - 1) < 2**-64"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
