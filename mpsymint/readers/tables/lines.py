"""Sorting of every line of a table into its header, its rows, or the titles and comments around them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mpsymint.readers.tables.cells import (
    BLANKS,
    SPREADSHEET_ERROR,
    is_blank,
    numeric_count,
    split,
    starts_numeric,
)
from mpsymint.readers.tables.grid import headings_in
from mpsymint.readers.tables.headings import (
    body_column,
    column_name,
    heading_of,
    is_known,
    variable_columns,
    without_high_mark,
)
from mpsymint.units.unit_text import parse_unit

_COMMENT = re.compile(rf'\s*("\s*)?(?!{SPREADSHEET_ERROR})(#+|!|%|//|```)')
_COMMENT_SIGN = re.compile(r"(?i)^\s*(#+|!|%|//)\s*(columns\s*[:=])?")
_RULE = re.compile(r"[\s,;|+:]*([-=_*]{3,}[\s,;|+:]*)+")
_DELIMITERS = "\t;|,"
_SAMPLE = 20


class TextLine(NamedTuple):
    """A line of text with its number, counted from 1."""

    number: int
    text: str


@dataclass
class Parts:
    """A table's delimiter, and its lines sorted by kind."""

    delimiter: str
    header: TextLine | None
    """The line of headings. If it stood in a comment, the comment sign has been replaced by blanks."""
    rows: list[TextLine]
    titles: list[TextLine]
    """The lines of text above the header, or above the first full row of numbers if there is no header."""
    comments: list[TextLine]


def holds_content(text: str) -> bool:
    """Tell whether a line holds more than white space, delimiters, or a rule such as "-----"."""
    return bool(text.strip(' \t\r\x1a\xa0,;|"')) and not _RULE.fullmatch(text[:400])


def parts_of(texts: Sequence[str], variables: Sequence[str] = ()) -> Parts:
    """Find a table's delimiter, and sort its lines by kind.

    `variables` are names that the header may hold besides the usual ones.
    """
    lines = [TextLine(k, text) for k, text in enumerate(texts, 1) if holds_content(text)]
    plain = [line for line in lines if not line.text.lstrip().startswith("#")]
    delimiter = _delimiter([line.text for line in _sample(plain)], variables)
    comments = [line for line in lines if is_comment(line.text, delimiter)]
    commented = {line.number for line in comments}
    content = [line for line in lines if line.number not in commented]
    first = _first_full_row(content, delimiter, variables)
    if first is None:
        return Parts(delimiter, None, [], content, comments)
    above = [line for line in content[: content.index(first)] if not _is_mostly_numbers(line, delimiter)]
    scored = [(_header_score(line, delimiter, variables), line) for line in above]
    score, header = max(scored, default=(0, None))  # In a tie, the earlier lines are taken for titles.
    if not score:
        width = max(len(split(line.text, delimiter)) for line in _sample(content[content.index(first) :]))
        header = _commented_header([c for c in comments if c < first], delimiter, width, variables)
    start = header.number if header else first.number
    return Parts(
        delimiter,
        header,
        rows=[line for line in content if line.number >= start and line != header],
        titles=[line for line in content if line.number < start],
        comments=[line for line in comments if line.number != start],
    )


def _sample(items: list[TextLine]) -> list[TextLine]:
    """Return the first and the last few lines, which stand for the whole of a long table."""
    return items[:_SAMPLE] + items[_SAMPLE:][-_SAMPLE:]


def _delimiter(texts: list[str], variables: Sequence[str]) -> str:
    """Return the delimiter under which a line names the most columns, or else the most cells are numbers."""

    def numbers(delimiter: str) -> int:
        return sum(numeric_count(cells) for text in texts if len(cells := split(text, delimiter)) > 2)

    likeliest = max(_DELIMITERS, key=numbers)
    if 4 * numbers(likeliest) < 3 * numbers(BLANKS):  # the margin allows for names such as "Planet 9"
        likeliest = BLANKS
    # A system of one variable has only two columns, which `numbers` does not count.
    if len(variables) == 1 and texts:
        for delimiter in "\t;| ,":
            if len(cells := split(texts[-1], delimiter)) == numeric_count(cells) == 2:
                return delimiter

    def names(delimiter: str) -> int:
        if delimiter != likeliest and sum(delimiter in text for text in texts) < 2:
            return 0
        return max(
            (_named_column_count(split(text, delimiter), variables) for text in texts[:_SAMPLE]), default=0
        )

    best = max(_DELIMITERS, key=lambda delimiter: (names(delimiter), delimiter == likeliest))
    wordy = likeliest == BLANKS and not any(numeric_count(split(text, best)) for text in texts)
    return best if names(best) and not wordy else likeliest


