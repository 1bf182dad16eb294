"""Rows to cells under their headings, so that no cell slides into another column."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from mpsymint.readers.tables.cells import BLANKS, every_cell, looks_numeric, numeric_count, split
from mpsymint.readers.tables.headings import MEASURES, heading_of, is_known

_MOST_WORDS = 2000  # a wider line was not typed or lined up by hand
_MOST_ALIGNED_ROWS = 5000  # a longer file is a program's output, and is looked at only if a row does not fit
_Cells: TypeAlias = tuple[list[str], list[list[str]]]


class Word(NamedTuple):
    start: int
    end: int


def _words(line: str) -> list[Word]:
    return [Word(*match.span()) for match in re.finditer(r'"(?:[^"]|"")*"(?!\S)|\S+', line)]


def _heading_words(line: str) -> list[Word]:
    """A unit in brackets belongs to the heading before it, and "Mean Anomaly" is one heading."""
    pattern = r'"[^"]*"|[^\s(\[]+(?:\s*(?:\([^)]{0,99}\)|\[[^\]]{0,99}\])){1,9}(?!\S)|\S+'
    parts, found, first = [Word(*match.span()) for match in re.finditer(pattern, line)], [], 0
    while first < len(parts):
        last, start = first, parts[first].start
        for k in range(first + 1, min(len(parts), first + 6) if len(parts) < _MOST_WORDS else 0):
            apart = all(is_known(line[slice(*part)]) for part in parts[first : k + 1])
            if not apart and is_known(line[start : parts[k].end]):
                last = k
        found.append(Word(start, parts[last].end))
        first = last + 1
    return found


def _text_of(line: str, word: Word) -> str:
    text = line[word.start : word.end].strip()
    return text[1:-1].replace('""', '"') if len(text) > 1 and text[0] == text[-1] == '"' else text


def headings_in(text: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        return [_text_of(text, word) for word in _heading_words(text)]
    return split(text, delimiter)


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
    if width < _MOST_WORDS and (found := _by_alignment(top, texts, width)):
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


def _by_alignment(top: str | None, texts: Sequence[str], width: int) -> _Cells | None:
    lines = [text.expandtabs() for text in texts]
    if top:
        top = top.expandtabs()
        found = _aligned_cells(top, _heading_words(top), lines, lambda text: heading_of(text).key in MEASURES)
        return (found[0], found[1:]) if found else None
    for model in (line for line in lines if len(_words(line)) == width):
        found = _aligned_cells(model, _words(model), lines, looks_numeric)
        return ([], found[1:]) if found and len(found[0]) == width else None
    return None


def _by_single_blanks(top: str | None, texts: Sequence[str], width: int) -> _Cells | None:
    """As a CSV writer leaves them when its delimiter is a blank: an empty cell is a second blank."""
    headings = every_cell(top, BLANKS) if top else []
    if len(headings) != width and headings[1:] != headings_in(top or "", BLANKS):
        headings = headings_in(top or "", BLANKS)
    rows = [every_cell(text, BLANKS) for text in texts]
    return (headings, rows) if all(len(row) == (len(headings) or width) for row in rows) else None


def _aligned_cells(
    top: str, headings: Sequence[Word], lines: Sequence[str], holds_numbers: Callable[[str], bool]
) -> list[list[str]] | None:
    """The cells of `top` and of `lines`, if blanks run down between all the columns that `top` heads."""
    strips = _strips([*headings, *(word for line in lines for word in _words(line))])
    over = [[_text_of(top, w) for w in headings if strip.start <= w.start < strip.end] for strip in strips]
    if any(sum(map(holds_numbers, texts)) > 1 for texts in over):
        return None
    counts_rows = all(_text_of(line, strips[0]) == str(k) for k, line in enumerate(lines))
    earliest = 1 if counts_rows and not over[0] else 0
    flush_right = {word.end for word in headings} <= {strip.end for strip in strips}
    columns = strips[:earliest]
    for k, texts in enumerate(over):
        if any(map(holds_numbers, texts)):
            columns.append(strips[k])
        elif texts:
            column = _with_stray_words(strips, over, k, earliest)
            if flush_right and columns and columns[-1].end > column.start:
                columns[-1] = Word(columns[-1].start, column.start - 1)
            columns.append(column)
    if strips[0].end < columns[0].start:  # pandas heads its index with nothing
        columns.insert(0, Word(strips[0].start, columns[0].start - 1))
    if any(sum(c.start <= strip.start < c.end for c in columns) != 1 for strip in strips):
        return None
    rows = [[_text_of(line, column) for column in columns] for line in (top, *lines)]
    for heading, *cells in zip(*rows):
        for parts in map(str.split, cells):
            ends_in_number = len(parts) > 1 and looks_numeric(parts[-1])
            if ends_in_number and (holds_numbers(heading) or numeric_count(parts) > 1):
                return None
    return rows


def _with_stray_words(strips: list[Word], over: list[list[str]], k: int, earliest: int) -> Word:
    """A long text can stick out on either side of its heading, one blank at a time."""
    first = last = k
    while first > earliest and not over[first - 1] and strips[first - 1].end + 1 == strips[first].start:
        first -= 1
    while last + 1 < len(strips) and not over[last + 1] and strips[last].end + 1 == strips[last + 1].start:
        last += 1
    return Word(strips[first].start, strips[last].end)


def _strips(spans: list[Word]) -> list[Word]:
    """The ranges that some line has text in."""
    strips: list[Word] = []
    for span in sorted(spans):
        if strips and span.start <= strips[-1].end:
            strips[-1] = Word(strips[-1].start, max(span.end, strips[-1].end))
        else:
            strips.append(span)
    return strips
