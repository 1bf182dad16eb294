"""A system that a user defines by writing its flows in Python (§12.2). It need not be Hamiltonian."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from typing import ClassVar
from urllib.parse import quote

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.core.flows import Flow, Flows
from mpsymint.errors import InputError, printable, shown
from mpsymint.expressions.field import Field
from mpsymint.storage.pickles import restore
from mpsymint.systems.assignment import Guarded
from mpsymint.systems.flow_tracing import traced_field
from mpsymint.systems.protocol import Invariant, System, invariant
from mpsymint.systems.user_flows import UserFunction, call_flow, flow_name, refusing_floats
from mpsymint.systems.user_function_check import check_user_function
from mpsymint.units.astropy_units import entries_of


def _exact_values(values: Sequence[ExactLike], name: str) -> Values:
    """Read a user's list of numbers exactly."""
    return tuple(exact(value, name) for value in entries_of(values, name))


class Splitting(Guarded, System):
    """A system dX/dt = (L_A + ε L_B) X, given by Python functions for the exact flows of its parts.

    Each function receives the state as a tuple, and an arithmetic context `ctx`. It must compute only with
    Python's operators and with `ctx`, which offers `sqrt`, `sin`, `cos`, `exp`, `log`, `atan2`, `pi` and
    `number("0.1")` at the working precision. A function that calls `math` or NumPy is refused, since it would
    lose digits. It must also be pure, because a long run traces it once, compiles it, and does not call it
    again. One that cannot be traced stays in Python.

    Before digits are called checked or proved, each flow is tested along the way: it must be the identity at
    t = 0, and two half steps must make a whole one. `integrate` also runs functions that are not exact flows.

    Args:
        state: The name and the initial value of each variable.
        flows: The exact flows of A and of B, or of A and of the parts B₁, B₂, … of B. Each is a function
            `flow(state, t, ctx)` that returns the state after the time t. Leave ε out, since it is applied
            for you.
        corrector: The flow of {{A,B},B}, which the schemes with a corrector need. B must then be in one part.
        invariants: Conserved quantities by name, each a function `invariant(state, eps, ctx)` that returns a
            number. `slopes` measures the one named "energy". Without it, `slopes` measures how the state
            changes when the step is halved.
        eps: The factor ε.
        timescale: Roughly the time in which the fastest motion turns by a radian. `true_flow` takes no longer
            step, and so assumes that nothing briefer happens, such as the crossing of a narrow barrier.
        name: What reports call the system.

    Raises:
        InputError: If a function fails on the initial state, would lose digits, or returns too few numbers.

    Example:
        The harmonic oscillator, whose position at t = 1 is cos 1:

        >>> import mpsymint as ms
        >>> def drift(state, t, ctx):
        ...     q, p = state
        ...     return q + t * p, p
        >>> def kick(state, t, ctx):
        ...     q, p = state
        ...     return q, p - t * q
        >>> spring = ms.Splitting({"q": 1, "p": 0}, [drift, kick])
        >>> ms.true_flow(spring, until=1, digits=12).final["q"]
        mpf('0.540302305868')
    """

    start: Values
    """The initial value of each variable, in the order of `state`. It can be assigned, and so can `eps`."""
    default_method = "extrapolation"
    is_defined_by_flows = True
    _is_watched = False
    _readers: ClassVar = {"eps": exact, "start": _exact_values}
    _fixed = ("state", "corrector")
    _cure = "assign to start, or build a new Splitting"

    def __init__(
        self,
        state: Mapping[str, ExactLike],
        flows: Sequence[UserFunction],
        *,
        corrector: UserFunction | None = None,
        invariants: Mapping[str, UserFunction] | None = None,
        eps: ExactLike = 1,
        timescale: ExactLike = 1,
        name: str = "splitting",
    ) -> None:
        if not isinstance(state, Mapping) or not state or not all(str(key).isidentifier() for key in state):
            raise InputError('the state must map plain names to numbers, such as {"q": 0, "p": "0.1"}')
        if "t" in state or "body" in state:
            raise InputError('"t" and "body" are columns of trajectory files: give the variable another name')
        if not isinstance(flows, Sequence) or len(flows) < 2 or not all(map(callable, flows)):
            raise InputError("a splitting needs a list of two or more functions flow(state, t, ctx)")
        if corrector and len(flows) > 2:
            raise InputError("a corrector needs B in one piece (§12.3): give two flows, or no corrector")
        self.name = name
        self.columns = tuple(state)
        self.eps = exact(eps, "eps")
        self.start = tuple(exact(value, f"the initial {key}") for key, value in state.items())
        self._parts = tuple(flows)
        self._corrector = corrector
        self._conserved = dict(invariants or {})
        self._time = exact(timescale, "timescale")
        if self._time <= 0:
            raise InputError(f"timescale must be positive, not {shown(timescale)}")
        for flow in (*flows, *([corrector] if corrector else [])):
            check_user_function(flow, self.start, self._time / 64, len(state))
        for function in self._conserved.values():
            check_user_function(function, self.start, self.eps, None)

    def __setstate__(self, state: object) -> None:
        restore(self, state, {"_start": "start"})

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Return the user's flows, with the time multiplied by ε in the kicks and by ε² in the corrector."""

        def scaled(flow: UserFunction, name: str, factor: Exact) -> Flow:
            rate = ctx.round(factor)
            function = refusing_floats(flow, ctx) if self._is_watched else flow
            return lambda state, t: call_flow(function, name, state, rate * t, ctx)

        names = self.flow_names()
        return Flows(
            scaled(self._parts[0], names[0], exact(1)),
            tuple(scaled(flow, name, self.eps) for flow, name in zip(self._parts[1:], names[1:])),
            scaled(self._corrector, names[-1], self.eps**2)
            if self._corrector
            else (
                "this splitting has no corrector: give it the flow of {{A,B},B}, or use a scheme without one"
            ),
            kicks_commute=len(self._parts) == 2,
        )

    def flow_names(self) -> list[str]:
        """Return the names by which messages refer to the user's flows, with any corrector last."""
        names = [flow_name(flow, f"flow number {k}") for k, flow in enumerate(self._parts, 1)]
        return [*names, flow_name(self._corrector, "the corrector")] if self._corrector else names

    def watched(self) -> "Splitting":
        """Return a copy whose flows fail if they round a number to a double."""
        other = copy.copy(self)
        other._is_watched = True  # noqa: SLF001
        return other

    def field(self) -> Field:
        """Return the equations of motion, which are the sum of the derivatives of the flows at t = 0."""
        return traced_field(self, self.flow_names()[: len(self._parts)])

    def laws(self) -> Hashable:
        """Return the parameters of the flows. `cache_key` adds a token that stands for the functions."""
        return self.eps, self._is_watched

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        """Return the value of each of the user's invariants at a state."""
        eps = ctx.round(self.eps)
        return {
            name: invariant([function(tuple(state), eps, ctx) * ctx.one], ctx.zero, ctx)
            for name, function in self._conserved.items()
        }

    def initial(self, bits: int) -> Values:
        """Return the exact state at t = 0, after checking that `start` has a number for each variable."""
        if len(self.start) != len(self.columns):
            raise InputError(
                f"start must have {len(self.columns)} numbers, one for each variable: correct it"
            )
        return self.start

    def timescale(self) -> Exact:
        """Return the timescale that the user stated."""
        return self._time

    def with_eps(self, eps: ExactLike) -> "Splitting":
        """Return a copy of the system with another ε.

        Example:
            >>> flows = [lambda x, t, ctx: (x[0] + t,), lambda x, t, ctx: (x[0] * ctx.exp(t),)]
            >>> print(Splitting({"x": 1}, flows).with_eps("0.25").eps)
            1/4
        """
        other = copy.copy(self)
        other.eps = eps
        return other

    def starting_at(self, values: Sequence[ExactLike]) -> "Splitting":
        """Return a copy of the system that starts from these values, in the order of `state`.

        Example:
            >>> flows = [lambda x, t, ctx: (x[0] + t,), lambda x, t, ctx: (x[0] * ctx.exp(t),)]
            >>> print(*Splitting({"x": 1}, flows).starting_at(["0.5"]).start)
            1/2
        """
        other = copy.copy(self)
        other.start = _exact_values(entries_of(values, "the state", len(self.columns)), "the state")
        return other

    def describe(self) -> dict[str, str]:
        """Return header lines with the name, ε and the start. A file cannot hold the flows themselves."""
        start = " ".join(f"{key}={exact_text(value)}" for key, value in zip(self.columns, self.start))
        return {"system": "splitting", "name": quote(self.name), "eps": exact_text(self.eps), "start": start}

    def __repr__(self) -> str:
        return printable(f"<Splitting {self.name}: {len(self._parts)} flows on {', '.join(self.columns)}>")
