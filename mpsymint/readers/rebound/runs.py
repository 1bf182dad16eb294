"""Systems and runs built from REBOUND's snapshots. Each double is taken at its exact binary value."""

import math
import re
from array import array
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import InputError, printable
from mpsymint.readers.input_file import ReadingLog
from mpsymint.readers.observed import Hybrid, KnownMap, Recording, Tally, from_doubles
from mpsymint.readers.rebound import Archive, Simulation
from mpsymint.readers.rebound.archive import path_of, snapshots
from mpsymint.readers.rebound.effects import Effects, effects_in
from mpsymint.readers.rebound.simulation import Setup, SimulationData, simulation_data
from mpsymint.schemes.names import scheme
from mpsymint.storage.disk import PathLike
from mpsymint.systems.nbody.body import CARTESIAN, Body
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.forces.post_newtonian import PostNewtonian
from mpsymint.systems.nbody.system import NBody

_PASSIVE = "test particles are massless here, as their masses attract nothing (testparticle_type = 0)"
_PASSIVE_REACTION = (
    "the reaction of REBOUNDx's forces on the first body from test particles that have a mass, "
    "which REBOUNDx applies in spite of N_active"
)
_AT_REST = "REBOUNDx takes the velocities in that force relative to the barycentre"
_CHANGES = {
    "integrator": "the integrator",
    "options": "a setting of the integrator",
    "G": "G",
    "masses": "a mass",
}
_COORDINATES = {
    "jacobi": "jacobi",
    "democraticheliocentric": "democratic",
    "whds": "poincare",
    "barycentric": "barycentric",
}
_KERNELS = {
    "default": ["SABA1"],
    "modifiedkick": ["modified-kick"],
    "composition": ["composition-kernel"],
    "lazy": ["lazy-kick", "lazy-kick-4"],
}


def _refusal(setting: str) -> str:
    """Return the message that refuses a simulation because of this setting."""
    return f"this REBOUND simulation uses {setting}; mpsymint does not model that: run without it"


def system_from(source: Simulation | Archive, G: Exact | None) -> NBody:
    """Return the system in a Simulation, or in the first snapshot of an archive. `G` overrides its own."""
    log, file = ReadingLog(), None
    if hasattr(source, "particles"):
        data = simulation_data(source, live=True, named=True)
    else:
        with closing(snapshots(source)) as read:
            data = next(read)
        log.assumed.append("the archive's first snapshot is the start")
        file = _extras_beside(source)
    effects = _effects(file if data.callback else None, data.callback and data.uses_velocities)
    if unmodelled := data.setup.unmodelled + effects.unmodelled:
        raise InputError(_refusal(unmodelled[0]))
    if file and data.callback:
        log.assumed.append(f"the archive's callback is REBOUNDx, with the forces in {file}")
    elif file:
        log.ignore_and_warn(f"{file}: the archive's first snapshot has no additional forces")
    elif data.callback:
        log.ignore_and_warn(
            "a callback, which an archive cannot hold: a heartbeat, or additional_forces. "
            "No rebx.bin of REBOUNDx is beside the archive"
        )
    for idle in effects.ignored:
        log.ignore_and_warn(f"{file}: {idle}")
    for difference in effects.differences:
        log.assume_and_warn(f"{difference}. {_AT_REST}, but here they are taken as given")
    if data.t:
        log.assume_and_warn(f"the clock starts again from zero: t = 0 here is REBOUND's t = {data.t!r}")
    if data.passive:
        log.assume_and_warn(_PASSIVE)
    if data.passive and effects.forces:
        log.ignore_and_warn(_PASSIVE_REACTION)
    system = _system(data, effects.forces, G)
    system.reading = log.reading("a REBOUND simulation")
    return system


def _extras_beside(archive: Archive) -> Path | None:
    """Return the path of the rebx.bin in an archive's folder, or None if there is none."""
    file = Path(path_of(archive)).parent / "rebx.bin"
    return file if path_of(archive) and file.is_file() else None


def _effects(file: Path | None, uses_velocities: bool) -> Effects:
    """Return the effects in a REBOUNDx file.

    Without a file there are none, but REBOUND's flag for forces that depend on velocity is still refused.
    """
    if file:
        return effects_in(file)
    unknown = "additional forces that depend on velocity, and no rebx.bin is beside the archive to name them"
    return Effects([], [unknown] if uses_velocities else [], [], [])


def _system(data: SimulationData, forces: Sequence[Force], G: Exact | None = None) -> NBody:
    _check_finite(data)
    states = (dict(zip(CARTESIAN, map(to_exact, data.state[k:][:6]))) for k in range(0, len(data.state), 6))
    bodies = [
        Body(name or str(k), to_exact(m), **state)
        for k, (name, m, state) in enumerate(zip(data.names, data.setup.masses, states))
    ]
    G = to_exact(data.setup.G) if G is None else G
    return NBody(bodies, G, name="REBOUND simulation", forces=forces)


def _check_finite(data: SimulationData) -> None:
    if not all(map(math.isfinite, (data.t, data.dt, data.setup.G, *data.state, *data.setup.masses))):
        raise InputError(f"the REBOUND state at t = {data.t} is not finite: that run broke down")


