"""A system's vector field, as the derivative of its flows at t = 0."""

from collections.abc import Sequence
from typing import Any

from flint import arb, arb_poly

from mpsymint.arithmetic.context import Number
from mpsymint.compiler.registers import leaves
from mpsymint.proof.balls import Ball, Balls, Enclosing
from mpsymint.proof.models import Model
from mpsymint.systems.protocol import System


class Field:
    def __init__(self, system: System, ctx: Balls | Enclosing) -> None:
        self._ctx, self._in_time = ctx, Enclosing(ctx)
        self._flows = system.flows(self._in_time, "cartesian" if system.names else None)

    def __call__(self, numbers: Sequence[Number]) -> list[Number]:
        ctx, dual, flows = self._ctx, self._in_time.dual, self._flows
        state, t, rates = (
            flows.enter(list(map(dual, numbers))),
            dual(ctx.zero, ctx.one),
            [ctx.zero] * len(numbers),
        )
        for flow in (flows.drift, *flows.kicks):
            rates = [
                rate if x.tangent is None else rate + x.tangent
                for rate, x in zip(rates, leaves(flow(state, t)))
            ]
        return rates


def polynomial_of(x: Model | Ball) -> Any:
    return x.poly if isinstance(x, Model) else arb_poly([x])


class Gradient(dict[int, Any]):
    """The partial derivatives that are not zero."""

    def __add__(self, other: "Gradient") -> "Gradient":
        return Gradient(self | {k: self[k] + x if k in self else x for k, x in other.items()})

    def __neg__(self) -> "Gradient":
        return Gradient({k: -x for k, x in self.items()})

    def __sub__(self, other: "Gradient") -> "Gradient":
        return Gradient(self | {k: self[k] - x if k in self else -x for k, x in other.items()})

    def __mul__(self, factor: Model | Ball) -> "Gradient":
        if isinstance(factor, arb) and factor.is_zero():
            return Gradient()
        return Gradient({k: x * factor for k, x in self.items()})
