"""Enclose steps of a true flow from the Taylor solver's own series, with bounds in doubles.

The argument, the terms and the results are those of proof/steps.py. Only the way to the bounds differs. Here
the defect follows from the solver's rounding and from the terms that it leaves out, and a whole batch of
steps is bounded at once.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_poly
from gmpy2 import mpq

from mpsymint.arithmetic.balls import Accuracy, Ball, ball
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.compiler.series import LIMB_BITS
from mpsymint.compiler.series_kernel import CompiledSeries
from mpsymint.compiler.series_sums import EXPONENT, HEAD, SIGN
from mpsymint.errors import ComputationError
from mpsymint.expressions.derivatives import gradient
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import ZERO, Expression
from mpsymint.expressions.recurrences import Recurrences
from mpsymint.proof.batches import BatchStart
from mpsymint.proof.doubles.row_errors import RowErrors, RowSizes, can_be_bounded
from mpsymint.proof.doubles.upper_bounds import (
    MOST_BITS,
    ROUNDING,
    Doubles,
    bounding,
    enclosure,
    matrix_exp_bound,
    up,
)
from mpsymint.systems.protocol import System
from mpsymint.taylor.stepper import Stepper
from mpsymint.truth.taylor import Taylor

_GUARD_BITS = 16  # the bounds are wider than the solver's true errors
_LONGEST_BATCH, _MOST_NUMBERS = 64, 40_000
_RATIO, _JACOBIAN_RATIO = 3 / 16, 1 / 4  # about the factors by which terms fall from one order to the next


class BoundedStep(NamedTuple):
    """One step from an exact centre, with bounds that hold for every solution that stays within the tube."""

    h: Exact
    end: list[tuple[int, int]]
    """The mantissa and the exponent of each variable's computed value at the end of the step."""
    rounding: Doubles
    """A bound on the round-off of evaluating the step's polynomials, at any time in the step."""
    defect: Doubles
    """A bound on the amount by which each polynomial misses its equation."""
    tube: Doubles
    """For each variable, the largest distance from its polynomial for which the bounds hold."""
    growth: Doubles
    """A matrix that bounds how much an error can grow within the step."""
    jacobian: Doubles
    jacobian_radius: Doubles

    def errors(self, at_start: Sequence[Ball]) -> list[Ball] | None:
        """Bound the solution's distance from the polynomials and their computed values, all through the step.

        `at_start` contains the errors at the start. Return None if the solution may leave the tube.
        """
        start = np.array([float(x.abs_upper()) for x in at_start])
        with np.errstate(all="ignore"):
            errors = up(self.growth @ up(start + self.defect) + self.rounding)
        return [arb(0, x) for x in errors.tolist()] if (errors < self.tube).all() else None

    def jacobian_balls(self) -> arb_mat:
        """Return a matrix of balls that contains the Jacobian of the step."""
        return enclosure(self.jacobian, self.jacobian_radius)

    def image(self) -> list[Ball]:
        """Return balls that contain the end of the solution that starts at the centre."""
        radii = up(self.growth @ self.defect + self.rounding)
        return [arb(number, radius) for number, radius in zip(self.end, radii.tolist())]


class _SolverStep(NamedTuple):
    """What is kept of one step of the Taylor solver until its batch is bounded."""

    h: Exact
    scaled: Doubles
    jacobian_scaled: Doubles
    end: list[tuple[int, int]]


class CoefficientReader:
    """A view of the compiled solver's memory, through which NumPy reads its Taylor coefficients."""

    def __init__(self, series: CompiledSeries, rules: Recurrences) -> None:
        sheet, orders = rules.sheet, np.arange(rules.order + 1)
        self.slots = np.frombuffer(series.memory, dtype=np.int64).reshape(-1, HEAD + sheet.limbs[0])
        lengths = np.array(sheet.lengths)[:, None]
        self.places = np.cumsum(lengths)[:, None] - lengths + np.minimum(orders, lengths - 1)
        self._is_used, self._orders = orders < lengths, orders

    def scaled(self, h: Exact, ratio: float) -> Doubles:
        """Return c_k·(h/ratio)ᵏ for every row and order, with a relative error below (2k + 4) roundings."""
        fraction, exponent = np.frexp(float(h) / ratio)
        powers = np.cumprod(np.where(self._orders, fraction, 1.0))
        tops = self.slots[:, -1].view(np.uint64).astype(float) * (self.slots[:, SIGN] | 1)
        shifts = self.slots[:, EXPONENT][self.places] + (self._orders * int(exponent) - LIMB_BITS)
        return np.ldexp(tops[self.places] * powers * self._is_used, np.clip(shifts, -2000, 2000))


