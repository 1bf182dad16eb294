"""Expand a scheme's formal Hamiltonian, and find its generalized order (§2 of the paper)."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, bits_for, context
from mpsymint.arithmetic.exact import Exact, binary_exponent, to_exact
from mpsymint.arithmetic.printing import scientific, signed, table_text
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.errors import ComputationError, InputError
from mpsymint.lie.lyndon import bracket, in_lyndon_basis
from mpsymint.lie.propositions import double_bracket_coefficient, leading_linear_term, linear_coefficient
from mpsymint.lie.words import Series, Stages, logarithm, lowest_power
from mpsymint.limits import MAX_CHECKED_DIGITS, MAX_DEGREE, whole_number
from mpsymint.reports.report import Report, monomial
from mpsymint.schemes import names
from mpsymint.schemes.scheme import Scheme
from mpsymint.type_names import JsonObject

_ZERO_BITS = 256  # a coefficient below 2**-256 is the round-off of a sum that vanishes
_MOST_LETTERS = 21


class Term(NamedTuple):
    """One term of a remainder: coefficient · τ^tau_power · ε^eps_power · bracket."""

    word: str
    """The Lyndon word that names the bracket, such as "ABB"."""
    bracket: str
    """The nested Poisson bracket, such as "{{A,B},B}"."""
    tau_power: int
    """The power of τ, which is one less than the number of letters."""
    eps_power: int
    """The power of ε, which is the number of letters B."""
    coefficient: Real
    """The number that multiplies the bracket."""


@dataclass(frozen=True, repr=False)
class Remainder(Report):
    """The report of `remainder`: the terms of K − H.

    The brackets are those of the Lyndon basis. A Lyndon word, such as AAB or ABB, comes earlier in the
    alphabet than each of its endings, and names one nested bracket. `report["ABB"]` is that bracket's
    coefficient, which may be zero. Any other key raises `KeyError`.
    """

    scheme: Scheme
    """The scheme that was expanded."""
    degree: int
    """The number of letters in the longest brackets."""
    terms: tuple[Term, ...]
    """Every term that is not zero, up to `degree` letters, in order of the powers of τ and then of ε."""
    generalized_order: tuple[int, ...]
    """The powers (r₁, r₂, …) for which the remainder is O(τ^r₁ ε + τ^r₂ ε² + …)."""
    leading_linear: Real
    """The k of the first term linear in ε, k τ^r₁ ε L_A^r₁ B (Proposition 2), even if it is beyond
    `degree`."""

    def __getitem__(self, word: str) -> Real:
        word = word.upper()
        lyndon = not word.strip("AB") and all(word < word[cut:] for cut in range(1, len(word)))
        if not lyndon or not 2 <= len(word) <= self.degree:
            raise KeyError(f"{word!r} is not a Lyndon word on A and B with 2 to {self.degree} letters")
        return next((term.coefficient for term in self.terms if term.word == word), real_to_digits(mpq(0), 1))

    def _text(self) -> str:
        orders = self.generalized_order
        size = " + ".join(monomial(r, j) for j, r in enumerate(orders, 1))
        rows = [
            (monomial(t.tau_power, t.eps_power), signed(_in_full(t.coefficient)), t.bracket)
            for t in self.terms
        ]
        lines = [
            f"{self.scheme.name}: generalized order ({', '.join(map(str, orders))}), K = H + O({size})",
            f"The first term linear in eps is {_in_full(self.leading_linear)} "
            f"{monomial(orders[0], 1)} L_A^{orders[0]} B.",
            f"K - H in the Lyndon basis, to brackets of {self.degree} letters:",
            table_text(rows) or "  no term: raise the degree",
        ]
        if floor := self.scheme.rounding:
            lines.append(f"The weights look rounded, so terms below {scientific(floor, 1)} count as zero.")
        return "\n".join(lines)

    def _data(self) -> JsonObject:
        return {
            "scheme": self.scheme.name,
            "degree": self.degree,
            "generalized_order": self.generalized_order,
            "leading_linear": _in_full(self.leading_linear),
            "terms": [term._asdict() | {"coefficient": _in_full(term.coefficient)} for term in self.terms],
        }


def _in_full(number: Real) -> str:
    """Write a number with all of its digits."""
    return scientific(to_exact(number), number.digits)


def remainder(scheme: str | Scheme, *, degree: int = 5, digits: int = 30) -> Remainder:
    """Return the terms by which a scheme's formal Hamiltonian K differs from H = A + εB.

    One step of the scheme is the exact flow of K. The terms of K − H are nested Poisson brackets of A and B,
    and one with k letters, j of them B, carries τ^(k − 1) ε^j. The result is checked against Propositions 2
    and 3 of the paper.

    Args:
        scheme: A `Scheme`, or its name.
        degree: The number of letters in the longest brackets.
        digits: The number of significant digits of each coefficient.

    Example:
        >>> found = remainder("SBAB2", digits=6)
        >>> found.generalized_order, found["ABB"]
        ((4, 2), mpf('0.0138889'))
    """
    scheme, degree = names.scheme(scheme), whole_number(degree, "the degree", 2, MAX_DEGREE)
    digits = whole_number(digits, "digits", 1, MAX_CHECKED_DIGITS)
    if scheme.lazy:
        raise InputError(
            f"{scheme.name} takes a finite difference, so it is not symplectic and has no remainder: "
            "ask for the scheme that it imitates, SABACn or modified-kick"
        )
    stages, ctx, negligible = _precise_stages(scheme, bits_for(digits))
    series = in_lyndon_basis(logarithm(stages, degree, ctx), degree, ctx)
    _check_against_propositions(series, stages, degree, ctx, negligible)
    orders = generalized_order(scheme)

    def is_zero(word: str) -> bool:
        """Tell whether a term vanishes. Up to the generalized order, that order settles the question."""
        power, kicks = len(word) - 1, word.count("B")
        if (power, kicks) == (orders[0], 1):
            return False
        return power < orders[min(kicks, len(orders)) - 1] or abs(to_exact(series[word])) <= negligible

    terms = [
        Term(word, bracket(word), len(word) - 1, word.count("B"), real_to_digits(to_exact(value), digits))
        for word, value in series.items()
        if len(word) > 1 and not is_zero(word)
    ]
    terms.sort(key=lambda term: (term.tau_power, term.eps_power))
    k = real_to_digits(to_exact(leading_linear_term(stages, ctx, negligible)[1]), digits)
    return Remainder(scheme, degree, tuple(terms), orders, k)


def _precise_stages(scheme: Scheme, result_bits: int) -> tuple[Stages, Context, Exact]:
    """Return a scheme's stages, their arithmetic, and the size below which a coefficient counts as zero.

    The precision is so high that the smallest coefficient that is kept still has `result_bits` right.
    """
    growth = max(0, binary_exponent(sum(abs(weight) for _, weight in scheme.stages(64))))
    ctx = context(result_bits + _ZERO_BITS + 64 + _MOST_LETTERS * growth)
    return scheme.stages(ctx.bits), ctx, scheme.negligible(_ZERO_BITS)


@functools.lru_cache(maxsize=256)
def generalized_order(scheme: Scheme) -> tuple[int, ...]:
    """Return the powers (r₁, r₂, …) for which the scheme's remainder is O(τ^r₁ ε + τ^r₂ ε² + …)."""
    stages, ctx, negligible = _precise_stages(scheme, 0)
    orders = [leading_linear_term(stages, ctx, negligible)[0]]
    while len(orders) < 2 or min(orders) > scheme.order:
        power = lowest_power(stages, ctx, negligible, _MOST_LETTERS, len(orders) + 1)
        if power is None:
            raise ComputationError(f"{scheme.name} has an order beyond {_MOST_LETTERS - 1}: compose it less")
        orders.append(power)
    return tuple(orders)


def _check_against_propositions(
    series: Series, stages: Stages, degree: int, ctx: Context, negligible: Exact
) -> None:
    """Raise `ComputationError` if the series contradicts the paper's Propositions 2 and 3.

    They assume Σc = Σd = 1. A user's rounded weights meet that only nearly, and get some slack for it.
    """
    expected = {"A" * p + "B": to_exact(linear_coefficient(stages, p, ctx)) for p in range(1, degree)}
    expected |= {"ABB": double_bracket_coefficient(stages)} if degree > 2 else {}
    slack = negligible + sum(abs(to_exact(series[letter]) - 1) for letter in "AB") * len(stages)
    for word, value in expected.items():
        if abs(to_exact(series[word]) - value) > slack * (1 + abs(value)):
            raise ComputationError(f"the coefficient of {bracket(word)} contradicts Propositions 2 and 3")
