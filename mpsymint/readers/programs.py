"""Recognition of the input files of MERCURY, Swifter, SWIFT and JPL Horizons by their content."""

from pathlib import Path
from typing import NamedTuple

from mpsymint.errors import InputError, listed
from mpsymint.readers.horizons.inputs import read_horizons
from mpsymint.readers.horizons.table import is_horizons
from mpsymint.readers.input_file import InputFile, ReadingLog, files_in
from mpsymint.readers.mercury import text as mercury_text
from mpsymint.readers.mercury.inputs import read_mercury
from mpsymint.readers.swifter import bodies as swifter_bodies
from mpsymint.readers.swifter.inputs import read_swifter
from mpsymint.readers.swifter.settings import is_swift_settings, is_swifter_settings
from mpsymint.readers.unsupported import unsupported_format
from mpsymint.systems.nbody.system import NBody
from mpsymint.units.units import Units

# In a folder, the first of these decides which other files are read.
_LEADING = ("files.in", "param.in", "big.in", "pl.in")


class ProgramFile(NamedTuple):
    """A file that has been recognised as the input of a program."""

    program: str
    """Either "MERCURY", "Horizons" or "Swifter", which stands for SWIFT too."""
    role: str
    """Which of the program's files it is, such as "big", "pl" or "param"."""
    source: InputFile


def read_program_input(
    path: Path, data: bytes | None, *, units: Units | None, encoding: str | None
) -> NBody | None:
    """Return the system in a program's input, in its own units, or None if the file is no such input.

    `data` holds the file's bytes, and is None if `path` is a folder. `units` names the units of a format that
    states none.
    """
    log = ReadingLog()
    if data is None:
        files = program_files(path, encoding)
        others = sorted(set(files_in(path)) - {file.source.path for file in files})
        if others and files[0].program == "Horizons":  # One of them may be a failed download.
            log.ignore_and_warn(f"files that hold no Horizons table: {listed(file.name for file in others)}")
    else:
        source = InputFile(path, encoding, data)
        if file := _recognise(source):
            files = [file]
        elif unsupported := unsupported_format(data, source.preview(), path.name):
            raise InputError(f"{path} is {unsupported[0]}; it is not read as a system: {unsupported[1]}")
        else:
            return None
    program, role, source = files[0]
    if program == "MERCURY":
        return read_mercury(source, role).system
    if program == "Swifter":
        return read_swifter(source, role, units)[0]
    return read_horizons([file.source for file in files], str(path), log)


def _recognise(source: InputFile) -> ProgramFile | None:
    """Return the program and the role of a file, or None if it belongs to no program that we know."""
    preview, name = source.preview(), source.path.name
    if role := mercury_text.role_of(preview, name):
        return ProgramFile("MERCURY", role, source)
    if is_swifter_settings(preview) or is_swift_settings(preview):
        return ProgramFile("Swifter", "param", source)
    if role := swifter_bodies.role_of(preview, name):
        return ProgramFile("Swifter", role, source)
    return ProgramFile("Horizons", "table", source) if is_horizons(preview) else None


def program_files(folder: Path, encoding: str | None) -> list[ProgramFile]:
    """Return all Horizons tables in a folder, or else one file of MERCURY's or Swifter's.

    That one file leads to the others of its run. A folder that does not hold exactly one system is refused.
    """
    files = [file for path in files_in(folder) if (file := _recognise(InputFile(path, encoding)))]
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
