"""Arrange the states of a run, and their orbital elements, in NumPy arrays and pandas tables."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import mpmath
import numpy as np

from mpsymint.errors import InputError, import_extra, shown, warn
from mpsymint.results.description import Description
from mpsymint.results.orbits import ElementsOverTime
from mpsymint.results.state import State, rounded_array
from mpsymint.systems.nbody.elements import NAMES, Elements, elements_of, values_of
from mpsymint.systems.protocol import System

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import DTypeLike


def element_arrays(
    states: Sequence[State], system: System | None, body: str | None, elements: str, angles: str
) -> dict[str, Elements]:
    """Return the elements of one body, or of all but the first, with each element as an array over time."""
    series, missing = ElementsOverTime(system, elements, angles, body), (mpmath.nan,) * len(NAMES)
    rows = [[values_of(orbit) if orbit else missing for orbit in series.at(state)] for state in states]
    table = np.array(rows, dtype=object)
    if series.gaps:
        warn(series.gaps)
    return {name: elements_of(table[:, k].T) for k, name in enumerate(series.names)}


def data_frame(
    states: Sequence[State],
    header: Mapping[str, str],
    system: System | None,
    asked_dtype: "DTypeLike",
    elements: str | None,
    angles: str,
) -> "pd.DataFrame":
    """Return the table that `Trajectory.to_pandas` describes."""
    pandas = import_extra("pandas", "pandas")
    dtype = _entry_type(asked_dtype)
    if elements is None and angles != "radians":
        raise InputError('angles is the unit of the orbital elements: add elements="jacobi", or leave it out')
    variables, names, _ = states[0].layout
    rows_per_state = len(names) or 1
    if dtype is float:
        times = rounded_array(state.exact_t for state in states)
    else:
        times = np.array([state.t if dtype is object else state.time_text() for state in states], dtype=dtype)
    columns: list[tuple[str, object]] = [("t", times.repeat(rows_per_state))]
    if names:
        columns.append(("body", names * len(states)))
    columns += zip(variables, np.stack([s.to_numpy(dtype) for s in states]).reshape(-1, len(variables)).T)
    if elements is not None:
        columns += zip(NAMES, zip(*_element_rows(states, system, dtype, elements, angles)))
    if Description(header).events:
        columns.append(("is event", np.repeat([state.is_event for state in states], rows_per_state)))
        events = [state.event for state in states for _ in range(rows_per_state)]
        columns.append(("event", [event and event.name for event in events]))
        columns.append(("event kind", [event and event.kind for event in events]))
    # A user's splitting may have a variable called t, so the names need not differ.
    frame = pandas.DataFrame({k: column for k, (_, column) in enumerate(columns)})
    return frame.set_axis([name for name, _ in columns], axis="columns")


def _entry_type(dtype: "DTypeLike") -> type:
    """Return float, object or str, for any of NumPy's spellings of those types."""
    for entry_type in (float, object, str):
        with suppress(TypeError, ValueError):
            if np.dtype(dtype) == np.dtype(entry_type):
                return entry_type
    hint = f': for orbital elements, write elements="{dtype}"' * (dtype in ("jacobi", "heliocentric"))
    raise InputError(f"dtype must be float, object or str, not {shown(dtype)}{hint}")


def _element_rows(
    states: Sequence[State], system: System | None, dtype: type, elements: str, angles: str
) -> list[Sequence[object]]:
    """Return the elements for each body at each time. Those of the first body are missing."""
    series, missing = ElementsOverTime(system, elements, angles), (math.nan,) * len(NAMES)
    orbits = [orbit for state in states for orbit in (None, *series.at(state))]
    if series.gaps:
        warn(series.gaps)
    # A double is made from the printed digits, since any bits beyond those are not checked.
    return [
        [x if dtype is object else dtype(str(x)) for x in values_of(orbit)] if orbit else missing
        for orbit in orbits
    ]
