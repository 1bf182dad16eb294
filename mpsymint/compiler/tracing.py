"""Numbers that compute as usual, and write down what is done to them.

A comparison gives its usual answer too, and leaves a guard: a test that the machine repeats, so that it
follows this path only where Python would.
"""

import operator
from collections.abc import Callable
from typing import Any

import gmpy2

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.mpmath_numbers import drops_sign_of_zero
from mpsymint.compiler.machine import OPERATIONS
from mpsymint.compiler.registers import MOST_EXPONENT, SIGN_OFFSET


class Untraceable(BaseException):
    """The machine cannot do this. It is no Exception, lest the traced function catch it."""


class Trace:
    """One path through one function."""

    def __init__(self, fresh: Callable[[], int], constant: Callable[[Any], int]) -> None:
        """`fresh` gives an unused register, and `constant` one that holds a value."""
        self.fresh, self.constant = fresh, constant
        self.code: list[int] = []
        self.guards: list[tuple[int, int]] = []
        """Each guard's place in the code, and its outcome."""

    def emit(self, name: str, result: int, a: int = 0, b: int = 0) -> None:
        self.code += OPERATIONS[name], result, a, b

    def guard(self, name: str, a: int, b: int, outcome: int) -> None:
        self.guards.append((len(self.code), outcome))
        self.emit(name, 0, a, b)

    def is_below(self, word: int, bound: int, outcome: bool) -> bool:
        self.guard("below" if outcome else "not_below", word, bound, outcome)
        return outcome

    def register_of(self, operand: Any) -> int:
        if not isinstance(operand, Symbol):
            return self.constant(operand)
        if operand.trace is not self:
            raise Untraceable("a number was kept from another call")
        return operand.register

    def symbol(self, value: Any, register: int) -> "Symbol":
        return (Double if isinstance(value, float) else Traced)(self, value, register)


class Symbol:
    __slots__ = ("register", "trace", "value")

    def __init__(self, trace: Trace, value: Any, register: int) -> None:
        self.trace, self.value, self.register = trace, value, register

    def operand(self, other: Any) -> tuple[Any, int]:
        """The value and the register of something that meets this in an operation."""
        raise NotImplementedError

    def apply(self, name: str, function: Callable[[Any], Any]) -> Any:
        try:
            value = function(self.value)
        except Exception as error:
            raise Untraceable(error) from error
        self.trace.emit(name, register := self.trace.fresh(), self.register)
        return self.trace.symbol(value, register)

    def __copy__(self) -> "Symbol":
        return self

    def __deepcopy__(self, memo: object) -> "Symbol":
        return self

    def _refuse(self, *_: Any) -> Any:
        raise Untraceable("an operation that the machine lacks")

    __hash__ = __float__ = __int__ = __index__ = __eq__ = __ne__ = __bool__ = __getattr__ = _refuse


def binary(name: str, function: Callable[[Any, Any], Any], swapped: bool = False) -> Any:
    code = OPERATIONS[name]

    def method(self: Symbol, other: Any) -> Symbol:
        trace, kind = self.trace, type(self)
        if type(other) is kind and other.trace is trace:
            y, b = other.value, other.register
        else:
            y, b = self.operand(other)
        x, a = self.value, self.register
        if swapped:
            x, a, y, b = y, b, x, a
        try:
            value = function(x, y)
        except Exception as error:
            raise Untraceable(error) from error
        register = trace.fresh()
        trace.code += code, register, a, b
        return kind(trace, value, register)

    return method


def _both_ways(name: str, function: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    return binary(name, function), binary(name, function, swapped=True)


class Traced(Symbol):
    """A number at the working precision."""

    __slots__ = ()
    __add__, __radd__ = _both_ways("add", operator.add)
    __sub__, __rsub__ = _both_ways("sub", operator.sub)
    __mul__, __rmul__ = _both_ways("mul", operator.mul)
    __truediv__, __rtruediv__ = _both_ways("div", operator.truediv)
    _power, __rpow__ = _both_ways("pow", operator.pow)

    def __pow__(self, other: Any) -> Number:
        if type(other) is int and other == 2:
            return self * self
        return (self + 0 if drops_sign_of_zero(other) else self)._power(other)

    def operand(self, other: Any) -> tuple[Any, int]:
        if isinstance(other, Symbol):
            raise Untraceable("numbers of two kinds, or from two calls")
        rounded = other if type(other) is type(self.value) else gmpy2.mpfr(other)
        if rounded != other:
            raise Untraceable("a constant with more bits than the working precision")
        return other, self.trace.constant(rounded)

    def __neg__(self) -> Number:
        return self.apply("neg", operator.neg)

    def __pos__(self) -> Number:
        return self

    def __abs__(self) -> Number:
        return self.apply("abs", abs)

    def __bool__(self) -> bool:
        return not self.trace.is_below(self.register, -4 * MOST_EXPONENT, not self.value)

    def _is_negative(self) -> bool:
        return bool(self) and self.trace.is_below(self.register + SIGN_OFFSET, 0, self.value < 0)

    # A difference never rounds to zero, or across it.
    def __lt__(self, other: Any) -> bool:
        return Traced._is_negative(self - other)

    def __gt__(self, other: Any) -> bool:
        return Traced._is_negative(other - self)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __eq__(self, other: Any) -> bool:
        return not self - other

    def __ne__(self, other: Any) -> bool:
        return bool(self - other)


class Exponent:
    """That of a traced number. A comparison keeps the path open to other exponents, where `int` does not."""

    def __init__(self, number: Traced) -> None:
        self._number, self._value = number, gmpy2.get_exp(number.value)

    def __lt__(self, bound: int) -> bool:
        return self._number.trace.is_below(self._number.register, bound, self._value < bound)

    def __int__(self) -> int:
        self._number.trace.guard("equal", self._number.register, self._value, self._value)
        return self._value


class Double(Symbol):
    """A Python float."""

    __slots__ = ()
    __add__, __radd__ = _both_ways("fadd", operator.add)
    __sub__, __rsub__ = _both_ways("fsub", operator.sub)
    __mul__, __rmul__ = _both_ways("fmul", operator.mul)
    _divided, _dividing = _both_ways("fdiv", operator.truediv)

    def operand(self, other: Any) -> tuple[Any, int]:
        if type(other) is not float:
            raise Untraceable("a double with a number of another kind")
        return other, self.trace.constant(other)

    def __truediv__(self, other: Any) -> Any:
        return self._divided(other) if other else self._refuse()

    def __rtruediv__(self, other: Any) -> Any:
        return self._dividing(other) if self else self._refuse()

    def __bool__(self) -> bool:
        if self.value != self.value:
            self._refuse()
        return self > 0.0 or self < 0.0

    def __lt__(self, other: Any) -> bool:
        return self._is_less(self, other)

    def __gt__(self, other: Any) -> bool:
        return self._is_less(other, self)

    def _is_less(self, *operands: Any) -> bool:
        (x, a), (y, b) = (
            (x.value, self.trace.register_of(x)) if type(x) is Double else self.operand(x) for x in operands
        )
        self.trace.guard("less" if x < y else "not_less", a, b, x < y)
        return bool(x < y)
