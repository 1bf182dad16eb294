"""Enclose a system's true flow, one proved step after another."""

from collections.abc import Iterator, Sequence
from functools import partial

from gmpy2 import mpq

from mpsymint.arithmetic.balls import Accuracy, Ball, Unproved, ball, midpoint
from mpsymint.arithmetic.exact import Exact, Values, pack, unpack
from mpsymint.proof.batches import NO_WORKERS, Batches, BatchStart, Workers
from mpsymint.proof.crossings import StepTooLong, ZeroProver
from mpsymint.proof.doubles.steps import BoundedStep, step_bounder
from mpsymint.proof.guess import Guess, guess_from
from mpsymint.proof.prover import EnclosedEvent, Prover, can_compile
from mpsymint.proof.steps import Step, StepProver
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.tangent import natural_scales
from mpsymint.taylor.crossings import Trigger
from mpsymint.taylor.levels import shortened
from mpsymint.truth.taylor import Taylor
from mpsymint.type_names import Snapshot

_MOST_ARB_STEPS = 16  # in a row, before the bounds in doubles are tried again
_SHORTER = mpq(23, 32)  # not a simple fraction, so that a shortened step misses an event at a round time
_SHORTEST_STEP = mpq(1, 2**200)  # relative to the time so far


class FlowProver(Prover):
    """The proof of a true flow, and of the events of `trigger` along it.

    Each step is bounded in doubles where those suffice, and otherwise in Arb, which is far slower. A step is
    first prepared in `_next`, where outputs within it can be read, and is then taken.
    """

    def __init__(
        self,
        system: System,
        accuracy: Accuracy,
        direction: int,
        backend: str,
        trigger: Trigger | None = None,
        workers: Workers = NO_WORKERS,
    ) -> None:
        super().__init__(system, accuracy)
        self.quick_steps = 0
        """How many steps have been bounded in doubles."""
        self.slow_steps = 0
        """How many attempts at a step have been made in Arb."""
        self._zero_prover = trigger and ZeroProver(equations_of(system), trigger, accuracy.bits)
        self._events_passed = self._events_in_step = 0
        self._longest = shortened(direction * system.timescale())
        self._steps = StepProver(equations_of(system), accuracy)
        # The series of an event's function must also converge over each step.
        extra, start = trigger.expressions if trigger else (), system.initial(accuracy.bits)
        self._guess_solver, self._lookahead = (
            Taylor(system, start, accuracy.bits, direction, backend, extra=extra) for _ in range(2)
        )
        self._attempts: Iterator[Step | None] | None = None
        self._next: Step | None = None
        make = partial(step_bounder, system, accuracy, direction, extra)
        self._bounder = make() if can_compile(backend) else None
        self._batches = Batches(self._bounder, make, workers) if self._bounder else None
        self._batch: list[BoundedStep] = []
        self._failures, self._arb_steps_due, self._deadline = 0, 0, float("inf")

    def reach(self, t: Exact, deadline: float = float("inf")) -> Sequence[Ball] | None:
        """Return balls that contain the state at t, or None if the deadline passed on the way."""
        self._deadline = deadline
        return super().reach(t, deadline)

    def _at(self, t: Exact) -> Sequence[Ball] | None:
        """Prepare the next step if need be, and return the state at t if that lies within the step."""
        if (t - self.time) * self._longest < 0:
            raise Unproved("the proof has already passed that time")
        if t == self.time and not self._zero_prover:
            return self.ellipsoid.hull()
        if self._next is None:
            self._next = self._step_in_doubles() if self._attempts is None else None
            self._next = self._next or self._step_in_arb(t)
            if self._next and self._zero_prover:
                self._find_events(self._with_polynomials(self._next), self._zero_prover)
        if (step := self._next) is None or (theta := (t - self.time) / step.guess.h) >= 1:
            return None
        if self._bounder and not step.guess.polynomials:
            values = self._bounder.values_within(self.time, self._centre(), t)
            return [ball(x) + error for x, error in zip(values, step.errors)]
        return [p(ball(theta)) + error for p, error in zip(step.guess.polynomials, step.errors)]

    def _step_in_doubles(self) -> Step | None:
        """Return the next step with bounds in doubles, or None if it must be proved in Arb.

        The step's guess has no polynomials yet, since only the search for events needs them.
        """
        if self._batches is None or self._arb_steps_due:
            return None
        if not self._batch:
            centre = self._centre()
            self._batch = self._batches(
                BatchStart(self.time, centre), natural_scales(self.system, centre), not self._failures
            )
        step = self._batch.pop(0) if self._batch else None
        errors = step and step.errors(self.ellipsoid.errors())
        if step is None or errors is None:
            self._batch, self._failures = [], self._failures + 1
            self._arb_steps_due = min(self._failures, _MOST_ARB_STEPS)
            return None
        self._failures, self.quick_steps = 0, self.quick_steps + 1
        return Step(Guess(self._clock(), step.h, []), errors, step.image(), step.jacobian_balls())

    def _with_polynomials(self, step: Step) -> Step:
        """Return the step with the polynomials of its guess filled in, if they were left out."""
        if step.guess.polynomials or self._bounder is None:
            return step
        series = self._bounder.series(self.time, self._centre())
        return step._replace(guess=step.guess._replace(polynomials=series))

    def _step_in_arb(self, goal: Exact) -> Step | None:
        """Make one attempt at proving the next step in Arb, and return None if another is needed."""
        # A proof would take very many steps towards a singularity. So an ordinary solver runs ahead to the
        # goal first, and raises an error that names the singularity.
        if abs(self._lookahead.time) < abs(self.time):
            self._lookahead.restore(pack([self.time, self._longest, self._centre()]))
        if abs(goal) > abs(self._lookahead.time) and self._lookahead.reach(goal, self._deadline) is None:
            return None
        if self._attempts is None:
            self._attempts, self._arb_steps_due = self._new_attempts(), max(1, self._arb_steps_due)
        self.slow_steps += 1
        return next(self._attempts)

    def _centre(self) -> Values:
        return tuple(map(midpoint, self.ellipsoid.centre))

    def _clock(self) -> Exact:
        """Return the value of t in the equations, which need not be zero at the start of the run."""
        return (self.system.start_time or 0) + self.time

    def _find_events(self, step: Step, prover: ZeroProver) -> None:
        """Add the events of the prepared step to `events`, or else discard the step for a shorter one."""
        try:
            zeros = prover.zeros(step, is_first=not self.time)
        except StepTooLong as error:
            self._longest, self._attempts, self._next = shortened(step.guess.h * _SHORTER), None, None
            self._batch, self._arb_steps_due = [], 1
            if abs(self._longest) < _SHORTEST_STEP * (abs(self.time) or self.system.timescale()):
                raise Unproved(f"no step is short enough to be proved, as {error}") from None
            return
        self._events_in_step = len(zeros)
        for number, (theta, state) in enumerate(zeros, self._events_passed):
            self.events.append(EnclosedEvent(number, ball(self.time) + ball(step.guess.h) * theta, state))

    def _step(self) -> None:
        if step := self._next:
            self._events_passed += self._events_in_step
            self.ellipsoid = self.ellipsoid.mapped(step.image, step.jacobian, self.accuracy.shape_bits)
            self.time, self._longest = self.time + step.guess.h, 2 * step.guess.h
            self._attempts = self._next = None
            self._arb_steps_due = max(0, self._arb_steps_due - 1)

    def _new_attempts(self) -> Iterator[Step | None]:
        """Return the attempts at proving a step from the centre, beginning with the Taylor solver's step."""
        if abs(self._longest) < _SHORTEST_STEP * abs(self.time):
            raise Unproved("the steps shrink to nothing")
        centre = self._centre()
        h, series = self._guess_solver.next_series(self.time, centre)
        guess = guess_from(self._clock(), h, series)
        sizes = list(map(ball, natural_scales(self.system, centre)))
        return self._steps.attempts(guess, self._longest, self.ellipsoid, sizes)

    def snapshot(self) -> Snapshot:
        """Return the prover's position as JSON data, with its longest step and its count of events."""
        return [
            *super().snapshot(),
            pack(self._longest),
            *([self._events_passed] if self._zero_prover else []),
        ]

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        super().restore(snapshot)
        self._longest, self._events_passed = unpack(snapshot[2]), snapshot[3] if self._zero_prover else 0
