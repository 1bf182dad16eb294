"""One interval between two rows: their error against the exact map, and the round-off that it may hold.

The allowance is MARGIN times what round-off does to this very interval. Probes measure that, so it feels each
shear, encounter and instability.

Round-off walks at random, but that of a biased solver or a running sum drifts. Over a long interval the worst
drift would hide real faults. So only as much of it is allowed as the energies of the orbits show, and the
part of the error that lies across the orbits has a smaller allowance of its own.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, largest, nearest_whole
from mpsymint.errors import ComputationError
from mpsymint.integrator.clock import later, started_later
from mpsymint.integrator.engine import engine
from mpsymint.integrator.map import Map
from mpsymint.integrator.plan import Method
from mpsymint.readers.observed import Tally
from mpsymint.recent import recall
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System
from mpsymint.validation.distances import difference, part_sizes, parts
from mpsymint.validation.frames import barycentric, blur_to_inertial, to_inertial
from mpsymint.validation.noise import noisy, unmerged
from mpsymint.validation.tracks import Track
from mpsymint.validation.work import WORK_OF_A_RUN, Work, weight_of

MARGIN = 8
MARGINAL = 10
"""Below this many allowances, an error may still be a right code's bad luck."""
USELESS = mpq(1, 100)
"""An allowance that hides anything."""
REFERENCE_BITS = 64
_NOISY_PROBES = 3
_WORTH_WIDENING = 1000
_KICKS_WORTH_TRACING = 300
_SLOWER_IN_PYTHON = 10
_DRIFT_GRANTED = 16  # in last places; an interval in which round-off could drift farther is a long one
_LEAST_SHARE_ACROSS = mpq(1, 1000)


class Row(NamedTuple):
    t: Exact
    values: Values
    """As written, in their frame."""
    blur: Values
    """How far each may be from the number that their code held."""
    clock_blur: Exact = 0
    place: str = ""
    tally: Tally | None = None


class Leg(NamedTuple):
    step: Exact
    steps: int


@dataclass(frozen=True)
class Interval:
    """Two rows, and a claim of what led from one to the other."""

    method: Method
    legs: tuple[Leg, ...]
    first: Row
    last: Row
    frame: str
    bits: int
    """Of their arithmetic."""
    hosts: Sequence[int]
    """What each body orbits. Hosts are heavier, and the heaviest is its own."""
    without_barycentre: bool = False
    runs_once: bool = False
    """Only a long interval then repays tracing its flows."""
    work: Work | None = field(default=None, compare=False)

    def _inertial(self, row: Row) -> Values:
        values = to_inertial(row.values, self.frame, self.method.system)
        return barycentric(values, self.method.system) if self.without_barycentre else values

    @cached_property
    def start(self) -> Values:
        return self._inertial(self.first)

    @cached_property
    def end(self) -> Values:
        return self._inertial(self.last)

    @property
    def steps(self) -> int:
        return sum(leg.steps for leg in self.legs)

    @property
    def start_time(self) -> Exact:
        """Return the time of the first row. After whole steps it is known better than it was printed."""
        t, step = self.first.t, self.method.step
        whole = nearest_whole(t / step) * step
        in_whole_steps = all(leg.step == step for leg in self.legs)
        return whole if in_whole_steps and abs(whole - t) <= self.first.clock_blur else t

    @property
    def clock_doubt(self) -> Exact:
        """Return how far a running sum of steps may have drifted from `start_time`, unseen in the print."""
        return min(self.first.clock_blur, abs(self.start_time**2 / self.method.step) / 2**self.bits)

    def system_at_start(self) -> System:
        """Return the system that starts from the first row, at that row's time."""
        return later(self.method.system, self.start_time).starting_at(self.start)

    def claiming(self, **changes: Any) -> "Interval":
        return replace(self, method=self.method.changed(**changes))

    def for_suspects(self, work: Work) -> "Interval":
        return replace(self, runs_once=True, work=work)

    def taking(self, legs: Sequence[Leg]) -> "Interval":
        return replace(self, legs=tuple(leg for leg in legs if leg.step and leg.steps))

    def run(self, start: Values | None = None, bits: int | None = None, delay: Exact = 0) -> Values:
        """Return the exact map's end, from their first row unless `start` is given.

        `delay` is added to the time of the start, which matters only if the equations depend on the time.
        """
        method = self.method
        kicks = self.steps * max(1, method.scheme.cost)
        if self.work:
            slow = _SLOWER_IN_PYTHON * min(kicks, _KICKS_WORTH_TRACING)
            self.work.left -= WORK_OF_A_RUN + (kicks + slow) * weight_of(method.system)
        if method.system.start_time is not None:
            method = started_later(method, self.start_time + delay)
        if self.runs_once and method.backend == "auto" and kicks < _KICKS_WORTH_TRACING:
            method = method.changed(backend="gmpy2")
        return advanced(method, start or self.start, self.legs, bits or self.bits + REFERENCE_BITS)

    def error(self) -> Values:
        return difference(self.method.system, self.end, self.run())


