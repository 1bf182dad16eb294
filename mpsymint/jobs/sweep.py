"""Run independent jobs on any executor. Finished jobs are kept, and one failure loses no other job."""

import functools
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from mpsymint.arithmetic.exact import pack, unpack
from mpsymint.compiler.backends import explain_slowness
from mpsymint.errors import ComputationError, InputError, shown, warn
from mpsymint.jobs.processes import process_pool, stop_using_own_workers, usable_workers
from mpsymint.jobs.remote import OtherSourceError, submit, verified_result
from mpsymint.jobs.source import source_digest
from mpsymint.limits import MAX_WORKERS, whole_number
from mpsymint.progress import progress_bar
from mpsymint.storage.disk import PathLike, make_folder
from mpsymint.storage.sealed import digest, read_sealed, write_sealed
from mpsymint.type_names import ExecutorLike, Snapshot

NestedNumbers: TypeAlias = Any
"""An exact number, or sequences of them nested in a shape that the job's function decides."""
Result = TypeVar("Result")


class Subject(Protocol):
    """What a job works on, such as a scheme on a system. Its `str` names the job in a failure's message."""

    def fingerprint(self) -> object:
        """Return all that defines it as JSON data, or None if that is unknown, as it is for a user's code."""


@dataclass(frozen=True)
class Job:
    """The call `function(subject, *numbers)`, which returns exact numbers in nested sequences."""

    function: Callable[..., NestedNumbers]
    subject: Subject
    numbers: tuple[NestedNumbers, ...]

    def run(self) -> Snapshot:
        """Make the call, and return its result exactly, as JSON data."""
        return pack(self.function(self.subject, *self.numbers))

    @property
    def key(self) -> str | None:
        """A checksum of all that the result depends on, or None if the result may not be kept."""
        if (fingerprint := self.subject.fingerprint()) is None or (source := source_digest()) is None:
            return None
        return digest([source, self.function.__qualname__, fingerprint, pack(self.numbers)])

    def __str__(self) -> str:
        return str(self.subject)


class Failure(NamedTuple):
    """A job that gave no result, with the reason."""

    job: Job
    reason: str

    def __str__(self) -> str:
        return f"{self.job}: {self.reason}"


def chosen_executor(workers: int | None, executor: ExecutorLike) -> ExecutorLike:
    """Return what a call's `workers` and `executor` ask for together, in the form that `Sweeper` takes."""
    if workers is not None:
        workers = whole_number(workers, "workers", 1, MAX_WORKERS)
        if isinstance(executor, int) and executor != workers:
            raise InputError("workers and executor give two numbers of processes: leave one of them out")
    return workers if executor is None else executor


