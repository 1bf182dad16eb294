"""Sealed files, which hold JSON data with a format, a version and a checksum.

Checkpoints and finished jobs are kept in them.
"""

import hashlib
import json
import os
from pathlib import Path

from mpsymint.errors import InputError
from mpsymint.storage.drafts import drafting, put_in_place
from mpsymint.type_names import Snapshot

VERSION = 1


def digest(data: object) -> str:
    """Return the SHA-256 checksum of JSON data, which does not depend on the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def check_version(version: object, path: object, newest: int = VERSION) -> None:
    """Refuse a file whose format version this release does not read."""
    if str(version) not in map(str, range(1, newest + 1)):
        raise InputError(
            f"{path} has format version {version}, and this release reads {newest}: upgrade mpsymint"
        )


def write_sealed(
    path: Path, kind: str, content: Snapshot, durable: bool = True, like: os.stat_result | None = None
) -> None:
    """Write JSON data as a sealed file of this kind, whole or not at all.

    With `durable`, wait until it has reached the disk. Other users get no permission that they lack on the
    file whose status is `like`, or on the file that is replaced.
    """
    sealed = {"format": f"mpsymint {kind}", "version": VERSION, "sha256": digest(content), "content": content}
    path = Path(os.path.realpath(path))
    earlier = path.stat() if path.is_file() else None
    mode = 0o666
    for model in filter(None, (like, earlier)):
        mode &= model.st_mode | 0o600
    with drafting(path, like or earlier, mode) as draft:
        draft.write(json.dumps(sealed).encode())
        if durable:
            draft.flush()
            os.fsync(draft.fileno())
        put_in_place(draft, path)
    draft.close()


def read_sealed(path: Path, kind: str) -> Snapshot | None:
    """Return the content of a sealed file, or None if it is missing, damaged or of another kind."""
    if not os.path.isfile(path):  # reading a pipe would wait for ever
        return None
    try:
        sealed = json.loads(path.read_bytes())
        found, version, checksum, content = (
            sealed[key] for key in ("format", "version", "sha256", "content")
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if found != f"mpsymint {kind}":
        return None
    check_version(version, path)
    return content if digest(content) == checksum else None
