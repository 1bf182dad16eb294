"""The files pl.in (massive bodies) and tp.in (test particles) of Swifter and SWIFT.

Each holds the number of bodies, and then every body's identifier or GM, its position and its velocity.
"""

import re
from itertools import takewhile

from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import listed
from mpsymint.readers.fortran import FortranReader, numbers_of, words_of
from mpsymint.readers.input_file import InputFile, ReadingLog
from mpsymint.readers.swifter.settings import SwifterSettings, SwiftSettings
from mpsymint.systems.nbody.body import CARTESIAN, Body

_WHOLE = re.compile(r"[-+]?\d+", re.A)


def role_of(preview: list[str], name: str) -> str | None:
    """Return "pl" or "tp" for a file of bodies, and None for any other file.

    `preview` holds the file's first lines. A first body that rests at the origin is the main sign of pl.in.
    """
    rows = [numbers_of(line) for line in preview[:40] if words_of(line)][:4]
    if not rows or len(rows[0]) != 1 or not _WHOLE.fullmatch(rows[0][0]):
        return None
    if len(rows) == 1:
        return "tp" if name.lower().startswith("tp") else None
    if len(rows) < 4 or not 1 <= len(rows[1]) <= 4 or len(rows[2]) != 3:
        return None
    at_origin = not any(re.match(r"[-+0.]*[1-9]", word) for word in rows[2] + rows[3])
    return "pl" if at_origin or len(rows[1]) == 2 or name.lower().startswith("pl") else "tp"


class BodyFile:
    """A pl.in or tp.in whose count of bodies has been read. One of four methods then reads the bodies."""

    def __init__(self, source: InputFile, log: ReadingLog) -> None:
        self.log, self.file = log, str(source.path)
        self.reader = FortranReader(source.lines(), self.file, log)
        line = self.reader.peek("the number of bodies")
        self.count = self.reader.whole("the number of bodies")
        if self.count < 0:
            raise line.error("the number of bodies is negative: correct it")
        line.check_count(self.count)
        self.harmonics: tuple[Exact, Exact] = (0, 0)
        """J₂R² and J₄R⁴, once SWIFT's planets have been read."""

    def has_identifiers(self) -> bool:
        """Tell whether this pl.in is Swifter's, in which the central body has an identifier and a GM.

        In SWIFT's, that line holds the GM alone, or the GM with J2 and J4.
        """
        words = numbers_of(self.reader.peek("the central body").text)
        return len(words) == 2 and bool(_WHOLE.fullmatch(words[0]))

    def swifter_planets(self, settings: SwifterSettings | None, G: Exact) -> list[Body]:
        """Return the bodies in Swifter's pl.in. `settings` says whether radii and Hill radii are listed."""
        bodies = []
        for k in range(self.count):
            what = f"the identifier and GM of body {k + 1} of {self.count}"
            line = self.reader.peek(what)
            words = numbers_of(line.text)
            if k and settings and settings.has_hill_radii and len(words) == 2:
                raise line.error(
                    "RHILL_PRESENT is yes, but no Hill radius is here: add it, or set that to no"
                )
            _, gm = self.reader.numbers(2, what, allow_more=True)
            name = str(line.whole(words[0], "the identifier"))
            if len(words) > 2:
                self.log.ignored.append(f"{self.file}: the Hill radii, and whatever else follows a GM")
            after = numbers_of(self.reader.peek(f"the position of {name}").text)
            if k and (settings.has_radii if settings else len(after) == 1):
                self.reader.numbers(1, f"the radius of {name}, which CHK_CLOSE asks for")
                self.log.ignored.append(f"{self.file}: the radii")
            bodies.append(line.body(name, gm / G, self._state(name, central=not k)))
        return self._finished(bodies)

    def swift_planets(self, settings: SwiftSettings | None, G: Exact) -> list[Body]:
        """Return the bodies in SWIFT's pl.in, named 1, 2, …, and set `harmonics` if they are turned on."""
        bodies = []
        for k in range(self.count):
            what = f"the GM of body {k + 1} of {self.count}"
            line = self.reader.peek(what)
            (gm,) = self.reader.numbers(1, what, allow_more=True)
            more = numbers_of(line.text)[1:]
            if k and more:
                self.log.ignored.append(f"{self.file}: the radii and Hill radii")
            if not k and any(line.number(word, "J2 or J4") for word in more):
                if settings and not settings.oblate:
                    self.log.ignore_and_warn(f"{line.place}: J2 and J4, which param.in turns off")
                elif settings is None or len(more) != 2:
                    raise line.error(
                        "the central body's GM may be followed by J2 and J4, and param.in says whether they "
                        "are used: give both numbers and that file, or set them to 0"
                    )
                else:
                    self.harmonics = line.number(more[0], "J2"), line.number(more[1], "J4")
            bodies.append(line.body(str(k + 1), gm / G, self._state(str(k + 1), central=not k)))
        return self._finished(bodies)

    def swifter_particles(self) -> list[Body]:
        """Return the test particles in Swifter's tp.in, named by their identifiers."""
        bodies = []
        for k in range(self.count):
            what = f"the identifier of particle {k + 1} of {self.count}"
            line = self.reader.peek(what)
            name = str(self.reader.whole(what))
            bodies.append(line.body(name, 0, self._state(name)))
        return self._finished(bodies)

    def swift_particles(self) -> list[Body]:
        """Return the test particles in SWIFT's tp.in, named tp1, tp2, …, except those marked as removed."""
        bodies, removed, length = [], [], 0
        for k in range(self.count):
            name = f"tp{k + 1}"
            line = self.reader.peek(f"particle {k + 1} of {self.count}")
            state = self._state(name)
            length = length or self._status_length()
            status = self.reader.words(length, f"the whole numbers in the status of {name}")
            flags = [place.whole(word, f"the status of {name}") for place, word in status]
            self.reader.numbers(length, f"the real numbers in the status of {name}")
            self.log.ignored.append(f"{self.file}: the status arrays, but for the flag of a removed particle")
            if flags[0]:
                removed.append(name)
            else:
                bodies.append(line.body(name, 0, state))
        if removed:
            self.log.ignore_and_warn(f"{self.file}: {listed(removed)}, marked as removed")
        return self._finished(bodies)

    def _status_length(self) -> int:
        """Return the length of a particle's two status arrays, which differs between builds of SWIFT.

        An array of whole numbers is followed by an equally long array of reals, so the former are counted.
        """
        first = self.reader.peek("the status of tp1")
        rows = (words_of(line.text) for line in self.reader.rest())
        length = sum(map(len, takewhile(lambda words: all(map(_WHOLE.fullmatch, words)), rows)))
        if not length:
            raise first.error(
                "SWIFT's status arrays should follow the velocity: add a line of 0s and one of 0.0s"
            )
        return length

    def _state(self, name: str, central: bool = False) -> list[tuple[str, Exact]]:
        """Consume a body's position and velocity, and return each coordinate with its name."""
        line = self.reader.peek(f"the position of {name}")
        state = self.reader.numbers(3, f"x, y and z of {name}")
        state += self.reader.numbers(3, f"vx, vy and vz of {name}")
        if central and any(state):
            raise line.error("the first body must be at rest at the origin: give heliocentric coordinates")
        return list(zip(CARTESIAN, state))

    def _finished(self, bodies: list[Body]) -> list[Body]:
        """Return the bodies, with a warning if the file goes on after the last of them."""
        if rest := self.reader.rest():
            self.log.ignore_and_warn(
                f"{rest[0].place} and on: the file's first line counts {self.count} bodies"
            )
        return bodies
