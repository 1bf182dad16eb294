"""The gravitational N-body problem: its inputs, its invariants, and the choice of coordinates."""

import copy
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import accumulate, combinations
from typing import ClassVar, NamedTuple
from urllib.parse import quote

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, binary_exponent, exact, largest
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.core.barycentric import Barycentric
from mpsymint.core.cartesian import cartesian_flows
from mpsymint.core.flows import Flows, Phase
from mpsymint.core.gravity import ExtraForces, about, by_body, cross, dot, extents, minus
from mpsymint.core.heliocentric import Heliocentric
from mpsymint.core.jacobi import Jacobi, mass_shares, state_to_jacobi
from mpsymint.core.wisdom_holman import WisdomHolman
from mpsymint.errors import InputError, listed, printable, shown, warn
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import TIME, Expression, variable
from mpsymint.limits import MAX_BODIES
from mpsymint.systems.assignment import Guarded
from mpsymint.systems.nbody import event_dates
from mpsymint.systems.nbody.advice import Advice, first_dominates
from mpsymint.systems.nbody.angle_check import angles_like_degrees
from mpsymint.systems.nbody.body import ANGULAR, CARTESIAN, Body
from mpsymint.systems.nbody.body_units import (
    BodyInUnits,
    check_gm_is_kept,
    dimensional_values,
    implied_units,
    in_units,
)
from mpsymint.systems.nbody.clock import with_clock
from mpsymint.systems.nbody.elements import check_conventions, kepler_mass
from mpsymint.systems.nbody.encounters import check_closest_pair
from mpsymint.systems.nbody.equations import equations_of_motion
from mpsymint.systems.nbody.event_dates import KEYS_OF
from mpsymint.systems.nbody.forces.accelerations import ForceAccelerations
from mpsymint.systems.nbody.forces.combined import CombinedForces, combine_forces
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.forces.kinds import checked_forces, header_of
from mpsymint.systems.nbody.forces.sizes import Strength, motions_under, strengths
from mpsymint.systems.nbody.hierarchy import Orbit
from mpsymint.systems.nbody.pair_times import pair_times
from mpsymint.systems.nbody.placing import placed
from mpsymint.systems.protocol import Invariant, System, equations_of, invariant
from mpsymint.systems.times import exact_time
from mpsymint.taylor.sizes import Sizes
from mpsymint.units.astropy_units import entries_of
from mpsymint.units.dates import days_in
from mpsymint.units.quantities import plain_number, read_quantity
from mpsymint.units.units import GRAVITY, Units, is_near, units_named

