"""Put another code's rows in order, find how precise they are, and check where they start."""

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
from gmpy2 import mpq

from mpsymint.arithmetic.context import rounded_to
from mpsymint.arithmetic.exact import Exact, Values, largest
from mpsymint.arithmetic.printing import brief
from mpsymint.core.gravity import by_body
from mpsymint.errors import InputError
from mpsymint.readers.observed import Recording, Tally
from mpsymint.systems.nbody.hierarchy import Hierarchy
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System
from mpsymint.type_names import FloatArray
from mpsymint.validation.figures import contrasted
from mpsymint.validation.options import Options
from mpsymint.validation.rows.distances import parts, relative_error
from mpsymint.validation.rows.frames import barycentric, depends_on_velocity, from_inertial, to_inertial
from mpsymint.validation.rows.precision import (
    FORMATS,
    Arithmetic,
    DecimalFormat,
    inferred_arithmetic,
    sample_of,
    stated_arithmetic,
    with_low_parts,
)

_START_ULPS = 64
_SYSTEM_START = -1


class Row(NamedTuple):
    """The state that the code wrote at one time."""

    t: Exact
    values: Values
    """The numbers as they were written, in the code's frame."""
    rounding: Values
    """How far each number may be from the one that the code held, because of printing."""
    time_rounding: Exact = 0
    place: str = ""
    """Where the row is in its file, such as "line 7"."""
    tally: Tally | None = None


def hosts_in(system: System, values: Values) -> tuple[int, ...]:
    """Return for each body the number of the body that it orbits. The heaviest is its own host."""
    if not isinstance(system, NBody):
        return ()
    hosts = Hierarchy(system.gm, by_body(values)).hosts
    return tuple(hosts.get(k, k) for k in range(len(system.names)))


