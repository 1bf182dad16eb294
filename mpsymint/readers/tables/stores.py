"""Access to a table of any length: to all its rows as doubles, and to any one row as it was written.

`parse_table` works out the layout from the first rows. The rest of a long file is read by NumPy, which is
much faster, except for those parts that NumPy finds irregular.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO, TypeAlias

import numpy as np
import numpy.typing as npt

from mpsymint.readers.decoding import decode_lines
from mpsymint.readers.tables.cells import BLANKS, split
from mpsymint.readers.tables.lines import TextLine, holds_content, is_comment
from mpsymint.readers.tables.npy import AnyArray, as_matrix, row_cells
from mpsymint.readers.tables.table import Table, TableOptions, TableRow, parse_table, without_remark
from mpsymint.type_names import FloatArray

LONG_BYTES = 2**20
_HEAD_ROWS = 200
_LONGEST_LABEL = 64
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]\d)")
Scan: TypeAlias = tuple[FloatArray, list[str]]
"""The numbers of all rows as doubles, and the label of each row."""
IndexArray: TypeAlias = npt.NDArray[np.int64]
"""A NumPy array of whole numbers, such as the indices of rows."""


class Store:
    """A table that is held whole, as text. In a subclass, `table` has only the header and the first rows."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def row(self, k: int) -> TableRow:
        """Return the row with index `k` as it was written."""
        return self.table.rows[k]

    def scan(self, width: int, numbers: dict[int, str], label: int | None) -> Scan:
        """Return the chosen columns of all rows as doubles, and each row's cell in the column `label`.

        Every row should have `width` cells. `numbers` maps the index of each chosen column to its name, for
        messages. The list of labels is empty if `label` is None.
        """
        return self._scan_rows(self.table.rows, width, numbers, label)

    def _scan_rows(
        self, rows: Sequence[TableRow], width: int, numbers: dict[int, str], label: int | None
    ) -> Scan:
        """Scan these rows one cell at a time, which is slow but names the place of any fault."""
        table, floats = self.table, np.empty((len(rows), len(numbers)))
        for k, row in enumerate(rows):
            table.check_width(row, width)
            values = [
                table.number(row.line, row.cell(column), what).value for column, what in numbers.items()
            ]
            try:
                floats[k] = list(map(float, values))
            except OverflowError:
                raise table.error(row.line, "a number is beyond 1e308: use other units") from None
        return floats, [] if label is None else [row.cell(label) for row in rows]


class Array(Store):
    """A table that is held as a NumPy array."""

    def __init__(self, array: AnyArray, source: str, options: TableOptions) -> None:
        self._matrix = as_matrix(array, source)[1]
        self.table = parse_table(array[:_HEAD_ROWS] if array.ndim else array, source, options)

    def row(self, k: int) -> TableRow:
        """Return the row with index `k`, with its floats as exact text."""
        return TableRow(k + 1, row_cells(self._matrix[k]))

    def scan(self, width: int, numbers: dict[int, str], label: int | None) -> Scan:
        """Return the columns as `Store.scan` does. Columns of numbers are copied without becoming text."""
        matrix, names = self._matrix, self._matrix.dtype.names
        self._scan_rows([self.row(0)], width, numbers, label)
        columns = [matrix[name] for name in names] if names else matrix.T
        if any(columns[k].dtype.kind not in "fiu" for k in numbers):
            return self._scan_rows(list(map(self.row, range(len(matrix)))), width, numbers, label)
        floats = np.empty((len(matrix), len(numbers)))
        for place, k in enumerate(numbers):
            floats[:, place] = columns[k]
        for bad in np.flatnonzero(~np.isfinite(floats).all(axis=1))[:1]:
            self._scan_rows([self.row(int(bad))], width, numbers, label)
        if label is None:
            return floats, []
        distinct, places = np.unique(columns[label], return_inverse=True)
        texts = row_cells(distinct)
        return floats, [texts[k] for k in places.tolist()]


