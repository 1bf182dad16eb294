"""Turn a user's request for events into a function whose zeros are those events.

The request is for the zeros of a formula, for a body's pericentres, or for its transits.
"""

import re
from typing import NamedTuple
from urllib.parse import quote, unquote

from gmpy2 import mpq

from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent
from mpsymint.compiler.series import LIMB_BITS, PlainSeries, from_floating
from mpsymint.errors import InputError, listed, shown, warn
from mpsymint.expressions.derivatives import derivatives_along
from mpsymint.expressions.nodes import Expression, variable
from mpsymint.expressions.parser import parse
from mpsymint.expressions.recurrences import Recurrences
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.expressions.tokens import nearest
from mpsymint.systems.nbody.gravity import about, by_body, dot
from mpsymint.systems.protocol import System, equations_of, nudged_start
from mpsymint.taylor.crossings import Trigger

_SLOPES = {None: 0, "rising": 1, "falling": -1}
_NUDGE_BITS, _SURE_BITS = 400, 32


class Events(NamedTuple):
    """The events of one run, ready for the search."""

    trigger: Trigger
    header: dict[str, str]
    """The lines that record the request in a trajectory file's header."""
    subject: str
    """The words by which messages name the event's function."""
    lost_digits: int
    """How many digits cancel in the function at the start."""


def options_in(header: dict[str, str]) -> dict[str, str]:
    """Return the arguments of `events_for` that a file's header holds."""
    return {
        key: unquote(header[key]) for key in ("when", "direction", "pericentres", "transits") if key in header
    }


def events_for(
    system: System,
    when: Formula | None = None,
    direction: str | None = None,
    pericentres: str | None = None,
    transits: str | None = None,
) -> Events | None:
    """Return the events that these arguments of `true_flow` ask for, if they ask for any."""
    asked = [option for option in (when, pericentres, transits) if option is not None]
    if len(asked) > 1 or any(isinstance(option, list | tuple | set) for option in asked):
        raise InputError(
            "a run finds one kind of event: give only one of when, pericentres and transits, with one "
            "formula or body, and make a run for each"
        )
    if direction is not None and (when is None or direction not in ("rising", "falling")):
        raise InputError(
            'a direction is "rising" or "falling", and applies to the formula of when: give both'
        )
    only_where, slope = None, 1
    if when is not None:
        text = _zero_at(when, system)
        function, slope = parse(text, system.formula_names(), "when"), _SLOPES[direction]
        header = {"when": text.replace(",", "%2C")} | ({"direction": direction} if direction else {})
        subject = f"the formula {shown(text)}"
    elif pericentres is not None:
        r = _relative_state(system, pericentres, "pericentres")
        function, header = _rate_of(system, dot(r, r)), {"pericentres": quote(pericentres, safe="")}
        subject = f"the radial velocity of {shown(pericentres)}"
    elif transits is not None:
        x, y, only_where, *_ = _relative_state(system, transits, "transits")
        function, header = _rate_of(system, x * x + y * y), {"transits": quote(transits, safe="")}
        subject = f"the rate of change of the distance of {shown(transits)} on the sky"
        if _first_term(system, only_where) is None:
            raise InputError(
                f"{shown(transits)} stays in the plane of the sky, so it never transits: the observer is "
                "at +z, and an orbit that is seen edge-on has an inclination of 90 degrees"
            )
    else:
        return None
    if function.is_constant or (first := _first_term(system, function)) is None:
        raise InputError(
            f"{subject} is constant or is zero all along, as far as its derivatives at the start show, so it "
            "passes through zero nowhere: ask for other events"
        )
    request = {kind: name for kind, name in (("pericentres", pericentres), ("transits", transits)) if name}
    for doubt in system.event_doubts(request):
        warn(doubt)
    header |= system.event_header(request)
    return Events(Trigger(function, slope, only_where, first[0]), header, subject, first[1])


def _zero_at(when: Formula, system: System) -> str:
    """Return the text of a formula. An equation becomes its left side minus its right side."""
    sides = when.args if getattr(when, "is_Equality", False) else [when]
    left, *rights = re.split("==?", "=".join(formula_text(side, "when") for side in sides))
    if len(rights) > 1:
        raise InputError("when: an event has one condition, so give one equation, such as y = 1")
    for right in rights:
        parse(left, system.formula_names(), "when, before the = sign")
        parse(right, system.formula_names(), "when, after the = sign")
        left += f" - ({right.strip()})"
    return " ".join(left.split())


def _relative_state(system: System, name: str, option: str) -> tuple[Expression, ...]:
    """Return the variables of a body, relative to those of the first body."""
    if not system.names:
        raise InputError(f"{option} belong to N bodies, and {system.name} has none: give a formula with when")
    if name not in system.names[1:]:
        close = nearest(name, system.names[1:]) if isinstance(name, str) else None
        advice = (
            f"did you mean {shown(close)}?" if close else f"use one of {listed(map(shown, system.names[1:]))}"
        )
        raise InputError(f"{option}: {shown(name)} is not a body that moves about the first one: {advice}")
    bodies = by_body(list(map(variable, equations_of(system).names)))
    return about(bodies[system.names.index(name)], bodies[0])


def _rate_of(system: System, function: Expression) -> Expression:
    """Return the time derivative of a function along the system's motion."""
    field = equations_of(system)
    return derivatives_along([function], dict(zip(field.names, field.rates)))[0]


def _first_term(system: System, function: Expression) -> tuple[int, int] | None:
    """Return the order of the first nonzero Taylor coefficient at the start, and the digits lost in it.

    A coefficient counts as zero if a change of 1e-120 in the start changes its leading digits. Return None if
    all coefficients up to order 17 are zero.
    """
    for order in (4, 17):
        exact = _series(system, function, system.initial(2 * _NUDGE_BITS), order, 2 * _NUDGE_BITS)
        moved = _series(system, function, nudged_start(system, _NUDGE_BITS), order, _NUDGE_BITS)
        for k, (x, y) in enumerate(zip(exact, moved)):
            if abs(x - y) * 2**_SURE_BITS < abs(x):
                lost = _NUDGE_BITS + binary_exponent((x - y) / x) if x != y else 0
                return k, digits_in(lost) if lost > _SURE_BITS // 2 else 0
    return None


def _series(system: System, function: Expression, start: Values, order: int, bits: int) -> list[Exact]:
    """Return the Taylor coefficients in time of a function along the solution from `start`."""
    rules = Recurrences(equations_of(system), [bits // LIMB_BITS + 1] * (order + 1), [function])
    row = rules.row_of(function)
    series = PlainSeries(rules.sheet)
    for place, value in zip([*rules.variables, rules.time], [*start, system.start_time or mpq(0)]):
        if place is not None:
            series.put(place, value)
    if (failed := series.run(rules.expand)) is not None:
        is_own = rules.origins[failed] in Recurrences(equations_of(system), rules.sheet.limbs).nodes
        cure = "change the initial values" if is_own else "change the event's formula"
        raise InputError(f"{rules.failure(failed)} at the start: {cure}")
    return [
        from_floating(*series.floating(row, k), rules.sheet.bits) for k in range(rules.sheet.lengths[row])
    ]
