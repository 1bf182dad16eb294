"""What checked and proved runs share: states at scheduled times, at a precision that rises as needed."""

import math
import time
from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import bits_for, digits_in
from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent, pack, unpack
from mpsymint.arithmetic.printing import brief, round_to_place
from mpsymint.deadline import OutOfTime, time_limit
from mpsymint.errors import ComputationError, InputError, Singular, Unresolved
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.nodes import ZERO, number, substitute, walk
from mpsymint.integrator.computation import SLICE_SECONDS, SLICE_STATES, Computation
from mpsymint.integrator.map import Breakdown
from mpsymint.results.state import State, Unrounded
from mpsymint.systems.flow_laws import broken_law
from mpsymint.systems.protocol import System, check_equations_are_known, equations_of, own_code_header
from mpsymint.systems.variational import Variational
from mpsymint.taylor.crossings import Crossing
from mpsymint.truth.events import EventKind
from mpsymint.truth.schedule import Schedule
from mpsymint.truth.stiffness import StiffnessWatch
from mpsymint.type_names import ExecutorLike, Snapshot

if TYPE_CHECKING:
    from mpsymint.truth.zeros import Zeros

FIRST_GUARD_DIGITS = 12
"""The fewest *guard digits*, which are those that a loose run carries beyond the digits asked for."""
TIGHTER_DIGITS = 8
"""How many more digits the tight run carries than a loose one."""
SPARE_DIGITS = 10
"""The guard digits that should remain after those that cancel in the system's own numbers."""
_MOST_BREAKDOWNS = 3
_MOST_EVENT_DIGITS = 100
_EVENT_AT_SINGULARITY = (
    ". If the last event lies at the singularity itself, ask for one just before it, such as u - 1e-20 for u"
)
_FAR_TAIL, _NOISE_GROWTH = mpq(1, 10**1000), 10**40
_PROBE_DIGITS = 100  # the most that a state which is not printed may cost, as before a steep switch
_FLOW_TEST_RATIO = mpq(33, 32)  # the least ratio of two times at which a user's flows are tested
_NEARLY_ZERO = mpq(7, 10**5)
"""The fraction of its scale below which a number gets fewer digits.

It is not a power of ten, because round inputs would then sit exactly on the threshold.
"""


@dataclass(frozen=True)
class Budget:
    """What a checked or proved computation may spend. None of it changes a digit of the result."""

    max_seconds: float | None = None
    max_digits: int = 20_000
    workers: int = 2
    backend: str = "auto"
    executor: ExecutorLike = None
    """The user's executor, which takes the batches of a proof in place of our own processes."""
    max_steps: int | None = None
    """A limit on the solver's steps at 128 bits, which no clock affects. A higher precision gets fewer."""


def last_places(system: System, values: Values, digits: int, t: Exact) -> list[int | None]:
    """Return the power of ten of each value's last printed digit, or None if it and its scale are zero.

    A value that is nearly zero for its scale gets fewer than `digits` significant digits.
    """
    return _places(values, system.scales(values, t), digits)


def _places(values: Values, scales: Values, digits: int) -> list[int | None]:
    sizes = (max(abs(x), scale * _NEARLY_ZERO) for x, scale in zip(values, scales))
    return [decimal_exponent(size) - digits + 1 if size else None for size in sizes]


