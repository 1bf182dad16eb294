"""The error so far, as an ellipsoid that the tangent map carries along. A box would swell at every turn."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import arb, arb_mat

from mpsymint.proof.balls import UNIT, Ball, column, finite, precision


class Ellipsoid(NamedTuple):
    """The points centre + e with (w·e)² ≤ wᵀ shape w for every w. Both hold exact numbers."""

    centre: list[Ball]
    shape: Any
    steps: int

    @classmethod
    def around(cls, balls: Sequence[Ball]) -> "Ellipsoid":
        size = len(finite(balls))
        return cls(
            [x.mid() for x in balls], _widened(arb_mat(size, size), [size * x.rad() ** 2 for x in balls]), 0
        )

    def errors(self) -> list[Ball]:
        """Balls about zero that hold each e_i."""
        return [self.shape[i, i].sqrt() * UNIT for i in range(len(self.centre))]

    def hull(self) -> list[Ball]:
        return [x + error for x, error in zip(self.centre, self.errors())]

    def mapped(self, image: Sequence[Ball], jacobian: Any, bits: int) -> "Ellipsoid":
        """Holds z + J e, for every z in `image`, J in `jacobian` and e here. `bits` serve for the shape."""
        finite(jacobian.entries())
        size, steps, middle = len(finite(image)), self.steps + 1, jacobian.mid()
        with precision(bits):
            spill = ((jacobian - middle) * column(self.errors())).entries()
            new_error = finite([x.rad() + more.abs_upper() for x, more in zip(image, spill)])
            # (a + b)² ≤ (1 + p) a² + (1 + 1/p) b² with p = 1/steps, and (w·d)² ≤ size Σ w_i² d_i².
            carried = middle * self.shape * middle.transpose() * (1 + arb(1) / steps)
            shape = _widened(carried, [(1 + steps) * size * d * d for d in new_error])
        return Ellipsoid([x.mid() for x in image], shape, steps)

    def packed(self) -> Any:
        numbers = (x.man_exp() for x in (*self.centre, *self.shape.entries()))
        return [self.steps, len(self.centre), [[hex(int(m)), int(e)] for m, e in numbers]]

    @classmethod
    def unpacked(cls, packed: Any) -> "Ellipsoid":
        steps, size, pairs = packed
        numbers = [arb(int(m, 16)) for m, _ in pairs]
        with precision(64 + max(x.bits() for x in numbers)):
            numbers = [x * arb(2) ** e for x, (_, e) in zip(numbers, pairs)]
        return cls(numbers[:size], arb_mat(size, size, numbers[size:]), steps)


def _widened(matrix: Any, diagonal: Sequence[Ball]) -> Any:
    """An exact matrix whose form is no less than that of any in `matrix` plus the diagonal.

    The radii Δ go onto the diagonal, as wᵀΔw ≤ Σ |Δ_ij| (w_i² s_i/s_j + w_j² s_j/s_i)/2 for any s > 0. Taking
    s_i as the size of the i-th error keeps a large variable's rounding out of a small one's error.
    """
    exact = matrix.mid()
    radii = matrix - exact
    squares = ((matrix[i, i] + added).abs_upper() for i, added in enumerate(diagonal))
    sizes = [x.sqrt().mid() if x > 0 else arb(1) for x in squares]
    sums = ((radii + radii.transpose()) * column([UNIT / size for size in sizes])).entries()
    for i, (added, rounding, size) in enumerate(zip(diagonal, sums, sizes)):
        exact[i, i] = (exact[i, i] + added + (rounding * size).abs_upper()).upper()
    return exact
