"""The times at which a checked or proved computation tests its digits."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, groupby, takewhile

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.truth.events import Events

_PROBE_MULTIPLES = [mpq(rung, 2) for rung in (2, 3, 4, 6, 10, 14)]


@dataclass(frozen=True)
class Schedule:
    """The output times of a run, and *probes* between them, at which the digits are tested but not printed.

    The probes are at 1, 1.5, 2, 3, 5 and 7 times each power of ten, from about `first_probe` on. They catch a
    loss of digits early, and leave a right state near any point of failure. Negative times come first, and
    each direction runs outward from t = 0.
    """

    until: Exact
    every: Exact | None
    times: tuple[Exact, ...]
    first_probe: Exact
    grid: Exact | None = None
    """The step of a map, of which every probe must be a multiple. It is None for a true flow."""
    events: Events | None = None
    """Further outputs, whose times are found on the way."""

    def is_output(self, t: Exact) -> bool:
        """Tell whether t is one of the listed times, or a multiple of `every` in the direction of the run."""
        return t in self.times or bool(self.every and t * self.until > 0 and not t % self.every)

    def is_last(self, t: Exact) -> bool:
        """Tell whether the run goes no further than t in that direction."""
        return t * next(self.after(t), -t) < 0

    def after(self, t: Exact) -> Iterator[Exact]:
        """Return the times that follow `t`, as far as the end of one direction."""
        for sign in (-1, 1) if t <= 0 else (1,):
            listed = sorted(sign * time for time in (*self.times, self.until) if sign * time > 0)
            passed = max(sign * t, 0)
            if listed and listed[-1] > passed:
                return (sign * time for time in self._outward(listed, passed, sign * self.until > 0))
        return iter(())

    def _outward(self, listed: list[Exact], passed: Exact, with_cadence: bool) -> Iterator[Exact]:
        """Merge the listed times, the probes and the multiples of `every`, all as distances from t = 0."""
        probes = (
            rung * mpq(10) ** e
            for e in count(decimal_exponent(self.first_probe))
            for rung in _PROBE_MULTIPLES
        )
        if grid := self.grid:
            probes = (probe // grid * grid for probe in probes)
        every = self.every if with_cadence else None
        cadence = (k * every for k in count(passed // every + 1)) if every else ()
        merged = takewhile(lambda time: time <= listed[-1], heapq.merge(listed, probes, cadence))
        return (time for time, _ in groupby(merged) if time > passed)