class ObservedRun:
    """The rows of another code, ready to be judged, with the options and the notes of the validation.

    Rows are numbered from 0 in order of time, without repeats. If the output leaves out the start, the
    system's initial state is put in as row 0.
    """

    def __init__(self, recording: Recording, options: Options) -> None:
        self.recording, self.system, self.frame = recording, recording.system, recording.frame
        self.options = options
        self._observed, notes = with_low_parts(recording.observed, options.arithmetic)
        self.notes = [*recording.notes, *recording.observed.notes, *notes]
        """Sentences for the end of the report. Each stage of the validation may add to them."""
        self._step, self._every = recording.step, options.every
        self._rows: dict[int, Row] = {}
        self.start_error: Exact = 0
        """How far the row at t = 0 is from the system's start, if no inertial frame explains that."""
        self.encounters = 0
        """The number of intervals in which a hybrid code may have left its map."""
        self._check_shape()
        self.sample = sample_of(self._observed)
        """The rows from which the precision is inferred."""
        self._read_precision(options.arithmetic)
        self.kept, self.times = self._in_order()
        """Each row's index in the file, and its time as a double."""
        self._relate_to_start()
        if len(self) < 2:
            raise InputError(f"{self._observed.source} holds only the start: give at least one later state")
        self.hosts = hosts_in(self.system, self.system.initial(64))

    def __len__(self) -> int:
        return len(self.kept)

    @property
    def bits(self) -> int:
        """The precision of the code's arithmetic."""
        return self.arithmetic.bits

    def facts(self) -> dict[str, Any]:
        """Return the fields of a `Validation` that do not depend on what the rows are compared with."""
        return {
            "arithmetic": f"{self.arithmetic.name} ({self.arithmetic_source})",
            "bits": self.bits,
            "digits": self.digits,
            "intervals": len(self) - 1,
            "notes": tuple(self.notes),
            "_time_unit": self.system.time_unit(),
        }

    def _check_shape(self) -> None:
        """Refuse rows that do not have the system's bodies, or whose times cannot be known."""
        observed = self._observed
        if observed.lacks_first_body and self.frame == "inertial":
            raise InputError(
                f"{observed.source} has one body fewer than the system: "
                "if it leaves out the first, say how with --frame heliocentric, democratic or jacobi"
            )
        if observed.floats.shape[1] != self.system.variable_count:
            raise InputError(
                f"{observed.source} has other bodies than {self.system.name}: give its own system"
            )
        if observed.clock is None and self._every is None:
            raise InputError(
                f"{observed.source} has no column t: give the steps between its rows with --every"
            )
        if self._step is None and (self._every or observed.clock == "step"):
            raise InputError(f"the rows of {observed.source} go by steps, not by times: give --step")

    def _read_precision(self, arithmetic: str | int | None) -> None:
        """Find how the numbers were rounded for printing, and which arithmetic computed them."""
        observed, sample = self._observed, self.sample
        kinds = [k // 3 % 2 if self.system.has_bodies else k for k in range(len(sample[0].numerals))]
        formats = {
            kind: DecimalFormat([n for s in sample for n, own in zip(s.numerals, kinds) if own == kind])
            for kind in set(kinds)
        }
        self._formats = [formats[kind] for kind in kinds]
        self._time_format = DecimalFormat([s.clock for s in sample if s.clock and observed.clock == "t"])
        self.digits = min((decimals.digits for decimals in self._formats if decimals.digits), default=None)
        if arithmetic is not None:
            self.arithmetic, self.arithmetic_source = stated_arithmetic(arithmetic), "given"
            return
        if bits := self.options.bits_of_run:
            name = next((name for name, own in FORMATS.items() if own == bits), f"{bits}-bit")
            self.arithmetic, self.arithmetic_source = Arithmetic(name, bits, True), "the run's"
            return
        self.arithmetic = inferred_arithmetic([s.numerals for s in sample])
        self.arithmetic_source = "inferred" if self.arithmetic.known else "the coarsest that the digits allow"
        if self.recording.from_program:
            self.arithmetic, self.arithmetic_source = Arithmetic("double", 53, True), "the program's"
        elif self.options.row_digits and self.bits < 53:
            self.arithmetic, self.arithmetic_source = Arithmetic("double", 53, False), "assumed"

    def _in_order(self) -> tuple[npt.NDArray[np.intp], FloatArray]:
        """Return the indices and the times of the rows without repeats, and refuse rows out of order."""
        observed, step = self._observed, self._step or 0
        if self._every:
            times: FloatArray = np.arange(len(observed.floats), dtype=np.float64) * float(self._every * step)
        else:
            assert observed.clocks is not None  # rows without a clock need --every
            times = observed.clocks * (1.0 if observed.clock == "t" else float(step))
        if self._every or observed.clock != "t":
            times = times + float(self.system.t0)
        gaps = np.diff(times) * (-1 if (step or times[-1] - times[0]) < 0 else 1)
        kept = np.ones(len(times), bool)
        for k in np.flatnonzero(gaps <= 0).tolist():
            if not gaps[k] and (observed.floats[k] == observed.floats[k + 1]).all():
                kept[k + 1] = False
                continue
            before, row = self._read(k), self._read(k + 1)
            if gaps[k] or not (row.tally or (step and abs(step) <= 2 * row.time_rounding)):
                heading = f"the step is {brief(step)}" if step else "elsewhere it goes the other way"
                earlier, later = contrasted(before.t, row.t)
                raise InputError(
                    f"{observed.source}, {row.place}: t goes from {earlier} to {later}, "
                    f"but {heading}: give one run in order, and a step of its sign"
                )
        return np.flatnonzero(kept), times[kept]

    def _read(self, index: int) -> Row:
        """Read the row with this index in the file exactly, and bound the rounding of its numbers."""
        snapshot, recording = self._observed.snapshot(index), self.recording
        values, time_rounding = snapshot.values, mpq(0)
        if self._every:
            t = self.system.t0 + index * self._every * mpq(self._step)
        else:
            assert snapshot.clock is not None
            t = snapshot.clock.value
            if self._observed.clock != "t":
                t = self.system.t0 + t * self._step
            time_rounding = self._time_format.half_unit(t)
        rounding = [decimals.half_unit(x) for decimals, x in zip(self._formats, values)]
        if recording.blur:
            rounding = [x + more for x, more in zip(rounding, recording.blur(values))]
        if digits := self.options.row_digits:
            for part in parts(self.system):
                stated_rounding = 5 * largest(values[part]) / mpq(10) ** digits
                rounding[part] = [max(x, stated_rounding) for x in rounding[part]]
        place = f"{self._observed.unit} {snapshot.line}"
        if len({body[:3] for body in by_body(values)}) < len(self.system.names):
            raise InputError(
                f"{self._observed.source}, {place}: two bodies are at the same place: print more digits, or "
                "leave out what follows a merger"
            )
        tally = recording.tallies[index] if recording.tallies else None
        return Row(t, values, tuple(rounding), time_rounding, place, tally)

    def row(self, k: int) -> Row:
        """Return row `k` as it was written."""
        index = int(self.kept[k])
        if index not in self._rows:
            self._rows[index] = self._read(index)
        return self._rows[index]

    def state(self, k: int) -> Values:
        """Return the state of row `k` in an inertial frame."""
        return to_inertial(self.row(k).values, self.frame, self.system)

    def floats(self, first: int, last: int) -> FloatArray:
        """Return the rows from `first` to before `last` as doubles. A start that was put in repeats row 1."""
        return self._observed.floats[np.maximum(self.kept[first:last], 0)]

    def exact_time(self, k: int) -> Exact:
        """Return the time of row `k`. For a code in doubles, that is the double that the digits stand for."""
        t, rounding = self.row(k).t, self.row(k).time_rounding
        return rounded_to(t, 53) if self.bits == 53 and abs(rounded_to(t, 53) - t) <= rounding else t

    def _relate_to_start(self) -> None:
        """Compare the first row with the system's start, or supply that start if the output skips it."""
        system, first = self.system, self.state(0)
        t0, rounding = system.t0, self.row(0).rounding
        t = self.row(0).t - t0
        if t0 and abs(t) <= self.row(0).time_rounding + abs(t0) / 2**self.bits:  # t0 as the code rounded it
            t = mpq(0)
        start = system.initial(self.bits + 64)
        displaced = tuple(x + 4 * more for x, more in zip(first, rounding))
        allowed = relative_error(system, displaced, first) + mpq(_START_ULPS, 2 ** min(self.bits, 53))
        is_start = relative_error(system, first, start) <= allowed
        self.starts_as_system = not t and is_start
        if is_start:
            return
        theirs, ours = barycentric(first, system), barycentric(start, system)
        error = relative_error(system, theirs, ours)
        centred = system.has_bodies and relative_error(system, first, theirs) <= allowed
        if error <= allowed:
            if self.frame == "inertial":
                whose = "the barycentric frame" if centred else "another frame"
                effect = "is used here" if depends_on_velocity(system) else "does not change the map"
                self.notes.append(f"The first row is the system's start in {whose}, which {effect}.")
        elif self.recording.from_program and not self.recording.tallies:
            self.notes.append("The first row is not the input's state: what came before it is not checked.")
        elif not t:
            self.start_error = error
        elif t * (self._step or t) > 0 and (
            len(self) == 1 or abs(t) <= abs(self.row(1).t - t0 - t) * mpq(11, 10)
        ):
            values = from_inertial(ours if centred else start, self.frame, system)
            self._rows[_SYSTEM_START] = Row(t0, values, rounding, place="the system's start")
            self.kept, self.times = (
                np.insert(self.kept, 0, _SYSTEM_START),
                np.insert(self.times, 0, float(t0)),
            )
        else:
            self.notes.append(f"The file starts at t = {brief(t0 + t)}: what came before is not checked.")
