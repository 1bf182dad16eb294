"""Finding a scheme from its name, which may be another code's name for it and may have suffixes."""

import re
from collections.abc import Callable

from mpsymint.errors import InputError, shown
from mpsymint.schemes.blanes import Blanes, tabulated
from mpsymint.schemes.classical import Classical, published
from mpsymint.schemes.custom import consistent_scheme
from mpsymint.schemes.families import Composition, ForestRuth, LaskarRobutel
from mpsymint.schemes.processed import KERNELS, Corrected, EachStep, Kernel, Mercury, SecondCorrector
from mpsymint.schemes.scheme import Scheme

_ALIASES = {"LEAPFROG": "SABA1", "WHFAST": "SABA1", "WH": "SABA1", "SABA": "ABA1064"}
_ALIASES |= {"LEAPFROG2": "SABA1", "LEAPFROG4": "FORESTRUTHABA", "YOSHIDA4": "FORESTRUTHABA"}
_ABBREVIATIONS = {  # MERCURY's name, and those of Rein, Tamayo and Brown (2019)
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
    """Return the scheme that has this name.

    Every call that takes a scheme also takes its name, so this is needed only to look at the scheme itself.

    Args:
        name: A name such as "SABA4", "SBABC3", "ABA1064" or "leapfrog", in any letter case. A suffix such as
            ":m2" composes the scheme, and one such as ":c11" adds an output corrector. A `Scheme` is returned
            as it is.

    Example:
        >>> import mpsymint as ms
        >>> ms.scheme("sabac4"), ms.scheme("SABA(10,6,4)"), ms.scheme("SBAB3:m2").order
        (<Scheme SABAC4>, <Scheme ABA1064>, 4)
    """
    if isinstance(name, Scheme):
        return name
    if not isinstance(name, str):
        raise InputError(f'a scheme is a name such as "SABA4", or a Scheme, not {shown(name)}')
    base, *suffixes = name.strip().split(":")
    found = _without_suffix(base)
    for suffix in suffixes:
        found = _with_suffix(found, suffix.lower(), name)
    return found


def _with_suffix(base: Scheme, suffix: str, name: str) -> Scheme:
    """Return the scheme that one suffix makes of `base`. `name` is the whole name, for the message."""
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
    """Return the composition of a scheme with itself, which gains two orders (§11).

    One step of it is m steps of the base forward, one longer step backward, and m steps forward.

    Args:
        base: A symmetric scheme, or its name. It may itself be a composition.
        m: The number of forward steps on each side. The cost is 2m + 1 times that of the base.

    Example:
        >>> import mpsymint as ms
        >>> composed = ms.compose("SABAC4", m=2)
        >>> composed.name, composed.order, composed.cost
        ('SABAC4:m2', 6, 20)
    """
    return Composition(scheme(base), m)


def _key(name: str) -> str:
    """Return a name in capitals and without punctuation, which is how names are compared."""
    return re.sub(r"[\s_(),–-]", "", name).upper()


def _without_suffix(name: str) -> Scheme:
    """Return the scheme of a name that has no suffix."""
    if re.match(r"[ABCLW]=", name):
        return consistent_scheme([(stage[0], stage[2:]) for stage in name.split()])
    key = _ALIASES.get(_key(name), _key(name))
    if key in _ABBREVIATIONS:
        return scheme(_ABBREVIATIONS[key])
    for kernel in KERNELS:
        if key == _key(kernel):
            return Kernel(kernel)
    for known in published():
        if match := re.fullmatch(f"{_key(known)}{'A?' if known[-1].isdigit() else ''}(ABA|BAB)?", key):
            return Classical(known, swapped=match[1] == "BAB")
    if key in _FOREST_RUTH:
        return ForestRuth(_FOREST_RUTH[key])
    # SABA104 means n = 104. REBOUND's SABA(10,4) is told from it by the mark between its two orders.
    orders_apart = re.search(r"\d[\s,_]+\d", name) is not None
    if key in tabulated() or (key[1:] in tabulated() and (orders_apart or key.startswith("SABAH"))):
        return Blanes(key.removeprefix("S"))
    match = re.fullmatch(r"(SABA|SBAB)(C[ML]?)?(\d{1,18})", key, re.A)
    if match and not orders_apart and not re.search(r"-\d", name):
        if key == "SABA1064":
            raise InputError("SABA1064 would mean n = 1064: write ABA1064 for the scheme of order (10, 6, 4)")
        return LaskarRobutel(match[1], int(match[3]), bool(match[2]), lazy=match[2] == "CL")
    if "VERLET" in key:
        raise InputError(
            "Verlet's method is called SBAB1 if it begins with a kick (velocity Verlet), and SABA1 if it "
            "begins with a drift. For N bodies it also needs cartesian coordinates"
        )
    raise InputError(
        f"unknown scheme {shown(name)}: use SABAn, SBABn, SABACn or SBABCn with a number for n, leapfrog, "
        "forest-ruth, forest-ruth-aba, SABACLn, "
        f"or one of {', '.join([*tabulated(), *published(), *KERNELS])}"
    )
