"""What the integrator and the studies ask of a system."""

import copy
import dataclasses
import os
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, largest
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError, Unresolved, listed, shown
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import TIME, Expression, number, variable
from mpsymint.recent import recall
from mpsymint.systems.flow_laws import broken_law
from mpsymint.systems.nbody import units
from mpsymint.systems.nbody.astropy_units import is_astropy
from mpsymint.systems.nbody.quantities import plain_number, read_quantity
from mpsymint.systems.overrides import ADVICE, overridden_methods, package_class

Inner: TypeAlias = Any
"""A state in the coordinates of the splitting: numbers in nested sequences, never changed in place."""
Flow: TypeAlias = Callable[[Inner, Number], Inner]
LazyFlow: TypeAlias = Callable[[Inner, Number, Number], Inner]
"""It also takes the step, which sizes the difference."""


def _enter_unchanged(values: Sequence[Number]) -> Inner:
    return tuple(values)


def _leave_unchanged(inner: Inner, elapsed: Number) -> Sequence[Number]:
    return inner


@dataclass(frozen=True)
class Flows:
    """A system split into exactly solvable parts, at one precision."""

    drift: Flow
    """exp(t L_A)"""
    kicks: tuple[Flow, ...]
    """exp(t L_εB), or the flows of its parts B₁, B₂, … (§12.3)."""
    corrector: Flow | str
    """exp(t ε² L_C) with C = {{A,B},B}, or the reason why there is none."""
    enter: Callable[[Sequence[Number]], Inner] = _enter_unchanged
    leave: Callable[[Inner, Number], Sequence[Number]] = _leave_unchanged
    """Takes the time since `enter`, which moves a barycentre without a running sum."""
    kicks_commute: bool = True
    lazy: Mapping[str, LazyFlow] = dataclasses.field(default_factory=dict)
    """Finite differences that stand for the corrector, by their letters in a scheme."""


class Invariant(NamedTuple):
    components: Sequence[Number]
    scale: Number
    """What its error is relative to."""


def invariant(components: Sequence[Number], term_size: Number, ctx: Context) -> Invariant:
    """Errors are relative to the invariant itself, or to its terms where those all but cancel."""
    size = ctx.sqrt(sum(x * x for x in components))
    return Invariant(components, size if size * 2**20 > term_size else term_size or ctx.one)


