"""The result of `choose`, as text and as JSON."""

import shlex
import textwrap
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from mpsymint.arithmetic.exact import exact
from mpsymint.arithmetic.printing import brief, exact_text, table_text
from mpsymint.errors import InputError, printable
from mpsymint.reports.labels import system_title
from mpsymint.reports.plots import check_plot, draw
from mpsymint.reports.report import Report
from mpsymint.schemes.custom import Custom
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import PathLike
from mpsymint.studies.choice.diagram import NOT_KEPT, Diagram
from mpsymint.type_names import JsonObject

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Option(NamedTuple):
    """One way to reach the wanted error: a scheme, a step and a precision."""

    scheme: str
    """The scheme, as text that `--scheme` and `integrate` take."""
    step: str
    """The step, as exact text in the system's unit of time. It divides the span."""
    bits: int
    """The working precision."""
    steps: int
    """The number of steps in the span."""
    cost: int
    """The number of kicks in the whole run. A corrector counts as one kick."""
    error: str
    """The error of the final state, relative to its largest component, as decimal text."""
    confirmed: bool
    """Whether a run with exactly these settings gave that error. If not, the error is extrapolated."""


@dataclass(frozen=True, repr=False)
class Choice(Report):
    """The cheapest way that `choose` found to reach an error, and the runners-up."""

    scheme: str
    """The cheapest scheme, as text that `--scheme` and `integrate` take."""
    step: str
    """Its step, as exact text in the system's unit of time. It divides the span."""
    bits: int
    """Its working precision."""
    steps: int
    """Its number of steps in the span."""
    cost: int
    """Its number of kicks in the whole run. A corrector counts as one kick."""
    error: str
    """Its error in the final state, relative to that state's largest component, as decimal text.

    An error that is too small to be measured is given as the smallest that could have been.
    """
    confirmed: bool
    """Whether a run with exactly these settings gave that error. If not, the error is extrapolated."""
    runners_up: tuple[Option, ...]
    """Up to three other schemes, each with the seven attributes above."""
    system: str
    """The system's name."""
    coordinates: str | None
    """The coordinates of N bodies in which all this holds, and None for other systems."""
    until: Fraction
    """The end of the span."""
    wanted_error: str
    """The error that was asked for."""
    schemes_tried: int
    """The number of schemes that were measured."""
    notes: tuple[str, ...]
    """Sentences on how far the answer can be trusted, and on what might be cheaper."""
    _schemes: tuple[Scheme, ...] = field(default=(), compare=False)
    _diagram: Diagram | None = field(default=None, compare=False)

    def plot(self, path: PathLike | None = None, *, force: bool = False) -> "Figure":
        """Draw the error against the cost for each scheme, and return the figure. It needs the `plot` extra.

        The first call makes more runs, which may take up to `max_seconds` again.

        Args:
            path: A file to save the picture in. Its name ends in .png, .pdf or .svg.
            force: Whether to overwrite that file if it exists.

        Example:
            >>> import mpsymint as ms
            >>> figure = ms.choose(ms.Pendulum(), until=5, error="1e-6", schemes=["SABA1", "SABA2"]).plot()
        """
        if self._diagram is None:
            raise InputError(NOT_KEPT)
        if path is not None:
            check_plot(path, force=True)  # so that no runs are wasted on a wrong name
        rows, measured = self._diagram.layout(self.wanted_error, exact(self.until))
        return draw(rows, f"{system_title(self.system)}, {measured}", path, force, share_y=True)

    def _answer(self) -> Option:
        return Option(self.scheme, self.step, self.bits, self.steps, self.cost, self.error, self.confirmed)

    def _scheme_argument(self) -> str:
        """Return what follows `--scheme`. A scheme that was named in Python has only a placeholder."""
        match self._schemes[:1]:
            case [Custom(file=str(file))]:
                return printable(shlex.quote(file))
            case [Custom(name=name)] if name != "custom":
                return printable(f"<{name}>")
        return shlex.quote(self.scheme)

    def _text(self) -> str:
        names = {scheme.recipe: printable(scheme.name) for scheme in self._schemes}
        flags = f"--scheme {self._scheme_argument()} --step {self.step} --steps {self.steps}"
        flags += f" --bits {self.bits}"
        rows = [("scheme", "step", "bits", "steps", "cost", "error", "")]
        for scheme, step, bits, steps, cost, error, confirmed in (self._answer(), *self.runners_up):
            known = "confirmed" if confirmed else "extrapolated"
            name = names.get(scheme, scheme)
            name = name if len(name) <= 40 else f"{name[:37]}..."
            rows.append((name, step, str(bits), f"{steps:,}", f"{cost:,}", error, known))
        meaning = (
            "The cost is the number of kicks, and a corrector counts as one. The error is that of the final "
            "state, relative to its largest component."
        )
        return "\n".join(
            [
                f"{self.system}, to t = {brief(exact(self.until))} with an error below {self.wanted_error}",
                f"The cheapest of {self.schemes_tried} scheme{'s' * (self.schemes_tried != 1)}:",
                f"  {flags}{f' --coordinates {self.coordinates}' if self.coordinates else ''}",
                "",
                table_text(rows),
                "",
                *(textwrap.fill(sentence, 100) for sentence in (*self.notes, meaning)),
            ]
        )

    def _data(self) -> JsonObject:
        return self._answer()._asdict() | {
            "system": self.system,
            "coordinates": self.coordinates,
            "until": exact_text(exact(self.until)),
            "wanted_error": self.wanted_error,
            "schemes_tried": self.schemes_tried,
            "notes": self.notes,
            "runners_up": [option._asdict() for option in self.runners_up],
        }
