"""Hand a state of N bodies over to REBOUND, version 4 or 5."""

from typing import TYPE_CHECKING, NamedTuple

from mpsymint.arithmetic.exact import Exact, Values, exact, to_fraction
from mpsymint.errors import InputError, import_extra, listed, shown, warn
from mpsymint.systems.protocol import System
from mpsymint.units.units import Units, is_near

if TYPE_CHECKING:
    import rebound

    from mpsymint.results.state import State

_REBOUND_SPELLINGS = {"h": "hr", "Mjup": "mjupiter"}


class MassesAndForces(NamedTuple):
    """What a state must know of its N-body system to be handed over.

    It is plain data, so later changes to the system do not reach it, and a state can always be pickled.
    """

    G: Exact
    masses: Values
    units: Units | None
    extra_forces: tuple[str, ...]
    """What acts on the bodies besides Newton's gravity, in words."""


Gravity = MassesAndForces  # the name in older pickles


def gravity_of(system: System | None) -> MassesAndForces | None:
    """Return the masses, G, units and extra forces of N bodies, or None for any other system."""
    if system is None or not system.has_bodies:
        return None
    from mpsymint.systems.nbody.system import NBody  # other systems need not wait for this import

    if not isinstance(system, NBody):
        return None
    forces = [f"the extra force {key}" for key in dict.fromkeys(force.key for force in system.forces)]
    forces += ["code of your own that changes the motion"] if system.has_own_code else []
    return MassesAndForces(
        system.G, tuple(body.m for body in system.bodies), system.known_units(), tuple(forces)
    )


def simulation_of(state: "State", drop_forces: bool) -> "rebound.Simulation":
    """Return a REBOUND simulation at this state, as `State.to_rebound` describes."""
    names, gravity = state.layout.names, state.layout.gravity
    if not names:
        raise InputError("REBOUND integrates N bodies, and this system has none: use to_numpy()")
    if gravity is None:
        raise InputError(
            "the masses and forces of this state are not known, because code of your own defined its "
            "system: build the simulation from to_numpy()"
        )
    if gravity.extra_forces and not drop_forces:
        raise InputError(
            f"this system has {' and '.join(gravity.extra_forces)}, which REBOUND would leave out: "
            "pass drop_forces=True to get Newton's gravity alone, and add the rest yourself, as with REBOUNDx"
        )
    module = import_extra("rebound", "rebound")
    simulation = module.Simulation()
    if gravity.units:
        _name_units(simulation, gravity.units)
    simulation.G, simulation.t = _double(gravity.G), _double(state.exact_t)  # naming the units had set a G
    label = "hash" if module.__version__.startswith("4.") else "name"
    if unnamed := [name for name in names if label == "hash" and not name.isascii()]:
        warn(f"REBOUND 4 takes ASCII names only, so find {listed(map(shown, unnamed))} by index")
    for k, (name, mass) in enumerate(zip(names, gravity.masses)):
        numbers = dict(zip(state.layout.columns, map(_double, state.values[6 * k : 6 * k + 6])))
        simulation.add(m=_double(mass), **numbers, **({} if name in unnamed else {label: name}))
    return simulation


def _name_units(simulation: "rebound.Simulation", units: Units) -> None:
    """Tell the simulation its units, or warn if REBOUND has no names for them."""
    from rebound import units as theirs

    # Masses that are given as GM are in a unit that makes G = 1. REBOUND has that for au and days.
    names = [_REBOUND_SPELLINGS.get(name, name).lower() for name in (*units[:2], units.mass or "massist")]
    tables = theirs.lengths_SI, theirs.times_SI, theirs.masses_SI
    is_known = all(name in table for name, table in zip(names, tables))
    if is_known and is_near(exact(repr(theirs.convert_G(names))), units.G):
        simulation.units = names
    else:
        warn(
            f"REBOUND has no names for the units {units}, so simulation.units is not set; "
            "G and all the numbers are in those units"
        )


def _double(value: Exact) -> float:
    """Return the nearest double, or refuse a number that is outside the range of doubles."""
    if value and not 2.0**-1022 <= abs(value) < 2.0**1023:
        raise InputError("a number of this state is too large or too small for a double: use other units")
    return float(to_fraction(value))
