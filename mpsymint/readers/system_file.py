"""Systems from files, and the built-in ones."""

import re
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.errors import InputError, shown, warn
from mpsymint.readers import rebound_io
from mpsymint.readers.tables.columns import column_names, unit_of
from mpsymint.readers.tables.table import Row, Table, TableOptions, parse_table
from mpsymint.records.names import name_from_cell
from mpsymint.storage.disk import PathLike, read_bytes
from mpsymint.systems.nbody.body import CARTESIAN, Body
from mpsymint.systems.nbody.elements import Elements
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System

BUILT_IN = ("pendulum", "sun-jupiter-saturn", "outer-solar-system", "solar-system", "pythagorean")
_ANGLES = Elements._fields[2:]


def load_system(
    source: PathLike | Any,
    *,
    G: ExactLike | None = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> System:
    """A built-in system by name, a table, a REBOUND Simulation, or a Simulation's saved file.

    `G` overrides the source's own. `columns` names the columns of a table that has no header;
    `encoding` and `decimal` ("." or ",") settle what a file leaves open.
    """
    override = None if G is None else exact(G, "G")
    if rebound_io.is_rebound_object(source):
        return rebound_io.system_from(source, override)
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"{shown(source)} is no system: give a name, a path, or a REBOUND Simulation")
    name = source.lower().replace("_", "-") if isinstance(source, str) else None
    if name == "pendulum":
        if G is not None:
            raise InputError("the pendulum has no G: leave it out")
        return Pendulum()
    if name in BUILT_IN:
        data = (
            resources.files("mpsymint.systems.nbody")
            .joinpath(f"data/{name.replace('-', '_')}.csv")
            .read_bytes()
        )
    elif Path(source).exists():
        data, name = read_bytes(source), str(source)
    else:
        raise InputError(f"there is no file {source}: give a path, or one of {', '.join(BUILT_IN)}")
    if data.startswith(rebound_io.MAGIC):
        return rebound_io.system_from(rebound_io.open_archive(source), override)
    return _system(parse_table(data, name, TableOptions(columns, encoding, decimal)), override)


def _system(table: Table, G: Exact | None) -> NBody:
    if table.header is None:
        raise table.error(
            table.rows[0].line,
            "no header names the columns: add name,m,x,y,z,vx,vy,vz, or give them with --columns",
        )
    index = _column_index(table, table.header)
    G = _gravitational_constant(table) if G is None else G
    if G <= 0:
        raise table.error(None, "G must be positive")
    bodies = [_body(table, row, index, G, position) for position, row in enumerate(table.rows)]
    options = {"elements": _word(table, "elements") or "jacobi", "angles": _angle_unit(table, index, bodies)}
    try:
        return NBody(bodies, G, name=table.source, **options)
    except InputError as error:
        lines = [row.line for row, body in zip(table.rows, bodies) if shown(body.name) in str(error)]
        raise table.error(max(lines, default=None), str(error)) from None


def _column_index(table: Table, header: Row) -> dict[str, int]:
    index: dict[str, int] = {}
    unused = []
    for k, (heading, name) in enumerate(zip(header.cells, column_names(header.cells))):
        if name in index and name != "body":
            raise table.error(
                header.line,
                f"{shown(header.cells[index[name]])} and {shown(heading)} both mean {name}: keep one",
            )
        if name in ("body", "m", "gm", *CARTESIAN, *Elements._fields):
            if name not in index or "name" in heading.lower():
                index[name] = k
        elif heading not in ("", "_"):
            unused.append(heading)
    planar = "z" not in index and "vz" not in index
    needed = ["x", "y", "vx", "vy"] if planar else list(CARTESIAN)
    if "a" in index and "x" not in index:
        needed = ["a"]
    missing = [name for name in needed if name not in index] + ([] if {"m", "gm"} & set(index) else ["m"])
    if missing:
        raise table.error(
            header.line,
            f"no column holds {', '.join(missing)}: the header should be like name,m,x,y,z,vx,vy,vz",
        )
    if "m" in index and "gm" in index:
        raise table.error(header.line, "there are columns for both the mass and GM: keep one")
    if unused and "a" in index:  # a true anomaly, say, which would silently be dropped
        raise table.error(
            header.line,
            f"{shown(unused[0])} is not one of the elements a, e, inc, Omega, omega, M: convert or remove it",
        )
    if unused:
        warn(f"{table.source}: ignoring the columns {', '.join(map(shown, unused))}")
    return index


def _body(table: Table, row: Row, index: dict[str, int], G: Exact, position: int) -> Body:
    assert table.header is not None
    width = len(table.header.cells)
    if len(row.cells) > width and not row.cells[width].startswith("#"):
        raise table.error(
            row.line,
            f"{len(row.cells)} cells, where the header has {width}: put a name with blanks or commas "
            "in quotes, and use semicolons between numbers with decimal commas",
        )
    cells = {name: row.cells[k] if k < len(row.cells) else "" for name, k in index.items()}
    by_elements = bool(cells.get("a")) and not cells.get("x")
    if by_elements or ("a" in index and not position and not cells.get("x")):
        keys = [key for key in Elements._fields if cells.get(key)]
    else:
        keys = [key for key in CARTESIAN if key in index] or ["a"]
    orbit = {key: table.number(row.line, cells[key], key).value for key in keys}
    if not position and not any(orbit.values()):
        orbit = {}  # the central body's row in a table of elements
    mass = table.number(row.line, cells.get("m", cells.get("gm", "")), "the mass").value
    name = name_from_cell(cells.get("body", "")) or str(position)
    try:
        return Body(name, mass / G if "gm" in index else mass, **orbit)
    except InputError as error:
        raise table.error(row.line, str(error)) from None


def _gravitational_constant(table: Table) -> Exact:
    if (setting := table.setting("G")) is None:
        return mpq(1)
    line, text = setting
    text = re.sub(r"\s+[#(\[].*", "", text)  # a unit in brackets, or a remark
    if not re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) or table.decimal_comma:
        text = text.replace(",", ".")
    return table.number(line, text, "G").value


def _word(table: Table, key: str) -> str | None:
    setting = table.setting(key)
    return setting[1].lower() if setting else None


def _angle_unit(table: Table, index: dict[str, int], bodies: list[Body]) -> str:
    assert table.header is not None
    if not any(body.orbit.get(angle) for body in bodies for angle in _ANGLES):
        return "radians"
    stated = {_word(table, "angles"), *(unit_of(table.header.cells[index[a]]) for a in _ANGLES if a in index)}
    units = {unit[:3].replace("°", "deg") for unit in stated if unit}
    if units not in ({"deg"}, {"rad"}):
        raise table.error(
            table.header.line, "the angles need one unit: add  # angles = degrees  or  # angles = radians"
        )
    return "degrees" if units == {"deg"} else "radians"
