"""A system of N bodies in words: its lines in a file's header, and what a report says of it."""

from typing import TYPE_CHECKING
from urllib.parse import quote

from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.errors import listed, shown
from mpsymint.systems.nbody.body import ANGULAR
from mpsymint.systems.nbody.forces.kinds import header_of

if TYPE_CHECKING:
    from mpsymint.systems.nbody.system import NBody


def header_lines(system: "NBody") -> dict[str, str]:
    """Return header lines with G, the bodies and the forces, as exact numbers in the system's units."""
    lines = {"system": "n-body", "G": exact_text(system.G)}
    if system.units and system.units.mass and system.units.G == system.G:
        lines["units"] = str(system.units)
    if any(body.by_elements for body in system.bodies):
        lines |= {"elements": system.elements, "angles": system.angles}
    for index, body in enumerate(system.bodies):
        texts = {"m": exact_text(body.m)} | body.orbit_texts()
        if body.primary:
            texts["primary"] = quote(body.primary, safe="")
        numbers = (f"{key}={text}" for key, text in texts.items())
        lines[f"body {index}"] = " ".join([quote(body.name, safe=""), *numbers])
    if system.forces and system.force_factor != 1:
        lines["force factor"] = exact_text(system.force_factor)
    if system.start_time:
        lines["start time"] = exact_text(system.start_time)
    return lines | header_of(system.forces)


def conventions(system: "NBody") -> str:
    """Return one line that states G, the units, the forces and the conventions of the elements."""
    parts = [f"G = {brief(system.G, 17)}", f"units {system.units}" if system.units else "units not named"]
    if system.forces:
        parts.append(f"with {' and '.join(dict.fromkeys(force.key for force in system.forces))}")
    given = [body for body in system.bodies if body.by_elements]
    if not given:
        return "; ".join([*parts, "state vectors"])
    if not all(body.primary for body in given):
        centre = (
            system.names[0] if system.elements == "heliocentric" else "the barycentre of all earlier bodies"
        )
        parts.append(f"{system.elements} elements (about {centre})")
    if any(body.primary for body in given):
        parts.append("elements about the primary, where one is named")
    units = {
        body.angle_units.get(key, system.angles) for body in given for key in ANGULAR if body.orbit.get(key)
    }
    parts.append(f"angles in {' and '.join(sorted(units or [system.angles]))}")
    if any(body.orbit["inc"] and body.orbit.keys() & {"pomega", "lambda"} for body in given):
        parts.append("if retrograde, pomega = Omega - omega and lambda = pomega - M, as in REBOUND")
    return "; ".join(parts)


def blind_spots(system: "NBody") -> list[str]:
    """Return warnings about what the invariants cannot show."""
    notes = []
    if (forces := system.combined_forces()) and forces.post_newtonian:
        notes.append(
            "The post-Newtonian energy is kept only to its own order: it changes by terms in 1/c^4, "
            "which are no error of the run."
        )
    if massless := [shown(body.name) for body in system.bodies if not body.m]:
        notes.append(
            f"The invariants are blind to massless bodies ({listed(massless, most=3)}), whose orbits may be "
            "wrong however small these errors are: compare a shorter step, or `truth`."
        )
    return notes
