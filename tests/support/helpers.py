import json
import sys
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
from gmpy2 import mpq
from hypothesis import strategies as st

import mpsymint as ms
from mpsymint.arithmetic.exact import to_exact
from mpsymint.compiler.native import obstacle
from mpsymint.systems.nbody.system import COORDINATES

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
AXES = ("x", "y", "z", "vx", "vy", "vz")
COMMAND = [sys.executable, "-m", "mpsymint"]


def mpf(value):
    if isinstance(value, Fraction | type(mpq())):  # mpmath 1.3 converts neither
        return mpmath.mpf(int(value.numerator)) / int(value.denominator)
    return mpmath.mpf(value)


def distance(first, second):
    """The largest difference, over the largest component."""
    first, second = list(map(mpf, first)), list(map(mpf, second))
    assert len(first) == len(second)
    return max(abs(x - y) for x, y in zip(first, second)) / max(map(abs, second))


def expected_cases(name):
    return json.loads((DATA / f"{name}.json").read_text())


def system_from_text(text, **options):
    path = Path("system.csv")
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return ms.load_system(path, **options)


def moved_to(system, state):
    """The same system, starting from `state`."""
    if not system.names:
        return system.starting_at(tuple(map(to_exact, state)))
    bodies = [
        ms.Body(b.name, b.m, **dict(zip(AXES, state[6 * k : 6 * k + 6]))) for k, b in enumerate(system.bodies)
    ]
    return ms.NBody(bodies, system.G)


def fractions(low, high):
    return st.integers(0, 1000).map(lambda k: Fraction(low) + (Fraction(high) - Fraction(low)) * k / 1000)


@st.composite
def planetary_systems(draw, massless=True, eccentric=False):
    """One to three planets about a moving star, with periods from 6 up.

    The orbits are well separated. If `eccentric`, they may cross, and the first has e from 0.6 to 0.99.
    """
    star = ms.Body("star", 1, **{axis: draw(fractions("-0.1", "0.1")) for axis in AXES})
    masses = fractions("1e-6", "0.003") | st.just(0) if massless else fractions("1e-6", "0.003")
    planets = [
        ms.Body(
            f"planet {k}",
            draw(masses),
            a=2**k * draw(fractions(1, "1.2")),
            e=draw(fractions(0 if k else "0.6", "0.99") if eccentric else fractions(0, "0.2")),
            inc=draw(fractions(0, 1)),
            **{angle: draw(fractions(-3, 3)) for angle in ("Omega", "omega", "M")},
        )
        for k in range(draw(st.integers(1, 3)))
    ]
    return ms.NBody([star, *planets])


pendulums = st.builds(ms.Pendulum, fractions(-1, 1), fractions(-3, 3), fractions("0.1", 2))


@st.composite
def hamiltonians(draw):
    """Bounded motion in one to three degrees of freedom. H is even in the momenta, so it is reversible."""
    count = draw(st.integers(1, 3))
    q, p = ([f"{letter}{k}" for k in range(count)] for letter in "qp")

    def terms(shapes):
        chosen = draw(st.lists(st.sampled_from(shapes), min_size=1, max_size=3))
        slots = {"x": q, "y": q, "u": p}
        return " + ".join(
            f"({draw(fractions('0.1', 1))})*"
            + shape.format(**{k: draw(st.sampled_from(slots[k])) for k in slots})
            for shape in chosen
        )

    kinetic = " + ".join(f"{name}^2/2" for name in p)
    drift = draw(st.sampled_from(["0", terms(["{x}^2"]), terms(["{u}^4", "sqrt(1 + {u}^2)"])]))
    kick = terms(
        ["{x}^4", "{x}^2*{y}^2", "cos({x} - 2*{y})", "log(1 + {x}^2)", "tanh({x}*{y})", "exp(-{x}^2)"]
    )
    start = ({name: draw(fractions("-0.9", 1)) for name in names} for names in (q, p))
    return ms.Hamiltonian(
        A=f"{kinetic} + {drift}",
        B=kick,
        eps=draw(fractions("0.01", 1)),
        **dict(zip(("coordinates", "momenta"), start)),
    )


_indices = st.integers(1, 6)
plain_schemes = st.one_of(
    st.builds("{}{}".format, st.sampled_from(["SABA", "SBAB"]), _indices),
    st.sampled_from(["forest-ruth", "forest-ruth-aba", "ABA104", "ABAH844", "SBAB2:m1", "SABA1:m2:m1"]),
)
corrected_schemes = st.builds("{}{}".format, st.sampled_from(["SABAC", "SBABC"]), _indices) | st.just(
    "SABAC2:m1"
)
schemes = plain_schemes | corrected_schemes
precisions = st.integers(30, 300)


@st.composite
def runs(draw, systems=None, choices=COORDINATES):
    """Arguments for `integrate`, in every system of coordinates, but for the precision and the length."""
    system = draw(pendulums | planetary_systems() if systems is None else systems)
    coordinates = draw(st.sampled_from(choices)) if system.names else None
    scheme = draw(plain_schemes if coordinates in ("poincare", "democratic") else schemes)
    step = draw(fractions("0.01", "0.15")) * draw(st.sampled_from([1, -1]))
    return {"system": system, "scheme": scheme, "step": step, "coordinates": coordinates}


def pendulum_splitting(drift=1, kick=1, corrector=1):
    """The pendulum as a user would write it, with each flow's time multiplied by a factor."""
    return ms.Splitting(
        {"q": 0, "p": 1},
        [
            lambda s, t, ctx: (s[0] + t * (1 + (ctx.number(drift) - 1) * ctx.cos(s[0])) * s[1], s[1]),
            lambda s, t, ctx: (s[0], s[1] + ctx.number(kick) * t * ctx.sin(s[0])),
        ],
        corrector=lambda s, t, ctx: (s[0], s[1] - ctx.number(corrector) * t * ctx.sin(2 * s[0])),
        invariants={"energy": lambda s, eps, ctx: s[1] ** 2 / 2 + eps * ctx.cos(s[0])},
    )


WRONG_PENDULUMS = {
    "no corrector": pendulum_splitting(corrector=0),
    "a corrector 10% weak": pendulum_splitting(corrector="0.9"),
    "a kick 1e-6 strong": pendulum_splitting(kick="1.000001"),
    "an uneven drift": pendulum_splitting(drift="1.001"),
}

needs_compiler = pytest.mark.skipif(bool(obstacle()), reason=str(obstacle()))