class StepBounder:
    """The steps of a compiled Taylor solver, in batches, with bounds in doubles.

    A second, shorter set of series gives the entries of the field's Jacobian f′ along each step.
    `is_possible` is false if the equations use a function that has no bound in doubles.
    """

    def __init__(self, stepper: Stepper, accuracy: Accuracy, direction: int, start_time: Exact) -> None:
        self._direction = direction
        self._stepper, self._accuracy, self._start_time = stepper, accuracy, start_time
        self._rules = rules = stepper.expansion.rules
        field = stepper.expansion.field
        self.longest_batch = max(1, min(_LONGEST_BATCH, _MOST_NUMBERS // len(field.names) ** 2))
        partials = [gradient(rate, field.names) for rate in field.rates]
        entries = [(i, k, x) for i, row in enumerate(partials) for k, x in enumerate(row) if x is not ZERO]
        wanted = [x for _, _, x in entries] + [condition.positive for condition in field.conditions]
        order = min(rules.order, 3 * accuracy.jacobian_bits // 8 + 2, 32)
        limbs = [min(rules.sheet.limbs[0], 2 if k < 10 else 1) for k in range(order + 1)]
        self._jacobian_rules = jacobian_rules = Recurrences(Field(field.names, ()), limbs, wanted)
        rows = list(map(jacobian_rules.row_of, wanted))
        self._entry_rows, self._condition_rows = rows[: len(entries)], rows[len(entries) :]
        self._entry_places = [i for i, _, _ in entries], [k for _, k, _ in entries]
        self.is_possible = can_be_bounded(rules) and can_be_bounded(jacobian_rules)
        if self.is_possible:
            self._jacobian_series = CompiledSeries(jacobian_rules.sheet)
            self._reader = CoefficientReader(stepper.expansion.series, rules)  # type: ignore[arg-type]
            self._jacobian_reader = CoefficientReader(self._jacobian_series, jacobian_rules)
            self._errors, self._jacobian_errors = (
                RowErrors(rules, _RATIO),
                RowErrors(jacobian_rules, _JACOBIAN_RATIO),
            )

    def batch(self, start: BatchStart, count: int, sizes: Values) -> list[BoundedStep]:
        """Take up to `count` steps from this state, and return them as far as they can be enclosed.

        `sizes` are the variables' scales. A variable that is exactly zero has no scale. Such a state is left
        to Arb, where the variable can stay exact.
        """
        (t, centre), expansion = start, self._stepper.expansion
        expansion.load(centre)
        if expansion.values() != centre or not all(2.0**-300 < size < 2.0**300 for size in sizes):
            expansion.loaded_by = None
            return []
        self._stepper.start(t, centre, self._direction)
        with bounding():
            taken = list(self._taken(count))
            return list(self._enclosed(taken, np.array(sizes, dtype=float))) if taken else []

    def skip(self, start: BatchStart, count: int) -> BatchStart | None:
        """Take the same steps without bounds, and return where they end, or None if they break down."""
        stepper = self._stepper
        stepper.start(*start, self._direction)
        with suppress(ComputationError):
            for _ in range(count):
                stepper.reach(stepper.t + stepper.step())
            return BatchStart(stepper.t, stepper.values)
        return None

    def values_within(self, t: Exact, centre: Values, goal: Exact) -> Values:
        """Return the solver's values at a time within the step from this state."""
        self._stepper.start(t, centre, self._direction)
        return self._stepper.reach(goal) or ()

    def series(self, t: Exact, centre: Values) -> list[arb_poly]:
        """Return polynomials of balls that contain those of the step from this state."""
        self._stepper.start(t, centre, self._direction)
        return [arb_poly(list(map(ball, row))) for row in self._stepper.all_series()]

    def _taken(self, count: int) -> Iterator[_SolverStep]:
        """Take up to `count` steps, and yield the coefficients of each, with those of f′ along it."""
        stepper, rules, jacobian_rules = self._stepper, self._rules, self._jacobian_rules
        source = self._reader.places[rules.variables, : jacobian_rules.order + 1]
        target, limbs = self._jacobian_reader.places[jacobian_rules.variables], jacobian_rules.sheet.limbs[0]
        for _ in range(count):
            try:
                h = stepper.step()
                scaled, copied = self._reader.scaled(h, _RATIO), self._reader.slots[source]
                self._jacobian_reader.slots[target] = np.concatenate(
                    [copied[..., :HEAD], copied[..., -limbs:]], axis=2
                )
                if jacobian_rules.time is not None:
                    self._jacobian_series.put(jacobian_rules.time, self._start_time + stepper.t)
                if (
                    self._jacobian_series.run(jacobian_rules.expand) is not None
                    or not 2.0**-200 < abs(h) < 2.0**200
                ):
                    return
                stepper.reach(stepper.t + h)
            except ComputationError:  # it may lie beyond the end of the run
                return
            end = map(stepper.expansion.series.floating, rules.variables)
            numbers = [(int(m), e - rules.sheet.bits if m else 0) for m, e in end]
            yield _SolverStep(h, scaled, self._jacobian_reader.scaled(h, _JACOBIAN_RATIO), numbers)

    def _enclosed(self, taken: list[_SolverStep], sizes: Doubles) -> Iterator[BoundedStep]:
        """Bound the steps, and yield them up to the first whose bounds are too wide or not finite."""
        steps, ends = [each.h for each in taken], [each.end for each in taken]
        scaled, jacobian_scaled = (
            np.array([each.scaled for each in taken]),
            np.array([each.jacobian_scaled for each in taken]),
        )
        rules, jacobian_rules, h = self._rules, self._jacobian_rules, np.array(list(map(float, steps)))
        rows = RowSizes(scaled, _RATIO)
        size, norm = rows.size[rules.variables], rows.norm[rules.variables]
        defect = up(self._errors(rows, np.zeros_like(size))[1] * abs(h))
        rounding = up(32 * (rules.order + 4) * self._errors.rounding * norm)
        reached = np.maximum(size, sizes[:, None])
        tube = reached * 2.0 ** -min(self._accuracy.jacobian_bits, 80)
        # The series of f′ start from the variables' first terms, cut to fewer limbs.
        later = np.abs(scaled[:, rules.variables, jacobian_rules.order + 1 :])
        left_out = (later @ np.cumprod(np.full(rules.order, _RATIO))[jacobian_rules.order :]).T
        cut = 2 * 2.0**-jacobian_rules.sheet.bits * size
        jacobian_rows = RowSizes(jacobian_scaled, _JACOBIAN_RATIO)
        errors = self._jacobian_errors(jacobian_rows, up(tube + left_out + cut))[0]
        jacobian, jacobian_radius, growth = self._fundamental_matrix(
            h, jacobian_scaled, jacobian_rows, errors
        )
        is_good = (defect < reached * 2.0 ** (self._accuracy.bits // 8 - self._accuracy.bits)).all(axis=0)
        is_good &= (
            np.diagonal(jacobian_radius, axis1=1, axis2=2) < 2.0 ** -(self._accuracy.jacobian_bits // 5)
        ).all(axis=1)
        is_good &= np.isfinite(jacobian_radius).all(axis=(1, 2)) & np.isfinite(rounding).all(axis=0)
        for row in self._condition_rows:
            is_good &= jacobian_scaled[:, row, 0] > up(up(jacobian_rows.change[row] + errors[row]))
        for k in range(int(np.argmin(np.append(is_good, False)))):
            yield BoundedStep(
                steps[k],
                ends[k],
                rounding[:, k],
                defect[:, k],
                tube[:, k],
                growth[k],
                jacobian[k],
                jacobian_radius[k],
            )

    def _fundamental_matrix(
        self, h: Doubles, scaled: Doubles, rows: RowSizes, errors: Doubles
    ) -> tuple[Doubles, ...]:
        """Return V(1), a bound on its error, and a bound on exp|A|, for each step.

        V solves V′ = A·V from the identity, where A is f′ times the step. The series are taken in the
        variable θ·ratio, in which their terms are of about the same size.
        """
        size, order, ratio = len(self._rules.variables), self._jacobian_rules.order, _JACOBIAN_RATIO
        (i, k), entries, step = self._entry_places, self._entry_rows, h[:, None]

        def matrices(values: Doubles) -> Doubles:
            full = np.zeros((len(h), size, size))
            full[:, i, k] = values[entries].T
            return up(full * abs(step[:, None]))

        terms = np.zeros((len(h), size, order, size))
        terms.transpose(0, 1, 3, 2)[:, i, k] = scaled[:, entries, :order] * step[:, None]
        A, V = terms.reshape(len(h), size, -1), np.zeros((len(h), order + 1, size, size))
        V[:, order] = np.eye(size)  # the terms stand in reverse, so that each rate is one product of matrices
        for n in range(1, order + 1):
            earlier = V[:, order + 1 - n :].reshape(len(h), -1, size)
            V[:, order - n] = A[:, :, : n * size] @ earlier / (ratio * n)
        powers, sizes = np.ldexp(1.0, -2 * np.arange(order, -1, -1))[:, None, None], np.abs(V)
        V_size, V_norm = up((sizes * powers).sum(axis=1)), up(sizes.sum(axis=1))
        A_size, A_norm, A_error = map(matrices, (rows.size, rows.norm, errors))
        growth = matrix_exp_bound(A_size + A_error)
        roundings = (order * size + 2 * order + 8) * ROUNDING
        defect = up(up(A_error + roundings * A_size) @ V_size + up(ratio**order * up(A_norm @ V_norm)))
        return (V * powers).sum(axis=1), up(growth @ defect + (order + 2) * ROUNDING * V_size), growth


def step_bounder(
    system: System, accuracy: Accuracy, direction: int, extra: Sequence[Expression]
) -> StepBounder | None:
    """Return a system's `StepBounder`, or None if doubles cannot serve its functions or this precision."""
    if (bits := accuracy.bits + _GUARD_BITS) > MOST_BITS:
        return None
    solver = Taylor(system, system.initial(bits), bits, direction, "compiled", extra=extra)
    steps = StepBounder(solver.stepper, accuracy, direction, system.start_time or mpq(0))
    return steps if steps.is_possible else None
