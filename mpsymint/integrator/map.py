"""The loop that joins a scheme to a system."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.errors import ComputationError, InputError
from mpsymint.schemes.scheme import Scheme, merged
from mpsymint.systems.protocol import Flow, Flows, Inner


class Map:
    """One scheme with one step, on one system's flows, at one precision.

    A step's last stage merges with the next step's first. So between steps the state lacks its last
    stage, and `look` applies that to a copy: looking never changes a bit of the trajectory.
    """

    def __init__(self, flows: Flows, scheme: Scheme, step: Exact, ctx: Context) -> None:
        self.flows, self.step, self.ctx = flows, step, ctx
        first = later = merged(_substeps(flows, scheme, step, ctx.bits))
        last = []
        if first[0][0] == first[-1][0]:
            first, last = first[:-1], first[-1:]
            later = merged(last + first)
        self._first, self._later, self._last = (
            [(flow, ctx.round(t)) for flow, t in stages] for stages in (first, later, last)
        )

    def enter(self, values: Values) -> Inner:
        with self.computing():
            return self.flows.enter([self.ctx.round(value) for value in values])

    def advance(self, state: Inner, done: int, count: int) -> Inner:
        """`count` more steps on a state that has had `done`."""
        with self.computing():
            for index in range(done, done + count):
                for flow, t in self._later if index else self._first:
                    state = flow(state, t)
        return state

    def look(self, state: Inner, done: int) -> Sequence[Number]:
        """The state after `done` > 0 steps, in the input's coordinates."""
        with self.computing():
            for flow, t in self._last:
                state = flow(state, t)
            return self.flows.leave(state, self.ctx.round(done * self.step))

    def apply(self, values: Values, steps: int) -> Values:
        return tuple(map(to_exact, self.look(self.advance(self.enter(values), 0, steps), steps)))

    @contextmanager
    def computing(self) -> Iterator[None]:
        try:
            with self.ctx.active():
                yield
        except (ArithmeticError, ValueError) as error:
            raise ComputationError(
                f"the arithmetic broke down at {self.ctx.bits} bits ({error or 'division by zero'}), "
                "as it does when two bodies meet: raise the precision, or change the step"
            ) from error


def _substeps(flows: Flows, scheme: Scheme, step: Exact, bits: int) -> Iterator[tuple[Flow, Exact]]:
    for flow, weight in scheme.stages(bits):
        if flow == "A":
            yield flows.drift, weight * step
        elif flow == "B":  # §12.3: B₁(t/2) B₂(t) B₁(t/2)
            halves = [(part, weight * step / 2) for part in flows.kicks]
            yield from halves + halves[::-1]
        elif isinstance(flows.corrector, str):
            raise InputError(f"{scheme.name} has a corrector, but {flows.corrector}")
        else:
            yield flows.corrector, weight * step**3
