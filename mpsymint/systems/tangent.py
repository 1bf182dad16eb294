"""A system extended by a tangent vector, which is an infinitesimal displacement of its state.

The vector follows the variational equations. They are never written out: the system's own flows are run on
dual numbers, which carry a value together with its derivative.
"""

from collections.abc import Callable, Hashable, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.duals import DualContext
from mpsymint.arithmetic.exact import Exact, Values, largest
from mpsymint.core.flows import Flows, Inner
from mpsymint.core.gravity import about, extents
from mpsymint.systems.protocol import System


def natural_scales(system: System, values: Values) -> Values:
    """Return a positive scale for each variable, which makes positions and velocities comparable.

    For N bodies these are the largest position and the largest velocity relative to the first body.
    """
    if system.has_bodies:
        length, speed = extents(about(values, values))
        return ((length,) * 3 + (speed or length / system.timescale(),) * 3) * len(system.names)
    return tuple(scale or mpq(1) for scale in system.scales(values))


class Tangent(System):
    """A system whose state is that of another system, followed by a tangent vector of the same length."""

    def __init__(self, system: System, vector: Values) -> None:
        self.system, self.vector, self.name = system, vector, system.name
        self.start_time = system.start_time
        self.columns = tuple(f"x{k}" for k in range(2 * len(vector)))

    def initial(self, bits: int) -> Values:
        """Return the system's state at t = 0, followed by the vector."""
        return *self.system.initial(bits), *self.vector

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return the system's flows on dual numbers, so that they also carry the vector along."""
        duals = DualContext(ctx)
        size = len(self.vector)
        flows = self.system.flows(duals, coordinates)

        def lifted(flow: Callable[..., Inner]) -> Callable[..., Inner]:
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
        """Return the system's key, marked so that the two do not share compiled code."""
        return "tangent", self.system.laws()

    def timescale(self) -> Exact:
        """Return the system's timescale, which the vector shares."""
        return self.system.timescale()

    def describe(self) -> dict[str, str]:
        """Return the system's header lines, which do not include the vector."""
        return self.system.describe()

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        """Return the system's scales, followed by scales that grow with the vector's length."""
        state, vector = values[: len(self.vector)], values[len(self.vector) :]
        units = natural_scales(self.system, state)
        size = largest(x / unit for x, unit in zip(vector, units))
        return *self.system.scales(state, t), *(size * unit for unit in units)

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        """Return the spread of the system's own state. The vector's length does not affect the motion."""
        return self.system.spread(values[: len(self.vector)], t)
