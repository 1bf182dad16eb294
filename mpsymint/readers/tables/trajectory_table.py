"""Another code's trajectory, read from a table or a NumPy array."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Numeral, Values, parse_numeral
from mpsymint.core.gravity import about
from mpsymint.errors import InputError, listed, shown
from mpsymint.readers.decoding import decode_lines
from mpsymint.readers.observed import Observed, Snapshot
from mpsymint.readers.tables import low_parts, npy
from mpsymint.readers.tables.blocks import blocks_in, with_clock_column
from mpsymint.readers.tables.headings import body_column, column_name, variable_columns
from mpsymint.readers.tables.stores import LONG_BYTES, Array, IndexArray, LongText, Store
from mpsymint.readers.tables.table import Table, TableOptions, TableRow, parse_table
from mpsymint.records.names import name_from_cell
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.protocol import System
from mpsymint.type_names import FloatArray

_ZERO = Numeral(mpq(0), None)
_FIRST_BLOCKS_BYTES = 2**18


def from_file(file: BinaryIO, source: str, system: System, options: TableOptions) -> Observed:
    """Return the trajectory in a text table or a .npy file, which must stay open while the result is used."""
    try:
        observed = _from_rows(file, source, system, options)
    except InputError:
        if in_blocks := _from_blocks(file, source, system, options):
            return in_blocks
        raise
    return observed if observed.clock else _from_blocks(file, source, system, options) or observed


def _from_blocks(file: BinaryIO, source: str, system: System, options: TableOptions) -> Observed | None:
    """Return the trajectory if each time stands above the rows of its bodies, or else None."""
    file.seek(0)
    start, blocks = file.read(_FIRST_BLOCKS_BYTES), []
    with suppress(InputError):  # such as a binary file
        if system.has_bodies and not start.startswith(npy.MAGIC):
            blocks = blocks_in(decode_lines(start, source, options.encoding), len(system.names))
    if not blocks:
        return None
    texts = decode_lines(start + file.read(), source, options.encoding)
    if not (blocks := blocks_in(texts, len(system.names))):
        return None
    data, options, note = with_clock_column(texts, blocks, source, options)
    observed = _from_rows(io.BytesIO(data), source, system, options)
    return replace(observed, notes=[note, *observed.notes])


def _from_rows(file: BinaryIO, source: str, system: System, options: TableOptions) -> Observed:
    """Return the trajectory in a file whose rows all have the same columns."""
    start, options = file.read(LONG_BYTES), _with_variables(options, system)
    if start.startswith(npy.MAGIC):
        return from_array(npy.load_array(start + file.read(), source), source, system, options)
    if len(start) == LONG_BYTES:
        file.seek(0)
        return _first_that_fits(iter([LongText(file, source, options)]), system)

    def ways() -> Iterator[Store]:
        yield Store(table := parse_table(start, source, options))
        if len({len(row.cells) for row in table.rows}) == 1:
            columns = enumerate(zip(*(row.cells for row in table.rows)), 1)
            yield Store(
                replace(table, rows=[TableRow(k, list(cells)) for k, cells in columns], unit="column")
            )

    return _first_that_fits(ways(), system)


def from_array(array: npy.AnyArray, source: str, system: System, options: TableOptions) -> Observed:
    """Return the trajectory in an array. Time may also run along the last axis, as in SciPy and gala."""
    observed = _from_any_orientation(array, source, system, _with_variables(options, system))
    types = [array.dtype[name] for name in array.dtype.names or ()] or [array.dtype]
    return replace(observed, is_float32=any(each.kind == "f" and each.itemsize <= 4 for each in types))


def _from_any_orientation(
    array: npy.AnyArray, source: str, system: System, options: TableOptions
) -> Observed:
    """Return the trajectory in an array, trying each order of its axes that could fit the system."""
    if options.columns is None and (paired := low_parts.pairs_as_rows(array, system)) is not None:
        return _first_that_fits(iter([Array(paired, source, options)]), system)
    turned = [array.T] if array.ndim == 2 else []
    if array.ndim == 3 and len(array) == 6:
        turned = [array.transpose(1, 2, 0), array.T]
    if (named := options.column_names()) is not None:
        count = len(named)
        if array.ndim == 2 and len(array) == count and array.shape[1] > max(count, 7 * len(system.names)):
            array = array.T
        return _first_that_fits(iter([Array(array, source, options)]), system)
    widest = 7 + system.variable_count if system.has_bodies else max(7, 1 + len(system.columns))
    narrow = (each for each in (array, *turned) if each.dtype.names or each.shape[-1:] <= (widest,))
    return _first_that_fits((Array(each, source, options) for each in [*narrow] or [array[:1]]), system)


def _with_variables(options: TableOptions, system: System) -> TableOptions:
    """Return the options with the variables' names added, if the system is not one of N bodies."""
    return options if system.has_bodies else replace(options, variables=system.columns)


