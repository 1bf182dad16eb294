"""Turning LLVM's assembly language into functions that Python can call.

The code may call the copies of MPFR and GMP that come with gmpy2, under names such as `@gmpy2.mpfr_add`. LLVM
is loaded only when it is first needed, since that takes time and much memory.
"""

import ctypes
import functools
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeAlias

import gmpy2

LOCK = threading.RLock()
"""The lock that is held while LLVM is used or a part of the compiler is imported. A fork waits for it."""
_OLDEST_LLVM = 20
_held_over_fork: list[AbstractContextManager[object]] = []

NativeFunction: TypeAlias = Callable[..., int]
"""A function in machine code, whose arguments and result are addresses or 64-bit integers."""


def _before_fork() -> None:
    """Wait for other threads to leave LLVM, since a child would inherit their locks and unfinished work."""
    LOCK.acquire()
    _held_over_fork.append(LOCK)
    # llvmlite has a lock of its own, which any thread takes when it frees a module.
    library = getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None)
    if (theirs := getattr(library, "_lock", None)) is not None:
        theirs.__enter__()
        _held_over_fork.append(theirs)


def _after_fork() -> None:
    held, _held_over_fork[:] = _held_over_fork[::-1], []
    for lock in held:
        lock.__exit__(None, None, None)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork)


@functools.cache
def _libraries() -> ctypes.CDLL:
    """Open gmpy2's extension module, through which the symbols of its MPFR and GMP can be found."""
    return ctypes.CDLL(gmpy2.gmpy2.__file__)


@functools.cache
def obstacle() -> str | None:
    """Return the reason why nothing can be compiled on this computer, or None. This loads LLVM."""
    with LOCK:
        return _obstacle()


def _obstacle() -> str | None:
    if importlib.util.find_spec("llvmlite") is None:
        return "llvmlite is not installed"
    if ctypes.sizeof(ctypes.c_long) != 8 or sys.byteorder != "little" or gmpy2.mp_limbsize() != 64:
        return "this platform lays out MPFR's numbers in another way"
    try:
        import llvmlite.binding as llvm

        if llvm.llvm_version_info[0] < _OLDEST_LLVM:
            return "llvmlite is older than 0.45"
        if not _libraries().mpfr_buildopt_tls_p():
            return "gmpy2's MPFR cannot be shared by threads"
        llvm.check_jit_execution()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
    except (ImportError, OSError, AttributeError) as error:
        return f"LLVM or MPFR cannot be loaded ({error})"
    return None


def entry_point(function: NativeFunction) -> int:
    """Return the address of a function's machine code, so that other machine code can call it."""
    return ctypes.cast(function, ctypes.c_void_p).value or 0  # type: ignore[arg-type]


class Module:
    """LLVM text that has been compiled for this processor. Its machine code is freed with this object."""

    def __init__(self, source: str) -> None:
        if reason := obstacle():
            raise OSError(reason)
        with LOCK:
            import llvmlite.binding as llvm

            # The symbols get a prefix, since the process may also have loaded another copy of MPFR.
            for name in set(re.findall(r"@gmpy2\.(\w+)", source)):
                address = ctypes.cast(_libraries()[name], ctypes.c_void_p).value
                llvm.add_symbol(f"gmpy2.{name}", address)
            processor = llvm.Target.from_default_triple().create_target_machine(
                cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=2, jit=True
            )
            module = llvm.parse_assembly(source)
            module.triple, module.data_layout = processor.triple, str(processor.target_data)
            module.verify()
            options = llvm.create_pipeline_tuning_options(speed_level=1)
            options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
            passes = llvm.create_pass_builder(processor, options)
            passes.getModulePassManager().run(module, passes)
            self._engine = llvm.create_mcjit_compiler(module, processor)
            self._engine.finalize_object()

    def function(self, name: str, arguments: int) -> NativeFunction:
        """Return the compiled function of this name, which takes this many arguments."""
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * arguments)
        function = signature(self._engine.get_function_address(name))
        vars(function)["module"] = self  # so that the machine code lives as long as the function
        return function
