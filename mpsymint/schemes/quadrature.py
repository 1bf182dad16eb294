"""The Gauss and Lobatto rules on [0, 1] (§7), found by Newton's method on Legendre's polynomials P_n."""

from collections.abc import Callable, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number, context
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import ComputationError

Rule = list[tuple[Exact, Exact]]
"""Nodes γ_k in ascending order, each with its weight d_k."""


def gauss(n: int, bits: int) -> Rule:
    """Return Gauss's rule with n nodes, to this many bits.

    The nodes are γ_k = (1 + x_k)/2 at the roots x_k of P_n, and the weights are d_k = 1/((1 − x_k²)
    P′_n(x_k)²).
    """

    def newton_step(x: Number) -> Number:
        value, slope = _legendre(n, x)
        return value / slope

    angles = [mpq(4 * k - 1, 4 * n + 2) for k in range(1, n // 2 + 1)]
    return _rule(angles, n % 2 == 1, newton_step, lambda x: 1 / ((1 - x * x) * _legendre(n, x)[1] ** 2), bits)


def lobatto(n: int, bits: int) -> Rule:
    """Return Lobatto's rule with n + 1 nodes, to this many bits.

    The x_k are −1, 1 and the roots of P′_n, and the weights are d_k = 1/(n(n + 1) P_n(x_k)²).
    """

    def newton_step(x: Number) -> Number:
        value, slope = _legendre(n, x)
        return (1 - x * x) * slope / (2 * x * slope - n * (n + 1) * value)

    angles = [mpq(4 * k + 1, 4 * n + 2) for k in range(1, (n - 1) // 2 + 1)]
    end = mpq(0), mpq(1, n * (n + 1))
    return _rule(angles, n % 2 == 0, newton_step, lambda x: end[1] / _legendre(n, x)[0] ** 2, bits, [end])


def _legendre(n: int, x: Number) -> tuple[Number, Number]:
    """Return P_n(x) and its derivative."""
    before, value = 1, x
    for k in range(1, n):
        before, value = value, ((2 * k + 1) * x * value - k * before) / (k + 1)
    return value, n * (before - x * value) / (1 - x * x)


def _rule(
    angles: list[Exact],
    has_middle: bool,
    newton_step: Callable[[Number], Number],
    weight: Callable[[Number], Number],
    bits: int,
    ends: Sequence[tuple[Exact, Exact]] = (),
) -> Rule:
    """Return the rule whose first half has the roots near −cos(π · angle), after the nodes in `ends`.

    The second half is the mirror image of the first, so that the rule is exactly symmetric.
    """
    ctx = context(bits + 64)  # round-off in the outer nodes and weights is magnified by up to n⁴
    roots = [_root(angle, newton_step, ctx.bits) for angle in angles]
    with ctx.active():
        half = [((1 + x) / 2, to_exact(weight(ctx.round(x)))) for x in roots]
    half = [*ends, *half]
    middle = [(mpq(1, 2), 1 - 2 * sum((d for _, d in half), mpq(0)))] if has_middle else []
    return half + middle + [(1 - gamma, d) for gamma, d in reversed(half)]


def _root(angle: Exact, newton_step: Callable[[Number], Number], bits: int) -> Exact:
    """Return the root near −cos(π · angle), with a precision that rises as Newton's method converges."""
    ctx = context(min(bits, 128))
    with ctx.active():
        x = -ctx.cos(ctx.pi * ctx.round(angle))
    for _ in range(100):
        with ctx.active():
            step = newton_step(x)
            x -= step
            converged = not step or 2 * ctx.exponent(step) < -ctx.bits - 20
        if converged and ctx.bits == bits:
            return to_exact(x)
        if converged:  # each further step nearly doubles the digits
            ctx = context(min(bits, 2 * ctx.bits - 80))
    raise ComputationError("Newton's method did not find a quadrature node")
