"""What encloses a trajectory, step by step."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, pack, unpack
from mpsymint.compiler.native import obstacle
from mpsymint.proof import kepler, series_flow  # noqa: F401 (they give the flows their solvers on balls)
from mpsymint.proof.balls import Accuracy, Ball, Balls, DualBalls, ball, finite, precision
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.systems.overrides import overridden_methods
from mpsymint.systems.protocol import System


def enclosed_start(system: System, bits: int) -> Sequence[Ball]:
    """Return balls that hold the state at t = 0."""
    with precision(bits):
        if "initial" in overridden_methods(system):  # the package's own formulas would give another start
            return list(map(ball, system.initial(bits)))
        return finite([x.value for x in system.initial_in(DualBalls(Balls(bits)))])


def can_compile(backend: str) -> bool:
    """Tell whether a proof may use machine code, and with it the bounds in doubles."""
    return backend in ("auto", "compiled") and not obstacle()


class EnclosedEvent(NamedTuple):
    """Balls that hold an event's time and state. With no state, it is unknown whether there is one."""

    number: int
    t: Ball
    state: Sequence[Ball]


class Prover(ABC):
    """Moves away from t = 0 in one direction. The times that are asked for never alter its steps."""

    def __init__(self, system: System, accuracy: Accuracy) -> None:
        self.system, self.accuracy, self.time = system, accuracy, mpq(0)
        self.events: list[EnclosedEvent] = []
        """The events that were found on the way, and that nobody has taken yet."""
        with precision(accuracy.bits):
            self.ctx = DualBalls(Balls(accuracy.bits))
            self.start = enclosed_start(system, accuracy.bits)
            self.ellipsoid = Ellipsoid.around(self.start)

    @abstractmethod
    def _at(self, t: Exact) -> Sequence[Ball] | None:
        """The state at t, if that needs no further step."""

    @abstractmethod
    def _step(self) -> None:
        """Take the next step, or do some of the work for it."""

    def reach(self, t: Exact, deadline: float = float("inf")) -> Sequence[Ball] | None:
        """None if `time.monotonic()` passed the deadline on the way."""
        while t:
            with precision(self.accuracy.bits):
                if (state := self._at(t)) is not None:
                    return finite(state)
                self._step()
            if time.monotonic() > deadline:
                return None
        return self.start

    def snapshot(self) -> list[Any]:
        return [pack(self.time), self.ellipsoid.packed()]

    def restore(self, snapshot: list[Any]) -> None:
        self.time, self.ellipsoid = unpack(snapshot[0]), Ellipsoid.unpacked(snapshot[1])
