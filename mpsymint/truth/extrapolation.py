"""The true flow by Richardson extrapolation of the leapfrog, which serves any system.

The error of SABA1 is a series in τ² (§3), so its results with 1, 2, 3, … substeps can be extrapolated to τ =
0. If all of them stepped over a brief encounter, they would agree on the same wrong answer. So no step is
longer than the system's `stride`.
"""

import time
from functools import partial

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent, pack, unpack
from mpsymint.arithmetic.printing import brief
from mpsymint.compiler.backends import BackendRunner
from mpsymint.compiler.builders import Builder
from mpsymint.compiler.registers import exact_values, unpacked
from mpsymint.core.flows import Inner
from mpsymint.deadline import check_time
from mpsymint.errors import ComputationError, DomainError, Singular
from mpsymint.integrator.map import Map, engine
from mpsymint.integrator.solver import Solver
from mpsymint.recent import recall
from mpsymint.schemes.names import scheme
from mpsymint.systems.protocol import System, equations_of
from mpsymint.taylor.levels import power_of_two, shortened
from mpsymint.truth.perturbed import NUDGE_BITS, with_checked_flows
from mpsymint.type_names import Snapshot

_SHORT_STEP_BITS = 8
_HARMLESS_BITS = 12  # the table works with enough spare bits for so many to cancel
_LEAPFROG = scheme("SABA1")


