"""Enclose steps of a true flow from the Taylor solver's own series, with bounds in doubles.

The argument, the terms and the results are those of proof/steps.py. Only the way to the bounds differs. Here
the defect follows from the solver's rounding and from the terms that it leaves out, and a whole batch of
steps is bounded at once.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly
from numpy.typing import NDArray

from mpsymint.arithmetic.balls import Accuracy, ball
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.compiler.series import LEVELS_PER_BIT
from mpsymint.compiler.series_kernel import CompiledSeries
from mpsymint.compiler.series_sums import HEAD
from mpsymint.deadline import check_time
from mpsymint.errors import ComputationError
from mpsymint.expressions.derivatives import gradient
from mpsymint.expressions.field import Field, branch_cuts
from mpsymint.expressions.nodes import ZERO, Expression
from mpsymint.expressions.recurrences import Recurrences
from mpsymint.proof.batches import BatchStart
from mpsymint.proof.doubles import blocks, growth
from mpsymint.proof.doubles.coefficients import CoefficientReader, RowSizes, Words
from mpsymint.proof.doubles.row_errors import RowErrors, can_be_bounded
from mpsymint.proof.doubles.upper_bounds import Doubles, bounding, up
from mpsymint.systems.protocol import System
from mpsymint.taylor.crossings import Trigger, expressions_of
from mpsymint.taylor.expansion import DECAY
from mpsymint.taylor.stepper import Stepper
from mpsymint.truth.taylor import Taylor

MOST_HALVINGS = 3
"""How often a step may be halved. A defect that is still large then is round-off, and is accepted."""
_GUARD_BITS = 16  # the bounds are wider than the solver's true errors
_LONGEST_BATCH, _MOST_NUMBERS = 256, 1_000_000
_JACOBIAN_ORDER = 32
_UNMAGNIFIED_BITS = 300


class FlowBatch(NamedTuple):
    """The steps of a batch, as far as they could be enclosed."""

    blocks: list[blocks.StepBlock]
    end: BatchStart | None
    """Where the steps end, or None if not all of those that were taken are enclosed."""


class StepBounder:
    """The steps of a compiled Taylor solver, in batches, with bounds in doubles.

    A second, shorter set of series gives the entries of the field's Jacobian f′ along each step, and the
    functions of the `triggers`. A batch ends with the step that passes the distance `until` from t = 0.
    `is_possible` is false if the equations use a function that has no bound in doubles.
    """

    def __init__(
        self,
        stepper: Stepper,
        accuracy: Accuracy,
        direction: int,
        start_time: Exact,
        triggers: Sequence[Trigger],
        until: Exact,
    ) -> None:
        self._direction, self._triggers, self._until = direction, triggers, abs(until)
        self._stepper, self._accuracy, self._start_time = stepper, accuracy, start_time
        self._rules = rules = stepper.expansion.rules
        self._jacobian_rules = jacobian_rules = self._second_series(stepper.expansion.field)
        self.is_possible = can_be_bounded(rules) and can_be_bounded(jacobian_rules)
        if not self.is_possible:
            return
        sheet = jacobian_rules.sheet
        self._jacobian_series = CompiledSeries(sheet)
        self._ratio = 2 ** (-DECAY / LEVELS_PER_BIT) * min(1.06, 1 + 4 / rules.order)
        self._magnification = max(0, rules.sheet.bits - _UNMAGNIFIED_BITS)
        self._reader = CoefficientReader(stepper.expansion.series, rules.sheet, self._ratio)  # type: ignore[arg-type]
        self._jacobian_reader = CoefficientReader(self._jacobian_series, sheet, growth.RATIO)
        self._errors = RowErrors(rules, self._ratio, self._magnification)
        self._jacobian_errors = RowErrors(jacobian_rules, growth.RATIO)
        numbers = sum(rules.sheet.lengths) + sum(sheet.lengths) + _JACOBIAN_ORDER * len(rules.variables) ** 2
        self.longest_batch = max(1, min(_LONGEST_BATCH, _MOST_NUMBERS // numbers))
        self._find_slots()

    def _second_series(self, field: Field) -> Recurrences:
        """Return the recurrences for f′, the conditions and the triggers, and note the rows of these."""
        entries: dict[tuple[int, int], Expression] = {}
        for i, rate in enumerate(field.rates):
            check_time()
            entries |= {(i, k): x for k, x in enumerate(gradient(rate, field.names)) if x is not ZERO}
        watched = [trigger.function for trigger in self._triggers]
        conditions = [each.positive for each in (*field.conditions, *branch_cuts([*field.roots, *watched]))]
        watched += field.rates_of(watched)
        order = min(self._rules.order, self._accuracy.jacobian_bits // 4 + 8, _JACOBIAN_ORDER)
        limbs = [min(self._rules.sheet.limbs[0], 2 if k < 4 else 1) for k in range(order + 1)]
        groups = list(entries.values()), conditions, watched
        rules = Recurrences(Field(field.names, ()), limbs, [x for group in groups for x in group])
        self._entry_rows, self._condition_rows, self._trigger_rows = (
            list(map(rules.row_of, group)) for group in groups
        )
        self._entry_places = list(entries)
        return rules

    def _find_slots(self) -> None:
        """Note where the numbers are that each step copies or reads."""
        rules, jacobian_rules, starts = self._rules, self._jacobian_rules, self._jacobian_reader.starts
        self._variable_slots = self._reader.starts[rules.variables][:, None] + np.arange(rules.order + 1)
        orders, stride = np.arange(jacobian_rules.order + 1), self._reader.slots.shape[1]
        words = np.r_[:HEAD, stride - jacobian_rules.sheet.limbs[0] : stride]
        self._source = self._variable_slots[:, orders, None] * stride + words
        targets = starts[jacobian_rules.variables][:, None] + orders
        self._target = targets[..., None] * len(words) + np.arange(len(words))

    def batch(self, start: BatchStart, count: int, sizes: Values, halvings: int = 0) -> FlowBatch:
        """Take up to `count` steps from this state, and return them as far as they can be enclosed.

        `sizes` are the variables' scales. Each step is halved `halvings` times.
        """
        self._stepper.start(*start, self._direction)
        (expansion := self._stepper.expansion).load(start.centre)
        if expansion.values() != start.centre or not all(2.0**-300 < size < 2.0**300 for size in sizes):
            return FlowBatch([], None)
        readers, firsts = (self._reader, self._jacobian_reader), self._variable_slots[:, 0].copy()
        lengths, ends = list[Exact](), np.empty((count, *self._reader.slots[firsts].shape), dtype=np.int64)
        with suppress(ComputationError):  # a breakdown may lie beyond the end of the run
            for k, (t, h) in zip(range(count), self._expanded_steps(start, halvings)):
                if not (2.0**-200 < abs(h) < 2.0**200 and self._expand_second_series(t)):
                    break
                for reader in readers:
                    reader.keep(k, self.longest_batch)
                expansion.advance(h)
                self._reader.slots.take(firsts, axis=0, out=ends[k])
                lengths.append(h)
        if not lengths:
            return FlowBatch([], None)
        end = BatchStart(start.t + sum(lengths), expansion.values())
        with bounding():
            lost_bits = self._accuracy.bits // (2 if halvings == MOST_HALVINGS else 8)
            steps = self._enclosed(
                np.array(lengths, float), ends[: len(lengths)], np.array(sizes, float), lost_bits
            )
            found = blocks.blocks_of([*accumulate(lengths, initial=start.t)], steps, self._magnification)
            return FlowBatch(list(found), end if len(steps.ends) == len(lengths) else None)

    def end_of(self, start: BatchStart, batch: FlowBatch) -> BatchStart | None:
        """Return where a batch ends, or None if no other can follow it."""
        return batch.end

    def skip(self, start: BatchStart, count: int) -> BatchStart | None:
        """Take the same steps without bounds, and return where they end, or None if they break down."""
        with suppress(ComputationError):
            for _, (t, h) in zip(range(count), self._expanded_steps(start)):
                self._stepper.expansion.advance(h)
                end = t + h
            return BatchStart(end, self._stepper.expansion.values())
        return None

    def _expanded_steps(self, start: BatchStart, halvings: int = 0) -> Iterator[tuple[Exact, Exact]]:
        """Compute the series of one step after another, and yield its time and its length.

        The caller moves the expansion to the end of each step.
        """
        stepper, t = self._stepper, start.t
        stepper.expansion.load(start.centre)
        while not abs(start.t) < self._until < abs(t):
            check_time()
            stepper.start(t, (), self._direction)
            stepper.expansion.loaded_by = stepper  # the state stays in the solver's memory
            yield t, (h := stepper.step() / 2**halvings)
            t += h

    def _expand_second_series(self, t: Exact) -> bool:
        """Compute the second set of series from the solver's, and tell whether all of them exist."""
        rules, series = self._jacobian_rules, self._jacobian_series
        self._jacobian_reader.slots.put(self._target, self._reader.slots.take(self._source))
        if rules.time is not None:
            series.put(rules.time, self._start_time + t)
        return series.run(rules.expand) is None

    def expand_at(self, start: BatchStart) -> None:
        """Compute the solver's series at this state again, unless its memory still holds them."""
        stepper = self._stepper
        if (stepper.t, stepper.values) != start:
            stepper.start(*start, self._direction)
        stepper.step()

    def values_within(self, start: BatchStart, goal: Exact) -> Values:
        """Return the solver's values at a time within the step from this state."""
        self.expand_at(start)
        return self._stepper.expansion.values_after(goal - start.t)

    def series(self, start: BatchStart, h: Exact) -> list[arb_poly]:
        """Return polynomials of balls that contain those of the step of length h from this state."""
        self.expand_at(start)
        series, rules = self._stepper.expansion.series, self._rules
        powers = [ball(h) ** k for k in range(rules.order + 1)]

        def term(row: int, k: int) -> arb:
            mantissa, exponent = series.floating(row, k)
            return arb((int(mantissa), exponent - rules.sheet.bits if mantissa else 0)) * powers[k]

        return [arb_poly([term(row, k) for k in range(len(powers))]) for row in rules.variables]

    def _enclosed(self, h: Doubles, ends: Words, sizes: Doubles, lost_bits: int) -> blocks.BoundedSteps:
        """Bound the steps, and return them up to the first whose bounds are too wide or not finite."""
        rules, jacobian_rules, (bits, jacobian_bits) = self._rules, self._jacobian_rules, self._accuracy
        rows, jacobian_rows = self._reader.measured(h), self._jacobian_reader.measured(h)
        size, norm = rows.size[rules.variables], rows.norm[rules.variables]
        defect = up(self._errors(rows, np.zeros_like(size))[1] * abs(h))
        rounding = up(32 * (rules.order + 4) * self._errors.rounding * norm)
        reached = np.maximum(size, sizes[:, None])
        tube = reached * 2.0 ** -min(jacobian_bits, 64)
        # The series of f′ start from the variables' first terms, cut to fewer limbs.
        later = self._variable_slots[:, jacobian_rules.order + 1 :]
        left_out = (np.abs(rows.scaled[:, later]) @ self._reader.later_powers[later[0]]).T
        cut = 2 * 2.0**-jacobian_rules.sheet.bits * size
        errors = self._jacobian_errors(jacobian_rows, up(tube + left_out + cut))[0]
        terms, error = self._field_jacobian(h, jacobian_rows, errors)
        jacobian, jacobian_radius, _, peak, peak_error = growth.step_bounds(terms, error, defect.T[..., None])
        new_error = up(peak_error[..., 0] + rounding.T)
        is_good = (defect < np.ldexp(reached, lost_bits - bits + self._magnification)).all(axis=0)
        is_good &= (np.einsum("kii->ki", jacobian_radius) < 2.0 ** -(jacobian_bits // 5)).all(axis=1)
        is_good &= np.isfinite(jacobian_radius + peak).all(axis=(1, 2)) & np.isfinite(new_error).all(axis=1)
        for row in self._condition_rows:
            is_good &= jacobian_rows.sign(row, errors[row]) > 0
        has_no_event = self._has_no_event(jacobian_rows, errors)
        steps = blocks.BoundedSteps(ends, new_error, tube.T, peak, jacobian, jacobian_radius, has_no_event)
        return steps.part(slice(blocks.leading(is_good)))

    def _has_no_event(self, rows: RowSizes, errors: Doubles) -> NDArray[np.bool_]:
        """Tell for each step and trigger whether the step is proved to have no event, nor end on a zero."""
        count = len(self._triggers)
        is_clear = np.empty((errors.shape[1], count), dtype=bool)
        for k, trigger in enumerate(self._triggers):
            function, rate = self._trigger_rows[k::count]
            is_wrong_way = rows.sign(rate, errors[rate]) * trigger.slope < 0
            is_clear[:, k] = (rows.sign(function, errors[function]) != 0) | (
                is_wrong_way & rows.ends_off_zero(function, errors[function])
            )
        return is_clear

    def _field_jacobian(self, h: Doubles, rows: RowSizes, errors: Doubles) -> tuple[Doubles, Doubles]:
        """Return the terms of A, which is f′ times the step, and how far they can be from A in the tube."""
        size, order, entries = len(self._rules.variables), self._jacobian_rules.order, self._entry_rows
        i, k = np.array(self._entry_places, dtype=np.int64).reshape(-1, 2).T
        terms, error = np.zeros((len(h), size, order, size)), np.zeros((len(h), size, size))
        terms.transpose(0, 1, 3, 2)[:, i, k] = rows.leading(entries, order) * h[:, None, None]
        # A variable's own row has one more term, which is left out here.
        error[:, i, k] = up(up(errors[entries] + growth.RATIO**order * rows.norm[entries]) * abs(h)).T
        return terms, error


def step_bounder(
    system: System, accuracy: Accuracy, direction: int, triggers: Sequence[Trigger] = (), until: Exact = 0
) -> StepBounder | None:
    """Return a system's `StepBounder`, or None if doubles cannot serve its functions."""
    bits, extra = accuracy.bits + _GUARD_BITS, expressions_of(triggers)
    solver = Taylor(system, system.initial(bits), bits, direction, "compiled", extra=extra)
    steps = StepBounder(solver.stepper, accuracy, direction, system.start_clock, triggers, until)
    return steps if steps.is_possible else None
