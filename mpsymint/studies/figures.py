"""Draw Figures 1 to 6 of the paper and two more, and write each one's data beside it.

`figure_plan` says what each figure shows, `figure_points` computes it, `figure_data` stores it, and
`figure_claims` judges the paper's claims from it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from mpsymint.arithmetic.exact import Exact, log10
from mpsymint.errors import InputError, shown
from mpsymint.jobs.sweep import Sweeper, chosen_executor
from mpsymint.limits import whole_number
from mpsymint.records.trajectory_file import read_header
from mpsymint.reports.labels import Markup, with_unit
from mpsymint.reports.panels import Axis, Panel
from mpsymint.reports.plots import FORMATS, check_plot, draw
from mpsymint.reports.report import Report
from mpsymint.storage.disk import PathLike, check_writable, make_folder, write_result
from mpsymint.studies.figure_claims import PaperClaim, claims
from mpsymint.studies.figure_data import FORMAT, figure_bytes, read_points
from mpsymint.studies.figure_plan import (
    INITIAL_CONDITIONS,
    PAPER_SPAN,
    PLANETS,
    SHORT_SPAN,
    FigurePlan,
    PanelPlan,
    chosen_figures,
)
from mpsymint.studies.figure_points import STAND_IN_BITS, Errors, compute
from mpsymint.type_names import ExecutorLike, JsonObject

_GUIDE_POINTS = 4  # of the curve beside which a guide runs
_GUIDE_GAP = 0.04  # between the two, as a fraction of the vertical axis
_SLOPE_TOLERANCE = 0.25


@dataclass(frozen=True, repr=False)
class Figures(Report):
    """The report of `figures`: the files that were written, and the verdicts on the paper's claims."""

    paths: tuple[Path, ...]
    """The pictures. Each has a CSV file of the same name beside it."""
    span: int
    """The time that each run covers, in years for the planets."""
    claims: tuple[PaperClaim, ...]
    """The claims for which the chosen figures hold the data. There are none if a run failed."""
    reused: int
    """The number of runs that were read from the cache."""
    failures: tuple[str, ...]
    """A message for each run that failed."""
    borrowed: int = 0
    """The number of points at 256 bits that were taken from runs at 113 bits, whose round-off is too small to
    change them."""

    def _text(self) -> str:
        shortened = "" if self.span == PAPER_SPAN else f", shortened from the paper's {PAPER_SPAN:,} (--full)"
        lines = [
            f"Each run spans t = {self.span:,}, in years for the planets{shortened}.",
            f"The paper gives no initial conditions: {INITIAL_CONDITIONS}.",
            "Schemes are compared at equal τ′, the step over its number of kicks, without correctors.",
            *[
                f"{self.borrowed:,} points at 256 bits are from runs at {STAND_IN_BITS}, whose round-off is "
                "far below the digits written: see the column run_at_bits."
            ]
            * bool(self.borrowed),
            *(f"\n{claim}" for claim in self.claims),
            f"\nWrote {', '.join(path.name for path in self.paths)} in {self.paths[0].parent}, "
            "each with a .csv" + (f"; {self.reused:,} runs were kept from before." if self.reused else "."),
            *(f"failed: {failure}" for failure in self.failures),
        ]
        return "\n".join(lines)

    def _data(self) -> JsonObject:
        return vars(self) | {
            "paths": list(map(str, self.paths)),
            "claims": [c._asdict() | {"verdict": c.verdict} for c in self.claims],
        }


