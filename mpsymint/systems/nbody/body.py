"""One body of an N-body system: its name, its mass, and its state vector or orbital elements."""

import unicodedata
from collections.abc import MutableMapping
from itertools import chain
from typing import ClassVar

from mpsymint.arithmetic.exact import Exact, ExactLike
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.errors import InputError, shown
from mpsymint.storage.pickles import restore
from mpsymint.systems.assignment import Guarded
from mpsymint.units.quantities import Quantity, read_quantity
from mpsymint.units.units import LENGTH, MASS, PURE, RATE, SPEED, TIME, Dimension

CARTESIAN = ("x", "y", "z", "vx", "vy", "vz")
SIZES, PERICENTRES, PHASES = ("a", "P", "n", "q"), ("omega", "pomega"), ("M", "f", "lambda", "T")
SPELLINGS = (SIZES, ("e",), ("inc",), ("Omega",), PERICENTRES, PHASES)
"""For each of the six orbital elements, the keys by which it can be given. The first is the default."""
ANGULAR = ("n", "inc", "Omega", "omega", "pomega", "M", "f", "lambda")
"""The elements that are angles, or angles per unit of time."""
DIMENSIONS: dict[str, Dimension] = {
    "m": MASS,
    **dict.fromkeys(("x", "y", "z", "a", "q"), LENGTH),
    **dict.fromkeys(("vx", "vy", "vz"), SPEED),
    **dict.fromkeys(("P", "T"), TIME),
    "n": RATE,
}
"""The dimension of each of a body's numbers that has one."""


