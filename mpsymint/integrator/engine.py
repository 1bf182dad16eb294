"""A system's flows at one precision, on a backend. The last few are kept, with what was compiled for them."""

from collections.abc import Sequence

from mpsymint.arithmetic.context import Number
from mpsymint.compiler.backends import Builder, Stage, Tiered
from mpsymint.recent import recall
from mpsymint.systems.protocol import Flow, Inner, System


class Motion:
    """`iterate` takes each flow by its number. `kicks` has those of the parts of B, and `others` the rest."""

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
            """The time is ticks/rate, and whole numbers of ticks add up exactly."""
            ticks, stride, rate = clock
            ticks = ticks + stride
            return (ticks, stride, rate), flows.leave(state, ticks / rate)

        self.leave_each = builder.scan(leave_next)


def _without_step(flow: Flow) -> Stage:
    return lambda state, t, step: flow(state, t)


def engine(system: System, coordinates: str | None, bits: int, backend: str) -> Tiered[Motion]:
    key = Motion, system.cache_key(), coordinates, bits, backend
    return recall(key, lambda: Tiered(lambda builder: Motion(builder, system, coordinates), bits, backend))
