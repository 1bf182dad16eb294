"""Read a time that a user gave, in a system's own unit."""

import re
from collections.abc import Iterable

from mpsymint.arithmetic.exact import Exact, ExactLike, exact, parse_numeral, with_one_warning
from mpsymint.errors import InputError, shown
from mpsymint.expressions.parser import parse
from mpsymint.systems.protocol import System
from mpsymint.units.astropy_units import entries_of
from mpsymint.units.quantities import plain_number, read_quantity, split_quantity
from mpsymint.units.unit_text import parse_unit
from mpsymint.units.units import TIME


def exact_time(system: System, value: ExactLike, what: str) -> Exact:
    """Return a time in the system's own unit. Messages call it `what`, such as "the step".

    The value is a plain number, which is in that unit already, text such as "100 yr", or an astropy quantity.
    A value with a unit is refused unless the system's units are known.
    """
    refuse_formula_as_time(value, what)
    units = system.known_units()
    if isinstance(value, str) and not units and not parse_unit(split_quantity(value)[1]):
        return exact(value, what)  # whose message lists no units, since none would do
    return plain_number(read_quantity(value, what, TIME), units, what)


def exact_times(system: System, values: Iterable[ExactLike], what: str) -> list[Exact]:
    """Return several times in the system's own unit, each read as `exact_time` reads it."""
    advice = 'For evenly spaced times, give until and every in place of the list, as in every="0.1"'
    times = entries_of(values, "the times")
    return with_one_warning(lambda time: exact_time(system, time, what), times, "the times", advice)


def refuse_formula_as_time(value: object, what: str) -> None:
    """Refuse a constant formula such as "2*pi" as a time, and say how to get the state at that time."""
    if not isinstance(value, str) or parse_numeral(value) is not None:
        return
    formula = re.sub(r"(?<=\d)\s*(?=pi\b)", "*", value.strip().replace("π", "pi"))
    try:
        parse(formula, {}, what)
    except InputError:
        return
    message = f"{what} is the formula {shown(value)}, but a time must be an exact number such as 6.25 or 25/4"
    if what in ("until", "an output time") and len(formula) <= 60:
        event = f"t - ({formula})" if re.search(r"[-+−]", formula) else f"t - {formula}"
        message += (
            f'. To find the state at such a time, run truth a little past it with --when "{event}", '
            "or true_flow with when= in Python"
        )
    raise InputError(message)
