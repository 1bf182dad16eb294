"""Where functions of numbers run: in Python, or on the machine once the work has shown that it repays."""

import os
import threading
import time
import weakref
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
Scan = Callable[[Any, Any], tuple[Any, Any]]
MOST_ITEMS = 256
"""Of one scan, or of one call for samples."""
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
    return _is_due(machine, spent, ahead) and not native.obstacle()


def _is_due(machine: object, spent: float, ahead: float) -> bool:
    """The same, without loading LLVM to see whether it works."""
    _seconds_in_python[machine] += spent
    if _seconds_in_python[machine] + ahead < COMPILING_SECONDS:
        return False
    _seconds_in_python[machine] = COMPILING_SECONDS
    return True


class Round:
    """One pass of an iteration: the functions in order, a parameter for each, and one that they share."""

    def __init__(self, order: Sequence[int], parameters: Sequence[Number], shared: Number) -> None:
        self.order, self.parameters, self.shared = tuple(order), parameters, shared
        self.packed: Packed | None = None


class Iteration(Protocol):
    def __call__(self, state: Any, each: Round, count: int) -> Any:
        """Return the state after going `count` times through the round."""

    def samples(self, state: Any, each: Round, every: int, last: Round, count: int) -> tuple[Any, Any]:
        """Return the state after `count` times `every` rounds, and a copy of it after each `every`.

        The copies have also been through `last`. Ctrl-C may have to wait until all is done.
        """


class Builder(Protocol):
    """Makes pure functions on `ctx` callable. Their arguments and results are numbers in nested sequences."""

    @property
    def ctx(self) -> Context: ...

    def function(self, function: Callable[..., Any]) -> Callable[..., Any]: ...

    def scan(self, function: Scan) -> Scan:
        """From f(carry, item) -> (carry, result), make the same for a sequence of items and of results."""

    def iteration(self, functions: Sequence[Stage]) -> Iteration: ...


class Interpreter:
    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx

    def function(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *arguments: function(*map(unpacked, arguments))

    def scan(self, function: Scan) -> Scan:
        def scan(carry: Any, items: Any) -> tuple[Any, Any]:
            carry, results = unpacked(carry), []
            for item in unpacked(items):
                carry, result = function(carry, item)
                results.append(result)
            return carry, results

        return scan

    def iteration(self, functions: Sequence[Stage]) -> Iteration:
        return _PlainIteration(functions)


class _PlainIteration:
    def __init__(self, functions: Sequence[Stage]) -> None:
        self._functions = functions

    def __call__(self, state: Any, each: Round, count: int) -> Any:
        state, calls = unpacked(state), [(self._functions[k], t) for k, t in zip(each.order, each.parameters)]
        for _ in range(count):
            for function, parameter in calls:
                state = function(state, parameter, each.shared)
        return state

    def samples(self, state: Any, each: Round, every: int, last: Round, count: int) -> tuple[Any, Any]:
        copies = []
        for _ in range(count):
            state = self(state, each, every)
            copies.append(self(state, last, 1))
        return state, copies


class Tiered(Generic[Built]):
    """What `build` makes, in Python and perhaps compiled. Both give the same bits and the same errors."""

    def __init__(self, build: Callable[[Builder], Built], bits: int, backend: str) -> None:
        self.ctx, self._build, self._backend = plain_context(bits, backend), build, backend
        self.plain = build(Interpreter(self.ctx))
        self._fast: Built | None = None
        self._may_compile = backend == "compiled" or (backend == "auto" and bits <= _MOST_BITS)
        self._is_due, self._lock = False, threading.Lock()
        self._calls = self._last_calls = 0
        _every_tiered.add(self)
        self.calls_ahead = 0
        """Whoever knows that much work is coming may say so here."""

    @property
    def is_compiled(self) -> bool:
        return self._fast is not None

    def run(self, work: Callable[[Built], Result], calls: int = 1) -> Result:
        """`calls` is about how many calls of the built functions the work makes. It may be done twice."""
        if self._fast is None and self._may_compile:
            if self._backend == "compiled":
                self._compile(None)
            elif self._is_due and calls >= self._last_calls:  # the flows are judged by steps, not by a look
                self._compile(self._calls + self.calls_ahead)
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
            self._is_due = worth_tracing and _is_due(self.ctx.bits, spent, spent / calls * ahead)
            self._last_calls = calls
        return result

    def _compile(self, calls: int | None) -> None:
        with native.LOCK:
            from mpsymint.compiler.functions import Compiler

        self._fast = self._build(Compiler(self.ctx.bits, calls))

    def recover_from_fork(self) -> None:
        """Drop what another thread was running. That thread is gone, and a path may be half written."""
        if self._lock.locked():
            self._fast, self._lock = None, threading.Lock()


_every_tiered: "weakref.WeakSet[Tiered[Any]]" = weakref.WeakSet()


def _recover_from_fork() -> None:
    for tiered in _every_tiered:
        tiered.recover_from_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_recover_from_fork)
