"""Splitting of a line into cells, and tests of what a cell holds."""

import csv
import re
from collections.abc import Sequence

from mpsymint.arithmetic.exact import is_decimal, split_numeral
from mpsymint.units.unit_text import SUPERSCRIPTS

_NOT_FINITE = re.compile(r"[+-]?(nan|inf(inity)?)|\*{3,}", re.I)
_EARLIER_MARK = re.compile(r"(?<=\d)[.,](?=\d*[.,])")
_TIMES_TEN = re.compile(
    r"(?<=[\d.])\s*[x×*·]\s*10\s*(?:(?:\^|\*\*)\s*[({]?([+−-]?\d+)[)}]?|([⁻⁺]?[⁰¹²³⁴-⁹]+))"
)
_PLACEHOLDER = re.compile(r"[-–—]*|\.{3}|…|nan|n/?a|<na>|null|none", re.I)
SPREADSHEET_ERROR = r"#(?:DIV/0!|N/A\b|NAME\?|NULL!|NUM!|REF!|VALUE!)"
"""A pattern for what a spreadsheet writes in place of a number. It starts with "#", but is no comment."""
BLANKS = " "
"""The delimiter of a table whose cells are separated by white space."""


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell is meant as a number, even one that is not finite or has thousands separators."""
    if len(cell) > 2000 or is_decimal(cell) or _NOT_FINITE.fullmatch(cell):
        return True
    figures, rest = split_numeral(with_plain_exponent(_EARLIER_MARK.sub("", cell).replace(",", ".")))
    return bool(figures) and not rest


def starts_numeric(cell: str) -> bool:
    """Tell whether a cell starts as a number does, whatever follows."""
    return re.match(r"[~+−-]?[.,]?\d", cell) is not None


def is_blank(cell: str) -> bool:
    """Tell whether a cell is empty, or holds a mark for no value such as "-" or "NaN"."""
    return _PLACEHOLDER.fullmatch(cell) is not None


def is_zero(cell: str) -> bool:
    """Tell whether a cell has no value or holds a zero, with or without a unit."""
    return is_blank(cell) or re.fullmatch(r"(?i)[+−-]?(0x)?[0.,]+([edqp][+−-]?\d+)?\D*", cell) is not None


def numeric_count(cells: Sequence[str]) -> int:
    """Return how many of the cells are meant as numbers."""
    return sum(map(looks_numeric, cells))


def with_plain_exponent(text: str) -> str:
    """Return the text with each "times ten to the power" rewritten in E notation.

    >>> with_plain_exponent("9.5×10^-4"), with_plain_exponent("2 x 10³⁰ kg")
    ('9.5e-4', '2e30 kg')
    """
    if "10" not in text:
        return text
    return _TIMES_TEN.sub(lambda match: "e" + (match[1] or match[2]).translate(SUPERSCRIPTS), text)


def split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, trimmed, and without the empty ones that spreadsheets add at the end."""
    cells = every_cell(" ".join(line.split()) if delimiter == BLANKS else line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def every_cell(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, the empty ones too. If the delimiter is a blank, every blank ends a cell."""
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != BLANKS))
        except csv.Error:  # The csv module refuses a cell of over 128 kB.
            cells = [cell.strip().strip('"') for cell in cells]
    return [cell.strip() for cell in cells]
