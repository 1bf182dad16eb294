"""A vector field: the right-hand side of a system of ordinary differential equations."""

from collections.abc import Iterable
from typing import NamedTuple

from mpsymint.expressions.nodes import PI, Expression, names_in, walk
from mpsymint.expressions.printing import text_of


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
        """Whether the time appears in any rate or condition."""
        return "t" in names_in(self.roots)


def branch_cuts(roots: Iterable[Expression]) -> list[Condition]:
    """Return conditions that keep each atan2 away from ±π, where it jumps although its series goes on."""
    angles = (node for node in walk(roots) if node.operation == "atan2" and not node.is_constant)
    return [
        Condition(PI**2 - angle**2, f"{text_of(angle)} jumps from one end of its range to the other")
        for angle in angles
    ]
