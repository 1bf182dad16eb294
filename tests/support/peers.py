import numpy as np
import rebound

from tests.support.helpers import AXES

VERSION_4 = rebound.__version__.startswith("4")


def simulation(system, step, integrator="saba", **settings):
    """Settings are spelt as in REBOUND 5."""
    sim = rebound.Simulation()
    sim.G = float(system.G)
    state = [float(x) for x in system.initial(64)]
    for k, body in enumerate(system.bodies):
        sim.add(m=float(body.m), **dict(zip(AXES, state[6 * k : 6 * k + 6])))
    sim.integrator, sim.dt = integrator, step
    for name, value in settings.items():
        if VERSION_4 and isinstance(value, str):
            value = value.lower().replace("h_", "h").replace("m_", "m").replace("l_", "l").replace("_", ",")
        setattr(getattr(sim, f"ri_{integrator}") if VERSION_4 else sim.integrator, name, value)
    return sim


def state_of(sim):
    return np.array([[getattr(particle, axis) for axis in AXES] for particle in sim.particles])


def archive(sim, rows, every, path="archive.bin"):
    sim.save_to_file(path, delete_file=True)
    for _ in range(rows):
        sim.steps(every)
        sim.save_to_file(path)
    return path
