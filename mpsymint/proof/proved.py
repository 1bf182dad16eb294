"""The proved computation, which gives out a state only when its enclosure fixes all of its digits."""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from gmpy2 import mpq

from mpsymint.arithmetic.balls import Accuracy, Ball, Unproved, midpoint
from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import ComputationError
from mpsymint.integrator.computation import SLICE_SECONDS
from mpsymint.integrator.plan import Method
from mpsymint.integrator.state import State
from mpsymint.proof.batches import Workers
from mpsymint.proof.elements import proved_elements
from mpsymint.proof.flows import FlowProver
from mpsymint.proof.maps import MapProver
from mpsymint.proof.prover import Prover, enclosed_start
from mpsymint.systems.protocol import System
from mpsymint.taylor.crossings import Crossing
from mpsymint.truth.digits import TIGHTER_DIGITS, Budget, RightDigits, last_places
from mpsymint.truth.schedule import Schedule
from mpsymint.type_names import Snapshot

_OVERHEAD_DIGITS = 8  # rigorous bounds are wider than the true round-off, by up to about this many digits
_MOST_STARTS = 8
_NEGLIGIBLE = mpq(1, 10**TIGHTER_DIGITS)
"""The largest radius that is accepted, in units of the last digit. It hardly ever affects the rounding."""


