"""Bound how far the series that the Taylor solver computes are from the functions that they stand for.

The solver keeps a *row* of coefficients for each subexpression of the equations. A row is a polynomial in θ,
the fraction of the step that has passed. Given a bound for each variable's row, this module bounds the
distance of every other row from its subexpression, over 0 ≤ θ ≤ 1. The bounds cover the rounding of each
coefficient, and the terms that the series leave out. docs/proof.md gives the argument.
"""

import math
from graphlib import TopologicalSorter

import numpy as np
from flint import arb

from mpsymint.arithmetic.balls import Ball, Balls, ball, precision
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.compiler.series import LIMB_BITS, Statement, Terms
from mpsymint.deadline import check_time
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression
from mpsymint.expressions.recurrences import Recurrences, is_function
from mpsymint.proof.doubles.coefficients import RowSizes
from mpsymint.proof.doubles.upper_bounds import MARGIN, Doubles, exp_bound, exp_lower_bound, up

_PARTNERS = {"exp": "exp", "sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}
_BENDS = {"atan2": 1} | {name: g.bend for name, g in ELEMENTARY.items() if g.bend is not None}
_WIDEST = 2.0**300  # a power's base and value stay within this factor of 1, so that no quotient underflows


def can_be_bounded(rules: Recurrences) -> bool:
    """Tell whether every function in these recurrences has a rule here."""
    weighted = {each.result: each for each in rules.sheet.statements if each.parts}

    def has_rule(node: Expression) -> bool:
        statement = weighted[rules.rows[node]]
        if node.operation == "power":
            return len(statement.factors) == 2
        return node.operation in (*_PARTNERS, *_BENDS, "tan") and len(statement.parts) == len(node.operands)

    return all(map(has_rule, filter(is_function, rules.nodes)))


class RowErrors:
    """The error bounds for one set of recurrences, whose terms fall by about `ratio` from order to order.

    Each bound is 2 to the power `magnification` times as large as it needs to be, so that none underflows.
    """

    def __init__(self, rules: Recurrences, ratio: float, magnification: int = 0) -> None:
        self._rules = rules
        self._magnification = magnification
        sheet = rules.sheet
        self._nodes = {row: node for node, row in rules.rows.items()}
        statements = [sheet.statements[k] for k in rules.expand.statements if sheet.statements[k].parts]
        self._rates = [each for each in statements if each.lag == 1]
        self._statements = {each.result: each for each in statements if each.lag == 0}
        needs = {row: self._needs(each) for row, each in self._statements.items()}
        self._order = [row for row in TopologicalSorter(needs).static_order() if row in needs]
        with precision(64):
            self._tail = self._magnified(arb(ratio) ** rules.order)
            units = (arb(ratio) ** k / 2 ** (LIMB_BITS * limbs) for k, limbs in enumerate(sheet.limbs))
            self.rounding = max(map(self._magnified, units))
            """The largest value, over all orders k, of that order's unit of round-off times ratioᵏ."""
            self._last_place = self._magnified(arb(2) ** -sheet.bits)
        self._constants = {
            row: self._constant_error(node) for row, node in self._nodes.items() if node.is_constant
        }

    def _needs(self, statement: Statement) -> list[int]:
        """Return the rows whose bounds must be known before that of a statement's result."""
        needs_second = not statement.factors or self._nodes[statement.result].operation in _BENDS
        return [row for part in statement.parts for row in part[: 1 + needs_second]]

    def _magnified(self, x: Ball) -> float:
        return float(up(np.array(float((x * arb((1, self._magnification))).abs_upper()))))

    def _constant_error(self, node: Expression) -> float:
        """Return the distance of a constant's true value from the rational that its row was cut from."""
        bits = 2 * self._rules.sheet.bits
        with precision(bits):
            given = ball(self._rules.sheet.constants[self._rules.rows[node]][0])
            return self._magnified(Evaluator([node], (), Balls(bits))(())[0] - given)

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
        errors = np.full(rows.size.shape, np.nan)
        errors[self._rules.variables] = of_variables
        for row, error in self._constants.items():
            errors[row] = up(error + 2 * self._last_place * rows.size[row])
        if (clock := self._rules.time) is not None:
            errors[clock] = up(2 * self._last_place * rows.size[clock])
        rules = {"power": self._of_power, "tan": self._of_tangent} | dict.fromkeys(_BENDS, self._of_integral)
        for row in self._order:
            check_time()
            if (statement := self._statements[row]).factors:
                node = self._nodes[row]
                errors[row] = rules.get(node.operation, self._of_exp_or_sine)(node, statement, rows, errors)
            else:
                errors[row] = self._of_sum(statement, rows, errors)
        return errors, np.array([self._of_sum(each, rows, errors) for each in self._rates])

    def _of_sum(self, statement: Statement, rows: RowSizes, errors: Doubles) -> Doubles:
        """Bound the error of a sum of products, from its own rounding and from the errors of its factors."""
        # The middle part stands for the whole of a square.
        parts = [(part.a, part.b, part.shift) for part in statement.parts if part.terms != Terms.LOWER_HALF]
        a, b, shifts = np.array(parts).T
        carried = errors[a] * (rows.size[b] + errors[b]) + rows.size[a] * errors[b]
        products = up(carried + self._unit(statement) * up(rows.norm[a] * rows.norm[b]))
        return up(np.ldexp(products, shifts[:, None]).sum(axis=0))

    def _residual(self, statement: Statement, rows: RowSizes) -> Doubles:
        """Bound w′ − Σ u′·d for the chain rule, where w, u and d are the computed polynomials."""
        norms = up(np.sum([rows.norm[part.a] * rows.norm[part.b] for part in statement.parts], axis=0))
        return up(2 * self._rules.order * self._unit(statement) * norms)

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

    def _of_integral(
        self, node: Expression, statement: Statement, rows: RowSizes, errors: Doubles
    ) -> Doubles:
        """Bound the error of the row w of g(u), where the row d of g′(u) has a bound of its own.

        The derivative of w − g(u) is (w′ − u′·d) + u′·(d − g′(u)), summed over the arguments u.
        """
        u, d = ([part[k] for part in statement.parts] for k in (0, 1))
        slope, shift = up((rows.size[d] + errors[d]).sum(axis=0)), up(errors[u].sum(axis=0))
        bend = up(2 * shift * up(np.prod([slope] * _BENDS[node.operation], axis=0)))
        of_slopes = (rows.change[u] * up(errors[d] + 2 * slope * bend)).sum(axis=0)
        start = 2 * self._last_place * rows.size[statement.result]
        error = up(start + self._residual(statement, rows) + of_slopes + 2 * slope * shift)
        is_off_cut = node.operation != "atan2" or up(rows.size[statement.result] + error) < 3.14
        return np.where((bend < 0.5) & is_off_cut, error, np.nan)

    def _of_tangent(self, node: Expression, statement: Statement, rows: RowSizes, errors: Doubles) -> Doubles:
        """Bound the error of the row w of tan u, by Gronwall's inequality. It holds only while it is below 1.

        Here the row d is computed from w, so its distance from 1 + w² is found by taking w as exact.
        """
        (u, d), w = statement.parts[0][:2], statement.result

        def bound_from_w(row: int) -> None:
            if (own := self._statements.get(row)) and not own.factors:
                for each in {*self._needs(own)} - {w}:
                    bound_from_w(each)
                errors[row] = self._of_sum(own, rows, errors)

        errors[w] = 0
        bound_from_w(d)
        largest = up(rows.size[w] + 1)
        sources = 2 * self._last_place * rows.size[w] + self._residual(statement, rows)
        own = up(sources + rows.change[u] * errors[d]) * exp_bound(up(2 * rows.change[u] * largest))
        error = up(own + up(1 + largest * largest) * errors[u])
        return np.where(error < 1, error, np.nan)

    def _of_exp_or_sine(
        self, node: Expression, statement: Statement, rows: RowSizes, errors: Doubles
    ) -> Doubles:
        """Bound the error of the row of exp u, or of a circular or hyperbolic sine or cosine of u.

        The errors of the function and of its derivative obey a linear equation with the rate u′, so
        Gronwall's inequality bounds them.
        """
        u, partner = statement.parts[0][:2]
        pair = [statement, self._statements[partner]]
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
        whole = np.ldexp(up(rows.size[statement.result] + 2 / exp_lower_bound(depth)), self._magnification)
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
