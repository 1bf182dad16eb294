"""A vector field: the right-hand side of a system of ordinary differential equations."""

from collections.abc import Iterable
from typing import NamedTuple

from mpsymint.expressions.nodes import PI, ZERO, Expression, names_in, walk
from mpsymint.expressions.printing import text_of
from mpsymint.expressions.signs import is_never_negative, vanishing_factors


class Condition(NamedTuple):
    """An expression that must stay positive for the equations to hold."""

    positive: Expression
    failure: str
    """What to tell the user if it reaches zero, as a clause such as "the flow kick takes another branch"."""


class Field(NamedTuple):
    """The equations d(names[i])/dt = rates[i]. The rates may also depend on the time, whose name is "t"."""

    names: tuple[str, ...]
    rates: tuple[Expression, ...]
    conditions: tuple[Condition, ...] = ()

    @property
    def roots(self) -> list[Expression]:
        """The rates, followed by the expressions of the conditions."""
        return [*self.rates, *(condition.positive for condition in self.conditions)]

    @property
    def depends_on_time(self) -> bool:
        """Whether the time appears in any rate."""
        return "t" in names_in(self.rates)


def branch_cuts(roots: Iterable[Expression]) -> list[Condition]:
    """Return conditions that keep each atan2 away from where it jumps although its series goes on."""
    return [cut for node in walk(roots) for cut in jumps_of(node)]


def jumps_of(node: Expression) -> list[Condition]:
    """Return the conditions of `branch_cuts` for one node, without those of its operands."""
    if node.operation != "atan2" or node.is_constant:
        return []
    y, x = node.operands
    if y is ZERO or x is ZERO:  # its derivative is then zero, and has no pole that shows the origin
        return [Condition(u**2, f"{text_of(node)} jumps") for u in vanishing_factors(x + y)]
    if y.operation == "number" or is_never_negative(x):
        return []
    return [Condition(PI**2 - node**2, f"{text_of(node)} jumps from one end of its range to the other")]
