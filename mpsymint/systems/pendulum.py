"""The pendulum, which is the paper's first test problem (§8)."""

import copy
from collections.abc import Hashable, Sequence
from typing import ClassVar

from gmpy2 import agm, mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, binary_exponent, exact, to_exact
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.core.flows import Flows
from mpsymint.core.pendulum import pendulum_flows
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import call, variable
from mpsymint.systems.assignment import Guarded
from mpsymint.systems.protocol import Invariant, System, invariant
from mpsymint.units.astropy_units import entries_of


class Pendulum(Guarded, System):
    """The pendulum H = p²/2 + ε cos q, split into A = p²/2 and B = cos q.

    Note the sign, which is the paper's: for ε > 0 the pendulum hangs at q = π, and q = 0 is the top. The
    angle is never wrapped, so it grows without limit when the pendulum rotates.

    Args:
        eps: The factor ε.
        q0: The initial angle, in radians.
        p0: The initial momentum.

    Example:
        >>> Pendulum(eps="1/8", q0=3)
        Pendulum(eps='0.125', q0='3', p0='1')
    """

    q0: Exact
    """The initial angle. It can be assigned, and so can `p0` and `eps`."""
    p0: Exact
    """The initial momentum."""
    name = "pendulum"
    columns = ("q", "p")
    _readers: ClassVar = dict.fromkeys(("eps", "q0", "p0"), exact)

    def __init__(self, eps: ExactLike = "0.001", q0: ExactLike = 0, p0: ExactLike = 1) -> None:
        self.eps, self.q0, self.p0 = exact(eps, "eps"), exact(q0, "q0"), exact(p0, "p0")

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return the drift, the kick and the corrector, each in closed form."""
        return pendulum_flows(self.eps, ctx)

    def field(self) -> Field:
        """Return the equations q′ = p and p′ = ε sin q."""
        q, p = map(variable, self.columns)
        return Field(self.columns, (p, self.eps * call("sin", q)))

    def laws(self) -> Hashable:
        """Return a key made from ε, which is the only parameter of the flows."""
        return "pendulum", self.eps

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        """Return the energy at a state."""
        q, p = state
        kinetic, eps = p * p / 2, ctx.round(self.eps)
        return {"energy": invariant([kinetic + eps * ctx.cos(q)], kinetic + abs(eps), ctx)}

    def initial(self, bits: int) -> Values:
        """Return the exact initial angle and momentum."""
        return self.q0, self.p0

    def timescale(self) -> Exact:
        """Return a power of two near 1/√(p₀² + ε), which is about the time to turn by a radian."""
        rate_squared = self.p0**2 + abs(self.eps)
        return mpq(2) ** -(binary_exponent(rate_squared) // 2) if rate_squared else mpq(1)

    def period(self) -> Exact | None:
        """Return the period of one full swing or rotation, or None on the separatrix.

        It is an elliptic integral, which is computed to 256 bits by the arithmetic-geometric mean.

        Example:
            >>> print(f"{float(Pendulum(eps=0, p0=2).period()):.6f}")
            3.141593
        """
        ctx = context(256)
        with ctx.active():
            eps, half = ctx.round(abs(self.eps)), ctx.round(self.q0 / 2)
            from_top = ctx.sin(half) if self.eps > 0 else ctx.cos(half)
            excess = ctx.round(self.p0**2) - 4 * eps * from_top**2  # p² at the top
            if not excess:
                return None
            if excess > 0:
                return to_exact(2 * ctx.pi / agm(ctx.sqrt(excess + 4 * eps), ctx.sqrt(excess)))
            return to_exact(4 * ctx.pi / agm(ctx.sqrt(4 * eps), ctx.sqrt(-excess)))

    def orbital_time(self) -> Exact:
        """Return the period, or an estimate from the timescale on the separatrix."""
        return self.period() or super().orbital_time()

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        """Return typical sizes of q and p. That of q is at most a radian, since q is never wrapped."""
        swing = min(mpq(1), max(abs(values[0]), abs(values[1]) * self.timescale()))
        return swing, swing / self.timescale()

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        """Return the size of q in radians, or 1 if that is larger. Only the phase of q steers the motion."""
        return max(mpq(1), abs(values[0]))

    def natural_eps(self) -> Exact:
        """Return a thousandth of p₀², so that the potential is small beside the kinetic energy."""
        return (self.p0**2 or mpq(1)) / 1000

    def with_eps(self, eps: ExactLike) -> "Pendulum":
        """Return a copy of the pendulum with another ε.

        Example:
            >>> Pendulum().with_eps("0.5")
            Pendulum(eps='0.5', q0='0', p0='1')
        """
        other = copy.copy(self)  # so that a subclass keeps its own flows
        other.eps = exact(eps, "eps")
        return other

    def starting_at(self, values: Sequence[ExactLike]) -> "Pendulum":
        """Return a copy of the pendulum that starts from this angle and momentum.

        Example:
            >>> Pendulum().starting_at([3, "0.5"])
            Pendulum(eps='0.001', q0='3', p0='0.5')
        """
        other = copy.copy(self)
        other.q0, other.p0 = map(exact, entries_of(values, "the state", 2))
        return other

    def describe(self) -> dict[str, str]:
        """Return header lines with the exact ε, q0 and p0."""
        return {"system": "pendulum"} | {key: exact_text(getattr(self, key)) for key in ("eps", "q0", "p0")}

    def __repr__(self) -> str:
        return f"Pendulum(eps='{brief(self.eps)}', q0='{brief(self.q0)}', p0='{brief(self.p0)}')"
