"""General relativity, as the potential φ = −3 (G m₀)²/(c² r²).

Source: Nobili and Roxburgh (1986), in Relativity in Celestial Mechanics and Astrometry, IAU Symp. 114, 105.
"""

from typing import ClassVar

from mpsymint.arithmetic.exact import Exact
from mpsymint.expressions.nodes import Expression, number
from mpsymint.expressions.sources import Formula
from mpsymint.systems.nbody.forces.force import R_SQUARED, Force
from mpsymint.systems.nbody.forces.parameters import node, read_parameter
from mpsymint.systems.nbody.units import SPEED


class Relativity(Force):
    """The first body's relativistic potential, which advances each pericentre at the right rate.

    It is not the full post-Newtonian force, which depends on the velocities. `c` is the speed of light, as a
    number in the system's units or with a unit of its own. Leave it out if the system's units are known.

    >>> Relativity(c=100)
    Relativity(c='100')
    """

    key = "relativity"
    dimensions: ClassVar = {"c": SPEED}

    def __init__(self, c: Formula | None = None) -> None:
        self.c = read_parameter("299792458 m/s" if c is None else c, "c", SPEED, positive=True)

    def potential(self, G: Exact, m0: Exact) -> Expression:
        return -3 * (number(G * m0) / node(self.c)) ** 2 / R_SQUARED
