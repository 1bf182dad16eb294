"""The Taylor coefficients of the solution of x′ = f(x, t), order by order, from the graph of f.

Each subexpression gets a row of coefficients. With u_k for the coefficient of order k of u, five rules serve
for all (Jorba and Zou 2005, Proposition 2.1):

    w = u + v     w_k = u_k + v_k
    w = u v       w_k = Σ u_n v_(k−n)                               a square needs only half of these terms
    w = u^a       w_k = Σ_(n≥1) ((a + 1) n − k) u_n w_(k−n) / (k u₀)    unless a is a positive whole number
    w = g(u)      w_k = Σ_(n≥1) n u_n d_(k−n) / k                   where d = g′(u) has a row of its own
    x′ = f        x_(k+1) = f_k / (k + 1)

A positive whole power is built from squares and products, because the rule for powers divides by u₀.
"""

import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.compiler.series import Part, PlainSeries, Sheet, Statement, Terms
from mpsymint.deadline import check_time
from mpsymint.errors import DomainError
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.derivatives import partials
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ONE, TIME, Expression, number, split_factor, variable, walk
from mpsymint.expressions.printing import text_of

_LARGEST_WEIGHT = 2**20


class NoDerivative(DomainError):
    """The error for a subexpression that has a value but no Taylor series. Its argument is the message."""

    def __str__(self) -> str:
        return self.formula


class _Product(NamedTuple):
    """One term weight·u·v of a sum, where the weight is a power of two with either sign."""

    weight: Exact
    u: Expression
    v: Expression


