"""A Simulationarchive is read by another process: a foreign or damaged one can crash or hang REBOUND."""

import faulthandler
import os
import pickle
import re
import subprocess
import sys
import warnings
from collections.abc import Generator, Iterator
from importlib import metadata, util
from typing import Any, BinaryIO

from mpsymint.errors import InputError, import_extra, printable
from mpsymint.readers.rebound.facts import Facts, facts_of
from mpsymint.storage.disk import open_for_reading

_HEADER_BYTES = 64
_PATIENCE_SECONDS = 10
_CHILD = "import sys; sys.path[:] = sys.argv[2:]; import {0}; {0}.send(sys.argv[1])"


def path_of(archive: Any) -> str:
    """Return the path that was given, or that of a Simulationarchive's file, which may be empty."""
    if hasattr(archive, "nblobs"):
        return os.fsdecode(archive._filename or b"")  # noqa: SLF001 (REBOUND has no other name for it)
    return os.fsdecode(archive)


def snapshots(archive: Any) -> Generator[Facts, None, None]:
    """Of a path, or of a Simulationarchive, whose file is read afresh if it is still there."""
    path = path_of(archive)
    if hasattr(archive, "nblobs") and not os.path.isfile(path):
        yield from _read(archive)
        return
    installed = _installed()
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


def _installed() -> str:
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


def _unreadable(path: Any, theirs: str, installed: str, reason: str) -> InputError:
    if theirs == installed:
        return InputError(f"REBOUND cannot read {path}, which seems damaged ({reason}): save it again")
    cure = "with that version, write its states as a table, or run it again with this one"
    if int(theirs.split(".")[0]) >= 4:
        cure = f"install mpsymint beside rebound=={theirs}, or {cure}"
    return InputError(
        f"{path} was written by REBOUND {theirs}, and REBOUND {installed} cannot read it ({reason}): {cure}"
    )


def _from_child(path: str) -> Generator[Facts, None, str | None]:
    """Yields the snapshots, and returns why they ended early, if they did."""
    command = [sys.executable, "-c", _CHILD.format(__name__), path, *filter(None, sys.path), os.getcwd()]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet) as child:
        assert child.stdout is not None
        try:
            while isinstance(message := pickle.load(child.stdout), Facts):
                yield message
        except (EOFError, pickle.UnpicklingError):
            return "it crashes or hangs"
        finally:
            child.kill()
    return message and printable(message)


def send(path: str) -> None:
    """The other process. It ends with None, or with what went wrong."""
    import rebound

    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # REBOUND prints
    _allow(_PATIENCE_SECONDS + os.path.getsize(path) / 10**7)
    try:
        if not path.isascii():  # REBOUND takes no such name
            path = f"/dev/fd/{os.open(path, os.O_RDONLY)}"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            archive = rebound.Simulationarchive(path)
        _has_callback(caught)
        for count, facts in enumerate(_read(archive)):
            if count % 100 == 0:
                _allow(_PATIENCE_SECONDS * (1 + len(facts.state) // 600))
            _put(facts, pipe, flush=not count)
        _put(None, pipe)
    except Exception as error:
        _put(str(error).rstrip(".") or type(error).__name__, pipe)


def _allow(seconds: float) -> None:
    """The timer runs outside Python, so it ends a loop in C too."""
    faulthandler.dump_traceback_later(seconds, exit=True)


def _put(message: object, pipe: BinaryIO, flush: bool = True) -> None:
    pickle.dump(message, pipe)
    if flush:
        pipe.flush()


def _read(archive: Any) -> Iterator[Facts]:
    for k in range(len(archive)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            facts = facts_of(archive[k], live=False, named=not k)
        yield facts._replace(callback=_has_callback(caught))


def _has_callback(caught: list[warnings.WarningMessage]) -> bool:
    """REBOUND only warns of damage, and of fields that it does not know."""
    messages = [str(warning.message) for warning in caught]
    for message in messages:
        if "corrupt" in message or "unknown field" in message:
            raise InputError(message.partition(".")[0])
    return any("function pointers" in message for message in messages)
