"""What is left in memory of a streamed run."""

from mpsymint.arithmetic.exact import decimal_exponent
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.errors import ComputationError
from mpsymint.integrator.computation import Computation
from mpsymint.integrator.derived import witnesses
from mpsymint.integrator.invariants import Monitor, length
from mpsymint.integrator.state import State

LISTED_EVENTS, _PLOTTED_EVENTS = 100, 50_000


class Outcome:
    """The last state, the worst errors, and an evenly thinned sample of at most `keep` states."""

    def __init__(self, computation: Computation, keep: int = 0) -> None:
        self.computation, self.last, self.count = computation, computation.first(), 1
        self.monitor = Monitor(
            computation.system, self.last.precise, self.last.precise_bits, computation.backend
        )
        self.sample, self._keep, self._stride = [self.last], keep, 1
        self.events: list[State] = []
        """The first events: as many as a plot can show if there is to be one, and otherwise a screenful."""
        self.event_count, self._most_events = 0, _PLOTTED_EVENTS if keep else LISTED_EVENTS
        self.sampled = 0
        """How many states between the outputs count towards the worst errors."""
        self.undefined: str | None = None
        """Where and why an invariant first had no value, if that happened."""

    def add(self, states: list[State]) -> None:
        self.sampled += self.monitor.sample(self.computation.samples)
        self.computation.samples.clear()
        for state in states:
            self._watch(state)
            self.event_count += state.is_event
            if state.is_event and len(self.events) < self._most_events:
                self.events.append(state)
            if self._keep and not self.count % self._stride:
                self.sample.append(state)
                if len(self.sample) > self._keep:
                    self.sample, self._stride = self.sample[::2], 2 * self._stride
            self.last, self.count = state, self.count + 1

    def _watch(self, state: State) -> None:
        """Count a state towards the worst errors. The rows do not depend on the invariants, so they go on."""
        try:
            self.monitor.errors(state.packed or state.precise)
        except ComputationError as error:
            if self.computation.system.names:
                raise
            self.undefined = self.undefined or f"at t = {brief(state.exact_t)}, {error}"

    def error_texts(self) -> dict[str, str]:
        """The worst errors. Those of a checked run are bounds, where its two runs differ on them."""
        if self.undefined:
            return {}
        texts = {name: scientific(worst, 3) for name, worst in self.monitor.worst.items()}
        if self.last.digits:
            other = witnesses(self.computation.system, self.last)[0]
            tight, loose = self.monitor.changes(self.last.precise), self.monitor.changes(other)
            for name, worst in self.monitor.worst.items():
                doubt = length([x - y for x, y in zip(tight[name], loose[name])])
                if doubt * 10**5 > worst:
                    texts[name] = f"under 1e{decimal_exponent(worst + doubt) + 1:+03d}"
        return texts

    def complete(self, progress: bool) -> None:
        """Run to the end, with no file."""
        for states in self.computation.slices(progress):
            self.add(states)
        self.add(self.computation.closing())
