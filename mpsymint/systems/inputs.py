"""The parameters of each kind of system, and its equations, flows and start when those are shifted.

A shift is a variable of the graph that is added to a parameter. The shifted system is only ever read where
the shifts are zero, for its derivatives by them.
"""

import copy
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.duals import DualContext
from mpsymint.core.flows import Flows
from mpsymint.errors import InputError, shown
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ZERO, Expression, total
from mpsymint.expressions.parser import parse
from mpsymint.systems.flow_tracing import traced_field
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.formulas.system import FormulaSystem
from mpsymint.systems.nbody.clock import with_clock
from mpsymint.systems.nbody.equations import equations_of_motion
from mpsymint.systems.nbody.forces.accelerations import ForceAccelerations
from mpsymint.systems.nbody.placing import placed
from mpsymint.systems.nbody.system import NBody, flows_in
from mpsymint.systems.overrides import ADVICE, overridden_methods
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.splitting import Splitting


class Shifted:
    """A system with `shifts` added to the parameters that they name. This base class has no parameters."""

    def __init__(self, system: System, shifts: Mapping[str, Expression]) -> None:
        self.system, self.shifts = system, shifts

    def parameters(self) -> list[str]:
        """Return the names of the inputs other than the initial state."""
        return []

    def field(self) -> Field:
        """Return the equations of motion. The conditions are only those that the system's own lack."""
        return equations_of(self.system)._replace(conditions=())

    def flows(self, ctx: DualContext, coordinates: str | None) -> Flows:
        """Return the flows, in a context that knows the shifts and can round an expression in them."""
        return self.system.flows(ctx, coordinates)

    def laws(self) -> Hashable:
        """Return what the system's own key lacks, since equal equations can depend on a shift differently."""
        return None

    def needs_clock(self) -> bool:
        """Tell whether the equations or the flows hold the time, which a parameter that is 0 may hide."""
        return self.system.start_time is not None

    def start(self, ctx: DualContext) -> Sequence[Number] | None:
        """Return the state at t = 0 in such a context, or None if it does not depend on the shifts."""
        return None

    def formula_names(self) -> dict[str, Expression]:
        """Return the names that a formula about the system may use, with what each stands for."""
        return {name: x + self.shifts.get(name, ZERO) for name, x in self.system.formula_names().items()}


class _ShiftedEps(Shifted):
    """The pendulum or a user's splitting, whose only parameter is ε."""

    def parameters(self) -> list[str]:
        return ["eps"]

    def _copy(self) -> System:
        other = copy.copy(self.system)
        vars(other)["eps"] = self.system.eps + self.shifts["eps"]
        return other

    def field(self) -> Field:
        if not isinstance(system := self.system, Splitting):
            return self._copy().field()
        names = system.flow_names()[: len(system._parts)]  # noqa: SLF001
        kicks = traced_field(system.with_eps(1), names, first=1)
        pairs = zip(equations_of(system).rates, kicks.rates)
        return kicks._replace(rates=tuple(rate + self.shifts["eps"] * kick for rate, kick in pairs))

    def flows(self, ctx: DualContext, coordinates: str | None) -> Flows:
        return self._copy().flows(ctx, coordinates)


class _ShiftedFormulas(Shifted):
    """A system of formulas, which are read again with the shifted parameters."""

    system: FormulaSystem

    def parameters(self) -> list[str]:
        has_eps = "A" in self.system.formulas
        return [*self.system.definitions.parameters, *["eps"] * has_eps]

    def formula_names(self) -> dict[str, Expression]:
        names = self.system.definitions.shifted_names(self.shifts)
        return self.system.formula_names() | {"eps": self._copy().eps + ZERO} | names

    def _copy(self) -> FormulaSystem:
        system, names = self.system, self.system.definitions.shifted_names(self.shifts)
        if isinstance(system, Hamiltonian):
            is_taken = "eps" in (*system.columns, *system.definitions.parameters)
            return system._shifted(names, ZERO if is_taken else self.shifts.get("eps", ZERO))  # noqa: SLF001
        rates = tuple(parse(text, names, key) for key, text in system.formulas.items())
        return system.changed(field=Field(system.columns, rates))

    def field(self) -> Field:
        return self._copy().field()

    def flows(self, ctx: DualContext, coordinates: str | None) -> Flows:
        return self._copy().flows(ctx, coordinates)

    def laws(self) -> Hashable:
        return self._copy().laws()

    def needs_clock(self) -> bool:
        other = self._copy()
        return other.start_time is not None or other.field().depends_on_time

    def start(self, ctx: DualContext) -> Sequence[Number] | None:
        known = self.system.definitions
        if self.system.start is not known.start:  # `starting_at` has replaced the formulas by numbers
            return None
        names = known.shifted_names(self.shifts)
        start = [parse(text, names, key) for table in known.variables.values() for key, text in table.items()]
        return None if all(x.is_constant for x in start) else Evaluator(start, (), ctx)(())


