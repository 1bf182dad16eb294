"""The exact conversion of a system of N bodies to other units."""

from collections.abc import Sequence

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError
from mpsymint.systems.nbody.body import DIMENSIONS
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.system import NBody
from mpsymint.units.units import GM, GRAVITY, MASS, Dimension, Units, is_near

_CUSTOMARY = (
    *(Units("au", time, mass) for time in ("day", "yr") for mass in ("Msun", "Mjup", "Mearth", "kg")),
    *(Units(length, "s", mass) for length in ("m", "km") for mass in ("kg", "Msun")),
    Units("cm", "s", "g"),
)


def units_with(G: Exact) -> Units | None:
    """Return the customary units in which G has this value, or None if there are none.

    Only a few common choices are tried, since almost any number is near G in some odd combination of units.
    """
    return next((units for units in _CUSTOMARY if is_near(G, units.G)), None)


def own_units(system: NBody, asked: Units | None) -> Units | None:
    """Return the units that a system names, or else those that its G belongs to, preferring `asked`."""
    return system.units or (asked if asked and is_near(system.G, asked.G) else units_with(system.G))


def converted_forces(forces: Sequence[Force], old: NBody, new: NBody) -> list[Force]:
    """Return the forces of the `old` system for the `new` one, which has the same bodies in other units."""
    before, after = old.units, new.units
    assert before and after
    # Where the masses are given as GM, G and m0 do not follow their dimensions.
    mass = new.bodies[0].m / old.bodies[0].m
    special = {MASS: mass, GRAVITY: before.size(GM) / after.size(GM) / mass}
    return [f.converted(lambda d: special.get(d) or before.size(d) / after.size(d)) for f in forces]


def converted(system: NBody, units: Units) -> NBody:
    """Return the same system in other units.

    The system's own G is converted too, and not replaced by the standard one, so the motion stays the same.
    """
    own = own_units(system, units)
    if own is None:
        raise InputError(
            f"{system.name} has G = {brief(system.G)} and names no units, so it cannot be put in {units}, "
            f"where G = {brief(units.G)}: leave out --units"
        )

    def factor(dimension: Dimension) -> Exact:
        return own.size(dimension) / units.size(dimension)

    G, mass_factor = system.G * factor(GRAVITY), factor(MASS)
    if units.mass is None:  # masses are GM, so they take up the system's own G
        G, mass_factor = units.G, mass_factor * G
    bodies = []
    for body in system.bodies:
        scaled = {key: x * factor(DIMENSIONS[key]) for key, x in body.orbit.items() if key in DIMENSIONS}
        bodies.append(body.changed(m=body.m * mass_factor, **scaled))
    other = system.changed(bodies=tuple(bodies), G=G, units=units)
    other = other.changed(forces=converted_forces(system.forces, system.changed(units=own), other))
    if own != units:
        said = f"Converted from {own}{'' if system.units else ', the units that its G belongs to'}."
        other.reading = system.reading._replace(assumed=(*system.reading.assumed, said))
    return other
