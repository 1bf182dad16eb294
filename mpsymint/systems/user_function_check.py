"""A trial call of a user's function, which catches the silent loss of digits in `math.sin` and its like.

The function is given numbers that allow arithmetic, but cannot be turned into a float or an mpmath number.
"""

import numbers
import operator
from collections.abc import Callable
from types import SimpleNamespace

from mpsymint.arithmetic.context import FUNCTIONS, Number, context
from mpsymint.arithmetic.exact import Exact, Values, exact
from mpsymint.errors import InputError
from mpsymint.systems.user_flows import UserFunction

_CTX = context(128)


class SealedNumber:
    """A number that supports operators and comparisons, and no conversion to another type."""

    def __init__(self, value: Number) -> None:
        self.value = value

    def __bool__(self) -> bool:
        return bool(self.value)


def _unsealed(operand: object) -> Number:
    """Return the value of a sealed number or of a plain constant. Any other type is refused."""
    if isinstance(operand, SealedNumber):
        return operand.value
    if isinstance(operand, numbers.Rational | float):
        return _CTX.round(exact(operand, "a constant in your function"))
    raise TypeError(f"a {type(operand).__name__} does not follow the working precision")


def _sealed(function: Callable[..., Number], swap: bool = False) -> Callable[..., SealedNumber | bool]:
    """Wrap a function so that it takes and returns sealed numbers. `swap` reverses its arguments."""

    def apply(*operands: object) -> SealedNumber | bool:
        result = function(*map(_unsealed, operands[::-1] if swap else operands))
        return result if isinstance(result, bool) else SealedNumber(result)

    return apply


for _name in ("add", "sub", "mul", "truediv", "pow"):
    setattr(SealedNumber, f"__r{_name}__", _sealed(getattr(operator, _name), swap=True))
for _name in ("add", "sub", "mul", "truediv", "pow", "neg", "pos", "abs", "lt", "le", "gt", "ge", "eq"):
    setattr(SealedNumber, f"__{_name}__", _sealed(getattr(operator, _name)))


def check_user_function(function: UserFunction, state: Values, second: Exact, length: int | None) -> None:
    """Call a user's flow or invariant once, and refuse it if it fails or would lose digits.

    `second` is its second argument, which is a time or ε. A flow must return `length` numbers. For an
    invariant, which returns one number, `length` is None.
    """
    name = getattr(function, "__name__", "a function")
    with _CTX.active():
        ctx = SimpleNamespace(
            **{key: _sealed(getattr(_CTX, key)) for key in (*FUNCTIONS, "atan2")},
            number=lambda value: SealedNumber(_CTX.number(value)),
            pi=SealedNumber(_CTX.pi),
        )
        try:
            result = function(tuple(map(ctx.number, state)), ctx.number(second), ctx)
            returned = [_unsealed(number) for number in ([result] if length is None else result)]
        except (TypeError, AttributeError, ValueError, ArithmeticError) as error:
            raise InputError(
                f"{name} failed on the initial state ({error}). It must take (state, "
                f"{'eps' if length is None else 't'}, ctx) and compute with operators and ctx.sin, ctx.sqrt, "
                "ctx.number and so on: math, numpy and mpmath's own functions would lose digits"
            ) from error
    if length is not None and len(returned) != length:
        raise InputError(f"{name} returned {len(returned)} numbers: return the whole state, {length} numbers")
