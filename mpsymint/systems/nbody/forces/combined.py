"""All the forces of one system, summed for each body."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.gravity import Vector, about, by_body, minus, plus
from mpsymint.expressions.domains import lost_conditions
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Condition, Field
from mpsymint.expressions.nodes import ZERO, Expression, names_in, number, substitute, total, variable, walk
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.forces.accelerations import acceleration_in
from mpsymint.systems.nbody.forces.force import AXES, R_SQUARED, Bodies, Force
from mpsymint.systems.nbody.forces.post_newtonian import PostNewtonian
from mpsymint.systems.nbody.forces.symmetry import Axis, kept_axes


class CombinedForces(NamedTuple):
    """The total extra force on each body, and the conservation laws that it leaves intact."""

    potentials: tuple[Expression, ...]
    """The potential φ that each body feels. That of the first body is zero."""
    depends_on_time: bool
    keeps_energy: bool
    kept_axes: tuple[Axis, ...]
    """The directions along which the angular momentum is conserved."""
    conditions: tuple[tuple[Condition, ...], ...]
    """For each body, the limits of the users' formulas that its acceleration does not show."""
    on_test_particles: tuple[Vector, ...] = ()
    """Each body's extra acceleration if it were massless and alone with the first, in its relative state."""
    without_kick: tuple[Force, ...] = ()
    """The forces that depend on velocity. They are here because this tuple is the key of compiled code."""
    keeps_momentum: bool = True
    post_newtonian: PostNewtonian | None = None
    """The force whose terms belong to the energy, which is then kept only to their order."""

    def with_conditions(self, field: Field) -> Field:
        """Add every body's conditions to the equations of motion, in the variables of those."""
        bodies = by_body(list(map(variable, field.names)))
        placed = (
            Condition(substitute([positive], dict(zip(CARTESIAN, about(body, bodies[0]))))[0], failure)
            for own, body in zip(self.conditions, bodies)
            for positive, failure in own
        )
        return field._replace(conditions=tuple(placed))

    def energies(self, masses: Sequence[Number], positions: Sequence[Vector], ctx: Context) -> list[Number]:
        """Return the potential energy m_i φ_i of each massive body. The φ_i must not depend on the time."""
        bodies = [
            (m, phi, r) for m, phi, r in zip(masses, self.potentials, positions) if m and phi is not ZERO
        ]
        values = {phi: Evaluator([phi], AXES, ctx) for phi in dict.fromkeys(phi for _, phi, _ in bodies)}
        return [m * values[phi](minus(r, positions[0]))[0] for m, phi, r in bodies]


def direct_accelerations(
    forces: Sequence[tuple[Force, Mapping[str, Expression]]], factor: Exact, bodies: Bodies
) -> list[Vector]:
    """Sum the accelerations that no potential gives, times `factor`. Each force comes with its shifts."""
    sums: list[Vector] = [(ZERO,) * 3] * len(bodies.names)
    for force, shifts in forces:
        sums = [plus(old, factor, new) for old, new in zip(sums, force.accelerations(bodies, shifts))]
    return sums


@functools.lru_cache(maxsize=64)
def combine_forces(
    forces: tuple[Force, ...], factor: Exact, names: Sequence[str], masses: Sequence[Exact], G: Exact
) -> CombinedForces:
    """Sum the forces on each body, multiplied by `factor`, and find which invariants they conserve."""
    each = {force: force.potential(G, masses[0]) for force in forces}
    potentials = [number(factor) * total(each[f] for f in forces if f.acts_on(name)) for name in names[1:]]
    massive = [name for name, m in zip(names[1:], masses[1:]) if m]
    felt = [force for force in forces if any(map(force.acts_on, massive))]
    written = {force: force.written(G, masses[0]) for force in forces}

    @functools.cache
    def alone(phi: Expression, acting: tuple[Force, ...]) -> tuple[Vector, tuple[Condition, ...]]:
        """Return the acceleration of a test particle on which these forces act, and its conditions."""
        name = next(name for name in names[1:] if all(force.acts_on(name) for force in acting))
        states = (ZERO,) * 6, tuple(map(variable, CARTESIAN))
        pair = Bodies(G, masses[0], (names[0], name), (G * masses[0], 0), states)
        f = plus(acceleration_in(phi), 1, direct_accelerations([(x, {}) for x in acting], factor, pair)[1])
        nodes = [*(node for force in acting for node in written[force]), *walk([phi])]
        return f, lost_conditions(nodes, [*f, 1 / R_SQUARED], {})  # gravity keeps r from zero

    acting = [tuple(force for force in forces if force.acts_on(name)) for name in names[1:]]
    accelerations, conditions = zip(*map(alone, potentials, acting))
    # The post-Newtonian energy lacks the terms in 1/c² that any other force would add to it.
    post_newtonian = felt[0] if len(felt) == 1 and isinstance(felt[0], PostNewtonian) else None
    has_potentials_only = not any(force.depends_on_velocity for force in felt)
    is_steady = "t" not in names_in(each[force] for force in felt)
    return CombinedForces(
        (ZERO, *potentials),
        depends_on_time="t" in names_in([*each.values(), *(x for f in accelerations for x in f)]),
        keeps_energy=bool(post_newtonian) or (has_potentials_only and is_steady),
        kept_axes=tuple(kept_axes(felt, G, masses[0])) if has_potentials_only else (),
        conditions=((), *conditions),
        on_test_particles=((ZERO,) * 3, *accelerations),
        without_kick=tuple(force for force in forces if force.depends_on_velocity),
        keeps_momentum=has_potentials_only,
        post_newtonian=post_newtonian,
    )
