"""Infer from another code's numbers which arithmetic it used, and how it rounded them for printing."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import choose_bits, round_trip_digits, rounded_to
from mpsymint.arithmetic.exact import Exact, Numeral, binary_exponent, decimal_exponent
from mpsymint.errors import InputError, shown
from mpsymint.limits import MAX_BITS
from mpsymint.readers.observed import Observed, Snapshot
from mpsymint.validation.rows.spacing import evenly_spaced

FORMATS = {"single": 24, "double": 53, "extended": 64, "double-double": 104, "quad": 113}
_ALIASES = {"float32": "single", "float": "single", "float64": "double", "longdouble": "extended"}
_ALIASES |= {"doubledouble": "double-double", "dd": "double-double", "quadruple": "quad"}
_CONVINCING_BITS = 20
_ENOUGH_ROWS = 60
_ROWS_SAMPLED = 120
_VOTES = 3
_WIDEST_PART = 64  # bits


class Arithmetic(NamedTuple):
    """A floating-point format, such as double with its 53 bits."""

    name: str
    bits: int
    known: bool
    """Whether it was stated or the numbers show it. If not, it is only the coarsest that they allow."""


def sample_of(observed: Observed) -> list[Snapshot]:
    """Return evenly spaced rows. The first is left out if possible, since it only echoes the code's input."""
    later = [1 + k for k in evenly_spaced(len(observed.floats) - 1, _ROWS_SAMPLED)]
    return list(map(observed.snapshot, later or [0]))


def significant_bits(value: Exact, bits: int) -> int:
    """Return how many bits the value needs once it is rounded to `bits`. For example, 0.75 needs two."""
    return int(gmpy2.remove(rounded_to(value, bits).numerator, 2)[0].bit_length()) if value else 0


def stated_arithmetic(arithmetic: str | int) -> Arithmetic:
    """Return the format that the user gave by its name or by its number of bits."""
    key = re.sub(r"[\s_-]|bits?$", "", str(arithmetic).lower())
    if (name := _ALIASES.get(key, key)) in FORMATS:
        return Arithmetic(name, FORMATS[name], True)
    if not re.fullmatch(r"\d{1,9}", key, re.A):
        raise InputError(
            f"unknown arithmetic {shown(arithmetic)}: use {', '.join(FORMATS)}, or a number of bits"
        )
    return Arithmetic(f"{int(key)}-bit", choose_bits(None, int(key)), True)


