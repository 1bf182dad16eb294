"""Enclose the weights of a scheme.

Only its irrational constants are enclosed here. The scheme's own code builds the stages from them.
"""

from collections.abc import Sequence

import flint
from flint import arb, arb_mat, fmpq_poly

from mpsymint.arithmetic.balls import Ball, DualBalls, Unproved, as_variables, ball, jacobian_of, precision
from mpsymint.errors import InputError
from mpsymint.expressions.enclosures import constant_ball
from mpsymint.proof.krawczyk import enclosed_root
from mpsymint.schemes.conditions import Solved
from mpsymint.schemes.custom import Custom
from mpsymint.schemes.families import Composition, ForestRuth, LaskarRobutel
from mpsymint.schemes.processed import Kernel, Processed
from mpsymint.schemes.quadrature import Rule
from mpsymint.schemes.scheme import Parts, Scheme, Stage

_SPARE_BITS = 96


def enclosed_parts(scheme: Scheme, ctx: DualBalls) -> Parts:
    """Return the scheme's stages before a run, in each step and after a run, with balls as their weights."""
    if isinstance(scheme, Processed):
        with precision(flint.ctx.prec + 8 * len(scheme.parts(64)[0])):
            return scheme.around(enclosed_parts(scheme.kernel, ctx), ctx)
    with precision(flint.ctx.prec + _SPARE_BITS):
        return (), [Stage(flow, ctx.round(weight)) for flow, weight in _stages(scheme, ctx)], ()


def _stages(scheme: Scheme, ctx: DualBalls) -> Sequence[Stage]:
    """Return the stages of one step, with weights that are exact rationals or balls."""
    if isinstance(scheme, Custom):
        return scheme.stages_with(lambda formula: ctx.dual(constant_ball(formula, flint.ctx.prec)))
    if isinstance(scheme, Kernel):
        return scheme.stages(64)  # which are rational
    if isinstance(scheme, LaskarRobutel):
        return scheme.stages_at([(ctx.dual(node), ctx.dual(weight)) for node, weight in _rule(scheme)])
    if isinstance(scheme, ForestRuth):
        return scheme.stages_with(ctx.dual(1 / (2 - arb(2).root(3))))
    if isinstance(scheme, Composition):
        forward = 1 / (2 * scheme.m - arb(2 * scheme.m).root(scheme.base.order + 1))
        return scheme.composed(enclosed_parts(scheme.base, ctx)[1], ctx.dual(forward))
    if isinstance(scheme, Solved):
        guess = [ball(x).mid() for x in scheme.root(flint.ctx.prec)]
        return scheme.conditions.stages(list(map(ctx.dual, guess and enclosed_solution(scheme, guess, ctx))))
    raise InputError(f"the weights of {scheme.name} cannot be enclosed: give them with custom_scheme")


def _rule(scheme: LaskarRobutel) -> Rule:
    """Enclose the Gauss or Lobatto nodes and weights on [0, 1], by the formulas of schemes/quadrature.py."""
    n, legendre = scheme.n, fmpq_poly.legendre_p(scheme.n)
    with precision(flint.ctx.prec + 4 * n):
        value, slope = flint.arb_poly(legendre), flint.arb_poly(legendre.derivative())
        if scheme.family == "SABA":
            return [((1 + x) / 2, 1 / ((1 - x * x) * slope(x) ** 2)) for x in _roots(legendre)]
        return [
            ((1 + x) / 2, 1 / (n * (n + 1) * value(x) ** 2))
            for x in [arb(-1), *_roots(legendre.derivative()), arb(1)]
        ]


def _roots(polynomial: fmpq_poly) -> list[Ball]:
    """Enclose the roots of a polynomial whose roots are all real, in increasing order."""
    return sorted((root.real for root, _ in polynomial.complex_roots()), key=lambda x: x.mid())


def enclosed_solution(scheme: Solved, guess: list[Ball], ctx: DualBalls) -> list[Ball]:
    """Enclose the solution of a scheme's order conditions near `guess`, or raise `Unproved`."""

    def equations(box: list[Ball]) -> tuple[list[Ball], arb_mat]:
        residuals = scheme.conditions.residuals(as_variables(ctx, box))
        return [f.value for f in residuals], jacobian_of(residuals, len(box))

    if (root := enclosed_root(equations, guess)) is None:
        raise Unproved(f"the order conditions of {scheme.name} are not solved")
    return root
