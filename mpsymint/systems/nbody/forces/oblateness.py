"""The first body's flattening, after Murray and Dermott (1999), Solar System Dynamics, §6.11."""

from collections.abc import Sequence
from typing import ClassVar

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.core.gravity import dot
from mpsymint.errors import InputError, shown
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.nodes import Expression, call, total
from mpsymint.expressions.sources import Formula
from mpsymint.systems.nbody.forces.force import AXES, POSITION, R_SQUARED, Force
from mpsymint.systems.nbody.forces.parameters import node, read_parameter
from mpsymint.units.units import LENGTH


class Oblateness(Force):
    """The flattening of the first body, as the potential φ = (G m₀/r) Σ Jₙ (R/r)ⁿ Pₙ(u) for n = 2, 4 and 6.

    Here Pₙ is a Legendre polynomial, and u is the cosine of the angle from the body's axis.

    Args:
        J2: The zonal harmonic of degree 2, which is positive for a flattened body.
        J4: The zonal harmonic of degree 4.
        J6: The zonal harmonic of degree 6.
        radius: The equatorial radius R to which the harmonics refer, as a plain number in the system's units,
            as text such as `"696000 km"`, or as an astropy quantity.
        axis: The direction of the pole, as `"x"`, `"y"`, `"z"`, or a vector of any length. It is fixed in
            space.

    Example:
        >>> import mpsymint as ms
        >>> shape = ms.Oblateness(J2="2.2e-7", radius="696000 km")
        >>> planets = ms.load_system("solar-system", forces=[shape])
        >>> print(f"R = {float(planets.forces[0].radius):.6f} au")
        R = 0.004652 au
    """

    key = "oblateness"
    depends_on_velocity = False
    _inputs = ("J2", "J4", "J6", "radius")
    dimensions: ClassVar = {"radius": LENGTH}

    def __init__(
        self,
        J2: Formula = 0,
        J4: Formula = 0,
        J6: Formula = 0,
        *,
        radius: Formula,
        axis: str | Sequence[Formula] = "z",
    ) -> None:
        self.J2, self.J4, self.J6 = (
            read_parameter(J2, "J2"),
            read_parameter(J4, "J4"),
            read_parameter(J6, "J6"),
        )
        self.radius = read_parameter(radius, "radius", LENGTH, positive=True)
        vector = [int(name == axis) for name in AXES] if isinstance(axis, str) else axis
        is_vector = hasattr(vector, "__len__") and not isinstance(vector, dict | set) and len(vector) == 3
        self.axis = tuple(read_parameter(x, "the axis") for x in vector) if is_vector else ()
        if not any(constant_value(node(x), 64) for x in self.axis):
            raise InputError(f'the axis {shown(axis)} has no direction: give "z", or three numbers')

    def symmetry_axis(self) -> Sequence[Expression]:
        """Return the unit vector along the pole."""
        axis = list(map(node, self.axis))
        return [x / call("sqrt", dot(axis, axis)) for x in axis]

    def potential(self, G: Exact, m0: Exact) -> Expression:
        """Return the sum of the three zonal terms as an expression in the position."""
        axis = list(map(node, self.axis))
        u2 = dot(axis, POSITION) ** 2 / dot(axis, axis) / R_SQUARED
        legendre = {
            2: (3 * u2 - 1) / 2,
            4: ((35 * u2 - 30) * u2 + 3) / 8,
            6: (((231 * u2 - 315) * u2 + 105) * u2 - 5) / 16,
        }
        return total(
            G * m0 * node(J) * node(self.radius) ** n * legendre[n] * R_SQUARED ** mpq(-n - 1, 2)
            for n, J in ((2, self.J2), (4, self.J4), (6, self.J6))
        )
