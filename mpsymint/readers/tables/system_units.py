"""The units and the G of a table of bodies, worked out from all that the file and the user say about them.

A column that names no unit is in the table's own units. Those come from the comments, or else from the user's
options, from the other columns, or from the value of G.
"""

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError, warn
from mpsymint.readers.tables.headings import KEY_DIMENSIONS
from mpsymint.readers.tables.settings import Settings, StatedNumber
from mpsymint.readers.tables.table import Table
from mpsymint.systems.nbody.conversion import units_with
from mpsymint.units.quantities import Quantity
from mpsymint.units.units import (
    GM,
    GRAVITY,
    LENGTH,
    MASS,
    PURE,
    SPEED,
    TIME,
    USUAL_TIMES,
    Dimension,
    Units,
    is_near,
)

_AXES = (LENGTH, TIME, MASS)
_STAND_INS = ("m", "s", "kg")  # These fill in for units that are never named, and so are never converted.
_CURE = "give --units like au,day,Msun, or a line  # units = ... , or G itself in a line  # G = ..."


class TableUnits:
    """The units of a table of bodies, and its G in those units.

    `units` is None if they are not all known. The table's numbers are then taken to be consistent with `G`.
    `assumed` has a sentence for each assumption that was made.
    """

    def __init__(
        self,
        table: Table,
        settings: Settings,
        quantities: list[StatedNumber],
        asked: Units | None,
        G: StatedNumber | None,
    ) -> None:
        self._table, self._asked, self._stated = table, asked, G
        self._measured = [each for each in quantities if KEY_DIMENSIONS[each.key] != PURE]
        self._named = list(dict.fromkeys((KEY_DIMENSIONS[q.key], q.unit) for q in self._measured if q.unit))
        self._as_gm = not any(KEY_DIMENSIONS[each.key] == MASS for each in self._measured)
        self._verbatim = False
        self.by_default = False
        """Whether G is 1 only because nothing says otherwise."""
        self.assumed: list[str] = []
        self._names = [self._name(axis, settings) for axis in range(3)]
        self.units: Units | None = None
        if G is None:
            self.G = self._without_G(settings)
        elif G.unit:
            self.G = self._converted(G, G.unit.size, Units(*map(str, G.unit.names)))
        else:
            self.G = self._with_bare_G(G)
        bare = ", ".join(sorted({each.key for each in self._measured if not each.unit}))
        if self.units and bare and self._named and not all(axis in settings.units for axis in _AXES):
            self.assumed.append(f"The columns {bare} name no unit, and are taken in {self.units}.")

    def override_G(self, G: Quantity) -> None:
        """Replace G by the user's value, converted to the table's units. The units must be known."""
        if self.units is None and not self._named:
            self.units = units_with(self.G)
        self.G = G.in_units(self.units, "G")

    def value(self, quantity: StatedNumber) -> Exact:
        """Return a number in the table's units. An angle stays in degrees or radians, as it was given."""
        if quantity.unit is None or (self._verbatim and KEY_DIMENSIONS[quantity.key] != PURE):
            return quantity.value
        units = self.units or Units(*(name or other for name, other in zip(self._names, _STAND_INS)))
        return quantity.value * quantity.unit.size / units.size(quantity.unit.dimension)

    def _name(self, axis: int, settings: Settings) -> str | None:
        """Return the name of the unit of length, time or mass (`axis` 0, 1 or 2), or None if unknown."""
        if listed := settings.units.get(_AXES[axis]):
            return listed.names[axis]
        if self._asked and not (self._stated and self._stated.unit):
            return self._asked[axis]
        own = [unit.names for dimension, unit in self._named if dimension == _AXES[axis]]
        compound = [unit.names for dimension, unit in self._named if dimension not in _AXES]
        if _AXES[axis] == TIME:  # A speed in km/s beside lengths in au does not set the unit of time.
            length = self._name(0, settings)
            own = [names for names in compound if names[0] == length] + own
            compound = [names for names in compound if names[0] is None]
        return next((names[axis] for names in own + compound if names[axis]), None)

    def _complete(self, length: str, time: str, mass: str | None) -> Units:
        """Set `units` from the names that were found, with these for the missing ones, and return them."""
        own = self._names
        self.units = Units(own[0] or length, own[1] or time, own[2] or mass)
        return self.units

    def _without_G(self, settings: Settings) -> Exact:
        """Settle the units where no G is stated, and return the G that follows from them."""
        length, time, mass = self._names
        if self._asked:
            return self._complete(*self._asked).G
        if not self._named and not any(self._names):
            if not self._as_gm:
                settings.refuse_unclear_units()
                self.assumed.append("The table states neither G nor units, so G = 1.")
                self.by_default = True
            return mpq(1)
        if settings.natural or (self._as_gm and not any(d == GM for d, _ in self._named) and not time):
            return self._as_it_stands(mpq(1))
        has_length = any(KEY_DIMENSIONS[each.key][0] for each in self._measured)
        if (has_length and not length) or not (mass or self._as_gm):
            lacking = "masses" if length or not has_length else "lengths"
            raise self._table.error(None, f"units are named, but none for the {lacking}: {_CURE}")
        length = length or "au"
        units = self._complete(length, USUAL_TIMES.get(length, "day"), None)
        if not time:
            self.assumed.append(f"The unit of time is {units.time}, for the step too; --units changes it.")
        return units.G

    def _converted(self, G: StatedNumber, size: Exact, of_G: Units) -> Exact:
        """Return G in the table's units, where G's own fill in those that the table leaves open."""
        for each in self._measured:
            involved = (axis for axis, power in enumerate(KEY_DIMENSIONS[each.key]) if power)
            if not each.unit and any(self._names[axis] not in (None, of_G[axis]) for axis in involved):
                raise self._contradiction(G, f"in {of_G}, but the unit of {each.key} is left open")
        return G.value * size / self._complete(*of_G).size(GRAVITY)

    def _with_bare_G(self, G: StatedNumber) -> Exact:
        """Settle the units where G is stated without a unit, and return G in them.

        A G in the file that contradicts the named units is refused. One that the user gave gets a warning.
        """
        length, time, mass = self._names
        if not self._named and not any(self._names):
            return G.value
        if length and time and mass and is_near(G.value, Units(length, time, mass).G):
            self._complete(length, time, mass)
            return G.value
        if G.line and (own := units_with(G.value)):
            if self._asked:
                self._names = [None, None, None]
            elif time not in (None, own.time):
                raise self._contradiction(G, f"which is its value in {own}, but the time is in {time}")
            self.assumed.append(f"G = {brief(G.value)} is taken to be in {own}.")
            return self._converted(G, own.size(GRAVITY), own)
        if self._follows_the_speed(G.value):
            self._verbatim = True
            return G.value
        if self._as_gm and length and time:
            return self._complete(length, time, mass).G if self._asked else self._as_it_stands(G.value)
        if length and time and mass:
            self.units = Units(length, time, mass)
            detail = f"but in {self.units} it is {brief(self.units.G, 6)}"
            if G.line:
                raise self._contradiction(G, detail)
            warn(f"G = {brief(G.value)} is used as given, {detail}")
            return G.value
        return self._as_it_stands(G.value)

    def _sizes(self, dimension: Dimension) -> set[Exact]:
        """Return the sizes, in SI, of all the units of this dimension that the table names."""
        return {unit.size for other, unit in self._named if other == dimension}

    def _follows_the_speed(self, G: Exact) -> bool:
        """Tell whether G fits a unit of time that is the unit of length divided by that of speed.

        Some authors work in au, km/s and solar masses, for example, and never name the unit of time.
        """
        length, speed, mass = map(self._sizes, (LENGTH, SPEED, MASS))
        if self._asked or not len(length) == len(speed) == len(mass) == 1:
            return False
        return is_near(G, Units("m", "s", "kg").G * mass.pop() / (length.pop() * speed.pop() ** 2))

    def _as_it_stands(self, G: Exact) -> Exact:
        """Accept G although the units are not all known, and refuse a column that could not be converted."""
        for each in self._measured:
            if each.unit and any(power and not name for power, name in zip(each.unit.dimension, self._names)):
                raise self._table.error(each.line, f"the unit of {each.key} fits no G of {brief(G)}: {_CURE}")
        self._verbatim = all(len(self._sizes(d)) == 1 and d not in (SPEED, GM) for d, _ in self._named)
        return G

    def _contradiction(self, G: StatedNumber, detail: str) -> InputError:
        return self._table.error(
            G.line, f"G = {brief(G.value)}, {detail}: correct or remove G, or name every column's unit"
        )
