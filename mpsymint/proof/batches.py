"""Share the steps of a proof among processes, in batches.

Each step starts from an exact state, the centre of the enclosure, and the bounds for a batch of steps depend
only on its first centre. The centres cost far less than the bounds. So this process runs ahead to find them,
and hands batches to the workers, and bounds others itself while it would have to wait. Only the error
ellipsoid must go through the steps in order.
"""

import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import ExitStack
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

from gmpy2 import mpq

from mpsymint.arithmetic.balls import wait_until
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import warn
from mpsymint.jobs.processes import process_pool, usable_workers
from mpsymint.jobs.remote import OtherSourceError, submit, verified_result
from mpsymint.recent import recall
from mpsymint.type_names import ExecutorLike

Batch = TypeVar("Batch")
_SECONDS_ALONE = 0.2  # which show how long the rest will take
_SECONDS_FOR_WORKERS = 2.0  # the least work that repays a worker, which needs a second to start and compile
_MOST_WAITING = 16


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

    def end_of(self, start: BatchStart, batch: Batch) -> BatchStart | None:
        """Return where a batch from this start ends, or None if no other can follow it."""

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
        self._count, self._helpers = 1, _helpers(workers)
        self._first: tuple[float, Exact] | None = None
        """The clock and the time of the run when the batches reached their full length."""

    def __call__(self, start: BatchStart, sizes: Values, follows_whole_batch: bool) -> Batch:
        """Return the batch from this start.

        Batches get longer while the proof can use all of their steps, and shorter after one has failed.
        """
        longest = self._bounder.longest_batch
        self._count = min(longest, 8 * self._count) if follows_whole_batch else max(1, self._count // 8)
        if self._pending and self._pending[0][0] != start:
            self._cancel_pending()
        if self._helpers and self._count == longest and (self._pending or self._repays_workers(start.t)):
            try:
                return self._shared(start, sizes)
            except (BrokenExecutor, CancelledError, OtherSourceError):
                warn("a worker was lost, or runs other source code: the proof goes on in this process")
                self._cancel_pending()
                self._helpers = 0
        return self._bounder.batch(start, self._count, sizes)

    def _repays_workers(self, t: Exact) -> bool:
        """Tell whether the rest of the run will take long enough, at the pace so far."""
        began, first = self._first = self._first or (time.monotonic(), t)
        seconds, done, left = time.monotonic() - began, abs(t - first), self._workers.until - abs(t)
        is_long = seconds >= _SECONDS_ALONE and mpq(seconds) * left >= mpq(_SECONDS_FOR_WORKERS) * done
        return bool(self._workers.executor or is_long)

    def _shared(self, start: BatchStart, sizes: Values) -> Batch:
        """Keep every worker busy with one batch and a second waiting, until the one from `start` is done."""
        self._next = self._next if self._pending else start
        with ExitStack() as stack:
            executor = self._workers.executor or stack.enter_context(process_pool(self._helpers))
            while (ahead := self._next) and len(self._pending) < _MOST_WAITING + 2 * self._helpers:
                if self._pending and abs(ahead.t) >= self._workers.until:
                    break
                if sum(not future.done() for _, future in self._pending) < 2 * self._helpers:
                    future = submit(
                        executor, partial(_in_worker, self._key, self._make, ahead, self._count, sizes)
                    )
                    self._next = self._bounder.skip(ahead, self._count)
                elif self._pending[0][1].done() or self._workers.executor:
                    break
                else:
                    future, batch = Future(), self._bounder.batch(ahead, self._count, sizes)
                    future.set_result((batch,))
                    self._next = self._bounder.end_of(ahead, batch)
                self._pending.append((ahead, future))
                if self._pending[0][1].done() and len(self._pending) > 2 * self._helpers:
                    break
        wait_until(self._pending[0][1].done)
        return verified_result(self._pending.popleft()[1])

    def _cancel_pending(self) -> None:
        while self._pending:
            self._pending.pop()[1].cancel()


def _helpers(workers: Workers) -> int:
    """Return how many other processes can bound batches at once."""
    return workers.processes if workers.executor else min(workers.processes, usable_workers()) - 1


def _in_worker(
    key: bytes, make: Callable[[], Bounder[Batch] | None], start: BatchStart, count: int, sizes: Values
) -> Batch:
    """Bound one batch in a worker, which keeps its bounder under `key` for the proof's next batches."""
    bounder = recall(key, make)
    assert bounder  # the proof's own process could make one
    return bounder.batch(start, count, sizes)
