import json
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from gmpy2 import mpq

import mpsymint as ms
from tests.support import peers
from tests.support.helpers import AXES

TRIO = ms.NBody(
    [
        ms.Body("star", 1),
        ms.Body("b", "0.01", a=1, e="0.3", inc="0.2"),
        ms.Body("c", "0.003", a="2.5", e="0.1", M=2),
    ]
)
HARD = ms.NBody(
    [
        ms.Body("star", 1),
        ms.Body("parabola", 0, x=2, vy=1),
        ms.Body("comet", "1e-4", x=-1, vy="0.02", vz="0.01"),
        ms.Body("hyperbola", 0, y=3, vx=2, vy=-1),
    ]
)


def spin(state, t, ctx):
    q, p = state
    return q * ctx.cos(t) + p * ctx.sin(t), p * ctx.cos(t) - q * ctx.sin(t)


def push(state, t, ctx):
    q, p = state
    return q, p - t * (
        ctx.atan2(q, 2 + q)
        + ctx.log(1 + q**2) * 2**q
        - ctx.sqrt(abs(q)) * ctx.exp(-q) / q**-3
        + q ** Fraction(1, 3)
    )


OWN = ms.Splitting({"q": "0.7", "p": "0.2"}, [spin, push], eps="0.1")


def biggest(matrix):
    return max(abs(x) for row in matrix.tolist() for x in row)


@pytest.mark.parametrize(
    ("scheme", "coordinates"),
    [
        ("SABAC3", "jacobi"),
        ("SABA2", "poincare"),
        ("SBAB2", "democratic"),
        ("BM4", "cartesian"),
        ("mvs", "wisdom-holman"),
        ("SABAC2", "barycentric"),
    ],
)
def test_it_is_symplectic_in_canonical_variables(scheme, coordinates):
    tangent = ms.tangent_map(TRIO, scheme, step="0.03", steps=2, digits=30, coordinates=coordinates)
    form = mpmath.zeros(18)
    for k in (k for k in range(18) if k % 6 < 3):
        form[k, k + 3] = (
            mpmath.mpf(Fraction(TRIO.bodies[k // 6].m).numerator) / TRIO.bodies[k // 6].m.denominator
        )
    form -= form.T
    # The barycentric drift ignores the first body's share of the kinetic energy, and is not Hamiltonian.
    assert (biggest(tangent.T * form * tangent - form) < 1e-29) == (coordinates != "barycentric")


@pytest.mark.filterwarnings("ignore::mpsymint.MpsymintWarning")
@pytest.mark.parametrize(
    ("system", "scheme", "step", "columns"),
    [
        (TRIO, "SABACL2", "0.3", [0, 10, 14]),
        (TRIO, "WHCKL", "-0.2", [7]),
        (TRIO, "SABA1", "40", [6, 17]),
        (HARD, "SABAC2", "1.5", [6, 10, 12, 16, 21]),
        (ms.Pendulum("0.5", 1, "0.3"), "SBABC3", "0.5", [0, 1]),
        (OWN, "SABA2", "0.25", [0, 1]),
    ],
)
def test_it_equals_differences_at_triple_precision(system, scheme, step, columns):
    tangent, start = ms.tangent_map(system, scheme, step=step, steps=2, digits=20), system.initial(400)
    for k in columns:
        moved = ([x + sign * mpq(i == k, 10**20) for i, x in enumerate(start)] for sign in (1, -1))
        up, down = (
            ms.integrate(system.starting_at(tuple(x)), scheme, step=step, steps=2, digits=60).final
            for x in moved
        )
        slope = (mpmath.matrix(list(up)) - mpmath.matrix(list(down))) * 10**20 / 2
        assert biggest(tangent[:, k] - slope) < 1e-18 * biggest(slope)


def test_it_matches_rebounds_variational_equations_and_compiles_to_the_same_digits(planets):
    tangent, plain = (
        ms.tangent_map(planets, "SABA1", step=100, steps=12, digits=20, backend=backend)
        for backend in ("compiled", "gmpy2")
    )
    assert tangent == plain
    for k in (0, 7, 16):
        sim = peers.simulation(planets, 100, "whfast")
        variation = sim.add_variation()
        setattr(variation.particles[k // 6], AXES[k % 6], 1)
        sim.steps(12)
        theirs, ours = peers.state_of(variation).ravel(), np.array(tangent[:, k].tolist(), float).ravel()
        assert np.abs(theirs - ours).max() < 1e-13 * np.abs(ours).max()


def test_the_exponent_on_the_pendulums_top_is_the_root_of_eps(cli, tmp_path):
    found = cli(
        "lyapunov pendulum --eps 0.09 --p0 0 --scheme SABA4 --step 0.05 --steps 6000 --span 1000 --json "
        "--plot p.svg"
    )
    report = json.loads(found.out)
    assert report["exponent"] == pytest.approx(0.3, rel=1e-4) and report["verdict"] == "chaotic"
    assert report["megno"] == pytest.approx(0.3 * 300 / 2, rel=0.02)
    assert (
        report["digits_lost"] == pytest.approx(300 / np.log(10), rel=0.01) and (tmp_path / "p.svg").exists()
    )


@pytest.mark.long
def test_megno_tends_to_two_for_the_giants_and_a_short_run_says_so(planets):
    short, long = (ms.lyapunov(planets, "SABA2", step=200, steps=steps) for steps in (300, 30_000))
    assert (short.verdict, long.verdict) == ("too short", "regular") and long.megno == pytest.approx(
        2, abs=0.05
    )


def test_the_standard_map_has_chirikovs_exponent():
    """ln(K/2), for a large K = eps step²."""
    found = ms.lyapunov(ms.Pendulum(40, 1, "0.3"), "SABA1", step=1, steps=5000)
    assert found.exponent == pytest.approx(np.log(20), abs=4 * found.uncertainty) and found.uncertainty < 0.05
