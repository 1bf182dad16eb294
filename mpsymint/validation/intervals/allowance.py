"""Find the allowance of an interval, which is the largest error that round-off can explain.

The allowance is `SAFETY_FACTOR` times what round-off does to this very interval. That is measured by probes,
which are runs of the exact map from a slightly moved start. docs/verdicts.md calls them trial runs, and gives
the rules with their reasons, including the stricter ones for long intervals.
"""

import random
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, largest, to_exact
from mpsymint.core.gravity import dot
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import Method
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval
from mpsymint.validation.intervals.round_off import round_off, with_separate_drifts
from mpsymint.validation.rows.distances import difference, part_sizes, parts
from mpsymint.validation.rows.frames import rounding_to_inertial
from mpsymint.validation.rows.observed_run import Row

SAFETY_FACTOR = 8
MARGINAL_RATIO = 10
"""An error of fewer than this many allowances may still be the bad luck of a correct code."""
USELESS_ALLOWANCE = mpq(1, 100)
"""A relative allowance above this one could hide any fault."""
_NOISY_PROBES = 3
_WORTH_MORE_PROBES = 1000
_DRIFT_GRANTED = 16  # in last places; an interval in which round-off could drift farther is a long one
_LEAST_SHARE_ACROSS = mpq(1, 1000)


class Comparison(NamedTuple):
    """The relative error and the relative allowance of one part of the state."""

    error: Exact
    allowed: Exact
    part: int

    @property
    def ratio(self) -> Exact:
        """The error in units of the allowance. Above 1, the part disagrees with the exact map."""
        return self.error / self.allowed


class LocalOrbit:
    """The Kepler orbit of one body about its host, at one state of the system.

    Over many orbits, round-off changes a body's period, so nearly all of its effect lies along the orbit. A
    wrong force turns the orbit as well.
    """

    def __init__(self, system: NBody, hosts: Sequence[int], body: int, state: Values) -> None:
        self.body, self.host = body, hosts[body]
        own = self._relative_to_host(state)
        self._r, self._v = own[:3], own[3:]
        self.sizes = largest(self._r), largest(self._v)
        square = dot(self._r, self._r)
        self._potential = (system.gm[body] + system.gm[self.host]) / to_exact(gmpy2.sqrt(square))
        self._pull = tuple(-self._potential / square * x for x in self._r)
        # Velocities are weighed against positions by the square of the orbit's local timescale.
        self._weight = square / (self._potential + dot(self._v, self._v) or 1)

    def _relative_to_host(self, values: Values) -> Values:
        return tuple(values[6 * self.body + k] - values[6 * self.host + k] for k in range(6))

    def across(self, error: Values) -> tuple[Exact, Exact]:
        """Return the errors of position and velocity that remain after the best shift along the orbit."""
        own, v, pull = self._relative_to_host(error), self._v, self._pull
        norm = dot(v, v) + self._weight * dot(pull, pull)
        delay = (dot(own[:3], v) + self._weight * dot(own[3:], pull)) / norm if norm else mpq(0)
        rest = tuple(x - delay * rate for x, rate in zip(own, (*v, *pull)))
        return largest(rest[:3]), largest(rest[3:])

    def energy_change(self, error: Values) -> Exact:
        """Return the size of the error in the orbit's energy, relative to the terms of that energy."""
        own, terms = self._relative_to_host(error), self._potential + dot(self._v, self._v)
        return abs(dot(own[3:], self._v) - dot(own[:3], self._pull)) / terms if terms else mpq(0)


