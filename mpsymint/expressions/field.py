"""A vector field: the right-hand side of a system of ordinary differential equations."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from mpsymint.errors import InputError
from mpsymint.expressions.derivatives import derivatives_along
from mpsymint.expressions.nodes import ONE, PI, ZERO, Expression, names_in, substitute, walk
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

    @property
    def with_clock(self) -> "Field":
        """The same equations with the time as their last variable, unless it is a variable already."""
        return self if "t" in self.names else Field((*self.names, "t"), (*self.rates, ONE), self.conditions)

    def rates_of(self, functions: Sequence[Expression]) -> list[Expression]:
        """Return the time derivative of each function along the solutions."""
        return derivatives_along(functions, dict(zip(self.with_clock.names, self.with_clock.rates)))


@lru_cache(maxsize=64)
def lasting_zeros(field: Field, zeros: tuple[int, ...]) -> tuple[int, ...]:
    """Return the places of those of these variables that stay zero, as their rates vanish when they do."""
    if zeros:
        with suppress(InputError):  # the zeros are a singularity
            rates = substitute(field.rates, {field.names[k]: ZERO for k in zeros})
            kept = tuple(k for k in zeros if rates[k] is ZERO)
            return kept if kept == zeros else lasting_zeros(field, kept)
    return ()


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
