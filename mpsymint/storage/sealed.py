"""JSON files that carry a format, a version and a checksum: checkpoints and finished jobs."""

import hashlib
import json
from pathlib import Path
from typing import Any

from mpsymint.errors import InputError
from mpsymint.storage.disk import replacing

VERSION = 1


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def check_version(version: object, path: object) -> None:
    if str(version) != str(VERSION):
        raise InputError(
            f"{path} has format version {version}, and this release reads {VERSION}: upgrade mpsymint"
        )


def write_sealed(path: Path, kind: str, content: Any, durable: bool = True) -> None:
    sealed = {"format": f"mpsymint {kind}", "version": VERSION, "sha256": digest(content), "content": content}
    with replacing(path, durable) as file:
        file.write(json.dumps(sealed).encode())


def read_sealed(path: Path, kind: str) -> Any:
    """The content, or None if the file is missing or damaged."""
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