class Sweeper:
    """The runner of a study's jobs.

    `executor` is any executor, a Dask client, a number of processes, or None for all cores. If `cache` names
    a folder, each finished job is kept there, and is not computed again.
    """

    def __init__(
        self,
        executor: ExecutorLike = None,
        cache: PathLike | None = None,
        progress: bool = False,
    ) -> None:
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        elif isinstance(executor, int):
            whole_number(executor, "the number of workers", 1, MAX_WORKERS)
        elif executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"{shown(executor)} is no executor, Dask client or number of processes")
        self._executor, self._progress = executor, progress
        self._cache = None if cache is None else make_folder(cache)
        self.reused = 0
        """How many jobs were read from the cache."""

    def results(self, jobs: Sequence[Job], label: str) -> list[NestedNumbers]:
        """Return every job's result in order. A failure is raised only after the other jobs are done."""
        outcomes = self.outcomes(jobs, label)
        if failures := [outcome for outcome in outcomes if isinstance(outcome, Failure)]:
            raise ComputationError(f"{len(failures)} of {len(jobs)} jobs failed, first {failures[0]}")
        return outcomes

    def outcomes(
        self, jobs: Sequence[Job], label: str, costs: Sequence[float] | None = None
    ) -> list[NestedNumbers | Failure]:
        """Return each job's result or `Failure`, in order.

        `label` names the progress bar. `costs` are estimates of the jobs' relative times, with which long
        jobs are started first and the bar moves evenly.
        """
        costs = costs or [1] * len(jobs)
        paths = [self._cache / f"{key}.json" if self._cache and (key := job.key) else None for job in jobs]
        outcomes = [path and read_sealed(path, "job") for path in paths]
        pending = sorted((k for k, kept in enumerate(outcomes) if kept is None), key=lambda k: -costs[k])
        self.reused += len(jobs) - len(pending)
        total, done = sum(costs[k] for k in pending), 0.0
        began = time.monotonic()
        with progress_bar(label, self._progress) as show:
            for k, outcome in self._compute({k: jobs[k] for k in pending}):
                outcomes[k] = outcome
                if (path := paths[k]) and not isinstance(outcome, Failure) and source_digest():
                    self._keep(path, outcome)
                done += costs[k]
                show(done / total)
                if not hasattr(self._executor, "submit"):  # the jobs run on this computer
                    explain_slowness(began)
        if refused := sum(_failed(outcome, _OTHER_SOURCE) for outcome in outcomes):
            raise ComputationError(
                f"{refused} of {len(jobs)} jobs were refused, as {_OTHER_SOURCE}: "
                "install the same mpsymint everywhere, then restart the workers and this program"
            )
        return [outcome if isinstance(outcome, Failure) else unpack(outcome) for outcome in outcomes]

    def _keep(self, path: Path, packed: Snapshot) -> None:
        try:
            write_sealed(path, "job", packed, durable=False)  # its checksum shows a torn file
        except OSError as error:
            warn(f"cannot keep finished jobs in {path.parent} ({error.strerror}): a rerun will redo them")

    def _compute(self, jobs: dict[int, Job]) -> Iterator[tuple[int, Snapshot | Failure]]:
        """Yield the index and the outcome of each job as it finishes."""
        if self._executor is not None and not isinstance(self._executor, int):
            yield from _submitted(self._executor, jobs)
        elif (workers := usable_workers(self._executor)) == 1 or not jobs:
            yield from ((k, _outcome(job, job.run)) for k, job in jobs.items())
        else:
            yield from _pooled(workers, jobs)


def _outcome(job: Job, result: Callable[[], Result]) -> Result | Failure:
    """Return what `result()` returns, or a `Failure` of this job if it raises an error."""
    try:
        return result()
    except BrokenExecutor:
        return Failure(job, _WORKER_LOST)
    except OtherSourceError:
        return Failure(job, _OTHER_SOURCE)
    except (Exception, CancelledError) as error:
        known = isinstance(error, ComputationError | InputError)
        return Failure(job, str(error) if known else f"{type(error).__name__}: {error}")


_WORKER_LOST = "its worker process died"
_OTHER_SOURCE = "a worker runs other source code than this process"


def _failed(outcome: object, reason: str) -> bool:
    return isinstance(outcome, Failure) and outcome.reason == reason


def _submitted(executor: Executor, jobs: dict[int, Job]) -> Iterator[tuple[int, Snapshot | Failure]]:
    """Run the jobs on an executor, and yield the index and the outcome of each as it finishes."""
    futures = {}
    try:
        for k, job in jobs.items():
            submitted = _outcome(job, functools.partial(submit, executor, job.run))
            if isinstance(submitted, Failure):
                yield k, submitted
            else:
                futures[submitted] = k
        for future in as_completed(futures):
            yield futures[future], _outcome(jobs[futures[future]], functools.partial(verified_result, future))
    finally:
        for future in futures:
            future.cancel()


def _pooled(workers: int, jobs: dict[int, Job]) -> Iterator[tuple[int, Snapshot | Failure]]:
    """Run the jobs on our own processes, and yield the index and the outcome of each as it finishes.

    A worker that dies breaks the whole pool. The lost jobs then run again in two halves, and so on, until the
    job at fault is alone.
    """
    lost, refused = [], []
    with process_pool(workers) as pool:
        for k, outcome in _submitted(pool, jobs):
            if _failed(outcome, _WORKER_LOST) and len(jobs) > 1:
                lost.append(k)
            elif _failed(outcome, _OTHER_SOURCE):
                refused.append(k)
            else:
                yield k, outcome
    if refused:
        stop_using_own_workers()
        yield from ((k, _outcome(jobs[k], jobs[k].run)) for k in refused)
    for half in (lost[::2], lost[1::2]):
        if half:
            yield from _pooled(workers, {k: jobs[k] for k in half})
