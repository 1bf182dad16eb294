"""The interface of a system, which is all that the integrators and the studies know about it."""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, Values, largest
from mpsymint.arithmetic.printing import brief
from mpsymint.core.flows import Flows
from mpsymint.errors import InputError, Unresolved, listed, shown
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import TIME, Expression, number, variable
from mpsymint.recent import recall
from mpsymint.systems.overrides import ADVICE, overridden_methods, package_class
from mpsymint.units.units import Units


class Invariant(NamedTuple):
    """The value of a conserved quantity at one state."""

    components: Sequence[Number]
    """One number for a scalar such as the energy, and three for a vector."""
    scale: Number
    """The size by which a change is divided to give a relative error."""


def invariant(components: Sequence[Number], term_size: Number, ctx: Context) -> Invariant:
    """Return an invariant whose errors are relative to its own size.

    If it is nearly zero because its terms cancel, its errors are relative to `term_size` instead.
    """
    size = ctx.sqrt(sum(x * x for x in components))
    return Invariant(components, size if size * 2**20 > term_size else term_size or ctx.one)


class System(ABC):
    """A dynamical system with exact initial conditions and parameters, which can run at any precision."""

    name: str
    """What reports and messages call the system."""
    columns: tuple[str, ...]
    """The names of one body's variables, or of all the variables if the system has no bodies."""
    names: tuple[str, ...] = ()
    """The names of the bodies, which is empty if the system has none."""
    has_bodies = False
    """Whether the state is the position and the velocity of each body, and not a list of plain variables."""
    is_defined_by_flows = False
    """Whether the flows are a user's Python functions, from which the equations of motion are derived."""
    coordinate_choices: tuple[str, ...] = ()
    """The values that the argument `coordinates` may take, with the default first."""
    eps: Exact = mpq(1)
    """The factor ε in H = A + εB."""
    default_method = "taylor"
    """How `true_flow` solves the equations when no method is asked for."""
    shortest_step_bits = 100
    """The true flow reports a singularity when its step is this many bits shorter than the time so far."""
    _call = b""
    epoch: Exact | None = None
    """The Julian date of t = 0, if it is known. Only N bodies have one."""
    t0: Exact = mpq(0)
    """The time of the start. A user's times and those of states are values of t, but solvers count from 0."""
    start_time: Exact | None = None
    """The value of the equations' own `t` when the run starts, or None if they do not depend on the time.

    If they do, `Flows.enter` takes that time as one more number after the state.
    """

    @abstractmethod
    def initial(self, bits: int) -> Values:
        """Return the state at t = 0. It is exact if it is rational, and otherwise good to over `bits`."""

    @abstractmethod
    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return the flows of the parts of the system, in this arithmetic and these coordinates."""

    @abstractmethod
    def laws(self) -> Hashable:
        """Return a key that holds every parameter on which the flows and the invariants depend.

        It leaves out the initial state. Systems with equal keys share compiled code.
        """

    @abstractmethod
    def timescale(self) -> Exact:
        """Return roughly the time in which the fastest motion at the start turns by a radian."""

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """Return the keys and values that define the system in a trajectory file's header."""

    def field(self) -> Field:
        """Return the equations of motion, whose variables are in the order of the state."""
        raise NotImplementedError

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        """Return the conserved quantities at a state, by name, as far as any are known."""
        return {}

    def initial_in(self, ctx: Context) -> list[Number]:
        """Return the state at t = 0 as numbers of `ctx`, in which any conversion is also computed."""
        return list(map(ctx.round, self.initial(ctx.bits)))

    # What callers ask, in place of testing the class.

    @property
    def variable_count(self) -> int:
        """How many numbers a state has."""
        return len(self.columns) * max(1, len(self.names))

    @property
    def start_clock(self) -> Exact:
        """The value of `t` in any formula when the run starts, whether or not the equations hold it."""
        return self.t0 if self.start_time is None else self.start_time

    @property
    def has_formulas(self) -> bool:
        """Whether the equations hold a user's formulas or constants, in which terms may cancel."""
        return False

    def formula_names(self) -> dict[str, Expression]:
        """Return the names that a formula about this system may use, with what each stands for."""
        variables = map(variable, equations_of(self).names)
        return {"t": TIME, "eps": number(self.eps)} | dict(zip(self.columns, variables))

    def known_units(self) -> Units | None:
        """Return the system's units of length, time and mass, or None if they are not known."""
        return None

    def time_unit(self) -> str | None:
        """Return the name of the unit of time, or None if it is not known."""
        return units.time if (units := self.known_units()) else None

    def checked_coordinates(self, asked: str | None) -> str | None:
        """Return the standard name of the coordinates that a user asked for, or the system's default."""
        choices = self.coordinate_choices
        if asked is None:
            return choices[0] if choices else None
        if not choices:
            raise InputError(f"coordinates apply to N bodies only, not to {self.name}: leave them out")
        choice = str(asked).lower().replace("é", "e").replace("–", "-").replace("_", "-")
        if choice not in choices:
            raise InputError(f"unknown coordinates {shown(asked)}: use one of {', '.join(choices)}")
        return choice

    # Copies. A system that only wraps another, such as `Variational`, needs neither of the first two.

    def with_eps(self, eps: Exact) -> "System":
        """Return a copy of the system with another ε."""
        raise NotImplementedError

    def starting_at(self, values: Values) -> "System":
        """Return a copy of the system with another state at t = 0."""
        raise NotImplementedError

    def from_time(self, t: Exact) -> "System":
        """Return the same system with its clock at `t` when the run starts."""
        if self.start_time is None:
            return self
        other = copy.copy(self)
        other.start_time = t
        return other

    def copied(self) -> "System":
        """Return a copy that later assignments to this system do not reach."""
        return copy.copy(self)

    # The sizes by which steps and precisions are chosen.

    def has_timescale(self) -> bool:
        """Tell whether `timescale` is meaningful. It is not if the motion never turns, as in free fall."""
        return True

    def orbital_time(self) -> Exact:
        """Return the shortest orbital period, or an estimate from the timescale if there is no period."""
        return 7 * self.timescale()

    def natural_eps(self) -> Exact:
        """Return the ε at which εB is about a thousandth of A."""
        return mpq(1, 1000)

    def scales(self, values: Values, t: Exact | None = None) -> Values:
        """Return a typical size for each variable, against which its value counts as nearly zero or not.

        Here and in the methods below, `t` is the time since the start at which the system has these values.
        """
        return (largest(values),) * len(values)

    def spread(self, values: Values, t: Exact | None = None) -> Exact:
        """Return how many times larger the state's numbers are than the details that steer the motion.

        An angle of 1000 has a spread of 1000, since a change of one radian matters. That many times the
        round-off enters the equations, so a large spread calls for more working precision.
        """
        return max(mpq(1), largest(values))

    def stride(self, values: Values, t: Exact | None = None) -> Exact:
        """Return a step from this state that is too short to jump over an event such as an encounter."""
        return self.timescale()

    def check_resolved(self, values: Values, t: Exact, start: Values, bits: int) -> None:
        """Raise `Unresolved` if `bits` are too few to follow the motion here, in a run from `start`."""
        if self.spread(values, t) ** 2 > 2**bits:
            now = brief(self.t0 + t)
            raise Unresolved(f"the equations lose over half of {bits} bits to round-off at t = {now}")

    def for_extrapolation(self, values: Values) -> tuple["System", str | None]:
        """Return the system and coordinates whose leapfrog is extrapolated to the true flow from here."""
        return self, None

    # Warnings, which users' subclasses may replace.

    def doubts(self, step: Exact, cost: int, coordinates: str | None) -> list[str]:
        """Return warnings about a run with this step and coordinates, and `cost` kicks in each step."""
        return []

    def blind_spots(self) -> list[str]:
        """Return sentences about errors that the invariants of this system would not reveal."""
        return []

    # A user's own code, which no cache or file may take for the package's.

    @property
    def has_own_code(self) -> bool:
        """Whether a user's Python code defines the motion, so that a file's header cannot describe it."""
        is_own = self.is_defined_by_flows or bool(overridden_methods(self) - ADVICE)
        return is_own or any(part.has_own_code for part in self._wrapped())

    def flow_names(self) -> list[str]:
        """Return the names by which messages refer to the drift, kicks and corrector that a user wrote.

        The list is empty for the package's own flows. A user's are tested by `broken_law` before any
        digit is trusted.
        """
        return [name for part in self._wrapped() for name in part.flow_names()]

    def watched(self) -> "System":
        """Return the same system with flows that fail if a user's code rounds a number to a double."""
        return self

    def begin_call(self) -> None:
        """Prepare the system for a new public call.

        A user's code may read a variable that has changed since the last call. So a system with such code
        gets a new cache key, and nothing that was compiled for it earlier is used again.
        """
        if self.has_own_code or overridden_methods(self):
            self._call = os.urandom(16)

    def cache_key(self) -> Hashable:
        """Return the key under which code built from the flows, equations or invariants may be cached."""
        if not self._call:
            System.begin_call(self)
        return type(self), self.laws(), self._call, *(part.cache_key() for part in self._wrapped())

    def _wrapped(self) -> list["System"]:
        """Return the systems that this one is built on, as a `Variational` is built on another system."""
        return [part for part in vars(self).values() if isinstance(part, System)]


