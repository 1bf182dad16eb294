"""A progress bar with the time remaining. It is drawn only on a terminal or in a notebook."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def progress_bar(label: str, wanted: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done, and shows it on standard error.

    The function does nothing unless `wanted` is true and someone is watching standard error.
    """
    if not wanted or not _is_watched():
        yield lambda fraction: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed} elapsed, {remaining} remaining"
    columns, lines = _terminal_size()
    with tqdm(
        total=1.0,
        desc=label,
        bar_format=layout,
        leave=False,
        smoothing=0.1,
        miniters=0,
        ncols=columns - 1,
        nrows=lines,
    ) as bar:

        def show(fraction: float) -> None:
            if fraction < bar.n:  # a checked run starts again at a higher precision
                bar.reset()
            bar.update(min(fraction, 0.9999) - bar.n)

        yield show


def _is_watched() -> bool:
    """Tell whether standard error is a terminal, or the output of a cell in a Jupyter kernel."""
    notebook_stream = getattr(sys.modules.get("ipykernel.iostream"), "OutStream", ())
    return isinstance(sys.stderr, notebook_stream) or (sys.stderr is not None and sys.stderr.isatty())


def _terminal_size() -> tuple[int, int]:
    """Return the terminal's columns and lines, or 80 and 24 if it reports none, as a container's may."""
    with suppress(OSError, ValueError):
        columns, lines = os.get_terminal_size(sys.stderr.fileno())
        if columns and lines > 1:
            return columns, lines
    return 80, 24
