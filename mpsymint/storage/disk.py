"""Read and write whole files, with plain messages for bad paths and no overwriting by accident."""

import os
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from mpsymint.errors import InputError
from mpsymint.storage.held_file import HeldFile

PathLike: TypeAlias = str | os.PathLike[str]


def format_of(path: PathLike) -> str:
    """Return the format that a file's name asks for, such as "pdf"."""
    return Path(path).suffix.lower().removeprefix(".")


def open_for_reading(path: PathLike) -> BinaryIO:
    """Open a file for reading bytes, or raise an `InputError` that says why it cannot be read."""
    try:
        return open(path, "rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path") from None


def read_bytes(path: PathLike) -> bytes:
    """Return a file's content, or raise an `InputError` that says why it cannot be read."""
    with open_for_reading(path) as file:
        return file.read()


def check_writable(path: PathLike, force: bool) -> Path:
    """Return the path if a result can be written there, and otherwise raise `InputError`.

    Call it before computing, so that a bad path does not waste a long run. An existing file needs `force`.
    """
    path = Path(path)
    if str(path) == "-":
        raise InputError("cannot write to standard output in place of a file: give a file's name")
    try:
        _check_replaceable(path, path.stat(), force)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot write {path}: {getattr(error, 'strerror', error)}; choose another name"
        ) from None
    folder = Path(os.path.realpath(path)).parent
    if not os.path.isdir(folder) or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: its folder must exist and be writable")
    return path


def _check_replaceable(path: Path, found: os.stat_result, force: bool) -> None:
    """Raise `InputError` unless an existing file is ordinary, writable and idle, and `force` is given."""
    if not stat.S_ISREG(found.st_mode):
        raise InputError(f"{path} is a folder, a pipe or a device: name an ordinary file")
    for descriptor in (1, 2):
        with suppress(OSError):
            if found.st_ino and os.path.samestat(found, os.fstat(descriptor)):
                raise InputError(f"{path} is where standard output or error goes: name another file")
    if not found.st_mode & 0o222 or not os.access(path, os.W_OK):  # root has access to anything
        raise InputError(f"{path} is read-only: choose another name, or allow writing with chmod u+w")
    HeldFile(path).close()
    if not force:
        raise InputError(f"{path} exists: choose another name, or replace it with --force (force=True)")


def make_folder(path: PathLike) -> Path:
    """Create a folder and its parents if they are missing, and return its path."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path} as a folder: {error.strerror}; choose another") from None
    return Path(path)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Provide a draft inside a `with` block, which replaces the file only if the block succeeds.

    The file keeps its mode. One that another run is writing is refused.
    """
    with closing(HeldFile(path)) as held, held.replacing() as file:
        yield file


def write_result(path: Path, content: bytes, force: bool) -> None:
    """Write a file whole or not at all. If it holds these very bytes already, no `force` is needed."""
    if not (os.path.isfile(path) and path.read_bytes() == content):
        with replacing(check_writable(path, force)) as file:
            file.write(content)
