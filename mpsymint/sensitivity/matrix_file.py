"""Read another code's matrix from text, from a .npy file or from an array."""

import os
import re
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import mpmath

from mpsymint.arithmetic.exact import Exact, exact, to_exact
from mpsymint.errors import InputError, shown
from mpsymint.readers.decoding import decode_lines
from mpsymint.readers.tables.cells import BLANKS, looks_numeric, numeric_count, split
from mpsymint.readers.tables.lines import TextLine, holds_content, is_comment
from mpsymint.readers.tables.npy import MAGIC, load_array, row_cells
from mpsymint.readers.tables.table import Table, TableRow, without_remark
from mpsymint.records.names import name_from_cell
from mpsymint.storage.disk import PathLike, read_bytes

MatrixLike: TypeAlias = "PathLike | Iterable[Any] | TheirMatrix"


class TheirMatrix(NamedTuple):
    """The numbers of a matrix, with the names of its rows and columns if it has any."""

    source: str
    rows: list[list[Exact]]
    row_names: list[str]
    column_names: list[str]


def their_matrix(given: MatrixLike) -> TheirMatrix:
    """Return the matrix in a file, or in an array or list of rows. A flat array is one column."""
    if isinstance(given, TheirMatrix):
        return given
    if isinstance(given, str | os.PathLike):
        if not (data := read_bytes(given)).startswith(MAGIC):
            return _from_text(decode_lines(data, str(given), None), str(given))
        array = load_array(data, str(given))
        if array.ndim not in (1, 2):
            raise InputError(f"{given} has the shape {array.shape}: save one matrix, as (outputs, inputs)")
        table = Table(str(given), unit="row")
        rows = array if array.ndim == 2 or array.dtype.names else array[:, None]
        table.rows = [TableRow(k, row_cells(row)) for k, row in enumerate(rows, 1)]
        return _numbers(table, [], list(array.dtype.names or ()))
    try:
        listed = given.tolist() if hasattr(given, "tolist") else given
        lines = [row if isinstance(row, list | tuple) else [row] for row in listed]
    except TypeError:
        raise InputError(f"{shown(given)} is not a matrix: give an array, or the path of a file") from None
    if len(set(map(len, lines))) != 1:
        raise InputError("the matrix is empty, or its rows differ in length: give one number for each input")
    return TheirMatrix("the matrix", [list(map(_exact, row)) for row in lines], [], [])


def _exact(x: Any) -> Exact:
    """Return an entry exactly. A float stands for its binary value, which is what the code computed."""
    if hasattr(x, "_mpf_") and mpmath.isfinite(x):
        return to_exact(x)
    return exact(row_cells([x])[0] if isinstance(x, float) or hasattr(x, "dtype") else x, "an entry")


def _from_text(texts: Iterable[str], source: str) -> TheirMatrix:
    """Read rows of numbers, which may have brackets around them, names before them, and headings above."""
    bare = (re.sub(r"[][]", " ", text) for text in texts)
    lines = [TextLine(k, text) for k, text in enumerate(bare, 1) if holds_content(text)]
    lines = [line for line in lines if not is_comment(line.text, BLANKS)]
    table = Table(source, delimiter=_delimiter([line.text for line in lines]))
    rows = [TableRow(line.number, split(without_remark(line, table), table.delimiter)) for line in lines]
    first = next((k for k, row in enumerate(rows) if _has_numbers(row)), len(rows))
    titles, table.rows = rows[:first], rows[first:]
    if not table.rows:
        raise table.error(None, "there are no rows of numbers: give one line for each output")
    width = len(table.rows[0].cells)
    headings = titles.pop().cells if titles and len(titles[-1].cells) in (width - 1, width) else []
    for title in titles:
        table.warn(title.line, "this line is taken for a title, and is ignored")
    names = []
    if headings[:1] == [""] or not any(looks_numeric(row.cell(0)) for row in table.rows):
        names = [name_from_cell(row.cells.pop(0)) for row in table.rows]
    table.decimal_comma = table.delimiter != ","
    return _numbers(table, names, list(map(name_from_cell, headings[-len(table.rows[0].cells) :])))


def _has_numbers(row: TableRow) -> bool:
    """Tell whether a line is a row of the matrix, even a faulty one, and not a title."""
    if row.cells == ["", *map(str, range(len(row.cells) - 1))]:  # the headings that pandas makes up
        return False
    return 2 * numeric_count(row.cells) >= len(row.cells) or looks_numeric(row.cells[0])


def _delimiter(texts: list[str]) -> str:
    """Return the delimiter of the last line of numbers. Commas mark decimals if blanks alone part two."""
    last = next((text for text in reversed(texts) if re.search(r"\d", text)), "").strip().partition(" #")[0]
    marks = "\t;|" if re.search(r"\d +[-+−]?[\d.]+(?![\d.]*[a-cf-z])", last) else "\t;|,"
    return next((mark for mark in marks if mark in last), BLANKS)


def _numbers(table: Table, row_names: list[str], column_names: list[str]) -> TheirMatrix:
    rows: list[list[Exact]] = []
    for line, cells in table.rows:
        rows.append([table.number(line, cell, f"entry {k}").value for k, cell in enumerate(cells, 1)])
        if len(cells) != len(rows[0]):
            raise table.error(
                line,
                f"{len(cells)} numbers, where the first row has {len(rows[0])}: keep each row on one line",
            )
    if not rows or not rows[0]:
        raise table.error(None, "there are no numbers: give one row for each output")
    return TheirMatrix(table.source, rows, row_names, column_names)
