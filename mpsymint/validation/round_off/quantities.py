"""Turn the errors of the state into errors of the energy, and of other quantities that may drift.

The errors are tiny, so a quantity's error is its gradient times the error of the state. Doubles suffice for
that. Each array has one entry for each interval, and errors are in units of 2⁻ᵇ for a code with b bits.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Values, binary_exponent, to_exact
from mpsymint.core.gravity import about
from mpsymint.errors import ComputationError, shown
from mpsymint.results.invariants import Monitor
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import equations_of
from mpsymint.type_names import FloatArray
from mpsymint.validation.intervals.allowance import kicks_in
from mpsymint.validation.intervals.results import IntervalResult
from mpsymint.validation.intervals.sampling import in_doubles
from mpsymint.validation.rows.distances import part_sizes, parts

_NUDGE = mpq(1, 2**24)  # for a derivative by a difference
_CONVERSION = 0.4  # last places in a step


class Quantity(NamedTuple):
    """The errors of one function of the state, with the sizes against which they are judged."""

    name: str
    is_conserved: bool
    size: float
    """The value to which an error is relative."""
    error: FloatArray
    last_place: FloatArray
    """The typical error if each number of the state is off by one unit in its last place."""
    printing: FloatArray
    """The same for the rounding of the printed digits."""
    magnified: FloatArray
    """The error that results if each number at the interval's start is off by a relative 2⁻ᵇ."""
    repeated: FloatArray
    """The part of the error that may come from sums whose increments hardly change, and so round alike."""
    least_place: FloatArray
    """The least that `last_place` can be along the interval, in any coordinates that a code may hold.

    It is zero if the quantity is not tested for compensation.
    """
    turn: FloatArray
    """The largest angle by which the motion turns in a step. It is the relative size of an increment."""
    mean_turn: float = 0
    """For the energy of an orbit, the mean anomaly that a step covers."""


