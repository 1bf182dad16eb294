"""Hamilton's equations, and the parts of a map for H = A + εB, derived from the formulas.

The Poisson bracket is {f, g} = Σ (∂f/∂p ∂g/∂q − ∂f/∂q ∂g/∂p), so that the flow of F is dx/dt = {F, x}.
The time is one more coordinate, whose momentum belongs to A. So A advances it, and B and C see it fixed.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.core.flows import Flows, Inner, LazyFlow
from mpsymint.expressions.derivatives import derivatives_along, gradient
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ONE, ZERO, Expression, linear_terms, names_in, total
from mpsymint.systems.formulas.flows import flow_of

_NO_CORRECTOR = (
    "the parts of B may not commute, so there is none (§12.3): give B as one formula, "
    "or use a scheme without a corrector"
)


def hamiltons_equations(function: Expression, columns: tuple[str, ...]) -> Field:
    """Return the equations of a Hamiltonian. `columns` names the coordinates, and then their momenta."""
    slopes, count = gradient(function, columns), len(columns) // 2
    return Field(columns, (*slopes[count:], *(-slope for slope in slopes[:count])))


def separated(function: Expression, columns: tuple[str, ...]) -> tuple[Expression, Expression] | None:
    """Return the part of a Hamiltonian in the momenta and that in the coordinates, or None if they mix."""
    coordinates, momenta = set(columns[: len(columns) // 2]), set(columns[len(columns) // 2 :])
    kinetic, potential, pending = [], [], [(ONE, function)]
    while pending:
        factor, part = pending.pop()
        for term, weight in linear_terms(part).items():
            names = names_in([term])
            if not names & momenta:
                potential.append(weight * factor * term)
            elif not names & coordinates:
                kinetic.append(weight * factor * term)
            else:  # a factor such as pi or cos(t) may stand before a sum that separates
                plain = [not names_in([x]) & (coordinates | momenta) for x in term.operands]
                if term.operation != "mul" or not any(plain):
                    return None
                outer, inner = term.operands if plain[0] else term.operands[::-1]
                pending.append((weight * factor * outer, inner))
    return total(kinetic), total(potential)


class Split(NamedTuple):
    """A Hamiltonian in parts: `drift` is A, and `kicks` are the parts of εB."""

    columns: tuple[str, ...]
    drift: Expression
    kicks: tuple[Expression, ...]

    @property
    def depends_on_time(self) -> bool:
        """Whether the equations of any part hold the time. The parts' states then end with it."""
        return any(hamiltons_equations(f, self.columns).depends_on_time for f in (self.drift, *self.kicks))

    def flows(self, ctx: Context) -> Flows:
        """Return the exact flows of A, of the parts of εB and of ε²{{A,B},B}."""
        parts = _fields(self)
        size = len(self.columns)
        lazy = dict.fromkeys("LW", _lazy_flow(parts.lazy, size // 2, ctx)) if parts.lazy else {}
        return Flows(
            flow_of(parts.drift, ctx),
            tuple(flow_of(kick, ctx) for kick in parts.kicks),
            flow_of(parts.corrector, ctx) if parts.corrector else _NO_CORRECTOR,
            leave=lambda state, elapsed: state[:size],
            kicks_commute=parts.corrector is not None,
            lazy=lazy,
        )


class _Fields(NamedTuple):
    """The vector field of each flow of a split Hamiltonian. A flow that does not exist has None."""

    drift: Field
    kicks: tuple[Field, ...]
    corrector: Field | None
    lazy: Field | None
    """The accelerations and then the forces, which the lazy corrector needs, or None if it does not apply."""


@functools.lru_cache(maxsize=16)
def _fields(split: Split) -> _Fields:
    """Derive the vector fields of A, of the parts of εB, and of the corrector."""
    columns = split.columns
    count = len(split.columns) // 2
    has_clock = split.depends_on_time
    coordinates, momenta = set(columns[:count]), set(columns[count:])

    def field(function: Expression, clock_rate: Expression = ZERO) -> Field:
        own = hamiltons_equations(function, columns)
        return Field((*columns, "t"), (*own.rates, clock_rate)) if has_clock else own

    def along(functions: Sequence[Expression], motion: Field) -> list[Expression]:
        return derivatives_along(functions, dict(zip(motion.names, motion.rates)))

    drift = field(split.drift, ONE)
    kicks = tuple(map(field, split.kicks))
    whole = total(split.kicks)
    names = names_in(split.kicks)
    kick = field(whole)
    if len(kicks) > 1 and names & coordinates and names & momenta:
        return _Fields(drift, kicks, None, None)
    [bracket] = along(along([whole], drift), kick)  # {B,{A,B}}, which is −C
    accelerations = along(drift.rates[:count], kick)
    is_newtonian = (
        not names_in([split.drift]) & coordinates and not names_in([whole, *accelerations]) & momenta
    )
    lazy = Field(kick.names, (*accelerations, *kick.rates[count : 2 * count])) if is_newtonian else None
    return _Fields(drift, kicks, field(-bracket), lazy)


def _lazy_flow(field: Field, count: int, ctx: Context) -> LazyFlow:
    """Return the lazy corrector, which takes the difference of the forces at two nearby places.

    It applies where A is quadratic in the `count` momenta, and B depends only on the coordinates.
    """
    at_start = Evaluator(field.rates, field.names, ctx)
    forces = Evaluator(field.rates[count:], field.names, ctx)
    twelve = ctx.round(mpq(12))

    def lazy(state: Inner, t: Number, step: Number) -> Inner:
        shift, rates = step * step / twelve, at_start(state)
        moved = [q + shift * acceleration for q, acceleration in zip(state[:count], rates)]
        after = forces([*moved, *state[count:]])
        weight = (t + t) / shift
        changes = (weight * (new - old) for new, old in zip(after, rates[count:]))
        momenta = map(ctx.subtract, state[count:], changes)
        return *state[:count], *momenta, *state[2 * count :]

    return lazy
