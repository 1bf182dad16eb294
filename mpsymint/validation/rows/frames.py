"""Convert states between the frames in which codes write their output.

The map is the same in every inertial frame, so all comparisons are made in one of those. A force that depends
on velocity may differ between them, and may move the barycentre.
"""

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.core.gravity import about, by_body
from mpsymint.core.jacobi import mass_shares, state_from_jacobi, state_to_jacobi
from mpsymint.errors import InputError, shown
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System

FRAMES = {
    "inertial": "inertial",
    "heliocentric": "heliocentric, or otherwise about a moving origin",
    "democratic": "heliocentric positions with barycentric velocities",
    "jacobi": "Jacobi coordinates",
}


def checked_frame(frame: str, system: System) -> str:
    """Return the frame's name, or raise `InputError` if it is unknown or does not suit the system."""
    if frame not in FRAMES:
        raise InputError(f"unknown frame {shown(frame)}: use one of {', '.join(FRAMES)}")
    if frame != "inertial" and not system.has_bodies:
        raise InputError(f"frames apply to N bodies only, not to {system.name}: leave it out")
    return frame


def depends_on_velocity(system: System) -> bool:
    """Tell whether the system is N bodies with a force that depends on velocity."""
    return isinstance(system, NBody) and system.depends_on_velocity


def boosted(values: Values, velocity: Values, t: Exact) -> Values:
    """Return the state after this velocity has been added to every body for the time `t`."""
    return about(values, (*(-v * t for v in velocity), *(-v for v in velocity)))


def barycentre(values: Values, system: NBody) -> Values:
    """Return the position and the velocity of the centre of mass."""
    gm = system.gm
    return tuple(sum(m * x for m, x in zip(gm, values[k::6])) / sum(gm) for k in range(6))


def barycentric(values: Values, system: System) -> Values:
    """Return the state relative to its centre of mass. A system without bodies is left as it is."""
    return about(values, barycentre(values, system)) if isinstance(system, NBody) else values


def to_inertial(values: Values, frame: str, system: System) -> Values:
    """Convert a state from this frame to the barycentric one. An inertial state is returned unchanged."""
    if frame == "inertial" or not isinstance(system, NBody):
        return values
    gm = system.gm
    if frame == "jacobi":
        return tuple(state_from_jacobi((mpq(0),) * 6, by_body(values)[1:], mass_shares(gm)))
    if frame == "democratic":
        recoil = (-sum(m * v for m, v in zip(gm[1:], values[6 + k :: 6])) / gm[0] for k in (3, 4, 5))
        values = (*values[:3], *recoil, *values[6:])
    return barycentric(values, system)


def from_inertial(values: Values, frame: str, system: System) -> Values:
    """Convert an inertial state to this frame."""
    if frame == "inertial" or not isinstance(system, NBody):
        return values
    if frame == "jacobi":
        _, bodies = state_to_jacobi(values, mass_shares(system.gm))
        return (mpq(0),) * 6 + tuple(x for body in bodies for x in body)
    moving = barycentre(values, system) if frame == "democratic" else values
    return about(values, (*values[:3], *moving[3:6]))


def rounding_to_inertial(rounding: Values, system: System) -> Values:
    """Return how uncertain each number is after a move to the barycentre, given how uncertain it was.

    The barycentre depends on all the bodies, so each takes on a share of the others' rounding.
    """
    if not isinstance(system, NBody):
        return rounding
    shares = [min(1, body.m / system.bodies[0].m) for body in system.bodies]
    shared = [sum(share * x for share, x in zip(shares, rounding[k::6])) for k in range(6)]
    return tuple(x + shared[k % 6] for k, x in enumerate(rounding))
