"""Prepare a system's flows at one precision, to run in Python or as machine code."""

from collections.abc import Sequence

from mpsymint.arithmetic.context import Number
from mpsymint.compiler.backends import BackendRunner, Builder, Stage
from mpsymint.core.flows import Flow, Inner
from mpsymint.recent import recall
from mpsymint.systems.protocol import System


class NumberedFlows:
    """A system's flows, numbered so that a backend can apply them in any order.

    `iterate` applies flows by their numbers. `kicks` holds the numbers of the parts of B, and `others` holds
    those of the drift and the correctors, under their letters in a scheme. `enter` converts a state to the
    coordinates of the splitting, `leave` converts one back, and `leave_each` converts back a batch.
    """

    def __init__(self, builder: Builder, system: System, coordinates: str | None) -> None:
        self.flows = flows = system.flows(builder.ctx, coordinates)
        whole = {"A": flows.drift} | ({} if isinstance(flows.corrector, str) else {"C": flows.corrector})
        stages = [*map(_without_step, [*flows.kicks, *whole.values()]), *flows.lazy.values()]
        self.kicks = range(len(flows.kicks))
        self.others = {letter: k for k, letter in enumerate([*whole, *flows.lazy], len(flows.kicks))}
        self.enter = builder.function(flows.enter)
        self.iterate = builder.iteration(stages)
        self.leave = builder.function(lambda state, elapsed: flows.leave(state, elapsed[0]))

        def leave_next(clock: Sequence[Number], state: Inner) -> tuple[Sequence[Number], Sequence[Number]]:
            """Convert the next state of a batch. The time is ticks/rate, since whole ticks add up exactly."""
            ticks, stride, rate = clock
            ticks = ticks + stride
            return (ticks, stride, rate), flows.leave(state, ticks / rate)

        self.leave_each = builder.scan(leave_next)


def _without_step(flow: Flow) -> Stage:
    """Adapt a flow to the signature of a stage, which is also given the whole step."""
    return lambda state, t, step: flow(state, t)


def engine(system: System, coordinates: str | None, bits: int, backend: str) -> BackendRunner[NumberedFlows]:
    """Return a system's flows on a backend. The last few are cached, with the code compiled for them."""
    key = NumberedFlows, system.cache_key(), coordinates, bits, backend
    return recall(
        key, lambda: BackendRunner(lambda builder: NumberedFlows(builder, system, coordinates), bits, backend)
    )
