"""Streaming a computation to its file, with checkpoints, and resuming it to the same bytes."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from mpsymint.arithmetic.exact import Exact, ExactLike, exact, pack, unpack
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import ComputationError, InputError, warn
from mpsymint.integrator.computation import stopped
from mpsymint.integrator.outcome import Outcome
from mpsymint.integrator.plan import steps_until
from mpsymint.integrator.run import Run
from mpsymint.records import trajectory_file as fmt
from mpsymint.records.recipe import computation_in, reading_header
from mpsymint.storage.claim import Claim
from mpsymint.storage.disk import PathLike, check_writable
from mpsymint.storage.sealed import digest, read_sealed, write_sealed
from mpsymint.truth.digits import Budget

CHECKPOINT_SECONDS = 2.0


class _Disturbed(ComputationError):
    """Something else changed the file of a run."""


def checkpoint_path(path: Path) -> Path:
    """Beside the file itself, so that each of its names finds it. Older runs put it beside a link."""
    beside = path.with_name(path.name + ".checkpoint")
    if os.path.islink(path) and not os.path.isfile(beside):
        return Path(os.path.realpath(path) + ".checkpoint")
    return beside


def record(outcome: Outcome, path: PathLike, force: bool, progress: bool) -> None:
    path = check_writable(path, force)
    checkpoint = checkpoint_path(path)
    check_writable(checkpoint, force or read_sealed(checkpoint, "checkpoint") is not None)
    with closing(Claim(path)) as claim:
        checkpoint.unlink(missing_ok=True)
        _Recorder(outcome, path, claim).run(progress)


def resume(
    path: PathLike,
    steps: int | None,
    until: ExactLike | None,
    budget: Budget,
    progress: bool,
) -> Outcome | None:
    """Finish, mend or extend a file. None if there is nothing to do."""
    path = Path(path)
    if os.path.exists(path) and not path.is_file():
        raise InputError(f"cannot read {path} to resume it: name an ordinary file")
    header, _ = fmt.read_header(path)
    recipe = _extended(fmt.recipe_of(header), steps, until, path)
    if recipe == fmt.recipe_of(header) and not fmt.flaw(path, header):
        return None
    check_writable(path, force=True)
    check_writable(checkpoint_path(path), force=True)
    with closing(Claim(path)) as claim:
        recorder = _Recorder(Outcome(computation_in(recipe, path, budget)), path, claim)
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
    """The body of the file grows by whole slices, and a checkpoint names a prefix of it.

    The checksum is of the rows as they were computed, and whatever is read back must match it.
    """

    def __init__(self, outcome: Outcome, path: Path, claim: Claim) -> None:
        self._outcome, self._path, self._claim = outcome, path, claim
        self._checkpoint_path = checkpoint_path(path)
        self._computation = computation = outcome.computation
        self._start = fmt.titles(computation.layout) + fmt.rows([self._outcome.last])
        self._offset, self._length, self._checksum = 0, 0, hashlib.sha256()
        # The end of the run is left out, so that a checkpoint also serves a longer run.
        self._identity = digest(
            {k: v for k, v in computation.header().items() if k not in ("steps", "until")}
        )

    def restore(self) -> None:
        saved = read_sealed(self._checkpoint_path, "checkpoint")
        header, self._offset = fmt.read_header(self._path)
        vouched_for = "sha256" in header or (saved and saved["run"] == self._identity)
        if not vouched_for and b"".join(self._claim.read(self._offset, 1)) in (b"", b"#"):
            # What is left may well describe a run, such as one with a body fewer.
            raise InputError(f"the header of {self._path} is cut short or damaged: make the file again")
        if saved and saved["run"] != self._identity:
            raise InputError(
                f"the header of {self._path} and its checkpoint describe different runs: "
                f"if the header is right, delete {self._checkpoint_path}"
            )
        checksum = hashlib.sha256()
        for chunk in self._claim.read(self._offset, saved["length"] if saved else 0):
            checksum.update(chunk)
        if not saved or checksum.hexdigest() != saved["sha256"] or not self._is_on_the_way(saved):
            warn(f"{self._path} has no checkpoint that fits its rows, so it is computed again from t = 0")
            return
        self._length, self._checksum, self._outcome.count = saved["length"], checksum, saved["states"]
        self._computation.restore(saved["computation"])
        self._outcome.monitor.restore(saved["errors"])
        self._outcome.sampled = saved.get("sampled", 0)

    def _is_on_the_way(self, saved: dict[str, Any]) -> bool:
        """A longer run's checkpoint may fit the rows, and yet stand beyond the end of this one."""
        until = self._computation.until
        if "until" in saved:
            end = unpack(saved["until"])
            return bool(end * until >= 0 and abs(end) <= abs(until))
        # Older checkpoints do not name their end, so look where this one stands.
        trial = computation_in(self._computation.header(), self._path, Budget())
        trial.restore(saved["computation"])
        if isinstance(trial, Run):
            return bool(until) and trial.fraction <= 1
        reached = unpack(saved["computation"]["checked"])[0]
        return bool(reached * until >= 0 and abs(reached) <= abs(until))

    def run(self, progress: bool) -> Outcome:
        computation, header = self._computation, self._computation.header()
        try:
            self._rewrite(header | {"status": "unfinished"})
            self._stream(progress)
            self._append(fmt.rows(computation.closing()))
            self._outcome.add(computation.closing())
            self._rewrite(stopped(header, computation.failure) if computation.failure else header)
        except OSError as error:
            raise ComputationError(
                f"cannot write {self._path}: {error.strerror}. Put that right, "
                f"then {f'run  mpsymint resume {self._path}' if self._path.exists() else 'run this again'}"
            ) from None
        return self._outcome

    def _stream(self, progress: bool) -> None:
        # Taken between slices only, so that an interrupt never saves a state that is half updated.
        checkpoint, due = self._checkpoint(), 0.0
        try:
            for states in self._computation.slices(progress):
                self._append(fmt.rows(states))
                self._outcome.add(states)
                checkpoint = self._checkpoint()
                if time.monotonic() >= due:
                    self._save(checkpoint)
                    due = time.monotonic() + CHECKPOINT_SECONDS
        except _Disturbed:
            raise  # the last checkpoint on disk is the likeliest to fit what is left
        except BaseException:
            with suppress(OSError):
                if self._claim.has_its_name():
                    self._save(checkpoint)
            raise
        self._save(checkpoint)

    def _check_undisturbed(self) -> None:
        if not self._claim.has_its_name() and not self._claim.take_back():
            raise _Disturbed(
                f"{self._path} was removed, renamed or replaced during the run, which has stopped: "
                f"put it back and run  mpsymint resume {self._path}  or start again"
            )
        if self._claim.status().st_size != self._offset + self._length:
            raise self._edited()

    def _edited(self) -> _Disturbed:
        return _Disturbed(
            f"something else changed {self._path} during the run, so it is left unfinished: "
            f"mend it with  mpsymint resume {self._path}"
        )

    def _append(self, text: bytes) -> None:
        self._check_undisturbed()
        self._claim.append(text)
        self._checksum.update(text)
        self._length += len(text)

    def _checkpoint(self) -> dict[str, Any]:
        return {
            "run": self._identity,
            "until": pack(self._computation.until),
            "length": self._length,
            "sha256": self._checksum.hexdigest(),
            "states": self._outcome.count,
            "sampled": self._outcome.sampled,
            "errors": self._outcome.monitor.snapshot(),
            "computation": self._computation.snapshot(),
        }

    def _save(self, checkpoint: dict[str, Any]) -> None:
        self._claim.sync()  # the rows must be on disk before a checkpoint counts on them
        write_sealed(self._checkpoint_path, "checkpoint", checkpoint, like=self._claim.status())

    def _rewrite(self, header: dict[str, str]) -> None:
        """The first rows come with the header, so that a file that ends in its header is known to be cut."""
        start = b"" if self._length else self._start
        with self._claim.replacing() as file:
            fmt.write_file(file, header, lambda: [start] if start else self._body())
            size = file.tell()
        self._checksum.update(start)
        self._length += len(start)
        self._offset = size - self._length

    def _body(self) -> Iterator[bytes]:
        checksum = hashlib.sha256()
        for chunk in self._claim.read(self._offset, self._length):
            checksum.update(chunk)
            yield chunk
        if checksum.digest() != self._checksum.digest():
            raise self._edited()
