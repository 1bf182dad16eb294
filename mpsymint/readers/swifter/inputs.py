"""The system from which Swifter or SWIFT starts, found from any one of its input files."""

from mpsymint.arithmetic.exact import exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, blamed_on
from mpsymint.readers.input_file import InputFile, ReadingLog
from mpsymint.readers.swifter.bodies import BodyFile
from mpsymint.readers.swifter.settings import (
    SwifterSettings,
    SwiftSettings,
    is_swift_settings,
    read_swift_settings,
)
from mpsymint.systems.nbody.forces.oblateness import Oblateness
from mpsymint.systems.nbody.system import NBody
from mpsymint.units.dates import is_julian_date
from mpsymint.units.units import Units


def read_swifter(
    source: InputFile, role: str, units: Units | None
) -> tuple[NBody, SwifterSettings | SwiftSettings | None]:
    """Read the given input file, whose `role` is "pl", "tp" or "param", and those that go with it.

    The result is the system, and the content of param.in if there is one. The files state no units.
    `units` says what they are, and no length or time is converted.
    """
    log = ReadingLog()
    param, planets, particles = (
        source if other == role else source.companion(role, other) for other in ("param", "pl", "tp")
    )
    settings: SwifterSettings | SwiftSettings | None = None
    layout: SwifterSettings | None = None
    if param is None:
        log.assume_and_warn(f"no param.in is beside {source.path}, so no J2 or extra force is assumed")
    elif is_swift_settings(param.preview()):
        settings = read_swift_settings(param, log)
    else:
        settings = layout = SwifterSettings(param, log)
        if role != "pl" and settings.planets_file:
            planets = param.named_on(settings.lines["PL_IN"], settings.planets_file)
        elif role == "pl" and not source.is_named(settings.planets_file or source.path.name):
            layout = None  # CHK_CLOSE and RHILL_PRESENT describe the file in PL_IN, not this one.
            log.ignore_and_warn(f"{settings.lines['PL_IN'].place}: the planets come from {source.path}")
        if role != "tp" and settings.particles_file:
            particles = param.named_on(settings.lines["TP_IN"], settings.particles_file)
        elif role != "tp" and particles:
            log.ignore_and_warn(f"{particles.path}: {param.path.name} has no TP_IN")
            particles = None
    if planets is None:
        raise InputError(
            f"{source.path} is the {role}.in of Swifter or SWIFT, but no pl.in is beside it: "
            "put that there, or name the planets' file"
        )
    G = units.G if units else exact(1)
    massive = BodyFile(planets, log)
    if isinstance(settings, SwifterSettings) or (settings is None and massive.has_identifiers()):
        program, bodies = "Swifter", massive.swifter_planets(layout, G)
        bodies += BodyFile(particles, log).swifter_particles() if particles else []
    else:
        if massive.has_identifiers():
            raise InputError(
                f"{planets.path} is Swifter's, but the param.in is SWIFT's: give files of one program"
            )
        program, bodies = "SWIFT", massive.swift_planets(settings, G)
        bodies += BodyFile(particles, log).swift_particles() if particles else []
    log.assumed.append(
        f"{program}'s numbers are in {units.length} and {units.time}, and its masses are GM"
        if units
        else f"{program}'s masses are GM, so G = 1; its files name no units"
    )
    if settings and settings.start:
        log.assumed.append(f"t = 0 is {program}'s start time, {exact_text(settings.start)}")
    J2, J4 = settings.harmonics if isinstance(settings, SwifterSettings) else massive.harmonics
    forces = [Oblateness(J2=J2, J4=J4, radius=1)] if J2 or J4 else []
    if forces:
        log.assumed.append(f"{program}'s J2 and J4 hold J2 R^2 and J4 R^4, so the radius is taken as 1")
    with blamed_on(planets.path):
        system = NBody(bodies, G, units=str(units) if units else None, name=str(planets.path), forces=forces)
    read = (file.path.name for file in (planets, particles, param) if file)
    if settings and units and units.time == "day" and is_julian_date(settings.start):
        system.epoch = settings.start
    system.reading = log.reading(f"{program}'s {', '.join(read)}")
    return system, settings
