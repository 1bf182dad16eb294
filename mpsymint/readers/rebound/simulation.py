"""Extraction of plain data from a REBOUND Simulation. The differences between REBOUND 4 and 5 end here."""

from typing import NamedTuple

from mpsymint.readers.rebound import Simulation

_CALLBACKS = ("additional_forces", "pre_timestep_modifications", "post_timestep_modifications")
_OPTIONS = {
    "whfast": ("corrector", "corrector2", "kernel", "coordinates", "safe_mode"),
    "saba": ("type",),
    "leapfrog": ("order",),
    "mercurius": ("r_crit_hill",),
    "trace": ("r_crit_hill", "coordinates"),
}


class Setup(NamedTuple):
    """The settings that must stay the same throughout a run for it to be one fixed map."""

    integrator: str
    options: dict[str, str]
    G: float
    masses: list[float]
    """The masses that attract other bodies. That of a passive test particle is zero here."""
    unmodelled: list[str]
    """A description of each setting in use that mpsymint does not model."""


class SimulationData(NamedTuple):
    """The time, the state and the settings of a Simulation, as plain data that can be pickled."""

    t: float
    dt: float
    steps_done: int
    synchronized: bool
    state: list[float]
    setup: Setup
    names: list[str | None]
    passive: bool
    """Whether some test particle has a mass that attracts nothing."""
    uses_velocities: bool
    """The flag that REBOUNDx or a user sets for an additional force that depends on velocity."""
    callback: bool = False
    """Whether the saved simulation had a callback function, which a file cannot hold."""


def _is_version_4(simulation: Simulation) -> bool:
    return not hasattr(simulation, "is_synchronized")


def _integrator(simulation: Simulation) -> object:
    """Return the object that holds the settings of the integrator in use."""
    if _is_version_4(simulation):
        return getattr(simulation, f"ri_{simulation.integrator}", None)
    return simulation.integrator


def _count(simulation: Simulation) -> int:
    """Return the number of real particles. REBOUND 4 counts variational particles in N too."""
    return int(simulation.N - simulation.N_var if _is_version_4(simulation) else simulation.N)


def _numbers(simulation: Simulation) -> tuple[list[float], list[float]]:
    """Return the flat state and the masses of the real particles."""
    # The public `particles` is slow, since it looks each particle up by name.
    particles = simulation._particles[: _count(simulation)]  # noqa: SLF001
    return [x for p in particles for x in (p.x, p.y, p.z, p.vx, p.vy, p.vz)], [p.m for p in particles]


def simulation_data(simulation: Simulation, *, live: bool, named: bool) -> SimulationData:
    """Return the data of a Simulation, with positions and velocities synchronized to the same time.

    A `live` simulation belongs to the user, so a copy of it is synchronized. The particles' names are read
    only if `named` is true.
    """
    integrator, (state, masses) = _integrator(simulation), _numbers(simulation)
    owner = integrator if _is_version_4(simulation) else simulation
    synchronized = bool(getattr(owner, "is_synchronized", True))
    if not synchronized:  # REBOUND can crash if it is asked to synchronize a second time.
        copy = simulation.copy() if live else simulation
        # Before REBOUND 4.4.7, the method had the longer name.
        (copy.synchronize if hasattr(copy, "synchronize") else copy.integrator_synchronize)()
        own, state = state, _numbers(copy)[0]
        # With keep_unsynchronized the particles are brought up to date, and may have been edited since.
        kept = live and getattr(integrator, "keep_unsynchronized", False)
        if kept and (not _is_version_4(simulation) or any(x and x == y for x, y in zip(own, state))):
            state = own
    active = simulation.N_active if 0 <= simulation.N_active < len(masses) else len(masses)
    passive = any(masses[active:]) and not simulation.testparticle_type
    unmodelled = _unmodelled(simulation, masses[active:])
    if passive:
        masses[active:] = [0.0] * (len(masses) - active)
    name = str(simulation.integrator)
    options = {
        key: str(getattr(integrator, key)).lower()
        for key in _OPTIONS.get(name, ())
        if hasattr(integrator, key)
    }
    setup = Setup(name, options, simulation.G, masses, unmodelled)
    names = [getattr(particle, "name", None) for particle in simulation.particles] if named else []
    clock = simulation.t, simulation.dt, simulation.steps_done
    flag = bool(simulation.force_is_velocity_dependent)
    return SimulationData(*clock, synchronized, state, setup, names, passive, flag)


def _unmodelled(simulation: Simulation, inactive_masses: list[float]) -> list[str]:
    """Return a description of each setting in use that changes the motion in a way that we do not model."""
    gravity, massive, pulling = simulation.gravity, any(inactive_masses), simulation.testparticle_type
    settings = {
        "softening": simulation.softening,
        f"gravity = {gravity}": gravity
        not in ("basic", "compensated", "jacobi", "custom", "mercurius", "trace"),
        f"collision = {simulation.collision}": simulation.collision != "none",
        f"boundary = {simulation.boundary}": simulation.boundary != "none",
        "ghost boxes": simulation.N_ghost_x or simulation.N_ghost_y or simulation.N_ghost_z,
        "testparticle_type = 1, with masses that do not attract one another": (
            massive and pulling and len(inactive_masses) > 1
        ),
        "N_active under saba, whose coordinates count masses that its forces leave out": (
            massive and not pulling and str(simulation.integrator) == "saba"
        ),
        "extras (REBOUNDx)": simulation.extras,
        **{name: getattr(simulation, f"_{name}") for name in _CALLBACKS},
    }
    return [setting for setting, used in settings.items() if used]
