"""Trajectories in blocks, in which each time stands above the rows of its bodies, as Brutus writes it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from statistics import multimode
from typing import NamedTuple

from mpsymint.readers.tables.cells import BLANKS, looks_numeric, numeric_count, split
from mpsymint.readers.tables.headings import column_name
from mpsymint.readers.tables.lines import TextLine, holds_content, is_comment, parts_of
from mpsymint.readers.tables.table import Table, TableOptions

_HEAD_LINES = 2000
_BETWEEN_WORDS = re.compile(r'(?:[\s=:#!%"]|\(\D{0,40}?\)|\[\D{0,40}?\])+')  # A unit in brackets is no word.


class Block(NamedTuple):
    """The rows of the bodies at one time, with the lines above them that hold that time."""

    above: list[TextLine]
    rows: list[TextLine]


def blocks_in(texts: Sequence[str], bodies: int) -> list[Block]:
    """Return the blocks of a file, or none if it is not in blocks. They may leave out the first body."""
    delimiter = parts_of(texts[:_HEAD_LINES]).delimiter
    lines = [TextLine(k, text) for k, text in enumerate(texts, 1) if holds_content(text)]
    counts = [
        0 if is_comment(text, delimiter) else numeric_count(split(text, delimiter)) for _, text in lines
    ]
    usual = max(multimode(count for count in counts if count >= 4), default=4)
    rows = {line for line, count in zip(lines, counts) if 3 * count > 2 * usual}
    others = {line: _numbers([line], delimiter) for line in lines if line not in rows}
    plain = {line for line in others if others[line] and not is_comment(line.text, delimiter)}
    timed = {line for line in others if any(label == "t" for label, _ in others[line])}
    for marks in (plain, timed):  # A comment counts only if it calls a number the time.
        runs = [list(run) for _, run in groupby(sorted(rows | marks), rows.__contains__)]
        if len(runs) >= 4 and runs[0][0] in marks and len(runs[1]) in (bodies, bodies - 1):
            runs[0] = runs[0][-len(runs[2]) :]  # Any earlier lines are titles.
            return list(map(Block, runs[::2], runs[1::2]))
    return []


def _numbers(lines: list[TextLine], delimiter: str) -> list[tuple[str, str]]:
    """Return each number in these lines, after the word that precedes it, or else after an empty text."""
    text = " ".join(line.text.replace(delimiter, " ") for line in lines)
    words = [word.strip(",;") for word in _BETWEEN_WORDS.split(f" {text}")]
    labels = ("" if looks_numeric(word) else column_name(word) or word for word in words)
    return [(label, word) for label, word in zip(labels, words[1:]) if looks_numeric(word)]


def _clock(table: Table, blocks: list[Block]) -> tuple[str, list[str], int]:
    """Return "t" or "step", its value in each block, and its place among the numbers above a block."""
    numbers = [_numbers(block.above, table.delimiter) for block in blocks]
    for block, own in zip(blocks, numbers):
        if (len(own), len(block.rows)) != (len(numbers[0]), len(blocks[0].rows)):
            cure = "give every body at every time, and remove a time that was cut short"
            raise table.error(block.above[0].number, f"this block is not laid out like the first: {cure}")
    labels, values = [label for label, _ in numbers[0]], [[n for _, n in each] for each in zip(*numbers)]
    for name in ("t", "step"):
        if labels.count(name) == 1:
            return name, values[labels.index(name)], labels.index(name)
    changing = [k for k, each in enumerate(values) if len(set(each)) > 1]
    as_brutus = changing[:1] == [0] and len(values) > 2 and set(values[1]) == {str(len(blocks[0].rows))}
    if (len(changing) != 1 and not as_brutus) or labels[changing[0]]:
        cure = 'write it as "t = 0.5", or put it in a column of each row'
        raise table.error(blocks[0].above[0].number, f"it is not clear which number is the time: {cure}")
    return "t", values[changing[0]], changing[0]


def with_clock_column(
    texts: Sequence[str], blocks: list[Block], source: str, options: TableOptions
) -> tuple[bytes, TableOptions, str]:
    """Return the file with each time moved into a first column, the options for reading that, and a note.

    Every row keeps its line number.
    """
    delimiter, lines = parts_of(texts[:_HEAD_LINES]).delimiter, dict(enumerate(texts, 1))
    name, values, place = _clock(Table(source, delimiter=delimiter), blocks)
    lines |= {line.number: "" for block in blocks for line in block.above}
    header = parts_of(list(lines.values())[:_HEAD_LINES]).header
    width = max(map(len, [name, *values])) if delimiter == BLANKS else 0  # Aligned columns must stay so.
    if header:  # It may be repeated in each block.
        lines = {k: "" if text == texts[header.number - 1] else text for k, text in lines.items()}
        lines[header.number] = f"{name:{width}}{delimiter}{header.text}"
    for block, value in zip(blocks, values):
        lines |= {k: f"{value:{width}}{delimiter}{text}" for k, text in block.rows}
    columns = options.column_names()
    options = replace(options, encoding=None, columns=None if columns is None else [name, *columns])
    count = len(_numbers(blocks[0].above, delimiter))
    which = f"number {place + 1} of the {count}" if count > 1 else "the number"
    note = f"Above each block of bodies, {which} is taken as the {'time' if name == 't' else 'step number'}"
    return "\n".join(lines.values()).encode(), options, f"{note}{', and the rest are ignored' * (count > 1)}."
