"""Methods whose flows are altered to imitate another code.

A code may make a mistake, or round. In democratic coordinates it may also take the kick K, the jump J and the
drift D in another order. With Newton's force alone K and J commute, so all orders give one map. With an extra
force they differ.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, cast

from mpsymint.arithmetic.context import Context, Number
from mpsymint.core.flows import Flows, Inner
from mpsymint.integrator.map import Map
from mpsymint.integrator.plan import Method
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System

OUR_ORDER = "J K J"
Alteration = Callable[[Flows, Any, Context, str | None], Flows]
"""A hashable function that changes the flows of a given system, in a given arithmetic and coordinates."""


@dataclass(frozen=True)
class _AlteredMethod(Method):
    """A method whose `system` is the plain one, but whose map runs altered flows."""

    order: str = OUR_ORDER
    alterations: tuple[Alteration, ...] = ()

    def map(self, bits: int) -> Map:
        """Return the map of the altered flows."""
        return as_run(self).map(bits)


class _AlteredSystem:
    """As much of a system as a map needs, with the flows of an altered method."""

    def __init__(self, method: _AlteredMethod) -> None:
        self._method, self.start_time = method, method.system.start_time

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return the flows. A mistake is made in the plain kick and drift, and the order arranges those."""
        method = self._method
        flows = method.system.flows(ctx, coordinates)
        for alteration in method.alterations:
            flows = alteration(flows, method.system, ctx, coordinates)
        if method.order == OUR_ORDER or coordinates != "democratic" or len(flows.kicks) != 2:
            return flows
        outer, inner = flows.kicks if method.order[0] == "J" else flows.kicks[::-1]
        if "D" not in method.order:
            return replace(flows, kicks=(outer, inner))

        def drift(state: Inner, t: Number) -> Inner:
            return inner(flows.drift(inner(state, t / 2), t), t / 2)

        return replace(flows, drift=drift, kicks=(outer,))

    def cache_key(self) -> Hashable:
        """Return a key that differs between systems whose flows differ."""
        return self._method.system.cache_key(), self._method.order, self._method.alterations


def as_run(method: Method) -> Method:
    """Return the method with any alterations moved into its system. It serves only to build a map."""
    if not isinstance(method, _AlteredMethod):
        return method
    system = cast(System, _AlteredSystem(method))
    return Method(system, method.scheme, method.step, method.coordinates, method.backend)


def altered(method: Method, *alterations: Alteration, order: str | None = None) -> Method:
    """Return the method with these alterations before its own, and in another order if one is given."""
    if not alterations and order in (None, order_of(method)):
        return method
    own = method if isinstance(method, _AlteredMethod) else _AlteredMethod(**vars(method))
    return own.changed(order=order or own.order, alterations=alterations + own.alterations)


def order_of(method: Method) -> str:
    """Return the order in which the method takes its flows."""
    return method.order if isinstance(method, _AlteredMethod) else OUR_ORDER


def orders_for(method: Method) -> list[str]:
    """Return the symmetric orders that suit this method, starting with the one that it has."""
    system, orders = method.system, [order_of(method)]
    if isinstance(system, NBody) and method.coordinates == "democratic" and any(system.gm[1:]):
        orders += [OUR_ORDER, "K J K"]
        if method.scheme.stages(64)[0].flow == "B":
            orders += ["K J D J K", "J K D K J"]
    return list(dict.fromkeys(orders))


def variants_of(method: Method) -> list[Method]:
    """Return the method in each order that gives another map. All are right ways to run its scheme."""
    has_forces = isinstance(method.system, NBody) and method.system.forces
    return [altered(method, order=order) for order in orders_for(method)] if has_forces else [method]


def order_text(order: str) -> str:
    """Return a clause that describes an order, for the report."""
    return f"the kick K, the jump J{' and the drift D' * ('D' in order)} are taken in the order {order}"
