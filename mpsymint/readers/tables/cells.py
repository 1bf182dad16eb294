"""Lines to cells, and what a cell looks like."""

import csv
import re
from collections.abc import Sequence

from mpsymint.arithmetic.exact import is_decimal, split_numeral
from mpsymint.systems.nbody.unit_text import SUPERSCRIPTS

_NOT_FINITE = re.compile(r"[+-]?(nan|inf(inity)?)|\*{3,}", re.I)
_EARLIER_MARK = re.compile(r"(?<=\d)[.,](?=\d*[.,])")
_TIMES_TEN = re.compile(
    r"(?<=[\d.])\s*[x×*·]\s*10\s*(?:(?:\^|\*\*)\s*[({]?([+−-]?\d+)[)}]?|([⁻⁺]?[⁰¹²³⁴-⁹]+))"
)
_PLACEHOLDER = re.compile(r"[-–—]*|\.{3}|…|nan|n/?a|<na>|null|none", re.I)
BLANKS = " "


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell is meant as a number, even one that is not finite or has thousands separators."""
    if len(cell) > 2000 or is_decimal(cell) or _NOT_FINITE.fullmatch(cell):
        return True
    figures, rest = split_numeral(with_plain_exponent(_EARLIER_MARK.sub("", cell).replace(",", ".")))
    return bool(figures) and not rest


def starts_numeric(cell: str) -> bool:
    return re.match(r"[~+−-]?[.,]?\d", cell) is not None


def is_blank(cell: str) -> bool:
    """Empty, or a mark that stands for no value."""
    return _PLACEHOLDER.fullmatch(cell) is not None


def is_zero(cell: str) -> bool:
    return is_blank(cell) or re.fullmatch(r"(?i)[+−-]?(0x)?[0.,]+([edqp][+−-]?\d+)?\D*", cell) is not None


def numeric_count(cells: Sequence[str]) -> int:
    return sum(map(looks_numeric, cells))


def with_plain_exponent(text: str) -> str:
    """
    >>> with_plain_exponent("9.5×10^-4"), with_plain_exponent("2 x 10³⁰ kg")
    ('9.5e-4', '2e30 kg')
    """
    if "10" not in text:
        return text
    return _TIMES_TEN.sub(lambda match: "e" + (match[1] or match[2]).translate(SUPERSCRIPTS), text)


def split(line: str, delimiter: str) -> list[str]:
    """Trimmed cells, without the empty ones that spreadsheets add at the end."""
    cells = every_cell(" ".join(line.split()) if delimiter == BLANKS else line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def every_cell(line: str, delimiter: str) -> list[str]:
    """Each delimiter ends a cell, a blank too."""
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != BLANKS))
        except csv.Error:  # a cell of over 128 kB
            cells = [cell.strip().strip('"') for cell in cells]
    return [cell.strip() for cell in cells]
