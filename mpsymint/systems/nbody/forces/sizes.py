"""Estimates of how strong the extra forces are beside Newton's, and of how fast they change."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.core.gravity import about, by_body, dot
from mpsymint.errors import DomainError, InputError, shown
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ZERO, number, variable
from mpsymint.systems.formulas.definitions import rough_values
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.forces.combined import CombinedForces
from mpsymint.taylor.sizes import Sizes, sizes_at


class Strength(NamedTuple):
    """The relative size of the extra forces on the body whose name is `body`."""

    ratio: Exact
    """The extra acceleration divided by the first body's Newtonian pull, G m₀/r²."""
    body: str


NO_FORCE = Strength(mpq(0), "")


def strongest(forces: CombinedForces, names: Sequence[str], gm0: Exact, values: Values, t: Exact) -> Strength:
    """Return the largest strength on any body. Refuse a force that has no value at this state."""
    ctx = context(64)
    found = []
    states = by_body(about(values, values))
    for potential, acceleration, name, body in zip(
        forces.potentials, forces.on_test_particles, names, states
    ):
        if any(x is not ZERO for x in (potential, *acceleration)):
            at = dict(zip((*CARTESIAN, "t"), map(number, (*body, t))))
            try:
                _, *f = rough_values([potential, *acceleration], at)
            except DomainError as error:
                raise InputError(
                    f"{error} for {shown(name)} at the start: change the force or the body's state",
                    body=name,
                ) from None
            with ctx.active():
                ratio = ctx.sqrt(dot(f, f)) * (dot(body, body) / gm0)
                found.append(Strength(to_exact(ratio) if ratio * 2**4096 > 1 else mpq(0), name))
    return max(found, default=NO_FORCE)


def motions_under(forces: CombinedForces, values: Values, t: Exact) -> Iterator[tuple[Sizes, Values]]:
    """Yield the sizes of each body's motion under the extra forces alone, and its state about the first."""
    for acceleration, body in zip(forces.on_test_particles, by_body(about(values, values))):
        if any(x is not ZERO for x in acceleration):
            yield sizes_at(Field(CARTESIAN, (*map(variable, CARTESIAN[3:]), *acceleration)), body, t), body
