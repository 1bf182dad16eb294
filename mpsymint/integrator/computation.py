"""A run as a thing that advances in short slices. Streaming, checkpoints and resuming all build on it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import ComputationError
from mpsymint.integrator.description import kind_in_words
from mpsymint.integrator.state import Layout, State
from mpsymint.integrator.trajectory import Trajectory
from mpsymint.progress import progress_bar
from mpsymint.systems.protocol import System

SLICE_SECONDS = 0.25
SLICE_STATES = 128


class NotReached(ComputationError):
    """A run stopped early. `trajectory` holds the good states, where the call collects states."""

    trajectory: Trajectory | None = None


class Computation(ABC):
    until: Exact
    backend: str
    failure: str | None = None

    def __init__(self, system: System) -> None:
        self.system, self.layout = system, Layout(system.columns, system.names)
        self.samples: list[Values] = []
        """A few states between the outputs, for the invariants. Whoever uses them may empty the list."""

    @abstractmethod
    def settings(self) -> dict[str, str]:
        """The header lines that, with the system's, define the result."""

    @abstractmethod
    def first(self) -> State: ...

    @abstractmethod
    def advance(self) -> list[State]:
        """Work for one slice, and return the states on the output cadence that it reached."""

    @abstractmethod
    def closing(self) -> list[State]:
        """The last state, if it is off the cadence. A longer run would not have it."""

    @property
    @abstractmethod
    def finished(self) -> bool: ...

    @property
    @abstractmethod
    def fraction(self) -> float: ...

    @abstractmethod
    def snapshot(self) -> Any:
        """All that `restore` needs, exactly, as JSON data."""

    @abstractmethod
    def restore(self, snapshot: Any) -> None: ...

    def as_right(self, state: State) -> list[State]:
        """Other states whose numbers would be as right as this one's."""
        return []

    def header(self) -> dict[str, str]:
        return self.settings() | self.system.describe()

    def slices(self, progress: bool) -> Iterator[list[State]]:
        with progress_bar(kind_in_words(self.settings()), progress) as show:
            while not self.finished and not self.failure:
                yield self.advance()
                show(self.fraction)

    def states(self, progress: bool = False) -> Iterator[State]:
        yield self.first()
        for states in self.slices(progress):
            yield from states
        yield from self.closing()
        if self.failure:
            raise NotReached(self.failure)

    def collect(self, progress: bool = False) -> Trajectory:
        states: list[State] = []
        try:
            for state in self.states(progress):
                states.append(state)
        except NotReached as error:
            error.trajectory = Trajectory(states, stopped(self.header(), str(error)), self.system)
            raise
        samples = () if "every" in self.settings() else self.samples  # a cadence is the user's own sample
        return Trajectory(states, self.header(), self.system, samples=samples)


def stopped(header: dict[str, str], reason: str) -> dict[str, str]:
    return header | {"status": "stopped", "reason": reason}
