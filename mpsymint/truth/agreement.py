"""The agreement check: a state is handed on only when runs at two precisions agree on all its digits."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent, pack, unpack
from mpsymint.arithmetic.printing import brief, round_to_place
from mpsymint.errors import ComputationError
from mpsymint.integrator.computation import SLICE_SECONDS, SLICE_STATES, Computation
from mpsymint.integrator.plan import Method
from mpsymint.integrator.state import State, Unrounded
from mpsymint.jobs.processes import side_by_side
from mpsymint.systems.protocol import System
from mpsymint.truth.contenders import Contender
from mpsymint.truth.encounters import Singular, Unresolved
from mpsymint.truth.schedule import Schedule

FIRST_GUARD_DIGITS = 12
TIGHTER_DIGITS = 8
_SPARE_DIGITS, _FEWEST_SPARE_DIGITS = 10, 7  # guard digits beyond those that the system's spread uses up
_MOST_BREAKDOWNS = 3
_SLICES_ALONE = 8
_NEARLY_ZERO = mpq(7, 10**5)  # of the scale; no power of ten, on which round inputs would sit


@dataclass(frozen=True)
class Budget:
    """What a checked computation may spend. None of it changes a digit of the result."""

    max_seconds: float | None = None
    max_digits: int = 20_000
    workers: int = 2
    backend: str = "auto"


def last_places(system: System, values: Values, digits: int) -> list[int | None]:
    """The power of ten of each value's last digit. A value near zero gets fewer significant digits."""
    sizes = (max(abs(x), scale * _NEARLY_ZERO) for x, scale in zip(values, system.scales(values)))
    return [decimal_exponent(size) - digits + 1 if size else None for size in sizes]


def missing_digits(tight: Values, other: Values, places: Sequence[int | None], digits: int) -> int:
    """How many digits short the two are of agreeing to a hundredth of each last place."""
    missing = 0
    for x, y, place in zip(tight, other, places):
        if x != y:
            missing = max(missing, digits if place is None else decimal_exponent(x - y) - place + 3)
    return missing


