"""One interval between two rows: their error against the exact map, and the round-off that it may hold.

The allowance is MARGIN times what round-off does to this very interval. A probe measures that: the same
steps from a start moved by the round-off that they gather, so it feels each shear, encounter and instability.
"""

import random
from collections.abc import Iterator
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, largest, nearest_whole, to_exact
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import Method
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System

MARGIN = 8
REFERENCE_BITS = 64
_FURTHER_PROBES = 2
_GROSS_RATIO = 100


class Interval(NamedTuple):
    start: Values
    end: Values
    start_blur: Values
    """Half a unit of the last digit printed."""
    end_blur: Values
    steps: int
    rest: Exact
    """A last, shorter step, if the rows are not a whole number of steps apart."""
    clock_slack: Exact
    """How far their clock may have strayed."""


class Comparison(NamedTuple):
    """Of the part of the state that uses most of its allowance. Both figures are relative."""

    error: Exact
    allowed: Exact
    part: int

    @property
    def ratio(self) -> Exact:
        return self.error / self.allowed


def parts(system: System) -> list[slice]:
    """Each body's position and velocity, or else each variable."""
    width, size = (3, 6 * len(system.names)) if system.names else (1, len(system.columns))
    return [slice(k, k + width) for k in range(0, size, width)]


def part_name(system: System, part: int) -> tuple[str | None, str]:
    if system.names:
        return system.names[part // 2], ("position", "velocity")[part % 2]
    return None, system.columns[part]


def part_sizes(system: System, *states: Values) -> list[Exact]:
    """What errors are relative to: the largest position or velocity of any body, or the variable's scale."""
    peaks = tuple(largest(column) for column in zip(*states))
    if not system.names:
        return [max(pair) or mpq(1) for pair in zip(peaks, system.scales(peaks))]
    sizes = [largest(peaks[part]) for part in parts(system)]
    return [max(sizes[::2]) or mpq(1), max(sizes[1::2]) or mpq(1)] * len(system.names)


def difference(system: System, theirs: Values, ours: Values) -> Values:
    change = tuple(x - y for x, y in zip(theirs, ours))
    if isinstance(system, Pendulum) and abs(change[0]) > 3:  # many codes wrap q
        ctx = context(to_exact(theirs[0]).denominator.bit_length() + 256)
        with ctx.active():
            turn = 2 * to_exact(ctx.pi)
        return change[0] - nearest_whole(change[0] / turn) * turn, change[1]
    return change


def relative_error(system: System, theirs: Values, ours: Values) -> Exact:
    change = difference(system, theirs, ours)
    return max(largest(change[part]) / size for part, size in zip(parts(system), part_sizes(system, ours)))


def advanced(method: Method, start: Values, steps: int, rest: Exact, bits: int) -> Values:
    end = method.map(bits).apply(start, steps) if steps else start
    return method.changed(step=rest).map(bits).apply(end, 1) if rest else end


def compare(method: Method, interval: Interval, bits: int, skip_gross: bool = False) -> Comparison:
    """`bits` is their precision. Further probes only widen the allowance, so they run only on a mismatch.

    `skip_gross` spares them on an error far beyond the allowance.
    """
    try:
        check = _Check(method, interval, bits)
        found = check.worst()
        if found.ratio > 1 and not (skip_gross and found.ratio >= _GROSS_RATIO):
            check.widen()
            found = check.worst()
        return found
    except ComputationError:  # the exact map cannot go from this row to the next
        return Comparison(mpq(1), mpq(1, 2**bits), 0)


class _Check:
    def __init__(self, method: Method, interval: Interval, bits: int) -> None:
        self._method, self._interval, self._bits = method, interval, bits
        self._parts, self._sizes = (
            parts(method.system),
            part_sizes(method.system, interval.start, interval.end),
        )
        # Round-off walks at random, but a biased solver or a running sum drifts.
        stages = (interval.steps + 1) * max(1, method.scheme.cost)
        self._gathered = (gmpy2.isqrt(stages) + 1 + mpq(stages, 2 * MARGIN)) / mpq(2) ** bits
        self._exact = self._run(interval.start)
        self._error = difference(method.system, interval.end, self._exact)
        self._probes = [self._run(self._moved(self._outward()))]

    def _run(self, start: Values) -> Values:
        steps, rest = self._interval.steps, self._interval.rest
        return advanced(self._method, start, steps, rest, self._bits + REFERENCE_BITS)

    def _outward(self) -> Iterator[int]:
        """Farther and faster changes each period most, and so shears the orbits most."""
        start = self._interval.start
        origin = start[:6] if self._method.system.names else (0,) * 6
        return (1 if x > origin[k % 6] else -1 for k, x in enumerate(start))

    def _moved(self, signs: Iterator[int]) -> Values:
        moves = zip(self._interval.start, self._interval.start_blur, signs)
        return tuple(x + sign * (abs(x) * self._gathered + 2 * blur / MARGIN) for x, blur, sign in moves)

    def widen(self) -> None:
        """Runs at their own precision, which also round inside an encounter; and a clock that strays."""
        interval, draw = self._interval, random.Random(0)
        coarse = self._method.map(self._bits)
        for _ in range(_FURTHER_PROBES):
            state = self._moved(2 * draw.getrandbits(1) - 1 for _ in interval.start)
            for _ in range(interval.steps):
                state = coarse.apply(state, 1)
            self._probes.append(advanced(self._method, state, 0, interval.rest, self._bits))
        if interval.clock_slack:
            later = advanced(self._method, self._exact, 0, interval.clock_slack, self._bits + REFERENCE_BITS)
            drift = difference(self._method.system, later, self._exact)
            share = max(-1, min(1, best_multiple(self._method.system, drift, self._error, self._sizes)))
            self._error = tuple(error - share * x for error, x in zip(self._error, drift))

    def worst(self) -> Comparison:
        interval, found = self._interval, []
        spreads = [[x - y for x, y in zip(probe, self._exact)] for probe in self._probes]
        for k, (part, size) in enumerate(zip(self._parts, self._sizes)):
            spread = max(largest(each[part]) for each in spreads)
            blur = 2 * largest(interval.start_blur[part]) + largest(interval.end_blur[part])
            allowed = MARGIN * (spread / size + self._gathered) + blur / size
            found.append(Comparison(largest(self._error[part]) / size, allowed, k))
        return max(found, key=lambda comparison: comparison.ratio)


def best_multiple(system: System, direction: Values, error: Values, sizes: list[Exact]) -> Exact:
    """The multiple of `direction` that is nearest to `error`, by least squares."""
    along = across = mpq(0)
    for part, size in zip(parts(system), sizes):
        along += sum(d * e for d, e in zip(direction[part], error[part])) / size**2
        across += sum(d * d for d in direction[part]) / size**2
    return along / across if across else mpq(0)
