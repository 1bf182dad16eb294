"""What every system given by formulas shares. It all follows from the field and the initial values."""

import copy
from collections.abc import Hashable, Sequence
from typing import ClassVar, TypeVar

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, number
from mpsymint.systems.assignment import Guarded
from mpsymint.systems.formulas.definitions import Definitions, checked_name
from mpsymint.systems.midpoint import Midpoint
from mpsymint.systems.protocol import System
from mpsymint.taylor.sizes import Sizes, sizes_at, timescale_near

Self = TypeVar("Self", bound="FormulaSystem")


_DERIVED = ("columns", "definitions", "energy", "eps", "formulas", "parts", "start")


class FormulaSystem(Guarded, System):
    """A system whose equations are expressions. `start` holds a constant expression for each variable."""

    definitions: Definitions
    _readers: ClassVar = {"name": lambda name, _: checked_name(name)}
    _fixed = (*_DERIVED, "A", "B", "H", "coordinates", "equations", "momenta", "parameters", "state")
    _cure = "build a new system, or use with_eps or starting_at"
    _is_built = False

    def __init__(self, name: str, field: Field, start: Sequence[Expression]) -> None:
        self.name, self._field, self.columns, self.start = name, field, field.names, tuple(start)
        self.start_time = mpq(0) if field.depends_on_time else None
        self._is_built = True

    def _defines(self, name: str) -> bool:
        return name in _DERIVED

    def field(self) -> Field:
        return self._field

    def formula_names(self) -> dict[str, Expression]:
        return super().formula_names() | self.definitions.names

    def laws(self) -> Hashable:
        return self._field, self.eps

    def changed(self: Self, field: Field | None = None, **attributes: object) -> Self:
        """Return a copy with another field or other attributes."""
        other = copy.copy(self)
        vars(other).update(attributes, _field=field or self._field)
        return other

    def starting_at(self: Self, values: Values) -> Self:
        return self.changed(start=tuple(map(number, values)))

    def initial(self, bits: int) -> Values:
        return tuple(constant_value(node, bits + 64) for node in self.start)

    def initial_in(self, ctx: Context) -> list[Number]:
        return Evaluator(self.start, (), ctx)(())

    def _clock(self, t: Exact | None) -> Exact:
        return mpq(0) if self.start_time is None else self.start_time + (t or 0)

    def _own_timescale(self) -> Exact | None:
        return timescale_near(self._field, self.initial(512), self._clock(None))

    def timescale(self) -> Exact:
        """Return a power of two, so that the steps that follow from it are short numbers."""
        found = self._own_timescale()
        return mpq(2) ** binary_exponent(found) if found else mpq(1)

    def has_timescale(self) -> bool:
        return self._own_timescale() is not None

    def _near(self, values: Values, t: Exact | None) -> tuple[Sizes, Exact]:
        """Return the sizes at a state, and the time to judge them over, which is within the run's."""
        sizes = sizes_at(self._field, tuple(values), self._clock(t))
        if t is None:
            return sizes, min(sizes.timescale or self.timescale(), 16 * self.timescale())
        return sizes, min(sizes.timescale or abs(t), abs(t))

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        sizes, duration = self._near(values, t)
        return sizes.scales(duration, self.initial(64))

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        sizes, duration = self._near(values, t)
        return sizes.spread(duration, self.initial(64))

    def stride(self, values: Values, t: Exact | None = None) -> Exact:
        return self._near(values, t)[0].timescale or max(self.timescale(), abs(t or 0))

    def for_extrapolation(self, values: Values) -> tuple[System, str | None]:
        return Midpoint(self), None
