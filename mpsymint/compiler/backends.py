"""Where functions of numbers run: in Python, or on the machine once the work has shown that it repays."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, TypeVar

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.compiler import native
from mpsymint.compiler.registers import Packed, Unfit, unpacked
from mpsymint.errors import InputError, shown

BACKENDS = ("auto", "compiled", "gmpy2", "mpmath")
COMPILING_SECONDS = 0.35
_CALLS_TO_REPAY_TRACING = 60
_MOST_BITS = 5000  # beyond, the interpreter's share of the time is small

Stage = Callable[[Any, Number, Number], Any]
"""f(state, parameter, shared)"""
Built = TypeVar("Built")
Result = TypeVar("Result")
_seconds_in_python: dict[object, float] = defaultdict(float)


def checked_backend(backend: str) -> str:
    if backend not in BACKENDS:
        raise InputError(f"unknown backend {shown(backend)}: use {', '.join(BACKENDS[:-1])} or mpmath")
    if backend == "compiled" and (reason := native.obstacle()):
        raise InputError(
            f"nothing can be compiled here, as {reason}: the backends auto and gmpy2 give the same bits"
        )
    return backend


def plain_context(bits: int, backend: str) -> Context:
    return context(bits, "mpmath" if backend == "mpmath" else "gmpy2")


def repays(machine: object, spent: float, ahead: float = 0.0) -> bool:
    """Whether to compile `machine`, now that `spent` more seconds went by without it, and more lie `ahead`.

    Waiting until as much is spent as compiling costs never loses more than that.
    """
    _seconds_in_python[machine] += spent
    if _seconds_in_python[machine] + ahead < COMPILING_SECONDS or native.obstacle():
        return False
    _seconds_in_python[machine] = COMPILING_SECONDS
    return True


class Round:
    """One pass of an iteration: the functions in order, a parameter for each, and one that they share."""

    def __init__(self, order: Sequence[int], parameters: Sequence[Number], shared: Number) -> None:
        self.order, self.parameters, self.shared = tuple(order), parameters, shared
        self.packed: Packed | None = None


class Builder(Protocol):
    """Makes pure functions on `ctx` callable. Their arguments and results are numbers in nested sequences."""

    @property
    def ctx(self) -> Context: ...

    def function(self, function: Callable[..., Any]) -> Callable[..., Any]: ...

    def iteration(self, functions: Sequence[Stage]) -> Callable[[Any, Round, int], Any]:
        """It takes a state, a round, and how often to go through that."""


class Interpreter:
    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx

    def function(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *arguments: function(*map(unpacked, arguments))

    def iteration(self, functions: Sequence[Stage]) -> Callable[[Any, Round, int], Any]:
        def iterate(state: Any, each: Round, count: int) -> Any:
            state, calls = unpacked(state), [(functions[k], t) for k, t in zip(each.order, each.parameters)]
            for _ in range(count):
                for function, parameter in calls:
                    state = function(state, parameter, each.shared)
            return state

        return iterate


class Tiered(Generic[Built]):
    """What `build` makes, in Python and perhaps compiled. Both give the same bits and the same errors."""

    def __init__(self, build: Callable[[Builder], Built], bits: int, backend: str) -> None:
        self.ctx, self._build, self._backend = plain_context(bits, backend), build, backend
        self.plain = build(Interpreter(self.ctx))
        self._fast: Built | None = None
        self._may_compile = backend == "compiled" or (backend == "auto" and bits <= _MOST_BITS)
        self._calls, self._lock = 0, threading.Lock()
        self.calls_ahead = 0
        """Whoever knows that much work is coming may say so here."""

    @property
    def is_compiled(self) -> bool:
        return self._fast is not None

    def run(self, work: Callable[[Built], Result], calls: int = 1) -> Result:
        """`calls` is about how many calls of the built functions the work makes. It may be done twice."""
        if self._fast is None and self._may_compile and self._backend == "compiled":
            self._compile()
        if (fast := self._fast) is not None:
            try:
                with self._lock:
                    return work(fast)
            except Unfit:
                self._fast, self._may_compile = None, False
            except KeyboardInterrupt:
                self._fast = None  # a path may be half written
                raise
        began = time.perf_counter()
        with self.ctx.active():
            result = work(self.plain)
        if self._may_compile and calls:
            spent, self._calls = time.perf_counter() - began, self._calls + calls
            ahead = self.calls_ahead if self._calls > calls else 0  # the first calls are no measure
            worth_tracing = self._calls + self.calls_ahead >= _CALLS_TO_REPAY_TRACING
            if worth_tracing and repays(self.ctx.bits, spent, spent / calls * ahead):
                self._compile()
        return result

    def _compile(self) -> None:
        from mpsymint.compiler.functions import Compiler

        self._fast = self._build(Compiler(self.ctx.bits))
