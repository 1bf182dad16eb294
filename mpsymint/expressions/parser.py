"""Parsing a user's formula into an expression. The text is never executed.

The tokens are checked first, so that a mistake gets a message in the user's own terms. They are then
rewritten as Python source that holds none of the user's text: each name or number becomes `_k`, where k
counts the tokens. Python's `ast` gives that source its structure, and only the kinds of node in `_combined`
are accepted. A sum is written with `or` and a product with `and`. These bind in the same order as `+` and
`*`, but Python keeps their chains flat, so that a long sum cannot exhaust its stack. A divisor is marked with
`~`.
"""

import ast
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.errors import InputError, listed, shown
from mpsymint.expressions.nodes import (
    FUNCTIONS,
    ONE,
    PI,
    RESERVED,
    Expression,
    as_written,
    call,
    number,
    total,
    walk,
)
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.expressions.tokens import Token, error_at, nearest, tokens_of
from mpsymint.limits import MAX_DECIMAL_EXPONENT, MAX_EXPONENT, MAX_FORMULA_LENGTH, MAX_NESTING

_OPERATORS = {"+": "or", "-": "or -", "*": "and", "/": "and ~", "^": "**"}
_CONSTANTS = {"pi": PI, "π": PI}
_COMPLEX = "formulas are real, so write a complex variable as two, its real and its imaginary part"
_IMAGINARY_UNITS = ("I", "i", "J", "j")
PRIMES = "'′″"
FIRST_ORDER = 'equations are of first order and have no primes: for u″ = -u, write u = "v" and v = "-u"'
_ADVICE = {
    "=": "a formula has no = sign: give only its right-hand side",
    "#": "a formula cannot hold a comment: put it outside the quotes",
    "ln": "write log for the natural logarithm",
    "log10": "write log(x)/log(10)",
    "pow": "write a power as x^y",
    "e": "write exp(x) for a power of e",
    "t": "this formula cannot depend on the time",
    "abs": "it is not smooth at zero; if x never gets there, write sqrt(x^2)",
    **{f"arc{name[1:]}": f"did you mean {name!r}?" for name in FUNCTIONS if name.startswith("a")},
    **dict.fromkeys(PRIMES, FIRST_ORDER),
    **dict.fromkeys("[]{}", "only round brackets can be used"),
}
_TOO_HIGH = f"the exponent is too large: keep it, and the product of nested ones, within ±{MAX_EXPONENT:,}"


def parse(
    formula: Formula, names: Mapping[str, Expression], where: str, written: list[Expression] | None = None
) -> Expression:
    """Return the expression that a formula stands for, or raise an `InputError` that points to its mistake.

    `names` gives the node of each name that the formula may use, apart from `pi` and the functions. A name
    may hold dots, as `Mercury.z` does. `where` opens every message, and says which formula this is. Each
    power and each function of one argument is added to the list `written`, before it is simplified.

    >>> from mpsymint.expressions.nodes import variable
    >>> x = variable("x")
    >>> parse("0.1*x^2 - k", {"x": x, "k": number(3)}, "B") is x**2 / 10 - 3
    True
    >>> parse("1 + 2x", {"x": x}, "B")
    Traceback (most recent call last):
    mpsymint.errors.InputError: B: an operator is missing before 'x': write * for a product
        1 + 2x
             ^
    """
    return _Parser(
        formula_text(formula, where), names, where, [] if written is None else written
    ).expression()


@dataclass
class _Bracket:
    """A bracket that is still open, with the function that it belongs to and its arguments so far."""

    opening: Token
    function: Token | None
    depth: int
    arguments: int = 1


class _Part(NamedTuple):
    """The expression that one node of Python's syntax tree stands for."""

    value: Expression
    token: Token
    """Its first name or number, at which an error message points."""
    degree: Exact = 1
    """The largest product of nested exponents in it."""


