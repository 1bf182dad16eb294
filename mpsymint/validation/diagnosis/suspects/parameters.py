"""Suspect a named parameter of a Hamiltonian, or of a potential that is given by a formula."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import ComputationError, InputError, shown
from mpsymint.expressions.constants import constant_value
from mpsymint.systems.assignment import FixedDict
from mpsymint.systems.formulas.definitions import Definitions
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.formulas.split import separated
from mpsymint.systems.nbody.forces.potential import Potential
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.diagnosis.suspects.fitting import Unknown, fitted_suspects, linear_estimate
from mpsymint.validation.diagnosis.suspects.suspect import Change, Suspect, with_system
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval

_FARTHEST_GUESS = 100
"""No larger multiple of the claimed value is tried, since a flow with a huge parameter may take very long."""


class NamedParameter(NamedTuple):
    """A parameter of the claimed system, with its claimed value."""

    title: str
    """What the report calls it."""
    key: str
    value: Exact
    force: int | None = None
    """The index of the force to which it belongs, or None if it belongs to a Hamiltonian."""

    def with_value(self, value: Exact) -> Change:
        """Return the change that gives the parameter this value. Parameters defined by it change too."""

        def change(interval: Interval) -> Interval:
            system = interval.method.system
            if isinstance(system, Hamiltonian):
                return interval.claiming(system=_with_parameter(system, self.key, value))
            assert isinstance(system, NBody) and self.force is not None
            forces = list(system.forces)
            force = forces[self.force]
            assert isinstance(force, Potential)
            forces[self.force] = force.changed(parameters=FixedDict(force.parameters | {self.key: value}))
            return with_system(system.changed(forces=tuple(forces)))(interval)

        return change


def _with_parameter(system: Hamiltonian, key: str, value: Exact) -> Hamiltonian:
    """Return the system with its formulas parsed again, for another value of one parameter."""
    known = Definitions(system.definitions.variables, system.definitions.parameters | {key: value})
    functions = tuple(known.expression(text, name) for name, text in system.formulas.items())
    parts = separated(functions[0], known.columns) if "H" in system.formulas else functions
    return system.changed(definitions=known, parts=parts).with_eps(system.eps)


def parameters_of(interval: Interval) -> Iterator[NamedParameter]:
    """Yield the named parameters of the claimed system."""
    system, bits = interval.method.system, interval.bits + REFERENCE_BITS
    if isinstance(system, Hamiltonian):
        known = system.definitions
        for key in known.parameters:
            yield NamedParameter(f"the parameter {key}", key, constant_value(known.names[key], bits))
    if isinstance(system, NBody):
        for k, force in enumerate(system.forces):
            if isinstance(force, Potential):
                known = Definitions({}, force.parameters | {"G": system.G, "m0": system.bodies[0].m})
                for key in force.parameters:
                    title = f"the parameter {key} of the potential {shown(force.phi)}"
                    yield NamedParameter(title, key, constant_value(known.names[key], bits), k)


def wrong_parameters(interval: Interval) -> Iterator[Suspect]:
    """Yield suspects in which one parameter is zero, or has the value that fits this interval best."""
    for parameter in parameters_of(interval):
        if parameter.value:
            text = f"{parameter.title} is 0, not {brief(parameter.value)}"
            yield Suspect(text, parameter.with_value(mpq(0)))
        yield from fitted_suspects(interval, _unknowns(interval, parameter))


def _unknowns(interval: Interval, parameter: NamedParameter) -> Iterator[Unknown]:
    """Yield the parameter to be fitted from its claimed value, and also from afar if the rows point there."""
    claimed = parameter.value
    unknown, estimate = Unknown(parameter.title, claimed, parameter.with_value), mpq(0)
    if claimed:
        yield unknown
    with suppress(ComputationError, InputError):
        estimate = linear_estimate(interval, unknown)
    is_near = claimed and mpq(1, 2) < estimate / claimed < 2
    if not is_near and 0 < abs(estimate) < _FARTHEST_GUESS * (abs(claimed) or 1):
        yield unknown._replace(guess=estimate)
