"""A small cache of things that are costly to make, such as compiled code. Each thread has its own."""

import threading
from collections.abc import Callable, Hashable
from typing import TypeVar

Kept = TypeVar("Kept")
_CAPACITY = 24
_local = threading.local()


def recall(key: Hashable, make: Callable[[], Kept]) -> Kept:
    """Return the object that this thread made recently under this key, or else make it and keep it.

    The key must include everything that the object depends on. When the cache is full, the object that has
    gone unused for longest is dropped.

    >>> recall("example", list) is recall("example", list)
    True
    """
    recent = _local.__dict__.setdefault("recent", {})
    recent[key] = found = recent.pop(key) if key in recent else make()
    if len(recent) > _CAPACITY:
        del recent[next(iter(recent))]
    return found
