"""Writing an expression as a formula, for messages."""

from gmpy2 import mpq

from mpsymint.arithmetic.printing import brief
from mpsymint.expressions.nodes import Expression, split_factor, walk

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_LONGEST = 100
Printed = tuple[str, int]
"""The text of a formula, and how tightly its outermost operation binds."""


def text_of(root: Expression) -> str:
    """Write an expression as a user would. A long one is cut short in the middle.

    >>> from mpsymint.expressions.nodes import call, variable
    >>> x, y = variable("x"), variable("y")
    >>> text_of(x / (x**2 + y**2) ** mpq(3, 2) - 2 * call("sqrt", 1 - y))
    'x/(x^2 + y^2)^1.5 - 2*sqrt(1 - y)'
    """
    printed: dict[Expression, Printed] = {}
    for node in walk([root]):
        text, binding = _printed(node, [printed[x] for x in node.operands])
        printed[node] = text if len(text) <= _LONGEST else f"{text[:60]} ... {text[-30:]}", binding
    return printed[root][0]


def _bracketed(operand: Printed, binding: int) -> str:
    """Return an operand's text, in brackets if it binds less tightly than `binding`."""
    return operand[0] if operand[1] >= binding else f"({operand[0]})"


def _number(value: object) -> Printed:
    text = brief(value)
    return text, _PRODUCT if "/" in text or text.startswith("-") else _ATOM


def _printed(node: Expression, operands: list[Printed]) -> Printed:
    """Write one node, given the texts of its operands."""
    if node.operation == "number":
        return _number(node.value)
    if not operands:
        return node.value or "pi", _ATOM
    if node.operation == "add":
        left, right = operands[0][0], operands[1][0]
        return f"{left} - {right[1:]}" if right.startswith("-") else f"{left} + {right}", _SUM
    if node.operation == "mul":
        left, right = (_bracketed(operand, _PRODUCT) for operand in operands)
        if split_factor(node)[0] == -1:
            return f"-{right}", _PRODUCT
        return f"{left}{right[1:]}" if right.startswith("1/") else f"{left}*{right}", _PRODUCT
    if node.operation != "power":
        return f"{node.operation}({', '.join(text for text, _ in operands)})", _ATOM
    size = abs(node.value)
    if size == mpq(1, 2):
        power = f"sqrt({operands[0][0]})", _ATOM
    elif size == 1:
        power = operands[0]
    else:
        power = f"{_bracketed(operands[0], _ATOM)}^{_bracketed(_number(size), _ATOM)}", _POWER
    return (f"1/{_bracketed(power, _POWER)}", _PRODUCT) if node.value < 0 else power
