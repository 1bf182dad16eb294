"""The loop that applies the stages of a scheme to the flows of a system."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.compiler.backends import MOST_ITEMS, BackendRunner, Round
from mpsymint.compiler.registers import Packed, exact_values
from mpsymint.core.flows import Inner
from mpsymint.errors import InputError
from mpsymint.integrator.breakdown import Breakdown
from mpsymint.integrator.engine import NumberedFlows
from mpsymint.schemes.scheme import Scheme, Stage, merged

_CALLS_AT_ONCE = 256  # in Python, after which the backend may change
_COMPILED_CALLS_AT_ONCE = 2**15  # after which Python must get its turn, to see Ctrl-C

Numbers: TypeAlias = Packed | Sequence[Number]
"""The numbers of one state. Compiled code leaves them packed, and `exact_values` reads either form."""
Result = TypeVar("Result")


class Map:
    """One scheme with one step, applied to one system's flows at one precision.

    The last stage of a step is merged with the first stage of the next. So between steps the state still
    lacks its last stage. `output` applies that stage to a copy, so producing output never changes a bit of
    the run. If the scheme has an output corrector, `enter` applies it, and `output` undoes it on the same
    copy.
    """

    def __init__(
        self,
        engine: BackendRunner[NumberedFlows],
        scheme: Scheme,
        step: Exact,
        start_time: Exact | None = None,
    ) -> None:
        """Prepare the stages. Give `start_time` if and only if the equations depend on the time."""
        self._clock = () if start_time is None else (start_time,)
        self._engine, self.step, self.ctx = engine, step, engine.ctx
        before, first, after = (
            merged(substeps(engine.plain, scheme.name, stages, step))
            for stages in scheme.parts(self.ctx.bits)
        )
        later, last = first, []
        if first[0][0] == first[-1][0]:
            first, last = first[:-1], first[-1:]
            later = merged(last + first)
        self._before, self._first, self._later, self._last = (
            Round([flow for flow, _ in stages], [self.ctx.round(t) for _, t in stages], self.ctx.round(step))
            for stages in (before, first, later, merged(last + after))
        )

    def expect(self, steps: int) -> None:
        """Tell the backend how many steps will follow, so that it can decide whether to compile."""
        self._engine.calls_ahead = steps * len(self._later.order)

    def enter(self, values: Values) -> Inner:
        """Convert a state to the coordinates of the splitting, ready for the first step."""
        numbers = list(map(self.ctx.round, (*values, *self._clock)))
        state = self._run(lambda numbered: numbered.enter(numbers), calls=0)
        return self._repeat(state, self._before, 1) if self._before.order else state

    def advance(self, state: Inner, done: int, count: int) -> Inner:
        """Take `count` more steps from a state that has already had `done` steps."""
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
        return self._run(lambda numbered: numbered.iterate(state, stages, count), count * len(stages.order))

    def output(self, state: Inner, done: int) -> Numbers:
        """Return the state after `done` steps, in the input's coordinates. At least one step must be done."""
        elapsed = [self.ctx.round(done * self.step)]
        calls = len(self._last.order) + 1
        return self._run(
            lambda numbered: numbered.leave(numbered.iterate(state, self._last, 1), elapsed), calls
        )

    def output_batches(self, values: Values, every: int, count: int) -> Iterator[Packed | Sequence[Numbers]]:
        """Start from these values, and yield `count` states that are `every` steps apart, in batches."""
        state, done, calls = self.enter(values), 0, every * len(self._later.order)
        ticks, rate = self.step.numerator, self.step.denominator
        has_exact_clock = max(abs(ticks) * every * count, rate) < 2**self.ctx.bits
        while count:
            most = _COMPILED_CALLS_AT_ONCE if self._engine.is_compiled else _CALLS_AT_ONCE
            size = min(count, MOST_ITEMS, most // calls) if done and has_exact_clock else 0
            if size:
                clock = [self.ctx.round(mpq(n)) for n in (done * ticks, every * ticks, rate)]
                state, batch = self._batch(state, every, size, clock)
            else:
                size, state = 1, self.advance(state, done, every)
                seen = self.output(state, done + every)
                batch = Packed(seen.format, seen.data, (seen.shape,)) if isinstance(seen, Packed) else [seen]
            done, count = done + size * every, count - size
            yield batch

    def _batch(
        self, state: Inner, every: int, size: int, clock: Sequence[Number]
    ) -> tuple[Inner, Packed | Sequence[Numbers]]:
        """Take `size` times `every` steps in one call, and return the last inner state and the outputs."""

        def work(numbered: NumberedFlows) -> tuple[Inner, Packed | Sequence[Numbers]]:
            after, copies = numbered.iterate.samples(state, self._later, every, self._last, size)
            return after, numbered.leave_each(clock, copies)[1]

        return self._run(work, size * (every * len(self._later.order) + len(self._last.order) + 1))

    def apply(self, values: Values, steps: int) -> Values:
        """Return the state that follows from these values after a number of steps."""
        return exact_values(self.output(self.advance(self.enter(values), 0, steps), steps))

    def _run(self, work: Callable[[NumberedFlows], Result], calls: int) -> Result:
        """Do some work on the backend, and report a failure of the arithmetic as a `Breakdown`."""
        try:
            return self._engine.run(work, calls)
        except (ArithmeticError, ValueError) as error:
            raise Breakdown(
                f"the arithmetic broke down at {self.ctx.bits} bits ({str(error) or 'division by zero'}), "
                "as it does when two bodies meet",
                "change the step",
            ) from error


def substeps(
    numbered: NumberedFlows, name: str, stages: Sequence[Stage], step: Exact
) -> Iterator[tuple[int, Exact]]:
    """Yield the flows that a scheme's stages apply: the number of each, and the time that it runs for."""
    for flow, weight in stages:
        if flow == "B":  # §12.3: B₁(t/2) B₂(t) B₁(t/2)
            halves = [(part, weight * step / 2) for part in numbered.kicks]
            yield from halves + halves[::-1]
        elif flow in numbered.others:
            yield numbered.others[flow], weight * (step if flow == "A" else step**3)
        elif isinstance(numbered.flows.corrector, str):
            raise InputError(f"{name} has a corrector, but {numbered.flows.corrector}")
        else:
            raise InputError(
                f"{name} shifts positions, which a splitting does not name: use a true corrector"
            )
