"""A user's formulas as the runs of a check compute them, so that the runs cannot go wrong alike.

Two precisions may round 1 − cos q to the same zero. So the loose run multiplies one operand of every sum and
of every function by 1 + ε, with an irregular ε a little above its round-off. Those are the only operations
that can magnify an error much, so whatever cancels in them makes the runs disagree. A zero stays zero.
"""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import NamedTuple, cast

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import Flow, Flows
from mpsymint.expressions.constants import rounded_constant
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, call, split_factor, walk
from mpsymint.systems.formulas.flows import series_flow
from mpsymint.systems.protocol import System

NUDGE_BITS = 16
"""How far below its tolerance a solver of the true flow is disturbed. Its round-off is lower still."""
SPARE_BITS = 8
"""How many bits beyond those of ε a perturbed run needs, so that rounding keeps each ε different."""


def _factor(k: int, bits: int) -> Exact:
    """Return 1 + ε for the operation number k, where ε is between 2**−bits and twice that."""
    return 1 + mpq(257 + pow(3, 5 * k + 7, 257), 2 ** (bits + SPARE_BITS))


@lru_cache(maxsize=16)
def perturbed_field(field: Field, bits: int) -> Field:
    """Return the equations with their sums and functions perturbed by about 2**−bits."""
    new: dict[Expression, Expression] = {}
    for k, node in enumerate(walk(field.roots)):
        operands = [new[x] for x in node.operands]
        if node.is_constant or not operands:
            new[node] = node
        elif node.operation == "add":
            # The factor costs nothing if it merges with a constant or with another factor.
            a, b = sorted(operands, key=lambda x: (not x.is_constant, abs(split_factor(x)[0]) == 1))
            new[node] = _factor(k, bits) * a + b
        elif node.operation == "mul":
            new[node] = operands[0] * operands[1]
        elif node.operation == "power":
            new[node] = operands[0] ** node.value
        else:
            new[node] = call(node.operation, _factor(k, bits) * operands[0], *operands[1:])
    conditions = tuple(each._replace(positive=new[each.positive]) for each in field.conditions)
    return Field(field.names, tuple(new[rate] for rate in field.rates), conditions)


class _CheckingContext:
    """A context in which an `Evaluator` has right constants, and is perturbed if `noise_bits` is given."""

    constant = rounded_constant

    def __init__(self, base: Context, noise_bits: int | None) -> None:
        self.base, self.noise_bits = base, noise_bits

    def __getattr__(self, name: str) -> object:
        return getattr(self.base, name)

    def perturbed(self, function: Callable[..., Number], k: int) -> Callable[..., Number]:
        """Return operation number k of a formula, with its first operand perturbed if it can cancel."""
        if self.noise_bits is None or getattr(function, "__name__", "") in ("mul", "neg", "power"):
            return function
        factor = self.base.round(_factor(k, self.noise_bits))
        return lambda first, *others: function(first * factor, *others)


@series_flow.register
def _perturbed_series_flow(ctx: _CheckingContext, field: Field) -> Flow:  # type: ignore[misc]
    """Return the flow of a part that the Taylor solver follows, which uses no `Evaluator`."""
    solved = field if ctx.noise_bits is None else perturbed_field(field, ctx.noise_bits)
    return series_flow.dispatch(Context)(ctx, solved)


class _CheckedFlows(NamedTuple):
    """As much of a system as a map needs, with its formulas evaluated in a `_CheckingContext`."""

    system: System
    noise_bits: int | None

    @property
    def start_time(self) -> Exact | None:
        return self.system.start_time

    def cache_key(self) -> Hashable:
        return _CheckedFlows, self.noise_bits, self.system.cache_key()

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        return self.system.flows(cast(Context, _CheckingContext(ctx, self.noise_bits)), coordinates)


def with_checked_flows(system: System, noise_bits: int | None) -> System:
    """Return a stand-in for a system in a map, whose formulas have right constants.

    They are perturbed by about 2**−noise_bits, unless that is None.
    """
    return cast(System, _CheckedFlows(system, noise_bits))