def figures(
    folder: PathLike,
    *,
    full: bool = False,
    span: int | None = None,
    only: Iterable[str] = (),
    data: PathLike | None = None,
    format: str = "png",
    force: bool = False,
    backend: str = "auto",
    workers: int | None = None,
    executor: ExecutorLike | int | None = None,
    cache: PathLike | None = None,
    progress: bool = False,
) -> Figures:
    """Draw the paper's figures into a folder, and return verdicts on the paper's claims.

    Each figure shows the largest energy error against the step divided by its number of kicks. Its points
    are written to a CSV file beside it. This needs the `plot` extra.

    Args:
        folder: The folder for the pictures and their data. It is made if it does not exist.
        full: Whether to use the paper's span of 25,000, which takes about an hour of CPU time.
        span: Another span, as a whole number, in years for the planets. The default is 100.
        only: The figures to draw, from "figure1" to "figure6", "floor" and "rivals". By default all are
            drawn.
        data: A folder that an earlier call wrote. Its points are drawn, and nothing is computed.
        format: The format of the pictures, which is "png", "pdf" or "svg".
        force: Whether to overwrite files that do not come from an earlier call with the same span.
        backend: Where the arithmetic runs, as in `integrate`.
        workers: The number of processes, as in `slopes`.
        executor: An executor to use instead, as in `slopes`.
        cache: A folder in which to keep finished runs, as in `slopes`.
        progress: Whether to show a progress bar, on a terminal or in a notebook.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [path.name for path in figures(folder, span=1, only="figure3", workers=1).paths]
        ['figure3.png']
    """
    if full and span is not None:
        raise InputError("the span is given twice: give full or a span, not both")
    if data is not None and (full or span is not None):
        raise InputError("stored data has its own span: give data or a span, not both")
    if not isinstance(format, str) or (suffix := format.lower().removeprefix(".")) not in FORMATS:
        raise InputError(f"figures cannot be drawn as {shown(format)}: choose png, pdf or svg")
    chosen = chosen_figures(only)
    stored = None if data is None else read_points(data, chosen)
    if span is None:
        span = stored.span if stored else PAPER_SPAN if full else SHORT_SPAN
    span = whole_number(span, "the span", 1, 10**9)
    folder, sweeper = Path(folder), Sweeper(chosen_executor(workers, executor), cache, progress)
    paths = tuple(make_folder(folder) / f"{name}.{suffix}" for name in chosen)
    for path in paths:
        _check_free(path, span, force)
    curves = list(dict.fromkeys(curve for figure in chosen.values() for curve in figure.curves))
    points, failures = (stored, []) if stored else compute(curves, span, backend, sweeper)
    for path, figure in zip(paths, chosen.values()):
        write_result(path.with_suffix(".csv"), figure_bytes(figure, points, not failures), force=True)
    for path, figure in zip(paths, chosen.values()):
        # Only a PNG is sure to be ours: a PDF or SVG beside the data may be the user's own drawing of it.
        _draw(figure, points.errors, span, path, force or suffix == "png")
    judged = () if failures else tuple(claims(points.errors))
    return Figures(paths, span, judged, sweeper.reused, tuple(failures), len(points.borrowed))


def _check_free(picture: Path, span: int, force: bool) -> None:
    """Refuse to overwrite a figure's files without `force`, unless they hold that figure at the same span."""
    try:
        rerun = read_header(picture.with_suffix(".csv"), FORMAT)[0].get("span") == str(span)
    except InputError:
        rerun = False
    check_plot(picture, force or rerun)
    check_writable(picture.with_suffix(".csv"), force or rerun)


def _draw(figure: FigurePlan, errors: Errors, span: int, path: Path, force: bool) -> None:
    """Draw one figure from the errors of its curves, and save it."""
    heights = [log10(error) for curve in figure.curves for error in errors[curve].values() if error]
    gap = _GUIDE_GAP * (max(heights, default=0) - min(heights, default=0))
    rows = [[_panel(plan, errors, figure.slopes, gap) for plan in row] for row in figure.rows]
    unit = " yr" if all(curve.problem == PLANETS for curve in figure.curves) else ""
    title = Markup(f"{figure.title} (to $t$ = {span:,}{unit})")
    draw(rows, title, path, force, share_y=True)


def _panel(plan: PanelPlan, errors: Errors, slopes: tuple[int, ...], gap: float) -> Panel:
    """Return a panel with its curves, and with a guide `gap` decades from a curve of each slope."""
    any_curve = next(iter(plan.curves.values()))
    step = with_unit(Markup(r"step per kick $\tau'$"), "yr" if any_curve.problem == PLANETS else None)
    panel = Panel(Axis(step, log=True), Axis("relative energy error", log=True), plan.title)
    for label, curve in plan.curves.items():
        panel.add(errors[curve].items(), label, "marked line")
    curves = [{x: log10(y) for x, y in sorted(curve.points)} for curve in panel.curves]
    for power in slopes:
        label = Markup(rf"$\propto \tau'^{{\,{power}}}$")
        if guide := _guide(curves, power, gap):
            left, right = min(guide), max(guide)
            panel.add_power_law(power, (left, 10 ** guide[left]), (left, right), label)
        else:  # a guide of one point is not seen, but keeps the legend the same in all panels
            panel.add([point for curve in panel.curves for point in curve.points][:1], label, "guide")
    return panel


def _guide(curves: list[dict[Exact, float]], power: int, gap: float) -> dict[Exact, float] | None:
    """Return a line beside a stretch of curve that has this slope, where it is clearest of all the curves.

    The curves and the line give the logarithm of the error at each step. If none has the slope, return None.
    """
    lines = []
    for curve in curves:
        steps = list(curve)
        for stretch in zip(*(steps[k:] for k in range(_GUIDE_POINTS))):
            slopes = ((curve[b] - curve[a]) / log10(b / a) for a, b in pairwise(stretch))
            if all(abs(slope - power) < _SLOPE_TOLERANCE for slope in slopes):
                lines += [{x: curve[x] + side for x in stretch} for side in (gap, -gap)]

    def clearance(line: dict[Exact, float]) -> float:
        return round(min(abs(curve[x] - y) for curve in curves for x, y in line.items() if x in curve), 2)

    return max(lines, key=clearance, default=None)
