"""What is left in memory of a streamed run."""

from mpsymint.integrator.computation import Computation
from mpsymint.integrator.invariants import Monitor
from mpsymint.integrator.state import State


class Outcome:
    """The last state, the worst errors, and an evenly thinned sample of at most `keep` states."""

    def __init__(self, computation: Computation, keep: int = 0) -> None:
        self.computation, self.last, self.count = computation, computation.first(), 1
        self.monitor = Monitor(computation.system, self.last.values, self.last.bits)
        self.sample, self._keep, self._stride = [self.last], keep, 1
        self.sampled = 0
        """How many states between the outputs count towards the worst errors."""

    def add(self, states: list[State]) -> None:
        self.sampled += self.monitor.sample(self.computation.samples)
        self.computation.samples.clear()
        for state in states:
            self.monitor.errors(state.values)
            if self._keep and not self.count % self._stride:
                self.sample.append(state)
                if len(self.sample) > self._keep:
                    self.sample, self._stride = self.sample[::2], 2 * self._stride
            self.last, self.count = state, self.count + 1

    def complete(self, progress: bool) -> None:
        """Run to the end, with no file."""
        for states in self.computation.slices(progress):
            self.add(states)
        self.add(self.computation.closing())
