"""Choose evenly spaced items from a sequence that is too long to use whole."""

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


def evenly_spaced(count: int, most: int) -> list[int]:
    """Return at most `most` evenly spaced indices below `count`. Two or more include both ends.

    >>> evenly_spaced(11, 3)
    [0, 5, 10]
    """
    most = min(count, most)
    return [k * (count - 1) // max(1, most - 1) for k in range(most)]


def evenly_chosen(items: Sequence[T], most: int) -> list[T]:
    """Return at most `most` evenly spaced items."""
    return [items[k] for k in evenly_spaced(len(items), most)]
