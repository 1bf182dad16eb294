"""Measure how much faster a sweep runs on two cores than on one.

Usage: python -m tests.benchmarks.sweep
"""

from functools import partial

from loky import get_reusable_executor

import mpsymint as ms
from tests.benchmarks.timing import best_times


def sweep(workers):
    """Run a study of round-off, whose members are shared among this many workers."""
    planets = ms.load_system("sun-jupiter-saturn")
    ms.roundoff(planets, "SABA2", step=100, steps=600, executor=workers)


def main():
    """Print the gain from a second core, for the sweep and for a bare Python loop."""

    def count(limit=20_000_000):
        return sum(k & 3 for k in range(limit))

    tasks = {workers: partial(sweep, workers) for workers in (1, 2)}
    tasks["bare one"] = lambda: (count(), count())
    tasks["bare two"] = lambda: [
        future.result() for future in [get_reusable_executor(2, timeout=300).submit(count) for _ in range(2)]
    ]
    best = best_times(tasks, 7)
    print(f"An ensemble of 16: {best[1]:.1f} s on one core, {best[1] / best[2]:.2f} times faster on two")
    print(
        "A bare Python loop, which shows what the machine gives: "
        f"{best['bare one'] / best['bare two']:.2f} times"
    )


if __name__ == "__main__":
    main()