SystemLike: TypeAlias = System | str | os.PathLike[str]
"""A system, or the name or path from which `load_system` reads one."""


def checked_system(system: object) -> System:
    """Return the system that a user's argument is or names, prepared for a public call."""
    if isinstance(system, str | os.PathLike):
        from mpsymint.readers.system_file import load_system

        system = load_system(system)
    if not isinstance(system, System):
        raise InputError(f"{shown(system)} is not a system: pass a name, a path, NBody(…) or the like")
    system.begin_call()
    return system


def own_code_header(system: System) -> dict[str, str]:
    """Return a header line that marks the motion as a user's code, unless the kind of system says so."""
    return {"flows": "own code"} if system.has_own_code and not system.is_defined_by_flows else {}


def check_equations_are_known(system: System) -> None:
    """Refuse a system whose flows and equations may disagree, because a user has overridden either."""
    base = package_class(system)
    replaced = overridden_methods(system) & {"flows", "field"}
    if replaced and base is not System and not system.is_defined_by_flows:
        raise InputError(
            f"this {base.__name__} has its own {listed(sorted(replaced))}, so its equations of motion "
            "are unknown and it has no true flow: use exact_map, or state the system as a Splitting, "
            "as a Hamiltonian, or as an NBody with forces"
        )


def check_has_increments(system: System) -> None:
    """Refuse to compensate the sums of a system whose flows a user wrote."""
    if system.is_defined_by_flows or "flows" in overridden_methods(system) or package_class(system) is System:
        raise InputError(
            f"the sums of {system.name} cannot be compensated, since its flows are your own and return whole "
            "states, not increments: state it as a Hamiltonian with formulas, or raise the precision instead"
        )


def equations_of(system: System) -> Field:
    """Return a system's equations of motion, or refuse if a user's subclass has made them unknown."""
    check_equations_are_known(system)
    start = system.initial(64) if system.has_own_code else None  # it chooses the branches of a user's flows
    return recall((Field, system.cache_key(), start), system.field)


def nudged_start(system: System, bits: int) -> Values:
    """Return the state at t = 0, with each variable changed by about 2**−bits of its scale."""
    start = system.initial(bits)
    sizes = map(max, map(abs, start), system.scales(start))
    return tuple(
        x + size * mpq(64 + 37 * k * k % 61, 2 ** (bits + 3)) for k, (x, size) in enumerate(zip(start, sizes))
    )
