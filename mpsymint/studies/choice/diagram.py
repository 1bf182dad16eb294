"""The work–precision diagram of a choice. Its runs are made only when it is first drawn."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError
from mpsymint.integrator.plan import Method
from mpsymint.progress import progress_bar
from mpsymint.reports.panels import Axis, Panel
from mpsymint.schemes.classical import Classical
from mpsymint.schemes.families import Composition, LaskarRobutel
from mpsymint.studies.choice.candidates import Candidate
from mpsymint.studies.choice.reference import Reference
from mpsymint.studies.choice.search import Setting, precision_at_least
from mpsymint.studies.choice.trials import LOOKS, Trials, TrialTooLong

_CHEAPEST, _DEAREST = 1 / 8, 3  # the costs that every curve covers, as multiples of that of the choice
_RATIO = 1.5  # between the steps of one run and the next
_FEWEST_POINTS, _MOST_RUNS = 5, 20  # of a curve
_IN_A_PANEL = 12  # the curves that have markers of their own
_SPARE_BITS = 32
KICKS_FOR_A_CURVE = _DEAREST * _RATIO**2 / (_RATIO - 1)
"""About how many times the cost of the choice it takes to measure one curve."""
NOT_KEPT = "this report was pickled without its system, which the plot needs: call choose again"


@dataclass
class Diagram:
    """The error against the cost for each scheme that `choose` tried. Errors are held as logarithms."""

    method: Method | None
    reference: Reference
    candidates: Sequence[Candidate]
    best: Setting
    span: Exact
    """The span of the runs. If it is not the whole, their costs and errors are extrapolated to the whole."""
    floor: float
    """The smallest error that the true flow is good enough to measure."""
    time_unit: str
    seconds: float
    progress: bool
    curves: dict[Candidate, dict[int, float]] | None = None
    """The errors of each scheme by the cost, once they are measured."""

    def __getstate__(self) -> dict[str, object]:
        """Leave out a system that holds a user's functions, since these may not be picklable."""
        return vars(self) | ({"method": None} if self.method and self.method.system.has_own_code else {})

    def _measured(self) -> dict[Candidate, dict[int, float]]:
        """Run each scheme with more and more steps. They take turns, in case time runs out."""
        if self.method is None:
            raise InputError(NOT_KEPT)
        parts, bits = int(self.reference.until / self.span), precision_at_least(self.reference.bits)
        unit, began = 1 if parts == 1 else LOOKS, time.monotonic()
        # A forecast magnifies the true flow's own error too.
        floor = self.floor + (0 if parts == 1 else self.reference.log_growth(self.span / LOOKS))
        curves: dict[Candidate, dict[int, float]] = {candidate: {} for candidate in self.candidates}
        waiting = {c: _CHEAPEST * self.best.cost / c.kicks_per_step / parts for c in self.candidates}
        with progress_bar("time allowed for the plot", self.progress) as show, suppress(TrialTooLong):
            trials = Trials(
                self.method,
                self.reference,
                began + self.seconds,
                lambda: show((time.monotonic() - began) / self.seconds),
            )
            for candidate in list(self.candidates) * _MOST_RUNS:
                if candidate in waiting:
                    steps = unit * math.ceil(waiting.pop(candidate) / unit)
                    error = trials.log_error(candidate, self.span, steps, bits + _SPARE_BITS)
                    cost, curve = candidate.cost(steps * parts), curves[candidate]
                    if floor < error < 0:  # a run with an error above 1 has lost the orbit
                        curve[cost] = error
                    is_short = len(curve) < _FEWEST_POINTS or cost < _DEAREST * self.best.cost
                    if error > floor and is_short:
                        waiting[candidate] = steps * _RATIO
        return curves

    def layout(self, wanted: str, until: Exact) -> tuple[list[list[Panel]], str]:
        """Return the rows of panels, and a sentence on how they were measured. The span ends at `until`."""
        self.curves = self.curves or self._measured()
        best, families = self.best, dict[object, list[Candidate]]()
        for candidate in self.curves:
            key = _family_of(candidate) if len(self.curves) > _IN_A_PANEL else None
            families.setdefault(key, []).append(candidate)
        costs = [best.cost, *(cost for curve in self.curves.values() for cost in curve)]
        panels = []
        for family in families.values():
            for first in range(0, len(family), _IN_A_PANEL):
                panel = Panel(Axis("cost (kicks and correctors)", log=True), Axis("final error", log=True))
                for candidate in family[first : first + _IN_A_PANEL]:
                    points = ((cost, from_log(error)) for cost, error in self.curves[candidate].items())
                    panel.add(points, candidate.scheme.name[:30], "marked line")
                panel.add([(cost, exact(wanted)) for cost in (min(costs), max(costs))], "wanted", "guide")
                label = f"choice: {best.candidate.scheme.name[:30]}"
                panel.add([(best.cost, from_log(max(best.log_error, self.floor)))], label, "star")
                panels.append(panel)
        start, unit = until - self.reference.until, self.time_unit and f" {self.time_unit}"
        words = f"measured from t = {brief(start, 6)} to {brief(start + self.span, 6)}{unit}"
        if start + self.span != until:
            words += f" and extrapolated to {brief(until, 6)}{unit}"
        if lacking := sum(len(curve) < 3 for curve in self.curves.values()):
            words += f"; too few errors could be measured for {lacking} of {len(self.curves)} schemes"
        return [panels[k : k + 3] for k in range(0, len(panels), 3)], words


def _family_of(candidate: Candidate) -> object:
    """Return a key that is the same for the schemes that belong in one panel."""
    scheme = candidate.scheme
    if isinstance(scheme, LaskarRobutel):
        return scheme.family, scheme.corrected
    return isinstance(scheme, Classical | Composition)


def from_log(log_error: float) -> Exact:
    """Return the error that has this logarithm."""
    whole = math.floor(log_error)
    return mpq(10 ** (log_error - whole)) * mpq(10) ** whole