class Differences:
    """The states at the ends of some intervals, and their errors, as doubles in units near their sizes."""

    def __init__(self, found: Sequence[IntervalResult]) -> None:
        self._intervals = intervals = [each.interval for each in found]
        self._system = system = intervals[0].method.system
        ends = [interval.end for interval in intervals]
        sizes = zip(parts(system), part_sizes(system, *ends))
        self._units = [mpq(2) ** binary_exponent(size) for part, size in sizes for _ in ends[0][part]]
        bits = intervals[0].bits
        self.steps = np.array([interval.steps for interval in intervals], float)
        self._state = self._floats(ends)
        self._error = self._floats([each.error for each in found], bits)
        self._magnified = self._floats([each.magnified for each in found])
        self._printing = self._floats([interval.last.rounding for interval in intervals], bits)
        self._last_place = np.ldexp(2.0 * (self._state != 0), np.frexp(self._state)[1] - 1)
        self._pace = (self._state - self._floats([each.start for each in intervals])) / self.steps[:, None]
        # A sum rounds at random only if its increment changes by a last place or more from step to step.
        bend = np.abs(np.diff(self._pace, axis=0, append=self._pace[-2:][:1])) / self.steps[:, None]
        is_steady = bend * 2.0 ** min(bits, 53) <= self._last_place
        sums = 2 * kicks_in(intervals[0].method) * self.steps[:, None]
        self._repeated = is_steady * (self._error != 0) * sums * self._last_place
        self._random_place = ~is_steady * self._last_place
        # Short steps are only as good as the code's clock, whose error moves the state along its path.
        self._steps_are_whole = all(len(each.step_groups) == 1 for each in intervals) and all(
            each.step_groups[0].step == each.method.step for each in intervals
        )

    def _floats(self, states: Sequence[Values], bits: int = 0) -> FloatArray:
        factors = [2**bits / unit for unit in self._units]
        return np.array([[float(x * factor) for x, factor in zip(state, factors)] for state in states])

    def _quantity(
        self, name: str, is_conserved: bool, size: float, places: Sequence[int], gradient: FloatArray
    ) -> Quantity:
        """Return the quantity that has this gradient by the numbers at these places of the state."""
        error, magnified = ((gradient * x[:, places]).sum(axis=1) for x in (self._error, self._magnified))
        last_place, printing = (_length(gradient * x[:, places]) for x in (self._last_place, self._printing))
        repeated = np.minimum(np.abs(error), (np.abs(gradient) * self._repeated[:, places]).sum(axis=1))
        zero = np.zeros(len(error))
        return Quantity(
            name, is_conserved, size, error, last_place, printing, magnified, repeated, zero, zero
        )

    def quantities(self) -> tuple[list[Quantity], list[Quantity]]:
        """Return the quantities that measure the round-off, and those that are only watched for a drift.

        The first are the orbits' energies, or else the invariants, or else the variables. An invariant is
        best, because its error does not grow after it was made.
        """
        if isinstance(self._system, NBody):
            gauges, others = self._of_bodies(self._system)
        else:
            gauges, others = self._of_variables()
        usable = [each for each in others if each.is_conserved or self._steps_are_whole]
        return _finite(gauges), _finite(usable)

    def _of_variables(self) -> tuple[list[Quantity], list[Quantity]]:
        system, places = self._system, range(len(self._units))
        rate = float(abs(self._intervals[0].method.step) / system.timescale())
        turn = np.maximum(rate, np.abs(self._pace).max(axis=1))

        def gauge(name: str, is_conserved: bool, gradient: FloatArray) -> Quantity:
            quantity = self._quantity(name, is_conserved, 1, places, gradient)
            return quantity._replace(least_place=_length(gradient * self._random_place), turn=turn)

        axes = list(zip(map(shown, system.columns), np.eye(len(places))))
        variables = [gauge(name, False, axis) for name, axis in axes]
        signs = np.sign(self._state)
        sizes = [gauge(f"the size of {name}", False, axis * signs) for name, axis in axes]
        with suppress(ComputationError):
            if invariants := _finite([gauge(name, True, slope) for name, slope in self._gradients()]):
                return invariants, variables + sizes
        return variables, sizes

    def _gradients(self) -> Iterator[tuple[str, FloatArray]]:
        """Yield the name and the relative gradient of each invariant of a system without bodies."""
        system = self._system
        monitor = Monitor(system, self._intervals[0].start, self._intervals[0].bits)
        scales = {name: to_exact(first.scale) for name, first in monitor.initial.items()}
        if isinstance(system, Hamiltonian) and scales:  # Its equations give the gradient much more quickly.
            units, roots = np.array(self._units, float), equations_of(system).roots
            rates = [rate for root in roots for rate in in_doubles(root, system.columns, self._state * units)]
            velocities, forces = np.hsplit(np.column_stack(rates), 2)
            yield "the energy", np.hstack([-forces, velocities]) * units / float(scales["energy"])
            return

        def values(state: Values) -> list[mpq]:
            return [to_exact(each.components[0]) for each in monitor.evaluate(state).values()]

        gradients = np.zeros((len(scales), *self._state.shape))
        for row, end in enumerate(each.end for each in self._intervals if scales):
            here = values(end)
            for k, unit in enumerate(self._units):
                there = values((*end[:k], end[k] + unit * _NUDGE, *end[k + 1 :]))
                gradients[:, row, k] = [
                    float((b - a) / s / _NUDGE) for a, b, s in zip(here, there, scales.values())
                ]
        yield from zip((f"the {name}" for name in scales), gradients)

    def _of_bodies(self, system: NBody) -> tuple[list[Quantity], list[Quantity]]:
        hosts, (length, speed) = self._intervals[0].hosts, self._units[0:6:3]
        centre = 6 * next(body for body, host in enumerate(hosts) if body == host)
        states = self._floats([about(each.end, each.end[centre : centre + 6]) for each in self._intervals])
        bodies = states.reshape(len(states), -1, 6)
        gm = np.array([float(x / (length * speed**2)) for x in system.gm])
        step = float(abs(self._intervals[0].method.step) * speed / length)
        energies, others = {}, list(self._of_whole_system(bodies, gm))
        for body, host in enumerate(hosts):
            if body != host:
                relative = bodies[:, body] - bodies[:, host]
                energies[body], *rest = self._of_orbit(body, host, relative, gm[body] + gm[host], step)
                others += rest
        # An orbit is shaken by the body's own moons, and through its host by the host's other companions.
        turns = {body: each.turn for body, each in energies.items() if gm[body]}
        for body, energy in energies.items():
            host = hosts[body]
            moons = [turn for k, turn in turns.items() if hosts[k] == body]
            companions = [turn * np.sqrt(gm[k] / gm[host]) for k, turn in turns.items() if hosts[k] == host]
            energies[body] = energy._replace(turn=np.max([energy.turn, *moons, *companions], axis=0))
        return list(energies.values()), others

    def _of_whole_system(self, bodies: FloatArray, gm: FloatArray) -> Iterator[Quantity]:
        """Yield Newton's energy and angular momentum about the barycentre.

        The linear momentum is left out. It drifts in sound codes that convert their coordinates in each step,
        and that changes no orbit.
        """
        massive = np.flatnonzero(gm).tolist()
        places, m = [6 * body + k for body in massive for k in range(6)], gm[massive, None]
        centred = bodies[:, massive] - (m * bodies[:, massive]).sum(axis=1, keepdims=True) / m.sum()
        r, v = centred[..., :3], centred[..., 3:]
        by_position, energy = np.zeros_like(r), (m * v * v).sum(axis=(1, 2)) / 2
        for k in range(len(massive)):
            apart = np.delete(r[:, k, None] - r, k, axis=1)
            distance = _length(apart)[..., None]
            potential = m[k] * np.delete(m, k, axis=0) / distance
            by_position[:, k] = (potential * apart / distance**2).sum(axis=1)
            energy -= potential.sum(axis=(1, 2)) / 2

        def total(name: str, size: FloatArray, by_r: FloatArray, by_v: FloatArray) -> Quantity:
            gradient = np.concatenate([by_r, by_v], axis=2).reshape(len(r), -1)
            return self._quantity(name, True, float(np.abs(size).mean()), places, gradient)

        yield total("the energy", energy, by_position, m * v)
        spin = (m * np.cross(r, v)).sum(axis=1)
        axis = (spin / _length(spin)[:, None])[:, None]
        by_r, by_v = m * np.cross(v, axis), m * np.cross(axis, r)
        yield self._allowing_conversions(total("the angular momentum", _length(spin), by_r, by_v))

    def _allowing_conversions(self, quantity: Quantity) -> Quantity:
        """Excuse the rounding that a code repeats if it converts to other coordinates in every step."""
        return quantity._replace(repeated=quantity.repeated + _CONVERSION * quantity.last_place * self.steps)

    def _of_orbit(
        self, body: int, host: int, state: FloatArray, mu: float, step: float
    ) -> Iterator[Quantity]:
        """Yield the energy of a body's orbit about its host, and then its phase and its state."""
        name = shown(self._system.names[body])
        places = [6 * each + k for each in (body, host) for k in range(6)]

        def relative(name: str, is_conserved: bool, size: FloatArray, gradient: FloatArray) -> Quantity:
            both = np.concatenate([gradient, -gradient], axis=-1)
            return self._quantity(name, is_conserved, float(np.abs(size).mean()), places, both)

        r, v = state[:, :3], state[:, 3:]
        distance, speed, spin = _length(r), _length(v), _length(np.cross(r, v))
        energy = speed**2 / 2 - mu / distance
        gradient = np.hstack([mu * r / distance[:, None] ** 3, v])
        # Between two rows the body may be much farther out than at either, or pass its pericentre.
        semi_major_axis = mu / np.maximum(-2 * energy, 0)
        farthest = np.maximum(distance, np.minimum(semi_major_axis, distance + speed * step * self.steps))
        pericentre = spin**2 / (mu + np.sqrt(np.abs(mu**2 + 2 * energy * spin**2)))
        nearest = np.maximum(pericentre, distance - 2 * speed * step * self.steps)
        held = np.minimum(self._random_place[:, places[:6]], 2 * np.abs(state))
        yield relative(f"the orbital energy of {name}", True, energy, gradient)._replace(
            least_place=_length(gradient * held) * distance / farthest,
            turn=step * np.sqrt(2 * (np.maximum(energy, 0) + mu / nearest)) / nearest,
            mean_turn=step * float(np.median(np.maximum(-2 * energy, 0) ** 1.5 / mu)),
        )
        yield relative(f"the phase of {name}", False, distance, np.hstack([v / speed[:, None], 0 * v]))
        # Rounding upward or downward hardly changes an energy, but it moves all coordinates in one direction.
        together = np.repeat(1 / np.column_stack([distance, speed]), 3, axis=1)
        yield self._allowing_conversions(relative(f"the state of {name}", False, np.ones(1), together))


def _length(vectors: FloatArray) -> FloatArray:
    return np.sqrt((vectors * vectors).sum(axis=-1))


def _finite(quantities: list[Quantity]) -> list[Quantity]:
    """Leave out what round-off cannot change, such as z in a plane, and what doubles cannot hold."""
    return [
        each
        for each in quantities
        if each.size > 0 and each.last_place.any() and np.isfinite(each.error + each.last_place).all()
    ]
