"""Write a run to its file as it goes, with checkpoints, and resume it to the bytes of an unbroken run."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from mpsymint.arithmetic.exact import ExactLike, pack, unpack
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import ComputationError, InputError, warn
from mpsymint.integrator.outcome import Outcome
from mpsymint.integrator.run import Run
from mpsymint.records import trajectory_file as fmt
from mpsymint.records.checkpoints import checkpoint_path, run_identity
from mpsymint.records.header_lines import recipe_of
from mpsymint.records.recipe import computation_in, reading_header, system_in
from mpsymint.results.continuation import lengthened
from mpsymint.results.description import Description
from mpsymint.storage.disk import PathLike, check_writable
from mpsymint.storage.held_file import HeldFile
from mpsymint.storage.sealed import read_sealed, write_sealed
from mpsymint.truth.digits import Budget
from mpsymint.type_names import JsonObject

CHECKPOINT_SECONDS = 2.0


class _Disturbed(ComputationError):
    """The error of a run whose file was changed by something else."""


def record(outcome: Outcome, path: PathLike, force: bool, resume_command: str) -> None:
    """Run a computation from its start, and stream its states to a new trajectory file.

    `resume_command` is what messages tell the user to run if the file is left unfinished.
    """
    path = check_writable(path, force)
    checkpoint = checkpoint_path(path)
    check_writable(checkpoint, force or read_sealed(checkpoint, "checkpoint") is not None)
    with closing(HeldFile(path)) as held:
        checkpoint.unlink(missing_ok=True)
        Recorder(outcome, path, held, resume_command).run()


def header_to_resume(path: PathLike) -> dict[str, str]:
    """Return the header of a trajectory file. Refuse a pipe or a device, since reading one could hang."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"cannot read {path} to resume it: name an ordinary file")
    return fmt.read_header(path)[0]


@contextmanager
def reopened(
    path: PathLike,
    steps: int | None,
    until: ExactLike | None,
    budget: Budget,
    all_events: bool,
    resume_command: str,
) -> Iterator["Recorder | None"]:
    """Give a recorder that will finish, mend or extend a file, or None if there is nothing to do.

    `all_events` says whether its outcome is to keep the time of every event. `resume_command` is as in
    `record`.
    """
    header = header_to_resume(path)
    path = Path(path)
    recipe = recipe_of(header)
    if steps is not None or until is not None:
        with reading_header(path):
            system = system_in(recipe)
            _ = Description(recipe).until  # so that a damaged end is reported as such
        recipe = lengthened(recipe, system, steps, until, str(path))
    if recipe == recipe_of(header) and not fmt.flaw(path, header):
        yield None
        return
    check_writable(path, force=True)
    check_writable(checkpoint_path(path), force=True)
    with closing(HeldFile(path)) as held:
        outcome = Outcome(computation_in(recipe, path, budget), all_events=all_events)
        recorder = Recorder(outcome, path, held, resume_command)
        recorder.restore()
        yield recorder


