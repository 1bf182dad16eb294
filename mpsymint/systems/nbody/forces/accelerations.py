"""The accelerations that the extra forces give, in any arithmetic context."""

import functools
from collections.abc import Sequence

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.gravity import Vector, minus, plus
from mpsymint.expressions.derivatives import derivatives_along, gradient
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import ZERO, Expression, variable
from mpsymint.systems.nbody.forces.force import AXES

_SHIFTS = ("δx", "δy", "δz")


@functools.lru_cache(maxsize=64)
def acceleration_in(potential: Expression) -> tuple[Expression, ...]:
    """Return the three components of the acceleration −∇φ in a potential."""
    return tuple(gradient(-potential, AXES))


@functools.lru_cache(maxsize=64)
def _variation_in(potential: Expression) -> list[Expression]:
    """Return the derivative of that acceleration along the shift (δx, δy, δz)."""
    return derivatives_along(acceleration_in(potential), dict(zip(AXES, map(variable, _SHIFTS))))


class ForceAccelerations:
    """The extra accelerations of all the bodies, evaluated in one context.

    Body i feels f_i = −∇φ_i(r_i − r₀), and the first body feels the reaction −Σ (m_i/m₀) f_i. `potentials`
    has φ_i for every body. The argument `time` is None unless some potential depends on it.
    """

    def __init__(self, potentials: Sequence[Expression], gm: Sequence[Exact], ctx: Context) -> None:
        self._potentials, self._zero = potentials, ctx.zero
        self._recoils = {
            i: ctx.round(-m / gm[0]) for i, m in enumerate(gm) if m and potentials[i] is not ZERO
        }
        distinct = dict.fromkeys(potentials)
        self._forces = {phi: Evaluator(acceleration_in(phi), (*AXES, "t"), ctx) for phi in distinct}
        self._changes = {phi: Evaluator(_variation_in(phi), (*AXES, *_SHIFTS, "t"), ctx) for phi in distinct}

    def accelerations(self, positions: Sequence[Vector], time: Number | None) -> list[Vector]:
        """Return the acceleration of every body, the first included."""
        bodies = zip(self._potentials[1:], positions[1:])
        return self.with_reaction([self._forces[phi]([*minus(r, positions[0]), time]) for phi, r in bodies])

    def variations(
        self, positions: Sequence[Vector], shifts: Sequence[Vector], time: Number | None
    ) -> list[Vector]:
        """Return (∂a/∂r)·shifts, the derivative of the accelerations when the bodies move along `shifts`."""
        return self.with_reaction(
            [
                self._changes[phi]([*minus(r, positions[0]), *minus(shift, shifts[0]), time])
                for phi, r, shift in zip(self._potentials[1:], positions[1:], shifts[1:])
            ]
        )

    def with_reaction(self, f: Sequence[Vector]) -> list[Vector]:
        """Return the first body's reaction to the accelerations f of the others, followed by those."""
        reaction: Vector = (self._zero,) * 3
        for i, recoil in self._recoils.items():
            reaction = plus(reaction, recoil, f[i - 1])
        return [reaction, *f]
