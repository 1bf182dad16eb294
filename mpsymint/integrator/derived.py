"""Quantities derived from a checked state show only the digits that are checked too."""

import random
from collections.abc import Iterable

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent
from mpsymint.arithmetic.printing import round_to_place
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.integrator.state import State
from mpsymint.systems.protocol import System

_WITNESSES = 4


def witnesses(system: System, state: State) -> list[Values]:
    """States from which a right digit must come out as well, to a hundredth of a unit.

    That is the looser run. A file has only the rounded numbers, so those are shaken by a tenth of a unit.
    """
    if state.unrounded and state.unrounded.loose:
        return [state.unrounded.loose]
    assert state.digits
    sizes = (
        abs(x) or scale / 10**4 for x, scale in zip(state.values, system.scales(state.values, state.exact_t))
    )
    units = [
        mpq(10) ** (decimal_exponent(size) - (digits if x else max(state.digits))) if size else size
        for x, size, digits in zip(state.values, sizes, state.digits)
    ]
    draw = random.Random(0).random
    return [
        tuple(x + unit * mpq(2 * draw() - 1) for x, unit in zip(state.precise, units))
        for _ in range(_WITNESSES)
    ]


def agreed(value: Exact, others: Iterable[Exact], digits: int) -> Real:
    """At most `digits` digits: those that the others confirm. Zero if they confirm none."""
    doubt = max(abs(value - other) for other in others)
    if value and doubt:
        place = decimal_exponent(doubt) + 3
        if decimal_exponent(value) - place + 1 < digits:
            value = round_to_place(value, place)
            digits = min(digits, decimal_exponent(value) - place + 1) if value else 1
    return real_to_digits(value, digits)
