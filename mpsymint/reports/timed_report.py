"""The base class of reports that hold times."""

from dataclasses import dataclass, field

from mpsymint.arithmetic.exact import Exact, ExactLike
from mpsymint.reports.report import Report
from mpsymint.units.quantities import plain_number, read_quantity
from mpsymint.units.units import TIME, Units


@dataclass(frozen=True, repr=False)
class TimedReport(Report):
    """A report that remembers its system's units, to label its plot and to read a span such as "1 Myr"."""

    _units: Units | None = field(default=None, kw_only=True)

    @property
    def _time_unit(self) -> str | None:
        return self._units.time if self._units else None

    def _exact_span(self, span: ExactLike) -> Exact:
        """Return the length of a span in the system's unit of time."""
        return abs(plain_number(read_quantity(span, "the span", TIME), self._units, "the span"))
