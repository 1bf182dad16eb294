"""Upper bounds in the processor's doubles, on whole arrays, with no control of the rounding mode.

Only sums and products of numbers that are not negative are bounded here. In any rounding mode, order of
summation or use of fused multiply-add, such a formula of n operations is too low by at most the factor (1 −
2**−52)**n, apart from underflow. Each underflow loses less than 2**−1022, even if the processor flushes to
zero. `up` makes good both, for up to 2**20 operations whose results are not multiplied further. Overflow
gives infinity or NaN, which no bound passes.
"""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Doubles: TypeAlias = NDArray[np.float64]
ROUNDING = 2.0**-52
"""The largest relative error of one operation, in any rounding mode."""
MARGIN = 2.0**-28
"""The relative room that a bound leaves for the roundings in its own formula."""
TINY = 2.0**-1000
MOST_BITS = 800
"""Beyond this precision, errors come too near the smallest double."""
_SQUARINGS = 4


@contextmanager
def bounding() -> Iterator[None]:
    """Set NumPy up for bounds: overflow is silent, since it fails every test, and BLAS keeps to one thread.

    The matrices are small, and on a busy machine more threads made their products a hundred times slower.
    """
    with np.errstate(all="ignore"), _thread_pools().limit(limits=1, user_api="blas"):
        yield


_thread_pools = functools.cache(ThreadpoolController)


def up(x: Doubles) -> Doubles:
    """Return a number that is no less than the true value of the formula that gave x."""
    return x * (1 + MARGIN) + TINY


def exp_bound(x: Doubles) -> Doubles:
    """Return a number that is no less than exp(x), for x ≥ 0. It uses no libm, whose errors are not known."""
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


def enclosure(middle: Doubles, radius: Doubles) -> Any:
    """Return the matrix of balls with these midpoints and radii."""
    return arb_mat(*middle.shape, list(map(arb, middle.ravel().tolist(), radius.ravel().tolist())))
