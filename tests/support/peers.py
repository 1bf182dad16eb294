import numpy as np
import rebound

from tests.support.helpers import AXES


def simulation(system, step, integrator="saba", **settings):
    sim = rebound.Simulation()
    sim.G = float(system.G)
    state = [float(x) for x in system.initial(64)]
    for k, body in enumerate(system.bodies):
        sim.add(m=float(body.m), **dict(zip(AXES, state[6 * k : 6 * k + 6])))
    sim.integrator, sim.dt = integrator, step
    for name, value in settings.items():
        setattr(sim.integrator, name, value)
    return sim


def state_of(sim):
    return np.array([[getattr(particle, axis) for axis in AXES] for particle in sim.particles])


def archive(sim, rows, every, path="archive.bin"):
    sim.save_to_file(path, delete_file=True)
    for _ in range(rows):
        sim.steps(every)
        sim.save_to_file(path)
    return path
