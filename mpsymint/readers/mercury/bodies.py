"""The bodies in MERCURY's big.in and small.in."""

import math
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import shown
from mpsymint.readers.fortran import FortranReader
from mpsymint.readers.input_file import InputFile, Line, ReadingLog
from mpsymint.readers.mercury.text import STYLES, uncommented, words_on
from mpsymint.systems.nbody.body import CARTESIAN, Body

G = exact("2.959122082855911e-4")
"""MERCURY's value for the square of Gauss's constant."""

_KEYS = {
    "Cartesian": CARTESIAN,
    "Asteroidal": ("a", "e", "inc", "omega", "Omega", "M"),
    "Cometary": ("q", "e", "inc", "omega", "Omega", "T"),
}
_NON_GRAVITATIONAL = ("a1", "a2", "a3", "b")
_KEYWORDS = ("m", "r", "d", "ep", *_NON_GRAVITATIONAL)


class BodyList(NamedTuple):
    """The content of big.in or small.in."""

    style: str
    """How the orbits are given: "Cartesian", "Asteroidal" or "Cometary"."""
    epoch: Exact
    bodies: list[tuple[Line, Body]]
    """Each body, with the line on which it starts."""


def read_bodies(source: InputFile, central_mass: Exact, epoch: Exact | None, log: ReadingLog) -> BodyList:
    """Read big.in or small.in.

    For big.in, `epoch` is None and is read from the file. small.in has no epoch, and is given that of big.in.
    """
    reader = FortranReader(uncommented(source), str(source.path), log)
    line, word = _setting(reader, "the style")
    if (style := STYLES.get(word[:3].lower())) is None:
        raise line.error(f"the style should be Cartesian, Asteroidal or Cometary, not {shown(word)}")
    if epoch is None:
        line, word = _setting(reader, "the epoch")
        if "epoch" not in line.text.lower() and len(words_on(line)) > 2:
            raise line.error("the epoch should follow the style: add a line like  epoch = 0")
        epoch = line.number(word, "the epoch")
    bodies: list[tuple[Line, Body]] = []
    while reader.lines:
        line = reader.lines.popleft()
        if not words_on(line):
            if rest := reader.rest():
                raise line.error(
                    f"MERCURY stops reading at this blank line, but line {rest[0].row} holds more: "
                    "remove the blank line, or what follows it"
                )
            break
        line.check_count(len(bodies) + 2)
        name, mass = _name_and_mass(line, epoch, log)
        numbers = reader.numbers(9, f"the six coordinates and three spins of {shown(name)}")
        orbit = dict(zip(_KEYS[style], numbers))
        if any(numbers[6:]):
            log.ignored.append(f"{line.file}: the spins")
        if style == "Cometary":
            orbit["T"] -= epoch
            _check_open_orbit(line, orbit, G * (central_mass + mass))
        bodies.append((line, line.body(name, mass, orbit.items())))
    return BodyList(style, epoch, bodies)


def _setting(reader: FortranReader, what: str) -> tuple[Line, str]:
    """Consume the next line, and return it with its value, which is its last word."""
    line = reader.peek(what)
    reader.lines.popleft()
    return line, "".join(words_on(line)[-1:])


def _name_and_mass(line: Line, epoch: Exact, log: ReadingLog) -> tuple[str, Exact]:
    """Return the name and the mass on a body's first line, and refuse what cannot be modelled.

    The name is followed by keywords with values. MERCURY recognises a keyword by its first letters.
    """
    name, *words = words_on(line)
    values: dict[str, Exact] = {}
    for k in range(0, len(words), 2):
        key = next((key for key in _KEYWORDS if words[k].lower().startswith(key)), None)
        if key is None or k + 1 == len(words):
            raise line.error(
                f"{shown(words[k])} is not a keyword with a value: write a name without blanks, "
                "then any of m=, r=, d= and ep="
            )
        if key in values:
            raise line.error(f"MERCURY takes {shown(words[k])} for a second {key}=: keep one")
        values[key] = line.number(words[k + 1], f"{key} of {shown(name)}")
    for key in _NON_GRAVITATIONAL:
        if values.get(key):
            raise line.unmodelled(
                f"the non-gravitational term {key} of {shown(name)}", "remove it, to run without"
            )
    if values.get("ep", epoch) != epoch:
        raise line.error(
            f"{shown(name)} has its own epoch, {exact_text(values['ep'])}, from which MERCURY would first "
            f"integrate it: give its orbit at the big bodies' epoch, {exact_text(epoch)}, or remove it"
        )
    if "r" in values or "d" in values:
        log.ignored.append(f"{line.file}: the encounter distances r and the densities d")
    return name, values.get("m", exact(0))


def _check_open_orbit(line: Line, orbit: dict[str, Exact], mu: Exact) -> None:
    """Refuse a parabola or hyperbola in the Cometary style that MERCURY would start in the wrong place.

    MERCURY turns the time of pericentre into a mean anomaly modulo 2π, which is right only for an ellipse.
    """
    q, e, T = orbit["q"], orbit["e"], orbit["T"]
    if e < 1 or q <= 0 or not T:
        return
    if e == 1 or mu * ((e - 1) / q) ** 3 * T**2 >= math.tau**2:
        raise line.error(
            "MERCURY misplaces a Cometary parabola, and a hyperbola whose mean anomaly is beyond 2π, so its "
            "start is not the one written here: give this file in the Cartesian style"
        )
