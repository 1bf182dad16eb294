"""Steps of the Taylor method along one solution of a vector field."""

import time
from collections.abc import Callable, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number, context
from mpsymint.arithmetic.exact import Exact, Values, decimal_exponent
from mpsymint.arithmetic.printing import brief, round_to_place
from mpsymint.compiler.backends import repays
from mpsymint.compiler.series import LEVELS_PER_BIT
from mpsymint.deadline import check_time
from mpsymint.errors import DomainError, Singular
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, variable
from mpsymint.expressions.recurrences import NoDerivative
from mpsymint.recent import recall
from mpsymint.taylor.expansion import Expansion
from mpsymint.taylor.levels import from_level, level_of

StepObserver = Callable[[Expansion, Exact, Exact], None]
"""A function that is called with the series of each step, its starting time and its length."""
SHORTEST_STEP_BITS = 100
"""A step that is this many bits shorter than the time so far is taken to end at a singularity."""
_LONGEST_STEP = 8 * LEVELS_PER_BIT  # above the timescale or the time so far; it limits a series that ends
_SHORT_STEP = 8 * LEVELS_PER_BIT  # a step this far below the timescale is unusually short
_LARGEST_EXPONENT = 2**22
_STEPS_PER_CALL = 16
_TIME_DIGITS = 12
_CLEARLY_LONGER = 16 * LEVELS_PER_BIT
_SMOOTH_EVENT = (
    "write it without poles, jumps or roots of zero, such as sin(a) - cos(a) for tan(a) - 1, or "
    "y*cos(1) - x*sin(1) for atan2(y, x) - 1, which is zero on the opposite ray too"
)


class SingularAt(Singular):
    """The error raised when the solution ends at the time `t`. `cause` says why, and holds no time."""

    def __init__(self, message: str, cause: str, t: Exact) -> None:
        super().__init__(message, cause, t)  # unpickling calls the class with these
        self.message, self.cause, self.t = message, cause, t

    def __str__(self) -> str:
        return self.message

    @property
    def identity(self) -> tuple[str, Exact]:
        """The cause and the rounded time, which are equal for two runs that met the same singularity."""
        return self.cause, self.t and round_to_place(self.t, decimal_exponent(self.t) - _TIME_DIGITS + 1)


