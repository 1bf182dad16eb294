"""Numbers that compute as usual, and also record each operation as an instruction for the machine.

A comparison also gives its usual answer, and records a *guard*. That is a test which the machine repeats each
time, so that it follows the recorded path only where Python would have taken the same branches.
"""

import operator
from collections.abc import Callable
from typing import TypeAlias

import gmpy2

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.mpmath_numbers import drops_sign_of_zero
from mpsymint.compiler.machine import OPERATIONS
from mpsymint.compiler.registers import MOST_EXPONENT, SIGN_OFFSET


class Untraceable(BaseException):
    """The signal that a traced function did something that the machine cannot do.

    It is not an `Exception`, so that the traced function does not catch it by accident.
    """


class Trace:
    """The instructions recorded during one call of one function, which make one path through its branches."""

    def __init__(self, fresh: Callable[[], int], constant: Callable[[Number], int]) -> None:
        """Start an empty path. `fresh` returns an unused register, and `constant` one that holds a value."""
        self.fresh, self.constant = fresh, constant
        self.code: list[int] = []
        self.guards: list[tuple[int, int]] = []
        """The index in `code` of each guard, and the outcome that it had."""

    def emit(self, name: str, result: int, a: int = 0, b: int = 0) -> None:
        """Record an instruction, given the name of its operation and its registers."""
        self.code += OPERATIONS[name], result, a, b

    def guard(self, name: str, a: int, b: int, outcome: int) -> None:
        """Record a guard, and the outcome that it had on this path."""
        self.guards.append((len(self.code), outcome))
        self.emit(name, 0, a, b)

    def is_below(self, word: int, bound: int, outcome: bool) -> bool:
        """Record a guard on whether the word at this offset is below `bound`, and return `outcome`."""
        self.guard("below" if outcome else "not_below", word, bound, outcome)
        return outcome

    def register_of(self, operand: object) -> int:
        """Return the register that holds a traced number of this path, or a constant."""
        if not isinstance(operand, TracedValue):
            return self.constant(operand)
        if operand.trace is not self:
            raise Untraceable("a number was kept from another call")
        return operand.register

    def symbol(self, value: Number, register: int) -> "TracedValue":
        """Return a traced number that has this value now, and that the machine will keep in this register."""
        return (TracedDouble if isinstance(value, float) else TracedNumber)(self, value, register)


def _refuse(*_: Number) -> Number:
    raise Untraceable("an operation that the machine lacks")


class TracedValue:
    """A value together with the register that will hold it. Any use that cannot be recorded is refused."""

    __slots__ = ("register", "trace", "value")

    def __init__(self, trace: Trace, value: Number, register: int) -> None:
        self.trace, self.value, self.register = trace, value, register

    def operand(self, other: object) -> tuple[Number, int]:
        """Return the value and the register of a constant that is the other operand of an operation."""
        raise NotImplementedError

    def apply(self, name: str, function: Callable[[Number], Number]) -> Number:
        """Compute a function of this number in Python, record it as the operation `name`, and return it."""
        try:
            value = function(self.value)
        except Exception as error:
            raise Untraceable(error) from error
        self.trace.emit(name, register := self.trace.fresh(), self.register)
        return self.trace.symbol(value, register)

    def __copy__(self) -> "TracedValue":
        return self

    def __deepcopy__(self, memo: object) -> "TracedValue":
        return self

    def __getattr__(self, name: str) -> Number:
        """Refuse what the plain number has. What it lacks is missing here too, as gmpy2's probes expect."""
        getattr(self.value, name)
        return _refuse()

    __hash__ = __float__ = __int__ = __index__ = __eq__ = __ne__ = __bool__ = _refuse


_Method: TypeAlias = Callable[[TracedValue, Number], Number]


