"""The base class of reports that hold times."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from mpsymint.arithmetic.exact import Exact, ExactLike
from mpsymint.reports.panels import Panel
from mpsymint.reports.plots import draw
from mpsymint.reports.report import Report
from mpsymint.storage.disk import PathLike
from mpsymint.units.quantities import plain_number, read_quantity
from mpsymint.units.units import TIME, Units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Layout: TypeAlias = tuple[list[list[Panel]], str]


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

    @abstractmethod
    def _layout(self) -> Layout:
        """Return the plot's rows of panels, and its title."""

    def plot(self, path: PathLike | None = None, *, force: bool = False) -> "Figure":
        """Plot the report, and return the figure, which a notebook shows inline. This needs the `plot` extra.

        Args:
            path: A file to save the picture in. Its name ends in .png, .pdf or .svg.
            force: Whether to overwrite that file if it exists.

        Example:
            >>> import mpsymint as ms
            >>> figure = ms.lyapunov(ms.Pendulum(), "SABA1", step="0.5", steps=40).plot()
        """
        return draw(*self._layout(), path, force)
