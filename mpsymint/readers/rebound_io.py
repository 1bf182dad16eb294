"""Systems and runs from REBOUND 5, an optional extra. Settings that are not modelled are refused by name."""

import os
import warnings
from typing import Any

from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.errors import InputError, import_extra
from mpsymint.storage.disk import PathLike
from mpsymint.systems.nbody.body import CARTESIAN, Body
from mpsymint.systems.nbody.system import NBody

MAGIC = b"REBOUND Binary File"
_CALLBACKS = ("additional_forces", "pre_timestep_modifications", "post_timestep_modifications")
_COORDINATES = {"JACOBI": "jacobi", "DEMOCRATICHELIOCENTRIC": "democratic"}


def is_rebound_object(source: object) -> bool:
    return any(kind.__module__.startswith("rebound.") for kind in type(source).__mro__)


def open_archive(path: PathLike) -> Any:
    rebound = import_extra("rebound", "rebound")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            archive = rebound.Simulationarchive(os.fspath(path))
            archive[0]
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(f"REBOUND cannot read {path} ({error}): save it again") from None
    for warning in caught:
        if "function pointers" in str(warning.message):
            raise _refusal(f"a callback ({', '.join(_CALLBACKS)} or the like), which {path} cannot hold")
        if "corrupt" in str(warning.message):
            raise InputError(f"REBOUND finds {path} damaged: save it again")
    return archive


def _refusal(setting: str) -> InputError:
    return InputError(f"this REBOUND simulation uses {setting}; mpsymint does not model that: run without it")


def state_of(simulation: Any) -> Values:
    try:
        return tuple(
            to_exact(getattr(particle, axis)) for particle in simulation.particles for axis in CARTESIAN
        )
    except (ValueError, OverflowError):
        raise InputError(
            f"the REBOUND state at t = {simulation.t} is not finite: that run broke down"
        ) from None


def synchronized(simulation: Any) -> Any:
    """A copy whose particles are at its time, as they are not between steps when safe_mode is off."""
    copy = simulation.copy()
    copy.synchronize()
    return copy


def system_from(source: Any, G: Exact | None = None) -> NBody:
    """From a Simulation, or from the first snapshot of a Simulationarchive. Its doubles are taken exactly."""
    simulation = source if hasattr(source, "particles") else source[0]
    if not hasattr(simulation, "is_synchronized"):
        raise InputError('this needs REBOUND 5: run  pip install ".[rebound]"  in the mpsymint folder')
    check_forces(simulation)
    simulation = synchronized(simulation)
    values, bodies = state_of(simulation), []
    for k, particle in enumerate(simulation.particles):
        name = getattr(particle, "name", None) or str(k)
        bodies.append(Body(name, to_exact(particle.m), **dict(zip(CARTESIAN, values[6 * k : 6 * k + 6]))))
    return NBody(bodies, to_exact(simulation.G) if G is None else G, name="REBOUND simulation")


def check_forces(simulation: Any) -> None:
    passive = (
        list(simulation.particles)[simulation.N_active :] if 0 <= simulation.N_active < simulation.N else []
    )
    unmodelled = {
        "softening": simulation.softening,
        f"gravity = {simulation.gravity}": simulation.gravity
        not in ("basic", "compensated", "jacobi", "custom"),
        f"collision = {simulation.collision}": simulation.collision != "none",
        f"boundary = {simulation.boundary}": simulation.boundary != "none",
        "N_active, with test particles that have mass": any(particle.m for particle in passive),
        "extras (REBOUNDx)": simulation.extras,
        **{name: getattr(simulation, f"_{name}") for name in _CALLBACKS},
    }
    for setting, used in unmodelled.items():
        if used:
            raise _refusal(setting)


def method_of(simulation: Any) -> tuple[str, str]:
    """The scheme and the coordinates that make the same map as the simulation's integrator."""
    integrator = simulation.integrator
    name = str(integrator)
    if name == "saba":
        kind = str(integrator.type).replace("DEFAULT", "1")
        if kind.startswith("CL"):
            raise _refusal(f"the SABA type {kind}, a lazy corrector")
        return f"SABA_{kind}", "jacobi"
    if name == "leapfrog":
        if integrator.order not in (2, 4):
            raise _refusal(f"leapfrog with order = {integrator.order}")
        return "SABA1" if integrator.order == 2 else "forest-ruth-aba", "cartesian"
    if name != "whfast":
        raise _refusal(f"integrator = {name}, which is not saba, whfast or leapfrog")
    for setting, plain in (("corrector", 0), ("corrector2", 0), ("kernel", "DEFAULT")):
        if getattr(integrator, setting) != plain:
            raise _refusal(f"WHFast with {setting} = {getattr(integrator, setting)}")
    if integrator.coordinates not in _COORDINATES:
        raise _refusal(f"WHFast with coordinates = {integrator.coordinates}")
    return "SABA1", _COORDINATES[integrator.coordinates]


def fixed_settings(simulation: Any) -> dict[str, Any]:
    """What must not change during a run that is to be one map."""
    return {
        "the integrator": method_of(simulation),
        "the number of particles": simulation.N,
        "a mass": [particle.m for particle in simulation.particles],
        "G": simulation.G,
    }


def step_of(archive: Any) -> Exact:
    """The longest dt, since a snapshot can catch a step that was shortened to land on an output time."""
    return to_exact(max((archive[k].dt for k in range(min(len(archive), 8))), key=abs))
