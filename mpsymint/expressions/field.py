"""A vector field: the right-hand side of a system of ordinary differential equations."""

from typing import NamedTuple

from mpsymint.expressions.nodes import Expression, names_in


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
