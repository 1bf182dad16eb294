"""The proved computation, which gives out a state only when its enclosure fixes all of its digits."""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise

from gmpy2 import mpq

from mpsymint.arithmetic.balls import Accuracy, Ball, Unproved, midpoint, radius_of
from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import Exact, Values, largest, log10
from mpsymint.errors import ComputationError
from mpsymint.integrator.computation import SLICE_SECONDS
from mpsymint.integrator.plan import Method
from mpsymint.proof.batches import Workers
from mpsymint.proof.elements import proved_elements
from mpsymint.proof.flows import FlowProver
from mpsymint.proof.maps import MapProver
from mpsymint.proof.prover import Prover, can_compile
from mpsymint.results.state import State
from mpsymint.systems.enclosed_start import enclosed_start
from mpsymint.systems.protocol import System
from mpsymint.taylor.crossings import Crossing
from mpsymint.truth.digits import TIGHTER_DIGITS, Budget, RightDigits, last_places
from mpsymint.truth.schedule import Schedule
from mpsymint.type_names import Snapshot

_OVERHEAD_DIGITS = 8  # rigorous bounds are wider than the true round-off, by up to about this many digits
_MOST_STARTS = 8
_STEADY_LOSS = 2  # the digits that two successive stretches must each lose, to count as chaos
_ARB_STEP_IN_COMPILED_STEPS, _ARB_STEP_IN_PYTHON_STEPS = 100, 6  # about what it costs in steps of the check
_MOST_FREE_GUARD = 100  # beyond which a failed step is left to the check, unless a proof is demanded
_MOST_COST = 12  # relative to the check
_FREE_WORK = 1500  # steps in Arb times variables, which take a few seconds at 50 digits


class _TooCostly(ComputationError):
    """The error with which a proof that nobody demanded gives up."""


