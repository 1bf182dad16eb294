"""Enclose many steps of a map at once: the centre by the compiled backend, and all bounds in doubles.

The backend runs the flows at the working precision, and hands back the state before every stage. The same
flows, on intervals about those states, then give each stage's derivative and a bound on its round-off.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Values, to_exact
from mpsymint.compiler.backends import Builder, Interpreter, Round, Tiered
from mpsymint.compiler.registers import Format, Packed, Unfit, exact_values, leaves, shaped_like
from mpsymint.errors import ComputationError
from mpsymint.expressions.field import Field
from mpsymint.integrator.engine import Motion
from mpsymint.integrator.plan import Method
from mpsymint.proof.balls import Accuracy, Ball, Unproved, midpoint
from mpsymint.proof.batches import Start
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.intervals import DualIntervals, Interval
from mpsymint.proof.models import Gradient
from mpsymint.proof.quick_kepler import Noting
from mpsymint.proof.upper import MOST_BITS, ROUNDING, Doubles, bounding, enclosure, up
from mpsymint.systems.formulas.flows import series_flow
from mpsymint.systems.protocol import Flow

_GUARD_BITS = 12
_MOST_STEPS, _MOST_NUMBERS = 512, 1_500_000
_LONGEST_BLOCK = 64


class Stretch(NamedTuple):
    """Consecutive stages, which take a centre c plus an error e to c′ + J·e + d, or a stack of such."""

    slope: Doubles
    slope_error: Doubles
    """With `slope`, it encloses J."""
    fresh: Doubles
    """It bounds |d|, as a column."""
    most_slope: Doubles
    most_fresh: Doubles
    """The error at the start of any of the stages is at most most_slope·|e| + most_fresh."""

    def part(self, index: Any) -> "Stretch":
        return Stretch(*(each[index] for each in self))

    def then(self, later: "Stretch") -> "Stretch":
        """Return this stretch followed by a later one."""
        first, second = (up(np.abs(each.slope) + each.slope_error) for each in (self, later))
        rounding = (first.shape[-1] + 1) * ROUNDING
        return Stretch(
            later.slope @ self.slope,
            up(second @ up(self.slope_error + rounding * first) + later.slope_error @ first),
            up(second @ self.fresh + later.fresh),
            np.maximum(self.most_slope, up(later.most_slope @ first)),
            np.maximum(self.most_fresh, up(later.most_slope @ self.fresh + later.most_fresh)),
        )

    def joined(self) -> "Stretch":
        """Join a stack along its first axis, in pairs, which keeps the bounds far tighter than one by one."""
        if (count := len(self.slope)) == 1:
            return self.part(0)
        pairs = self.part(slice(0, count - 1, 2)).then(self.part(slice(1, count, 2))).joined()
        return pairs.then(self.part(-1)) if count % 2 else pairs


@dataclass
class MapBatch:
    """Steps that are bounded, and that an ellipsoid has yet to take. `ends` has the centre after each."""

    ends: list[Packed]
    steps: Stretch
    tube: Doubles

    def advance(self, held: Ellipsoid, most: int, bits: int) -> tuple[Ellipsoid, int] | None:
        """Return the ellipsoid after up to `most` steps, and their number, unless doubles do not suffice."""
        errors = np.array([float(x.abs_upper()) for x in held.errors()])
        count = min(most, len(self.ends), _LONGEST_BLOCK)
        while count:
            with bounding():
                block = self.steps.part(slice(count)).joined()
                reached = up(block.most_slope @ up(errors) + block.most_fresh[:, 0])
            if (reached < self.tube).all() and np.isfinite(block.slope_error + block.fresh).all():
                end = self.ends[count - 1]
                image = list(map(_ball, end.format.parts(end.data), block.fresh[:, 0].tolist()))
                self.ends, self.steps = self.ends[count:], self.steps.part(slice(count, None))
                return held.mapped(image, enclosure(block.slope, block.slope_error), bits), count
            count //= 2
        return None


@series_flow.register
def _no_series(ctx: DualIntervals, field: Field) -> Flow:
    raise Unproved("the flows that are summed from series are left to Arb")


class QuickMap:
    """Takes the steps of one map. `stages` has the weights as duals over balls."""

    def __init__(self, method: Method, stages: Round, shape: Any, accuracy: Accuracy) -> None:
        self._bits = bits = accuracy.bits + _GUARD_BITS
        if bits > MOST_BITS:
            raise Unproved("doubles lack the range")
        self._method, self._stages, self._shape, self._accuracy = method, stages, shape, accuracy
        self._ctx, self._size, self._format = DualIntervals(bits), len(list(leaves([shape]))), Format(bits)
        self._motion = Motion(Interpreter(self._ctx), method.system, method.coordinates)
        self._firsts: list[int] = []
        """Where each stage's numbers begin among those of a step: the state before it, and then its notes."""
        self._step = Tiered(self._build, bits, "compiled")
        self.longest_batch = max(1, min(_MOST_STEPS, _MOST_NUMBERS // (self._size**2 * len(stages.order))))

    def _build(self, builder: Builder) -> Any:
        ctx, stages = Noting(builder.ctx), self._stages
        motion = Motion(Interpreter(ctx), self._method.system, self._method.coordinates)
        times = [ctx.round(midpoint(t.value)) for t in (*stages.parameters, stages.shared)]

        def step(numbers: Sequence[Number]) -> list[Number]:
            state, record, firsts = shaped_like(self._shape, iter(numbers)), list[Number](), []
            for flow, t in zip(stages.order, times):
                firsts.append(self._size + len(record))
                record += leaves(state)
                ctx.notes.clear()
                state = motion.iterate(state, Round([flow], [t], times[-1]), 1)
                record += ctx.notes
            self._firsts = firsts  # only now, since a step may fail half way
            return [*leaves(state), *record]

        return builder.function(step)

    def batch(self, start: Start, count: int, sizes: Values) -> MapBatch | None:
        """Take up to `count` steps from this centre, and bound them. `sizes` are the errors so far."""
        records = list(self._records(start.centre, count))
        with bounding(), suppress(ComputationError):
            if records:
                tube, steps = self._bounded(self._doubles(records), np.array(sizes, dtype=float))
                ends = [self._end_of(record) for record in records]
                return MapBatch(ends, steps, tube)
        return None

    def skip(self, start: Start, count: int) -> Start | None:
        """Take the same steps without bounds, and return where they end, unless they break down."""
        if len(records := list(self._records(start.centre, count))) < count:
            return None
        return Start(start.t + count * self._method.step, exact_values(self._end_of(records[-1])))

    def _end_of(self, record: bytes) -> Packed:
        return Packed(self._format, record[: self._size * self._format.size], (None,) * self._size)

    def _records(self, centre: Values, count: int) -> Iterator[bytes]:
        numbers: Any = list(map(self._step.ctx.round, centre))
        # A breakdown may lie beyond the end of the run, and otherwise Arb will meet it.
        with suppress(ComputationError, ArithmeticError, ValueError, Unfit):
            for _ in range(count if tuple(map(to_exact, numbers)) == centre else 0):
                record = self._format.data(self._step.run(lambda step: step(numbers)))  # noqa: B023
                numbers = self._end_of(record)
                yield record

    def _doubles(self, records: list[bytes]) -> Doubles:
        """Return the recorded numbers as doubles, by their place in the record and then by the step."""
        words = np.frombuffer(b"".join(records), dtype=np.int64).reshape(
            len(records), -1, self._format.size // 8
        )
        tops = words[..., -1].view(np.uint64).astype(float) * (words[..., 1] | 1)
        return np.ldexp(tops, np.clip(words[..., 0], -2000, 2000) - 64).T

    def _bounded(self, record: Doubles, errors: Doubles) -> tuple[Doubles, Stretch]:
        """Return the tube, and the stack of steps. All the stages of one flow are bounded together."""
        ctx, base, size, stages = self._ctx, self._ctx.base, self._size, self._stages
        firsts, count = np.array([*self._firsts, len(record)]), record.shape[1]
        largest = np.abs(record[firsts[:-1, None] + np.arange(size)]).max(axis=(0, 2))
        tube = np.maximum(largest * 2.0 ** -min(self._accuracy.slope_bits, 56), errors * 2**10) + 2.0**-900
        slope, slope_error = np.zeros((2, len(stages.order), count, size, size))
        fresh, one = np.zeros((len(stages.order), count, size, 1)), np.eye(size)

        def computed(middle: Doubles, radius: Any) -> Interval:
            return Interval(base, middle, up(radius + 2 * ROUNDING * np.abs(middle)), np.zeros(()))

        for flow in set(stages.order):
            chosen = [k for k, each in enumerate(stages.order) if each == flow]
            given = [record[firsts[chosen] + k] for k in range(firsts[chosen[0] + 1] - firsts[chosen[0]])]
            ctx.notes[:] = [computed(note, 0) for note in given[size:]]
            seeds = (Gradient({k: Interval(base, np.ones(()), np.zeros(()), None)}) for k in range(size))
            state = map(ctx.dual, map(computed, given, tube), seeds)
            times = [base.around(stages.parameters[k].value) for k in chosen]
            t = Interval(
                base,
                *(np.array([[getattr(x, name)] for x in times]) for name in ("middle", "radius", "error")),
            )
            stage = Round([flow], [ctx.dual(t)], ctx.dual(base.around(stages.shared.value)))
            for i, x in enumerate(leaves(self._motion.iterate(shaped_like(self._shape, state), stage, 1))):
                fresh[chosen, :, i, 0] = x.value.error + 0 * x.value.radius
                for k, partial in (x.tangent or {}).items():
                    slope[chosen, :, i, k], slope_error[chosen, :, i, k] = partial.middle, partial.radius
        return tube, Stretch(
            slope, slope_error, fresh, np.broadcast_to(one, slope.shape), np.zeros_like(fresh)
        ).joined()


def _ball(parts: tuple[int, int, int], radius: float) -> Ball:
    sign, mantissa, exponent = parts
    return arb((-mantissa if sign else mantissa, exponent), radius)
