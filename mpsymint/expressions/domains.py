"""The conditions that keep a motion where its formulas, as they were written, have a value and do not jump.

Simplifying and differentiating can remove a function from the graph, as in 0·log(x). The solver stops at the
limits of the functions that remain, so only those of the others become conditions.
"""

from collections.abc import Iterable, Mapping, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.functions import ELEMENTARY, NOT_NEGATIVE, NOT_ZERO, POSITIVE
from mpsymint.errors import DomainError, InputError
from mpsymint.expressions.constants import check_constants, constant_value
from mpsymint.expressions.field import Condition, jumps_of
from mpsymint.expressions.nodes import SYMBOLIC, Expression, call, substitute, times_zero, total, walk
from mpsymint.expressions.parser import parse
from mpsymint.expressions.printing import text_of
from mpsymint.expressions.signs import is_never_negative, vanishing_factors
from mpsymint.expressions.sources import Formula

_MARGIN = mpq(1, 2**40)
"""A removed root's argument may start at zero or touch it. So it counts as negative only when it is below
zero by this fraction of its first value. The digits of a run do not depend on that root."""


def lost_conditions(
    written: Iterable[Expression], kept: Sequence[Expression], start: Mapping[str, Expression]
) -> tuple[Condition, ...]:
    """Return the conditions of the `written` nodes that are not implied by the formulas that were `kept`.

    `start` has the constant initial values of the variables and of the time, as far as they are known.
    """
    remaining = dict.fromkeys(walk(kept))
    if not (lost := [node for node in dict.fromkeys(written) if node not in remaining and _limit_of(node)]):
        return ()
    limits = (_limit_of(node) for node in remaining if node.operation != "atan2")
    guarded = {factor for u, _ in filter(None, limits) for factor in vanishing_factors(u)}
    found = [each for node in lost for each in (*jumps_of(node), *_domain_of(node, guarded, start))]
    return tuple({each.positive: each for each in reversed(found)}.values())[::-1]


def parse_with_limits(formula: Formula, names: Mapping[str, Expression], where: str) -> Expression:
    """Parse a formula that is followed beside a field, as an event's is, and has no place for conditions.

    Each becomes a term 0·log(u), which changes no value but stops the solver where u reaches zero.
    """
    written: list[Expression] = []
    function = parse(formula, names, where, written)
    check_constants([function])
    conditions = lost_conditions(written, [function], {})
    return total([function, *(times_zero(call("log", each.positive)) for each in conditions)])


def _limit_of(node: Expression) -> tuple[Expression, int] | None:
    """Return the expression that limits a function's domain, and what it must be, or None if none does."""
    operation, operands = node.operation, node.operands
    if operation == "power" and node.value.denominator > 1:
        return operands[0], POSITIVE if node.value < 0 else NOT_NEGATIVE
    if operation == "power" and node.value < 0:
        return operands[0], NOT_ZERO
    if operation == "atan2" and not node.is_constant:
        y, x = operands
        return x * x + y * y, NOT_ZERO
    if operation in ELEMENTARY and (domain := ELEMENTARY[operation].domain):
        return domain[0](SYMBOLIC, operands[0]), domain[1]
    return None


def _domain_of(
    node: Expression, guarded: set[Expression], start: Mapping[str, Expression]
) -> list[Condition]:
    """Return the conditions for a node to have a value, given the expressions that cannot reach zero."""
    limit = _limit_of(node)
    assert limit
    u, kind = limit
    failure = f"{text_of(node)} {'jumps' if node.operation == 'atan2' else 'loses its value'}"
    factors = [x for x in vanishing_factors(u) if x not in guarded]
    if (kind == NOT_ZERO or is_never_negative(u)) and not u.is_constant:
        return [] if kind == NOT_NEGATIVE else [Condition(x**2, failure) for x in factors]
    try:
        [at_start] = substitute([u], start)
        first = constant_value(at_start, 8) if at_start.is_constant else mpq(1)
    except (DomainError, InputError):  # the solver will name the part of u that has no value
        first = mpq(0)
    if not factors and (first > 0 or kind == (NOT_ZERO if first else NOT_NEGATIVE)):
        return []
    return [Condition(u + _MARGIN * (abs(first) or 1) if kind == NOT_NEGATIVE else u, failure)]
