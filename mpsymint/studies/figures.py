"""Figures 1 to 6 of the paper and two more, each with its data."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.errors import InputError, shown
from mpsymint.jobs.sweep import Failure, Sweeper
from mpsymint.limits import whole_number
from mpsymint.records.trajectory_file import header_bytes, read_header
from mpsymint.reports import plots
from mpsymint.reports.report import Report
from mpsymint.storage.disk import PathLike, check_writable, make_folder, write_result
from mpsymint.storage.sealed import VERSION
from mpsymint.studies.figure_claims import Claim, Errors, claims
from mpsymint.studies.figure_plan import FIGURES, INITIAL_CONDITIONS, PAPER_SPAN, PLANETS, SHORT_SPAN, Figure

_FORMAT = "mpsymint figure"


@dataclass(frozen=True, repr=False)
class Figures(Report):
    paths: tuple[Path, ...]
    span: int
    claims: tuple[Claim, ...]
    reused: int
    """Runs that an earlier call had finished."""
    failures: tuple[str, ...]

    def _text(self) -> str:
        shortened = "" if self.span == PAPER_SPAN else f", shortened from the paper's {PAPER_SPAN:,} (--full)"
        lines = [
            f"Each run spans t = {self.span:,}, in years for the planets{shortened}.",
            f"The paper gives no initial conditions: {INITIAL_CONDITIONS}.",
            "Schemes are compared at equal cost: τ′ is the step over its number of kicks.",
            *(f"\n{claim}" for claim in self.claims),
            f"\nWrote {', '.join(path.name for path in self.paths)} in {self.paths[0].parent}, "
            "each with a .csv" + (f"; {self.reused:,} runs were kept from before." if self.reused else "."),
            *(f"failed: {failure}" for failure in self.failures),
        ]
        return "\n".join(lines)

    def _data(self) -> dict[str, Any]:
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
    force: bool = False,
    backend: str = "auto",
    executor: Any = None,
    cache: PathLike | None = None,
    progress: bool = False,
) -> Figures:
    """Draw the figures into `folder`, and judge the paper's claims from them.

    `full` uses the paper's spans, and takes hours. `only` picks figures, such as "figure1" or "floor".

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in figures(folder, span=1, only="figure3", executor=1).paths]
    ['figure3.png']
    """
    if full and span is not None:
        raise InputError("the span is given twice: give full or a span, not both")
    if span is None:
        span = PAPER_SPAN if full else SHORT_SPAN
    span = whole_number(span, "the span", 1, 10**9)
    chosen = {name: _named(name) for name in ([only] if isinstance(only, str) else only)} or FIGURES
    folder, sweeper = Path(folder), Sweeper(executor, cache, progress)
    paths = tuple(make_folder(folder) / f"{name}.png" for name in chosen)
    for path in paths:
        _check_free(path, span, force)
    curves = list(dict.fromkeys(curve for figure in chosen.values() for curve in figure.curves))
    points = [(curve, step) for curve in curves for step in curve.steps]
    jobs, costs = zip(*(curve.job(step, span, backend) for curve, step in points))
    outcomes = sweeper.outcomes(jobs, "figures", costs)
    errors: Errors = {curve: {} for curve in curves}
    for (curve, step), outcome in zip(points, outcomes):
        if not isinstance(outcome, Failure) and any(outcome):
            errors[curve][step] = outcome[0]
    failures = tuple(str(outcome) for outcome in outcomes if isinstance(outcome, Failure))
    for path, figure in zip(paths, chosen.values()):
        write_result(path.with_suffix(".csv"), _data(figure, errors, span), force=True)
        _draw(path, figure, errors, span)
    return Figures(paths, span, () if failures else tuple(claims(errors)), sweeper.reused, failures)


def _named(name: str) -> Figure:
    if name not in FIGURES:
        raise InputError(f"there is no figure {shown(name)}: choose from {', '.join(FIGURES)}")
    return FIGURES[name]


def _check_free(picture: Path, span: int, force: bool) -> None:
    """A rerun may redraw a figure from the same runs. Anything else needs `force`."""
    try:
        rerun = read_header(picture.with_suffix(".csv"), _FORMAT)[0].get("span") == str(span)
    except InputError:
        rerun = False
    plots.check_plot(picture, force or rerun)
    check_writable(picture.with_suffix(".csv"), force or rerun)


def _data(figure: Figure, errors: Errors, span: int) -> bytes:
    header = {"format": _FORMAT, "version": str(VERSION), "span": str(span), "start": INITIAL_CONDITIONS}
    lines = ["system,eps,scheme,bits,step_over_cost,energy_error\n"]
    for curve in figure.curves:
        system = f"{PLANETS},1" if curve.problem == PLANETS else f"pendulum,{curve.problem}"
        lines += [
            f"{system},{curve.scheme},{curve.bits},{exact_text(step)},{scientific(error, 6)}\n"
            for step, error in errors[curve].items()
        ]
    return header_bytes(header) + "".join(lines).encode()


def _draw(path: Path, figure: Figure, errors: Errors, span: int) -> None:
    shape = len(figure.rows), len(figure.rows[0])
    with plots.figure(path, True, f"{figure.title} (to t = {span:,})", *shape, sharey=True) as grid:
        for panel, axes in zip((panel for row in figure.rows for panel in row), grid.flat):
            for name, curve in panel.curves.items():
                axes.plot(*plots.logs(errors[curve], errors[curve].values()), ".-", label=name, linewidth=1)
            unit = " (years)" if curve.problem == PLANETS else ""
            y = "log₁₀ relative energy error" if axes in grid[:, 0] else ""
            plots.label(axes, f"log₁₀ τ′{unit}", y, panel.title, legend=axes is grid[0, 0])
