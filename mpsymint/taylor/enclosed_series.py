"""Balls around the first Taylor coefficients of formulas along a solution.

They decide whether a coefficient is zero, and how much of it is real, however deeply its terms cancel.
"""

from collections.abc import Sequence

from flint import arb, arb_series

from mpsymint.arithmetic.balls import Ball, Balls, ball, finite, precision
from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression


def coefficients_of(x: arb_series | Ball, count: int) -> list[Ball]:
    """Return the first coefficients of a power series or a constant, or raise `Unproved` if one is NaN."""
    return [*finite(x.coeffs() if isinstance(x, arb_series) else [x]), *[arb(0)] * count][:count]


class _SeriesBalls(Balls):
    """The context of balls, with the functions that flint's power series lack."""

    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        self.sinh = lambda u: self._integrated("sinh", u, (u.exp() + (-u).exp()) / 2)
        self.cosh = lambda u: self._integrated("cosh", u, self.sinh(u))
        self.tanh = lambda u: self._integrated("tanh", u, 1 / self.cosh(u) ** 2)
        self.atan2 = self._angle

    def _integrated(self, function: str, u: Number, slope: Number) -> Number:
        """Return a function of u, from its value at the start and from its derivative `slope`."""
        start = getattr(coefficients_of(u, 1)[0], function)()
        return start + (slope * u.derivative()).integral() if isinstance(u, arb_series) else start

    def _angle(self, y: Number, x: Number) -> Number:
        start = self._atan2(coefficients_of(y, 1)[0], coefficients_of(x, 1)[0])
        if isinstance(y, arb) and isinstance(x, arb):
            return start
        y, x = y + arb_series([]), x + arb_series([])
        return start + ((x * y.derivative() - y * x.derivative()) / (x * x + y * y)).integral()


def enclosed_series(
    field: Field, functions: Sequence[Expression], state: Sequence[Ball], t: Exact, order: int, bits: int
) -> list[list[Ball]]:
    """Return balls around the coefficients of each function up to this order, along the solution.

    The solution has a value in `state` when the equations' own time is `t`. Raise `Unproved` or
    `DomainError` if the balls hold a singularity.

    >>> from mpsymint.expressions.nodes import variable
    >>> u = variable("u")
    >>> enclosed_series(Field(("u",), (u * u,)), [u], [arb(2)], 0, order=2, bits=64)
    [[2.00000000000000, 4.00000000000000, 8.00000000000000]]
    """
    with precision(bits, order + 1):
        ctx, names = _SeriesBalls(bits), field.with_clock.names
        rates, wanted = Evaluator(field.rates, names, ctx), Evaluator(functions, names, ctx)
        rows = [[x] for x in state]

        def inputs(terms: int) -> list[arb_series]:
            return [arb_series(row, prec=terms) for row in (*rows, [ball(t), arb(1)])]

        for k in range(order):  # each pass gives the variables one more term
            for row, rate in zip(rows, rates(inputs(k + 1))):
                row.append(coefficients_of(rate, k + 1)[k] / (k + 1))
        return [coefficients_of(x, order + 1) for x in wanted(inputs(order + 1))]
