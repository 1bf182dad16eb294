"""The exact flow of one part of a Hamiltonian, derived from that part's vector field.

If the rates stay constant along the flow, as when the part holds only coordinates or only momenta, the flow
is x + t·f(x). The flow of any other part is summed from its Taylor series, to the working precision.
"""

import functools
from collections.abc import Sequence
from itertools import count

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.duals import DualContext
from mpsymint.arithmetic.exact import Exact, binary_exponent, to_exact
from mpsymint.core.flows import Flow, Inner
from mpsymint.errors import ComputationError, Singular
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.derivatives import derivatives_along, gradient, unshifted, variations
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ZERO, Expression, variable
from mpsymint.taylor.stepper import Stepper

_GUARD_BITS = 32
_SHORTEST_ARC = -12  # shorter arcs than 2**-12 share one number of terms, which limits the branches
Matrix = Sequence[Sequence[Expression]]
"""The rows of a matrix of constant expressions."""
Sizes = dict[int, Number]
"""The magnitudes in one row of a sparse matrix, by their columns."""


def flow_of(field: Field, ctx: Context) -> Flow:
    """Return the flow of a field on a tuple of numbers. Any time must be one of the field's variables."""
    if any(
        change is not ZERO for change in derivatives_along(field.rates, dict(zip(field.names, field.rates)))
    ):
        return series_flow(ctx, field)
    moving = [k for k, rate in enumerate(field.rates) if rate is not ZERO]
    rates = Evaluator([field.rates[k] for k in moving], field.names, ctx)

    def closed_flow(state: Inner, t: Number) -> Inner:
        end = list(state)
        for k, rate in zip(moving, rates(state)):
            end[k] = ctx.add(end[k], t * rate)
        return tuple(end)

    return closed_flow


def linear_part(field: Field) -> Matrix | None:
    """Return the constant matrix L if the field is L·x + b, and otherwise None."""
    matrix = [gradient(rate, field.names) for rate in field.rates]
    return matrix if all(entry.is_constant for row in matrix for entry in row) else None


@functools.singledispatch
def series_flow(ctx: Context, field: Field) -> Flow:
    """Return the flow of a field that has no closed form, as the sum of a Taylor series.

    Contexts whose numbers the general solver cannot take, such as dual numbers, register their own versions.
    """
    if matrix := linear_part(field):
        return ctx.routine(_LinearFlow(field, matrix, ctx))
    return lambda state, t: tuple(map(ctx.moved_to, state, _solved(field, state, t, ctx.bits)))


@series_flow.register
def _on_duals(ctx: DualContext, field: Field) -> Flow:
    """Return the flow on dual numbers, whose derivatives are solved for by the variational equations."""
    tangents = {name: variable(f"δ {name}") for name in field.names}
    names = (*field.names, *(node.value for node in tangents.values()))
    rates = (*unshifted(field.rates, ctx.shifts), *variations(field.rates, tangents, ctx.shifts))
    extended = series_flow(ctx.base, Field(names, rates))

    def flow(state: Inner, t: Number) -> Inner:
        values, changes = ctx.unpaired(state)
        end = extended((*values, *changes), t.value)
        return ctx.paired(end[: len(state)], end[len(state) :])

    return flow


def _solved(field: Field, state: Sequence[Number], t: Number, bits: int) -> Sequence[Exact]:
    """Return the state after the time t. Guard bits make it nearly always the exact flow, rounded once."""
    values, span = tuple(map(to_exact, state)), to_exact(t)
    if not span:
        return values
    stepper = Stepper(field, bits + _GUARD_BITS, abs(span))
    stepper.start(mpq(0), values, 1 if span > 0 else -1)
    try:
        return stepper.reach(span) or ()
    except Singular as error:
        raise ComputationError(
            f"the flow of one part of the Hamiltonian ends within a step ({error}, from the start of that "
            "stage): shorten the step"
        ) from None


