"""General relativity, as the potential of Nobili and Roxburgh (1986), IAU Symposium 114, page 105."""

from typing import ClassVar

from mpsymint.arithmetic.exact import Exact
from mpsymint.expressions.nodes import Expression
from mpsymint.expressions.sources import Formula
from mpsymint.systems.nbody.forces.force import R_SQUARED, Force
from mpsymint.systems.nbody.forces.parameters import node, read_parameter
from mpsymint.units.units import SPEED


class Relativity(Force):
    """General relativity about the first body, as the potential φ = −3 (G m₀)²/(c² r²).

    It gives the right advance of each pericentre, and works with every scheme. But it gives the wrong orbital
    periods, so it does not suit a comparison with an ephemeris. Use `PostNewtonian` for that.

    Args:
        c: The speed of light, as a plain number in the system's units, as text such as `"299792.458 km/s"`,
            or as an astropy quantity. Leave it out if the system's units are known.

    Example:
        >>> import mpsymint as ms
        >>> planets = ms.load_system("solar-system", forces=[ms.Relativity()])
        >>> print(f"c = {float(planets.forces[0].c):.4f} au/day")
        c = 173.1446 au/day
    """

    key = "relativity"
    depends_on_velocity = False
    _inputs = ("c",)
    dimensions: ClassVar = {"c": SPEED}

    def __init__(self, c: Formula | None = None) -> None:
        self.c = read_parameter("299792458 m/s" if c is None else c, "c", SPEED, positive=True)

    def potential(self, G: Exact, m0: Exact) -> Expression:
        """Return φ = −3 (G m₀)²/(c² r²) as an expression in the position."""
        return -3 * (G * m0 / node(self.c)) ** 2 / R_SQUARED
