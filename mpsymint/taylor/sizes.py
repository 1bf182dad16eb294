"""Estimate how fast a motion is and how large its variables are, from its first few Taylor coefficients.

The estimates do not depend on the units. The scales decide how many digits of a number near zero are printed,
so stored runs depend on these rules.
"""

import functools
import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.compiler.backends import repays
from mpsymint.compiler.series import LEVELS_PER_BIT, LIMB_BITS, PlainSeries
from mpsymint.errors import DomainError
from mpsymint.expressions.constants import TrueConstants
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field, lasting_zeros
from mpsymint.expressions.nodes import walk
from mpsymint.expressions.recurrences import Recurrences, is_function
from mpsymint.recent import recall
from mpsymint.taylor.expansion import Expansion, compiled_series
from mpsymint.taylor.levels import from_level, level_of

_ORDER, _LIMBS = 7, 8
_USES_TO_REPAY_COMPILING = 50
_NOISE_BITS = 400  # a coefficient that has cancelled by more is round-off
_HARMLESS_SCALE = 10**4  # a scale of up to so many times a number costs it no digit
_OFFSET_HANDICAP = 64 * LEVELS_PER_BIT
_EXPONENTS = range(-1024, 1024)
_FACTORIALS = [level_of(mpq(math.factorial(k))) for k in range(_ORDER + 1)]
Levels = dict[int, int]
"""The levels of a series' coefficients by their orders, without those that are zero."""


class _Analysis:
    """The series and the rates that are prepared once for a field, and used at every state."""

    def __init__(self, field: Field) -> None:
        self.rules = Recurrences(field, [_LIMBS] * (_ORDER + 1))
        self.series, self.ctx = PlainSeries(self.rules.sheet), TrueConstants(_LIMBS * LIMB_BITS)
        self.evaluate = Evaluator(field.rates, field.with_clock.names, self.ctx)
        self._uses = 0

    def quickest_series(self) -> PlainSeries:
        """Return the series, which are compiled for a run that has many rows and has loaded LLVM anyway."""
        self._uses += 1
        if self._uses == _USES_TO_REPAY_COMPILING and repays(Expansion, 0):
            self.series = compiled_series(self.rules.sheet)
        return self.series

    def levels(self, row: int) -> Levels:
        """Return the levels of a row's coefficients, without those that are zero or mere round-off."""
        return self.series.levels_above_noise(row, _NOISE_BITS)