class _ShiftedBodies(Shifted):
    """N bodies, whose parameters are their masses, their elements and the parameters of the forces."""

    system: NBody

    def parameters(self) -> list[str]:
        return [*self._body_inputs(), *self._force_inputs()]

    def _body_inputs(self) -> dict[str, tuple[str, str]]:
        """Return the body's name and the key for each mass and element. A parabola has no mean anomaly."""
        return {
            f"{body.name}.{key}": (body.name, key)
            for body in self.system.bodies
            for key in ("m", *(body.orbit if body.by_elements else ()))
            if key != "M" or body.orbit["e"] != 1
        }

    def _force_inputs(self) -> dict[str, tuple[int, str]]:
        """Return the force's place and the key for each parameter. A name that recurs names its force too."""
        forces = self.system.forces
        counts, kinds = Counter(key for force in forces for key in force.inputs()), [x.key for x in forces]
        inputs: dict[str, tuple[int, str]] = {}
        for k, kind in enumerate(kinds):
            label = f"{kind}{kinds[: k + 1].count(kind)}" if kinds.count(kind) > 1 else kind
            inputs |= {f"{label}.{key}" if counts[key] > 1 else key: (k, key) for key in forces[k].inputs()}
        return inputs

    def _gm(self) -> list[Number]:
        return [
            self.system.G * (body.m + self.shifts.get(f"{body.name}.m", 0)) for body in self.system.bodies
        ]

    def _force_shifts(self) -> list[dict[str, Expression]]:
        """Return the shifts of each force's parameters, which include the first body's mass as "m0"."""
        inputs = {"m0": (None, "m0"), **self._force_inputs()}
        shifts = {**self.shifts, "m0": self.shifts.get(f"{self.system.names[0]}.m")}
        return [
            {key: x for name, (j, key) in inputs.items() if j in (k, None) and (x := shifts.get(name))}
            for k in range(len(self.system.forces))
        ]

    def _potentials(self) -> list[Expression]:
        system, first = self.system, self.system.bodies[0]
        if not system.forces:
            return []
        each = [
            (force, system.force_factor * force.shifted_potential(system.G, first.m, own))
            for force, own in zip(system.forces, self._force_shifts())
            if not force.depends_on_velocity
        ]
        return [
            ZERO,
            *(total(phi for force, phi in each if force.acts_on(name)) for name in system.names[1:]),
        ]

    def field(self) -> Field:
        direct = self.system.direct_accelerations(self._gm(), self._force_shifts())
        return equations_of_motion(self._gm(), self._potentials(), direct)

    def flows(self, ctx: DualContext, coordinates: str | None) -> Flows:
        self.system.check_has_map()
        bodies, gm = self.system.bodies, self._gm()
        for k, body in enumerate(bodies if coordinates == "wisdom-holman" else ()):
            if gm[k] and not body.m and any(gm[1:k]):
                raise InputError(
                    f"the map in wisdom-holman coordinates jumps when {shown(body.name)} gains a mass, so it "
                    "has no derivative by that mass: use jacobi coordinates, or give the body a mass"
                )
        extra = ForceAccelerations(self._potentials(), gm, ctx) if self.system.forces else None
        flows = flows_in(coordinates, gm, ctx, extra)
        return with_clock(flows, ctx) if self.needs_clock() else flows

    def laws(self) -> Hashable:
        return *self._gm(), *self._potentials()

    def needs_clock(self) -> bool:
        field = self.field() if self.system.depends_on_velocity else Field((), tuple(self._potentials()))
        return super().needs_clock() or field.depends_on_time

    def start(self, ctx: DualContext) -> Sequence[Number] | None:
        system, shifts = self.system, dict[str, dict[str, Number]]()
        for name, (body, key) in self._body_inputs().items():
            if name in self.shifts:
                shifts.setdefault(body, {})[key] = ctx.round(self.shifts[name])
        if not shifts or not any(body.by_elements for body in system.bodies):
            return None
        conventions = {"elements": system.elements, "angles": system.angles}
        states = placed(system.bodies, system.G, ctx.bits, within=ctx, shifts=shifts, **conventions)
        return [ctx.round(x) for state in states for x in state]


def shifted(system: System, shifts: Mapping[str, Expression] | None = None) -> Shifted:
    """Return the system with these shifts. With None, the result serves only to list the parameters."""
    kinds = {
        Pendulum: _ShiftedEps,
        Splitting: _ShiftedEps,
        FormulaSystem: _ShiftedFormulas,
        NBody: _ShiftedBodies,
    }
    kind = next((kinds[x] for x in type(system).__mro__ if x in kinds), Shifted)
    # A subclass's own code may use a parameter in a way that cannot be followed.
    is_plain = shifts == {} or overridden_methods(system) - ADVICE
    return (Shifted if is_plain else kind)(system, shifts or {})
