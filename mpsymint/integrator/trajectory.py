"""The states that a run kept."""

import functools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from mpsymint.arithmetic.exact import Exact, Values, to_exact
from mpsymint.arithmetic.printing import brief
from mpsymint.arithmetic.real import Real, real, real_to_digits
from mpsymint.errors import InputError
from mpsymint.integrator.derived import agreed, witnesses
from mpsymint.integrator.description import description_of, kind_in_words
from mpsymint.integrator.invariants import Monitor
from mpsymint.integrator.state import State
from mpsymint.systems.protocol import System

if TYPE_CHECKING:
    import numpy as np


class Trajectory(Sequence[State]):
    """A sequence of states. Each error is the largest relative change over these and the samples.

    The invariants of N bodies are blind to the massless ones.
    """

    def __init__(
        self,
        states: Iterable[State],
        header: dict[str, str],
        system: System | None,
        *,
        samples: Iterable[Values] = (),
    ) -> None:
        self._states, self._samples = tuple(states), tuple(samples)
        self.header = header
        """All that is needed to redo the run, as in a trajectory file."""
        # The invariants are computed later, by when the user may have changed the system.
        self._given, self._as_it_ran = system, system and system.copied()
        self.system = system
        """None for a user's splitting that was read from a file, which holds no code."""

    @property
    def kind(self) -> str:
        """ "exact map" or "true flow"."""
        return self.header["kind"]

    @property
    def description(self) -> str:
        """What the run holds, in words for a title, such as "map with round-off at 53 bits"."""
        return description_of(self.header)

    @property
    def times(self) -> tuple[Fraction, ...]:
        return tuple(state.t for state in self)

    @property
    def final(self) -> State:
        return self._states[-1]

    @property
    def energy_error(self) -> Real:
        return self._worst("energy")

    @property
    def angular_momentum_error(self) -> Real:
        return self._worst("angular momentum")

    def _worst(self, name: str) -> Real:
        return max(*self.errors(name), real_to_digits(self._worst_sampled[name], 6))

    @functools.cached_property
    def _worst_sampled(self) -> dict[str, Exact]:
        monitor = self._monitor()
        monitor.sample(self._samples)
        return monitor.worst

    def errors(self, name: str) -> tuple[Real, ...]:
        """An invariant's relative change at each state."""
        self._monitor(name)
        return tuple(real_to_digits(errors[name], 6) for errors in self._errors)

    def invariant(self, name: str) -> tuple[Any, ...]:
        """An invariant at each state: a number, or three for a vector."""
        monitor = self._monitor(name)

        def components(values: Values) -> list[Exact]:
            return list(map(to_exact, monitor.evaluate(values)[name].components))

        def at(state: State) -> tuple[Real, ...]:
            if not state.digits:
                return tuple(real(x, state.bits) for x in components(state.values))
            others = zip(*map(components, witnesses(monitor.system, state)))
            return tuple(agreed(*pair, max(state.digits)) for pair in zip(components(state.precise), others))

        values = map(at, self)
        return tuple(value[0] if len(value) == 1 else value for value in values)

    @functools.cached_property
    def _errors(self) -> list[dict[str, Any]]:
        monitor = self._monitor()
        return [monitor.errors(state.packed or state.precise) for state in self]

    def _monitor(self, name: str | None = None) -> Monitor:
        if self.system is None:
            raise InputError("a file holds no code, so this splitting's invariants are unknown: set .system")
        system = self._as_it_ran if self._as_it_ran and self.system is self._given else self.system
        monitor = Monitor(system, self._states[0].precise, self._states[0].precise_bits)
        if name is not None and name not in monitor.initial:
            raise InputError(
                f"this system has no {name}; its invariants: {', '.join(monitor.initial) or 'none'}"
            )
        return monitor

    def to_numpy(self, dtype: Any = float) -> "np.ndarray[Any, Any]":
        """Shape (times, bodies, 6) or (times, variables). `dtype=object` keeps the mpmath numbers."""
        import numpy as np

        return np.stack([state.to_numpy(dtype) for state in self])

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, index: Any) -> Any:
        return self._states[index]

    def __repr__(self) -> str:
        facts = [
            f"{key} {self.header[key]}"
            for key in ("scheme", "step", "bits", "agreed digits", "proved digits")
            if key in self.header
        ]
        extent = f"{len(self)} states, to t = {brief(self.final.exact_t)}"
        return f"<Trajectory: {kind_in_words(self.header)}, {', '.join(facts)}; {extent}>"
