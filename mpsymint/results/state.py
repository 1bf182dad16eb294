"""The state of a system at one time."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, overload

from mpsymint.arithmetic.context import digits_in, round_trip_digits
from mpsymint.arithmetic.exact import Exact, Values, to_fraction
from mpsymint.arithmetic.printing import brief, decimal, scientific, signed, terminating
from mpsymint.arithmetic.real import Real, real
from mpsymint.compiler import text
from mpsymint.compiler.registers import Packed, exact_values
from mpsymint.errors import InputError, listed, printable
from mpsymint.results.description import Event
from mpsymint.results.rebound_export import MassesAndForces, simulation_of
from mpsymint.storage.pickles import restore

if TYPE_CHECKING:
    import numpy as np
    import rebound
    from numpy.typing import DTypeLike, NDArray

    from mpsymint.systems.nbody.elements import Elements
    from mpsymint.systems.nbody.hierarchy import Orbit


class Layout(NamedTuple):
    """What the numbers of a state mean. All the states of a run share one layout."""

    columns: tuple[str, ...]
    """The variables of each body, or of the whole system if it has no bodies."""
    names: tuple[str, ...]
    """The names of the bodies, if there are any."""
    gravity: MassesAndForces | None = None
    """The masses, G and units of N bodies. It is None for other systems, and where they are not known."""


class Unrounded(NamedTuple):
    """The numbers behind a checked or proved state, before they were rounded to its digits."""

    tight: Values
    """The state from the more precise of the two runs, or the centre of a proof's enclosure."""
    bits: int
    """The working precision of `tight`."""
    loose: Values
    """The state from the less precise run, or a point near the edge of the enclosure."""
    proved_elements: "Callable[[Orbit, int, bool], Elements] | None" = None
    """For a proved state, a function that returns an orbit's proved elements.

    Its arguments are the orbit, the number of digits, and whether angles are in degrees.
    """
    time_changes: Sequence[tuple[Exact, int]] = ()
    """For an event of a `Variational` system, each derivative of its time with its last place."""


