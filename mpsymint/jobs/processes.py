"""The default executor: a pool of processes from loky, which needs no `__main__` guard and takes lambdas."""

import os
import signal
import threading
import time
from concurrent.futures import Executor
from typing import Any


def core_count() -> int:
    import loky

    return loky.cpu_count()


def process_pool(workers: int) -> Executor:
    """A pool that later calls reuse. Its workers leave by themselves when idle."""
    import loky

    return loky.get_reusable_executor(
        max_workers=workers, timeout=300, initializer=_serve, initargs=(os.getpid(),)
    )


def abandon(pool: Any) -> None:
    """After an interrupt, nobody waits for the jobs under way."""
    pool.shutdown(wait=False, kill_workers=True)


def _serve(parent: int) -> None:
    """The parent answers Ctrl-C, and a worker does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
