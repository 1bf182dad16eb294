"""Run the rounds of `core/stepping.py` on a backend, in Python or as machine code."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.compiler.backends import BackendRunner
from mpsymint.compiler.builders import MOST_ITEMS, Builder
from mpsymint.compiler.registers import Numbers, Packed, exact_values
from mpsymint.core.compensation import compensated_flows
from mpsymint.core.flows import Flows, Inner
from mpsymint.core.stepping import Round, by_letter, rounds_of_run
from mpsymint.errors import ComputationError
from mpsymint.recent import recall
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.protocol import System

_CALLS_AT_ONCE = 256  # in Python, after which the backend may change
_COMPILED_CALLS_AT_ONCE = 2**15  # after which Python must get its turn, to see Ctrl-C

Result = TypeVar("Result")


class Breakdown(ComputationError):
    """The arithmetic failed in a step. `cure` says what to try if more precision does not help."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(cause, cure)  # unpickling calls the class with these
        self.cause, self.cure = cause, cure

    def __str__(self) -> str:
        return f"{self.cause}: raise the precision, or {self.cure}"


class Motion:
    """A system's flows, made runnable by one builder.

    `enter` converts a state to the coordinates of the splitting, and `iterate` takes it through rounds of the
    flows. `leave` converts one state back, and `leave_each` a batch.
    """

    def __init__(self, builder: Builder, system: System, coordinates: str | None, compensated: bool) -> None:
        def flows_in(ctx: Context) -> Flows:
            return system.flows(ctx, coordinates)

        flows = compensated_flows(flows_in, builder.ctx) if compensated else flows_in(builder.ctx)
        self.flows = flows
        self.enter = builder.function(flows.enter)
        self.iterate = builder.iteration(by_letter(flows))
        self.leave = builder.function(lambda state, elapsed: flows.leave(state, elapsed[0]))

        def leave_next(clock: Sequence[Number], state: Inner) -> tuple[Sequence[Number], Sequence[Number]]:
            """Convert the next state of a batch. The time is ticks/rate, since whole ticks add up exactly."""
            ticks, stride, rate = clock
            ticks = ticks + stride
            return (ticks, stride, rate), flows.leave(state, ticks / rate)

        self.leave_each = builder.scan(leave_next)


def engine(
    system: System, coordinates: str | None, bits: int, backend: str, compensated: bool = False
) -> BackendRunner[Motion]:
    """Return a system's flows on a backend. The last few are cached, with the code compiled for them."""
    key = Motion, system.cache_key(), coordinates, bits, backend, compensated
    return recall(
        key,
        lambda: BackendRunner(
            lambda builder: Motion(builder, system, coordinates, compensated), bits, backend
        ),
    )


class Map:
    """One scheme with one step, applied to one system's flows at one precision.

    The last stage of a step is merged with the first stage of the next. So between steps the state still
    lacks its last stage. `output` applies that stage to a copy, so producing output never changes a bit of
    the run. If the scheme has an output corrector, `enter` applies it, and `output` undoes it on the same
    copy.
    """

    def __init__(
        self, engine: BackendRunner[Motion], scheme: Scheme, step: Exact, start_time: Exact | None
    ) -> None:
        """Prepare the stages. Give `start_time` if and only if the equations depend on the time."""
        self._clock = () if start_time is None else (start_time,)
        self._engine, self.step = engine, step
        self.ctx = ctx = engine.ctx
        rounds = rounds_of_run(engine.plain.flows, scheme.name, scheme.parts(ctx.bits), step, ctx)
        self._before, self._first, self._later, self._last = rounds

    def expect(self, steps: int) -> None:
        """Tell the backend how many steps will follow, so that it can decide whether to compile."""
        self._engine.calls_ahead = steps * len(self._later.order)

    def enter(self, values: Values) -> Inner:
        """Convert a state to the coordinates of the splitting, ready for the first step."""
        numbers = list(map(self.ctx.round, (*values, *self._clock)))
        state = self._run(lambda motion: motion.enter(numbers), calls=0)
        return self._repeat(state, self._before, 1) if self._before.order else state

    def advance(self, state: Inner, done: int, count: int) -> Inner:
        """Take `count` more steps from a state that has already had `done` steps."""
        if count and not done:
            state = self._repeat(state, self._first, 1)
            count -= 1
        while count:
            most = count if self._engine.is_compiled else 1 + _CALLS_AT_ONCE // len(self._later.order)
            state = self._repeat(state, self._later, min(count, most))
            count -= min(count, most)
        return state

    def _repeat(self, state: Inner, stages: Round, count: int) -> Inner:
        return self._run(lambda motion: motion.iterate(state, stages, count), count * len(stages.order))

    def output(self, state: Inner, done: int) -> Numbers:
        """Return the state after `done` steps, in the input's coordinates. At least one step must be done."""
        elapsed = [self.ctx.round(done * self.step)]
        calls = len(self._last.order) + 1
        return self._run(lambda motion: motion.leave(motion.iterate(state, self._last, 1), elapsed), calls)

    def output_batches(self, values: Values, every: int, count: int) -> Iterator[Packed | Sequence[Numbers]]:
        """Start from these values, and yield `count` states that are `every` steps apart, in batches."""
        state, done = self.enter(values), 0
        calls = every * len(self._later.order)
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

        def work(motion: Motion) -> tuple[Inner, Packed | Sequence[Numbers]]:
            after, copies = motion.iterate.samples(state, self._later, every, self._last, size)
            return after, motion.leave_each(clock, copies)[1]

        return self._run(work, size * (every * len(self._later.order) + len(self._last.order) + 1))

    def apply(self, values: Values, steps: int) -> Values:
        """Return the state that follows from these values after a number of steps."""
        return exact_values(self.output(self.advance(self.enter(values), 0, steps), steps))

    def _run(self, work: Callable[[Motion], Result], calls: int) -> Result:
        """Do some work on the backend, and report a failure of the arithmetic as a `Breakdown`."""
        try:
            return self._engine.run(work, calls)
        except (ArithmeticError, ValueError) as error:
            raise Breakdown(
                f"the arithmetic broke down at {self.ctx.bits} bits ({str(error) or 'division by zero'}), "
                "as it does when two bodies meet",
                "change the step",
            ) from error
