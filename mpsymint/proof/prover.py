"""What the proofs of maps and of true flows share: an enclosure that is carried forward step by step."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.balls import Accuracy, Ball, Balls, DualBalls, finite, precision
from mpsymint.arithmetic.exact import Exact, pack, unpack
from mpsymint.compiler.native import obstacle
from mpsymint.proof import series_flow  # noqa: F401 (importing it registers its flow on balls)
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.systems.enclosed_start import enclosed_start
from mpsymint.systems.protocol import System
from mpsymint.type_names import Snapshot


def can_compile(backend: str) -> bool:
    """Tell whether a proof may use machine code, and with it the bounds in doubles."""
    return backend in ("auto", "compiled") and not obstacle()


class EnclosedEvent(NamedTuple):
    """Balls that contain an event's time and state. An empty state means that an event there is undecided."""

    number: int
    """How many events of its kind lie between t = 0 and this one."""
    t: Ball
    state: Sequence[Ball]


class Prover(ABC):
    """An enclosure of a trajectory, which moves away from t = 0 in one direction.

    The times at which the state is asked for never alter its steps.
    """

    quick_steps = slow_steps = 0
    """How many steps were bounded in doubles, and how many were attempted in Arb."""
    on_step: "Callable[[Prover], None] | None" = None
    """A function that is called after each step or attempt, and may raise an error."""

    def __init__(self, system: System, accuracy: Accuracy) -> None:
        self.system, self.accuracy, self.time = system, accuracy, mpq(0)
        self.events: list[list[EnclosedEvent]] = []
        """For each kind, the events that were found on the way, and that the caller has not removed yet."""
        self.events_passed: list[int] = []
        """How many events of each kind lie in the steps that have been taken."""
        with precision(accuracy.bits):
            self.ctx = DualBalls(Balls(accuracy.bits))
            self.start = enclosed_start(system, accuracy.bits)
            self.ellipsoid = Ellipsoid.around(self.start)

    @abstractmethod
    def _at(self, t: Exact) -> Sequence[Ball] | None:
        """Return balls that contain the state at t, or None if a further step must be taken first."""

    @abstractmethod
    def _step(self) -> None:
        """Take the next step, or do some of the work for it."""

    def reach(self, t: Exact, deadline: float = float("inf")) -> Sequence[Ball] | None:
        """Return balls that contain the state at t, or None if `time.monotonic()` passes the deadline."""
        while t:
            with precision(self.accuracy.bits):
                if (state := self._at(t)) is not None:
                    return finite(state)
                self._step()
            if self.on_step:
                self.on_step(self)
            if time.monotonic() > deadline:
                return None
        return self.start

    def snapshot(self) -> Snapshot:
        """Return the time and the ellipsoid exactly, as JSON data."""
        return [pack(self.time), self.ellipsoid.packed()]

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned."""
        self.time, self.ellipsoid = unpack(snapshot[0]), Ellipsoid.unpacked(snapshot[1])