class RightDigits(Computation):
    """A computation that gives out only states whose printed digits are all right.

    It goes through the times of a `Schedule`, and *accepts* the state at each once its digits are known. If
    they cannot be known, it starts again from t = 0 with more guard digits, but keeps what it has accepted.
    The subclasses `Checked` and `Proved` say how digits become known.
    """

    participle: str
    """How the digits are bound to be known: "checked" or "proved"."""
    sure_digits: int
    """How many digits beyond the last printed one must be free of doubt."""
    working_digits: int
    obstruction: str | None = None
    """Why the run has stopped, unless it has only run out of time."""

    def __init__(
        self, system: System, schedule: Schedule, digits: int, settings: dict[str, str], budget: Budget
    ) -> None:
        began = time.monotonic()
        super().__init__(system)
        self.events = schedule.events
        self.accepted_in_slice: list[State] = []
        self._kinds = self.events.kinds if self.events else ()
        self._stop_after = self.events.stop_after if self.events else None
        self._notes = dict.fromkeys(note for kind in self._kinds for note in kind.notes)
        self._zeros: Zeros | None = None
        self._taken_as_zero: list[int] | None = []
        """The variables that could not be told from zero in the state judged last, or None if undecided."""
        self._last_zeros: list[int] | None = []
        """The same for the state that was accepted last."""
        self._judged_last: list[tuple[Exact, Exact]] = []
        """The value and the doubt of each variable in the state judged last."""
        self._last_is_event, self._event_count = False, 0
        self._events_passed = [0] * len(self._kinds)
        """How many events of each kind were accepted in the present direction, with that direction's sign."""
        self._output_at_event: Exact | None = None
        """The output time on which events have fallen, whose rows wait for the state at that time."""
        self._kinds_at_output: list[int] = []
        self._event_at: Exact | None = None
        """The last other scheduled time on which an event fell, whose row then stands for that time."""
        self._event_digits = lost = max((kind.lost_digits for kind in self._kinds), default=0)
        """The digits beyond the usual to which the sign of an event's function is resolved."""
        if schedule.grid is None:  # a true flow, whichever solver or proof is to follow it
            check_equations_are_known(system)
        self.digits, self.until, self.backend = digits, schedule.until, budget.backend
        self._schedule, self._budget = schedule, budget
        self._settings = settings | own_code_header(system)
        self._accepted: tuple[Exact, Values] = (mpq(0), ())
        """The time and the unrounded values of the last state that was accepted."""
        self._loose: Values = ()
        """A second state at that time, whose distance from the first shows how large its error may be."""
        self._breakdowns: list[Exact] = []
        self._stiffness = StiffnessWatch(system)
        self._start_again(
            lost + max(FIRST_GUARD_DIGITS, self._lost_digits(system.initial(64)) + SPARE_DIGITS)
        )
        self._flows_tested = mpq(0)
        if broken := self._broken_flow_law(system.initial(bits_for(self.working_digits)), mpq(0)):
            raise InputError(f"{broken}: digits can be {self.participle} for exact flows only")
        self._seconds = time.monotonic() - began

    def _broken_flow_law(self, values: Values, t: Exact) -> str | None:
        """Say how a user's flows fail to be exact at this state, or return None if they pass the test."""
        if not self.system.flow_names():
            return None
        span = max(self.system.timescale(), self._schedule.grid or 0) * (-1 if (t or self.until) < 0 else 1)
        return broken_law(self.system, values, span, bits_for(self.digits + self._guard), nearby=not t)

    def _flows_are_exact(self, values: Values, t: Exact) -> bool:
        """Test a user's flows at a state along the way, and stop the run if one is not exact there."""
        if broken := self._broken_flow_law(values, t):
            self._stop(f"at t = {self._time_text(t)}, {broken}")
        return not broken

    def _lost_digits(self, values: Values, t: Exact | None = None) -> int:
        """Return how many digits cancel in the system's own numbers, as in a huge angle.

        Without that many more guard digits, both runs could be mere noise, and agree by chance.
        """
        lost = max(0, decimal_exponent(self.system.spread(values, t)))
        is_capped = self.system.has_formulas and not (t and self._is_printed(t))
        return min(lost, _PROBE_DIGITS) if is_capped else lost

    def _start_again(self, guard: int) -> None:
        """Set the number of guard digits. A subclass also discards its runs, and starts them from t = 0."""
        self._guard, self.working_digits = guard, self.digits + guard + TIGHTER_DIGITS
        self._first_noise: dict[int, Exact] = {}

    @abstractmethod
    def _work(self, times: list[Exact]) -> None:
        """Advance towards these times for one slice of computing time."""

    @abstractmethod
    def _accept(self, t: Exact) -> bool:
        """Accept the state at `t` if its digits are known, and tell whether they are.

        If they cannot be known at this precision, start again at a higher one.
        """

    @abstractmethod
    def _has_reached(self, t: Exact) -> bool:
        """Tell whether the work at the present precision has found every event up to a scheduled time."""

    @abstractmethod
    def _next_event(self, kind: int) -> tuple[Crossing, Exact] | None:
        """Return the first event of a kind that is found and not accepted, and the doubt about its time."""

    @abstractmethod
    def _settled_event(self, kind: int) -> tuple[Values, Values] | None:
        """Return the next event's state and a loose one, if the digits of its time and state are known.

        If they cannot be known at this precision, start again at a higher one.
        """

    @abstractmethod
    def _drop_event(self, kind: int) -> None:
        """Forget the next event, which has been accepted."""

    def _judged(self, t: Exact, values: Values, doubts: Values, is_event: bool = False) -> tuple[Values, int]:
        """Return the values to keep, and by how many digits their doubts are too large to fix them.

        A variable that no reasonable precision can tell from zero is kept as zero.
        """
        self._judged_last = list(zip(values, doubts))
        lacking = {
            k: self.digits if place is None else decimal_exponent(doubt) - place + self.sure_digits + 1
            for k, (doubt, place) in enumerate(zip(doubts, last_places(self.system, values, self.digits, t)))
            if doubt
        }
        blank = [k for k, missing in lacking.items() if missing > 0 and abs(values[k]) <= 4 * doubts[k]]
        missing = max([0, *(min(x, self._guard + self.digits) for k, x in lacking.items() if k not in blank)])
        self._taken_as_zero = []
        if missing or not blank:
            return values, missing
        if not (is_event or self._is_printed(t)) and all(self._is_quiet(k, doubts[k]) for k in blank):
            self._taken_as_zero = None  # it is not worth thousands of digits, and so is never printed
            return values, 0
        from mpsymint.truth.zeros import Zeros

        self._zeros = self._zeros or Zeros(self.system, self.digits)
        if missing := max(
            self._zeros.missing_digits(k, t, values, doubts, self.working_digits) for k in blank
        ):
            return values, min(missing, self._guard + self.digits)
        self._taken_as_zero = blank
        return tuple(mpq(0) if k in blank else x for k, x in enumerate(values)), 0

    def _is_printed(self, t: Exact) -> bool:
        """Tell whether a finished run prints its state at this scheduled time."""
        return self._schedule.is_output(t) or self._schedule.is_last(t)

    def _is_quiet(self, k: int, doubt: Exact) -> bool:
        """Tell whether the error that is all variable k holds is minute, and is not being magnified."""
        if doubt < _FAR_TAIL:
            return True
        if self._guard < _PROBE_DIGITS:
            return False
        self._first_noise.setdefault(k, doubt)
        return doubt < self._first_noise[k] * _NOISE_GROWTH

    def _first_event(self, kinds: list[int], t: Exact) -> tuple[int, Crossing, Exact] | None:
        """Return the first event of these kinds that may lie before t, with its kind and its time's doubt.

        Events that coincide come in the order of their kinds, so that round-off does not decide. One that
        needs more digits goes before the others, since it may turn out not to coincide.
        """
        found = [(kind, *first) for kind in kinds if (first := self._next_event(kind))]
        reach = min([abs(t), *(abs(event.t) + doubt for _, event, doubt in found)])
        tied = [each for each in found if abs(each[1].t) - each[2] <= reach + self._margin(reach)]
        unsure = (each for each in tied if not each[1].values or self._missing_in_time(each[1].t, each[2]))
        return next(unsure, tied[0] if tied else None)

    def _margin(self, t: Exact) -> Exact:
        """Return the distance within which another time is taken to coincide with t."""
        return abs(t) / 10 ** (self.digits + TIGHTER_DIGITS)

    def _add_events(self, t: Exact, states: list[State]) -> bool:
        """Append the events up to a scheduled time to `states`, and tell whether all of them are done."""
        margin, open_kinds = self._margin(t), list(range(len(self._kinds)))
        while self._event_count != self._stop_after and (found := self._first_event(open_kinds, t)):
            k, event, doubt = found
            kind = self._kinds[k]
            if not event.values:
                self._after_grazing(kind, event.t)
                return False
            if (settled := self._settled_event(k)) is None:
                return False
            is_last = self._schedule.is_last(t)
            if abs(event.t) - doubt > abs(t) if is_last else abs(event.t) > abs(t) + margin:
                open_kinds.remove(k)
                continue
            if is_last and abs(event.t) + doubt > abs(t) and not self._is_taken_to_be_at_the_end(kind, t):
                return False
            if (time_changes := self._time_changes(kind, event.t, doubt, settled[0])) is None:
                return False
            self._drop_event(k)
            self._events_passed[k] += 1 if t > 0 else -1
            self._event_count += 1
            is_at_t, is_output = abs(event.t) >= abs(t) - margin, self._schedule.is_output(t)
            if is_at_t and is_output and k not in self._kinds_at_output:
                self._output_at_event = t  # the output's state serves for both
                self._kinds_at_output.append(k)
                continue
            # The run must still come to t, where a further event or an output may be due.
            if not self._keep(t - margin * gmpy2.sign(t) if is_at_t else event.t, *settled):
                return False
            self._last_is_event = True
            if is_at_t and not is_output:
                self._event_at = t
            state = self._given_out(event.t)
            state.exact_t = round_to_place(state.exact_t, self._printed_place(event.t))
            state.mark(kind.event)
            state.unrounded = state.unrounded and state.unrounded._replace(time_changes=time_changes)
            states.append(state)
        return True

    def _time_changes(
        self, kind: EventKind, t: Exact, doubt: Exact, values: Values
    ) -> list[tuple[Exact, int]] | None:
        """Return the derivatives of an event's time by the system's inputs, each with its last place.

        If their digits cannot be known at this precision, start again at a higher one, and return None.
        """
        if not isinstance(system := self.system, Variational):
            return []
        from mpsymint.truth.event_changes import enclosed_changes  # which loads flint

        point, bits = [*self._judged_last, (t, doubt)], 2 * bits_for(self.working_digits)
        if enclosures := enclosed_changes(system, kind, point, system.scales(values, t), bits):
            changes, radii, scales = enclosures
            places = [x or 0 for x in _places(changes, scales, self.digits)]
            if all(radius < mpq(10) ** (place - self.sure_digits) for radius, place in zip(radii, places)):
                return list(zip(changes, places))
        if not self._resolve_events_better(kind):
            self._stop(
                f"{kind.subject} passes through zero near t = {self._time_text(t, 8)} at a rate that "
                "cannot be told from zero, so the time of that event may have no derivative"
            )
        return None

    def _is_taken_to_be_at_the_end(self, kind: EventKind, end: Exact) -> bool:
        """Tell whether to count an event that may lie on either side of the end, or else try more digits."""
        clock = number(self.system.start_clock + end)
        if substitute([kind.trigger.function], {"t": clock}) == [ZERO]:
            return True
        if self._resolve_events_better(kind):
            return False
        self._notes[
            f"An event cannot be told from the end, t = {self._time_text(end)}, "
            f"with {self.working_digits} digits, and is taken to fall on it."
        ] = None
        return True

    def _resolve_events_better(self, kind: EventKind) -> bool:
        """Start again with more digits for the events, and return False instead if enough have been spent.

        A near miss needs long numbers to state it, so the effort grows with the longest that was given.
        """
        nodes = walk([kind.trigger.function, *equations_of(self.system).rates])
        constants = (constant_value(x, 64) for x in nodes if x.is_constant)
        numbers = [self.until, *self.system.initial(64), *constants]
        longest = digits_in(max(max(abs(x.numerator), x.denominator).bit_length() for x in numbers))
        if self._event_digits >= _MOST_EVENT_DIGITS + max(x.lost_digits for x in self._kinds) + longest:
            return False
        self._event_digits += (more := _MOST_EVENT_DIGITS // 4 + self._event_digits // 2)
        self._start_again(self._guard + more)
        return True

    def _time_place(self, t: Exact) -> int:
        """Return the power of ten to which an event's time must be known, since the start and as t itself."""
        return min(decimal_exponent(t) - self.digits + 1, self._printed_place(t))

    def _printed_place(self, t: Exact) -> int:
        """Return the power of ten of the last digit of an event's time. One near t = 0 gets fewer digits."""
        return decimal_exponent(max(abs(self.system.t0 + t), abs(t) * _NEARLY_ZERO)) - self.digits + 1

    def _missing_in_time(self, t: Exact, doubt: Exact) -> int:
        """Return by how many digits the doubt about an event's time is too large to fix it."""
        missing = decimal_exponent(doubt) - self._time_place(t) + self.sure_digits + 1 if doubt else 0
        return max(0, min(missing, self._guard + self.digits))

    def _after_grazing(self, kind: EventKind, t: Exact) -> None:
        """Raise the precision where the event's function only grazes zero, or stop if that has not helped."""
        if not self._resolve_events_better(kind):
            self._stop(
                f"{kind.subject} grazes zero near t = {self._time_text(t, 8)}, "
                f"and {self.working_digits} digits cannot tell how often it passes through, if at all"
            )

    def _keep(self, t: Exact, values: Values, loose: Values) -> bool:
        """Record this as the last accepted state, unless a user's flow turns out not to be exact there."""
        if self.system.flow_names() and (
            t == self.until or not self._flows_tested or not 0 < t / self._flows_tested < _FLOW_TEST_RATIO
        ):
            self._flows_tested = t
            if not self._flows_are_exact(values, t):
                return False
        if self._last_is_probe:  # a probe is never printed once it is passed, but it samples the invariants
            self.samples.append(self._accepted[1])
        self._accepted, self._loose, self._last_is_event = (t, values), loose, False
        self._last_zeros = self._taken_as_zero
        return True

    def _state(self, t: Exact, values: Values, loose: Values) -> State:
        """Return the state to give out, with each value rounded to its last right digit."""
        places = [place or 0 for place in last_places(self.system, values, self.digits, t)]
        rounded = tuple(map(round_to_place, values, places))
        digits = (
            min(self.digits, decimal_exponent(x) - place + 1) if x else 1 for x, place in zip(rounded, places)
        )
        unrounded = Unrounded(values, bits_for(self.working_digits), loose)
        bits = bits_for(self.digits) + 32
        return State(self.system.t0 + t, rounded, self.layout, bits, tuple(digits), unrounded=unrounded)

    def as_right(self, state: State) -> list[State]:
        """Return the other roundings of a state that are just as right, which `verify` accepts too.

        A value such as 0.65 is exactly halfway between two of one digit, and round-off decides between them.
        """
        t = state.exact_t - self.system.t0
        places = last_places(self.system, state.precise, self.digits, t)
        shifts = [0 if place is None else mpq(10) ** (place - 6) for place in places]
        shifted = (tuple(x + sign * shift for x, shift in zip(state.precise, shifts)) for sign in (1, -1))
        return [other for values in shifted if (other := self._state(t, values, ())) != state]

    def _given_out(self, t: Exact) -> State:
        """Return the last accepted state for printing, and note any variable that is only taken as zero."""
        for k in self._last_zeros or ():
            name = self.system.columns[k % len(self.system.columns)]
            note = (
                f"{name} cannot be told from zero with 100 more digits, and is taken as zero where it is 0."
            )
            self._notes[note] = None
        return self._state(t, self._accepted[1], self._loose)

    def notes(self) -> list[str]:
        """Return what the run has assumed, and why it is not proved if a proof was wanted."""
        return list(self._notes)

    def note_why_not_proved(self, reason: str) -> None:
        """Record why the digits are checked although no one asked to do without a proof."""
        self._notes[f"The digits are checked and not proved, because {reason}."] = None

    def advance(self) -> list[State]:
        """Work for one slice of time, and return the output states and events that were accepted in it."""
        began, allowed = time.monotonic(), self._budget.max_seconds or math.inf
        self.accepted_in_slice = states = list[State]()
        times = list(islice(self._schedule.after(self._accepted[0]), SLICE_STATES))
        if self.working_digits > self._budget.max_digits:
            self._stop(f"going on needs more than the budget of {self._budget.max_digits} working digits")
            return []
        if times[0] * sum(self._events_passed) < 0:  # the run has turned, and counts anew
            self._events_passed = [0] * len(self._kinds)
        # A slice ends by itself in good time, unless the set-up or a single step is very long.
        with suppress(OutOfTime), time_limit(allowed - self._seconds + 2 * SLICE_SECONDS):
            self._work(times)
        for t in times:
            if self.events and (not self._add_events(t, states) or self._is_at_last_event):
                break
            if t == self._event_at and self._has_reached(t):
                self._accepted = t, self._accepted[1]
            elif not self._accept(t):
                break
            elif self._schedule.is_output(t):
                events = [self._kinds[k].event for k in self._kinds_at_output]
                for event in events or (None,):
                    states.append(self._given_out(t))
                    states[-1].mark(event)
                self._output_at_event, self._kinds_at_output = None, []
        self._seconds += time.monotonic() - began
        if self._schedule.grid is None and not self._budget.max_steps and not self.failure:
            self._stiffness.look(self._seconds, self.fraction, *self._accepted)
        if self._seconds > allowed and not self.finished and not self.failure:
            self._stop(f"the budget of {allowed:g} seconds is spent")
            self.obstruction = None
        return states

    def _after_breakdown(self, error: ComputationError, t: Exact) -> None:
        """Raise the precision, unless the motion ends on the way to `t` or that has not helped."""
        if not isinstance(error, Unresolved):
            self._breakdowns.append(t)
        if isinstance(error, Singular):
            self._stop(str(error) + _EVENT_AT_SINGULARITY * bool(self._stop_after))
        elif self._breakdowns.count(t) == _MOST_BREAKDOWNS:
            cause = f"{error.cause}: {error.cure}" if isinstance(error, Breakdown) else error
            self._stop(f"{cause} (more precision does not help)")
        else:
            self._start_again(3 * self._guard + self.digits)

    def _stop(self, reason: str) -> None:
        """End the run with a failure that gives the reason, and says how far the digits are right."""
        self.obstruction = reason
        reached = self._time_text(self.reached)
        self.failure = f"{reason}; {self.digits} digits are {self.participle} as far as t = {reached}"

    def _time_text(self, t: Exact, *digits: int) -> str:
        """Write a time since the start as the value of t that a user knows."""
        return brief(self.system.t0 + t, *digits)

    @property
    def reached(self) -> Exact:
        """The time of the last state that was accepted."""
        return self._accepted[0]

    @property
    def _last_is_probe(self) -> bool:
        """Whether the last accepted state is a probe, which is neither an output nor an event."""
        t = self._accepted[0]
        return bool(t) and not self._last_is_event and not self._schedule.is_output(t)

    def closing(self) -> list[State]:
        """Return the last accepted state, if it has not been given out already."""
        return [self._given_out(self.reached)] if self._last_is_probe and self._last_zeros is not None else []

    @property
    def _is_at_last_event(self) -> bool:
        """Whether the event at which the run is to end has been given out."""
        return self._event_count == self._stop_after and not self._kinds_at_output

    @property
    def finished(self) -> bool:
        """Whether the last event or every scheduled time has been accepted."""
        return self._is_at_last_event or next(self._schedule.after(self._accepted[0]), None) is None

    def snapshot(self) -> Snapshot:
        """Return what has been accepted, and the precision, as JSON data. A subclass adds its own runs."""
        saved = {"guard": self._guard, "checked": pack(self._accepted), "loose": pack(self._loose)}
        if self.events:
            saved["events"] = [*self._events_passed, self._last_is_event, self._event_digits]
            saved["events at"] = [t and pack(t) for t in (self._output_at_event, self._event_at)]
            saved |= {"event count": self._event_count, "kinds at output": self._kinds_at_output.copy()}
        return saved | {"notes": self.notes(), "zeros": self._last_zeros}

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        if self.events:
            *self._events_passed, self._last_is_event, self._event_digits = snapshot["events"]
            self._output_at_event, self._event_at = (
                t and unpack(t) for t in snapshot.get("events at", [None] * 2)
            )
            # An older checkpoint has one kind of event, and keeps the time of an output that it has passed.
            waits = self._output_at_event == next(self._schedule.after(unpack(snapshot["checked"])[0]), 0)
            self._kinds_at_output = list(snapshot.get("kinds at output", [0] * waits))
            self._event_count = snapshot.get("event count", 0)
        self._start_again(snapshot["guard"])
        self._accepted, self._loose = unpack(snapshot["checked"]), unpack(snapshot.get("loose", []))
        self._notes |= dict.fromkeys(snapshot.get("notes", ()))
        self._last_zeros = snapshot.get("zeros", [])

    def take_over_from(self, other: "RightDigits") -> None:
        """Go on, at this computation's own precision, from what another one of the same run has accepted."""
        saved, own = RightDigits.snapshot(other), RightDigits.snapshot(self)
        if self.events:
            saved["events"][-1] = self._event_digits
        RightDigits.restore(self, saved | {"guard": own["guard"]})
        self.samples, self._seconds = other.samples, self._seconds + other._seconds  # noqa: SLF001
        self._stiffness = other._stiffness  # noqa: SLF001

    def _likely_end(self, end: Exact, t: Exact) -> Exact:
        """Return how far a run that is at t will go towards `end`, if its events keep their pace."""
        if not self._stop_after:
            return abs(end)
        return min(abs(end), abs(t) * mpq(self._stop_after + 1, self._event_count + 1))

    def _fraction_at(self, t: Exact) -> float:
        end = max(map(abs, (*self._schedule.times, self.until)))
        return float(abs(t) / self._likely_end(end, t)) if t else 0.0
