"""Another code's trajectory, and what its files say of how it was made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mpsymint.arithmetic.exact import Exact, Numeral, Values, to_exact
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.protocol import System


class Snapshot(NamedTuple):
    line: int
    clock: Numeral | None
    numerals: tuple[Numeral, ...]

    @property
    def values(self) -> Values:
        return tuple(numeral.value for numeral in self.numerals)


@dataclass
class Observed:
    """All rows are at hand as doubles, to be looked through. Those that are judged are read exactly."""

    source: str
    unit: str
    """What `Snapshot.line` counts."""
    snapshot: Callable[[int], Snapshot]
    floats: Any
    """An array of shape (rows, variables)."""
    clocks: Any
    clock: str | None = "t"
    """What `clocks` and `Snapshot.clock` hold: "t", "step", or nothing."""
    lacks_first_body: bool = False


def from_doubles(
    source: str, unit: str, floats: Any, clocks: Any, time: Callable[[int], Exact], first: int
) -> Observed:
    """`time` gives a row's exactly, and `first` is the number by which the first row goes."""

    def snapshot(k: int) -> Snapshot:
        numerals = tuple(Numeral(to_exact(x), None) for x in floats[k].tolist())
        return Snapshot(first + k, Numeral(time(k), None), numerals)

    return Observed(source, unit, snapshot, floats, clocks)


class Hybrid(NamedTuple):
    """A code that leaves its map when two bodies come close."""

    hill_radii: float
    at_pericentre: bool = False
    """It also leaves it in a quick passage by the first body."""


class KnownMap(NamedTuple):
    scheme: Scheme
    coordinates: str
    name: str = ""
    """The program's, where its files do not say which of its maps ran."""
    hybrid: Hybrid | None = None
    order: str | None = None
    """Of the kick, the jump and the drift in democratic coordinates, which matters with extra forces."""


class Tally(NamedTuple):
    """What a program recorded of its steps at one row."""

    steps_done: int
    step: float
    synchronized: bool


@dataclass
class Recording:
    observed: Observed
    system: System
    maps: Sequence[KnownMap] = ()
    """Those that may have run. None, for an integrator that is no fixed map."""
    step: Exact | None = None
    frame: str = "inertial"
    from_program: bool = False
    """Its arithmetic is double, and its first row is wherever the program started."""
    blur: Callable[[Values], Values] | None = None
    """How far each number of a row may be from the program's own."""
    precision: str = ""
    """The same in words."""
    tallies: Sequence[Tally] = ()
    refusal: str | None = None
    """A setting that is not modelled."""
    callback: bool = False
    """Some function of the user's ran during the steps, and no file says what it did."""
    notes: list[str] = field(default_factory=list)
