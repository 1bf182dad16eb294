"""Follow the true flow from any row of another code's run."""

from itertools import takewhile

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.integrator.computation import NotReached
from mpsymint.integrator.plan import system_started_later
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System
from mpsymint.validation.intervals.work_budget import true_states
from mpsymint.validation.rows.frames import barycentre, barycentric, boosted
from mpsymint.validation.rows.observed_run import ObservedRun

_WORK_FOR_THE_WHOLE = 20_000_000


class TrueFlow:
    """The true flow of a run's system, followed from any row within a limit on the work.

    `system` and `frame` replace the run's own.
    """

    def __init__(self, run: ObservedRun, system: System | None = None, frame: str | None = None) -> None:
        self._run, self._system = run, system or run.system
        self._lacks_barycentre = (frame or run.frame) != "inertial"
        self._drifts: dict[Exact, Values] = {}
        """The velocity of the barycentre at each time that the flow has reached."""
        self.stop = ""
        """The reason why the flow last stopped before the time that was asked for."""

    def after(self, row: int, start: Values, spans: list[Exact], work: int | None = None) -> list[Values]:
        """Return the states at each of these spans after the time of this row, as far as the flow gets."""
        system, t = self._system, self._run.exact_time(row)
        if not isinstance(system, NBody) or not system.depends_on_velocity:
            return self._follow(t, start, spans, work)
        # Such a force may depend on the velocity of the barycentre, and may change it.
        if self._run.recording.barycentre_at_rest:
            drift = barycentre(start, system)[3:]
            states = self._follow(t, boosted(start, tuple(-v for v in drift), 0), spans, work)
            states = [boosted(state, drift, span) for state, span in zip(states, spans)]
        elif self._lacks_barycentre:
            drift = self._drifts.get(t) or barycentre(system.initial(self._run.bits + 64), system)[3:]
            states = self._follow(t, boosted(barycentric(start, system), drift, 0), spans, work)
            for state, span in zip(states, spans):
                self._drifts.setdefault(t + span, barycentre(state, system)[3:])
        else:
            return self._follow(t, start, spans, work)
        return [barycentric(state, system) for state in states] if self._lacks_barycentre else states

    def _follow(self, t: Exact, start: Values, spans: list[Exact], work: int | None) -> list[Values]:
        t0 = self._system.t0
        try:
            states = true_states(
                system_started_later(self._system, t - t0).starting_at(start),
                spans,
                digits_in(self._run.bits) + 8,
                work or _WORK_FOR_THE_WHOLE,
                workers=2 if len(spans) > 1 else 1,
                backend=self._run.options.backend,
                progress=self._run.options.progress and len(spans) > 1,
            )
        except NotReached as error:
            self.stop, states = str(error), error.trajectory or []  # type: ignore[assignment]
        reached = {state.exact_t - t0: state.values for state in states} | {0: start}
        return [reached[span] for span in takewhile(reached.__contains__, spans)]
