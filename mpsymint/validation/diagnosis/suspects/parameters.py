"""Suspect a named parameter of a Hamiltonian, or of a potential that is given by a formula."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import cast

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


def parameters_of(interval: Interval) -> Iterator[Unknown]:
    """Yield the named parameters of the claimed system. Parameters that are defined by one change with it."""
    system, bits = interval.method.system, interval.bits + REFERENCE_BITS
    if isinstance(system, Hamiltonian):
        known = system.definitions
        for key in known.parameters:
            value = constant_value(known.names[key], bits)
            yield Unknown(f"the parameter {key}", value, partial(_in_hamiltonian, key))
    if isinstance(system, NBody):
        for k, force in enumerate(system.forces):
            if isinstance(force, Potential):
                known = Definitions({}, force.parameters | {"G": system.G, "m0": system.bodies[0].m})
                for key in force.parameters:
                    name = f"the parameter {key} of the potential {shown(force.phi)}"
                    value = constant_value(known.names[key], bits)
                    yield Unknown(name, value, partial(_in_potential, k, key))


def _in_hamiltonian(key: str, value: Exact) -> Change:
    """Return the change that parses the formulas again, for another value of one parameter."""

    def change(interval: Interval) -> Interval:
        system = cast(Hamiltonian, interval.method.system)
        old = system.definitions
        known = Definitions(old.variables, old.parameters | {key: value}, old.formulas, old.t0)
        functions = tuple(known.expression(text, name) for name, text in system.formulas.items())
        parts = separated(functions[0], known.columns) if "H" in system.formulas else functions
        return interval.claiming(system=system.changed(definitions=known, parts=parts).with_eps(system.eps))

    return change


def _in_potential(k: int, key: str, value: Exact) -> Change:
    """Return the change to another value of one parameter of the force with index `k`."""

    def change(interval: Interval) -> Interval:
        system = cast(NBody, interval.method.system)
        forces, force = list(system.forces), cast(Potential, system.forces[k])
        forces[k] = force.changed(parameters=FixedDict(force.parameters | {key: value}))
        return with_system(system.changed(forces=tuple(forces)))(interval)

    return change


def wrong_parameters(interval: Interval) -> Iterator[Suspect]:
    """Yield suspects in which one parameter is zero, or has the value that fits this interval best."""
    for parameter in parameters_of(interval):
        if parameter.claimed:
            text = f"{parameter.name} is 0, not {brief(parameter.claimed)}"
            yield Suspect(text, parameter.with_value(mpq(0)))
        yield from fitted_suspects(interval, _unknowns(interval, parameter))


def _unknowns(interval: Interval, unknown: Unknown) -> Iterator[Unknown]:
    """Yield the parameter to be fitted from its claimed value, and also from afar if the rows point there."""
    claimed, estimate = unknown.claimed, mpq(0)
    if claimed:
        yield unknown
    with suppress(ComputationError, InputError):
        estimate = linear_estimate(interval, unknown)
    is_near = claimed and mpq(1, 2) < estimate / claimed < 2
    if not is_near and 0 < abs(estimate) < _FARTHEST_GUESS * (abs(claimed) or 1):
        yield unknown._replace(guess=estimate)
