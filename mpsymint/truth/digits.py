"""What checked and proved runs share: digits at scheduled times, at a precision that rises as needed."""

import time
from abc import abstractmethod
from dataclasses import dataclass
from itertools import islice
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent, pack, unpack
from mpsymint.arithmetic.printing import brief, round_to_place
from mpsymint.errors import ComputationError, InputError, Singular, Unresolved
from mpsymint.integrator.breakdown import Breakdown
from mpsymint.integrator.computation import SLICE_STATES, Computation
from mpsymint.integrator.state import State, Unrounded
from mpsymint.systems.protocol import System
from mpsymint.taylor.crossings import Crossing
from mpsymint.truth.schedule import Schedule

FIRST_GUARD_DIGITS = 12
TIGHTER_DIGITS = 8
SPARE_DIGITS = 10  # guard digits beyond those that the system's spread uses up
_MOST_BREAKDOWNS = 3
_MOST_EVENT_DIGITS = 100
_FLOW_TEST_RATIO = mpq(33, 32)  # the least ratio of two times at which a user's flows are tested
_NEARLY_ZERO = mpq(7, 10**5)  # of the scale; no power of ten, on which round inputs would sit


@dataclass(frozen=True)
class Budget:
    """What a checked computation may spend. None of it changes a digit of the result."""

    max_seconds: float | None = None
    max_digits: int = 20_000
    workers: int = 2
    backend: str = "auto"
    executor: Any = None
    """It takes the batches of a proof, in place of our own processes."""
    max_steps: int | None = None
    """A limit that no clock affects: the steps of the solver at 128 bits. A wider run gets fewer."""


def last_places(system: System, values: Values, digits: int, t: Exact) -> list[int | None]:
    """The power of ten of each value's last digit. A value near zero gets fewer significant digits."""
    sizes = (max(abs(x), scale * _NEARLY_ZERO) for x, scale in zip(values, system.scales(values, t)))
    return [decimal_exponent(size) - digits + 1 if size else None for size in sizes]


