"""What a validation found."""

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

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Series = tuple[tuple[Fraction, Real], ...]


class Check(NamedTuple):
    """The interval that ends at `t`, at the part of the state that uses most of its allowance."""

    t: Fraction
    place: str
    body: str | None
    variable: str
    error: Real
    allowed: Real | None
    """None where an error is measured, and not judged."""

    @property
    def ratio(self) -> Fraction:
        return to_exact(self.error) / to_exact(self.allowed) if self.allowed else Fraction(0)

    def __str__(self) -> str:
        part = f"the {self.variable} of {self.body}" if self.body else self.variable
        allowed = f", where {self.allowed} is allowed" if self.allowed else ""
        when = f"t = {brief(to_exact(self.t))} ({self.place})"
        return f"{when}: {part} has a relative error of {self.error}{allowed}"


@dataclass(frozen=True, repr=False)
class Validation(Report):
    """True if it passed. Errors are relative to the largest position or velocity."""

    verdict: str
    """One of "pass", "fail" and "inconclusive"; or "measured", where nothing was claimed."""
    summary: str
    claim: str
    arithmetic: str
    bits: int
    digits: int | None
    """Printed, or None for exact binary numbers."""
    intervals: int
    checks: tuple[Check, ...]
    """The exact map restarted from their rows: all intervals, or a sample."""
    accumulated: Series
    """Their error against the exact map from their first row. Chaos magnifies it, so it is not judged."""
    truncation: Series
    """The exact map's error against the true flow, if asked for."""
    diagnosis: str | None
    notes: tuple[str, ...]
    smallest_error_caught: Real | None = None
    """For a pass: about the least error over one interval that would not have passed, wherever it lay."""
    _time_unit: str | None = None
    _reference: ClassVar[str] = "exact map"

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    def __bool__(self) -> bool:
        return self.passed

    @property
    def first_mismatch(self) -> Check | None:
        return next((check for check in self.checks if check.ratio > 1), None)

    @property
    def _worst(self) -> Check | None:
        return max(self.checks, key=lambda check: (check.ratio, check.error), default=None)

    def _rows(self) -> list[tuple[str, str]]:
        printed = f"have {self.digits} digits" if self.digits else "are exact binary numbers"
        sample = "all" if len(self.checks) == self.intervals else f"a sample of {len(self.checks):,} of"
        checked = f"{sample} {self.intervals:,} intervals between rows"
        if any(check.allowed for check in self.checks):
            checked += f"; the error is too large in {sum(c.ratio > 1 for c in self.checks):,}"
        rows = [
            ("claim", self.claim),
            ("arithmetic", f"{self.arithmetic}, {self.bits} bits; the rows {printed}"),
            ("checked", checked),
        ]
        rows += [
            (name, str(c))
            for name, c in (("first mismatch", self.first_mismatch), ("worst interval", self._worst))
            if c
        ]
        if self.smallest_error_caught:
            caught = f"an error above about {self.smallest_error_caught} in one interval would be caught"
            rows.append(("sensitivity", caught))
        for name, series, what in (
            ("total error", self.accumulated, f"your rows differ from the {self._reference}"),
            ("scheme's error", self.truncation, "the exact map differs from the true flow"),
        ):
            if series:
                worst = scientific(max(to_exact(error) for _, error in series), 3)
                rows.append(
                    (name, f"{what} by up to {worst}, as far as t = {brief(to_exact(series[-1][0]))}")
                )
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
        }

    def plot(self, path: PathLike | None = None, *, force: bool = False) -> "Figure":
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
    """Against the true flow. Under a tolerance, the accumulated error is judged too."""

    _reference: ClassVar[str] = "true flow"

    @property
    def digits_right(self) -> tuple[tuple[Fraction, int], ...]:
        """At each time, of the largest position or velocity."""
        most = self.digits or digits_in(self.bits) + 1
        return tuple(
            (t, max(0, min(most, -1 - decimal_exponent(to_exact(error)))) if error else most)
            for t, error in self.accumulated
        )

    @property
    def last_digit_lost(self) -> Fraction | None:
        return next((t for t, digits in self.digits_right if not digits), None)

    @property
    def digits_text(self) -> str:
        if not self.accumulated:
            return "the true flow was followed over single intervals, but not from the first row"
        if (lost := self.last_digit_lost) is not None:
            return f"the last right digit is lost at t = {brief(to_exact(lost))}"
        fewest, end = min(digits for _, digits in self.digits_right), self.accumulated[-1][0]
        return (
            f"{'1 digit stays' if fewest == 1 else f'{fewest} digits stay'} right up to t = "
            f"{brief(to_exact(end))}"
        )

    def _rows(self) -> list[tuple[str, str]]:
        found = self.digits_right
        shown = dict(found[k * (len(found) - 1) // 5] for k in range(6 if found else 0))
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
