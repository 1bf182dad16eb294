"""The values of expressions in any arithmetic context, such as floats, dual numbers or balls."""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.duals import DualContext
from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.errors import DomainError
from mpsymint.expressions.nodes import Expression, split_factor, variable, walk
from mpsymint.expressions.printing import text_of


class Evaluator:
    """A function from the values of the named variables to the values of some expressions.

    Call it inside `ctx.active()`. It raises `DomainError`, which names the subexpression, where one has no
    value.

    Constants are computed in the working arithmetic, except that balls enclose them narrowly. A context may
    instead have a method `constant(node)`, which gives each largest constant subexpression, or the caller may
    pass that function. If the context has a method `perturbed(function, k)`, that wraps the function of the
    k-th node that is not constant.

    >>> from mpsymint.arithmetic.context import context
    >>> from mpsymint.expressions.nodes import variable
    >>> ctx, x = context(53), variable("x")
    >>> with ctx.active():
    ...     Evaluator([x**3 - x / 2], ["x"], ctx)([ctx.number(2)])
    [mpfr('7.0')]
    """

    def __init__(
        self,
        roots: Sequence[Expression],
        names: Sequence[str],
        ctx: Context,
        constant: Callable[[Expression], Number] | None = None,
    ) -> None:
        self._ctx, self._inputs = ctx, len(names)
        constant, perturbed = constant or _source_of_constants(ctx), getattr(ctx, "perturbed", None)

        def operands_of(node: Expression) -> tuple[Expression, ...]:
            return () if constant and node.is_constant else _operands(node)

        nodes = [node for node in walk(roots, operands_of) if node.operation != "variable"]
        self._nodes = sorted(nodes, key=lambda node: not node.is_constant)
        self._shifts: list[Number] = []
        if isinstance(ctx, DualContext):
            names = [*names, *ctx.shifts]
            self._shifts = [ctx.dual(ctx.base.zero, ctx.base.one if x else None) for x in ctx.shifts.values()]
        slot = {node: k for k, node in enumerate([*map(variable, names), *self._nodes])}
        self._constants: list[Number] = []
        self._steps: list[tuple[Callable[..., Number], int, int | None]] = []
        with ctx.active():
            for node in self._nodes:
                function = partial(constant, node) if constant and node.is_constant else self._function(node)
                operands = [slot[x] for x in operands_of(node)]
                if node.is_constant:
                    arguments = [self._constants[k - len(names)] for k in operands]
                    self._constants.append(_applied(function, arguments, node))
                else:
                    function = perturbed(function, len(self._steps)) if perturbed else function
                    self._steps.append((function, operands[0], operands[1] if operands[1:] else None))
        self._results = [slot[root] for root in roots]

    def __call__(self, numbers: Sequence[Number]) -> list[Number]:
        """Return the value of each expression, given the variables' values in the order of their names."""
        values = [*numbers[: self._inputs], *self._shifts, *self._constants]
        try:
            for function, a, b in self._steps:
                values.append(function(values[a]) if b is None else function(values[a], values[b]))
        except (ArithmeticError, ValueError) as error:
            raise DomainError(text_of(self._nodes[len(values) - self._inputs - len(self._shifts)])) from error
        return [values[k] for k in self._results]

    def _function(self, node: Expression) -> Callable[..., Number]:
        """Return the function that computes a node's value from the values of its `_operands`."""
        ctx, operation = self._ctx, node.operation
        if operation in ("number", "pi"):
            return lambda: ctx.round(node.value) if operation == "number" else ctx.pi
        if operation == "add":
            return operator.sub if _is_negation(node.operands[1]) else operator.add
        if operation == "mul":
            return operator.neg if _is_negation(node) else operator.mul
        if operation == "power":
            return _power(node.value, ctx)
        value = ELEMENTARY[operation].value if operation in ELEMENTARY else None
        return partial(value, ctx) if value else getattr(ctx, operation)


def _source_of_constants(ctx: Context) -> Callable[[Expression], Number] | None:
    """Return the function that gives a whole constant in this context, or None if it is computed by parts."""
    if hasattr(ctx, "constant"):
        return cast("Callable[[Expression], Number] | None", ctx.constant)
    if isinstance(ctx, DualContext) and (of_base := _source_of_constants(ctx.base)):
        return lambda node: ctx.dual(of_base(node))
    if ctx.backend == "balls":
        from mpsymint.expressions.enclosures import constant_ball

        return partial(constant_ball, bits=ctx.bits)
    return None


def _is_negation(node: Expression) -> bool:
    return node.operation == "mul" and split_factor(node)[0] == -1


def _operands(node: Expression) -> tuple[Expression, ...]:
    """Return a node's operands without any factor −1, which is applied by subtracting or negating."""
    if node.operation == "add" and _is_negation(node.operands[1]):
        return node.operands[0], node.operands[1].operands[1]
    return node.operands[1:] if _is_negation(node) else node.operands


def _applied(function: Callable[..., Number], arguments: list[Number], node: Expression) -> Number:
    """Call the function that computes a node, and raise `DomainError` if it has no value."""
    try:
        return function(*arguments)
    except (ArithmeticError, ValueError) as error:
        raise DomainError(text_of(node)) from error


def _power(exponent: Exact, ctx: Context) -> Callable[[Number], Number]:
    """Return the function u**exponent.

    Whole and half-integer powers use products and a square root, which are quick and allow u to be zero.
    """
    if exponent.denominator > 2:
        rounded = ctx.round(exponent)
        return lambda u: ctx.exp(rounded * ctx.log(u))
    whole, has_root = int(abs(exponent)), exponent.denominator == 2

    def power(u: Number) -> Number:
        result = u
        for bit in bin(whole)[3:]:
            result = result * result * u if bit == "1" else result * result
        if has_root:
            result = result * ctx.sqrt(u) if whole else ctx.sqrt(u)
        return ctx.one / result if exponent < 0 else result

    return power