class _Parser:
    """The state of parsing one formula."""

    def __init__(
        self, text: str, names: Mapping[str, Expression], where: str, written: list[Expression]
    ) -> None:
        self._written = written
        self._text, self._names, self._where = text, {**_CONSTANTS, **names}, where
        self._tokens = list(islice(tokens_of(text), MAX_FORMULA_LENGTH + 1))
        self._degrees: dict[Expression, Exact] = {}

    def expression(self) -> Expression:
        """Parse the formula, and return its expression."""
        if self._tokens[-1].kind != "end":
            raise self._error(
                self._tokens[-1],
                f"the formula is too long: use at most {MAX_FORMULA_LENGTH:,} names, numbers and signs",
            )
        tree = ast.parse(" ".join(self._source()), mode="eval").body
        parts: dict[ast.AST, _Part] = {}
        for node in reversed(list(ast.walk(tree))):  # each node comes after its operands
            if isinstance(node, ast.expr):
                operands = [parts[x] for x in ast.iter_child_nodes(node) if x in parts]
                parts[node] = self._combined(node, operands) if operands else self._leaf(node)
        return parts[tree].value

    def _error(self, token: Token, message: str) -> InputError:
        return error_at(self._text, token.place, self._where, message)

    @contextmanager
    def _at(self, token: Token) -> Iterator[None]:
        """Make any `InputError` that is raised inside point at this token."""
        try:
            yield
        except InputError as error:
            raise self._error(token, str(error)) from None

    def _source(self) -> Iterator[str]:
        """Check the order of the tokens, and yield the Python for each."""
        brackets: list[_Bracket] = []
        wants_operand, depth, function = True, 0, None
        for k, token in enumerate(self._tokens):
            text, is_operand = token.text, token.kind in ("name", "number")
            if token.kind == "sign" and text not in "+-*/^(),":
                raise self._error(token, _ADVICE.get(text, f"{shown(text)} cannot be used in a formula"))
            if wants_operand and not is_operand and text not in ("(", "+", "-"):
                place = f"before {shown(text)}" if text else "at the end"
                raise self._error(token, f"a number or a name is missing {place}")
            if not wants_operand and (is_operand or text == "("):
                if text in _IMAGINARY_UNITS and text not in self._names:
                    raise self._error(token, _COMPLEX)
                raise self._error(
                    token, f"an operator is missing before {shown(text)}: write * for a product"
                )
            if is_operand:
                wants_operand = token.kind == "name" and self._is_function(token, self._tokens[k + 1])
                function = token if wants_operand else None
                yield f"_{k}"
            elif wants_operand or text == "^":
                wants_operand, depth = True, depth + 1
                if depth > MAX_NESTING:
                    raise self._error(token, f"brackets, signs and powers may be nested {MAX_NESTING} deep")
                if text == "(":
                    brackets.append(_Bracket(token, function, depth))
                function = None
                yield "**" if text == "^" else text
            elif text == ")":
                wants_operand, depth = False, self._closed(token, brackets).depth - 1
                yield text
            elif text:
                wants_operand, depth = True, brackets[-1].depth if brackets else 0
                if text == ",":
                    if not brackets or not brackets[-1].function:
                        raise self._error(token, "a comma only separates arguments: write decimals as 0.5")
                    brackets[-1].arguments += 1
                yield _OPERATORS.get(text, text)
        if brackets:
            raise self._error(brackets[-1].opening, "this bracket is never closed")

    def _closed(self, token: Token, brackets: list[_Bracket]) -> _Bracket:
        """Close the innermost open bracket and return it, after checking its number of arguments."""
        if not brackets:
            raise self._error(token, "this bracket closes none that is open")
        bracket = brackets.pop()
        if (function := bracket.function) and (count := FUNCTIONS[function.text]) != bracket.arguments:
            wanted = "one argument" if count == 1 else f"{count} arguments"
            raise self._error(function, f"{function.text} takes {wanted}, not {bracket.arguments}")
        return bracket

    def _is_function(self, token: Token, following: Token) -> bool:
        """Return whether a name is a function's, and refuse a name that is unknown."""
        name, is_called = token.text, following.text == "("
        if name in FUNCTIONS and is_called:
            if name in self._names and name not in RESERVED:
                cure = "write * for a product, or rename it to use the function"
                raise self._error(token, f"your own name {name} hides the function {name}: {cure}")
            return True
        if name in self._names:
            return False
        if name in FUNCTIONS:
            raise self._error(token, f"{name} is a function: put its argument in brackets, as in {name}(x)")
        kind, known = ("function", [*FUNCTIONS]) if is_called else ("name", [*self._names])
        if name in _ADVICE:
            advice = _ADVICE[name]
        elif not name.replace(".", "").isidentifier():
            advice = "write a power as x^2"
        elif name in _IMAGINARY_UNITS and name.swapcase() not in known:
            advice = f"define it, unless it is the imaginary unit: {_COMPLEX}"
        elif close := _misspelt_function(name) if is_called else nearest(name, known):
            advice = f"did you mean {shown(close)}?"
        else:
            advice = f"the {kind}s are {listed((x for x in known if x != 'π'), len(FUNCTIONS))}"
        raise self._error(token, f"unknown {kind} {shown(name)}: {advice}")

    def _leaf(self, node: ast.expr) -> _Part:
        """Return the part for a name or a number."""
        assert isinstance(node, ast.Name)
        token = self._tokens[int(node.id[1:])]
        if token.kind == "number":
            with self._at(token):
                return _Part(number(exact(token.text)), token)
        value = self._names.get(token.text, ONE)  # a function's name has no value of its own
        if value not in self._degrees:  # a parameter may hold powers too
            for part in walk([value]):
                inner = max((self._degrees[x] for x in part.operands), default=1)
                self._degrees[part] = inner * max(1, abs(part.value)) if part.operation == "power" else inner
        return _Part(value, token, self._degrees[value])

    def _combined(self, node: ast.expr, operands: list[_Part]) -> _Part:
        """Return the part for an operator or a call, given the parts of its operands."""
        first, values = operands[0], [operand.value for operand in operands]
        with self._at(operands[-1].token if isinstance(node, ast.BinOp) else first.token):
            match node:
                case ast.BoolOp(op=ast.Or()):
                    value = total(values)
                case ast.BoolOp(op=ast.And()):
                    value = math.prod(values, start=ONE)
                case ast.UnaryOp(op=ast.UAdd()):
                    value = first.value
                case ast.UnaryOp(op=ast.USub()):
                    value = -first.value
                case ast.UnaryOp(op=ast.Invert()):
                    value = 1 / first.value
                    self._written.append(as_written("power", first.value, -ONE.value))
                case ast.BinOp(op=ast.Pow()):
                    base, exponent = values
                    self._written.append(
                        as_written("power", base, exponent.value)
                        if exponent.operation == "number"
                        else as_written("log", base)
                    )
                    return _power(*operands)
                case ast.Call(func=ast.Name()) if first.token.text in FUNCTIONS:
                    value = call(first.token.text, *values[1:])
                    if first.token.text != "atan2":  # where that is simplified away, so is its jump
                        self._written.append(as_written(first.token.text, values[1]))
                case _:
                    raise InputError("this cannot be used in a formula")
        return _Part(value, first.token, max(operand.degree for operand in operands))


def _misspelt_function(name: str) -> str | None:
    """Return the function that has just these letters. A similar name may be another function."""
    return next((known for known in FUNCTIONS if sorted(known) == sorted(name.lower())), None)


def _power(base: _Part, exponent: _Part) -> _Part:
    """Raise to a power. A power of a plain number, such as 2^-1074, is only limited by its size."""
    size = max(1, abs(exponent.value.value)) if exponent.value.operation == "number" else 1
    degree = max(base.degree * size, exponent.degree)
    if base.value.operation == "number" and size <= MAX_DECIMAL_EXPONENT:
        value = base.value**exponent.value
        if value.operation == "number":
            return _Part(value, base.token)
    if degree > MAX_EXPONENT:
        raise InputError(_TOO_HIGH)
    return _Part(base.value**exponent.value, base.token, degree)
