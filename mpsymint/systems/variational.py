"""A system extended by the derivatives of its state with respect to some of its inputs."""

from collections.abc import Hashable, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, Values, largest
from mpsymint.core.flows import Flows
from mpsymint.errors import InputError, shown
from mpsymint.expressions.derivatives import derivatives_along
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, variable
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.tangent import natural_scales


def _state_names(system: System) -> list[str]:
    if system.has_bodies:
        return [f"{body}.{column}" for body in system.names for column in system.columns]
    return list(system.columns)


def inputs_of(system: System, wrt: Sequence[str] | None) -> list[str]:
    """Check the names of some inputs of a system, and return them. None stands for the initial state."""
    known = _state_names(system)
    for name in wrt or ():
        if name not in known:
            raise InputError(f"{system.name} has no input {shown(name)}: use {', '.join(known)}")
    return known if wrt is None else list(wrt)


class Variational(System):
    """A system whose state is that of `system`, followed by its derivative by each input in turn."""

    def __init__(self, system: System, inputs: Sequence[str]) -> None:
        self.system, self.inputs, self.name = system, tuple(inputs), system.name
        self.start_time, self.shortest_step_bits = system.start_time, system.shortest_step_bits
        self._size = system.variable_count
        self.columns = tuple(f"x{k}" for k in range(self._size * (1 + len(inputs))))

    def _starts(self) -> Values:
        return tuple(mpq(name == wrt) for wrt in self.inputs for name in _state_names(self.system))

    def initial(self, bits: int) -> Values:
        """Return the system's state at t = 0, followed by its derivatives."""
        return *self.system.initial(bits), *self._starts()

    def initial_in(self, ctx: Context) -> list[Number]:
        """Return the state at t = 0 as numbers of `ctx`."""
        return [*self.system.initial_in(ctx), *map(ctx.round, self._starts())]

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return the system's flows on dual numbers."""
        raise NotImplementedError

    def _changes(self, k: int) -> dict[str, Expression]:
        return {name: variable(f"∂{name}/∂{k}") for name in equations_of(self.system).names}

    def change_of(self, function: Expression, k: int) -> Expression:
        """Return the derivative by input k, at a fixed time, of a function of the system's state."""
        return derivatives_along([function], self._changes(k))[0]

    def field(self) -> Field:
        """Return the system's equations, followed by the variational equations of each input."""
        base = equations_of(self.system)
        names, rates = list(base.names), list(base.rates)
        for changes in map(self._changes, range(len(self.inputs))):
            names += [change.value for change in changes.values()]
            rates += derivatives_along(base.rates, changes)
        return Field(tuple(names), tuple(rates), base.conditions)

    def laws(self) -> Hashable:
        """Return the system's key, with the number of columns."""
        return "variational", len(self.inputs), self.system.laws()

    def timescale(self) -> Exact:
        """Return the system's timescale."""
        return self.system.timescale()

    def describe(self) -> dict[str, str]:
        """Return the system's header lines."""
        return self.system.describe()

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        """Return the system's scales, followed by scales that grow with each column's largest entry."""
        n = self._size
        units, scales = natural_scales(self.system, values[:n]), list(self.system.scales(values[:n], t))
        for k in range(n, len(values), n):
            size = largest(x / unit for x, unit in zip(values[k : k + n], units))
            scales += [size * unit for unit in units]
        return tuple(scales)

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        """Return the spread of the system's own state."""
        return self.system.spread(values[: self._size], t)
