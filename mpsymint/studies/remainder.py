"""Expand a scheme's formal Hamiltonian, and find its generalized order (§2 of the paper)."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, bits_for
from mpsymint.arithmetic.exact import Exact, ExactLike, exact, to_exact
from mpsymint.arithmetic.printing import brief, scientific, signed, table_text
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.errors import ComputationError, InputError
from mpsymint.integrator.plan import method_for, plan_for
from mpsymint.lie.lyndon import bracket, in_lyndon_basis
from mpsymint.lie.propositions import double_bracket_coefficient, leading_linear_term, linear_coefficient
from mpsymint.lie.words import Series, Stages, logarithm, lowest_power
from mpsymint.limits import MAX_CHECKED_DIGITS, MAX_DEGREE, whole_number
from mpsymint.reports.report import Report, monomial
from mpsymint.schemes import names
from mpsymint.schemes.scheme import Scheme
from mpsymint.studies.formal_hamiltonian import (
    MOST_LETTERS,
    Change,
    FormalHamiltonian,
    check_follows_k,
    conservation,
    letters_of,
    precise_stages,
)
from mpsymint.systems.protocol import SystemLike, checked_system
from mpsymint.systems.step_counts import steps_text
from mpsymint.type_names import JsonObject
from mpsymint.units.astropy_units import entries_of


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
    conservation: tuple[Change, ...] = ()
    """How well the run conserves K cut at each odd degree, and at each even one that has terms. It is empty
    if no run was asked for."""
    _k: FormalHamiltonian | None = None
    _heading: str = ""

    def hamiltonian(self, state: Sequence[ExactLike], *, degree: int | None = None) -> Real:
        """Return the value of K at a state, for the system and the step that `remainder` was given.

        Args:
            state: A `State`, or the coordinates followed by the momenta.
            degree: Cut K after the brackets of this many letters. The default is the report's degree.

        Example:
            For a spring, leapfrog's K starts with H − τ² (p²/24 − q²/12).

            >>> import mpsymint as ms
            >>> spring = ms.Hamiltonian(A="p^2/2", B="q^2/2", coordinates={"q": 1}, momenta={"p": 0})
            >>> ms.remainder("SABA1", degree=3, digits=6, system=spring, step=1).hamiltonian([1, 0])
            mpf('0.583333')
        """
        if not self._k:
            raise InputError("K has no values without a system: give remainder a system and a step")
        cut = self.degree if degree is None else whole_number(degree, "the degree", 1, self.degree)
        entries = entries_of(state, "the state", len(self._k.letters.columns))
        values = tuple(exact(x, "a number of the state") for x in entries)
        return self._k._replace(degree=cut).at(values, self.leading_linear.digits)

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
        if self.conservation:
            changes = [
                (
                    f"{degree} letter{'s' * (degree > 1)}",
                    f"taken as 0: it is below {below:.1e}" if below else _in_full(change),
                )
                for degree, change, below in self.conservation
            ]
            lines += self._heading, table_text(changes)
        return "\n".join(lines)

    def _data(self) -> JsonObject:
        changes = [
            {"degree": degree, "change": _in_full(change)} | ({"below": _in_full(below)} if below else {})
            for degree, change, below in self.conservation
        ]
        return {
            "scheme": self.scheme.name,
            "degree": self.degree,
            "generalized_order": self.generalized_order,
            "leading_linear": _in_full(self.leading_linear),
            "terms": [term._asdict() | {"coefficient": _in_full(term.coefficient)} for term in self.terms],
            **({"conservation": changes} if changes else {}),
        }


def _in_full(number: Real) -> str:
    """Write a number with all of its digits."""
    return scientific(to_exact(number), number.digits)


def remainder(
    scheme: str | Scheme,
    *,
    degree: int = 5,
    digits: int = 30,
    system: SystemLike | None = None,
    step: ExactLike | None = None,
    steps: int | None = None,
    until: ExactLike | None = None,
    progress: bool = False,
) -> Remainder:
    """Return the terms by which a scheme's formal Hamiltonian K differs from H = A + εB.

    One step of the scheme is the exact flow of K. The terms of K − H are nested Poisson brackets of A and B,
    and one with k letters, j of them B, carries τ^(k − 1) ε^j. The result is checked against Propositions 2
    and 3 of the paper.

    Args:
        scheme: A `Scheme`, or its name.
        degree: The number of letters in the longest brackets.
        digits: The number of significant digits of each coefficient, and of the values of K.
        system: The pendulum, or a split `Hamiltonian` that does not depend on the time. With it and `step`,
            the report's method `hamiltonian` gives K at any state.
        step: The step τ, as in `integrate`.
        steps: The length of a run of the exact map, along which to measure how well K is conserved.
        until: The end of that run, in place of `steps`.
        progress: Whether to show a progress bar for the run.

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
    if system is None and step is None and steps is None and until is None:
        return _expansion(scheme, degree, digits)
    if system is None or step is None:
        raise InputError("K has values only for a system and a step: give both")
    system = checked_system(system)
    letters = letters_of(system)
    check_follows_k(method := method_for(system, scheme, step, None))
    k = FormalHamiltonian(letters, scheme, method.step, degree)
    if steps is None and until is None:
        return replace(_expansion(scheme, degree, digits), _k=k)
    if not (plan := plan_for(method, steps, until, 1)).steps:
        raise InputError("the run has no steps, so K cannot change: make it longer")
    changes, scale = conservation(k, plan, progress)
    heading = (
        f"The largest relative change of K, cut at each degree, in {steps_text(plan.steps)} "
        f"of {brief(method.step)} on {system.name}:"
    )
    if scale:
        heading = f"H is nearly zero, so changes are relative to the size of its terms, {scale}.\n{heading}"
    return replace(_expansion(scheme, degree, digits), conservation=changes, _k=k, _heading=heading)


def _expansion(scheme: Scheme, degree: int, digits: int) -> Remainder:
    """Return the report of the terms alone."""
    stages, ctx, negligible = precise_stages(scheme, bits_for(digits))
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


@functools.lru_cache(maxsize=256)
def generalized_order(scheme: Scheme) -> tuple[int, ...]:
    """Return the powers (r₁, r₂, …) for which the scheme's remainder is O(τ^r₁ ε + τ^r₂ ε² + …)."""
    stages, ctx, negligible = precise_stages(scheme, 0)
    orders = [leading_linear_term(stages, ctx, negligible)[0]]
    while len(orders) < 2 or min(orders) > scheme.order:
        power = lowest_power(stages, ctx, negligible, MOST_LETTERS, len(orders) + 1)
        if power is None:
            raise ComputationError(f"{scheme.name} has an order beyond {MOST_LETTERS - 1}: compose it less")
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
