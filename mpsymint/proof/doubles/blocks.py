"""Join the steps of a true flow into blocks, so that the ellipsoid moves once for many steps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from mpsymint.arithmetic.balls import Ball, column
from mpsymint.arithmetic.exact import Exact
from mpsymint.compiler.series import LIMB_BITS
from mpsymint.compiler.series_sums import EXPONENT, HEAD, SIGN
from mpsymint.proof.doubles.coefficients import Words
from mpsymint.proof.doubles.maps import LONGEST_BLOCK, StageBounds
from mpsymint.proof.doubles.upper_bounds import Doubles, bounding, enclosure, up
from mpsymint.proof.ellipsoid import Ellipsoid

_MOST_WIDENING = 2.0**10  # of a joined Jacobian's radius, over the sum of the radii of its steps


class BoundedSteps(NamedTuple):
    """Consecutive steps, with bounds that hold for every solution that stays within the tube.

    Each array is indexed by the step first.
    """

    ends: Words
    """The slot of each variable's computed value at the end of the step."""
    new_error: Doubles
    """A magnified bound on the distance of the solution from the centre, from the computed polynomials."""
    tube: Doubles
    """For each variable, the largest distance from its polynomial for which the bounds hold."""
    growth: Doubles
    """A matrix that bounds how much an error can grow within the step."""
    jacobian: Doubles
    jacobian_radius: Doubles
    has_no_event: NDArray[np.bool_]

    def part(self, index: slice) -> "BoundedSteps":
        """Return some of the steps."""
        return BoundedSteps(*(each[index] for each in self))  # type: ignore[arg-type]


class StepBlock(NamedTuple):
    """Steps through any number of which an ellipsoid can be carried at once."""

    times: list[Exact]
    """The time at the start of each step, and at the end of the last one."""
    steps: BoundedSteps
    joined: StageBounds
    """Member k has the bounds for the steps from 0 to k together."""
    magnification: int
    """The bounds on new errors are 2 to this power times too large, so that they do not underflow."""

    def steps_in_tube(self, start: Ellipsoid) -> int:
        """Return for how many steps all solutions from this ellipsoid are proved to stay within the tube."""
        steps, joined = self.steps, self.joined
        with bounding():
            errors = up(np.array([float(x.abs_upper()) for x in start.errors()]))
            earlier, own = (up(np.ldexp(x, -self.magnification)) for x in (joined.new_error, steps.new_error))
            later = up(up(np.abs(joined.jacobian) + joined.jacobian_radius) @ errors + earlier[..., 0])
            reached = up((steps.growth @ np.vstack([errors, later[:-1]])[..., None])[..., 0] + own)
            return leading((reached < steps.tube).all(axis=1))

    def blurs_a_zero(self, start: Ellipsoid, zeros: Sequence[int]) -> bool:
        """Tell whether a variable outside `zeros` seems to stay exactly zero, which only Arb can show."""
        is_zero = ~self.steps.ends[0, :, HEAD:].any(axis=1)
        return any(is_zero[k] and k not in zeros and x.is_zero() for k, x in enumerate(start.hull()))

    def carried(self, start: Ellipsoid, count: int, zeros: Sequence[int], bits: int) -> Ellipsoid:
        """Return the ellipsoid after `count` steps. The variables at the places `zeros` stay exactly zero."""
        joined = self.joined.part(count - 1)
        jacobian, radius = joined.jacobian.copy(), joined.jacobian_radius.copy()
        jacobian[zeros, :] = radius[zeros, :] = 0
        errors = self._balls(joined.new_error[:, 0], zeros)
        image = [arb(_number(slot), error.rad()) for slot, error in zip(self.steps.ends[count - 1], errors)]
        return start.mapped(image, enclosure(jacobian, radius), bits)

    def errors(self, k: int, at_start: Ellipsoid, zeros: Sequence[int]) -> list[Ball]:
        """Bound the solution's distance from the polynomials of step k, and from their computed values."""
        growth = self.steps.growth[k].copy()
        growth[zeros, :] = 0
        old = (enclosure(0 * growth, growth) * column(at_start.errors())).entries()
        return [x + y for x, y in zip(old, self._balls(self.steps.new_error[k], zeros))]

    def _balls(self, magnified: Doubles, zeros: Sequence[int]) -> list[Ball]:
        """Return the balls around zero for which these magnified radii stand."""
        unit = arb((1, -self.magnification))
        return [arb(0, 0 if k in zeros else x) * unit for k, x in enumerate(magnified.tolist())]


def leading(flags: NDArray[np.bool_]) -> int:
    """Return how many of the flags are true before the first false one."""
    return int(np.argmin(np.append(flags, False)))


def blocks_of(times: list[Exact], steps: BoundedSteps, magnification: int) -> Iterator[StepBlock]:
    """Cut the steps into blocks. A block ends early where joining would widen the Jacobian much."""
    first, count = 0, LONGEST_BLOCK
    while len((own := steps.part(slice(first, first + min(4 * count, LONGEST_BLOCK)))).ends):
        no_peaks = own.jacobian[:, :0]  # `steps_in_tube` tests each step by itself
        parts = own.jacobian, own.jacobian_radius, own.new_error[..., None], no_peaks, no_peaks[..., :1]
        joined = StageBounds(*parts).accumulated()
        radii, alone = (np.einsum("kii->k", each.jacobian_radius) for each in (joined, own))
        is_finite = np.isfinite(joined.jacobian_radius + joined.new_error).all(axis=(1, 2))
        count = max(1, leading(is_finite & (radii <= _MOST_WIDENING * np.cumsum(alone))))
        kept = slice(count)
        yield StepBlock(times[first : first + count + 1], own.part(kept), joined.part(kept), magnification)
        first += count


def _number(slot: Words) -> tuple[int, int]:
    """Return the mantissa and the exponent of the number in a slot."""
    mantissa = int.from_bytes(slot[HEAD:].tobytes(), "little")
    exponent = int(slot[EXPONENT]) - LIMB_BITS * (len(slot) - HEAD)
    return -mantissa if slot[SIGN] else mantissa, exponent if mantissa else 0
