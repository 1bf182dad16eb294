"""Dual numbers, with which any formula also computes its own derivative.

A dual number is x + x′δ, where δ² = 0. We call x its *value* and x′ its *tangent*. Then f(x + x′δ) = f(x) +
f′(x)x′δ, so the tangent of a result is its derivative, with no truncation error. `DualContext` offers these
numbers over any other context.
"""

import operator
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import Any, ClassVar, TypeAlias, cast

from gmpy2 import DivisionByZeroError, InvalidOperationError

from mpsymint.arithmetic.context import FUNCTIONS, AnyFunction, Context, Number
from mpsymint.arithmetic.exact import Exact, ExactLike, exact, to_exact
from mpsymint.arithmetic.functions import slope_of
from mpsymint.type_names import Nested

Tangent: TypeAlias = Any
"""A derivative: a number, a vector that can be added, negated and scaled, or None for that of a constant."""
Relation: TypeAlias = Callable[[Number, Number], object]
"""A comparison, such as `operator.lt`."""


class SparseGradient(dict[int, Number]):
    """A tangent that holds the partial derivatives that are not zero, keyed by the index of the variable."""

    def __add__(self, other: "SparseGradient") -> "SparseGradient":
        return SparseGradient(self | {k: self[k] + x if k in self else x for k, x in other.items()})

    def __neg__(self) -> "SparseGradient":
        return SparseGradient({k: -x for k, x in self.items()})

    def __sub__(self, other: "SparseGradient") -> "SparseGradient":
        return SparseGradient(self | {k: self[k] - x if k in self else -x for k, x in other.items()})

    def __mul__(self, factor: Number) -> "SparseGradient":
        return SparseGradient({k: x * factor for k, x in self.items()})


def _scaled(tangent: Tangent, factor: Number) -> Tangent:
    return None if tangent is None else tangent * factor


def _sum(first: Tangent, second: Tangent) -> Tangent:
    if first is None or second is None:
        return second if first is None else first
    return first + second


def plain_value(x: Number) -> Number:
    """Return the value of a dual number, however deeply it is nested, and any other number as it is."""
    return plain_value(x.value) if isinstance(x, Dual) else x


def _comparison(relation: Relation) -> Callable[["Dual", Number], bool]:
    """Return the method for a comparison, which leaves the answer to the dual's context."""
    return lambda self, other: self.ctx.holds(relation, self, self.ctx.round(other))


class Dual:
    """A value and its tangent. Each `DualContext` makes its own subclass, whose `ctx` is that context."""

    __slots__ = ("tangent", "value")
    ctx: ClassVar["DualContext"]

    def __init__(self, value: Number, tangent: Tangent = None) -> None:
        self.value, self.tangent = value, tangent

    def __add__(self, other: Number) -> "Dual":
        kind = type(self)
        other = other if type(other) is kind else self.ctx.round(other)
        return kind(self.value + other.value, _sum(self.tangent, other.tangent))

    def __sub__(self, other: Number) -> "Dual":
        kind = type(self)
        other = other if type(other) is kind else self.ctx.round(other)
        if other.tangent is None:
            return kind(self.value - other.value, self.tangent)
        return kind(
            self.value - other.value, -other.tangent if self.tangent is None else self.tangent - other.tangent
        )

    def __mul__(self, other: Number) -> "Dual":
        kind = type(self)
        other = other if type(other) is kind else self.ctx.round(other)
        x, dx, y, dy = self.value, self.tangent, other.value, other.tangent
        if dx is None:
            return kind(x * y, None if dy is None else dy * x)
        return kind(x * y, dx * y if dy is None else dx * y + dy * x)

    def __truediv__(self, other: Number) -> "Dual":
        other = self.ctx.round(other)
        quotient = self.value / other.value
        top = _sum(self.tangent, _scaled(other.tangent, -quotient))
        return type(self)(quotient, None if top is None else top * (1 / other.value))

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Number) -> "Dual":
        return self.ctx.round(other) - self

    def __rtruediv__(self, other: Number) -> "Dual":
        return self.ctx.round(other) / self

    def __neg__(self) -> "Dual":
        return type(self)(-self.value, None if self.tangent is None else -self.tangent)

    def __pos__(self) -> "Dual":
        return self

    def __abs__(self) -> "Dual":
        return -self if self < 0 else self + 0  # the sum clears the sign of a zero

    def __pow__(self, power: Number) -> "Dual":
        if isinstance(power, Dual) or to_exact(power).denominator != 1:
            return self._real_power(power)
        count = int(power)
        if count < 2:
            return {1: self, 0: self.ctx.one}[count] if count >= 0 else 1 / self**-count
        half = self ** (count // 2)
        return half * half * self if count % 2 else half * half

    def _real_power(self, power: Number) -> "Dual":
        """Raise to a power that is not a constant integer, as exp(power·log(self)) wherever that exists."""
        try:
            logarithm = self.ctx.log(self)
        except (DivisionByZeroError, InvalidOperationError):
            # There is no logarithm, but 0 has positive powers, and x < 0 has constant whole ones.
            x, y = self.value, self.ctx.round(power)
            if x and y.tangent is not None:
                raise
            value, is_constant = x**y.value, self.tangent is None or not y.value
            return type(self)(value, None if is_constant else self.tangent * (y.value * x ** (y.value - 1)))
        return self.ctx.exp(logarithm * power)

    def __rpow__(self, other: Number) -> "Dual":
        return self.ctx.round(other) ** self

    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))
    __hash__ = None  # type: ignore[assignment]

    def __bool__(self) -> bool:
        return bool(self != 0)


