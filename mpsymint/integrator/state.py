"""A system at one time."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from mpsymint.arithmetic.context import digits_in, round_trip_digits
from mpsymint.arithmetic.exact import Exact, Values, to_fraction
from mpsymint.arithmetic.printing import brief, scientific, signed
from mpsymint.arithmetic.real import Real, real
from mpsymint.compiler import text
from mpsymint.compiler.registers import Packed, exact_values
from mpsymint.errors import InputError, printable

if TYPE_CHECKING:
    import numpy as np

    from mpsymint.systems.nbody.elements import Elements
    from mpsymint.systems.nbody.hierarchy import Orbit


class Layout(NamedTuple):
    columns: tuple[str, ...]
    names: tuple[str, ...]


class Unrounded(NamedTuple):
    """The two runs behind a checked state."""

    tight: Values
    bits: int
    loose: Values
    proved_elements: "Callable[[Orbit, int, bool], Elements] | None" = None
    """For a proved state, it takes an orbit, the digits and whether angles are in degrees."""


class State(Sequence[Real]):
    """A sequence of mpmath numbers: x, y, z, vx, vy, vz body by body, or the system's own variables.

    `state["Jupiter"]` is one body's six numbers, and `state["q"]` one variable.
    """

    __slots__ = ("bits", "digits", "exact_t", "is_event", "layout", "packed", "unrounded", "values")
    values: Values

    def __init__(
        self,
        t: Exact,
        values: Values | Packed,
        layout: Layout,
        bits: int,
        digits: tuple[int, ...] | None = None,
        *,
        unrounded: Unrounded | None = None,
    ) -> None:
        """`digits` holds each value's checked decimal digits; without it, values have `bits` bits."""
        self.exact_t, self.layout, self.bits, self.digits, self.unrounded = t, layout, bits, digits, unrounded
        self.is_event = False
        """Whether a run that looked for events found one here. A file does not keep this."""
        self.packed = values if isinstance(values, Packed) else None
        if not isinstance(values, Packed):
            self.values = values

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Values:
            """Packed numbers become exact ones on first use, since rows and invariants can do without."""
            if name != "values":
                raise AttributeError(f"a State has no attribute {name!r}")
            self.values = exact_values(self.packed)
            return self.values

    @property
    def precise(self) -> Values:
        """What to derive other quantities from, since their formulas can magnify the rounding."""
        return self.unrounded.tight if self.unrounded else self.values

    @property
    def precise_bits(self) -> int:
        return self.unrounded.bits if self.unrounded else self.bits

    @property
    def t(self) -> Fraction:
        return to_fraction(self.exact_t)

    @property
    def positions(self) -> tuple[tuple[Real, ...], ...]:
        return tuple(body[:3] for body in self._bodies())

    @property
    def velocities(self) -> tuple[tuple[Real, ...], ...]:
        return tuple(body[3:] for body in self._bodies())

    def _bodies(self) -> list[tuple[Real, ...]]:
        if not self.layout.names:
            raise InputError(
                f"this system has no bodies: index the state by {', '.join(self.layout.columns)}"
            )
        return [self[k : k + 6] for k in range(0, len(self), 6)]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return tuple(self[index] for index in range(len(self))[key])
        if isinstance(key, str):
            labels = self.layout.names or self.layout.columns
            if key not in labels:
                raise KeyError(f"{key!r} is not one of {', '.join(labels)}")
            return (self._bodies() if self.layout.names else self)[labels.index(key)]
        return real(self.values[key], self.bits, self.digits[key] if self.digits else None)

    def to_numpy(self, dtype: Any = float) -> "np.ndarray[Any, Any]":
        """Shape (bodies, 6) or (variables,). `dtype=object` keeps the mpmath numbers."""
        import numpy as np  # slow to import, and the commands seldom need it

        if np.dtype(dtype) == object:
            array = np.array(list(self), dtype=object)
        else:
            array = np.array([scientific(value, 40) for value in self.values]).astype(dtype)
        return array.reshape(-1, 6) if self.layout.names else array

    def rows(self, round_trip: bool) -> list[list[str]]:
        """Decimal text, a row per body."""
        each = (round_trip_digits if round_trip else digits_in)(self.bits)
        if self.packed and round_trip:
            texts = text.texts(self.packed, each)
        else:
            texts = list(map(scientific, self.values, self.digits or (each,) * len(self)))
        width = len(self.layout.columns)
        return [texts[k : k + width] for k in range(0, len(texts), width)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and (self.exact_t, self.values) == (other.exact_t, other.values)

    def __hash__(self) -> int:
        return hash((self.exact_t, self.values))

    def __str__(self) -> str:
        lines = [f"t = {brief(self.exact_t, 20)}"]
        for name, row in zip(self.layout.names or ("",), self.rows(round_trip=False)):
            lines += [printable(name)] if name else []
            lines += [f"  {c:<2} {signed(x)}" for c, x in zip(self.layout.columns, row)]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<State at {self}>"
