"""Random systems, written as tables in the ways that people write them, and a check of how they read back.

A case is ordinary if a person could read it in only one way. Otherwise its list `awkward` says what is
ambiguous, and the reader may refuse it. No case may be misread.
"""

import csv
import io
import random
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import mpsymint as ms
from tests.support.random_systems import G_SI, KIND, SI, UNITS, draw_system, size_of, states_of

# The expected states are doubles, whose rounding an eccentric orbit magnifies some hundred times.
TOLERANCE = 1e-11
NAMES = {
    "plain": ["Sun", "b", "Io", "Jupiter", "Halley", "Eris", "Kepler-9c", "Hygiea"],
    "blanks": ["Alpha Cen A", "Planet Nine", "b", "Earth Moon", "Hale Bopp", "tau Ceti e"],
    "digits": ["HD 10180", "1 Ceres", "51 Peg b", "2004 MN4", "67P", "C/1995 O1", "Voyager 2"],
    "marks": ["Sun, the", "Barnard's b", 'the "big" one', "Io", "Hi'iaka", "b; inner", "Šteins"],
    "numbers": ["10", "199", "299", "399", "301", "599", "699"],
}
SPELLINGS = {"name": ["name", "Name", "body"], "m": ["m", "mass"], "inc": ["inc", "i"], "e": ["e", "ecc"]}
EXTRAS = {
    "radius": lambda rng: round(rng.uniform(1, 7e4), 1),
    "albedo": lambda rng: round(rng.random(), 2),
    "discovered": lambda rng: float(rng.randint(1600, 2020)),
    "colour": lambda rng: rng.choice(["red", "blue", "grey"]),
    "notes": lambda rng: rng.choice(["ok", "poorly known", "see table 2", "icy, small"]),
}


@dataclass
class Case:
    """One random table, the options to read it with, and the system that it is meant to describe."""

    family: str
    writer: str
    options: dict = field(default_factory=dict)  # These are passed to load_system.
    awkward: list = field(default_factory=list)
    comments: list = field(default_factory=list)
    header: list = field(default_factory=list)
    rows: list = field(default_factory=list)  # A cell is text, a float, or None for a blank.
    content: bytes = b""
    names: list | None = None
    units: tuple | None = None  # These are the units of the result, if the case states them.
    dimensionless: bool = False
    gm: np.ndarray | None = None  # These and the states are in SI, unless the case is dimensionless.
    states: np.ndarray | None = None


def make_case(seed):
    """Return the random case that belongs to this seed."""
    rng = random.Random(seed)
    writer = rng.choice([*WRITERS, "pandas to_csv", "csv module", "aligned"])
    families = ["cartesian", "planar", "elements", "elements", "moons"]
    case = Case(rng.choice(families[:-1] if "numpy" in writer else families), writer)
    working = tuple(rng.choice(UNITS[kind]) for kind in ("length", "time", "mass"))
    stated_by, G = _state_units(rng, case, working)
    drawn = draw_system(rng, case.family, G)
    units, labelled = _column_units(rng, case, drawn.keys, working, stated_by)
    columns = _fill_columns(rng, case, drawn, units, G)
    if case.dimensionless:
        length, time = SI[working[0]], SI[working[1]]
        case.gm, case.states = (
            case.gm * time**2 / length**3,
            case.states / np.repeat([length, length / time], 3),
        )
    _lay_out(rng, case, _with_names_and_extras(rng, case, columns, drawn.primaries), labelled)
    written = WRITERS[writer](rng, case)
    if isinstance(written, str):
        written = ("".join(f"# {line}\n" for line in case.comments) + written).encode()
    case.content = written
    return case


def _state_units(rng, case, working):
    """Choose how the case makes its units known. Return that choice, and G in SI."""
    stated_by = rng.choice(["nothing", "G", "line", "line", "argument", "argument", "headers"])
    in_file = case.writer != "numpy save"
    if stated_by in ("nothing", "G"):
        case.dimensionless = True
        unit = SI[working[0]] ** 3 / SI[working[1]] ** 2 / SI[working[2]]
        G = f"{G_SI / unit:.6g}" if stated_by == "G" else "1"
        if stated_by == "G" and in_file:
            case.comments.append(f"G = {G}")
        elif stated_by == "G":
            case.options["G"] = G
        return stated_by, float(G) * unit
    if stated_by != "headers":
        case.units = working
        if stated_by == "line" and in_file:
            case.comments.append(f"units = {rng.choice([',', ', ']).join(working)}")
        else:
            case.options["units"] = ",".join(working)
    return stated_by, G_SI


