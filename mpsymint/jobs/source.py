"""Which source this process runs. The files are read as the package loads, since they may change later."""

import functools
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

_Reader = Callable[[], bytes]


def _read(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.read()


def _modules(folder: Any, package: str) -> Iterator[tuple[str, _Reader]]:
    """Of a folder's path, or of a folder in a zip file. pathlib would slow down every command's start."""
    on_disk = isinstance(folder, str)
    entries: list[Any] = list(os.scandir(folder) if on_disk else folder.iterdir())
    for entry in entries:
        stem, _, suffix = entry.name.partition(".")
        if stem.isidentifier() and suffix == "py":
            name = package if stem == "__init__" else f"{package}.{stem}"
            yield name, functools.partial(_read, entry.path) if on_disk else entry.read_bytes
        elif not suffix and stem != "__pycache__" and entry.is_dir():
            yield from _modules(entry.path if on_disk else entry, f"{package}.{stem}")


def _root() -> Any:
    if os.path.isdir(folder := os.path.dirname(os.path.dirname(__file__))):
        return folder
    from importlib import resources  # slow to import, and needed only inside a zip file

    return resources.files("mpsymint")


def _content(read: _Reader) -> bytes:
    try:
        return read()
    except OSError:
        return b"unreadable"


_FILES = dict(_modules(_root(), "mpsymint"))
_LOADED = {name: _content(read) for name, read in _FILES.items()}
_verified: dict[str, object] = {}  # by module, its spec, which a reload replaces
_edited: set[str] = set()


@functools.cache
def _digest() -> str:
    import hashlib

    texts = sorted((name, text.replace(b"\r\n", b"\n")) for name, text in _LOADED.items())
    return hashlib.sha256(repr(texts).encode()).hexdigest()


def source_digest() -> str | None:
    """None if that cannot be told: a module may have been loaded after its file was edited."""
    for name, read in _FILES.items():
        spec = getattr(sys.modules.get(name), "__spec__", None)
        if spec is not _verified.get(name):
            if _content(read) != _LOADED[name]:
                _edited.add(name)
            _verified[name] = spec
    return None if _edited else _digest()
