"""A limit on time that work deep inside a long set-up or step can watch, without being handed a clock."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(BaseException):
    """The signal that the time allowed is spent. The work that it ends must be discarded.

    It is not an `Exception`, so that no solver takes it for a failure of the arithmetic.
    """


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Make `check_time` raise `OutOfTime` inside a `with` block, once so many seconds have passed."""
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    """Raise `OutOfTime` if the time allowed is spent."""
    if time.monotonic() > _deadline.get():
        raise OutOfTime
