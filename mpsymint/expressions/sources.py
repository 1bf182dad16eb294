"""Converting whatever may stand for a formula into text: a string, a number, or a SymPy expression.

SymPy is never imported. Its expressions are recognised by their attributes and the names of their classes.
"""

import numbers
from decimal import Decimal
from typing import Any, TypeAlias

from mpsymint.arithmetic.exact import exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, shown
from mpsymint.expressions.nodes import FUNCTIONS
from mpsymint.expressions.tokens import is_name
from mpsymint.limits import MAX_FORMULA_LENGTH, MAX_NESTING

Formula: TypeAlias = Any
"""Text such as "p^2/2", a SymPy expression, or a number."""

_CONSTANTS = {"Pi": "pi", "Exp1": "exp(1)"}
_OPERATORS = {"Add": " + ", "Mul": "*", "Pow": "^"}


def formula_text(formula: Formula, where: str) -> str:
    """Return text that has exactly the value of this formula.

    >>> from fractions import Fraction
    >>> formula_text(Fraction(1, 3), "eps"), formula_text(0.5, "eps")
    ('1/3', '0.5')
    """
    if isinstance(formula, str):
        return formula
    if hasattr(formula, "free_symbols"):
        return _SympyWriter(where).text(formula, 0)
    if isinstance(formula, numbers.Number | Decimal) or hasattr(formula, "__float__"):
        return exact_text(exact(formula, where))
    raise InputError(f'{where} must be a number or a formula such as "p^2/2", not {shown(formula)}')


class _SympyWriter:
    """A writer of one SymPy expression as text.

    It limits the number of nodes that it writes. SymPy shares repeated subexpressions, so the text of a small
    expression can be enormous.
    """

    def __init__(self, where: str) -> None:
        self._where, self._count = where, 0

    def text(self, node: Formula, depth: int) -> str:
        """Return the text of a SymPy node that is nested `depth` deep."""
        kind = type(node).__name__
        self._count = self._count + 1
        if depth > 2 * MAX_NESTING or self._count > MAX_FORMULA_LENGTH:
            raise InputError(f"{self._where} is too long or too deeply nested: simplify it")
        if kind == "Symbol":
            if node.name in ("pi", "π") or not all(map(is_name, node.name.split("."))):
                raise InputError(f"{self._where}: a symbol cannot be named {shown(node.name)}: rename it")
            return node.name
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind == "Float" or getattr(node, "is_Rational", False):
            return exact_text(exact(node, self._where))
        # A function that the user declared, as with Function("sin"), has no module.
        if not str(type(node).__module__).startswith("sympy.") or kind not in (*_OPERATORS, *FUNCTIONS):
            raise InputError(
                f"{self._where}: SymPy's {shown(kind)} cannot be used in a formula: "
                f"write it with symbols, real numbers, powers and {', '.join(FUNCTIONS)}"
            )
        parts = []
        for operand in node.args:
            part = self.text(operand, depth + 1)
            if kind == "Pow":
                is_bare = part.isalnum() or operand.is_Symbol or operand.is_Function
            else:
                is_bare = kind != "Mul" or not operand.is_Add
            parts.append(part if is_bare else f"({part})")
        return _OPERATORS[kind].join(parts) if kind in _OPERATORS else f"{kind}({', '.join(parts)})"
