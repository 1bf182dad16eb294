"""Turn panels into a matplotlib figure, and save it.

matplotlib is an optional extra, which is imported only when a plot is asked for. pyplot is never used.
"""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mpsymint.errors import InputError, import_extra
from mpsymint.reports.panels import Panel
from mpsymint.storage.disk import PathLike, check_writable, format_of, write_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def check_plot(path: PathLike, force: bool) -> None:
    """Raise `InputError` if a plot could not be saved at `path`, so that no computing is wasted."""
    import_extra("matplotlib", "plot")
    if format_of(path) not in FORMATS:
        raise InputError(f"cannot plot to {path}: end the name with .png, .pdf or .svg")
    check_writable(path, force)


def draw(
    rows: Sequence[Sequence[Panel]],
    title: str,
    path: PathLike | None = None,
    force: bool = False,
    *,
    share_y: bool = False,
) -> "Figure":
    """Draw rows of panels under a title, save the figure if there is a `path`, and return it.

    An existing file with other content is overwritten only with `force`. With `share_y`, all the panels have
    the same vertical axis.
    """
    import_extra("matplotlib", "plot")
    if path is not None:
        check_plot(path, force=True)  # a file that holds this very plot may stay, so `write_result` decides
    from mpsymint.reports.drawing import figure_of

    figure = figure_of(rows, title, share_y)
    if path is not None:
        content = io.BytesIO()
        figure.savefig(content, format=format_of(path), dpi=150, metadata=_UNDATED[format_of(path)])
        write_result(Path(path), content.getvalue(), force)
    return figure
