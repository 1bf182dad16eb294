"""Their rows, together with what they claim, as intervals to check."""

from dataclasses import dataclass, field
from itertools import pairwise

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, largest, nearest_whole
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError
from mpsymint.integrator.plan import Method
from mpsymint.limits import MAX_STEPS, whole_number
from mpsymint.readers.observed import Observed
from mpsymint.validation.frames import barycentric, from_inertial, to_inertial
from mpsymint.validation.interval import Interval, relative_error
from mpsymint.validation.precision import Arithmetic, Printing, inferred, stated

_START_ULPS = 64


@dataclass
class Case:
    method: Method
    frame: str
    arithmetic: Arithmetic
    times: list[Exact]
    states: list[Values]
    places: list[str]
    """Where each state is in their file."""
    printings: list[Printing]
    """One for each variable."""
    clock: Printing
    notes: list[str] = field(default_factory=list)
    start_error: Exact = 0
    """If their state at t = 0 is not the system's in any inertial frame, by how much."""

    @property
    def bits(self) -> int:
        return self.arithmetic.bits

    @property
    def digits(self) -> int | None:
        return min((printing.digits for printing in self.printings if printing.digits), default=None)

    def state(self, row: int) -> Values:
        return to_inertial(self.states[row], self.frame, self.method.system)

    def blur(self, row: int) -> Values:
        """A change of frame can shrink a value, but not the round-off that it had."""
        carried = 0 if self.frame == "inertial" else mpq(4, 2**self.bits)
        return tuple(p.half_unit(x) + carried * abs(x) for p, x in zip(self.printings, self.states[row]))

    def steps_between(self, first: int, last: int) -> tuple[int, Exact, Exact]:
        """Whole steps, a shorter last one if any, and how far their clock may have strayed."""
        step, ends = self.method.step, (self.times[first], self.times[last])
        span, printed = ends[1] - ends[0], sum(map(self.clock.half_unit, ends))
        steps = int(nearest_whole(span / step))
        summed = (steps + 1) * largest(ends)  # the round-off of t += τ, over the last place
        if steps and abs(span - steps * step) <= printed + 2 * summed / 2 ** min(self.bits, 53):
            return steps, mpq(0), summed / 2**self.bits
        return int(span // step), span % step, summed / 2**self.bits + printed

    def interval(self, first: int, last: int) -> Interval:
        ends = self.state(first), self.state(last), self.blur(first), self.blur(last)
        return Interval(*ends, *self.steps_between(first, last))


def case_for(
    observed: Observed, method: Method, frame: str, arithmetic: str | int | None, every: int | None
) -> Case:
    system, snapshots = method.system, observed.snapshots
    if observed.lacks_first_body and frame == "inertial":
        raise InputError(
            f"{observed.source} has one body fewer than the system: "
            "if it leaves out the first, say how with --frame heliocentric, democratic or jacobi"
        )
    if len(snapshots[0].numerals) != len(system.initial(64)):
        raise InputError(f"{observed.source} has other bodies than {system.name}: give its own system")
    rows = list(zip(_times(observed, method.step, every), snapshots))
    rows = rows[:1] + [b for a, b in pairwise(rows) if (a[0], a[1].values) != (b[0], b[1].values)]
    for (before, _), (t, snapshot) in pairwise(rows):
        if (t - before) * method.step <= 0:
            raise InputError(
                f"{observed.source}, {observed.unit} {snapshot.line}: "
                f"t goes from {brief(before)} to {brief(t)}, "
                f"but the step is {brief(method.step)}: give one run in order, and a step of its sign"
            )
    computed = snapshots[1:] or snapshots  # the first row only echoes the input
    kinds = [k // 3 % 2 if system.names else k for k in range(len(snapshots[0].numerals))]
    printings = {
        kind: Printing([n for s in computed[-500:] for n, own in zip(s.numerals, kinds) if own == kind])
        for kind in set(kinds)
    }
    case = Case(
        method,
        frame,
        arithmetic=inferred([s.numerals for s in computed]) if arithmetic is None else stated(arithmetic),
        times=[t for t, _ in rows],
        states=[snapshot.values for _, snapshot in rows],
        places=[f"{observed.unit} {snapshot.line}" for _, snapshot in rows],
        printings=[printings[kind] for kind in kinds],
        clock=Printing([s.clock for s in computed if s.clock and observed.clock == "t" and every is None]),
    )
    _relate_to_start(case)
    if len(case.times) < 2:
        raise InputError(f"{observed.source} holds only the start: give at least one later state")
    return case


def _times(observed: Observed, step: Exact, every: int | None) -> list[Exact]:
    if every is not None:
        return [k * whole_number(every, "every", 1, MAX_STEPS) * step for k in range(len(observed.snapshots))]
    if observed.clock is None:
        raise InputError(f"{observed.source} has no column t: give the steps between its rows with --every")
    return [s.clock.value * (1 if observed.clock == "t" else step) for s in observed.snapshots if s.clock]


def _relate_to_start(case: Case) -> None:
    """Compare their first row with the system's start, or supply that start if their output skips it."""
    system, first, t = case.method.system, case.state(0), case.times[0]
    start = system.initial(case.bits + 64)
    blurred = tuple(x + 4 * blur for x, blur in zip(first, case.blur(0)))
    allowed = relative_error(system, blurred, first) + mpq(_START_ULPS, 2 ** min(case.bits, 53))
    if relative_error(system, first, start) <= allowed:
        return
    error = relative_error(system, barycentric(first, system), barycentric(start, system))
    centred = bool(system.names) and relative_error(system, first, barycentric(first, system)) <= allowed
    if error <= allowed:
        if case.frame == "inertial":
            whose = "the barycentric frame" if centred else "another frame"
            case.notes.append(
                f"The first row is the system's start in {whose}, which does not change the map."
            )
    elif not t:
        case.start_error = error
    elif t * case.method.step > 0 and (
        len(case.times) == 1 or abs(t) <= abs(case.times[1] - t) * mpq(11, 10)
    ):
        case.times.insert(0, mpq(0))
        case.states.insert(
            0, from_inertial(barycentric(start, system) if centred else start, case.frame, system)
        )
        case.places.insert(0, "the system's start")
    else:
        case.notes.append(f"The file starts at t = {brief(t)}: what came before is not checked.")
