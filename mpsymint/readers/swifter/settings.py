"""param.in: Swifter's has keywords, and SWIFT's has its values in a fixed order."""

import re
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.errors import shown
from mpsymint.readers.fortran import Records, numbers_of, words_of
from mpsymint.readers.source import Account, Line, Source

_USED = ("T0", "PL_IN", "TP_IN", "IN_TYPE", "J2", "J4", "EXTRA_FORCE", "CHK_CLOSE", "RHILL_PRESENT")
_KEYWORDS = (
    *_USED,
    *("NPLMAX", "NTPMAX", "TSTOP", "DT", "ISTEP_OUT", "BIN_OUT", "OUT_TYPE", "OUT_FORM", "OUT_STAT"),
    *("ISTEP_DUMP", "CHK_RMIN", "CHK_RMAX", "CHK_EJECT", "CHK_QMIN", "CHK_QMIN_COORD", "CHK_QMIN_RANGE"),
    *("ENC_OUT", "BIG_DISCARD"),
)
_FLAG = re.compile(r"\.?(t|f|true|false)\.?", re.I)


class SwifterSettings(NamedTuple):
    start: Exact
    planets_file: str | None
    particles_file: str | None
    has_radii: bool
    has_hill_radii: bool
    harmonics: tuple[Exact, Exact]
    """J₂R² and J₄R⁴, which are what the keywords J2 and J4 hold."""
    lines: dict[str, Line]

    def word(self, key: str, default: str = "") -> str:
        return _words(self.lines[key].text)[1] if key in self.lines else default


class SwiftSettings(NamedTuple):
    start: Exact
    oblate: bool
    """Whether J2 and J4, on the Sun's line of pl.in, are used."""


def _words(text: str) -> list[str]:
    return text.partition("!")[0].split()


def is_swifter_settings(glance: list[str]) -> bool:
    keys = {words[0].upper() for line in glance[:300] if len(words := _words(line)) > 1}
    return len(keys.intersection(_KEYWORDS)) > 1 and bool(keys & {"PL_IN", "TSTOP"})


def is_swift_settings(glance: list[str]) -> bool:
    if [len(numbers_of(line)) for line in glance[:3]] != [3, 2, 0]:
        return False
    return any(map(_FLAG.fullmatch, words_of(glance[2])[:1]))


def read_swifter_settings(source: Source, account: Account) -> SwifterSettings:
    """Return the settings, and refuse those that add a force which is not modelled."""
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
            account.ignore_aloud(f"{lines[key].place}: line {line.row} sets {key} again")
        lines[key] = line
    if not lines:
        account.assume_aloud(f"{source.path} holds no settings, so no J2 or extra force is assumed")
    values = {key: _words(line.text)[1] for key, line in lines.items()}

    def number(key: str) -> Exact:
        return lines[key].number(values[key], key) if key in values else exact(0)

    def yes(key: str) -> bool:
        if (answer := values.get(key, "no").lower()) not in ("yes", "no"):
            raise lines[key].error(f"{key} should be yes or no, not {shown(values[key])}")
        return answer == "yes"

    if yes("EXTRA_FORCE"):
        raise lines["EXTRA_FORCE"].unmodelled("EXTRA_FORCE", "set it to no, to run without")
    if values.get("IN_TYPE", "ASCII").upper() != "ASCII":
        raise lines["IN_TYPE"].error(
            f"IN_TYPE {shown(values['IN_TYPE'])} is not read: give the bodies as ASCII"
        )
    if unused := [key for key in lines if key not in _USED]:
        account.ignored.append(f"{source.path}: {', '.join(unused)}")
    return SwifterSettings(
        start=number("T0"),
        planets_file=values.get("PL_IN"),
        particles_file=values.get("TP_IN"),
        has_radii=yes("CHK_CLOSE"),
        has_hill_radii=yes("RHILL_PRESENT"),
        harmonics=(number("J2"), number("J4")),
        lines=lines,
    )


def read_swift_settings(source: Source, account: Account) -> SwiftSettings:
    records = Records(source.lines(), str(source.path), account)
    start, _, _ = records.numbers(3, "t0, tstop and dt")
    records.numbers(2, "dtout and dtdump")
    line = records.peek("the flags")
    flags = [word.lstrip(".")[0].upper() for word in words_of(line.text) if _FLAG.fullmatch(word)]
    if len(flags) != 6:
        raise line.error(
            f"{len(flags)} flags, where SWIFT has 6. A modified SWIFT may have other forces: give the six"
        )
    account.ignored.append(
        f"{source.path}: the stop time, the step, the output options and the rules for removal"
    )
    return SwiftSettings(start, oblate=flags[0] == "T")
