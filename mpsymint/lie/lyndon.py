"""The Lyndon basis, in which the paper writes a series of brackets of A and B (§2).

Nested brackets are not independent, because of antisymmetry and Jacobi's identity. The Lyndon basis is an
independent set of them, with one bracket for each Lyndon word.
"""

import functools
import itertools
from collections import Counter

from mpsymint.arithmetic.context import Context
from mpsymint.lie.words import Series


def lyndon_words(length: int) -> list[str]:
    """Return the Lyndon words of this length, which are those that sort before all their proper suffixes.

    >>> lyndon_words(4)
    ['AAAB', 'AABB', 'ABBB']
    """
    words = map("".join, itertools.product("AB", repeat=length))
    return [word for word in words if all(word < word[cut:] for cut in range(1, length))]


def factors(word: str) -> tuple[str, str]:
    """Split a Lyndon word into the two whose bracket it stands for, at its smallest proper suffix."""
    tail = min(word[cut:] for cut in range(1, len(word)))
    return word[: -len(tail)], tail


def bracket(word: str) -> str:
    """Return the nested bracket that a Lyndon word stands for.

    >>> bracket("AABB")
    '{A,{{A,B},B}}'
    """
    return word if len(word) == 1 else "{" + ",".join(map(bracket, factors(word))) + "}"


@functools.cache
def _expansion(word: str) -> dict[str, int]:
    """Expand a Lyndon word's bracket by {X,Y} = XY − YX, and return the coefficient of each word."""
    if len(word) == 1:
        return {word: 1}
    left, right = map(_expansion, factors(word))
    commutator: Counter[str] = Counter()
    for (u, a), (v, b) in itertools.product(left.items(), right.items()):
        commutator[u + v] += a * b
        commutator[v + u] -= a * b
    return commutator


def in_lyndon_basis(series: Series, degree: int, ctx: Context) -> Series:
    """Return the coefficient of each bracket of up to `degree` letters in a series, by its Lyndon word.

    A bracket expands to its own word plus words that sort later. So the coefficients can be read off in
    order, if each bracket's later words are subtracted on the way.
    """
    with ctx.active():
        rest: Series = {
            w: series.get(w, ctx.zero) for length in range(1, degree + 1) for w in lyndon_words(length)
        }
        for word in rest:
            for later, count in _expansion(word).items():
                if later != word and later in rest:
                    rest[later] -= count * rest[word]
    return rest
