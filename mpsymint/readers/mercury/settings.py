"""MERCURY's param.in, which has 26 lines in a fixed order, each ending in its value."""

from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import InputError, shown
from mpsymint.readers.input_file import InputFile, ReadingLog
from mpsymint.readers.mercury.text import uncommented, words_on
from mpsymint.systems.nbody.forces.oblateness import Oblateness

_ORDER = (
    *("algorithm", "start time", "stop time", "output interval", "step", "accuracy"),
    *("stop at encounters", "collisions", "fragmentation", "time unit", "relative time", "output precision"),
    *("spare 1", "relativity", "user-defined force", "ejection distance", "central radius", "central mass"),
    *("J2", "J4", "J6", "spare 2", "spare 3", "changeover", "dump interval", "periodic interval"),
)
_ALGORITHMS = ("mvs", "bs", "bul", "bs2", "bu2", "ra", "rad", "hy", "hyb")


class MercurySettings:
    """The content of MERCURY's param.in. Settings that add a force which is not modelled are refused."""

    def __init__(self, source: InputFile, log: ReadingLog) -> None:
        given = [line for line in uncommented(source) if words_on(line)]
        if len(given) != len(_ORDER):
            raise InputError(
                f"{source.path} has {len(given)} settings, where MERCURY 6 has {len(_ORDER)} in a fixed "
                "order. A modified MERCURY may have other forces: give a file with the original settings"
            )
        self.lines = dict(zip(_ORDER, given))
        """The line of each setting, under our own name for it."""
        self.asks_for_relativity = self._is_yes("relativity")
        if self._is_yes("user-defined force"):
            line = self.lines["user-defined force"]
            raise line.unmodelled("a user-defined force", "set it to no, to run without")
        self.forces = self._oblateness()
        self._refuse_modified_mercury()
        self.central_mass = abs(self.number("central mass"))
        if not self.central_mass:
            raise self.lines["central mass"].error("the central mass is zero: give it in solar masses")
        self.start = self.number("start time")
        log.ignored.append(
            f"{source.path}: the algorithm, stop time, step, accuracy and changeover; the output and dump "
            f"options; {'' if self.forces else 'the central radius and '}the rules for encounters, "
            "collisions and ejection"
        )

    def word(self, key: str) -> str:
        """Return a setting's value as it was written, which is the last word on its line."""
        return words_on(self.lines[key])[-1]

    def number(self, key: str) -> Exact:
        """Return a setting's value as an exact number."""
        return self.lines[key].number(self.word(key), f"the {key}")

    def _is_yes(self, key: str) -> bool:
        if (answer := self.word(key)).lower()[:1] not in ("y", "n"):
            raise self.lines[key].error(f"the {key} setting should be yes or no, not {shown(answer)}")
        return answer.lower().startswith("y")

    def _oblateness(self) -> tuple[Oblateness, ...]:
        """Return the force of the central body's J2, J4 and J6, or no force if all three are zero."""
        harmonics = {key: self.number(key) for key in ("J2", "J4", "J6")}
        if not any(harmonics.values()):
            return ()
        if not (radius := abs(self.number("central radius"))):
            raise self.lines["central radius"].error("J2, J4 and J6 need a central radius: give it in au")
        return (Oblateness(**harmonics, radius=radius),)

    def _refuse_modified_mercury(self) -> None:
        """Refuse a setting on one of the unused lines, or an algorithm that MERCURY 6 does not have."""
        for key in ("spare 1", "spare 2", "spare 3"):
            if "=" in (line := self.lines[key]).text and self.word(key).lower() not in ("no", "n"):
                raise line.error(
                    f"{shown(line.text.strip())} is a setting of a modified MERCURY, and may change "
                    "the forces: set it to no, to run without"
                )
        if (algorithm := self.word("algorithm")).lower()[:3] not in _ALGORITHMS:
            raise self.lines["algorithm"].error(
                f"the algorithm {shown(algorithm)} may give the coordinates another meaning: "
                "use MVS, BS, BS2, RADAU or HYBRID"
            )
