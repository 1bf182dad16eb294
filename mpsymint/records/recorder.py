"""Streaming a computation to its file, with checkpoints, and resuming it to the same bytes."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import ComputationError, InputError, warn
from mpsymint.integrator.computation import stopped
from mpsymint.integrator.outcome import Outcome
from mpsymint.integrator.plan import steps_until
from mpsymint.records import trajectory_file as fmt
from mpsymint.records.recipe import computation_in, reading_header
from mpsymint.storage.disk import PathLike, check_writable, replacing
from mpsymint.storage.sealed import digest, read_sealed, write_sealed
from mpsymint.truth.agreement import Budget

CHECKPOINT_SECONDS = 2.0


def checkpoint_path(path: Path) -> Path:
    return path.with_name(path.name + ".checkpoint")


def record(outcome: Outcome, path: PathLike, force: bool, progress: bool) -> None:
    path = check_writable(path, force)
    if read_sealed(checkpoint_path(path), "checkpoint") is None:  # not ours, so not ours to replace
        check_writable(checkpoint_path(path), force)
    _refuse_if_in_use(path)
    checkpoint_path(path).unlink(missing_ok=True)
    _Recorder(outcome, path).run(progress)


def resume(
    path: PathLike,
    steps: int | None,
    until: ExactLike | None,
    budget: Budget,
    progress: bool,
) -> Outcome | None:
    """Finish, mend or extend a file. None if there is nothing to do."""
    path = Path(path)
    header, _ = fmt.read_header(path)
    recipe = _extended(fmt.recipe_of(header), steps, until, path)
    if recipe == fmt.recipe_of(header) and not fmt.flaw(path, header):
        return None
    _refuse_if_in_use(path)
    recorder = _Recorder(Outcome(computation_in(recipe, path, budget)), path)
    recorder.restore()
    return recorder.run(progress)


def _extended(
    recipe: dict[str, str], steps: int | None, until: ExactLike | None, path: Path
) -> dict[str, str]:
    if steps is None and until is None:
        return recipe
    key = "until" if recipe.get("kind") == "true flow" else "steps"
    if key == "until" and until is None:
        raise InputError("a true flow has no steps: extend it with --until")
    with reading_header(path):
        old, step = exact(recipe[key]), exact(recipe.get("step", 1))
    new: Exact = exact(steps if until is None else until, "until")
    if key == "steps" and until is not None:
        new = exact(steps_until(new, step))
    if new * old < 0 or abs(new) < abs(old):
        raise InputError(f"{path} already has {key} = {recipe[key]}: a run can only be made longer")
    return recipe | {key: exact_text(new)}


class _Recorder:
    """The body of the file grows by whole slices, and a checkpoint names a prefix of it."""

    def __init__(self, outcome: Outcome, path: Path) -> None:
        self._outcome, self._path = outcome, path
        self._computation = computation = outcome.computation
        self._start = fmt.titles(computation.layout) + fmt.rows([self._outcome.last])
        self._length, self._checksum = 0, hashlib.sha256()
        # The end of the run is left out, so that a checkpoint also serves a longer run.
        self._identity = digest(
            {k: v for k, v in computation.header().items() if k not in ("steps", "until")}
        )

    def restore(self) -> None:
        saved = read_sealed(checkpoint_path(self._path), "checkpoint")
        if saved and saved["run"] != self._identity:
            raise InputError(
                f"the header of {self._path} and its checkpoint describe different runs: "
                f"if the header is right, delete {checkpoint_path(self._path)}"
            )
        checksum = hashlib.sha256()
        for chunk in self._body(saved["length"] if saved else 0):
            checksum.update(chunk)
        if not saved or checksum.hexdigest() != saved["sha256"]:
            warn(f"{self._path} has no checkpoint that fits its rows, so it is computed again from t = 0")
            return
        self._length, self._checksum, self._outcome.count = saved["length"], checksum, saved["states"]
        self._computation.restore(saved["computation"])
        self._outcome.monitor.restore(saved["errors"])
        self._outcome.sampled = saved.get("sampled", 0)

    def run(self, progress: bool) -> Outcome:
        computation, header = self._computation, self._computation.header()
        try:
            self._rewrite(header | {"status": "unfinished"})
            with _appending(self._path) as file:
                if not self._length:
                    self._append(file, self._start)
                self._stream(file, progress)
                self._append(file, fmt.rows(computation.closing()))
                self._outcome.add(computation.closing())
            self._rewrite(stopped(header, computation.failure) if computation.failure else header)
        except OSError as error:
            raise ComputationError(
                f"cannot write {self._path}: {error.strerror}. Put that right, "
                f"then {f'run  mpsymint resume {self._path}' if self._path.exists() else 'run this again'}"
            ) from None
        return self._outcome

    def _stream(self, file: BinaryIO, progress: bool) -> None:
        # Taken between slices only, so that an interrupt never saves a state that is half updated.
        checkpoint, due = self._checkpoint(), 0.0
        try:
            for states in self._computation.slices(progress):
                self._append(file, fmt.rows(states))
                self._outcome.add(states)
                checkpoint = self._checkpoint()
                if time.monotonic() >= due:
                    self._save(file, checkpoint)
                    due = time.monotonic() + CHECKPOINT_SECONDS
        except BaseException:
            with suppress(OSError):
                self._save(file, checkpoint)
            raise
        self._save(file, checkpoint)

    def _append(self, file: BinaryIO, text: bytes) -> None:
        rest = memoryview(text)
        while rest:
            rest = rest[file.write(rest) :]
        self._checksum.update(text)
        self._length += len(text)

    def _checkpoint(self) -> dict[str, Any]:
        return {
            "run": self._identity,
            "length": self._length,
            "sha256": self._checksum.hexdigest(),
            "states": self._outcome.count,
            "sampled": self._outcome.sampled,
            "errors": self._outcome.monitor.snapshot(),
            "computation": self._computation.snapshot(),
        }

    def _save(self, file: BinaryIO, checkpoint: dict[str, Any]) -> None:
        os.fsync(file.fileno())  # the rows must be on disk before a checkpoint counts on them
        write_sealed(checkpoint_path(self._path), "checkpoint", checkpoint)

    def _rewrite(self, header: dict[str, str]) -> None:
        with replacing(self._path) as file:
            fmt.write_file(file, header, lambda: self._body(self._length))

    def _body(self, length: int) -> Iterator[bytes]:
        if length:
            with open(self._path, "rb") as file:
                file.seek(fmt.read_header(self._path)[1])
                while length and (chunk := file.read(min(length, 1 << 16))):
                    length -= len(chunk)
                    yield chunk


@contextmanager
def _appending(path: Path) -> Iterator[BinaryIO]:
    with open(path, "ab", buffering=0) as file:
        if os.name == "posix":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another process is still writing {path}: let it finish, or stop it"
                ) from None
            except OSError:
                pass  # some network file systems have no locks
        yield file


def _refuse_if_in_use(path: Path) -> None:
    if path.exists():
        with _appending(path):
            pass
