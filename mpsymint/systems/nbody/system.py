"""The gravitational N-body problem: `NBody` keeps the user's inputs, and the files beside it do the work."""

import copy
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import accumulate
from typing import ClassVar, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, exact, largest
from mpsymint.arithmetic.printing import brief
from mpsymint.core.barycentric import Barycentric
from mpsymint.core.cartesian import cartesian_flows
from mpsymint.core.flows import Flows
from mpsymint.core.gravity import ExtraForces, Vector, about, by_body, cross, dot
from mpsymint.core.heliocentric import Heliocentric
from mpsymint.core.jacobi import Jacobi, mass_shares, state_to_jacobi
from mpsymint.core.wisdom_holman import WisdomHolman
from mpsymint.errors import InputError, listed, printable, warn
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import TIME, Expression, variable
from mpsymint.storage.pickles import restore
from mpsymint.systems.assignment import Guarded
from mpsymint.systems.midpoint import Midpoint
from mpsymint.systems.nbody import description, invariants, scales
from mpsymint.systems.nbody.advice import Advice, first_dominates
from mpsymint.systems.nbody.body import CARTESIAN, Body
from mpsymint.systems.nbody.body_units import (
    BodyInUnits,
    check_gm_is_kept,
    dimensional_values,
    implied_units,
    in_units,
)
from mpsymint.systems.nbody.checks import angles_like_degrees, check_bodies
from mpsymint.systems.nbody.clock import with_clock
from mpsymint.systems.nbody.elements import check_conventions, kepler_mass
from mpsymint.systems.nbody.equations import equations_of_motion, state_variables
from mpsymint.systems.nbody.forces.accelerations import ForceAccelerations
from mpsymint.systems.nbody.forces.combined import CombinedForces, combine_forces, direct_accelerations
from mpsymint.systems.nbody.forces.force import Bodies, Force
from mpsymint.systems.nbody.forces.kinds import checked_forces
from mpsymint.systems.nbody.forces.sizes import NO_FORCE, Strength, strongest
from mpsymint.systems.nbody.hierarchy import Orbit
from mpsymint.systems.nbody.placing import placed
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.times import exact_time
from mpsymint.units.astropy_units import entries_of
from mpsymint.units.dates import days_in
from mpsymint.units.quantities import plain_number, read_quantity
from mpsymint.units.units import GRAVITY, Units, is_near, units_named

KEPLERIAN = {"jacobi": Jacobi, "wisdom-holman": WisdomHolman, "barycentric": Barycentric}
"""The coordinates whose drift is a set of Kepler orbits, and whose B depends only on the positions."""
COORDINATES = ("jacobi", "poincare", "democratic", "cartesian", "wisdom-holman", "barycentric")


def flows_in(coordinates: str | None, gm: Sequence[Exact], ctx: Context, extra: ExtraForces | None) -> Flows:
    """Return the flows in these coordinates, for bodies whose masses times G are `gm`."""
    if coordinates == "cartesian":
        return cartesian_flows(gm, ctx, extra)
    if coordinates in ("poincare", "democratic"):
        return Heliocentric(gm, ctx, coordinates == "democratic", extra).flows()
    return KEPLERIAN[coordinates or "jacobi"](gm, ctx, extra).flows()


class Reading(NamedTuple):
    """What was assumed and what was ignored when a system was read."""

    source: str = ""
    """The kind of file that the system came from."""
    assumed: tuple[str, ...] = ()
    """A sentence for each thing that the input left open, and how it was settled."""
    ignored: tuple[str, ...] = ()
    """A sentence for each part of the input that was not used."""

    def lines(self) -> list[str]:
        """Return the assumptions and omissions as lines for a report."""
        assumed = [f"Assumed: {sentence}" for sentence in self.assumed]
        return assumed + [f"Ignored: {sentence}" for sentence in self.ignored]


def _checked_bodies(bodies: Iterable[Body], name: str) -> Sequence[Body]:
    """Check that each item is a `Body`. A list is not copied, so that the user can go on changing it."""
    given = bodies if isinstance(bodies, list) else tuple(bodies)
    if not all(isinstance(body, Body) for body in given):
        raise InputError("each body must be a Body(name, m, …)")
    return given


