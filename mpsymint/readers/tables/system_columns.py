"""The meaning of each column in a table of bodies, decided from all the headings together."""

import re
from dataclasses import dataclass

from mpsymint.errors import InputError, shown
from mpsymint.readers.tables.cells import is_blank, is_zero, looks_numeric
from mpsymint.readers.tables.headings import ANGLES, KEY_DIMENSIONS, PASSAGES, RATIOS, heading_of
from mpsymint.readers.tables.table import Table
from mpsymint.systems.nbody.body import CARTESIAN
from mpsymint.units.unit_text import means_no_unit, parse_unit
from mpsymint.units.units import GM, LENGTH, PURE

SIZES, ANOMALIES = ("a", "q", "P", "n"), ("M", "lambda", "f", *PASSAGES)
ELEMENTS = (SIZES, ("e",), ("inc",), ("Omega",), ("omega", "pomega"), ANOMALIES)
"""The six quantities that fix an orbit. Each has its alternative elements, in order of preference."""

_LIKE_AN_ELEMENT = re.compile(
    r"(?i:anom|long|peri|node|arg|incl|ecc|phase|theta|transit|conj|omega|cos|esin)"
    r"|^(?i:t_?(c|0|mid|zero)(?![a-z]))|^[lgEuh]$"
)
_NO_ELEMENT = re.compile(r"(?i)err|sigma|unc|lim|flag|obliq|tilt|spin|rotat|^(ra|dec)\b")
_OF_EXOPLANET_EU = {"planet_status", "mass_sini", "mass_error_min", "tzero_tr", "star_name", "star_mass"}


@dataclass
class Column:
    """One column of a table of bodies. `bare`, `key` and `unit` are as in a `Heading`."""

    position: int
    heading: str
    bare: str
    key: str | None
    unit: str
    cells: list[str]

    @property
    def counts_rows(self) -> bool:
        """Whether the cells only number the rows, starting from 0 or from 1."""
        return any(self.cells == [str(k + start) for k in range(len(self.cells))] for start in (0, 1))

    @property
    def is_angle(self) -> bool:
        """Whether the column's unit is that of an angle."""
        return bool((unit := parse_unit(self.unit)) and unit.angle and unit.dimension == PURE)

    @property
    def is_zero(self) -> bool:
        """Whether every cell is zero or has no value."""
        return all(map(is_zero, self.cells))

    @property
    def title(self) -> str:
        """The column as a message names it: by its heading, or else by its position."""
        return shown(self.heading) if self.heading.strip("_") else f"number {self.position + 1}"


