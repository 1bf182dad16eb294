"""The exact map: F(c + e) lies in F(c) + F′(hull) e, where F′ comes from the same flows on dual numbers."""

from collections.abc import Sequence
from typing import Any

from mpsymint.arithmetic.exact import Exact
from mpsymint.compiler.backends import Interpreter, Round
from mpsymint.compiler.registers import leaves, shape_of, shaped_like
from mpsymint.integrator.engine import Motion
from mpsymint.integrator.map import substeps
from mpsymint.integrator.plan import Method
from mpsymint.proof.balls import Accuracy, Ball, jacobian, precision, seeded
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.prover import Prover
from mpsymint.proof.weights import enclosed_parts
from mpsymint.schemes.scheme import merged


class MapProver(Prover):
    """The ellipsoid is in the coordinates of the splitting."""

    def __init__(self, method: Method, accuracy: Accuracy) -> None:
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

    def _through(self, stages: Round, numbers: Sequence[Any]) -> Any:
        return self._motion.iterate(shaped_like(self._shape, iter(numbers)), stages, 1)

    def _apply(self, stages: Round) -> None:
        ctx, held = self.ctx, self.held
        image = [x.value for x in leaves(self._through(stages, list(map(ctx.dual, held.centre))))]
        with precision(self.accuracy.slope_bits):
            slope = jacobian(list(leaves(self._through(stages, seeded(ctx, held.hull())))), len(image))
        self.held = held.mapped(image, slope, self.accuracy.shape_bits)

    def _step(self) -> None:
        self._apply(self._each)
        self.time += self._tau

    def _at(self, t: Exact) -> Sequence[Ball] | None:
        if t != self.time:
            return None
        inner = self._through(self._after, list(map(self.ctx.dual, self.held.hull())))
        return [x.value for x in self._motion.leave(inner, [self.ctx.round(t)])]
