"""Send a call to another process, which carries it out only if it runs the same source code as this one."""

import functools
import pickle
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import TypeVar

from mpsymint.jobs.source import source_digest

Result = TypeVar("Result")

# Another version may lack any function of ours, and a task that cannot be unpickled breaks a whole pool.
# So a task is this constant expression, and the call stays in bytes until the source is known to match.
_SOURCE_CHECK = """(
    __import__("importlib").import_module("mpsymint.jobs.remote").answer(expected, call)
    if __import__("mpsymint") and "mpsymint.jobs.source" in __import__("sys").modules
    else None
)"""


class OtherSourceError(Exception):
    """The error raised when a worker could not show that it runs the same source code as this process."""


class _PackedCall:
    """A wrapper of a call, which reaches a thread as it is, but reaches another process as pickled bytes."""

    def __init__(self, call: Callable[[], object]) -> None:
        self.call = call

    def __reduce__(self) -> tuple[type[bytes], tuple[bytes]]:
        from loky.backend.reduction import dumps  # takes lambdas

        return bytes, (bytes(dumps(self.call)),)


def submit(executor: Executor, call: Callable[[], Result]) -> Future[tuple[Result] | None]:
    """Submit a call to the executor, and return a future that must be read with `verified_result`."""
    names = {"expected": source_digest(), "call": _PackedCall(call)}
    return executor.submit(functools.partial(eval, _SOURCE_CHECK, names))


def answer(expected: str | None, call: _PackedCall | bytes) -> tuple[object] | None:
    """Make the call in a worker, and return its result in a tuple, or None if the source code differs.

    The source is compared again after the call, which may have loaded more modules. Other releases call this
    function by its name, so it must not be renamed.
    """
    if isinstance(call, _PackedCall):
        return (call.call(),)
    if expected is None or source_digest() != expected:
        return None
    result = pickle.loads(call)()
    return (result,) if source_digest() == expected else None


def verified_result(future: Future[tuple[Result] | None]) -> Result:
    """Return the result of a future from `submit`, or raise `OtherSourceError` if the worker refused it."""
    if (answered := future.result()) is None:
        raise OtherSourceError
    return answered[0]