class Checked(Computation):
    """`ways[0]` is run tight and loose; any other way is run loose, and must agree as well."""

    def __init__(
        self,
        system: System,
        ways: Sequence[str | Method],
        schedule: Schedule,
        digits: int,
        settings: dict[str, str],
        budget: Budget,
    ) -> None:
        super().__init__(system)
        self.digits, self.until, self.backend = digits, schedule.until, budget.backend
        self._ways, self._schedule, self._settings, self._budget = ways, schedule, settings, budget
        self._checked: tuple[Exact, Values] = (mpq(0), ())
        self._loose: Values = ()
        self._disputes, self._seconds = 0, 0.0
        self._breakdowns: list[Exact] = []
        self._start_again(max(FIRST_GUARD_DIGITS, self._lost_digits(system.initial(64)) + _SPARE_DIGITS))

    def _lost_digits(self, values: Values) -> int:
        """Were these not added, both runs could be noise, and agree by chance."""
        return max(0, decimal_exponent(self.system.spread(values)))

    def _start_again(self, guard: int) -> None:
        self._guard = guard
        self.working_digits = self.digits + guard + TIGHTER_DIGITS
        runs = [
            (self._ways[0], self.working_digits, False),
            *((way, self.digits + guard, True) for way in self._ways),
        ]
        self._runs = [
            Contender(
                self.system, way, bits_for(digits), nudged=nudged, backend=self.backend, horizon=self.until
            )
            for way, digits, nudged in runs
        ]

    def settings(self) -> dict[str, str]:
        return self._settings | {"agreed digits": str(self.digits)}

    def first(self) -> State:
        return self._state(mpq(0), self._runs[0].start(), self._runs[1].start())

    def _state(self, t: Exact, values: Values, loose: Values) -> State:
        places = [place or 0 for place in last_places(self.system, values, self.digits)]
        rounded = tuple(map(round_to_place, values, places))
        digits = (
            min(self.digits, decimal_exponent(x) - place + 1) if x else 1 for x, place in zip(rounded, places)
        )
        unrounded = Unrounded(values, self._runs[0].bits, loose)
        return State(t, rounded, self.layout, bits_for(self.digits) + 32, tuple(digits), unrounded=unrounded)

    def as_right(self, state: State) -> list[State]:
        """A value such as 0.65 is halfway between two of one digit, and round-off decides between them."""
        places = last_places(self.system, state.precise, self.digits)
        shifts = [0 if place is None else mpq(10) ** (place - 6) for place in places]
        shifted = (tuple(x + sign * shift for x, shift in zip(state.precise, shifts)) for sign in (1, -1))
        return [other for values in shifted if (other := self._state(state.exact_t, values, ())) != state]

    def advance(self) -> list[State]:
        began = time.monotonic()
        times = list(islice(self._schedule.after(self._checked[0]), SLICE_STATES))
        if self.working_digits > self._budget.max_digits:
            self._stop(f"going on needs more than the budget of {self._budget.max_digits} working digits")
            return []
        self._work(times)
        states = []
        for t in times:
            if not self._accept(t):
                break
            if self._schedule.is_output(t):
                states.append(self._state(*self._checked, self._loose))
        self._seconds += time.monotonic() - began
        allowed = self._budget.max_seconds
        if allowed is not None and self._seconds > allowed and not self.finished and not self.failure:
            self._stop(f"the budget of {allowed:g} seconds is spent")
        return states

    def _work(self, times: list[Exact]) -> None:
        busy = [k for k, run in enumerate(self._runs) if not run.error and times[-1] not in run.results]
        # A worker takes a while to start, and to compile.
        if len(busy) > 1 and self._budget.workers > 1 and self._seconds > _SLICES_ALONE * SLICE_SECONDS:
            calls = [partial(self._runs[k].work, times, 2 * SLICE_SECONDS) for k in busy]
            for k, run in zip(busy, side_by_side(calls)):
                self._runs[k] = run
        else:
            for k in busy:
                self._runs[k].work(times, SLICE_SECONDS / 2)

    def _accept(self, t: Exact) -> bool:
        """Compare the runs at `t`. If they disagree, start again at a higher precision."""
        tight, *others = self._runs
        if t not in tight.results and tight.error:
            self._after_breakdown(tight.error, t)
        if t not in tight.results or any(t not in run.results and not run.error for run in others):
            return False
        values = tight.results[t]
        if self._guard < (lost := self._lost_digits(values)) + _FEWEST_SPARE_DIGITS:
            self._start_again(max(2 * self._guard, lost + _SPARE_DIGITS))
            return False
        places = last_places(self.system, values, self.digits)
        missing = [
            missing_digits(values, run.results[t], places, self.digits) if t in run.results else self.digits
            for run in others
        ]
        if any(missing):
            if not missing[0]:
                self._disputes += 1
            if self._disputes > 2:
                self._stop(f"the two methods disagree at t = {brief(t)}, and more precision does not help")
            else:
                self._start_again(2 * self._guard + min(max(missing), self.digits))
            return False
        self.samples += [probe.precise for probe in self.closing()]  # it is no longer the last
        self._checked, self._loose, self._disputes = (t, values), others[0].results[t], 0
        for run in self._runs:
            run.results = {time: kept for time, kept in run.results.items() if abs(time) > abs(t)}
        return True

    def _after_breakdown(self, error: ComputationError, t: Exact) -> None:
        """Raise the precision, unless the motion ends on the way to `t` or that has not helped."""
        if not isinstance(error, Unresolved):
            self._breakdowns.append(t)
        if isinstance(error, Singular):
            self._stop(str(error))
        elif self._breakdowns.count(t) == _MOST_BREAKDOWNS:
            cause = str(error).replace("raise the precision, or ", "")
            self._stop(f"{cause} (more precision does not help)")
        else:
            self._start_again(3 * self._guard + self.digits)

    def _stop(self, reason: str) -> None:
        self.failure = f"{reason}; {self.digits} digits are checked as far as t = {brief(self._checked[0])}"

    def closing(self) -> list[State]:
        t = self._checked[0]
        return [self._state(*self._checked, self._loose)] if t and not self._schedule.is_output(t) else []

    @property
    def finished(self) -> bool:
        return next(self._schedule.after(self._checked[0]), None) is None

    @property
    def fraction(self) -> float:
        reached = min(abs(run.time) for run in self._runs)
        return float(reached / max(map(abs, (*self._schedule.times, self.until)))) if reached else 0.0

    def snapshot(self) -> Any:
        return {
            "guard": self._guard,
            "checked": pack(self._checked),
            "loose": pack(self._loose),
            "runs": [run.snapshot() for run in self._runs],
        }

    def restore(self, snapshot: Any) -> None:
        self._start_again(snapshot["guard"])
        self._checked = unpack(snapshot["checked"])
        self._loose = unpack(snapshot.get("loose", []))
        for run, saved in zip(self._runs, snapshot["runs"]):
            run.restore(saved)
