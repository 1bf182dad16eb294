"""Follow tangent vectors along an orbit, and measure how they grow (Benettin et al. 1980).

Every vector turns towards the direction of fastest growth. So the k-th exponent is read from the part of the
k-th vector that is orthogonal to those before it. Before round-off swamps that part, the run starts again
from the orthogonal parts.
"""

import math
import random
from collections.abc import Iterator, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, log10, pack, to_exact, unpack
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import Unresolved
from mpsymint.integrator.plan import Method, started_later
from mpsymint.integrator.solver import MapSolver, Solver
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System
from mpsymint.systems.variational import Variational, natural_scales
from mpsymint.truth.compared_run import METHODS
from mpsymint.truth.digits import Budget
from mpsymint.truth.memory import within_memory

_LN10, _LN2 = math.log(10), math.log(2)
# These are shares of the working bits, which are lost as the vectors turn towards each other.
_LOSS_TO_RESTART, _MOST_LOSS = 1 / 4, 2 / 3
_MOST_HALVINGS = 60


def log_growths(
    system: System, method: Method | None, times: Sequence[Exact], count: int, bits: int, backend: str
) -> Iterator[list[float]]:
    """Yield, at each time, the logarithms of the factors by which `count` orthogonal vectors have grown.

    They follow the method's map, or the true flow if there is no method.
    """
    state = system.initial(bits)
    size, units = len(state), natural_scales(system, state)
    vectors = _orthogonal(_directions(system, units, count), units, bits)
    extended = Variational(system, vectors=vectors)
    if not method and system.default_method == "taylor":
        within_memory(extended, bits, Budget(workers=1))

    def started(t: Exact, state: Values, vectors: list[Values]) -> tuple[Solver, Exact]:
        """Return a solver that starts from here, and the time from which it counts."""
        values, origin = (*state, *(x for vector in vectors for x in vector)), t if method else mpq(0)
        solver: Solver
        if method:
            solver = MapSolver(started_later(method.changed(system=extended), t).map(bits), values)
        else:
            solver = METHODS[system.default_method](
                extended, values, bits, 1 if times[0] > 0 else -1, backend
            )
            solver.restore(pack([t, unpack(solver.snapshot())[1], values]))
        solver.expect(times[-1] - origin)
        return solver, origin

    firsts = lengths = [_log_length(vector, units) for vector in vectors]
    now, stride, earlier, growths = mpq(0), times[-1], [0.0] * count, [0.0] * count
    shortest = method.step if method else times[0] / 2**_MOST_HALVINGS
    solver: Solver | None = None
    for goal in times:
        while now != goal:
            is_fresh = solver is None
            if solver is None:  # powers of two bring the vectors back to their first lengths exactly
                shifts = [round((length - first) / _LN2) for length, first in zip(lengths, firsts)]
                vectors = [tuple(x / mpq(2) ** k for x in v) for v, k in zip(vectors, shifts)]
                lengths = [length - k * _LN2 for length, k in zip(lengths, shifts)]
                earlier = [total + k * _LN2 for total, k in zip(earlier, shifts)]
                solver, origin = started(now, state, vectors)
            t = now + min(stride, goal - now, key=abs)
            values = solver.reach(t - origin) or ()
            columns = [values[k : k + size] for k in range(size, len(values), size)]
            parts = _orthogonal(columns, units, bits)
            found = [_log_length(part, units) for part in parts]
            loss = (max(_log_length(column, units) for column in columns) - min(found)) / (bits * _LN2)
            if not loss <= _MOST_LOSS:  # go back, and take half the stride
                if is_fresh and abs(t - now) <= abs(shortest):
                    raise Unresolved(
                        f"{bits} bits cannot keep the tangent vectors apart at t = {brief(system.t0 + now)}: "
                        "raise the precision"
                    )
                solver, stride = None, max((t - now) / shortest // 2, 1) * shortest
                continue
            if loss < _LOSS_TO_RESTART and t - now == stride:
                stride *= 2
            now, state, vectors, lengths = t, values[:size], parts, found
            growths = [total + (length - first) for total, length, first in zip(earlier, lengths, firsts)]
            # The flow's solvers judge a variable by its size, so there the vectors must not drift far either.
            if loss > _LOSS_TO_RESTART or (not method and abs(lengths[0] - firsts[0]) > bits * _LN2 / 2):
                solver = None
        yield growths


def _log_length(vector: Values, units: Values) -> float:
    square = sum((x / unit) ** 2 for x, unit in zip(vector, units))
    return log10(square) * _LN10 / 2 if square else -math.inf


def _orthogonal(vectors: list[Values], units: Values, bits: int) -> list[Values]:
    """Return the part of each vector that is orthogonal to those before it, by modified Gram–Schmidt."""
    with (ctx := context(bits + 16)).active():
        scales = list(map(ctx.round, units))
        rows = [[ctx.round(x) / scale for x, scale in zip(vector, scales)] for vector in vectors]
        for k, row in enumerate(rows):
            square = sum(x * x for x in row) or ctx.one
            for other in rows[k + 1 :]:
                share = sum(x * y for x, y in zip(row, other)) / square
                other[:] = [y - share * x for x, y in zip(row, other)]
        return [vectors[0], *(tuple(to_exact(x * s) for x, s in zip(row, scales)) for row in rows[1:])]


def _directions(system: System, units: Values, count: int) -> list[Values]:
    """Return random tangent vectors, of which the first will turn towards the direction of fastest growth.

    For N bodies the first leaves the barycentre as it is, since a moving barycentre would look like shear.
    """
    draw = random.Random(0)
    vectors = [[unit * mpq(draw.randint(-1000, 1000), 1000) for unit in units] for _ in range(count)]
    if isinstance(system, NBody):
        for k in range(6):
            vectors[0][k] = -sum(m * x for m, x in zip(system.gm[1:], vectors[0][6 + k :: 6])) / system.gm[0]
    return list(map(tuple, vectors))