def traced_operation(
    name: str, function: Callable[[Number, Number], Number], swapped: bool = False
) -> _Method:
    """Return a method that computes `function` of two numbers, and records it as the operation `name`.

    If `swapped` is true, the method's own number is the second operand, as in `__radd__`.
    """
    code = OPERATIONS[name]

    def method(self: TracedValue, other: object) -> TracedValue:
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


def _both_ways(name: str, function: Callable[[Number, Number], Number]) -> tuple[_Method, _Method]:
    """Return the methods of an operator for a traced number on its left, and for one on its right."""
    return traced_operation(name, function), traced_operation(name, function, swapped=True)


class TracedNumber(TracedValue):
    """A traced number at the working precision."""

    __slots__ = ()
    __add__, __radd__ = _both_ways("add", operator.add)
    __sub__, __rsub__ = _both_ways("sub", operator.sub)
    __mul__, __rmul__ = _both_ways("mul", operator.mul)
    __truediv__, __rtruediv__ = _both_ways("div", operator.truediv)
    _power, __rpow__ = _both_ways("pow", operator.pow)

    def __pow__(self, other: object) -> Number:
        if type(other) is int and other == 2:
            return self * self
        return (self + 0 if drops_sign_of_zero(other) else self)._power(other)

    def operand(self, other: object) -> tuple[Number, int]:
        """Return a constant and its register. The working precision must hold the constant exactly."""
        if isinstance(other, TracedValue):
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

    # Rounding never changes the sign of a difference or makes it zero, so these comparisons are exact.
    def __lt__(self, other: object) -> bool:
        return TracedNumber._is_negative(self - other)

    def __gt__(self, other: object) -> bool:
        return TracedNumber._is_negative(other - self)

    def __le__(self, other: object) -> bool:
        return not self > other

    def __ge__(self, other: object) -> bool:
        return not self < other

    def __eq__(self, other: object) -> bool:
        return not self - other

    def __ne__(self, other: object) -> bool:
        return bool(self - other)


class TracedExponent:
    """The binary exponent of a traced number.

    Comparing it with a bound records a guard that many exponents pass. Converting it with `int` records a
    guard that only this exponent passes.
    """

    def __init__(self, number: TracedNumber) -> None:
        self._number, self._value = number, gmpy2.get_exp(number.value)

    def __lt__(self, bound: int) -> bool:
        return self._number.trace.is_below(self._number.register, bound, self._value < bound)

    def __int__(self) -> int:
        self._number.trace.guard("equal", self._number.register, self._value, self._value)
        return self._value


class TracedDouble(TracedValue):
    """A traced Python float."""

    __slots__ = ()
    __add__, __radd__ = _both_ways("fadd", operator.add)
    __sub__, __rsub__ = _both_ways("fsub", operator.sub)
    __mul__, __rmul__ = _both_ways("fmul", operator.mul)
    _divided, _dividing = _both_ways("fdiv", operator.truediv)

    def operand(self, other: object) -> tuple[Number, int]:
        """Return a constant float and its register."""
        if type(other) is not float:
            raise Untraceable("a double with a number of another kind")
        return other, self.trace.constant(other)

    def __truediv__(self, other: object) -> Number:
        return self._divided(other) if other else _refuse()

    def __rtruediv__(self, other: object) -> Number:
        return self._dividing(other) if self else _refuse()

    def __bool__(self) -> bool:
        if self.value != self.value:
            _refuse()
        return self > 0.0 or self < 0.0

    def __lt__(self, other: object) -> bool:
        return self._is_less(self, other)

    def __gt__(self, other: object) -> bool:
        return self._is_less(other, self)

    def _is_less(self, *operands: object) -> bool:
        """Tell whether the first operand is less than the second, and record that as a guard."""
        (x, a), (y, b) = (
            (x.value, self.trace.register_of(x)) if type(x) is TracedDouble else self.operand(x)
            for x in operands
        )
        self.trace.guard("less" if x < y else "not_less", a, b, x < y)
        return bool(x < y)
