"""All the forces of one system, summed into one potential for each body."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.nodes import ZERO, Expression, names_in, number, total
from mpsymint.systems.nbody.forces.force import AXES, Force
from mpsymint.systems.nbody.forces.symmetry import Axis, kept_axes
from mpsymint.systems.nbody.gravity import Vector, minus


class Combined(NamedTuple):
    potentials: tuple[Expression, ...]
    """φ of each body. That of the first is zero."""
    depends_on_time: bool
    keeps_energy: bool
    kept_axes: tuple[Axis, ...]
    """The directions along which the angular momentum is kept."""

    def energies(self, masses: Sequence[Number], positions: Sequence[Vector], ctx: Context) -> list[Number]:
        """Return m_i φ_i for each massive body but the first. The forces must keep the energy."""
        bodies = [
            (m, phi, r) for m, phi, r in zip(masses, self.potentials, positions) if m and phi is not ZERO
        ]
        values = {phi: Evaluator([phi], AXES, ctx) for phi in dict.fromkeys(phi for _, phi, _ in bodies)}
        return [m * values[phi](minus(r, positions[0]))[0] for m, phi, r in bodies]


@functools.lru_cache(maxsize=64)
def combined(
    forces: tuple[Force, ...], factor: Exact, names: Sequence[str], masses: Sequence[Exact], G: Exact
) -> Combined:
    """Sum the forces, multiplied by `factor`. One that acts on massless bodies alone breaks no invariant."""
    each = {force: force.potential(G, masses[0]) for force in forces}
    potentials = [number(factor) * total(each[f] for f in forces if f.acts_on(name)) for name in names[1:]]
    massive = [name for name, m in zip(names[1:], masses[1:]) if m]
    felt = [force for force in forces if any(map(force.acts_on, massive))]
    return Combined(
        (ZERO, *potentials),
        depends_on_time="t" in names_in(each.values()),
        keeps_energy="t" not in names_in(each[force] for force in felt),
        kept_axes=tuple(kept_axes(felt, G, masses[0])),
    )
