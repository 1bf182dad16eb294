"""The words that tell people what a run holds.

A file's header calls every run of a scheme an "exact map". That is true only if its digits were checked or
proved. A run at one working precision holds round-off, and what people read must say so.
"""

from collections.abc import Mapping
from urllib.parse import unquote

from mpsymint.systems.protocol import System

EVENT_KEYS = ("when", "pericentres", "transits")
"""A header has one of these keys if its run looked for events."""


def accuracy_of(header: Mapping[str, str]) -> str:
    """Return what a run was bound to deliver: digits with "round-off", or "checked" or "proved" ones.

    A default run is "checked" even if its proof held, which `is_proved` tells.
    """
    if "bits" in header:
        return "round-off"
    return "checked" if "agreed digits" in header else "proved"


def is_proved(header: Mapping[str, str]) -> bool:
    """Tell whether a run's digits are proved, by demand or by default."""
    return "proved digits" in header


def digits_key(header: Mapping[str, str]) -> str:
    """Return the key that holds the digits which a checked or proved run was bound to deliver."""
    return "agreed digits" if "agreed digits" in header else "proved digits"


def right_digits(header: Mapping[str, str]) -> int:
    """Return the number of digits of a checked or proved run."""
    return int(header[digits_key(header)])


def kind_in_words(header: Mapping[str, str]) -> str:
    """Return "map with round-off", "exact map" or "true flow" for a run's header or settings."""
    return "map with round-off" if "bits" in header else header["kind"]


def description_of(header: Mapping[str, str]) -> str:
    """Return a phrase that says what a run holds, and how far its digits can be trusted.

    >>> description_of({"kind": "exact map", "bits": "53"})
    'map with round-off at 53 bits'
    >>> description_of({"kind": "true flow", "agreed digits": "30"})
    'true flow to 30 checked digits'
    """
    if "bits" in header:
        return f"{kind_in_words(header)} at {header['bits']} bits"
    digits = right_digits(header)
    return f"{header['kind']} to {digits} {accuracy_of(header)} digit{'s' * (digits != 1)}"


def scheme_in_words(header: Mapping[str, str]) -> str:
    """Return the name of a run's scheme. A user's own scheme is stored as its coefficients, with no name."""
    return "a scheme of your own" if "=" in header["scheme"] else header["scheme"]


def looks_for_events(header: Mapping[str, str]) -> bool:
    """Tell whether a run adds a state at each event."""
    return any(key in header for key in EVENT_KEYS)


def facts_of(header: Mapping[str, str], system: System | None) -> list[tuple[str, str]]:
    """Return the main settings of a run, each with its name, for a person to read."""
    facts = [("system", system.name)] if system else []
    if system and (units := system.known_units()):
        facts.append(("units", str(units)))
    if "scheme" in header:
        facts.append(("scheme", scheme_in_words(header)))
    keys = "coordinates", "step", "steps", "method", "until", *EVENT_KEYS, "direction"
    facts += [(key, unquote(header[key])) for key in keys if key in header]
    if "bits" in header:
        facts.append(("accuracy", "The last digits hold round-off. ms.exact_map gives digits that do not."))
    if is_proved(header):
        facts.append(("accuracy", "Every digit is proved."))
    if "reason" in header:
        facts.append(("stopped early", unquote(header["reason"])))
    return facts
