"""The reports that `validate` returns."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.exact import decimal_exponent, to_exact
from mpsymint.arithmetic.printing import brief, exact_text, scientific, table_text
from mpsymint.arithmetic.real import Real
from mpsymint.reports.labels import time_label
from mpsymint.reports.panels import Axis, Panel, Style
from mpsymint.reports.plots import draw
from mpsymint.reports.report import Report
from mpsymint.storage.disk import PathLike
from mpsymint.type_names import JsonObject
from mpsymint.validation.round_off.findings import RoundOffQuality
from mpsymint.validation.rows.spacing import evenly_chosen

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Series = tuple[tuple[Fraction, Real], ...]
"""Pairs of a time and a relative error."""


class Check(NamedTuple):
    """The result for one interval between rows, in the part of the state that uses most of its allowance."""

    t: Fraction
    """The time at which the interval ends."""
    place: str
    """Where the row at that time is in the file, such as "line 7"."""
    body: str | None
    """The name of the body, or None for a system without bodies."""
    variable: str
    """"position" or "velocity" for a body, or else the name of the variable."""
    error: Real
    """The relative error."""
    allowed: Real | None
    """The largest relative error that passes, or None if the error is only measured."""

    @property
    def ratio(self) -> Fraction:
        """The error divided by what is allowed. Above 1 the interval disagrees. With no limit it is 0."""
        return to_exact(self.error) / to_exact(self.allowed) if self.allowed else Fraction(0)

    def __str__(self) -> str:
        part = f"the {self.variable} of {self.body}" if self.body else self.variable
        allowed = f", where {self.allowed} is allowed" if self.allowed else ""
        when = f"t = {brief(to_exact(self.t))} ({self.place})"
        return f"{when}: {part} has a relative error of {self.error}{allowed}"


@dataclass(frozen=True, repr=False)
class Validation(Report):
    """The report of `validate`. It counts as true if the run passed.

    Errors are relative to the largest position or velocity, or to a variable's own size if there are no
    bodies.
    """

    verdict: str
    """One of "pass", "fail" and "inconclusive", or "measured" if neither scheme nor tolerance was given."""
    summary: str
    """The reason for the verdict, in one sentence."""
    claim: str
    """What the rows were compared with."""
    arithmetic: str
    """The name of the code's arithmetic, and how it is known, such as "double (inferred)"."""
    bits: int
    """The precision of that arithmetic."""
    digits: int | None
    """How many digits the rows were printed with, or None if they are exact binary numbers."""
    intervals: int
    """The number of intervals between rows in the whole run."""
    checks: tuple[Check, ...]
    """The result of each interval that was checked. In a long run these are a sample."""
    accumulated: Series
    """Pairs of a time and the total error of the rows since the first.

    Chaos magnifies this error, so it counts in the verdict only under a `tolerance`.
    """
    truncation: Series
    """Pairs of a time and the exact map's error against the true flow, if `truncation=True` was given."""
    diagnosis: str | None
    """The mistake that explains a failure, or else where the rows disagree. It is None for a pass."""
    notes: tuple[str, ...]
    """Sentences on what was assumed and on what the test could not see, and any hints."""
    smallest_error_caught: Real | None = None
    """For a pass, roughly the least error in one interval that would have been caught anywhere."""
    _time_unit: str | None = None
    round_off: RoundOffQuality | None = None
    """What the rows show of the code's round-off, or None if they were not judged against a scheme.

    Its `per_step` is the error that a step adds, in units of the last place. Its `biased` and `compensated`
    are True, False, or None if the rows cannot tell.
    """
    _reference: ClassVar[str] = "exact map"

    @property
    def passed(self) -> bool:
        """Whether the verdict is "pass". With no scheme, that needs a `tolerance`."""
        return self.verdict == "pass"

    def __bool__(self) -> bool:
        return self.passed

    @property
    def first_mismatch(self) -> Check | None:
        """The earliest check whose error is larger than allowed, or None."""
        return next((check for check in self.checks if check.ratio > 1), None)

    @property
    def _worst(self) -> Check | None:
        return max(self.checks, key=lambda check: (check.ratio, check.error), default=None)

    def _rows(self) -> list[tuple[str, str]]:
        """Return the label and the text of each line of the printed table."""
        printed = f"have {self.digits} digits" if self.digits else "are exact binary numbers"
        sample = "all" if len(self.checks) == self.intervals else f"a sample of {len(self.checks):,} of"
        checked = f"{sample} {self.intervals:,} intervals between rows"
        if len(self.checks) == self.intervals == 1:
            checked = "the one interval between the two rows"
        if any(check.allowed for check in self.checks):
            wrong = sum(check.ratio > 1 for check in self.checks)
            checked += f"; the error is too large in {wrong:,}" if wrong else "; no error is too large"
        rows = [
            ("claim", self.claim),
            ("arithmetic", f"{self.arithmetic}, {self.bits} bits; the rows {printed}"),
            ("checked", checked),
        ]
        named = {"first mismatch": self.first_mismatch, "worst interval": self._worst}
        rows += [(name, str(check)) for name, check in named.items() if check]
        if self.smallest_error_caught:
            caught = f"an error above about {self.smallest_error_caught} in one interval would be caught"
            rows.append(("sensitivity", caught))
        for name, series, what in (
            ("total error", self.accumulated, f"your rows differ from the {self._reference}"),
            ("scheme's error", self.truncation, "the exact map differs from the true flow"),
        ):
            if series:
                worst = scientific(max(to_exact(error) for _, error in series), 3)
                end = brief(to_exact(series[-1][0]))
                rows.append((name, f"{what} by up to {worst}, as far as t = {end}"))
        rows += self.round_off.remarks if self.round_off else ()
        return rows + ([("cause", self.diagnosis)] if self.diagnosis else [])

    def _text(self) -> str:
        return "\n".join([f"{self.verdict.upper()}: {self.summary}", table_text(self._rows()), *self.notes])

    def _data(self) -> JsonObject:
        def described(check: Check | None) -> JsonObject | None:
            if check is None:
                return None
            figures = {"error": str(check.error), "allowed": check.allowed and str(check.allowed)}
            return check._asdict() | {"t": exact_text(to_exact(check.t))} | figures

        def listed(series: Series) -> list[JsonObject]:
            return [{"t": exact_text(to_exact(t)), "error": str(error)} for t, error in series]

        return {key: value for key, value in vars(self).items() if not key.startswith("_")} | {
            "passed": self.passed,
            "smallest_error_caught": self.smallest_error_caught and str(self.smallest_error_caught),
            "first_mismatch": described(self.first_mismatch),
            "worst": described(self._worst),
            "checks": list(map(described, self.checks)),
            "accumulated": listed(self.accumulated),
            "truncation": listed(self.truncation),
            "round_off": self.round_off.as_json() if self.round_off else None,
        }

    def plot(self, path: PathLike | None = None, *, force: bool = False) -> "Figure":
        """Draw the errors and the allowances against time, and return the Matplotlib figure.

        Args:
            path: A `.png`, `.pdf` or `.svg` file in which to save the figure as well.
            force: Whether to replace that file if it exists.

        Example:
            >>> import numpy as np, mpsymint as ms
            >>> report = ms.validate(np.array([[0, 0, 1], [1, 1.001, 1]]), ms.Pendulum(0))
            >>> report.plot().axes[0].get_ylabel()
            'relative error'
        """
        panel = Panel(Axis(time_label(self._time_unit)), Axis("relative error", log=True), self.claim)

        def add(series: Series, label: str, style: Style) -> None:
            panel.add(series, label, style if len(series) > 1 else "points")  # one point makes no line

        add(self.accumulated, f"error since the first row, against the {self._reference}", "line")
        add(tuple((c.t, c.error) for c in self.checks if c.ratio <= 1), "error over one interval", "points")
        add(tuple((c.t, c.error) for c in self.checks if c.ratio > 1), "interval that disagrees", "points")
        add(tuple((c.t, c.allowed) for c in self.checks if c.allowed), "allowed over one interval", "guide")
        add(self.truncation, "truncation error of the scheme", "line")
        return draw([[panel]], f"Validation: {self.verdict}", path, force)


