"""Expressions as polynomials, in which derivatives of a high order stay small.

The graph does not collect like terms, so it grows severalfold with each derivative. Here an expression is a
polynomial with rational coefficients in its *atoms*, which are variables, functions, roots and reciprocals.
The derivatives of an atom are polynomials in finitely many more: those of cos q need only sin q.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from mpsymint.errors import InputError
from mpsymint.expressions.derivatives import gradient
from mpsymint.expressions.nodes import ONE, ZERO, Expression, variable, walk

Polynomial: TypeAlias = fmpq_mpoly
_MOST_PAIRS = 10**7


class Polynomials:
    """The polynomials that hold some expressions and all their derivatives by the named variables.

    >>> from mpsymint.expressions.nodes import call
    >>> wave = call("cos", variable("q"))
    >>> ring = Polynomials([wave], ["q"])
    >>> [slope] = ring.gradient(ring.of(wave))
    >>> ring.gradient(slope) == [-ring.of(wave)]
    True
    """

    def __init__(self, roots: Sequence[Expression], names: Sequence[str]) -> None:
        slopes: dict[Expression, list[Expression]] = {}
        pending = [*roots, *map(variable, names)]
        while atoms := [atom for atom in _atoms(pending) if atom not in slopes]:
            slopes |= {atom: gradient(atom, names) for atom in atoms}
            pending = [slope for atom in atoms for slope in slopes[atom]]
        self._ring = fmpq_mpoly_ctx.get(("x", len(slopes)))
        self._atoms, self._size = dict(zip(slopes, self._ring.gens())), len(names)
        self._slopes = [
            [(k, self.of(slope)) for k, slope in enumerate(row) if slope is not ZERO]
            for row in slopes.values()
        ]

    def of(self, root: Expression) -> Polynomial:
        """Return the polynomial that equals an expression."""
        found = dict(self._atoms)
        for node in walk([root], lambda node: () if node in found else _parts(node)):
            if node in found:
                continue
            parts = [found[part] for part in _parts(node)]
            if node.operation == "number":
                found[node] = self._ring.constant(
                    fmpq(int(node.value.numerator), int(node.value.denominator))
                )
            elif node.operation == "power":
                found[node] = parts[0] ** abs(int(node.value.numerator))
            else:
                found[node] = parts[0] + parts[1] if node.operation == "add" else product(*parts)
        return found[root]

    def gradient(self, function: Polynomial) -> list[Polynomial]:
        """Return the derivative by each variable, through the chain rule."""
        found = [self._ring.constant(0)] * self._size
        for atom, slopes in enumerate(self._slopes):
            outer = function.derivative(atom)
            for k, slope in slopes:
                found[k] = found[k] + product(outer, slope)
        return found

    def monomial(self, powers: Sequence[int]) -> Expression:
        """Return the product of these powers of the atoms."""
        return math.prod((atom ** int(n) for atom, n in zip(self._atoms, powers) if n), start=ONE)


def product(f: Polynomial, g: Polynomial) -> Polynomial:
    """Return f·g, or refuse if it could exhaust the memory."""
    if len(f) * len(g) > _MOST_PAIRS:
        raise InputError("the derivatives have too many terms: lower the degree, or simplify the formulas")
    return f * g


def _parts(node: Expression) -> Sequence[Expression]:
    """Return the nodes in which this one is a polynomial. A function, a root or a reciprocal has none."""
    if node.operation == "power" and (count := abs(node.value.numerator)) > 1:
        return [node.operands[0] ** (node.value / count)]
    return node.operands if node.operation in ("add", "mul") else ()


def _atoms(roots: Sequence[Expression]) -> list[Expression]:
    """Return the atoms of some expressions. The base of a power is one, so that it is not expanded."""
    nodes = walk(roots, _parts)
    bases = {base for node in nodes if node.operation == "power" for base in _parts(node)}
    return [node for node in nodes if node in bases or (node.operation != "number" and not _parts(node))]
