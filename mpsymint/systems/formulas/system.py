"""The base class of `Hamiltonian` and `ODE`, which derives what it can from the equations of motion."""

import copy
import functools
import statistics
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import ClassVar, TypeVar

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, binary_exponent, exact
from mpsymint.errors import ComputationError
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, number
from mpsymint.systems.assignment import Guarded
from mpsymint.systems.formulas.definitions import Definitions, checked_name
from mpsymint.systems.midpoint import Midpoint
from mpsymint.systems.protocol import System
from mpsymint.taylor.sizes import Sizes, sizes_at, timescale_near
from mpsymint.taylor.stepper import Stepper
from mpsymint.units.astropy_units import entries_of

Self = TypeVar("Self", bound="FormulaSystem")
_ROUGH_BITS = 64
_MOST_SAMPLES = 128
_DERIVED = ("columns", "definitions", "energy", "eps", "formulas", "parts", "start", "t0")


class FormulaSystem(Guarded, System):
    """A system whose equations are expressions. `start` holds a constant expression for each variable."""

    definitions: Definitions
    formulas: dict[str, str]
    has_formulas = True
    _readers: ClassVar = {"name": lambda name, _: checked_name(name)}
    _fixed = (*_DERIVED, "A", "B", "H", "coordinates", "equations", "momenta", "parameters", "state")
    _cure = "build a new system, or use with_eps or starting_at"
    _is_built = False

    def __init__(self, name: str, field: Field, start: Sequence[Expression]) -> None:
        self.name = name
        self._field = field
        self.columns = field.names
        self.start = tuple(start)
        self.t0 = self.definitions.t0
        self.start_time = self.t0 if field.depends_on_time else None
        self._is_built = True

    def _defines(self, name: str) -> bool:
        return name in _DERIVED

    def field(self) -> Field:
        """Return the equations of motion that were parsed or derived from the formulas."""
        return self._field

    def formula_names(self) -> dict[str, Expression]:
        """Return the names that a formula about this system may use, with its parameters and definitions."""
        return super().formula_names() | self.definitions.names

    def laws(self) -> Hashable:
        """Return a key made from the equations of motion and ε."""
        return self._field, self.eps

    def changed(self: Self, field: Field | None = None, **attributes: object) -> Self:
        """Return a copy with other equations of motion or other attributes, which are not checked."""
        other = copy.copy(self)
        vars(other).update(attributes, _field=field or self._field)
        return other

    def starting_at(self: Self, values: Sequence[ExactLike]) -> Self:
        """Return a copy of the system that starts from these numbers, in the order of its variables.

        Example:
            >>> import mpsymint as ms
            >>> decay = ms.ODE({"x": "-x"}, {"x": 1}).starting_at([2])
            >>> ms.true_flow(decay, until=1, digits=10).final["x"]
            mpf('0.7357588823')
        """
        entries = entries_of(values, "the state", len(self.columns))
        return self.changed(start=tuple(number(exact(x, "an initial value")) for x in entries))

    def initial(self, bits: int) -> Values:
        """Return the initial state. An irrational value such as pi/4 gets 64 bits beyond `bits`."""
        return tuple(constant_value(node, bits + 64) for node in self.start)

    def initial_in(self, ctx: Context) -> list[Number]:
        """Evaluate the formulas for the initial values in `ctx`."""
        return Evaluator(self.start, (), ctx)(())

    def _clock(self, t: Exact | None) -> Exact:
        """Return the value of the equations' own `t` at the time `t` after the start of the run."""
        return self.start_clock + (t or 0)

    def _own_timescale(self) -> Exact | None:
        """Return the timescale that the Taylor series show near the start, or None if they show none."""
        return timescale_near(self._field, self.initial(512), self._clock(None))

    def timescale(self) -> Exact:
        """Return the timescale as a power of two, so that the steps derived from it are short numbers."""
        found = self._own_timescale()
        return mpq(2) ** binary_exponent(found) if found else mpq(1)

    def has_timescale(self) -> bool:
        """Tell whether the Taylor series near the start show a timescale."""
        return self._own_timescale() is not None

    def orbital_time(self) -> Exact:
        """Return a measured period, or the estimate from the timescale if that is longer.

        The timescale alone can be several times too short, since it follows the highest harmonics.
        """
        measured = _rough_period(self._field, self.initial(64), self._clock(None), self.timescale())
        return max(super().orbital_time(), measured or 0)

    def _sizes_near(self, values: Values, t: Exact | None) -> tuple[Sizes, Exact]:
        """Analyse the motion near a state, and return the time over which to judge its sizes.

        That time is the local timescale, but no longer than the run so far.
        """
        sizes = sizes_at(self._field, tuple(values), self._clock(t))
        if t is None:
            return sizes, min(sizes.timescale or self.timescale(), 16 * self.timescale())
        return sizes, min(sizes.timescale or abs(t), abs(t))

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        """Return a typical size for each variable, estimated from the Taylor series at this state."""
        sizes, duration = self._sizes_near(values, t)
        return sizes.scales(duration)

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        """Return the factor by which the equations magnify round-off at this state."""
        sizes, duration = self._sizes_near(values, t or None)
        return sizes.spread(sizes.scales(duration), duration)

    def stride(self, values: Values, t: Exact | None = None) -> Exact:
        """Return the local timescale. If there is none, return one that grows with the run."""
        return self._sizes_near(values, t)[0].timescale or max(self.timescale(), abs(t or 0))

    def for_extrapolation(self, values: Values) -> tuple[System, str | None]:
        """Return the midpoint rule, which works whether or not the equations are split."""
        return Midpoint(self), None


@functools.lru_cache(maxsize=16)
def _rough_period(field: Field, start: Values, start_time: Exact, timescale: Exact) -> Exact | None:
    """Return the median length of the variables' first oscillations, to about half a timescale.

    An oscillation runs from one turning point to the next but one. The median discounts a variable that
    shows an overtone. The result is None if no variable oscillates within about 64 timescales.
    """
    stepper = Stepper(field, _ROUGH_BITS, timescale, "gmpy2", start_time=start_time)
    stepper.start(mpq(0), start, direction=1)
    t, state = mpq(0), start
    is_rising: list[bool | None] = [None] * len(start)
    turns: list[list[Exact]] = [[] for _ in start]
    with suppress(ComputationError):
        for _ in range(_MOST_SAMPLES):
            # No sample is further than one Taylor step, so that stiff equations cannot make this slow.
            dt = min(timescale / 2, stepper.step())
            later = stepper.reach(t + dt) or ()
            for k, (old, new) in enumerate(zip(state, later)):
                if new != old:
                    if is_rising[k] == (new < old):
                        turns[k].append(t)
                    is_rising[k] = new > old
            if all(len(times) > 2 for times in turns):
                break
            t, state = t + dt, later
    periods = [times[2] - times[0] for times in turns if len(times) > 2]
    return statistics.median_high(periods) if periods else None
