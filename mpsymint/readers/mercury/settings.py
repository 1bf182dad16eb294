"""MERCURY's param.in: 26 lines in a fixed order, each ending in its value."""

from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import InputError, shown
from mpsymint.readers.mercury.text import uncommented, words_on
from mpsymint.readers.source import Account, Line, Source
from mpsymint.systems.nbody.forces.oblateness import Oblateness

_ORDER = (
    *("algorithm", "start time", "stop time", "output interval", "step", "accuracy"),
    *("stop at encounters", "collisions", "fragmentation", "time unit", "relative time", "output precision"),
    *("spare 1", "relativity", "user-defined force", "ejection distance", "central radius", "central mass"),
    *("J2", "J4", "J6", "spare 2", "spare 3", "changeover", "dump interval", "periodic interval"),
)
_ALGORITHMS = ("mvs", "bs", "bul", "bs2", "bu2", "ra", "rad", "hy", "hyb")


class Settings(NamedTuple):
    central_mass: Exact
    start: Exact
    lines: dict[str, Line]
    forces: tuple[Oblateness, ...]

    def word(self, key: str) -> str:
        return words_on(self.lines[key])[-1].lower()

    def number(self, key: str) -> Exact:
        return self.lines[key].number(self.word(key), f"the {key}")


def read_settings(source: Source, account: Account) -> Settings:
    """Return the settings, and refuse those that add a force which is not modelled."""
    given = [line for line in uncommented(source) if words_on(line)]
    if len(given) != len(_ORDER):
        raise InputError(
            f"{source.path} has {len(given)} settings, where MERCURY 6 has {len(_ORDER)} in a fixed order. "
            "A modified MERCURY may have other forces: give a file with the original settings"
        )
    lines = dict(zip(_ORDER, given))

    def word(key: str) -> str:
        return words_on(lines[key])[-1]

    def number(key: str) -> Exact:
        return lines[key].number(word(key), f"the {key}")

    for key in ("relativity", "user-defined force"):
        if word(key).lower()[:1] not in ("y", "n"):
            raise lines[key].error(f"the {key} setting should be yes or no, not {shown(word(key))}")
    if word("user-defined force").lower().startswith("y"):
        raise lines["user-defined force"].unmodelled("a user-defined force", "set it to no, to run without")
    harmonics, forces = {key: number(key) for key in ("J2", "J4", "J6")}, []
    if any(harmonics.values()):
        if not (radius := abs(number("central radius"))):
            raise lines["central radius"].error("J2, J4 and J6 need a central radius: give it in au")
        forces.append(Oblateness(**harmonics, radius=radius))
    for key in ("spare 1", "spare 2", "spare 3"):
        if "=" in lines[key].text and word(key).lower() not in ("no", "n"):
            raise lines[key].error(
                f"{shown(lines[key].text.strip())} is a setting of a modified MERCURY, and may change "
                "the forces: set it to no, to run without"
            )
    if word("algorithm").lower()[:3] not in _ALGORITHMS:
        raise lines["algorithm"].error(
            f"the algorithm {shown(word('algorithm'))} may give the coordinates another meaning: "
            "use MVS, BS, BS2, RADAU or HYBRID"
        )
    if not number("central mass"):
        raise lines["central mass"].error("the central mass is zero: give it in solar masses")
    account.ignored.append(
        f"{source.path}: the algorithm, stop time, step, accuracy and changeover; the output and dump "
        f"options; {'' if forces else 'the central radius and '}the rules for encounters, collisions and "
        "ejection"
    )
    return Settings(abs(number("central mass")), number("start time"), lines, tuple(forces))
