"""A small cache, one for each thread, of things that are costly to make, such as compiled code."""

import threading
from collections.abc import Callable, Hashable
from typing import TypeVar

Kept = TypeVar("Kept")
_KEPT = 24
_local = threading.local()


def recall(key: Hashable, make: Callable[[], Kept]) -> Kept:
    """Return what was made lately under this key, or make it. The key must name all that it depends on."""
    recent = _local.__dict__.setdefault("recent", {})
    recent[key] = found = recent.pop(key, None) or make()
    if len(recent) > _KEPT:
        del recent[next(iter(recent))]
    return found
