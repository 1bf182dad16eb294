"""Give the objects in the pickles of earlier releases the attributes that they have today."""

from typing import Any


def restore(instance: object, state: Any, renamed: dict[str, str], **defaults: object) -> None:
    """Do the work of `__setstate__`, for a state that may have old names or lack the `defaults`."""
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    for name, value in (defaults | (attributes or {}) | slots).items():
        object.__setattr__(instance, renamed.get(name, name), value)