class Stepper:
    """A Taylor solver of a vector field, to about `bits` bits a step. Output times never alter the steps.

    Times are counted from `start_time`, which is the equations' own t when this solver's is 0. `check_state`
    is called with the state and the time whenever an unusually short step has halved again, and may raise an
    error. Each step ends by multiplying the state by 1 + `nudge`. The series of the `extra` expressions are
    computed too, and `on_step` is called for each step. `has_floor` and `lost_limbs` are for the
    `Expansion`.

    >>> growth = Stepper(Field(("u",), (variable("u"),)), bits=64, timescale=mpq(1))
    >>> growth.start(mpq(0), (mpq(1),), direction=1)
    >>> float(growth.reach(mpq(1))[0])
    2.718281828459045
    """

    def __init__(
        self,
        field: Field,
        bits: int,
        timescale: Exact,
        backend: str = "auto",
        *,
        start_time: Exact = 0,
        extra: Sequence[Expression] = (),
        on_step: StepObserver | None = None,
        check_state: Callable[[Values, Exact], None] = lambda values, t: None,
        shortest_step_bits: int = SHORTEST_STEP_BITS,
        nudge: Exact = 0,
        has_floor: bool = True,
        lost_limbs: int = 0,
    ) -> None:
        self._on_step = on_step
        key = (Expansion, field, bits, tuple(extra), backend, lost_limbs)
        self.expansion = expansion = recall(key, lambda: Expansion(field, bits, extra, lost_limbs))
        self._may_compile, self._start_time, self._check_state = backend == "auto", start_time, check_state
        self._timescale, self._shortest = level_of(timescale), shortest_step_bits * LEVELS_PER_BIT
        if not expansion.is_compiled and (
            backend == "compiled"
            or (self._may_compile and repays(Expansion, 0, 4 * expansion.python_seconds))
        ):
            expansion.compile()
        self._nudge, self._has_event, self._has_floor = nudge, bool(extra), has_floor
        self.t = self.horizon = mpq(0)
        """`horizon` is how far it is expected to go, which tells whether compiling is worth its cost."""
        self.values: Values = ()
        self._direction, self._check_below = 1, self._timescale - _SHORT_STEP
        self._step: Exact | None = None

    def start(self, t: Exact, values: Values, direction: int) -> None:
        """Start from this state, forwards in time if `direction` is 1 and backwards if it is −1."""
        self.t, self.values, self._direction, self._step = t, values, direction, None
        self.expansion.loaded_by = None

    def step(self) -> Exact:
        """Expand the series at the present state, if that is still to do, and return their step."""
        expansion = self.expansion
        if expansion.loaded_by is not self:  # it is shared with other solvers of the same equations
            expansion.load(self.values, self._nudge)
            expansion.loaded_by, self._step = self, None
        if self._step is None:
            began = time.perf_counter()
            self._step = self._expand()
            if self._may_compile and not expansion.is_compiled:
                spent, steps = time.perf_counter() - began, abs((self.horizon - self.t) / self._step)
                if repays(Expansion, spent, spent * float(min(steps / 2, 10**6))):
                    expansion.compile()
                    return self.step()
            if self._on_step:
                self._on_step(expansion, self.t, self._step)
        return self._step

    def _expand(self) -> Exact:
        """Compute the series at the present state and return their step, or raise `Singular`."""
        expansion, t, now = self.expansion, self.t, level_of(self.t)
        clock = self._start_time + t
        first_step = self._timescale - SHORTEST_STEP_BITS * LEVELS_PER_BIT
        shortest = now - self._shortest - 1 if t else first_step
        longest = max(now, self._timescale) + _LONGEST_STEP
        try:
            level = expansion.expand(clock, shortest, longest, self._has_floor)
        except (DomainError, Singular) as error:
            self._check_state(expansion.values(), t)  # round-off may be to blame
            self._check_event(str(error), clock, shortest, longest)
            cure = ": the equations must be smooth, so keep away from that state"
            message = f"{error} at t = {brief(clock)}{cure if isinstance(error, NoDerivative) else ''}"
            raise SingularAt(message, str(error), clock) from None
        if level < self._check_below:
            self._check_state(expansion.values(), t)
        if not 0 <= level - self._check_below < 2 * LEVELS_PER_BIT:
            self._check_below = min(level - LEVELS_PER_BIT, self._timescale - _SHORT_STEP)
        if level < now - self._shortest:
            cause = expansion.describe_singularity()
            self._check_event(cause, clock, shortest, longest)
            raise SingularAt(
                f"the solution has a singularity near t = {brief(clock)}, where {cause}", cause, clock
            )
        return from_level(level) if self._direction > 0 else -from_level(level)

    def _check_event(self, cause: str, clock: Exact, shortest: int, longest: int) -> None:
        """Blame the event's formula, which is what `extra` holds, if the solution could go on without it."""
        if not self._has_event:
            return
        alone = Expansion(self.expansion.field, self.expansion.bits)
        alone.load(self.expansion.values())
        try:
            level = alone.expand(clock, shortest, longest)
        except (DomainError, Singular):
            return
        if level > shortest + _CLEARLY_LONGER:
            place = f"near t = {brief(clock)}, where {cause}"
            raise SingularAt(f"the event's formula is not smooth {place}: {_SMOOTH_EVENT}", cause, clock)

    def all_series(self) -> list[list[Number]]:
        """Return the coefficients of each variable in θ = dt/h, where h is the present step."""
        step, expansion = self.step(), self.expansion
        with (ctx := context(expansion.rules.sheet.bits + 32)).active():
            return [expansion.terms(variable(name), step, ctx) for name in expansion.field.names]

    def reach(self, t: Exact, deadline: float = float("inf")) -> Values | None:
        """Return the state at t, or None if `time.monotonic()` passed the deadline on the way."""
        while t != self.t:
            check_time()
            if abs(t - self.t) < abs(self.step()):
                return self.expansion.values_after(t - self.t)
            self._advance(t)
            if time.monotonic() > deadline:
                return None
        if self._on_step:  # an event at this very time may belong to the next step
            self.step()
        return self.values

    def _advance(self, goal: Exact) -> None:
        """Take the present step, and a few more if they end before the goal."""
        expansion, began = self.expansion, time.perf_counter()
        try:
            for count in range(1, 1 + (_STEPS_PER_CALL if expansion.is_compiled else 1)):
                step = self.step()
                if abs(goal - self.t) < abs(step):
                    break
                expansion.advance(step)
                self.t, self._step = self.t + step, None
                if goal == self.t or (count & 3 == 1 and time.perf_counter() > began + 0.01):
                    break
        finally:
            self._keep_values()

    def _keep_values(self) -> None:
        """Copy the state out of the shared expansion, and refuse one that has grown beyond all reason."""
        exponent, name = self.expansion.largest_exponent()
        if exponent > _LARGEST_EXPONENT:
            cause, clock = f"{name} grows beyond 1e1000000", self._start_time + self.t
            raise SingularAt(f"{cause} near t = {brief(clock)}", cause, clock)
        self.values = self.expansion.values()
