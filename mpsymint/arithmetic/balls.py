"""Ball arithmetic as an arithmetic context, so that the ordinary formulas run with rigorous error bounds.

A ball is a midpoint with a radius. The result of an operation on balls contains the exact result for every
choice of numbers from them.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeAlias

import flint
from flint import arb, arb_mat, fmpq
from gmpy2 import mpq

from mpsymint.arithmetic.context import FUNCTIONS, Context, Number
from mpsymint.arithmetic.duals import Dual, DualContext
from mpsymint.arithmetic.exact import Exact, ExactLike, to_exact
from mpsymint.arithmetic.functions import slope_of
from mpsymint.deadline import check_time
from mpsymint.errors import ComputationError
from mpsymint.limits import MAX_DECIDING_BITS

Ball: TypeAlias = arb
"""A real number that is known only to lie within a radius of a midpoint."""
UNIT = arb(0, 1)
"""The ball [−1, 1]. Its product with a ball x contains every number of either sign that is as small as x."""
_MOST_SQUARINGS = 4096
_lock = threading.RLock()


class Unproved(ComputationError):
    """The error raised when a ball is too wide to prove what is needed. A higher precision may succeed."""


class Accuracy(NamedTuple):
    """The precisions of a proof. They decide how wide the enclosures are, and never whether they hold."""

    bits: int
    """The precision of the state."""
    jacobian_bits: int
    """The precision of a step's Jacobian. It can be low, since the Jacobian only multiplies small errors."""

    @property
    def shape_bits(self) -> int:
        """The precision of the error ellipsoid's matrix, whose entries are squares of errors."""
        return 2 * self.jacobian_bits + 16


@contextmanager
def precision(bits: int, terms: int = 0) -> Iterator[None]:
    """Set flint's precision, and its length of power series if `terms` is given, inside a `with` block.

    These settings are global in flint, so a lock lets only one thread have them at a time.
    """
    with _lock:
        before = flint.ctx.prec, flint.ctx.cap
        flint.ctx.prec, flint.ctx.cap = bits, terms or before[1]
        try:
            yield
        finally:
            flint.ctx.prec, flint.ctx.cap = before


def rising_precisions(bits: int, most: int = MAX_DECIDING_BITS) -> Iterator[int]:
    """Yield the precisions at which to try a question in turn, until the balls are narrow enough."""
    while 2 * bits < most:
        yield bits
        check_time()
        bits *= 4
    yield most


def wait_until(is_done: Callable[[], bool]) -> None:
    """Wait until `is_done()` is true, and let other threads use flint's settings meanwhile.

    The job that is waited for may run on one of those threads, and would otherwise never get the lock.
    """
    with _lock:
        own = flint.ctx.prec, flint.ctx.cap
        try:
            while not is_done():
                threading.Condition(_lock).wait(0.005)
        finally:
            flint.ctx.prec, flint.ctx.cap = own


def ball(value: Exact) -> Ball:
    """Return a ball that contains an exact rational, at the current precision."""
    return arb(fmpq(int(value.numerator), int(value.denominator)))


def midpoint(x: Ball) -> Exact:
    """Return the midpoint of a ball as an exact rational."""
    mantissa, exponent = map(int, x.mid().man_exp())
    return mpq(mantissa) * mpq(2) ** exponent


def radius_of(x: Ball) -> Exact:
    """Return a rational that is no less than a ball's radius, and is short even if that is minute."""
    least = arb(2) ** -(2**23)
    return midpoint(least if 0 < x.rad() < least else x.rad())


def finite(balls: Sequence[Ball]) -> Sequence[Ball]:
    """Return the balls unchanged, or raise `Unproved` if any of them is infinite or NaN.

    A division by a ball that contains zero gives NaN, and so does a function of a ball that leaves its
    domain. NaN passes on to all that is computed from it, so it is enough to test the results.
    """
    if not all(x.is_finite() for x in balls):
        raise Unproved("an enclosure holds a singularity")
    return balls


def sign(x: Ball) -> int:
    """Return the sign that all numbers in the ball share, or raise `Unproved` if they differ.

    flint's own comparisons return False where they cannot tell, which would take a branch without proof.
    """
    if x.is_zero() or x > 0 or x < 0:
        return int(x > 0) - int(x < 0)
    raise Unproved("a branch cannot be decided")


def column(balls: Sequence[Ball]) -> arb_mat:
    """Return the balls as a matrix with one column."""
    return arb_mat(len(balls), 1, list(balls))


