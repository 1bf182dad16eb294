"""What the readers of other programs' files share: numbered lines, and an account of what became of them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, is_decimal, parse_numeral
from mpsymint.errors import InputError, printable, shown, warn
from mpsymint.limits import MAX_BODIES
from mpsymint.readers.decoding import decode_lines
from mpsymint.storage.disk import open_for_reading, read_bytes
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.system import Reading

_GLANCE_BYTES = 200_000  # a spacecraft's history may stand before its Horizons table


class Line(NamedTuple):
    file: str
    row: int
    text: str

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.row}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def number(self, word: str, what: str) -> Exact:
        try:
            numeral = parse_numeral(word) if is_decimal(word) else None  # Fortran would read 1/1047 as 1
        except InputError as error:
            raise self.error(str(error)) from None
        if numeral is None:
            raise self.error(f"{what} should be a decimal number such as 1.5e-3, not {shown(word)}")
        return numeral.value

    def whole(self, word: str, what: str) -> int:
        if not re.fullmatch(r"[-+]?\d{1,18}", word, re.A):
            raise self.error(f"{what} should be a whole number, not {shown(word)}")
        return int(word)

    def body(self, name: str, m: Exact, orbit: Iterable[tuple[str, Exact]]) -> Body:
        try:
            return Body(name, m, **dict(orbit))
        except InputError as error:
            raise self.error(str(error)) from None

    def unmodelled(self, force: str, cure: str) -> InputError:
        return self.error(f"{force} is not modelled: {cure}")

    def check_count(self, bodies: int) -> None:
        if bodies > MAX_BODIES:
            raise self.error(f"a system can have {MAX_BODIES:,} bodies: keep fewer")


class Source(NamedTuple):
    """A file. A pipe can be read only once, so one that was read already brings its `data`."""

    path: Path
    encoding: str | None = None
    data: bytes | None = None

    def glance(self) -> list[str]:
        """The ASCII of the first lines that are not blank: enough to tell the format in any encoding."""
        if self.data is None:
            with open_for_reading(self.path) as file:
                start = file.read(_GLANCE_BYTES)
        else:
            start = self.data[:_GLANCE_BYTES]
        text = start.replace(b"\0", b"").replace(b"\xa0", b" ").decode("ascii", errors="ignore")
        return [line.strip() for line in re.split(r"[\r\n]", text) if line.strip()]

    def lines(self) -> list[Line]:
        data = read_bytes(self.path) if self.data is None else self.data
        texts = decode_lines(data, str(self.path), self.encoding)
        return [Line(str(self.path), row, text) for row, text in enumerate(texts, 1)]

    def is_named(self, name: str) -> bool:
        return Path(name).name.lower() == self.path.name.lower()

    def beside(self, *names: str) -> "Source | None":
        """The first of these files that exists. Those that came through Windows may have changed case."""
        for name in names:
            wanted = self.path.parent / name
            alike = (path for path in files_in(self.path.parent) if path.name.lower() == wanted.name.lower())
            if found := (wanted if _is_file(wanted) else next(alike, None)):
                return Source(found, self.encoding)
        return None

    def companion(self, own: str, other: str) -> "Source | None":
        """small_2.in for big_2.in, or else small.in."""
        name = self.path.name.lower()
        return self.beside(*([name.replace(own, other, 1)] if own in name else []), f"{other}.in")

    def named_on(self, line: Line, name: str) -> "Source":
        if found := self.beside(name):
            return found
        raise line.error(f"there is no file {shown(name)}: put it beside this one, or correct the name")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if _is_file(path) and not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}; check the path") from None


@dataclass
class Account:
    assumed: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    def assume_aloud(self, sentence: str) -> None:
        self.assumed.append(sentence)
        warn(printable(sentence))

    def ignore_aloud(self, sentence: str) -> None:
        self.ignored.append(sentence)
        warn(printable(f"ignoring {sentence}"))

    def reading(self, source: str) -> Reading:
        assumed, ignored = (dict.fromkeys(map(printable, notes)) for notes in (self.assumed, self.ignored))
        return Reading(printable(source), tuple(assumed), tuple(ignored))
