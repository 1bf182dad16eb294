"""Enclose the flow of a part of a Hamiltonian that has no closed form, together with its derivative."""

import functools
import operator
from collections.abc import Sequence

import flint
from flint import arb, arb_mat
from gmpy2 import mpq

from mpsymint.arithmetic.balls import (
    Accuracy,
    Ball,
    DualBalls,
    Unproved,
    ball,
    exponential,
    finite,
    midpoint,
    precision,
)
from mpsymint.arithmetic.context import Context
from mpsymint.arithmetic.duals import Dual
from mpsymint.arithmetic.exact import Exact, largest
from mpsymint.core.flows import Flow, Inner
from mpsymint.errors import Singular
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ZERO, variable
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.guess import Guess, guess_from
from mpsymint.proof.steps import StepProver
from mpsymint.systems.formulas.flows import Matrix, linear_part, series_flow
from mpsymint.taylor.stepper import Stepper

_GUARD_BITS = 16
_COARSE_JACOBIAN_BITS = 24  # where no derivative is asked for, and the Jacobian only carries errors
_MOST_STEPS = 1000
_DURATION = "the duration"  # no user's variable has a space in its name


class _EnclosedFlow:
    """The flow of a field f for a duration T, which may itself be a ball.

    The duration is made one more variable: the equations y′ = T·f(y) and T′ = 0 are solved from 0 to 1.
    """

    def __init__(self, field: Field, accuracy: Accuracy) -> None:
        self._field, self._accuracy = field, accuracy
        rates = (*(variable(_DURATION) * rate for rate in field.rates), ZERO)
        self._steps = StepProver(Field((*field.names, _DURATION), rates, field.conditions), accuracy)

    def __call__(self, start: Sequence[Ball]) -> tuple[list[Ball], arb_mat]:
        """Enclose the final state and its Jacobian, for every initial state and duration in `start`."""
        ellipsoid, jacobian = Ellipsoid.around(start), arb_mat(len(start), len(start)) + 1
        done, longest = mpq(0), mpq(1)
        for _ in range(_MOST_STEPS):
            *centre, duration = map(midpoint, ellipsoid.centre)
            guess = self._guess(centre, duration)
            sizes = [ball(largest(centre) or mpq(1))] * len(centre) + [ball(abs(duration) or mpq(1))]
            step = next(filter(None, self._steps.attempts(guess, min(longest, 1 - done), ellipsoid, sizes)))
            ellipsoid = ellipsoid.mapped(step.image, step.jacobian, self._accuracy.shape_bits)
            jacobian = step.jacobian * jacobian
            done, longest = done + step.guess.h, 2 * step.guess.h
            if done == 1:
                return ellipsoid.hull(), jacobian
        raise Unproved("the flow of one part of the Hamiltonian needs too many steps: shorten the step")

    def _guess(self, centre: list[Exact], duration: Exact) -> Guess:
        """Return the Taylor solver's polynomials for one step from the centre."""
        if not duration:
            return guess_from(mpq(0), mpq(1), [[x] for x in (*centre, duration)])
        stepper = Stepper(self._field, self._accuracy.bits, abs(duration))
        stepper.start(mpq(0), tuple(centre), 1 if duration > 0 else -1)
        try:
            return guess_from(mpq(0), stepper.step() / duration, [*stepper.all_series(), [duration]])
        except Singular as error:
            raise Unproved(f"the flow of one part of the Hamiltonian ends within a step ({error})") from None


def _combined(weights: Sequence[Ball], numbers: Sequence[Dual]) -> arb_mat | None:
    """Return the weighted sum of the numbers' tangents, or None if all are constants."""
    terms = [x.tangent * weight for weight, x in zip(weights, numbers) if x.tangent is not None]
    return functools.reduce(operator.add, terms) if terms else None


def generator(field: Field, linear: Matrix, ctx: Context) -> arb_mat:
    """Return the matrix [[L, b], [0, 0]] of the field x′ = L·x + b, in a context of balls."""
    size = len(linear)
    entries = [entry for row, rate in zip(linear, field.rates) for entry in (*row, rate)]
    at_origin = Evaluator([*entries, *[ZERO] * (size + 1)], field.names, ctx)([arb(0)] * size)
    return arb_mat(size + 1, size + 1, at_origin)


def _linear_flow(ctx: DualBalls, field: Field, linear: Matrix) -> Flow:
    """Return the flow of a linear field, which is the exponential of its generator applied to (x, 1)."""
    size = len(linear)
    matrix, rates = generator(field, linear, ctx.base), Evaluator(field.rates, field.names, ctx.base)

    def flow(state: Inner, t: Dual) -> Inner:
        rows = exponential(matrix * t.value).tolist()[:size]
        end = finite([sum((weight * x.value for weight, x in zip(row, state)), row[-1]) for row in rows])
        slopes = ([*row[:size], rate] for row, rate in zip(rows, rates(end)))
        return tuple(ctx.dual(x, _combined(row, (*state, t))) for x, row in zip(end, slopes))

    return flow


@series_flow.register
def _on_balls(ctx: DualBalls, field: Field) -> Flow:
    """Return the flow that `series_flow` is to use in a proof, which works on dual numbers over balls."""
    if linear := linear_part(field):
        return _linear_flow(ctx, field, linear)
    enclosed = functools.cache(functools.partial(_EnclosedFlow, field))

    def flow(state: Inner, t: Dual) -> Inner:
        numbers, bits = (*state, t), flint.ctx.prec
        has_tangents = any(x.tangent is not None for x in numbers)
        accuracy = Accuracy(bits + _GUARD_BITS, bits if has_tangents else _COARSE_JACOBIAN_BITS)
        with precision(accuracy.bits):
            end, jacobian = enclosed(accuracy)([x.value for x in numbers])
        return tuple(
            ctx.dual(x, _combined(finite(row), numbers)) for x, row in zip(end[:-1], jacobian.tolist())
        )

    return flow