class Recurrences:
    """The statements that compute the Taylor series of a field's solution, as a `Sheet`.

    Running the block `expand` computes the series from the values of the variables and the time. `limbs[k]`
    is the precision of order k, in 64-bit words, and the series end at order len(limbs) − 1. `rows` gives the
    row of each variable, function, argument of a function and expression in `wanted`. Only the variables
    reach the last order.
    """

    def __init__(self, field: Field, limbs: Sequence[int], wanted: Iterable[Expression] = ()) -> None:
        self.sheet, self.order = Sheet(limbs), len(limbs) - 1
        self.variables = [self.sheet.row(self.order + 1) for _ in field.names]
        self.rows = dict(zip(map(variable, field.names), self.variables))
        self.time = (
            None if TIME in self.rows else self.rows.setdefault(TIME, self.sheet.constant(mpq(0), mpq(1)))
        )
        self.origins: dict[int, Expression] = {}
        """For each statement that calls a function, the subexpression that it belongs to."""
        self._statements: list[Statement] = []
        self._over_k = self.sheet.constant(*(mpq(1, k or 1) for k in range(self.order)))
        integrals = _integrals(field, wanted := list(wanted))
        wanted = [node for node in wanted if node not in integrals]
        self._roots = [*field.rates, *wanted]
        needs = _with_derivatives(self._roots)
        self.nodes = list(needs)
        self._uses = Counter(chain(*needs.values(), self._roots))
        self._sums: dict[Expression, list[_Product]] = {}
        self._own_rows = set(wanted)
        for node in self.nodes:
            check_time()
            if is_function(node):
                self.rows[node] = self.sheet.row(self.order)
            if is_function(node) or _is_convolution(node):
                self._own_rows.update(needs[node])
        self._chained: list[tuple[int, Expression]] = []
        for node in self.nodes:
            self._add(node, needs[node])
        for index, node in self._chained:  # done last, since a function's derivative may be a later node
            self._statements[index] = self._chain_rule(node)
        for node, integral in integrals.items():
            times_k = self.sheet.constant(*(mpq(k or 1) for k in range(self.order)))
            self.rows[node] = row = self.sheet.row(self.order - 1)
            parts = [Part(self.row_of(ONE), self.row_of(integral))]
            self._statements.append(Statement(row, range(1, self.order), parts, [times_k], lag=-1))
        over_next_k = self.sheet.constant(*(mpq(1, k + 1) for k in range(self.order)))
        for row, rate in zip(self.variables, field.rates):
            parts = self._parts(self._terms_of(rate))
            self._statements.append(Statement(row, range(self.order), parts, [over_next_k], lag=1))
        self.expand = self.sheet.sweep(self._statements, range(self.order))

    def expand_at(self, series: PlainSeries, values: Values, t: Exact) -> int | None:
        """Compute the series at a state, and return the number of the statement that fails, if any does."""
        for row, value in zip([*self.variables, self.time], [*values, t]):
            if row is not None:
                series.put(row, value)
        return series.run(self.expand)

    def row_of(self, node: Expression) -> int:
        """Return the row of a node, and add it first if it is a constant or a sum that has none yet."""
        if node in self.rows:
            return self.rows[node]
        if node.is_constant:
            self.rows[node] = self.sheet.constant(constant_value(node, self.sheet.bits + 8))
            return self.rows[node]
        parts, lengths = self._parts(self._sums.pop(node)), self.sheet.lengths
        length = min(self.order, max(lengths[part.a] + lengths[part.b] - 1 for part in parts))
        self.rows[node] = row = self.sheet.row(length)
        self._statements.append(Statement(row, range(length), parts))
        return row

    def failure(self, statement: int) -> DomainError:
        """Return the error for a statement of `expand` that failed, in terms of the formulas as written."""
        node, written = self.origins[statement], walk(self._roots)
        if self._statements[statement].function == "div" and node.value > 0:
            order = f" of order {gmpy2.ceil(node.value):.0f}" if node.value > 1 else ""
            return NoDerivative(f"{text_of(node)} is 0, but has no derivative{order}")
        if node not in written:
            for function in filter(is_function, written):
                if node in walk(_needs(function)):
                    return NoDerivative(f"{text_of(function)} has no derivative")
        return DomainError(text_of(node))

    def _add(self, node: Expression, needs: Sequence[Expression]) -> None:
        """Add the statements for one node. A sum or product that only one sum uses is merged into it."""
        check_time()
        if node.is_constant or node.operation == "variable":
            return
        if is_function(node):
            self._add_function(node)
            return
        factor, rest = split_factor(node)
        if node.operation == "add":
            terms = self._terms_of(node.operands[0])
            terms += self._terms_of(node.operands[1])
        elif rest is not node and _is_power_of_two(factor):
            terms = [term._replace(weight=factor * term.weight) for term in self._terms_of(rest)]
        else:
            u, v = sorted(needs, key=lambda x: not x.is_constant)
            self.row_of(u), self.row_of(v)
            terms = [_Product(mpq(1), u, v)]
        self._sums[node] = terms
        is_cheap = len(terms) == 1 and terms[0].u.is_constant
        if node in self._own_rows or (self._uses[node] > 1 and not is_cheap):
            self.row_of(node)

    def _terms_of(self, node: Expression) -> list[_Product]:
        """Return a node as a sum of products, which is just 1·node if it has a row of its own."""
        if node not in self._sums:
            return [_Product(mpq(1), ONE, node)]
        return self._sums.pop(node) if self._uses[node] == 1 else list(self._sums[node])

    def _parts(self, terms: Iterable[_Product]) -> list[Part]:
        """Return a statement's parts for a sum of products. A square uses only half of its terms."""
        check_time()
        parts: list[Part] = []
        for weight, u, v in terms:
            shift = weight.numerator.bit_length() - weight.denominator.bit_length()
            part = Part(self.row_of(u), self.row_of(v), negative=weight < 0, shift=shift)
            if u is v:
                parts += (
                    part._replace(terms=Terms.LOWER_HALF, shift=shift + 1),
                    part._replace(terms=Terms.MIDDLE),
                )
            else:
                parts.append(part)
        return parts

    def _add_function(self, node: Expression) -> None:
        """Add a call of MPFR for a function's value, and a recurrence for its higher coefficients."""
        row, arguments = self.rows[node], list(map(self.row_of, node.operands))
        if node.operation != "power":
            self._call(node, row, node.operation, *arguments)
        elif node.value.denominator == 2:  # MPFR's general power is many times slower
            root = self._call(node, self.sheet.row(1), "sqrt", *arguments)
            self._call(node, row, "pow", root, self.row_of(number(node.value.numerator)))
        else:
            self._call(node, row, "pow", *arguments, self.row_of(number(node.value)))
        if _has_power_rule(node):
            top, bottom = int(node.value.numerator), int(node.value.denominator)
            over_u = self._call(
                node, self.sheet.row(1), "div", self.row_of(number(mpq(1, bottom))), *arguments
            )
            part = Part(arguments[0], row, Terms.WEIGHTED, slope=top + bottom, offset=bottom)
            self._statements.append(Statement(row, range(1, self.order), [part], [over_u, self._over_k]))
        else:
            self._chained.append((len(self._statements), node))
            self._statements.append(Statement(row, range(0)))

    def _call(self, node: Expression, row: int, function: str, *arguments: int) -> int:
        """Add a statement that sets the first coefficient of `row` by an MPFR function. Return `row`."""
        self.origins[len(self._statements)] = node
        self._statements.append(Statement(row, range(1), factors=arguments, function=function))
        return row

    def _chain_rule(self, node: Expression) -> Statement:
        """Return the statement for the higher coefficients of w = g(u), which follow from w′ = g′(u)·u′."""
        parts = [
            Part(self.row_of(u), self.row_of(slope), Terms.WEIGHTED, negative=sign < 0, slope=1)
            for u, sign, slope in _signed_slopes(node)
        ]
        return Statement(self.rows[node], range(1, self.order), parts, [self._over_k])


