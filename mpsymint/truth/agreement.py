"""The checked computation, which gives out a state only when runs at two precisions agree on all its digits.

The *tight* run has the higher precision, and its values are printed. A *loose* run has fewer digits and a
slightly nudged start, so that its distance from the tight run overstates the tight run's error.
"""

from collections.abc import Sequence
from functools import partial

from gmpy2 import mpq

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import Exact, Values, unpack
from mpsymint.errors import Singular
from mpsymint.integrator.computation import SLICE_SECONDS
from mpsymint.integrator.plan import Method
from mpsymint.jobs.processes import run_in_parallel
from mpsymint.results.state import State
from mpsymint.systems.protocol import System
from mpsymint.taylor.crossings import Crossing, EventSearch
from mpsymint.taylor.stepper import SingularAt
from mpsymint.truth.compared_run import ComparedRun
from mpsymint.truth.digits import SPARE_DIGITS, Budget, RightDigits
from mpsymint.truth.schedule import Schedule
from mpsymint.type_names import Snapshot

_FEWEST_SPARE_DIGITS = 7
_SLICES_ALONE = 8  # before a run is sent to another process
_MOST_SINGULARITIES = 4
_BAND_DIGITS = 5
"""How many digits beyond those asked for the sign of an event's function is trusted.

The tight run's error is well below that.
"""


def _distances(values: Values, others: Sequence[Values]) -> Values:
    """Return how far each value is from the farthest of its counterparts in other states."""
    return tuple(max(abs(x - y) for y in ys) for x, *ys in zip(values, *others))


def _has_strayed(loose: ComparedRun, tight: ComparedRun) -> bool:
    """Tell whether the loose run has needed so much more time that it must be following another motion."""
    return (
        tight.method == "taylor"
        and tight.steps_left is None
        and loose.cpu_seconds > 1 + 8 * tight.cpu_seconds
    )


