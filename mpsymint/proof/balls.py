"""Balls as an arithmetic context. The true value of each number lies in its ball."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple

import flint
from flint import arb, arb_mat, fmpq
from gmpy2 import mpq

from mpsymint.arithmetic.context import FUNCTIONS, Context, Number
from mpsymint.arithmetic.duals import Dual, DualContext
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import ComputationError

Ball = Any
UNIT = arb(0, 1)
"""[−1, 1]. Times any ball, it is a ball about zero that holds all numbers no larger."""
_MOST_SQUARINGS = 4096
_lock = threading.RLock()


class Unproved(ComputationError):
    """A ball is too wide for what is asked of it."""


class Accuracy(NamedTuple):
    """These decide how wide the enclosures are, and never whether they hold."""

    bits: int
    jacobian_bits: int
    """Of the tangent map, which only multiplies errors."""

    @property
    def shape_bits(self) -> int:
        return 2 * self.jacobian_bits + 16


@contextmanager
def precision(bits: int, terms: int = 0) -> Iterator[None]:
    """flint's settings are global, so one thread has them at a time, and gives them back."""
    with _lock:
        before = flint.ctx.prec, flint.ctx.cap
        flint.ctx.prec, flint.ctx.cap = bits, terms or before[1]
        try:
            yield
        finally:
            flint.ctx.prec, flint.ctx.cap = before


def wait_until(is_done: Callable[[], bool]) -> None:
    """Wait, and meanwhile let other threads have flint's settings, since they may be what is waited for."""
    with _lock:
        own = flint.ctx.prec, flint.ctx.cap
        try:
            while not is_done():
                threading.Condition(_lock).wait(0.005)
        finally:
            flint.ctx.prec, flint.ctx.cap = own


def ball(value: Exact) -> Ball:
    return arb(fmpq(int(value.numerator), int(value.denominator)))


def midpoint(x: Ball) -> Exact:
    mantissa, exponent = map(int, x.mid().man_exp())
    return mpq(mantissa) * mpq(2) ** exponent


def finite(balls: Sequence[Ball]) -> Sequence[Ball]:
    """A ball that was divided by zero, or left a function's domain, is NaN, and so is all made from it."""
    if not all(x.is_finite() for x in balls):
        raise Unproved("an enclosure holds a singularity")
    return balls


def sign(x: Ball) -> int:
    """flint's own comparisons say False where they cannot tell, which would take a branch unproved."""
    if x.is_zero() or x > 0 or x < 0:
        return int(x > 0) - int(x < 0)
    raise Unproved("a branch cannot be decided")


def column(balls: Sequence[Ball]) -> Any:
    return arb_mat(len(balls), 1, list(balls))


def exponential(matrix: Any) -> Any:
    """Return balls that hold the exponential of every matrix in `matrix`."""
    # Variables in very different units make some entries huge, and each squaring for those costs a bit.
    mantissa, exponent = map(int, max(x.abs_upper() for x in finite(matrix.entries())).man_exp())
    if (squarings := max(0, mantissa.bit_length() + exponent)) > _MOST_SQUARINGS:
        raise Unproved("the bound on the error is too coarse")
    with precision(flint.ctx.prec + 2 * squarings):
        return matrix.exp()


def _applied(function: str, x: Number) -> Number:
    """Apply a function, and refuse a ball that leaves its domain before a product with zero can hide that."""
    result = getattr(x, function)()
    if isinstance(x, arb):
        finite([x, result])
    return result


class Balls(Context):
    """Its numbers are balls, or functions of time with their methods. The precision is set from outside."""

    backend = "balls"

    def __init__(self, bits: int) -> None:
        for name in FUNCTIONS:
            setattr(self, name, partial(_applied, name))
        self.atan2 = self._atan2
        super().__init__(bits)

    def round(self, value: Exact) -> Number:
        return arb(value) if isinstance(value, int) else ball(value)

    def number(self, value: Any) -> Number:
        return (
            value
            if hasattr(value, "sin_cos")
            else self.round(value if isinstance(value, int) else to_exact(value))
        )

    def active(self) -> AbstractContextManager[None]:
        return nullcontext()

    @property
    def pi(self) -> Number:
        return arb.pi()

    @staticmethod
    def _atan2(y: Number, x: Number) -> Number:
        if not (isinstance(y, arb) and isinstance(x, arb)):
            return type(x if isinstance(y, arb) else y).atan2(y, x)
        finite([y, x])
        if not (x > 0 or y > 0 or y < 0 or y.is_zero()):  # a jump has no mean value
            raise Unproved("an angle may cross its branch cut")
        return arb.atan2(y, x)

    def sign(self, x: Number) -> int:
        return sign(x if isinstance(x, arb) else x.range())


class DualBalls(DualContext):
    """Duals over balls, or over another such context. A branch must hold all over the balls."""

    base: "Balls | DualBalls"

    def holds(self, relation: Callable[[Any, Any], Any], x: Dual, y: Dual) -> bool:
        return bool(relation(self.sign(x - y), 0))

    def sign(self, x: Dual) -> int:
        found = self.base.sign(x.value)
        if not found and x.tangent is not None:
            raise Unproved("a branch changes at the very point where a derivative is taken")
        return found


def as_variables(ctx: DualBalls, balls: Sequence[Ball]) -> list[Dual]:
    """Each has its own direction, so the tangents of what is made from them are rows of the Jacobian."""
    size = len(balls)
    return [ctx.dual(x, arb_mat(1, size, [int(i == k) for i in range(size)])) for k, x in enumerate(balls)]


def jacobian_of(results: Sequence[Dual], size: int) -> Any:
    rows = [[arb(0)] * size if x.tangent is None else finite(x.tangent.entries()) for x in results]
    finite([x.value for x in results])
    return arb_mat(rows)
