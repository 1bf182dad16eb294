"""Bodies whose numbers carry units, as a system of N bodies sees them.

The user's `Body` keeps its units, since it may belong to several systems. Each system holds a view of it,
in which every number is plain and in that system's units. The rest of the package reads only such numbers.
"""

import copy
from collections.abc import Iterable, Iterator, MutableMapping
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, ExactLike
from mpsymint.errors import InputError, shown
from mpsymint.systems.nbody.body import ANGULAR, DIMENSIONS, Body
from mpsymint.units.quantities import Quantity, is_gm, plain_number, read_quantity
from mpsymint.units.units import LENGTH, MASS, TIME, USUAL_TIMES, Units


class BodyInUnits(Body):
    """A view of a body in a system's units. Assigning to the view changes the body, and the reverse."""

    original: Body
    units: Units

    def __init__(self, original: Body, units: Units) -> None:
        vars(self).update(original=original, units=units)

    def __getattr__(self, name: str) -> object:
        if name == "m":
            m = plain_number(self.original.m, self.units, name)
            return m / self.units.G if is_gm(self.original.m) else m
        return _OrbitInUnits(self) if name == "orbit" else getattr(self.original, name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self.original, name, self.to_store(name, self.original.m, value) if name == "m" else value)

    def __copy__(self) -> "BodyInUnits":
        return BodyInUnits(copy.copy(self.original), self.units)

    def __reduce__(self) -> tuple[type, tuple[Body, Units]]:
        return BodyInUnits, (self.original, self.units)

    def refreshed(self) -> object:
        """Check any assignments to the body, and return a value that changes with it or with the units."""
        return self.original.refreshed(), self.units

    def to_store(self, key: str, old: object, new: ExactLike) -> ExactLike:
        """Return what the body must store when the view is assigned `new` in place of `old`.

        A plain number is in the view's units. If it replaces a value with a unit, it is restated in that
        unit, so that it means the same to every other system that holds the body.
        """
        if not isinstance(old, Quantity):
            return new
        new = read_quantity(new, self.label(key), DIMENSIONS[key], angle=key in ANGULAR, gm=key == "m")
        if isinstance(new, Quantity):
            return new
        if is_gm(old):
            new *= self.units.G
        return Quantity(new * self.units.size(old.unit.dimension) / old.unit.size, old.unit, old.label)


class _OrbitInUnits(MutableMapping[str, Exact]):
    """The `orbit` of a `BodyInUnits`."""

    def __init__(self, view: BodyInUnits) -> None:
        self._view, self._orbit = view, view.original.orbit

    def __getitem__(self, key: str) -> Exact:
        return plain_number(self._orbit[key], self._view.units, key)

    def __setitem__(self, key: str, value: ExactLike) -> None:
        self._orbit[key] = self._view.to_store(key, self._orbit.get(key), value)

    def __delitem__(self, key: str) -> None:
        del self._orbit[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._orbit)

    def __len__(self) -> int:
        return len(self._orbit)

    def __repr__(self) -> str:
        return repr(dict(self))


def dimensional_values(bodies: Iterable[Body]) -> dict[str, Exact | Quantity]:
    """Return the bodies' numbers that have a dimension, as they were given, under their names in messages."""
    return {
        body.label(key): value
        for body in map(_original, bodies)
        for key, value in {"m": body.m, **body.orbit}.items()
        if key in DIMENSIONS
    }


def _original(body: Body) -> Body:
    """Return the body behind a view, or the body itself if it is not a view."""
    return body.original if isinstance(body, BodyInUnits) else body


def in_units(body: Body, units: Units | None) -> Body:
    """Return a view of the body in these units, or the body itself if none of its numbers carries a unit."""
    if isinstance(body, BodyInUnits) and body.units == units:
        return body
    for what, value in dimensional_values([body]).items():
        if isinstance(value, Quantity):
            if units is None:
                raise InputError(
                    f"{what} is {shown(str(value))}, but the system's units are not known: give NBody units "
                    'such as units="au,day,Msun", and leave out any G that contradicts them',
                    body=body.name,
                )
            return BodyInUnits(_original(body), units)
    return _original(body)


def check_gm_is_kept(bodies: Iterable[Body], G: Exact, units: Units) -> None:
    """Refuse a mass that is given as GM if G is not the standard one, which would alter that product."""
    if G != units.G and (given := [body for body in bodies if is_gm(_original(body).m)]):
        raise InputError(
            f"{given[0].label('m')} is given as GM, so the system cannot have a G of its own: leave G out",
            body=given[0].name,
        )


class ImpliedUnits(NamedTuple):
    """The units that a system takes from its own numbers when the user names none."""

    units: Units
    is_guess: bool
    """Whether the numbers name no unit of length or of time, or more than one."""


def implied_units(values: dict[str, Exact | Quantity]) -> ImpliedUnits | None:
    """Choose a system's units from those that its numbers carry, or return None if none carries one.

    The first length, the first time and the first mass among the numbers give the units. A compound unit
    such as km/s is used only where no simple one is named, and never gives the time beside another length.
    If the masses are all given as GM, they stay so.

    Raises:
        InputError: If some numbers carry a unit and others, which are not zero, do not.
    """
    carried = {what: value.unit for what, value in values.items() if isinstance(value, Quantity)}
    if not carried:
        return None
    if bare := [what for what, value in values.items() if what not in carried and value]:
        raise InputError(
            f"{next(iter(carried))} has a unit, but {bare[0]} has none: give it one, or name the units of "
            'all plain numbers, as with units="au,day,Msun"'
        )

    def named(axis: int, length: str | None = None) -> list[str]:
        usable = [unit for unit in carried.values() if length is None or unit.names[0] in (None, length)]
        simple = [unit for unit in usable if unit.dimension == (LENGTH, TIME, MASS)[axis]]
        return list(dict.fromkeys(filter(None, (unit.names[axis] for unit in simple or usable))))

    lengths = named(0)
    length = lengths[0] if lengths else "au"
    times = named(1, length)
    time = times[0] if times else USUAL_TIMES.get(length, "day")
    mass = [*named(2), None if any(map(is_gm, values.values())) else "Msun"][0]
    return ImpliedUnits(Units(length, time, mass), len(lengths) != 1 or len(times) != 1)
