"""The interface through which callers make their functions runnable, and its implementation in Python.

A caller writes its formulas against `builder.ctx`, and wraps each in `builder.function`, `builder.scan` or
`builder.iteration`. The last two hand a whole loop to the builder, so that compiled code need not return to
Python after each call. `Builder` runs everything in Python, and so defines what the loops mean. Its subclass
`functions.Compiler` does the same in machine code.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from mpsymint.arithmetic.context import Context
from mpsymint.compiler.registers import unpacked
from mpsymint.core.stepping import Round, Update, repeat
from mpsymint.type_names import Nested

Scan: TypeAlias = Callable[[Nested, Nested], tuple[Nested, Nested]]
"""A function f(carry, item) that returns (carry, result). The carry passes from each item to the next."""
MOST_ITEMS = 256
"""The largest number of items in one scan, and of copies from one call of `Iteration.samples`."""


class Iteration:
    """A loop that takes a state through the same round of flows many times."""

    def __init__(self, functions: Mapping[str, Update]) -> None:
        self._functions = functions

    def __call__(self, state: Nested, each: Round, count: int) -> Nested:
        """Return the state after going `count` times through the round."""
        return repeat(self._functions, unpacked(state), each, count)

    def samples(
        self, state: Nested, each: Round, every: int, last: Round, count: int
    ) -> tuple[Nested, Nested]:
        """Run `count` times `every` rounds, and return the final state and a list of copies of the state.

        A copy is taken after each `every` rounds, and is then put through the round `last`. In compiled code,
        Ctrl-C may have to wait until the whole call is done.
        """
        copies = []
        for _ in range(count):
            state = self(state, each, every)
            copies.append(self(state, last, 1))
        return state, copies


class Builder:
    """Something that makes pure functions of numbers runnable. They must be written against `ctx`.

    The arguments and results are numbers in nested sequences. From the compiler a result comes back as
    `Packed` numbers, and those may be passed on as an argument.
    """

    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx

    def function(self, function: Callable[..., Nested]) -> Callable[..., Nested]:
        """Return a callable that computes the same as `function`."""
        return lambda *arguments: function(*map(unpacked, arguments))

    def scan(self, function: Scan) -> Scan:
        """Return a callable that applies `function` to each of a sequence of items in turn.

        It takes the first carry and the items, and returns the last carry and the sequence of results.
        """

        def scan(carry: Nested, items: Nested) -> tuple[Nested, Nested]:
            carry, results = unpacked(carry), []
            for item in unpacked(items):
                carry, result = function(carry, item)
                results.append(result)
            return carry, results

        return scan

    def iteration(self, functions: Mapping[str, Update]) -> Iteration:
        """Return a loop over these flows, to which a `Round` refers by their letters."""
        return Iteration(functions)
