"""Compute a matrix of derivatives in groups of columns, and share the groups among the workers."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.arithmetic.printing import decimal, round_to_place
from mpsymint.errors import ComputationError
from mpsymint.integrator.computation import Computation, NotReached
from mpsymint.jobs.processes import run_in_parallel, usable_workers
from mpsymint.jobs.remote import OtherSourceError, submit, verified_result
from mpsymint.results.description import Description, Event
from mpsymint.systems.protocol import System
from mpsymint.systems.variational import Variational
from mpsymint.truth.digits import Budget, last_places

Request = Callable[[Variational, Budget], Computation]
"""A function that returns the run which a user asked for, on a system that carries some of the columns."""

_VARIABLES_PER_PROOF, _VARIABLES_PER_CHECK = 40, 260
_WORK_FOR_WORKERS = 2e7  # variables × timescales × digits², which takes about as long as starting a worker


class Entry(NamedTuple):
    """An unrounded derivative, with the power of ten of its last right digit."""

    value: Exact
    place: int

    def rounded(self) -> Exact:
        """Return the value without the digits that are not known."""
        return round_to_place(self.value, self.place)

    def text(self, digits: int) -> str:
        """Write the right digits, of which there are at most `digits`."""
        x = self.rounded()
        return decimal(x, min(digits, decimal_exponent(x) - self.place + 1)) if x else "0"


class Columns(NamedTuple):
    """Some columns of the matrix, with what their run says about them."""

    rows: list[list[Entry]]
    events: list[tuple[str, Event]]
    """The time of each event, as text, and which event it is."""
    settings: dict[str, str]
    notes: list[str]


def group_count(
    system: System, columns: int, span: Exact, digits: int, budget: Budget, is_proof: bool
) -> int:
    """Return into how many groups to cut the columns, each of which follows the orbit itself again.

    A proof costs at least the square of its variables, so its groups are small, and they do not depend on the
    workers. A check costs only in proportion, but its set-up is slow, and groups of one size share that.
    """
    size = system.variable_count
    width = max(1, (_VARIABLES_PER_PROOF if is_proof else _VARIABLES_PER_CHECK) // size - 1)
    if is_proof:
        return math.ceil(columns / width)
    is_long = size * columns * abs(span) / system.timescale() * (digits + 20) ** 2 > _WORK_FOR_WORKERS
    workers = budget.workers if is_long or budget.executor else 1
    return min(columns, workers * math.ceil(columns / width / workers))


def computed_columns(
    system: System, inputs: Sequence[str], request: Request, groups: int, budget: Budget, progress: bool
) -> Columns:
    """Compute the columns in this many groups, and join them."""
    ends = [len(inputs) * k // groups for k in range(groups + 1)]
    # Groups that run side by side use no workers of their own.
    own = budget if groups == 1 else replace(budget, workers=1, executor=None)
    deadline = budget.max_seconds and time.time() + budget.max_seconds  # the one clock that computers share
    jobs = [
        partial(_group, system, inputs[first:last], request, own, deadline) for first, last in pairwise(ends)
    ]
    parts = _shared(jobs, budget, progress) if groups > 1 else [jobs[0](progress)]
    if len({tuple(event for _, event in part.events) for part in parts}) > 1:
        raise ComputationError("the columns disagree on which events come before the end: change until")
    weakest = min(parts, key=lambda part: Description(part.settings).is_proved)
    return Columns(
        [[entry for piece in pieces for entry in piece] for pieces in zip(*(part.rows for part in parts))],
        parts[0].events,
        weakest.settings,
        list(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def _shared(jobs: Sequence[Callable[[bool], Columns]], budget: Budget, progress: bool) -> list[Columns]:
    """Run the jobs on the user's executor or on our own processes, and return their results in order."""
    if not budget.executor:
        count = min(len(jobs), usable_workers(budget.workers))
        shares = run_in_parallel(
            [partial(_in_turn, jobs[k::count], progress and not k) for k in range(count)]
        )
        return [shares[k % count][k // count] for k in range(len(jobs))]
    futures = [submit(budget.executor, partial(job, False)) for job in jobs]
    try:
        return list(map(verified_result, futures))
    except OtherSourceError:
        raise ComputationError(
            "a worker runs other source code than this process: install the same mpsymint everywhere"
        ) from None
    finally:
        for future in futures:
            future.cancel()


def _in_turn(jobs: Iterable[Callable[[bool], Columns]], progress: bool) -> list[Columns]:
    return [job(progress) for job in jobs]


def _group(
    base: System,
    inputs: Sequence[str],
    request: Request,
    budget: Budget,
    deadline: float | None,
    progress: bool,
) -> Columns:
    """Run the system together with its derivatives by these inputs."""
    system = Variational(base, inputs)
    run = request(system, replace(budget, max_seconds=deadline and max(deadline - time.time(), 1e-3)))
    try:
        states = list(run.states(progress))
    except NotReached:
        if deadline and time.time() > deadline:
            raise NotReached(f"the budget of {budget.max_seconds:g} seconds is spent: allow more") from None
        raise
    events = [state for state in states if state.is_event]
    if Description(run.settings()).events:
        rows = [[Entry(*change) for change in x.unrounded.time_changes] for x in events if x.unrounded]
    else:
        last, size = states[-1], base.variable_count
        places = last_places(system, last.precise, Description(run.settings()).digits, last.exact_t - base.t0)
        entries = [Entry(x, place or 0) for x, place in zip(last.precise, places)]
        rows = [entries[size + i :: size][: len(inputs)] for i in range(size)]
    return Columns(rows, [(x.time_text(), x.event) for x in events if x.event], run.settings(), run.notes())
