"""All the forces of one system, summed into one potential for each body."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.gravity import Vector, by_body, minus
from mpsymint.expressions.domains import lost_conditions
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Condition, Field
from mpsymint.expressions.nodes import ZERO, Expression, names_in, number, substitute, total, variable, walk
from mpsymint.systems.nbody.forces.accelerations import acceleration_in
from mpsymint.systems.nbody.forces.force import AXES, R_SQUARED, Force
from mpsymint.systems.nbody.forces.symmetry import Axis, kept_axes


class CombinedForces(NamedTuple):
    """The total extra potential on each body, and the conservation laws that it leaves intact."""

    potentials: tuple[Expression, ...]
    """The potential φ that each body feels. That of the first body is zero."""
    depends_on_time: bool
    keeps_energy: bool
    kept_axes: tuple[Axis, ...]
    """The directions along which the angular momentum is conserved."""
    conditions: tuple[tuple[Condition, ...], ...]
    """For each body, the limits of the users' formulas that its acceleration does not show."""

    def with_conditions(self, field: Field) -> Field:
        """Add every body's conditions to the equations of motion, in the variables of those."""
        bodies = by_body(list(map(variable, field.names)))
        placed = (
            Condition(substitute([positive], dict(zip(AXES, minus(body, bodies[0]))))[0], failure)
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
    def conditions(phi: Expression, acting: tuple[Force, ...]) -> tuple[Condition, ...]:
        nodes = [*(node for force in acting for node in written[force]), *walk([phi])]
        return lost_conditions(nodes, [*acceleration_in(phi), 1 / R_SQUARED], {})  # gravity keeps r from zero

    acting = [tuple(force for force in forces if force.acts_on(name)) for name in names[1:]]
    return CombinedForces(
        (ZERO, *potentials),
        depends_on_time="t" in names_in(each.values()),
        keeps_energy="t" not in names_in(each[force] for force in felt),
        kept_axes=tuple(kept_axes(felt, G, masses[0])),
        conditions=((), *map(conditions, potentials, acting)),
    )
