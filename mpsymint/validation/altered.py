"""N bodies whose flows are changed, to stand for another code's."""

from collections.abc import Hashable, Sequence
from typing import Any, Protocol

from mpsymint.arithmetic.context import Context
from mpsymint.systems.nbody.kepler import Phase
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import Flows, Inner


class Alteration(Hashable, Protocol):
    def applied(self, flows: Flows, system: NBody, ctx: Context) -> Flows: ...


class Altered(NBody):
    def __init__(self, system: NBody, alteration: Alteration) -> None:
        self.__dict__.update(system.__getstate__())
        self._base, self._alteration = system, alteration

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        return self._alteration.applied(self._base.flows(ctx, coordinates), self, ctx)

    def laws(self) -> Hashable:
        return self._base.laws(), self._alteration


def _has_centre(state: Inner) -> bool:
    return isinstance(state[1][0], list | tuple)


def bodies_of(state: Inner) -> dict[int, Phase]:
    """By their numbers. All coordinates but the cartesian hold the barycentre in the place of body 0."""
    return dict(enumerate(state[1], 1) if _has_centre(state) else enumerate(state))


def with_bodies(state: Inner, bodies: dict[int, Sequence[Any]]) -> Inner:
    listed = [tuple(body) for body in (bodies_of(state) | bodies).values()]
    return (state[0], listed) if _has_centre(state) else listed
