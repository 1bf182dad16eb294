"""Files that take a run to other programs: NumPy arrays, and tables of orbital elements.

Unlike a trajectory file, they cannot be resumed or verified. What they begin with, such as the number of
rows, is known only when the run ends. So their rows wait in a temporary file, and memory stays constant.
"""

import io
import math
import os
import shutil
import struct
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from mpsymint.arithmetic.printing import scientific
from mpsymint.errors import ComputationError, warn
from mpsymint.records.header_lines import header_bytes, recipe_of, status_of
from mpsymint.records.names import name_cell
from mpsymint.results.description import Description
from mpsymint.results.orbits import ElementsOverTime
from mpsymint.results.state import Layout, State
from mpsymint.storage.disk import PathLike, check_writable, format_of, replacing
from mpsymint.storage.drafts import name_culprit
from mpsymint.systems.nbody.elements import NAMES, Elements, values_of

_PICTURES = {"png", "pdf", "svg", "jpg", "jpeg", "gif", "eps", "ps", "tif", "tiff", "bmp", "webp"}
_OTHER_FORMATS = {"npz", "json", "h5", "hdf5", "fits", "parquet", "pkl", "pickle", "mat", "xls", "xlsx", "gz"}


def is_array_name(path: PathLike) -> bool:
    """Tell whether a file's name asks for a NumPy array."""
    return format_of(path) == "npy"


def warn_of_misleading_name(path: PathLike, for_a_picture: str) -> None:
    """Warn if a CSV file is to get the suffix of another format. `for_a_picture` is what draws one."""
    if format_of(path) in _PICTURES:
        warn(f"{path} will hold CSV text, and not a picture: for a picture, use {for_a_picture}")
    elif format_of(path) in _OTHER_FORMATS:
        warn(
            f"{path} will hold CSV text, whatever its name says: end the name with .csv, or .npy for an array"
        )


class ExportFormat(ABC):
    """The format of an exported file."""

    contents: str
    """What the file holds, in words."""

    @abstractmethod
    def rows(self, state: State) -> bytes:
        """Return the part of the file that holds one state."""

    @abstractmethod
    def opening(self, header: Mapping[str, str], count: int) -> bytes:
        """Return what comes before the rows, given the run's header and the number of its states."""

    @abstractmethod
    def defect(self) -> str | None:
        """Return a warning if some numbers could not be written."""


class _Array(ExportFormat):
    """A NumPy array of doubles, which has one row for each state and the time in its first column."""

    def __init__(self, columns: Sequence[str], bodies: Sequence[str], whose: str) -> None:
        self._width, self._has_overflowed = 1 + len(columns) * (len(bodies) or 1), False
        self.contents = (
            f"a NumPy array with one row for each time, rounded to doubles. Its {self._width:,} columns "
            "are t, "
            f"then {', '.join(columns)}{f' for {whose}, in order' if bodies else ''}"
        )

    @abstractmethod
    def _numbers(self, state: State) -> list[float]:
        """Return the row of a state, without its time."""

    def rows(self, state: State) -> bytes:
        numbers = [float(state.time_text()), *self._numbers(state)]
        self._has_overflowed |= any(map(math.isinf, numbers))
        return struct.pack(f"<{self._width}d", *numbers)

    def opening(self, header: Mapping[str, str], count: int) -> bytes:
        import numpy as np

        text, shape = io.BytesIO(), (count, self._width)
        np.lib.format.write_array_header_1_0(text, {"descr": "<f8", "fortran_order": False, "shape": shape})
        return text.getvalue()

    def defect(self) -> str | None:
        if not self._has_overflowed:
            return None
        return "some numbers are too large for a double, and are written as inf: a .csv file keeps them"


class StateArray(_Array):
    """The states of a run as a NumPy array, in a layout that `validate` reads."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout.columns, layout.names, "each body")

    def _numbers(self, state: State) -> list[float]:
        return [float(scientific(value, 40)) for value in state.values]


class _ElementArray(_Array):
    """The six elements of each orbit of a run as a NumPy array. Those that are missing are NaN."""

    def __init__(self, series: ElementsOverTime) -> None:
        super().__init__(Elements._fields, series.names, "each body but the first")
        self._series = series
        self.contents += f". They are {series.elements} elements, with angles in {series.angles}"

    def _numbers(self, state: State) -> list[float]:
        missing = (math.nan,) * len(Elements._fields)
        return [float(str(x)) for orbit in self._series.at(state) for x in orbit or missing]

    def defect(self) -> str | None:
        return self._series.gaps or super().defect()


class _ElementTable(ExportFormat):
    """The orbital elements of a run as CSV, with a row for each orbit at each time."""

    def __init__(self, series: ElementsOverTime, from_rounded_rows: bool) -> None:
        self._series, self._from_rounded_rows = series, from_rounded_rows
        self.contents = f"the {series.elements} elements at each time, with angles in {series.angles}"

    def rows(self, state: State) -> bytes:
        t, missing = state.time_text(), ("",) * len(NAMES)
        lines = (
            ",".join([t, name_cell(name), *map(str, values_of(orbit) if orbit else missing)]) + "\n"
            for name, orbit in zip(self._series.names, self._series.at(state))
        )
        return "".join(lines).encode()

    def opening(self, header: Mapping[str, str], count: int) -> bytes:
        about = {"format": "mpsymint elements", "version": "2", **status_of(header)}
        about |= {"elements": self._series.elements, "angles": self._series.angles}
        run = Description(header)
        about["computed from"] = str(run)
        if self._from_rounded_rows and not run.bits:
            about["computed from"] += " as rounded in its file (so the elements are checked but not proved)"
        # The run's own `elements` and `angles` are those of its input, so its keys need a prefix. Its `kind`
        # is left out, because it would call a run with round-off an exact map.
        about |= {f"run {key}": value for key, value in recipe_of(header).items() if key != "kind"}
        return header_bytes(about) + (",".join(["t", "body", *NAMES]) + "\n").encode()

    def defect(self) -> str | None:
        return self._series.gaps


def elements_export(
    path: PathLike, series: ElementsOverTime, from_rounded_rows: bool = False
) -> ExportFormat:
    """Return the format of a file of elements: an array if its name asks for one, or else CSV."""
    return _ElementArray(series) if is_array_name(path) else _ElementTable(series, from_rounded_rows)


@contextmanager
def exporting(
    path: PathLike, force: bool, export: ExportFormat, header: Callable[[], Mapping[str, str]]
) -> Iterator[Callable[[State], None]]:
    """Give a function that adds a state to a file, and put the file in place at the end.

    `header` is called then, for the run's header with its status. If the run is interrupted or fails, the
    file is still written, with the states that it was given.
    """
    path = check_writable(path, force)
    stop: BaseException | None = None
    with replacing(path) as file, tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent) as rows:
        written = 0, 0  # states and bytes, which change together even if an interrupt comes

        def add(state: State) -> None:
            nonlocal written
            try:
                written = written[0] + 1, written[1] + rows.write(export.rows(state))
            except OSError as error:  # on its way out it passes the writers of the run's other files
                name_culprit(error, path)
                raise

        try:
            yield add
        except (KeyboardInterrupt, ComputationError) as error:
            stop = error
        file.write(export.opening({**header(), **({"status": "unfinished"} if stop else {})}, written[0]))
        rows.truncate(written[1])
        rows.seek(0)
        shutil.copyfileobj(rows, file)
    if defect := export.defect():
        warn(f"{path}: {defect}")
    if stop:
        warn(f"{path} has only the first {written[0]:,} of the run's output times")
        raise stop
