"""A system extended by the derivatives of its state with respect to some of its inputs.

The derivative by one input is called a *column*. For the true flow, the columns obey the variational
equations, which are derived on the expression graph. For a map, the system's own flows are run on dual
numbers.
"""

import copy
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.duals import Dual, DualContext, Relation
from mpsymint.arithmetic.exact import Exact, Values, largest
from mpsymint.core.flows import Flows, Inner
from mpsymint.core.gravity import about, extents
from mpsymint.errors import ComputationError, InputError, printable, shown
from mpsymint.expressions.derivatives import unshifted, variations
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, variable
from mpsymint.systems.inputs import Shifted, shifted
from mpsymint.systems.midpoint import Midpoint
from mpsymint.systems.overrides import overridden_methods
from mpsymint.systems.protocol import System, check_equations_are_known, equations_of
from mpsymint.units.units import Units

_SPARE_BITS, _DECIDING_BITS = 64, 4096
_MOST_LISTED = 80


def natural_scales(system: System, values: Values) -> Values:
    """Return a positive scale for each variable, which makes positions and velocities comparable.

    For N bodies these are the largest position and the largest velocity relative to the first body.
    """
    if system.has_bodies:
        length, speed = extents(about(values, values))
        return ((length,) * 3 + (speed or length / system.timescale(),) * 3) * len(system.names)
    return tuple(scale or mpq(1) for scale in system.scales(values))


def _state_names(system: System) -> list[str]:
    if system.has_bodies:
        return [f"{body}.{column}" for body in system.names for column in system.columns]
    return list(system.columns)


def inputs_of(system: System, wrt: Sequence[str] | None) -> list[str]:
    """Check the names of some of a system's inputs, and spell them. None stands for the initial state.

    As in a formula, _ may stand for a character of a body's name, and `lambda_` for `lambda`.
    """
    if wrt is None:
        return _state_names(system)
    known = list(dict.fromkeys([*_state_names(system), *shifted(system).parameters()]))

    def plain(name: object) -> str:
        return re.sub(r"[^\w.]|^(?=\d)", "_", str(name).strip()).replace(".lambda_", ".lambda")

    def spelled(name: str) -> str:
        if len(found := [name] if name in known else [x for x in known if plain(x) == plain(name)]) == 1:
            return found[0]
        near = [x for x in known if x.startswith(str(name).rpartition(".")[0] + ".")] or known
        choices = ", ".join(near[:_MOST_LISTED]) + " and so on" * (len(near) > _MOST_LISTED)
        raise InputError(printable(f"{system.name} has no input {shown(name)}: choose from {choices}"))

    return list(map(spelled, [wrt] if isinstance(wrt, str) else wrt))


class _Duals(DualContext):
    """The dual numbers of one column, to which a rational function of the shifts can be rounded."""

    def __init__(self, base: Context, shifts: Mapping[str, int]) -> None:
        self.shifts, self.perturbed = shifts, getattr(base, "perturbed", None)
        super().__init__(base)

    def round(self, value: Exact) -> Dual:
        if not isinstance(value, Expression):
            return super().round(value)
        [node], [slope] = unshifted([value], self.shifts), variations([value], {}, self.shifts)
        return self.dual(self.base.round(node.value), self.base.round(slope.value) if slope.value else None)


class _OneSidedDuals(_Duals):
    """The same for a user's flows. Their tangents break ties, so a kick with ε = 0 is not skipped as idle."""

    def holds(self, relation: Relation, x: Dual, y: Dual) -> bool:
        first, second = self.unpaired((x, y))[1] if x.value == y.value else (x.value, y.value)
        return bool(relation(first, second))


