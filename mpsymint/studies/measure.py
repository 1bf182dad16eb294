"""The errors of single runs, as jobs for a sweep."""

from collections.abc import Iterator, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, largest
from mpsymint.errors import ComputationError
from mpsymint.integrator.invariants import Monitor
from mpsymint.integrator.plan import Method
from mpsymint.integrator.solver import MapSolver
from mpsymint.systems.protocol import System


def has_energy(system: System) -> bool:
    return "energy" in Monitor(system, system.initial(64), 64).initial


def states_at(method: Method, start: Values, counts: Sequence[int], bits: int) -> Iterator[Values]:
    """The state after each of these rising numbers of steps."""
    step_map = method.map(bits)
    step_map.expect(counts[-1])
    solver = MapSolver(step_map, start)
    return (solver.reach(count * method.step) or () for count in counts)


def energy_changes(method: Method, steps: int, every: int, bits: int) -> list[Exact]:
    """The signed relative change, each `every` steps."""
    step_map = method.map(bits)
    step_map.expect(steps)
    solver = MapSolver(step_map, method.system.initial(bits))
    monitor = Monitor(method.system, solver.reach(mpq(0)) or (), bits, method.backend)
    return [monitor.changes(solver.after(count))["energy"][0] for count in range(every, steps + 1, every)]


def halving_changes(method: Method, steps: int, every: int, bits: int) -> list[Exact]:
    """How the state changes when the step is halved. That has the same exponents as its error."""
    start, counts = method.system.initial(bits), range(every, steps + 1, every)
    whole = states_at(method, start, counts, bits)
    halved = states_at(method.changed(step=method.step / 2), start, [2 * count for count in counts], bits)
    scale = largest(start) or mpq(1)
    return [(x - y) / scale for a, b in zip(whole, halved) for x, y in zip(a, b)]


def worst_energy_error(method: Method, steps: int, every: int, bits: int) -> list[Exact]:
    """One number, or none if the step is so long that the orbits break up."""
    try:
        step_map, start, count = method.map(bits), method.system.initial(bits), steps // every
        step_map.expect(steps)
        monitor = Monitor(method.system, MapSolver(step_map, start).reach(mpq(0)) or (), bits, method.backend)
        return [monitor.worst_energy_error(step_map.output_batches(start, every, count), count)]
    except ComputationError:
        return []
