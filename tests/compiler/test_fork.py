"""A fork while another thread is held at a chosen place in the compiler. Each case has a new process."""

import os
import subprocess
import sys

import pytest

from tests.support.helpers import needs_compiler

pytestmark = [needs_compiler, pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")]

SCRIPT = """
import os, signal, sys, threading
from mpsymint.compiler import native
from mpsymint.compiler.backends import BackendRunner
from mpsymint.compiler.registers import unpacked

arrived, leave, parent = threading.Event(), threading.Event(), os.getpid()

def pause(*_):
    if os.getpid() == parent and threading.current_thread() is thread:
        arrived.set()
        leave.wait()

def pause_in_import(name):
    class Finder:
        def find_spec(self, wanted, *_):
            if wanted == name:
                spec = PathFinder.find_spec(wanted, *_)
                run = spec.loader.exec_module
                spec.loader.exec_module = lambda module: (pause(), run(module))
                return spec
    from importlib.machinery import PathFinder
    sys.meta_path.insert(0, Finder())

def compile_seven():
    assert native.Module("define i64 @f() {{ ret i64 7 }}").function("f", 0)() == 7

def square(hook=lambda: None):
    assert unpacked(runner.run(lambda built: (hook(), built([runner.ctx.number(3)]))[1]))[0] == 9

runner = BackendRunner(lambda builder: builder.function(lambda x: [x[0] * x[0]]), 24, "compiled")
{setup}

# The thread goes on only once the fork has begun. It cannot run before the fork either waits or is done.
sys.setswitchinterval(1000)
os.register_at_fork(before=leave.set)
thread = threading.Thread(target={held}, daemon=True)
thread.start()
assert arrived.wait(60)
if not (child := os.fork()):
    signal.alarm(30)
    {then}()
    os._exit(0)
thread.join()
{then}()
sys.exit(os.waitpid(child, 0)[1] != 0)
"""
LOADED = "native.obstacle(); import llvmlite.binding as llvm"
CASES = {
    "loading LLVM": ("pause_in_import('llvmlite.binding.targets')", "compile_seven", "compile_seven"),
    "compiling": (
        f"{LOADED}; parse = llvm.parse_assembly; llvm.parse_assembly = lambda s: pause() or parse(s)",
        "compile_seven",
        "compile_seven",
    ),
    "inside llvmlite": (
        f"{LOADED}; llvm.ffi.register_lock_callback(pause, lambda: None)",
        "llvm.get_host_cpu_name",
        "compile_seven",
    ),
    "importing the tracer": ("pause_in_import('mpsymint.compiler.tracing')", "square", "square"),
    "running": ("", "lambda: square(pause)", "square"),
}


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=() if case == "compiling" else pytest.mark.long) for case in CASES]
)
def test_a_child_can_compile_whatever_another_thread_was_doing(case):
    setup, held, then = CASES[case]
    script = SCRIPT.format(setup=setup, held=held, then=then)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
