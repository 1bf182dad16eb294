"""A checksum of the source code that this process runs.

The files are read when the package is imported, since they may be edited later.
"""

import functools
import os
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from importlib.resources.abc import Traversable

_Reader = Callable[[], bytes]


def _read(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.read()


def _modules(folder: "str | Traversable", package: str) -> Iterator[tuple[str, _Reader]]:
    """Yield the name of each module under a folder, with a function that reads its file.

    The folder is a path, or a folder inside a zip file. pathlib is avoided, since importing it would slow
    down the start of every command.
    """
    entries: list[os.DirEntry[str] | Traversable] = []
    entries += os.scandir(folder) if isinstance(folder, str) else folder.iterdir()
    for entry in entries:
        stem, _, suffix = entry.name.partition(".")
        if stem.isidentifier() and suffix == "py":
            name = package if stem == "__init__" else f"{package}.{stem}"
            yield (
                name,
                functools.partial(_read, entry.path) if isinstance(entry, os.DirEntry) else entry.read_bytes,
            )
        elif not suffix and stem != "__pycache__" and entry.is_dir():
            yield from _modules(entry.path if isinstance(entry, os.DirEntry) else entry, f"{package}.{stem}")


def _root() -> "str | Traversable":
    """Return the package's own folder."""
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
_verified: dict[str, object] = {}  # each module's spec when its file was last compared; a reload replaces it
_edited: set[str] = set()


@functools.cache
def _digest() -> str:
    import hashlib

    texts = sorted((name, text.replace(b"\r\n", b"\n")) for name, text in _LOADED.items())
    return hashlib.sha256(repr(texts).encode()).hexdigest()


def source_digest() -> str | None:
    """Return a checksum of the package's source, or None if a module may have been loaded after an edit."""
    for name, read in _FILES.items():
        spec = getattr(sys.modules.get(name), "__spec__", None)
        if spec is not _verified.get(name):
            if _content(read) != _LOADED[name]:
                _edited.add(name)
            _verified[name] = spec
    return None if _edited else _digest()
