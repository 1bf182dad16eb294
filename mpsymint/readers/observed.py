"""Another code's trajectory, from a table, an array or a REBOUND archive."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Numeral, Values, largest, parse_numeral, to_exact
from mpsymint.errors import InputError, shown
from mpsymint.readers import rebound_io
from mpsymint.readers.tables.columns import body_column, column_name
from mpsymint.readers.tables.table import Row, Table
from mpsymint.records.names import name_from_cell
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.systems.nbody.gravity import about
from mpsymint.systems.protocol import System

_ZERO = Numeral(mpq(0), None)


class Snapshot(NamedTuple):
    line: int
    clock: Numeral | None
    numerals: tuple[Numeral, ...]

    @property
    def values(self) -> Values:
        return tuple(numeral.value for numeral in self.numerals)


@dataclass
class Observed:
    source: str
    unit: str
    """What `Snapshot.line` counts."""
    snapshots: list[Snapshot]
    clock: str | None = "t"
    """What `Snapshot.clock` holds: "t", "step", or nothing."""
    lacks_first_body: bool = False


def from_archive(archive: Any, source: str) -> Observed:
    settings, snapshots = None, []
    for k in range(len(archive)):
        simulation = archive[k]
        rebound_io.check_forces(simulation)
        now = rebound_io.fixed_settings(simulation)
        settings = settings or now
        if changed := [name for name in now if now[name] != settings[name]]:
            raise InputError(f"{source}, snapshot {k}: {changed[0]} changes during the run: keep it fixed")
        numerals = (Numeral(x, None) for x in rebound_io.state_of(rebound_io.synchronized(simulation)))
        snapshots.append(Snapshot(k, Numeral(to_exact(simulation.t), None), tuple(numerals)))
    return Observed(source, "snapshot", snapshots)


def from_table(table: Table, system: System) -> Observed:
    if table.header is not None:
        return _Reader(table, system, _headings(table, table.header, system)).observed()
    width, variables = len(table.rows[0].cells), list(system.columns)
    wide = variables * max(1, len(system.names))
    for headings in (["t", *wide], wide, ["t", "body", *variables], ["t", *variables], variables):
        if len(headings) == width:
            try:
                guess = _Reader(table, system, headings).observed()
            except InputError:
                continue
            if _resembles(guess.snapshots[0].values, system):  # the only evidence that the guess is right
                return guess
    example = ",".join(["t", *(["body"] if system.names else []), *variables])
    raise table.error(
        table.rows[0].line,
        f"no header names the {width} columns: add one such as {example}, or give --columns",
    )


def _resembles(values: Values, system: System) -> bool:
    start = system.initial(64)
    if system.names:
        values, start = about(values, values[:6]), about(start, start[:6])
    return all(abs(x - x0) * 1000 <= scale for x, x0, scale in zip(values, start, system.scales(start)))


def _headings(table: Table, header: Row, system: System) -> list[str]:
    """Names for one body, as in t,x,y,z,vx,vy,vz, repeat for each further body across the row."""
    headings = header.cells
    first = next((k for k, heading in enumerate(headings) if column_name(heading) in CARTESIAN), 0)
    repeats, odd = divmod(len(table.rows[0].cells) - first, len(headings) - first)
    repeated = not odd and repeats in (len(system.names), len(system.names) - 1)
    return headings[:first] + headings[first:] * repeats if repeated and repeats > 1 else headings


class _Reader:
    def __init__(self, table: Table, system: System, headings: list[str]) -> None:
        self._table, self._system, self._headings = table, system, headings
        self._line = table.header.line if table.header else None
        names = [heading if heading in system.columns else column_name(heading) for heading in headings]
        self._clock = next((name for name in ("t", "step") if name in names), None)
        if names.count("t") > 1:
            raise table.error(self._line, "two columns hold a time: keep one, or rename the other")
        self._clock_column = names.index(self._clock) if self._clock else None
        labels = [k for k, name in enumerate(names) if name == "body" and not self._counts_rows(k)]
        self._body_column = labels[0] if labels else None
        self._groups: dict[str, dict[str, int]] = {}
        for k, (heading, name) in enumerate(zip(headings, names)):
            if name in system.columns:
                self._groups.setdefault(str(names[:k].count(name)), {})[str(name)] = k
            elif name is None and system.names and (found := body_column(heading)):
                group = self._groups.setdefault(found[0], {})
                if group.setdefault(found[1], k) != k:
                    raise table.error(self._line, f"two columns mean {shown(heading)}: keep one")
        for group in self._groups.values() or [{}]:
            planar = system.names and "z" not in group and "vz" not in group
            if missing := [c for c in system.columns if c not in group and not (planar and c in ("z", "vz"))]:
                raise table.error(
                    self._line,
                    f"no column holds {', '.join(missing)}: name it in the header, or with --columns",
                )

    def _counts_rows(self, column: int) -> bool:
        """pandas' index is no body's number."""
        cells = {self._cell(row, column) for row in self._table.rows}
        return len(cells) == len(self._table.rows) > len(self._system.names)

    def observed(self) -> Observed:
        table, system = self._table, self._system
        for row in table.rows:
            table.check_width(row, len(self._headings))
        if len(self._groups) > 1 or not system.names:
            if not system.names and len(self._groups) > 1:
                raise table.error(self._line, "a variable has two columns: keep one")
            bodies = [(table.rows, self._groups[label]) for label in self._in_order(list(self._groups))]
        else:
            bodies = [(rows, next(iter(self._groups.values()))) for rows in self._rows_by_body()]
        lacks_first = len(bodies) == len(system.names) - 1
        if system.names and len(bodies) != len(system.names) and not lacks_first:
            raise table.error(
                None,
                f"the file has {len(bodies)} bodies, and the system {len(system.names)}: "
                "give its own --system",
            )
        snapshots = []
        for k, first in enumerate(bodies[0][0]):
            clock, numerals = self._clock_of(first), [_ZERO] * 6 if lacks_first else []
            for rows, group in bodies:
                if clock and (own := self._clock_of(rows[k])) and own.value != clock.value:
                    raise table.error(
                        rows[k].line,
                        f"its time is not that of {table.unit} {first.line}: give every body at every time",
                    )
                numerals += [
                    self._number(rows[k], group[c], c) if c in group else _ZERO for c in system.columns
                ]
            snapshots.append(Snapshot(first.line, clock, tuple(numerals)))
        if not largest(snapshots[-1].values) and largest(snapshots[0].values):
            raise table.error(
                snapshots[-1].line, "the last state is all zeros: remove rows that were never filled"
            )
        return Observed(table.source, table.unit, snapshots, self._clock, lacks_first)

    def _rows_by_body(self) -> list[list[Row]]:
        rows, count = self._table.rows, len(self._system.names)
        by_label: dict[str, list[Row]] = {}
        if self._body_column is None and self._clock:
            count = len(list(next(groupby(rows, self._clock_of))[1]))
        for k, row in enumerate(rows):
            label = str(k % count) if self._body_column is None else self._cell(row, self._body_column)
            by_label.setdefault(name_from_cell(label), []).append(row)
        fewest, most = (pick(by_label, key=lambda label: len(by_label[label])) for pick in (min, max))
        if len(by_label[fewest]) != len(by_label[most]):
            raise self._table.error(
                by_label[fewest][-1].line,
                f"body {shown(fewest)} has {len(by_label[fewest])} rows, and {shown(most)} has "
                f"{len(by_label[most])}: give every body at every time, and remove a time that was cut short",
            )
        return [by_label[label] for label in self._in_order(list(by_label))]

    def _in_order(self, labels: list[str]) -> Sequence[str]:
        """By name if they are the system's names, by number if they are numbers, and else as they come."""
        for fold in (str, str.casefold):
            names = [fold(name) for name in self._system.names]
            if len({fold(label) for label in labels} & set(names)) == len(labels):
                return sorted(labels, key=lambda label: names.index(fold(label)))
        numbers = {label: numeral.value for label in labels if (numeral := parse_numeral(label))}
        return sorted(labels, key=numbers.__getitem__) if len(numbers) == len(labels) else labels

    @staticmethod
    def _cell(row: Row, column: int) -> str:
        return row.cells[column] if column < len(row.cells) else ""

    def _number(self, row: Row, column: int, what: str) -> Numeral:
        return self._table.number(row.line, self._cell(row, column), what)

    def _clock_of(self, row: Row) -> Numeral | None:
        return None if self._clock_column is None else self._number(row, self._clock_column, "the time")
