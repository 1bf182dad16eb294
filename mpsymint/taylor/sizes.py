"""Estimate how fast a motion is and how large its variables are, from its first few Taylor coefficients.

The estimates do not depend on the units. The scales decide how many digits of a number near zero are printed,
so stored runs depend on these rules.
"""

import functools
import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import Number, context
from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.compiler.backends import repays
from mpsymint.compiler.series import LEVELS_PER_BIT, LIMB_BITS, PlainSeries
from mpsymint.errors import DomainError
from mpsymint.expressions.derivatives import partials
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, walk
from mpsymint.expressions.recurrences import Recurrences, is_function
from mpsymint.recent import recall
from mpsymint.taylor.discs import ROUGH
from mpsymint.taylor.expansion import NEGLIGIBLE, Expansion, compiled_series
from mpsymint.taylor.levels import from_level, level_of

_ORDER, _LIMBS = 7, 8
_USES_TO_REPAY_COMPILING = 50
_NOISE_BITS = 400  # a coefficient that has cancelled by more is round-off
_DEEPEST_CANCELLATION = mpq(1, 10**100)
_OFFSET_HANDICAP = 64 * LEVELS_PER_BIT
_EXPONENTS = range(-1024, 1024)
_FACTORIALS = [level_of(mpq(math.factorial(k))) for k in range(_ORDER + 1)]
Levels = dict[int, int]
"""The levels of a series' coefficients by their orders, without those that are zero."""


class _Analysis:
    """The series and the derivatives that are prepared once for a field, and used at every state."""

    def __init__(self, field: Field) -> None:
        self.rules = Recurrences(field, [_LIMBS] * (_ORDER + 1))
        self.series, self.ctx = PlainSeries(self.rules.sheet), context(_LIMBS * LIMB_BITS)
        self.nodes = walk(field.rates)
        has_exponential = any(node.operation == "exp" and not node.is_constant for node in self.nodes)
        self.negligible = from_level(NEGLIGIBLE) if has_exponential else mpq(0)
        self.slopes = {node: () if node.is_constant else partials(node) for node in self.nodes}
        self.evaluated = [*self.nodes, *(slope for slopes in self.slopes.values() for slope in slopes)]
        names = field.names if "t" in field.names else (*field.names, "t")
        self.evaluate = Evaluator(self.evaluated, names, self.ctx)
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
        self._centres: dict[Expression, Number] = {}
        self.timescale: Exact | None = None
        """Roughly the time in which the fastest motion turns by a radian, if the series show one."""
        rules, series, ctx = analysis.rules, analysis.quickest_series(), analysis.ctx
        for row, value in zip([*rules.variables, rules.time], [*values, t]):
            if row is not None:
                series.put(row, value)
        with suppress(DomainError), ctx.active():
            centres = analysis.evaluate([ctx.round(x) for x in (*values, t)])
            if series.run(rules.expand) is None:
                self._centres = dict(zip(analysis.evaluated, map(ROUGH.abs, centres)))
                self._levels = list(map(analysis.levels, rules.variables))
                times = [
                    *(time for row in self._levels for time in _turning_times(row)),
                    *self._function_times(),
                ]
                self.timescale = from_level(min(*times, 2**28)) if times else None

    def timescale_ahead(self) -> Exact | None:
        """Return how long a uniform motion goes on before it meets a force that the series do not show.

        That of a high power, such as x⁶⁰ at x = 0, begins beyond their last order.
        """
        if not self._centres or not any(1 in row for row in self._levels):
            return None
        ctx, field = self._analysis.ctx, self._field
        with ctx.active():
            found = self._analysis.evaluate([ctx.round(x) for x in (*self._values, self._t)])
        rates = [to_exact(found[self._analysis.evaluated.index(rate)]) for rate in field.rates]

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

    def scales(self, duration: Exact, start: Values) -> Values:
        """Return how large each variable is, or becomes within this duration.

        A variable whose rate cancels exactly has no size of its own, and would need endless precision. So no
        scale is below 1e-100 of the terms that make up the variable, unless its value at the `start` of the
        run shows that it is smaller.
        """
        if not duration:
            return tuple(map(abs, self._values))
        step, terms = level_of(duration), self._round_off(duration)[0]
        changes = (
            [from_level(level + k * step) for k, level in row.items() if k and level + k * step > -(2**28)]
            for row in self._levels
        )
        floors = (min(_DEEPEST_CANCELLATION * term, abs(x) or term) for x, term in zip(start, terms))
        return tuple(
            max(abs(x), floor, self._analysis.negligible, *change)
            for x, floor, change in zip(self._values, floors, changes)
        )

    def spread(self, duration: Exact, start: Values) -> Exact:
        """Return by what factor the equations magnify the round-off of their inputs, at most."""
        terms, errors = self._round_off(duration)
        factors = [
            mpq(1),
            *(term / scale for term, scale in zip(terms, self.scales(duration, start)) if scale),
        ]
        for node in filter(is_function, errors):
            u = node.operands[0]
            if node.operation in ("exp", "sin", "cos", "tan", "sinh", "cosh"):
                factors.append(_exact_estimate(errors[u]))
            elif node.operation in ("power", "log") and self._centres[u]:
                factors.append(_exact_estimate(ROUGH.div(errors[u], self._centres[u])))
        return max(factors)

    @functools.lru_cache(maxsize=4)  # noqa: B019
    def _round_off(self, duration: Exact) -> tuple[Values, dict[Expression, Number]]:
        """Return the errors of the variables after this time, and of the nodes now, in units of round-off."""
        field, centres, analysis = self._field, self._centres, self._analysis
        if not centres:
            return tuple(map(abs, self._values)), {}
        with gmpy2.context(ROUGH):
            inputs = {"t": abs(gmpy2.mpfr(self._t))} | {
                n: abs(gmpy2.mpfr(x)) for n, x in zip(field.names, self._values)
            }
            passes = []
            for _ in range(3):  # an error takes a pass to get from each variable to the next
                errors: dict[Expression, Number] = {}
                for node in analysis.nodes:
                    carried = (centres[d] * errors[u] for d, u in zip(analysis.slopes[node], node.operands))
                    errors[node] = (
                        inputs[node.value] if node.operation == "variable" else max([centres[node], *carried])
                    )
                for name, rate in zip(field.names, field.rates):
                    inputs[name] = max(inputs[name], errors[rate] * duration)
                passes.append(errors)
        return tuple(_exact_estimate(inputs[name]) for name in field.names), passes[0]


def _exact_estimate(error: Number) -> Exact:
    """Return an estimate as a rational, or zero if it is so small that it would need millions of digits."""
    return to_exact(error) if gmpy2.get_exp(error) > -(2**20) else mpq(0)


def _turning_times(levels: Levels) -> Iterator[int]:
    """Yield the levels of estimates of the timescale, from the derivatives of one variable.

    In a motion with the timescale T, each derivative is about 1/T times the one before. So each estimate
    compares a high derivative with the low ones. The value itself may hold any offset, so it counts only
    where the variable nearly stands still.
    """
    derivatives = {k: level + _FACTORIALS[k] - (0 if k else _OFFSET_HANDICAP) for k, level in levels.items()}
    low = [k for k in derivatives if k < 5]
    for j in derivatives.keys() - low if low else ():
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
