"""Summarize a run as it goes, without keeping its states."""

from collections.abc import Callable, Iterable

from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.errors import ComputationError
from mpsymint.integrator.computation import Computation
from mpsymint.results.derived import comparison_states
from mpsymint.results.description import Event
from mpsymint.results.invariants import Monitor, length
from mpsymint.results.state import State

LISTED_EVENTS, _PLOTTED_EVENTS = 100, 50_000


class PlottedStates:
    """The states that a plot needs, picked from a stream of any length.

    They are up to `keep` evenly spaced states, as many events as a plot can show, and the last state.
    """

    def __init__(self, keep: int) -> None:
        self._keep, self._stride, self._count = keep, 1, 0
        self._spaced: list[State] = []
        self._events: list[State] = []

    def add(self, state: State) -> None:
        """Take note of the next state of the run."""
        if state.is_event and len(self._events) < _PLOTTED_EVENTS:
            self._events.append(state)
        if not self._count % self._stride:
            self._spaced.append(state)
            if len(self._spaced) > self._keep:
                self._spaced, self._stride = self._spaced[::2], 2 * self._stride
        self._last, self._count = state, self._count + 1

    def states(self) -> list[State]:
        """Return the states that were picked, in no order."""
        # Events that coincide have equal states, so a set would lose some.
        return list({id(state): state for state in (*self._events, *self._spaced, self._last)}.values())


class Outcome:
    """What a command remembers of a run whose states it does not keep.

    That is the last state, the largest errors of the invariants, and the times of the first events. With
    `all_events` it keeps the time of every event.
    """

    def __init__(self, computation: Computation, *, all_events: bool = False) -> None:
        self.computation, self.last, self.count = computation, computation.first(), 1
        self.monitor = Monitor(
            computation.system, self.last.precise, self.last.precise_bits, computation.backend
        )
        self.events: list[tuple[Exact, Event]] = []
        self.event_count, self._all_events = 0, all_events
        self.sampled = 0
        """How many states between the outputs count towards the largest errors."""
        self.undefined: str | None = None
        """Where and why an invariant first had no value, if that happened."""
        self.listeners: list[Callable[[State], None]] = []
        """Functions that are given each new state, so that they can write it to a file or plot it."""

    def add(self, states: list[State]) -> None:
        """Take note of the states from one slice of the computation."""
        self.sampled += self.monitor.sample(self.computation.samples)
        self.computation.samples.clear()
        self.note_events(states)
        for state in states:
            for listener in self.listeners:
                listener(state)
            self._watch(state)
            self.last, self.count = state, self.count + 1

    def note_events(self, states: Iterable[State]) -> None:
        """Count the events among these states, and keep as many of their times as are wanted."""
        for t, event in ((state.exact_t, state.event) for state in states if state.event):
            self.event_count += 1
            if self._all_events or len(self.events) < LISTED_EVENTS:
                self.events.append((t, event))

    def _watch(self, state: State) -> None:
        """Measure the invariants at a state. If one has no value, only a run of N bodies stops for that."""
        try:
            self.monitor.errors(state.packed or state.precise)
        except ComputationError as error:
            if self.computation.system.has_bodies:
                raise
            self.undefined = self.undefined or f"at t = {brief(state.exact_t)}, {error}"

    def error_texts(self) -> dict[str, str]:
        """Return the largest error of each invariant, as text.

        If the two runs behind a checked state differ on an error, the text is a bound, such as "under 1e-41".
        """
        if self.undefined:
            return {}
        texts = {name: scientific(worst, 3) for name, worst in self.monitor.worst.items()}
        if self.last.digits:
            other = comparison_states(self.computation.system, self.last)[0]
            tight, loose = self.monitor.changes(self.last.precise), self.monitor.changes(other)
            for name, worst in self.monitor.worst.items():
                doubt = length([x - y for x, y in zip(tight[name], loose[name])])
                if doubt * 10**5 > worst:
                    texts[name] = f"under 1e{decimal_exponent(worst + doubt) + 1:+03d}"
        return texts

    def complete(self, progress: bool) -> None:
        """Run the computation to its end, without writing a trajectory file."""
        for states in self.computation.slices(progress):
            self.add(states)
        self.add(self.computation.closing())
