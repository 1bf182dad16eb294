"""Recognition of another code's trajectory, whether it is a file, a folder, an array or an object."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mpsymint.arithmetic.exact import Numeral, parse_numeral
from mpsymint.errors import InputError, listed, shown
from mpsymint.readers.mercury import output as mercury
from mpsymint.readers.observed import Observed, Recording, Snapshot
from mpsymint.readers.programs import program_files
from mpsymint.readers.rebound import is_archive, is_rebound_object
from mpsymint.readers.rebound.extras_file import SIGNATURE
from mpsymint.readers.rebound.runs import read_archive
from mpsymint.readers.swifter import output as swifter
from mpsymint.readers.tables.table import TableOptions
from mpsymint.readers.tables.trajectory_table import from_array, from_file
from mpsymint.results.trajectory import Trajectory
from mpsymint.storage.disk import PathLike, open_for_reading
from mpsymint.systems.protocol import System

# Swifter's bin.dat starts with the length of its first record: 16 bytes in REAL4, and 20 in REAL8.
_SWIFTER_OUTPUT_STARTS = (b"\x10\0\0\0", b"\x14\0\0\0")


@contextmanager
def recording_of(
    theirs: object,
    system: System | None,
    options: TableOptions,
    rebx: PathLike | None = None,
    frame: str | None = None,
) -> Iterator[Recording]:
    """Open another code's trajectory, and keep it open until the `with` block ends.

    A table or an array needs `system`. A `Trajectory`, a REBOUND archive, and a folder of MERCURY's or
    Swifter's bring their own. `rebx` is the path of the REBOUNDx file that goes with an archive. `frame` is
    the frame that the user stated, which tells the origin of MERCURY's rows where its files do not.
    """
    if rebx is not None and not isinstance(rebx, str | os.PathLike):
        raise InputError(f"rebx is the path of a file that rebx.save() wrote, not {shown(rebx)}")
    if is_rebound_object(theirs) and not hasattr(theirs, "particles"):
        yield read_archive(theirs, "the archive", rebx)
    elif isinstance(theirs, Trajectory):
        yield _from_trajectory(theirs, system or theirs.system)
    elif hasattr(theirs, "dtype"):
        system = _required_system(system, "the array")
        yield Recording(from_array(np.asarray(theirs), "the array", system, options), system)
    elif not isinstance(theirs, str | os.PathLike):
        raise InputError(
            f"{shown(theirs)} is no trajectory: give a path, a NumPy array, a Trajectory or a REBOUND archive"
        )
    elif os.path.isdir(theirs):
        yield _from_folder(Path(theirs), options, frame)
    else:
        with open_for_reading(theirs) as opened:
            file = opened if opened.seekable() else io.BytesIO(opened.read())
            start, path = file.read(64), Path(theirs)
            file.seek(0)
            if is_archive(start):
                yield read_archive(theirs, str(theirs), rebx)
            elif start.startswith(SIGNATURE):
                raise InputError(f"{theirs} holds REBOUNDx's forces, but no run: give the archive beside it")
            elif path.suffix.lower() == ".aei" or start.startswith(_SWIFTER_OUTPUT_STARTS):
                yield _from_folder(path.parent, options, frame)
            else:
                system = _required_system(system, str(theirs))
                yield Recording(from_file(file, str(theirs), system, options), system)


def _from_trajectory(run: Trajectory, system: System | None) -> Recording:
    """Return the states of a `Trajectory`, with their exact times and all their digits."""
    if system is None:
        raise InputError("this trajectory does not hold its system, since code defined that: give the system")
    layout = run.final.layout
    if (layout.names, layout.columns) != (tuple(system.names), tuple(system.columns)):
        theirs, ours = (listed(map(shown, each.names or each.columns)) for each in (layout, system))
        raise InputError(f"the trajectory holds {theirs}, but the system has {ours}: give its own system")

    def snapshot(k: int) -> Snapshot:
        state = run[k]
        if state.digits:  # Checked digits are rounded decimals, and that rounding must be allowed for.
            numerals = [n for text in state.to_numpy(str).flat if (n := parse_numeral(str(text)))]
        else:
            numerals = [Numeral(x, None) for x in state.values]
        return Snapshot(k + 1, Numeral(state.exact_t, None), tuple(numerals))

    floats, times = np.asarray(run.to_numpy(), float).reshape(len(run), -1), np.array(run.times, float)
    return Recording(Observed("the trajectory", "state", snapshot, floats, times), system)


def _required_system(system: System | None, source: str) -> System:
    if system is None:
        raise InputError(
            f"{source} is no REBOUND archive, nor a folder of MERCURY's or Swifter's, so say what made it: "
            "give the system, and the scheme and step if it has them"
        )
    return system


def _from_folder(folder: Path, options: TableOptions, frame: str | None) -> Recording:
    """Return the run of MERCURY or Swifter whose input and output files are in a folder."""
    program, role, source = program_files(folder, options.encoding)[0]
    if program == "Horizons":
        raise InputError(f"{folder} holds no run of MERCURY or Swifter: give such a folder, or a table")
    return mercury.read_run(source, role, frame) if program == "MERCURY" else swifter.read_run(source, role)
