"""One writer's hold on a file, which lasts while the file is replaced by newer versions of itself."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mpsymint.errors import ComputationError, InputError
from mpsymint.storage.drafts import drafting, in_use, is_at, lock, put_in_place

_CHUNK = 1 << 16


class Claim:
    """Reads and writes go to the file that was opened, whatever becomes of its name."""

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
        if self._file:
            self._file.close()

    @property
    def _held(self) -> BinaryIO:
        assert self._file is not None
        return self._file

    def status(self) -> os.stat_result:
        return os.fstat(self._held.fileno())

    def has_its_name(self) -> bool:
        return is_at(self._file, self._path) if self._file else not self._path.exists()

    def read(self, offset: int, length: int) -> Iterator[bytes]:
        while length and self._file:
            self._file.seek(offset)
            if not (chunk := self._file.read(min(length, _CHUNK))):
                return
            offset, length = offset + len(chunk), length - len(chunk)
            yield chunk

    def append(self, text: bytes) -> None:
        self._held.seek(0, os.SEEK_END)
        rest = memoryview(text)
        while rest:
            rest = rest[self._held.write(rest) :]

    def sync(self) -> None:
        os.fsync(self._held.fileno())

    @contextmanager
    def replacing(self, over: BinaryIO | None = None) -> Iterator[BinaryIO]:
        """Write the file anew, whole or not at all. `over` is a copy that has taken its name."""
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
        """Take the place of an earlier copy, as an editor leaves. Any other content is somebody's own."""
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
