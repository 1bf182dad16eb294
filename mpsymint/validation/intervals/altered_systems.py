"""Systems whose flows are altered to imitate another code, and access to the bodies inside those flows."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Protocol

from mpsymint.arithmetic.context import Context, Number
from mpsymint.core.flows import Phase
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import Flows, Inner


class Alteration(Hashable, Protocol):
    """A change to the flows of N bodies, such as a mistake or another order of the kicks."""

    def applied(self, flows: Flows, system: NBody, ctx: Context, coordinates: str | None) -> Flows:
        """Return the changed flows."""


class AlteredSystem(NBody):
    """N bodies with one more alteration. It is applied before those that the system already has.

    So a mistake is made in the plain kick and drift, and a program's order of the flows then arranges those.
    """

    def __init__(self, system: NBody, alteration: Alteration) -> None:
        self.__dict__.update(system.__getstate__())
        self.base: NBody = system.base if isinstance(system, AlteredSystem) else system
        earlier = system.alterations if isinstance(system, AlteredSystem) else ()
        self.alterations: tuple[Alteration, ...] = (alteration, *earlier)

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return the flows of the plain system with all the alterations applied."""
        flows = self.base.flows(ctx, coordinates)
        for alteration in self.alterations:
            flows = alteration.applied(flows, self, ctx, coordinates)
        return flows

    def laws(self) -> Hashable:
        """Return a key that differs between systems whose flows differ, for use in caches."""
        return self.base.laws(), self.alterations

    def changed(self, **changes: object) -> NBody:
        """Return a copy with some attributes replaced, and with the same alterations."""
        return super().changed(**changes, base=self.base.changed(**changes))


def _is_nested(state: Inner) -> bool:
    """Tell whether the state is a pair of the barycentre and a list of the other bodies."""
    return isinstance(state[1][0], list | tuple)


def clock_of(state: Inner) -> Sequence[Number]:
    """Return the time alone in a tuple if a force depends on it, or else an empty tuple."""
    return state[1] if len(state[1]) == 1 and not _is_nested(state) else ()


def bodies_of(state: Inner) -> dict[int, Phase]:
    """Return the bodies by number. In all but cartesian coordinates, the barycentre stands for body 0."""
    if clock_of(state):
        return bodies_of(state[0])
    return dict(enumerate(state[1], 1) if _is_nested(state) else enumerate(state))


def with_bodies(state: Inner, bodies: Mapping[int, Sequence[Number]]) -> Inner:
    """Return the state with some bodies replaced. They are numbered as in `bodies_of`."""
    if clock_of(state):
        return with_bodies(state[0], bodies), state[1]
    listed = [tuple(body) for body in {**bodies_of(state), **bodies}.values()]
    return (state[0], listed) if _is_nested(state) else listed
