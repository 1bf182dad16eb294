"""Schemes by name."""

import re
from collections.abc import Callable

from mpsymint.errors import InputError, shown
from mpsymint.schemes.blanes import Blanes, tabulated
from mpsymint.schemes.classical import Classical, published
from mpsymint.schemes.custom import checked
from mpsymint.schemes.families import Composition, ForestRuth, LaskarRobutel
from mpsymint.schemes.processed import KERNELS, Corrected, EachStep, Kernel, Mercury, SecondCorrector
from mpsymint.schemes.scheme import Scheme

_ALIASES = {"LEAPFROG": "SABA1", "WHFAST": "SABA1", "WH": "SABA1", "SABA": "ABA1064"}
_ALIASES |= {"LEAPFROG2": "SABA1", "LEAPFROG4": "FORESTRUTHABA", "YOSHIDA4": "FORESTRUTHABA"}
_WHOLE = {  # MERCURY's, and the names of Rein, Tamayo and Brown (2019)
    "MVS": "SBAB1:mercury",
    "WHC": "SABA1:c17",
    "WHCKL": "lazy-kick:c17",
    "WHCKM": "modified-kick:c17",
    "WHCKC": "composition-kernel:c17",
}
_WRAPPERS: dict[str, Callable[[Scheme], Scheme]] = {
    "mercury": Mercury,
    "cc": SecondCorrector,
    "safe": EachStep,
}
_FOREST_RUTH = {"FORESTRUTH": "B", "FORESTRUTHBAB": "B", "FORESTRUTHABA": "A"}


def scheme(name: str | Scheme) -> Scheme:
    """The scheme of that name, in any letter case. ":m2" composes it, and ":c11" adds an output corrector.

    >>> scheme("sabac4"), scheme("SABA(10,6,4)"), scheme("SBAB3:m2").order
    (<Scheme SABAC4>, <Scheme ABA1064>, 4)
    """
    if isinstance(name, Scheme):
        return name
    if not isinstance(name, str):
        raise InputError(f'a scheme is a name such as "SABA4", or a Scheme, not {shown(name)}')
    base, *suffixes = name.strip().split(":")
    found = _simple(base)
    for suffix in suffixes:
        found = _extended(found, suffix.lower(), name)
    return found


def _extended(base: Scheme, suffix: str, name: str) -> Scheme:
    if match := re.fullmatch(r"([mc])=?(\d{1,18})", suffix, re.A):
        return (Composition if match[1] == "m" else Corrected)(base, int(match[2]))
    if suffix in _WRAPPERS:
        return _WRAPPERS[suffix](base)
    if suffix == "published" and isinstance(base, Classical):
        return base.as_published()
    raise InputError(
        f"{shown(name)} is no composition or corrector: write SABA4:m2 to compose with m = 2, "
        "or SABA1:c11 for an output corrector of order 11"
    )


def compose(base: str | Scheme, m: int = 1) -> Scheme:
    """The composition of §11: m steps forward, one back and m forward. It gains two orders.

    >>> compose("SABAC4", m=2).order
    6
    """
    return Composition(scheme(base), m)


def _key(name: str) -> str:
    return re.sub(r"[\s_(),–-]", "", name).upper()


def _simple(name: str) -> Scheme:
    if re.match(r"[ABCLW]=", name):
        return checked([(stage[0], stage[2:]) for stage in name.split()])
    key = _ALIASES.get(_key(name), _key(name))
    if key in _WHOLE:
        return scheme(_WHOLE[key])
    for kernel in KERNELS:
        if key == _key(kernel):
            return Kernel(kernel)
    for known in published():
        if match := re.fullmatch(f"{_key(known)}{'A?' if known[-1].isdigit() else ''}(ABA|BAB)?", key):
            return Classical(known, swapped=match[1] == "BAB")
    if key in _FOREST_RUTH:
        return ForestRuth(_FOREST_RUTH[key])
    # SABA104 is n = 104; REBOUND's SABA(10,4) has its orders apart.
    orders_apart = re.search(r"\d[\s,_]+\d", name) is not None
    if key in tabulated() or (key[1:] in tabulated() and (orders_apart or key.startswith("SABAH"))):
        return Blanes(key.removeprefix("S"))
    match = re.fullmatch(r"(SABA|SBAB)(C[ML]?)?(\d{1,18})", key, re.A)
    if match and not orders_apart and not re.search(r"-\d", name):
        if key == "SABA1064":
            raise InputError("SABA1064 would mean n = 1064: write ABA1064 for the scheme of order (10, 6, 4)")
        return LaskarRobutel(match[1], int(match[3]), bool(match[2]), lazy=match[2] == "CL")
    raise InputError(
        f"unknown scheme {shown(name)}: use SABAn, SBABn, SABACn or SBABCn with a number for n, leapfrog, "
        "forest-ruth, forest-ruth-aba, SABACLn, "
        f"or one of {', '.join([*tabulated(), *published(), *KERNELS])}"
    )
