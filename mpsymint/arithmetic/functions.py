"""The functions of one number that a formula may use. All that is known of each is stated here, in one table.

The rules are written against a context `f`, so the same rule serves floats, dual numbers, balls and
expressions. `u` is the argument, and `w` is the function's value. Stored runs depend on how each rule rounds.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpfr

Rule: TypeAlias = Callable[..., Any]
"""A formula that works on the numbers of any context, and takes that context first."""
NOT_ZERO, POSITIVE, NOT_NEGATIVE = range(3)


class Function(NamedTuple):
    """One function g. If it has no `value`, every context offers it, as MPFR and Arb do under its name."""

    slope: Rule | None = None
    """g′, from (f, u, w). A function that has none is replaced by its `value` as soon as it is read."""
    reach: Callable[[mpfr, mpfr], mpfr] | None = None
    """A bound, from (u, r), on the sum of the absolute terms of the series of g(u + r) − g(u) in r."""
    value: Rule | None = None
    """g, from (f, u), in terms of other functions. It must lose no digits at any argument."""
    domain: tuple[Rule, int] | None = None
    """A formula in (f, u), and what it must be for g to have a value."""
    bend: int | None = None
    """A power m such that |g″| is at most about 2·|g′|ᵐ⁺¹. With it, the true flow is proved in doubles."""
    limits: tuple[int | None, int | None] = None, None
    """Bounds on g from below and from above."""
    exact: tuple[int, int] = 0, 0
    """An argument at which g is rational, and its value there."""
    parity: int | None = None
    """The sign s with g(−u) = s·g(u)."""
    is_entire: bool = False
    """Whether g has no singularity in the complex plane."""


def _singular(distance: Callable[[mpfr], mpfr]) -> Callable[[mpfr, mpfr], mpfr]:
    """Return the reach of a function whose nearest singularity is logarithmic or milder, and so far away."""
    return lambda u, r: 8 * r / d if 2 * r < (d := distance(u)) else gmpy2.inf()


def _reach_of_exp(u: mpfr, r: mpfr) -> mpfr:
    return gmpy2.exp(u + r) * -gmpy2.expm1(-r)  # exp u alone may underflow


def _reach_of_tan(u: mpfr, r: mpfr) -> mpfr:
    return 8 * r / d * (1 / d) if 2 * r < (d := abs(gmpy2.cos(u))) else gmpy2.inf()


def _other_leg(f: Any, u: Any) -> Any:
    """Return √(1 − u²), in a form that keeps its digits near u = ±1."""
    return f.sqrt((f.one - u) * (f.one + u))


_AT_ONE, _AT_I = _singular(lambda u: 1 - abs(u)), _singular(lambda u: gmpy2.hypot(u, 1))

ELEMENTARY = {
    "sqrt": Function(lambda f, u, w: 1 / (w + w), domain=(lambda f, u: u, NOT_NEGATIVE)),  # becomes a power
    "sin": Function(
        lambda f, u, w: f.cos(u), lambda u, r: gmpy2.expm1(r), limits=(-1, 1), parity=-1, is_entire=True
    ),
    "cos": Function(
        lambda f, u, w: -f.sin(u),
        lambda u, r: gmpy2.expm1(r),
        limits=(-1, 1),
        exact=(0, 1),
        parity=1,
        is_entire=True,
    ),
    "tan": Function(
        lambda f, u, w: 1 + w * w,
        _reach_of_tan,
        value=lambda f, u: f.sin(u) / f.cos(u),
        domain=(lambda f, u: f.cos(u), NOT_ZERO),
        parity=-1,
    ),
    "cot": Function(value=lambda f, u: f.cos(u) / f.sin(u), domain=(lambda f, u: f.sin(u), NOT_ZERO)),
    "sec": Function(value=lambda f, u: 1 / f.cos(u), domain=(lambda f, u: f.cos(u), NOT_ZERO)),
    "csc": Function(value=lambda f, u: 1 / f.sin(u), domain=(lambda f, u: f.sin(u), NOT_ZERO)),
    "asin": Function(
        lambda f, u, w: 1 / f.sqrt(1 - u * u),
        _AT_ONE,
        value=lambda f, u: f.atan2(u, _other_leg(f, u)),
        domain=(lambda f, u: 1 - u * u, NOT_NEGATIVE),
        bend=2,
        limits=(-2, 2),
        parity=-1,
    ),
    "acos": Function(
        lambda f, u, w: -1 / f.sqrt(1 - u * u),
        _AT_ONE,
        value=lambda f, u: f.atan2(_other_leg(f, u), u),
        domain=(lambda f, u: 1 - u * u, NOT_NEGATIVE),
        bend=2,
        limits=(0, 4),
        exact=(1, 0),
    ),
    "atan": Function(
        lambda f, u, w: 1 / (1 + u * u),
        _AT_I,
        value=lambda f, u: f.atan2(u, f.one),
        bend=0,
        limits=(-2, 2),
        parity=-1,
    ),
    "exp": Function(lambda f, u, w: w, _reach_of_exp, limits=(0, None), exact=(0, 1), is_entire=True),
    "expm1": Function(lambda f, u, w: f.exp(u), _reach_of_exp, bend=0, limits=(-1, None), is_entire=True),
    "log": Function(
        lambda f, u, w: 1 / u, _singular(abs), domain=(lambda f, u: u, POSITIVE), bend=1, exact=(1, 0)
    ),
    "log1p": Function(
        lambda f, u, w: 1 / (1 + u), _singular(lambda u: 1 + u), domain=(lambda f, u: 1 + u, POSITIVE), bend=1
    ),
    "sinh": Function(
        lambda f, u, w: f.cosh(u), lambda u, r: gmpy2.expm1(r) * gmpy2.cosh(u), parity=-1, is_entire=True
    ),
    "cosh": Function(
        lambda f, u, w: f.sinh(u),
        lambda u, r: gmpy2.expm1(r) * gmpy2.cosh(u),
        limits=(1, None),
        exact=(0, 1),
        parity=1,
        is_entire=True,
    ),
    "tanh": Function(
        lambda f, u, w: (sech := 1 / f.cosh(u)) * sech,  # 1 − w² would round to zero for a large u
        _AT_I,
        bend=0,
        limits=(-1, 1),
        parity=-1,
    ),
    "sech": Function(value=lambda f, u: 1 / f.cosh(u)),
    "asinh": Function(lambda f, u, w: 1 / f.sqrt(1 + u * u), _AT_I, bend=0, parity=-1),
    "acosh": Function(
        lambda f, u, w: 1 / f.sqrt((u - 1) * (u + 1)),
        _singular(lambda u: u - 1),
        value=lambda f, u: 2 * f.asinh(f.sqrt((u - f.one) / 2)),
        domain=(lambda f, u: u - 1, NOT_NEGATIVE),
        limits=(0, None),
        exact=(1, 0),
    ),
    "atanh": Function(
        lambda f, u, w: 1 / ((1 - u) * (1 + u)),
        _AT_ONE,
        value=lambda f, u: f.asinh(u / _other_leg(f, u)),
        domain=(lambda f, u: 1 - u * u, POSITIVE),
        bend=2,
        parity=-1,
    ),
    "erf": Function(
        lambda f, u, w: 2 / f.sqrt(f.pi) * f.exp(-(u * u)),
        lambda u, r: 2 * r * gmpy2.exp(r * (2 * abs(u) + r) - u * u),
        limits=(-1, 1),
        parity=-1,
        is_entire=True,
    ),
}
"""Each function by its name. atan2, which has two arguments, has rules of its own wherever it is used."""


def slope_of(name: str) -> Rule:
    """Return the rule for the derivative of a function that is not replaced by others."""
    slope = ELEMENTARY[name].slope
    assert slope
    return slope
