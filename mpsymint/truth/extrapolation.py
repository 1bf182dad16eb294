"""Richardson extrapolation of a symmetric splitting, which serves any system.

The error of SABA1 is a series in τ² (§3), so results with 1, 2, 3, … substeps extrapolate to τ = 0.
They can agree and be wrong alike, if all leap over something. So no step exceeds the system's `stride`.
"""

from functools import partial
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent, largest
from mpsymint.arithmetic.printing import brief
from mpsymint.compiler.backends import Builder, Tiered
from mpsymint.compiler.registers import exact_values, unpacked
from mpsymint.errors import ComputationError, Singular
from mpsymint.integrator.engine import engine, recall
from mpsymint.integrator.map import Map
from mpsymint.schemes.names import scheme
from mpsymint.systems.nbody.gravity import cross, dot
from mpsymint.systems.nbody.jacobi import mass_shares, state_to_jacobi
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System
from mpsymint.truth.adaptive import AdaptiveSolver, power_of_two, shortened
from mpsymint.truth.encounters import Encounters

_SHORTEST_STEP_BITS = 180
_LEAPFROG = scheme("SABA1")


class Extrapolation(AdaptiveSolver):
    def __init__(self, system: System, start: Values, bits: int, direction: int, backend: str) -> None:
        super().__init__(system, start, bits, direction, backend)
        self._encounters = Encounters(system, start, bits) if isinstance(system, NBody) else None

    def _try_step(self) -> tuple[Values | None, Exact]:
        if self._encounters:
            self._encounters.depth(self._encounters.distances(self.values), self.t)
        if abs(self.h) * 2**_SHORTEST_STEP_BITS < self.timescale:
            raise Singular(f"the step shrinks to nothing at t = {brief(self.t)}: a collision or a blow-up")
        # Runs at different precisions sample different places.
        longest = self.system.stride(self.values) * mpq(9 + self.bits % 7, 16)
        if abs(self.h) > longest:
            self.h = shortened(longest if self.h > 0 else -longest)
        try:
            end, rows, miss = self._extrapolate(self.h)
        except ComputationError:  # a long step can leave the flows' domain
            return None, self.h / 4
        if miss > 0:
            return None, self.h * power_of_two(max(mpq(-2), -mpq(miss, 2 * rows) - mpq(1, 4)))
        aim = self._best_rows()
        return end, self.h * power_of_two(min(mpq(1), mpq(self.bits * (aim - rows), 3 * aim * rows)))

    def _within_step(self, dt: Exact) -> Values:
        return self._extrapolate(dt)[0]

    def _best_rows(self) -> int:
        return self.bits // 7 + 3

    def _coordinates(self) -> str | None:
        """Kepler orbits help only about a dominant body, and would bounce through a collision with it."""
        if not isinstance(self.system, NBody):
            return None
        gm = self.system.gm
        for orbit in state_to_jacobi(self.values, mass_shares(gm))[1]:
            h = cross(orbit, orbit[3:])
            if dot(h, h) * 2**40 <= gm[0] * largest(orbit[:3]):
                return "cartesian"
        return "jacobi" if self.system.first_dominates() else "cartesian"

    def _extrapolate(self, h: Exact) -> tuple[Values, int, int]:
        """The state h later, the rows of the table that it took, and log2 of error over tolerance."""
        system, most_rows = self.system, 4 * self._best_rows() // 3 + 2
        # The table magnifies round-off about twofold per row, and an encounter's short steps more.
        encounter = max(0, binary_exponent(self.timescale / self.h))
        bits = 32 * (
            (self.bits + 3 * most_rows // 2 + 2 * encounter + 16) // 32 + 1
        )  # few, as each is compiled
        motion = engine(system, self._coordinates(), bits, self.backend)
        table = recall(
            (_Table, len(self.values), bits, self.backend), lambda: Tiered(_Table, bits, self.backend)
        )
        ctx, start = motion.ctx, None
        above: list[Any] = []
        miss = 1
        for n in range(1, most_rows + 1):
            substeps = Map(motion, _LEAPFROG, h / n)
            start = start or substeps.enter(self.values)
            row = [substeps.look(substeps.advance(start, 0, n), n)]
            if n == 1:
                ends = [abs(x) + abs(y) for x, y in zip(self.values, exact_values(row[0]))]
                sizes = map(max, ends, system.scales(tuple(ends)))
                weights = [ctx.round(2**self.bits / size if size else size) for size in sizes]
            else:
                row, worst = table.run(
                    partial(_Table.next_row, first=row[0], above=above, weights=weights), n
                )
                miss = ctx.exponent(worst) if worst else 0
            above = row
            if n > 2 and miss <= 0:
                break
        return exact_values(above[-1]), len(above), miss


class _Table:
    """Aitken and Neville's."""

    def __init__(self, builder: Builder) -> None:
        self._ctx = builder.ctx
        self._entry = builder.function(
            lambda finer, coarser, k: [x + (x - y) * k[0] for x, y in zip(finer, coarser)]
        )
        self._change = builder.function(
            lambda new, old, weights: [abs(x - y) * w for x, y, w in zip(new, old, weights)]
        )

    def next_row(self, first: Any, above: list[Any], weights: list[Number]) -> tuple[list[Any], Number]:
        """And the largest weighted change of the best entry."""
        row, n = [first], len(above) + 1
        for k, coarser in enumerate(above, 1):
            row.append(
                self._entry(row[-1], coarser, [self._ctx.round(mpq((n - k) ** 2, n**2 - (n - k) ** 2))])
            )
        return row, max(unpacked(self._change(row[-1], above[-1], weights)))
