"""Find a splitting's equations of motion by running its flows once on numbers that build a graph.

The equations are the sum of the flows' derivatives at t = 0. Where a flow branches, the branch that it takes
at the start is followed, and a `Condition` records where that branch holds.
"""

import operator
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NoReturn, TypeAlias

import gmpy2

from mpsymint.arithmetic.context import FUNCTIONS, Context, Number, context
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, exact, to_exact
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.errors import ComputationError, InputError
from mpsymint.expressions.derivatives import derivatives_along
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Condition, Field
from mpsymint.expressions.nodes import (
    ONE,
    PI,
    SYMBOLIC,
    TIME,
    ZERO,
    Expression,
    call,
    number,
    substitute,
    total,
    variable,
)
from mpsymint.systems.protocol import System

_BITS = 512  # The precision at which branches are chosen. A wrong choice makes a condition fail at once.
_HIGHEST_ORDER = 8
_MOST_COMPARISONS = 2000


_Operator: TypeAlias = Callable[["_Traced", Number], "_Traced"]


def _arithmetic(operation: Callable[[Expression, Expression], Expression]) -> tuple[_Operator, _Operator]:
    """Return the two methods of `_Traced` for an operator, with the traced number on the left and right."""

    def apply(first: Number, second: Number, ctx: "_Tracing") -> "_Traced":
        return _Traced(operation(ctx.node_of(first), ctx.node_of(second)), ctx)

    return lambda self, other: apply(self, other, self.ctx), lambda self, other: apply(other, self, self.ctx)


def _comparison(relation: Callable[[int, int], bool]) -> Callable[..., bool]:
    """Return a comparison method for `_Traced`, which records the branch that is taken."""
    return lambda self, other: relation(self.ctx.sign((self - other).node, "takes another branch"), 0)


class _Traced:
    """A number that is an expression in the state and in the flow's time."""

    def __init__(self, node: Expression, ctx: "_Tracing") -> None:
        self.node, self.ctx = node, ctx

    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))
    __hash__ = None  # type: ignore[assignment]

    def __truediv__(self, other: Number) -> "_Traced":
        return self * self.ctx.number(other, binary=True) ** -1

    def __rtruediv__(self, other: Number) -> "_Traced":
        return other * self**-1

    def __pow__(self, other: Number) -> "_Traced":
        exponent = self.ctx.node_of(other)
        if exponent.operation != "number" or exponent.value.denominator != 1:
            self.ctx.require_positive(self.node)
        elif exponent.value < 0:
            self.ctx.sign(self.node, "divides by zero")
        return _Traced(self.node**exponent, self.ctx)

    def __rpow__(self, other: Number) -> "_Traced":
        return self.ctx.number(other, binary=True) ** self

    def __neg__(self) -> "_Traced":
        return _Traced(-self.node, self.ctx)

    def __pos__(self) -> "_Traced":
        return self

    def __abs__(self) -> "_Traced":
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __float__(self) -> NoReturn:
        raise TypeError("it converts a number to a float, which loses digits: use ctx.sin and the like")


class _Tracing(Context):
    """The context in which one flow is traced, for a time that tends to zero with the sign `direction`."""

    backend = "tracing"

    def __init__(self, names: Sequence[str], start: Values, direction: int) -> None:
        self._names, self._start, self._direction = names, start, direction
        self.positive: dict[Expression, str] = {}
        """Each expression that must stay positive, with what the flow would do if it did not."""
        self.reads_direction, self._comparisons = False, 0
        for name in (*FUNCTIONS, "atan2"):
            setattr(self, name, lambda *arguments, name=name: self._call(name, arguments))
        super().__init__(_BITS)

    def node_of(self, operand: Number) -> Expression:
        """Return the expression of a traced number, or of a constant in the flow."""
        return operand.node if isinstance(operand, _Traced) else number(to_exact(operand))

    def round(self, value: Exact) -> _Traced:
        return _Traced(number(value), self)

    def number(self, value: ExactLike, binary: bool = False) -> _Traced:
        """Return a traced constant. With `binary`, a float means its binary value, without a warning."""
        return _Traced(self.node_of(value if binary or isinstance(value, _Traced) else exact(value)), self)

    def active(self) -> AbstractContextManager[None]:
        return nullcontext()

    @property
    def pi(self) -> _Traced:
        return _Traced(PI, self)

    def _call(self, function: str, arguments: Sequence[Number]) -> _Traced:
        """Apply a function such as sin, and record the condition that keeps its argument in its domain."""
        nodes = list(map(self.node_of, arguments))
        if function in ELEMENTARY and (domain := ELEMENTARY[function].domain):
            self.require_positive(domain[0](SYMBOLIC, nodes[0]))
        return _Traced(call(function, *nodes), self)

    def require_positive(self, node: Expression) -> None:
        """Record that a function's argument must stay positive. The derivative at t = 0 may not show that."""
        if self.sign(node, "leaves the domain of a root, a power or a logarithm") < 0:
            raise ValueError("it takes a root, a power or the logarithm of a negative number")

    def sign(self, node: Expression, failure: str) -> int:
        """Return the sign of an expression at the start, and record the condition that it keeps that sign.

        If the expression vanishes at t = 0, its lowest order in t decides. `failure` says what the flow does
        when the condition fails.
        """
        self._comparisons += not node.is_constant
        if self._comparisons > _MOST_COMPARISONS + 10 * len(self._names):
            raise ValueError("it makes too many comparisons")
        for order in range(_HIGHEST_ORDER):
            if node is ZERO:
                return 0
            if (leading := substitute([node], {"t": ZERO})[0]) is not ZERO:
                ctx = context(_BITS)
                with ctx.active():
                    value = Evaluator([leading], self._names, ctx)(list(map(ctx.round, self._start)))[0]
                sign = int(gmpy2.sign(value)) or 1  # on the very edge, the condition fails at the start
                if leading.operation != "number":
                    self.positive.setdefault(sign * leading, failure)
                self.reads_direction |= order % 2 == 1
                return sign * self._direction**order
            node = derivatives_along([node], {"t": ONE})[0]
        raise ValueError("a comparison cannot be decided near t = 0")


def _traced(system: System, index: int, direction: int) -> tuple[list[Expression], _Tracing]:
    """Return the derivative of one flow at t = 0, and the context that holds its conditions."""
    ctx = _Tracing(system.columns, system.initial(_BITS), direction)
    flows = system.flows(ctx, None)
    state = tuple(_Traced(variable(name), ctx) for name in system.columns)
    moved = [x.node for x in (flows.drift, *flows.kicks)[index](state, _Traced(TIME, ctx))]
    return substitute(derivatives_along(moved, {"t": ONE}), {"t": ZERO}), ctx


def traced_field(system: System, names: Sequence[str], first: int = 0) -> Field:
    """Return the equations that the flows from number `first` on solve together. Messages use `names`."""
    parts, conditions = [], []
    for index, name in enumerate(names[first:], first):
        try:
            rates, ctx = _traced(system, index, 1)
            if ctx.reads_direction and _traced(system, index, -1)[0] != rates:
                raise ComputationError("it treats negative times differently")
        except (ComputationError, InputError) as error:
            cause = "it divides by t" if isinstance(error, InputError) else error.__cause__ or error
            raise InputError(
                f"the equations of motion cannot be derived from {name} ({cause}), and Taylor series and "
                "proofs need them: use the method extrapolation, or state the system by its formulas"
            ) from error
        parts.append(rates)
        conditions += [Condition(node, f"{name} {failure}") for node, failure in ctx.positive.items()]
    return Field(system.columns, tuple(map(total, zip(*parts))), tuple(conditions))
