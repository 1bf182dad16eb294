"""The flows of N bodies with the kinetic energy as A and the potential energy as B."""

from collections.abc import Sequence

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import ALL_BODIES, Flows, Phase
from mpsymint.core.gravity import ExtraForces, Gravity, advanced, by_body, kicked, lazily_corrected, plus


def cartesian_flows(gm: Sequence[Exact], ctx: Context, extra: ExtraForces | None = None) -> Flows:
    """Return a drift along straight lines, a kick by the whole force, and their correctors."""
    gravity = Gravity(gm, ctx, extra=extra)

    def drift(bodies: Sequence[Phase], t: Number) -> list[Phase]:
        return [(*advanced(body, t, body[3:], ctx), *body[3:]) for body in bodies]

    def kick(bodies: Sequence[Phase], t: Number, time: Number | None = None) -> list[Phase]:
        return kicked(bodies, t, gravity.accelerations(bodies, time), ctx)

    def corrector(bodies: Sequence[Phase], t: Number, time: Number | None = None) -> list[Phase]:
        a = gravity.accelerations(bodies, time)
        return kicked(bodies, -(t + t), gravity.variations(bodies, a, time), ctx)

    def lazy(bodies: Sequence[Phase], t: Number, step: Number, time: Number | None = None) -> list[Phase]:
        shift, a = step * step / 12, gravity.accelerations(bodies, time)
        shifted = [plus(r, shift, a_i) for r, a_i in zip(bodies, a)]
        return lazily_corrected(bodies, t, shift, a, gravity.accelerations(shifted, time), ctx)

    def leave(bodies: Sequence[Phase], elapsed: Number) -> list[Number]:
        return [number for body in bodies for number in body]

    return Flows(drift, (kick,), corrector, by_body, leave, lazy={"L": lazy, "W": lazy}, bodies=ALL_BODIES)
