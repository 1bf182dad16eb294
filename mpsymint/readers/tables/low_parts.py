"""Find the columns of a trajectory that hold the low parts of its numbers.

A code that uses double-double arithmetic or compensated sums keeps each number as a pair. The high part is
the number rounded to a double, and the low part is the remainder. The reader takes the high parts as the
state, and offers the low parts separately.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import TypeVar, cast

import numpy as np
import numpy.typing as npt

from mpsymint.arithmetic.exact import parse_numeral
from mpsymint.errors import InputError
from mpsymint.readers.tables.headings import HIGH_PART, column_name
from mpsymint.systems.protocol import System

_Scalar = TypeVar("_Scalar", bound=np.generic)
_SKIPPED = "_"
_LARGEST_LOW_PART = 2.0**-50  # relative to the largest high part in the column
_LARGEST_NAMED_PART = 2.0**-20  # the same for a column named as a low part, which may be of a single
_ROWS_INSPECTED = 12
_MOST_OTHER_COLUMNS = 3  # before the state, such as the time and the body
_UNIT = re.compile(r"\s*[(\[][^)\]]*[)\]]\s*$")
_LOW = re.compile(r"(.+?)[\s_.]low?|low?[\s_.](.+)", re.I)
_LONGEST_HEADING = 200


def _marked_name(mark: re.Pattern[str], heading: str, system: System) -> str | None:
    """Return the heading without its mark of a high or a low part, or None if it has no such mark.

    A heading has no mark if it is one of the system's variables, or if a body is called "lo" or the like.
    """
    bare = _UNIT.sub("", heading[:_LONGEST_HEADING]).strip()
    if bare in system.columns or not (match := mark.fullmatch(bare)):
        return None
    name = match[1] or match[2]
    word = bare.replace(name, "", 1).strip(" _.") if match[1] else bare[: match.start(2)].strip(" _.")
    return None if word.casefold() in map(str.casefold, system.names) else name


def without_high_marks(headings: Sequence[str], rows: Sequence[Sequence[str]], system: System) -> list[str]:
    """Return the headings with a name such as `x_hi` shortened to `x`, if its column has low parts.

    An upper and a lower bound may have such names too, but they are left as they are.

    >>> from mpsymint import Pendulum
    >>> without_high_marks(["q_hi", "q_lo", "p_hi", "p_lo"], [["1", "1e-17", "0.6", "0.5"]], Pendulum())
    ['q', 'q_lo', 'p_hi', 'p_lo']
    """
    names, taken = [_marked_name(HIGH_PART, heading, system) for heading in headings], set(headings)
    short = [name if name and name not in taken else heading for name, heading in zip(names, headings)]
    pairs = _pairs_by_name(short, rows, system)
    return [short[k] if k in pairs else heading for k, heading in enumerate(headings)]


def low_columns(headings: Sequence[str], rows: Sequence[Sequence[str]], system: System) -> dict[int, int]:
    """Return a map from each column of high parts to the column of its low parts.

    The low parts are known by a name such as `x_lo`. Failing that, they are known by their size: every number
    of the state must have a partner of the size of its last bit.

    Args:
        headings: The names of the columns, without marks of high parts. It is empty if there is no header.
        rows: The cells of the table's first rows.
        system: The system whose trajectory the table holds.
    """
    if pairs := _pairs_by_name(headings, rows, system):
        return pairs
    if len(rows[0]) < 2 * len(system.columns) or any(len(row) != len(rows[0]) for row in rows):
        return {}
    sizes = np.array([list(map(_size, row)) for row in rows[-_ROWS_INSPECTED:]])
    return _pairs_by_size(headings, sizes, system)


def skipping(headings: Sequence[str], pairs: dict[int, int]) -> list[str]:
    """Return the headings with those of the low parts replaced by the name of a column that is skipped."""
    lows = set(pairs.values())
    return [_SKIPPED if k in lows else heading for k, heading in enumerate(headings)]


def with_gaps(headings: Sequence[str], pairs: dict[int, int]) -> list[str]:
    """Return the headings of a table without low parts, with a skipped column put in for each low part."""
    spread = list(headings)
    for column in sorted(pairs.values()):
        spread.insert(column, _SKIPPED)
    return spread


def pairs_as_rows(array: npt.NDArray[_Scalar], system: System) -> npt.NDArray[_Scalar] | None:
    """Return an array of high and low parts with one row for each time, or None for any other array.

    The shape may be (times, bodies, 6, 2), (2, times, bodies, 6), (times, bodies, 12) and the like.
    """
    if array.dtype.kind != "f" or array.ndim < 2 or not array.size:
        return None
    width = system.variable_count
    for each in (array, np.moveaxis(array, 0, -1)):
        if math.prod(each.shape[1:]) <= 2 * (width + _MOST_OTHER_COLUMNS):
            last_rows = cast("npt.NDArray[np.floating]", each[-_ROWS_INSPECTED:])
            if _pairs_by_size([], np.abs(last_rows.reshape(len(last_rows), -1)), system):
                return each.reshape(len(each), -1)
    return None


def _pairs_by_name(headings: Sequence[str], rows: Sequence[Sequence[str]], system: System) -> dict[int, int]:
    """Pair the first `x_lo` with the first `x`, the second with the second, and so on, if it is tiny."""
    unpaired: dict[str, list[int]] = {}
    for k, heading in enumerate(headings):
        unpaired.setdefault(_UNIT.sub("", heading[:_LONGEST_HEADING]).strip(), []).append(k)
    pairs = {}
    for k, heading in enumerate(headings):
        if (name := _marked_name(_LOW, heading, system)) and unpaired.get(name):
            pairs[unpaired[name].pop(0)] = k

    def largest(column: int) -> float:
        # A faulty cell must not break up its pair, or it would not be reported when it is read.
        sizes = (_size(row[column]) for row in rows[-_ROWS_INSPECTED:] if column < len(row))
        return max(filter(math.isfinite, sizes), default=0)

    return {high: low for high, low in pairs.items() if largest(low) <= _LARGEST_NAMED_PART * largest(high)}


def _pairs_by_size(
    headings: Sequence[str], sizes: npt.NDArray[np.floating], system: System
) -> dict[int, int]:
    """Return the first layout in which the low parts have the size of the high parts' rounding errors."""
    width = sizes.shape[1]
    variables = {k for k, name in enumerate(headings) if {name, column_name(name)} & set(system.columns)}
    # If the first column were a coordinate, a table of two bodies could be mistaken for one of pairs.
    has_clock = width % len(system.columns) > 0
    repeats_time = has_clock and (sizes[1:, 0] == sizes[:-1, 0]).any()
    is_by_body = repeats_time or any(column_name(heading) == "body" for heading in headings)
    for pairs in _layouts(width, bool(is_by_body), system):
        highs, lows = sizes[:, list(pairs)], sizes[:, list(pairs.values())]
        if variables.isdisjoint(pairs.values()) and _are_remainders(lows, highs):
            return pairs
    return {}


