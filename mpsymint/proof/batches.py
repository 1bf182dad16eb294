"""Share the steps of a proof among processes, in batches.

Each step starts from an exact state, the centre of the enclosure, and the bounds for a batch of steps depend
only on its first centre. The centres cost far less than the bounds. So this process runs ahead to find them,
and hands each batch to a worker. Only the error ellipsoid must go through the steps in order.
"""

import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import ExitStack
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

from mpsymint.arithmetic.balls import wait_until
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import warn
from mpsymint.jobs.processes import process_pool, usable_workers
from mpsymint.jobs.remote import OtherSourceError, submit, verified_result
from mpsymint.recent import recall
from mpsymint.type_names import ExecutorLike

Batch = TypeVar("Batch", covariant=True)
_SECONDS_ALONE = 1.5  # before any worker is started, which takes about this long to start and to compile


class Workers(NamedTuple):
    """The help that a proof may use: a number of our own processes, or else the user's executor."""

    processes: int = 1
    executor: ExecutorLike = None
    until: Exact = 0
    """The end of the run. No batch is started ahead of time beyond it."""


NO_WORKERS = Workers()


class BatchStart(NamedTuple):
    """The time and the exact state from which a batch of steps starts."""

    t: Exact
    centre: Values


class Bounder(Protocol[Batch]):
    """An object that takes steps of a map or a flow in batches, and bounds their errors in doubles."""

    longest_batch: int
    """The largest number of steps that a batch may have."""

    def batch(self, start: BatchStart, count: int, sizes: Values) -> Batch:
        """Take up to `count` steps, and return their bounds.

        The bounds hold within a *tube*, which is a neighbourhood of the computed path. `sizes` has a number
        for each variable, from which the width of the tube is chosen.
        """

    def skip(self, start: BatchStart, count: int) -> BatchStart | None:
        """Take the same steps without bounds, and return where they end, or None if they break down."""


class Batches(Generic[Batch]):
    """The source of one proof's batches, which computes them here or on workers.

    `make` builds the same bounder again in a worker, so it must be possible to pickle it.
    """

    def __init__(
        self, bounder: Bounder[Batch], make: Callable[[], Bounder[Batch] | None], workers: Workers
    ) -> None:
        self._bounder, self._make, self._workers, self._key = bounder, make, workers, os.urandom(16)
        self._pending: deque[tuple[BatchStart, Future[tuple[Batch] | None]]] = deque()
        self._next: BatchStart | None = None
        self._count, self._began = 1, time.monotonic()
        self._parallel_batches = _parallel_batches(workers)

    def __call__(self, start: BatchStart, sizes: Values, follows_whole_batch: bool) -> Batch:
        """Return the batch from this start.

        Batches get longer while the proof can use all of their steps, and shorter after one has failed.
        """
        longest = self._bounder.longest_batch
        self._count = min(longest, 8 * self._count) if follows_whole_batch else max(1, self._count // 8)
        if self._pending and self._pending[0][0] != start:
            self._cancel_pending()
        is_worth_it = self._workers.executor or time.monotonic() - self._began > _SECONDS_ALONE
        if self._parallel_batches and self._count == longest and is_worth_it:
            try:
                self._submit(start, sizes)
                wait_until(self._pending[0][1].done)
                return verified_result(self._pending.popleft()[1])
            except (BrokenExecutor, CancelledError, OtherSourceError):
                warn("a worker was lost, or runs other source code: the proof goes on in this process")
                self._cancel_pending()
                self._parallel_batches = 0
        return self._bounder.batch(start, self._count, sizes)

    def _submit(self, start: BatchStart, sizes: Values) -> None:
        """Run ahead from `start`, and submit batches until every worker has one and one more is waiting."""
        self._next = self._next if self._pending else start
        with ExitStack() as stack:
            executor = self._workers.executor or stack.enter_context(process_pool(self._parallel_batches))
            while self._next and len(self._pending) <= self._parallel_batches:
                if self._pending and abs(self._next.t) > abs(self._workers.until):
                    break
                job = partial(_in_worker, self._key, self._make, self._next, self._count, sizes)
                self._pending.append((self._next, submit(executor, job)))
                self._next = self._bounder.skip(self._next, self._count)

    def _cancel_pending(self) -> None:
        while self._pending:
            self._pending.pop()[1].cancel()


def _parallel_batches(workers: Workers) -> int:
    """Return how many batches other processes can bound at once, or 0 if this one is to work alone."""
    if workers.executor:
        return workers.processes
    count = min(workers.processes, usable_workers())
    return count if count > 1 else 0


def _in_worker(
    key: bytes, make: Callable[[], Bounder[Batch] | None], start: BatchStart, count: int, sizes: Values
) -> Batch:
    """Bound one batch in a worker, which keeps its bounder under `key` for the proof's next batches."""
    bounder = recall(key, make)
    assert bounder  # the proof's own process could make one
    return bounder.batch(start, count, sizes)
