"""Bound how far the series that the Taylor solver computes are from the functions that they stand for.

The solver keeps a *row* of coefficients for each subexpression of the equations. A row is a polynomial in θ,
the fraction of the step that has passed. Given a bound for each variable's row, this module bounds the
distance of every other row from its subexpression, over 0 ≤ θ ≤ 1. The bounds cover the rounding of each
coefficient, and the terms that the series leave out. docs/proof.md gives the argument.
"""

import math
from collections.abc import Callable

import numpy as np

from mpsymint.arithmetic.balls import Balls, ball, precision
from mpsymint.compiler.series import LIMB_BITS, Statement, Terms
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression
from mpsymint.expressions.recurrences import Recurrences, is_function
from mpsymint.proof.doubles.upper_bounds import MARGIN, Doubles, exp_bound, exp_lower_bound, up

_PARTNERS = {"exp": "exp", "sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}
_WIDEST = 2.0**300  # a power's base and value stay within this factor of 1, so that no quotient underflows


class RowSizes:
    """The sizes of all rows in a batch of steps. Each array is indexed by the row, and then by the step.

    For a row with the coefficients u_k, `first` is |u₀|, `size` bounds Σ |u_k|, and `norm` bounds Σ
    |u_k|/ratioᵏ.
    """

    def __init__(self, scaled: Doubles, ratio: float) -> None:
        """Measure the rows, where `scaled[step, row, k]` is the coefficient of θᵏ divided by ratioᵏ."""
        sizes = np.abs(scaled)
        self.first, self.is_negative = sizes[:, :, 0].T, scaled[:, :, 0].T < 0
        self.change = up(sizes[:, :, 1:] @ np.cumprod(np.full(sizes.shape[2] - 1, ratio))).T
        """A bound on the distance of the polynomial from its first coefficient."""
        self.size, self.norm = up(self.first + self.change), up(sizes.sum(axis=2)).T


def can_be_bounded(rules: Recurrences) -> bool:
    """Tell whether every function in these recurrences has a rule here."""
    known = {*_PARTNERS, "log"}
    weighted = {each.result: each for each in rules.sheet.statements if each.parts}
    return all(
        node.operation in known or len(weighted[rules.rows[node]].factors) == 2
        for node in filter(is_function, rules.nodes)
    )


class RowErrors:
    """The error bounds for one set of recurrences, whose terms fall by about `ratio` from order to order."""

    def __init__(self, rules: Recurrences, ratio: float) -> None:
        self._rules, sheet = rules, rules.sheet
        self._nodes = {row: node for node, row in rules.rows.items()}
        self._statements = [sheet.statements[k] for k in rules.expand.statements if sheet.statements[k].parts]
        powers = up(np.cumprod(np.array([1.0, *[ratio] * rules.order])))
        self._tail = float(powers[-1])
        self.rounding = float(up(powers * np.ldexp(1.0, -LIMB_BITS * np.array(sheet.limbs))).max())
        """The largest value, over all orders k, of that order's unit of round-off times ratioᵏ."""
        # The row of 1/u comes after that of ln u, whose bound needs it.
        self._passes = 1 + any(node.operation == "log" for node in rules.nodes)
        self._last_place = 2.0**-sheet.bits
        self._constants = {
            row: self._constant_error(node) for row, node in self._nodes.items() if node.is_constant
        }

    def _constant_error(self, node: Expression) -> float:
        """Return the distance of a constant's true value from the rational that its row was cut from."""
        bits = 2 * self._rules.sheet.bits
        with precision(bits):
            given = ball(self._rules.sheet.constants[self._rules.rows[node]][0])
            return float(up(np.array(float((Evaluator([node], (), Balls(bits))(())[0] - given).abs_upper()))))

    def _unit(self, statement: Statement) -> float:
        """Return η such that η·‖u‖·‖v‖ covers the rounding and the omitted terms of each product u·v here."""
        lengths = self._rules.sheet.lengths
        terms = sum(min(lengths[part.a], lengths[part.b]) for part in statement.parts)
        return 2 * (self._tail + 32 * (terms + 1) * self.rounding)

    def __call__(self, rows: RowSizes, of_variables: Doubles) -> tuple[Doubles, Doubles]:
        """Return the bound for each row, and one on each variable's rate minus its polynomial's derivative.

        `of_variables` holds the bounds for the variables' own rows. A bound is infinite or NaN where none is
        known.
        """
        errors, rates = np.full(rows.size.shape, np.nan), []
        errors[self._rules.variables] = of_variables
        for row, error in self._constants.items():
            errors[row] = up(error + 2 * self._last_place * rows.size[row])
        if (clock := self._rules.time) is not None:
            errors[clock] = up(2 * self._last_place * rows.size[clock])
        for statement in self._statements * self._passes:
            if statement.lag == 1:
                rates.append(self._of_sum(statement, rows, errors))
            elif not statement.factors:
                errors[statement.result] = self._of_sum(statement, rows, errors)
            elif statement.lag == 0:
                node = self._nodes[statement.result]
                rule: Callable[[Expression, Statement, RowSizes, Doubles], Doubles] = self._of_exp_or_sine
                if node.operation in ("power", "log"):
                    rule = self._of_power if node.operation == "power" else self._of_logarithm
                errors[statement.result] = rule(node, statement, rows, errors)
        return errors, np.array(rates[-len(self._rules.variables) :])

    def _of_sum(self, statement: Statement, rows: RowSizes, errors: Doubles) -> Doubles:
        """Bound the error of a sum of products, from its own rounding and from the errors of its factors."""
        unit, total = self._unit(statement), np.zeros(errors.shape[1])
        for a, b, terms, _, shift, _, _ in statement.parts:
            if terms != Terms.LOWER_HALF:  # the middle part stands for the whole of a square
                carried = errors[a] * (rows.size[b] + errors[b]) + rows.size[a] * errors[b]
                total += np.ldexp(up(carried + unit * up(rows.norm[a] * rows.norm[b])), shift)
        return up(total)

    def _residual(self, statement: Statement, rows: RowSizes) -> Doubles:
        """Bound w′ − u′·d for the chain rule, where w, u and d are the computed polynomials."""
        (part,) = statement.parts
        return up(2 * self._rules.order * self._unit(statement) * up(rows.norm[part.a] * rows.norm[part.b]))

    def _of_power(self, node: Expression, statement: Statement, rows: RowSizes, errors: Doubles) -> Doubles:
        """Bound the error of the row w of a power uᵃ.

        The ratio of w to uᵃ has the derivative (u·w′ − a·u′·w)/uᵃ⁺¹, and the recurrence makes that numerator
        small.
        """
        u, w, a = statement.parts[0].a, statement.result, node.value
        spread = _relative_spread(u, rows, errors)
        in_range = (rows.first[w] > 1 / _WIDEST) & (rows.first[w] < _WIDEST)
        most = np.where(in_range, up(2 * rows.first[w] * _largest_power(spread, a)), np.inf)
        over_u = up(2 / (rows.first[u] * (1 - spread)))
        over_w = up(2 * _largest_power(spread, -a) / rows.first[w])
        size = float(abs(a)) + 2
        drift = up(up(size * self._residual(statement, rows)) * up(over_u * over_w))
        return up(most * up(4096 * size * self._last_place + drift + size * up(errors[u] * over_u)))

    def _of_logarithm(
        self, node: Expression, statement: Statement, rows: RowSizes, errors: Doubles
    ) -> Doubles:
        """Bound the error of the row w of ln u.

        The derivative of w − ln u is (w′ − u′·d) + u′·(d − 1/u), where d is the row of 1/u.
        """
        u, d = statement.parts[0][:2]
        over_u = up(2 / (rows.first[u] * (1 - _relative_spread(u, rows, errors))))
        of_u, start = up(errors[u] * over_u), 2 * self._last_place * rows.size[statement.result]
        drift = self._residual(statement, rows) + rows.change[u] * up(errors[d] + of_u * over_u)
        return up(start + drift + of_u)

    def _of_exp_or_sine(
        self, node: Expression, statement: Statement, rows: RowSizes, errors: Doubles
    ) -> Doubles:
        """Bound the error of the row of exp u, or of a circular or hyperbolic sine or cosine of u.

        The errors of the function and of its derivative obey a linear equation with the rate u′, so
        Gronwall's inequality bounds them.
        """
        u, partner = statement.parts[0][:2]
        pair = [statement, next(each for each in self._statements if each.result == partner)]
        sources = sum(
            2 * self._last_place * rows.size[each.result] + self._residual(each, rows) for each in pair
        )
        own = up(up(np.asarray(sources)) * exp_bound(rows.change[u]))
        slope = up(up(rows.size[statement.result] + rows.size[partner] + 2 * own) * exp_bound(errors[u]))
        error = up(own + slope * errors[u])
        if node.operation != "exp":
            return error
        # Where u is far below zero the series need not converge, but exp u and its polynomial are both tiny.
        depth = rows.first[u] * (1 - MARGIN) - up(rows.change[u] + errors[u])
        whole = up(rows.size[statement.result] + 2 / exp_lower_bound(depth))
        return np.where(rows.is_negative[u] & (depth > 1), np.fmin(error, whole), error)


def _relative_spread(u: int, rows: RowSizes, errors: Doubles) -> Doubles:
    """Bound the relative distance of u from its first coefficient, or return NaN if u may come near zero."""
    first = rows.first[u]
    spread = up(up(rows.change[u] + errors[u]) / first)
    return np.where((spread < 0.9) & (first > 1 / _WIDEST) & (first < _WIDEST), spread, np.nan)


def _largest_power(spread: Doubles, exponent: float) -> Doubles:
    """Bound qᵃ for all q within `spread` of 1, using only multiplications."""
    factor, result = up(1 + spread if exponent > 0 else 1 / (1 - spread)), np.ones_like(spread)
    for _ in range(math.ceil(abs(exponent))):
        result = up(result * factor)
    return result