class LongText(Store):
    """A text table that stays in its file. `scan` notes where each row starts, so it must precede `row`."""

    def __init__(self, file: BinaryIO, source: str, options: TableOptions) -> None:
        start = file.read(LONG_BYTES)
        self._encoding = options.encoding
        if b"\0" in start or b"\n" not in start:  # UTF-16, UTF-32 or bare CR: convert it to seek lines.
            lines = decode_lines(start + file.read(), source, options.encoding)
            file, self._encoding = io.BytesIO("\n".join(lines).encode()), None
        file.seek(0)
        self._file, head = file, b"".join(file.readlines(LONG_BYTES // 4)[: 10 * _HEAD_ROWS])
        self.table = parse_table(head, source, replace(options, encoding=self._encoding))
        header = self.table.header and self.table.header.line
        self._header = self._text(head.split(b"\n")[header - 1]).strip() if header else None
        self._offsets = self._lines = np.empty(0, np.int64)

    def _text(self, data: bytes) -> str:
        try:
            return data.decode(self._encoding or "utf-8-sig")
        except UnicodeDecodeError:
            return data.decode("cp1252", errors="replace")

    def _row(self, line: TextLine) -> TableRow:
        self.table.remarks.clear()
        return TableRow(line.number, split(without_remark(line, self.table), self.table.delimiter))

    def row(self, k: int) -> TableRow:
        """Read the row with index `k` from the file again, and return it as it was written."""
        self._file.seek(int(self._offsets[k]))
        return self._row(TextLine(int(self._lines[k]), self._text(self._file.readline()).rstrip()))

    def _chunks(self) -> Iterator[tuple[list[str], IndexArray, IndexArray]]:
        """Yield the lines from the first row on, in batches, with their byte offsets and line numbers."""
        self._file.seek(0)
        number = self.table.rows[0].line
        offset = sum(len(self._file.readline()) for _ in range(number - 1))
        while lines := self._file.readlines(LONG_BYTES):
            ends = offset + np.cumsum([0, *map(len, lines)])
            texts = self._text(b"".join(lines)).split("\n")[: len(lines)]
            yield texts, ends[:-1], number + np.arange(len(lines))
            offset, number = ends[-1], number + len(lines)

    def _holds_row(self, text: str) -> bool:
        """Tell whether a line is a row, and not blank, a comment or a repetition of the header."""
        if text.lstrip(" \t+-")[:1].isdigit():
            return True
        is_header = text.strip() == self._header
        return holds_content(text) and not is_header and not is_comment(text, self.table.delimiter)

    def scan(self, width: int, numbers: dict[int, str], label: int | None) -> Scan:
        """Return the columns as `Store.scan` does, reading the file a batch of lines at a time."""
        self._file.seek(0)
        most = 1 + sum(block.count(b"\n") for block in iter(lambda: self._file.read(LONG_BYTES), b""))
        floats, places, count = np.empty((most, len(numbers))), np.empty((2, most), np.int64), 0
        labels: list[str] = []
        distinct: dict[str, str] = {}
        for texts, offsets, lines in self._chunks():
            kept = [k for k, text in enumerate(texts) if self._holds_row(text)]
            texts, part = [texts[k] for k in kept], slice(count, count + len(kept))
            found = self._scan_with_numpy(texts, width, list(numbers), label) if kept else None
            if found is None:
                rows = [
                    self._row(TextLine(int(line), text.rstrip())) for line, text in zip(lines[kept], texts)
                ]
                self.table.placed = self.table.delimiter != BLANKS
                found = self._scan_rows(rows, width, numbers, label)
            floats[part], places[:, part], count = found[0], (offsets[kept], lines[kept]), part.stop
            labels += [distinct.setdefault(text, text) for text in found[1]]
        self._offsets, self._lines = places
        return floats[:count], labels

    def _scan_with_numpy(
        self, texts: list[str], width: int, numbers: list[int], label: int | None
    ) -> Scan | None:
        """Scan these lines quickly. Return None if a cell is missing or is not a plain, finite number."""
        kinds = ["f8" if k in numbers else f"U{_LONGEST_LABEL if k == label else 1}" for k in range(width)]
        delimiter = None if self.table.delimiter == BLANKS else self.table.delimiter
        if self.table.decimal_comma:
            texts = [text.replace(",", ".") for text in texts]
        if _FORTRAN_EXPONENT.search(texts[0]):
            texts = _FORTRAN_EXPONENT.sub("e", "\n".join(texts)).split("\n")
        if delimiter and texts[0].rstrip().endswith(delimiter):
            texts = [text.rstrip().removesuffix(delimiter) for text in texts]
        with suppress(ValueError):
            cells = np.loadtxt(
                texts, ",".join(kinds), comments=None, delimiter=delimiter, quotechar='"', ndmin=1
            )
            floats = np.column_stack([cells[f"f{k}"] for k in numbers])
            labels = [] if label is None else [text.strip() for text in cells[f"f{label}"].tolist()]
            is_uncut = max(map(len, labels), default=0) < _LONGEST_LABEL // 2
            if len(floats) == len(texts) and np.isfinite(floats).all() and is_uncut:
                return floats, labels
        return None