def _first_that_fits(stores: Iterator[Store], system: System) -> Observed:
    """Read the first table by its header, or without one try the usual layouts on each table in turn.

    `stores` holds the same data in different orientations. A guessed layout is accepted only if its first row
    is the system's initial state, since that is the only evidence that the guess is right.
    """
    first = next(stores)
    if (table := first.table).header is not None:
        with table.at(table.header.line):
            reader = _TrajectoryReader(first, system, _headings(table, table.header, system))
        return reader.observed()
    variables, count = list(system.columns), len(system.names)
    layouts = [variables * max(1, count), *([variables * (count - 1)] if count > 2 else [])]
    label = "body" if system.has_bodies else "column 2"
    layouts = [*([*clock, *wide] for wide in layouts for clock in (["t"], [])), ["t", label, *variables]]
    for store in (first, *stores):
        own = [store.table.header.cells] if store.table.header else [*layouts, ["t", *variables], variables]
        pairs = {} if store.table.header else low_parts.low_columns([], _first_cells(store.table), system)
        for headings in [*own, *(low_parts.with_gaps(each, pairs) for each in own if pairs)]:
            with suppress(InputError):
                if len(headings) == len(store.table.rows[0].cells):
                    guess = _TrajectoryReader(store, system, headings).observed()
                    if _resembles(guess.snapshot(0).values, system):
                        return guess
    example, row = ",".join(["t", *(["body"] if system.has_bodies else []), *variables]), table.rows[0]
    cure = f"add one such as {example}, or give --columns"
    raise table.error(row.line, f"no header names the {len(row.cells)} columns: {cure}")


def _first_cells(table: Table) -> list[list[str]]:
    """Return the cells of the table's first rows, which are enough to recognise low parts."""
    return [row.cells for row in table.rows[:200]]


def _resembles(values: Values, system: System) -> bool:
    """Tell whether a state is the system's initial state to a part in a thousand, apart from its origin."""
    start = system.initial(64)
    if system.has_bodies:
        values, start = about(values, values[:6]), about(start, start[:6])
    return all(abs(x - x0) * 1000 <= scale for x, x0, scale in zip(values, start, system.scales(start)))


def _headings(table: Table, header: TableRow, system: System) -> list[str]:
    """Return a heading for every column.

    A header that names only one body's columns, such as t,x,y,z,vx,vy,vz, is repeated for each further body
    in the row.
    """
    headings = low_parts.without_high_marks(header.cells, _first_cells(table), system)
    first = next((k for k, heading in enumerate(headings) if column_name(heading) in CARTESIAN), 0)
    repeats, odd = divmod(len(table.rows[0].cells) - first, len(headings) - first)
    repeated = not odd and repeats in (len(system.names), len(system.names) - 1)
    return headings[:first] + headings[first:] * repeats if repeated and repeats > 1 else headings


