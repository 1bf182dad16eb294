"""Other programs' input files, their numbered lines, and a log of what was assumed or ignored in them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, is_decimal, parse_numeral
from mpsymint.errors import InputError, blamed_on, printable, shown, warn
from mpsymint.limits import MAX_BODIES
from mpsymint.readers.decoding import decode_lines
from mpsymint.storage.disk import open_for_reading, read_bytes
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.system import Reading

_PREVIEW_BYTES = 200_000  # Horizons may print a spacecraft's whole history before the table.


class Line(NamedTuple):
    """One line of a file. Its methods raise errors that name the file and the line."""

    file: str
    row: int
    """The number of the line, counted from 1."""
    text: str

    @property
    def place(self) -> str:
        """The file and the line number, as a message shows them."""
        return f"{self.file}, line {self.row}"

    def error(self, message: str) -> InputError:
        """Return an error whose message starts with this file and line."""
        return InputError(f"{self.place}: {message}")

    def number(self, word: str, what: str) -> Exact:
        """Return the exact value of a decimal number on this line. `what` names it in a message."""
        try:
            # Fractions are refused, because the Fortran program itself would read 1/1047 as 1.
            numeral = parse_numeral(word) if is_decimal(word) else None
        except InputError as error:
            raise self.error(str(error)) from None
        if numeral is None:
            raise self.error(f"{what} should be a decimal number such as 1.5e-3, not {shown(word)}")
        return numeral.value

    def whole(self, word: str, what: str) -> int:
        """Return the value of a whole number on this line. `what` names it in a message."""
        if not re.fullmatch(r"[-+]?\d{1,18}", word, re.A):
            raise self.error(f"{what} should be a whole number, not {shown(word)}")
        return int(word)

    def body(self, name: str, m: Exact, orbit: Iterable[tuple[str, Exact]]) -> Body:
        """Return a body with this mass and these coordinates or elements, blaming this line for any fault."""
        with blamed_on(self.place):
            return Body(name, m, **dict(orbit))

    def unmodelled(self, force: str, cure: str) -> InputError:
        """Return the error for a force that this line turns on and that mpsymint does not model."""
        return self.error(f"{force} is not modelled: {cure}")

    def check_count(self, bodies: int) -> None:
        """Refuse a number of bodies that is above the limit."""
        if bodies > MAX_BODIES:
            raise self.error(f"a system can have {MAX_BODIES:,} bodies: keep fewer")


class InputFile(NamedTuple):
    """A file to be read, with the encoding that the user named for it."""

    path: Path
    encoding: str | None = None
    data: bytes | None = None
    """The file's bytes, if they have been read already. A pipe cannot be read a second time."""

    def preview(self) -> list[str]:
        """Return the ASCII characters of the first lines that are not blank.

        This is enough to recognise the format, whatever the encoding is.
        """
        if self.data is None:
            with open_for_reading(self.path) as file:
                start = file.read(_PREVIEW_BYTES)
        else:
            start = self.data[:_PREVIEW_BYTES]
        text = start.replace(b"\0", b"").replace(b"\xa0", b" ").decode("ascii", errors="ignore")
        return [line.strip() for line in re.split(r"[\r\n]", text) if line.strip()]

    def lines(self) -> list[Line]:
        """Read and decode the file, and return all its lines."""
        data = read_bytes(self.path) if self.data is None else self.data
        texts = decode_lines(data, str(self.path), self.encoding)
        return [Line(str(self.path), row, text) for row, text in enumerate(texts, 1)]

    def is_named(self, name: str) -> bool:
        """Tell whether `name` ends in this file's name, in any letter case."""
        return Path(name).name.lower() == self.path.name.lower()

    def beside(self, *names: str) -> "InputFile | None":
        """Return the first of the named files that exists in this file's folder, or None.

        Letter case is ignored, because files that were copied through Windows may have changed it.
        """
        for name in names:
            wanted = self.path.parent / name
            if _is_file(wanted):
                return InputFile(wanted, self.encoding)
            for path in files_in(self.path.parent):
                if path.name.lower() == wanted.name.lower():
                    return InputFile(path, self.encoding)
        return None

    def companion(self, own: str, other: str) -> "InputFile | None":
        """Return the file that has the role `other` in the same run as this one, whose role is `own`.

        For example, the "small" file that goes with big_2.in is small_2.in, or else small.in.
        """
        name = self.path.name.lower()
        return self.beside(*([name.replace(own, other, 1)] if own in name else []), f"{other}.in")

    def named_on(self, line: Line, name: str) -> "InputFile":
        """Return the file that a line of this one names, and refuse that line if there is no such file."""
        if found := self.beside(name):
            return found
        raise line.error(f"there is no file {shown(name)}: put it beside this one, or correct the name")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def files_in(folder: Path) -> list[Path]:
    """Return the files in a folder in order of name, without the hidden ones."""
    try:
        return sorted(path for path in folder.iterdir() if _is_file(path) and not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}; check the path") from None


@dataclass
class ReadingLog:
    """A log of what a reader assumed and what it ignored, which becomes the system's `reading`."""

    assumed: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    def assume_and_warn(self, sentence: str) -> None:
        """Record an assumption, and warn the user of it."""
        self.assumed.append(sentence)
        warn(printable(sentence))

    def ignore_and_warn(self, sentence: str) -> None:
        """Record that something was ignored, and warn the user of it."""
        self.ignored.append(sentence)
        warn(printable(f"ignoring {sentence}"))

    def reading(self, source: str) -> Reading:
        """Return the log without repeated entries. `source` says what was read."""
        assumed, ignored = (dict.fromkeys(map(printable, notes)) for notes in (self.assumed, self.ignored))
        return Reading(printable(source), tuple(assumed), tuple(ignored))
