"""The motion under extra forces, against other programs, closed forms and the same problem in other forms."""

import math
from fractions import Fraction

import mpmath
import pytest

import mpsymint as ms
from mpsymint.results.invariants import Monitor
from mpsymint.systems.nbody.system import COORDINATES
from tests.support.helpers import DATA, distance, expected_cases, needs_compiler

FOLDER = DATA / "forces"
CASES = [case for case in expected_cases("forces/expected") if "final" in case]
TILTED = ms.Oblateness("0.015", "-0.002", "0.001", radius="0.4", axis=(1, "1/2", "sqrt(5)"))
TIMED = ms.Potential("k*x*sin(2*t + y)/r^2", {"k": "0.003"}, on=["b", "rock"])
EVERY_KIND = [ms.Relativity(30), TILTED, TIMED]


@pytest.fixture(autouse=True)
def _enough_digits():
    with mpmath.workdps(80):
        yield


def planets(forces=EVERY_KIND):
    return ms.load_system(FOLDER / "bodies.csv", forces=forces)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case.get('scheme', 'flow')}")
@pytest.mark.long
def test_the_results_of_other_programs_are_matched(case):
    system, digits = ms.load_system(FOLDER / case["file"]), case["digits"]
    if "scheme" in case:
        run = ms.exact_map(system, case["scheme"], step=case["step"], steps=case["steps"], digits=digits + 2)
    else:
        run = ms.true_flow(system, until=case["until"], digits=digits + 2)
    assert distance(run.final, case["final"]) < 10.0**-digits


@pytest.mark.parametrize(
    ("coordinates", "scheme", "order"),
    [
        *((coordinates, "SABA1", 2) for coordinates in COORDINATES),
        *((coordinates, "SABAC2", 4) for coordinates in COORDINATES if coordinates[0] not in "pd"),
        ("democratic", "forest-ruth", 4),
        ("jacobi", "SABACL2", 4),
        ("cartesian", "SABACL2", 4),
    ],
)
def test_each_map_converges_to_the_true_flow_at_its_order(coordinates, scheme, order, true_end):
    runs = (
        ms.integrate(planets(), scheme, step=Fraction(1, n), steps=n, coordinates=coordinates, bits=80)
        for n in (32, 64)
    )
    coarse, fine = (distance(run.final, true_end) for run in runs)
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.05)


@pytest.fixture(scope="module")
def true_end():
    return ms.true_flow(planets(), until=1, digits=20, cross_check=True).final


def test_the_cartesian_map_is_that_of_the_hamiltonian_written_out():
    """The brackets of a `Hamiltonian` are taken symbolically, so this checks the Hessian and the reaction."""
    bodies = [ms.Body("star", 1), ms.Body("b", "1/4", x=1, z="0.25", vy=1)]
    system = ms.NBody(bodies, forces=[ms.Potential("x*sin(2*t + y)/r^2/50")])
    r2 = "((X - x)^2 + (Y - y)^2 + (Z - z)^2)"
    same = ms.Hamiltonian(
        A="(px^2 + py^2 + pz^2)/2 + 2*(pX^2 + pY^2 + pZ^2)",
        B=f"(-1/sqrt({r2}) + (X - x)*sin(2*t + Y - y)/{r2}/50)/4",
        coordinates={"x": 0, "y": 0, "z": 0, "X": 1, "Y": 0, "Z": "0.25"},
        momenta={"px": 0, "py": 0, "pz": 0, "pX": 0, "pY": "1/4", "pZ": 0},
    )
    for scheme in ("SABAC2", "SABACL2", "SABA1:c5", "SBAB1:mercury", "modified-kick"):
        ours = ms.integrate(system, scheme, step="1/32", steps=8, digits=50, coordinates="cartesian").final
        theirs = list(ms.integrate(same, scheme, step="1/32", steps=8, digits=50).final)
        expected = [*theirs[:3], *theirs[6:9], *theirs[3:6], *(4 * p for p in theirs[9:])]
        assert distance(ours, expected) < 1e-45