class DualContext(Context):
    """A context of dual numbers, whose values and tangents are numbers of the context `base`.

    The base may itself be a context of dual numbers, for second derivatives.
    """

    shifts: Mapping[str, int] = {}
    """The tangents of the variables that stand for shifts of a formula's parameters. Their values are 0."""

    def __init__(self, base: Context) -> None:
        self.base, self.backend = base, f"dual {base.backend}"
        self.dual: type[Dual] = type("Dual", (Dual,), {"ctx": self, "__slots__": ()})
        for name in FUNCTIONS:
            setattr(self, name, self._function(name))
        self.atan2, self.exponent = self._atan2, lambda x: base.exponent(x.value)
        super().__init__(base.bits)

    def round(self, value: Exact) -> Dual:
        """Return a dual of this context as it is, and any other number as a constant."""
        if type(value) is self.dual:
            return value
        return self.dual(self.base.number(to_exact(value) if isinstance(value, float) else value))

    def number(self, value: ExactLike) -> Dual:
        """Do the same as `round`, and also accept text such as "1/3"."""
        return self.round(exact(value) if isinstance(value, str | float) else value)

    def active(self) -> AbstractContextManager[None]:
        """Return the context manager of the base context."""
        return self.base.active()

    @property
    def pi(self) -> Dual:
        """The constant π."""
        return self.dual(self.base.pi)

    def holds(self, relation: Relation, x: Dual, y: Dual) -> bool:
        """Compare the values of two duals. A subclass for intervals overrides this, as they may overlap."""
        return bool(relation(x.value, y.value))

    def _function(self, name: str) -> Callable[[Number], Dual]:
        """Extend the named function of the base context to duals."""
        base, slope = self.base, slope_of(name)

        def lifted(argument: Number) -> Dual:
            x = self.round(argument)
            y = getattr(base, name)(x.value)
            return self.dual(y, None if x.tangent is None else x.tangent * slope(base, x.value, y))

        return lifted

    def _atan2(self, first: Number, second: Number) -> Dual:
        y, x = self.round(first), self.round(second)
        top = _sum(_scaled(y.tangent, x.value), _scaled(x.tangent, -y.value))
        slope = None if top is None else top * (1 / (x.value * x.value + y.value * y.value))
        return self.dual(self.base.atan2(y.value, x.value), slope)

    def paired(self, values: Nested, tangents: Nested) -> Nested:
        """Join values and tangents, which are nested alike, into duals in nested tuples."""
        if isinstance(values, list | tuple):
            return tuple(map(self.paired, values, tangents))
        return self.dual(values, tangents)

    def unpaired(self, duals: Nested) -> tuple[Nested, Nested]:
        """Split nested duals into their values and their tangents. A constant gets the tangent zero."""
        if isinstance(duals, list | tuple):
            values, tangents = zip(*map(self.unpaired, duals))
            return values, tangents
        return duals.value, self.base.zero if duals.tangent is None else duals.tangent

    def routine(self, function: AnyFunction) -> AnyFunction:
        """Make a function of duals a routine of the base context, which sees values and tangents apart."""

        def on_pairs(values: Nested, tangents: Nested) -> tuple[Nested, Nested]:
            return self.unpaired(function(*self.paired(values, tangents)))

        routine = self.base.routine(on_pairs)
        if routine is on_pairs:
            return function
        return cast(AnyFunction, lambda *arguments: self.paired(*routine(*self.unpaired(arguments))))