class RightDigits(Computation):
    participle: str
    """How the digits are known: "checked" or "proved"."""

    def __init__(
        self, system: System, schedule: Schedule, digits: int, settings: dict[str, str], budget: Budget
    ) -> None:
        super().__init__(system)
        self.events = schedule.events
        self._last_is_event, self._events_passed = False, 0
        """The number of events accepted in the present direction, with the sign of that direction."""
        self._event_digits = lost = self.events.lost_digits if self.events else 0
        """The digits beyond the usual to which the sign of an event's function is resolved."""
        if schedule.grid is None:  # a true flow, whichever solver or proof is to follow it
            system.check_equations_are_known()
        self.digits, self.until, self.backend = digits, schedule.until, budget.backend
        self._schedule, self._settings, self._budget = schedule, settings | system.own_code_header(), budget
        self._accepted: tuple[Exact, Values] = (mpq(0), ())
        self._loose: Values = ()
        self._seconds = 0.0
        self._breakdowns: list[Exact] = []
        self._start_again(
            lost + max(FIRST_GUARD_DIGITS, self._lost_digits(system.initial(64)) + SPARE_DIGITS)
        )
        self._flows_tested = mpq(0)
        if broken := self._broken_flow_law(system.initial(bits_for(self.working_digits)), mpq(0)):
            raise InputError(f"{broken}: digits can be {self.participle} for exact flows only")

    def _broken_flow_law(self, values: Values, t: Exact) -> str | None:
        """Test a user's flows at this state, to the precision of the loosest run."""
        if not self.system.flow_names():
            return None
        span = max(self.system.timescale(), self._schedule.grid or 0) * (-1 if (t or self.until) < 0 else 1)
        return self.system.broken_flow_law(values, span, bits_for(self.digits + self._guard), nearby=not t)

    def _flows_are_exact(self, values: Values, t: Exact) -> bool:
        """Test a user's flows at a state along the way, and stop the run if one is not exact there."""
        if broken := self._broken_flow_law(values, t):
            self._stop(f"at t = {brief(t)}, {broken}")
        return not broken

    def _lost_digits(self, values: Values, t: Exact | None = None) -> int:
        """Were these not added, the runs could be noise, and agree by chance."""
        return max(0, decimal_exponent(self.system.spread(values, t)))

    def _start_again(self, guard: int) -> None:
        self._guard, self.working_digits = guard, self.digits + guard + TIGHTER_DIGITS

    @abstractmethod
    def _work(self, times: list[Exact]) -> None:
        """Reach as many of them as one slice allows."""

    @abstractmethod
    def _accept(self, t: Exact) -> bool:
        """Whether the digits at `t` are known. If they cannot be, start again at a higher precision."""

    @abstractmethod
    def _next_event(self) -> Crossing | None:
        """Return the first event that has been found and not yet accepted."""

    @abstractmethod
    def _accept_event(self) -> Values | None:
        """Take that event if its digits are known, and return a second state that has them too.

        If they cannot be known, start again at a higher precision.
        """

    def _add_events(self, t: Exact, states: list[State]) -> bool:
        """Add the events up to a scheduled time, and return whether that time's own turn has come."""
        margin = abs(t) / 10 ** (self.digits + TIGHTER_DIGITS)
        while (event := self._next_event()) and abs(event.t) <= abs(t) + margin:
            if not event.values:
                self._after_grazing(event.t)
                return False
            if (loose := self._accept_event()) is None:
                return False
            self._events_passed += 1 if t > 0 else -1
            is_at_t = abs(event.t) >= abs(t) - margin
            if is_at_t and self._schedule.is_output(t):
                continue  # the output's row serves for both
            if not self._keep(t if is_at_t else event.t, event.values, loose):
                return False
            self._last_is_event = True
            state = self._state(event.t, event.values, loose)
            state.exact_t, state.is_event = round_to_place(event.t, self._time_place(event.t)), True
            states.append(state)
        return True

    def _time_place(self, t: Exact) -> int:
        """Return the power of ten of the last digit of an event's time."""
        return decimal_exponent(t) - self.digits + 1

    def _after_grazing(self, t: Exact) -> None:
        assert self.events
        if self._event_digits >= _MOST_EVENT_DIGITS + self.events.lost_digits:
            self._stop(
                f"{self.events.subject} grazes zero near t = {brief(t, 8)}, and {self.working_digits} digits "
                "cannot tell how often it passes through, if at all"
            )
        else:
            self._event_digits += (more := _MOST_EVENT_DIGITS // 4 + self._event_digits // 2)
            self._start_again(self._guard + more)

    def _keep(self, t: Exact, values: Values, loose: Values) -> bool:
        """Take these as the right digits at `t`, unless a user's flow turns out not to be exact there."""
        if self.system.flow_names() and (
            t == self.until or not self._flows_tested or not 0 < t / self._flows_tested < _FLOW_TEST_RATIO
        ):
            self._flows_tested = t
            if not self._flows_are_exact(values, t):
                return False
        if self._last_is_probe:  # it is no longer the last
            self.samples.append(self._accepted[1])
        self._accepted, self._loose, self._last_is_event = (t, values), loose, False
        return True

    def _state(self, t: Exact, values: Values, loose: Values) -> State:
        places = [place or 0 for place in last_places(self.system, values, self.digits, t)]
        rounded = tuple(map(round_to_place, values, places))
        digits = (
            min(self.digits, decimal_exponent(x) - place + 1) if x else 1 for x, place in zip(rounded, places)
        )
        unrounded = Unrounded(values, bits_for(self.working_digits), loose)
        return State(t, rounded, self.layout, bits_for(self.digits) + 32, tuple(digits), unrounded=unrounded)

    def as_right(self, state: State) -> list[State]:
        """A value such as 0.65 is halfway between two of one digit, and round-off decides between them."""
        places = last_places(self.system, state.precise, self.digits, state.exact_t)
        shifts = [0 if place is None else mpq(10) ** (place - 6) for place in places]
        shifted = (tuple(x + sign * shift for x, shift in zip(state.precise, shifts)) for sign in (1, -1))
        return [other for values in shifted if (other := self._state(state.exact_t, values, ())) != state]

    def advance(self) -> list[State]:
        began = time.monotonic()
        times = list(islice(self._schedule.after(self._accepted[0]), SLICE_STATES))
        if self.working_digits > self._budget.max_digits:
            self._stop(f"going on needs more than the budget of {self._budget.max_digits} working digits")
            return []
        if times[0] * self._events_passed < 0:  # the run has turned, and counts anew in the other direction
            self._events_passed = 0
        self._work(times)
        states: list[State] = []
        for t in times:
            if self.events and not self._add_events(t, states):
                break
            if t == self._accepted[0]:  # an event stands for it
                continue
            if not self._accept(t):
                break
            if self._schedule.is_output(t):
                states.append(self._state(*self._accepted, self._loose))
        self._seconds += time.monotonic() - began
        allowed = self._budget.max_seconds
        if allowed is not None and self._seconds > allowed and not self.finished and not self.failure:
            self._stop(f"the budget of {allowed:g} seconds is spent")
        return states

    def _after_breakdown(self, error: ComputationError, t: Exact) -> None:
        """Raise the precision, unless the motion ends on the way to `t` or that has not helped."""
        if not isinstance(error, Unresolved):
            self._breakdowns.append(t)
        if isinstance(error, Singular):
            self._stop(str(error))
        elif self._breakdowns.count(t) == _MOST_BREAKDOWNS:
            cause = f"{error.cause}: {error.cure}" if isinstance(error, Breakdown) else error
            self._stop(f"{cause} (more precision does not help)")
        else:
            self._start_again(3 * self._guard + self.digits)

    def _stop(self, reason: str) -> None:
        self.failure = (
            f"{reason}; {self.digits} digits are {self.participle} as far as t = {brief(self._accepted[0])}"
        )

    @property
    def _last_is_probe(self) -> bool:
        t = self._accepted[0]
        return bool(t) and not self._last_is_event and not self._schedule.is_output(t)

    def closing(self) -> list[State]:
        return [self._state(*self._accepted, self._loose)] if self._last_is_probe else []

    @property
    def finished(self) -> bool:
        return next(self._schedule.after(self._accepted[0]), None) is None

    def snapshot(self) -> Any:
        """A subclass adds its own runs."""
        events = (
            {"events": [self._events_passed, self._last_is_event, self._event_digits]} if self.events else {}
        )
        return {"guard": self._guard, "checked": pack(self._accepted), "loose": pack(self._loose)} | events

    def restore(self, snapshot: Any) -> None:
        if self.events:
            self._events_passed, self._last_is_event, self._event_digits = snapshot["events"]
        self._start_again(snapshot["guard"])
        self._accepted, self._loose = unpack(snapshot["checked"]), unpack(snapshot.get("loose", []))

    def _fraction_at(self, t: Exact) -> float:
        return float(abs(t) / max(map(abs, (*self._schedule.times, self.until)))) if t else 0.0
