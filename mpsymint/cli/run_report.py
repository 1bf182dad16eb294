"""What `run`, `truth` and `resume` print when they end, as text or as JSON."""

from argparse import Namespace

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.printing import decimal, exact_text, table_text
from mpsymint.integrator.outcome import LISTED_EVENTS, Outcome
from mpsymint.reports.report import Report
from mpsymint.results.description import Description
from mpsymint.results.orbits import ElementsOverTime
from mpsymint.results.state import State
from mpsymint.systems.nbody.elements import NAMES, Elements, values_of
from mpsymint.systems.nbody.event_dates import event_doubts
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System
from mpsymint.type_names import JsonObject
from mpsymint.units.dates import date_text


class RunReport(Report):
    """The end of a run: its settings, its last state, and the errors of its invariants.

    There is no `outcome` if nothing was computed, as when `resume` finds that its file is complete.
    `array` and `elements` say in words what those exported files hold, if they were written.
    """

    def __init__(
        self,
        header: dict[str, str],
        system: System | None,
        last: State,
        options: Namespace,
        outcome: Outcome | None,
        array: str | None = None,
        elements: str | None = None,
    ) -> None:
        self._run = run = Description(header)
        self._system, self._last, self._options = system, last, options
        self._outcome, self._written = outcome, (array, elements)
        self._status, self._reason = run.status or "complete", run.reason
        self.problems = [self._reason] if self._reason else []
        """The messages that make the command fail."""
        if outcome and outcome.undefined:
            self.problems.append(
                f"{outcome.undefined}. The run has left the system's domain, so do not trust later states"
            )
            if not self._reason:
                self._status, self._reason = "left its domain", self.problems[0]
        self._angles = options.angles or "radians"
        self._elements: dict[str, Elements | None] = {}
        if options.elements:
            series = ElementsOverTime(system, options.elements, self._angles)
            self._elements = dict(zip(series.names, series.at(last)))
            self.problems += [series.gaps] if series.gaps else []

    @property
    def _working_digits(self) -> int | None:
        return self._outcome.computation.working_digits if self._outcome else None

    def _run_notes(self) -> list[str]:
        return self._outcome.computation.notes() if self._outcome else []

    def _assumptions(self) -> list[str]:
        """Return the conventions of N bodies, and what was assumed or ignored in reading them."""
        system = self._system
        return [system.conventions(), *system.reading.lines()] if isinstance(system, NBody) else []

    def _event_times(self, outcome: Outcome) -> list[str]:
        return [decimal(t, self._run.digits) for t, _ in outcome.events]

    def _event_dates(self, outcome: Outcome) -> list[str] | None:
        """Return the Julian dates of the events, or None if the epoch or the unit of time is not known."""
        system = self._system
        if not system or system.epoch is None or not (unit := system.time_unit()):
            return None
        return [date_text(system.epoch, t, unit, self._run.digits) for t, _ in outcome.events]

    def _event_notes(self) -> list[str]:
        """Return the reasons why the times of the events are not real dates, or cannot be given as dates."""
        system, events = self._system, self._run.events
        if not system or not events:
            return []
        notes = event_doubts(system, events)
        if system.epoch is not None and not system.time_unit():
            notes.append("No Julian dates are given, because the unit of time is not known: give --units.")
        return notes

    def _text(self) -> str:
        if self._outcome is None:
            lines = [f"{self._options.output} is complete: extend it with --steps or --until"]
        else:
            lines = [*self._heading(self._outcome), *self._run_notes(), *self._assumptions()]
            lines += self._events(self._outcome)
            lines += ["", str(self._last), *self._errors(self._outcome)]
        return "\n".join([*lines, *self._files(), *self._final_elements()])

    def _heading(self, outcome: Outcome) -> list[str]:
        """Return the lines that say what was run, and how far its digits can be trusted."""
        run, name = self._run, outcome.computation.system.name
        if run.is_true_flow:
            title = f"The true flow of {name}, by {run.method}"
        else:
            where = f"{name} in {run.coordinates} coordinates" if run.coordinates else name
            title = f"{run.scheme_in_words} on {where}: {run.steps:,} steps of {exact_text(run.step)}"
        if run.bits:
            sums = ", with compensated sums" if run.is_compensated else ""
            precision = f"At {run.bits} bits, or {digits_in(run.bits)} digits{sums}."
            return [title, f"{precision} The last digits hold round-off; --settle gives the exact map."]
        digits, working = run.digits, f"working with {self._working_digits}"
        if not run.is_proved:
            return [title, f"Every digit is checked: {digits} agreed, {working}."]
        subject = "states and their elements" if self._options.elements else "states"
        return [title, f"Every digit of the {subject} is proved: {digits}, {working}."]

    def _events(self, outcome: Outcome) -> list[str]:
        if not self._run.events:
            return []
        count, times = outcome.event_count, self._event_times(outcome)[:LISTED_EVENTS]
        lines = ["", f"Found {count:,} event{'s' * (count != 1)}{', at these times:' if times else '.'}"]
        columns = [times]
        if dates := self._event_dates(outcome):
            columns.append([f"JD {date}" for date in dates])
        if self._run.names_events:
            columns.append([str(event) for _, event in outcome.events])
        lines += [table_text(zip(*columns))] if times else []
        if count > len(times):
            lines.append(f"  and {count - len(times):,} more.")
        if count == self._run.stop_after:
            lines.append("The run ends at the last of these events, as was asked.")
        elif self._run.stop_after and not self._reason:
            lines.append(f"The run came to its end before event number {self._run.stop_after:,}.")
        lines += self._event_notes()
        if count and not self._options.output:
            lines.append("Add -o FILE to keep every event with its state.")
        return lines

    def _errors(self, outcome: Outcome) -> list[str]:
        if not (errors := [(f"{name} error", text) for name, text in outcome.error_texts().items()]):
            return []
        between = f" and {outcome.sampled:,} between them" if outcome.sampled else ""
        title = f"Largest relative change over the {outcome.count:,} output states{between}:"
        return ["", title, table_text(errors), *outcome.computation.system.blind_spots()]

    def _files(self) -> list[str]:
        options = self._options
        array, elements = self._written
        lines = []
        if array:
            lines.append(f"Wrote {options.output}: {array}.")
            lines.append("An array cannot be resumed or verified. A .csv file can, and it keeps every digit.")
        elif options.output and self._outcome:
            lines.append(f"Wrote {options.output}")
        if elements:
            lines.append(f"Wrote {options.elements_output}: {elements}.")
            if not (self._run.every or self._run.times or self._run.events):
                lines.append("The only times are the first and the last, because the run had no --every.")
        return lines

    def _final_elements(self) -> list[str]:
        if not self._elements or not isinstance(self._system, NBody):
            return []
        lines = ["", f"{self._options.elements} elements, angles in {self._angles}"]
        for body, found in zip(self._system.bodies[1:], self._elements.values()):
            lines.append(f"{body.name}, about its primary {body.primary}" if body.primary else body.name)
            lines.append(table_text(zip(NAMES, map(str, values_of(found)))) if found else "  none")
        return lines

    def _data(self) -> JsonObject:
        run, system, outcome, layout = self._run, self._system, self._outcome, self._last.layout
        units = system and system.known_units()
        rows = [dict(zip(layout.columns, row)) for row in self._last.rows(round_trip=True)]
        orbits = {
            name: found and dict(zip(NAMES, map(str, values_of(found))))
            for name, found in self._elements.items()
        }
        elements = {"kind": self._options.elements, "angles": self._angles, "bodies": orbits}
        return {
            "status": self._status,
            "reason": self._reason,
            "system": system and system.name,
            "units": str(units) if units else None,
            "epoch": exact_text(system.epoch) if system and system.epoch is not None else None,
            "description": str(run),
            "kind": run.kind,
            "accuracy": run.accuracy,
            "proved": run.is_proved,
            "compensated": run.is_compensated,
            "bits": run.bits,
            "digits": digits_in(run.bits) if run.bits else run.digits,
            "working_digits": self._working_digits,
            **{key: run.header.get(key) for key in ("scheme", "coordinates", "method", "step")},
            "steps": None if run.is_true_flow else run.steps,
            "until": exact_text(run.until),
            "t": exact_text(self._last.exact_t),
            "state": dict(zip(layout.names, rows)) if layout.names else rows[0],
            "elements": elements if orbits else None,
            "errors": outcome and outcome.error_texts(),
            "events": self._event_times(outcome) if outcome and run.events else None,
            "event_names": [x.name for _, x in outcome.events] if outcome and run.events else None,
            "event_kinds": [x.kind for _, x in outcome.events] if outcome and run.events else None,
            "julian_dates": self._event_dates(outcome) if outcome and run.events else None,
            "output_states": outcome and outcome.count,
            "output": self._options.output,
            "elements_output": self._options.elements_output,
            "notes": [
                *self._assumptions(),
                *self._run_notes(),
                *self._event_notes(),
                *(system.blind_spots() if system else ()),
                *self._files(),
            ],
        }
