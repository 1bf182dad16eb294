"""The two arithmetic contexts. Every formula is written once, against this interface.

Both round every operation to nearest, and so give the same bits, or the same error. Neither reads
`mpmath.mp`, and gmpy2's context is replaced only inside `with ctx.active():`, for the current thread.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeAlias, TypeVar

import gmpy2

from mpsymint.arithmetic import mpmath_numbers
from mpsymint.arithmetic.exact import Exact, ExactLike, exact, to_exact
from mpsymint.errors import InputError
from mpsymint.limits import MAX_BITS, MAX_DIGITS, MIN_BITS, whole_number

Number: TypeAlias = Any
"""A floating-point number of one context."""

AnyFunction = TypeVar("AnyFunction", bound=Callable[..., Any])

DEFAULT_DIGITS = 50
FUNCTIONS = ("sqrt", "sin", "cos", "exp", "log", "sinh", "cosh", "tanh")
"""The functions of one number that every context has."""


class Context(ABC):
    """Arithmetic at one precision. Use its numbers inside `with ctx.active():` only."""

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
    """The e with 2**(e − 1) <= |x| < 2**e, for x other than zero."""

    to_float: Callable[[Number], float]
    from_float: Callable[[float], Number]

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.to_float, self.from_float = float, lambda x: self.one * x
        self.zero = self.round(gmpy2.mpq(0))
        self.one = self.round(gmpy2.mpq(1))

    @abstractmethod
    def round(self, value: Exact) -> Number:
        """The nearest number to a rational."""

    @abstractmethod
    def active(self) -> AbstractContextManager[None]:
        """Inside this, operators round to the context's precision. Never yield from inside it."""

    def number(self, value: ExactLike) -> Number:
        is_own = type(value) is type(self.one) and getattr(value, "precision", self.bits) == self.bits
        return value if is_own else self.round(exact(value))

    @property
    def pi(self) -> Number:
        return self.atan2(self.zero, -self.one)

    def routine(self, function: AnyFunction) -> AnyFunction:
        """Marks a pure function of numbers that has branches, so that a compiler can keep it apart."""
        return function

    def widened(self, extra_bits: int) -> "Context":
        return context(self.bits + extra_bits, self.backend)

    def __reduce__(self) -> tuple[Any, ...]:
        return context, (self.bits, self.backend)

    def __repr__(self) -> str:
        return f"<{self.backend} context, {self.bits} bits>"


class Gmpy2Context(Context):
    """MPFR."""

    backend = "gmpy2"

    def __init__(self, bits: int) -> None:
        self._mpfr = gmpy2.context(precision=bits, trap_divzero=True, trap_invalid=True, trap_overflow=True)
        self.sqrt, self.exponent, self.atan2 = gmpy2.sqrt, gmpy2.get_exp, gmpy2.atan2
        self.sin, self.cos, self.exp, self.log = gmpy2.sin, gmpy2.cos, gmpy2.exp, gmpy2.log
        self.sinh, self.cosh, self.tanh = gmpy2.sinh, gmpy2.cosh, gmpy2.tanh
        super().__init__(bits)

    def round(self, value: Exact) -> Number:
        return gmpy2.mpfr(value, self.bits, self._mpfr)

    @contextmanager
    def active(self) -> Iterator[None]:
        outer = gmpy2.get_context()
        gmpy2.set_context(self._mpfr.copy())
        try:
            yield
        finally:
            gmpy2.set_context(outer)


class MpmathContext(Context):
    """mpmath: the definition."""

    backend = "mpmath"

    def __init__(self, bits: int) -> None:
        for name in (*FUNCTIONS, "atan2"):
            setattr(self, name, functools.partial(mpmath_numbers.evaluated, name, bits))
        self.exponent = lambda x: int(x._mpf_[2] + x._mpf_[3])
        super().__init__(bits)

    def round(self, value: Exact) -> Number:
        return mpmath_numbers.nearest(value, self.bits)

    def active(self) -> AbstractContextManager[None]:
        return nullcontext()  # each number carries its own precision


@functools.lru_cache(maxsize=256)
def context(bits: int, backend: str = "gmpy2") -> Context:
    return {"gmpy2": Gmpy2Context, "mpmath": MpmathContext}[backend](bits)


def rounded_to(value: Exact, bits: int) -> Exact:
    """The nearest number that this many bits hold."""
    return to_exact(context(bits).round(value))


def bits_for(digits: int) -> int:
    """mpmath's convention: one decimal digit to spare."""
    return ((digits + 1) * 3_321_928_095 + 500_000_000) // 10**9


def digits_in(bits: int) -> int:
    """The decimal digits that this many bits always hold."""
    return max(1, (bits - 1) * 301_029_995 // 10**9)


def round_trip_digits(bits: int) -> int:
    """The decimal digits from which a number of this many bits reads back exactly."""
    return bits * 301_029_996 // 10**9 + 2


def choose_bits(digits: int | None, bits: int | None) -> int:
    """The precision that a user asked for, in either unit."""
    if bits is None:
        return bits_for(whole_number(DEFAULT_DIGITS if digits is None else digits, "digits", 1, MAX_DIGITS))
    if digits is not None:
        raise InputError("the precision is given twice: give digits or bits, not both")
    return whole_number(bits, "bits", MIN_BITS, MAX_BITS)
