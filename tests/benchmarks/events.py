"""Measure how much the search for events adds to the time of a checked run.

Usage: python -m tests.benchmarks.events
"""

import time
from fractions import Fraction
from functools import partial

import mpsymint as ms
from tests.benchmarks.timing import best_times
from tests.support.helpers import DATA

CASES = [
    ("sun-jupiter-saturn", 100_000, 30, {"pericentres": "Jupiter"}),
    ("solar-system", 730, 30, {"pericentres": "Mercury"}),
    (DATA / "forces" / "edge-on.csv", 200, 30, {"transits": "b"}),
    ("henon-heiles", 500, 30, {"when": "x", "direction": "rising"}),
    ("henon-heiles", 500, 70, {"when": "x", "direction": "rising"}),
]


def main():
    """Time each case with events, with as many plain rows, and with neither, and print the ratios."""
    for name, until, digits, options in CASES:
        system = ms.load_system(name)
        plain = partial(ms.true_flow, system, until=until, digits=digits, workers=1, backend="compiled")
        count = len(plain(**options)) - 2
        rows = partial(plain, every=Fraction(until, count))
        best = best_times(
            {"plain": plain, "rows": rows, "events": partial(plain, **options)}, 5, time.process_time
        )
        print(
            f"{system.name}, {digits} digits, {count} events in {best['events']:.2f} s: "
            f"{best['events'] / best['rows']:.2f} of a run with as many rows, "
            f"{best['events'] / best['plain']:.2f} of one with none",
            flush=True,
        )


if __name__ == "__main__":
    main()
