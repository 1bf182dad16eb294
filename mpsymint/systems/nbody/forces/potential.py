"""A potential that the user gives as a formula."""

from collections.abc import Mapping, Sequence

from mpsymint.arithmetic.exact import Exact
from mpsymint.expressions.nodes import Expression
from mpsymint.expressions.sources import Formula
from mpsymint.systems.formulas.definitions import Table
from mpsymint.systems.nbody.forces.formula_force import FormulaForce


class Potential(FormulaForce):
    """A potential of your own about the first body, given as a formula.

    A system may have several. The formula is evaluated in the system's units, and its dimensions are not
    checked. In a parameter, text such as `"2/day"` is a formula, so write that rate as `"2 day^-1"`.

    Args:
        phi: The potential φ per unit mass, as text or as a SymPy expression. It may use the body's position
            `x`, `y`, `z` and distance `r` from the first body, the time `t`, the gravitational constant `G`,
            the first body's mass `m0`, and the parameters.
        parameters: Named constants for the formula. Each is a number, a constant formula, text with a unit
            such as `"1.5 au"`, or an astropy quantity. An angle with a unit is converted to radians.
        on: The names of the bodies that feel the potential. By default all do.

    Raises:
        InputError: If a formula cannot be parsed.

    Example:
        >>> Potential("-k*G*m0/r^3", parameters={"k": "1e-6 au^2"}, on=["Earth"])
        Potential(phi='-k*G*m0/r^3', parameters={'k': '1e-06 au^2'}, on=['Earth'])
    """

    key = "potential"
    depends_on_velocity = False
    formula_keys, formula_dimension = ("phi",), (2, -2, 0)
    phi: str

    def __init__(
        self, phi: Formula, parameters: Table | None = None, on: str | Sequence[str] | None = None
    ) -> None:
        self._read([phi], parameters, on)

    def potential(self, G: Exact, m0: Exact) -> Expression:
        """Return the formula as an expression in the position and the time."""
        return self._expressions(G, m0, None)[0]

    def shifted_potential(self, G: Exact, m0: Exact, shifts: Mapping[str, Expression]) -> Expression:
        """Return φ with an expression added to each parameter in `shifts`, of which "m0" may be one."""
        return self._expressions(G, m0, shifts)[0]
