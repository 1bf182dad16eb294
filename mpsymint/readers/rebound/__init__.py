"""Systems and runs from REBOUND 4 or 5, whichever is installed. It is an optional extra."""


def is_rebound_object(source: object) -> bool:
    return any(kind.__module__.startswith("rebound.") for kind in type(source).__mro__)


def is_archive(start: bytes) -> bool:
    return start.startswith(b"REBOUND Binary File")
