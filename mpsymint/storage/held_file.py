"""One writer's exclusive hold on a file, which lasts while the writer replaces it with newer versions."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mpsymint.errors import ComputationError, InputError
from mpsymint.storage.drafts import drafting, in_use, is_at, lock, put_in_place

_CHUNK = 1 << 16


class HeldFile:
    """An open, locked file, or a name at which no file exists yet.

    Reads and writes go to the file that was opened, even if it is renamed or removed meanwhile. Creating
    one raises `InputError` if another run holds the file.
    """

    def __init__(self, path: Path) -> None:
        self._name, self._path = path, Path(os.path.realpath(path))  # write through a link, not over it
        if os.name != "posix":
            self._check_closed()
        self._file = self._open()

    def _check_closed(self) -> None:
        """Refuse a file that is open elsewhere, which Windows will not rename even to its own name."""
        try:
            os.rename(self._path, self._path)
        except FileNotFoundError:
            pass
        except PermissionError:
            raise InputError(
                f"{self._name} is open in another run or program: close it there, or choose another name"
            ) from None

    def _open(self) -> BinaryIO | None:
        try:
            file = open(self._path, "r+b", buffering=0)  # noqa: SIM115
        except FileNotFoundError:
            return None
        if not (lock(file) and is_at(file, self._path)):
            file.close()
            raise in_use(self._name)
        return file

    def close(self) -> None:
        """Close the file, which releases the lock."""
        if self._file:
            self._file.close()

    @property
    def _held(self) -> BinaryIO:
        assert self._file is not None
        return self._file

    def status(self) -> os.stat_result:
        """Return the size, owner and mode of the file that is held."""
        return os.fstat(self._held.fileno())

    def has_its_name(self) -> bool:
        """Tell whether the name still leads to the file that is held, or to nothing if none is held yet."""
        return is_at(self._file, self._path) if self._file else not self._path.exists()

    def read(self, offset: int, length: int) -> Iterator[bytes]:
        """Yield up to `length` bytes from this offset, in chunks."""
        while length and self._file:
            self._file.seek(offset)
            if not (chunk := self._file.read(min(length, _CHUNK))):
                return
            offset, length = offset + len(chunk), length - len(chunk)
            yield chunk

    def append(self, text: bytes) -> None:
        """Write all of the bytes at the end of the file."""
        self._held.seek(0, os.SEEK_END)
        rest = memoryview(text)
        while rest:
            rest = rest[self._held.write(rest) :]

    def sync(self) -> None:
        """Wait until what was written has reached the disk."""
        os.fsync(self._held.fileno())

    @contextmanager
    def replacing(self, over: BinaryIO | None = None) -> Iterator[BinaryIO]:
        """Provide a draft inside a `with` block, which replaces the file only if the block succeeds.

        It is refused if the name has meanwhile come to lead to any other file than `over`, which by default
        is the file that is held.
        """
        with drafting(self._path, self.status() if self._file else None) as draft:
            yield draft
            draft.flush()
            os.fsync(draft.fileno())
            if not (is_at(over, self._path) if over else self.has_its_name()):
                raise ComputationError(
                    f"something else made, moved or replaced {self._name} just as it was being written, "
                    "so it is left alone: run this again"
                )
            if os.name != "posix":
                self.close()
            put_in_place(draft, self._path)
        if draft.closed:
            successor = self._open()
        else:
            with draft:  # a duplicate shares the draft's lock, so that the file is never without one
                successor = open(os.dup(draft.fileno()), "r+b", buffering=0)  # noqa: SIM115
        self.close()
        self._file = successor

    def take_back(self) -> bool:
        """Put the held file back under its name if a copy has replaced it, and tell whether that was done.

        An editor leaves such a copy when it saves. The copy must match the start of the held file. Any other
        content is somebody's own work, and is left alone.
        """
        with suppress(FileNotFoundError):
            if not self._path.is_file():
                return False
            with open(self._path, "rb") as copy:
                if not lock(copy):
                    return False
                ours = self.read(0, os.fstat(copy.fileno()).st_size)
                if any(copy.read(len(chunk)) != chunk for chunk in ours) or copy.read(1):
                    return False
                with self.replacing(over=copy) as draft:
                    draft.writelines(self.read(0, self.status().st_size))
                return True
        return False
