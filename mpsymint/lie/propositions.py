"""The paper's Propositions 2 and 3, which give the terms of K that are linear in B or in A.

They are closed forms in the Bernoulli polynomials B_p, so they are cheap at any order.
"""

import functools
import math

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.lie.words import Stages


def nodes_and_weights(stages: Stages, flow: str) -> list[tuple[Exact, Exact]]:
    """Return each stage of one flow as its node and its weight.

    The node is the sum of the other flow's weights before that stage. In the paper's symbols, the pairs are
    (γ_k, d_k) for the flow "B", and (δ_(k−1), c_k) for the flow "A".
    """
    elapsed, pairs = mpq(0), []
    for kind, weight in stages:
        if kind == flow:
            pairs.append((elapsed, weight))
        elif kind in "AB":
            elapsed += weight
    return pairs


def double_bracket_coefficient(stages: Stages) -> Exact:
    """Return the coefficient of τ²ε² {{A,B},B} in K.

    By Proposition 3 it is ½ Σ c_k B₂(δ_(k−1)). The weights of any correctors are added to that.
    """
    uncorrected = sum(c * (delta**2 - delta + mpq(1, 6)) for delta, c in nodes_and_weights(stages, "A")) / 2
    return uncorrected + sum(weight for flow, weight in stages if flow not in "AB")


@functools.cache
def _bernoulli_numbers(count: int) -> list[Exact]:
    """Return the Bernoulli numbers B₀ to B_count, with B₁ = −1/2."""
    numbers = [mpq(1)]
    for n in range(1, count + 1):
        known = ((k, b) for k, b in enumerate(numbers) if b)
        numbers.append(
            mpq(0) if n % 2 and n > 1 else -sum(math.comb(n + 1, k) * b for k, b in known) / (n + 1)
        )
    return numbers


def linear_coefficient(stages: Stages, p: int, ctx: Context) -> Number:
    """Return the coefficient of τ^p ε L_A^p B in K, which is Σ d_k B_p(γ_k)/p! by Proposition 2."""
    polynomial = [ctx.round(math.comb(p, k) * b) for k, b in enumerate(_bernoulli_numbers(p))]
    with ctx.active():
        total = ctx.zero
        for gamma, d in nodes_and_weights(stages, "B"):
            node, value = ctx.round(gamma), ctx.zero
            for coefficient in polynomial:
                value = value * node + coefficient
            total += ctx.round(d) * value
        return total / math.factorial(p)


def leading_linear_term(stages: Stages, ctx: Context, negligible: Exact) -> tuple[int, Number]:
    """Return the p and the k of the first term k τ^p ε L_A^p B in K − H.

    By §7, p is the lowest degree at which the kicks fail as a quadrature rule. At that degree, any monic
    polynomial with a mean of zero gives the same sum as B_p. Legendre's is used, because its sum is not
    small, while that of B_p nearly cancels. A sum below `negligible` counts as zero.
    """
    rule = nodes_and_weights(stages, "B")
    with ctx.active():
        nodes = [ctx.round(2 * gamma - 1) for gamma, _ in rule]
        before = [ctx.round(d) for _, d in rule]
        terms = [d * x for d, x in zip(before, nodes)]
        p = 1
        # A rule with n nodes fails by degree 2n. At a node outside the step the polynomials grow large, and
        # so does their round-off, which is why the threshold grows with the terms.
        while p < 2 * len(rule) and abs(sum(terms)) <= negligible * p * p * max(1, sum(map(abs, terms))):
            following = [((2 * p + 1) * x * t - p * b) / (p + 1) for x, t, b in zip(nodes, terms, before)]
            before, terms, p = terms, following, p + 1
        return p, sum(terms) / (math.comb(2 * p, p) * math.factorial(p))
