"""Reading of a REBOUND Simulationarchive in a child process.

A damaged archive, or one from another version, can make REBOUND crash or hang. The child takes that risk, and
sends each snapshot back through a pipe.
"""

import faulthandler
import os
import pickle
import re
import subprocess
import sys
import warnings
from collections.abc import Generator, Iterator
from importlib import metadata, util
from typing import BinaryIO

from mpsymint.errors import InputError, import_extra, printable
from mpsymint.readers.rebound import Archive
from mpsymint.readers.rebound.simulation import SimulationData, simulation_data
from mpsymint.storage.disk import open_for_reading

_HEADER_BYTES = 64
_PATIENCE_SECONDS = 10
_CHILD = "import sys; sys.path[:] = sys.argv[2:]; import {0}; {0}.send(sys.argv[1])"


def path_of(archive: Archive) -> str:
    """Return the path that was given, or that of a Simulationarchive's file, which may be empty."""
    if hasattr(archive, "nblobs"):
        return os.fsdecode(archive._filename or b"")  # noqa: SLF001 (REBOUND has no other name for it)
    return os.fsdecode(archive)


def snapshots(archive: Archive) -> Generator[SimulationData, None, None]:
    """Yield the data of each snapshot in an archive.

    A Simulationarchive object is read afresh from its file if that still exists, and otherwise directly.
    """
    path = path_of(archive)
    if hasattr(archive, "nblobs") and not os.path.isfile(path):
        yield from _read(archive)
        return
    installed = _installed_version()
    with open_for_reading(path) as file:
        header = file.read(_HEADER_BYTES + 1)
    version = re.match(rb"[^:]*: (\d+)\.(\d+)\.(\d+)", header)
    if len(header) <= _HEADER_BYTES or not version:
        raise InputError(f"{path} is a REBOUND archive that is cut short within its header: save it again")
    theirs = b".".join(version.groups()).decode()
    if theirs.split(".")[0] != installed.split(".")[0]:
        raise _unreadable(path, theirs, installed, "the format differs")
    if failure := (yield from _from_child(os.fspath(path))):
        raise _unreadable(path, theirs, installed, failure)


def _installed_version() -> str:
    """Return the version of REBOUND, if possible without importing it. Refuse one that is older than 4."""
    if util.find_spec("rebound") is None:
        import_extra("rebound", "rebound")
    try:
        version = metadata.version("rebound")
    except metadata.PackageNotFoundError:
        version = import_extra("rebound", "rebound").__version__
    if int(version.split(".")[0]) < 4:
        raise InputError(
            f"this needs REBOUND 4 or 5, and {version} is installed: write your states as a table"
        )
    return version


def _unreadable(path: str, theirs: str, installed: str, reason: str) -> InputError:
    """Return the error for an archive that version `theirs` wrote, and that `installed` cannot read."""
    if theirs == installed:
        return InputError(f"REBOUND cannot read {path}, which seems damaged ({reason}): save it again")
    cure = "with that version, write its states as a table, or run it again with this one"
    if int(theirs.split(".")[0]) >= 4:
        cure = f"install mpsymint beside rebound=={theirs}, or {cure}"
    return InputError(
        f"{path} was written by REBOUND {theirs}, and REBOUND {installed} cannot read it ({reason}): {cure}"
    )


def _from_child(path: str) -> Generator[SimulationData, None, str | None]:
    """Yield the snapshots that a child process reads, and return the reason if they ended early."""
    command = [sys.executable, "-c", _CHILD.format(__name__), path, *filter(None, sys.path), os.getcwd()]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet) as child:
        assert child.stdout is not None
        try:
            while isinstance(message := pickle.load(child.stdout), SimulationData):
                yield message
        except (EOFError, pickle.UnpicklingError):
            return "it crashes or hangs"
        finally:
            child.kill()
    return message and printable(message)


def send(path: str) -> None:
    """Write an archive's snapshots to standard output as pickles. This runs in the child process.

    The last message is None after a success, and otherwise a text that says what went wrong.
    """
    import rebound

    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What REBOUND prints must not get into the pipe.
    _allow(_PATIENCE_SECONDS + os.path.getsize(path) / 10**7)
    try:
        if not path.isascii():  # REBOUND opens only ASCII paths.
            path = f"/dev/fd/{os.open(path, os.O_RDONLY)}"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            archive = rebound.Simulationarchive(path)
        _has_callback(caught)
        for count, data in enumerate(_read(archive)):
            if count % 100 == 0:
                _allow(_PATIENCE_SECONDS * (1 + len(data.state) // 600))
            _put(data, pipe, flush=not count)
        _put(None, pipe)
    except Exception as error:
        _put(str(error).rstrip(".") or type(error).__name__, pipe)


def _allow(seconds: float) -> None:
    """End this process after so many seconds, unless this function is called again before then.

    The timer runs outside the Python interpreter, so it also ends an endless loop in C.
    """
    faulthandler.dump_traceback_later(seconds, exit=True)


def _put(message: object, pipe: BinaryIO, flush: bool = True) -> None:
    pickle.dump(message, pipe)
    if flush:
        pipe.flush()


def _read(archive: Archive) -> Iterator[SimulationData]:
    """Yield the data of each snapshot of a Simulationarchive, in this process."""
    for k in range(len(archive)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            data = simulation_data(archive[k], live=False, named=not k)
        yield data._replace(callback=_has_callback(caught))


def _has_callback(caught: list[warnings.WarningMessage]) -> bool:
    """Tell from REBOUND's warnings whether the saved simulation had a callback.

    REBOUND also reports damage and unknown fields only as warnings. Those are raised here as errors.
    """
    messages = [str(warning.message) for warning in caught]
    for message in messages:
        if "corrupt" in message or "unknown field" in message:
            raise InputError(message.partition(".")[0])
    return any("function pointers" in message for message in messages)
