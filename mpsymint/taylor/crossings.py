"""The search for the zeros of a formula along a solution, on the Taylor polynomial of each step."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, Values, pack, to_exact, unpack
from mpsymint.expressions.nodes import Expression
from mpsymint.taylor.expansion import Expansion
from mpsymint.taylor.roots import Piece, by_secants, pieces, root_in, value_and_slope
from mpsymint.type_names import Snapshot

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
    zero_order: int
    """How many of the function's first Taylor coefficients are zero at the start. That zero is no event."""

    @property
    def expressions(self) -> tuple[Expression, ...]:
        """The expressions whose Taylor series the search needs."""
        return (self.function,) if self.only_where is None else (self.function, self.only_where)


class Crossing(NamedTuple):
    """An event's time and state. Empty values mean that the precision cannot tell whether there is one."""

    t: Exact
    values: Values


@dataclass
class EventSearch:
    """One run's search for events, which moves away from t = 0 with the solver."""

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

    def on_step(self, expansion: Expansion, t: Exact, h: Exact) -> None:
        """Search the step from t to t + h, whose series `expansion` holds, unless it was searched before."""
        if t != self.searched or (self.found and not self.found[-1].values):
            return
        self.searched, function = t + h, self.trigger.function
        if t and expansion.plain_sign(function, h) == self.sign:
            return
        ctx = context(expansion.bits + 32)
        with ctx.active():
            for sign, root in self._changes_of_sign(expansion, t, h, ctx):
                if sign is None:
                    self.found.append(Crossing(t + h * to_exact(root()), ()))
                    return
                if self.trigger.slope * sign * h >= 0:
                    self._add(expansion, t, h, h * to_exact(root()))
                self.sign = sign

    def _changes_of_sign(
        self, expansion: Expansion, t: Exact, h: Exact, ctx: Context
    ) -> Iterator[tuple[int | None, Callable[[], Number]]]:
        """Yield each new sign, or None for an unknown one, with a function that finds where it begins."""
        function, bits = self.trigger.function, expansion.bits
        rough = [*expansion.rough_terms(function, h), 0.0]
        found = list(pieces(rough, _BAND_FOR_FLOATS, 0.0, 1.0))
        if t and rough[0] * self.sign > _BAND_FOR_FLOATS and all(piece.last_sign for piece in found):

            def root(piece: Piece) -> Number:
                near = root_in(rough, piece, 40)
                slope = ctx.round(expansion.size(function, h)) * value_and_slope(rough, near)[1]
                value_at = lambda theta: ctx.round(expansion.value_after(function, h * mpq(theta)))  # noqa: E731
                return by_secants(value_at, ctx.one * near, slope, bits)

        else:  # floats cannot decide, or the start of the run needs a relative precision
            terms = [*expansion.terms(function, h, ctx)[0 if t else self.trigger.zero_order :], ctx.zero]
            self.sign = self.sign or (1 if terms[0] > 0 else -1)
            band = ctx.round(expansion.size(function, h) / 2**self.band_bits)
            found = list(pieces(terms, band, ctx.zero, ctx.one))

            def root(piece: Piece) -> Number:
                return root_in(terms, piece, bits) if piece.last_sign else piece.start

        return ((piece.last_sign, partial(root, piece)) for piece in found if piece.last_sign != self.sign)

    def _add(self, expansion: Expansion, t: Exact, h: Exact, dt: Exact) -> None:
        """Record the zero at t + dt as an event, if it meets the trigger's `only_where` condition."""
        if (only_where := self.trigger.only_where) is not None:
            value, band = (
                expansion.value_after(only_where, dt),
                expansion.size(only_where, h) / 2**self.band_bits,
            )
            if abs(value) <= band:
                self.found.append(Crossing(t + dt, ()))
            if value <= band:
                return
        if self.skipped:
            self.skipped -= 1
        else:
            self.found.append(Crossing(t + dt, expansion.values_after(dt)))

    def snapshot(self) -> Snapshot:
        """Return the position of the search exactly, as JSON data."""
        return [self.skipped, self.sign, pack([self.searched, self.found])]

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        self.skipped, self.sign, packed = snapshot
        self.searched, found = unpack(packed)
        self.found = [Crossing(*each) for each in found]
