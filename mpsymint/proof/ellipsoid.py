"""The error that a proof has gathered so far, as an ellipsoid that each step's Jacobian carries along.

A box with sides along the axes would have to be widened whenever the motion turned it, and so would grow
exponentially even on a regular orbit. A linear map takes an ellipsoid exactly to another ellipsoid.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, arb_mat

from mpsymint.arithmetic.balls import UNIT, Ball, column, finite, precision
from mpsymint.type_names import Snapshot


class Ellipsoid(NamedTuple):
    """The set of points `centre` + e such that (w·e)² ≤ wᵀ `shape` w for every vector w.

    The entries of `centre` and `shape` are balls of radius zero.
    """

    centre: list[Ball]
    shape: arb_mat
    steps: int
    """How many times it has been mapped. This sets the weights with which old and new errors are added."""

    @classmethod
    def around(cls, balls: Sequence[Ball]) -> "Ellipsoid":
        """Return an ellipsoid that contains the box which these balls span."""
        size = len(finite(balls))
        return cls(
            [x.mid() for x in balls], _widened(arb_mat(size, size), [size * x.rad() ** 2 for x in balls]), 0
        )

    def errors(self) -> list[Ball]:
        """Return, for each variable, a ball around zero that contains its distance e from the centre."""
        return [self.shape[i, i].sqrt() * UNIT for i in range(len(self.centre))]

    def hull(self) -> list[Ball]:
        """Return the box that contains the ellipsoid, as one ball for each variable."""
        return [x + error for x, error in zip(self.centre, self.errors())]

    def mapped(self, image: Sequence[Ball], jacobian: arb_mat, bits: int) -> "Ellipsoid":
        """Return the ellipsoid after a step, with its shape computed at a precision of `bits`.

        It contains z + J·e for every z in `image`, every J in `jacobian`, and every error e in this
        ellipsoid.
        """
        finite(jacobian.entries())
        size, steps, middle = len(finite(image)), self.steps + 1, jacobian.mid()
        with precision(bits):
            spill = ((jacobian - middle) * column(self.errors())).entries()
            new_error = finite([x.rad() + more.abs_upper() for x, more in zip(image, spill)])
            # (a + b)² ≤ (1 + p) a² + (1 + 1/p) b² with p = 1/steps, and (w·d)² ≤ size Σ w_i² d_i².
            carried = middle * self.shape * middle.transpose() * (1 + arb(1) / steps)
            shape = _widened(carried, [(1 + steps) * size * d * d for d in new_error])
        return Ellipsoid([x.mid() for x in image], shape, steps)

    def packed(self) -> Snapshot:
        """Return the ellipsoid exactly, as JSON data for a checkpoint."""
        numbers = (x.man_exp() for x in (*self.centre, *self.shape.entries()))
        return [self.steps, len(self.centre), [[hex(int(m)), int(e)] for m, e in numbers]]

    @classmethod
    def unpacked(cls, packed: Snapshot) -> "Ellipsoid":
        """Rebuild an ellipsoid from the data that `packed` returned."""
        steps, size, pairs = packed
        numbers = [arb(int(m, 16)) for m, _ in pairs]
        with precision(64 + max(x.bits() for x in numbers)):
            numbers = [x * arb(2) ** e for x, (_, e) in zip(numbers, pairs)]
        return cls(numbers[:size], arb_mat(size, size, numbers[size:]), steps)


def _widened(matrix: arb_mat, diagonal: Sequence[Ball]) -> arb_mat:
    """Return an exact matrix Q with wᵀQw ≥ wᵀ(M + D)w for every M in `matrix`, where D has this diagonal.

    The radii Δ of `matrix` are moved onto the diagonal, since wᵀΔw ≤ Σ |Δ_ij| (w_i² s_i/s_j + w_j² s_j/s_i)/2
    for any positive s. Taking s_i as the size of the i-th error keeps the rounding of a large variable out of
    the error of a small one.
    """
    exact = matrix.mid()
    radii = matrix - exact
    squares = ((matrix[i, i] + added).abs_upper() for i, added in enumerate(diagonal))
    sizes = [x.sqrt().mid() if x > 0 else arb(1) for x in squares]
    sums = ((radii + radii.transpose()) * column([UNIT / size for size in sizes])).entries()
    for i, (added, rounding, size) in enumerate(zip(diagonal, sums, sizes)):
        exact[i, i] = (exact[i, i] + added + (rounding * size).abs_upper()).upper()
    return exact