def _column_units(rng, case, keys, working, stated_by):
    """Return the unit of each column, and the units of just those columns whose headings will name them."""
    angle = rng.choice(UNITS["angle"])
    usual = dict(zip(("length", "time", "mass"), working))
    usual |= {"speed": f"{working[0]}/{working[1]}", "angle": angle, "rate": f"{angle}/{working[1]}"}
    units = {key: usual[KIND[key]] for key in keys if key in KIND}
    angular = [key for key in units if KIND[key] in ("angle", "rate")]
    named = list(units) if stated_by == "headers" else []
    if not case.dimensionless and rng.random() < 0.6:
        named, other = list(units), {kind: rng.choice(choices) for kind, choices in UNITS.items()}
        each_its_own = rng.random() < 0.2
        units = {key: rng.choice(UNITS[KIND[key]]) if each_its_own else other[KIND[key]] for key in units}
    if stated_by == "headers":
        lengths = {unit.split("/")[0] for key, unit in units.items() if KIND[key] in ("length", "speed")}
        times = {unit.split("/")[-1] for key, unit in units.items() if KIND[key] in ("time", "speed", "rate")}
        if len(lengths) != 1 or len(times) != 1:
            case.awkward.append("the headers leave the units of the result open")
    if angular and not named:
        if case.writer == "numpy save" or rng.random() < 0.4:
            named = [key for key in angular if key != "n" or not case.dimensionless]
        else:
            case.comments.append(f"angles = {'degrees' if angle == 'deg' else 'radians'}")
        if "n" in units and "n" not in named:
            case.awkward.append("a mean motion with no unit")
            if not any("angles" in line for line in case.comments):
                units["n"] = f"rad/{working[1]}"
                named, units = [], units | {key: "rad" for key in angular if key != "n"}
                if case.writer != "numpy save":
                    case.comments.append("angles = radians")
    return units, {key: units[key] for key in named}


def _fill_columns(rng, case, drawn, units, G):
    """Return the rounded cells of each column, and set the expected system from those rounded values."""
    digits = rng.choice([4, 7, 12, 17])
    columns, meant = {}, [{} for _ in drawn.rows]
    for key in drawn.keys:
        size = size_of(units[key]) if key in units else 1
        columns[key] = [
            None if row[key] is None else float(f"{row[key] / size:.{digits}g}") for row in drawn.rows
        ]
        for row, cell in zip(meant, columns[key]):
            row[key] = (cell or 0.0) * size
    if "x" in columns and rng.random() < 0.1:
        key, k = rng.choice(drawn.keys[2:]), rng.randrange(1, len(meant))
        columns[key][k], meant[k][key] = None, 0.0
        case.awkward.append("a blank in a state vector")
    if case.dimensionless and any(2e6 < (cell or 0) < 3e6 for cell in columns.get("T", ())):
        case.awkward.append("a time of pericentre with no unit, which may be a Julian date")
    heliocentric = "e" in columns and case.writer != "numpy save" and rng.random() < 0.4
    if heliocentric:
        case.comments.append("elements = heliocentric")
    case.gm = np.array([G * row["m"] for row in meant])
    case.states = states_of(meant, drawn.primaries, G, heliocentric)
    return columns


def _with_names_and_extras(rng, case, columns, primaries):
    """Return the columns in a random order, with names, primaries and irrelevant columns added."""
    numeric = "numpy" in case.writer
    count, keys = len(primaries), list(columns)
    style = rng.choice(["numbers", None] if numeric else [*NAMES, "plain", None])
    if style or case.family == "moons":
        case.names = rng.sample(NAMES[style or "plain"], count)
        columns["name"] = case.names
        keys.insert(rng.choice([0, 0, 0, 0, len(keys)]), "name")
    if case.family == "moons":
        columns["primary"] = [None if k is None else case.names[k] for k in primaries]
        keys.insert(rng.choice([2, len(keys)]), "primary")
    for key in rng.sample(list(EXTRAS)[: 3 if numeric else None], rng.choice([0, 0, 1, 2])):
        blank_share = rng.choice([0, 0, 0.4, 1])
        columns[key] = [None if rng.random() < blank_share else EXTRAS[key](rng) for _ in range(count)]
        keys.insert(rng.choice([len(keys), rng.randint(1, len(keys))]), key)
    if rng.random() < 0.15:
        rng.shuffle(keys)
    return {key: columns[key] for key in keys}