def is_comment(text: str, delimiter: str) -> bool:
    """Tell whether a line is a comment, and not a row whose first cell starts with a comment sign.

    Such a row is known by its numbers, or by quotes around its name. A name that starts with "#" needs
    quotes.
    """
    if not _COMMENT.match(text):
        return False
    cells = split(text, delimiter)[1:]
    quoted_name = text.lstrip().startswith('"') and bool(cells) and starts_numeric(cells[0])
    return text.lstrip().startswith("#") or not (quoted_name or numeric_count(cells) >= 5)


def _is_mostly_numbers(line: TextLine, delimiter: str) -> bool:
    cells = headings_in(line.text, delimiter)
    return 2 * numeric_count(cells) >= len(cells)


def _first_full_row(content: list[TextLine], delimiter: str, variables: Sequence[str]) -> TextLine | None:
    """Return the first line that has nearly as many numbers as the table's rows usually have."""
    counts = sorted(numeric_count(split(line.text, delimiter)) for line in _sample(content))
    usual = max(1, counts[min(3 * len(counts) // 4 + 1, len(counts) - 1)]) if counts else 1
    for line in content:
        full = 3 * numeric_count(split(line.text, delimiter)) > 2 * usual
        if full and (_is_mostly_numbers(line, delimiter) or not _header_score(line, delimiter, variables)):
            return line
    # No line is full of plain numbers. The cells may have units or be faulty, but the lines are still rows.
    return content[-1] if len(content) > 1 else None


def _header_score(line: TextLine, delimiter: str, variables: Sequence[str]) -> int:
    """Return how many columns a line would name if it were the header."""
    return _named_column_count(headings_in(line.text, delimiter), variables)


def _unmarked(cells: list[str], variables: Sequence[str]) -> list[str]:
    """Return the cells with a name such as `q_hi` shortened to `q`, if that is one of the variables."""
    pairs = zip(cells, map(without_high_mark, cells))
    return [short if short in variables and cell not in variables else cell for cell, short in pairs]


def _named_column_count(cells: list[str], variables: Sequence[str]) -> int:
    """Return how many different columns these cells name, or zero if that is too few for a header."""
    cells = _unmarked(cells, variables)
    own = variable_columns(cells, variables) if variables else [None] * len(cells)
    known = {
        (name,) if name else heading_of(cell).key or column_name(cell) or body_column(cell)
        for cell, name in zip(cells, own)
    } - {None}
    if variables and set(own) >= set(variables):
        return len(known)
    filled = sum(map(bool, cells))
    return len(known) if len(known) >= min(3, max(2, filled)) else 0


def _commented_header(
    lines: list[TextLine], delimiter: str, width: int, variables: Sequence[str]
) -> TextLine | None:
    """Return the last comment that can be the header, since NumPy and gnuplot write it as a comment.

    It must fit the width of the rows or hold only headings, because a sentence may mention column names too.
    """
    for number, bare in map(uncommented, reversed(lines)):
        for separator in (delimiter, ",", BLANKS):
            cells = headings_in(bare, separator)
            names = _unmarked(cells, variables)
            known = sum(name in variables or is_known(name) or bool(body_column(name)) for name in names)
            fits = len(cells) == width or (known == len(cells) and separator == delimiter)
            if fits and _named_column_count(cells, variables) and 3 * known >= len(cells):
                quoted = delimiter.join(f'"{cell}"' for cell in cells)
                return TextLine(number, bare if separator == delimiter else quoted)
    return None


def uncommented(line: TextLine) -> TextLine:
    """Return a line with its comment sign replaced by blanks, so that its columns stay in place."""
    return TextLine(line.number, _COMMENT_SIGN.sub(lambda match: " " * len(match[0]), line.text))


def lists_units(cells: Sequence[str], commented: bool) -> bool:
    """Tell whether the cells under the header are a row of units or other labels, and not a row of data."""
    indexed = bool(cells) and cells[0] == "0"  # pandas gives this row an index too.
    if indexed and not any(map(starts_numeric, cells[1:])):
        return any(map(parse_unit, cells[1:]))
    words = [cell for cell in cells if not is_blank(cell)]
    units = sum(parse_unit(word) is not None for word in words)
    if commented:
        return units >= 2 and units >= len(words) - 1
    if any(starts_numeric(word) and not parse_unit(word) for word in words):
        return False
    return units == len(words) or len(words) > 2 or is_blank(cells[0])
