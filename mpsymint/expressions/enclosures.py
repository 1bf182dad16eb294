"""A narrow ball around a constant formula, however deeply its terms cancel."""

import functools
from operator import methodcaller
from typing import NamedTuple

import flint
from flint import arb

from mpsymint.arithmetic.balls import Ball, Balls, Unproved, ball, precision, rising_precisions
from mpsymint.arithmetic.context import FUNCTIONS
from mpsymint.arithmetic.functions import ELEMENTARY, NOT_NEGATIVE, NOT_ZERO
from mpsymint.errors import DomainError, InputError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import Expression, walk
from mpsymint.expressions.printing import text_of
from mpsymint.limits import MAX_DECIDING_BITS

_SPARE_BITS = 32
_RANGE = 2**30  # of the exponents of the working arithmetic


class Enclosure(NamedTuple):
    """A ball around a constant. It is narrow, or else it is tiny and the constant is taken as zero."""

    ball: Ball
    is_zero: bool
    doubtful: Expression | None = None
    """The part that could not be told from zero, or from the edge of a function's domain, if there is one."""


class _ConstantBalls(Balls):
    """Balls whose functions give NaN where they may have no value.

    If `allows_edge` is true, a root's argument that cannot be told from zero is assumed not to be negative.
    """

    constant = None  # so that `Evaluator` computes a constant from its parts

    def __init__(self, bits: int, *, allows_edge: bool) -> None:
        super().__init__(bits)
        for name in FUNCTIONS:
            setattr(self, name, methodcaller(name))
        self.roots_on_edge: list[Ball] = []
        self.sqrt, self.atan2 = self._root if allows_edge else self.sqrt, self._angle

    def _root(self, x: Ball) -> Ball:
        if x.is_zero() or not x.contains(0):
            return x.sqrt()
        self.roots_on_edge.append(arb(0, x.abs_upper().sqrt().upper()))
        return self.roots_on_edge[-1]

    def _angle(self, y: Ball, x: Ball) -> Ball:
        if x < 0 and any(y is root for root in self.roots_on_edge):  # a root is never below the branch cut
            return arb.pi() - arb.atan2(y, -x)
        try:
            return self._atan2(y, x)
        except Unproved:
            return arb.nan()


@functools.lru_cache(maxsize=1024)
def enclosure(node: Expression, bits: int) -> Enclosure:
    """Enclose a constant to a relative width of 2**−bits, at a precision that rises until it is enough.

    Raise `DomainError` if it has no value, and `InputError` if the highest precision cannot decide.
    """
    parts = walk([node])
    rationals = [part.value for part in parts if part.operation == "number"]
    longest = max((max(abs(x.numerator), x.denominator).bit_length() for x in rationals), default=0)
    # A root on the edge of its domain keeps only half of the bits.
    most = 2 * (bits + longest) + MAX_DECIDING_BITS
    for working in rising_precisions(bits + _SPARE_BITS, most):
        with precision(working):
            ctx = _ConstantBalls(working, allows_edge=working == most)
            balls = dict(zip(parts, Evaluator(parts, (), ctx)(())))
            found, unclear = balls[node], _first_unclear(balls, ctx)
            if all(x.is_finite() for x in balls.values()):
                if found.abs_upper() < arb(2) ** -_RANGE:
                    return Enclosure(found, True, None if found.is_zero() else node)
                if found.rel_accuracy_bits() >= bits:
                    return Enclosure(found, False, unclear if ctx.roots_on_edge else None)
                # A ball that is wider than this has been magnified, and may hide a value that matters.
                tiny = arb(2) ** -(MAX_DECIDING_BITS * (1 if ctx.roots_on_edge else 7) // 8)
                if working == most and found.contains(0) and found.abs_upper() < tiny:
                    return Enclosure(found, True, unclear)
    place = f" in {text_of(unclear)}" if unclear and unclear is not node else ""
    raise InputError(
        f"the constant {text_of(node)} loses too many digits to cancellation{place}: simplify it"
    )


def _first_unclear(balls: dict[Expression, Ball], ctx: Balls) -> Expression | None:
    """Return the first node that cannot be told from zero, or may be outside its function's domain.

    Raise `DomainError` if a node is surely too large, or surely has no value.
    """
    for part, x in balls.items():
        rules = ELEMENTARY.get(part.operation)
        if part.operation == "power":
            margin, is_outside = x, balls[part.operands[0]] <= 0
        elif rules and rules.domain and rules.domain[1] != NOT_ZERO:
            room = rules.domain[0](ctx, balls[part.operands[0]])
            margin, is_outside = (room, room < 0) if rules.domain[1] == NOT_NEGATIVE else (x, room <= 0)
        else:
            margin, is_outside = x, rules and rules.is_entire and balls[part.operands[0]].abs_lower() > _RANGE
        if x.abs_lower() > arb(2) ** _RANGE or (not x.is_finite() and is_outside):
            raise DomainError(text_of(part))
        if not x.is_finite() or (margin.contains(0) and not margin.is_zero()):
            return part
    return None


def constant_ball(node: Expression, bits: int) -> Ball:
    """Return a ball around a constant that is as narrow as `bits` or the current precision allows."""
    if node.operation == "number":
        return ball(node.value)
    return +enclosure(node, max(bits, flint.ctx.prec)).ball
