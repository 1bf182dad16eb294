"""Expressions as a graph, in which a subexpression that is written twice is one node.

The operators and the functions of this module are the only way to make a node. They fold exact constants and
drop zeros and ones, so that derivatives stay small. A difference is stored as a sum with the factor −1, and a
quotient as a product with the power −1. Stored runs depend on these rules, because they decide what is
rounded.
"""

import functools
import weakref
from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, TypeAlias

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.errors import InputError
from mpsymint.limits import MAX_DIGITS

FUNCTIONS = dict.fromkeys(ELEMENTARY, 1) | {"atan2": 2}
"""The functions that a formula may use, each with its number of arguments."""
RESERVED = (
    "sqrt",
    "exp",
    "log",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "atan2",
    "sinh",
    "cosh",
    "tanh",
)
"""A user's own name hides any function but these, so that a new function spoils no existing file."""
Operand: TypeAlias = "Expression | Exact | int"
"""A node, or a rational that stands for its node."""
NodeValue: TypeAlias = Any
"""What a node holds beside its operands: a number's value, a power's exponent or a variable's name."""

_MAX_CONSTANT_BITS = 16 * MAX_DIGITS
_MAX_ANGLE_MULTIPLE = 64  # the largest n for which sin(n·atan2(y, x)) is rewritten in x and y
_nodes: "weakref.WeakValueDictionary[tuple[object, ...], Expression]" = weakref.WeakValueDictionary()


