"""One body of an N-body system, given exactly."""

import unicodedata

from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError, shown
from mpsymint.systems.nbody.elements import Elements

CARTESIAN = ("x", "y", "z", "vx", "vy", "vz")


class Body:
    """A mass with a state vector (x, y, z, vx, vy, vz) or with elements (a, e, inc, Omega, omega, M).

    What is left out is zero.

    >>> Body("Jupiter", "1/1047", a="5.2", e="0.05")
    Body('Jupiter', m='1/1047', a='5.2', e='0.05')
    """

    def __init__(self, name: str, m: ExactLike, **orbit: ExactLike) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a body's name must be text that is not blank, not {shown(name)}")
        if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
            raise InputError(f"the name {shown(name)} holds a control character: remove it")
        self.name = name.strip()
        self.m = exact(m, f"the mass of {shown(name)}")
        if self.m < 0:
            raise InputError(f"{shown(name)} has the negative mass {brief(self.m)}: give zero or more")
        keys = Elements._fields if "a" in orbit else CARTESIAN
        if stray := [key for key in orbit if key not in keys]:
            raise InputError(
                f"{shown(name)} cannot take {', '.join(stray)} here: give either {', '.join(CARTESIAN)}, "
                "or a with any of e, inc, Omega, omega, M"
            )
        self.orbit: dict[str, Exact] = {k: exact(orbit.get(k, 0), f"{k} of {shown(name)}") for k in keys}
        if "a" in orbit and (self.orbit["e"] < 0 or self.orbit["a"] * (1 - self.orbit["e"]) <= 0):
            raise InputError(
                f"a and e of {shown(name)} describe no orbit: give a > 0 with 0 ≤ e < 1, a < 0 with e > 1, "
                "or a state vector for a parabola"
            )

    def __repr__(self) -> str:
        numbers = {"m": self.m} | {key: value for key, value in self.orbit.items() if value}
        return f"Body({self.name!r}, {', '.join(f'{key}={brief(x)!r}' for key, x in numbers.items())})"
