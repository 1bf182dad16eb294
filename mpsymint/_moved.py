"""Let pickles name the modules of earlier releases, which have since moved."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    f"{old}.{name}": f"{new}.{name}"
    for old, new, names in (
        (
            "systems.nbody",
            "core",
            "gravity kepler stumpff jacobi heliocentric wisdom_holman barycentric cartesian",
        ),
        ("systems.nbody", "units", "units unit_text quantities astropy_units"),
        ("integrator", "results", "state trajectory tables rebound_export description derived orbits"),
        ("integrator", "results", "continuation invariants"),
        ("systems", "systems.nbody", "body elements"),
    )
    for name in names.split()
} | {"studies.ladders": "studies.slope_runs"}


class _Importer:
    """The last finder that Python asks for a module. It gives an old one the names of its successor."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """Return how to make a module that has moved, or None for any other."""
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "mpsymint" and rest in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make the empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Make the module look up each name in its successor."""
        successor = importlib.import_module(f"mpsymint.{_MOVED[module.__name__.partition('.')[2]]}")
        vars(module)["__getattr__"] = lambda name: getattr(successor, name)


sys.meta_path.append(_Importer())
