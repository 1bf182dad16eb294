"""Decide how many digits are right in a quantity, such as an energy, that is derived from a checked state."""

import random
from collections.abc import Iterable

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent
from mpsymint.arithmetic.printing import round_to_place
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.results.state import State
from mpsymint.systems.protocol import System

_PERTURBED_COPIES = 4


def comparison_states(system: System, state: State) -> list[Values]:
    """Return states that differ from a checked one by about its uncertainty.

    A digit of a derived quantity counts as right only if these states give it too. For a state that was just
    computed, there is one: that of the less precise run. A state from a file has only its rounded numbers, so
    copies of it are perturbed at random, by up to one unit of each number's last digit.
    """
    if state.unrounded and state.unrounded.loose:
        return [state.unrounded.loose]
    assert state.digits
    sizes = (
        abs(x) or scale / 10**4
        for x, scale in zip(state.values, system.scales(state.values, state.exact_t - system.t0))
    )
    units = [
        mpq(10) ** (decimal_exponent(size) - (digits if x else max(state.digits))) if size else size
        for x, size, digits in zip(state.values, sizes, state.digits)
    ]
    draw = random.Random(0).random
    return [
        tuple(x + unit * mpq(2 * draw() - 1) for x, unit in zip(state.precise, units))
        for _ in range(_PERTURBED_COPIES)
    ]


def agreed(value: Exact, others: Iterable[Exact], digits: int) -> Real:
    """Return a value with only the digits that other estimates of it confirm, and at most `digits` of them.

    A digit is confirmed if they all agree to a hundredth of its unit. If none is, the result is zero.
    """
    doubt = max(abs(value - other) for other in others)
    if value and doubt:
        place = decimal_exponent(doubt) + 3
        if decimal_exponent(value) - place + 1 < digits:
            value = round_to_place(value, place)
            digits = min(digits, decimal_exponent(value) - place + 1) if value else 1
    return real_to_digits(value, digits)
