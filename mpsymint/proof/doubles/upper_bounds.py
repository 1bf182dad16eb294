"""Upper bounds that are computed in doubles, on whole arrays, without control of the rounding mode.

Only sums and products of numbers that are not negative are bounded here. Apart from underflow, such a formula
of n operations comes out too low by at most the factor (1 − 2⁻⁵²)ⁿ. That holds in any rounding mode, in any
order of summation, and with fused multiply-add. Each underflow loses less than 2⁻¹⁰²², even if the processor
flushes small numbers to zero.

`up` makes up for both losses, for as many as 2²⁰ operations, provided that no result which has underflowed is
multiplied further. An overflow gives infinity or NaN, and such a bound fails every test. A directed rounding
mode may overflow to the largest double instead, so in such a mode `up` returns infinity.
"""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Doubles: TypeAlias = NDArray[np.float64]
"""A NumPy array of doubles."""
ROUNDING = 2.0**-52
"""The largest relative error of one operation, in any rounding mode."""
MARGIN = 2.0**-28
"""The relative room that a bound leaves for the roundings in its own formula."""
TINY = 2.0**-1000
"""The absolute room that a bound leaves for underflow in its own formula."""
MOST_BITS = 800
"""The highest working precision of a map in doubles. Beyond it, errors come too near their underflow."""
_SQUARINGS = 4


@contextmanager
def bounding() -> Iterator[None]:
    """Set NumPy up for computing bounds inside a `with` block.

    Overflow gives no warning, since an infinite bound just fails its test. BLAS keeps to one thread, because
    the matrices are small, and on a busy machine more threads made their products a hundred times slower.
    """
    with np.errstate(all="ignore"), _thread_pools().limit(limits=1, user_api="blas"):
        yield


_thread_pools = functools.cache(ThreadpoolController)


def up(x: Doubles) -> Doubles:
    """Return a number that is no less than the true value of the formula that gave x."""
    return x * (1 + MARGIN) + (TINY if 1 + TINY == 1 - TINY else np.inf)


def exp_bound(x: Doubles) -> Doubles:
    """Return an upper bound on exp(x) for x ≥ 0, without the C library, whose errors are not known."""
    return np.where(x < 600, np.ldexp(1.0, np.nan_to_num(np.minimum(x * 1.5 + 1, 1000)).astype(int)), np.inf)


def exp_lower_bound(x: Doubles) -> Doubles:
    """Return a number that is no more than exp(x), for x ≥ 0."""
    return np.ldexp(1.0, np.nan_to_num(np.clip(x * 1.4, 0, 1000)).astype(int))


def matrix_exp_bound(matrices: Doubles) -> Doubles:
    """Return an upper bound on exp(M) for each of a stack of matrices M ≥ 0. It may be infinite.

    With B = M/16, any X ≥ 0 that satisfies X ≥ 1 + B·X is no less than 1 + B + B² + …, and so than exp(B). No
    norm is taken, so the units of the variables do not matter.
    """
    small, one = up(matrices / 2**_SQUARINGS), np.eye(matrices.shape[-1])
    power = small * 1.125 + 2.0**-900  # the guess is for a larger matrix, which leaves room for rounding
    guess = one + power
    for _ in range(5):
        power = power @ power
        guess = guess + guess @ power
    guess *= 1 + 2.0**-20
    holds = (up(one + small @ guess) <= guess).all(axis=(-2, -1), keepdims=True)
    bound = np.where(holds, guess, np.inf)
    for _ in range(_SQUARINGS):
        bound = up(bound @ bound)
    return bound


def enclosure(middle: Doubles, radius: Doubles) -> arb_mat:
    """Return the matrix of balls with these midpoints and radii."""
    return arb_mat(*middle.shape, list(map(arb, middle.ravel().tolist(), radius.ravel().tolist())))
