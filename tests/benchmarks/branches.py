"""Time flows with many branches on the backends auto and gmpy2: python -m tests.benchmarks.branches"""

import subprocess
import sys

RUN = """
import resource, sys, time
import mpsymint as ms
from tests.support.random_flows import particles
count, step, steps, backend = sys.argv[1:]
system, began = particles(int(count)), time.process_time()
ms.integrate(system, "SABA2", step=step, steps=int(steps), every=None, bits=113, backend=backend)
print(time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
CASES = [
    (32, "0.1", 2000),
    (32, "0.1", 10_000),
    (32, "0.001", 10_000),
    (10, "0.1", 30_000),
    (4, "0.1", 60_000),
]


def cost(*arguments):
    """Return the processor time and the peak memory of one run in a new process."""
    return map(float, subprocess.check_output([sys.executable, "-c", RUN, *map(str, arguments)]).split())


def main():
    for count, step, steps in CASES:
        (time, memory), (plain_time, plain_memory) = (cost(count, step, steps, b) for b in ("auto", "gmpy2"))
        print(
            f"{count} particles, {steps} steps of {step}: {time / plain_time:.2f} of gmpy2's time "
            f"({plain_time:.1f} s), and {memory / plain_memory:.2f} of its memory",
            flush=True,
        )


if __name__ == "__main__":
    main()
