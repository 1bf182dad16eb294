"""Time a step on each backend, output and compiling: python -m tests.benchmarks.steps"""

import contextlib
import io
import subprocess
import sys
import tempfile
from functools import partial

import mpsymint as ms
from mpsymint.cli.main import main as command
from tests.benchmarks.replay import replay
from tests.benchmarks.timing import best_times
from tests.support import peers

STEPS = {"sun-jupiter-saturn": (100, 6000), "solar-system": (4, 1000)}
FIRST_RUN = """
import sys, time, mpsymint as ms
n, bits = map(int, sys.argv[1:])
planets = [ms.Body(str(k), "1e-9", a=1 + k / 4, M=k) for k in range(1, n)]
system = ms.NBody([ms.Body("0", 1), *planets], angles="radians")
times = []
for _ in range(2):
    began = time.perf_counter()
    ms.integrate(system, "SABA4", step="0.01", steps=3, bits=bits, backend="compiled")
    times.append(time.perf_counter() - began)
print(times[0] - times[1])
"""


def per_step(tasks, rounds=7):
    """Return the microseconds per step of each task, without the cost of starting it.

    A task is a pair of a function that runs a given number of steps, and the number of steps to time.
    """
    runs = {
        (name, k): partial(task, max(1, k * steps // 8))
        for name, (task, steps) in tasks.items()
        for k in (1, 9)
    }
    best = best_times(runs, rounds)
    return {name: 1e6 * (best[name, 9] - best[name, 1]) / steps for name, (_, steps) in tasks.items()}


def compare(name, bits):
    """Print the time of a compiled step, and how gmpy2, REBOUND and plain C compare with it."""
    system, (step, steps) = ms.load_system(name), STEPS[name]
    steps = steps * 113 // max(bits, 113) // 64 * 64 + 64

    def run(backend, count):
        for _ in ms.stream(system, "SABA4", step=step, steps=count, every=None, bits=bits, backend=backend):
            pass

    tasks = {"compiled": (partial(run, "compiled"), 8 * steps), "gmpy2": (partial(run, "gmpy2"), steps)}
    if bits == 53:
        tasks["REBOUND"] = peers.simulation(system, step, type="4", safe_mode=0).steps, 32 * steps
    if bits == 113:
        tasks["C"] = replay(system, ms.scheme("SABA4"), step), steps
    found = per_step(tasks)
    ours = found.pop("compiled")
    print(
        f"{name}, {bits} bits: {ours:.1f} us;",
        ", ".join(f"{key} {x / ours:.2f} of that" for key, x in found.items()),
        flush=True,
    )


def with_forces():
    """Print what relativity and J2 add to a compiled step of the solar system at 113 bits."""

    def run(axis, scheme, count):
        forces = [ms.Relativity(), ms.Oblateness("2.2e-7", radius="696000 km", axis=axis)] if axis else []
        system = ms.load_system("solar-system", forces=forces)
        for _ in ms.stream(system, scheme, step=4, steps=count, every=None, bits=113, backend="compiled"):
            pass

    axes = {"Newtonian": None, "about z": "z", "about a tilted axis": ("0.122", "-0.423", "0.898")}
    for scheme in ("SABA4", "SABAC4"):
        found = per_step({name: (partial(run, axis, scheme), 2000) for name, axis in axes.items()})
        plain = found.pop("Newtonian")
        ratios = ", ".join(f"{name} {x / plain:.2f}" for name, x in found.items())
        print(
            f"solar-system, {scheme}, with relativity and J2, over the Newtonian step: {ratios}", flush=True
        )


def with_rows(name):
    """Print the time of a step of `mpsymint run` that writes a row of output at every step."""

    def run(backend, count):
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            line = (
                f"run {name} --scheme SABA4 --step 4 --bits 113 --every 1 --steps {count} --backend {backend}"
            )
            assert not command([*line.split(), "-o", f"{folder}/run.csv"])

    steps = STEPS[name][1]
    found = per_step(
        {"compiled": (partial(run, "compiled"), 4 * steps), "gmpy2": (partial(run, "gmpy2"), steps // 2)}, 4
    )
    print(
        f"{name}, a row each step: {found['compiled']:.0f} us; gmpy2 "
        f"{found['gmpy2'] / found['compiled']:.1f} of that"
    )


def main():
    for name in STEPS:
        for bits in (53, 113, 256, 1024):
            compare(name, bits)
        with_rows(name)
    with_forces()
    for bodies, bits in ((3, 113), (3, 256), (3, 1024), (200, 113)):
        line = [sys.executable, "-c", FIRST_RUN, str(bodies), str(bits)]
        seconds = min(float(subprocess.check_output(line)) for _ in range(3))
        print(f"Loading LLVM, compiling and tracing, for {bodies} bodies at {bits} bits: {seconds:.2f} s")


if __name__ == "__main__":
    main()
