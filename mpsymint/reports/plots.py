"""Turn panels into a matplotlib figure, and save it.

matplotlib is an optional extra, which is imported only when a plot is asked for. pyplot is never used.
"""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpsymint.arithmetic.exact import log10, to_exact
from mpsymint.errors import InputError, import_extra, printable
from mpsymint.reports.panels import Panel
from mpsymint.storage.disk import PathLike, check_writable, write_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")
_UNDATED = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def check_plot(path: PathLike, force: bool) -> None:
    """Raise `InputError` if a plot could not be saved at `path`, so that no computing is wasted."""
    import_extra("matplotlib", "plot")
    if _format(path) not in FORMATS:
        raise InputError(f"cannot plot to {path}: end the name with .png, .pdf or .svg")
    check_writable(path, force)


def _format(path: PathLike) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def draw(
    rows: Sequence[Sequence[Panel]],
    title: str,
    path: PathLike | None = None,
    force: bool = False,
    *,
    share_y: bool = False,
) -> "Figure":
    """Draw rows of panels under a title, save the figure if there is a `path`, and return it."""
    import_extra("matplotlib", "plot")
    if path is not None:
        check_plot(path, force=True)  # a file that holds this very plot may stay, so `write_result` decides
    from mpsymint.reports.drawing import figure_of

    figure = figure_of(rows, title, share_y)
    if path is not None:
        content = io.BytesIO()
        figure.savefig(content, format=_format(path), dpi=150, metadata=_UNDATED[_format(path)])
        write_result(Path(path), content.getvalue(), force)
    return figure


@contextmanager
def figure(path: PathLike, force: bool, title: str, rows: int, columns: int, **sharing: Any) -> Iterator[Any]:
    """Gives a grid of axes, and saves the picture afterwards."""
    check_plot(path, force=True)
    size = max(4.2 * columns, 6.4), 3.5 * rows + 0.5
    picture = import_extra("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    picture.suptitle(plain(title), wrap=True)
    yield picture.subplots(rows, columns, squeeze=False, **sharing)
    content = io.BytesIO()
    picture.savefig(content, format=_format(path), dpi=110, metadata=_UNDATED[_format(path)])
    write_result(Path(path), content.getvalue(), force)


def plain(text: str) -> str:
    """A user's text, which is not to be read as mathematics, nor hidden for a leading underscore."""
    text = printable(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def label(axes: Any, x: str, y: str, title: str = "", legend: bool = True) -> None:
    axes.set(xlabel=x, ylabel=y, title=plain(title))
    axes.grid(alpha=0.25)
    if legend and axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def logs(xs: Iterable[Any], ys: Iterable[Any]) -> tuple[list[float], list[float]]:
    """Logarithms are plotted, because the numbers themselves can be out of a float's range."""
    pairs = [(log10(to_exact(x)), log10(to_exact(y))) for x, y in zip(xs, ys) if x and y]
    return [x for x, _ in pairs], [y for _, y in pairs]
