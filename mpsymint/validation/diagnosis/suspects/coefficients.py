"""Suspect a mistyped coefficient of the scheme, alone or with others that the code derives from it.

Many codes type only some coefficients, and compute another so that the sum is 1, as in c2 = 1 − 2 c1. A
typing error then changes both. The rows cannot show which of the two was typed, so both values are reported.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import ComputationError, InputError
from mpsymint.schemes.processed import Processed
from mpsymint.schemes.scheme import stage_symbols
from mpsymint.validation.diagnosis.suspects.fitting import ChangeByValue, Unknown, fitted_suspects
from mpsymint.validation.diagnosis.suspects.suspect import Suspect, stages_of, with_stages
from mpsymint.validation.intervals.allowance import compare
from mpsymint.validation.intervals.interval import Interval

_Stages = Sequence[tuple[str, Exact]]
_MOST_FITTED_STAGES = 25
_MOST_LEAPFROGS = 17
_ROUNDING_OF_A_TABLE = mpq(1, 10**12)
_TITLES = {"A": "the drift coefficient ", "B": "the kick coefficient "}


class _Coefficient(NamedTuple):
    """A number from which a code builds one or more stages of its step."""

    title: str
    """The words that come before the symbol, such as "the drift coefficient "."""
    symbol: str
    value: Exact
    shares: dict[int, Exact]
    """For each stage that depends on it, how much the stage's weight changes if it changes by 1."""
    uses: int = 1
    """How often it counts in the sum. That is 2 if it also stands for its mirror image."""

    @property
    def name(self) -> str:
        """The title and the symbol together."""
        return self.title + self.symbol

    def with_mirror(self, last_stage: int) -> "_Coefficient":
        """Return the coefficient as it is if the code uses it in both halves of a symmetric step."""
        shares = {
            k: self.shares.get(k, 0) + self.shares.get(last_stage - k, 0) for k in range(last_stage + 1)
        }
        return self._replace(shares=shares, uses=2)


def single_coefficients(interval: Interval) -> Iterator[Unknown]:
    """Yield each coefficient as an unknown that changes alone, or together with its mirror image."""
    stages = stages_of(interval)
    for k, coefficient in enumerate(_stage_coefficients(stages)):
        mirror = len(stages) - 1 - k
        if k < mirror and stages[mirror] == stages[k]:
            yield _alone(stages, coefficient.with_mirror(len(stages) - 1))
        yield _alone(stages, coefficient)


def derived_coefficients(interval: Interval) -> Iterator[Suspect]:
    """Yield suspects in which one wrong coefficient has changed others that the code computes from it."""
    if not isinstance(interval.method.scheme, Processed):
        yield from fitted_suspects(interval, _derived(stages_of(interval)))


def wrong_signs(interval: Interval) -> Iterator[Suspect]:
    """Yield suspects in which a coefficient c is near −c, or near 1 − c, as 1/2 + √3/6 is for 1/2 − √3/6.

    A fit that starts from c does not reach these. Only a start that already does better than c is fitted.
    """
    if isinstance(interval.method.scheme, Processed):
        return
    mismatch = compare(interval).error
    for unknown in (*single_coefficients(interval), *_derived(stages_of(interval))):
        for guess in (1 - unknown.claimed, -unknown.claimed):
            with suppress(ComputationError, InputError):
                if 2 * compare(unknown.with_value(guess)(interval)).error < mismatch:
                    yield from fitted_suspects(interval, [unknown._replace(guess=guess)])


def _derived(stages: _Stages) -> Iterator[Unknown]:
    """Yield the unknowns that change several coefficients at once."""
    own, weights = _stage_coefficients(stages), _leapfrog_weights(stages)
    drifts, kicks = ([c for c, (flow, _) in zip(own, stages) if flow == letter] for letter in "AB")
    is_symmetric = list(stages) == list(reversed(stages))
    for family in (weights, drifts, kicks):
        distinct = _first_half(family, len(stages) - 1) if is_symmetric else family
        if family is weights:  # Even one weight alone changes both drifts and kicks.
            yield from (_alone(stages, weight) for weight in distinct)
        pairs = list(combinations(distinct, 2))
        if is_symmetric and family[1:]:  # The last may be 1 minus all the others, which breaks the symmetry.
            pairs += [(typed, family[-1]) for typed in family[:1] + distinct[1:]]
        yield from (_keeping_the_sum(stages, typed, derived) for typed, derived in pairs)


def _stage_coefficients(stages: _Stages) -> list[_Coefficient]:
    """Return one coefficient for each stage, or none if the stages are too many to fit."""
    if len(stages) > _MOST_FITTED_STAGES:
        return []
    found, symbols = [], stage_symbols([flow for flow, _ in stages])
    for k, (flow, weight) in enumerate(stages):
        symbol = symbols[k] if flow in _TITLES else "-c/2"
        found.append(_Coefficient(_TITLES.get(flow, "the corrector's weight "), symbol, weight, {k: mpq(1)}))
    return found


def _leapfrog_weights(stages: _Stages) -> list[_Coefficient]:
    """Return the lengths of the leapfrog steps if the scheme is a chain of them, as Yoshida's schemes are."""
    inner, outer = ([weight for _, weight in stages[first::2]] for first in (1, 0))
    if not 3 <= len(inner) <= _MOST_LEAPFROGS or len(outer) != len(inner) + 1:
        return []
    if any(abs(x - (a + b) / 2) > _ROUNDING_OF_A_TABLE for x, a, b in zip(outer, [0, *inner], [*inner, 0])):
        return []
    half = mpq(1, 2)
    return [
        _Coefficient(
            "", f"the weight of leapfrog step {k + 1}", w, {2 * k: half, 2 * k + 1: 1, 2 * k + 2: half}
        )
        for k, w in enumerate(inner)
    ]


def _first_half(family: list[_Coefficient], last_stage: int) -> list[_Coefficient]:
    """Return the distinct coefficients of a symmetric family. Each but the middle one is used twice."""
    half, odd = divmod(len(family), 2)
    return [each.with_mirror(last_stage) for each in family[:half]] + family[half : half + odd]


def _changing(stages: _Stages, claimed: Exact, shares: dict[int, Exact]) -> ChangeByValue:
    """Return a function from a coefficient's value to the change of the stages that follows from it."""
    return lambda value: with_stages(
        (flow, weight + shares.get(k, 0) * (value - claimed)) for k, (flow, weight) in enumerate(stages)
    )


def _alone(stages: _Stages, typed: _Coefficient) -> Unknown:
    name = f"{typed.name}, with its mirror image," if typed.uses == 2 else typed.name
    return Unknown(name, typed.value, _changing(stages, typed.value, typed.shares))


def _keeping_the_sum(stages: _Stages, typed: _Coefficient, derived: _Coefficient) -> Unknown:
    """Return `typed` as an unknown, with `derived` changing the other way so that the sum is kept."""
    rate = -mpq(typed.uses, derived.uses)
    shares = {k: typed.shares.get(k, 0) + rate * derived.shares.get(k, 0) for k in range(len(stages))}

    def consequence(value: Exact, digits: int) -> str:
        other = derived.value + rate * (value - typed.value)
        # It is known to the same decimal place as the fitted value, or one less if it changes twice as much.
        own_digits = digits + decimal_exponent(other or value) - decimal_exponent(value) - (rate < -1)
        return f", and {derived.symbol} is {brief(other, max(1, own_digits))}, so that the sum is still 1"

    return Unknown(typed.name, typed.value, _changing(stages, typed.value, shares), consequence=consequence)
