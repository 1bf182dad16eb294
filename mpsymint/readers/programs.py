"""Tells which program's input a file or folder is, by its content, and has it read."""

from pathlib import Path
from typing import NamedTuple

from mpsymint.errors import InputError, listed
from mpsymint.readers.horizons.inputs import read_horizons
from mpsymint.readers.horizons.table import is_horizons
from mpsymint.readers.mercury import text as mercury_text
from mpsymint.readers.mercury.inputs import read_mercury
from mpsymint.readers.source import Account, Source, files_in
from mpsymint.readers.swifter import bodies as swifter_bodies
from mpsymint.readers.swifter.inputs import read_swifter
from mpsymint.readers.swifter.settings import is_swift_settings, is_swifter_settings
from mpsymint.readers.unread import unread_format
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.nbody.units import Units

# In a folder, the first of these decides which other files are read.
_LEADING = ("files.in", "param.in", "big.in", "pl.in")


class ProgramFile(NamedTuple):
    program: str
    """MERCURY, Swifter (which stands for SWIFT too) or Horizons."""
    role: str
    source: Source


def read_program_input(
    path: Path, data: bytes | None, *, units: Units | None, encoding: str | None
) -> NBody | None:
    """The system in the program's own units, or None for a file that is no program's.

    `data` is None for a folder. `units` name those of a format that has none.
    """
    account = Account()
    if data is None:
        files = program_files(path, encoding)
        others = sorted(set(files_in(path)) - {file.source.path for file in files})
        if others and files[0].program == "Horizons":  # one may be a download that failed
            account.ignore_aloud(f"files that hold no Horizons table: {listed(file.name for file in others)}")
    else:
        source = Source(path, encoding, data)
        if file := recognise(source):
            files = [file]
        elif unread := unread_format(data, source.glance(), path.name):
            raise InputError(f"{path} is {unread[0]}; it is not read as a system: {unread[1]}")
        else:
            return None
    program, role, source = files[0]
    if program == "MERCURY":
        return read_mercury(source, role).system
    if program == "Swifter":
        return read_swifter(source, role, units).system
    return read_horizons([file.source for file in files], str(path), account)


def recognise(source: Source) -> ProgramFile | None:
    glance, name = source.glance(), source.path.name
    if role := mercury_text.role_of(glance, name):
        return ProgramFile("MERCURY", role, source)
    if is_swifter_settings(glance) or is_swift_settings(glance):
        return ProgramFile("Swifter", "param", source)
    if role := swifter_bodies.role_of(glance, name):
        return ProgramFile("Swifter", role, source)
    return ProgramFile("Horizons", "table", source) if is_horizons(glance) else None


def program_files(folder: Path, encoding: str | None) -> list[ProgramFile]:
    """A folder's Horizons tables, or the one file of MERCURY's or Swifter's that leads to the others."""
    files = [file for path in files_in(folder) if (file := recognise(Source(path, encoding)))]
    programs = sorted({file.program for file in files})
    if not programs:
        raise InputError(
            f"the folder {folder} holds no big.in of MERCURY, no pl.in of Swifter or SWIFT, and no Horizons "
            "vector table: name the file that holds the system"
        )
    if len(programs) > 1:
        raise InputError(f"the folder {folder} holds files of {' and '.join(programs)}: name one file")
    if programs == ["Horizons"]:
        return files
    by_name = {file.source.path.name.lower(): file for file in files}
    of_bodies = [file for file in files if file.role in ("big", "pl")]
    if len(of_bodies) == 1 and programs == ["MERCURY"] and "files.in" not in by_name:
        return of_bodies
    if leading := [by_name[name] for name in _LEADING if name in by_name]:
        return leading[:1]
    if len(of_bodies) > 1:
        names = listed(file.source.path.name for file in of_bodies)
        raise InputError(f"the folder {folder} holds several systems ({names}): name one file")
    return (of_bodies or files)[:1]
