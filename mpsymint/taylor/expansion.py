"""The Taylor series of one step, and how long a step they allow.

Sizes are handled as *levels*, which are base-2 logarithms in units of 1/256. In this docstring DECAY and
SLACK stand for their values in bits, 2.5 and 16.

The step is h = R·2**−DECAY, where R is the largest radius at which no term c_j·Rʲ of any series is more than
2**SLACK times that series' first few terms c_k·hᵏ. A term of order j then adds at most 2**(SLACK − DECAY·j)
to a step, in relative terms. That fixes the order at which the series can end, and lets high orders use fewer
bits.

The rule is applied to every subexpression, and not only to the variables, because a force can be far below
the working precision at the start of a step and large at its end. Where such a force alone holds the step
back, the bounds of `discs` decide whether it stays negligible over a longer one.
"""

import functools
import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import cast

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.compiler import native
from mpsymint.compiler.registers import MOST_EXPONENT
from mpsymint.compiler.series import (
    LEVELS_PER_BIT,
    LIMB_BITS,
    ZERO_EXPONENT,
    Part,
    PlainSeries,
    Sheet,
    Statement,
    Sweep,
    Terms,
    from_floating,
)
from mpsymint.deadline import check_time
from mpsymint.errors import Singular
from mpsymint.expressions.field import Field, branch_cuts
from mpsymint.expressions.nodes import Expression, names_in
from mpsymint.expressions.printing import text_of
from mpsymint.expressions.recurrences import Recurrences, is_function
from mpsymint.taylor.discs import ROUGH, DiscBounds
from mpsymint.taylor.levels import from_level, level_of

DECAY = 640
SLACK = 16 * LEVELS_PER_BIT
NEGLIGIBLE = -10_000 * LEVELS_PER_BIT
"""The default *floor*. In equations that hold an exponential, a variable below it (1e-3010) has no digits.

Otherwise one that starts at zero would be followed digit by digit through the whole tail of a distant pulse.
"""
_LEADING = 5  # the last of the "first few" orders
_LEVEL_ERROR = 32  # a computed level is too low by less than this
_ROUGH_TERMS = 20  # by the rule above, the later ones add up to under 2**−33
_FEWEST_ORDERS = 14
_NOISE_BITS = 6
_ENTIRE = [name for name, function in ELEMENTARY.items() if function.is_entire]
# If |c_j|·hʲ < 2**(−1.1 j)·c₀ at every order j ≥ 1, the series keeps the sign of c₀ all through the step.
_SIGN_DECAY, _SIGN_SLACK = 282, -16


