"""Test that a user's function is an exact flow: φ(0) is the identity, and φ(t/2) applied twice is φ(t).

The equations of a splitting are the derivatives of its flows at t = 0. A function that breaks these two laws
solves no equations, so extrapolation and a proof would each give the digits of a different problem.

Each law is first tested to the precision that was asked for. A failure may be only round-off. The trial time
may also have been too long for the flow's formula, as when friction has brought a body to rest. So a failure
counts only if it also occurs for a very short time, in both directions, and does not shrink at more bits.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, largest, to_exact
from mpsymint.compiler.registers import leaves
from mpsymint.errors import ComputationError
from mpsymint.systems.protocol import System

_TRIAL_TIMES = [mpq(5, 7), mpq(5, 7 * 2**6), mpq(5, 7 * 2**12)]  # as fractions of the span
_SHORT_TIME = mpq(5, 7 * 2**20)
_CONFIRMING_BITS = 4096  # enough to see an error of order 200 in the short time
_NEARBY_TIME = mpq(5, 7 * 2**24)


class _Trial:
    """One of a system's flows, to be tested at one state. `index` counts the drift, kicks and corrector."""

    def __init__(self, system: System, index: int, values: Values) -> None:
        self._system, self._index, self.values = system, index, values

    def after(self, times: Sequence[Exact], bits: int) -> Values:
        """Return the state after the flow is applied for each of these times in turn."""
        ctx = context(bits)
        with ctx.active():
            flows = self._system.flows(ctx, None)
            flow = (flows.drift, *flows.kicks, flows.corrector)[self._index]
            assert not isinstance(flow, str)  # a corrector that is missing has no name, and is never tested
            state = flows.enter(list(map(ctx.round, self.values)))
            for t in times:
                state = flow(state, ctx.round(t))
            return tuple(map(to_exact, leaves(state)))

    def jump(self, t: Exact, bits: int) -> Values:
        """Return how far the flow moves the state in a time that vanishes as the precision rises."""
        return self._difference([t / 2 ** (bits // 2)], [], bits)

    def halving(self, t: Exact, bits: int) -> Values:
        """Return the difference between two half steps and a whole one."""
        return self._difference([t / 2, t / 2], [t], bits)

    def _difference(self, first: Sequence[Exact], second: Sequence[Exact], bits: int) -> Values:
        """Return the relative difference between the states after two sequences of times.

        It is zero if the flow has no value there.
        """
        try:
            ends = self.after(first, bits), self.after(second, bits)
        except (ComputationError, ArithmeticError, ValueError):  # the run reports it, if it gets there
            return (mpq(0),) * len(self.values)
        whole = largest(self.values) or mpq(1)
        return tuple((x - y) / (max(abs(y), abs(own)) or whole) for x, y, own in zip(*ends, self.values))


def _is_broken(law: Callable[[Exact, int], Values], times: Sequence[Exact], short: Exact, bits: int) -> bool:
    """Tell whether a law, which returns its own error, fails at one of `times` and also at ±`short`."""
    working = 2 * bits + 128
    if all(largest(law(t, working)) * 2**bits <= 1 for t in times):
        return False
    return all(_persists(law, t, working + _CONFIRMING_BITS) for t in {short, -short})


def _persists(law: Callable[[Exact, int], Values], t: Exact, bits: int) -> bool:
    """Tell whether a law's error stays the same at a higher precision, so that it is not round-off."""
    return any(x and abs(x - y) * 2**32 < abs(x) for x, y in zip(law(t, bits), law(t, bits + 256)))


def broken_law(system: System, values: Values, span: Exact, bits: int, *, nearby: bool) -> str | None:
    """Return a clause that says which flow breaks which law at this state, or None if all hold to `bits`.

    `span` is the longest time for which a flow will be used, with its sign. With `nearby`, states to which
    the flows soon lead are tested too, since a wrong flow may happen to be right at a start such as q = 0.
    """
    names = system.flow_names()
    zero = mpq(0)
    for _ in range(3 if nearby else 1):
        for index, name in enumerate(names):
            trial = _Trial(system, index, values)
            if _is_broken(trial.jump, [zero], zero, bits) or _is_broken(trial.jump, [span], span, bits):
                return f"{name} is not the identity at t = 0, so it is not an exact flow"
            if _is_broken(trial.halving, [span * part for part in _TRIAL_TIMES], span * _SHORT_TIME, bits):
                return f"two half steps of {name} do not make a whole one, so it is not an exact flow"
        # Only the flows move the state, so it stays on any surface to which they are confined.
        for index in range(len(names) if nearby else 0):
            with suppress(ComputationError, ArithmeticError, ValueError):
                values = _Trial(system, index, values).after([span * _NEARBY_TIME], 2 * bits + 128)
    return None
