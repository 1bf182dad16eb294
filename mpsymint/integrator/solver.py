"""A way of computing states that can be put down and taken up again."""

import time
from abc import ABC, abstractmethod
from typing import Any

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, pack, unpack
from mpsymint.compiler.registers import exact_values, unpacked
from mpsymint.errors import ComputationError
from mpsymint.integrator.map import Map


class Solver(ABC):
    """Moves away from t = 0 in one direction."""

    horizon: Exact = mpq(0)

    def expect(self, until: Exact) -> None:
        """How far it will be asked to go, which tells whether compiling repays."""
        self.horizon = until

    @abstractmethod
    def reach(self, t: Exact, deadline: float = float("inf")) -> Values | None:
        """The state at `t`, or None if `time.monotonic()` passed the deadline on the way."""

    @property
    @abstractmethod
    def time(self) -> Exact: ...

    @abstractmethod
    def snapshot(self) -> Any: ...

    @abstractmethod
    def restore(self, snapshot: Any) -> None: ...


class MapSolver(Solver):
    """Iterates a map. Time is step count × τ, never a running sum."""

    def __init__(self, step_map: Map, start: Values) -> None:
        self._map, self._start = step_map, start
        self._state, self.done, self._chunk = step_map.enter(start), 0, 1

    def reach(self, t: Exact, deadline: float = float("inf")) -> Values | None:
        numbers = self.after(int(t / self._map.step), deadline)
        return None if numbers is None else exact_values(numbers)

    def expect(self, until: Exact) -> None:
        self._map.expect(int(abs(until / self._map.step)) - self.done)

    def after(self, goal: int, deadline: float = float("inf")) -> Any:
        """The same by the count of steps, and as numbers that may be packed."""
        while self.done < goal:
            count, began = min(self._chunk, goal - self.done), time.monotonic()
            try:
                self._state = self._map.advance(self._state, self.done, count)
            except ComputationError:
                if count == 1:
                    raise
                self._chunk = 1  # so as to stop at the very step
                continue
            self.done += count
            now = time.monotonic()
            if count == self._chunk and now - began < 0.01:  # read the clock seldom, but often enough
                self._chunk *= 2
            if now > deadline and self.done < goal:
                return None
        return self._map.look(self._state, goal) if goal else list(map(self._map.ctx.round, self._start))

    @property
    def time(self) -> Exact:
        return self.done * self._map.step

    def snapshot(self) -> Any:
        return [self.done, pack(unpacked(self._state))]

    def restore(self, snapshot: Any) -> None:
        self.done, self._state = snapshot[0], unpack(snapshot[1], self._map.ctx.round)
