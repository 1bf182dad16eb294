"""Computing some of the figures' stored points again, and comparing."""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.jobs.sweep import Sweeper
from mpsymint.limits import whole_number
from mpsymint.reports.report import Report
from mpsymint.storage.disk import PathLike
from mpsymint.studies.figure_data import read_points
from mpsymint.studies.figure_plan import chosen_figures, problem_name
from mpsymint.studies.figure_points import DIGITS, LENDING_BITS, points_of, run_points


class Comparison(NamedTuple):
    point: str
    stored: str
    recomputed: str
    borrowed: bool


@dataclass(frozen=True, repr=False)
class Sample(Report):
    span: int
    comparisons: tuple[Comparison, ...]
    failures: tuple[str, ...]

    @property
    def differences(self) -> list[Comparison]:
        return [each for each in self.comparisons if each.stored != each.recomputed]

    @property
    def agrees(self) -> bool:
        return not (self.differences or self.failures)

    def _text(self) -> str:
        count, borrowed = len(self.comparisons), sum(each.borrowed for each in self.comparisons)
        lines = [
            f"{count - len(self.differences):,} of {count:,} points, run again to t = {self.span:,}, "
            f"have the {DIGITS} digits that are stored.",
            f"Each was run at its curve's precision, including {borrowed:,} stored from {LENDING_BITS} bits.",
            *(f"differs: {x.point}: stored {x.stored}, recomputed {x.recomputed}" for x in self.differences),
            *(f"failed: {failure}" for failure in self.failures),
        ]
        return "\n".join(lines)

    def _data(self) -> dict[str, Any]:
        return vars(self) | {"agrees": self.agrees, "comparisons": [x._asdict() for x in self.comparisons]}


def recompute(
    data: PathLike,
    count: int,
    *,
    seed: int = 0,
    only: Iterable[str] = (),
    backend: str = "auto",
    executor: Any = None,
    progress: bool = False,
) -> Sample:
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
        Comparison(
            f"{curve.scheme}, {problem_name(curve.problem)}, {curve.bits} bits, τ′ = {exact_text(step)}",
            _shown(stored.errors[curve].get(step)),
            _shown(errors.get((curve, step))),
            (curve, step) in stored.borrowed,
        )
        for curve, step in points
    )
    return Sample(stored.span, comparisons, tuple(failures))


def _shown(error: Exact | None) -> str:
    return "none" if error is None else scientific(error, DIGITS)
