"""The flows of the pendulum H = p²/2 + ε cos q, with A = p²/2 and B = cos q (§8)."""

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import Flows, Inner


def pendulum_flows(exact_eps: Exact, ctx: Context) -> Flows:
    """Return the drift, the kick and the corrector, each in closed form."""
    eps, eps2 = ctx.round(exact_eps), ctx.round(exact_eps**2)
    sin, add, subtract = ctx.sin, ctx.add, ctx.subtract

    def drift(state: Inner, t: Number) -> Inner:
        q, p = state
        return add(q, t * p), p

    def kick(state: Inner, t: Number) -> Inner:
        q, p = state
        return q, add(p, t * eps * sin(q))

    def corrector(state: Inner, t: Number) -> Inner:
        """Apply the flow of ε²{{A,B},B} = ε² sin² q."""
        q, p = state
        return q, subtract(p, t * eps2 * sin(q + q))

    def lazy(state: Inner, t: Number, step: Number) -> Inner:
        """Apply the corrector with a finite difference in place of the force's derivative."""
        q, p = state
        shift, a = step * step / 12, eps * sin(q)
        return q, subtract(p, (t + t) / shift * (eps * sin(q + shift * a) - a))

    return Flows(drift, (kick,), corrector, lazy={"L": lazy, "W": lazy})
