"""Turn a user's request for events into a function whose zeros are those events.

The request is for the zeros of a formula, for a body's pericentres, or for its transits.
"""

import re
from typing import NamedTuple
from urllib.parse import quote

from mpsymint.arithmetic.context import digits_in
from mpsymint.core.gravity import about, by_body, dot
from mpsymint.errors import InputError, listed, shown, warn
from mpsymint.expressions.domains import parse_with_limits
from mpsymint.expressions.nodes import Expression, variable
from mpsymint.expressions.parser import parse
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.expressions.tokens import nearest
from mpsymint.limits import MAX_DECIDING_BITS
from mpsymint.systems.nbody.event_dates import event_doubts, event_header
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.overrides import overridden_methods
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.variational import Variational
from mpsymint.taylor.crossings import Trigger

_SLOPES = {None: 0, "rising": 1, "falling": -1}


class Events(NamedTuple):
    """The events of one run, ready for the search."""

    trigger: Trigger
    header: dict[str, str]
    """The lines that record the request in a trajectory file's header."""
    subject: str
    """The words by which messages name the event's function."""
    lost_digits: int
    """How many digits cancel in the function at the start."""
    shifted: Expression
    """The function in the form in which a `Variational` system can differentiate it by the parameters."""
    notes: tuple[str, ...] = ()
    """Sentences for the report, which say what had to be assumed."""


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
    if not asked:
        return None
    from mpsymint.truth.event_start import first_term, some_term, with_start  # which loads flint

    base = system.system if isinstance(system, Variational) else system
    only_where, slope, starts_at_zero = None, 1, False
    if when is not None:
        text = _zero_at(when, system)
        function, slope = parse_with_limits(text, system.formula_names(), "when"), _SLOPES[direction]
        header = {"when": text.replace(",", "%2C")} | ({"direction": direction} if direction else {})
        subject = f"the formula {shown(text)}"
    elif pericentres is not None:
        r = _relative_state(base, pericentres, "pericentres")
        [function] = equations_of(system).rates_of([dot(r, r)])
        header = {"pericentres": quote(pericentres, safe="")}
        subject = f"the radial velocity of {shown(pericentres)}"
        starts_at_zero = _starts_at_apsis(base, pericentres, on_sky=False)
    else:
        assert transits is not None
        x, y, only_where, *_ = _relative_state(base, transits, "transits")
        [function] = equations_of(system).rates_of([x * x + y * y])
        header = {"transits": quote(transits, safe="")}
        subject = f"the rate of change of the distance of {shown(transits)} on the sky"
        starts_at_zero = _starts_at_apsis(base, transits, on_sky=True)
        if some_term(system, only_where) is None:
            raise InputError(
                f"{shown(transits)} stays in the plane of the sky, so it never transits: the observer is "
                "at +z, and an orbit that is seen edge-on has an inclination of 90 degrees"
            )
    if function.is_constant or (first := first_term(system, function, starts_at_zero)) is None:
        raise InputError(
            f"{subject} is constant or is zero all along, as far as its derivatives at the start show, so it "
            "passes through zero nowhere: ask for other events"
        )
    request = {kind: name for kind, name in (("pericentres", pericentres), ("transits", transits)) if name}
    for doubt in event_doubts(base, request):
        warn(doubt)
    header |= event_header(base, request)
    trigger, lost_digits = with_start(system, Trigger(function, slope, only_where), first)
    note = (
        f"At the start, {subject}{' or one of its derivatives' * (first.order > 1)} cannot be told from zero "
        f"with {digits_in(MAX_DECIDING_BITS):,} digits. It is taken to be zero there, which is not an event."
    )
    shifted = function
    if when is not None and isinstance(system, Variational):
        shifted = parse_with_limits(text, system.shifted_names(), "when")
    return Events(trigger, header, subject, lost_digits, shifted, () if first.is_proved else (note,))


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
    if not system.has_bodies:
        raise InputError(f"{option} belong to N bodies, and {system.name} has none: give a formula with when")
    if name not in system.names[1:]:
        close = nearest(name, system.names[1:]) if isinstance(name, str) else None
        advice = (
            f"did you mean {shown(close)}?" if close else f"use one of {listed(map(shown, system.names[1:]))}"
        )
        raise InputError(f"{option}: {shown(name)} is not a body that moves about the first one: {advice}")
    bodies = by_body(list(map(variable, equations_of(system).names)))
    return about(bodies[system.names.index(name)], bodies[0])


def _starts_at_apsis(system: System, name: str, *, on_sky: bool) -> bool:
    """Tell whether a body's elements put it exactly at its pericentre or apocentre about the first body.

    With `on_sky`, its distance on the sky must be stationary too. It is if the pericentre lies on the line of
    nodes or at right angles to it.
    """
    if not isinstance(system, NBody) or "initial" in overridden_methods(system):
        return False
    body = system.bodies[place := system.names.index(name)]

    def is_multiple(angle: str, degrees: int) -> bool:
        value = body.orbit.get(angle, 0)
        return not value or (body.angle_units.get(angle, system.angles) == "degrees" and not value % degrees)

    if not body.by_elements:
        return False
    orbit = body.orbit
    is_timed = "lambda" in orbit or orbit.get("T") or (orbit["e"] >= 1 and orbit.get("M"))
    is_apsis = not is_timed and is_multiple("M", 180) and is_multiple("f", 180)
    if not is_apsis and (on_sky or orbit["e"]):  # every point of a circle is an apsis
        return False
    if on_sky and ("pomega" in orbit or not is_multiple("omega", 90)):
        return False
    if body.primary:
        return body.primary == system.names[0]
    return system.elements == "heliocentric" or not any(inner.m for inner in system.bodies[1:place])
