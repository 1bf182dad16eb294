"""Calls that another process carries out only if it runs the same source as this one."""

import functools
import pickle
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from mpsymint.jobs.source import source_digest

# Another version may lack any function of ours, and a task that cannot be unpickled breaks a whole pool.
# So a task is this constant expression, and the call stays in bytes until the source is known to match.
_SOURCE_CHECK = """(
    __import__("importlib").import_module("mpsymint.jobs.remote").answer(expected, call)
    if __import__("mpsymint") and "mpsymint.jobs.source" in __import__("sys").modules
    else None
)"""


class OtherSourceError(Exception):
    """The worker did not prove that it runs this source."""


class _PackedCall:
    """A call that reaches a thread as it is, and another process as bytes."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.call = call

    def __reduce__(self) -> tuple[Any, ...]:
        from loky.backend.reduction import dumps  # takes lambdas

        return bytes, (bytes(dumps(self.call)),)


def submit(executor: Executor, call: Callable[[], Any]) -> Future[Any]:
    """Read the future with `verified_result`."""
    names = {"expected": source_digest(), "call": _PackedCall(call)}
    return executor.submit(functools.partial(eval, _SOURCE_CHECK, names))


def answer(expected: str | None, call: _PackedCall | bytes) -> tuple[Any] | None:
    """The worker's side. It looks again afterwards, as the call may load more modules."""
    if isinstance(call, _PackedCall):
        return (call.call(),)
    if expected is None or source_digest() != expected:
        return None
    result = pickle.loads(call)()
    return (result,) if source_digest() == expected else None


def verified_result(future: Future[Any]) -> Any:
    if (answered := future.result()) is None:
        raise OtherSourceError
    return answered[0]
