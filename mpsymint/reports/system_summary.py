"""What `mpsymint system` prints for a system of N bodies."""

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import brief, decimal, exact_text, scientific, table_text
from mpsymint.errors import printable
from mpsymint.reports.report import Report
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.system import NBody
from mpsymint.type_names import JsonObject
from mpsymint.units.units import NAMED

_PERIOD_DIGITS = 6


class NBodySummary(Report):
    """A report of what was read and assumed of N bodies, of their orbital periods, and of a step to try."""

    def __init__(self, system: NBody) -> None:
        self._system, advice = system, system.advice()
        self._coordinates, self._step = advice.coordinates(), advice.sound_step()
        self._misfit = advice.misfit("jacobi")
        if system.depends_on_velocity:  # advice on steps and coordinates is for a map
            self._step = self._misfit = None
        self._orbits: dict[str, tuple[str, Exact | None]] = {}
        as_given = system.orbits(system.initial(64), system.elements)
        for orbit in advice.hierarchy.orbits:
            body, period = system.bodies[orbit.body], orbit.period
            if body.by_elements and as_given[orbit.body - 1].host == orbit.host:
                period = as_given[orbit.body - 1].period  # so that a given period comes back
            self._orbits[body.name] = system.names[orbit.host], period

    def _definitions(self) -> dict[str, str]:
        """Return the definition of each unit of the system that needs one."""
        names = [name for name in self._system.units or () if name]
        return {name: NAMED[name].definition for name in names if NAMED[name].definition}

    def _row(self, body: Body) -> tuple[str, ...]:
        """Return a body's name, mass, kind of input, host and period, as a row of the table."""
        given = " ".join(body.orbit) if body.by_elements else "state vector"
        if body.name not in self._orbits:
            return body.name, brief(body.m), given, "", ""
        host, period = self._orbits[body.name]
        return body.name, brief(body.m), given, host, decimal(period, _PERIOD_DIGITS) if period else "unbound"

    def _strength(self, force: Force) -> tuple[str, str]:
        """Return a force's largest ratio to the first body's pull, and the body that feels it."""
        ratio, body = self._system.changed(forces=[force]).strongest_force()
        return scientific(ratio, 2) if ratio else "0", body

    def _force_row(self, force: Force) -> tuple[str, ...]:
        """Return a force's name, strength and parameters, as a row of the table."""
        arguments = force.arguments(lambda x: brief(x, 8))
        arguments |= arguments.pop("parameters", {})
        texts = {key: ", ".join(x) if isinstance(x, list) else x for key, x in arguments.items() if x != "0"}
        listing = "; ".join(f"{key} = {' '.join(text.split())}" for key, text in texts.items())
        return force.key, *self._strength(force), printable(listing)

    def _text(self) -> str:
        system, reading = self._system, self._system.reading
        lines = [f"{system.name}: {len(system.bodies):,} bodies"]
        if reading.source:
            lines.append(f"Source: {reading.source}")
        lines.append(system.conventions())
        lines += [f"  {name}: {definition}" for name, definition in self._definitions().items()]
        if system.epoch is not None:
            lines.append(f"Epoch: t = 0 is JD {exact_text(system.epoch)}")
        lines += reading.lines()
        rows = [("body", "mass", "given by", "orbits", "period at t = 0"), *map(self._row, system.bodies)]
        lines += ["", table_text(rows), ""]
        if system.forces:
            titles = "extra force", "largest ratio to Newton's at t = 0", "on", "parameters"
            lines += [table_text([titles, *map(self._force_row, system.forces)]), ""]
        if self._step:
            lines.append(f"A sound step: --step {exact_text(self._step)} --coordinates {self._coordinates}")
            lines.append("It follows from the orbits at t = 0, and foresees no close encounter.")
        elif system.depends_on_velocity:
            lines.append("No scheme applies, as a force depends on velocity: use `truth`.")
        else:
            lines.append("No fixed step is sound, as an orbit is radial: use `truth`.")
        if self._misfit:
            lines.append(f"Note: {self._misfit}.")
        return "\n".join([*lines, *system.blind_spots()])

    def _data(self) -> JsonObject:
        system, bodies = self._system, []
        for body in system.bodies:
            host, period = self._orbits.get(body.name, (None, None))
            bodies.append(
                {
                    "name": body.name,
                    "m": exact_text(body.m),
                    "given": body.orbit_texts(),
                    "primary": body.primary,
                    "orbits": host,
                    "period": decimal(period, _PERIOD_DIGITS) if period else None,
                }
            )
        return {
            "system": system.name,
            "G": exact_text(system.G),
            "units": str(system.units) if system.units else None,
            "epoch": None if system.epoch is None else exact_text(system.epoch),
            "definitions": self._definitions(),
            "conventions": system.conventions(),
            **system.reading._asdict(),
            "bodies": bodies,
            "forces": [
                {"force": force.key, "arguments": force.arguments()}
                | dict(zip(("ratio", "body"), self._strength(force)))
                for force in system.forces
            ],
            "step": exact_text(self._step) if self._step else None,
            "coordinates": self._coordinates,
            "notes": [*filter(None, [self._misfit]), *system.blind_spots()],
        }
