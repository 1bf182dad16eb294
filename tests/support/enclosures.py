"""Random proofs at so few bits that their enclosures are wide, each with a value that it must contain."""

import random
import warnings
from fractions import Fraction

import mpmath as mp
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.balls import Accuracy, midpoint
from mpsymint.arithmetic.exact import to_exact
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import method_for
from mpsymint.proof.flows import FlowProver
from mpsymint.proof.maps import MapProver
from tests.support import orbits
from tests.support.awkward import between

SCHEMES = ["SABA1", "SABA3", "SBAB2", "SABAC2", "SBABC3", "SABACL2", "ABA864", "BM4", "yoshida6"]
SCHEMES += ["forest-ruth", "SABA1:m1", "SABA1:c5", "mvs", "lazy-kick"]


def coast(state, t, ctx):
    """Apply the flow of a free particle."""
    return state[0] + t * state[1], state[1]


def bump(state, t, ctx):
    """Apply the kick of the barrier exp(−q²)."""
    q, p = state
    return q, p + t * 2 * q * ctx.exp(-q * q)


def everything(state, t, ctx):
    """Apply a kick that uses many different functions."""
    q, p = state
    return q, p - t * (
        ctx.atan2(q, 3 + ctx.cos(q)) + ctx.log(2 + q**2) / ctx.sqrt(5 + q) - ctx.exp(q / 4) / ctx.pi
    )


BARRIER = ms.Splitting({"q": -1000, "p": 1}, [coast, bump])


def _number(x):
    return mp.mpf(x.numerator) / x.denominator


def _two_bodies(rng):
    """Return a massless body on an ellipse, an end time, and the state then from Kepler's equation."""
    e, until = between(rng, 0, "0.8"), between(rng, "0.1", 4)
    system = ms.NBody([ms.Body("star", 1), ms.Body("b", 0, a=1, e=e)])
    E = mp.findroot(lambda E: E - _number(e) * mp.sin(E) - _number(until), 3)
    minor, r = mp.sqrt(1 - _number(e) ** 2), 1 - _number(e) * mp.cos(E)
    return (
        system,
        until,
        [0] * 6 + [mp.cos(E) - _number(e), minor * mp.sin(E), 0, -mp.sin(E) / r, minor * mp.cos(E) / r, 0],
    )


def _by_mpmath(system, force, until):
    start = [_number(x) for x in system.initial(64)]
    with mp.workdps(22):
        return system, until, mp.odefun(lambda t, y: [y[1], force(y[0])], 0, start)(_number(until))


def _pendulum(rng):
    system = ms.Pendulum(between(rng, "0.1", 2), between(rng, -3, 3), between(rng, -2, 2))
    return _by_mpmath(system, lambda q: _number(system.eps) * mp.sin(q), between(rng, "0.1", 3))


def _own(rng):
    flow = rng.choice([bump, everything])
    system = ms.Splitting({"q": between(rng, -2, 2), "p": between(rng, "-0.5", "0.5")}, [coast, flow])
    return _by_mpmath(system, lambda q: flow((q, 0), 1, mp)[1], between(rng, "0.1", 2))


FORCES = {
    "cos(t) - q^3": lambda t, q: mp.cos(t) - q**3,
    "-tanh(3*q) + t*sinh(q/4)": lambda t, q: -mp.tanh(3 * q) + t * mp.sinh(q / 4),
    "-q*(1 + q^2)^(-4/3) - atan(q)/cosh(t)": lambda t, q: (
        -q / mp.cbrt(1 + q * q) ** 4 - mp.atan(q) / mp.cosh(t)
    ),
}


def _ode(rng):
    force, until = rng.choice(list(FORCES)), between(rng, "0.1", 2)
    start = {"q": between(rng, -1, 1), "p": between(rng, -1, 1)}
    with mp.workdps(22):
        solution = mp.odefun(
            lambda t, y: [y[1], FORCES[force](t, y[0])], 0, list(map(_number, start.values()))
        )
        return ms.ODE(equations={"q": "p", "p": force}, state=start), until, solution(_number(until))


