"""Enclose a system's true flow, one proved step after another."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from flint import arb_mat
from gmpy2 import mpq

from mpsymint.arithmetic.balls import Accuracy, Ball, Unproved, ball, midpoint, radius_of
from mpsymint.arithmetic.exact import Exact, Values, pack, unpack
from mpsymint.expressions.field import lasting_zeros
from mpsymint.proof.batches import NO_WORKERS, Batches, BatchStart, Workers
from mpsymint.proof.crossings import StepTooLong, ZeroProver
from mpsymint.proof.doubles.blocks import StepBlock
from mpsymint.proof.doubles.steps import MOST_HALVINGS, StepBounder, step_bounder
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.guess import Guess, guess_from
from mpsymint.proof.prover import EnclosedEvent, Prover, can_compile
from mpsymint.proof.steps import Step, StepProver
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.variational import natural_scales
from mpsymint.taylor.crossings import Trigger, expressions_of
from mpsymint.taylor.levels import shortened
from mpsymint.truth.taylor import Taylor
from mpsymint.type_names import Snapshot

_MOST_ARB_STEPS = 16  # in a row, before the bounds in doubles are tried again
_HALVED_STEPS = 4  # in the first batch of them
_SHORTER = mpq(23, 32)  # not a simple fraction, so that a shortened step misses an event at a round time
_SHORTEST_STEP = mpq(1, 2**200)  # relative to the time so far


class _Passage(NamedTuple):
    """The prover's way through the first `length` steps of a block, which it entered with `start`."""

    block: StepBlock
    length: int
    start: Ellipsoid
    zeros: list[int]
    """The places of the variables that are exactly zero."""
    taken: int = 0


