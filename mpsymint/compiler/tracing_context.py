"""A context to build functions on, and ways to run them on the machine."""

from collections.abc import Callable
from typing import Any

import gmpy2

from mpsymint.arithmetic.context import Gmpy2Context, Number
from mpsymint.compiler.kernels import UNARY
from mpsymint.compiler.program import Program, Routine
from mpsymint.compiler.registers import leaves, shape_of, shaped_like
from mpsymint.compiler.tracing import Exponent, Symbol, Traced, binary


def _traceable(name: str, function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: x.apply(name, function) if isinstance(x, Symbol) else function(x)


class TracingContext(Gmpy2Context):
    """gmpy2's arithmetic, on traced numbers too. What is built on it can be run by its program."""

    def __init__(self, bits: int, calls: int | None = None) -> None:
        super().__init__(bits)
        self.program = Program(bits, calls)
        for name in (*UNARY, "to_float", "from_float"):
            setattr(self, name, _traceable(name, getattr(self, name)))
        self.exponent = self._exponent
        self.atan2 = self._atan2

    @staticmethod
    def _exponent(x: Number) -> Any:
        return Exponent(x) if isinstance(x, Traced) else gmpy2.get_exp(x)

    @staticmethod
    def _atan2(y: Number, x: Number) -> Number:
        if isinstance(y, Traced):
            return binary("atan2", gmpy2.atan2)(y, x)
        return (
            binary("atan2", gmpy2.atan2, swapped=True)(x, y) if isinstance(x, Traced) else gmpy2.atan2(y, x)
        )

    def number(self, value: Any) -> Number:
        return value if isinstance(value, Traced) else super().number(value)

    def routine(self, function: Any) -> Any:
        return _Subroutine(self.program, function)


class _Subroutine:
    """Its branches make one tree for all its callers, and do not multiply theirs."""

    def __init__(self, program: Program, function: Callable[..., Any]) -> None:
        self._program, self._function, self._running = program, function, False
        self._routine: Routine | None = None
        self._arguments = self._results = None

    def __call__(self, *arguments: Any) -> Any:
        trace = self._program.trace
        if trace is None or self._running:
            return self._function(*arguments)
        given = list(leaves(arguments))
        values = [x.value if isinstance(x, Symbol) else x for x in given]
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
        for value, register in zip(self._routine.learn(values), self._routine.outputs or ()):
            trace.emit("move", kept := trace.fresh(), register)
            results.append(trace.symbol(value, kept))
        return shaped_like(self._results, iter(results))

    def _flat(self, numbers: list[Any]) -> list[Any]:
        self._running = True
        try:
            results = self._function(*shaped_like(self._arguments, iter(numbers)))
        finally:
            self._running = False
        self._results = shape_of(results)
        return list(leaves([results]))
