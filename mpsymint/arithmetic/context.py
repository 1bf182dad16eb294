"""Arithmetic contexts, each of which offers numbers and elementary functions at one precision.

Every formula in the package is written once, against the interface `Context`. This module implements it with
mpmath and with gmpy2. Both round every operation to nearest, so they give the same bits or the same error.
Neither reads `mpmath.mp`. gmpy2's own context is replaced only inside `with ctx.active():`, and only for the
current thread.
"""

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeAlias, TypeVar

import gmpy2

from mpsymint.arithmetic import mpmath_numbers
from mpsymint.arithmetic.exact import Exact, ExactLike, exact, to_exact
from mpsymint.arithmetic.functions import ELEMENTARY
from mpsymint.errors import InputError
from mpsymint.limits import MAX_BITS, MAX_DIGITS, MIN_BITS, whole_number

Number: TypeAlias = Any
"""A number of some context: a gmpy2 or mpmath float, a dual number, a ball or a traced number."""

AnyFunction = TypeVar("AnyFunction", bound=Callable[..., object])

DEFAULT_DIGITS = 50
FUNCTIONS = tuple(name for name, function in ELEMENTARY.items() if not function.value)
"""The functions of one number that every context has."""


class Context(ABC):
    """Arithmetic at one precision. Compute with its numbers only inside `with ctx.active():`.

    `bits` is the length of the mantissa, and `zero` and `one` are those two numbers. Python's operators work
    on the numbers, and the elementary functions are attributes of the context.
    """

    backend: str
    sqrt: Callable[[Number], Number]
    sin: Callable[[Number], Number]
    cos: Callable[[Number], Number]
    exp: Callable[[Number], Number]
    log: Callable[[Number], Number]
    sinh: Callable[[Number], Number]
    cosh: Callable[[Number], Number]
    tanh: Callable[[Number], Number]
    atan2: Callable[[Number, Number], Number]
    exponent: Callable[[Number], int]
    """The function that returns the e with 2**(e − 1) <= abs(x) < 2**e, for x other than zero."""

    to_float: Callable[[Number], float]
    from_float: Callable[[float], Number]

    add: Callable[[Number, Number], Number] = operator.add
    """The sum x + increment, where x is a number of the state. A flow marks those sums by this name, by
    `subtract` and by `moved_to`, so that `core/compensation.py` can take them over."""
    subtract: Callable[[Number, Number], Number] = operator.sub

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.to_float, self.from_float = float, lambda x: self.one * x
        self.zero = self.round(gmpy2.mpq(0))
        self.one = self.round(gmpy2.mpq(1))

    @abstractmethod
    def round(self, value: Exact) -> Number:
        """Return the number of this context that is nearest to a rational."""

    def moved_to(self, x: Number, value: Exact) -> Number:
        """Return the new value of a number x of the state, which was computed with more bits."""
        return self.round(value)

    def active(self) -> AbstractContextManager[None]:
        """Return a context manager inside which operators round to this precision.

        A generator must not yield inside it, since its caller would then compute at this precision too. The
        default does nothing, which suits numbers that carry their own precision or need none.
        """
        return nullcontext()

    def number(self, value: ExactLike) -> Number:
        """Round any number that a user may give, such as "1/3", to a number of this context."""
        is_own = type(value) is type(self.one) and getattr(value, "precision", self.bits) == self.bits
        return value if is_own else self.round(exact(value))

    @property
    def pi(self) -> Number:
        """The number π at this precision."""
        return self.atan2(self.zero, -self.one)

    def routine(self, function: AnyFunction) -> AnyFunction:
        """Mark a pure function of numbers that has branches, and return the version to call.

        The compiler traces such a function separately, so that its branches do not multiply those of its
        callers. Without the compiler, the function is returned as it is.
        """
        return function

    def widened(self, extra_bits: int) -> "Context":
        """Return a context of the same backend that has this many more bits."""
        return context(self.bits + extra_bits, self.backend)

    def __reduce__(self) -> tuple[object, ...]:
        return context, (self.bits, self.backend)

    def __repr__(self) -> str:
        return f"<{self.backend} context, {self.bits} bits>"


class Gmpy2Context(Context):
    """The fast context, which computes with the MPFR library through gmpy2."""

    backend = "gmpy2"

    def __init__(self, bits: int) -> None:
        self._mpfr = gmpy2.context(precision=bits, trap_divzero=True, trap_invalid=True, trap_overflow=True)
        for name in (*FUNCTIONS, "atan2"):
            setattr(self, name, getattr(gmpy2, name))
        self.exponent = gmpy2.get_exp
        super().__init__(bits)

    def round(self, value: Exact) -> Number:
        """Return the `mpfr` of this precision that is nearest to a rational."""
        return gmpy2.mpfr(value, self.bits, self._mpfr)

    @contextmanager
    def active(self) -> Iterator[None]:
        """Set gmpy2's context for this thread, and restore the previous one afterwards."""
        outer = gmpy2.get_context()
        gmpy2.set_context(self._mpfr.copy())
        try:
            yield
        finally:
            gmpy2.set_context(outer)


class MpmathContext(Context):
    """The context that computes with mpmath. It is slow, and defines the bits that all others must give."""

    backend = "mpmath"

    def __init__(self, bits: int) -> None:
        for name in (*FUNCTIONS, "atan2"):
            setattr(self, name, functools.partial(mpmath_numbers.evaluated, name, bits))
        self.exponent = lambda x: int(x._mpf_[2] + x._mpf_[3])
        super().__init__(bits)

    def round(self, value: Exact) -> Number:
        """Return the `MpmathNumber` of this precision that is nearest to a rational."""
        return mpmath_numbers.nearest(value, self.bits)


@functools.lru_cache(maxsize=256)
def context(bits: int, backend: str = "gmpy2") -> Context:
    """Return the context with this many bits. `backend` is "gmpy2" or "mpmath"."""
    return {"gmpy2": Gmpy2Context, "mpmath": MpmathContext}[backend](bits)


def rounded_to(value: Exact, bits: int) -> Exact:
    """Round a rational to a mantissa of this many bits, and return the result as a rational."""
    return to_exact(context(bits).round(value))


def bits_for(digits: int) -> int:
    """Return the bits for this many decimal digits, with one digit to spare, as mpmath chooses them."""
    return ((digits + 1) * 3_321_928_095 + 500_000_000) // 10**9


def digits_in(bits: int) -> int:
    """Return how many decimal digits a mantissa of this many bits can always hold."""
    return max(1, (bits - 1) * 301_029_995 // 10**9)


def round_trip_digits(bits: int) -> int:
    """Return how many decimal digits must be printed for a number of this many bits to read back exactly."""
    return bits * 301_029_996 // 10**9 + 2


def choose_bits(digits: int | None, bits: int | None) -> int:
    """Return the precision in bits from a user's `digits` or `bits`, or the default if both are None."""
    if bits is None:
        return bits_for(whole_number(DEFAULT_DIGITS if digits is None else digits, "digits", 1, MAX_DIGITS))
    if digits is not None:
        raise InputError("the precision is given twice: give digits or bits, not both")
    return whole_number(bits, "bits", MIN_BITS, MAX_BITS)
