"""The growth rate of a linear flow decides how it rounds, so stored runs depend on its exact exponent."""

import gmpy2
from gmpy2 import mpq
from hypothesis import given, settings, strategies as st

from mpsymint.arithmetic.context import context
from mpsymint.expressions.nodes import number
from mpsymint.systems.formulas import flows

# Products of these fall on powers of two, and just beside them.
ENTRIES = [
    0,
    0,
    0,
    1,
    -1,
    2,
    3,
    mpq(1, 3),
    mpq(4, 3),
    mpq(16, 9),
    1 - mpq(1, 2**31),
    mpq(10) ** 400,
    mpq(10) ** -400,
]
growth_exponent = flows._growth_exponent  # noqa: SLF001


def by_every_cycle(matrix):
    ctx, indices = context(32), range(len(matrix))
    power = sizes = [[abs(ctx.round(mpq(x))) for x in row] for row in matrix]
    means = []
    with ctx.active():
        for length in indices:
            means += [gmpy2.root(power[k][k], length + 1) for k in indices]
            power = [[max(row[j] * sizes[j][k] for j in indices) for k in indices] for row in power]
    bound = mpq(max(means)) * max(sum(map(bool, row)) for row in matrix)
    return gmpy2.get_exp(gmpy2.mpfr(bound, 64)) if bound else -(2**20)


def square(n):
    return st.lists(st.lists(st.sampled_from(ENTRIES), min_size=n, max_size=n), min_size=n, max_size=n)


@settings(max_examples=200)
@given(st.integers(1, 5).flatmap(square))
def test_ending_the_search_early_keeps_the_exponent(matrix):
    assert growth_exponent([list(map(number, row)) for row in matrix]) == by_every_cycle(matrix)