class State(Sequence[Real]):
    """The state of a system at one time, as a sequence of mpmath numbers.

    For N bodies the numbers are x, y, z, vx, vy, vz, body by body, in the frame and the order of the input.
    For any other system they are its variables. `state["Jupiter"]` gives one body's six numbers, and
    `state["q"]` gives one variable. A state shows as a table in a notebook. Your own arithmetic on its
    numbers rounds to the precision of `mpmath.mp`, so raise that first.

    Example:
        >>> import mpsymint as ms
        >>> state = ms.true_flow(ms.Pendulum(eps=0), until=2, digits=5).final
        >>> state.t, state["q"]
        (Fraction(2, 1), mpf('2.0000'))
        >>> pair = ms.NBody([ms.Body("star", 1), ms.Body("probe", 0, x=1, vy=1)])
        >>> state = ms.true_flow(pair, until=1, digits=5).final
        >>> state.positions[1][0], state.velocities[1][0], state.is_event  # cos 1 and −sin 1
        (mpf('0.54030'), mpf('-0.84147'), False)
    """

    __slots__ = ("bits", "digits", "event", "exact_t", "is_event", "layout", "packed", "unrounded", "values")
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
        # `digits` counts the right decimal digits of each value. Without it, the values have `bits` bits.
        self.exact_t, self.layout, self.bits, self.digits, self.unrounded = t, layout, bits, digits, unrounded
        self.is_event = False
        """Whether this state is one of the events that `true_flow` was asked to find.

        An event that falls exactly on an output time shares that time's state. A file with only one kind of
        event cannot show that, so such a state is not marked if it was read from one.
        """
        self.event: Event | None = None
        """Which event this is, or None. `event.name` is its formula or body, and `event.kind` is "when",
        "pericentres" or "transits".
        """
        self.packed = values if isinstance(values, Packed) else None
        if not isinstance(values, Packed):
            self.values = values

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Values:
            """Convert the compiled code's numbers to rationals, when `values` is first used."""
            if name != "values":
                raise AttributeError(f"a State has no attribute {name!r}")
            self.values = exact_values(self.packed)
            return self.values

    def __setstate__(self, state: object) -> None:
        renamed = {f"_{name}": name for name in ("bits", "digits", "layout", "values")} | {"_t": "exact_t"}
        restore(self, state, renamed, event=None, is_event=False, packed=None, unrounded=None)

    def mark(self, event: Event | None) -> None:
        """Say which event this state is, if any.

        :meta private:
        """
        self.event, self.is_event = event, event is not None

    @property
    def precise(self) -> Values:
        """The values before rounding, for formulas that would magnify the rounding error.

        :meta private:
        """
        return self.unrounded.tight if self.unrounded else self.values

    @property
    def precise_bits(self) -> int:
        """The precision of `precise`, in bits.

        :meta private:
        """
        return self.unrounded.bits if self.unrounded else self.bits

    @property
    def t(self) -> Fraction:
        """The time, as an exact fraction."""
        return to_fraction(self.exact_t)

    @property
    def positions(self) -> tuple[tuple[Real, ...], ...]:
        """The position (x, y, z) of each body."""
        return tuple(body[:3] for body in self._bodies())

    @property
    def velocities(self) -> tuple[tuple[Real, ...], ...]:
        """The velocity (vx, vy, vz) of each body."""
        return tuple(body[3:] for body in self._bodies())

    def _bodies(self) -> list[tuple[Real, ...]]:
        if not self.layout.names:
            raise InputError(
                f"this system has no bodies: index the state by {', '.join(self.layout.columns)}"
            )
        return [self[k : k + 6] for k in range(0, len(self), 6)]

    def __len__(self) -> int:
        return len(self.values)

    @overload
    def __getitem__(self, key: int) -> Real: ...

    @overload
    def __getitem__(self, key: slice) -> tuple[Real, ...]: ...

    @overload
    def __getitem__(self, key: str) -> Any: ...  # a body's six numbers, or one variable

    def __getitem__(self, key: int | slice | str) -> Real | tuple[Real, ...]:
        if isinstance(key, slice):
            return tuple(self[index] for index in range(len(self))[key])
        if isinstance(key, str):
            labels = self.layout.names or self.layout.columns
            if key not in labels:
                hint = f": each body has {', '.join(self.layout.columns)}" * (key in self.layout.columns)
                raise KeyError(f"{key!r} is not one of {listed(labels)}{hint}")
            index = labels.index(key)
            return self[6 * index : 6 * index + 6] if self.layout.names else self[index]
        return real(self.values[key], self.bits, self.digits[key] if self.digits else None)

    def to_numpy(self, dtype: "DTypeLike" = float) -> "NDArray[np.generic]":
        """Return the state as a NumPy array.

        Args:
            dtype: The type of the entries. A floating-point type rounds them. `object` keeps the mpmath
                numbers, and `str` gives text with every digit.

        Returns:
            An array of shape (bodies, 6), or (variables,) for a system without bodies.

        Example:
            >>> import mpsymint as ms
            >>> ms.true_flow(ms.Pendulum(eps=0), until=2, digits=20).final.to_numpy()
            array([2., 1.])
        """
        import numpy as np  # slow to import, and the commands seldom need it

        array: NDArray[np.generic]
        if np.dtype(dtype) == object:
            array = np.array(list(self), dtype=object)
        elif np.dtype(dtype).kind == "U":
            array = np.array(self.rows(round_trip=True)).ravel()
        else:
            array = rounded_array(self.values, dtype)
        return array.reshape(-1, 6) if self.layout.names else array

    def to_rebound(self, *, drop_forces: bool = False) -> "rebound.Simulation":
        """Return a REBOUND simulation that starts from this state of N bodies.

        The simulation has the bodies' names and masses, G and the time, with every number rounded to a
        double. It also has the units, if REBOUND has names for them. The integrator and its step are left
        for you to choose. This needs the `rebound` extra, and works with REBOUND 4 and 5. REBOUND 4 keeps
        each name as a hash, so `simulation.particles["Jupiter"]` works in both.

        Args:
            drop_forces: Whether to go on if the system has forces beyond Newton's. The simulation does not
                have them, so it follows another motion until you add them, as with REBOUNDx.

        Raises:
            InputError: The system has no bodies, or it has extra forces and `drop_forces` is false.

        Example:
            >>> import mpsymint as ms
            >>> state = ms.true_flow(ms.load_system("sun-jupiter-saturn"), until=10, digits=17).final
            >>> simulation = state.to_rebound()
            >>> simulation.N, simulation.t
            (3, 10.0)
        """
        return simulation_of(self, drop_forces)

    def time_text(self) -> str:
        """Return the time as a decimal, which is rounded only if its expansion does not end.

        :meta private:
        """
        return terminating(self.exact_t) or decimal(self.exact_t, max(20, round_trip_digits(self.bits)))

    def rows(self, round_trip: bool) -> list[list[str]]:
        """Return the numbers as decimal text, in one row for each body.

        With `round_trip`, numbers of a fixed precision get enough digits to be read back to the same bits.

        :meta private:
        """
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
            lines += [name] if name else []
            lines += [f"  {c:<2} {signed(x)}" for c, x in zip(self.layout.columns, row)]
        return printable("\n".join(lines))

    def __repr__(self) -> str:
        return f"<State at {self}>"

    def _repr_html_(self) -> str:
        from mpsymint.results.html_tables import state_html

        return state_html(self)


def rounded_array(values: Iterable[Exact], dtype: "DTypeLike" = float) -> "NDArray[np.generic]":
    """Round rationals to a NumPy type. One that is too large for the type becomes infinite."""
    import numpy as np

    return np.array([scientific(value, 40) for value in values]).astype(dtype)
