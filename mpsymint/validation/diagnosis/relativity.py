"""Try the other model of relativity on rows that do not fit the one that is claimed."""

from collections.abc import Mapping
from contextlib import suppress

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.errors import ComputationError, InputError
from mpsymint.systems.nbody.forces.post_newtonian import PostNewtonian
from mpsymint.systems.nbody.forces.relativity import Relativity
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.intervals.true_flow import TrueFlow
from mpsymint.validation.rows.distances import relative_error
from mpsymint.validation.rows.observed_run import ObservedRun

_CLEARLY_BETTER = 10
_ULPS_THAT_FIT = 100
_POTENTIAL, _FULL = "the potential of relativity", "the post-Newtonian force"
_ADVICE = {
    Relativity: f"{_FULL} far better than {_POTENTIAL}: give --post-newtonian in place of --relativity, "
    "or [post_newtonian] in the system's file, and no scheme",
    PostNewtonian: f"{_POTENTIAL} far better than {_FULL}: give --relativity in place of --post-newtonian, "
    "or [relativity] in the system's file",
}


def relativity_hints(run: ObservedRun, errors: Mapping[int, Values]) -> list[str]:
    """Return a note if the other model of relativity explains most of the largest of these errors.

    Each error belongs to the interval that ends at its row. It may be against the true flow or against a map,
    since the two models' maps differ by nearly as much as their true flows do.
    """
    system = run.system
    if not isinstance(system, NBody) or not errors:
        return []
    claimed = next((force for force in system.forces if isinstance(force, Relativity | PostNewtonian)), None)
    if claimed is None:
        return []

    def size(row: int, error: Values) -> Exact:
        return relative_error(system, tuple(x + dx for x, dx in zip(run.state(row), error)), run.state(row))

    row = max(errors, key=lambda row: size(row, errors[row]))
    if (before := size(row, errors[row])) < mpq(_ULPS_THAT_FIT, 2**run.bits):
        return []
    kind = Relativity if isinstance(claimed, Relativity) else PostNewtonian
    other = (PostNewtonian if kind is Relativity else Relativity)().changed(c=claimed.c)
    rival = system.changed(forces=tuple(other if force is claimed else force for force in system.forces))
    span = run.exact_time(row) - run.exact_time(row - 1)
    with suppress(ComputationError, InputError):
        ends = (TrueFlow(run, each).after(row - 1, run.state(row - 1), [span]) for each in (system, rival))
        for own_end, rival_end in zip(*ends):
            after = size(row, tuple(dx + x - y for dx, x, y in zip(errors[row], own_end, rival_end)))
            if _CLEARLY_BETTER * after < before:
                return [
                    f"The rows fit {_ADVICE[kind]}. In the interval that ends at t = "
                    f"{brief(run.row(row).t)}, the error falls from {scientific(before, 2)} to about "
                    f"{scientific(after, 2)}."
                ]
    return []
