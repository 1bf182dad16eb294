"""Measure how far a run strays from its invariants, such as the energy."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.context import Number, context
from mpsymint.arithmetic.exact import Exact, Values, pack, to_exact, unpack
from mpsymint.compiler.backends import BackendRunner
from mpsymint.compiler.builders import Builder
from mpsymint.compiler.registers import Numbers, Packed, exact_values, shape_of, unpacked
from mpsymint.errors import ComputationError, DomainError
from mpsymint.systems.protocol import Invariant, System
from mpsymint.type_names import Snapshot

_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_NUMBERS = 32, 256, 200_000


class Monitor:
    """The relative errors of a system's invariants, measured against a first state.

    It works with 32 more bits than the run, so that its own round-off does not show in them.
    """

    def __init__(self, system: System, first: Values, bits: int, backend: str = "auto") -> None:
        self.system, self._ctx = system, context(bits + 32)
        self.initial = self.evaluate(first)
        """Each invariant at the first state, under its name."""
        self.worst = dict.fromkeys(self.initial, mpq(0))
        """The largest relative error of each invariant that `errors` has seen."""
        self._formulas = BackendRunner(
            self._build, bits + 32, "gmpy2" if backend in ("gmpy2", "mpmath") else "auto"
        )

    def _build(self, builder: Builder) -> dict[str, Callable[..., object]]:
        """Return the formulas for the errors, in a form that a backend can compile."""
        ctx = builder.ctx

        def changes(state: Sequence[Number]) -> list[list[Number]]:
            now = self.system.invariants(state, ctx)
            return [
                [(x - x0) / first.scale for x, x0 in zip(now[name].components, first.components)]
                for name, first in self.initial.items()
            ]

        def errors(state: Sequence[Number]) -> list[Number]:
            return [ctx.sqrt(sum(x * x for x in c)) if len(c) > 1 else abs(c[0]) for c in changes(state)]

        def worse(worst: Sequence[Number], state: Sequence[Number]) -> tuple[list[Number], tuple[()]]:
            first, now = self.initial["energy"], self.system.invariants(state, ctx)["energy"]
            size = abs((now.components[0] - first.components[0]) / first.scale)
            return [size if size > worst[0] else worst[0]], ()

        return {
            "changes": builder.function(changes),
            "errors": builder.function(errors),
            "worse": builder.scan(worse),
        }

    def worst_energy_error(self, batches: Iterable[Packed | Sequence[Numbers]], count: int) -> Exact:
        """Return the energy's largest relative change over `count` states, in batches that may be packed."""
        worst, self._formulas.calls_ahead = [self._ctx.zero], count
        for batch in batches:
            states = batch if isinstance(batch, Packed) else list(map(self._numbers, batch))
            worst = self._run("worse", worst, states, calls=len(shape_of(states)))[0]
        return exact_values(worst)[0]

    def _apply(self, formula: str, values: Numbers) -> Numbers:
        return self._run(formula, self._numbers(values)) if self.initial else []

    def _numbers(self, values: Numbers) -> Numbers:
        return values if isinstance(values, Packed) else [self._ctx.round(to_exact(x)) for x in values]

    def _run(self, formula: str, *arguments: object, calls: int = 1) -> Any:
        try:
            return self._formulas.run(lambda built: built[formula](*arguments), calls)
        except (ArithmeticError, ValueError, DomainError) as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> ComputationError:
        """Return the error to raise when an invariant has no value."""
        if isinstance(error, DomainError):
            return ComputationError(f"an invariant cannot be evaluated, because {error}")
        if self.system.has_bodies:
            return ComputationError("two bodies are at the same place: raise the precision")
        return ComputationError(f"an invariant cannot be evaluated ({error or 'division by zero'})")

    def evaluate(self, values: Values) -> dict[str, Invariant]:
        """Return each invariant at a state."""
        try:
            with self._ctx.active():
                return self.system.invariants([self._ctx.round(x) for x in values], self._ctx)
        except (ArithmeticError, ValueError, DomainError) as error:
            raise self._failure(error) from error

    def changes(self, values: Numbers) -> dict[str, Values]:
        """Return the signed relative change of each invariant at a state, component by component."""
        return dict(zip(self.initial, map(exact_values, unpacked(self._apply("changes", values)))))

    def errors(self, values: Numbers) -> dict[str, Exact]:
        """Return the size of each invariant's relative change at a state, and update `worst`."""
        errors = dict(zip(self.initial, exact_values(self._apply("errors", values))))
        for name, size in errors.items():
            if size > self.worst[name]:
                self.worst[name] = size
        return errors

    def sample(self, samples: Iterable[Values]) -> int:
        """Update `worst` from these states, and return how many were used. One without a value is skipped."""
        count = 0
        for values in samples:
            with suppress(ComputationError):
                self.errors(values)
                count += 1
        return count

    def snapshot(self) -> Snapshot:
        """Return the largest errors so far, for a checkpoint."""
        return pack(list(self.worst.values()))

    def restore(self, snapshot: Snapshot) -> None:
        """Take the largest errors so far from a checkpoint."""
        self.worst = dict(zip(self.initial, unpack(snapshot)))


def length(vector: list[Exact]) -> Exact:
    """Return the Euclidean length of a vector, to 64 bits."""
    if len(vector) == 1:
        return abs(vector[0])
    ctx = context(64)
    with ctx.active():
        return to_exact(ctx.sqrt(sum(ctx.round(x) ** 2 for x in vector)))


def sample_steps(steps: int, variables: int) -> list[int]:
    """Return the steps after which to sample the invariants.

    They are few enough to cost little, and unevenly spaced, so that they do not all fall at one orbital
    phase.

    >>> sample_steps(5, 12), len(sample_steps(10**6, 12))
    ([1, 2, 3, 4], 256)
    """
    count = min(_MOST_SAMPLES, max(_FEWEST_SAMPLES, min(steps // 16, _MOST_NUMBERS // variables)))
    shifted = (k * 987 + k * 610 % 987 for k in range(1, count))  # by multiples of the golden ratio
    return sorted({(position * steps) // (987 * count) for position in (493, *shifted)} - {0})
