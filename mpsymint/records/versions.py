"""The format version of a trajectory file, which follows from its header.

A reader of version 1 ignores the keys that it does not know, and would go on with a run without whatever they
add. So a header with any other key has version 2, which such a reader refuses.
"""

import re

NEWEST = 2
BOOKKEEPING = ("format", "version", "status", "reason", "sha256")
_KEYS_OF_VERSION_1 = {
    *BOOKKEEPING,
    *("kind", "scheme", "coordinates", "step", "steps", "every", "method", "until", "times"),
    *("bits", "agreed digits", "proved digits"),
    *("system", "G", "units", "elements", "angles", "eps", "q0", "p0", "name", "start"),
}


def later_keys(header: dict[str, str]) -> list[str]:
    """Return the keys of a header that version 1 does not have."""
    return [key for key in header if key not in _KEYS_OF_VERSION_1 and not re.fullmatch(r"body \d+", key)]


def version_of(header: dict[str, str]) -> int:
    """Return the earliest version of the format that can hold this header."""
    return 2 if later_keys(header) else 1