def _without_mass_round_off(setup: Setup, first: Setup) -> Setup:
    """Return the setup, with the first snapshot's central mass if only round-off has changed that.

    In barycentric coordinates, WHFast recovers the central mass as the total less all the others.
    """
    (central, *others), original = setup.masses, first.masses[0]
    round_off = len(setup.masses) * math.ulp(sum(first.masses))
    if setup.options.get("coordinates") == "barycentric" and abs(central - original) <= round_off:
        return setup._replace(masses=[original, *others])
    return setup


def read_archive(archive: Archive, source: str, rebx: PathLike | None) -> Recording:
    """Return the run in an archive, with the forces in the file `rebx` or else in a rebx.bin beside it."""
    import numpy as np

    read: list[SimulationData] = []  # Only the first two snapshots are kept whole.
    states, clocks = array("d"), array("d")
    tallies, refusals = [], list[str]()
    callback = uses_velocities = False
    with closing(snapshots(archive)) as each:
        for k, data in enumerate(each):
            _check_finite(data)
            read += [data] if k < 2 else []
            if len(data.state) != len(read[0].state):
                raise InputError(f"{source}, snapshot {k}: the number of particles changes: keep it fixed")
            refusals += [_refusal(setting) for setting in data.setup.unmodelled[:1] if not refusals]
            # The first snapshot may be saved before the integrator is chosen.
            setup = _without_mass_round_off(data.setup, read[0].setup)
            for key, what in _CHANGES.items():
                model = read[0] if key in ("G", "masses") else read[-1]
                if not refusals and getattr(setup, key) != getattr(model.setup, key):
                    refusals.append(f"{source}, snapshot {k}: {what} changes during the run: keep it fixed")
            states.extend(data.state)
            clocks.append(data.t)
            tallies.append(Tally(data.steps_done, data.dt, data.synchronized))
            callback |= data.callback
            uses_velocities |= data.callback and data.uses_velocities
    floats = np.frombuffer(states).reshape(len(clocks), -1)
    maps = maps_of(read[-1].setup)
    notes = [f"{_PASSIVE.capitalize()}."] if read[0].passive else []
    if not maps:
        notes.append(f"REBOUND's {read[-1].setup.integrator} is no fixed map that mpsymint knows.")
    file = _extras_beside(archive) if rebx is None else Path(rebx)
    if file and rebx is None and not callback:
        notes.append(printable(f"The archive had no additional forces, so {file} is not read."))
        file = None
    effects = _effects(file, uses_velocities)
    at_rest = any(isinstance(force, PostNewtonian) for force in effects.forces)
    if file:
        notes.append(printable(f"The forces are those in {file}."))
        notes += [f"Ignored in that file: {idle}." for idle in effects.ignored]
        notes += [f"{difference}, which counts as error here." for difference in effects.differences]
        notes += [f"{_AT_REST}, and so does this comparison."] if at_rest else []
    elif callback:
        notes.append(
            "The run had a callback: a heartbeat, or additional forces. No rebx.bin is beside the archive, "
            "so no force is read from one (--rebx)."
        )
    weak_refusal = None
    if read[0].passive and effects.forces:
        notes.append(f"The model leaves out {_PASSIVE_REACTION}.")
        weak_refusal = f"mpsymint does not model {_PASSIVE_REACTION}: set their masses to zero, and run again"
    # A snapshot can catch a step that was shortened to land on an output time.
    step = max((tally.step for tally in tallies[1:9] or tallies), key=abs)
    return Recording(
        from_doubles(
            source, "snapshot", floats, np.frombuffer(clocks), lambda k: to_exact(clocks[k]), first=0
        ),
        _system(read[0], effects.forces),
        maps,
        to_exact(math.copysign(step, clocks[-1] - clocks[0])),
        from_program=True,
        tallies=tallies,
        refusal=refusals[0] if refusals else None,
        force_refusal=next(map(_refusal, effects.unmodelled), None),
        weak_refusal=weak_refusal,
        barycentre_at_rest=at_rest,
        callback=callback and not file,
        notes=notes,
    )


def maps_of(setup: Setup) -> list[KnownMap]:
    """Return the maps that these settings may stand for.

    The list is empty for an integrator that is none of our maps. It has two entries where versions of REBOUND
    differ.
    """
    options = setup.options
    coordinates = _COORDINATES.get(options.get("coordinates", "democraticheliocentric"))
    if setup.integrator == "saba":
        kind = re.sub(r"^h(?=\d)", "h_", options["type"].replace("default", "1"))
        return [KnownMap(scheme(f"SABA_{kind}"), "jacobi")]
    if setup.integrator == "leapfrog":
        return [KnownMap(scheme(f"leapfrog{options.get('order', 2)}"), "cartesian")]
    if setup.integrator in ("mercurius", "trace") and coordinates == "democratic":
        hybrid = Hybrid(float(options["r_crit_hill"]), at_pericentre=setup.integrator == "trace")
        return [KnownMap(scheme("SBAB1"), coordinates, hybrid=hybrid, order="K J D J K")]
    if setup.integrator != "whfast" or coordinates is None:
        return []
    suffix = f":c{options['corrector']}" if int(options["corrector"]) else ""
    if int(options["corrector2"]):
        suffix += ":cc:safe" if int(options["safe_mode"]) else ":cc"
    return [KnownMap(scheme(kernel + suffix), coordinates) for kernel in _KERNELS.get(options["kernel"], ())]