class Expansion:
    """The Taylor series of a field's variables, and of any `extra` expressions, at one state after another.

    A step is `load`, then `expand`, then `advance`. Each subexpression has a *row* of coefficients in
    `series`. Every order keeps more than `lost_limbs`, the words that cancel in the equations, or else the
    round-off of high orders would grow from each to the next and hold the step back.
    """

    def __init__(
        self, field: Field, bits: int, extra: Sequence[Expression] = (), lost_limbs: int = 0
    ) -> None:
        self.field, self.bits, self._extra = field, bits, extra
        wanted = bits * LEVELS_PER_BIT + SLACK
        order = max(_FEWEST_ORDERS, -(-wanted // DECAY))
        limbs = [
            max(1 + lost_limbs, ((wanted - k * DECAY) // LEVELS_PER_BIT + _NOISE_BITS) // LIMB_BITS + 1)
            for k in range(order + 1)
        ]
        self._conditions = [*field.conditions, *branch_cuts([*field.roots, *extra])]
        self._roots = [*field.rates, *extra, *(condition.positive for condition in self._conditions)]
        self.rules = rules = Recurrences(field, limbs, self._roots[len(field.rates) :])
        self._condition_rows = [rules.row_of(condition.positive) for condition in self._conditions]
        self._add_evaluation()
        self._add_groups()
        self._time = rules.time if "t" in names_in(self._roots) else None
        self.series = PlainSeries(rules.sheet)
        self.is_compiled = False
        self.python_seconds = len(rules.sheet.statements) * order * (4e-6 + 5e-8 * order)
        """Roughly what one step costs in Python, so that a costly system is compiled before its first."""
        self.loaded_by: object = None
        """The stepper whose state it holds, if any. Steppers of the same equations share one expansion."""

    def _add_evaluation(self) -> None:
        """Add the statements that sum the series at a time within the step, and that move the state there."""
        sheet, order = self.rules.sheet, self.rules.order
        self._dt = sheet.row(1)
        powers = sheet.constant(mpq(1), *[mpq(0)] * order)
        self._first_power = powers
        self._powers = sheet.sweep(
            [Statement(powers, range(order), [Part(self._dt, powers)], lag=1)], range(order)
        )
        self._totals = [sheet.row(1) for _ in self.rules.variables]
        pairs, last = list(zip(self.rules.variables, self._totals)), range(order, order + 1)
        sums = [
            Statement(total, last, [Part(row, powers, Terms.POINTWISE)], lag=-order) for row, total in pairs
        ]
        self._sum = sheet.sweep(sums, last)
        self._extra_sums = {}
        for node in self._extra:
            total, part = sheet.row(1), Part(self.rules.row_of(node), powers, Terms.POINTWISE)
            self._extra_sums[node] = total, sheet.sweep([Statement(total, last, [part], lag=-order)], last)
        self._move = sheet.sweep(
            [Statement(row, range(1), (), [total], 0, "set") for row, total in pairs], range(1)
        )

    def _add_groups(self) -> None:
        """Sort the rows into groups by the way in which they limit the step.

        The variables, the functions with singularities and the extra expressions are *binding*. Where one of
        the other rows asks for a much shorter step, the bounds on discs may overrule it. Roots and conditions
        must also stay positive.
        """
        rules, sheet = self.rules, self.rules.sheet
        self._functions = {node: rules.rows[node] for node in filter(is_function, rules.nodes)}
        singular = [row for node, row in self._functions.items() if node.operation not in _ENTIRE]
        binding = [*rules.variables, *singular, *(rules.row_of(node) for node in self._extra)]
        others = sorted({row for node, row in rules.rows.items() if not node.is_constant} - set(binding))
        self._binding, self._others = (
            sheet.group([row for row in rows if sheet.lengths[row] > _LEADING]) for rows in (binding, others)
        )
        # The series of a root goes on through zero, to the wrong sign.
        roots = [row for node, row in self._functions.items() if node.operation == "power" and node.value > 0]
        self._positive = sheet.group([*roots, *self._condition_rows]) if roots or self._conditions else None
        self._exponentials = [row for node, row in self._functions.items() if node.operation == "exp"]

    def compile(self) -> None:
        """Switch to machine code. The state must then be loaded again."""
        self.series, self.is_compiled, self.loaded_by = compiled_series(self.rules.sheet), True, None

    def load(self, values: Values, nudge: Exact = 0) -> None:
        """Set the state. Every sum of the series will be multiplied by 1 + `nudge`, which costs nothing."""
        self.series.put(self._first_power, mpq(1) + nudge)
        for row, value in zip(self.rules.variables, values, strict=True):
            self.series.put(row, value)

    def values(self) -> Values:
        """Return the state that is loaded."""
        return tuple(map(self._coefficient, self.rules.variables))

    def _coefficient(self, row: int, order: int = 0) -> Exact:
        return from_floating(*self.series.floating(row, order), self.rules.sheet.bits)

    def size(self, node: Expression, h: Exact) -> Exact:
        """Return how large an extra expression would be over the step h, if nothing cancelled in it."""
        return mpq(2) ** self._size_exponent(self.rules.row_of(node), h)

    def plain_sign(self, node: Expression, h: Exact) -> int:
        """Return an extra expression's sign if a quick test shows it constant over the step, or else 0."""
        return self.series.plain_sign(self.rules.row_of(node), h)

    def terms(self, node: Expression, h: Exact, ctx: Context) -> list[Number]:
        """Return the terms c_k·hᵏ of a variable or an extra expression. Call it inside `ctx.active()`.

        No coefficient becomes a rational, which for a long series in odd units would take gigabytes.
        """
        row, shift, terms = self.rules.row_of(node), binary_exponent(h), []
        fraction, power = ctx.round(h * mpq(2) ** -shift), ctx.one
        for k in range(self.rules.sheet.lengths[row]):
            mantissa, exponent = self.series.floating(row, k)
            exponent = max(-MOST_EXPONENT, exponent - self.rules.sheet.bits + k * shift)
            terms.append(ctx.round(mantissa) * power * (2 * ctx.one) ** exponent)
            power *= fraction
        return terms

    def rough_terms(self, node: Expression, h: Exact) -> list[float]:
        """Return the first terms c_k·hᵏ of an extra expression, divided by its `size`, as floats."""
        row, exponent = self.rules.row_of(node), binary_exponent(h)
        step = float(h * mpq(2) ** -exponent)
        power, shift, terms = 1.0, -self._size_exponent(row, h), []
        for fraction, own in self.series.leading_floats(row, _ROUGH_TERMS):
            terms.append(math.ldexp(fraction * power, max(-2000, own + shift)))
            power, shift = power * step, shift + exponent
        return terms

    def _size_exponent(self, row: int, h: Exact) -> int:
        """Return the binary exponent of the largest of a row's first terms, as if nothing cancelled."""
        step, orders = level_of(h), range(min(_LEADING + 1, self.rules.sheet.lengths[row]))
        level = max([self.series.size_level(row, k) + k * step for k in orders])
        return max(-MOST_EXPONENT, level // LEVELS_PER_BIT)

    def largest_exponent(self) -> tuple[int, str]:
        """Return the binary exponent of the largest variable, and its name."""
        return max(
            (self.series.floating(row)[1], name) for row, name in zip(self.rules.variables, self.field.names)
        )

    def expand(self, t: Exact, shortest: int, longest: int, has_floor: bool = True) -> int:
        """Compute the series at the loaded state and the time t, and return the level of the step.

        It is at most `longest`. Where the solution starts too flatly for its series to show anything, as t¹⁵⁰
        does, it is `shortest`: what so short a step misses is negligible at any later time.
        """
        series = self.series
        if self._time is not None:
            series.put(self._time, t)
        if (failed := series.run(self.rules.expand)) is not None:
            raise self.rules.failure(failed)
        most = longest + DECAY
        if self._positive is not None:
            for condition, row in zip(self._conditions, self._condition_rows):
                if series.floating(row)[0] <= 0:
                    raise Singular(condition.failure)
            most = (
                series.radius(self._positive, longest + _SIGN_DECAY, 0, _SIGN_SLACK, 0) - _SIGN_DECAY + DECAY
            )
        binding = series.radius(self._binding, most, _LEADING, SLACK, DECAY)
        radius = series.radius(self._others, binding, _LEADING, SLACK, DECAY)
        weakest = min([series.floating(row)[1] for row in self._exponentials], default=0)
        if radius < -(2**32) or weakest == ZERO_EXPONENT:  # the series show nothing of some term
            radius = self._radius_by_discs(t, shortest + DECAY, most, has_floor)
        elif 2 * weakest * LEVELS_PER_BIT < NEGLIGIBLE:
            radius = self._radius_by_discs(t, radius, most, has_floor)
        elif radius < binding - 2 * LEVELS_PER_BIT:
            radius = self._radius_by_discs(t, radius, binding, has_floor)
        return radius - DECAY

    def _radius_by_discs(self, t: Exact, least: int, most: int, has_floor: bool) -> int:
        """Return the level of the largest disc on which the variables stay within the slack, or `least`."""
        field, series, rules = self.field, self.series, self.rules
        discs = self._discs
        discs.centre_at((*self.values(), t))
        levels = [[series.size_level(row, k) for k in range(rules.order + 1)] for row in rules.variables]
        floor = NEGLIGIBLE if has_floor and self._exponentials else ZERO_EXPONENT * LEVELS_PER_BIT

        def power(level: int) -> Number:
            return gmpy2.exp2(gmpy2.mpfr(level) / LEVELS_PER_BIT)

        def is_too_long(radius: int) -> bool:
            check_time()
            moves, allowed, step = {"t": power(radius)}, [], from_level(radius - DECAY)
            for name, row in zip(field.names, levels):
                scale = max(level + k * (radius - DECAY) for k, level in enumerate(row[: _LEADING + 1]))
                allowed.append(power(max(scale, floor) + SLACK))
                terms = [level + k * radius for k, level in enumerate(row) if k]
                least_term = max(terms) - SLACK
                total = sum(power(term + _LEVEL_ERROR) for term in terms if term > least_term)
                moves[name] = allowed[-1] if scale < floor else total
            reaches = discs.reaches(moves)
            speeds = (abs(discs.centres[rate]) + reaches[rate] for rate in field.rates)
            return not (
                all(speed * power(radius) <= most for speed, most in zip(speeds, allowed))
                and all(reaches[each.positive] < discs.centres[each.positive] for each in self._conditions)
                and all(
                    reaches[node]
                    <= power(self._size_exponent(rules.row_of(node), step) * LEVELS_PER_BIT + SLACK)
                    for node in self._extra
                )
            )

        radii = range(least + LEVELS_PER_BIT, most + 1, LEVELS_PER_BIT)
        with gmpy2.context(ROUGH):
            if not radii or is_too_long(radii[0]):
                return min(least, most)
            return radii[bisect_left(radii, True, lo=1, key=is_too_long) - 1]

    @functools.cached_property
    def _discs(self) -> DiscBounds:
        return DiscBounds(self._roots, self.field, self.rules.sheet.bits)

    def _evaluate(self, dt: Exact, sums: Sweep) -> None:
        self.series.put(self._dt, dt)
        self.series.run(self._powers)
        self.series.run(sums, whole=True)

    def values_after(self, dt: Exact) -> Values:
        """Return the state at the time dt after the expansion."""
        self._evaluate(dt, self._sum)
        return tuple(map(self._coefficient, self._totals))

    def value_after(self, node: Expression, dt: Exact) -> Exact:
        """Return the value of an extra expression at the time dt after the expansion."""
        total, sweep = self._extra_sums[node]
        self._evaluate(dt, sweep)
        return self._coefficient(total)

    def advance(self, dt: Exact) -> None:
        """Replace the loaded state by the one at the time dt after the expansion."""
        self._evaluate(dt, self._sum)
        if self.series.run(self._move) is not None:
            raise Singular("the solution grows without bound")

    def describe_singularity(self) -> str:
        """Return the words that name what holds the step back, where it has shrunk to nothing."""

        def pace(row: int) -> float:
            """Return the base-2 logarithm of how fast the row changes, relative to its own value."""
            exponents = [
                self.series.floating(row, k)[1] for k in range(min(3, self.rules.sheet.lengths[row]))
            ]
            if exponents[0] == ZERO_EXPONENT:
                return -float("inf")
            return max(
                ((each - exponents[0]) / k for k, each in enumerate(exponents) if k), default=-float("inf")
            )

        def is_growing(row: int) -> bool:
            return self._coefficient(row) * self._coefficient(row, 1) * self._coefficient(self._dt) > 0

        suspects = [(row, each.failure) for row, each in zip(self._condition_rows, self._conditions)]
        for node, row in self._functions.items():
            base = self.rules.row_of(node.operands[0])
            if node.operation == "power" and not is_growing(base):
                suspects.append((base, f"{text_of(node.operands[0])} reaches zero in {text_of(node)}"))
            elif node.operation == "tan":
                suspects.append((row, f"{text_of(node)} grows without bound"))
        for name, row in zip(self.field.names, self.rules.variables):
            if is_growing(row):
                suspects.append((row, f"{name} grows without bound"))
        fastest = max((pace(row) for row, _ in suspects), default=0)
        return next((text for row, text in suspects if pace(row) > fastest - 16), "the solution is singular")


def compiled_series(sheet: Sheet) -> PlainSeries:
    """Return an object that does the same as `PlainSeries(sheet)`, in machine code."""
    with native.LOCK:  # a fork in the middle of an import would leave the child waiting for it
        from mpsymint.compiler.series_kernel import CompiledSeries

    return cast(PlainSeries, CompiledSeries(sheet))
