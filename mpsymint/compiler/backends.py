"""The choice of where functions of numbers run: in Python, or in machine code once that repays its cost."""

import os
import threading
import time
import weakref
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from mpsymint.arithmetic.context import Context, context
from mpsymint.compiler import native
from mpsymint.compiler.builders import Builder
from mpsymint.compiler.registers import CannotCompile
from mpsymint.errors import InputError, shown, warn

BACKENDS = ("auto", "compiled", "gmpy2", "mpmath")
COMPILING_SECONDS = 0.35
"""About how long it takes to load LLVM and to compile the machine for one precision."""
_CALLS_TO_REPAY_TRACING = 60
_LONG_SECONDS = 2.0
_MAX_BITS = 5000  # above this, most of the time is spent inside MPFR, so compiling gains little

Built = TypeVar("Built")
Result = TypeVar("Result")
_seconds_in_python: dict[object, float] = defaultdict(float)
_explained = threading.Event()


def checked_backend(backend: str) -> str:
    """Return the name of a backend, or raise `InputError` if it is unknown or cannot run on this computer."""
    if backend not in BACKENDS:
        raise InputError(f"unknown backend {shown(backend)}: use {', '.join(BACKENDS[:-1])} or mpmath")
    if backend == "compiled" and (reason := native.obstacle()):
        raise InputError(
            f"nothing can be compiled here, as {reason}: the backends auto and gmpy2 give the same bits"
        )
    return backend


def plain_context(bits: int, backend: str) -> Context:
    """Return the context in which a backend computes when it runs in Python."""
    return context(bits, "mpmath" if backend == "mpmath" else "gmpy2")


def repays(machine: object, spent: float, ahead: float = 0.0) -> bool:
    """Tell whether it is now worth compiling a piece of machine code, and possible to do so.

    Code is compiled once the time spent without it, plus the time known to lie ahead, equals the cost of
    compiling. Waiting for that never loses more than the same cost.

    Args:
        machine: A key that identifies the code. The time spent in Python is added up under this key.
        spent: The seconds that were spent in Python since the last call.
        ahead: The seconds that the remaining work is expected to take in Python.
    """
    return _is_due(machine, spent, ahead) and not native.obstacle()


def explain_slowness(began: float, backend: str = "auto") -> None:
    """Warn, once in a process, if work that began at this `time.monotonic` is long and cannot be compiled."""
    is_long = time.monotonic() - began > _LONG_SECONDS
    if is_long and backend == "auto" and not _explained.is_set() and native.obstacle():
        _explained.set()
        warn(
            f"nothing can be compiled here, as {native.obstacle()}: "
            "the digits are the same, but a long run takes up to about 20 times as long"
        )


def _is_due(machine: object, spent: float, ahead: float) -> bool:
    """Do the accounting of `repays`, without loading LLVM to see whether it works."""
    _seconds_in_python[machine] += spent
    if _seconds_in_python[machine] + ahead < COMPILING_SECONDS:
        return False
    _seconds_in_python[machine] = COMPILING_SECONDS
    return True


class BackendRunner(Generic[Built]):
    """A set of functions that start in Python, and move to machine code if the backend allows it.

    `build` takes a `Builder` and returns any object that holds the functions. It is called once for Python,
    and again if the functions are compiled. Both versions give the same bits and raise the same errors.
    """

    def __init__(self, build: Callable[[Builder], Built], bits: int, backend: str) -> None:
        self.ctx, self._build, self._backend = plain_context(bits, backend), build, backend
        self.plain = build(Builder(self.ctx))
        """What `build` made for Python."""
        self._compiled: Built | None = None
        self._may_compile = backend == "compiled" or (backend == "auto" and bits <= _MAX_BITS)
        self._is_due, self._lock = False, threading.Lock()
        self._calls = self._last_calls = 0
        _all_runners.add(self)
        self.calls_ahead = 0
        """The number of calls still to come. A caller that knows it can set it, to compile sooner."""

    @property
    def is_compiled(self) -> bool:
        """Whether the next work will be tried in machine code."""
        return self._compiled is not None

    def run(self, work: Callable[[Built], Result], calls: int = 1) -> Result:
        """Call `work` with the compiled functions if there are any, or else with those in Python.

        `calls` is about how many calls of the functions the work makes. If the compiled version gives up, the
        work is done again in Python, so it must have no side effects.
        """
        if self._compiled is None and self._may_compile:
            if self._backend == "compiled":
                self._compile(None)
            # Wait for real work such as steps. One small call for output would not show how flows branch.
            elif self._is_due and calls >= self._last_calls:
                self._compile(self._calls + self.calls_ahead)
        if (compiled := self._compiled) is not None:
            try:
                with self._lock:
                    return work(compiled)
            except CannotCompile:
                self._compiled, self._may_compile = None, False
            except KeyboardInterrupt:
                self._compiled = None  # the interrupt may have left a traced path half written
                raise
        began = time.perf_counter()
        with self.ctx.active():
            result = work(self.plain)
        if self._may_compile and calls:
            spent, self._calls = time.perf_counter() - began, self._calls + calls
            ahead = self.calls_ahead if self._calls > calls else 0  # the first calls are untypically slow
            worth_tracing = self._calls + self.calls_ahead >= _CALLS_TO_REPAY_TRACING
            self._is_due = worth_tracing and _is_due(self.ctx.bits, spent, spent / calls * ahead)
            self._last_calls = calls
        return result

    def _compile(self, calls: int | None) -> None:
        """Build the functions again, for tracing. `calls` is the size of the whole task, if that is known."""
        with native.LOCK:  # the import is put off, so that a short run does not pay for it
            from mpsymint.compiler.functions import Compiler

        self._compiled = self._build(Compiler(self.ctx.bits, calls))

    def recover_from_fork(self) -> None:
        """In a child process, drop the compiled functions if another thread was running them at the fork.

        That thread does not exist in the child, and it may have left a traced path half written.
        """
        if self._lock.locked():
            self._compiled, self._lock = None, threading.Lock()


_all_runners: "weakref.WeakSet[BackendRunner[Any]]" = weakref.WeakSet()


def _recover_from_fork() -> None:
    for runner in _all_runners:
        runner.recover_from_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_recover_from_fork)