class Proved(RightDigits):
    """A run whose digits are proved. It follows the exact map of `method`, or the true flow if that is None.

    When an enclosure is too wide to fix the digits, the proof starts again from t = 0 at a higher precision.
    Unless it `is_demanded`, it stops where it would cost far more than the check.
    """

    sure_digits = TIGHTER_DIGITS  # so small a radius hardly ever affects the rounding

    def __init__(
        self,
        system: System,
        method: Method | None,
        schedule: Schedule,
        digits: int,
        settings: dict[str, str],
        budget: Budget,
        is_demanded: bool = True,
    ) -> None:
        self._method, self._direction, self._is_demanded = method, 1, is_demanded
        self.participle = "proved" if is_demanded else "checked"
        self._too_wide_at: list[Exact] = []
        self._chaos_digits = 0
        """The guard digits that were added for a steady loss, which the Jacobians need not match."""
        super().__init__(system, schedule, digits, settings, budget)

    def _start_again(self, guard: int) -> None:
        super()._start_again(guard)
        self.working_digits += _OVERHEAD_DIGITS
        # In a close encounter the radii of the Jacobian add to the error, so its precision must rise too.
        strain = bits_for(guard - self._chaos_digits)
        self._accuracy = Accuracy(
            bits_for(self.working_digits), 64 + strain if self._method else 56 + strain // 2
        )
        self._prover: Prover | None = None
        self._widths: list[tuple[Exact, float]] = []
        """Times that grow geometrically, each with the logarithm of the enclosure's relative width."""
        self._reached: dict[Exact, Sequence[Ball]] = {}
        self._error: ComputationError | None = None

    def _farthest(self, direction: int) -> Exact:
        """Return how far the run goes in this direction."""
        return max(direction * t for t in (*self._schedule.times, self.until))

    def _new_prover(self, direction: int) -> Prover:
        workers = Workers(self._budget.workers, self._budget.executor, self._farthest(direction))
        prover: Prover
        if self._method:
            prover = MapProver(self._method, self._accuracy, workers)
        else:
            triggers = [kind.trigger for kind in self._kinds]
            prover = FlowProver(
                self.system,
                self._accuracy,
                direction,
                self.backend,
                triggers,
                workers,
                bool(self._stop_after),
            )
        prover.on_step = None if self._is_demanded else self._check_cost
        return prover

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
                places = last_places(self.system, values, self.digits, mpq(0))
                if all(_is_fixed(radius, place) for radius, place in zip(radii, places)):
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

    def _accept(self, t: Exact) -> bool:
        if t not in self._reached:
            if isinstance(self._error, _TooCostly):
                self._stop("it would cost far more than the check, since many of its steps need slow bounds")
            elif (
                isinstance(self._error, Unproved)
                and self._guard >= _MOST_FREE_GUARD
                and not self._is_demanded
            ):
                self._stop(str(self._error))
            elif self._error:
                self._after_breakdown(self._error, t)
            return False
        balls = self._reached.pop(t)
        values = tuple(map(midpoint, balls))
        radii = _radii(values, balls)
        kept, missing = self._judged(t, values, radii)
        if (foreseen := self._foreseen_loss(t, values, radii)) or missing:
            self._after_wide_enclosure(t, missing, foreseen)
            return False
        return self._keep(t, kept, _corner(values, radii))

    def _foreseen_loss(self, t: Exact, values: Values, radii: Values) -> int:
        """Return how many digits will be missing at the end if the enclosure widens at a steady rate, or 0.

        A single encounter also widens it, so two successive stretches of time must both show the loss.
        """
        widths = self._widths
        if not any(radii) or not any(values) or (widths and 0 < t / widths[-1][0] < mpq(7, 5)):
            return 0
        widths.append((t, log10(largest(radii) / largest(values))))
        stretches = list(pairwise(widths[-3:]))
        if len(stretches) < 2 or any(b[1] - a[1] < _STEADY_LOSS or a[0] * t < 0 for a, b in stretches):
            return 0
        farthest = self._likely_end(self._farthest(1 if t > 0 else -1), t)
        loss = min((b[1] - a[1]) * float((farthest - abs(t)) / abs(b[0] - a[0])) for a, b in stretches)
        missing = widths[-1][1] + loss + self.digits + self.sure_digits + 2
        return min(int(missing + loss / 4) + _OVERHEAD_DIGITS, 4 * self.working_digits) if missing > 0 else 0

    def _has_reached(self, t: Exact) -> bool:
        return t in self._reached

    def _next_event(self, kind: int) -> tuple[Crossing, Exact] | None:
        found = self._prover.events[kind] if self._prover else []
        while found and found[0].number < abs(self._events_passed[kind]):  # accepted before a new start
            del found[0]
        if not found:
            return None
        _, t, state = found[0]
        return Crossing(midpoint(t), tuple(map(midpoint, state))), radius_of(t)

    def _settled_event(self, kind: int) -> tuple[Values, Values] | None:
        assert self._prover
        _, when, balls = self._prover.events[kind][0]
        t, values = midpoint(when), tuple(map(midpoint, balls))
        radii = _radii(values, balls)
        kept, missing = self._judged(t, values, radii, is_event=True)
        if missing := max(missing, self._missing_in_time(t, radius_of(when))):
            self._after_wide_enclosure(self._accepted[0], missing)
            return None
        return kept, _corner(values, radii)

    def _drop_event(self, kind: int) -> None:
        assert self._prover
        del self._prover.events[kind][0]

    def _after_wide_enclosure(self, t: Exact, missing: int, foreseen: int = 0) -> None:
        """Start again with more digits, or stop if that has failed too often at this time."""
        self._too_wide_at.append(t)
        if self._too_wide_at.count(t) > _MOST_STARTS:
            self._stop(
                f"the enclosure at t = {self._time_text(t)} stays too wide, and more precision does not help"
            )
        elif foreseen >= missing:
            self._chaos_digits += foreseen
            self._start_again(self._guard + foreseen)
        else:
            self._start_again(2 * self._guard - self._chaos_digits + missing)

    def _check_cost(self, prover: Prover) -> None:
        """Raise `_TooCostly` if the steps in Arb make this proof both long and far dearer than the check.

        Only counts decide, so that the same run makes the same choice on a busy computer.
        """
        weight = _ARB_STEP_IN_COMPILED_STEPS if can_compile(self.backend) else _ARB_STEP_IN_PYTHON_STEPS
        slow, steps = prover.slow_steps, prover.slow_steps + prover.quick_steps
        work = slow * len(prover.start) * max(1, self.working_digits // 50) ** 2
        if work > _FREE_WORK and weight * slow > _MOST_COST * steps:
            raise _TooCostly

    @property
    def fraction(self) -> float:
        """The fraction of the span that the proof has covered at its present precision."""
        return self._fraction_at(self._prover.time if self._prover else mpq(0))

    def _is_ahead(self, prover: Prover) -> bool:
        """Tell whether a prover has passed a scheduled time or an event that has not been accepted.

        Its own snapshot holds neither, so going on from that would lose them.
        """
        due = next(self._schedule.after(self._accepted[0]), self._accepted[0])
        if due * prover.time <= 0:
            return False
        counts = zip(prover.events_passed, self._events_passed)
        return abs(prover.time) > abs(due) or any(passed > abs(accepted) for passed, accepted in counts)

    def snapshot(self) -> Snapshot:
        """Return the position of the run as JSON data, with that of its prover unless that has run ahead."""
        prover = None if self._prover is None or self._is_ahead(self._prover) else self._prover
        saved = {"prover": prover and [self._direction, prover.snapshot()], "chaos": self._chaos_digits}
        return super().snapshot() | saved

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        self._chaos_digits = snapshot.get("chaos", 0)
        super().restore(snapshot)
        if snapshot["prover"]:
            self._direction, saved = snapshot["prover"]
            prover = self._new_prover(self._direction)
            prover.restore(saved)
            self._prover = None if self._is_ahead(prover) else prover  # as it may be in an older checkpoint


def _is_fixed(radius: Exact, place: int | None) -> bool:
    """Tell whether a radius is too small to affect a last digit in this place, which is None for a zero."""
    return not radius if place is None else radius <= mpq(10) ** (place - TIGHTER_DIGITS)


def _radii(values: Values, balls: Sequence[Ball]) -> Values:
    """Return how far any number in each ball can be from the matching one of `values`."""
    return tuple(abs(x - midpoint(ball)) + radius_of(ball) for x, ball in zip(values, balls))


def _corner(values: Values, radii: Values) -> Values:
    """Return a second state that is between half a radius and a whole one from `values` in every variable.

    It plays the part of a checked computation's loose run: a derived quantity keeps only the digits on which
    the two states agree. The shifts are irregular, so that they do not cancel in a difference.
    """
    return tuple(
        x + radius * mpq(64 + 37 * k * k % 61, 128) for k, (x, radius) in enumerate(zip(values, radii))
    )
