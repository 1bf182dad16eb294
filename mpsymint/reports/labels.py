r"""Text for plots: typeset symbols, units, and users' names that are never read as mathematics.

A plot shows an ordinary `str` letter for letter. Only a `Markup` may hold matplotlib's mathtext, as in
`Markup(r"step $\tau$")`, which needs no LaTeX.
"""

import re

from mpsymint.errors import printable
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.nbody.units import Units, is_near
from mpsymint.systems.protocol import System


class Markup(str):
    """Text in which the parts between dollar signs are typeset. Pass a user's words through `escaped`."""


def escaped(text: str) -> Markup:
    """Return markup that shows `text` letter for letter, unless it is markup already."""
    if isinstance(text, Markup):
        return text
    text = printable(text).replace("$", r"\$")
    return Markup(f" {text}" if text.startswith("_") else text)  # a legend would hide a leading underscore


def symbol(name: str) -> Markup:
    """Typeset a variable's name if it is a letter with an optional subscript, and otherwise keep it as text.

    >>> symbol("vx"), symbol("q1"), symbol("p_2"), symbol("rabbits")
    ('$v_{x}$', '$q_{1}$', '$p_{2}$', 'rabbits')
    """
    if found := re.fullmatch(r"([pv])_?([xyzr])|([A-Za-z])(?:_?([0-9]+))?", name):
        letter, subscript = found[1] or found[3], found[2] or found[4]
        return Markup(f"${letter}_{{{subscript}}}$" if subscript else f"${letter}$")
    return escaped(name)


def with_unit(quantity: str, unit: str | None) -> Markup:
    """Return the label of an axis, with its unit in brackets if that is known."""
    return Markup(f"{escaped(quantity)} ({escaped(unit)})") if unit else escaped(quantity)


def time_label(unit: str | None) -> Markup:
    """Return the label of a time axis."""
    return with_unit(Markup("time $t$"), unit)


def known_units(system: System | None) -> Units | None:
    """Return a system's units, or None if it names none or if its G contradicts them."""
    if isinstance(system, NBody) and system.units and is_near(system.G, system.units.G):
        return system.units
    return None


def time_unit(system: System | None) -> str | None:
    """Return the name of a system's unit of time, such as "day", or None if it is unknown."""
    units = known_units(system)
    return units.time if units else None


def typeset_term(tau_power: int, eps_power: int) -> Markup:
    r"""Typeset the product of a power of the step τ and a power of the small parameter ε.

    >>> print(typeset_term(4, 1))
    $\tau^{4}\varepsilon$
    """
    factors = ((r"\tau", tau_power), (r"\varepsilon", eps_power))
    body = "".join(name if power == 1 else f"{name}^{{{power}}}" for name, power in factors if power)
    return Markup(f"${body or 1}$")
