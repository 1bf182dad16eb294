"""Enclose a system's true flow, one proved step after another."""

from collections.abc import Iterator, Sequence
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, pack, unpack
from mpsymint.proof.balls import Accuracy, Ball, Unproved, ball, midpoint
from mpsymint.proof.guess import guess_from
from mpsymint.proof.prover import Prover
from mpsymint.proof.steps import Step, StepProver
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.tangent import natural_scales
from mpsymint.taylor.levels import shortened
from mpsymint.truth.taylor import Taylor

_SHORTEST_STEP = mpq(1, 2**200)  # of the time so far


class FlowProver(Prover):
    def __init__(self, system: System, accuracy: Accuracy, direction: int, backend: str) -> None:
        super().__init__(system, accuracy)
        self._longest = shortened(direction * system.timescale())
        self._steps = StepProver(equations_of(system), accuracy)
        self._guide, self._scout = (
            Taylor(system, system.initial(accuracy.bits), accuracy.bits, direction, backend) for _ in range(2)
        )
        self._attempts: Iterator[Step | None] | None = None
        self._next: Step | None = None

    def reach(self, t: Exact, deadline: float = float("inf")) -> Sequence[Ball] | None:
        # A proof would creep towards a singularity for long. The scout runs ahead, and names it at once.
        if abs(t) > abs(self._scout.time) and self._scout.reach(t, deadline) is None:
            return None
        return super().reach(t, deadline)

    def _at(self, t: Exact) -> Sequence[Ball] | None:
        if t == self.time:
            return self.held.hull()
        if self._next is None:
            self._attempts = self._attempts or self._new_attempts()
            self._next = next(self._attempts)
        if (step := self._next) is None or (theta := (t - self.time) / step.guess.h) >= 1:
            return None
        return [p(ball(theta)) + error for p, error in zip(step.guess.polynomials, step.errors)]

    def _step(self) -> None:
        if step := self._next:
            self.held = self.held.mapped(step.image, step.slope, self.accuracy.shape_bits)
            self.time, self._longest = self.time + step.guess.h, 2 * step.guess.h
            self._attempts = self._next = None

    def _new_attempts(self) -> Iterator[Step | None]:
        if abs(self._longest) < _SHORTEST_STEP * abs(self.time):
            raise Unproved("the steps shrink to nothing")
        centre = tuple(map(midpoint, self.held.centre))
        h, series = self._guide.next_series(self.time, centre)
        guess = guess_from((self.system.start_time or 0) + self.time, h, series)
        sizes = list(map(ball, natural_scales(self.system, centre)))
        return self._steps.attempts(guess, self._longest, self.held, sizes)

    def snapshot(self) -> list[Any]:
        return [*super().snapshot(), pack(self._longest)]

    def restore(self, snapshot: list[Any]) -> None:
        super().restore(snapshot)
        self._longest = unpack(snapshot[2])
        self._scout.restore(pack([self.time, self._longest, list(map(midpoint, self.held.centre))]))
