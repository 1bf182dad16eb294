"""Placing of each cell under its heading, so that none slides into another column when one is left empty."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from mpsymint.readers.tables.cells import BLANKS, every_cell, looks_numeric, numeric_count, split
from mpsymint.readers.tables.headings import KEY_DIMENSIONS, heading_of, is_known

_MOST_WORDS = 2000  # A wider line was not typed or lined up by hand.
# A longer file is a program's output, so its alignment is examined only if some row has the wrong width.
_MOST_ALIGNED_ROWS = 5000
_Cells: TypeAlias = tuple[list[str], list[list[str]]]


class Span(NamedTuple):
    """A range of character positions in a line."""

    start: int
    end: int


def _words(line: str) -> list[Span]:
    """Return the position of each word in a line. Text in quotes is one word."""
    return [Span(*match.span()) for match in re.finditer(r'"(?:[^"]|"")*"(?!\S)|\S+', line)]


def _heading_words(line: str) -> list[Span]:
    """Return the position of each heading in a header that has only blanks between its headings.

    A unit in brackets belongs to the heading before it, and a known name such as "Mean Anomaly" is one
    heading.
    """
    pattern = r'"[^"]*"|[^\s(\[]+(?:\s*(?:\([^)]{0,99}\)|\[[^\]]{0,99}\])){1,9}(?!\S)|\S+'
    parts, found, first = [Span(*match.span()) for match in re.finditer(pattern, line)], [], 0
    while first < len(parts):
        last, start = first, parts[first].start
        for k in range(first + 1, min(len(parts), first + 6) if len(parts) < _MOST_WORDS else 0):
            apart = all(is_known(line[slice(*part)]) for part in parts[first : k + 1])
            if not apart and is_known(line[start : parts[k].end]):
                last = k
        found.append(Span(start, parts[last].end))
        first = last + 1
    return found


def _text_of(line: str, word: Span) -> str:
    text = line[word.start : word.end].strip()
    return text[1:-1].replace('""', '"') if len(text) > 1 and text[0] == text[-1] == '"' else text


def headings_in(text: str, delimiter: str) -> list[str]:
    """Return the headings in a header line."""
    if delimiter == BLANKS:
        return [_text_of(text, word) for word in _heading_words(text)]
    return split(text, delimiter)


def grid(
    header: str | None, texts: Sequence[str], delimiter: str, width: int | None
) -> tuple[list[str], list[list[str]], bool]:
    """Return the headings, the cells of each row, and whether every cell is known to be in its own column.

    The last is false if only blanks separate the cells and the columns do not line up. A short row could then
    lack any of its cells. `width` is the number of columns, if the user has named them.
    """
    if delimiter == "\t" and _tabs_only_pad(header, texts, width):
        delimiter = BLANKS
    headings = headings_in(header, delimiter) if header else []
    rows = [split(text, delimiter) for text in texts]
    if delimiter != BLANKS:
        return headings, rows, True
    width = len(headings) or width or max(map(len, rows))
    fitting = all(len(row) == width for row in rows)
    if fitting and (not header or len(rows) > _MOST_ALIGNED_ROWS):
        return headings, rows, True
    if width < _MOST_WORDS and (found := _by_alignment(header, texts, width)):
        return *found, True
    if not fitting and (found := _by_single_blanks(header, texts, width)):
        return *found, True
    for k, text in enumerate(texts):  # A name may hold a blank, if the gaps between cells are wider.
        if len(rows[k]) > width and len(cells := re.split(r"\s{2,}|\t", text.strip())) == width:
            rows[k] = cells
    return headings, rows, False


def _tabs_only_pad(header: str | None, texts: Sequence[str], width: int | None) -> bool:
    """Tell whether the tabs in a table are only white space, and not delimiters.

    Two tabs in a row mean an empty cell in a spreadsheet's file, but only a wide gap in a file that was
    typed.
    """
    rows = [split(text, "\t") for text in texts]
    headings = split(header, "\t") if header else []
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


def _by_alignment(header: str | None, texts: Sequence[str], width: int) -> _Cells | None:
    """Return the headings and rows of a table whose columns line up, or None if they do not.

    Without a header, the first row that has all its cells shows where the columns are.
    """
    lines = [text.expandtabs() for text in texts]
    if header:
        header = header.expandtabs()
        found = _aligned_cells(
            header, _heading_words(header), lines, lambda text: heading_of(text).key in KEY_DIMENSIONS
        )
        return (found[0], found[1:]) if found else None
    for model in (line for line in lines if len(_words(line)) == width):
        found = _aligned_cells(model, _words(model), lines, looks_numeric)
        return ([], found[1:]) if found and len(found[0]) == width else None
    return None


def _by_single_blanks(header: str | None, texts: Sequence[str], width: int) -> _Cells | None:
    """Return the headings and rows if each single blank is a delimiter, or None if the rows do not fit that.

    This is how a CSV writer uses a blank as its delimiter, so two blanks in a row enclose an empty cell.
    """
    headings = every_cell(header, BLANKS) if header else []
    if len(headings) != width and headings[1:] != headings_in(header or "", BLANKS):
        headings = headings_in(header or "", BLANKS)
    rows = [every_cell(text, BLANKS) for text in texts]
    return (headings, rows) if all(len(row) == (len(headings) or width) for row in rows) else None


def _aligned_cells(
    header: str, headings: Sequence[Span], lines: Sequence[str], holds_numbers: Callable[[str], bool]
) -> list[list[str]] | None:
    """Return the cells of the header and of each line, or None unless blanks run down between all columns.

    `holds_numbers` tells from a heading whether its column holds numbers. Only other columns may have blanks
    inside a cell.
    """
    strips = _strips([*headings, *(word for line in lines for word in _words(line))])
    over = [[_text_of(header, w) for w in headings if strip.start <= w.start < strip.end] for strip in strips]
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
                columns[-1] = Span(columns[-1].start, column.start - 1)
            columns.append(column)
    if strips[0].end < columns[0].start:  # pandas writes no heading above its index.
        columns.insert(0, Span(strips[0].start, columns[0].start - 1))
    if any(sum(c.start <= strip.start < c.end for c in columns) != 1 for strip in strips):
        return None
    rows = [[_text_of(line, column) for column in columns] for line in (header, *lines)]
    for heading, *cells in zip(*rows):
        for parts in map(str.split, cells):
            ends_in_number = len(parts) > 1 and looks_numeric(parts[-1])
            if ends_in_number and (holds_numbers(heading) or numeric_count(parts) > 1):
                return None
    return rows


def _with_stray_words(strips: list[Span], over: list[list[str]], k: int, earliest: int) -> Span:
    """Return the span of the text column at strip `k`, widened by the words that stick out beside it.

    Such words lie in strips that have no heading, and are separated from the column by a single blank.
    """
    first = last = k
    while first > earliest and not over[first - 1] and strips[first - 1].end + 1 == strips[first].start:
        first -= 1
    while last + 1 < len(strips) and not over[last + 1] and strips[last].end + 1 == strips[last + 1].start:
        last += 1
    return Span(strips[first].start, strips[last].end)


def _strips(spans: list[Span]) -> list[Span]:
    """Return the strips of a table, which are the unbroken ranges of positions where some line has text."""
    strips: list[Span] = []
    for span in sorted(spans):
        if strips and span.start <= strips[-1].end:
            strips[-1] = Span(strips[-1].start, max(span.end, strips[-1].end))
        else:
            strips.append(span)
    return strips
