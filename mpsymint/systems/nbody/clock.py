"""The flows of N bodies under a potential that depends on the time."""

from collections.abc import Callable

from mpsymint.arithmetic.context import Context, Number
from mpsymint.core.flows import Bodies, Flows, Inner


def with_clock(flows: Flows, ctx: Context) -> Flows:
    """Return flows on the pair (state, (time,)). The drift advances the time, and the others see it fixed.

    The time is one more coordinate, and A is linear in its momentum. So ∂B/∂t drops out of {{A,B},B}, and the
    corrector keeps its form. The kicks and the correctors in `flows` must take the time as one more argument.
    """

    def timed(flow: Callable[..., Inner]) -> Callable[..., Inner]:
        return lambda state, *durations: (flow(state[0], *durations, state[1][0]), state[1])

    def drift(state: Inner, t: Number) -> Inner:
        return flows.drift(state[0], t), (ctx.add(state[1][0], t),)

    return Flows(
        drift,
        tuple(map(timed, flows.kicks)),
        flows.corrector if isinstance(flows.corrector, str) else timed(flows.corrector),
        lambda numbers: (flows.enter(numbers[:-1]), (numbers[-1],)),
        lambda state, elapsed: flows.leave(state[0], elapsed),
        flows.kicks_commute,
        {letter: timed(flow) for letter, flow in flows.lazy.items()},
        Bodies(
            lambda state: flows.bodies.of(state[0]),
            lambda state, new: (flows.bodies.replaced(state[0], new), state[1]),
            lambda state: state[1],
        ),
    )