class Allowance:
    """The error of one interval, and the allowance for each part of its last state.

    With `biased`, the worst drift of round-off is allowed for, whether or not the rows show it. Building it
    raises `ComputationError` if the exact map cannot go from the first row to the last.
    """

    def __init__(self, interval: Interval, biased: bool = False) -> None:
        self.interval, system = interval, interval.method.system
        self.parts, self.sizes = parts(system), part_sizes(system, interval.start, interval.end)
        stages = (interval.steps + 1) * kicks_in(interval.method)
        unit = mpq(1, 2**interval.bits)
        walk, drift = gmpy2.isqrt(stages) + 1, mpq(stages, 2 * SAFETY_FACTOR)
        most = (walk + drift) * unit
        self._start_rounding, end_rounding = map(self._rounding, (interval.first, interval.last))
        self.exact = interval.exact_end()
        self.error = difference(system, interval.end, self.exact)
        self._orbits: list[LocalOrbit] = []
        if isinstance(system, NBody) and is_long(interval):
            orbiting = (body for body, host in enumerate(interval.hosts) if host != body)
            self._orbits = [LocalOrbit(system, interval.hosts, body, self.exact) for body in orbiting]
        shown = max((orbit.energy_change(self.error) for orbit in self._orbits), default=0)
        self._round_off = most if biased else min(most, (walk + _DRIFT_GRANTED) * unit + shown / 2)
        self._floors = [
            SAFETY_FACTOR * most * size
            + 2 * largest(self._start_rounding[part])
            + largest(end_rounding[part])
            for part, size in zip(self.parts, self._own_sizes())
        ]
        self.allowed = self._floors
        self._spread_across: dict[int, Exact] = {}
        probe = interval.exact_end(self._moved_outward())
        self.magnified = tuple((x - y) / self._round_off for x, y in zip(probe, self.exact))
        """The change of the last state, divided by the small relative change of the first that causes it."""
        self._allow(probe)
        if system.start_time is not None:  # The time is one more number that the code rounds.
            latest = largest((interval.first.t, interval.last.t)) + abs(system.start_time)
            self._allow(interval.exact_end(delay=latest * most + 2 * interval.time_drift / SAFETY_FACTOR))

    def _rounding(self, row: Row) -> Values:
        """Return how uncertain each number of a row is, in the frame of the comparison."""
        interval = self.interval
        if interval.frame == "inertial" and not interval.without_barycentre:
            return row.rounding
        # A change of frame can shrink a value, but not the round-off that it had.
        carried = tuple(
            rounding + abs(x) * mpq(4, 2**interval.bits) for x, rounding in zip(row.values, row.rounding)
        )
        return rounding_to_inertial(carried, interval.method.system)

    def _own_sizes(self) -> list[Exact]:
        """Return for each part the size of the numbers whose round-off it suffers.

        A body's coordinates are combined with those of its host and of the barycentre, so the largest of the
        three counts.
        """
        interval, system = self.interval, self.interval.method.system
        if not isinstance(system, NBody):
            return self.sizes
        own = [max(largest(interval.start[part]), largest(interval.end[part])) for part in self.parts]
        masses, sizes = [body.m for body in system.bodies], []
        centre = [sum(m * x for m, x in zip(masses, own[kind::2])) / sum(masses) for kind in (0, 1)]
        for body, host in enumerate(interval.hosts):
            for kind in (0, 1):
                size = max(own[2 * body + kind], own[2 * host + kind], centre[kind])
                sizes.append(self.sizes[kind] if host == body else size or self.sizes[kind])
        return sizes

    def _moved_outward(self) -> Values:
        """Return the start with each body slightly farther from its host, and slightly faster.

        Of all small changes, that one alters the period most, and so has the largest effect later.
        """
        start, rounding, hosts = self.interval.start, self._start_rounding, self.interval.hosts

        def move(k: int) -> Exact:
            if not hosts:
                size = abs(start[k]) * self._round_off + 2 * rounding[k] / SAFETY_FACTOR
                return size if start[k] > 0 else -size
            if (host := 6 * hosts[k // 6] + k % 6) == k:
                return 0
            printing = 2 * (rounding[k] + rounding[host]) / SAFETY_FACTOR
            size = max(abs(start[k]), abs(start[host])) * self._round_off + printing
            return move(host) + (size if start[k] > start[host] else -size)

        return tuple(x + move(k) for k, x in enumerate(start))

    def _allow(self, probe: Values) -> None:
        """Widen the allowances so that they cover a probe that ended in this state."""
        spread = [x - y for x, y in zip(probe, self.exact)]
        self.allowed = [
            max(before, floor + SAFETY_FACTOR * largest(spread[part]))
            for before, floor, part in zip(self.allowed, self._floors, self.parts)
        ]
        for k, size in self._across(tuple(spread)).items():
            self._spread_across[k] = max(size, self._spread_across.get(k, 0))

    def _across(self, error: Values) -> dict[int, Exact]:
        """Return, by part, what remains of an error after each body's best shift along its orbit."""
        return {
            2 * orbit.body + kind: size
            for orbit in self._orbits
            for kind, size in enumerate(orbit.across(error))
        }

    def _allowed_across(self) -> dict[int, Exact]:
        """Return, by part, the allowance for the error across the orbits."""
        allowed = {}
        for orbit, kind in product(self._orbits, (0, 1)):
            k, host = 2 * orbit.body + kind, 2 * orbit.host + kind
            # The orbit curves away from a shift along its tangent.
            bend = max(
                self.allowed[2 * orbit.body + j] / size if size else 1 for j, size in enumerate(orbit.sizes)
            )
            floor = self._floors[k] + self._floors[host] + (_LEAST_SHARE_ACROSS + bend) * self.allowed[k]
            allowed[k] = floor + SAFETY_FACTOR * self._spread_across[k]
        return allowed

    def add_noisy_probes(self) -> None:
        """Widen the allowances by probes that round all along the way, as a real code does.

        These show round-off that arises in the middle of an interval, such as during a close encounter.
        """
        interval, draw = self.interval, random.Random(0)
        rough, bits = interval, interval.bits
        if interval.hosts:
            scheme = with_separate_drifts(interval.method.scheme, bits + REFERENCE_BITS)
            rough = interval.altered(round_off(bits, interval.hosts, interval.start)).claiming(scheme=scheme)
            bits = 0
        for _ in range(_NOISY_PROBES):
            moves = zip(interval.start, self._start_rounding)
            sizes = (abs(x) * self._round_off + 2 * rounding / SAFETY_FACTOR for x, rounding in moves)
            start = tuple(x + size * mpq(draw.uniform(-1, 1)) for x, size in zip(interval.start, sizes))
            self._allow(rough.exact_end(start, bits))
            if is_long(interval) and self.worst().ratio > _WORTH_MORE_PROBES / MARGINAL_RATIO:
                break  # The noise has averaged out, so a further probe would be much the same.

    def _comparisons(self, error: Values) -> list[Comparison]:
        pairs = [(largest(error[part]), allowed) for part, allowed in zip(self.parts, self.allowed)]
        across = self._across(error)
        for k, allowed in self._allowed_across().items():
            if across[k] / allowed > max(1, pairs[k][0] / pairs[k][1]):
                pairs[k] = across[k], allowed
        return [Comparison(x / self.sizes[k], most / self.sizes[k], k) for k, (x, most) in enumerate(pairs)]

    def ratios(self, error: Values) -> list[Exact]:
        """Return this error in units of the allowance, for each part of the state."""
        return [each.ratio for each in self._comparisons(error)]

    def body_ratios(self, error: Values) -> list[Exact]:
        """Return this error in units of the allowance, for each body."""
        ratios = self.ratios(error)
        return list(map(max, ratios[::2], ratios[1::2]))

    @property
    def largest_allowed(self) -> Exact:
        """The largest relative allowance of any part of the state."""
        return max(allowed / size for allowed, size in zip(self.allowed, self.sizes))

    def worst(self, error: Values | None = None) -> Comparison:
        """Return the comparison of the part that uses most of its allowance.

        By default the error is that of the rows. `error` may give the one that they have under another claim.
        """
        return max(self._comparisons(error or self.error), key=lambda each: each.ratio)


def kicks_in(method: Method) -> int:
    """Return the number of kicks in a step. Those of an output corrector count, as a code may repeat it."""
    return max(1, sum(stage.flow == "B" for stage in method.scheme.stages(64)))


def is_long(interval: Interval) -> bool:
    """Return whether round-off could drift farther in this interval than is allowed without evidence."""
    return (interval.steps + 1) * kicks_in(interval.method) > 2 * SAFETY_FACTOR * _DRIFT_GRANTED


def compare(interval: Interval, biased: bool = False) -> Comparison:
    """Return the worst comparison in an interval, with noisy probes if they might explain a mismatch."""
    try:
        allowance = Allowance(interval, biased)
        if 1 < allowance.worst().ratio < _WORTH_MORE_PROBES:
            allowance.add_noisy_probes()
        return allowance.worst()
    except ComputationError:
        return comparison_after_breakdown(interval)


def comparison_after_breakdown(interval: Interval) -> Comparison:
    """Return a comparison that fails clearly, for an interval that the exact map cannot cross."""
    return Comparison(mpq(1), mpq(1, 2**interval.bits), 0)