class _TrajectoryReader:
    """The meaning of each column of a trajectory table, from which its rows become whole states."""

    def __init__(self, store: Store, system: System, headings: list[str]) -> None:
        self._table = store.table
        self._low_columns = low_parts.low_columns(headings, _first_cells(store.table), system)
        headings = low_parts.skipping(headings, self._low_columns)
        self._store, self._system, self._headings = store, system, headings
        names = [column_name(heading) for heading in headings]
        if system.has_bodies:
            variables = [name if name in system.columns else None for name in names]
        else:  # The system's own variables may be called "time", "step" or "index".
            variables = variable_columns(headings, system.columns)
            names = [None if variable else name for variable, name in zip(variables, names)]
        self._clock = next((name for name in ("t", "step") if name in names), None)
        if names.count("t") > 1:
            raise InputError("two columns hold a time: keep one, or rename the other")
        self._clock_column = names.index(self._clock) if self._clock else None
        labels = [k for k, name in enumerate(names) if name == "body" and not self._counts_rows(k)]
        self._body_column = labels[0] if labels else None
        self._groups: dict[str, dict[str, int]] = {}
        for k, (heading, name, variable) in enumerate(zip(headings, names, variables)):
            if variable:
                self._groups.setdefault(str(variables[:k].count(variable)), {})[variable] = k
            elif name is None and system.has_bodies and (found := body_column(heading)):
                group = self._groups.setdefault(found[0], {})
                if group.setdefault(found[1], k) != k:
                    raise InputError(f"two columns mean {shown(heading)}: keep one")
        for group in self._groups.values() or [{}]:
            planar = system.has_bodies and "z" not in group and "vz" not in group
            if missing := [c for c in system.columns if c not in group and not (planar and c in ("z", "vz"))]:
                raise InputError(f"no column holds {', '.join(missing)}: name it in the header or --columns")
        if not system.has_bodies and len(self._groups) > 1:
            raise InputError("a variable has two columns: keep one")

    def _counts_rows(self, column: int) -> bool:
        """Tell whether a column only numbers the rows, as pandas' index does, and so does not name bodies."""
        cells = {row.cell(column) for row in self._table.rows}
        return len(cells) == len(self._table.rows) > len(self._system.names)

    def observed(self) -> Observed:
        """Return the trajectory, with one state for each time and the bodies in the system's order."""
        table, system = self._table, self._system
        groups = [self._groups[label] for label in self._in_order(list(self._groups))]
        numbers = {} if self._clock_column is None else {self._clock_column: "the time"}
        numbers |= {group[c]: c for group in groups for c in system.columns if c in group}
        wide = len(groups) > 1 or not system.has_bodies
        floats, labels = self._store.scan(len(self._headings), numbers, None if wide else self._body_column)
        clocks = floats[:, 0] if self._clock else None
        if wide:
            bodies = [(np.arange(len(floats)), group) for group in groups]
        else:
            bodies = [(rows, groups[0]) for rows in self._rows_by_body(len(floats), labels, clocks)]
        by_body = [rows for rows, _ in bodies]
        lacks_first = len(bodies) == len(system.names) - 1
        if system.has_bodies and len(bodies) != len(system.names) and not lacks_first:
            counts = f"the file has {len(bodies)} bodies, and the system {len(system.names)}"
            raise table.error(None, f"{counts}: give its own --system")
        if clocks is not None:
            clocks = self._common_clocks(clocks, by_body)
        places, skipped = list(numbers), 6 if lacks_first else 0
        states = np.zeros((len(by_body[0]), skipped + len(bodies) * len(system.columns)))
        cells = ((rows, group.get(name)) for rows, group in bodies for name in system.columns)
        for k, (rows, column) in enumerate(cells, skipped):
            if column is not None:
                states[:, k] = floats[rows, places.index(column)]

        def snapshot(k: int, low: bool = False) -> Snapshot:
            read = {index: self._store.row(index) for index in {int(rows[k]) for rows in by_body}}
            first, numerals = read[int(by_body[0][k])], [_ZERO] * skipped
            for rows, group in bodies:
                row = read[int(rows[k])]
                numerals += [self._number(row, group.get(c), c, low) for c in system.columns]
            clock = self._number(first, self._clock_column, "the time", low) if self._clock else None
            return Snapshot(first.line, clock, tuple(numerals))

        if not any((last := snapshot(len(states) - 1)).values) and states[0].any():
            raise table.error(last.line, "the last state is all zeros: remove rows that were never filled")
        lows = (lambda k: snapshot(k, low=True)) if self._low_columns.keys() & numbers else None
        notes = self._notes_on_unused({*numbers, None if wide else self._body_column})
        return Observed(
            table.source, table.unit, snapshot, states, clocks, self._clock, lacks_first, lows, notes=notes
        )

    def _notes_on_unused(self, used: set[int | None]) -> list[str]:
        """Return a note that names the other columns, apart from those that "_" skips on purpose."""
        unused = [
            shown(heading) if heading else f"column {k + 1}"
            for k, heading in enumerate(self._headings)
            if k not in used and heading != "_"
        ]
        return [f"These columns are ignored, and so are not checked: {listed(unused)}."] if unused else []

    def _common_clocks(self, clocks: FloatArray, by_body: list[IndexArray]) -> FloatArray:
        """Return the time of each state, and refuse a state whose bodies have different times."""
        first = clocks[by_body[0]]
        for rows in by_body[1:]:
            for k in np.flatnonzero(clocks[rows] != first)[:1]:
                line, other = (self._store.row(int(each[k])).line for each in (rows, by_body[0]))
                raise self._table.error(
                    line, f"its time is not that of {self._table.unit} {other}: give every body at every time"
                )
        return first

    def _rows_by_body(self, count: int, labels: list[str], clocks: "FloatArray | None") -> list[IndexArray]:
        """Return the indices of each body's rows, in a table that has a row for each body at each time."""
        if labels:
            names = {label: name_from_cell(label) for label in dict.fromkeys(labels)}
            codes = {name: k for k, name in enumerate(dict.fromkeys(names.values()))}
            owners = np.fromiter((codes[names[label]] for label in labels), np.int64)
        else:
            if clocks is None:
                bodies = len(self._system.names) - self._starts_with_second_body()
            else:
                bodies = int((clocks != clocks[0]).argmax()) or count
            codes, owners = {str(k): k for k in range(min(bodies, count))}, np.arange(count) % bodies
        rows = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
        by_label = dict(zip(codes, rows))
        fewest, most = (pick(by_label, key=lambda label: len(by_label[label])) for pick in (min, max))
        if len(by_label[fewest]) != len(by_label[most]):
            raise self._table.error(
                self._store.row(int(by_label[fewest][-1])).line,
                f"body {shown(fewest)} is in {len(by_label[fewest])} of the rows, and {shown(most)} in "
                f"{len(by_label[most])}: give every body at every time, spell each name in one way, and "
                "remove a time that was cut short",
            )
        return [by_label[label] for label in self._in_order(list(by_label))]

    def _in_order(self, labels: list[str]) -> Sequence[str]:
        """Sort the bodies' labels into the system's order if they are its names, or by value if numbers.

        Other labels keep the order of the file.
        """
        for fold in (str, str.casefold):
            names = [fold(name) for name in self._system.names]
            if len({fold(label) for label in labels} & set(names)) == len(labels):
                return sorted(labels, key=lambda label: names.index(fold(label)))
        numbers = {label: numeral.value for label in labels if (numeral := parse_numeral(label))}
        return sorted(labels, key=numbers.__getitem__) if len(numbers) == len(labels) else labels

    def _starts_with_second_body(self) -> bool:
        """Tell whether the first row holds the second body, because the table leaves out the first."""
        row, group = self._store.row(0), next(iter(self._groups.values()))
        first = [self._number(row, group.get(name), name).value for name in CARTESIAN]
        start = self._system.initial(64)
        relative, scales = about(start, start[:6])[6:12], self._system.scales(start)[6:12]
        return all(abs(x - x0) * 1000 <= scale for x, x0, scale in zip(first, relative, scales))

    def _number(self, row: TableRow, column: int | None, what: str, low: bool = False) -> Numeral:
        """Return the number in a column, or with `low` its low part. A column that is absent gives zero."""
        if low and column is not None:
            column, what = self._low_columns.get(column), f"the low part of {what}"
        return _ZERO if column is None else self._table.number(row.line, row.cell(column), what)
