"""Which source this process runs. The files are read as the package loads, since they may change later."""

import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def _root() -> Any:
    if (folder := Path(__file__).parents[1]).is_dir():
        return folder
    from importlib import resources  # slow to import, and needed only inside a zip file

    return resources.files("mpsymint")


def _modules(folder: Any, package: str) -> Iterator[tuple[str, Any]]:
    for entry in folder.iterdir():
        stem, _, suffix = entry.name.partition(".")
        if stem.isidentifier() and suffix == "py":
            yield package if stem == "__init__" else f"{package}.{stem}", entry
        elif not suffix and stem != "__pycache__" and entry.is_dir():
            yield from _modules(entry, f"{package}.{stem}")


def _hash(file: Any) -> str:
    try:
        return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    except OSError:
        return "unreadable"


_FILES = dict(_modules(_root(), "mpsymint"))
_HASHES = {name: _hash(file) for name, file in _FILES.items()}
_DIGEST = hashlib.sha256(repr(sorted(_HASHES.items())).encode()).hexdigest()
_verified: dict[str, object] = {}  # by module, its spec, which a reload replaces
_edited: set[str] = set()


def source_digest() -> str | None:
    """None if that cannot be told: a module may have been loaded after its file was edited."""
    for name, file in _FILES.items():
        spec = getattr(sys.modules.get(name), "__spec__", None)
        if spec is not _verified.get(name):
            if _hash(file) != _HASHES[name]:
                _edited.add(name)
            _verified[name] = spec
    return None if _edited else _DIGEST
