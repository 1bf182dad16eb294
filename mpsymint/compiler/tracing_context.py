"""The arithmetic context against which a function is built in order to be traced."""

from collections.abc import Callable
from typing import cast

import gmpy2

from mpsymint.arithmetic.context import AnyFunction, Gmpy2Context, Number
from mpsymint.arithmetic.exact import ExactLike
from mpsymint.compiler.kernels import UNARY
from mpsymint.compiler.program import Program, Routine
from mpsymint.compiler.registers import Shape, leaves, shape_of, shaped_like
from mpsymint.compiler.tracing import TracedExponent, TracedNumber, TracedValue, traced_operation
from mpsymint.type_names import Nested


def _traceable(name: str, function: Callable[[Number], Number]) -> Callable[[Number], Number]:
    """Extend a function of one number to traced numbers, for which it records the operation `name`."""
    return lambda x: x.apply(name, function) if isinstance(x, TracedValue) else function(x)


def _exponent(x: Number) -> Number:
    return TracedExponent(x) if isinstance(x, TracedNumber) else gmpy2.get_exp(x)


class TracingContext(Gmpy2Context):
    """gmpy2's arithmetic, extended to traced numbers. Their paths are collected in `program`."""

    def __init__(self, bits: int, calls: int | None = None) -> None:
        super().__init__(bits)
        self.program = Program(bits, calls)
        for name in (*UNARY, "to_float", "from_float"):
            setattr(self, name, _traceable(name, getattr(self, name)))
        self.exponent = _exponent
        self.atan2 = self._atan2

    @staticmethod
    def _atan2(y: Number, x: Number) -> Number:
        if isinstance(y, TracedNumber):
            return traced_operation("atan2", gmpy2.atan2)(y, x)
        if isinstance(x, TracedNumber):
            return traced_operation("atan2", gmpy2.atan2, swapped=True)(x, y)
        return gmpy2.atan2(y, x)

    def number(self, value: ExactLike) -> Number:
        """Return a traced number as it is, and round anything else to the working precision."""
        return value if isinstance(value, TracedNumber) else super().number(value)

    def routine(self, function: AnyFunction) -> AnyFunction:
        """Return a version of the function that is traced as a routine of its own."""
        return cast(AnyFunction, _Subroutine(self.program, function))


class _Subroutine:
    """A function that has its own tree of paths, which all of its callers share.

    If its branches were recorded in a caller's path, then n calls with two branches each would give that
    caller 2**n paths. As it is, the caller only records a `call` instruction.
    """

    def __init__(self, program: Program, function: Callable[..., Nested]) -> None:
        self._program, self._function, self._running = program, function, False
        self._routine: Routine | None = None
        self._arguments: Shape = None
        self._results: Shape = None

    def __call__(self, *arguments: Nested) -> Nested:
        trace = self._program.trace
        if trace is None or self._running:
            return self._function(*arguments)
        given = list(leaves(arguments))
        values = [x.value if isinstance(x, TracedValue) else x for x in given]
        if self._routine is None:
            self._arguments = shape_of(arguments)
            doubles = [isinstance(x, float) for x in values]
            self._routine = Routine(
                self._program, self._flat, self._program.reserve(len(given)), doubles=doubles, is_inner=True
            )
        for register, argument in zip(self._routine.inputs, given, strict=True):
            trace.emit("move", register, trace.register_of(argument))
        self._routine.call(trace.code)
        results = []
        for value, register in zip(self._routine.trace_path(values), self._routine.outputs or ()):
            trace.emit("move", kept := trace.fresh(), register)
            results.append(trace.symbol(value, kept))
        return shaped_like(self._results, iter(results))

    def _flat(self, numbers: list[Number]) -> list[Number]:
        """Call the function with a flat list of numbers, and return its results as a flat list."""
        self._running = True
        try:
            results = self._function(*shaped_like(self._arguments, iter(numbers)))
        finally:
            self._running = False
        self._results = shape_of(results)
        return list(leaves([results]))