def _are_remainders(lows: npt.NDArray[np.floating], highs: npt.NDArray[np.floating]) -> bool:
    """Tell whether these sizes are those of what is left when numbers are rounded to the doubles `highs`.

    Other small numbers, such as errors of the energy, do not follow the last place of each high part.
    """
    if not (lows.max(axis=0) <= _LARGEST_LOW_PART * highs.max(axis=0)).all():
        return False
    in_last_place = np.count_nonzero((2.0**-62 * highs < lows) & (lows <= 2.0**-52 * highs))
    return bool(in_last_place > max(0.75 * np.count_nonzero(lows), np.count_nonzero(highs) / 4))


def _layouts(width: int, is_by_body: bool, system: System) -> Iterator[dict[int, int]]:
    """Yield the ways in which so many columns can hold pairs.

    The high and the low parts alternate in blocks: one number at a time, or one vector, one body or all.
    `is_by_body` says whether each body has a row of its own.
    """
    size, bodies = len(system.columns), len(system.names)
    counts = [size] if is_by_body or bodies < 2 else [size * bodies]
    if bodies > 2 and not is_by_body:
        counts.append(size * (bodies - 1))  # the first body may be left out
    for count in (count + with_time for count in counts for with_time in (1, 0)):
        for first in range(min(_MOST_OTHER_COLUMNS, width - 2 * count) + 1):
            for block in dict.fromkeys((1, 3, size, count)):
                if count % block == 0:
                    highs = (first + k + k // block * block for k in range(count))
                    yield {k: k + block for k in highs}


def _size(cell: str) -> float:
    """Return the absolute value of the number in a cell, or NaN if it holds none."""
    try:
        numeral = parse_numeral(cell.replace(",", "."))
        return math.nan if numeral is None else abs(float(numeral.value))
    except (InputError, OverflowError):
        return math.nan