class Extrapolation(Solver):
    """A solver of the equations of motion by extrapolation, to about `bits` bits in each step.

    Output times never alter the steps. Each step ends by multiplying the state by 1 + `nudge`, and if that
    is not zero a user's formulas are perturbed too.
    """

    def __init__(
        self, system: System, start: Values, bits: int, direction: int, backend: str, nudge: Exact = 0
    ) -> None:
        self.system, self.bits, self.timescale, self.backend = system, bits, system.timescale(), backend
        # The first step depends on the precision, so that the runs of a check share no step.
        self.t, self.values, self.h = mpq(0), start, shortened(direction * self.timescale / (8 + bits % 7))
        self._start, self._breakdown = start, "a collision or a blow-up"
        self._nudge = nudge
        self._ahead: tuple[Values, Exact] | None = None

    def reach(self, t: Exact, deadline: float = float("inf")) -> Values | None:
        """Return the state at t, or None if `time.monotonic()` passed the deadline on the way."""
        while t != self.t:
            if self._ahead is None:
                end, next_h = self._try_step()
                if end is None:
                    self.h = shortened(next_h)
                    continue
                self._ahead = tuple(x + x * self._nudge for x in end), shortened(next_h)
            if abs(t - self.t) < abs(self.h):
                return self._extrapolate(t - self.t)[0]
            self.t += self.h
            (self.values, self.h), self._ahead = self._ahead, None
            if time.monotonic() > deadline:
                return None
        return self.values

    @property
    def time(self) -> Exact:
        """The time at the end of the last whole step."""
        return self.t

    def snapshot(self) -> Snapshot:
        """Return the time, the next step and the state exactly, as JSON data."""
        return pack([self.t, self.h, self.values])

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        self.t, self.h, self.values = unpack(snapshot)

    def _try_step(self) -> tuple[Values | None, Exact]:
        """Return the state at t + h, or None if h is too long, and the step to try next."""
        if abs(self.h) * 2**_SHORT_STEP_BITS < self.timescale:
            self.system.check_resolved(self.values, self.t, self._start, self.bits)
        if abs(self.h) * 2**self.system.shortest_step_bits < (abs(self.t) or self.timescale):
            now = brief(self.system.t0 + self.t)
            raise Singular(f"the step shrinks to nothing at t = {now}: {self._breakdown}")
        # The limit depends on the precision, so that the runs of a check sample different places.
        longest = self.system.stride(self.values, self.t) * mpq(9 + self.bits % 7, 16)
        if abs(self.h) > longest:
            self.h = shortened(longest if self.h > 0 else -longest)
        try:
            end, rows, miss = self._extrapolate(self.h)
        except ComputationError as error:  # a long step can leave the flows' domain
            self._breakdown = str(error) if isinstance(error, DomainError) else self._breakdown
            return None, self.h / 4
        if miss > 0:
            return None, self.h * power_of_two(max(mpq(-2), -mpq(miss, 2 * rows) - mpq(1, 4)))
        aim = self._best_rows()
        return end, self.h * power_of_two(min(mpq(1), mpq(self.bits * (aim - rows), 3 * aim * rows)))

    def _best_rows(self) -> int:
        """Return the number of rows of the table at which the choice of steps aims."""
        return self.bits // 7 + 3

    def _round_off(self, h: Exact) -> list[Exact]:
        """Return a least size for each variable, since no table converges below what cancels in its rate."""
        from mpsymint.taylor.cancellation import round_off

        system, clock = self.system, self.system.start_clock + self.t
        errors = round_off(equations_of(system), self.values, clock, tuple(map(abs, self.values)), abs(h))
        return [error / 2**_HARMLESS_BITS for error in errors]

    def _extrapolate(self, h: Exact) -> tuple[Values, int, int]:
        """Return the state after a step h, the number of rows used, and log₂ of error over tolerance."""
        system, most_rows = self.system, 4 * self._best_rows() // 3 + 2
        # The table magnifies round-off about twofold per row, and an encounter's short steps more.
        encounter = max(0, binary_exponent(self.timescale / self.h))
        # Round up to a multiple of 32, since each precision is compiled separately.
        bits = 32 * ((self.bits + 3 * most_rows // 2 + 2 * encounter + 16) // 32 + 1)
        split, coordinates = system.for_extrapolation(self.values)
        noise = [mpq(0)] * len(self.values)
        if system.has_formulas:
            split = with_checked_flows(split, self.bits + NUDGE_BITS if self._nudge else None)
            noise = self._round_off(h)
        motion = engine(split, coordinates, bits, self.backend)
        clock = None if system.start_time is None else system.start_time + self.t
        table = recall(
            (_NevilleTable, len(self.values), bits, self.backend),
            lambda: BackendRunner(_NevilleTable, bits, self.backend),
        )
        ctx, start = motion.ctx, None
        above: list[Inner] = []
        miss = 1
        for n in range(1, most_rows + 1):
            check_time()
            substeps = Map(motion, _LEAPFROG, h / n, clock)
            start = start or substeps.enter(self.values)
            row = [substeps.output(substeps.advance(start, 0, n), n)]
            if n == 1:
                ends = [abs(x) + abs(y) for x, y in zip(self.values, exact_values(row[0]))]
                sizes = map(max, ends, noise, system.scales(exact_values(row[0]), self.t + h))
                weights = [ctx.round(2**self.bits / size if size else size) for size in sizes]
            else:
                row, worst = table.run(
                    partial(_NevilleTable.next_row, first=row[0], above=above, weights=weights), n
                )
                miss = ctx.exponent(worst) if worst else 0
            above = row
            if n > 2 and miss <= 0:
                break
        return exact_values(above[-1]), len(above), miss


class _NevilleTable:
    """The Aitken–Neville scheme, which extrapolates estimates with more and more substeps to step zero."""

    def __init__(self, builder: Builder) -> None:
        self._ctx = builder.ctx
        self._entry = builder.function(
            lambda finer, coarser, k: [x + (x - y) * k[0] for x, y in zip(finer, coarser)]
        )
        self._change = builder.function(
            lambda new, old, weights: [abs(x - y) * w for x, y, w in zip(new, old, weights)]
        )

    def next_row(self, first: Inner, above: list[Inner], weights: list[Number]) -> tuple[list[Inner], Number]:
        """Return the next row of the table, and the largest weighted change of its best entry."""
        row, n = [first], len(above) + 1
        for k, coarser in enumerate(above, 1):
            row.append(
                self._entry(row[-1], coarser, [self._ctx.round(mpq((n - k) ** 2, n**2 - (n - k) ** 2))])
            )
        return row, max(unpacked(self._change(row[-1], above[-1], weights)))