KEPLERIAN = {"jacobi": Jacobi, "wisdom-holman": WisdomHolman, "barycentric": Barycentric}
"""The coordinates whose drift is a set of Kepler orbits, and whose B depends only on the positions."""
COORDINATES = ("jacobi", "poincare", "democratic", "cartesian", "wisdom-holman", "barycentric")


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

    An assignment to the system or to one of its bodies takes effect from the next call on.

    Args:
        bodies: The bodies, with the central one first and the rest from the inside out. The first needs a
            mass, and cannot be given by elements.
        G: The gravitational constant, which may carry a unit. By default it follows from the units, and it is
            1 if there are none.
        units: The units of length, time and mass, such as `"au,day,Msun"`. The mass may be `GM`, which means
            that the masses are given multiplied by G. Plain numbers are in these units, and so are steps,
            times and all results. Numbers that carry a unit are converted to them exactly.
        elements: What the orbital elements of a body with no `primary` refer to. `"jacobi"` elements are
            about the barycentre of the bodies before it, with μ = G(m₀ + … + mᵢ). `"heliocentric"` elements
            are about the first body, with μ = G(m₀ + mᵢ). `"wisdom-holman"` elements are Jacobi's with
            μ = Gm₀ηᵢ/ηᵢ₋₁, as TTVFast has them.
        angles: The unit of the angles that carry none, either `"radians"` or `"degrees"`. If it is left out
            they are in radians, and an angle that was surely meant as degrees, such as `inc=89`, gets a
            warning.
        name: What reports call the system.
        forces: The forces beyond Newton's, as a list of `Relativity`, `Oblateness` and `Potential` objects.

    If `units` is left out and the bodies' numbers carry units, the system takes the first length, time and
    mass that they name. A warning says which were chosen if the bodies name no length or time, or more than
    one. Every mass, length, speed and time that is not zero must then carry a unit, and so must any `G`.

    The calls that integrate take an argument `coordinates`, which chooses how the Hamiltonian is split. Their
    input and output are always in the frame and the order in which the bodies were given. The choices follow,
    with ηᵢ = m₀ + … + mᵢ.

    - `"jacobi"`, the default. A is the Jacobi Kepler orbits with μ = Gηᵢ, and B is the interactions.
    - `"poincare"`. A is the heliocentric Kepler orbits with μ = G(m₀ + mᵢ). B has a part B₁ in the momenta
      and a part B₂ in the positions, which are applied as B₁(t/2) B₂(t) B₁(t/2). There is no corrector.
    - `"democratic"`. The same with μ = Gm₀. B₁ and B₂ commute unless there are extra forces. There is no
      corrector.
    - `"wisdom-holman"`. Jacobi orbits with μ = Gm₀ηᵢ/ηᵢ₋₁, and massless bodies about the first body.
    - `"barycentric"`. Kepler orbits about the barycentre with μ = GΣm. These coordinates are not canonical.
      With two or more massive planets the map is reversible, but it is not symplectic and does not keep the
      angular momentum. With leapfrog, the loss is proportional to the planets' masses and to τ².
    - `"cartesian"`. A is the kinetic energy and B the potential energy, which suits bodies of similar mass.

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
        self.bodies, self.name = bodies, name
        self.elements, self.angles = elements, "radians" if angles is None else angles
        self._doubted_angles = frozenset() if angles is None else None
        self._rounded: dict[tuple[int, str], tuple[list[Exact], list[Number]]] = {}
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
            self._check()
            self._set_forces(self.forces)
            self._checked = self._contents()
            self.strongest_force()  # which refuses a potential that has no value at the start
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

    def assumed_element(self, kind: str, name: str) -> str | None:
        """Return the assumed element that decides a body's "transits" or "pericentres", if there is one."""
        element = self.assumed_for_events.get((kind, name))
        orbits = [body.orbit for body in self.bodies if body.name == name and body.by_elements]
        # An assumed element is zero, so any other value has been assigned since.
        is_assumed = element and orbits and not any(orbits[0].get(key) for key in KEYS_OF[element])
        return element if is_assumed else None

    def event_doubts(self, request: Mapping[str, str]) -> list[str]:
        """Call the function of this name."""
        return event_dates.event_doubts(self, request)

    def event_header(self, request: Mapping[str, str]) -> dict[str, str]:
        """Call the function of this name."""
        return event_dates.event_header(self, request)

    def _set_forces(self, forces: Iterable[Force]) -> None:
        """Store the forces in the system's units, and give the system a clock if one depends on the time."""
        units, given = self.known_units(), tuple(forces)
        vars(self)["forces"] = tuple(force.in_units(units) for force in given)
        self._has_converted |= self.forces != given
        for force in self.forces:
            force.check_bodies(self.names)
        has_clock = self.forces and self._combined().depends_on_time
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

    def _combined(self) -> CombinedForces:
        """Return the sum of the extra forces on each body."""
        return combine_forces(
            self.forces, self.force_factor, self.names, tuple(b.m for b in self.bodies), self.G
        )

    def potentials(self) -> tuple[Expression, ...]:
        """Return the sum of the extra potentials on each body, or nothing if there are no extra forces."""
        return self._combined().potentials if self.forces else ()

    def force_strengths(self) -> list[Strength]:
        """Return the size of the extra forces on each body that feels one, beside Newton's, at the start."""
        if not self.forces:
            return []
        return strengths(
            self.potentials(), self.names, self.gm[0], self.initial(64), self.start_time or mpq(0)
        )

    def strongest_force(self) -> Strength:
        """Return the largest ratio of the extra forces to Newton's at the start, with its body's name."""
        return max(self.force_strengths(), default=Strength(mpq(0), ""))

    def _forced_motions(self, values: Values, t: Exact | None) -> list[tuple[Sizes, Values]]:
        """Analyse the motion under a user's potential, which may have scales of its own."""
        if not any(force.has_own_scales for force in self.forces):
            return []
        return list(motions_under(self.potentials(), values, (self.start_time or mpq(0)) + (t or 0)))

    @property
    def has_formulas(self) -> bool:
        """Whether there are extra forces, whose constants and formulas are the user's."""
        return bool(self.forces)

    def _force_times(self, values: Values, t: Exact | None = None) -> list[Exact]:
        """Return the timescale of each body's motion under a user's potential."""
        return [sizes.timescale for sizes, _ in self._forced_motions(values, t) if sizes.timescale]

    def extra_forces(self, ctx: Context) -> ExtraForces | None:
        """Return the accelerations of the extra forces, or None if there are none."""
        return ForceAccelerations(self.potentials(), self.gm, ctx) if self.forces else None

    def _check(self) -> None:
        """Refuse bodies and settings that do not make a valid system."""
        if not 2 <= len(self.bodies) <= MAX_BODIES:
            raise InputError(f"a system needs from 2 to {MAX_BODIES:,} bodies, not {len(self.bodies)}")
        if self.G <= 0:
            raise InputError(f"G must be positive, not {brief(self.G)}")
        check_conventions(self.elements, self.angles)
        if not self.bodies[0].m or self.bodies[0].by_elements:
            raise InputError(
                f"the first body, {shown(self.names[0])}, needs a mass and can have no elements: "
                "put the central body first",
                body=self.names[0],
            )
        for name, count in Counter(self.names).items():
            if count > 1:
                raise InputError(f"two bodies are named {shown(name)}: give each its own name", body=name)
        taken: dict[Phase, str] = {}
        for name, body in zip(self.names, by_body(self.initial(64))):
            if (other := taken.setdefault(body[:3], name)) != name:
                raise InputError(
                    f"{shown(other)} and {shown(name)} are at the same place: move one of them", body=name
                )

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_rounded": {}}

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
        extra = self.extra_forces(ctx)
        if coordinates == "cartesian":
            flows = cartesian_flows(self.gm, ctx, extra)
        elif coordinates in ("poincare", "democratic"):
            flows = Heliocentric(self.gm, ctx, coordinates == "democratic", extra).flows()
        else:
            flows = KEPLERIAN[coordinates or "jacobi"](self.gm, ctx, extra).flows()
        return flows if self.start_time is None else with_clock(flows)

    def field(self) -> Field:
        """Return Newton's equations of motion, with the extra forces added."""
        field = equations_of_motion(self.gm, self.potentials())
        return self._combined().with_conditions(field) if self.forces else field

    def formula_names(self) -> dict[str, Expression]:
        """Return `t`, and each variable as in Mercury.z, with _ for a character that a name cannot hold."""
        labels = [re.sub(r"\W|^(?=\d)", "_", name) for name in self.names]
        names = [f"{label}.{column}" for label in labels for column in self.columns]
        counts, variables = Counter(names), map(variable, equations_of(self).names)
        return {"t": TIME} | {name: node for name, node in zip(names, variables) if counts[name] == 1}

    def laws(self) -> Hashable:
        """Return a key made from G, the masses and the extra forces."""
        return self.G, tuple(body.m for body in self.bodies), self._combined() if self.forces else None

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        """Return the energy, the angular momentum and the linear momentum, if the forces conserve them.

        The energy and the angular momentum are barycentric, so that a fast-moving frame cannot hide an error.
        """
        key, given = (ctx.bits, ctx.backend), [self.G, *(body.m for body in self.bodies)]
        if key not in self._rounded or self._rounded[key][0] != given:
            self._rounded[key] = given, list(map(ctx.round, given))
        G, *masses = self._rounded[key][1]
        total = sum(masses)
        massive = [(m, body) for m, body in zip(masses, by_body(state)) if m]
        moments = [sum(m * body[k] for m, body in massive) for k in range(6)]
        centre = [moment / total for moment in moments]
        kinetic = potential = inertia = ctx.zero
        spin = [ctx.zero] * 3
        for m, body in massive if len(massive) > 1 else ():
            r, v = minus(body, centre), minus(body[3:], centre[3:])
            kinetic += m * dot(v, v) / 2
            inertia += m * dot(r, r)
            spin = [old + m * new for old, new in zip(spin, cross(r, v))]
        for (m_i, r_i), (m_j, r_j) in combinations(massive, 2):
            apart = minus(r_i, r_j)
            potential += G * m_i * m_j / ctx.sqrt(dot(apart, apart))
        size = kinetic + potential
        momentum_size = ctx.sqrt(total * size + dot(moments[3:], moments[3:]))
        kept: dict[str, Invariant] = {}
        forces = self._combined() if self.forces else None
        if not forces or forces.keeps_energy:
            extra = forces.energies(masses, by_body(state), ctx) if forces else []
            kept["energy"] = invariant([sum(extra, kinetic - potential)], sum(map(abs, extra), size), ctx)
        if not forces or len(forces.kept_axes) == 3:
            kept["angular momentum"] = invariant(spin, ctx.sqrt(inertia * size), ctx)
        elif forces.kept_axes:
            along = dot(spin, Evaluator(forces.kept_axes[0], (), ctx)(()))
            kept["axial angular momentum"] = invariant([along], ctx.sqrt(inertia * size), ctx)
        return kept | {"linear momentum": Invariant(moments[3:], momentum_size or ctx.one)}

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        """Return the largest position and the largest velocity as the scales of each body's variables.

        A dominant body moves much less than the others, so its scales are reduced by their ratio of masses.
        """
        length, speed = extents(values)
        return tuple(share * scale for share in self.recoils() for scale in (length,) * 3 + (speed,) * 3)

    def recoils(self) -> list[Exact]:
        """Return 1 for each body, but for a dominant body the ratio of the others' mass to its own."""
        total = sum(body.m for body in self.bodies)
        return [total / body.m - 1 if total / 2 < body.m < total else mpq(1) for body in self.bodies]

    def timescale(self) -> Exact:
        """Return the shortest time in which a pair can cover its distance, allowing for extra forces."""
        start, ratio = self.initial(64), self.strongest_force().ratio
        fall = min(pair.time for pair in pair_times(self.gm, start))
        return min(
            [fall / 2 ** (binary_exponent(ratio) // 2) if ratio > 1 else fall, *self._force_times(start)]
        )

    def orbital_time(self) -> Exact:
        """Return the shortest period of any bound orbit at t = 0, or an estimate if none is bound."""
        periods = (orbit.period for orbit in self.advice().hierarchy.orbits)
        return min(filter(None, periods), default=super().orbital_time())

    def stride(self, values: Values, t: Exact | None = None) -> Exact:
        """Return a time in which no pair can halve its distance, and no potential can change by much."""
        return min([*(pair.time / 2 for pair in pair_times(self.gm, values)), *self._force_times(values, t)])

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        """Return the largest ratio of the coordinates to the distance between a pair of bodies.

        A far or fast barycentre, or a tight pair, leaves few digits for the relative motion.
        """
        pairs, (length, speed) = pair_times(self.gm, values), extents(values)
        spread = max((max(length, speed * pair.time) / pair.distance for pair in pairs), default=mpq(1))
        if not (motions := self._forced_motions(values, t)):
            return spread
        time, factors = self.stride(values, t), []
        for sizes, body in motions:
            length, speed = extents(body)
            factors.append(sizes.spread((length,) * 3 + (max(speed, length / time),) * 3, time))
        return spread * max(factors)

    def check_resolved(self, values: Values, t: Exact, start: Values, bits: int) -> None:
        """Raise `Unresolved` if the closest pair needs more bits, and `Singular` if it collides."""
        check_closest_pair(self.names, self.gm, values, t, start, bits)

    def for_extrapolation(self, values: Values) -> tuple[System, str | None]:
        """Choose Jacobi coordinates if the first body dominates, and otherwise Cartesian ones.

        A nearly radial orbit also gets Cartesian ones, since a Kepler drift would bounce through a collision.
        """
        for orbit in state_to_jacobi(values, mass_shares(self.gm))[1]:
            h = cross(orbit, orbit[3:])
            if dot(h, h) * 2**40 <= self.gm[0] * largest(orbit[:3]):
                return self, "cartesian"
        return self, "jacobi" if self.first_dominates() else "cartesian"

    def natural_eps(self) -> Exact:
        """Return the factor that makes the planets' masses and the extra forces a perturbation near 0.001."""
        size = max(sum(body.m for body in self.bodies[1:]) / self.bodies[0].m, self.strongest_force().ratio)
        return mpq(2) ** -binary_exponent(1000 * size) if size else mpq(1)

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
        states, units = zip(self.bodies, by_body(entries)), self.known_units()
        bodies = (Body(body.name, body.m, **dict(zip(CARTESIAN, at))) for body, at in states)
        return self.changed(bodies=tuple(in_units(body, units) for body in bodies), epoch=None)

    def changed(self, **changes: object) -> "NBody":
        """Return a copy with other attributes, which are not checked."""
        self._refresh()
        other = copy.copy(self)
        other.__dict__.update(changes, _rounded={})
        # A later assignment to a body of either system must not change the other.
        other.bodies = tuple(map(copy.copy, other.bodies))
        if "forces" in changes:
            other._set_forces(other.forces)  # noqa: SLF001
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
        start = self.initial(64)
        force_time = min(self._force_times(start), default=None)
        return Advice(self.names, self.gm, by_body(start), self.strongest_force(), force_time)

    def doubts(self, step: Exact, cost: int, coordinates: str | None) -> list[str]:
        """Return warnings if the coordinates do not suit the system, or if the step is too long."""
        return self.advice().doubts(step, cost, coordinates)

    def orbits(self, values: Values, elements: str) -> list[Orbit]:
        """Return the osculating orbit of each body but the first, at this state.

        An orbit is about the body's primary if it has one. Otherwise `elements` is "jacobi",
        "heliocentric" or "wisdom-holman".
        """
        check_conventions(elements)
        gm, states, orbits = self.gm, by_body(values), []
        jacobi, eta = state_to_jacobi(values, mass_shares(gm))[1], list(accumulate(gm))
        for k, body in enumerate(self.bodies[1:], 1):
            if body.primary or elements == "heliocentric":
                host = self.names.index(body.primary) if body.primary else 0
                orbits.append(Orbit(k, host, about(states[k], states[host]), gm[host] + gm[k]))
            else:
                orbits.append(Orbit(k, 0, jacobi[k - 1], kepler_mass(elements, gm[0], eta[k - 1], gm[k])))
        return orbits

    def conventions(self) -> str:
        """Return one line that states G, the units, the forces and the conventions of the elements."""
        parts = [f"G = {brief(self.G, 17)}", f"units {self.units}" if self.units else "units not named"]
        if self.forces:
            parts.append(f"with {' and '.join(dict.fromkeys(force.key for force in self.forces))}")
        given = [body for body in self.bodies if body.by_elements]
        if not given:
            return "; ".join([*parts, "state vectors"])
        if not all(body.primary for body in given):
            centre = (
                self.names[0] if self.elements == "heliocentric" else "the barycentre of all earlier bodies"
            )
            parts.append(f"{self.elements} elements (about {centre})")
        if any(body.primary for body in given):
            parts.append("elements about the primary, where one is named")
        units = {
            body.angle_units.get(key, self.angles) for body in given for key in ANGULAR if body.orbit.get(key)
        }
        parts.append(f"angles in {' and '.join(sorted(units or [self.angles]))}")
        if any(body.orbit["inc"] and body.orbit.keys() & {"pomega", "lambda"} for body in given):
            parts.append("if retrograde, pomega = Omega - omega and lambda = pomega - M, as in REBOUND")
        return "; ".join(parts)

    def blind_spots(self) -> list[str]:
        """Return a warning that the invariants say nothing about massless bodies, if there are any."""
        massless = [shown(body.name) for body in self.bodies if not body.m]
        if not massless:
            return []
        return [
            f"The invariants are blind to massless bodies ({listed(massless, most=3)}), whose orbits may be "
            "wrong however small these errors are: compare a shorter step, or `truth`."
        ]

    def describe(self) -> dict[str, str]:
        """Return header lines with G, the bodies and the forces, as exact numbers in the system's units."""
        self._refresh()
        lines = {"system": "n-body", "G": exact_text(self.G)}
        if self.units and self.units.mass and self.units.G == self.G:
            lines["units"] = str(self.units)
        if any(body.by_elements for body in self.bodies):
            lines |= {"elements": self.elements, "angles": self.angles}
        for index, body in enumerate(self.bodies):
            texts = {"m": exact_text(body.m)} | body.orbit_texts()
            if body.primary:
                texts["primary"] = quote(body.primary, safe="")
            numbers = (f"{key}={text}" for key, text in texts.items())
            lines[f"body {index}"] = " ".join([quote(body.name, safe=""), *numbers])
        if self.forces and self.force_factor != 1:
            lines["force factor"] = exact_text(self.force_factor)
        if self.start_time:
            lines["start time"] = exact_text(self.start_time)
        return lines | header_of(self.forces)

    def __repr__(self) -> str:
        names = (repr(body.name) for body in self.bodies)
        forces = "".join(f"; {force.key}" for force in self.forces)
        units = f"; units {self.units}" if any(isinstance(body, BodyInUnits) for body in self.bodies) else ""
        return printable(f"<NBody {self.name}: {', '.join(names)}; G = {brief(self.G)}{units}{forces}>")
