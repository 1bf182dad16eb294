"""Call a user's flow so that whatever goes wrong inside it is reported under its name."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, TypeAlias

from mpsymint.arithmetic.context import Context, Gmpy2Context, Number
from mpsymint.arithmetic.duals import DualContext
from mpsymint.core.flows import Inner
from mpsymint.errors import ComputationError, DomainError, printable

UserFunction: TypeAlias = Callable[..., Any]
"""A user's flow `(state, t, ctx) -> state`, or invariant `(state, eps, ctx) -> number`."""
_LONGEST_CAUSE = 200


class FlowError(DomainError):
    """A user's flow raised an exception, or did not return a state."""

    def __str__(self) -> str:
        return self.formula


class _LostDigits(Exception):
    """A number was handed to a function that does not follow the working precision."""


def flow_name(flow: UserFunction, unnamed: str) -> str:
    """Return what messages call a flow, such as "the flow kick". A lambda is called `unnamed`."""
    name = str(getattr(flow, "__name__", ""))
    return f"the flow {name}" if name.isidentifier() else unnamed


def call_flow(flow: UserFunction, name: str, state: Inner, t: Number, ctx: Context) -> Inner:
    """Apply a user's flow and check its result. Raise `FlowError`, which names the flow, if it fails."""
    try:
        result = tuple(x * ctx.one for x in flow(state, t, ctx))
    except ComputationError as error:  # raised by the context, as when a proof cannot decide a branch
        raise type(error)(f"{error} in {name}") from error
    except Exception as error:
        cause = printable(str(error)[:_LONGEST_CAUSE])
        if isinstance(error, ArithmeticError | ValueError):
            raise FlowError(f"the arithmetic broke down in {name} ({cause or 'division by zero'})") from error
        kind = "" if isinstance(error, _LostDigits) else f"{type(error).__name__}: "
        raise FlowError(f"{name} failed ({kind}{cause})") from error
    if type(ctx) is Gmpy2Context and any(type(x) is not type(ctx.one) for x in result):
        raise FlowError(f"{name} returned a number of another kind: compute with ctx.sin and the like")
    if len(result) != len(state):
        raise FlowError(f"{name} returned {len(result)} numbers in place of {len(state)}")
    return result


def _refuse_conversion(*_: object) -> NoReturn:
    """Stand in for the method that would convert a number to a float."""
    raise _LostDigits("it converts a number to a float, which loses digits: use ctx.sin and the like")


def refusing_floats(flow: UserFunction, ctx: Context) -> UserFunction:
    """Return the same flow, but one that fails if it passes a number to `math.sin` or its like.

    Such a function would silently round the number to a double, and two runs would agree on the wrong
    result. So the flow is given constant dual numbers, which notice the conversion.
    """
    duals = DualContext(ctx)
    for conversion in ("__float__", "_mpmath_"):
        setattr(duals.dual, conversion, _refuse_conversion)
    for whole_part in ("__floor__", "__ceil__"):  # these lose nothing, but would fall back on __float__
        setattr(duals.dual, whole_part, None)

    def apply(state: Inner, t: Number, _: Context) -> Inner:
        # Duals lack some operations, such as % and a fractional power of zero. Plain numbers do those.
        with suppress(ArithmeticError, AttributeError, TypeError, ValueError):
            return [duals.round(x).value for x in flow(tuple(map(duals.dual, state)), duals.dual(t), duals)]
        return flow(state, t, ctx)

    return apply
