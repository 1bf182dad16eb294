"""A user's own splitting (§12.2), Hamiltonian or not."""

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import ClassVar
from urllib.parse import quote

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, exact
from mpsymint.arithmetic.printing import exact_text
from mpsymint.errors import InputError, shown
from mpsymint.expressions.field import Field
from mpsymint.systems.assignment import Guarded
from mpsymint.systems.flow_tracing import traced_field
from mpsymint.systems.own_flows import UserFunction, called, name_of, watched
from mpsymint.systems.probe import probe
from mpsymint.systems.protocol import Flow, Flows, Invariant, System, invariant


def _exact_values(values: Sequence[ExactLike], name: str) -> Values:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} must list a number for each variable, which {shown(values)} does not")
    return tuple(exact(value, name) for value in values)


class Splitting(Guarded, System):
    """dX/dt = (L_A + ε L_B) X, where B may be a sum B₁ + B₂ + ….

    `state` maps each variable's name to its initial value. `flows` are the exact flows of A, B₁, B₂, …,
    each `flow(state, t, ctx) -> state`; ε is applied for you. `corrector` is the flow of {{A,B},B}.
    An invariant is `function(state, eps, ctx) -> number`; the one named "energy" is what `slopes` measures.
    `ctx` offers sqrt, sin, cos, exp, log, atan2, pi and number("0.1") at the working precision.
    Before digits are called checked or proved, each flow is tested along the way: it must be the identity at
    t = 0, and two half steps must make a whole one. `integrate` also runs functions that are not exact flows.
    The functions must be pure, since a long run traces them once and does not call them again.
    `timescale` is roughly the time in which the fastest motion turns by a radian. `true_flow` takes no longer
    step, and so assumes that nothing briefer, such as the crossing of a narrow barrier, happens on the way.

    >>> import mpsymint as ms
    >>> flows = [lambda x, t, ctx: (x[0] + t * x[1], x[1]), lambda x, t, ctx: (x[0], x[1] - t * x[0])]
    >>> ms.true_flow(ms.Splitting({"q": 1, "p": 0}, flows), until=1, digits=12).final["q"]  # cos 1
    mpf('0.540302305868')
    """

    default_method = "extrapolation"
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
        self.name, self.columns, self.eps = name, tuple(state), exact(eps, "eps")
        self.start = tuple(exact(value, f"the initial {key}") for key, value in state.items())
        self._parts, self._corrector, self._conserved = tuple(flows), corrector, dict(invariants or {})
        self._time = exact(timescale, "timescale")
        if self._time <= 0:
            raise InputError(f"timescale must be positive, not {shown(timescale)}")
        for flow in (*flows, *([corrector] if corrector else [])):
            probe(flow, self.start, self._time / 64, len(state))
        for function in self._conserved.values():
            probe(function, self.start, self.eps, None)

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        def scaled(flow: UserFunction, name: str, factor: Exact) -> Flow:
            rate, function = ctx.round(factor), watched(flow, ctx) if self._is_watched else flow
            return lambda state, t: called(function, name, state, rate * t, ctx)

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
        names = [name_of(flow, f"flow number {k}") for k, flow in enumerate(self._parts, 1)]
        return [*names, name_of(self._corrector, "the corrector")] if self._corrector else names

    def watched(self) -> "Splitting":
        other = copy.copy(self)
        other._is_watched = True  # noqa: SLF001
        return other

    def field(self) -> Field:
        return traced_field(self, self.flow_names()[: len(self._parts)])

    def laws(self) -> Hashable:
        return self.eps, self._is_watched

    @property
    def has_own_code(self) -> bool:
        return True

    def own_code_header(self) -> dict[str, str]:
        """Return no line, because `system = splitting` already says that the flows are the user's."""
        return {}

    def check_equations_are_known(self) -> None:
        """Accept every splitting, since its equations are derived from its flows."""

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        eps = ctx.round(self.eps)
        return {
            name: invariant([function(tuple(state), eps, ctx) * ctx.one], ctx.zero, ctx)
            for name, function in self._conserved.items()
        }

    def initial(self, bits: int) -> Values:
        if len(self.start) != len(self.columns):
            raise InputError(
                f"start must have {len(self.columns)} numbers, one for each variable: correct it"
            )
        return self.start

    def timescale(self) -> Exact:
        return self._time

    def with_eps(self, eps: Exact) -> "Splitting":
        other = copy.copy(self)
        other.eps = eps
        return other

    def starting_at(self, values: Values) -> "Splitting":
        other = copy.copy(self)
        other.start = values
        return other

    def describe(self) -> dict[str, str]:
        start = " ".join(f"{key}={exact_text(value)}" for key, value in zip(self.columns, self.start))
        return {"system": "splitting", "name": quote(self.name), "eps": exact_text(self.eps), "start": start}

    def __repr__(self) -> str:
        return f"<Splitting {self.name}: {len(self._parts)} flows on {', '.join(self.columns)}>"
