"""Krawczyk's test, which proves that some equations have a root near a guess."""

from collections.abc import Callable, Sequence

import flint
from flint import arb, arb_mat

from mpsymint.arithmetic.balls import UNIT, Ball, column


def enclosed_root(
    equations: Callable[[list[Ball]], tuple[Sequence[Ball], arb_mat]], guess: list[Ball]
) -> list[Ball] | None:
    """Enclose a root of f near an exact `guess`, or return None if the test fails.

    Take a guess x, a box X around it, and any matrix Y. If K = x − Y·f(x) + (1 − Y·f′(X))·(X − x) lies inside
    X, then X holds exactly one root, and it lies in K. `equations` encloses f and f′ over the balls that it
    is given, which are first x and then X.
    """
    size, (residuals, slopes) = len(guess), equations(guess)
    try:
        inverse = slopes.mid().inv().mid()
    except ZeroDivisionError:
        return None
    correction = inverse * column(residuals)
    reach = (2 * sum(x.abs_upper() for x in correction.entries()) + arb(2) ** (8 - flint.ctx.prec)).upper()
    _, slopes = equations([x + reach * UNIT for x in guess])
    contraction = arb_mat(size, size) + 1 - inverse * slopes
    offsets = (contraction * column([reach * UNIT] * size) - correction).entries()
    if not all(abs(offset) < reach for offset in offsets):
        return None
    return [x + offset for x, offset in zip(guess, offsets)]
