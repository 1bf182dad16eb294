"""Bound the coming batches of a proof's steps on other processes.

A batch depends only on the exact centre from which it starts. Those centres cost far less than the bounds, so
this process runs ahead to find them, and hands each batch to a worker. Only the ellipsoid must go through the
steps in order.
"""

import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import ExitStack
from functools import partial
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import warn
from mpsymint.jobs.processes import process_pool, usable_workers
from mpsymint.jobs.remote import OtherSourceError, submit, verified_result
from mpsymint.proof.balls import wait_until
from mpsymint.recent import recall

Batch = TypeVar("Batch", covariant=True)
_SECONDS_ALONE = 1.5  # a worker takes about as long to start and to compile


class Workers(NamedTuple):
    """Who may help with a proof: this many processes of our own, or else an executor of the user's."""

    processes: int = 1
    executor: Any = None
    until: Exact = 0
    """No batch is begun beyond this time."""


NO_WORKERS = Workers()


class BatchStart(NamedTuple):
    t: Exact
    centre: Values


class Bounder(Protocol[Batch]):
    longest_batch: int

    def batch(self, start: BatchStart, count: int, sizes: Values) -> Batch:
        """Take up to `count` steps, and bound them. `sizes` decide how wide their tubes are."""

    def skip(self, start: BatchStart, count: int) -> BatchStart | None:
        """Take the same steps without bounds, and return where they end, unless they break down."""


class Batches(Generic[Batch]):
    """Gives the batches of one proof. `make` can be pickled, and makes the same bounder again in a worker."""

    def __init__(self, bounder: Bounder[Batch], make: Callable[[], Any], workers: Workers) -> None:
        self._bounder, self._make, self._workers, self._key = bounder, make, workers, os.urandom(16)
        self._pending: deque[tuple[BatchStart, Future[Any]]] = deque()
        self._next: BatchStart | None = None
        self._count, self._began = 1, time.monotonic()
        self._parallel_batches = _parallel_batches(workers)

    def __call__(self, start: BatchStart, sizes: Values, follows_whole_batch: bool) -> Batch:
        """Return the batch from this start. Batches grow while the proof can use them whole."""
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
    """Return how many batches can be bounded at once elsewhere."""
    if workers.executor:
        return workers.processes
    count = min(workers.processes, usable_workers())
    return count if count > 1 else 0


def _in_worker(key: bytes, make: Callable[[], Any], start: BatchStart, count: int, sizes: Values) -> Any:
    return recall(key, make).batch(start, count, sizes)
