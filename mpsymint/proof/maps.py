"""The exact map: F(c + e) lies in F(c) + F′(hull) e, where F′ comes from the same flows on dual numbers."""

import functools
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from mpsymint.arithmetic.exact import Exact
from mpsymint.compiler.backends import Interpreter, Round
from mpsymint.compiler.registers import leaves, shape_of, shaped_like
from mpsymint.integrator.engine import Motion
from mpsymint.integrator.map import substeps
from mpsymint.integrator.plan import Method
from mpsymint.proof.balls import Accuracy, Ball, Unproved, jacobian, midpoint, precision, seeded
from mpsymint.proof.batches import ALONE, Batches, Start, Workers
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.prover import Prover, can_compile
from mpsymint.proof.quick_maps import MapBatch, QuickMap
from mpsymint.proof.weights import enclosed_parts
from mpsymint.schemes.scheme import merged

_STEPS_BEFORE_COMPILING, _MOST_CAREFUL_STEPS = 6, 256


class MapProver(Prover):
    """Takes steps with bounds in doubles where those suffice, and otherwise in Arb, which is far slower.

    The ellipsoid is in the coordinates of the splitting.
    """

    def __init__(self, method: Method, accuracy: Accuracy, workers: Workers = ALONE) -> None:
        super().__init__(method.system, accuracy)
        self._tau, ctx = method.step, self.ctx
        with precision(accuracy.bits):
            self._motion = Motion(Interpreter(ctx), method.system, method.coordinates)
            step = ctx.round(method.step)
            timed = (
                merged(substeps(self._motion, method.scheme.name, part, step))
                for part in enclosed_parts(method.scheme, ctx)
            )
            before, self._each, self._after = (
                Round([k for k, _ in part], [t for _, t in part], step) for part in timed
            )
            clock = [] if self.system.start_time is None else [ctx.round(self.system.start_time)]
            inner = self._motion.enter([*map(ctx.dual, self.start), *clock])
            self._shape, self.held = shape_of(inner), Ellipsoid.around([x.value for x in leaves(inner)])
            self._apply(before)
        self._method, self._workers, self._wanted = method, workers, 0
        self._batch: MapBatch | None = None
        self._careful_steps_due, self._failures = (
            0 if method.backend == "compiled" else _STEPS_BEFORE_COMPILING,
            0,
        )

    @functools.cached_property
    def _batches(self) -> Batches[MapBatch | None] | None:
        make = functools.partial(_quick_map, self._method, self.accuracy)
        return Batches(quick, make, self._workers) if (quick := self.quick_map()) else None

    def quick_map(self) -> QuickMap | None:
        """Return what takes steps with bounds in doubles, if those can serve this map."""
        # A variable that is exactly zero has no scale, and must stay exact, as it does in Arb.
        if can_compile(self._method.backend) and all(self.system.scales(tuple(map(midpoint, self.start)))):
            with suppress(Unproved):
                return QuickMap(self._method, self._each, self._shape, self.accuracy)
        return None

    def _through(self, stages: Round, numbers: Sequence[Any]) -> Any:
        return self._motion.iterate(shaped_like(self._shape, iter(numbers)), stages, 1)

    def _apply(self, stages: Round) -> None:
        ctx, held = self.ctx, self.held
        image = [x.value for x in leaves(self._through(stages, list(map(ctx.dual, held.centre))))]
        with precision(self.accuracy.slope_bits):
            slope = jacobian(list(leaves(self._through(stages, seeded(ctx, held.hull())))), len(image))
        self.held = held.mapped(image, slope, self.accuracy.shape_bits)

    def _step(self) -> None:
        if self._careful_steps_due <= 0 and self._batches:
            if not (self._batch and self._batch.ends):
                start = Start(self.time, tuple(map(midpoint, self.held.centre)))
                errors = tuple(midpoint(x.rad()) for x in self.held.errors())
                self._batch = self._batches(start, errors, not self._failures)
            if taken := self._batch and self._batch.advance(
                self.held, self._wanted, self.accuracy.shape_bits
            ):
                self.held, self.time, self._failures = taken[0], self.time + taken[1] * self._tau, 0
                return
            self._batch, self._failures = None, self._failures + 1
            self._careful_steps_due = min(2**self._failures, _MOST_CAREFUL_STEPS)
        self._apply(self._each)
        self.time, self._careful_steps_due = self.time + self._tau, self._careful_steps_due - 1

    def _at(self, t: Exact) -> Sequence[Ball] | None:
        if t != self.time:
            self._wanted = int((t - self.time) / self._tau)
            return None
        inner = self._through(self._after, list(map(self.ctx.dual, self.held.hull())))
        return [x.value for x in self._motion.leave(inner, [self.ctx.round(t)])]


def _quick_map(method: Method, accuracy: Accuracy) -> QuickMap | None:
    return MapProver(method, accuracy).quick_map()
