"""Our own worker processes, which serve when the user gives no executor.

They come from loky, which can send lambdas and needs no `if __name__ == "__main__"` in the user's script.
"""

import atexit
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, suppress
from typing import TypeVar

from mpsymint.errors import warn
from mpsymint.jobs.remote import OtherSourceError, submit, verified_result
from mpsymint.type_names import ExecutorLike

Result = TypeVar("Result")

_FIRST_PROCESS = os.getpid()
_kept: dict[int, Executor] = {}  # at most one pool, by its size
_refused = threading.Event()
atexit.register(_kept.clear)  # while loky can still tidy up after a pool


def core_count() -> int:
    """Return the number of cores that this process may use."""
    import loky

    return loky.cpu_count()


def _is_nested() -> bool:
    """Tell whether this code runs inside a user's own thread, pool or Dask task.

    The owner of such a task shares out the cores itself, and waits for any process that is left behind.
    """
    return (
        multiprocessing.parent_process() is not None
        or os.getpid() != _FIRST_PROCESS
        or threading.current_thread() is not threading.main_thread()
    )


def usable_workers(wanted: int | None = None) -> int:
    """Return how many processes to work on, by default one for each core. 1 means this process alone."""
    if multiprocessing.current_process().daemon or _refused.is_set():
        return 1
    return wanted or (1 if _is_nested() else core_count())


def stop_using_own_workers() -> None:
    """Warn that our workers have loaded other source code than this process, and work alone from now on."""
    _refused.set()
    warn(
        "mpsymint's source was edited, or another copy came first on the path, after Python loaded it: "
        "working on one core, with what was loaded. Restart Python to use all cores"
    )


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Provide a pool of this many processes inside a `with` block.

    Later calls reuse the pool, and its workers exit after five idle minutes. Inside a user's own pool or
    thread it is shut down at the end of the block.
    """
    nested = _is_nested()
    pool: ExecutorLike = _new_pool(workers) if nested else _kept_pool(workers)
    try:
        yield pool
    except BaseException:
        pool.shutdown(wait=False, kill_workers=True)  # after an interrupt, nobody waits for the jobs
        raise
    if nested:
        pool.shutdown()


def _new_pool(workers: int) -> Executor:
    import loky

    # Not loky's reusable executor: the user may hold that one, and asking for it anew would close theirs.
    return loky.ProcessPoolExecutor(
        workers, timeout=300, initializer=_prepare_worker, initargs=(os.getpid(),)
    )


def _kept_pool(workers: int) -> Executor:
    """Return the pool of an earlier call if it has this size and still works, and otherwise replace it."""
    if workers in _kept:
        with suppress(RuntimeError):  # it is broken or shut down
            _kept[workers].submit(int)
            return _kept[workers]
    while _kept:
        _kept.popitem()[1].shutdown(wait=False)
    _kept[workers] = _new_pool(workers)
    return _kept[workers]


def run_in_parallel(calls: Sequence[Callable[[], Result]]) -> list[Result]:
    """Make the first call in this process and each other in a worker, and return their results in order.

    A call whose worker dies, or runs other source code, is made in this process too.
    """
    if len(calls) < 2 or usable_workers() == 1:
        return [call() for call in calls]
    with process_pool(max([len(calls) - 1, *_kept])) as pool:
        futures = []
        with suppress(BrokenExecutor):
            futures = [submit(pool, call) for call in calls[1:]]
        results = {0: calls[0]()}
        for k, future in enumerate(futures, 1):
            try:
                results[k] = verified_result(future)
            except OtherSourceError:
                stop_using_own_workers()
            except BrokenExecutor:
                pass
    return [results[k] if k in results else call() for k, call in enumerate(calls)]


def _prepare_worker(parent: int) -> None:
    """Make a new worker ignore Ctrl-C, which its parent handles, and exit when its parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
