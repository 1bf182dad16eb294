"""Decide what to do with rows in which each number is a pair of a high and a low part.

The high parts are judged alone, unless the user states an arithmetic that is wider than they are. The two
parts are then added. That is never done unasked: a compensated sum is not as accurate as its two parts
suggest, and its low part may have the opposite sign.
"""

from dataclasses import replace

from mpsymint.arithmetic.context import round_trip_digits, rounded_to
from mpsymint.arithmetic.exact import Numeral
from mpsymint.errors import InputError
from mpsymint.readers.observed import Observed, Snapshot
from mpsymint.validation.rows.precision import inferred_arithmetic, sample_of, stated_arithmetic

_WIDEST_PART = 64  # bits


def with_low_parts(observed: Observed, arithmetic: str | int | None) -> tuple[Observed, list[str]]:
    """Return the rows that are to be judged, and a note on what became of their low parts, if they have any.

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