class Body(Guarded):
    """A point mass, given either by its state vector or by its orbital elements.

    A number is plain, and then in the units of the `NBody` that holds the body, or it carries a unit, as text
    such as `"5.2 au"` or as an astropy quantity. The manual's page "Set up N bodies" has the rules for units
    and for elements. Any number that is left out is zero.

    Args:
        name: The body's name, which must differ from the other names in its system.
        m: The mass, or else GM with its unit, as in `"398600.4 km^3/s^2"`. A body of zero mass feels the
            others and does not pull on them.
        primary: The name of an earlier body, about which the elements then describe the orbit. Without it,
            the `elements` argument of `NBody` says what the orbit is about.
        **orbit: Either the state vector `x`, `y`, `z`, `vx`, `vy`, `vz`, or orbital elements. Those are the
            size (`a`, `q`, `P` or `n`), `e`, `inc`, `Omega`, the pericentre (`omega` or `pomega`), and the
            phase at t = 0 (`M`, `f`, `lambda_` or `T`). Only the size is required. Angles that carry no unit,
            and `n`, follow the `angles` argument of `NBody`.

    Raises:
        InputError: If the numbers describe no orbit, or a unit has the wrong dimension.

    Example:
        >>> Body("Jupiter", "1/1047", a="5.2", e="0.05")
        Body('Jupiter', m='1/1047', a='5.2', e='0.05')
        >>> Body("Io", "8.93e22 kg", P="1.769 day", inc="2.2 deg", primary="Jupiter")
        Body('Io', m='8.93e+22 kg', P='1.769 day', inc='2.2deg', primary='Jupiter')
    """

    name: str
    """The body's name."""
    m: Exact
    """The mass, as an exact rational, together with its unit if it was given one. It can be assigned."""
    primary: str | None
    """The name of the body about which the elements are given, or None."""
    orbit: MutableMapping[str, Exact]
    """The six components of the state vector, or the six elements, by name. Each entry can be assigned."""
    angle_units: dict[str, str]
    """For each angle that carries its own unit, either "degrees" or "radians"."""

    _readers: ClassVar = {"m": lambda m, name: read_quantity(m, name, MASS, gm=True)}
    _fixed = (*CARTESIAN, *chain(*SPELLINGS), "lambda_")
    _cure = "assign to an entry of its orbit, as in body.orbit['e'] = '0.1'"
    _checked: object = None

    def __init__(self, name: str, m: ExactLike, *, primary: str | None = None, **orbit: ExactLike) -> None:
        self.name = name = _checked_name(name)
        try:
            self._read(m, primary, orbit)
        except InputError as error:
            error.body = name
            raise
        self._checked = self._contents()

    def __setstate__(self, state: object) -> None:
        restore(self, state, {}, primary=None, angle_units={})

    def __copy__(self) -> "Body":
        other = object.__new__(type(self))
        vars(other).update(vars(self), orbit=dict(self.orbit), angle_units=dict(self.angle_units))
        return other

    def _contents(self) -> tuple[object, ...]:
        """Return all that can be assigned. Types come first, so that an assigned array is never compared."""
        kinds = tuple(map(type, self.orbit.values()))
        return kinds, self.name, self.m, self.primary, *self.orbit.items(), *self.angle_units.items()

    def refreshed(self) -> object:
        """Check any assignments as the constructor would, and return a value that changes with the body."""
        if self._contents() != self._checked:
            if set(self.angle_units.values()) - {"degrees", "radians"}:
                raise InputError(
                    f"angles of {shown(self.name)} must be in degrees or radians", body=self.name
                )
            again = self.changed()
            self.name, self.primary = again.name, again.primary
            self.orbit.clear()
            self.orbit.update(again.orbit)
            self.angle_units.update(again.angle_units)
            self._checked = self._contents()
        return self._checked

    def label(self, key: str) -> str:
        """Return what a message calls one of the body's numbers, such as "the mass of 'Io'"."""
        return f"{'the mass' if key == 'm' else key} of {shown(self.name)}"

    def _read(self, m: ExactLike, primary: str | None, orbit: dict[str, ExactLike]) -> None:
        """Check the constructor's arguments and store them."""
        name = self.name
        self.primary = None if primary is None else _checked_name(primary)
        self.m = read_quantity(m, self.label("m"), MASS, gm=True)
        if _without_unit(self.m) < 0:
            raise InputError(f"{shown(name)} has the negative mass {_brief(self.m)}: give zero or more")
        orbit = _plain_keys(orbit)
        self.orbit, self.angle_units = {}, {}
        for key in self._keys(orbit):
            dimension = DIMENSIONS.get(key, PURE)
            value = read_quantity(orbit.get(key, 0), self.label(key), dimension, angle=key in ANGULAR)
            if isinstance(value, Quantity) and value.unit.angle:
                self.angle_units[key] = value.unit.angle
                if value.unit.dimension == PURE:
                    value = value.size
            self.orbit[key] = value
        if self.by_elements:
            self._check_conic()
        elif self.primary:
            raise InputError(
                f"{shown(name)} has a primary but no elements, and a state vector is never relative to a "
                "primary: give a, P, n or q, or leave the primary out"
            )

    @property
    def by_elements(self) -> bool:
        """Whether the body is given by orbital elements, and not by a state vector."""
        return "e" in self.orbit

    def _keys(self, orbit: dict[str, ExactLike]) -> list[str]:
        """Return the six keys that describe this orbit, in their usual order. Refuse any other key."""
        keys = list(CARTESIAN)
        if any(size in orbit for size in SIZES):
            keys = []
            for spellings in SPELLINGS:
                given = [key for key in spellings if key in orbit]
                if len(given) > 1:
                    raise InputError(
                        f"{shown(self.name)} has {' and '.join(given)}, which fix the same element: keep one"
                    )
                keys += given or spellings[:1]
        if stray := [key for key in orbit if key not in keys]:
            raise InputError(
                f"{shown(self.name)} cannot take {', '.join(stray)} here: give either "
                f"{', '.join(CARTESIAN)}, or a size (a, P, n or q) with any of e, inc, Omega, "
                "omega or pomega, and M, f, lambda or T"
            )
        return keys

    def _check_conic(self) -> None:
        """Refuse elements that describe no ellipse, parabola or hyperbola."""
        orbit, name = self.orbit, shown(self.name)
        size, e = next(iter(orbit)), orbit["e"]
        value = _without_unit(orbit[size])
        if size == "a" and (e < 0 or value * (1 - e) <= 0):
            raise InputError(
                f"a and e of {name} describe no orbit: give a > 0 with 0 ≤ e < 1, a < 0 with e > 1, "
                "or the pericentre distance q, which serves a parabola too"
            )
        if size != "a" and (e < 0 or value <= 0):
            raise InputError(f"{size} and e of {name} describe no orbit: give {size} > 0 and e ≥ 0")
        if (size == "P" and e >= 1) or (size == "n" and e == 1):
            raise InputError(
                f"with e = {brief(e)}, the orbit of {name} has no {size}: give the pericentre distance q"
            )
        if e == 1 and (orbit.get("M") or "lambda" in orbit):
            raise InputError(
                f"{name} is on a parabola, which has no mean anomaly or mean longitude: "
                "give the true anomaly f or the time of pericentre T"
            )

    def changed(self, m: ExactLike | None = None, **orbit: ExactLike) -> "Body":
        """Return a new body with another mass or other elements.

        A new element replaces any other way of giving it, as `P` replaces `a`. A new angle that carries no
        unit is in degrees or radians as the old one was.

        Example:
            >>> Body("Earth", "3e-6", a=1, e="0.0167").changed(P="1 yr")
            Body('Earth', m='3e-06', P='1 yr', e='0.0167')
        """
        orbit = _plain_keys(orbit)
        replaced = {key for spellings in SPELLINGS if orbit.keys() & spellings for key in spellings}
        kept = {key: value for key, value in self.orbit.items() if key not in replaced}
        other = Body(self.name, self.m if m is None else m, primary=self.primary, **kept | orbit)
        units = {key: unit for key, unit in self.angle_units.items() if key in other.orbit}
        other.angle_units = units | other.angle_units
        return other

    def orbit_texts(self) -> dict[str, str]:
        """Return each entry of the orbit as text that reads back exactly. The body must be in a system."""
        return {key: exact_text(value) + self._angle_suffix(key) for key, value in self.orbit.items()}

    def _angle_suffix(self, key: str) -> str:
        """Return "deg" or "rad" for a plain number whose unit of angle is known, and otherwise nothing."""
        return "" if isinstance(self.orbit[key], Quantity) else self.angle_units.get(key, "")[:3]

    def __repr__(self) -> str:
        try:
            self.refreshed()
        except InputError as error:
            return f"<Body {self.name!r}, after a faulty assignment: {error}>"
        defaults = (*CARTESIAN, *(spellings[0] for spellings in SPELLINGS))
        texts = {"m": _brief(self.m)}
        for key, value in self.orbit.items():
            if _without_unit(value) or key not in defaults:
                texts[key.replace("lambda", "lambda_")] = _brief(value) + self._angle_suffix(key)
        if self.primary:
            texts["primary"] = self.primary
        return f"Body({self.name!r}, {', '.join(f'{key}={text!r}' for key, text in texts.items())})"


def _without_unit(value: Exact | Quantity) -> Exact:
    """Return the number in a value, which is enough to tell its sign."""
    return value.number if isinstance(value, Quantity) else value


def _brief(value: Exact | Quantity) -> str:
    """Return short text for a value, with its unit if it has one."""
    return f"{brief(value.number)} {value.label}" if isinstance(value, Quantity) else brief(value)


def _checked_name(name: str) -> str:
    """Return a body's name without the blanks around it. Refuse one that is empty or cannot be printed."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a body's name must be text that is not blank, not {shown(name)}")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
        raise InputError(f"the name {shown(name)} holds a control character: remove it")
    return name.strip()


def _plain_keys(orbit: dict[str, ExactLike]) -> dict[str, ExactLike]:
    """Rename the key `lambda_` to `lambda`, a word that Python does not allow as an argument."""
    if "lambda" in orbit and "lambda_" in orbit:
        raise InputError("lambda and lambda_ are the same element: keep one")
    return {"lambda" if key == "lambda_" else key: value for key, value in orbit.items()}
