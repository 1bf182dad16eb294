"""Text in columns that only blanks separate, where an empty cell shows by its place alone."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mpsymint.readers.tables.cells import looks_numeric


class Word(NamedTuple):
    start: int
    end: int


def words(line: str) -> list[Word]:
    return [Word(*match.span()) for match in re.finditer(r'"(?:[^"]|"")*"(?!\S)|\S+', line)]


def heading_words(line: str, is_known: Callable[[str], bool]) -> list[Word]:
    """A unit in brackets belongs to the heading before it, and "Mean Anomaly" is one heading."""
    pattern = r'"[^"]*"|[^\s(\[]+(?:\s*(?:\([^)]*\)|\[[^\]]*\]))+(?!\S)|\S+'
    rest, found = [Word(*match.span()) for match in re.finditer(pattern, line)], []
    while rest:
        count = 1
        for k in range(2, min(len(rest), 6) + 1):
            apart = all(is_known(line[start:end]) for start, end in rest[:k])
            if not apart and is_known(line[rest[0].start : rest[k - 1].end]):
                count = k
        found.append(Word(rest[0].start, rest[count - 1].end))
        rest = rest[count:]
    return found


def text_of(line: str, word: Word) -> str:
    text = line[word.start : word.end].strip()
    return text[1:-1].replace('""', '"') if len(text) > 1 and text[0] == text[-1] == '"' else text


def aligned_cells(
    top: str, headings: Sequence[Word], lines: Sequence[str], holds_numbers: Callable[[str], bool]
) -> list[list[str]] | None:
    """The cells of `top` and of `lines`, if blanks run down between all the columns that `top` heads."""
    columns = _columns(top, headings, lines, holds_numbers)
    if columns is None:
        return None
    rows = [[text_of(line, column) for column in columns] for line in (top, *lines)]
    for heading, *cells in zip(*rows):
        several = [parts for parts in map(str.split, cells) if len(parts) > 1]
        if several and holds_numbers(heading) and any(looks_numeric(parts[-1]) for parts in several):
            return None
        if any(sum(map(looks_numeric, parts)) > 1 and looks_numeric(parts[-1]) for parts in several):
            return None
    return rows


def _columns(
    top: str, headings: Sequence[Word], lines: Sequence[str], holds_numbers: Callable[[str], bool]
) -> list[Word] | None:
    strips = _strips([*headings, *(word for line in lines for word in words(line))])
    over = [[text_of(top, w) for w in headings if strip.start <= w.start < strip.end] for strip in strips]
    if any(sum(map(holds_numbers, texts)) > 1 for texts in over):
        return None
    counts_rows = all(text_of(line, strips[0]) == str(k) for k, line in enumerate(lines))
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
    each_has_one = all(sum(c.start <= strip.start < c.end for c in columns) == 1 for strip in strips)
    return columns if each_has_one else None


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
