"""Advice on whether a step and a choice of coordinates suit a system, judged from its orbits at t = 0."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.arithmetic.printing import brief, decimal
from mpsymint.core.gravity import by_body, dot
from mpsymint.core.jacobi import mass_shares, state_to_jacobi
from mpsymint.errors import InputError, shown
from mpsymint.systems.nbody.hierarchy import Hierarchy, distance_squared
from mpsymint.systems.nbody.scales import force_times

if TYPE_CHECKING:
    from mpsymint.systems.nbody.system import NBody

_NESTED = ("jacobi", "wisdom-holman")
_KICKS_PER_TURN = 20
_KICKS_PER_TURN_WITHOUT_KEPLER = 200


def first_dominates(masses: Sequence[Exact]) -> bool:
    """Tell whether the first mass is at least ten times all the others together."""
    return masses[0] >= 10 * sum(masses[1:])


def rounded_down(value: Exact, digits: int) -> Exact:
    """Round a positive number down to this many significant decimal digits."""
    unit = mpq(10) ** (decimal_exponent(value) - digits + 1)
    return value // unit * unit


def _longest_step(turn: Exact, cost: int) -> Exact:
    """Return the longest advisable step for a revolution of this time, with `cost` kicks in each step."""
    return turn * min(mpq(cost, _KICKS_PER_TURN), mpq(1, 2))


class Advice:
    """The warnings and suggestions for one system of N bodies."""

    def __init__(self, system: "NBody") -> None:
        start = system.initial(64)
        self._names = [shown(name) for name in system.names]
        self._gm = system.gm
        self.hierarchy = Hierarchy(self._gm, by_body(start))
        self._jacobi = state_to_jacobi(start, mass_shares(self._gm))[1]
        self._force = system.strongest_force()
        force_time = min(force_times(system, start), default=None)
        # Any steep power of the distance changes several times faster than the orbit turns.
        turns = [turn for orbit in self.hierarchy.orbits if (turn := orbit.turn)]
        is_fast = force_time and all(64 * force_time < turn for turn in turns)
        self._force_turn = 6 * force_time if force_time and is_fast else None

    def doubts(self, step: Exact, cost: int, coordinates: str | None) -> list[str]:
        """Return warnings about unsuitable coordinates or too long a step. Refuse singular coordinates."""
        if coordinates in _NESTED and (name := self._singular()):
            raise InputError(
                f"{name} is at the barycentre of the bodies before it, where Jacobi coordinates "
                "are singular: reorder the bodies, or use cartesian coordinates"
            )
        long_step = self._long_for_potential(step, cost) or self._long_step(step, cost)
        return [doubt for doubt in (self.misfit(coordinates), long_step) if doubt]

    def coordinates(self) -> str:
        """Return the coordinates to recommend: Jacobi if they suit the system, and otherwise Cartesian."""
        return "cartesian" if self._singular() or self.misfit("jacobi") else "jacobi"

    def sound_step(self) -> Exact | None:
        """Return a step that resolves every orbit with any scheme, in the recommended coordinates.

        It is None if an orbit is radial, since such an orbit has no shortest timescale.
        """
        turns = [orbit.turn for orbit in self.hierarchy.orbits]
        if None in turns:
            return None
        kicks = _KICKS_PER_TURN if self.coordinates() == "jacobi" else _KICKS_PER_TURN_WITHOUT_KEPLER
        return rounded_down(min(filter(None, [*turns, self._force_turn])) / kicks, 1)

    def misfit(self, coordinates: str | None) -> str | None:
        """Return a warning that says why εB is not small in these coordinates, or None if it is small."""
        names, moons = self._names, self.hierarchy.moons
        if coordinates == "cartesian":
            return None
        if 10 * self._force.ratio > 1:
            return (
                f"the extra forces on {shown(self._force.body)} are {decimal(self._force.ratio, 2)} times "
                f"the pull of {names[0]}, so εB is not small: check their parameters, and use a short "
                "step or `truth`"
            )
        if coordinates == "jacobi" and self._moons_lead():
            return self._out_of_order(start=len(moons) + 2)
        if not first_dominates(self._gm):
            return (
                f"the first body, {names[0]}, does not dominate (the others hold over a tenth of "
                "its mass), so εB is not small: put the heaviest first, or use `truth`"
            )
        if moons:
            moon, planet = names[moons[0].body], names[moons[0].host]
            verb = "orbits" if moons[0].period else "is passing close to"
            cure = "use cartesian coordinates with a short step, or `truth`"
            if len({orbit.host for orbit in moons}) == 1 and all(orbit.period for orbit in moons):
                cure += f"; or, as state vectors, list {planet} first, then its moons, then {names[0]}"
                cure += ", in jacobi coordinates"
            return (
                f"the {coordinates} splitting does not suit {moon}, which {verb} {planet}: that pull "
                f"is no small perturbation of a Kepler orbit about {names[0]}, so εB is not small: {cure}"
            )
        return self._out_of_order(start=2) if coordinates in _NESTED else None

    def _moons_lead(self) -> bool:
        """Tell whether the order is a planet, its moons, then the star, as Jacobi coordinates need."""
        gm, moons, star = self._gm, self.hierarchy.moons, self.hierarchy.heaviest
        return (
            star > 1
            and [(orbit.body, orbit.host) for orbit in moons] == [(k, 0) for k in range(1, star)]
            and all(orbit.period for orbit in moons)
            and (star == 2 or first_dominates(gm[:star]))
            and first_dominates([gm[star], *gm[star + 1 :]])
        )

    def _out_of_order(self, start: int) -> str | None:
        """Return a warning if a body from index `start` on has a Jacobi orbit far from its real one."""
        for orbit in self.hierarchy.orbits:
            if orbit.body >= start:
                offset2 = distance_squared(self._jacobi[orbit.body - 1], orbit.state)
                if 100 * offset2 > dot(orbit.state, orbit.state):
                    return (
                        f"the jacobi splitting does not suit {self._names[orbit.body]}, as the barycentre of "
                        "the bodies before it is far from the centre of its orbit, so εB is not small: "
                        "list the bodies from the inside out, or use democratic coordinates"
                    )
        return None

    def _singular(self) -> str | None:
        """Return the name of a body whose Jacobi position is zero, or None if there is no such body."""
        return next((name for name, q in zip(self._names[1:], self._jacobi) if not any(q[:3])), None)

    def _long_for_potential(self, step: Exact, cost: int) -> str | None:
        """Return a warning if the step is too long for an extra potential that changes quickly."""
        if not self._force_turn or abs(step) <= (longest := _longest_step(self._force_turn, cost)):
            return None
        return (
            f"the step {brief(step)} is too long for the extra potential, which changes much faster than the "
            f"orbits: use {brief(rounded_down(longest, 2))} or less"
        )

    def _long_step(self, step: Exact, cost: int) -> str | None:
        """Return a warning if the step is too long for the fastest orbit."""
        turns = [(turn, orbit) for orbit in self.hierarchy.orbits if (turn := orbit.turn or orbit.period)]
        if not turns:
            return None
        turn, orbit = min(turns)
        longest = _longest_step(turn, cost)
        if abs(step) <= longest:
            return None
        about = f" about {self._names[orbit.host]}" if orbit.host else ""
        return (
            f"the step {brief(step)} is too long for the innermost orbit, that of {self._names[orbit.body]}"
            f"{about}, which turns once in {decimal(turn, 3)} at pericentre speed: "
            f"use {decimal(rounded_down(longest, 3), 3)} or less"
        )