def _hamiltonian(rng):
    A = rng.choice(["p^2/2", "(p^2 + q^2)/2", "(1 + q^2/4)*p^2/2"])
    B = rng.choice(["q^4/4", "-cos(q - t)"])
    q, p = between(rng, -1, 1), between(rng, -1, 1)
    return ms.Hamiltonian(A=A, B=B, eps="0.25", coordinates={"q": q}, momenta={"p": p})


def _with_forces(system, rng):
    """Give half the systems of bodies forces that are about a hundredth of Newton's."""
    if not system.names or rng.random() < 0.5:
        return system
    length = max(map(abs, system.initial(64)[6:9])) or 1
    forces = [
        ms.Relativity(c=30 * length / system.timescale()),
        ms.Oblateness(J2="0.1", radius=length / 8, axis=(1, 2, 3)),
        ms.Potential("G*m0*exp(-r/d)*cos(t/T)/(100*d)", parameters={"d": length, "T": system.timescale()}),
    ]
    return system.changed(forces=tuple(rng.sample(forces, rng.randint(1, 3))))


def _planets(rng):
    """Return N bodies, an end time, and the state then by extrapolation, which uses no Taylor series."""
    system = rng.choice([orbits.packed, orbits.eccentric, orbits.si_units, orbits.binary_star])(rng)
    system = _with_forces(system, rng)
    until = system.timescale() * between(rng, "0.1", 2)
    return (
        system,
        until,
        ms.true_flow(system, until=until, digits=20, method="extrapolation", workers=1).final,
    )


def _map(rng, accuracy, backend):
    """Return a function that makes a map's prover, an end time, and the state then from a run at 200 bits."""
    families = [orbits.pendulum, orbits.eccentric, orbits.comet, orbits.moon, orbits.dusty, orbits.si_units]
    system, scheme, steps = rng.choice(families)(rng), rng.choice(SCHEMES), rng.randint(1, 12)
    system, coordinates = _with_forces(system, rng), None
    if rng.random() < 0.25:
        system, scheme, steps = _hamiltonian(rng), rng.choice(["SABA1", "SBAB2", "SABAC2"]), rng.randint(1, 3)
    if system.names:
        plain = [] if ms.scheme(scheme).corrected else ["poincare", "democratic"]
        coordinates = rng.choice(["jacobi", "cartesian", "wisdom-holman", "barycentric", *plain])
    step = system.timescale() * between(rng, "-0.5", "0.5") or Fraction(1, 10)
    right = ms.integrate(system, scheme, step=step, steps=steps, bits=200, coordinates=coordinates).final
    return (
        lambda: MapProver(method_for(system, scheme, step, coordinates, backend), accuracy),
        steps * step,
        right,
    )


def wide_case(seed, backend="gmpy2"):
    """Prove one random case, and return how wide its enclosure is and how far it is from the right value.

    The width is the largest radius over the largest number. The distance is the largest miss in units of its
    own radius, so it must not exceed 1. The result is None if the proof does not reach the end.
    """
    rng = random.Random(seed)
    accuracy = Accuracy(rng.randint(14, 44), rng.randint(8, 24))
    with warnings.catch_warnings(), mp.workdps(40):
        warnings.simplefilter("ignore")
        if seed % 2:
            prover, until, right = _map(rng, accuracy, backend)
        else:
            system, until, right = (_two_bodies, _pendulum, _own, _planets, _ode)[seed // 2 % 5](rng)
            prover = lambda: FlowProver(system, accuracy, 1, backend)  # noqa: E731
        try:
            balls = prover().reach(mpq(until))
        except ComputationError:
            return None
    right, radii = [to_exact(x) for x in right], [midpoint(x.rad()) for x in balls]
    size = max(map(abs, right))
    # The right values have their own error, far below any radius but zero.
    misses = (
        abs(midpoint(x) - true) / (radius + size / 10**18) for x, true, radius in zip(balls, right, radii)
    )
    return float(max(radii) / size), float(max(misses))