class Variational(System):
    """A system whose state is that of `system`, followed by its derivative by each input in turn.

    A variable's initial value is changed with the rest of the initial state fixed, even if some bodies were
    given by elements. Any other input is changed with all the others fixed as they were given. Each of
    `vectors` adds one more column, which is the derivative along that displacement of the initial state.
    """

    def __init__(self, system: System, inputs: Sequence[str] = (), vectors: Sequence[Values] = ()) -> None:
        self.system, self.inputs, self.name = system, tuple(inputs_of(system, inputs)), system.name
        names = _state_names(system)
        self._size = len(names)
        self._shifts = {x: variable(f"shift of {x}") for x in self.inputs if x not in names}
        self._vectors = [
            *(tuple(mpq(name == x) for name in names) for x in self.inputs),
            *map(tuple, vectors),
        ]
        self._starts: dict[int, Values] = {}
        self.columns = (
            *names,
            *(f"∂{x}/∂{by}" for by in (*self.inputs, *range(len(vectors))) for x in names),
        )
        self.start_time = system.start_clock if self._shifted().needs_clock() else None
        self.eps, self.epoch, self.coordinate_choices = system.eps, system.epoch, system.coordinate_choices
        self.t0 = system.t0
        self.default_method, self.shortest_step_bits = system.default_method, system.shortest_step_bits

    def _shifted(self) -> Shifted:
        return shifted(self.system, self._shifts)

    def _rates(self, k: int) -> dict[str, int]:
        """Return the derivative of each shift by input k."""
        return {shift.value: int(name in self.inputs[k : k + 1]) for name, shift in self._shifts.items()}

    def _no_derivative(self, k: int) -> InputError:
        return InputError(
            f"{self.name} has no derivative by {printable(self.inputs[k])} at this value, where a "
            "formula or its slope is infinite or undefined: change the value, or choose other inputs"
        )

    # The start.

    def _column_in(self, ctx: Context, k: int) -> list[Number]:
        """Return column k at t = 0, in a context of dual numbers over balls."""
        if any(self._rates(k).values()):
            name = self.inputs[k]
            duals = _Duals(ctx, {self._shifts[name].value: 1})
            if start := shifted(self.system, {name: self._shifts[name]}).start(duals):
                return list(duals.unpaired(start)[1])
        return list(map(ctx.round, self._vectors[k]))

    def _column(self, bits: int, k: int) -> Values:
        """Return column k at t = 0, where an entry that thousands of bits cannot tell from zero is 0."""
        if not any(self._rates(k).values()):
            return self._vectors[k]
        from mpsymint.arithmetic import balls  # flint is slow to import
        from mpsymint.systems.nbody import ball_kepler  # noqa: F401 (it registers the Kepler flow on balls)

        for working in balls.rising_precisions(bits + 2 * _SPARE_BITS, 4 * bits + _DECIDING_BITS):
            found = None
            with balls.precision(working), suppress(ComputationError):
                found = balls.finite(
                    [x.value for x in self._column_in(balls.DualBalls(balls.Balls(working)), k)]
                )
                values = tuple(mpq(0) if x.contains(0) else balls.midpoint(x) for x in found)
                least = min((abs(x) for x in values if x), default=0)
                if all(balls.midpoint(x.rad()) * 2 ** (bits + _SPARE_BITS) <= least for x in found):
                    break
        if found is None:
            raise self._no_derivative(k)
        return values

    def initial(self, bits: int) -> Values:
        """Return the system's state at t = 0, followed by the columns."""
        if bits not in self._starts:
            self._starts[bits] = tuple(x for k in range(len(self._vectors)) for x in self._column(bits, k))
        return *self.system.initial(bits), *self._starts[bits]

    def initial_in(self, ctx: Context) -> list[Number]:
        """Return the same as numbers of `ctx`, which encloses them if it is a proof's."""
        if not isinstance(ctx, DualContext) or "initial" in overridden_methods(self.system):
            return super().initial_in(ctx)
        columns = (self._column_in(ctx, k) for k in range(len(self._vectors)))
        return [*self.system.initial_in(ctx), *(x for column in columns for x in column)]

    # The true flow.

    def _changes(self, k: int) -> dict[str, Expression]:
        """Return the variable that holds each entry of column k, by the name of the system's variable."""
        return {name: variable(f"∂{name}/∂{k}") for name in equations_of(self.system).names}

    def shifted_names(self) -> dict[str, Expression]:
        """Return the system's `formula_names` in the form that lets `change_of` see the parameters."""
        return self._shifted().formula_names()

    def change_of(self, function: Expression, k: int) -> Expression:
        """Return the derivative by input k, at a fixed time, of a function of the system's state.

        If its formula may use a parameter, it must have been parsed with `shifted_names`.
        """
        return variations([function], self._changes(k), self._rates(k))[0]

    def field(self) -> Field:
        """Return the system's equations, followed by the variational equations of each column."""
        base, moved = equations_of(self.system), self._shifted().field()
        names, rates = list(base.names), list(base.rates)
        for k in range(len(self._vectors)):
            changes, shifts = self._changes(k), self._rates(k)
            names += [change.value for change in changes.values()]
            try:
                rates += variations(
                    *((moved.rates, changes, shifts) if any(shifts.values()) else (base.rates, changes, {}))
                )
            except InputError:
                raise self._no_derivative(k) from None
        return Field(tuple(names), tuple(rates), tuple(dict.fromkeys(base.conditions + moved.conditions)))

    def for_extrapolation(self, values: Values) -> tuple[System, str | None]:
        """Extrapolate the midpoint rule if the system does, and otherwise the leapfrog that it chooses."""
        check_equations_are_known(self.system)
        system, coordinates = self.system.for_extrapolation(values[: self._size])
        return Midpoint(self) if isinstance(system, Midpoint) else self, coordinates

    # The map.

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return flows on the tuple of the system's inner state and its derivative for each column."""
        n, count, system = self._size, len(self._vectors), self._shifted()
        kind = _OneSidedDuals if self.system.is_defined_by_flows and self._shifts else _Duals
        contexts = [kind(ctx, self._rates(k)) for k in range(count)]
        each = [system.flows(duals, coordinates) for duals in contexts]

        def lifted(pick: Callable[[Flows], Number]) -> Callable[..., Inner]:
            picked = list(map(pick, each))

            def flow(state: Inner, *times: Number) -> Inner:
                ends = [
                    duals.unpaired(own(duals.paired(state[0], column), *map(duals.dual, times)))
                    for duals, own, column in zip(contexts, picked, state[1:])
                ]
                return ends[0][0], *(column for _, column in ends)

            return flow

        def enter(numbers: Sequence[Number]) -> Inner:
            clock, ends = numbers[n * (count + 1) :], []
            for k, (duals, flows) in enumerate(zip(contexts, each), 1):
                state = duals.paired(numbers[:n], numbers[k * n : k * n + n])
                ends.append(duals.unpaired(flows.enter((*state, *map(duals.dual, clock)))))
            return ends[0][0], *(column for _, column in ends)

        def leave(state: Inner, elapsed: Number) -> list[Number]:
            return [x for part in lifted(lambda flows: flows.leave)(state, elapsed) for x in part]

        first = each[0]
        return Flows(
            lifted(lambda flows: flows.drift),
            tuple(lifted(partial(lambda k, flows: flows.kicks[k], k)) for k in range(len(first.kicks))),
            first.corrector if isinstance(first.corrector, str) else lifted(lambda flows: flows.corrector),
            enter,
            leave,
            lazy={key: lifted(partial(lambda key, flows: flows.lazy[key], key)) for key in first.lazy},
        )

    # The sizes by which digits are judged.

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        """Return the system's scales, followed by each column's largest entry in each variable's units."""
        n = self._size
        units, scales = natural_scales(self.system, values[:n]), list(self.system.scales(values[:n], t))
        # A variable that stays zero has no known unit, so its entries are judged by their own size.
        has_unit = [bool(scale) or t is None or self.system.has_bodies for scale in scales]
        for column in (values[k : k + n] for k in range(n, len(values), n)):
            size = largest(x / unit * known for x, unit, known in zip(column, units, has_unit))
            # A variable may be tiny only because it has decayed, which must not cost the others their digits.
            most = largest(column) if t is not None and not self.system.has_bodies else size * max(units)
            scales += [
                min(size * unit, most) if known else abs(x) for x, unit, known in zip(column, units, has_unit)
            ]
        return tuple(scales)

    # The rest is the system's own, since the columns do not affect its motion.

    def laws(self) -> Hashable:
        """Return the system's key, with the parameter, if any, that belongs to each column."""
        parameters = tuple(name if name in self._shifts else None for name in self.inputs)
        return parameters, len(self._vectors), self._shifted().laws(), self.system.laws()

    def begin_call(self) -> None:
        """Prepare the system and this extension of it for a new public call."""
        self.system.begin_call()
        super().begin_call()

    def watched(self) -> "Variational":
        """Return the same extension of the system's `watched` form."""
        other = copy.copy(self)
        other.system = self.system.watched()
        return other

    def from_time(self, t: Exact) -> System:
        """Return the same extension with its clock at `t` when the run starts."""
        other = copy.copy(super().from_time(t))
        vars(other)["system"] = self.system.from_time(t)
        return other

    @property
    def has_formulas(self) -> bool:
        """Whether the system's equations hold a user's formulas."""
        return self.system.has_formulas

    def formula_names(self) -> dict[str, Expression]:
        """Return the names that a formula about the system may use."""
        return self.system.formula_names()

    def describe(self) -> dict[str, str]:
        """Return the system's header lines, which do not include the columns."""
        return self.system.describe()

    def known_units(self) -> Units | None:
        """Return the system's units."""
        return self.system.known_units()

    def timescale(self) -> Exact:
        """Return the system's timescale."""
        return self.system.timescale()

    def has_timescale(self) -> bool:
        """Tell whether the system's timescale is meaningful."""
        return self.system.has_timescale()

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        """Return the spread of the system's own state."""
        return self.system.spread(values[: self._size], t)

    def stride(self, values: Values, t: Exact | None = None) -> Exact:
        """Return the system's stride from its own state."""
        return self.system.stride(values[: self._size], t)

    def check_resolved(self, values: Values, t: Exact, start: Values, bits: int) -> None:
        """Raise an error if the system's own motion cannot be followed here."""
        self.system.check_resolved(values[: self._size], t, start[: self._size], bits)
