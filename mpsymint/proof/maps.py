"""Enclose the exact map of a scheme, one step after another.

By the mean value theorem, a step F takes a centre c plus an error e to a point in F(c) + F′·e, where the
Jacobian F′ is enclosed over all possible errors. It comes from running the ordinary flows on dual numbers.
"""

import functools
from collections.abc import Sequence
from contextlib import suppress

from mpsymint.arithmetic.balls import Accuracy, Ball, Unproved, as_variables, jacobian_of, midpoint, precision
from mpsymint.arithmetic.duals import Dual
from mpsymint.arithmetic.exact import Exact
from mpsymint.compiler.registers import leaves, shape_of, shaped_like
from mpsymint.core.flows import Inner
from mpsymint.core.stepping import Round, by_letter, merged, substeps
from mpsymint.deadline import check_time
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import Method
from mpsymint.proof.batches import NO_WORKERS, Batches, BatchStart, Workers
from mpsymint.proof.doubles.maps import MapBatch, MapBounder
from mpsymint.proof.doubles.upper_bounds import bounding
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.prover import Prover, can_compile
from mpsymint.proof.weights import enclosed_parts

_STEPS_BEFORE_COMPILING, _MOST_ARB_STEPS = 6, 256


class MapProver(Prover):
    """The proof of an exact map.

    Steps are bounded in doubles where those suffice, and otherwise in Arb, which is far slower. The ellipsoid
    is in the coordinates of the splitting, such as Jacobi's.
    """

    def __init__(self, method: Method, accuracy: Accuracy, workers: Workers = NO_WORKERS) -> None:
        super().__init__(method.system, accuracy)
        self._tau = method.step
        ctx = self.ctx
        with precision(accuracy.bits):
            self._flows = method.system.flows(ctx, method.coordinates)
            step = ctx.round(method.step)
            before, self._each, self._after = (
                Round(merged(substeps(self._flows, method.scheme.name, part, step)), step)
                for part in enclosed_parts(method.scheme, ctx)
            )
            clock = [] if self.system.start_time is None else [ctx.round(self.system.start_time)]
            inner = self._flows.enter([*map(ctx.dual, self.start), *clock])
            self._shape, self.ellipsoid = shape_of(inner), Ellipsoid.around([x.value for x in leaves(inner)])
            self._apply(before)
        self._method, self._workers, self._steps_to_output = method, workers, 0
        self._batch: MapBatch | None = None
        self._arb_steps_due = 0 if method.backend == "compiled" else _STEPS_BEFORE_COMPILING
        self._failures = 0

    @functools.cached_property
    def _batches(self) -> Batches[MapBatch | None] | None:
        """The source of steps with bounds in doubles, or None. It is made late, as it needs compiling."""
        make = functools.partial(_new_bounder, self._method, self.accuracy)
        return Batches(bounder, make, self._workers) if (bounder := self.make_bounder()) else None

    def make_bounder(self) -> MapBounder | None:
        """Return an object that bounds this map's steps in doubles, or None if doubles cannot serve it."""
        if can_compile(self._method.backend):
            # A variable that is exactly zero may have no scale, and must then stay exact, as it does in Arb.
            needs_zeros = not all(self.system.scales(tuple(map(midpoint, self.start))))
            with bounding(), suppress(ComputationError):
                return MapBounder(self._method, self._each, self._shape, self.accuracy, needs_zeros)
        return None

    def _run_stages(self, stages: Round, numbers: Sequence[Dual]) -> Inner:
        """Apply the stages to a state that is given as a flat list of dual numbers."""
        state = shaped_like(self._shape, iter(numbers))
        flows = by_letter(self._flows)
        for letter, t in zip(stages.order, stages.times):
            check_time()
            state = flows[letter](state, t, stages.step)
        return state

    def _apply(self, stages: Round) -> None:
        """Carry the ellipsoid through the stages, in Arb."""
        ctx, ellipsoid = self.ctx, self.ellipsoid
        image = [x.value for x in leaves(self._run_stages(stages, list(map(ctx.dual, ellipsoid.centre))))]
        with precision(self.accuracy.jacobian_bits):
            jacobian = jacobian_of(
                list(leaves(self._run_stages(stages, as_variables(ctx, ellipsoid.hull())))), len(image)
            )
        self.ellipsoid = ellipsoid.mapped(image, jacobian, self.accuracy.shape_bits)

    def _step(self) -> None:
        """Take a block of steps with bounds in doubles, or else one step in Arb."""
        if self._arb_steps_due <= 0 and self._batches:
            if not (self._batch and self._batch.ends):
                start = BatchStart(self.time, tuple(map(midpoint, self.ellipsoid.centre)))
                errors = tuple(midpoint(x.rad()) for x in self.ellipsoid.errors())
                self._batch = self._batches(start, errors, not self._failures)
            if taken := self._batch and self._batch.advance(
                self.ellipsoid, self._steps_to_output, self.accuracy.shape_bits
            ):
                self.ellipsoid, self.time, self._failures = taken[0], self.time + taken[1] * self._tau, 0
                self.quick_steps += taken[1]
                return
            self._batch, self._failures = None, self._failures + 1
            self._arb_steps_due = min(2**self._failures, _MOST_ARB_STEPS)
        self._apply(self._each)
        self.time, self._arb_steps_due = self.time + self._tau, self._arb_steps_due - 1
        self.slow_steps += 1

    def _at(self, t: Exact) -> Sequence[Ball] | None:
        """Return the state in the user's coordinates if the map has reached t, and otherwise None."""
        if steps := (t - self.time) / self._tau:
            if steps < 0 or steps.denominator != 1:
                raise Unproved("a time was asked for that is not at a later step of the proof")
            self._steps_to_output = int(steps)
            return None
        inner = self._run_stages(self._after, list(map(self.ctx.dual, self.ellipsoid.hull())))
        return [x.value for x in self._flows.leave(inner, self.ctx.round(t))]


def _new_bounder(method: Method, accuracy: Accuracy) -> MapBounder | None:
    """Build the bounder of a map anew, as a worker process must."""
    return MapProver(method, accuracy).make_bounder()
