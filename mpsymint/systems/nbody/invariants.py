"""The conserved quantities of N bodies."""

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from mpsymint.arithmetic.context import Context, Number
from mpsymint.core.gravity import by_body, cross, dot, minus
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.systems.protocol import Invariant, invariant

if TYPE_CHECKING:
    from mpsymint.systems.nbody.system import NBody


def invariants(system: "NBody", state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
    """Return the energy, the angular momentum and the linear momentum, if the forces conserve them.

    The energy and the angular momentum are barycentric, so that a fast-moving frame cannot hide an error.
    Only the post-Newtonian energy is not, since its equations hold in the frame that was given.
    """
    G = ctx.round(system.G)
    masses = [ctx.round(body.m) for body in system.bodies]
    total = sum(masses)
    massive = [(m, body) for m, body in zip(masses, by_body(state)) if m]
    moments = [sum(m * body[k] for m, body in massive) for k in range(6)]
    centre = [moment / total for moment in moments]
    kinetic = potential = inertia = ctx.zero
    spin = [ctx.zero] * 3
    if len(massive) > 1:
        for m, body in massive:
            r, v = minus(body, centre), minus(body[3:], centre[3:])
            kinetic += m * dot(v, v) / 2
            inertia += m * dot(r, r)
            spin = [old + m * new for old, new in zip(spin, cross(r, v))]
    for (m_i, r_i), (m_j, r_j) in combinations(massive, 2):
        apart = minus(r_i, r_j)
        potential += G * m_i * m_j / ctx.sqrt(dot(apart, apart))
    size = kinetic + potential
    momentum_size = ctx.sqrt(total * size + dot(moments[3:], moments[3:]))
    kept: dict[str, Invariant] = {}
    forces = system.combined_forces()
    if not forces or forces.keeps_energy:
        extra = forces.energies(masses, by_body(state), ctx) if forces else []
        if forces and forces.post_newtonian:  # Newton's momentum changes, and the centre's energy with it
            extra.append(ctx.round(system.force_factor) * forces.post_newtonian.energy(G, massive, ctx))
            extra.append(total * dot(centre[3:], centre[3:]) / 2)
        kept["energy"] = invariant([sum(extra, kinetic - potential)], sum(map(abs, extra), size), ctx)
    if not forces or len(forces.kept_axes) == 3:
        kept["angular momentum"] = invariant(spin, ctx.sqrt(inertia * size), ctx)
    elif forces.kept_axes:
        along = dot(spin, Evaluator(forces.kept_axes[0], (), ctx)(()))
        kept["axial angular momentum"] = invariant([along], ctx.sqrt(inertia * size), ctx)
    if not forces or forces.keeps_momentum:
        kept["linear momentum"] = Invariant(moments[3:], momentum_size or ctx.one)
    return kept
