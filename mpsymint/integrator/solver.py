"""The interface of whatever computes states at given times, and its implementation for a map."""

import time
from abc import ABC, abstractmethod
from typing import overload

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, pack, unpack
from mpsymint.compiler.registers import Numbers, exact_values, unpacked
from mpsymint.errors import ComputationError
from mpsymint.integrator.map import Map
from mpsymint.type_names import Snapshot


class Solver(ABC):
    """A source of states that moves away from t = 0 in one direction, and can be saved and restored."""

    horizon: Exact = mpq(0)
    """The time that `expect` was given."""

    def expect(self, until: Exact) -> None:
        """Note how far the solver will be asked to go, so that it can decide whether to compile."""
        self.horizon = until

    @abstractmethod
    def reach(self, t: Exact, deadline: float = float("inf")) -> Values | None:
        """Return the state at `t`, or None if `time.monotonic()` passed the deadline on the way."""

    @property
    @abstractmethod
    def time(self) -> Exact:
        """The time that the solver has reached."""

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """Return all that `restore` needs, exactly, as JSON data."""

    @abstractmethod
    def restore(self, snapshot: Snapshot) -> None:
        """Go to where a snapshot was taken."""


class MapSolver(Solver):
    """A solver that iterates a map. Its time is the count of steps times the step, not a running sum."""

    def __init__(self, step_map: Map, start: Values) -> None:
        self._map, self._start = step_map, start
        self._state, self.done, self._chunk = step_map.enter(start), 0, 1

    def reach(self, t: Exact, deadline: float = float("inf")) -> Values | None:
        """Return the state at `t`, a multiple of the step, or None if the deadline passed on the way."""
        numbers = self.after(int(t / self._map.step), deadline)
        return None if numbers is None else exact_values(numbers)

    def expect(self, until: Exact) -> None:
        """Tell the map how many steps remain before `until`."""
        self._map.expect(int(abs(until / self._map.step)) - self.done)

    @overload
    def after(self, goal: int) -> Numbers: ...

    @overload
    def after(self, goal: int, deadline: float) -> Numbers | None: ...

    def after(self, goal: int, deadline: float = float("inf")) -> Numbers | None:
        """Return the state after `goal` steps from t = 0, or None if the deadline passed on the way."""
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
        return self._map.output(self._state, goal) if goal else list(map(self._map.ctx.round, self._start))

    @property
    def time(self) -> Exact:
        """The time after the steps that are done."""
        return self.done * self._map.step

    def snapshot(self) -> Snapshot:
        """Return the count of steps, and the state in the coordinates of the splitting."""
        return [self.done, pack(unpacked(self._state))]

    def restore(self, snapshot: Snapshot) -> None:
        """Take the count of steps and the state from a snapshot."""
        self.done, self._state = snapshot[0], unpack(snapshot[1], self._map.ctx.round)
