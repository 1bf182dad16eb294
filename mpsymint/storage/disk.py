"""Reading and writing that loses nothing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from mpsymint.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def open_for_reading(path: PathLike) -> BinaryIO:
    try:
        return open(path, "rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path") from None


def read_bytes(path: PathLike) -> bytes:
    with open_for_reading(path) as file:
        return file.read()


def check_writable(path: PathLike, force: bool) -> Path:
    """Refuse now, and not after hours of computing."""
    path = Path(path)
    if str(path) == "-":
        raise InputError("cannot write to standard output in place of a file: give a file's name")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device: name an ordinary file")
    if path.exists() and not force:
        raise InputError(f"{path} exists: choose another name, or replace it with --force (force=True)")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder must exist and be writable")
    return path


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path} as a folder: {error.strerror}; choose another") from None
    return Path(path)


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """Write a file whole or not at all."""
    path = path.resolve()  # write through a link, not over it
    draft = path.with_name(f".{path.name}.draft")
    try:
        with open(draft, "wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_result(path: Path, content: bytes, force: bool) -> None:
    """A rerun that makes the same bytes overwrites nothing, and so needs no `force`."""
    if not (path.is_file() and path.read_bytes() == content):
        with replacing(check_writable(path, force)) as file:
            file.write(content)