class Recorder:
    """The writer of one run's file.

    It appends the rows of each slice, and saves checkpoints that give the length and the checksum of the rows
    so far. The checksum is taken as the rows are computed, and whatever is later read back must match it.
    """

    def __init__(self, outcome: Outcome, path: Path, held: HeldFile, resume_command: str) -> None:
        self.outcome, self._path, self._file, self._resume_command = outcome, path, held, resume_command
        self._checkpoint_path = checkpoint_path(path)
        self._computation = computation = outcome.computation
        self._names_events = named = Description(computation.settings()).names_events
        self._start = fmt.titles(computation.layout, named) + fmt.rows([self.outcome.last], named)
        self._offset, self._length, self._checksum = 0, 0, hashlib.sha256()
        self._identity = run_identity(computation.header())
        self._event_rows: list[int] = []
        """The numbers of the states that are events, which a row at an output time does not show."""

    def restore(self) -> None:
        """Go on from the file's checkpoint, or warn that the run starts again if none fits its rows."""
        saved = read_sealed(self._checkpoint_path, "checkpoint")
        header, self._offset = fmt.read_header(self._path)
        vouched_for = "sha256" in header or (saved and saved["run"] == self._identity)
        if not vouched_for and b"".join(self._file.read(self._offset, 1)) in (b"", b"#"):
            # What is left may well describe a run, such as one with a body fewer.
            raise InputError(f"the header of {self._path} is cut short or damaged: make the file again")
        if saved and saved["run"] != self._identity:
            raise InputError(
                f"the header of {self._path} and its checkpoint describe different runs: "
                f"if the header is right, delete {self._checkpoint_path}"
            )
        checksum = hashlib.sha256()
        for chunk in self._file.read(self._offset, saved["length"] if saved else 0):
            checksum.update(chunk)
        if not saved or checksum.hexdigest() != saved["sha256"] or not self._is_on_the_way(saved):
            t0 = brief(self._computation.system.t0)
            warn(f"{self._path} has no checkpoint that fits its rows, so it is computed again from t = {t0}")
            return
        self._length, self._checksum, self.outcome.count = saved["length"], checksum, saved["states"]
        self._computation.restore(saved["computation"])
        self.outcome.monitor.restore(saved["errors"])
        self.outcome.sampled = saved.get("sampled", 0)
        self._recall_rows(saved["states"], saved.get("event rows"))

    def _recall_rows(self, count: int, event_rows: list[int] | None) -> None:
        """Tell the outcome of the last state and the events among the first states, which the file keeps."""
        written = self._path, self._computation.header(), self._computation.system, count
        if count > 1:
            self.outcome.last = fmt.read_last_state(*written)
        if events := Description(self._computation.settings()).events:
            listed = set(event_rows or ())
            for k, state in enumerate(fmt.read_states(*written)):
                if event_rows is not None and not self._names_events:
                    state.mark(events[0] if k in listed else None)
                self._event_rows += [k] if state.is_event else []
                self.outcome.note_events([state])

    def _is_on_the_way(self, saved: JsonObject) -> bool:
        """Tell whether a checkpoint lies within this run. A longer run's may fit the rows, yet lie beyond."""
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

    def run(self) -> None:
        """Compute and write the rest of the run, and then mark the file as complete or as stopped."""
        computation, header = self._computation, self._computation.header()
        try:
            self._rewrite(header | {"status": "unfinished"})
            self._stream()
            self._append(fmt.rows(computation.closing(), self._names_events))
            self.outcome.add(computation.closing())
            self._rewrite(computation.final_header())
        except OSError as error:
            raise ComputationError(
                f"cannot write {error.filename or self._path}: {error.strerror}. Put that right, "
                f"then {f'run  {self._resume_command}' if self._path.exists() else 'run this again'}"
            ) from None

    def _stream(self) -> None:
        """Append each slice's rows, and save a checkpoint every few seconds and at any stop."""
        # Taken between slices only, so that an interrupt never saves a state that is half updated.
        checkpoint = self._checkpoint()
        settings = self._computation.settings()
        due = 0.0
        try:
            for states in self._computation.slices(progress=True):
                if settings != (settings := self._computation.settings()):  # the check has taken over
                    self._rewrite(self._computation.header() | {"status": "unfinished"})
                self._append(fmt.rows(states, self._names_events))
                self._event_rows += [
                    k for k, state in enumerate(states, self.outcome.count) if state.is_event
                ]
                self.outcome.add(states)
                checkpoint = self._checkpoint()
                if time.monotonic() >= due:
                    self._save(checkpoint)
                    due = time.monotonic() + CHECKPOINT_SECONDS
        except _Disturbed:
            raise  # the last checkpoint on disk is the likeliest to fit what is left
        except BaseException:
            with suppress(OSError):
                if self._file.has_its_name():
                    self._save(checkpoint)
            raise
        self._save(checkpoint)

    def _check_undisturbed(self) -> None:
        """Stop the run if something else has removed, replaced or edited its file."""
        if not self._file.has_its_name() and not self._file.take_back():
            raise _Disturbed(
                f"{self._path} was removed, renamed or replaced during the run, which has stopped: "
                f"put it back and run  {self._resume_command}  or start again"
            )
        if self._file.status().st_size != self._offset + self._length:
            raise self._edited()

    def _edited(self) -> _Disturbed:
        return _Disturbed(
            f"something else changed {self._path} during the run, so it is left unfinished: "
            f"mend it with  {self._resume_command}"
        )

    def _append(self, text: bytes) -> None:
        self._check_undisturbed()
        self._file.append(text)
        self._checksum.update(text)
        self._length += len(text)

    def _checkpoint(self) -> JsonObject:
        return {
            "run": self._identity,
            "until": pack(self._computation.until),
            "length": self._length,
            "sha256": self._checksum.hexdigest(),
            "states": self.outcome.count,
            "event rows": self._event_rows.copy(),
            "sampled": self.outcome.sampled,
            "errors": self.outcome.monitor.snapshot(),
            "computation": self._computation.snapshot(),
        }

    def _save(self, checkpoint: JsonObject) -> None:
        self._file.sync()  # the rows must be on disk before a checkpoint counts on them
        write_sealed(self._checkpoint_path, "checkpoint", checkpoint, like=self._file.status())

    def _rewrite(self, header: dict[str, str]) -> None:
        """Replace the file with one that has this header and the same rows.

        A new file gets its first rows at once, so a file that ends with its header is known to be cut short.
        """
        start = b"" if self._length else self._start
        with self._file.replacing() as file:
            fmt.write_file(file, header, lambda: [start] if start else self._body())
            size = file.tell()
        self._checksum.update(start)
        self._length += len(start)
        self._offset = size - self._length

    def _body(self) -> Iterator[bytes]:
        """Yield the rows from the file, and fail at the end if they are not those that were computed."""
        checksum = hashlib.sha256()
        for chunk in self._file.read(self._offset, self._length):
            checksum.update(chunk)
            yield chunk
        if checksum.digest() != self._checksum.digest():
            raise self._edited()