class _LinearFlow:
    """The flow x + Φ(t)·f(x) of a linear field, with Φ(t) = t + t²L/2! + t³L²/3! + … by Horner's rule.

    This is plain arithmetic, so unlike the general solver it is compiled with the rest of a step.
    """

    def __init__(self, field: Field, matrix: Matrix, ctx: Context) -> None:
        self._ctx, self._rates = ctx, Evaluator(field.rates, field.names, ctx)
        self._times_matrix = Evaluator(
            derivatives_along(field.rates, {name: variable(name) for name in field.names}), field.names, ctx
        )
        self._size, self._growth = len(matrix), _growth_exponent(matrix)
        self._inverses = [ctx.round(mpq(1, k)) for k in range(1, _terms_for(0, ctx.bits) + self._size + 1)]

    def _summed(self, vector: Sequence[Number], t: Number, arc: int) -> Sequence[Number]:
        """Return Φ(t)·vector, where t times the growth rate of L is below 2**arc."""
        # In a chain of coupled variables, each may delay the decay of the terms by one order.
        total, terms = vector, _terms_for(arc, self._ctx.bits) + self._size
        for inverse in reversed(self._inverses[1:terms]):
            factor = t * inverse
            total = [x + factor * y for x, y in zip(vector, self._times_matrix(total))]
        return [t * x for x in total]

    def __call__(self, state: Inner, t: Number) -> Inner:
        if not t:
            return tuple(state)
        ctx, rates = self._ctx, self._rates(state)
        arc = max(_SHORTEST_ARC, int(ctx.exponent(t)) + self._growth)
        if arc <= 0:
            return tuple(map(ctx.add, state, self._summed(rates, t, arc)))
        # A long arc is halved until it is short, and then doubled by Φ(2t) = Φ(t)·(2 + L·Φ(t)).
        units = [[ctx.one if i == k else ctx.zero for i in range(self._size)] for k in range(self._size)]
        columns = [self._summed(unit, t * ctx.round(mpq(1, 2**arc)), 0) for unit in units]
        for _ in range(arc):
            more = [_combined(columns, self._times_matrix(column)) for column in columns]
            columns = [[x + x + y for x, y in zip(*pair)] for pair in zip(columns, more)]
        return tuple(map(ctx.add, state, _combined(columns, rates)))


@functools.lru_cache(maxsize=256)
def _terms_for(arc: int, bits: int) -> int:
    """Return how many terms of the series of exp(x) suffice for |x| below 2**arc."""
    return next(n for n in count(1) if gmpy2.fac(n).bit_length() - arc * n > bits + 4)


def _combined(columns: Sequence[Sequence[Number]], weights: Sequence[Number]) -> list[Number]:
    """Return the product of a matrix, given by its columns, and the vector `weights`."""
    products = [[weight * x for x in column] for weight, column in zip(weights, columns)]
    return [sum(row[1:], row[0]) for row in zip(*products)]


def _growth_exponent(matrix: Matrix) -> int:
    """Return an e for which the powers of the matrix grow no faster than those of 2**e, in any units.

    The bound is the largest geometric mean of the entries around a cycle, times the most entries in any row.
    """
    ctx = context(32)
    sizes = [
        {k: abs(ctx.round(constant_value(x, 32))) for k, x in enumerate(row) if x is not ZERO}
        for row in matrix
    ]
    most_entries = max(map(len, sizes))

    def exponent_for(mean: Exact) -> int:
        return binary_exponent(mean * most_entries) + 1 if mean else -(2**20)

    # Stored runs depend on how the search below rounds, so the quick estimate only says when it may end.
    highest = exponent_for(_largest_cycle_mean(sizes) * (1 + mpq(1, 2**20)))
    paths, fastest = [{k: ctx.one} for k in range(len(matrix))], mpq(0)
    with ctx.active():
        for length in range(1, len(matrix) + 1):
            if exponent_for(fastest) >= highest:
                break
            for start, ends in enumerate(paths):
                paths[start] = _one_step_longer(ends, sizes)
                fastest = max(fastest, to_exact(gmpy2.root(paths[start].get(start, ctx.zero), length)))
    return exponent_for(fastest)


def _one_step_longer(ends: Sizes, sizes: Sequence[Sizes]) -> Sizes:
    """Given the largest product along a path to each variable, return the same for paths one entry longer."""
    longer: Sizes = {}
    for middle, size in ends.items():
        for end, entry in sizes[middle].items():
            longer[end] = max(longer.get(end, 0), size * entry)
    return longer


def _largest_cycle_mean(sizes: Sequence[Sizes]) -> Exact:
    """Return about the largest geometric mean of the entries around a cycle, by Karp's formula (1978)."""
    import numpy as np

    with context(53).active():
        entries = [(i, k, float(gmpy2.log2(x))) for i, row in enumerate(sizes) for k, x in row.items() if x]
        if not entries:
            return mpq(0)
        rows, columns, logarithms = map(np.array, zip(*entries))
        n = len(sizes)
        heaviest = np.full((n + 1, n), -np.inf)  # of the paths of each length that end at each variable
        heaviest[0] = 0
        for length in range(n):
            np.maximum.at(heaviest[length + 1], columns, heaviest[length, rows] + logarithms)
        heaviest = heaviest[:, heaviest[n] > -np.inf]
        means = (heaviest[n] - heaviest[:n]) / np.arange(n, 0, -1)[:, None]
        return to_exact(gmpy2.exp2(means.min(axis=0).max(initial=-np.inf)))
