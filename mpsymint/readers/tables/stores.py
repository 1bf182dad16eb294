"""A table of any length: all its rows as doubles, and any one of them as it was written.

The general reader makes sense of the first rows. It reads the rest too wherever NumPy finds them irregular.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from mpsymint.readers.decoding import decode_lines
from mpsymint.readers.tables.cells import BLANKS, split
from mpsymint.readers.tables.lines import Line, holds_content, is_comment
from mpsymint.readers.tables.npy import as_matrix, row_cells
from mpsymint.readers.tables.table import Row, Table, TableOptions, parse_table, without_remark

LONG_BYTES = 2**20
_HEAD_ROWS = 200
_LONGEST_LABEL = 64
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]\d)")
Scan: TypeAlias = tuple[Any, list[str]]


class Store:
    """A table that was read whole. In the other stores, `table` has the header and only the first rows."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def row(self, k: int) -> Row:
        return self.table.rows[k]

    def scan(self, width: int, numbers: dict[int, str], label: int | None) -> Scan:
        """Return the columns `numbers`, whose names are for messages, as an array, and the column `label`."""
        return self._scan_rows(self.table.rows, width, numbers, label)

    def _scan_rows(self, rows: Sequence[Row], width: int, numbers: dict[int, str], label: int | None) -> Scan:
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
    def __init__(self, array: Any, source: str, options: TableOptions) -> None:
        self._matrix = as_matrix(array, source)[1]
        self.table = parse_table(array[:_HEAD_ROWS] if array.ndim else array, source, options)

    def row(self, k: int) -> Row:
        return Row(k + 1, row_cells(self._matrix[k]))

    def scan(self, width: int, numbers: dict[int, str], label: int | None) -> Scan:
        matrix, names = self._matrix, self._matrix.dtype.names
        self._scan_rows([self.row(0)], width, numbers, label)
        columns = [matrix[name] for name in names] if names else matrix.T
        if any(columns[k].dtype.kind not in "fiu" for k in numbers):
            return self._scan_rows(list(map(self.row, range(len(matrix)))), width, numbers, label)
        floats = np.empty((len(matrix), len(numbers)))
        for place, k in enumerate(numbers):
            floats[:, place] = columns[k]
        for k in np.flatnonzero(~np.isfinite(floats).all(axis=1))[:1]:
            self._scan_rows([self.row(int(k))], width, numbers, label)
        if label is None:
            return floats, []
        distinct, places = np.unique(columns[label], return_inverse=True)
        texts = row_cells(distinct)
        return floats, [texts[k] for k in places.tolist()]


class LongText(Store):
    def __init__(self, file: BinaryIO, source: str, options: TableOptions) -> None:
        start = file.read(LONG_BYTES)
        self._encoding = options.encoding
        if b"\0" in start or b"\n" not in start:  # its lines cannot be found among its bytes
            lines = decode_lines(start + file.read(), source, options.encoding)
            file, self._encoding = io.BytesIO("\n".join(lines).encode()), None
        file.seek(0)
        self._file, head = file, b"".join(file.readlines(LONG_BYTES // 4)[: 10 * _HEAD_ROWS])
        self.table = parse_table(head, source, replace(options, encoding=self._encoding))
        header = self.table.header and self.table.header.line
        self._header = self._text(head.split(b"\n")[header - 1]).strip() if header else None
        self._offsets: Any = None
        self._lines: Any = None

    def _text(self, data: bytes) -> str:
        try:
            return data.decode(self._encoding or "utf-8-sig")
        except UnicodeDecodeError:
            return data.decode("cp1252", errors="replace")

    def _row(self, line: Line) -> Row:
        self.table.remarks.clear()
        return Row(line.number, split(without_remark(line, self.table), self.table.delimiter))

    def row(self, k: int) -> Row:
        self._file.seek(int(self._offsets[k]))
        return self._row(Line(int(self._lines[k]), self._text(self._file.readline()).rstrip()))

    def _chunks(self) -> Iterator[tuple[list[str], Any, Any]]:
        """The lines from the first row on, with their offsets and their numbers."""
        self._file.seek(0)
        number = self.table.rows[0].line
        offset = sum(len(self._file.readline()) for _ in range(number - 1))
        while lines := self._file.readlines(LONG_BYTES):
            ends = offset + np.cumsum([0, *map(len, lines)])
            texts = self._text(b"".join(lines)).split("\n")[: len(lines)]
            yield texts, ends[:-1], number + np.arange(len(lines))
            offset, number = ends[-1], number + len(lines)

    def _holds_row(self, text: str) -> bool:
        if text.lstrip(" \t+-")[:1].isdigit():
            return True
        is_header = text.strip() == self._header
        return holds_content(text) and not is_header and not is_comment(text, self.table.delimiter)

    def scan(self, width: int, numbers: dict[int, str], label: int | None) -> Scan:
        self._file.seek(0)
        most = 1 + sum(block.count(b"\n") for block in iter(lambda: self._file.read(LONG_BYTES), b""))
        floats, places, count = np.empty((most, len(numbers))), np.empty((2, most), np.int64), 0
        labels: list[str] = []
        distinct: dict[str, str] = {}
        for texts, offsets, lines in self._chunks():
            kept = [k for k, text in enumerate(texts) if self._holds_row(text)]
            texts, part = [texts[k] for k in kept], slice(count, count + len(kept))
            found = self._quickly(texts, width, list(numbers), label) if kept else None
            if found is None:
                rows = [self._row(Line(int(line), text.rstrip())) for line, text in zip(lines[kept], texts)]
                self.table.placed = self.table.delimiter != BLANKS
                found = self._scan_rows(rows, width, numbers, label)
            floats[part], places[:, part], count = found[0], (offsets[kept], lines[kept]), part.stop
            labels += [distinct.setdefault(text, text) for text in found[1]]
        self._offsets, self._lines = places
        return floats[:count], labels

    def _quickly(self, texts: list[str], width: int, numbers: list[int], label: int | None) -> Scan | None:
        """None unless each line has all its cells, and each number is a plain, finite one."""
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
