"""Balls around a system's state at t = 0."""

from collections.abc import Sequence

from mpsymint.arithmetic.balls import Ball, Balls, DualBalls, ball, finite, precision
from mpsymint.systems.nbody import ball_kepler  # noqa: F401 (it registers the Kepler flow on balls)
from mpsymint.systems.overrides import overridden_methods
from mpsymint.systems.protocol import System


def enclosed_start(system: System, bits: int) -> Sequence[Ball]:
    """Return balls that contain the state at t = 0."""
    with precision(bits):
        if "initial" in overridden_methods(system):  # a user's subclass defines its own start
            return list(map(ball, system.initial(bits)))
        return finite([x.value for x in system.initial_in(DualBalls(Balls(bits)))])
