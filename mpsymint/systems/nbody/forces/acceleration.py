"""An acceleration that the user gives as formulas, such as a drag."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from mpsymint.core.gravity import Vector, about
from mpsymint.expressions.nodes import ZERO, Expression, substitute
from mpsymint.expressions.sources import Formula
from mpsymint.systems.formulas.definitions import Table
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.forces.force import Bodies
from mpsymint.systems.nbody.forces.formula_force import FormulaForce
from mpsymint.units.units import SPEED


class Acceleration(FormulaForce):
    """An acceleration of your own, such as drag, migration or radiation, given as formulas.

    It may depend on the velocity, so it has a true flow but no map. The first body feels no reaction. A
    system may have several, and their units are treated as those of a `Potential` are.

    Args:
        ax: The x component. It may use the names that a `Potential` may, and the body's velocity `vx`, `vy`,
            `vz` relative to the first body.
        ay: The y component.
        az: The z component.
        parameters: Named constants for the formulas, as for a `Potential`.
        on: The names of the bodies that feel it. By default all but the first do.

    Raises:
        InputError: If a formula cannot be parsed.

    Example:
        >>> Acceleration(az="-vz/tau", parameters={"tau": 1000}, on=["b"])
        Acceleration(ax='0', ay='0', az='-vz/tau', parameters={'tau': '1000'}, on=['b'])
    """

    key = "acceleration"
    depends_on_velocity = True
    formula_keys, formula_dimension = ("ax", "ay", "az"), (1, -2, 0)
    variables: ClassVar = {**FormulaForce.variables, **dict.fromkeys(CARTESIAN[3:], SPEED)}

    def __init__(
        self,
        ax: Formula = 0,
        ay: Formula = 0,
        az: Formula = 0,
        parameters: Table | None = None,
        on: str | Sequence[str] | None = None,
    ) -> None:
        self._read([ax, ay, az], parameters, on)

    def accelerations(self, bodies: Bodies, shifts: Mapping[str, Expression]) -> list[Vector]:
        """Return the formulas at the state of each body that feels them, and zero for the others."""
        formulas, first = self._expressions(bodies.G, bodies.m0, shifts or None), bodies.states[0]
        return [
            substitute(formulas, dict(zip(CARTESIAN, about(state, first))))
            if state is not first and self.acts_on(name)
            else (ZERO,) * 3
            for name, state in zip(bodies.names, bodies.states)
        ]