@needs_compiler
@pytest.mark.parametrize(
    ("coordinates", "scheme"), [("jacobi", "SABAC2"), ("democratic", "SBAB2"), ("wisdom-holman", "SABACL2")]
)
def test_every_backend_gives_the_same_bits(coordinates, scheme):
    first, *others = (
        ms.integrate(planets(), scheme, step="0.1", steps=5, bits=113, coordinates=coordinates, backend=name)
        for name in ("mpmath", "gmpy2", "compiled")
    )
    assert all(list(run.final) == list(first.final) for run in others)


@pytest.mark.parametrize(
    ("coordinates", "scheme"),
    [("jacobi", "SABAC2"), ("wisdom-holman", "SABAC2"), ("poincare", "SABA2"), ("democratic", "SABA2")],
)
def test_the_map_is_symplectic(coordinates, scheme):
    forces = [*EVERY_KIND[:2], TIMED.changed(on=("b",))]
    system = ms.NBody(planets().bodies[:3], forces=forces)
    slope = mpmath.matrix(
        ms.tangent_map(system, scheme, step="0.25", steps=2, digits=30, coordinates=coordinates)
    )
    form = mpmath.zeros(18)
    for i, body in enumerate(system.bodies):
        for k in range(6 * i, 6 * i + 3):
            form[k, k + 3] = mpmath.mpf(int(body.m.numerator)) / int(body.m.denominator)
    form -= form.T
    assert mpmath.mnorm(slope.T * form * slope - form, 1) < 1e-27


@pytest.mark.parametrize(
    ("forces", "kept"),
    [
        ([ms.Relativity(30)], ["energy", "angular momentum"]),
        ([ms.Relativity(30), TILTED], ["energy", "axial angular momentum"]),
        ([ms.Potential("(x^2 + y^2 + z^2)/5000 + log(r)/100")], ["energy", "angular momentum"]),
        ([ms.Potential("(3*z^2 + x + 3*y^2)/5000")], ["energy", "axial angular momentum"]),
        ([ms.Potential("(x^2 + 2*y^2 + 3*z^2)/5000")], ["energy"]),
        ([ms.Potential("(x^2 + y^2*z)/5000")], ["energy"]),
        ([ms.Potential("z/5000"), ms.Oblateness("0.01", radius="0.3")], ["energy", "axial angular momentum"]),
        ([ms.Potential("z/5000"), TILTED], ["energy"]),
        ([ms.Potential("t*r/5000")], ["angular momentum"]),
        ([TIMED], []),
        ([TIMED.changed(on=("rock",))], ["energy", "angular momentum"]),
    ],
)
def test_exactly_the_invariants_that_hold_are_reported(forces, kept):
    system = planets(forces)
    names = [*kept, "linear momentum"]
    assert list(Monitor(system, system.initial(64), 64).initial) == names
    run = ms.integrate(system, "SABAC4", step="1/64", steps=16, digits=30)
    assert all(run.errors(name)[-1] < (1e-13 if name == "energy" else 1e-28) for name in names)


@pytest.mark.parametrize("scheme", ["WHC", "WHCKL", "WHCKM", "WHCKC"])
def test_an_output_corrector_removes_the_error_that_is_linear_in_the_forces(scheme, true_end):
    plain, corrected = (
        distance(ms.integrate(planets(), name, step="1/16", steps=16, bits=80).final, true_end)
        for name in ("SABA1", scheme)
    )
    assert corrected < plain / (10 if scheme == "WHC" else 300)


def test_a_map_and_a_flow_are_proved(true_end):
    pytest.importorskip("flint")
    settings = {"step": "0.25", "steps": 2, "digits": 25}
    proved = ms.exact_map(planets(), "SABAC2", **settings, prove=True)
    assert distance(proved.final, ms.integrate(planets(), "SABAC2", **settings).final) < 1e-23
    assert distance(ms.true_flow(planets(), until=1, digits=20, prove=True).final, true_end) < 1e-19


