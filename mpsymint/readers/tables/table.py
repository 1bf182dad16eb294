"""Parsing of a user's table into rows of cells. No digit passes through a float, and nothing is evaluated."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from mpsymint.arithmetic.exact import Numeral, parse_numeral
from mpsymint.errors import InputError, shown, warn
from mpsymint.readers.decoding import decode_lines
from mpsymint.readers.tables.cells import (
    BLANKS,
    SPREADSHEET_ERROR,
    is_blank,
    looks_numeric,
    numeric_count,
    split,
    starts_numeric,
    with_plain_exponent,
)
from mpsymint.readers.tables.grid import grid, headings_in
from mpsymint.readers.tables.headings import KEY_DIMENSIONS, heading_of
from mpsymint.readers.tables.lines import Parts, TextLine, lists_units, parts_of, uncommented
from mpsymint.readers.tables.npy import MAGIC, AnyArray, as_matrix, load_array, row_cells

_REMARK = re.compile(rf"\s+[#!]\s.*|\s+(?!{SPREADSHEET_ERROR})#.*")
_THOUSANDS = re.compile(r"[+−-]?[1-9]\d{0,2},\d{3}")


class TableRow(NamedTuple):
    """The cells of one row as text, with the number of its line."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return the cell in a column, or an empty text if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class TableOptions:
    """What the user can state about a table that does not state it itself."""

    columns: str | Sequence[str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    variables: Sequence[str] = ()
    """The variables of a system without bodies, whose names may head the columns."""

    def column_names(self) -> Sequence[str] | None:
        """Return the names in `columns`. In a text, commas, semicolons or blanks separate them."""
        if not isinstance(text := self.columns, str):
            return text
        return _plain_headings(re.sub("[,;]", " ", text), self.variables) or [
            name for part in re.split("[,;]", text) for name in headings_in(part, BLANKS)
        ]


class _PlacedError(InputError):
    """An error whose message already names the file and the line."""


@dataclass
class Table:
    """The cells of a table as text, with the notes around them. Its errors name the file and the line."""

    source: str
    header: TableRow | None = None
    rows: list[TableRow] = field(default_factory=list)
    units: TableRow | None = None
    """The row of units under the header, if there is one."""
    notes: list[TextLine] = field(default_factory=list)
    """The lines that are comments or titles."""
    remarks: list[TextLine] = field(default_factory=list)
    """The comments at the ends of rows."""
    placed: bool = True
    """Whether each cell is known to be in its own column.

    It is false if only blanks separate the cells and the columns do not line up. A short row is then refused.
    """
    decimal_comma: bool = False
    unit: str = "line"
    """The word that messages use for a place in the table: "line", "row" or "column"."""
    delimiter: str = BLANKS

    def error(self, line: int | None, message: str) -> InputError:
        """Return an error whose message starts with the file, and with the line if one is given."""
        return _PlacedError(f"{self.source}{f', {self.unit} {line}' if line else ''}: {message}")

    @contextmanager
    def at(self, line: int | None) -> Iterator[None]:
        """Add the file and this line to any InputError that is raised in the block and has no place yet."""
        try:
            yield
        except InputError as error:
            raise error if isinstance(error, _PlacedError) else self.error(line, str(error)) from None

    def number(self, line: int, text: str, what: str) -> Numeral:
        """Return the number in a cell exactly, with its printed digits. `what` names it in a message."""
        with self.at(line):
            numeral = parse_numeral(
                with_plain_exponent(text.replace(",", ".") if self.decimal_comma else text)
            )
            if numeral is None:
                raise InputError(f"{what} is {shown(text) if text else 'empty'}: write a number like 1.5e-3")
        return numeral

    def warn(self, line: int | None, message: str) -> None:
        """Warn the user, naming the file, and the line if one is given."""
        warn(str(self.error(line, message)))

    def check_width(self, row: TableRow, width: int) -> None:
        """Refuse a row with too many cells, or with too few if it is unclear which ones are missing."""
        count = f"{len(row.cells)} cells, where the header has {width}"
        if len(row.cells) > width and not row.cells[width].startswith("#"):
            cure = "name each column, quote names with blanks or commas, and put ; between decimal commas"
            raise self.error(row.line, f"{count}: {cure}")
        if len(row.cells) < width and not self.placed:
            cure = "fill them in, line the columns up, or separate them with commas"
            raise self.error(row.line, f"{count}, and blanks do not show which are missing: {cure}")


def parse_table(
    data: "bytes | AnyArray", source: str, options: TableOptions, *, of_bodies: bool = False
) -> Table:
    """Return the table in a file's bytes or in a NumPy array. `source` names it in messages.

    `of_bodies` says that it is a table of bodies, whose first row may hold only a name and a mass.
    """
    table, listed = Table(source), options.column_names()
    if isinstance(data, bytes) and not data.startswith(MAGIC):
        parts = parts_of(decode_lines(data, source, options.encoding), options.variables)
        if of_bodies and not parts.header:
            _reclaim_short_rows(parts)
        if parts.rows:
            _fill(table, parts, None if listed is None else len(listed), options.variables)
    else:
        headings, matrix = as_matrix(load_array(data, source) if isinstance(data, bytes) else data, source)
        table.unit, table.rows = "row", [TableRow(k, row_cells(row)) for k, row in enumerate(matrix, 1)]
        table.header = TableRow(0, headings) if headings else None
    if not table.rows:
        raise table.error(None, "there are no rows of numbers: give one line per body or per time")
    if listed is not None:
        table.header = TableRow(0, _with_own_units(list(listed), table.header))
    table.decimal_comma = _has_decimal_commas(table, options.decimal)
    return table


def _plain_headings(text: str, variables: Sequence[str]) -> list[str]:
    """Return the words of a line if they name all the variables, so that "v x" is not read as vx."""
    words = text.split()
    return words if variables and set(variables) <= set(words) and not re.search(r"[(\[]", text) else []


def _with_own_units(listed: list[str], own: TableRow | None) -> list[str]:
    """Return the user's column names with the units from the file's own header, which renaming must keep."""
    if own is None or len(own.cells) != len(listed):
        return listed
    renamed = []
    for name, heading in zip(listed, own.cells):
        unit, new = heading_of(heading).unit, heading_of(name)
        renamed.append(f"{name} ({unit})" if unit and new.key in KEY_DIMENSIONS and not new.unit else name)
    return renamed


def _reclaim_short_rows(parts: Parts) -> None:
    """Move lines such as "Sun 1" from the titles to the rows, in a table of bodies that has no header."""
    for k, title in enumerate(parts.titles):
        cells = [cell for cell in split(title.text, parts.delimiter) if not is_blank(cell)]
        if parts.delimiter == BLANKS:
            words = sum(not starts_numeric(cell) for cell in cells)
            may_be_body = any(map(starts_numeric, cells[:4])) and words <= 3
        else:
            may_be_body = any(map(starts_numeric, cells[1:])) or numeric_count(cells) > 0
        if may_be_body and not re.match(r"\W*[Gg]\b|.*[=:]", title.text):
            parts.titles, parts.rows = parts.titles[:k], parts.titles[k:] + parts.rows
            return


def _fill(table: Table, parts: Parts, width: int | None, variables: Sequence[str]) -> None:
    """Split the sorted lines into cells, and store the header, units, rows and notes in `table`."""
    header, delimiter = parts.header, parts.delimiter
    repeated = split(header.text, delimiter) if header else None
    lines = [line for line in parts.rows if not repeated or split(line.text, delimiter) != repeated]
    table.delimiter, table.notes = delimiter, sorted(parts.titles + parts.comments)
    if not lines:
        return
    if under := header and _units_line(parts, header, lines[0]):
        lines = [under, *(line for line in lines if line.number != under.number)]
        table.notes = [note for note in table.notes if note.number != under.number]
    for line in lines:
        if line.text.count('"') % 2 == 1 and f'{delimiter}"' in delimiter + line.text:
            raise table.error(line.number, "a quote is not closed: keep each row, and each name, on one line")
    texts = [without_remark(line, table) for line in lines]
    if header and delimiter == BLANKS and (headings := _plain_headings(header.text, variables)):
        _, rows, table.placed = grid(None, texts, delimiter, len(headings))
    else:
        headings, rows, table.placed = grid(header and header.text, texts, delimiter, width)
    table.header = TableRow(header.number, headings) if header else None
    table.rows = [TableRow(line.number, cells) for line, cells in zip(lines, rows)]
    table.units = table.rows.pop(0) if under else None
    if table.rows:
        _warn_of_commented_rows(table, parts)


def _units_line(parts: Parts, header: TextLine, first: TextLine) -> TextLine | None:
    """Return the line of units, which is a comment under the header or else the first row, or None."""
    between = (uncommented(line) for line in parts.comments if header.number < line.number < first.number)
    for line in between:
        if lists_units(split(line.text, parts.delimiter), commented=True):
            return line
    return first if lists_units(split(first.text, parts.delimiter), commented=False) else None


def without_remark(line: TextLine, table: Table) -> str:
    """Return a row's text without the comment at its end, and add that comment to `table.remarks`.

    A "#" or "!" starts a comment only if it follows a number and no further number follows as a cell.
    """
    match = _REMARK.search(line.text) if "#" in line.text or "!" in line.text else None
    if match is None:
        return line.text
    before, delimiter = line.text[: match.start()], table.delimiter
    cells = split(before, delimiter)
    if before.count('"') % 2 or not cells or not looks_numeric(cells[-1]):
        return line.text
    later = split(match[0], delimiter)[1:]
    if numeric_count(later) if delimiter != BLANKS else not re.match(r"\s+[#!]\D", match[0]):
        return line.text
    table.remarks.append(TextLine(line.number, match[0].strip()))
    return before


def _warn_of_commented_rows(table: Table, parts: Parts) -> None:
    """Warn of each comment that looks like a row, since a body's name may start with a comment sign."""
    fullest = max((row.cells for row in table.rows[:20]), key=numeric_count)
    for line in table.notes:
        cells = split(uncommented(line).text, parts.delimiter)
        alike = len(cells) == len(fullest) and numeric_count(cells) >= max(2, numeric_count(fullest) - 1)
        if alike and line in parts.comments:
            table.warn(line.number, "skipped as a comment; if it is a body, quote its name")


def _has_decimal_commas(table: Table, stated: str | None) -> bool:
    """Tell whether the numbers use a decimal comma, and refuse a table in which that is ambiguous."""
    if stated not in (None, ".", ","):
        raise InputError(f'the decimal mark is "." or ",", not {shown(stated)}')
    headings = table.header.cells if table.header else []
    texts = {k for k, heading in enumerate(headings) if heading_of(heading).key in ("body", "primary")}

    def numbers_with(mark: str) -> list[tuple[int, str]]:
        cells = ((line, cell) for line, row in table.rows for k, cell in enumerate(row) if k not in texts)
        return [(line, cell) for line, cell in cells if mark in cell and looks_numeric(cell)]

    if stated == "." or not (marked := numbers_with(",")):
        return stated == ","
    for line, cell in numbers_with("."):
        raise table.error(
            line,
            f"{shown(cell)} has a point, and {shown(marked[0][1])} on line {marked[0][0]} a comma: "
            "use one decimal mark, and no thousands separators",
        )
    if stated is None and all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
        raise table.error(
            marked[0][0],
            f"the comma in {shown(marked[0][1])} may mark decimals or thousands: "
            "give --decimal , or remove it",
        )
    return True
