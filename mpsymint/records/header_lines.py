"""Write the `# key = value` lines that open our CSV files."""

import re
from collections.abc import Mapping
from urllib.parse import quote

from mpsymint.records.versions import BOOKKEEPING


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
