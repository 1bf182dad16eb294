"""Rows to cells under their headings, so that no cell slides into another column."""

import re
from collections.abc import Sequence

from mpsymint.readers.tables.aligned import aligned_cells, heading_words, words
from mpsymint.readers.tables.cells import BLANKS, every_cell, looks_numeric, numeric_count, split
from mpsymint.readers.tables.headings import MEASURES, heading_of
from mpsymint.readers.tables.lines import headings_in, is_known

_MOST_ALIGNED_ROWS = 5000  # a longer file is a program's output, and is looked at only if a row does not fit


def grid(
    top: str | None, texts: Sequence[str], delimiter: str, width: int | None
) -> tuple[list[str], list[list[str]], bool]:
    """The headings, the rows, and whether a short row is known to lack its last cells and no others.

    `top` is the header's line, and `width` the number of columns where the user has named them.
    """
    if delimiter == "\t" and _tabs_only_pad(top, texts, width):
        delimiter = BLANKS
    headings = headings_in(top, delimiter) if top else []
    rows = [split(text, delimiter) for text in texts]
    if delimiter != BLANKS:
        return headings, rows, True
    width = len(headings) or width or max(map(len, rows))
    fitting = all(len(row) == width for row in rows)
    if fitting and (not top or len(rows) > _MOST_ALIGNED_ROWS):
        return headings, rows, True
    if found := _by_alignment(top, texts, width):
        return *found, True
    if not fitting and (found := _by_single_blanks(top, texts, width)):
        return *found, True
    for k, text in enumerate(texts):  # a name with a blank in it, among wider gaps
        if len(rows[k]) > width and len(cells := re.split(r"\s{2,}|\t", text.strip())) == width:
            rows[k] = cells
    return headings, rows, False


def _tabs_only_pad(top: str | None, texts: Sequence[str], width: int | None) -> bool:
    """Two tabs in a row are an empty cell in a spreadsheet's file, and a wide gap in one that was typed."""
    rows = [split(text, "\t") for text in texts]
    headings = split(top, "\t") if top else []
    width = len(headings) or width
    if any(len(parts := cell.split()) == numeric_count(parts) > 1 for row in rows for cell in row):
        return True
    if not all(headings[1:]):
        return True
    if all(all(row[1:]) for row in rows):
        return False
    if width is None:
        return len({len(split(text, BLANKS)) for text in texts}) == 1
    return any(len(row) > width for row in rows)


def _holds_numbers(heading: str) -> bool:
    return heading_of(heading).key in MEASURES


def _by_alignment(
    top: str | None, texts: Sequence[str], width: int
) -> tuple[list[str], list[list[str]]] | None:
    lines = [text.expandtabs() for text in texts]
    if top:
        top = top.expandtabs()
        found = aligned_cells(top, heading_words(top, is_known), lines, _holds_numbers)
        return (found[0], found[1:]) if found else None
    for model in (line for line in lines if len(words(line)) == width):
        found = aligned_cells(model, words(model), lines, looks_numeric)
        return ([], found[1:]) if found and len(found[0]) == width else None
    return None


def _by_single_blanks(
    top: str | None, texts: Sequence[str], width: int
) -> tuple[list[str], list[list[str]]] | None:
    """As a CSV writer leaves them when its delimiter is a blank: an empty cell is a second blank."""
    headings = every_cell(top, BLANKS) if top else []
    if len(headings) != width and headings[1:] != headings_in(top or "", BLANKS):
        headings = headings_in(top or "", BLANKS)
    rows = [every_cell(text, BLANKS) for text in texts]
    return (headings, rows) if all(len(row) == (len(headings) or width) for row in rows) else None