class Columns:
    """The columns of a table of bodies, sorted into three groups.

    `used` maps standard names to the columns that define the system. `unused` lists those that are ignored
    with a warning, and `idle` those that need no warning, such as row numbers.
    """

    def __init__(self, table: Table, headings: list[str], has_star: bool) -> None:
        self._table = table
        self._all = [self._column(k, heading) for k, heading in enumerate(headings)]
        self.idle: list[Column] = []
        has_star = has_star or bool(self._with("star"))
        self._choose_name()
        self._check_exoplanet_eu(has_star)
        if self._with(*SIZES):
            self._tell_mass_from_anomaly(has_star)
            self._tell_node_from_pericentre()
            self._tell_counters_from_elements()
        self._keep_one_kind_of_orbit()
        self.used: dict[str, Column] = {}
        for column in self._all:
            if column.key and self.used.setdefault(column.key, column) is not column:
                both = f"{self.used[column.key].title} and {column.title}"
                raise InputError(f"{both} both mean {column.key}: keep one, or rename them with --columns")
        self.unused = [column for column in self._all if not column.key and column not in self.idle]
        self._check_complete(has_star)

    def _column(self, position: int, text: str) -> Column:
        """Return one column, with its key corrected where its unit shows another meaning."""
        table, heading = self._table, heading_of(text)
        cells = [row.cell(position) for row in table.rows]
        below = table.units.cell(position) if table.units else ""
        unit = heading.unit
        if heading.key in KEY_DIMENSIONS and not means_no_unit(below):
            dimension = KEY_DIMENSIONS[heading.key]
            if unit and parse_unit(unit, dimension) != parse_unit(below, dimension):
                raise InputError(f"{shown(text)} has {shown(below)} under it: keep one unit")
            unit = below
        key, parsed = heading.key, parse_unit(unit)
        if parsed and (key, parsed.dimension) == ("m", GM):
            key = "gm"
        elif parsed and parsed.dimension == LENGTH and key in (None, "omega"):
            key = "q" if re.fullmatch(r"(?i)peri\w*", heading.bare) else key
        elif parsed and parsed.angle and key == "q":
            key = None
        return Column(position, text, heading.bare, key, "" if means_no_unit(unit) else unit, cells)

    def _with(self, *keys: str) -> list[Column]:
        """Return the columns that have any of these keys."""
        return [column for column in self._all if column.key in keys]

    def _set_aside(self, column: Column) -> None:
        column.key = None
        self.idle.append(column)

    def _choose_name(self) -> None:
        """Choose the one column that names the bodies, and set aside row numbers and other labels."""
        for column in self._all:
            unnamed = not column.heading or re.fullmatch(r"Unnamed: \d+|level_0", column.heading)
            if column.heading == "_" or (unnamed and (column.counts_rows or not any(column.cells))):
                self._set_aside(column)
            elif unnamed and not self._with("body") and not any(map(looks_numeric, column.cells)):
                column.key = "body"  # pandas writes its index so
        if labels := self._with("body"):
            named = [column for column in labels if "name" in column.heading.lower()]
            chosen = named[-1] if named else min(labels, key=lambda column: column.heading.lower() == "index")
            for column in labels:
                if column is not chosen:
                    self._set_aside(column)

    def _check_exoplanet_eu(self, has_star: bool) -> None:
        """Keep exoplanet.eu's masses, which are Jupiter's but name no unit, from passing as the Sun's."""
        titles = {column.bare for column in self._all}
        bare = [
            c for c in self._with("m") if c.bare == "mass" and not c.unit and any(map(looks_numeric, c.cells))
        ]
        if bare and titles & {"orbital_period", "semi_major_axis"}:
            cure = "name the unit in each heading, as in  mass (Mjup)  and  orbital_period (day)"
            if titles & _OF_EXOPLANET_EU:
                raise InputError(
                    f"these are the columns of exoplanet.eu, whose format is not read and whose masses are "
                    f"Jupiter's: {cure}, or use the NASA Exoplanet Archive"
                )
            if has_star and "orbital_period" in titles:
                self._table.warn(None, f"if this is from exoplanet.eu, its masses are Jupiter's: {cure}")

    def _tell_mass_from_anomaly(self, has_star: bool) -> None:
        """Decide whether a column M holds the mass or the mean anomaly, and refuse it if that is unclear."""
        for column in self._with("m"):
            if column.bare.lower() == "m" and column.is_angle:
                column.key = "M"
        masses = self._with("m", "gm")
        for column in masses:
            if column.bare != "M" or column.unit:
                continue
            if any(other.bare != "M" or other.unit for other in masses):
                column.key = "M"
            elif has_star and not self._with("M"):
                raise InputError("'M' may be the mass or the mean anomaly: call it mass or MA")
        eccentricities = self._with("e")
        for column in eccentricities:
            if column.bare == "E" and len(eccentricities) > 1:  # the eccentric anomaly
                column.key = None

    def _tell_node_from_pericentre(self) -> None:
        """Decide whether a column omega holds the node Ω or the argument of pericentre ω.

        Only letter case tells them apart, and a header in capitals has lost that.
        """
        both = self._with("omega")
        nodes = [column for column in both if column.bare[0] in "OW"]
        if len(both) > 1:
            spelled = [column for column in both if column.bare.lower() == "omega"]
            for column in nodes or (spelled if len(spelled) == 1 else ()):
                column.key = "Omega"
        elif nodes and not self._with("Omega") and nodes[0].bare != "W":
            (column,) = nodes
            case_counts = any(other.bare[0].islower() for other in self._with("a", "e", "inc"))
            if (case_counts and column.bare == "Omega") or self._with("pomega"):
                column.key = "Omega"
            elif not column.is_zero and not all(other.is_zero for other in self._with("inc")):
                raise InputError(f"{column.title} may be the node Ω or ω: call it node or peri")

    def _tell_counters_from_elements(self) -> None:
        """Set aside a leading column i or n that only numbers the rows."""
        first_measure = min((column.position for column in self._with("a", "q", "P", "m", "gm")), default=0)
        for column in self._with("inc", "n"):
            leads = column.position <= first_measure
            if len(column.bare) > 1 or column.unit or not column.counts_rows or not leads:
                continue
            if column.key == "inc" and len(self._with("inc")) == 1 and not self._with("x"):
                raise InputError(
                    f"{column.bare!r} may count the rows or hold inclinations: call it id or inc"
                )
            self._set_aside(column)

    def _keep_one_kind_of_orbit(self) -> None:
        """Ignore the elements if every orbiting body has a state vector, or if no column gives a size."""
        vectors = self._with("x")
        if not self._with(*SIZES) or (vectors and not any(map(is_blank, vectors[0].cells[1:]))):
            for column in self._with(*SIZES, *RATIOS, *ANGLES, *PASSAGES, "primary"):
                column.key = None
        for column in self._with("epoch")[1:]:
            column.key = None

    def _check_complete(self, has_star: bool) -> None:
        """Refuse a table that lacks a needed column, or may hold a missing element under another name."""
        used, by_elements = self.used, bool(self._with(*SIZES))
        needed = list(CARTESIAN) if "z" in used or "vz" in used else ["x", "y", "vx", "vy"]
        missing = [key for key in needed if key not in used and self._with(*CARTESIAN)]
        if not by_elements and not self._with(*CARTESIAN):
            missing.append("x, y, vx, vy or else an orbit's size (a, q, P or n)")
        if not self._with("m", "gm") and not has_star:
            missing.append("m")
        if missing:
            cures = ["the header should be like name,m,x,y,z,vx,vy,vz or name,m,a,e,inc,Omega,omega,M"]
            if unknown := ", ".join(column.title for column in self.unused[:8]):
                cures.append(f"if it is among {unknown}, rename that, or use --columns")
            if missing == ["m"]:
                cures.append("for massless bodies about a star that is left out, give --star")
            raise InputError(f"no column holds {', '.join(missing)}: {'; '.join(cures)}")
        if "m" in used and "gm" in used:
            raise InputError("both the mass and GM have a column: keep one, or skip one with --columns")
        for column in self.unused:
            if column.bare.lower() in ("hostname", "star_name") and len(set(column.cells) - {""}) > 1:
                raise InputError(f"{column.title} names several stars: keep the rows of one")
        if not by_elements or all(self._with(*keys) for keys in ELEMENTS):
            return
        for column in self.unused:
            like = column.is_angle or _LIKE_AN_ELEMENT.search(column.bare)
            if like and not _NO_ELEMENT.search(column.heading) and not column.is_zero:
                raise InputError(
                    f"{column.title} may be an element that the orbits lack, but is none of "
                    f"{', '.join(key for keys in ELEMENTS for key in keys)}: rename, convert or remove it"
                )
