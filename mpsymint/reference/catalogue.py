"""The list of the files in reference_data/, and the code that builds them."""

import functools
import hashlib
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mpsymint.errors import InputError, shown
from mpsymint.ground_truth import exact_map, true_flow
from mpsymint.progress import progress_bar
from mpsymint.readers.system_file import load_system
from mpsymint.records.trajectory_file import write_trajectory
from mpsymint.reference.manifest import MANIFEST, Entry, manifest_bytes, read_manifest
from mpsymint.reference.orbits import orbits_bytes
from mpsymint.reference.tables import TABLES, table_bytes
from mpsymint.results.trajectory import Trajectory
from mpsymint.sensitivity.derivatives import derivatives
from mpsymint.storage.disk import PathLike, check_writable, make_folder, write_result
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.forces.oblateness import Oblateness
from mpsymint.systems.nbody.forces.post_newtonian import PostNewtonian
from mpsymint.systems.nbody.forces.relativity import Relativity
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System

_PENDULUMS = {
    "pendulum": Pendulum("0.125", 0, 1),
    "pendulum-libration": Pendulum(1, 2, 0),
    "pendulum-separatrix": Pendulum(1, 0, "0x1p-20"),
}
# They act on the Sun, Jupiter and Saturn, and are exaggerated so that a code in doubles sees many digits.
_FORCES: dict[str, list[Force]] = {
    "relativity": [Relativity(c=2)],
    "oblateness": [Oblateness(J2="0.015625", radius=1)],
    "relativity-oblateness": [
        Relativity(c=2),
        Oblateness(J2="0.015625", J4="-0.00390625", J6="0.0009765625", radius=1, axis=(1, -4, 8)),
    ],
    "post-newtonian": [PostNewtonian(c=2)],
}
_SCHEMES = ["SABA1", "SABA2", "SABA3", "SABA4", "SBAB3", "SBAB4", "SABAC2", "SABAC4", "SBABC3"]
_SCHEMES += ["ABA864", "ABA1064", "forest-ruth"]
_MAPS = [  # system, scheme, step, coordinates; 100 steps each
    *(("pendulum", name, "0.25", None) for name in _SCHEMES),
    *(("sun-jupiter-saturn", name, "100", None) for name in _SCHEMES),
    ("sun-jupiter-saturn", "SABA1", "100", "democratic"),
    ("sun-jupiter-saturn", "SABA4", "100", "poincare"),
    ("sun-jupiter-saturn", "ABAH1064", "100", "poincare"),
    ("outer-solar-system", "SABAC4", "100", None),
    ("solar-system", "SABAC4", "4", None),
    ("pythagorean", "SABAC4", "0.0078125", "cartesian"),
    ("henon-heiles", "SABAC4", "0.25", None),
    ("relativity", "SABA2", "100", None),
    ("oblateness", "SABA1", "100", "democratic"),
    ("relativity-oblateness", "SABAC2", "100", None),
]
_FLOWS = [  # system, until, every, digits
    *((name, 100, "10", 100) for name in _PENDULUMS),
    ("sun-jupiter-saturn", 36525, "3652.5", 100),
    ("outer-solar-system", 36525, "3652.5", 50),
    ("solar-system", 100, "10", 50),
    ("pythagorean", 70, "10", 30),
    ("henon-heiles", 100, "10", 100),
    ("lorenz", 20, "2", 50),
    ("arenstorf", 17, "1", 50),
    *((name, 2000, "500", 50) for name in _FORCES),
]
_DERIVATIVES: dict[str, dict[str, Any]] = {
    "lorenz": {"until": 2, "wrt": "x,y,z,rho"},
    "henon-heiles": {"until": 20, "when": "x", "direction": "rising"},
}


def _system(name: str) -> System:
    if name in _FORCES:
        return load_system("sun-jupiter-saturn", forces=_FORCES[name])
    return _PENDULUMS.get(name) or load_system(name)


def _as_bytes(trajectory: Trajectory) -> bytes:
    file = io.BytesIO()
    write_trajectory(file, trajectory)
    return file.getvalue()


def _map(system: str, scheme: str, step: str, coordinates: str | None) -> bytes:
    return _as_bytes(
        exact_map(
            _system(system),
            scheme,
            step=step,
            steps=100,
            every=10,
            digits=100,
            coordinates=coordinates,
            prove=False,
        )
    )


def _flow(system: str, until: int, every: str, digits: int) -> bytes:
    return _as_bytes(true_flow(_system(system), until=until, every=every, digits=digits, prove=False))


def _derivatives(system: str) -> bytes:
    return derivatives(system, digits=50, prove=True, workers=1, **_DERIVATIVES[system]).file_bytes()


CATALOGUE: dict[str, Callable[[], bytes]] = {
    **{f"{name}.csv": functools.partial(table_bytes, name) for name in TABLES},
    **{
        "exact-map/" + "_".join(filter(None, (*case[:2], case[3]))) + ".csv": functools.partial(_map, *case)
        for case in _MAPS
    },
    **{f"true-flow/{case[0]}.csv": functools.partial(_flow, *case) for case in _FLOWS},
    **{f"derivatives/{name}.csv": functools.partial(_derivatives, name) for name in _DERIVATIVES},
    "periodic-orbits.csv": orbits_bytes,
}
"""The path of each reference file within its folder, with the function that computes its bytes."""


def build(folder: PathLike, only: Sequence[str], force: bool, progress: bool) -> list[Path]:
    """Write the files that `only` names, or else all of them and the manifest, and return their paths."""
    if unknown := [name for name in only if name not in CATALOGUE]:
        raise InputError(f"there is no reference file {shown(unknown[0])}: name one that {MANIFEST} lists")
    names, folder = list(only or CATALOGUE), make_folder(folder)
    for name in names:
        make_folder((folder / name).parent)
        check_writable(folder / name, force=True)
    contents = {}
    with progress_bar("reference data", progress) as show:
        for k, name in enumerate(names, 1):
            contents[name] = CATALOGUE[name]()
            write_result(folder / name, contents[name], force)
            show(k / len(names))
    if not only:
        before = read_manifest(folder) if (folder / MANIFEST).is_file() else {}
        sums = {name: hashlib.sha256(data).hexdigest() for name, data in contents.items()}
        # A file stays marked as proved if its bytes have not changed.
        entries = {name: Entry(sha256, before.get(name) == (sha256, True)) for name, sha256 in sums.items()}
        write_result(folder / MANIFEST, manifest_bytes(entries), force)
    return [folder / name for name in names]