def is_function(node: Expression) -> bool:
    """Tell whether a node that varies is neither a variable nor a polynomial in its operands."""
    if node.is_constant or node.operation in ("variable", "add", "mul"):
        return False
    return node.operation != "power" or node.value < 0 or node.value.denominator > 1


def _is_convolution(node: Expression) -> bool:
    """Tell whether a node is a product of two series that both vary, or a positive whole power of one."""
    is_product = node.operation in ("mul", "power") and not is_function(node)
    return is_product and not any(x.is_constant for x in node.operands)


def _has_power_rule(node: Expression) -> bool:
    """Tell whether a node is a power whose exponent is a small enough fraction for the rule for u^a."""
    return node.operation == "power" and abs(node.value.numerator) + node.value.denominator < _LARGEST_WEIGHT


def _is_power_of_two(factor: Exact) -> bool:
    return gmpy2.popcount(abs(factor.numerator) * factor.denominator) == 1


def _signed_slopes(node: Expression) -> list[tuple[Expression, int, Expression]]:
    """Return (u, sign, d) for each argument u of a function that varies, where the derivative is sign·d."""
    slopes = [node.value * node / node.operands[0]] if node.operation == "power" else partials(node)
    signs = [gmpy2.sign(split_factor(slope)[0]) for slope in slopes]
    return [
        (u, sign, sign * slope) for u, sign, slope in zip(node.operands, signs, slopes) if not u.is_constant
    ]


def _needs(node: Expression) -> Sequence[Expression]:
    """Return the nodes from whose coefficients those of this one are computed."""
    check_time()
    if node.is_constant:
        return ()
    if is_function(node) and not _has_power_rule(node):
        return [*node.operands, *(slope for _, _, slope in _signed_slopes(node))]
    if node.operation == "power" and not is_function(node):
        u, exponent = node.operands[0], int(node.value)
        return (u ** (exponent - 1), u) if exponent % 2 else (u ** (exponent // 2),) * 2
    return node.operands


def _integrals(field: Field, wanted: Sequence[Expression]) -> dict[Expression, Expression]:
    """Find the wanted expressions that are the rate of change of a function's argument, as r·v is of r².

    Their series cost nothing, since they follow from that argument's.
    """
    nodes = dict.fromkeys(walk(field.rates) if wanted else ())
    arguments = [node.operands[0] for node in filter(is_function, nodes)]
    rates = field.rates_of(arguments)
    needed = {x for needs in _with_derivatives([*nodes, *wanted] if wanted else ()).values() for x in needs}
    return {
        rate: u
        for rate, u in zip(rates, arguments)
        if rate in wanted and rate not in needed and rate not in nodes
    }


def _with_derivatives(roots: Sequence[Expression]) -> dict[Expression, Sequence[Expression]]:
    """Map each node that needs coefficients to its `_needs`, after those that it needs at the same order."""
    nodes: list[Expression] = []
    needs = functools.cache(_needs)
    while roots:
        nodes = walk([*nodes, *roots], lambda node: node.operands if is_function(node) else needs(node))
        known = set(nodes)
        roots = [x for node in filter(is_function, nodes) for x in needs(node) if x not in known]
    return {node: needs(node) for node in nodes}
