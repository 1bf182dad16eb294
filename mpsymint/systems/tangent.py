"""A system together with one tangent vector, as a system. Its flows are the same ones, on dual numbers."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.duals import DualContext
from mpsymint.arithmetic.exact import Exact, Values, largest
from mpsymint.systems.nbody.gravity import about, extents
from mpsymint.systems.protocol import Flows, Inner, Invariant, System


def natural_scales(system: System, values: Values) -> Values:
    """Units in which the variables can be added up: a length and a speed, for N bodies."""
    if system.names:
        length, speed = extents(about(values, values))
        return ((length,) * 3 + (speed or length / system.timescale(),) * 3) * len(system.names)
    return tuple(scale or mpq(1) for scale in system.scales(values))


class Tangent(System):
    """Its state is the system's, followed by the vector."""

    def __init__(self, system: System, vector: Values) -> None:
        self.system, self.vector, self.name = system, vector, system.name
        self.start_time = system.start_time
        self.columns = tuple(f"x{k}" for k in range(2 * len(vector)))

    def initial(self, bits: int) -> Values:
        return *self.system.initial(bits), *self.vector

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        duals, size = DualContext(ctx), len(self.vector)
        flows = self.system.flows(duals, coordinates)

        def lifted(flow: Callable[..., Inner]) -> Any:
            return lambda state, *times: duals.unpaired(flow(duals.paired(*state), *map(duals.dual, times)))

        def enter(numbers: Sequence[Number]) -> Inner:
            state, clock = duals.paired(numbers[:size], numbers[size : 2 * size]), numbers[2 * size :]
            return duals.unpaired(flows.enter((*state, *map(duals.dual, clock))))

        def leave(state: Inner, elapsed: Number) -> list[Number]:
            return [x for half in lifted(flows.leave)(state, elapsed) for x in half]

        return Flows(
            lifted(flows.drift),
            tuple(map(lifted, flows.kicks)),
            flows.corrector if isinstance(flows.corrector, str) else lifted(flows.corrector),
            enter,
            leave,
            lazy={letter: lifted(flow) for letter, flow in flows.lazy.items()},
        )

    def laws(self) -> Hashable:
        return "tangent", self.system.laws()

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        return {}

    def timescale(self) -> Exact:
        return self.system.timescale()

    def with_eps(self, eps: Exact) -> "Tangent":
        return Tangent(self.system.with_eps(eps), self.vector)

    def starting_at(self, values: Values) -> "Tangent":
        return Tangent(self.system.starting_at(values[: len(self.vector)]), values[len(self.vector) :])

    def describe(self) -> dict[str, str]:
        return self.system.describe()

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        state, vector = values[: len(self.vector)], values[len(self.vector) :]
        units = natural_scales(self.system, state)
        size = largest(x / unit for x, unit in zip(vector, units))
        return *self.system.scales(state, t), *(size * unit for unit in units)

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        return self.system.spread(values[: len(self.vector)], t)
