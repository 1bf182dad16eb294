"""Find the checkpoint of a trajectory file, and tell which run it belongs to.

A checkpoint holds an exact snapshot of a computation, with the length and the checksum of the rows that had
been written when it was taken.
"""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

from mpsymint.arithmetic.exact import unpack
from mpsymint.errors import InputError
from mpsymint.records.header_lines import BOOKKEEPING
from mpsymint.results.continuation import Position
from mpsymint.results.description import Description
from mpsymint.storage.disk import open_for_reading
from mpsymint.storage.sealed import digest, read_sealed


def checkpoint_path(path: Path) -> Path:
    """Return the path of a file's checkpoint.

    It lies beside the file itself, so that every link to the file finds it. An older release put it beside
    the link, and such a checkpoint is still found.
    """
    beside = path.with_name(path.name + ".checkpoint")
    if os.path.islink(path) and not os.path.isfile(beside):
        return Path(os.path.realpath(path) + ".checkpoint")
    return beside


def run_identity(header: Mapping[str, str]) -> str:
    """Return a checksum of a run's settings without its end, so that a checkpoint serves a longer run.

    A default run stays the same run when its proof hands over to the check.
    """
    passing = [*BOOKKEEPING, "steps", "until"]
    if Description(header).accuracy == "checked":
        passing.append("proved digits")
    return digest({k: v for k, v in header.items() if k not in passing})


def saved_position(path: Path, header: Mapping[str, str], offset: int) -> Position | None:
    """Return where a file's run ended, if its checkpoint is of that run and fits the rows from `offset`."""
    try:
        saved = read_sealed(checkpoint_path(path), "checkpoint")
    except InputError:  # a later release wrote it, and the file can do without
        return None
    if not saved or saved["run"] != run_identity(header) or "until" not in saved:
        return None
    if unpack(saved["until"]) != Description(header).span:
        return None
    with open_for_reading(path) as file:
        file.seek(offset)
        checksum = hashlib.sha256(file.read(saved["length"])).hexdigest()
    return Position(saved["computation"], saved["states"]) if checksum == saved["sha256"] else None
