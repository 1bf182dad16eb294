"""Turn a user's request for events into functions whose zeros are those events.

A *kind* of event is the zeros of one formula, one body's pericentres, or its transits.
"""

import re
from collections.abc import Iterable, Set
from typing import Any, NamedTuple, TypeAlias
from urllib.parse import quote

from mpsymint.arithmetic.context import digits_in
from mpsymint.core.gravity import about, by_body, dot
from mpsymint.errors import InputError, listed, shown, warn
from mpsymint.expressions.domains import parse_with_limits
from mpsymint.expressions.nodes import Expression, variable
from mpsymint.expressions.parser import parse
from mpsymint.expressions.sources import Formula, formula_text
from mpsymint.expressions.tokens import nearest
from mpsymint.limits import MAX_DECIDING_BITS, MAX_STEPS, whole_number
from mpsymint.results.description import Event
from mpsymint.systems.nbody.event_dates import event_doubts, event_header
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.overrides import overridden_methods
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.variational import Variational
from mpsymint.taylor.crossings import Trigger

Formulas: TypeAlias = "Formula | Iterable[Formula] | None"
Bodies: TypeAlias = str | Iterable[str] | None

_SLOPES = {None: 0, "rising": 1, "falling": -1}


class EventKind(NamedTuple):
    """One kind of event, ready for the search."""

    event: Event
    trigger: Trigger
    subject: str
    """The words by which messages name the event's function."""
    lost_digits: int
    """How many digits cancel in the function at the start."""
    shifted: Expression
    """The function in the form in which a `Variational` system can differentiate it by the parameters."""
    notes: tuple[str, ...]
    """Sentences for the report, which say what had to be assumed."""


class Events(NamedTuple):
    """The events of one run. Those that coincide are given out in the order of their kinds."""

    kinds: tuple[EventKind, ...]
    header: dict[str, str]
    """The lines that record the request in a trajectory file's header."""
    stop_after: int | None
    """The number of events after which the run ends, unless it has come to its end before."""


def events_for(
    system: System,
    when: Formulas = None,
    direction: str | None = None,
    pericentres: Bodies = None,
    transits: Bodies = None,
    stop_after: int | None = None,
) -> Events | None:
    """Return the events that these arguments of `true_flow` ask for, if they ask for any."""
    base = system.system if isinstance(system, Variational) else system
    asked = [Event("when", _zero_at(formula, system)) for formula in _each(when)]
    if direction is not None and (not asked or direction not in ("rising", "falling")):
        raise InputError(
            'a direction is "rising" or "falling", and applies to the formula of when: give both'
        )
    for option, names in (("pericentres", pericentres), ("transits", transits)):
        asked += [Event(option, body) for name in _each(names) for body in _bodies(base, name, option)]
    if not (asked := list(dict.fromkeys(asked))):
        if stop_after is not None:
            raise InputError("stop_after counts events, so ask for some: give when, pericentres or transits")
        return None
    texts = [name.replace(",", "%2C") if kind == "when" else quote(name, safe="") for kind, name in asked]
    header = {f"event {k}": f"{event.kind} {text}" for k, (event, text) in enumerate(zip(asked, texts), 1)}
    if len(asked) == 1:
        header = {asked[0].kind: texts[0]}
    header |= {"direction": direction} if direction else {}
    if stop_after is not None:
        stop_after = whole_number(stop_after, "stop_after", 1, MAX_STEPS)
        header["stop after"] = str(stop_after)
    kinds = tuple(_kind(system, base, event, direction) for event in asked)
    for doubt in event_doubts(base, asked):
        warn(doubt)
    return Events(kinds, header | event_header(base, asked), stop_after)


def _each(option: Any) -> list[Any]:
    """Return the formulas or the names in an argument, which holds one of them, several, or none."""
    if isinstance(option, str | bytes) or not isinstance(option, Iterable):
        return [] if option is None else [option]
    return sorted(option, key=str) if isinstance(option, Set) else list(option)


def _bodies(system: System, name: str, option: str) -> list[str]:
    """Return the bodies that a name stands for. Unless a body is called so, "all" means every planet."""
    if not system.has_bodies:
        raise InputError(f"{option} belong to N bodies, and {system.name} has none: give a formula with when")
    first, *others = system.names
    if isinstance(name, str) and name in others:
        return [name]
    if name == "all" and others:
        bodies = system.bodies if isinstance(system, NBody) else ()
        moons = {body.name for body in bodies if body.primary and body.primary != first}
        return [other for other in others if other not in moons]
    close = nearest(name, others) if isinstance(name, str) else None
    advice = f"did you mean {shown(close)}?" if close else f"use one of {listed(map(shown, others))}"
    raise InputError(f"{option}: {shown(name)} is not a body that moves about the first one: {advice}")


def _kind(system: System, base: System, event: Event, direction: str | None) -> EventKind:
    """Return the search for one kind of event. `base` is the system without any derivatives."""
    from mpsymint.truth.event_start import first_term, some_term, with_start  # which loads flint

    only_where, slope, starts_at_zero, name = None, 1, False, event.name
    if event.kind == "when":
        function, slope = parse_with_limits(name, system.formula_names(), "when"), _SLOPES[direction]
        subject = f"the formula {shown(name)}"
    elif event.kind == "pericentres":
        r = _relative_state(base, name)
        [function] = equations_of(system).rates_of([dot(r, r)])
        subject = f"the radial velocity of {shown(name)}"
        starts_at_zero = _starts_at_apsis(base, name, on_sky=False)
    else:
        x, y, only_where, *_ = _relative_state(base, name)
        [function] = equations_of(system).rates_of([x * x + y * y])
        subject = f"the rate of change of the distance of {shown(name)} on the sky"
        starts_at_zero = _starts_at_apsis(base, name, on_sky=True)
        if some_term(system, only_where) is None:
            raise InputError(
                f"{shown(name)} stays in the plane of the sky, so it never transits: the observer is "
                "at +z, and an orbit that is seen edge-on has an inclination of 90 degrees"
            )
    if function.is_constant or (first := first_term(system, function, starts_at_zero)) is None:
        raise InputError(
            f"{subject} is constant or is zero all along, as far as its derivatives at the start show, so it "
            "passes through zero nowhere: ask for other events"
        )
    trigger, lost_digits = with_start(system, Trigger(function, slope, only_where), first)
    note = (
        f"At the start, {subject}{' or one of its derivatives' * (first.order > 1)} cannot be told from zero "
        f"with {digits_in(MAX_DECIDING_BITS):,} digits. It is taken to be zero there, which is not an event."
    )
    shifted = function
    if event.kind == "when" and isinstance(system, Variational):
        shifted = parse_with_limits(name, system.shifted_names(), "when")
    return EventKind(event, trigger, subject, lost_digits, shifted, () if first.is_proved else (note,))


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


def _relative_state(system: System, name: str) -> tuple[Expression, ...]:
    """Return the variables of a body, relative to those of the first body."""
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
