"""pl.in and tp.in: a count, then each body's heading, position and velocity."""

import re
from itertools import takewhile

from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import listed
from mpsymint.readers.fortran import Records, numbers_of, words_of
from mpsymint.readers.source import Account, Source
from mpsymint.readers.swifter.settings import SwifterSettings, SwiftSettings
from mpsymint.systems.nbody.body import CARTESIAN, Body

_WHOLE = re.compile(r"[-+]?\d+", re.A)


def role_of(glance: list[str], name: str) -> str | None:
    """pl or tp. Only pl.in starts with a body at rest at the origin."""
    rows = [numbers_of(line) for line in glance[:40] if words_of(line)][:4]
    if not rows or len(rows[0]) != 1 or not _WHOLE.fullmatch(rows[0][0]):
        return None
    if len(rows) == 1:
        return "tp" if name.lower().startswith("tp") else None
    if len(rows) < 4 or not 1 <= len(rows[1]) <= 4 or len(rows[2]) != 3:
        return None
    at_origin = not any(re.match(r"[-+0.]*[1-9]", word) for word in rows[2] + rows[3])
    return "pl" if at_origin or len(rows[1]) == 2 or name.lower().startswith("pl") else "tp"


class BodyFile:
    def __init__(self, source: Source, account: Account) -> None:
        self.account, self.file = account, str(source.path)
        self.records = Records(source.lines(), self.file, account)
        line = self.records.peek("the number of bodies")
        self.count = self.records.whole("the number of bodies")
        if self.count < 0:
            raise line.error("the number of bodies is negative: correct it")
        line.check_count(self.count)
        self.harmonics: tuple[Exact, Exact] = (0, 0)
        """J₂R² and J₄R⁴, once SWIFT's planets have been read."""

    def has_identifiers(self) -> bool:
        """Swifter's Sun has an identifier and GM; SWIFT's has GM alone, or with J2 and J4."""
        words = numbers_of(self.records.peek("the central body").text)
        return len(words) == 2 and bool(_WHOLE.fullmatch(words[0]))

    def swifter_planets(self, settings: SwifterSettings | None, G: Exact) -> list[Body]:
        bodies = []
        for k in range(self.count):
            what = f"the identifier and GM of body {k + 1} of {self.count}"
            line = self.records.peek(what)
            words = numbers_of(line.text)
            if k and settings and settings.has_hill_radii and len(words) == 2:
                raise line.error(
                    "RHILL_PRESENT is yes, but no Hill radius is here: add it, or set that to no"
                )
            _, gm = self.records.numbers(2, what, spare=True)
            name = str(line.whole(words[0], "the identifier"))
            if len(words) > 2:
                self.account.ignored.append(f"{self.file}: the Hill radii, and whatever else follows a GM")
            after = numbers_of(self.records.peek(f"the position of {name}").text)
            if k and (settings.has_radii if settings else len(after) == 1):
                self.records.numbers(1, f"the radius of {name}, which CHK_CLOSE asks for")
                self.account.ignored.append(f"{self.file}: the radii")
            bodies.append(line.body(name, gm / G, self._state(name, central=not k)))
        return self._finished(bodies)

    def swift_planets(self, settings: SwiftSettings | None, G: Exact) -> list[Body]:
        bodies = []
        for k in range(self.count):
            what = f"the GM of body {k + 1} of {self.count}"
            line = self.records.peek(what)
            (gm,) = self.records.numbers(1, what, spare=True)
            more = numbers_of(line.text)[1:]
            if k and more:
                self.account.ignored.append(f"{self.file}: the radii and Hill radii")
            if not k and any(line.number(word, "J2 or J4") for word in more):
                if settings and not settings.oblate:
                    self.account.ignore_aloud(f"{line.place}: J2 and J4, which param.in turns off")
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
        bodies = []
        for k in range(self.count):
            what = f"the identifier of particle {k + 1} of {self.count}"
            line = self.records.peek(what)
            name = str(self.records.whole(what))
            bodies.append(line.body(name, 0, self._state(name)))
        return self._finished(bodies)

    def swift_particles(self) -> list[Body]:
        bodies, removed, length = [], [], 0
        for k in range(self.count):
            name = f"tp{k + 1}"
            line = self.records.peek(f"particle {k + 1} of {self.count}")
            state = self._state(name)
            length = length or self._status_length()
            status = self.records.words(length, f"the whole numbers in the status of {name}")
            flags = [place.whole(word, f"the status of {name}") for place, word in status]
            self.records.numbers(length, f"the real numbers in the status of {name}")
            self.account.ignored.append(
                f"{self.file}: the status arrays, but for the flag of a removed particle"
            )
            if flags[0]:
                removed.append(name)
            else:
                bodies.append(line.body(name, 0, state))
        if removed:
            self.account.ignore_aloud(f"{self.file}: {listed(removed)}, marked as removed")
        return self._finished(bodies)

    def _status_length(self) -> int:
        """It differs between builds of SWIFT. As many reals follow as there are whole numbers."""
        first = self.records.peek("the status of tp1")
        rows = (words_of(line.text) for line in self.records.rest())
        length = sum(map(len, takewhile(lambda words: all(map(_WHOLE.fullmatch, words)), rows)))
        if not length:
            raise first.error(
                "SWIFT's status arrays should follow the velocity: add a line of 0s and one of 0.0s"
            )
        return length

    def _state(self, name: str, central: bool = False) -> list[tuple[str, Exact]]:
        line = self.records.peek(f"the position of {name}")
        state = self.records.numbers(3, f"x, y and z of {name}")
        state += self.records.numbers(3, f"vx, vy and vz of {name}")
        if central and any(state):
            raise line.error("the first body must be at rest at the origin: give heliocentric coordinates")
        return list(zip(CARTESIAN, state))

    def _finished(self, bodies: list[Body]) -> list[Body]:
        if rest := self.records.rest():
            self.account.ignore_aloud(
                f"{rest[0].place} and on: the file's first line counts {self.count} bodies"
            )
        return bodies