def _lay_out(rng, case, columns, labelled):
    """Set the case's header, rows and comments, with the units in the headings or in a row of their own."""
    style = rng.choice(["{} ({})", "{} [{}]", "{}_{}", *([] if "numpy" in case.writer else ["row"])])
    case.rows = [list(row) for row in zip(*columns.values())]
    for key in columns:
        heading = rng.choice(SPELLINGS.get(key, [key]))
        if key in labelled and style != "row":
            unit = labelled[key].replace("/", "_") if style == "{}_{}" else labelled[key]
            heading = style.format(heading, unit)
        case.header.append(heading)
    if labelled and style == "row":
        case.rows.insert(0, [labelled.get(key) for key in columns])
    if "i" in case.header and not any(row[case.header.index("i")] for row in case.rows):
        case.awkward.append("an empty column i")
    if rng.random() < 0.3:
        case.comments.append(rng.choice(["A test system", "Made on 2024-03-01, run 7", "5 bodies at most"]))
    rng.shuffle(case.comments)


def _texts(rng, case, blank):
    """Return the rows as text, in a random format that keeps every digit of a double."""
    form = rng.choice([repr, repr, "{:.16e}".format, "{:.17G}".format])

    def text(cell):
        if cell is None:
            return blank
        return cell if isinstance(cell, str) else form(cell)

    return [[text(cell) for cell in row] for row in case.rows]


def _note_blanks(case, blank):
    """Mark the case as awkward if it has empty cells, since only blanks will separate its cells."""
    if not blank and any(cell is None for row in case.rows for cell in row):
        case.awkward.append("a blank cell between blanks, with no alignment")


def _frame(case, decimal="."):
    """Return the case as a DataFrame.

    A row of units makes a column text, and pandas does not change the decimal mark in text, so that is done
    here.
    """
    frame = pd.DataFrame(case.rows, columns=case.header)
    for heading in frame.columns[frame.dtypes.map(pd.api.types.is_object_dtype)]:
        frame[heading] = [_object_cell(cell, decimal) for cell in frame[heading]]
    return frame


def _object_cell(cell, decimal):
    if cell is None or cell != cell:
        return np.nan
    return cell if isinstance(cell, str) else repr(cell).replace(".", decimal)


def _pandas_csv(rng, case):
    separator, decimal = rng.choice([",.", ",.", ";.", ";,", "\t.", "\t,", "|.", " .", ",,"])
    blank = rng.choice(["", "", "NaN", "-", "NA"])
    if separator == " ":
        _note_blanks(case, blank)
    if separator == decimal:
        case.awkward.append("decimal commas in quotes, between commas")
    return _frame(case, decimal).to_csv(
        sep=separator, decimal=decimal, na_rep=blank, index=rng.random() < 0.4
    )


def _pandas_text(rng, case):
    options = {"na_rep": rng.choice(["NaN", "NaN", "-", ""]), "index": rng.random() < 0.5}
    return _frame(case).to_string(float_format=lambda x: repr(float(x)), **options) + "\n"


def _numbers(case):
    return np.array([[np.nan if cell is None else float(cell) for cell in row] for row in case.rows])


def _numpy_text(rng, case):
    out, separator = io.StringIO(), rng.choice([" ", " ", ",", "\t", ", "])
    header = separator.join(case.header)
    if rng.random() < 0.2:
        case.options["columns"], header = case.header, ""
    form = rng.choice(["%.18e", "%.17g", "%25.16e"])
    np.savetxt(out, _numbers(case), form, separator, header=header, comments=rng.choice(["# ", "# ", ""]))
    case.names = None  # 399 may have become 3.99e+02
    return out.getvalue()


