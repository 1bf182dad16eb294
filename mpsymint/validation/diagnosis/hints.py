"""Hints that the rows are less precise than their digits suggest. A hint never changes a verdict."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median_high

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Numeral, parse_numeral
from mpsymint.validation.intervals.allowance import compare
from mpsymint.validation.intervals.interval import Interval
from mpsymint.validation.rows.observed_run import ObservedRun
from mpsymint.validation.rows.precision import inferred_arithmetic, significant_bits

_FEWEST_TELLING_NUMBERS = 4
_BITS_OF_A_ROUND_NUMBER = 16
_DIGITS_OF_A_ROUND_NUMBER = 4
_DIGITS_OF_A_DOUBLE = 15
_MOST_SHORT_DIGITS = 12
_LEAST_COMPENSATED_ERROR = mpq(1, 2**63)
"""Compensation makes the errors of doubles smaller, but hardly by more than this factor of a thousand."""


def precision_hints(run: ObservedRun, passed: bool) -> list[str]:
    """Return a hint if the rows look like doubles, but hold single-precision numbers or short decimals.

    The evidence is in the numbers themselves. A computed double is a single-precision number only once in
    2²⁹ times. Round numbers such as 0.5 fit any format, so they do not count.
    """
    recording = run.recording
    if recording.from_program or recording.observed.is_float32 or run.options.row_digits:
        return []
    if run.options.bits_of_run:
        return []
    if (run.digits or _DIGITS_OF_A_DOUBLE) < _DIGITS_OF_A_DOUBLE:
        return []
    if run.options.arithmetic is not None and run.bits <= 24:
        return []
    rows = [snapshot.numerals for snapshot in run.sample]
    hint = _singles_hint(run, rows) or (None if passed else _short_decimals_hint(rows))
    return [hint] if hint else []


def _singles_hint(run: ObservedRun, rows: Sequence[Sequence[Numeral]]) -> str | None:
    """Return a hint if the numbers are all in single precision, and enough of them are not round."""
    found = inferred_arithmetic(rows)
    telling = {
        n.value for row in rows for n in row if significant_bits(n.value, 24) > _BITS_OF_A_ROUND_NUMBER
    }
    if found.bits != 24 or not found.known or len(telling) < _FEWEST_TELLING_NUMBERS:
        return None
    fact = f"Hint: the rows hold single-precision numbers, {'printed' if run.digits else 'stored'} as doubles"
    if run.bits > 24:
        return (
            f"{fact}. Give --arithmetic single if your code computes in single precision, or --row-digits 7 "
            "if it only stores its rows in it."
        )
    return (
        f"{fact}, so they were judged only to single precision. If you meant doubles, look for a float32, "
        "float or REAL*4 in your code or its output. If not, give --arithmetic single."
    )


def _short_decimals_hint(rows: Sequence[Sequence[Numeral]]) -> str | None:
    """Return a hint if the rows are doubles that were read from text with few digits."""
    if inferred_arithmetic(rows).bits > 53:
        return None
    shortest = [[n for each in row if (n := parse_numeral(repr(float(each.value))))] for row in rows]
    digits = [n.digits or 0 for n in {n for row in shortest for n in row if n.value.denominator % 5 == 0}]
    telling = sum(count > _DIGITS_OF_A_ROUND_NUMBER for count in digits)
    if telling < _FEWEST_TELLING_NUMBERS or max(digits) > _MOST_SHORT_DIGITS:
        return None
    fact = f"Hint: the rows look like doubles, but no number has more than {max(digits)} digits"
    may_be_single = inferred_arithmetic(shortest).bits == 24
    if may_be_single and max(digits) > 7:
        return (
            f"{fact}, as if single-precision numbers had been printed and read back. Give --arithmetic "
            "single if your code computes in single precision."
        )
    needed = "17 digits (9 in single precision)" if may_be_single else "17 digits"
    return (
        f"{fact}, as if they had been printed and read back. Print {needed}, or give the text file itself, "
        "so that its rounding is allowed for."
    )


def doubles_hints(run: ObservedRun, intervals: Sequence[Interval]) -> list[str]:
    """Return a hint if rows that fail in a wider arithmetic are as right as a code in doubles would be.

    The intervals must agree within the allowance for doubles, and their errors must not be far below it.
    """
    if run.bits <= 53 or run.recording.observed.low_parts:
        return []
    found = [compare(replace(interval, bits=53)) for interval in intervals]
    typical = median_high(each.error for each in found)
    if any(each.ratio > 1 for each in found) or typical < _LEAST_COMPENSATED_ERROR:
        return []
    return [
        "Hint: the rows have more digits than doubles, but their errors have the size of round-off in "
        "doubles. If your code computes in doubles, and prints the sum of a high and a low part or prints "
        "through a wider type, give --arithmetic double."
    ]
