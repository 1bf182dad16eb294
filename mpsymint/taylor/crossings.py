"""The search for the zeros of a formula along a solution, on the Taylor polynomial of each step."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, Values, pack, to_exact, unpack
from mpsymint.expressions.nodes import Expression
from mpsymint.taylor.expansion import Expansion
from mpsymint.taylor.roots import Piece, by_secants, pieces, root_in, value_and_slope, without_root
from mpsymint.type_names import Snapshot

if TYPE_CHECKING:  # flint is slow to import, and a plain run needs this module without it
    from mpsymint.taylor.cancellation import StepEnds
    from mpsymint.taylor.early_zero import EarlyZero

_BAND_FOR_FLOATS = 2.0**-18
"""The relative size below which a first look in floats trusts no sign.

It is above the band of any run, however few its digits, and above the terms that the floats leave out.
"""


class Trigger(NamedTuple):
    """What counts as an event: `function` passes through zero while `only_where`, if given, is positive."""

    function: Expression
    slope: int
    """It is 1 if only rising zeros count, −1 if only falling ones do, and 0 for both."""
    only_where: Expression | None
    zero_order: int = 0
    """How many zeros the function has at the start, which are no events, and with them the early zero."""
    early_zero: Callable[[int], "EarlyZero"] | None = None
    """If a zero is too near the start for the steps to resolve, this encloses it to so many bits."""
    start_time: Exact = 0
    """The value of the function's `t` at the start."""

    def is_event(self, zero: "EarlyZero", h: Exact) -> bool:
        """Tell whether the early zero is an event of a run whose first step is h."""
        return (zero.t > 0) == (h > 0) and zero.side > 0 and self.slope * zero.slope >= 0

    @property
    def expressions(self) -> tuple[Expression, ...]:
        """The expressions whose Taylor series the search needs."""
        return (self.function,) if self.only_where is None else (self.function, self.only_where)


def expressions_of(triggers: Iterable[Trigger]) -> tuple[Expression, ...]:
    """Return the expressions whose Taylor series the searches for all these triggers need."""
    return tuple(dict.fromkeys(node for trigger in triggers for node in trigger.expressions))


class Crossing(NamedTuple):
    """An event's time and state. Empty values mean that the precision cannot tell whether there is one."""

    t: Exact
    values: Values


_Isolated = tuple[Iterable[Piece], Callable[[Piece], Number]]
"""The pieces of a step, and a function that finds the zero within one."""