class Expression:
    """One node of the graph. Nodes never change, and are compared by identity.

    `operation` is "number", "pi", "variable", "add", "mul", "power", or the name of a function. `value` is
    the rational of a number, the name of a variable, or the rational exponent of a power.

    >>> x = variable("x")
    >>> 2 * (x * x) / 2 is x**2, (x - x).value
    (True, mpq(0,1))
    """

    __slots__ = ("__weakref__", "is_constant", "operands", "operation", "value")
    operation: str
    operands: tuple["Expression", ...]
    value: NodeValue
    is_constant: bool

    def __add__(self, other: Operand) -> "Expression":
        return _add(self, expression(other))

    def __radd__(self, other: Operand) -> "Expression":
        return _add(expression(other), self)

    def __sub__(self, other: Operand) -> "Expression":
        return _add(self, -expression(other))

    def __rsub__(self, other: Operand) -> "Expression":
        return _add(expression(other), -self)

    def __mul__(self, other: Operand) -> "Expression":
        return _multiply(self, expression(other))

    def __rmul__(self, other: Operand) -> "Expression":
        return _multiply(expression(other), self)

    def __truediv__(self, other: Operand) -> "Expression":
        return _multiply(self, _power(expression(other), mpq(-1)))

    def __rtruediv__(self, other: Operand) -> "Expression":
        return expression(other) / self

    def __neg__(self) -> "Expression":
        return _scaled(mpq(-1), self)

    def __pow__(self, other: Operand) -> "Expression":
        exponent = expression(other)
        if exponent.operation == "number":
            return _power(self, exponent.value)
        return call("exp", exponent * call("log", self))

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the graph as a flat list, since a long sum is deeper than Python can recurse."""
        place = {node: k for k, node in enumerate(walk([self]))}
        return _from_list, ([(n.operation, [place[x] for x in n.operands], n.value) for n in place],)


def _node(operation: str, operands: tuple[Expression, ...] = (), value: NodeValue = None) -> Expression:
    """Return the one node with this content, without simplifying it, and make it if it does not exist yet."""
    key = operation, value, *map(id, operands)
    if (node := _nodes.get(key)) is None:
        node = Expression()
        node.operation, node.operands, node.value = operation, operands, value
        node.is_constant = operation != "variable" and all([x.is_constant for x in operands])  # noqa: C419
        node = _nodes.setdefault(key, node)
    return node


def as_written(operation: str, argument: Expression, exponent: Exact | None = None) -> Expression:
    """Return the unsimplified node of a function or a power, which keeps the limits of its domain."""
    return (
        _node("power", (argument,), mpq(1, 2))
        if operation == "sqrt"
        else _node(operation, (argument,), exponent)
    )


def times_zero(node: Expression) -> Expression:
    """Return the unsimplified product 0·node, which has a value only where the node has one."""
    return _node("mul", (ZERO, node))


def _from_list(entries: list[tuple[str, list[int], NodeValue]]) -> Expression:
    """Rebuild a pickled graph from the list that `Expression.__reduce__` wrote."""
    nodes: list[Expression] = []
    for operation, places, value in entries:
        nodes.append(_node(operation, tuple(nodes[k] for k in places), value))
    return nodes[-1]


def number(value: Exact | int) -> Expression:
    """Return the node of an exact rational."""
    value = to_exact(value)
    _check_size(_bits_of(value))
    return _node("number", (), value)


@functools.cache  # so that no two threads can make two nodes of one name
def variable(name: str) -> Expression:
    """Return the node of the variable with this name."""
    return _node("variable", (), name)


def expression(operand: Operand) -> Expression:
    """Return a node as it is, and a rational as its node."""
    return operand if isinstance(operand, Expression) else number(operand)


def _bits_of(value: Exact) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _check_size(bits: int) -> None:
    if bits > _MAX_CONSTANT_BITS:
        raise InputError("a constant in the formula has too many digits to hold exactly: use smaller powers")


ZERO, ONE, PI, TIME = number(0), number(1), _node("pi"), variable("t")


def split_factor(node: Expression) -> tuple[Exact, Expression]:
    """Return the rational c and the node u for which this node is c·u."""
    if node.operation == "number":
        return node.value, ONE
    if node.operation == "mul" and node.operands[0].operation == "number":
        return node.operands[0].value, node.operands[1]
    return ONE.value, node


def _scaled(factor: Exact, node: Expression) -> Expression:
    """Return factor·node, with any rational factor of the node merged into the new one."""
    own, rest = split_factor(node)
    factor *= own
    if rest is ONE or not factor:
        return number(factor)
    return rest if factor == 1 else _node("mul", (number(factor), rest))


def _add(a: Expression, b: Expression) -> Expression:
    if a is ZERO or b is ZERO:
        return b if a is ZERO else a
    (j, u), (k, v) = split_factor(a), split_factor(b)
    return _scaled(j + k, u) if u is v else _node("add", (a, b))


def _multiply(a: Expression, b: Expression) -> Expression:
    (j, u), (k, v) = split_factor(a), split_factor(b)
    if u is ONE or v is ONE:
        return _scaled(j * k, v if u is ONE else u)
    return _scaled(j * k, _power(u, mpq(2)) if u is v else _node("mul", (u, v)))


def _power(base: Expression, exponent: Exact) -> Expression:
    """Return base**exponent, simplified wherever that changes neither its value nor its domain."""
    if exponent in (0, 1):
        return base if exponent else ONE
    factor, rest = split_factor(base)
    if not factor and exponent < 0:
        raise InputError("the formula divides by zero: check its constants and parameters")
    if exponent.denominator == 1 and (factor != 1 or rest is ONE):
        _check_size((_bits_of(factor) - 1) * abs(exponent.numerator))
        return _scaled(factor**exponent.numerator, ONE if rest is ONE else _power(rest, exponent))
    if rest is ONE and factor >= 0 and exponent.denominator < 2**16:
        (top, top_is_exact), (bottom, bottom_is_exact) = (
            gmpy2.iroot(part, int(exponent.denominator)) for part in (factor.numerator, factor.denominator)
        )
        if top_is_exact and bottom_is_exact:
            return _power(number(mpq(top, bottom)), mpq(exponent.numerator))
    if base.operation == "power" and exponent.denominator == 1:
        # The powers merge unless that would lose a condition: sqrt(x)^2 is not x, which may be negative.
        merged = base.value * exponent
        if (merged.denominator == 1) == (base.value.denominator == 1):
            return _power(base.operands[0], merged)
    return _node("power", (base,), exponent)


def call(function: str, *arguments: Operand) -> Expression:
    """Return the node of one of `FUNCTIONS` applied to these arguments.

    >>> call("cos", PI / 2) is ZERO
    True
    """
    operands = tuple(map(expression, arguments))
    first = operands[0]
    if function == "sqrt":
        return _power(first, mpq(1, 2))
    if rules := ELEMENTARY.get(function):
        if rules.value and not rules.slope:
            return expression(rules.value(SYMBOLIC, first))
        if first is number(rules.exact[0]):
            return number(rules.exact[1])
    if function in ("sin", "cos", "tan") and (pair := _sine_and_cosine(first)):
        sine, cosine = pair
        return sine / cosine if function == "tan" else sine if function == "sin" else cosine
    return _node(function, operands)


SYMBOLIC = SimpleNamespace(one=ONE, pi=PI, **{name: functools.partial(call, name) for name in FUNCTIONS})
"""The context in which the rules of `ELEMENTARY` build expressions."""


def _sine_and_cosine(angle: Expression) -> tuple[Expression, Expression] | None:
    """Return the sine and cosine of a special angle in a simpler form, or None for any other angle.

    A multiple of π/2 gives an exact zero, which rounding would miss. The angle atan2(y, x) jumps on the
    negative x axis although its sine and cosine are smooth there, so those are written in x and y.
    """
    terms = linear_terms(angle)
    if terms.keys() == {PI} and (2 * terms[PI]).denominator == 1:
        quarter = int(2 * terms[PI]) % 4
        return number((0, 1, 0, -1)[quarter]), number((1, 0, -1, 0)[quarter])
    for term, count in terms.items():
        if term.operation == "atan2" and count.denominator == 1 and abs(count) <= _MAX_ANGLE_MULTIPLE:
            y, x = term.operands
            rest = total(k * other for other, k in terms.items() if other is not term)
            sine, cosine, inverse_r = call("sin", rest), call("cos", rest), (x * x + y * y) ** mpq(-1, 2)
            s, c = gmpy2.sign(count) * y * inverse_r, x * inverse_r
            for _ in range(abs(int(count))):
                sine, cosine = sine * c + cosine * s, cosine * c - sine * s
            return sine, cosine
    return None


def linear_terms(node: Expression) -> dict[Expression, Exact]:
    """Write a node as Σ c·u with rational c, where no u is a sum, and return the c of each u."""
    weights = {node: mpq(1)}
    for part in reversed(walk([node])):
        factor, rest = split_factor(part)
        if part in weights and (part.operation == "add" or rest is not part):
            weight = weights.pop(part) * factor
            for operand in part.operands if part.operation == "add" else (rest,):
                weights[operand] = weights.get(operand, 0) + weight
    return {term: weight for term, weight in weights.items() if weight}


def total(terms: Iterable[Operand]) -> Expression:
    """Return the sum of the terms, from left to right."""
    return sum(map(expression, terms), ZERO)


def walk(
    roots: Iterable[Expression],
    operands_of: Callable[[Expression], Iterable[Expression]] = attrgetter("operands"),
) -> list[Expression]:
    """List every node under these roots once, each after its operands."""
    listed: dict[Expression, None] = {}
    pending = list(roots)[::-1]
    while pending:
        missing = [] if pending[-1] in listed else [x for x in operands_of(pending[-1]) if x not in listed]
        if missing:
            pending += reversed(missing)
        else:
            listed[pending.pop()] = None
    return list(listed)


def names_in(roots: Iterable[Expression]) -> set[str]:
    """Return the names of the variables on which these expressions depend."""
    return {node.value for node in walk(roots) if node.operation == "variable"}


def substitute(roots: Iterable[Expression], replacements: Mapping[str, Expression]) -> list[Expression]:
    """Return the expressions with each named variable replaced by the expression given for it."""
    roots, new = list(roots), dict[Expression, Expression]()
    for node in walk(roots):
        operands = [new[x] for x in node.operands]
        if not operands:
            new[node] = replacements.get(node.value, node) if node.operation == "variable" else node
        elif node.operation in ("add", "mul"):
            new[node] = (_add if node.operation == "add" else _multiply)(*operands)
        elif node.operation == "power":
            new[node] = _power(operands[0], node.value)
        else:
            new[node] = call(node.operation, *operands)
    return [new[root] for root in roots]
