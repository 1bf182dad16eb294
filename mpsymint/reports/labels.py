r"""Text for plots: typeset symbols, units, and users' names that are never read as mathematics.

A plot shows an ordinary `str` letter for letter. Only a `Markup` may hold matplotlib's mathtext, as in
`Markup(r"step $\tau$")`, which needs no LaTeX.
"""

import re

from mpsymint.arithmetic.exact import Exact
from mpsymint.arithmetic.printing import scientific
from mpsymint.errors import printable

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|varpi|rho|sigma|tau|phi|chi|psi"
    "|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Phi|Psi|Omega"
)
_LETTER = f"(?:{_GREEK}|[A-Za-z])"
_SYMBOL = re.compile(rf"(?P<letter>{_LETTER})(?:_?(?P<number>[0-9]+))?")
_COMPONENT = re.compile(rf"(?P<letter>[pv])_?(?P<coordinate>[xyzr]|{_GREEK})(?P<number>[0-9]*)")


class Markup(str):
    """Text in which the parts between dollar signs are typeset. Pass a user's words through `escaped`."""


def escaped(text: str) -> Markup:
    """Return markup that shows `text` letter for letter, unless it is markup already."""
    if isinstance(text, Markup):
        return text
    text = printable(text).replace("$", r"\$")
    return Markup(f" {text}" if text.startswith("_") else text)  # a legend would hide a leading underscore


def symbol(name: str) -> Markup:
    r"""Typeset a variable's name if it is a Latin or Greek letter, perhaps with a subscript, or else keep it.

    >>> symbol("vx"), symbol("q1"), symbol("p_2"), symbol("rabbits")
    ('$v_{x}$', '$q_{1}$', '$p_{2}$', 'rabbits')
    >>> print(symbol("theta1"), symbol("p_phi"))
    $\theta_{1}$ $p_{\phi}$
    """
    if not (found := _SYMBOL.fullmatch(name) or _COMPONENT.fullmatch(name)):
        return escaped(name)
    letter, *subscripts = (re.sub(f"^(?={_GREEK})", r"\\", part) for part in found.groups() if part)
    return Markup(f"${letter}_{{{''.join(subscripts)}}}$" if subscripts else f"${letter}$")


def system_title(name: str) -> str:
    """Return a system's name for a title. A system that is named after its file loses the folders.

    >>> system_title("data/2024/planets.csv"), system_title("1P/Halley")
    ('planets.csv', '1P/Halley')
    """
    return re.sub(r"^.*[/\\](?=[^/\\]+\.[A-Za-z]\w*$)", "", name)


def with_unit(quantity: str, unit: str | None) -> Markup:
    """Return the label of an axis, with its unit in brackets if that is known."""
    return Markup(f"{escaped(quantity)} ({escaped(unit)})") if unit else escaped(quantity)


def time_label(unit: str | None, absolute: bool = False) -> Markup:
    """Return the label of a time axis. A logarithmic one shows the `absolute` times of a backward run."""
    return with_unit(Markup("time $|t|$" if absolute else "time $t$"), unit)


def typeset_term(tau_power: int, eps_power: int) -> Markup:
    r"""Typeset the product of a power of the step τ and a power of the small parameter ε.

    >>> print(typeset_term(4, 1))
    $\tau^{4}\varepsilon$
    """
    factors = ((r"\tau", tau_power), (r"\varepsilon", eps_power))
    body = "".join(name if power == 1 else f"{name}^{{{power}}}" for name, power in factors if power)
    return Markup(f"${body or 1}$")


def typeset_number(value: Exact) -> str:
    r"""Return mathtext for a number to three digits, without the dollar signs.

    >>> from gmpy2 import mpq
    >>> print(typeset_number(mpq(1, 32)), typeset_number(mpq(1, 10**14)), typeset_number(mpq(25, 10**8)))
    0.0312 10^{-14} 2.5\times10^{-7}
    """
    mantissa, exponent = scientific(value, 3).split("e")
    if -4 < int(exponent) < 4:
        return f"{float(f'{mantissa}e{exponent}'):g}"
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}\times"
    return f"{factor}10^{{{int(exponent)}}}"