class Sizes:
    """The timescale and the scales of a motion near one state.

    If the equations have no value at that state, the scales are just the sizes of its numbers.
    """

    def __init__(self, field: Field, values: Values, t: Exact) -> None:
        self._field, self._values, self._t = field, values, t
        self._analysis = analysis = recall((_Analysis, field), lambda: _Analysis(field))
        self._levels: list[Levels] = [{} for _ in values]
        self._scales: dict[Exact, Values] = {}
        self.timescale: Exact | None = None
        """Roughly the time in which the fastest motion turns by a radian, if the series show one."""
        if analysis.rules.expand_at(analysis.quickest_series(), values, t) is None:
            self._levels = list(map(analysis.levels, analysis.rules.variables))
            times = [*(time for row in self._levels for time in _turning_times(row)), *self._function_times()]
            self.timescale = from_level(min(*times, 2**28)) if times else None

    def timescale_ahead(self) -> Exact | None:
        """Return how long a uniform motion goes on before it meets a force that the series do not show.

        That of a high power, such as x⁶⁰ at x = 0, begins beyond their last order.
        """
        if not any(1 in row for row in self._levels):
            return None
        ctx, field = self._analysis.ctx, self._field
        try:
            with ctx.active():
                found = self._analysis.evaluate([ctx.round(x) for x in (*self._values, self._t)])
        except DomainError:
            return None
        rates = list(map(to_exact, found))

        def is_felt(exponent: int) -> bool:
            dt = mpq(2) ** exponent
            there = Sizes(field, tuple(x + v * dt for x, v in zip(self._values, rates)), self._t + dt)
            return there.timescale is not None and there.timescale <= dt

        first = bisect_left(_EXPONENTS, True, key=is_felt)
        return mpq(2) ** _EXPONENTS[first] if 0 < first < len(_EXPONENTS) else None

    def _function_times(self) -> Iterator[int]:
        """Yield the levels of the times in which each function's argument changes enough to matter."""
        rules = self._analysis.rules
        for node in filter(is_function, rules.nodes):
            levels = self._analysis.levels(rules.row_of(node.operands[0]))
            if node.operation == "power" and 0 in levels:
                change = levels[0]
            elif node.operation in ("exp", "sinh", "cosh"):
                change = max(0, levels.get(0, 0) - LEVELS_PER_BIT)
            elif node.operation in ("sin", "cos", "tan"):
                change = 0
            else:
                continue  # its derivative holds a power, which is looked at in its own turn
            yield from ((change - level) // k for k, level in levels.items() if k)

    def scales(self, duration: Exact) -> Values:
        """Return how large each variable is, or becomes within this duration. That may be zero."""
        if duration not in self._scales:
            self._scales[duration] = self._confirmed_scales(duration)
        return self._scales[duration]

    def _confirmed_scales(self, duration: Exact) -> Values:
        """Compute the scales. One that would cost its number digits, or is zero, is confirmed with balls."""
        field, values = self._field, self._values
        scales = [_largest_term(x, row, duration) for x, row in zip(values, self._levels)]
        resting = lasting_zeros(field, tuple(k for k, x in enumerate(values) if not x))
        doubtful = [
            k for k, x in enumerate(values) if k not in resting and scales[k] >= _HARMLESS_SCALE * abs(x)
        ]
        if duration and doubtful:
            from mpsymint.taylor.cancellation import certain_levels

            for index, certain in certain_levels(field, values, self._t, doubtful, _ORDER, duration).items():
                rough, span = self._levels[index], duration
                same = {k: rough[k] for k in certain if k in rough and abs(rough[k] - certain[k]) <= 2}
                if same.keys() != certain.keys():  # round-off has hidden a term, and perhaps the timescale
                    span = min([span, *(from_level(min(time, 2**28)) for time in _turning_times(certain))])
                scales[index] = _largest_term(values[index], certain | same, span)
        return tuple(scales)

    def spread(self, scales: Values, duration: Exact) -> Exact:
        """Return by what factor the equations magnify round-off within the duration, beside these scales."""
        from mpsymint.taylor.cancellation import magnification

        return magnification(self._field, self._values, self._t, scales, duration)


def _largest_term(value: Exact, levels: Levels, duration: Exact) -> Exact:
    """Return the largest term of a series over the duration, but for those that need millions of digits."""
    terms = [level + k * level_of(duration) for k, level in levels.items() if k and duration]
    return max(abs(value), from_level(max(terms))) if terms and max(terms) > -(2**28) else abs(value)


def has_exponential_below(field: Field, values: Values, t: Exact, bits: int) -> bool:
    """Tell whether an exponential in the equations is below 2**−bits at this state, as in a distant pulse."""
    arguments = [
        node.operands[0] for node in filter(is_function, walk(field.rates)) if node.operation == "exp"
    ]
    ctx = TrueConstants(_LIMBS * LIMB_BITS)
    with suppress(DomainError), ctx.active():
        found = Evaluator(arguments, field.with_clock.names, ctx)([ctx.round(x) for x in (*values, t)])
        return any(x < -bits * math.log(2) for x in found)
    return False


def _turning_times(levels: Levels) -> Iterator[int]:
    """Yield the levels of estimates of the timescale, from the derivatives of one variable.

    In a motion with the timescale T, each derivative is about 1/T times the one before. So each estimate
    compares a high derivative with the low ones. The value itself may hold any offset, so it counts only
    where the variable nearly stands still.
    """
    derivatives = {k: level + _FACTORIALS[k] - (0 if k else _OFFSET_HANDICAP) for k, level in levels.items()}
    low = [k for k in derivatives if k < 5]
    if not low:
        return
    for j in derivatives.keys() - low:
        yield max((derivatives[k] - derivatives[j]) // (j - k) for k in low)


@functools.lru_cache(maxsize=16)
def sizes_at(field: Field, values: Values, t: Exact) -> Sizes:
    """Return the sizes of the motion near a state. Several callers ask about the same one in turn."""
    return Sizes(field, values, t)


@functools.lru_cache(maxsize=64)
def timescale_near(field: Field, values: Values, t: Exact) -> Exact | None:
    """Return the timescale of the motion from a state, or from beside it if it is an equilibrium."""
    beside = tuple(x + (abs(x) or 1) * mpq(k + 2, 2**24) for k, x in enumerate(values))
    here = sizes_at(field, values, t)
    return here.timescale or here.timescale_ahead() or sizes_at(field, beside, t).timescale
