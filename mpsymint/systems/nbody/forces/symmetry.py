"""The components of the angular momentum that the form of the extra potentials proves to be conserved."""

from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.expressions.nodes import ONE, ZERO, Expression, split_factor, walk
from mpsymint.systems.nbody.forces.force import POSITION, Force

Axis = tuple[Expression, ...]
"""A unit vector, as three constant expressions."""
_UNIT_VECTORS = [tuple(ONE if x is y else ZERO for y in POSITION) for x in POSITION]


def kept_axes(forces: Sequence[Force], G: Exact, m0: Exact) -> list[Axis]:
    """Return the unit vectors about which every force is symmetric: none, one, or all of x, y and z."""
    kept = _UNIT_VECTORS
    for force in forces:
        potential = force.potential(G, m0)
        own = [axis for k, axis in enumerate(_UNIT_VECTORS) if _is_symmetric(potential, k)]
        if len(own) < 2:  # two axes of symmetry make a sphere
            if not own and (stated := force.symmetry_axis()):
                own = [tuple(stated)]
            kept = own if kept is _UNIT_VECTORS else [axis for axis in kept if axis in own]
    return kept


def _is_symmetric(potential: Expression, axis: int) -> bool:
    """Tell whether the two coordinates u and v across this axis occur only as u² + v²."""
    u, v = (x for k, x in enumerate(POSITION) if k != axis)
    # A node with the excess c is c·u² plus a symmetric function. None stands for any other node.
    excess: dict[Expression, Exact | None] = {u: None, v: None, u**2: mpq(1), v**2: mpq(-1)}
    for node in walk([potential]):
        if node in excess:
            continue
        parts, (factor, rest) = [excess[x] for x in node.operands], split_factor(node)
        if None in parts:
            excess[node] = None
        elif node.operation == "add" or (node.operation == "mul" and rest is not node):
            excess[node] = factor * sum(parts)  # type: ignore[arg-type]
        else:
            excess[node] = None if any(parts) else mpq(0)
    return excess[potential] == 0
