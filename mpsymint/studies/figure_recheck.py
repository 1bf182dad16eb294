"""Compute some of the figures' stored points again, and compare them with what is stored."""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.jobs.sweep import Sweeper
from mpsymint.limits import whole_number
from mpsymint.reports.report import Report
from mpsymint.storage.disk import PathLike
from mpsymint.studies.figure_data import read_points
from mpsymint.studies.figure_plan import chosen_figures, problem_name
from mpsymint.studies.figure_points import DIGITS, STAND_IN_BITS, points_of, run_points
from mpsymint.type_names import ExecutorLike, JsonObject


class RecomputedPoint(NamedTuple):
    """One point's stored error and its recomputed error, as text. A run that broke down has "none"."""

    point: str
    stored: str
    recomputed: str
    borrowed: bool
    """Whether the stored error came from a run at `STAND_IN_BITS`."""


@dataclass(frozen=True, repr=False)
class Recheck(Report):
    """The report of `figures --recompute`."""

    span: int
    comparisons: tuple[RecomputedPoint, ...]
    failures: tuple[str, ...]

    @property
    def differences(self) -> list[RecomputedPoint]:
        """The points whose recomputed error is not the stored one."""
        return [each for each in self.comparisons if each.stored != each.recomputed]

    @property
    def agrees(self) -> bool:
        """Whether every run finished and gave the stored digits."""
        return not (self.differences or self.failures)

    def _text(self) -> str:
        count, borrowed = len(self.comparisons), sum(each.borrowed for each in self.comparisons)
        lines = [
            f"{count - len(self.differences):,} of {count:,} points, run again to t = {self.span:,}, "
            f"have the {DIGITS} digits that are stored.",
            f"Each was run at its curve's precision, "
            f"including {borrowed:,} stored from {STAND_IN_BITS} bits.",
            *(f"differs: {x.point}: stored {x.stored}, recomputed {x.recomputed}" for x in self.differences),
            *(f"failed: {failure}" for failure in self.failures),
        ]
        return "\n".join(lines)

    def _data(self) -> JsonObject:
        return vars(self) | {"agrees": self.agrees, "comparisons": [x._asdict() for x in self.comparisons]}


def recompute(
    data: PathLike,
    count: int,
    *,
    seed: int = 0,
    only: Iterable[str] = (),
    backend: str = "auto",
    executor: ExecutorLike | int | None = None,
    progress: bool = False,
) -> Recheck:
    """Run `count` of the points in a folder again, with no cache, and return how they compare.

    They are chosen at random. If any point was borrowed from a lower precision, one such is among them.
    """
    count = whole_number(count, "the number of points to recompute", 1, 10**9)
    stored = read_points(data, chosen_figures(only))
    points = points_of(list(stored.errors))
    random.Random(seed).shuffle(points)
    first = next((point for point in points if point in stored.borrowed), None)
    points = sorted(points, key=lambda point: point != first)[:count]
    errors, failures = run_points(points, stored.span, backend, Sweeper(executor, None, progress))
    comparisons = tuple(
        RecomputedPoint(
            f"{curve.scheme}, {problem_name(curve.problem)}, {curve.bits} bits, τ′ = {exact_text(step)}",
            _shown(stored.errors[curve].get(step)),
            _shown(errors.get((curve, step))),
            (curve, step) in stored.borrowed,
        )
        for curve, step in points
    )
    return Recheck(stored.span, comparisons, tuple(failures))


def _shown(error: Exact | None) -> str:
    """Write an error as the data files do."""
    return "none" if error is None else scientific(error, DIGITS)
