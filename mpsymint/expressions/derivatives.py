"""Exact derivatives of expressions. The rule for each operation is found by `partials`."""

from collections.abc import Iterable, Mapping, Sequence

from mpsymint.arithmetic.functions import slope_of
from mpsymint.expressions.nodes import ONE, SYMBOLIC, ZERO, Expression, number, substitute, total, walk


def partials(node: Expression) -> Sequence[Expression]:
    """Return the derivative of a node with respect to each of its operands."""
    if node.operation == "add":
        return ONE, ONE
    if node.operation == "mul":
        return node.operands[::-1]
    if node.operation == "atan2":
        y, x = node.operands
        return x / (x * x + y * y), -y / (x * x + y * y)
    if node.operation == "power":
        return [node.value * node.operands[0] ** (node.value - 1)]
    return [slope_of(node.operation)(SYMBOLIC, u, node) for u in node.operands]


def gradient(function: Expression, names: Iterable[str]) -> list[Expression]:
    """Return the partial derivative with respect to each named variable.

    The chain rule is applied from the result back to the variables, so that they share their common factors.

    >>> from mpsymint.expressions.nodes import call, variable
    >>> q, p = variable("q"), variable("p")
    >>> gradient(p**2 / 2 + call("cos", q), "qp") == [-call("sin", q), p]
    True
    """
    slopes, found = {function: ONE}, {}
    for node in reversed(walk([function])):
        if node.operation == "variable":
            found[node.value] = slopes[node]
        elif not node.is_constant:
            for operand, partial in zip(node.operands, partials(node)):
                if not operand.is_constant:
                    slopes[operand] = slopes.get(operand, ZERO) + slopes[node] * partial
    return [found.get(name, ZERO) for name in names]


def derivatives_along(functions: Sequence[Expression], rates: Mapping[str, Expression]) -> list[Expression]:
    """Return how fast each function changes while the named variables change at these rates."""
    change: dict[Expression, Expression] = {}
    for node in walk(functions):
        if node.operation == "variable":
            change[node] = rates.get(node.value, ZERO)
        elif all(change[x] is ZERO for x in node.operands):
            change[node] = ZERO
        else:
            change[node] = total(slope * change[x] for x, slope in zip(node.operands, partials(node)))
    return [change[function] for function in functions]


def unshifted(functions: Sequence[Expression], shifts: Iterable[str]) -> list[Expression]:
    """Return the functions with the variables named in `shifts` set to zero."""
    return substitute(functions, dict.fromkeys(shifts, ZERO)) if shifts else list(functions)


def variations(
    functions: Sequence[Expression], changes: Mapping[str, Expression], shifts: Mapping[str, int]
) -> list[Expression]:
    """Return the first-order change of each function, as its variables and its parameters change.

    A parameter enters as its value plus a variable, its *shift*, so that no simplification can remove it.
    `shifts` gives the change of each of those variables, which are zero in the result.
    """
    rates = {name: number(rate) for name, rate in shifts.items()}
    return unshifted(derivatives_along(functions, {**changes, **rates}), shifts)
