"""Limit searches by a count of their work, so that no verdict depends on the speed of the machine."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.ground_truth import checked_flow
from mpsymint.results.trajectory import Trajectory
from mpsymint.systems.protocol import System
from mpsymint.truth.digits import Budget

T = TypeVar("T")
WORK_OF_A_RUN = 400
"""The work of setting up a run, in the unit of `work_per_kick`."""
_WORK_OF_A_STEP = {"taylor": 200, "extrapolation": 2000}


def work_per_kick(system: System) -> int:
    """Return the work of one kick. It is 1 for a small system, and grows with the pairs of bodies."""
    return max(1, len(system.names) ** 2 // 3)


class WorkBudget:
    """The work that a search has left. The runs of an `Interval` that holds it are deducted."""

    def __init__(self, allowed: int) -> None:
        self.left, self.cut_short = allowed, False

    def within(self, candidates: Iterable[T]) -> Iterator[T]:
        """Yield the candidates until the work is spent, and record whether any may be left."""
        remaining = iter(candidates)
        while self.left > 0:
            try:
                yield next(remaining)
            except StopIteration:
                return
        self.cut_short = True


def true_states(
    system: System,
    times: Iterable[Exact],
    digits: int,
    work: int,
    *,
    workers: int = 1,
    backend: str = "auto",
    progress: bool = False,
) -> Trajectory:
    """Return the true flow at these times after the start, or raise `NotReached` if it needs more work."""
    steps = mpq(work, _WORK_OF_A_STEP[system.default_method] * work_per_kick(system))
    budget = Budget(workers=workers, backend=backend, max_steps=int(steps) + 1)
    times = [system.t0 + t for t in times]
    return checked_flow(
        system, digits, budget, until=None, every=None, times=times, method=None, cross_check=False
    ).collect(progress)