@dataclass
class EventSearch:
    """One run's search for one kind of event, which moves away from t = 0 with the solver."""

    trigger: Trigger
    band_bits: int
    """The function's sign is unknown in a *band* around zero, this many bits below the size of its terms."""
    skipped: int
    """How many of the first events are known from an earlier run, and are left out."""
    searched: Exact = dataclasses.field(default_factory=mpq)
    """The time up to which the search is complete."""
    sign: int = 0
    """The sign of the function at that time, or 0 before the first step."""
    found: list[Crossing] = dataclasses.field(default_factory=list)
    """The events that the caller has not removed yet."""

    def on_step(self, expansion: Expansion, t: Exact, h: Exact, ends: "StepEnds") -> None:
        """Search the step from t to t + h, whose series `expansion` holds, unless it was searched before."""
        if t != self.searched or (self.found and not self.found[-1].values):
            return
        function = self.trigger.function
        errors = ends.round_off(self.trigger.expressions)
        self.searched = t + h
        if errors is None:
            self.found.append(Crossing(t, ()))
            return
        size = expansion.size(function, h)
        is_plain = bool(t) and 2 * errors[0] < size * _BAND_FOR_FLOATS
        if is_plain and expansion.plain_sign(function, h) == self.sign:
            return
        bands = [
            max(expansion.size(node, h) / 2**self.band_bits, error)
            for node, error in zip(self.trigger.expressions, errors)
        ]
        ctx = context(expansion.bits + 32)
        with ctx.active():
            found, root = (is_plain and self._in_floats(expansion, h, ctx)) or self._in_full(
                expansion, t, h, ctx.round(bands[0]), ctx
            )
            for piece in found:
                if piece.last_sign is None:
                    self.found.append(Crossing(t + h * to_exact(piece.start), ()))
                    return
                if piece.last_sign != self.sign and self.trigger.slope * piece.last_sign * h >= 0:
                    self._add(expansion, t, h * to_exact(root(piece)), bands[-1])
                self.sign = piece.last_sign

    def _in_floats(self, expansion: Expansion, h: Exact, ctx: Context) -> _Isolated | None:
        """Isolate the zeros of a step in floats, or return None if those cannot decide."""
        function = self.trigger.function
        rough = [*expansion.rough_terms(function, h), 0.0]
        found = list(pieces(rough, _BAND_FOR_FLOATS, 0.0, 1.0))
        if rough[0] * self.sign <= _BAND_FOR_FLOATS or not all(piece.last_sign for piece in found):
            return None

        def root(piece: Piece) -> Number:
            near = root_in(rough, piece, 40)
            slope = ctx.round(expansion.size(function, h)) * value_and_slope(rough, near)[1]
            value_at = lambda theta: ctx.round(expansion.value_after(function, h * mpq(theta)))  # noqa: E731
            return by_secants(value_at, ctx.one * near, slope, expansion.bits)

        return found, root

    def _in_full(self, expansion: Expansion, t: Exact, h: Exact, band: Number, ctx: Context) -> _Isolated:
        """Isolate the zeros of a step at the working precision, without those at and next to the start."""
        from mpsymint.arithmetic.balls import midpoint

        trigger, is_decided = self.trigger, True
        terms = [*expansion.terms(trigger.function, h, ctx), ctx.zero, ctx.zero]
        if not t:
            terms = terms[trigger.zero_order - bool(trigger.early_zero) :]
            if trigger.early_zero:
                zero = trigger.early_zero(expansion.bits)
                theta = midpoint(zero.t) / h
                terms, is_decided = without_root(terms, ctx.round(theta)), abs(theta) < 1
                if trigger.is_event(zero, h):
                    self._record(Crossing(midpoint(zero.t), tuple(map(midpoint, zero.state))))
            self.sign = 1 if terms[0] > 0 else -1
            is_decided = is_decided and abs(terms[0]) > band
        found = pieces(terms, band, ctx.zero, ctx.one) if is_decided else [Piece(ctx.zero, ctx.one, None)]
        return found, partial(root_in, terms, bits=expansion.bits)

    def _add(self, expansion: Expansion, t: Exact, dt: Exact, band: Exact) -> None:
        """Record the zero at t + dt as an event, if the trigger's `only_where` is above this band there."""
        if (only_where := self.trigger.only_where) is not None:
            value = expansion.value_after(only_where, dt)
            if abs(value) <= band:
                self.found.append(Crossing(t + dt, ()))
            if value <= band:
                return
        self._record(Crossing(t + dt, expansion.values_after(dt)))

    def _record(self, event: Crossing) -> None:
        if self.skipped:
            self.skipped -= 1
        else:
            self.found.append(event)

    def snapshot(self) -> Snapshot:
        """Return the position of the search exactly, as JSON data."""
        return [self.skipped, self.sign, pack([self.searched, self.found])]

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        self.skipped, self.sign, packed = snapshot
        self.searched, found = unpack(packed)
        self.found = [Crossing(*each) for each in found]


def search_step(searches: Sequence[EventSearch], expansion: Expansion, t: Exact, h: Exact) -> None:
    """Search one step for every kind of event. The searches share the costly state at its ends."""
    from mpsymint.taylor.cancellation import StepEnds

    ends = StepEnds(expansion, searches[0].trigger.start_time + t, h)
    for search in searches:
        search.on_step(expansion, t, h, ends)