class Checked(RightDigits):
    """A run whose digits are checked by agreement.

    Each of `methods` is the name of a solver of the true flow, or a map to iterate. The first is run both
    tight and loose. Any other is run loose, and must agree as well. When the runs disagree, all of them start
    again from t = 0 at a higher precision.
    """

    participle, sure_digits = "checked", 2

    def __init__(
        self,
        system: System,
        methods: Sequence[str | Method],
        schedule: Schedule,
        digits: int,
        settings: dict[str, str],
        budget: Budget,
    ) -> None:
        self._methods, self._disputes = methods, 0
        self._singularities: list[object] = []
        super().__init__(system, schedule, digits, settings, budget)

    def _start_again(self, guard: int) -> None:
        super()._start_again(guard)
        # One run is enough to notice that a user's flow rounds to doubles. Taylor series call no flow.
        first = self._methods[0]
        watched = self.system if first == "taylor" else self.system.watched()
        runs = [
            (watched, first.changed(system=watched) if isinstance(first, Method) else first, False),
            *((self.system, method, True) for method in self._methods),
        ]
        self._runs = [
            ComparedRun(
                system,
                method,
                bits_for(self.digits + guard if nudged else self.working_digits),
                nudged=nudged,
                backend=self.backend,
                horizon=self.until,
            )
            for system, method, nudged in runs
        ]
        if most := self._budget.max_steps:
            for run in self._runs:  # a loose run gets twice the steps, so that the tight one stops first
                run.steps_left = (1 + run.nudged) * most * 128**2 // max(128, self._runs[0].bits) ** 2

    def settings(self) -> dict[str, str]:
        """Return the header lines that define the result, with the number of agreed digits."""
        return self._settings | {"agreed digits": str(self.digits)}

    def first(self) -> State:
        """Return the state at t = 0."""
        return self._state(mpq(0), self._runs[0].start(), self._runs[1].start())

    def _work(self, times: list[Exact]) -> None:
        """Advance each run by one slice of time, on separate processes once the work has lasted a while."""
        for run in self._runs:
            if self.events and (not run.searches or run.searches[0].searched * times[0] < 0):
                run.searches = self._new_searches()
        busy = [k for k, run in enumerate(self._runs) if not run.error and times[-1] not in run.results]
        left = (self._budget.max_seconds or float("inf")) - self._seconds
        # A short computation would be over before a worker had started and compiled.
        if len(busy) > 1 and self._budget.workers > 1 and self._seconds > _SLICES_ALONE * SLICE_SECONDS:
            calls = [partial(self._runs[k].work, times, min(2 * SLICE_SECONDS, left)) for k in busy]
            for k, run in zip(busy, run_in_parallel(calls)):
                self._runs[k] = run
        else:
            for k in busy:
                self._runs[k].work(times, min(SLICE_SECONDS, left) / 2)

    def _accept(self, t: Exact) -> bool:
        """Compare the runs at `t`, and tell whether they agree. If they differ, raise the precision."""
        tight, *others = self._runs
        if t not in tight.results and tight.error and (tight.steps_left or 0) < 0:
            self._stop(str(tight.error))
        elif t not in tight.results and tight.error:
            if isinstance(tight.error, Singular) and self._may_be_round_off(tight.error):
                self._start_again(2 * self._guard + self.digits)
                return False
            self._after_breakdown(tight.error, t)
        elif t not in tight.results and tight.method == "extrapolation" and tight.position:
            # Extrapolation all but stalls on a flow that is not exact, so do not wait for it to reach t.
            self._flows_are_exact(unpack(tight.position)[2], tight.time)
        elif t in tight.results and t not in others[0].results and _has_strayed(others[0], tight):
            self._start_again(2 * self._guard + self.digits)
            return False
        if t not in tight.results or any(t not in run.results and not run.error for run in others):
            return False
        values = tight.results[t]
        # Round-off that is all a variable holds would seem to be magnified without end.
        doubts = _distances(values, [others[0].results.get(t, values)])
        is_noise = any(0 < abs(x) <= 4 * doubt for x, doubt in zip(values, doubts))
        if not is_noise and self._guard < (lost := self._lost_digits(values, t)) + _FEWEST_SPARE_DIGITS:
            self._start_again(max(2 * self._guard, lost + SPARE_DIGITS))
            return False
        kept, missing = values, []
        for count in range(1, len(others) + 1):  # the loose run, and then the other method too
            states = [run.results[t] for run in others[:count] if t in run.results]
            kept, lacking = (
                self._judged(t, values, _distances(values, states))
                if len(states) == count
                else (kept, self.digits)
            )
            missing.append(lacking)
        if self._loose_run_has_event_before(t):
            missing[0] = missing[0] or 1
        if any(missing):
            if not missing[0]:
                self._disputes += 1
            if self._disputes > 2:
                self._stop(
                    f"the two methods disagree at t = {self._time_text(t)}, and more precision does not help"
                )
            else:
                self._start_again(self._next_guard(max(missing), t))
            return False
        if not self._keep(t, kept, others[0].results[t]):
            return False
        self._disputes = 0
        for run in self._runs:
            run.results = {time: kept for time, kept in run.results.items() if abs(time) > abs(t)}
        return True

    def _may_be_round_off(self, error: Singular) -> bool:
        """Tell whether this singularity is new, and so is worth another try at a higher precision.

        A true singularity comes back with the same cause at the same time. One that round-off made does not.
        """
        seen, identity = self._singularities, error.identity if isinstance(error, SingularAt) else error.args
        if self._methods[0] != "taylor" or identity in seen or len(seen) == _MOST_SINGULARITIES:
            return False
        seen.append(identity)
        return True

    def _has_reached(self, t: Exact) -> bool:
        return t in self._runs[0].results

    def _new_searches(self) -> list[EventSearch]:
        band = bits_for(self.digits + self._event_digits + _BAND_DIGITS)
        return [EventSearch(kind.trigger, band, abs(n)) for kind, n in zip(self._kinds, self._events_passed)]

    def _found(self, kind: int) -> list[list[Crossing]]:
        """Return the events of one kind that each run has found and that have not been accepted yet."""
        return [run.searches[kind].found if run.searches else [] for run in self._runs]

    def _loose_run_has_event_before(self, t: Exact) -> bool:
        """Tell whether the loose run alone has found an event, when the tight run has none left before t."""
        found = (event for search in self._runs[1].searches for event in search.found[:1])
        return any(abs(event.t) < abs(t) - mpq(10) ** self._time_place(t) for event in found)

    def _next_event(self, kind: int) -> tuple[Crossing, Exact] | None:
        tight, loose = self._found(kind)
        return (tight[0], abs(tight[0].t - loose[0].t) if loose else mpq(0)) if tight else None

    def _settled_event(self, kind: int) -> tuple[Values, Values] | None:
        tight, loose = self._found(kind)
        (t, values), other = tight[0], self._runs[1]
        unit = mpq(10) ** self._time_place(t)
        has_ended = any(map(self._schedule.is_last, other.results))
        if not loose and not other.error and abs(other.time) <= abs(t) + unit and not has_ended:
            return None
        missing = 1
        if loose and loose[0].values:
            values, missing = self._judged(t, values, _distances(values, [loose[0].values]), is_event=True)
            missing = max(missing, self._missing_in_time(t, abs(t - loose[0].t)))
        if missing or self._loose_run_has_event_before(t):
            self._start_again(self._next_guard(missing, t))
            return None
        return values, loose[0].values

    def _drop_event(self, kind: int) -> None:
        for found in self._found(kind):
            del found[0]

    def _next_guard(self, missing: int, t: Exact) -> int:
        """Return the guard digits to try after the runs disagreed at `t`.

        Chaos loses digits at a steady rate, so aim for the end of the run at once. The loss may instead have
        come from a single encounter, so that forecast adds at most a third to the working digits.
        """
        forecast = (
            int((self._guard + missing) * abs(self._likely_end(self.until, t) / t)) + _FEWEST_SPARE_DIGITS
        )
        return max(2 * self._guard + missing, min(forecast, self._guard + self.working_digits // 3))

    @property
    def fraction(self) -> float:
        """The fraction of the span that the slowest run has covered at its present precision."""
        return self._fraction_at(min(abs(run.time) for run in self._runs))

    def snapshot(self) -> Snapshot:
        """Return the whole position of the computation as JSON data, with that of each run."""
        saved = super().snapshot() | {"runs": [run.snapshot() for run in self._runs]}
        searches = [[x for search in run.searches for x in search.snapshot()] for run in self._runs]
        return saved | ({"searches": searches} if self.events else {})

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        super().restore(snapshot)
        for run, saved in zip(self._runs, snapshot.get("runs", ())):  # a proof's checkpoint has none
            run.restore(saved)
        for run, saved in zip(self._runs, snapshot.get("searches", ())):
            if saved:
                run.searches = self._new_searches()
                for k, search in enumerate(run.searches):
                    search.restore(saved[3 * k : 3 * k + 3])
