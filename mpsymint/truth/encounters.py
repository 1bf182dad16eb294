"""Close encounters: how deep one is, and whether the working precision can tell it from a collision."""

from itertools import combinations

from mpsymint.arithmetic.exact import Exact, Values, binary_exponent
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import Singular, Unresolved, shown
from mpsymint.systems.nbody.gravity import by_body, dot, extents, minus
from mpsymint.systems.nbody.system import NBody

_COLLISION_BITS = 100


class Encounters:
    def __init__(self, system: NBody, start: Values, bits: int) -> None:
        self._names, self._bits, gm = system.names, bits, system.gm
        self.pairs = [(i, j) for i, j in combinations(range(len(gm)), 2) if gm[i] or gm[j]]
        self._first_closest = min(self.distances(start))[0]
        self._extent = binary_exponent(extents(start)[0])

    def distances(self, values: Values) -> list[tuple[int, int, int]]:
        """log2 of each pair's distance, with the pair."""
        bodies = by_body(values)
        apart = [(minus(bodies[j], bodies[i]), i, j) for i, j in self.pairs]
        if not all(any(r) for r, _, _ in apart):
            raise Unresolved(f"two bodies are at the same place at {self._bits} bits")
        return [(binary_exponent(dot(r, r)) // 2, i, j) for r, i, j in apart]

    def depth(self, distances: list[tuple[int, int, int]], t: Exact) -> int:
        """By how many bits the closest pair is closer than the closest at the start."""
        closest, i, j = min(distances)
        pair = f"{shown(self._names[i])} and {shown(self._names[j])}"
        # Were the distance mere round-off, two runs could miss a hard deflection alike.
        if self._extent - closest > self._bits // 2:
            raise Unresolved(f"{pair} pass too near for {self._bits} bits at t = {brief(t)}")
        if self._first_closest - closest > _COLLISION_BITS:
            raise Singular(
                f"{pair} collide at t = {brief(t)}, or pass within 1e-30 of the closest distance at the start"
            )
        return max(0, self._first_closest - closest)