def inferred_arithmetic(rows: Sequence[Sequence[Numeral]]) -> Arithmetic:
    """Return the coarsest format from which the rows could have been printed.

    The errors of the rows play no part in this. Groups of rows vote, so that one corrupted row does not
    decide.
    """
    rows = rows[:: 1 + len(rows) // _ENOUGH_ROWS]
    groups = [rows[k::_VOTES] for k in range(_VOTES)] if len(rows) >= _VOTES else [rows]
    votes = sorted((_coarsest([n for row in group for n in row]) for group in groups), key=lambda a: a.bits)
    winner = votes[len(votes) // 2]
    return winner._replace(known=any(vote.known for vote in votes if vote.bits == winner.bits))


def _coarsest(numerals: Sequence[Numeral]) -> Arithmetic:
    """Return the coarsest format that has a number within the printed rounding of each of these."""
    numbers = [(n.value, _last_unit(n)) for n in numerals if n.value]

    def fits(bits: int, paired: bool = False) -> bool:
        nearest = (_double_double(x) if paired else rounded_to(x, bits) for x, _ in numbers)
        return all(2 * abs(near - x) <= unit for near, (x, unit) in zip(nearest, numbers))

    for name, bits in FORMATS.items():
        if fits(bits, name == "double-double"):
            evidence = (binary_exponent(x / unit) - bits if unit else _CONVINCING_BITS for x, unit in numbers)
            return Arithmetic(name, bits, sum(each for each in evidence if each > 0) >= _CONVINCING_BITS)
    low = FORMATS["quad"]
    high = max(binary_exponent(x / unit) if unit else _size(x) for x, unit in numbers) + 3
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return Arithmetic(f"{high}-bit", high, False)


def _size(x: Exact) -> int:
    return min(x.numerator.bit_length(), MAX_BITS)


def _double_double(x: Exact) -> Exact:
    """Return the sum of two doubles that is nearest to `x`."""
    high = rounded_to(x, 53)
    return high + rounded_to(x - high, 53)


def _last_unit(numeral: Numeral) -> Exact:
    """Return the value of a 1 in the last digit that is not zero, since some languages pad with zeros."""
    if numeral.digits is None:
        return mpq(0)
    unit = mpq(10) ** numeral.place
    return unit * 10 ** gmpy2.remove((numeral.value / unit).numerator, 10)[1]


class DecimalFormat:
    """How a group of numbers was rounded for printing: to so many digits, or to so many decimal places."""

    def __init__(self, numerals: Sequence[Numeral]) -> None:
        decimals = [(n.digits, n.place) for n in numerals if n.digits]
        # A high quantile, since %g drops trailing zeros.
        self.digits = sorted(digits for digits, _ in decimals)[3 * len(decimals) // 4] if decimals else None
        self._finest = min((place for _, place in decimals), default=0)

    def half_unit(self, value: Exact) -> Exact:
        """Return the largest error that printing in this format can have added to a number of this size."""
        if self.digits is None:
            return mpq(0)
        place = max(self._finest, decimal_exponent(value) - self.digits + 1) if value else self._finest
        return mpq(10) ** place / 2


def with_low_parts(observed: Observed, arithmetic: str | int | None) -> tuple[Observed, list[str]]:
    """Return the rows that are to be judged, and a note on what became of their low parts, if they have any.

    The high parts are judged alone, unless the user states an arithmetic that is wider than they are. The two
    parts are then added. That is never done unasked: a compensated sum is not as accurate as its two parts
    suggest, and its low part may have the opposite sign.

    Raises:
        InputError: The parts are to be added, but the high parts have too few digits to be recovered exactly.
    """
    low_parts = observed.low_parts
    if low_parts is None:
        return observed, []
    highs = [snapshot.numerals for snapshot in sample_of(observed)]
    inferred = inferred_arithmetic(highs)
    bits = inferred.bits if inferred.known else max(53, inferred.bits)  # Few digits fit any format.
    digits = max(numeral.digits or 0 for row in highs for numeral in row)
    if bits > _WIDEST_PART:
        return observed, ["The columns of low parts are ignored."]
    if arithmetic is None or stated_arithmetic(arithmetic).bits <= bits:
        wider = "double-double" if bits == 53 else 2 * bits - 2
        return observed, [
            "Hint: the rows hold each number as a high and a low part, and only the high parts were judged. "
            f"That suits compensated sums. If all of your arithmetic is on pairs, give --arithmetic {wider} "
            "to judge the sums high + low."
        ]
    if 0 < digits < round_trip_digits(bits):
        raise InputError(
            f"{observed.source} prints its high parts with {digits} digits, which is too few to add the low "
            f"parts to: print {round_trip_digits(bits)}"
        )

    def added(high: Numeral, low: Numeral) -> Numeral:
        # A printed high part is only near the binary number to which the low part belongs.
        return Numeral(rounded_to(high.value, bits) + rounded_to(low.value, bits), None)

    def snapshot(k: int) -> Snapshot:
        high, low = observed.snapshot(k), low_parts(k)
        clock = added(high.clock, low.clock) if high.clock and low.clock and low.clock.value else high.clock
        return Snapshot(high.line, clock, tuple(map(added, high.numerals, low.numerals)))

    note = (
        "Each number was taken as the sum of its high and its low part. If your code has only compensated "
        "sums, leave out --arithmetic."
    )
    return replace(observed, snapshot=snapshot), [note]
