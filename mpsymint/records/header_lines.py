"""Write the `# key = value` lines that open our CSV files, and tell which version of the format they need.

A reader of version 1 ignores the keys that it does not know, and would go on with a run without whatever they
add. So a trajectory's header with any other key has version 2, which such a reader refuses. Version 3 is
for rows that a reader of version 2 would misread: they name their events, or do not start at t = 0. It
also marks compensated sums, whose round-off such a reader would take for that of plain ones.
"""

import re
from collections.abc import Mapping
from urllib.parse import quote

from mpsymint.results.description import Description

NEWEST = 3
BOOKKEEPING = ("format", "version", "status", "reason", "sha256")
_KEYS_OF_VERSION_1 = {
    *BOOKKEEPING,
    *("kind", "scheme", "coordinates", "step", "steps", "every", "method", "until", "times"),
    *("bits", "agreed digits", "proved digits"),
    *("system", "G", "units", "elements", "angles", "eps", "q0", "p0", "name", "start"),
}


def header_bytes(header: Mapping[str, str]) -> bytes:
    """Return one `# key = value` line for each entry."""
    return "".join(f"# {key} = {value}\n" for key, value in header.items()).encode()


def recipe_of(header: Mapping[str, str]) -> dict[str, str]:
    """Return the entries that define the run, without those about the file, such as its checksum."""
    return {key: value for key, value in header.items() if key not in BOOKKEEPING}


def status_of(header: Mapping[str, str]) -> dict[str, str]:
    """Return the entries that say whether the run is complete, and if it stopped, why."""
    status = {"status": header.get("status", "complete")}
    if "reason" in header:  # it may quote names, which must not make cells of their own
        status["reason"] = re.sub(r'[,;"]', lambda match: quote(match[0]), header["reason"])
    return status


def version_of(header: dict[str, str]) -> int:
    """Return the oldest version of the trajectory format that can hold this run."""
    if Description(header).names_events or "t0" in header or "sums" in header:
        return 3
    return 2 if later_keys(header) else 1


def later_keys(header: dict[str, str]) -> list[str]:
    """Return the keys of a header that version 1 does not have."""
    return [key for key in header if key not in _KEYS_OF_VERSION_1 and not re.fullmatch(r"body \d+", key)]
