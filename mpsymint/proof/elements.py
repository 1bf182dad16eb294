"""Orbital elements of a proved state, with only those digits that their enclosures fix."""

import math
from contextlib import suppress

from flint import arb
from gmpy2 import mpq

from mpsymint.arithmetic.balls import (
    UNIT,
    Ball,
    Balls,
    DualBalls,
    Unproved,
    ball,
    finite,
    midpoint,
    precision,
)
from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Values
from mpsymint.arithmetic.real import real_to_digits
from mpsymint.errors import ComputationError
from mpsymint.results.derived import agreed
from mpsymint.systems.nbody.elements import (
    NAMES,
    NOT_ANGLES,
    Elements,
    elements_from_state,
    elements_of,
    longitudes_and_period,
)
from mpsymint.systems.nbody.hierarchy import Orbit


class _ElementBalls(Balls):
    """Ball arithmetic for the formulas of the elements, which accepts more than `Balls` does.

    Every square root there is of a sum of squares, so the negative part of a ball can be ignored. Every angle
    matters only up to whole turns, so it may cross ±π.
    """

    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        self.sqrt = lambda x: x.sqrt() if x > 0 else x.abs_upper().sqrt() * UNIT
        self.atan2 = self._angle

    def _angle(self, y: Ball, x: Ball) -> Ball:
        if x.contains(0) and y.contains(0):
            return arb.pi() * UNIT
        return arb.pi() + self._atan2(-y, -x) if x < 0 and y.contains(0) else self._atan2(y, x)


def proved_elements(radii: Values, bits: int, orbit: Orbit, digits: int, in_degrees: bool) -> Elements:
    """Return the elements of an orbit, whose system's state is known to within `radii`.

    An eccentricity or an inclination that is proved to be below the last digit is given as 0. The angle ω or
    Ω is then 0 by convention, as it is for a checked state. Likewise an orbit counts as polar, and so as
    prograde, if the enclosure of its inclination holds a right angle and is narrower than the last digit.
    """
    with precision(bits + 32):
        ctx, negligible = DualBalls(_ElementBalls(bits)), ball(mpq(1, 10 ** (digits + 2)))
        ctx.to_float = lambda x: float(x.value)
        # The orbit is a body's state minus a mean of other bodies' states, so its radius is at most double.
        state = tuple(
            ctx.dual(ball(x) + ball(2 * max(radii[k::6])) * UNIT) for k, x in enumerate(orbit.state)
        )
        mu = ctx.round(orbit.mu)

        def enclosed(planar: bool, circular: bool) -> Elements:
            found = elements_from_state(state, mu, ctx, planar=planar, circular=circular)
            finite([x.value for x in found])
            return found

        def is_lost(size: Ball) -> bool:
            """Tell whether a size is below the last digit, and too near its own radius to be resolved."""
            return bool(size < negligible and not size > 10**4 * size.rad())

        def proved(key: str, x: Ball) -> Number:
            """Return the digits that a ball fixes, or NaN if it fixes none."""
            scaled = x * 180 / arb.pi() if in_degrees and key not in NOT_ANGLES else x
            if key not in ("a", "P") and (scaled.is_zero() or is_lost(abs(scaled))):
                return real_to_digits(mpq(0), digits)
            middle = midpoint(finite([scaled])[0])
            return agreed(middle, [middle + midpoint(scaled.rad())], digits) or math.nan

        try:
            rough = enclosed(planar=True, circular=True)
            planar, circular = is_lost(abs(rough.inc.value.sin())), is_lost(rough.e.value)
            six = enclosed(planar, circular)
        except Unproved:
            raise _unproved(orbit) from None
        elements = {key: proved(key, x.value) for key, x in six._asdict().items()}
        if any(x is math.nan for x in elements.values()):
            raise _unproved(orbit)
        cosine = six.inc.value.cos()
        polar = cosine.contains(0) and abs(cosine) < negligible
        with suppress(Unproved):  # The six stand even if the others cannot be proved.
            others = longitudes_and_period(state, mu, six, ctx, circular=circular, polar=polar)
            elements |= {key: x if x is math.inf else proved(key, x.value) for key, x in others.items()}
    return elements_of(elements.get(key, math.nan) for key in NAMES)


def _unproved(orbit: Orbit) -> ComputationError:
    return ComputationError(
        f"the elements of body {orbit.body} cannot be proved, as on an orbit that is all but circular, "
        "parabolic or radial: ask for more digits, or use the state vector"
    )