@dataclass(frozen=True, repr=False)
class Measurement(Validation):
    """The report of `validate` when it compares the rows with the true flow. It has all of `Validation`."""

    _reference: ClassVar[str] = "true flow"

    @property
    def digits_right(self) -> tuple[tuple[Fraction, int], ...]:
        """Pairs of a time and how many digits of the largest position or velocity are right then."""
        most = self.digits or digits_in(self.bits) + 1
        return tuple(
            (t, max(0, min(most, -1 - decimal_exponent(to_exact(error)))) if error else most)
            for t, error in self.accumulated
        )

    @property
    def last_digit_lost(self) -> Fraction | None:
        """The first time at which no digit is right, or None if some stay right to the end."""
        return next((t for t, digits in self.digits_right if not digits), None)

    @property
    def digits_text(self) -> str:
        """A sentence that says how many digits stay right, or when the last is lost."""
        if not self.accumulated:
            return "the true flow was followed over single intervals, but not from the first row"
        if (lost := self.last_digit_lost) is not None:
            return f"the last right digit is lost at t = {brief(to_exact(lost))}"
        fewest, end = min(digits for _, digits in self.digits_right), self.accumulated[-1][0]
        staying = "1 digit stays" if fewest == 1 else f"{fewest} digits stay"
        return f"{staying} right up to t = {brief(to_exact(end))}"

    def _rows(self) -> list[tuple[str, str]]:
        shown = dict(evenly_chosen(self.digits_right, 6))
        listed = ", ".join(f"{digits} at t = {brief(to_exact(t), 6)}" for t, digits in shown.items())
        return [*super()._rows(), ("digits right", listed or "not known")]

    def _data(self) -> JsonObject:
        lost = self.last_digit_lost
        return super()._data() | {
            "digits_right": [
                {"t": exact_text(to_exact(t)), "digits": digits} for t, digits in self.digits_right
            ],
            "last_digit_lost": None if lost is None else exact_text(to_exact(lost)),
        }