class Proved(RightDigits):
    """A run whose digits are proved. It follows the exact map of `method`, or the true flow if that is None.

    When an enclosure is too wide to fix the digits, the proof starts again from t = 0 at a higher precision.
    """

    participle = "proved"

    def __init__(
        self,
        system: System,
        method: Method | None,
        schedule: Schedule,
        digits: int,
        settings: dict[str, str],
        budget: Budget,
    ) -> None:
        self._method, self._direction = method, 1
        self._too_wide_at: list[Exact] = []
        super().__init__(system, schedule, digits, settings, budget)

    def _start_again(self, guard: int) -> None:
        super()._start_again(guard)
        self.working_digits += _OVERHEAD_DIGITS
        # In a close encounter the radii of the Jacobian add to the error, so its precision must rise too.
        jacobian_bits = 56 + bits_for(guard) // 2 if self._method is None else 64 + bits_for(guard)
        self._accuracy = Accuracy(bits_for(self.working_digits), jacobian_bits)
        self._prover: Prover | None = None
        self._reached: dict[Exact, Sequence[Ball]] = {}
        self._error: ComputationError | None = None

    def _new_prover(self, direction: int) -> Prover:
        farthest = max(direction * t for t in (*self._schedule.times, self.until))
        workers = Workers(self._budget.workers, self._budget.executor, farthest)
        if self._method:
            return MapProver(self._method, self._accuracy, workers)
        return FlowProver(
            self.system, self._accuracy, direction, self.backend, self.events and self.events.trigger, workers
        )

    def settings(self) -> dict[str, str]:
        """Return the header lines that define the result, with the number of proved digits."""
        return self._settings | {"proved digits": str(self.digits)}

    def first(self) -> State:
        """Return the state at t = 0, enclosed at as high a precision as its digits need."""
        bits = self._accuracy.bits
        for _ in range(_MOST_STARTS):
            with suppress(Unproved):
                values = self.system.initial(bits)
                radii = _radii(values, enclosed_start(self.system, bits))
                if not self._missing_digits(values, radii, mpq(0)):
                    return self._state(mpq(0), values, _corner(values, radii))
            bits *= 2
        raise ComputationError("the state at t = 0 cannot be enclosed: give the bodies as state vectors")

    def _state(self, t: Exact, values: Values, loose: Values) -> State:
        """Return the rounded state, set up so that its orbital elements are proved too.

        `loose` comes from `_corner`, so twice its distance from `values` is at least the enclosure's radius.
        """
        state = super()._state(t, values, loose)
        if state.unrounded and loose:
            radii = tuple(2 * abs(y - x) for x, y in zip(values, loose))
            elements = partial(proved_elements, radii, state.unrounded.bits)
            state.unrounded = state.unrounded._replace(proved_elements=elements)
        return state

    def _work(self, times: list[Exact]) -> None:
        deadline, direction = time.monotonic() + SLICE_SECONDS, 1 if times[0] > 0 else -1
        try:
            if self._prover is None or self._direction != direction:
                self._prover, self._direction = self._new_prover(direction), direction
            for t in (t for t in times if t not in self._reached):
                if (balls := self._prover.reach(t, deadline)) is None:
                    break
                self._reached[t] = balls
                if time.monotonic() > deadline:
                    break
        except ComputationError as error:
            self._error = error.with_traceback(None)

    def _missing_digits(self, values: Values, radii: Values, t: Exact) -> int:
        """Return by how many digits the radii are too wide to fix the values, or 0 if they are not."""
        missing = 0
        for radius, place in zip(radii, last_places(self.system, values, self.digits, t)):
            if place is None:
                missing = max(missing, self.digits if radius else 0)
            elif radius > _NEGLIGIBLE * mpq(10) ** place:
                missing = max(missing, 1 + decimal_exponent(radius / _NEGLIGIBLE) - place)
        return missing

    def _accept(self, t: Exact) -> bool:
        if t not in self._reached:
            if self._error:
                self._after_breakdown(self._error, t)
            return False
        balls = self._reached.pop(t)
        values = tuple(map(midpoint, balls))
        radii = _radii(values, balls)
        if missing := self._missing_digits(values, radii, t):
            self._after_wide_enclosure(t, min(missing, self._guard + self.digits))
            return False
        return self._keep(t, values, _corner(values, radii))

    def _next_event(self) -> Crossing | None:
        found = self._prover.events if self._prover else []
        while found and found[0].number < abs(self._events_passed):  # they were accepted before a new start
            del found[0]
        return Crossing(midpoint(found[0].t), tuple(map(midpoint, found[0].state))) if found else None

    def _accept_event(self) -> Values | None:
        assert self._prover
        _, when, balls = self._prover.events.pop(0)
        t, values = midpoint(when), tuple(map(midpoint, balls))
        radii, width = _radii(values, balls), midpoint(when.rad()) / _NEGLIGIBLE
        missing = max(
            self._missing_digits(values, radii, t),
            1 + decimal_exponent(width or abs(t) / 10**self.working_digits) - self._time_place(t),
        )
        if missing > 0:
            self._after_wide_enclosure(self._accepted[0], min(missing, self._guard + self.digits))
            return None
        return _corner(values, radii)

    def _after_wide_enclosure(self, t: Exact, missing: int) -> None:
        """Start again with more digits, or stop if that has failed too often at this time."""
        self._too_wide_at.append(t)
        if self._too_wide_at.count(t) > _MOST_STARTS:
            self._stop(f"the enclosure at t = {brief(t)} stays too wide, and more precision does not help")
        else:
            self._start_again(2 * self._guard + missing)

    @property
    def fraction(self) -> float:
        """The fraction of the span that the proof has covered at its present precision."""
        return self._fraction_at(self._prover.time if self._prover else mpq(0))

    def snapshot(self) -> Snapshot:
        """Return the whole position of the run as JSON data, with that of its prover."""
        prover = self._prover and [self._direction, self._prover.snapshot()]
        return super().snapshot() | {"prover": prover}

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        super().restore(snapshot)
        if snapshot["prover"]:
            self._direction, saved = snapshot["prover"]
            self._prover = self._new_prover(self._direction)
            self._prover.restore(saved)


def _radii(values: Values, balls: Sequence[Ball]) -> Values:
    """Return how far any number in each ball can be from the matching one of `values`."""
    return tuple(abs(x - midpoint(ball)) + midpoint(ball.rad()) for x, ball in zip(values, balls))


def _corner(values: Values, radii: Values) -> Values:
    """Return a second state that is between half a radius and a whole one from `values` in every variable.

    It plays the part of a checked computation's loose run: a derived quantity keeps only the digits on which
    the two states agree. The shifts are irregular, so that they do not cancel in a difference.
    """
    return tuple(
        x + radius * mpq(64 + 37 * k * k % 61, 128) for k, (x, radius) in enumerate(zip(values, radii))
    )
