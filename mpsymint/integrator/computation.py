"""A run that advances in slices of a fraction of a second, and can be saved exactly between them."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.compiler.backends import explain_slowness
from mpsymint.errors import ComputationError
from mpsymint.progress import progress_bar
from mpsymint.results.continuation import Continuation, Position, Rebuild
from mpsymint.results.description import Description
from mpsymint.results.rebound_export import gravity_of
from mpsymint.results.state import Layout, State
from mpsymint.results.trajectory import Trajectory
from mpsymint.systems.protocol import System
from mpsymint.type_names import Snapshot

SLICE_SECONDS = 0.25
SLICE_STATES = 128


class NotReached(ComputationError):
    """The error of a run that stopped early, as at a collision or when its budget was spent.

    Example:
        >>> import mpsymint as ms
        >>> blowing_up = ms.ODE({"x": "x^2"}, {"x": "0.8"})  # at t = 1.25
        >>> try:
        ...     ms.true_flow(blowing_up, until=2, every=1, digits=5)
        ... except ms.NotReached as error:
        ...     print(error.trajectory.final.t)
        1
    """

    trajectory: Trajectory | None = None
    """The good states up to the stop. It is None for `stream`, which has handed them out already."""


class Computation(ABC):
    """A run in progress: a scheme at one precision, or a run whose digits are checked or proved."""

    until: Exact
    """The time at which the run ends, counted from the start. Only its states hold values of t itself."""
    backend: str
    failure: str | None = None
    """Why the run has stopped early, if it has."""
    working_digits: int | None = None
    """The present precision of a run that chooses its own."""

    def __init__(self, system: System) -> None:
        self.system, self.layout = system, Layout(system.columns, system.names, gravity_of(system))
        self.samples: list[Values] = []
        """A few states between the outputs, for the invariants. Whoever uses them may empty the list."""

    @abstractmethod
    def settings(self) -> dict[str, str]:
        """Return the header lines that, together with the system's, define the result."""

    @abstractmethod
    def first(self) -> State:
        """Return the state at the start."""

    @abstractmethod
    def advance(self) -> list[State]:
        """Work for one slice, and return the states at the output times that it reached."""

    @abstractmethod
    def closing(self) -> list[State]:
        """Return the last state if it is not at an output time, where a longer run would not have it."""

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether the run has reached its end."""

    @property
    @abstractmethod
    def fraction(self) -> float:
        """The share of the run that is done, from 0 to 1."""

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """Return all that `restore` needs, exactly, as JSON data."""

    @abstractmethod
    def restore(self, snapshot: Snapshot) -> None:
        """Go to where a snapshot was taken, in this run or in a shorter one with the same settings."""

    def as_right(self, state: State) -> list[State]:
        """Return the states that are as right as this one, because a tie could be rounded either way."""
        return []

    def notes(self) -> list[str]:
        """Return sentences about what the run has had to assume, or to do without."""
        return []

    def header(self) -> dict[str, str]:
        """Return the lines of a file's header that define this run."""
        return self.settings() | self.system.describe()

    def final_header(self) -> dict[str, str]:
        """Return the header of a run that has ended. If it stopped early, the header says so, and why."""
        return self.header() | ({"status": "stopped", "reason": self.failure} if self.failure else {})

    def slices(self, progress: bool) -> Iterator[list[State]]:
        """Advance until the run ends or fails, and yield the states of each slice."""
        began = time.monotonic()
        with progress_bar(Description(self.settings()).kind_in_words, progress) as show:
            while not self.finished and not self.failure:
                yield self.advance()
                show(self.fraction)
                explain_slowness(began, self.backend)

    def states(self, progress: bool = False) -> Iterator[State]:
        """Yield every state of the run, and then raise `NotReached` if it stopped early."""
        yield self.first()
        for states in self.slices(progress):
            yield from states
        yield from self.closing()
        if self.failure:
            raise NotReached(self.failure)

    def collect(
        self, progress: bool = False, rebuild: Rebuild | None = None, earlier: Sequence[State] = ()
    ) -> Trajectory:
        """Run to the end, and return the states as a trajectory.

        With `rebuild`, the trajectory can be extended. If this computation was restored from a snapshot,
        `earlier` holds the states that lie between the first state and that snapshot.
        """
        states: list[State] = []
        try:
            for state in self.states(progress):
                states.append(state)
        except NotReached as error:
            error.trajectory = self._trajectory([states[0], *earlier, *states[1:]], rebuild)
            raise
        return self._trajectory([states[0], *earlier, *states[1:]], rebuild)

    def _trajectory(self, states: list[State], rebuild: Rebuild | None) -> Trajectory:
        header, position = self.final_header(), None
        if rebuild and not self.system.has_own_code:  # a user's code may change before the run goes on
            position = Position(self.snapshot(), len(states) - len(self.closing()))
        # With `every`, the user has chosen the states on which the errors are measured.
        samples = () if Description(header).every or self.failure else self.samples
        continuation = Continuation(rebuild, position) if rebuild else None
        return Trajectory(
            states, header, self.system, samples=samples, continuation=continuation, notes=self.notes()
        )
