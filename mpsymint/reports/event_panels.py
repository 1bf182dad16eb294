"""The panel for a run's events: their Poincaré section, or how their times depart from a fixed period."""

import statistics
from collections.abc import Sequence
from itertools import pairwise

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent, largest
from mpsymint.arithmetic.printing import decimal
from mpsymint.expressions.tokens import tokens_of
from mpsymint.reports.labels import Markup, escaped, symbol, time_label, with_unit
from mpsymint.reports.panels import Axis, Panel
from mpsymint.results.state import State
from mpsymint.systems.protocol import System
from mpsymint.units.units import NAMED

_PERIOD_DIGITS = 10


def section_panel(system: System, formula: str, events: Sequence[State]) -> Panel:
    """Return the Poincaré section: two variables at each time when the formula passed through zero."""
    across, up = section_axes(system, formula)
    panel = Panel(Axis(_variable_label(system, across)), Axis(_variable_label(system, up)))
    rows = [(*state.values, state.exact_t) for state in events]
    panel.add([(row[across], row[up]) for row in rows], style="points")
    panel.if_empty = "No event was found."
    return panel


def _variable_label(system: System, place: int) -> Markup:
    """Return the label of the variable at this place in the state, where −1 stands for the time."""
    if place < 0:
        return time_label(system.time_unit())
    if not system.has_bodies:
        return symbol(system.columns[place])
    body, column = divmod(place, 6)
    units = system.known_units()
    unit = None if units is None else units.length if column < 3 else f"{units.length}/{units.time}"
    return with_unit(Markup(f"{symbol(system.columns[column])} of {escaped(system.names[body])}"), unit)


def section_axes(system: System, formula: str) -> tuple[int, int]:
    """Return the places in the state of the two variables that show a section best, with −1 for the time.

    Where possible they are a coordinate and its momentum, neither of which appears in the formula.
    """
    used = {token.text for token in tokens_of(formula)}
    if system.has_bodies:
        labels = [name for name in system.formula_names() if name != "t"]
        body = max([1, *(k // 6 for k, name in enumerate(labels) if name in used)])
        axis = next((k for k, name in enumerate(labels[6 * body : 6 * body + 3]) if name not in used), 0)
        return 6 * body + axis, 6 * body + axis + 3
    columns, half = system.columns, len(system.columns) // 2
    free = [k for k, name in enumerate(columns) if name not in used] or [0]
    pairs = [(k, k + half) for k in free if k + half in free and len(columns) == 2 * half]
    return (pairs or [(free[0], free[1]) if free[1:] else (-1, free[0])])[0]


def timing_panel(times: Sequence[Exact], unit: str | None, digits: int | None) -> Panel:
    """Return the timing variations: each event's time minus the time that a fixed period would give.

    The times are known to `digits` digits, and the title claims no more than that allows.
    """
    panel = Panel(Axis(time_label(unit)), Axis(with_unit("timing variation", unit)))
    if len(times) < 2:
        panel.if_empty = "A period needs at least two events."
        return panel
    period, departures = timing_variations(times)
    # The times are rounded, and a fit to a few of them can spoil two more digits.
    period_digits = max(1, min(digits - 2, _PERIOD_DIGITS)) if digits else _PERIOD_DIGITS
    panel.title = f"mean period {decimal(period, period_digits)} {unit or ''}".strip()
    if digits and largest(departures) <= mpq(10) ** (decimal_exponent(largest(times)) + 1 - digits):
        panel.title += f"; the variations are no larger than the rounding of the times to {digits} digits"
    elif unit:
        seconds = NAMED[unit].size
        fitting = _fitting_unit(largest(departures) * seconds)
        departures = [x * seconds / NAMED[fitting].size for x in departures]
        panel.y = Axis(with_unit("timing variation", fitting))
    panel.add(zip(times, departures), style="marked line")
    return panel


def _fitting_unit(seconds: Exact) -> str:
    """Return the largest usual unit of which this time is at least two."""
    return next((unit for unit in ("yr", "day", "h", "min") if seconds >= 2 * NAMED[unit].size), "s")


def timing_variations(times: Sequence[Exact]) -> tuple[Exact, list[Exact]]:
    """Fit t = t₀ + n·P by least squares, and return the period P and each time's departure from that line.

    Each gap counts as a whole number of typical gaps, since a planet may miss its star on some orbits.
    """
    gaps = [later - earlier for earlier, later in pairwise(times)]
    typical, counts = statistics.median_low(gaps) or 1, [0]
    for gap in gaps:
        counts.append(counts[-1] + max(1, int(gap / typical + mpq(1, 2))))
    mean_count, mean = mpq(sum(counts), len(counts)), sum(times) / len(times)
    centred = [n - mean_count for n in counts]
    period = sum(n * t for n, t in zip(centred, times)) / sum(n * n for n in centred)
    return period, [t - mean - n * period for n, t in zip(centred, times)]
