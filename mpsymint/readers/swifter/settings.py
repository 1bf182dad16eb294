"""The file param.in, which has keywords in Swifter, and values in a fixed order in SWIFT."""

import re
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.errors import shown
from mpsymint.readers.fortran import FortranReader, numbers_of, words_of
from mpsymint.readers.input_file import InputFile, Line, ReadingLog

_USED = ("T0", "PL_IN", "TP_IN", "IN_TYPE", "J2", "J4", "EXTRA_FORCE", "CHK_CLOSE", "RHILL_PRESENT")
_KEYWORDS = (
    *_USED,
    *("NPLMAX", "NTPMAX", "TSTOP", "DT", "ISTEP_OUT", "BIN_OUT", "OUT_TYPE", "OUT_FORM", "OUT_STAT"),
    *("ISTEP_DUMP", "CHK_RMIN", "CHK_RMAX", "CHK_EJECT", "CHK_QMIN", "CHK_QMIN_COORD", "CHK_QMIN_RANGE"),
    *("ENC_OUT", "BIG_DISCARD"),
)
_FLAG = re.compile(r"\.?(t|f|true|false)\.?", re.I)


class SwifterSettings:
    """The content of Swifter's param.in. Settings that add a force which is not modelled are refused."""

    def __init__(self, source: InputFile, log: ReadingLog) -> None:
        self.lines = _keyword_lines(source, log)
        """The line that sets each keyword."""
        if self._is_yes("EXTRA_FORCE"):
            raise self.lines["EXTRA_FORCE"].unmodelled("EXTRA_FORCE", "set it to no, to run without")
        if (kind := self.word("IN_TYPE", "ASCII")).upper() != "ASCII":
            raise self.lines["IN_TYPE"].error(f"IN_TYPE {shown(kind)} is not read: give the bodies as ASCII")
        if unused := [key for key in self.lines if key not in _USED]:
            log.ignored.append(f"{source.path}: {', '.join(unused)}")
        self.start = self.number("T0")
        self.planets_file, self.particles_file = self.word("PL_IN"), self.word("TP_IN")
        self.has_radii, self.has_hill_radii = self._is_yes("CHK_CLOSE"), self._is_yes("RHILL_PRESENT")
        self.harmonics = self.number("J2"), self.number("J4")
        """J₂R² and J₄R⁴, which are what the keywords J2 and J4 hold."""

    def word(self, key: str, default: str = "") -> str:
        """Return a keyword's value as it was written, or `default` if the file does not set it."""
        return _words(self.lines[key].text)[1] if key in self.lines else default

    def number(self, key: str) -> Exact:
        """Return a keyword's value as an exact number, or zero if the file does not set it."""
        return self.lines[key].number(self.word(key), key) if key in self.lines else exact(0)

    def _is_yes(self, key: str) -> bool:
        if (answer := self.word(key, "no")).lower() not in ("yes", "no"):
            raise self.lines[key].error(f"{key} should be yes or no, not {shown(answer)}")
        return answer.lower() == "yes"


class SwiftSettings(NamedTuple):
    """The part of SWIFT's param.in that bears on the system."""

    start: Exact
    oblate: bool
    """Whether J2 and J4, on the Sun's line of pl.in, are used."""


def _words(text: str) -> list[str]:
    return text.partition("!")[0].split()


def is_swifter_settings(preview: list[str]) -> bool:
    """Tell whether a file's first lines hold the keywords of Swifter's param.in."""
    keys = {words[0].upper() for line in preview[:300] if len(words := _words(line)) > 1}
    return len(keys.intersection(_KEYWORDS)) > 1 and bool(keys & {"PL_IN", "TSTOP"})


def is_swift_settings(preview: list[str]) -> bool:
    """Tell whether a file starts as SWIFT's param.in does: three numbers, two numbers, and then flags."""
    if [len(numbers_of(line)) for line in preview[:3]] != [3, 2, 0]:
        return False
    return any(map(_FLAG.fullmatch, words_of(preview[2])[:1]))


def _keyword_lines(source: InputFile, log: ReadingLog) -> dict[str, Line]:
    """Return the line that sets each keyword of Swifter's param.in. The last one counts."""
    lines: dict[str, Line] = {}
    for line in source.lines():
        if not (words := _words(line.text)):
            continue
        key = words[0].upper()
        if len(words) < 2:
            if key in ("TP_IN", "ENC_OUT", "BIN_OUT"):
                continue
            raise line.error(f"{shown(words[0])} has no value: give one, or remove the line")
        if key not in _KEYWORDS and words[1].upper() != "NO":
            raise line.error(
                f"{shown(words[0])} is no keyword of Swifter's. In Swiftest or a modified Swifter it may "
                "change the forces or the files: remove it, or give the bodies as a table"
            )
        if key in lines:
            log.ignore_and_warn(f"{lines[key].place}: line {line.row} sets {key} again")
        lines[key] = line
    if not lines:
        log.assume_and_warn(f"{source.path} holds no settings, so no J2 or extra force is assumed")
    return lines


def read_swift_settings(source: InputFile, log: ReadingLog) -> SwiftSettings:
    """Return the start time and the flag for oblateness from SWIFT's param.in."""
    reader = FortranReader(source.lines(), str(source.path), log)
    start, _, _ = reader.numbers(3, "t0, tstop and dt")
    reader.numbers(2, "dtout and dtdump")
    line = reader.peek("the flags")
    flags = [word.lstrip(".")[0].upper() for word in words_of(line.text) if _FLAG.fullmatch(word)]
    if len(flags) != 6:
        raise line.error(
            f"{len(flags)} flags, where SWIFT has 6. A modified SWIFT may have other forces: give the six"
        )
    log.ignored.append(
        f"{source.path}: the stop time, the step, the output options and the rules for removal"
    )
    return SwiftSettings(start, oblate=flags[0] == "T")
