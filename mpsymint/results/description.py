"""What the text header of a run says, as typed values and in words for people.

A file's header calls every run of a scheme an "exact map". That is true only if its digits were checked or
proved. A run at one working precision holds round-off, and what people read must say so.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import count, takewhile
from typing import Any, NamedTuple, TypeVar
from urllib.parse import unquote

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.systems.protocol import System

_EVENT_WORDS = {"when": "zero", "pericentres": "pericentre", "transits": "transit"}
_Value = TypeVar("_Value")


class Event(NamedTuple):
    """One kind of event: the argument of `true_flow` that asks for it, and its formula or body."""

    kind: str
    name: str

    def __str__(self) -> str:
        return f"{_EVENT_WORDS[self.kind]} of {self.name}"


def _required(key: str, decode: Callable[[str], _Value]) -> "cached_property[_Value]":
    return cached_property(lambda run: decode(run.header[key]))


def _optional(key: str, decode: Callable[[str], _Value]) -> "cached_property[_Value | None]":
    return cached_property(lambda run: decode(run.header[key]) if key in run.header else None)


class Description:
    """The settings of a run, decoded from its header. The lines of its system are the system's own affair.

    A line is decoded when it is first asked for. A damaged one then raises `KeyError` or `ValueError`.

    >>> str(Description({"kind": "exact map", "bits": "53"}))
    'map with round-off at 53 bits'
    >>> str(Description({"kind": "true flow", "agreed digits": "30"}))
    'true flow to 30 checked digits'
    """

    def __init__(self, header: Mapping[str, str]) -> None:
        self.header = header

    kind = _required("kind", str)
    status = _optional("status", str)  # a run in memory has one only if it stopped early
    reason = _optional("reason", str)
    bits = _optional("bits", int)  # None if the digits are checked or proved
    every = _optional("every", exact)
    t0 = cached_property(lambda run: exact(run.header.get("t0", 0)))

    # The run of a scheme
    scheme = _required("scheme", str)
    coordinates = _optional("coordinates", str)
    step = _required("step", exact)
    steps = _required("steps", int)
    steps_between_outputs = _optional("every", int)

    # The true flow
    method = _required("method", str)
    times = _optional("times", lambda text: tuple(map(exact, text.split())))
    direction = _optional("direction", unquote)
    stop_after = _optional("stop after", int)

    @cached_property
    def events(self) -> list[Event]:
        """Each kind of event that the run looks for."""
        keys = takewhile(self.header.__contains__, (f"event {k}" for k in count(1)))
        lines = [(key, self.header[key]) for key in _EVENT_WORDS if key in self.header]
        pairs = [self.header[key].split(" ", 1) for key in keys] or lines
        return [Event(kind, unquote(name)) for kind, name in pairs]

    @property
    def names_events(self) -> bool:
        """Whether the run has several kinds of event, so that its rows must name theirs."""
        return "event 1" in self.header

    def event_options(self) -> dict[str, Any]:
        """Return the arguments of `true_flow` that ask for the run's events."""
        names = {kind: [event.name for event in self.events if event.kind == kind] for kind in _EVENT_WORDS}
        return {"direction": self.direction, "stop_after": self.stop_after, **names}

    @property
    def is_true_flow(self) -> bool:
        """Whether the run follows the true flow, and not a scheme's map."""
        return self.kind == "true flow"

    @property
    def is_compensated(self) -> bool:
        """Whether the state is kept by compensated summation, as only that of a run with round-off can be."""
        return "bits" in self.header and self.header.get("sums") == "compensated"

    @cached_property
    def until(self) -> Exact:
        """The time at which the run is to end."""
        return exact(self.header["until"]) if self.is_true_flow else self.t0 + self.steps * self.step

    @property
    def span(self) -> Exact:
        """The time from the start to the end, which is negative if the run goes backwards."""
        return self.until - self.t0

    @property
    def accuracy(self) -> str:
        """What the run was bound to deliver: digits with "round-off", or "checked" or "proved" ones.

        A default run is "checked" even if its proof held, which `is_proved` tells.
        """
        if "bits" in self.header:
            return "round-off"
        return "checked" if "agreed digits" in self.header else "proved"

    @property
    def is_proved(self) -> bool:
        """Whether the digits are proved, by demand or by default."""
        return "proved digits" in self.header

    @property
    def digits_key(self) -> str:
        """The key that holds `digits`."""
        return "agreed digits" if "agreed digits" in self.header else "proved digits"

    @cached_property
    def digits(self) -> int:
        """The number of digits that a checked or proved run was bound to deliver."""
        return int(self.header[self.digits_key])

    @property
    def kind_in_words(self) -> str:
        """One of "map with round-off", "exact map" and "true flow"."""
        return "map with round-off" if self.accuracy == "round-off" else self.kind

    @property
    def scheme_in_words(self) -> str:
        """The scheme's name. A user's own scheme is stored as its coefficients, with no name."""
        return "a scheme of your own" if "=" in self.scheme else self.scheme

    def __str__(self) -> str:
        if self.bits:
            return (
                f"{self.kind_in_words} at {self.bits} bits{', with compensated sums' * self.is_compensated}"
            )
        return f"{self.kind} to {self.digits} {self.accuracy} digit{'s' * (self.digits != 1)}"

    def facts(self, system: System | None) -> list[tuple[str, str]]:
        """Return the main settings, each with its name, for a person to read."""
        facts = [("system", system.name)] if system else []
        if system and (units := system.known_units()):
            facts.append(("units", str(units)))
        if not self.is_true_flow:
            facts.append(("scheme", self.scheme_in_words))
        keys = "coordinates", "step", "steps", "sums", "method", "t0", "until"
        facts += [(key, unquote(self.header[key])) for key in keys if key in self.header]
        facts += self.events
        facts += [(key, self.header[key]) for key in ("direction", "stop after") if key in self.header]
        if self.bits:
            facts.append(
                ("accuracy", "The last digits hold round-off. ms.exact_map gives digits that do not.")
            )
        if self.is_proved:
            facts.append(("accuracy", "Every digit is proved."))
        if self.reason is not None:
            facts.append(("stopped early", unquote(self.reason)))
        return facts
