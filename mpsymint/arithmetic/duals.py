"""Dual numbers, x + x′δ with δ² = 0, over any other context. A formula on them also gives its derivative."""

import operator
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, ClassVar

from gmpy2 import DivisionByZeroError, InvalidOperationError

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, exact, to_exact


def _scaled(tangent: Any, factor: Number) -> Any:
    return None if tangent is None else tangent * factor


def _sum(first: Any, second: Any) -> Any:
    if first is None or second is None:
        return second if first is None else first
    return first + second


def _comparison(relation: Callable[[Any, Any], Any]) -> Any:
    return lambda self, other: self.ctx.holds(relation, self, self.ctx.round(other))


class Dual:
    """The tangent is None for a constant. It may be a vector: it is only added, negated and scaled."""

    __slots__ = ("tangent", "value")
    ctx: ClassVar["DualContext"]

    def __init__(self, value: Number, tangent: Any = None) -> None:
        self.value, self.tangent = value, tangent

    def __add__(self, other: Any) -> "Dual":
        kind = type(self)
        other = other if type(other) is kind else self.ctx.round(other)
        return kind(self.value + other.value, _sum(self.tangent, other.tangent))

    def __sub__(self, other: Any) -> "Dual":
        kind = type(self)
        other = other if type(other) is kind else self.ctx.round(other)
        if other.tangent is None:
            return kind(self.value - other.value, self.tangent)
        return kind(
            self.value - other.value, -other.tangent if self.tangent is None else self.tangent - other.tangent
        )

    def __mul__(self, other: Any) -> "Dual":
        kind = type(self)
        other = other if type(other) is kind else self.ctx.round(other)
        x, dx, y, dy = self.value, self.tangent, other.value, other.tangent
        if dx is None:
            return kind(x * y, None if dy is None else dy * x)
        return kind(x * y, dx * y if dy is None else dx * y + dy * x)

    def __truediv__(self, other: Any) -> "Dual":
        other = self.ctx.round(other)
        quotient = self.value / other.value
        top = _sum(self.tangent, _scaled(other.tangent, -quotient))
        return type(self)(quotient, None if top is None else top * (1 / other.value))

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> "Dual":
        return self.ctx.round(other) - self

    def __rtruediv__(self, other: Any) -> "Dual":
        return self.ctx.round(other) / self

    def __neg__(self) -> "Dual":
        return type(self)(-self.value, None if self.tangent is None else -self.tangent)

    def __pos__(self) -> "Dual":
        return self

    def __abs__(self) -> "Dual":
        return -self if self < 0 else self + 0  # the sum clears the sign of a zero

    def __pow__(self, power: Any) -> "Dual":
        if isinstance(power, Dual) or to_exact(power).denominator != 1:
            return self._real_power(power)
        count = int(power)
        if count < 2:
            return {1: self, 0: self.ctx.one}[count] if count >= 0 else 1 / self**-count
        half = self ** (count // 2)
        return half * half * self if count % 2 else half * half

    def _real_power(self, power: Any) -> "Dual":
        try:
            logarithm = self.ctx.log(self)
        except (DivisionByZeroError, InvalidOperationError):
            # Zero has positive powers, and a negative number has whole ones, if they are constant.
            x, y = self.value, self.ctx.round(power)
            if x and y.tangent is not None:
                raise
            value, is_constant = x**y.value, self.tangent is None or not y.value
            return type(self)(value, None if is_constant else self.tangent * (y.value * x ** (y.value - 1)))
        return self.ctx.exp(logarithm * power)

    def __rpow__(self, other: Any) -> "Dual":
        return self.ctx.round(other) ** self

    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))
    __hash__ = None  # type: ignore[assignment]

    def __bool__(self) -> bool:
        return bool(self != 0)


class DualContext(Context):
    def __init__(self, base: Context) -> None:
        self.base, self.backend = base, f"dual {base.backend}"
        self.dual: type[Dual] = type("Dual", (Dual,), {"ctx": self, "__slots__": ()})
        self.sqrt = self._function(base.sqrt, lambda x, y: 1 / (y + y))
        self.sin = self._function(base.sin, lambda x, y: base.cos(x))
        self.cos = self._function(base.cos, lambda x, y: -base.sin(x))
        self.exp = self._function(base.exp, lambda x, y: y)
        self.log = self._function(base.log, lambda x, y: 1 / x)
        self.sinh = self._function(lambda x: base.sinh(x), lambda x, y: base.cosh(x))
        self.cosh = self._function(lambda x: base.cosh(x), lambda x, y: base.sinh(x))
        # 1 − tanh² would cancel.
        self.tanh = self._function(lambda x: base.tanh(x), lambda x, y: (sech := 1 / base.cosh(x)) * sech)
        self.atan2, self.exponent = self._atan2, lambda x: base.exponent(x.value)
        super().__init__(base.bits)

    def round(self, value: Exact) -> Dual:
        """A dual stays as it is. Anything else is a constant."""
        if type(value) is self.dual:
            return value
        return self.dual(self.base.number(to_exact(value) if isinstance(value, float) else value))

    def number(self, value: Any) -> Dual:
        return self.round(exact(value) if isinstance(value, str | float) else value)

    def active(self) -> AbstractContextManager[None]:
        return self.base.active()

    @property
    def pi(self) -> Dual:
        return self.dual(self.base.pi)

    def holds(self, relation: Callable[[Any, Any], Any], x: Dual, y: Dual) -> bool:
        return bool(relation(x.value, y.value))

    def _function(
        self, function: Callable[[Number], Number], slope: Callable[[Number, Number], Number]
    ) -> Any:
        """`slope` takes the argument and the result."""

        def lifted(argument: Any) -> Dual:
            x = self.round(argument)
            y = function(x.value)
            return self.dual(y, None if x.tangent is None else x.tangent * slope(x.value, y))

        return lifted

    def _atan2(self, first: Any, second: Any) -> Dual:
        y, x = self.round(first), self.round(second)
        top = _sum(_scaled(y.tangent, x.value), _scaled(x.tangent, -y.value))
        slope = None if top is None else top * (1 / (x.value * x.value + y.value * y.value))
        return self.dual(self.base.atan2(y.value, x.value), slope)

    def paired(self, values: Any, tangents: Any) -> Any:
        """Numbers in nested sequences, and their tangents in the same shape, as duals."""
        if isinstance(values, list | tuple):
            return tuple(map(self.paired, values, tangents))
        return self.dual(values, tangents)

    def unpaired(self, duals: Any) -> tuple[Any, Any]:
        if isinstance(duals, list | tuple):
            values, tangents = zip(*map(self.unpaired, duals))
            return values, tangents
        return duals.value, self.base.zero if duals.tangent is None else duals.tangent

    def routine(self, function: Any) -> Any:
        def on_pairs(values: Any, tangents: Any) -> tuple[Any, Any]:
            return self.unpaired(function(*self.paired(values, tangents)))

        kept_apart = self.base.routine(on_pairs)
        if kept_apart is on_pairs:
            return function
        return lambda *arguments: self.paired(*kept_apart(*self.unpaired(arguments)))
