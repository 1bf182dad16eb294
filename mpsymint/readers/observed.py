"""Another code's trajectory, and what its files say about how it was made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, Numeral, Values, to_exact
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.protocol import System
from mpsymint.type_names import FloatArray


class Snapshot(NamedTuple):
    """The state at one output time, with every number exactly as it was written."""

    line: int
    """Where the state starts in the file, as a number of the kind that `Observed.unit` names."""
    clock: Numeral | None
    """The time or the step number, or None if the file has neither."""
    numerals: tuple[Numeral, ...]

    @property
    def values(self) -> Values:
        """The exact values of the state, without the record of how they were printed."""
        return tuple(numeral.value for numeral in self.numerals)


@dataclass
class Observed:
    """The rows of another code's trajectory, where a row is the whole state at one output time.

    All rows are held as doubles, so that they can be searched quickly. A row that is to be judged is read
    again exactly, through `snapshot`.
    """

    source: str
    unit: str
    """The word for a place in the source, such as "line", "row" or "frame"."""
    snapshot: Callable[[int], Snapshot]
    """A function that returns the row with a given index, exactly."""
    floats: FloatArray
    """An array of shape (rows, variables)."""
    clocks: "FloatArray | None"
    """The time or the step number of each row as an array of doubles, or None if the file has neither."""
    clock: str | None = "t"
    """What `clocks` and `Snapshot.clock` hold: "t" for times, "step" for step numbers, or None."""
    lacks_first_body: bool = False
    """Whether the file leaves out the first body. Its coordinates are then filled with zeros."""
    low_parts: Callable[[int], Snapshot] | None = None
    """A function that returns the low parts of a row, if each number is held as a high and a low part."""
    is_float32: bool = False
    """Whether the rows come from a NumPy array whose type is single precision."""
    notes: Sequence[str] = ()
    """Sentences that say what the reader assumed or ignored."""


def from_doubles(
    source: str, unit: str, floats: FloatArray, clocks: FloatArray, time: Callable[[int], Exact], first: int
) -> Observed:
    """Return the rows of a binary file, in which the floating-point numbers are the exact values.

    `time` returns the exact time of the row with a given index. Messages number the rows from `first`.
    """

    def snapshot(k: int) -> Snapshot:
        numerals = tuple(Numeral(to_exact(x), None) for x in floats[k].tolist())
        return Snapshot(first + k, Numeral(time(k), None), numerals)

    return Observed(source, unit, snapshot, floats, clocks)


class Hybrid(NamedTuple):
    """The rule by which a hybrid integrator changes from its map to another method in a close encounter."""

    hill_radii: float
    """The distance between two bodies at which it changes, in Hill radii."""
    at_pericentre: bool = False
    """Whether it also changes during a fast passage by the first body, as TRACE does."""


class KnownMap(NamedTuple):
    """A scheme and a choice of coordinates that together reproduce one of a program's integrators."""

    scheme: Scheme | str
    coordinates: str | None
    name: str = ""
    """The program's name for the integrator. It is set only if the files do not say which one ran."""
    hybrid: Hybrid | None = None
    order: str | None = None
    """The order of the kick (K), the jump (J) and the drift (D) in democratic heliocentric coordinates.

    It matters only if there are extra forces.
    """


class Tally(NamedTuple):
    """What REBOUND recorded about its stepping at one output time."""

    steps_done: int
    step: float
    synchronized: bool
    """Whether the last step had been completed, so that positions and velocities were of the same time."""


@dataclass
class Recording:
    """Another code's trajectory, together with the system and the settings that its files state."""

    observed: Observed
    system: System
    maps: Sequence[KnownMap] = ()
    """The maps that may have run. It is empty if the integrator is unknown, or is not a fixed map."""
    step: Exact | None = None
    frame: str = "inertial"
    from_program: bool = False
    """Whether a known program wrote it, in double precision. Its first row is then where it started."""
    blur: Callable[[Values], Values] | None = None
    """A function that bounds, for each number of a state, the error that the output format has added."""
    precision: str = ""
    """A description of that rounding, for the report."""
    tallies: Sequence[Tally] = ()
    refusal: str | None = None
    """The message for a setting of the program that mpsymint does not model, if there is one."""
    force_refusal: str | None = None
    """The same for a force, which the user may state in a system of their own."""
    weak_refusal: str | None = None
    """The same for a setting that may be too weak to matter, so that a pass overrides it."""
    barycentre_at_rest: bool = False
    """Whether the program's forces take each velocity relative to the barycentre."""
    callback: bool = False
    """Whether a function of the user's ran during the steps, and no file says what it did."""
    notes: list[str] = field(default_factory=list)
