"""Compensated summation (Kahan 1965), which keeps what the sums into the state would lose to rounding.

Each flow adds increments to the state, and writes those sums with `ctx.add`, `ctx.subtract` or
`ctx.moved_to`. Here the same flows are built on a context in which those three return the increment alone.
The state is a pair of inner states, the high parts and the low parts. The flows and the output see only the
high parts, so everything but the sums is computed at the working precision.
"""

from collections.abc import Callable
from typing import cast

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.core.flows import Flows, Inner


def kahan_sum(high: Number, low: Number, increment: Number) -> tuple[Number, Number]:
    """Add an increment to the number high + low, and return the new high and low parts."""
    owed = increment + low
    total = high + owed
    return total, owed - (total - high)


def compensated_flows(flows_in: Callable[[Context], Flows], ctx: Context) -> Flows:
    """Return the flows that `flows_in` builds, on a state that is kept by compensated summation."""
    flows = flows_in(cast(Context, _Increments(ctx)))

    def summed(flow: Callable[..., Inner]) -> Callable[..., Inner]:
        def apply(state: Inner, t: Number, *step: Number) -> Inner:
            high, low = state
            return _added(high, low, flow(high, t, *step)) if t else state

        return apply

    def zeros(high: Inner) -> Inner:
        return tuple(map(zeros, high)) if isinstance(high, list | tuple) else ctx.zero

    def enter(numbers: Inner) -> Inner:
        high = flows.enter(numbers)
        return high, zeros(high)

    return Flows(
        summed(flows.drift),
        tuple(map(summed, flows.kicks)),
        flows.corrector if isinstance(flows.corrector, str) else summed(flows.corrector),
        enter,
        lambda state, elapsed: flows.leave(state[0], elapsed),
        flows.kicks_commute,
        {letter: summed(flow) for letter, flow in flows.lazy.items()},
    )


class _Increments:
    """A context whose sums into the state return their increments, each alone in a tuple to mark it."""

    def __init__(self, base: Context) -> None:
        self._base = base

    def __getattr__(self, name: str) -> object:
        return getattr(self._base, name)

    def add(self, x: Number, increment: Number) -> tuple[Number]:
        return (increment,)

    def subtract(self, x: Number, decrement: Number) -> tuple[Number]:
        return (-decrement,)

    def moved_to(self, x: Number, value: Exact) -> tuple[Number]:
        return (self._base.round(value - to_exact(x)),)


def _added(high: Inner, low: Inner, result: Inner) -> tuple[Inner, Inner]:
    """Add the increments in a flow's result to the state. What the flow left alone keeps both its parts."""
    if result is high:
        return high, low
    if isinstance(high, list | tuple):
        highs, lows = zip(*map(_added, high, low, result))
        return highs, lows
    [increment] = result
    return kahan_sum(high, low, increment)
