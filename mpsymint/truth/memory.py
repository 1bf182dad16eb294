"""Estimate the memory of a run by Taylor series, and refuse one that cannot fit before it starts."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from mpsymint.compiler.series import LEVELS_PER_BIT, LIMB_BITS
from mpsymint.errors import InputError
from mpsymint.expressions.nodes import walk
from mpsymint.systems.nbody.forces.post_newtonian import PostNewtonian
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System, equations_of
from mpsymint.taylor.expansion import DECAY, SLACK
from mpsymint.truth.digits import Budget

# These were measured on checked runs of 12 to 200 bodies, at 20 to 400 digits.
_BYTES_OF_PROGRAM, _BYTES_OF_GRAPH_PER_SERIES = 120e6, 4000
_SERIES_PER_PAIR, _SERIES_PER_POST_NEWTONIAN_PAIR, _NODES_PER_SERIES = 8, 36, 3
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def needed_bytes(system: System, bits: int) -> float:
    """Return about how much memory a checked run by Taylor series takes in one process, at this precision."""
    if isinstance(system, NBody):  # its graph is itself too large to build on trial
        bodies, massless = len(system.bodies), system.gm.count(0)
        pairs = math.comb(bodies, 2) - math.comb(massless, 2)
        is_post_newtonian = any(isinstance(force, PostNewtonian) for force in system.forces)
        per_pair = _SERIES_PER_POST_NEWTONIAN_PAIR if is_post_newtonian else _SERIES_PER_PAIR
        forces = system.combined_forces()
        series, formulas = 6 * bodies + per_pair * pairs, forces.on_test_particles if forces else ()
    else:
        formulas = (equations_of(system).rates,)
        series = len(formulas[0])
    series += sum(len(walk(each)) for each in formulas) // _NODES_PER_SERIES
    terms = (bits * LEVELS_PER_BIT + SLACK) / DECAY
    # Each of the two runs keeps three words beside a term's limbs, and three more are used during the set-up.
    bytes_per_term = 8 * (2 * (bits // LIMB_BITS + 4) + 3)
    return _BYTES_OF_PROGRAM + series * (_BYTES_OF_GRAPH_PER_SERIES + terms * bytes_per_term)


def allowed_bytes() -> float:
    """Return the memory that this process may use, which is infinite if the system does not tell."""
    return min((limit for limit in _limits() if limit > 0), default=math.inf)


def _limits() -> Iterator[int]:
    """Yield the size of the machine's memory, and the limits on this process and on its control groups."""
    if sys.platform == "win32":
        return
    with suppress(ImportError, OSError, ValueError):
        import resource

        yield from (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text(encoding="utf-8").splitlines():
            _, controller, path = line.split(":", 2)
            if name := {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller):
                own = PurePosixPath(path.lstrip("/"))
                for group in (own, *own.parents):
                    with suppress(OSError, ValueError):  # a group without a limit says "max"
                        yield int((_GROUPS / controller / group / name).read_text(encoding="utf-8"))


def within_memory(system: System, bits: int, budget: Budget) -> Budget:
    """Return a budget whose workers fit in the memory, or raise `InputError` if not even one process does."""
    if (needed := needed_bytes(system, bits)) > (allowed := allowed_bytes()):
        smaller = "fewer bodies, or make the light ones massless" if system.has_bodies else "fewer equations"
        raise InputError(
            f"this run needs about {needed / 1e9:,.1f} GB of memory, but only {allowed / 1e9:,.1f} GB is "
            f"allowed here: ask for fewer digits, or give {smaller}"
        )
    return budget if (1 + budget.workers) * needed < allowed else replace(budget, workers=1)
