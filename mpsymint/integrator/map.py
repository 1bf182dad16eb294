"""The loop that joins a scheme to a system."""

from collections.abc import Callable, Iterator
from typing import Any

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.compiler.backends import Round, Tiered
from mpsymint.compiler.registers import exact_values
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.engine import Motion
from mpsymint.schemes.scheme import Scheme, merged
from mpsymint.systems.protocol import Flows, Inner

_CALLS_AT_ONCE = 256  # in Python, after which the backend may change


class Map:
    """One scheme with one step, on one system's flows, at one precision. What it returns may be packed.

    A step's last stage merges with the next step's first. So between steps the state lacks its last
    stage, and `look` applies that to a copy: looking never changes a bit of the trajectory.
    """

    def __init__(self, engine: Tiered[Motion], scheme: Scheme, step: Exact) -> None:
        self._engine, self.step, self.ctx = engine, step, engine.ctx
        first = later = merged(_substeps(engine.plain.flows, scheme, step, self.ctx.bits))
        last = []
        if first[0][0] == first[-1][0]:
            first, last = first[:-1], first[-1:]
            later = merged(last + first)
        self._first, self._later, self._last = (
            Round([flow for flow, _ in stages], [self.ctx.round(t) for _, t in stages])
            for stages in (first, later, last)
        )

    def expect(self, steps: int) -> None:
        """Tell the backend that about so many steps will follow."""
        self._engine.calls_ahead = steps * len(self._later.order)

    def enter(self, values: Values) -> Inner:
        numbers = list(map(self.ctx.round, values))
        return self._run(lambda motion: motion.enter(numbers), calls=0)

    def advance(self, state: Inner, done: int, count: int) -> Inner:
        """`count` more steps on a state that has had `done`."""
        if count and not done:
            state, count = self._repeat(state, self._first, 1), count - 1
        while count:
            part = (
                count
                if self._engine.is_compiled
                else min(count, 1 + _CALLS_AT_ONCE // len(self._later.order))
            )
            state, count = self._repeat(state, self._later, part), count - part
        return state

    def _repeat(self, state: Inner, stages: Round, count: int) -> Inner:
        return self._run(lambda motion: motion.iterate(state, stages, count), count * len(stages.order))

    def look(self, state: Inner, done: int) -> Any:
        """The state after `done` > 0 steps, in the input's coordinates."""
        elapsed = [self.ctx.round(done * self.step)]
        return self._run(lambda motion: motion.leave(motion.iterate(state, self._last, 1), elapsed), calls=2)

    def apply(self, values: Values, steps: int) -> Values:
        return exact_values(self.look(self.advance(self.enter(values), 0, steps), steps))

    def _run(self, work: Callable[[Motion], Any], calls: int) -> Any:
        try:
            return self._engine.run(work, calls)
        except (ArithmeticError, ValueError) as error:
            raise ComputationError(
                f"the arithmetic broke down at {self.ctx.bits} bits ({error or 'division by zero'}), "
                "as it does when two bodies meet: raise the precision, or change the step"
            ) from error


def _substeps(flows: Flows, scheme: Scheme, step: Exact, bits: int) -> Iterator[tuple[int, Exact]]:
    """Each flow by its number in `Motion`, and its time."""
    drift, *kicks, corrector = range(len(flows.kicks) + 2)
    for flow, weight in scheme.stages(bits):
        if flow == "A":
            yield drift, weight * step
        elif flow == "B":  # §12.3: B₁(t/2) B₂(t) B₁(t/2)
            halves = [(part, weight * step / 2) for part in kicks]
            yield from halves + halves[::-1]
        elif isinstance(flows.corrector, str):
            raise InputError(f"{scheme.name} has a corrector, but {flows.corrector}")
        else:
            yield corrector, weight * step**3
