"""The symplectic integrators of Laskar and Robutel, at any precision.

The names here and in `mpsymint.testing` are the public interface. The subpackages are internal.

Example:
    >>> import mpsymint as ms
    >>> run = ms.integrate(ms.load_system("sun-jupiter-saturn"), "SABAC4", step="100", steps=10, digits=30)
    >>> run.final.t, run.angular_momentum_error < 1e-28
    (Fraction(1000, 1), True)
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

importlib.import_module("mpsymint.jobs.source")  # notes the source now, before anything can edit it
importlib.import_module("mpsymint._moved")

if TYPE_CHECKING:
    from mpsymint._api import *  # noqa: F403
else:  # loaded on first use, so that no command waits for what it does not need
    _MODULES = {
        "errors": "ComputationError InputError MpsymintWarning",
        "integrator.computation": "NotReached",
        "results.orbits": "kepler_flow orbital_elements",
        "integrator.run": "integrate stream",
        "results.state": "State",
        "results.trajectory": "Trajectory",
        "readers.system_file": "load_system",
        "records.trajectory_file": "load_trajectory save_trajectory",
        "schemes.custom": "custom_scheme",
        "schemes.names": "compose scheme",
        "schemes.scheme": "Scheme",
        "studies.choice.choose": "choose",
        "studies.figures": "figures",
        "studies.lyapunov": "lyapunov",
        "studies.remainder": "remainder",
        "studies.roundoff": "roundoff",
        "studies.slopes": "slopes",
        "systems.formulas.hamiltonian": "Hamiltonian",
        "systems.formulas.ode": "ODE",
        "systems.nbody.body": "Body",
        "systems.nbody.forces.oblateness": "Oblateness",
        "systems.nbody.forces.potential": "Potential",
        "systems.nbody.forces.relativity": "Relativity",
        "systems.nbody.system": "NBody",
        "systems.pendulum": "Pendulum",
        "systems.splitting": "Splitting",
        "ground_truth": "exact_map tangent_map true_flow",
        "validation.validate": "validate",
    }
    _HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mpsymint' has no attribute {name!r}")
        return getattr(importlib.import_module(f"mpsymint.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
