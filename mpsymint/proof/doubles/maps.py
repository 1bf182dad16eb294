"""Enclose many steps of a map at once, with the centre computed in machine code and the bounds in doubles.

The compiled flows run at the working precision, and record the state before every stage. The same flows then
run on intervals around those states, and give each stage's Jacobian and a bound on its round-off.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import arb

from mpsymint.arithmetic.balls import (
    Accuracy,
    Ball,
    Balls,
    Unproved,
    exponential,
    finite,
    precision,
)
from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.duals import Dual, SparseGradient
from mpsymint.arithmetic.exact import Values, to_exact
from mpsymint.compiler.backends import BackendRunner
from mpsymint.compiler.builders import Builder
from mpsymint.compiler.registers import CannotCompile, Format, Packed, exact_values, leaves, shaped_like
from mpsymint.core.flows import Flow, Inner
from mpsymint.core.stepping import Round, by_letter
from mpsymint.errors import ComputationError
from mpsymint.expressions.field import Field
from mpsymint.integrator.plan import Method
from mpsymint.proof.batches import BatchStart
from mpsymint.proof.doubles.intervals import DualIntervals, IntervalArray
from mpsymint.proof.doubles.kepler import RecordingContext
from mpsymint.proof.doubles.upper_bounds import MOST_BITS, ROUNDING, Doubles, bounding, enclosure, up
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.series_flow import generator
from mpsymint.systems.formulas.flows import linear_part, series_flow

_GUARD_BITS = 12
_MOST_STEPS, _MOST_NUMBERS = 1024, 3_000_000
LONGEST_BLOCK = 64


class StageBounds(NamedTuple):
    """Bounds for consecutive stages, which take a centre c plus an error e to c′ + J·e + d.

    The arrays may have further axes in front, and then describe a stack of such sequences of stages.
    """

    jacobian: Doubles
    jacobian_radius: Doubles
    """A bound on the distance of each entry of J from that of `jacobian`."""
    new_error: Doubles
    """A bound on |d|, the round-off that these stages add, as a column."""
    peak_jacobian: Doubles
    peak_error: Doubles
    """The error at the start of any of the stages is at most `peak_jacobian`·|e| + `peak_error`."""

    def part(self, index: int | slice) -> "StageBounds":
        """Return one member of a stack, or a slice of it."""
        return StageBounds(*(each[index] for each in self))

    def then(self, later: "StageBounds") -> "StageBounds":
        """Return the bounds for these stages followed by later ones."""
        first, second = (up(np.abs(each.jacobian) + each.jacobian_radius) for each in (self, later))
        rounding = (first.shape[-1] + 1) * ROUNDING
        return StageBounds(
            later.jacobian @ self.jacobian,
            up(second @ up(self.jacobian_radius + rounding * first) + later.jacobian_radius @ first),
            up(second @ self.new_error + later.new_error),
            np.maximum(self.peak_jacobian, up(later.peak_jacobian @ first)),
            np.maximum(self.peak_error, up(later.peak_jacobian @ self.new_error + later.peak_error)),
        )

    def joined(self) -> "StageBounds":
        """Return the bounds for all members of a stack in a row, taken along its first axis.

        They are joined in pairs, which keeps the bounds far tighter than joining them one by one.
        """
        if (count := len(self.jacobian)) == 1:
            return self.part(0)
        pairs = self.part(slice(0, count - 1, 2)).then(self.part(slice(1, count, 2))).joined()
        return pairs.then(self.part(-1)) if count % 2 else pairs

    def accumulated(self) -> "StageBounds":
        """Return a stack whose member k has the bounds for the members from 0 to k in a row."""
        joined, span = StageBounds(*(each.copy() for each in self)), 1
        while span < len(self.jacobian):
            for whole, later in zip(joined, joined.part(slice(-span)).then(joined.part(slice(span, None)))):
                whole[span:] = later
            span *= 2
        return joined


@dataclass
class MapBatch:
    """Steps that have been bounded, and through which the ellipsoid has yet to be carried."""

    ends: list[Packed]
    """The centre after each step."""
    steps: StageBounds
    """The bounds of each step, for the variables in `moving`."""
    tube: Doubles
    """For each variable, the largest error for which the bounds hold. It is zero for an exact zero."""
    moving: list[int]
    """The variables that take part in the motion. The errors of the others are left as they are."""

    def advance(self, ellipsoid: Ellipsoid, most: int, bits: int) -> tuple[Ellipsoid, int] | None:
        """Carry the ellipsoid through at most `most` steps, and remove those from the batch.

        Return the new ellipsoid and the number of steps, or None if the error may leave the tube in the very
        first step. `bits` is the precision of the ellipsoid's shape.
        """
        balls, moving = ellipsoid.errors(), self.moving
        if not all(x.is_zero() or x.abs_upper() < width for x, width in zip(balls, self.tube.tolist())):
            return None
        errors = np.array([float(balls[k].abs_upper()) for k in moving])
        jacobian, radius, new_error = np.eye(len(balls)), np.zeros((len(balls),) * 2), np.zeros(len(balls))
        count, among = min(most, len(self.ends), LONGEST_BLOCK), np.ix_(moving, moving)
        while count:
            with bounding():
                block = self.steps.part(slice(count)).joined()
                reached = up(block.peak_jacobian @ up(errors) + block.peak_error[:, 0])
                is_finite = np.isfinite(block.jacobian_radius + block.new_error).all()
                if is_finite and (reached < self.tube[moving]).all():
                    break
            count //= 2
        else:
            return None
        jacobian[among], radius[among] = block.jacobian, block.jacobian_radius
        new_error[moving], end = block.new_error[:, 0], self.ends[count - 1]
        image = list(map(_ball, end.format.parts(end.data), new_error.tolist()))
        self.ends, self.steps = self.ends[count:], self.steps.part(slice(count, None))
        return ellipsoid.mapped(image, enclosure(jacobian, radius), bits), count


@series_flow.register(RecordingContext)
@series_flow.register(DualIntervals)
def _linear_flow(ctx: RecordingContext | DualIntervals, field: Field) -> Flow:
    """Return the flow of a linear field as a product with a constant matrix, which Arb encloses."""
    if not (linear := linear_part(field)):
        raise Unproved("the flows that are summed from series are left to Arb")
    with precision(ctx.bits):
        matrix = generator(field, linear, Balls(ctx.bits))

    def flow(state: Inner, t: Number) -> Inner:
        if t is not ctx.durations[0]:
            raise Unproved("a linear flow that is only part of a stage is left to Arb")
        with precision(ctx.bits):
            matrices = [finite(exponential(matrix * duration).entries()) for duration in ctx.durations[1]]
        end, factors = [ctx.zero] * len(state), (*state, ctx.one)
        for (i, k), balls in zip(product(range(len(state)), range(len(factors))), zip(*matrices)):
            if not all(x.is_zero() for x in balls):
                end[i] += ctx.from_balls(*balls) * factors[k]
        return tuple(end)

    return flow


class MapBounder:
    """The steps of one map, in batches, with bounds in doubles.

    `stages` holds the stages of a step, whose times are dual numbers over balls. `shape` says how the numbers
    of a state are nested. If `needs_zeros`, steps fail unless the variables that are exactly zero stay so.
    """

    def __init__(
        self, method: Method, stages: Round, shape: object, accuracy: Accuracy, needs_zeros: bool
    ) -> None:
        self._bits = bits = accuracy.bits + _GUARD_BITS
        if bits > MOST_BITS:
            raise Unproved("doubles lack the range")
        self._method, self._stages, self._shape, self._accuracy = method, stages, shape, accuracy
        self._needs_zeros = needs_zeros
        self._ctx, self._size, self._format = DualIntervals(bits), len(list(leaves([shape]))), Format(bits)
        self._flows = by_letter(method.system.flows(self._ctx, method.coordinates))
        self._stage_offsets: list[int] = []
        """Where each stage's numbers begin in a step's record: first its state, then its Kepler roots."""
        self._step = BackendRunner(self._build, bits, "compiled")
        self.longest_batch = max(1, min(_MOST_STEPS, _MOST_NUMBERS // (self._size**2 * len(stages.order))))

    def _build(self, builder: Builder) -> Callable[[Inner], Inner]:
        """Return a function that takes one step, and returns its record.

        The record is the state after the step, followed by what each stage started from and recorded.
        """
        ctx, stages = RecordingContext(builder.ctx), self._stages
        flows = by_letter(self._method.system.flows(ctx, self._method.coordinates))
        times = [ctx.from_balls(t.value) for t in (*stages.times, stages.step)]

        def step(numbers: Sequence[Number]) -> list[Number]:
            state, record, offsets = shaped_like(self._shape, iter(numbers)), list[Number](), []
            for flow, t, duration in zip(stages.order, times, stages.times):
                offsets.append(self._size + len(record))
                record += leaves(state)
                ctx.recorded.clear()
                ctx.durations = t, [duration.value]
                state = flows[flow](state, t, times[-1])
                record += ctx.recorded
            self._stage_offsets = offsets  # only now, since a step may fail half way
            return [*leaves(state), *record]

        return builder.function(step)

    def batch(self, start: BatchStart, count: int, sizes: Values) -> MapBatch | None:
        """Take up to `count` steps and bound them, or return None. `sizes` are the errors so far."""
        if not (records := list(self._records(start.centre, count))):
            return None
        exact_zeros = {k for k, pair in enumerate(zip(start.centre, sizes)) if not any(pair)}
        errors = np.array([float(min(size, 2**1000)) for size in sizes])
        may_drop_zeros = exact_zeros and not self._needs_zeros
        for zeros in [exact_zeros, set()] if may_drop_zeros else [exact_zeros]:
            with bounding(), suppress(ComputationError):
                bounds = self._bounded(self._doubles(records), errors, zeros)
                return MapBatch(list(map(self._end_of, records)), *bounds)
        return None

    def end_of(self, start: BatchStart, batch: MapBatch | None) -> BatchStart | None:
        """Return where a batch from this start ends, or None if there is none."""
        if batch is None:
            return None
        return BatchStart(start.t + len(batch.ends) * self._method.step, exact_values(batch.ends[-1]))

    def skip(self, start: BatchStart, count: int) -> BatchStart | None:
        """Take the same steps without bounds, and return where they end, or None if they break down."""
        if len(records := list(self._records(start.centre, count))) < count:
            return None
        return BatchStart(start.t + count * self._method.step, exact_values(self._end_of(records[-1])))

    def _end_of(self, record: bytes) -> Packed:
        """Return the state after a step, which is the first part of its record."""
        return Packed(self._format, record[: self._size * self._format.size], (None,) * self._size)

    def _records(self, centre: Values, count: int) -> Iterator[bytes]:
        """Yield the record of each of `count` steps, or of none if the centre would have to be rounded."""
        numbers: Inner = list(map(self._step.ctx.round, centre))
        # A breakdown only ends the batch. It may lie beyond the end of the run, and if not, Arb will meet it.
        with suppress(ComputationError, ArithmeticError, ValueError, CannotCompile):
            for _ in range(count if tuple(map(to_exact, numbers)) == centre else 0):
                record = self._format.data(self._step.run(lambda step: step(numbers)))  # noqa: B023
                numbers = self._end_of(record)
                yield record

    def _doubles(self, records: list[bytes]) -> Doubles:
        """Return the recorded numbers as doubles, indexed by their place in the record and by the step."""
        words = np.frombuffer(b"".join(records), dtype=np.int64).reshape(
            len(records), -1, self._format.size // 8
        )
        tops = words[..., -1].view(np.uint64).astype(float) * (words[..., 1] | 1)
        return np.ldexp(tops, np.clip(words[..., 0], -2000, 2000) - 64).T

    def _bounded(
        self, record: Doubles, errors: Doubles, zeros: set[int]
    ) -> tuple[StageBounds, Doubles, list[int]]:
        """Return a stack with the bounds of each step, the widths of the tube, and the variables that move.

        All stages that use the same flow are bounded together, in one pass over arrays. The variables in
        `zeros` are exactly zero at the start, and each flow must keep them so.
        """
        ctx, base, size, stages = self._ctx, self._ctx.base, self._size, self._stages
        offsets, count = np.array([*self._stage_offsets, len(record)]), record.shape[1]
        largest = np.abs(record[offsets[:-1, None] + np.arange(size)]).max(axis=(0, 2))
        tube = np.maximum(largest * 2.0 ** -min(self._accuracy.jacobian_bits, 56), errors * 2**10) + 2.0**-900
        tube[list(zeros)] = 0
        results: list[tuple[list[int], list[Dual]]] = []
        touched, one = set[int](), IntervalArray(base, np.ones(()), np.zeros(()), None)

        def computed(middle: Doubles, radius: Doubles | float) -> IntervalArray:
            return IntervalArray(base, middle, up(radius + 2 * ROUNDING * np.abs(middle)), np.zeros(()))

        for flow in dict.fromkeys(stages.order):
            chosen = [k for k, each in enumerate(stages.order) if each == flow]
            given = [record[offsets[chosen] + k] for k in range(offsets[chosen[0] + 1] - offsets[chosen[0]])]
            ctx.recorded[:] = [computed(note, 0) for note in given[size:]]
            times = [stages.times[k].value for k in chosen]
            ctx.durations = (t := ctx.from_balls(*times)), times
            state = [
                ctx.zero if k in zeros else ctx.dual(x, SparseGradient({k: one}))
                for k, x in enumerate(map(computed, given, tube))
            ]
            step = ctx.from_balls(stages.step.value)
            end = list(leaves(self._flows[flow](shaped_like(self._shape, iter(state)), t, step)))
            if any(end[k].value is not base.zero for k in zeros):
                raise Unproved("a variable may not stay at zero")
            touched.update(k for i, x in enumerate(end) if x is not state[i] for k in (i, *(x.tangent or ())))
            results.append((chosen, end))
        moving = sorted(touched - zeros)
        return _stacked(results, moving, (len(stages.order), count)).joined(), tube, moving


def _stacked(
    results: list[tuple[list[int], list[Dual]]], moving: list[int], shape: tuple[int, int]
) -> StageBounds:
    """Return the bounds by stage and step, from the numbers of each flow's stages and its end state."""
    size, places = len(moving), {k: place for place, k in enumerate(moving)}
    jacobian, jacobian_radius = np.zeros((2, *shape, size, size))
    new_error = np.zeros((*shape, size, 1))
    for chosen, end in results:
        for k, i in places.items():
            x = end[k]
            new_error[chosen, :, i, 0] = x.value.error + 0 * x.value.radius
            for by, partial in (x.tangent or {}).items():
                entry = chosen, slice(None), i, places[by]
                jacobian[entry], jacobian_radius[entry] = partial.middle, partial.radius
    one = np.broadcast_to(np.eye(size), jacobian.shape)
    return StageBounds(jacobian, jacobian_radius, new_error, one, np.zeros_like(new_error))


def _ball(parts: tuple[int, int, int], radius: float) -> Ball:
    """Return the ball of this radius around a number that is given by its sign, mantissa and exponent."""
    sign, mantissa, exponent = parts
    return arb((-mantissa if sign else mantissa, exponent), radius)
