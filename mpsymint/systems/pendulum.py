"""The pendulum of §8."""

import copy
from collections.abc import Hashable, Sequence
from typing import ClassVar

from gmpy2 import agm, mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, binary_exponent, exact, to_exact
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import call, variable
from mpsymint.systems.assignment import Guarded
from mpsymint.systems.protocol import Flows, Inner, Invariant, System, invariant


class Pendulum(Guarded, System):
    """H = p²/2 + ε cos q. Note the sign: for ε > 0 it hangs at q = π.

    >>> Pendulum(eps="1/8", q0=3)
    Pendulum(eps='0.125', q0='3', p0='1')
    """

    name = "pendulum"
    columns = ("q", "p")
    _readers: ClassVar = dict.fromkeys(("eps", "q0", "p0"), exact)

    def __init__(self, eps: ExactLike = "0.001", q0: ExactLike = 0, p0: ExactLike = 1) -> None:
        self.eps, self.q0, self.p0 = exact(eps, "eps"), exact(q0, "q0"), exact(p0, "p0")

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        eps, eps2, sin = ctx.round(self.eps), ctx.round(self.eps**2), ctx.sin

        def drift(state: Inner, t: Number) -> Inner:
            q, p = state
            return q + t * p, p

        def kick(state: Inner, t: Number) -> Inner:
            q, p = state
            return q, p + t * eps * sin(q)

        def corrector(state: Inner, t: Number) -> Inner:
            """{{A,B},B} = sin² q"""
            q, p = state
            return q, p - t * eps2 * sin(q + q)

        def lazy(state: Inner, t: Number, step: Number) -> Inner:
            q, p = state
            shift, a = step * step / 12, eps * sin(q)
            return q, p - (t + t) / shift * (eps * sin(q + shift * a) - a)

        return Flows(drift, (kick,), corrector, lazy={"L": lazy, "W": lazy})

    def field(self) -> Field:
        q, p = map(variable, self.columns)
        return Field(self.columns, (p, self.eps * call("sin", q)))

    def laws(self) -> Hashable:
        return "pendulum", self.eps

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        q, p = state
        kinetic, eps = p * p / 2, ctx.round(self.eps)
        return {"energy": invariant([kinetic + eps * ctx.cos(q)], kinetic + abs(eps), ctx)}

    def initial(self, bits: int) -> Values:
        return self.q0, self.p0

    def timescale(self) -> Exact:
        rate_squared = self.p0**2 + abs(self.eps)
        return mpq(2) ** -(binary_exponent(rate_squared) // 2) if rate_squared else mpq(1)

    def period(self) -> Exact | None:
        """Of one swing or one turn, by the arithmetic-geometric mean. None on the separatrix."""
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
        return self.period() or super().orbital_time()

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        """q is unwrapped, so its size says nothing once it passes a radian."""
        swing = min(mpq(1), max(abs(values[0]), abs(values[1]) * self.timescale()))
        return swing, swing / self.timescale()

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        return max(mpq(1), abs(values[0]))

    def natural_eps(self) -> Exact:
        return (self.p0**2 or mpq(1)) / 1000

    def with_eps(self, eps: Exact) -> "Pendulum":
        other = copy.copy(self)  # so that a subclass keeps its own flows
        other.eps = exact(eps, "eps")
        return other

    def starting_at(self, values: Values) -> "Pendulum":
        other = copy.copy(self)
        other.q0, other.p0 = map(exact, values)
        return other

    def describe(self) -> dict[str, str]:
        return {"system": "pendulum"} | {key: exact_text(getattr(self, key)) for key in ("eps", "q0", "p0")}

    def __repr__(self) -> str:
        return f"Pendulum(eps='{brief(self.eps)}', q0='{brief(self.q0)}', p0='{brief(self.p0)}')"
