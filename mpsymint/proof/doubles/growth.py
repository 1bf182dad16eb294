"""Bound in doubles how the errors change within the steps of a true flow, where e′ = A(θ)·e + δ.

The series of A and of the fundamental matrix V are taken in the variable θ·RATIO, in which their terms are of
about the same size. A step in which errors can change very fast is cut into equal *pieces* for this purpose.
"""

import functools
import math

import numpy as np

from mpsymint.deadline import check_time
from mpsymint.proof.doubles.maps import StageBounds
from mpsymint.proof.doubles.upper_bounds import ROUNDING, Doubles, matrix_exp_bound, up

RATIO = 1 / 4
"""About the factor by which the terms fall from one order to the next."""
_PIECES = (1, 2, 4, 8, 16, 32, 64)
_LARGEST_EXPONENT = 4.5  # of the growth within a piece; beyond it the bound on V is too wide
_NARROW = 2.0**-22  # a step whose Jacobian has radii below this needs no more pieces
_MOST_NUMBERS = 2**24


def step_bounds(terms: Doubles, error: Doubles, defect: Doubles) -> StageBounds:
    """Return a stack with the bounds of each step, whose peaks hold at every time within the step.

    `terms[step, i, order, k]` is the series of A_ik, which is within `error[step, i, k]` of the truth.
    `defect` holds a column of bounds on |δ| for each step. The bounds of a step that fails are infinite.
    """
    found = StageBounds(*(np.full(x.shape, np.inf) for x in (error, error, defect, error, defect)))
    sizes = _size(terms) + error
    # This estimate of the largest eigenvalue does not depend on the units of the variables.
    exponents = np.sqrt(np.einsum("sik,ski->si", sizes, sizes).max(axis=1))
    is_open = np.ones(len(terms), dtype=bool)
    for pieces in _PIECES:
        check_time()
        chosen = np.flatnonzero(is_open & (exponents < _LARGEST_EXPONENT * pieces))
        if len(chosen := chosen[: max(1, _MOST_NUMBERS // (pieces * terms[0].size))]):
            before = _width(found)[chosen]
            own = terms if len(chosen) == len(terms) else terms[chosen]
            bounds = _in_pieces(own, error[chosen], defect[chosen], pieces)
            is_open[chosen] = ~((width := _width(bounds)) < _NARROW) & ~(before < 16 * width)
            for whole, part in zip(found, bounds):
                whole[chosen[width < before]] = part[width < before]
    return found


def _width(bounds: StageBounds) -> Doubles:
    return np.einsum("sii->si", bounds.jacobian_radius).max(axis=1)


def _size(terms: Doubles) -> Doubles:
    """Bound the sum of the absolute values of the coefficients in θ."""
    return up(np.ldexp(1.0, -2 * np.arange(terms.shape[-2])) @ np.abs(terms))


def _in_pieces(terms: Doubles, error: Doubles, defect: Doubles, pieces: int) -> StageBounds:
    """Bound each of so many equal pieces of each step, and join them."""
    order = terms.shape[-2]
    # The terms were rounded when they were read, and are rounded again when they are moved to a piece.
    error = up((error + (3 * order + 8) * ROUNDING * _size(terms)) / pieces)
    moved = _shifts(order, pieces)[:, None, None] @ terms if pieces > 1 else terms[None]
    jacobian, radius, growth = _fundamental_matrix(moved, error)
    new_error = up(growth @ up(defect / pieces))
    return StageBounds(jacobian, radius, new_error, growth, new_error).joined()


@functools.cache
def _shifts(order: int, pieces: int) -> Doubles:
    """Return for each i the matrix that takes the terms of A(θ) to those of A((i + θ)/pieces)/pieces."""

    def entry(i: int, k: int, j: int) -> float:
        return math.comb(j, k) * i ** (j - k) / (pieces ** (j + 1) * 4 ** (j - k)) if j >= k else 0.0

    return np.array([[[entry(i, k, j) for j in range(order)] for k in range(order)] for i in range(pieces)])


def _fundamental_matrix(terms: Doubles, error: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """Return V(1), a bound on its error, and a bound on exp|A|, where V′ = A·V and V(0) is the identity."""
    *stack, size, order, _ = terms.shape
    A, V = terms.reshape(*stack, size, -1), np.zeros((*stack, order + 1, size, size))
    V[..., order, :, :] = np.eye(size)  # the terms stand in reverse, so that each rate is one product
    for n in range(1, order + 1):
        earlier = V[..., order + 1 - n :, :, :].reshape(*stack, -1, size)
        np.divide(A[..., : n * size] @ earlier, RATIO * n, out=V[..., order - n, :, :])
    powers, V = np.ldexp(1.0, -2 * np.arange(order, -1, -1)), V.reshape(*stack, order + 1, -1)
    end, shape = powers @ V, (*stack, size, size)
    V_size, V_norm = _size_and_norm(V, powers).reshape(2, *shape)
    A_size, A_norm = _size_and_norm(terms, powers[:0:-1])
    growth = matrix_exp_bound(A_size + error)
    roundings = (order * size + 8) * ROUNDING
    defect = up(up(error + roundings * A_size) @ V_size + up(RATIO**order * up(A_norm @ V_norm)))
    return end.reshape(shape), up(growth @ defect + (order + 2) * ROUNDING * V_size), growth


def _size_and_norm(terms: Doubles, powers: Doubles) -> Doubles:
    """Bound the sums of the absolute values along the last axis but one, with these weights and without."""
    return np.moveaxis(up(np.array([powers, np.ones_like(powers)]) @ np.abs(terms)), -2, 0)
