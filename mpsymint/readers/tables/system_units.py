"""The units of a table of bodies, and its G, from all that the file and the user say of them.

A column that names no unit is in the table's own: those of the comments, or of the user, or of the other
columns, or those that its G belongs to.
"""

from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError, shown, warn
from mpsymint.readers.tables.headings import MEASURES
from mpsymint.readers.tables.settings import Settings, Stated
from mpsymint.readers.tables.table import Table
from mpsymint.systems.nbody.conversion import is_near, units_with
from mpsymint.systems.nbody.unit_text import Unit
from mpsymint.systems.nbody.units import GM, GRAVITY, LENGTH, MASS, PURE, SPEED, TIME, Units

_AXES = (LENGTH, TIME, MASS)
_STAND_INS = ("m", "s", "kg")  # for what no one names, and so no conversion touches
_USUAL_TIMES = {"km": "s", "m": "s", "cm": "s", "pc": "Myr", "kpc": "Myr"}
_CURE = "give --units like au,day,Msun, or a line  # units = ... , or G itself in a line  # G = ..."


class Quantity(NamedTuple):
    line: int
    key: str
    value: Exact
    unit: Unit | None
    foreign: str = ""
    """A unit that is named, but not known."""


class TableUnits:
    """`units` is None where the table does not name them all; its numbers are then consistent with `G`."""

    def __init__(
        self,
        table: Table,
        settings: Settings,
        quantities: Sequence[Quantity],
        asked: Units | None,
        G: Stated | None,
    ) -> None:
        self._table, self._asked, self._stated = table, asked, G
        self._measured = [each for each in quantities if MEASURES[each.key] != PURE]
        self._named = [(MEASURES[each.key], each.unit) for each in self._measured if each.unit]
        self._as_gm = not any(MEASURES[each.key] == MASS for each in self._measured)
        self._verbatim = False
        self.by_default = False
        """Whether G is 1 only because nothing says otherwise."""
        self.assumed: list[str] = []
        self._names = [self._name(axis, settings) for axis in range(3)]
        self.units: Units | None = None
        if foreign := next((each for each in self._measured if each.foreign), None):
            self.G = self._with_foreign_unit(foreign)
        elif G is None:
            self.G = self._without_G(settings)
        else:
            self.G = self._with_unit_of_G(G, G.unit) if G.unit else self._with_bare_G(G)
        bare = ", ".join(sorted({each.key for each in self._measured if not each.unit}))
        if self.units and bare and self._named and not all(axis in settings.units for axis in _AXES):
            self.assumed.append(f"The columns {bare} name no unit, and are taken in {self.units}.")

    def value(self, quantity: Quantity) -> Exact:
        """In the table's units; an angle stays in its own."""
        if quantity.unit is None or (self._verbatim and MEASURES[quantity.key] != PURE):
            return quantity.value
        return quantity.value * quantity.unit.size / self._filled().size(quantity.unit.dimension)

    def _filled(self) -> Units:
        return self.units or Units(*(name or other for name, other in zip(self._names, _STAND_INS)))

    def _name(self, axis: int, settings: Settings) -> str | None:
        if listed := settings.units.get(_AXES[axis]):
            return listed.names[axis]
        if self._asked and not (self._stated and self._stated.unit):
            return self._asked[axis]
        own = [unit.names for dimension, unit in self._named if dimension == _AXES[axis]]
        compound = [unit.names for dimension, unit in self._named if dimension not in _AXES]
        if _AXES[axis] == TIME:  # km/s beside au says nothing of the unit of time
            length = self._name(0, settings)
            own = [names for names in compound if names[0] == length] + own
            compound = [names for names in compound if names[0] is None]
        return next((names[axis] for names in own + compound if names[axis]), None)

    def _complete(self, length: str, time: str, mass: str | None) -> Units:
        own = self._names
        self.units = Units(own[0] or length, own[1] or time, own[2] or mass)
        return self.units

    def _with_foreign_unit(self, foreign: Quantity) -> Exact:
        """Nothing can be converted, so only a G of the file's own can vouch for the numbers."""
        if self._stated is None or self._asked or units_with(self._stated.value):
            raise self._table.error(
                foreign.line,
                f"the unit {shown(foreign.foreign)} of {foreign.key} is not known: "
                "convert it to one such as au, km, day, yr, Msun or kg, or state the G of these units",
            )
        warn(f"{self._table.source}: the unit {shown(foreign.foreign)} is not known, so nothing is converted")
        self._verbatim = True
        return self._stated.value

    def _without_G(self, settings: Settings) -> Exact:
        length, time, mass = self._names
        if self._asked:
            return self._complete(*self._asked).G
        if not self._named and not any(self._names):
            if not self._as_gm:
                settings.question_units()
                self.assumed.append("The table states neither G nor units, so G = 1.")
                self.by_default = True
            return mpq(1)
        if settings.natural or (self._as_gm and not any(d == GM for d, _ in self._named) and not time):
            return self._as_it_stands(mpq(1))
        has_length = any(MEASURES[each.key][0] for each in self._measured)
        if (has_length and not length) or not (mass or self._as_gm):
            lacking = "masses" if length or not has_length else "lengths"
            raise self._table.error(
                None, f"units are named, but none for the {lacking}, so G is unknown: {_CURE}"
            )
        length = length or "au"
        units = self._complete(length, _USUAL_TIMES.get(length, "day"), None)
        if not time:
            self.assumed.append(
                f"The unit of time is {units.time}, for the step too; --units chooses another."
            )
        return units.G

    def _with_unit_of_G(self, G: Stated, unit: Unit) -> Exact:
        length, time, mass = map(str, unit.names)
        self._check_unnamed_columns(Units(length, time, mass), G)
        units = self._complete(length, time, mass)
        return G.value * unit.size / units.size(GRAVITY)

    def _with_bare_G(self, G: Stated) -> Exact:
        length, time, mass = self._names
        if not self._named and not any(self._names):
            return G.value
        if length and time and mass and is_near(G.value, Units(length, time, mass).G):
            self._complete(length, time, mass)
            return G.value
        if G.line and (own := units_with(G.value)):
            if self._asked:
                self._names = [None, None, None]
            if not self._asked and time not in (None, own.time):
                raise self._contradiction(
                    G, f"which is its value in {own}, while the table's time is in {time}"
                )
            self._check_unnamed_columns(own, G)
            units = self._complete(*own)
            self.assumed.append(f"G = {brief(G.value)} is taken to be in {own}.")
            return G.value * own.size(GRAVITY) / units.size(GRAVITY)
        if self._follows_the_speed(G.value):
            self._verbatim = True
            return G.value
        if self._as_gm and length and time:
            return self._complete(length, time, mass).G if self._asked else self._as_it_stands(G.value)
        if length and time and mass:
            units = Units(length, time, mass)
            error = self._contradiction(G, f"but in {units} it is {brief(units.G, 6)}")
            if G.line:
                raise error
            warn(f"G = {brief(G.value)} is used as given, though in {units} it is {brief(units.G, 6)}")
            self.units = units
            return G.value
        return self._as_it_stands(G.value)

    def _follows_the_speed(self, G: Exact) -> bool:
        """Some choose au, km/s and Msun, and let the unit of time follow."""
        length, speed, mass = (
            {u.size for d, u in self._named if d == each} for each in (LENGTH, SPEED, MASS)
        )
        if self._asked or not len(length) == len(speed) == len(mass) == 1:
            return False
        return is_near(G, Units("m", "s", "kg").G * mass.pop() / (length.pop() * speed.pop() ** 2))

    def _as_it_stands(self, G: Exact) -> Exact:
        """The columns may differ from one another only in units that are all named."""
        for each in self._measured:
            if each.unit and any(power and not name for power, name in zip(each.unit.dimension, self._names)):
                raise self._table.error(
                    each.line, f"the unit of {each.key} does not fit the others, or G = {brief(G)}: {_CURE}"
                )
        self._verbatim = all(
            len({unit.size for other, unit in self._named if other == dimension}) == 1
            for dimension, _ in self._named
        ) and not any(dimension in (SPEED, GM) for dimension, _ in self._named)
        return G

    def _check_unnamed_columns(self, of_G: Units, G: Stated) -> None:
        for each in self._measured:
            involved = (axis for axis, power in enumerate(MEASURES[each.key]) if power)
            if not each.unit and any(self._names[axis] not in (None, of_G[axis]) for axis in involved):
                raise self._contradiction(
                    G, f"in {of_G}, but {each.key} may be in those units or the others'"
                )

    def _contradiction(self, G: Stated, detail: str) -> InputError:
        return self._table.error(
            G.line, f"G = {brief(G.value)}, {detail}: correct or remove G, or name every column's unit"
        )
