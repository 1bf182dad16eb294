"""Translation of REBOUNDx's effects into our forces."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import InputError, blamed_on, listed
from mpsymint.readers.rebound.extras_file import Parameters, read_extras
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.forces.oblateness import Oblateness
from mpsymint.systems.nbody.forces.post_newtonian import PostNewtonian
from mpsymint.systems.nbody.forces.potential import Potential
from mpsymint.systems.nbody.forces.relativity import Relativity

_Numbers = dict[str, tuple[Exact, ...]]


class Effects(NamedTuple):
    """The content of a REBOUNDx file, sorted by whether mpsymint can model it."""

    forces: list[Force]
    unmodelled: list[str]
    """A description of each force, operator or parameter that we cannot model."""
    ignored: list[str]
    """A description of each thing that the file holds, but that has no effect in REBOUNDx either."""
    differences: list[str]
    """A description of each way in which an effect differs from the force that stands for it."""


def _relativity(kind: type[Relativity | PostNewtonian], given: _Numbers) -> Force:
    """Return the force of gr_potential, gr or gr_full."""
    if not any(given.get("c", ())):
        raise InputError("the effect of relativity has no speed of light: set its parameter c")
    return kind(c=abs(given["c"][0]))


def _oblateness(given: _Numbers, needs_J2: bool = True) -> Force | None:
    """Return the force of gravitational_harmonics, or None if it does nothing.

    REBOUNDx skips a body that lacks R_eq. With `needs_J2` it also skips one that has J4 but lacks J2.
    """
    (J2,), (J4,), (radius,) = (given.get(key, (0,)) for key in ("J2", "J4", "R_eq"))
    if not radius or not (J2 or (J4 and not needs_J2)):
        return None
    return Oblateness(J2=J2, J4=J4, radius=abs(radius), axis=given.get("Omega", (0, 0, 1)))


def _central_force(given: _Numbers) -> Force | None:
    """Return the potential whose outward acceleration is A r^γ, or None if the effect does nothing."""
    if not any(given.get("Acentral", ())) or "gammacentral" not in given:
        return None
    (A,), (gamma,) = given["Acentral"], given["gammacentral"]
    if gamma == -1:
        return Potential("-A*log(r)", parameters={"A": A})
    return Potential("-A*r^(gamma + 1)/(gamma + 1)", parameters={"A": A, "gamma": gamma})


class _Effect(NamedTuple):
    """How one effect becomes a force, and which parameters it reads from itself and from a particle."""

    make: Callable[[_Numbers], Force | None]
    own_parameters: tuple[str, ...]
    body_parameters: tuple[str, ...]
    difference: str = ""


_EFFECTS = {
    "gr_potential": _Effect(partial(_relativity, Relativity), ("c",), ("gr_source",)),
    "gr": _Effect(
        partial(_relativity, PostNewtonian),
        ("c", "max_iterations"),
        ("gr_source",),
        "keeps only the first body's terms of the post-Newtonian force, while mpsymint keeps all. So their "
        "corrections to Newton's law differ by about the other bodies' share of the mass",
    ),
    "gr_full": _Effect(
        partial(_relativity, PostNewtonian),
        ("c", "max_iterations"),
        (),
        "solves for the accelerations inside the post-Newtonian force by iteration, while mpsymint takes "
        "Newton's. So they differ by terms in 1/c^4",
    ),
    "gravitational_harmonics": _Effect(_oblateness, (), ("J2", "J4", "R_eq", "Omega")),
    "central_force": _Effect(_central_force, (), ("Acentral", "gammacentral")),
}
_EFFECTS_BEFORE_4_4 = _EFFECTS | {  # The axis was always z.
    "gravitational_harmonics": _Effect(partial(_oblateness, needs_J2=False), (), ("J2", "J4", "R_eq")),
}
_OF_RELATIVITY = ("gr_potential", "gr", "gr_full")
_NOT_A_SOURCE = ("R_eq", "Omega", "gammacentral")  # A body that has only these exerts no extra force.


def effects_in(path: Path) -> Effects:
    """Return the forces in a REBOUNDx file, and name whatever else it holds."""
    extras, found = read_extras(path), Effects([], [], [], [])
    found.unmodelled.extend(f"REBOUNDx's operator {name}" for name in extras.operators)
    central, used = extras.particles.get(0, {}), set[str]()
    effects = _EFFECTS if extras.version >= (4, 4) else _EFFECTS_BEFORE_4_4
    names = [name for name, _ in extras.forces]
    for name, own in extras.forces:
        if (effect := effects.get(name)) is None:
            found.unmodelled.append(f"REBOUNDx's force {name}")
            continue
        if names.count(name) > 1:
            found.unmodelled.append(f"REBOUNDx's force {name} more than once")
            continue
        if name in _OF_RELATIVITY and any(other != name and other in names for other in _OF_RELATIVITY):
            found.unmodelled.append(f"REBOUNDx's force {name} together with another model of relativity")
            continue
        found.unmodelled.extend(
            f"the parameter {key} of REBOUNDx's {name}" for key in own if key not in effect.own_parameters
        )
        given = {key: own[key] for key in effect.own_parameters if key in own}
        given |= {key: central[key] for key in effect.body_parameters if key in central}
        used.update(effect.body_parameters)
        with blamed_on(path):
            force = effect.make(_exact(given))
        if force:
            found.forces.append(force)
            found.differences.extend([f"REBOUNDx's {name} {effect.difference}"] if effect.difference else [])
        else:
            found.ignored.append(f"{name}, for which the first particle has a parameter missing or zero")
    known = {key for effect in _EFFECTS.values() for key in effect.body_parameters}
    idle = []
    for index, parameters in extras.particles.items():
        for key, value in parameters.items():
            if key not in known:
                found.unmodelled.append(f"REBOUNDx's parameter {key} on particle {index}")
            elif index and key in used and key not in _NOT_A_SOURCE and any(value):
                found.unmodelled.append(f"REBOUNDx's {key} on particle {index}, which is not the first")
            elif index or key not in used:
                idle.append(f"{key} of particle {index}")
    if idle:
        when = "" if effects is _EFFECTS else " in REBOUNDx before 4.4"
        found.ignored.append(f"{listed(idle, 6)}, which no force uses{when}")
    return found


def _exact(parameters: Parameters) -> _Numbers:
    """Return the parameters as exact numbers, and refuse one that is not finite or has the wrong shape."""
    for key, value in parameters.items():
        if len(value) != (3 if key == "Omega" else 1) or not all(map(math.isfinite, value)):
            kind = "vector" if key == "Omega" else "number"
            raise InputError(f"the parameter {key} is not a finite {kind}: set it, and save the file again")
    return {key: tuple(map(to_exact, value)) for key, value in parameters.items()}