def test_the_node_regresses_at_the_known_rate():
    """To first order in J2, the node turns by −3π J2 (R/p)² cos i in each orbit."""
    bodies = [ms.Body("planet", 1), ms.Body("moon", 0, P=1, e="0.3", inc="0.5", Omega=1, omega=2)]
    system = ms.NBody(bodies, forces=[ms.Oblateness("1e-9", radius="0.1")])
    node = ms.orbital_elements(system, ms.true_flow(system, until=2, digits=25).final)["moon"].Omega
    p = (2 * math.pi) ** (-2 / 3) * (1 - 0.3**2)
    assert float(node - 1) == pytest.approx(
        -6 * math.pi * 1e-9 * (0.1 / p) ** 2 * math.cos(0.5), rel=1e-7, abs=0
    )


def test_a_tilted_axis_gives_the_turned_motion_of_legendre_polynomials():
    u, terms = "((x + y/2 + sqrt(5)*z)/(2.5*r))", ["0.015*0.4^2*(3*U^2 - 1)/2/r^3"]
    terms += ["-0.002*0.4^4*(35*U^4 - 30*U^2 + 3)/8/r^5"]
    terms += ["0.001*0.4^6*(231*U^6 - 315*U^4 + 105*U^2 - 5)/16/r^7"]
    written_out = ms.Potential(f"G*m0*({' + '.join(terms).replace('U', u)})")
    ends = [
        ms.integrate(planets([f]), "SABAC2", step="0.2", steps=3, digits=50).final
        for f in (TILTED, written_out)
    ]
    assert distance(*ends) < 1e-47


@pytest.mark.long
@pytest.mark.parametrize("method", ["taylor", "extrapolation"])
def test_the_true_flow_does_not_step_over_a_brief_pulse(method):
    """The pulse is far briefer than the motion about the star, and adds the speed √π/100 along z."""
    bodies = [ms.Body("star", "1e-60"), ms.Body("probe", 0, x=1, vy="0.001")]
    system = ms.NBody(bodies, forces=[ms.Potential("-z*exp(-(100*(t - 1/3))^2)")])
    end = ms.true_flow(system, until=1, digits=15, method=method).final
    assert abs(end[11] * 100 / mpmath.sqrt(mpmath.pi) - 1) < 1e-14


@pytest.mark.parametrize(
    ("system", "coordinates"),
    [
        (
            ms.NBody([ms.Body("star", 1), ms.Body("b", 0, a=1, e="0.1")], forces=[ms.Relativity(10000)]),
            "jacobi",
        ),
        pytest.param(
            ms.NBody(planets().bodies[:2], forces=EVERY_KIND[:2]), "democratic", marks=pytest.mark.long
        ),
    ],
)
@pytest.mark.long
def test_slopes_are_those_of_the_theory(system, coordinates):
    report = ms.slopes(system, "SABA2", coordinates=coordinates, executor=1)
    assert [(r.predicted, r.verdict) for r in report.regimes] == [
        ((2, 2), "confirmed"),
        ((4, 1), "confirmed"),
    ]


def test_lyapunov_finds_the_exponent_of_a_repulsive_potential():
    bodies = [ms.Body("star", "1e-30"), ms.Body("probe", 0, x=1, vy="0.001")]
    system = ms.NBody(bodies, forces=[ms.Potential("-2*z^2")])
    report = ms.lyapunov(system, "SABAC2", step="0.1", steps=1000, coordinates="cartesian")
    assert report.exponent == pytest.approx(2, rel=0.1)


def test_roundoff_measures_only_the_phase_if_the_energy_is_not_kept():
    for system, quantities in (planets([TILTED]), ["energy", "phase"]), (planets(), ["phase"]):
        report = ms.roundoff(system, "SABA1", step="0.1", steps=20, bits=[53], ensemble=2, executor=1)
        assert [growth.quantity for growth in report.growths] == quantities
        assert all(0 < growth.errors[-1] < 1e-13 for growth in report.growths)


def test_poor_settings_get_a_warning():
    with pytest.warns(ms.MpsymintWarning, match="extra forces on 'b' are .* times the pull of 'star'"):
        ms.integrate(planets([ms.Relativity(3)]), "SABA2", step="0.01", steps=1)
    with pytest.warns(ms.MpsymintWarning, match="too long for the extra potential"):
        ms.integrate(planets([ms.Potential("x*sin(500*t)/1000")]), "SABA2", step="0.1", steps=1)