class FlowProver(Prover):
    """The proof of a true flow, and of the events of the `triggers` along it.

    Each step is bounded in doubles where those suffice, and otherwise in Arb, which is far slower. A step is
    first prepared in `_next`, where outputs within it can be read, and is then taken. `may_end_early`
    says that the run may end at an event, so that a singularity before the goal need not stop it.
    """

    def __init__(
        self,
        system: System,
        accuracy: Accuracy,
        direction: int,
        backend: str,
        triggers: Sequence[Trigger] = (),
        workers: Workers = NO_WORKERS,
        may_end_early: bool = False,
    ) -> None:
        super().__init__(system, accuracy)
        self._zero_provers = [ZeroProver(equations_of(system), each, accuracy.bits) for each in triggers]
        self.events, self.events_passed = [[] for _ in triggers], [0] * len(triggers)
        self._events_after_step, self._may_end_early = self.events_passed, may_end_early
        self._longest = shortened(direction * system.timescale())
        self._field = equations_of(system)
        self._steps = StepProver(self._field, accuracy)
        # The series of an event's function must also converge over each step.
        extra, start = expressions_of(triggers), system.initial(accuracy.bits)
        self._new_solver = partial(Taylor, system, start, accuracy.bits, direction, backend, extra=extra)
        self._attempts: Iterator[Step | None] | None = None
        self._next: Step | None = None
        watched = [each._replace(early_zero=None) for each in triggers]  # a worker is sent only plain data
        make = partial(step_bounder, system, accuracy, direction, watched, workers.until)
        self._bounder = make() if can_compile(backend) else None
        self._batches = Batches(self._bounder, make, workers) if self._bounder else None
        self._blocks: list[StepBlock] = []
        self._passage: _Passage | None = None
        self._failures, self._arb_steps_due, self._halvings, self._halved_steps = 0, 0, 1, _HALVED_STEPS
        self._deadline = float("inf")
        self._is_batch_whole, self._needs_shorter_steps = True, False

    @cached_property
    def _guess_solver(self) -> Taylor:
        return self._new_solver()

    @cached_property
    def _lookahead(self) -> Taylor:
        return self._new_solver()

    def reach(self, t: Exact, deadline: float = float("inf")) -> Sequence[Ball] | None:
        """Return balls that contain the state at t, or None if the deadline passed on the way."""
        self._deadline = deadline
        return super().reach(t, deadline)

    def _at(self, t: Exact) -> Sequence[Ball] | None:
        """Prepare the next step if need be, and return the state at t if that lies within the step."""
        if (t - self.time) * self._longest < 0:
            raise Unproved("the proof has already passed that time")
        if t == self.time and not self._zero_provers:
            return self.ellipsoid.hull()
        if self._next is None:
            if self._passage is None and self._attempts is None and not self._arb_steps_due:
                self._passage = self._new_passage()
            step = self._step_in_doubles(self._passage, t) if self._passage else self._step_in_arb(t)
            self._next = step if step and self._has_known_events(step) else None
        if (step := self._next) is None or (theta := (t - self.time) / step.guess.h) >= 1:
            return None
        if self._bounder and not step.guess.polynomials:
            values = self._bounder.values_within(self._position(), t)
            return [ball(x) + error for x, error in zip(values, step.errors)]
        return [p(ball(theta)) + error for p, error in zip(step.guess.polynomials, step.errors)]

    def _new_passage(self) -> _Passage | None:
        """Return the next steps with bounds in doubles, or None if the next one must be proved in Arb."""
        if self._batches is None or self._bounder is None:
            return None
        if not self._blocks:
            position = self._position()
            sizes = self._sizes()
            if not self._needs_shorter_steps:
                self._blocks, end = self._batches(position, sizes, self._is_batch_whole)
                self._is_batch_whole = end is not None
            self._needs_shorter_steps = bool(self._blocks) and not self._is_batch_whole
            if self._blocks:
                self._halvings, self._halved_steps = 1, _HALVED_STEPS
            else:
                self._blocks = self._shorter_steps(self._bounder, position, sizes)
        if self._blocks:
            block = self._blocks.pop(0)
            exact_zeros = tuple(k for k, x in enumerate(self.ellipsoid.hull()) if x.is_zero())
            zeros = list(lasting_zeros(self._field, exact_zeros))
            count = 0 if block.blurs_a_zero(self.ellipsoid, zeros) else block.steps_in_tube(self.ellipsoid)
            if count < len(block.times) - 1:
                self._blocks, self._is_batch_whole = [], False
            if count:
                self._failures = 0
                return _Passage(block, count, self.ellipsoid, zeros)
        self._failures += 1
        self._arb_steps_due = min(self._failures, _MOST_ARB_STEPS)
        return None

    def _shorter_steps(self, bounder: StepBounder, start: BatchStart, sizes: Values) -> list[StepBlock]:
        """Try steps that are shorter than the solver's. The longer they are needed, the more are taken."""
        for halvings in range(self._halvings, 1 + MOST_HALVINGS):
            blocks, end = bounder.batch(
                start, min(self._halved_steps, bounder.longest_batch), sizes, halvings
            )
            self._halved_steps = min(4 * self._halved_steps, bounder.longest_batch) if end else _HALVED_STEPS
            if blocks:
                self._halvings = halvings
                return blocks
        self._halvings = 1
        return []

    def _step_in_doubles(self, passage: _Passage, goal: Exact) -> Step | None:
        """Pass the steps that end before the goal and have no event, or else return the next step.

        That step has no image, since the block gives it, and has polynomials only if it may hold an event.
        """
        times, is_clear = passage.block.times, passage.block.steps.has_no_event.all(axis=1)
        k = passage.taken
        is_first = bool(self._zero_provers) and not self.time  # it may start on a zero
        while k < passage.length and is_clear[k] and abs(times[k + 1]) <= abs(goal) and not is_first:
            k += 1
        if k > passage.taken:
            self._move_to(passage, k)
            return None
        assert self._bounder
        h = times[k + 1] - times[k]
        series = self._bounder.series(self._position(), h) if is_first or not is_clear[k] else []
        errors = passage.block.errors(k, self.ellipsoid, passage.zeros)
        return Step(Guess(self._clock(), h, series), errors, [], arb_mat(0, 0))

    def _move_to(self, passage: _Passage, k: int) -> None:
        """Go to the end of the first k steps of a block, whichever of them have been visited before."""
        times = passage.block.times
        self.ellipsoid = passage.block.carried(passage.start, k, passage.zeros, self.accuracy.shape_bits)
        self.time, self._longest = times[k], 2 * (times[k] - times[k - 1])
        self.quick_steps += k - passage.taken
        self._passage = passage._replace(taken=k) if k < passage.length else None

    def _position(self) -> BatchStart:
        return BatchStart(self.time, self._centre())

    def _step_in_arb(self, goal: Exact) -> Step | None:
        """Make one attempt at proving the next step in Arb, and return None if another is needed."""
        # A proof would take very many steps towards a singularity. So an ordinary solver runs ahead to the
        # goal first, and raises an error that names the singularity.
        if abs(self._lookahead.time) < abs(self.time):
            self._lookahead.restore(pack([self.time, self._longest, self._centre()]))
        is_due = not self._may_end_early and abs(goal) > abs(self._lookahead.time)
        if is_due and self._lookahead.reach(goal, self._deadline) is None:
            return None
        if self._attempts is None:
            self._attempts, self._arb_steps_due = self._new_attempts(), max(1, self._arb_steps_due)
        self.slow_steps += 1
        return next(self._attempts)

    def _centre(self) -> Values:
        return tuple(map(midpoint, self.ellipsoid.centre))

    def _sizes(self) -> Values:
        """Return the size of each variable, beside which a step's errors must be small.

        A variable that holds nothing but error gets the size whose round-off that error would be.
        """
        centre, errors = self._centre(), (radius_of(x) for x in self.ellipsoid.errors())
        return tuple(
            max(scale, error * 2**self.accuracy.bits if abs(x) <= error else 0)
            for x, error, scale in zip(centre, errors, natural_scales(self.system, centre))
        )

    def _clock(self) -> Exact:
        """Return the value of t in the equations, which need not be zero at the start of the run."""
        return self.system.start_clock + self.time

    def _has_known_events(self, step: Step) -> bool:
        """Add the events of a step to `events`, or return False if a shorter step must take its place."""
        is_clear = [not step.guess.polynomials] * len(self._zero_provers)
        if self._passage and self.time:
            is_clear = self._passage.block.steps.has_no_event[self._passage.taken].tolist()
        try:
            found = [
                [] if skips else prover.zeros(step, is_first=not self.time)
                for prover, skips in zip(self._zero_provers, is_clear)
            ]
        except StepTooLong as error:
            self._longest, self._attempts = shortened(step.guess.h * _SHORTER), None
            self._blocks, self._passage, self._arb_steps_due = [], None, 1
            if abs(self._longest) < _SHORTEST_STEP * (abs(self.time) or self.system.timescale()):
                raise Unproved(f"no step is short enough to be proved, as {error}") from None
            return False
        self._events_after_step = [passed + len(zeros) for passed, zeros in zip(self.events_passed, found)]
        for events, passed, zeros in zip(self.events, self.events_passed, found):
            for number, (theta, state) in enumerate(zeros, passed):
                events.append(EnclosedEvent(number, ball(self.time) + ball(step.guess.h) * theta, state))
        return True

    def _step(self) -> None:
        if step := self._next:
            self.events_passed = self._events_after_step
            if self._passage:
                self._move_to(self._passage, self._passage.taken + 1)
            else:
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
        sizes = list(map(ball, self._sizes()))
        return self._steps.attempts(guess, self._longest, self.ellipsoid, sizes)

    def snapshot(self) -> Snapshot:
        """Return the prover's position as JSON data, with its longest step and its counts of events."""
        return [*super().snapshot(), pack(self._longest), *self.events_passed]

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        super().restore(snapshot)
        self._longest, self.events_passed = unpack(snapshot[2]), list(snapshot[3:])