def exponential(matrix: arb_mat) -> arb_mat:
    """Return a matrix of balls that contains the exponential of every matrix in `matrix`."""
    # flint scales the matrix down and squares the result repeatedly, which loses bits. Variables in very
    # different units make some entries huge, so add precision for each squaring.
    mantissa, exponent = map(int, max(x.abs_upper() for x in finite(matrix.entries())).man_exp())
    if (squarings := max(0, mantissa.bit_length() + exponent)) > _MOST_SQUARINGS:
        raise Unproved("the bound on the error is too coarse")
    with precision(flint.ctx.prec + 2 * squarings):
        return matrix.exp()


class Balls(Context):
    """The arithmetic context whose numbers are balls or Taylor models.

    It does not set the precision. The caller does that with `precision`.
    """

    backend = "balls"

    def __init__(self, bits: int) -> None:
        for name in FUNCTIONS:
            setattr(self, name, partial(self._applied, name))
        self.atan2 = self._atan2
        super().__init__(bits)

    def _applied(self, function: str, x: Number) -> Number:
        """Apply the named function, and raise `Unproved` at once if a ball leaves its domain.

        A later test could miss the NaN, because flint makes its product with the zero polynomial zero.
        """
        if not hasattr(x, function):
            return self._integrated(function, x, slope_of(function)(self, x, None))
        result = getattr(x, function)()
        if isinstance(x, arb):
            finite([x, result])
        return result

    def _integrated(self, function: str, u: Number, slope: Number) -> Number:
        """Return a function for which a Taylor model has no method, from the model of its derivative."""
        return u.integrated(getattr(self, function), slope)

    def round(self, value: Exact) -> Number:
        """Return a ball that contains the exact value."""
        return arb(value) if isinstance(value, int) else ball(value)

    def number(self, value: ExactLike) -> Number:
        """Return a ball or a Taylor model as it is, and convert any other number to a ball."""
        return (
            value
            if hasattr(value, "sin_cos")
            else self.round(value if isinstance(value, int) else to_exact(value))
        )

    @property
    def pi(self) -> Number:
        """A ball that contains π."""
        return arb.pi()

    @staticmethod
    def _atan2(y: Number, x: Number) -> Number:
        """Return the angle of the point (x, y), or raise `Unproved` if it may jump between π and −π."""
        if not (isinstance(y, arb) and isinstance(x, arb)):
            return type(x if isinstance(y, arb) else y).atan2(y, x)
        finite([y, x])
        if not (x > 0 or y > 0 or y < 0 or y.is_zero()):  # the mean value theorem fails across a jump
            raise Unproved("an angle may cross its branch cut")
        return arb.atan2(y, x)

    def sign(self, x: Number) -> int:
        """Return the sign of all values of a ball or a Taylor model, or raise `Unproved` if they differ."""
        return sign(x if isinstance(x, arb) else x.range())


class DualBalls(DualContext):
    """The context of dual numbers over balls, which encloses values together with their derivatives.

    A dual number is a value with its derivative, which is called its tangent. The base may itself be such a
    context, for second derivatives.
    """

    base: "Balls | DualBalls"

    def holds(self, relation: Callable[[Number, Number], object], x: Dual, y: Dual) -> bool:
        """Return the outcome of a comparison, or raise `Unproved` if it differs within the balls."""
        return bool(relation(self.sign(x - y), 0))

    def sign(self, x: Dual) -> int:
        """Return the sign of a dual number's value, or raise `Unproved` if it is not the same nearby."""
        found = self.base.sign(x.value)
        if not found and x.tangent is not None:
            raise Unproved("a branch changes at the very point where a derivative is taken")
        return found


def as_variables(ctx: DualBalls, balls: Sequence[Ball]) -> list[Dual]:
    """Return the balls as independent variables, which are dual numbers with unit vectors as tangents.

    The tangent of anything that is computed from them is then its row of the Jacobian.
    """
    size = len(balls)
    return [ctx.dual(x, arb_mat(1, size, [int(i == k) for i in range(size)])) for k, x in enumerate(balls)]


def jacobian_of(results: Sequence[Dual], size: int) -> arb_mat:
    """Return the Jacobian of results that were computed from `size` variables of `as_variables`."""
    rows = [[arb(0)] * size if x.tangent is None else finite(x.tangent.entries()) for x in results]
    finite([x.value for x in results])
    return arb_mat(rows)
