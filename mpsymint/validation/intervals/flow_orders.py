"""The orders in which codes take the kick K, the jump J and the drift D of democratic coordinates.

With Newton's force alone K and J commute, so all orders give one map. With an extra force they differ.
"""

from dataclasses import dataclass, replace

from mpsymint.arithmetic.context import Context, Number
from mpsymint.integrator.plan import Method
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import Flows, Inner
from mpsymint.validation.intervals.altered_systems import AlteredSystem

OUR_ORDER = "J K J"


@dataclass(frozen=True)
class _Order:
    """An alteration that takes the flows in the order of its letters, such as "K J D J K"."""

    letters: str

    def applied(self, flows: Flows, system: NBody, ctx: Context, coordinates: str | None) -> Flows:
        """Return the flows in this order. Only democratic coordinates are affected."""
        if coordinates != "democratic" or len(flows.kicks) != 2:
            return flows
        outer, inner = flows.kicks if self.letters[0] == "J" else flows.kicks[::-1]
        if "D" not in self.letters:
            return replace(flows, kicks=(outer, inner))

        def drift(state: Inner, t: Number) -> Inner:
            return inner(flows.drift(inner(state, t / 2), t), t / 2)

        return replace(flows, drift=drift, kicks=(outer,))


def orders_for(method: Method) -> list[str]:
    """Return the symmetric orders that suit this method, starting with the one that it has."""
    system, orders = method.system, [order_of(method)]
    if isinstance(system, NBody) and method.coordinates == "democratic" and any(system.gm[1:]):
        orders += [OUR_ORDER, "K J K"]
        if method.scheme.stages(64)[0].flow == "B":
            orders += ["K J D J K", "J K D K J"]
    return list(dict.fromkeys(orders))


def order_of(method: Method) -> str:
    """Return the order in which the method takes its flows."""
    alterations = method.system.alterations if isinstance(method.system, AlteredSystem) else ()
    return next((each.letters for each in alterations if isinstance(each, _Order)), OUR_ORDER)


def in_order(method: Method, order: str) -> Method:
    """Return the method with this order in place of its own. It must have no other alteration."""
    if order == order_of(method) or not isinstance(system := method.system, NBody):
        return method
    plain = system.base if isinstance(system, AlteredSystem) else system
    return method.changed(system=plain if order == OUR_ORDER else AlteredSystem(plain, _Order(order)))


def variants_of(method: Method) -> list[Method]:
    """Return the method in each order that gives another map. All are right ways to run its scheme."""
    has_forces = isinstance(method.system, NBody) and method.system.forces
    return [in_order(method, order) for order in orders_for(method)] if has_forces else [method]


def order_text(order: str) -> str:
    """Return a clause that describes an order, for the report."""
    return f"the kick K, the jump J{' and the drift D' * ('D' in order)} are taken in the order {order}"
