"""Lines to cells."""

import csv
import re
from collections.abc import Sequence

_NUMBER_LIKE = re.compile(
    r"[+−-]?(\d[\d.,]*|[.,]\d+)([edq]?[+−-]?\d+)?(/[\d.]+)?|[+-]?0x[\da-f.]+(p[+-]?\d+)?|[+-]?(nan|inf(inity)?)|\*{3,}",
    re.I,
)
BLANKS = " "


def looks_numeric(cell: str) -> bool:
    return len(cell) > 2000 or _NUMBER_LIKE.fullmatch(cell) is not None


def numeric_count(cells: Sequence[str]) -> int:
    return sum(map(looks_numeric, cells))


def split(line: str, delimiter: str) -> list[str]:
    """Trimmed cells, without the empty ones that spreadsheets add at the end."""
    if delimiter == BLANKS:
        line = " ".join(line.split())
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a cell of over 128 kB
            cells = [cell.strip().strip('"') for cell in cells]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that makes the most numbers of these lines."""

    def score(delimiter: str) -> int:
        rows = [split(line, delimiter) for line in lines]
        return sum(numeric_count(cells) for cells in rows if len(cells) > 2)

    best = max("\t;|,", key=score)
    if 4 * score(best) < 3 * score(BLANKS):  # the margin allows for names such as "Planet 9"
        return BLANKS
    if best == "\t":  # tabs that only pad, alone or among spaces
        rows = [line for line in lines if numeric_count(split(line, BLANKS)) > 2]
        cells = [cell for line in rows for cell in split(line, "\t")[1:]]
        padded = any(not cell or numeric_count(cell.split()) > 1 for cell in cells)
        if padded and len({len(split(line, BLANKS)) for line in rows}) == 1:
            return BLANKS
    return best
