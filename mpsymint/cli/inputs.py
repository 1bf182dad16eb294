"""Turn a command's options into systems, schemes, executors and cache folders."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mpsymint.arithmetic.exact import exact
from mpsymint.cli.arguments import given
from mpsymint.errors import InputError, import_extra, warn
from mpsymint.readers.scheme_file import read_scheme
from mpsymint.readers.system_file import load_system
from mpsymint.schemes.names import scheme
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import make_folder
from mpsymint.systems.nbody.forces.post_newtonian import PostNewtonian
from mpsymint.systems.nbody.forces.relativity import Relativity
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System
from mpsymint.type_names import ExecutorLike

_SCHEDULER_SECONDS = 10
_READING = ("G", "units", "star", "columns", "encoding", "decimal", "input_angles", "host")


def system_of(options: Namespace, own: tuple[str, ...] = ()) -> System:
    """Return the system that the options describe, ignoring those in `own`, which the command uses itself."""
    reading = given(options, *(name for name in _READING if name not in own))
    system = load_system(options.system, **reading)
    if options.relativity:
        system = _with_relativity(system, Relativity())
    if options.post_newtonian:
        system = _with_relativity(system, PostNewtonian())
    if start := given(options, "q0", "p0"):
        if not isinstance(system, Pendulum):
            raise InputError(f"--{next(iter(start))} applies to the pendulum only: set the start in the file")
        system = Pendulum(**start)
    if options.eps is None or "eps" in own:
        return system
    if system.has_bodies:
        raise InputError("--eps applies to the pendulum and to Hamiltonians, not to N bodies: leave it out")
    eps = exact(options.eps, "eps")
    try:
        return system.with_eps(eps)
    except InputError:
        raise InputError(
            f"--eps multiplies B in H = A + eps B, and {system.name} has no B: leave it out"
        ) from None


def _with_relativity(system: System, force: Relativity | PostNewtonian) -> NBody:
    """Add a model of relativity to a system. One that has it already keeps its own speed of light."""
    if not isinstance(system, NBody):
        option = force.key.replace("_", "-")
        raise InputError(f"--{option} applies to N bodies, not to {system.name}: leave it out")
    return system if type(force) in map(type, system.forces) else system.with_forces([force])


def scheme_of(text: str) -> Scheme:
    """Return the scheme of this name, or the one in this .json file, such as `coefficients --json` prints."""
    return read_scheme(text) if text.lower().endswith(".json") else scheme(text)


@contextmanager
def executor_of(options: Namespace) -> Iterator[int | ExecutorLike | None]:
    """Give a client of the Dask scheduler that the options name, or else their number of workers."""
    if options.scheduler is None:
        yield options.workers
        return
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(options.scheduler, timeout=_SCHEDULER_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {options.scheduler} ({error}): give the address that it printed"
        ) from None
    with client:
        if not client.nthreads():
            warn(f"the scheduler at {options.scheduler} has no workers yet: waiting for one")
        yield client


def cache_of(options: Namespace) -> Path | None:
    """Return the folder in which to keep finished jobs, or None if they are not to be kept."""
    if options.no_cache or options.cache:
        return None if options.no_cache else Path(options.cache)
    with suppress(InputError, RuntimeError):
        return make_folder(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mpsymint")
    warn("there is no cache folder, so a rerun will redo finished jobs: name one with --cache")
    return None
