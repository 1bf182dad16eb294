"""The interface through which callers make their functions runnable, and its implementation in Python.

A caller writes its formulas against `builder.ctx`, and wraps each in `builder.function`, `builder.scan` or
`builder.iteration`. The last two hand a whole loop to the builder, so that compiled code need not return to
Python after each call. `Interpreter`, here, runs everything in Python, and so defines what the loops mean.
`functions.Compiler` does the same in machine code.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

from mpsymint.arithmetic.context import Context, Number
from mpsymint.compiler.registers import Packed, unpacked
from mpsymint.type_names import Nested

Stage: TypeAlias = Callable[[Nested, Number, Number], Nested]
"""A function f(state, parameter, shared) that returns a new state, such as a drift or a kick."""
Scan: TypeAlias = Callable[[Nested, Nested], tuple[Nested, Nested]]
"""A function f(carry, item) that returns (carry, result). The carry passes from each item to the next."""
MOST_ITEMS = 256
"""The largest number of items in one scan, and of copies from one call of `Iteration.samples`."""


class Round:
    """One pass through some stages, such as the drifts and kicks of one step of a scheme.

    `order` lists the stages by their indices, and `parameters` has one number for each entry of that list.
    Every stage also gets the number `shared`.
    """

    def __init__(self, order: Sequence[int], parameters: Sequence[Number], shared: Number) -> None:
        self.order, self.parameters, self.shared = tuple(order), parameters, shared
        self.packed: Packed | None = None
        """The parameters in the machine's format, which compiled code keeps here for its next call."""


class Iteration(Protocol):
    """A loop that takes a state through the same round of stages many times."""

    def __call__(self, state: Nested, each: Round, count: int) -> Nested:
        """Return the state after going `count` times through the round."""

    def samples(
        self, state: Nested, each: Round, every: int, last: Round, count: int
    ) -> tuple[Nested, Nested]:
        """Run `count` times `every` rounds, and return the final state and a list of copies of the state.

        A copy is taken after each `every` rounds, and is then put through the round `last`. In compiled code,
        Ctrl-C may have to wait until the whole call is done.
        """


class Builder(Protocol):
    """Something that makes pure functions of numbers runnable, in Python or in machine code.

    The arguments and results are numbers in nested sequences. A result may come back as `Packed` numbers, and
    those may be passed on as an argument.
    """

    @property
    def ctx(self) -> Context:
        """The arithmetic context against which the functions must be written."""

    def function(self, function: Callable[..., Nested]) -> Callable[..., Nested]:
        """Return a callable that computes the same as `function`."""

    def scan(self, function: Scan) -> Scan:
        """Return a callable that applies `function` to each of a sequence of items in turn.

        It takes the first carry and the items, and returns the last carry and the sequence of results.
        """

    def iteration(self, functions: Sequence[Stage]) -> Iteration:
        """Return a loop over these stages, to which a `Round` refers by their indices."""


class Interpreter:
    """The `Builder` that runs the functions in Python, in any arithmetic context."""

    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx

    def function(self, function: Callable[..., Nested]) -> Callable[..., Nested]:
        """Return `function`, wrapped so that it also accepts packed arguments."""
        return lambda *arguments: function(*map(unpacked, arguments))

    def scan(self, function: Scan) -> Scan:
        """Return a Python loop that applies `function` to each of a sequence of items in turn."""

        def scan(carry: Nested, items: Nested) -> tuple[Nested, Nested]:
            carry, results = unpacked(carry), []
            for item in unpacked(items):
                carry, result = function(carry, item)
                results.append(result)
            return carry, results

        return scan

    def iteration(self, functions: Sequence[Stage]) -> Iteration:
        """Return a Python loop over these stages."""
        return _PlainIteration(functions)


class _PlainIteration:
    """An `Iteration` that calls its stages in Python."""

    def __init__(self, functions: Sequence[Stage]) -> None:
        self._functions = functions

    def __call__(self, state: Nested, each: Round, count: int) -> Nested:
        state, calls = unpacked(state), [(self._functions[k], t) for k, t in zip(each.order, each.parameters)]
        for _ in range(count):
            for function, parameter in calls:
                state = function(state, parameter, each.shared)
        return state

    def samples(
        self, state: Nested, each: Round, every: int, last: Round, count: int
    ) -> tuple[Nested, Nested]:
        copies = []
        for _ in range(count):
            state = self(state, each, every)
            copies.append(self(state, last, 1))
        return state, copies