class System(ABC):
    """Exact initial conditions and parameters, which can be run at any precision."""

    name: str
    columns: tuple[str, ...]
    """The variables of one body, or of the whole system if it has no bodies."""
    names: tuple[str, ...] = ()
    """The bodies' names."""
    coordinate_choices: tuple[str, ...] = ()
    eps: Exact = mpq(1)
    default_method = "taylor"
    """How `true_flow` solves the equations when no method is asked for."""
    shortest_step_bits = 100
    """A step of the true flow that is this many bits shorter than the time so far ends at a singularity."""
    _call = b""
    start_time: Exact | None = None
    """The value of the equations' own `t` when the run starts, or None if they do not depend on the time.

    If they do, `Flows.enter` takes that time as one more number after the state.
    """

    @abstractmethod
    def initial(self, bits: int) -> Values:
        """The state at t = 0: exact, or else good to well beyond `bits`."""

    @abstractmethod
    def flows(self, ctx: Context, coordinates: str | None) -> Flows: ...

    def field(self) -> Field:
        """Return the equations of motion, whose variables are in the order of the state."""
        raise NotImplementedError

    def formula_names(self) -> dict[str, Expression]:
        """Return the names that a formula about this system may use, with what each stands for.

        A body's variables are named as in Mercury.z, with _ for each character that a name cannot hold.
        """
        labels = [re.sub(r"\W|^(?=\d)", "_", name) for name in self.names]
        names = [f"{label}.{column}" for label in labels for column in self.columns] or self.columns
        counts, variables = Counter(names), map(variable, equations_of(self).names)
        own = {name: node for name, node in zip(names, variables) if counts[name] == 1}
        return {"t": TIME} | ({} if self.names else {"eps": number(self.eps)}) | own

    def known_units(self) -> units.Units | None:
        """Return the system's units of length, time and mass, or None if they are not known."""
        return None

    def exact_time(self, value: ExactLike, what: str) -> Exact:
        """Return a time in the system's own unit.

        Args:
            value: A plain number, which is in that unit already, text such as "100 yr", or an astropy
                quantity. A value with a unit is refused unless the system's units are known.
            what: What messages call the value, such as "the step".
        """
        return plain_number(read_quantity(value, what, units.TIME), self.known_units(), what)

    def exact_times(self, values: Iterable[ExactLike], what: str) -> list[Exact]:
        """Return several times in the system's own unit, each read as `exact_time` reads it."""
        # The entries of an astropy table's column do not carry the column's unit.
        entries: ExactLike = getattr(values, "quantity", values) if is_astropy(values) else values
        return [self.exact_time(value, what) for value in entries]

    def copied(self) -> "System":
        """Return a copy that later assignments to this system do not reach."""
        return copy.copy(self)

    def from_time(self, t: Exact) -> "System":
        """Return the same system with its clock at `t` when the run starts."""
        if self.start_time is None:
            return self
        other = copy.copy(self)
        other.start_time = t
        return other

    @abstractmethod
    def laws(self) -> Hashable:
        """All that the flows and the invariants depend on. Systems with equal laws share compiled code."""

    def initial_in(self, ctx: Context) -> list[Number]:
        """The state at t = 0, with any computing that it takes done in `ctx`."""
        return list(map(ctx.round, self.initial(ctx.bits)))

    def _wrapped(self) -> list["System"]:
        """Return the systems on which this one is built, as a tangent system is on its own."""
        return [part for part in vars(self).values() if isinstance(part, System)]

    @property
    def has_own_code(self) -> bool:
        """Whether code from outside the package defines the motion, so that no header can describe it."""
        return bool(overridden_methods(self) - ADVICE) or any(part.has_own_code for part in self._wrapped())

    def own_code_header(self) -> dict[str, str]:
        """Return the header line which says that `describe` does not define the motion, if it does not."""
        return {"flows": "own code"} if self.has_own_code else {}

    def begin_call(self) -> None:
        """Note that a public call starts. A user's code may read a variable that changed since the last."""
        if self.has_own_code or overridden_methods(self):
            self._call = os.urandom(16)

    def cache_key(self) -> Hashable:
        """Return the key under which what is built from the flows, equations or invariants may be kept."""
        if not self._call:
            System.begin_call(self)
        return type(self), self.laws(), self._call, *(part.cache_key() for part in self._wrapped())

    def check_equations_are_known(self) -> None:
        """Refuse a system whose flows and equations may differ, because a user has replaced one of them."""
        base, replaced = package_class(self), overridden_methods(self) & {"flows", "field"}
        if replaced and base is not System:
            raise InputError(
                f"this {base.__name__} has its own {listed(sorted(replaced))}, so its equations of motion "
                "are unknown and it has no true flow: use exact_map, or state the system as a Splitting, "
                "as a Hamiltonian, or as an NBody with forces"
            )

    def flow_names(self) -> list[str]:
        """Return what messages call the drift, the kicks and any corrector, if a user wrote them.

        Such flows are tested by `broken_flow_law` before any digit is trusted.
        """
        return [name for part in self._wrapped() for name in part.flow_names()]

    def broken_flow_law(self, values: Values, span: Exact, bits: int, *, nearby: bool = False) -> str | None:
        """Return a clause that names a flow which is not exact at this state, or None if there is none."""
        return broken_law(self, values, span, bits, nearby=nearby) if self.flow_names() else None

    def watched(self) -> "System":
        """Return the same system, with flows that fail if a user's code rounds a number to a double."""
        return self

    def for_extrapolation(self, values: Values) -> tuple["System", str | None]:
        """Return the system and the coordinates whose leapfrog is extrapolated, from this state on."""
        return self, None

    @abstractmethod
    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]: ...

    @abstractmethod
    def timescale(self) -> Exact:
        """Roughly the time in which the fastest motion turns by a radian."""

    @abstractmethod
    def with_eps(self, eps: Exact) -> "System":
        """The same system with another ε."""

    @abstractmethod
    def starting_at(self, values: Values) -> "System":
        """The same system with another state at t = 0."""

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """Header lines that define the system."""

    def has_timescale(self) -> bool:
        """Tell whether `timescale` means anything. It does not for a motion such as free fall."""
        return True

    def orbital_time(self) -> Exact:
        """The shortest period, or what stands for one."""
        return 7 * self.timescale()

    def natural_eps(self) -> Exact:
        """The ε at which εB is about a thousandth of A."""
        return mpq(1, 1000)

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        """For each variable, the size against which it counts as large or as nearly zero.

        Here and below, `t` is the time since the start of the run at which the system has these values.
        """
        return (largest(values),) * len(values)

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        """How many times larger the numbers are than the details that steer the motion, such as a radian."""
        return max(mpq(1), largest(values))

    def check_resolved(self, values: Values, t: Exact, start: Values, bits: int) -> None:
        """Raise `Unresolved` if `bits` are too few to follow the motion here. The run began at `start`."""
        if self.spread(values, t) ** 2 > 2**bits:
            raise Unresolved(f"the equations lose over half of {bits} bits to round-off at t = {brief(t)}")

    def stride(self, values: Values, t: Exact | None = None) -> Exact:
        """A time from this state in which nothing can come and go unseen."""
        return self.timescale()

    def doubts(self, step: Exact, cost: int, coordinates: str | None) -> list[str]:
        """Reasons to think that such a run will be poor."""
        return []

    def blind_spots(self) -> list[str]:
        """Sentences on what may be wrong though the invariants hold."""
        return []

    def checked_coordinates(self, asked: str | None) -> str | None:
        choices = self.coordinate_choices
        if asked is None:
            return choices[0] if choices else None
        if not choices:
            raise InputError(f"coordinates apply to N bodies only, not to {self.name}: leave them out")
        if (
            choice := str(asked).lower().replace("é", "e").replace("–", "-").replace("_", "-")
        ) not in choices:
            raise InputError(f"unknown coordinates {shown(asked)}: use one of {', '.join(choices)}")
        return choice


def checked_system(system: object) -> System:
    if not isinstance(system, System):
        raise InputError(f"{shown(system)} is not a system: pass load_system(name), NBody(…) or the like")
    system.begin_call()
    return system


def equations_of(system: System) -> Field:
    """Return a system's equations of motion, or refuse if a user's subclass has made them unknown."""
    system.check_equations_are_known()
    start = system.initial(64) if system.has_own_code else None  # it chooses the branches of a user's flows
    return recall((Field, system.cache_key(), start), system.field)


def nudged_start(system: System, bits: int) -> Values:
    """Return the state at t = 0, with each variable changed by about 2**−bits of its scale."""
    start = system.initial(bits)
    sizes = map(max, map(abs, start), system.scales(start))
    return tuple(
        x + size * mpq(64 + 37 * k * k % 61, 2 ** (bits + 3)) for k, (x, size) in enumerate(zip(start, sizes))
    )