def map_of(method: Method, bits: int) -> Map:
    """Rounding the stages anew for each interval would take longer than a few steps."""
    flows = engine(method.system, method.coordinates, bits, method.backend)
    return recall(
        (Map, flows, method.scheme, method.step, method.system.start_time), lambda: method.map(bits)
    )


@lru_cache(maxsize=64)
def _applied(step_map: Map, state: Values, steps: int) -> Values:
    """Return the state so many steps later. A verdict asks for the same runs several times."""
    return step_map.apply(state, steps)


def advanced(method: Method, state: Values, legs: Sequence[Leg], bits: int) -> Values:
    for step, steps in legs:
        state = _applied(map_of(method.changed(step=step), bits), tuple(state), steps)
        method = started_later(method, step * steps)
    return state


class Comparison(NamedTuple):
    """Of the part of the state that uses most of its allowance. Both figures are relative."""

    error: Exact
    allowed: Exact
    part: int

    @property
    def ratio(self) -> Exact:
        return self.error / self.allowed


class Gauge:
    """The allowances of one interval. `biased` allows for the worst drift, whether or not the rows show it.

    It raises ComputationError if the exact map cannot go from the one row to the other.
    """

    def __init__(self, interval: Interval, biased: bool = False) -> None:
        self.interval, system = interval, interval.method.system
        self.parts, self.sizes = parts(system), part_sizes(system, interval.start, interval.end)
        stages = (interval.steps + 1) * kicks_in(interval.method)
        unit, walk, drift = mpq(1, 2**interval.bits), gmpy2.isqrt(stages) + 1, mpq(stages, 2 * MARGIN)
        most = (walk + drift) * unit
        self._start_blur, end_blur = map(self._blur, (interval.first, interval.last))
        self.exact = interval.run()
        self.error = difference(system, interval.end, self.exact)
        self._tracks = [
            Track(system, interval.hosts, body, self.exact)
            for body, host in enumerate(interval.hosts if is_long(interval) else ())
            if host != body and isinstance(system, NBody)
        ]
        shown = max((track.energy_change(self.error) for track in self._tracks), default=0)
        self._gathered = most if biased else min(most, (walk + _DRIFT_GRANTED) * unit + shown / 2)
        self._floors = [
            MARGIN * most * size + 2 * largest(self._start_blur[part]) + largest(end_blur[part])
            for part, size in zip(self.parts, self._own_sizes())
        ]
        self.allowed, self._spread_across = self._floors, dict[int, Exact]()
        self._allow(interval.run(self._moved_outward()))
        if system.start_time is not None:  # the time is one more number that their code rounds
            latest = largest((interval.first.t, interval.last.t)) + abs(system.start_time)
            self._allow(interval.run(delay=latest * most + 2 * interval.clock_doubt / MARGIN))

    def _blur(self, row: Row) -> Values:
        interval = self.interval
        if interval.frame == "inertial" and not interval.without_barycentre:
            return row.blur
        # A change of frame can shrink a value, but not the round-off that it had.
        carried = tuple(blur + abs(x) * mpq(4, 2**interval.bits) for x, blur in zip(row.values, row.blur))
        return blur_to_inertial(carried, interval.method.system)

    def _own_sizes(self) -> list[Exact]:
        """The numbers whose last place a body feels: its own, its host's, and each pull on the centre."""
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
        """Farther and faster, relative to what it orbits, changes a body's period most, so shears most."""
        start, blur, hosts = self.interval.start, self._start_blur, self.interval.hosts

        def move(k: int) -> Exact:
            if not hosts:
                return (abs(start[k]) * self._gathered + 2 * blur[k] / MARGIN) * (1 if start[k] > 0 else -1)
            if (host := 6 * hosts[k // 6] + k % 6) == k:
                return 0
            size = max(abs(start[k]), abs(start[host])) * self._gathered + 2 * (blur[k] + blur[host]) / MARGIN
            return move(host) + (size if start[k] > start[host] else -size)

        return tuple(x + move(k) for k, x in enumerate(start))

    def _allow(self, probe: Values) -> None:
        spread = [x - y for x, y in zip(probe, self.exact)]
        self.allowed = [
            max(before, floor + MARGIN * largest(spread[part]))
            for before, floor, part in zip(self.allowed, self._floors, self.parts)
        ]
        for k, size in self._across(tuple(spread)).items():
            self._spread_across[k] = max(size, self._spread_across.get(k, 0))

    def _across(self, error: Values) -> dict[int, Exact]:
        return {2 * t.body + kind: size for t in self._tracks for kind, size in enumerate(t.across(error))}

    def _allowed_across(self) -> dict[int, Exact]:
        allowed = {}
        for track, kind in product(self._tracks, (0, 1)):
            k, host = 2 * track.body + kind, 2 * track.host + kind
            # The orbit curves away from a shift along its tangent.
            bend = max(
                self.allowed[2 * track.body + j] / size if size else 1 for j, size in enumerate(track.sizes)
            )
            floor = self._floors[k] + self._floors[host] + (_LEAST_SHARE_ACROSS + bend) * self.allowed[k]
            allowed[k] = floor + MARGIN * self._spread_across[k]
        return allowed

    def widen(self) -> None:
        """Further probes, which round all along the way as a code would, and so inside encounters too."""
        interval, draw, system = self.interval, random.Random(0), self.interval.method.system
        rough, bits = interval, interval.bits
        if isinstance(system, NBody):
            rough, bits = interval.claiming(system=noisy(system, bits, interval.hosts, interval.start)), 0
            rough = rough.claiming(scheme=unmerged(interval.method.scheme, interval.bits + REFERENCE_BITS))
        for _ in range(_NOISY_PROBES):
            moves = zip(interval.start, self._start_blur)
            sizes = (abs(x) * self._gathered + 2 * blur / MARGIN for x, blur in moves)
            start = tuple(x + size * mpq(draw.uniform(-1, 1)) for x, size in zip(interval.start, sizes))
            self._allow(rough.run(start, bits))
            if is_long(interval) and self.worst().ratio > _WORTH_WIDENING / MARGINAL:
                break  # its noise has averaged out, so a further probe would be much the same

    def _comparisons(self, error: Values) -> list[Comparison]:
        pairs = [(largest(error[part]), allowed) for part, allowed in zip(self.parts, self.allowed)]
        across = self._across(error)
        for k, allowed in self._allowed_across().items():
            if across[k] / allowed > max(1, pairs[k][0] / pairs[k][1]):
                pairs[k] = across[k], allowed
        return [Comparison(x / self.sizes[k], most / self.sizes[k], k) for k, (x, most) in enumerate(pairs)]

    def ratios(self, error: Values) -> list[Exact]:
        return [each.ratio for each in self._comparisons(error)]

    def body_ratios(self, error: Values) -> list[Exact]:
        ratios = self.ratios(error)
        return list(map(max, ratios[::2], ratios[1::2]))

    @property
    def widest(self) -> Exact:
        """Return the largest relative allowance of any part of the state."""
        return max(allowed / size for allowed, size in zip(self.allowed, self.sizes))

    def worst(self, error: Values | None = None) -> Comparison:
        """Of their error, or of the one that they would have under a claim nearby."""
        return max(self._comparisons(error or self.error), key=lambda each: each.ratio)


def kicks_in(method: Method) -> int:
    """A code may apply an output corrector at every step."""
    return max(1, sum(stage.flow == "B" for stage in method.scheme.stages(64)))


def is_long(interval: Interval) -> bool:
    """Return whether round-off could drift farther in this interval than is allowed without evidence."""
    return (interval.steps + 1) * kicks_in(interval.method) > 2 * MARGIN * _DRIFT_GRANTED


def compare(interval: Interval, biased: bool = False) -> Comparison:
    """Further probes only widen the allowance, so they run only on a mismatch that they might explain."""
    try:
        gauge = Gauge(interval, biased)
        if 1 < gauge.worst().ratio < _WORTH_WIDENING:
            gauge.widen()
        return gauge.worst()
    except ComputationError:
        return impassable(interval)


def impassable(interval: Interval) -> Comparison:
    return Comparison(mpq(1), mpq(1, 2**interval.bits), 0)
