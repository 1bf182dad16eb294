"""The logarithm of a product of exponentials, as a series in the words on A and B (§2).

A word of length k with j letters B stands for a term τ^(k−1) ε^j of the formal Hamiltonian K.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact

Series: TypeAlias = dict[str, Number]
"""The coefficient of each word, such as "AAB"."""
Stages: TypeAlias = Sequence[tuple[str, Exact]]
"""The factors exp(weight · X) in the order of their use. X is A or B, or {{A,B},B} for any other letter."""

_GENERATORS = {"A": {"A": 1}, "B": {"B": 1}}
_CORRECTOR = {"ABB": 1, "BAB": -2, "BBA": 1}


def logarithm(stages: Stages, degree: int, ctx: Context, most_b: int | None = None) -> Series:
    """Return the formal Hamiltonian K of these stages, as the coefficient of each word.

    Only words of up to `degree` letters are kept, and of those only the ones with at most `most_b` letters B.
    """
    most_b = degree if most_b is None else most_b

    def times(left: Series, right: Series) -> Series:
        """Multiply two series, and drop the words that are not kept."""
        by_size = defaultdict(list)
        for word, value in right.items():
            by_size[len(word), word.count("B")].append((word, value))
        product: Series = defaultdict(lambda: ctx.zero)
        for head, factor in left.items():
            letters_left, b_left = degree - len(head), most_b - head.count("B")
            for (letters, b), tails in by_size.items():
                if letters <= letters_left and b <= b_left:
                    for tail, value in tails:
                        product[head + tail] += factor * value
        return product

    def power_series(x: Series, ratios: Sequence[Number]) -> Series:
        """Return r₁ x + r₁ r₂ x² + …, where r₁, r₂, … are the `ratios`."""
        total: Series = defaultdict(lambda: ctx.zero)
        term: Series = {"": ctx.one}
        for ratio in ratios:
            term = {word: value * ratio for word, value in times(term, x).items()}
            for word, value in term.items():
                total[word] += value
        return dict(total)

    with ctx.active():
        exp_ratios = [ctx.one / k for k in range(1, degree + 1)]
        log_ratios = [ctx.one] + [-ctx.one * (k - 1) / k for k in range(2, degree + 1)]
        scheme: Series = {"": ctx.one}
        for flow, weight in stages:
            generator = {
                word: ctx.round(weight * count) for word, count in _GENERATORS.get(flow, _CORRECTOR).items()
            }
            scheme = times(scheme, {"": ctx.one, **power_series(generator, exp_ratios)})
        del scheme[""]
        return power_series(scheme, log_ratios)


def lowest_power(
    stages: Stages, ctx: Context, negligible: Exact, degree: int, eps_power: int | None = None
) -> int | None:
    """Return the lowest power of τ in K − H, or None if no word of up to `degree` letters shows one.

    With `eps_power`, only the terms with that power of ε count. A coefficient below `negligible` is taken as
    zero.
    """
    for letters in sorted({*range(3, degree, 2), degree}):
        lengths = [
            len(word)
            for word, value in logarithm(stages, letters, ctx, eps_power).items()
            if len(word) > 1
            and eps_power in (None, word.count("B"))
            and not -negligible <= value <= negligible
        ]
        if lengths:
            return min(lengths) - 1
    return None