def _numpy_binary(rng, case):
    out, array = io.BytesIO(), _numbers(case)
    if rng.random() < 0.5:
        array = np.array(list(map(tuple, array)), dtype=[(heading, "f8") for heading in case.header])
    else:
        case.options["columns"] = case.header
    np.save(out, array)
    case.names = None
    return out.getvalue()


def _shorten(rng, rows):
    """Sometimes cut the empty cells from the end of the star's row, as a person would."""
    for row in rows[:2] if rng.random() < 0.4 else ():
        if any(cell not in ("", None) and str(cell)[-1].isdigit() for cell in row):
            while row[-1] in ("", None):
                row.pop()
            break
    return rows


def _csv_module(rng, case):
    out = io.StringIO()
    options = rng.choice(
        [{}, {}, {"delimiter": ";"}, {"quoting": csv.QUOTE_ALL}, {"quoting": csv.QUOTE_NONNUMERIC}]
    )
    writer = csv.writer(out, rng.choice(["excel", "excel-tab", "unix"]), **options)
    rows = case.rows if rng.random() < 0.5 else _texts(rng, case, rng.choice(["", "-", "nan"]))
    writer.writerows([case.header, *_shorten(rng, rows)])
    return out.getvalue()


def _aligned(rng, case):
    rows = [case.header, *_texts(rng, case, rng.choice(["", "", "-", "NaN"]))]
    widths = [max(map(len, column)) for column in zip(*rows)]
    sides = rng.choice(["<" * len(widths), ">" * len(widths), "<" + ">" * len(widths)])
    gap = " " * rng.randint(2, 4)
    lines = (
        gap.join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths)) for row in rows
    )
    return "".join(line.rstrip() + "\n" for line in lines)


def _joined_by_blanks(rng, case):
    blank = rng.choice(["", "-", "nan"])
    _note_blanks(case, blank)
    rows = _texts(rng, case, blank)
    if any(" " in cell for row in rows for cell in row):
        case.awkward.append("text with blanks between blanks, with no alignment")
    return "".join(" ".join(filter(None, row)) + "\n" for row in [case.header, *rows])


WRITERS = {
    "pandas to_csv": _pandas_csv,
    "pandas to_string": _pandas_text,
    "numpy savetxt": _numpy_text,
    "numpy save": _numpy_binary,
    "csv module": _csv_module,
    "aligned": _aligned,
    "joined by blanks": _joined_by_blanks,
}


def judge(case, folder):
    """Read a case back. Return "same", "refused", "misread" or "crashed", and the reason."""
    path = folder / ("system.npy" if case.writer == "numpy save" else "system.txt")
    path.write_bytes(case.content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ms.MpsymintWarning)
            system = ms.load_system(path, **case.options)
        difference = _difference(case, system)
    except ms.InputError as error:
        return "refused", str(error).replace(str(path), "FILE")
    except Exception as error:
        return "crashed", repr(error)
    return ("misread", difference) if difference else ("same", "")


def acceptable(case, outcome):
    """Tell whether the case was read correctly, or was refused because it is awkward."""
    return outcome == "same" or (outcome == "refused" and bool(case.awkward))


def _difference(case, system):
    """Describe how the system differs from the one that was meant, or return an empty text."""
    if len(system.names) != len(case.gm) or list(system.names) != (case.names or list(system.names)):
        return f"the bodies are {system.names}"
    length = time = 1.0
    if not case.dimensionless:
        if system.units is None or tuple(system.units) != (case.units or tuple(system.units)):
            return f"the units are {system.units}"
        length, time = SI[system.units.length], SI[system.units.time]
    gm = np.array([float(x) for x in system.gm]) * length**3 / time**2
    if not np.allclose(gm, case.gm, rtol=TOLERANCE, atol=0):
        return f"GM is {gm}, not {case.gm}"
    states = np.array([float(x) for x in system.initial(64)]).reshape(-1, 2, 3)
    states *= np.array([[length], [length / time]])
    for name, found, meant in zip(system.names, states, case.states.reshape(-1, 2, 3)):
        if not (np.linalg.norm(found - meant, axis=1) <= TOLERANCE * np.linalg.norm(meant, axis=1)).all():
            return f"{name} is at {found.ravel()}, not {meant.ravel()}"
    return ""