class NBody(Guarded, System):
    """Point masses that attract each other by Newton's law, and by any extra forces.

    An assignment to the system or to one of its bodies takes effect from the next call on. The manual's page
    "Set up N bodies" defines the units, the conventions for elements, and the `coordinates` of a run.

    Args:
        bodies: The bodies, with the central one first and the rest from the inside out. The first needs a
            mass, and cannot be given by elements.
        G: The gravitational constant, which may carry a unit. By default it follows from the units, and it is
            1 if there are none.
        units: The units of length, time and mass, such as `"au,day,Msun"`. The mass may be `GM`, which means
            that the masses are given multiplied by G. Plain numbers are in these units, and so are steps,
            times and all results. By default the units are the first that the bodies' numbers name.
        elements: The convention for the elements of a body with no `primary`, which is `"jacobi"`,
            `"heliocentric"` or `"wisdom-holman"`.
        angles: The unit of the angles that carry none, either `"radians"` (the default) or `"degrees"`.
        name: What reports call the system.
        forces: The forces beyond Newton's, as a list of `Relativity`, `PostNewtonian`, `Oblateness`,
            `Potential` and `Acceleration` objects.

    Raises:
        InputError: If there are fewer than two bodies, if two share a name or a place, or if a number carries
            a unit that cannot be converted because the system's units are not known.

    Example:
        >>> import mpsymint as ms
        >>> ms.NBody([ms.Body("Sun", 1), ms.Body("Earth", "3e-6", P="365.25")], units="au,day,Msun").names
        ('Sun', 'Earth')
        >>> sun, jupiter = ms.Body("Sun", "1 Msun"), ms.Body("Jupiter", "1 Mjup", a="5.2 au", inc="1.3 deg")
        >>> system = ms.NBody([sun, jupiter], units="au,yr,Msun")
        >>> print(f"G = {float(system.G):.3f}, m = {float(system.bodies[1].m):.3e}")
        G = 39.477, m = 9.546e-04
    """

    columns = CARTESIAN
    has_bodies = True
    coordinate_choices = COORDINATES
    shortest_step_bits = 200  # long enough that a collision is first recognised by its distance
    bodies: Sequence[Body]
    """The bodies, in their order. Their numbers are plain here, and in the system's units."""
    G: Exact
    """The gravitational constant, as an exact rational."""
    units: Units | None
    """The names of the units of `length`, `time` and `mass`, or None. Assigning to it converts nothing."""
    reading: Reading
    """What was assumed or ignored when the system was read. `reading.lines()` lists it."""
    epoch: Exact | None = None
    """The Julian date of t = 0 as an exact rational, or None if the source gives none. It can be assigned."""
    assumed_for_events: Mapping[tuple[str, str], str] = {}
    """For a kind of event and a body's name, the element that decides the times and was only assumed."""
    recorded_time_unit: str | None = None
    """The unit of time of a system that was rebuilt from a file which does not name its other units."""
    forces: tuple[Force, ...] = ()
    """The forces beyond Newton's, with their parameters in the system's units."""
    force_factor: Exact = mpq(1)
    """A factor that multiplies every extra force. It is 1 unless `with_eps` has changed it."""
    _readers: ClassVar = {
        "force_factor": exact,
        "epoch": lambda epoch, _: None if epoch is None else exact(epoch, "the epoch, a Julian date,"),
        "bodies": _checked_bodies,
        "units": lambda units, _: None if units is None else units_named(units),
    }
    _checked: object = None
    _has_converted = False
    """Whether any number was given with a unit, and has been converted to the system's units."""
    _doubted_angles: frozenset[str] | None = None
    """The angles that have been warned of, or None if the user has stated the unit of angles."""

    def __init__(
        self,
        bodies: Iterable[Body],
        G: ExactLike | None = None,
        *,
        units: str | Sequence[str] | Units | None = None,
        elements: str = "jacobi",
        angles: str | None = None,
        name: str = "N bodies",
        forces: Iterable[Force] = (),
    ) -> None:
        bodies = _checked_bodies(tuple(bodies), "bodies")
        G = None if G is None else read_quantity(G, "G", GRAVITY)
        self.reading = Reading()
        self.units = self._units_from(bodies, G) if units is None else units_named(units)
        if G is None:
            G = self.units.G if self.units else 1
        self.G = G
        self.bodies = bodies
        self.name = name
        self.elements = elements
        self.angles = "radians" if angles is None else angles
        self._doubted_angles = frozenset() if angles is None else None
        vars(self)["forces"] = checked_forces(forces)
        self._refresh()

    def _units_from(self, bodies: Sequence[Body], G: ExactLike | None) -> Units | None:
        """Take the units from those that the bodies and G carry, if any, and say what was assumed."""
        for body in bodies:
            body.refreshed()
        if not (implied := implied_units(dimensional_values(bodies) | {"G": G})):
            return None
        said = f"the units are {implied.units}, for the step, the times and the results too"
        self.reading = Reading(assumed=(f"No units were named, so {said}.",))
        if implied.is_guess:
            warn(f'assuming that {said}: give NBody units="{implied.units}" to confirm it, or name others')
        return implied.units

    def __setstate__(self, state: object) -> None:
        restore(self, state, {"_elements": "elements", "_angles": "angles"}, reading=Reading(), units=None)

    def __setattr__(self, name: str, value: ExactLike) -> None:
        if name == "G":
            value = plain_number(read_quantity(value, name, GRAVITY), vars(self).get("units"), name)
        if name == "angles":
            self._doubted_angles = None
        if name == "units" and self._has_converted:
            self._check_units_stay(None if value is None else units_named(value))
        if "bodies" not in vars(self):  # a subclass may assign before it calls the constructor
            super().__setattr__(name, value)
        elif name == "forces":
            vars(self)["forces"] = checked_forces(value)
            self._refresh()
        elif name == "names":
            self._rename(tuple(value))
        else:
            super().__setattr__(name, value)
        if name == "units" and self._checked and self.units and not is_near(self.G, self.units.G):
            warn(f"assigning units converts nothing, and G stays {brief(self.G)}: give units to load_system")

    def _check_units_stay(self, units: Units | None) -> None:
        """Refuse other units, in which the converted numbers would no longer mean what was given."""
        if self.units and units != self.units:
            raise InputError(
                f"the units cannot be changed, since some numbers have been converted to {self.units}: "
                "build a new NBody, or give units to load_system"
            )

    def _rename(self, names: tuple[str, ...]) -> None:
        """Give the bodies new names, and update each body's `primary` to match."""
        if len(names) != len(self.bodies):
            raise InputError(
                f"there are {len(self.bodies)} bodies, but {len(names)} names: give one for each"
            )
        new = {body.name: name for body, name in zip(self.bodies, names)}
        self.bodies = tuple(map(copy.copy, self.bodies))  # other systems may share them
        for body, name in zip(self.bodies, names):
            body.name, body.primary = name, new.get(body.primary or "", body.primary)
        self.assumed_for_events = {
            (kind, new.get(name, name)): element for (kind, name), element in self.assumed_for_events.items()
        }
        self._refresh()

    def _contents(self) -> tuple[object, ...]:
        """Return all that a user can assign and that `_refresh` must check."""
        bodies = [body.refreshed() for body in _checked_bodies(self.bodies, "bodies")]
        return bodies, self.G, self.units, self.elements, self.angles, self.forces

    def _refresh(self) -> None:
        """Check the system, and derive what follows from it, if anything was assigned since the last time."""
        if self._contents() == self._checked:
            return
        vars(self)["names"] = tuple(body.name for body in self.bodies)
        try:
            self._convert_bodies()
            self._checked = self._contents()  # the checks use methods that call this one
            check_bodies(self)
            self._set_forces()
            self._checked = self._contents()
            self.strongest_force()  # which refuses a force that has no value at the start
        except BaseException:
            self._checked = None
            raise
        self._warn_of_degrees()

    def _warn_of_degrees(self) -> None:
        """Warn once of each angle that looks like degrees, unless the user has stated the unit of angles."""
        if (doubted := self._doubted_angles) is None:
            return
        if new := [angle for angle in angles_like_degrees(self.bodies) if angle not in doubted]:
            self._doubted_angles = doubted.union(new)
            warn(
                f"plain angles are in radians, but degrees seem to be meant by {listed(new, most=4)}: "
                'give NBody angles="degrees", or angles="radians" to confirm them'
            )

    def _convert_bodies(self) -> None:
        """Replace each body whose numbers carry units by a view of it in the system's units."""
        units = self.known_units()
        bodies = [in_units(body, units) for body in self.bodies]
        if units:
            check_gm_is_kept(bodies, self.G, units)
        self._has_converted |= any(isinstance(body, BodyInUnits) for body in bodies)
        if isinstance(self.bodies, list):
            self.bodies[:] = bodies
        else:
            self.bodies = tuple(bodies)

    def begin_call(self) -> None:
        """Check any assignments since the last call, and prepare the system for a new one."""
        self._refresh()
        super().begin_call()

    def known_units(self) -> Units | None:
        """Return the units that the system names, unless its G contradicts them."""
        return self.units if self.units and is_near(self.G, self.units.G) else None

    def time_unit(self) -> str | None:
        """Return the name of the unit of time, or None if it is not known."""
        return super().time_unit() or self.recorded_time_unit

    def julian_date(self, t: ExactLike) -> Exact:
        """Return the Julian date of a time, as an exact rational, in the time scale of the system's `epoch`.

        Args:
            t: A time in the system's unit, such as the `t` of a state. The date is only as accurate as it is.

        Raises:
            InputError: If the epoch or the unit of time is not known.

        Example:
            >>> import mpsymint as ms
            >>> float(ms.load_system("solar-system", units="au,yr,Msun").julian_date(2))
            2452275.5
        """
        if self.epoch is None:
            raise InputError(f"{self.name} has no epoch: assign the Julian date of t = 0 to system.epoch")
        if (unit := self.time_unit()) is None:
            raise InputError(f'{self.name} has no known unit of time: give units such as "au,day,Msun"')
        return self.epoch + exact_time(self, t, "the time") * days_in(unit)

    def _set_forces(self) -> None:
        """Store the forces in the system's units, and give the system a clock if one depends on the time."""
        given = self.forces
        vars(self)["forces"] = tuple(force.in_units(self.known_units()) for force in given)
        self._has_converted |= self.forces != given
        for force in self.forces:
            force.check_bodies(self.names)
        has_clock = (combined := self.combined_forces()) and combined.depends_on_time
        self.start_time = (self.start_time or mpq(0)) if has_clock else None

    def with_forces(self, forces: Iterable[Force]) -> "NBody":
        """Return a copy of the system with these forces added to its own.

        Example:
            >>> import mpsymint as ms
            >>> ms.load_system("pythagorean").with_forces([ms.Relativity(c=100)]).forces
            (Relativity(c='100'),)
        """
        other = self.changed(forces=checked_forces((*self.forces, *checked_forces(forces))))
        other.strongest_force()
        return other

    def combined_forces(self) -> CombinedForces | None:
        """Return the sum of the extra forces on each body, or None if there are none."""
        if not self.forces:
            return None
        masses = tuple(body.m for body in self.bodies)
        return combine_forces(self.forces, self.force_factor, self.names, masses, self.G)

    def potentials(self) -> tuple[Expression, ...]:
        """Return the sum of the extra potentials on each body, or nothing if there are no extra forces."""
        return combined.potentials if (combined := self.combined_forces()) else ()

    def strongest_force(self) -> Strength:
        """Return the largest ratio of the extra forces to Newton's at the start, with its body's name."""
        if not (combined := self.combined_forces()):
            return NO_FORCE
        clock = self.start_time or mpq(0)
        return strongest(combined, self.names, self.gm[0], self.initial(64), clock)

    @property
    def depends_on_velocity(self) -> bool:
        """Whether some force depends on velocity, so that the system has a true flow but no map."""
        return any(force.depends_on_velocity for force in self.forces)

    def check_has_map(self) -> None:
        """Refuse a system with a force that has no exact kick."""
        if keys := [force.key for force in self.forces if force.depends_on_velocity]:
            raise InputError(
                f"{self.name} has no map, since the force {keys[0]} may depend on velocity and has no exact "
                "kick: use the truth command (true_flow in Python), or a force that has a potential, such as "
                "--relativity (Relativity in Python)"
            )

    def direct_accelerations(
        self, gm: Sequence[Exact], shifts: Sequence[Mapping[str, Expression]]
    ) -> list[Vector]:
        """Return the accelerations that no potential gives, with the shifts of each force's parameters."""
        bodies = Bodies(self.G, self.bodies[0].m, self.names, gm, state_variables(len(gm)))
        return direct_accelerations(list(zip(self.forces, shifts)), self.force_factor, bodies)

    @property
    def has_formulas(self) -> bool:
        """Whether some extra force holds the user's constants or formulas."""
        return any(force.has_formulas for force in self.forces)

    def extra_forces(self, ctx: Context) -> ExtraForces | None:
        """Return the accelerations of the extra forces, or None if there are none."""
        return ForceAccelerations(self.potentials(), self.gm, ctx) if self.forces else None

    @property
    def gm(self) -> list[Exact]:
        """G times the mass of each body."""
        return [self.G * body.m for body in self.bodies]

    def initial(self, bits: int) -> Values:
        """Return x, y, z, vx, vy, vz of each body at t = 0, exactly or to well over `bits`."""
        self._refresh()
        states = placed(self.bodies, self.G, bits, elements=self.elements, angles=self.angles)
        return tuple(value for body in states for value in body)

    def initial_in(self, ctx: Context) -> list[Number]:
        """Return the state at t = 0, with any elements converted to state vectors in `ctx`."""
        states = placed(self.bodies, self.G, ctx.bits, elements=self.elements, angles=self.angles, within=ctx)
        return [ctx.round(value) for body in states for value in body]

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return the flows in these coordinates, which are Jacobi coordinates by default."""
        self.check_has_map()
        flows = flows_in(coordinates, self.gm, ctx, self.extra_forces(ctx))
        return flows if self.start_time is None else with_clock(flows, ctx)

    def field(self) -> Field:
        """Return Newton's equations of motion, with the extra forces added."""
        direct = self.direct_accelerations(self.gm, [{}] * len(self.forces))
        field = equations_of_motion(self.gm, self.potentials(), direct)
        return combined.with_conditions(field) if (combined := self.combined_forces()) else field

    def formula_names(self) -> dict[str, Expression]:
        """Return `t`, and each variable as in Mercury.z, with _ for a character that a name cannot hold."""
        labels = [re.sub(r"\W|^(?=\d)", "_", name) for name in self.names]
        names = [f"{label}.{column}" for label in labels for column in self.columns]
        counts = Counter(names)
        variables = map(variable, equations_of(self).names)
        return {"t": TIME} | {name: node for name, node in zip(names, variables) if counts[name] == 1}

    def laws(self) -> Hashable:
        """Return a key made from G, the masses and the extra forces."""
        return self.G, tuple(body.m for body in self.bodies), self.combined_forces()

    def orbital_time(self) -> Exact:
        """Return the shortest period of any bound orbit at t = 0, or an estimate if none is bound."""
        periods = (orbit.period for orbit in self.advice().hierarchy.orbits)
        return min(filter(None, periods), default=super().orbital_time())

    def for_extrapolation(self, values: Values) -> tuple[System, str | None]:
        """Choose Jacobi coordinates if the first body dominates, and otherwise Cartesian ones.

        A nearly radial orbit also gets Cartesian ones, since a Kepler drift would bounce through a collision.
        A force with no exact kick leaves only the midpoint rule.
        """
        if self.depends_on_velocity:
            return Midpoint(self), None
        for orbit in state_to_jacobi(values, mass_shares(self.gm))[1]:
            h = cross(orbit, orbit[3:])
            if dot(h, h) * 2**40 <= self.gm[0] * largest(orbit[:3]):
                return self, "cartesian"
        return self, "jacobi" if self.first_dominates() else "cartesian"

    def with_eps(self, eps: ExactLike) -> "NBody":
        """Return a copy with the extra forces, and every mass but the first, multiplied by ε.

        All of the perturbation B then shrinks with ε, as `slopes` needs.

        Example:
            >>> pair = NBody([Body("star", 1), Body("planet", "0.001", a=1)])
            >>> print(pair.with_eps("0.1").bodies[1].m)
            1/10000
        """
        self._refresh()
        if (eps := exact(eps, "eps")) < 0:
            raise InputError("eps scales the planets' masses, so it cannot be negative")
        planets = [body.changed(m=eps * body.m) for body in self.bodies[1:]]
        return self.changed(bodies=(self.bodies[0], *planets), force_factor=eps * self.force_factor)

    def starting_at(self, values: Sequence[ExactLike]) -> "NBody":
        """Return a copy of the system that starts from x, y, z, vx, vy, vz of each body, in one flat list.

        The date of that state is not known, so the copy has no `epoch`.

        Example:
            >>> pair = NBody([Body("star", 1), Body("planet", 0, a=1)])
            >>> pair.starting_at([0, 0, 0, 0, 0, 0, 2, 0, 0, 0, "0.5", 0]).bodies[1]
            Body('planet', m='0', x='2', vy='0.5')
        """
        self._refresh()
        entries = entries_of(values, "the state", 6 * len(self.bodies))
        states = zip(self.bodies, by_body(entries))
        bodies = (Body(body.name, body.m, **dict(zip(CARTESIAN, at))) for body, at in states)
        return self.changed(bodies=tuple(in_units(body, self.known_units()) for body in bodies), epoch=None)

    def changed(self, **changes: object) -> "NBody":
        """Return a copy with other attributes, which are not checked."""
        self._refresh()
        other = copy.copy(self)
        other.__dict__.update(changes)
        # A later assignment to a body of either system must not change the other.
        other.bodies = tuple(map(copy.copy, other.bodies))
        if "forces" in changes:
            other._set_forces()  # noqa: SLF001
        other._checked = other._contents()  # noqa: SLF001
        return other

    def copied(self) -> "NBody":
        """Return a copy that later assignments to this system or to its bodies do not reach."""
        return self.changed()

    def first_dominates(self) -> bool:
        """Tell whether the first body has at least ten times the mass of all the others together."""
        return first_dominates(self.gm)

    def advice(self) -> Advice:
        """Return the advice on steps and coordinates that follows from the orbits at t = 0."""
        return Advice(self)

    def doubts(self, step: Exact, cost: int, coordinates: str | None) -> list[str]:
        """Return warnings if the coordinates do not suit the system, or if the step is too long."""
        return self.advice().doubts(step, cost, coordinates)

    def orbits(self, values: Values, elements: str) -> list[Orbit]:
        """Return the osculating orbit of each body but the first, as `orbital_elements` defines it."""
        check_conventions(elements)
        gm = self.gm
        eta = list(accumulate(gm))
        states = by_body(values)
        jacobi = state_to_jacobi(values, mass_shares(gm))[1]
        orbits = []
        for k, body in enumerate(self.bodies[1:], 1):
            if body.primary or elements == "heliocentric":
                host = self.names.index(body.primary) if body.primary else 0
                orbits.append(Orbit(k, host, about(states[k], states[host]), gm[host] + gm[k]))
            else:
                orbits.append(Orbit(k, 0, jacobi[k - 1], kepler_mass(elements, gm[0], eta[k - 1], gm[k])))
        return orbits

    def describe(self) -> dict[str, str]:
        """Return header lines with G, the bodies and the forces, as exact numbers in the system's units."""
        self._refresh()
        return description.header_lines(self)

    def __repr__(self) -> str:
        names = (repr(body.name) for body in self.bodies)
        forces = "".join(f"; {force.key}" for force in self.forces)
        units = f"; units {self.units}" if any(isinstance(body, BodyInUnits) for body in self.bodies) else ""
        return printable(f"<NBody {self.name}: {', '.join(names)}; G = {brief(self.G)}{units}{forces}>")

    # These methods are functions in files of their own, and take the system as their first argument.
    invariants = invariants.invariants
    timescale = scales.timescale
    stride = scales.stride
    spread = scales.spread
    recoils = scales.recoils
    natural_eps = scales.natural_eps
    check_resolved = scales.check_resolved
    scales = scales.scales
    conventions = description.conventions
    blind_spots = description.blind_spots
