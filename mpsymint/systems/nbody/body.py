"""One body of an N-body system, given exactly."""

import re
import unicodedata
from itertools import chain
from typing import ClassVar

from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.arithmetic.printing import brief, exact_text
from mpsymint.errors import InputError, shown
from mpsymint.systems.assignment import Guarded

CARTESIAN = ("x", "y", "z", "vx", "vy", "vz")
SIZES, PERICENTRES, PHASES = ("a", "P", "n", "q"), ("omega", "pomega"), ("M", "f", "lambda", "T")
SPELLINGS = (SIZES, ("e",), ("inc",), ("Omega",), PERICENTRES, PHASES)
"""The ways to give each of the six elements. The first is the default."""
ANGULAR = ("n", "inc", "Omega", "omega", "pomega", "M", "f", "lambda")
"""The elements whose unit holds an angle."""

_WITH_UNIT = re.compile(r"(.*?)(?:(deg|degrees?|°)|rad|radians?)", re.I | re.S)


class Body(Guarded):
    """A mass with a state vector (x, y, z, vx, vy, vz), or with elements. What is left out is zero.

    The size is one of a, P (period), n (mean motion) and q (pericentre distance). Then come e, inc and
    Omega; omega or pomega; and one of M, f, lambda (or lambda_) and T (the time of pericentre).
    An angle may carry its unit. With a `primary`, an earlier body's name, the orbit is about that body.

    >>> Body("Jupiter", "1/1047", a="5.2", e="0.05")
    Body('Jupiter', m='1/1047', a='5.2', e='0.05')
    >>> Body("Io", 0, P="1.769", inc="2.2 deg", primary="Jupiter")
    Body('Io', m='0', P='1.769', inc='2.2deg', primary='Jupiter')
    """

    _readers: ClassVar = {"m": exact}
    _fixed = (*CARTESIAN, *chain(*SPELLINGS), "lambda_")
    _cure = "assign to an entry of its orbit, as in body.orbit['e'] = '0.1'"
    _checked: object = None
    primary: str | None

    def __init__(self, name: str, m: ExactLike, *, primary: str | None = None, **orbit: ExactLike) -> None:
        self.name = name = _checked_name(name)
        try:
            self._read(m, primary, orbit)
        except InputError as error:
            error.body = name
            raise
        self._checked = self._contents()

    def __copy__(self) -> "Body":
        other = object.__new__(type(self))
        vars(other).update(vars(self), orbit=dict(self.orbit), angle_units=dict(self.angle_units))
        return other

    def _contents(self) -> tuple[object, ...]:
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

    def _read(self, m: ExactLike, primary: str | None, orbit: dict[str, ExactLike]) -> None:
        name = self.name
        self.primary = None if primary is None else _checked_name(primary)
        self.m = exact(m, f"the mass of {shown(name)}")
        if self.m < 0:
            raise InputError(f"{shown(name)} has the negative mass {brief(self.m)}: give zero or more")
        orbit = _plain_keys(orbit)
        self.orbit: dict[str, Exact] = {}
        self.angle_units: dict[str, str] = {}
        """ "degrees" or "radians", for each angle that carries its own unit."""
        for key in self._keys(orbit):
            value = orbit.get(key, 0)
            if key in ANGULAR and isinstance(value, str) and (match := _WITH_UNIT.fullmatch(value.strip())):
                value, self.angle_units[key] = match[1], "degrees" if match[2] else "radians"
            self.orbit[key] = exact(value, f"{key} of {shown(name)}")
        if self.by_elements:
            self._check_conic()
        elif self.primary:
            raise InputError(
                f"{shown(name)} has a primary but no elements, and a state vector is never relative to a "
                "primary: give a, P, n or q, or leave the primary out"
            )

    @property
    def by_elements(self) -> bool:
        return "e" in self.orbit

    def _keys(self, orbit: dict[str, ExactLike]) -> list[str]:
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
        orbit, name = self.orbit, shown(self.name)
        (size, value), e = next(iter(orbit.items())), orbit["e"]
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
        """With another mass or other elements. Each replaces its other spellings, and keeps its unit."""
        orbit = _plain_keys(orbit)
        replaced = {key for spellings in SPELLINGS if orbit.keys() & spellings for key in spellings}
        kept = {key: value for key, value in self.orbit.items() if key not in replaced}
        other = Body(self.name, self.m if m is None else m, primary=self.primary, **kept | orbit)
        units = {key: unit for key, unit in self.angle_units.items() if key in other.orbit}
        other.angle_units = units | other.angle_units
        return other

    def orbit_texts(self) -> dict[str, str]:
        """Text that reads back as exactly this orbit."""
        return {key: exact_text(value) + self._suffix(key) for key, value in self.orbit.items()}

    def _suffix(self, key: str) -> str:
        return self.angle_units.get(key, "")[:3]

    def __repr__(self) -> str:
        defaults = (*CARTESIAN, *(spellings[0] for spellings in SPELLINGS))
        texts = {"m": brief(self.m)}
        for key, value in self.orbit.items():
            if value or key not in defaults:
                texts[key.replace("lambda", "lambda_")] = brief(value) + self._suffix(key)
        if self.primary:
            texts["primary"] = self.primary
        return f"Body({self.name!r}, {', '.join(f'{key}={text!r}' for key, text in texts.items())})"


def _checked_name(name: str) -> str:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a body's name must be text that is not blank, not {shown(name)}")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
        raise InputError(f"the name {shown(name)} holds a control character: remove it")
    return name.strip()


def _plain_keys(orbit: dict[str, ExactLike]) -> dict[str, ExactLike]:
    """Python reserves the word lambda."""
    if "lambda" in orbit and "lambda_" in orbit:
        raise InputError("lambda and lambda_ are the same element: keep one")
    return {"lambda" if key == "lambda_" else key: value for key, value in orbit.items()}
