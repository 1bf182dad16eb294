"""Read an astropy quantity as an exact number and the text of a unit.

astropy is never imported: a quantity is recognised by its attributes. Its unit is translated by name, and
not through astropy's conversion factors, which are rounded to doubles.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, TypeGuard

import gmpy2
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, ExactLike, exact, parse_numeral, to_exact
from mpsymint.errors import InputError, shown, warn

_OUR_NAMES = {
    **{name: name for name in ("km", "m", "cm", "pc", "kpc", "s", "min", "h", "yr", "kyr", "Myr", "Gyr")},
    **{name: name for name in ("kg", "g", "rad", "deg", "arcmin", "arcsec", "mas")},
    **{"AU": "au", "d": "day", "a": "yr", "cycle": "rev"},
    **{"solMass": "Msun", "jupiterMass": "Mjup", "earthMass": "Mearth"},
    **{"solRad": "Rsun", "jupiterRad": "Rjup", "earthRad": "Rearth"},
}
"""Our name for each of astropy's. Case matters here, since astropy's MJ is a megajoule and not Jupiter."""


class AstropyUnit(Protocol):
    """What is used of an astropy unit: it is `scale` times the product of `bases` to their `powers`."""

    name: str
    scale: float
    bases: Sequence["AstropyUnit"]
    powers: Sequence[int]
    represents: "AstropyUnit"
    """The definition of a named unit in terms of others, or the unit itself if it has none."""


class AstropyQuantity(Protocol):
    """What is used of an astropy quantity, constant or table column."""

    value: ExactLike
    unit: AstropyUnit


def is_astropy(value: object) -> TypeGuard[AstropyQuantity]:
    """Tell whether a value is an astropy quantity, constant, or table column with a unit."""
    is_theirs = any(kind.__module__.startswith("astropy.") for kind in type(value).__mro__)
    return is_theirs and getattr(value, "unit", None) is not None and hasattr(value, "value")


def entries_of(values: Iterable[ExactLike], what: str, count: int | None = None) -> list[ExactLike]:
    """Return the entries of a user's sequence, each with its unit. There must be `count`, if that is given.

    Iterating a column of an astropy table would drop its unit, and iterating text would split its digits.
    """
    is_single = isinstance(values, str | bytes | Mapping) or getattr(values, "shape", None) == ()
    if is_single or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list of numbers, not {shown(values)}")
    entries = list(values)
    if count is not None and len(entries) != count:
        raise InputError(f"{what} must have {count} numbers, one for each variable, not {len(entries)}")
    try:
        with_units = getattr(values, "quantity", entries) if is_astropy(values) else entries
    except TypeError:
        raise InputError(f"{what} is a column with a unit, so it must hold numbers and not text") from None
    # A column's `quantity` has lost the mask, so masked entries are left as they are, to be refused.
    return [entry if hasattr(entry, "mask") else whole for entry, whole in zip(entries, with_units)]


def unit_word(unit: object) -> str:
    """Return a unit as text. One of astropy's is translated, since its `myr` is not our `Myr`."""
    return _OUR_NAMES.get(str(unit), "?") if type(unit).__module__.startswith("astropy.") else str(unit)


def astropy_parts(quantity: AstropyQuantity, what: str) -> tuple[Exact, str]:
    """Return a quantity's number, and its unit as text such as "km s^-1", which is empty for no unit."""
    if getattr(quantity, "shape", ()) != () or getattr(quantity, "mask", False):
        raise InputError(f"{what} must be one number that is not masked, not {shown(quantity)}")
    powers: Counter[str] = Counter()
    scale = _collect(quantity.unit, 1, powers, what)
    if scale is None or any(abs(power) > 9 for power in powers.values()):
        raise InputError(
            f"{what} has the unit {shown(str(quantity.unit))}, which is not made of whole powers of lengths, "
            "times, masses and angles: correct it"
        )
    words = [name if power == 1 else f"{name}^{power}" for name, power in powers.items() if power]
    value = getattr(quantity, "unmasked", quantity).value
    return _as_typed(value, what) * scale, " ".join(words)


def _collect(unit: AstropyUnit, power: int, powers: Counter[str], what: str) -> Exact | None:
    """Add a power of a unit to `powers`, and return the factor that is left. Return None if it is unknown."""
    if not hasattr(unit, "bases") or hasattr(unit, "function_unit"):  # such as a magnitude or dex
        return None
    scale = _as_typed(unit.scale, f"the unit of {what}") ** power
    for base, exponent in zip(unit.bases, unit.powers):
        # A hertz may be a cycle or a radian in each second.
        if exponent != int(exponent) or base.name == "Hz":
            return None
        if base.name in _OUR_NAMES:
            powers[_OUR_NAMES[base.name]] += power * int(exponent)
        elif base.represents is base or not (
            factor := _collect(base.represents, power * int(exponent), powers, what)
        ):
            return None
        else:
            scale *= factor
    return scale


def _as_typed(value: ExactLike, what: str) -> Exact:
    """Return the number that was typed to make this float, or warn if that cannot be known.

    astropy turns every number into a float, but a double tells apart all decimals of up to 15 digits. Any
    other float was computed or rounded, and means its binary value.
    """
    if getattr(value, "shape", None) == ():
        value = value[()]
    is_float = isinstance(value, float) or getattr(getattr(value, "dtype", None), "kind", "") == "f"
    decimal = parse_numeral(str(value)) if is_float else None
    if decimal is None:
        return exact(value, what)
    binary = to_exact(value)
    if binary == decimal.value or gmpy2.remove(abs(binary.numerator), 2)[0] < 256:  # such as 2**-40
        return binary
    sure_digits = {2: 3, 4: 6}.get(getattr(value, "itemsize", 8), 15)
    figures = mpq(decimal.value / mpq(10) ** decimal.place).numerator
    if abs(gmpy2.remove(figures, 10)[0]) < 10**sure_digits:
        return decimal.value
    warn(
        f"{what}: the float {value} has too many digits to be the decimal that was typed, so it means its "
        'binary value; for an exact number, write it as text with its unit, such as "1/3 day"'
    )
    return binary
