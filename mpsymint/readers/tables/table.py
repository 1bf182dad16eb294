"""The one reader of users' tables. Digits never pass through a float, and nothing is evaluated."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mpsymint.arithmetic.exact import Numeral, parse_numeral
from mpsymint.errors import InputError, shown, warn
from mpsymint.readers.decoding import decode_lines
from mpsymint.readers.tables.cells import BLANKS, find_delimiter, looks_numeric, numeric_count, split
from mpsymint.readers.tables.columns import body_column, column_name
from mpsymint.readers.tables.npy import MAGIC, array_cells, npy_cells

_COMMENT = re.compile(r'\s*"?\s*(#+|!|%|//|```)')
_THOUSANDS = re.compile(r"[+−-]?[1-9]\d{0,2},\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class TableOptions:
    """What a user can say about a file that does not say it itself."""

    columns: str | Sequence[str] | None = None
    encoding: str | None = None
    decimal: str | None = None


@dataclass
class Table:
    source: str
    header: Row | None = None
    rows: list[Row] = field(default_factory=list)
    notes: list[tuple[int, str]] = field(default_factory=list)
    """Comment and title lines."""
    decimal_comma: bool = False
    unit: str = "line"

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(f"{self.source}{f', {self.unit} {line}' if line else ''}: {message}")

    def number(self, line: int, text: str, what: str) -> Numeral:
        try:
            numeral = parse_numeral(text.replace(",", ".") if self.decimal_comma else text)
        except InputError as error:
            raise self.error(line, str(error)) from None
        if numeral is None:
            found = shown(text) if text else "empty"
            raise self.error(line, f"{what} is {found}: write a finite number, such as 1.5e-3")
        return numeral

    def setting(self, key: str) -> tuple[int, str] | None:
        """The line and value of `key = value` among the notes. The key G is found anywhere in a line."""
        lead = r"(?:^\W*[Gg]\s*[=:,;\t]|\bG\s*=)" if key == "G" else rf"(?i)^\W*{key}\s*[=:]"
        pattern = re.compile(lead + r'[\s",;]*(.*?)[\s",;|]*$')
        found = [(line, match[1]) for line, text in self.notes if (match := pattern.search(text))]
        if len({value for _, value in found}) > 1:
            raise self.error(found[-1][0], f"{key} was set otherwise on line {found[0][0]}: keep one of them")
        return found[0] if found else None


def parse_table(data: Any, source: str, options: TableOptions) -> Table:
    """From a file's bytes, or from a NumPy array."""
    table = Table(source)
    if isinstance(data, bytes) and not data.startswith(MAGIC):
        _read_lines(table, decode_lines(data, source, options.encoding))
    else:
        headings, cells = (npy_cells if isinstance(data, bytes) else array_cells)(data, source)
        table.unit, table.rows = "row", [Row(k, row) for k, row in enumerate(cells, 1)]
        table.header = Row(0, headings) if headings else None
    if not table.rows:
        raise table.error(
            None, "there are no rows of numbers: give a table with one line per body or per time"
        )
    if options.columns is not None:
        listed = options.columns
        table.header = Row(
            0, re.split(r"[\s,;]+", listed.strip()) if isinstance(listed, str) else list(listed)
        )
    table.decimal_comma = _has_decimal_commas(table, options.decimal)
    return table


def _read_lines(table: Table, lines: list[str]) -> None:
    numbered = [(number, text) for number, text in enumerate(lines, 1) if text.strip(' \t\xa0,;|"')]
    plain = [text for _, text in numbered if not text.lstrip().startswith("#")]
    delimiter = find_delimiter(plain[:20] + plain[20:][-20:])
    rows = [Row(number, split(text, delimiter)) for number, text in numbered]
    bare = {row.line for row in rows if _COMMENT.match(lines[row.line - 1]) and not _is_data(row, lines)}
    content = [row for row in rows if row.line not in bare and row.cells]
    counts = sorted(numeric_count(row.cells) for row in content[:20] + content[20:][-20:])
    usual = max(2, counts[3 * len(counts) // 4]) if counts else 2
    first = next((row for row in content if 3 * numeric_count(row.cells) > 2 * usual), None)
    if first is None:
        return
    above = [row for row in rows if row.line < first.line]
    table.header = _find_header(above, bare, len(first.cells), lines, delimiter)
    start = table.header.line if table.header else first.line - 1
    for row in rows:
        if row.line <= start or row.line in bare:
            table.notes.append((row.line, lines[row.line - 1]))
            if (
                row.line > start
                and len(row.cells) == len(first.cells)
                and numeric_count(row.cells) >= usual - 1
            ):
                warn(
                    f"{table.source}, line {row.line}: skipped as a comment; if it is a body, quote its name"
                )
        elif _has_open_quote(lines[row.line - 1], delimiter):
            raise table.error(row.line, "a quote is not closed: keep each row, and each name, on one line")
        elif row.line < first.line and not numeric_count(row.cells):
            continue  # units, or a rule, under the header
        elif row.cells and not (table.header and row.cells == table.header.cells):
            table.rows.append(row)


def _has_open_quote(line: str, delimiter: str) -> bool:
    return line.count('"') % 2 == 1 and f'{delimiter}"' in delimiter + line


def _is_data(row: Row, lines: list[str]) -> bool:
    """Whether what looks like a comment is a row whose name starts with such a sign, in quotes if it is #."""
    return not lines[row.line - 1].lstrip().startswith("#") and numeric_count(row.cells[1:]) >= 5


def _find_header(
    above: list[Row], comments: set[int], width: int, lines: list[str], delimiter: str
) -> Row | None:
    """The last line of column names above the numbers. NumPy and gnuplot put it in a comment."""

    def names_columns(cells: list[str]) -> bool:
        known = sum(bool(column_name(cell) or body_column(cell)) for cell in cells)
        return known >= min(3, max(2, width)) and 3 * known >= len(cells)

    def headings(text: str, separator: str) -> list[str]:
        return split(re.sub(r"\s+(?=[(\[])", "", text) if separator == BLANKS else text, separator)

    for row in reversed(above):
        if row.line not in comments and names_columns(cells := headings(lines[row.line - 1], delimiter)):
            return Row(row.line, cells)
    for row in reversed(above):
        text = re.sub(r"(?i)^\s*(#+|!|%|//)\s*(columns\s*[:=])?", "", lines[row.line - 1])
        for separator in (delimiter, ",", BLANKS):
            if len(cells := headings(text, separator)) == width and names_columns(cells):
                return Row(row.line, cells)
    return None


def _has_decimal_commas(table: Table, stated: str | None) -> bool:
    if stated not in (None, ".", ","):
        raise InputError(f'the decimal mark is "." or ",", not {shown(stated)}')
    headings = table.header.cells if table.header else []
    texts = {k for k, heading in enumerate(headings) if column_name(heading) == "body"}
    marked = [
        (row.line, cell)
        for row in table.rows
        for k, cell in enumerate(row.cells)
        if "," in cell and k not in texts and looks_numeric(cell)
    ]
    if not marked or stated == ".":
        return stated == ","
    for row in table.rows:
        for k, cell in enumerate(row.cells):
            if "." in cell and k not in texts and looks_numeric(cell):
                raise table.error(
                    row.line,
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
