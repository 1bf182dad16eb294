"""Show states and trajectories as tables in a notebook."""

import html
from collections.abc import Iterable, Sequence

from mpsymint.arithmetic.printing import brief
from mpsymint.errors import printable
from mpsymint.results.state import State

_MOST_ROWS = 40
# Jupyter would otherwise typeset whatever lies between two dollar signs in the names.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">{}</div>'
_LEFT = 'style="text-align: left"'
_NUMBER = 'style="text-align: right; font-family: monospace; white-space: nowrap"'


def state_html(state: State) -> str:
    """Return a table of a state's numbers."""
    return _FRAME.format(_state_table(state, "State"))


def trajectory_html(title: str, facts: Iterable[tuple[str, str]], final: State) -> str:
    """Return a table of facts about a run, followed by a table of its last state."""
    rows = [f"<tr><th {_LEFT}>{_text(key)}</th><td {_LEFT}>{_text(fact)}</td></tr>" for key, fact in facts]
    return _FRAME.format(_table(title, rows) + _state_table(final, "Last state"))


def _state_table(state: State, title: str) -> str:
    """Return a table with one row for each body, or for each variable if there are no bodies."""
    (columns, names, _), numbers = state.layout, state.rows(round_trip=False)
    if not names:
        columns, names, numbers = ("value",), columns, [[number] for number in numbers[0]]
    rows = ["<tr><th></th>" + "".join(f"<th>{_text(column)}</th>" for column in columns) + "</tr>"]
    for name, row in zip(names[:_MOST_ROWS], numbers):
        cells = "".join(f"<td {_NUMBER}>{number}</td>" for number in row)
        rows.append(f"<tr><th {_LEFT}>{_text(name)}</th>{cells}</tr>")
    if (hidden := len(names) - _MOST_ROWS) > 0:
        rows.append(f'<tr><td colspan="{1 + len(columns)}" {_LEFT}>and {hidden:,} more</td></tr>')
    return _table(f"{title}, at t = {brief(state.exact_t, 20)}", rows)


def _table(title: str, rows: Sequence[str]) -> str:
    return f"<div><b>{_text(title)}</b></div><table>{''.join(rows)}</table>"


def _text(text: str) -> str:
    """Escape text, so that a browser shows it letter for letter."""
    return html.escape(printable(text))
