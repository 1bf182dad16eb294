"""Drafts, which hold a file's next content beside it, under a lock, until they are renamed over it."""

import errno
import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mpsymint.errors import InputError

_PATIENCE_SECONDS = 10


def in_use(path: Path) -> InputError:
    """Return the error for a file that another run is writing."""
    return InputError(f"another run is still writing {path}: let it finish, or stop it")


def name_culprit(error: BaseException, path: Path) -> None:
    """Put a file's name into the error of a full or failing disk, unless it already names one."""
    of_the_disk = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO
    if isinstance(error, OSError) and error.errno in of_the_disk and error.filename is None:
        error.filename = str(path)


def lock(file: BinaryIO) -> bool:
    """Lock the file, and return False if another writer holds it.

    The lock ends when the file is closed or its process dies. Where there are no locks, this returns True.
    """
    if os.name == "posix":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:
            pass  # some network file systems have no locks
    return True


def is_at(file: BinaryIO, path: Path) -> bool:
    """Tell whether the path still leads to this open file."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), os.stat(path))
    except (FileNotFoundError, NotADirectoryError):
        return False


@contextmanager
def drafting(path: Path, like: os.stat_result | None, mode: int | None = None) -> Iterator[BinaryIO]:
    """Provide a locked draft of `path` inside a `with` block, and remove it if the block fails.

    If `like` is given, the draft gets its owner, and its mode unless `mode` is given too.
    """
    file = _new_draft(path, 0o600 if like else 0o666)
    try:
        if like and os.name == "posix":
            for owner in ((-1, like.st_gid), (like.st_uid, -1)):
                with suppress(OSError):  # only root may give a file away
                    os.fchown(file.fileno(), *owner)
            with suppress(OSError):  # some file systems have no modes
                os.fchmod(file.fileno(), stat.S_IMODE(like.st_mode) if mode is None else mode)
        yield file
    except BaseException as error:
        name_culprit(error, path)
        if os.name != "posix":
            with suppress(OSError):
                file.close()
        if file.closed or is_at(file, Path(file.name)):
            Path(file.name).unlink(missing_ok=True)
        with suppress(OSError):  # on a full disk, closing fails as the writing did
            file.close()
        raise


def put_in_place(draft: BinaryIO, path: Path) -> None:
    """Rename the draft to `path`, which replaces any file there in one atomic operation."""
    draft.flush()
    if os.name != "posix":
        draft.close()  # Windows renames no open file
    os.replace(draft.name, path)


def _new_draft(path: Path, mode: int) -> BinaryIO:
    """Create and lock the draft of a file, after waiting a while for any other writer of it.

    The draft's name is always the same, so that writers take turns and killed runs leave at most one behind.
    """
    draft, deadline = path.with_name(f".{path.name}.draft"), time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            file = open(draft, "x+b", opener=lambda name, flags: os.open(name, flags, mode))  # noqa: SIM115
        except FileExistsError:
            _remove_if_abandoned(draft)
            time.sleep(0.002)
            continue
        if lock(file) and is_at(file, draft):
            return file
        file.close()
    raise in_use(path)


def _remove_if_abandoned(draft: Path) -> None:
    """Remove a draft unless a living writer holds it."""
    if os.name != "posix":
        with suppress(FileNotFoundError, PermissionError):  # Windows deletes no draft that is still open
            draft.unlink()
        return
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(draft.lstat().st_mode):
            draft.unlink()
            return
        with open(draft, "rb") as file:
            if lock(file) and is_at(file, draft):
                draft.unlink()
