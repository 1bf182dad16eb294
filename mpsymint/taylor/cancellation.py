"""Measure with balls what round-off does to formulas, however deep inside them their terms cancel."""

from collections.abc import Collection
from contextlib import suppress
from functools import cached_property, lru_cache

from flint import arb
from gmpy2 import mpq

from mpsymint.arithmetic.balls import (
    UNIT,
    Ball,
    Balls,
    Unproved,
    ball,
    finite,
    midpoint,
    precision,
    rising_precisions,
)
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.compiler.series import LEVELS_PER_BIT
from mpsymint.errors import DomainError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, variable, walk
from mpsymint.taylor.enclosed_series import enclosed_series
from mpsymint.taylor.expansion import Expansion
from mpsymint.taylor.levels import level_of

_FIRST_BITS = 512
_CERTAIN_BITS = 24  # a ball that is this much narrower than what it is compared with is narrow enough
_MARGIN = 2**16  # for the errors of earlier steps, and of the higher terms
TINY = arb(2) ** -(2**20)  # a smaller rational would need too many digits


@lru_cache(maxsize=256)
def _on_balls(expressions: tuple[Expression, ...], field: Field, bits: int) -> Evaluator:
    """Return the expressions as a function of the field's variables and the time."""
    return Evaluator(expressions, field.with_clock.names, Balls(bits))


def _level(x: Ball) -> int:
    mantissa, exponent = map(int, x.mid().man_exp())
    return level_of(mpq(mantissa)) + exponent * LEVELS_PER_BIT


def certain_levels(
    field: Field, values: Values, t: Exact, wanted: Collection[int], order: int, duration: Exact
) -> dict[int, dict[int, int]]:
    """Return the levels of the Taylor coefficients that are surely not zero, for the `wanted` variables.

    The precision rises until no other coefficient can matter within the duration.
    """
    found: dict[int, dict[int, int]] = {index: {} for index in wanted}
    functions = [variable(field.names[index]) for index in wanted]
    for bits in rising_precisions(_FIRST_BITS):
        with precision(bits), suppress(Unproved, DomainError):
            rows = enclosed_series(field, functions, list(map(ball, values)), t, order, bits)
            is_settled = True
            for index, row in zip(wanted, rows):
                found[index] = {
                    k: _level(c) for k, c in enumerate(row) if c.rad() * 2**_CERTAIN_BITS < abs(c.mid())
                }
                terms = [c * ball(duration) ** k for k, c in enumerate(row)]
                size = max(term.abs_lower() for term in terms)
                is_settled &= all(term.rad() * 4**_CERTAIN_BITS <= size for term in terms)
            if is_settled:
                break
    return found


def round_off(field: Field, values: Values, t: Exact, scales: Values, duration: Exact) -> Values:
    """Return the error that each variable gathers within the duration, if the arithmetic's unit is 1.

    It is the radius of the variable's rate on balls around the state, divided by their relative radius. That
    counts once it is far below the variable's scale, since a wide ball may only show a function's range.
    """
    errors = [arb(0)] * len(values)
    for bits in rising_precisions(_FIRST_BITS):
        with precision(bits), suppress(Unproved, DomainError):
            unit = arb(2) ** (1 - bits)
            rates = finite(
                _on_balls(field.rates, field, bits)([ball(x) * arb(1, unit) for x in (*values, t)])
            )
            radii = [rate.rad() * ball(duration) for rate in rates]
            errors = [radius / unit for radius in radii]
            if all(not s or r * 2**_CERTAIN_BITS < ball(s) for r, s in zip(radii, scales)):
                break
    with precision(64):
        return tuple(midpoint(+error) if error > TINY else mpq(0) for error in errors)


class StepEnds:
    """The two ends of the step from t to t + h, where t is the equations' own time."""

    def __init__(self, expansion: Expansion, t: Exact, h: Exact) -> None:
        self._expansion, self._t, self._h = expansion, t, h

    @cached_property
    def _balls(self) -> list[list[Ball]]:
        expansion, t, h = self._expansion, self._t, self._h
        ends = (*expansion.values(), t), (*expansion.values_after(h), t + h)
        blur = 1 + UNIT / 2**expansion.bits
        return [[ball(x) * blur for x in end] for end in ends]

    def round_off(self, expressions: tuple[Expression, ...]) -> list[Exact] | None:
        """Measure each expression's round-off at both ends, or return None if one is NaN.

        The result is zero where the sizes of the series show all that cancels.
        """
        if _are_single_sums(expressions):
            return [mpq(0)] * len(expressions)
        with precision(bits := self._expansion.bits), suppress(Unproved, DomainError):
            evaluate = _on_balls(expressions, self._expansion.field, bits)
            values = [finite(evaluate(end)) for end in self._balls]
            return [midpoint(x.rad() + y.rad()) * _MARGIN for x, y in zip(*values)]
        return None


@lru_cache(maxsize=256)
def _are_single_sums(expressions: tuple[Expression, ...]) -> bool:
    """Tell whether each expression is a product of variables and numbers, or the sum of two such."""
    terms = (term for node in expressions for term in (node.operands if node.operation == "add" else [node]))
    return all(node.operation in ("variable", "number", "mul") for node in walk(terms))


def magnification(field: Field, values: Values, t: Exact, scales: Values, duration: Exact) -> Exact:
    """Return the largest factor by which round-off is magnified within the duration, relative to a scale.

    A variable is left out if it has no scale, or if its rate cannot be told from zero. It may then hold
    nothing but round-off, which no precision would resolve.
    """
    errors = round_off(field, values, t, scales, duration)
    factors = {k: error / scale for k, (error, scale) in enumerate(zip(errors, scales)) if scale}
    doubtful = {k for k, factor in factors.items() if factor > 2**_CERTAIN_BITS}
    for bits in rising_precisions(_FIRST_BITS):
        if not doubtful:
            break
        with precision(bits), suppress(Unproved, DomainError):
            rates = _on_balls(field.rates, field, bits)([ball(x) for x in (*values, t)])
            doubtful = {k for k in doubtful if rates[k].contains(0)}
    return max([mpq(1), *(factor for k, factor in factors.items() if k not in doubtful)])
