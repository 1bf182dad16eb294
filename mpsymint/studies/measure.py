"""Measure the error of one run. The studies hand these functions to other processes as jobs."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, largest
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import Method
from mpsymint.integrator.solver import MapSolver
from mpsymint.results.invariants import Monitor
from mpsymint.systems.protocol import System

ChangesOfRun: TypeAlias = Callable[[Method, int, int, int], list[Exact]]
"""A measure of the error along one run, which is `energy_changes` or `halving_changes`."""


def has_energy(system: System) -> bool:
    """Tell whether the system has an invariant that is named "energy"."""
    return "energy" in Monitor(system, system.initial(64), 64).initial


def states_at(method: Method, start: Values, counts: Sequence[int], bits: int) -> Iterator[Values]:
    """Return the states after these numbers of steps, which must be in rising order."""
    step_map = method.map(bits)
    step_map.expect(counts[-1])
    solver = MapSolver(step_map, start)
    return (solver.reach(count * method.step) or () for count in counts)


def energy_changes(method: Method, steps: int, every: int, bits: int) -> list[Exact]:
    """Return the signed relative change of the energy since the start, after each `every` steps."""
    step_map = method.map(bits)
    step_map.expect(steps)
    solver = MapSolver(step_map, method.system.initial(bits))
    monitor = Monitor(method.system, solver.reach(mpq(0)) or (), bits, method.backend)
    return [monitor.changes(solver.after(count))["energy"][0] for count in range(every, steps + 1, every)]


def halving_changes(method: Method, steps: int, every: int, bits: int) -> list[Exact]:
    """Return how far halving the step moves each variable, after each `every` steps.

    The changes are relative to the largest initial value. They follow the same powers of τ and ε as the error
    of the state, and need no true flow.
    """
    start, counts = method.system.initial(bits), range(every, steps + 1, every)
    whole = states_at(method, start, counts, bits)
    halved = states_at(method.changed(step=method.step / 2), start, [2 * count for count in counts], bits)
    scale = largest(start) or mpq(1)
    return [(x - y) / scale for a, b in zip(whole, halved) for x, y in zip(a, b)]


def worst_energy_error(method: Method, steps: int, every: int, bits: int) -> list[Exact]:
    """Return a list with the run's largest relative energy error, or an empty one if the run breaks down."""
    try:
        step_map, start, count = method.map(bits), method.system.initial(bits), steps // every
        step_map.expect(steps)
        monitor = Monitor(method.system, MapSolver(step_map, start).reach(mpq(0)) or (), bits, method.backend)
        return [monitor.worst_energy_error(step_map.output_batches(start, every, count), count)]
    except ComputationError:
        return []
