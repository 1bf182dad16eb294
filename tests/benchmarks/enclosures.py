"""Make the proof's enclosures wide on purpose, and see whether they contain independent values.

Usage: python -m tests.benchmarks.enclosures [CASES]
"""

import statistics
import sys
from itertools import count

from tests.support.enclosures import wide_case


def main(wanted, backend):
    """Draw cases until `wanted` of them are proved, and print how many enclosures hold, and their widths."""
    found = []
    for seed in count():
        if (case := wide_case(seed, backend)) is not None:
            found.append(case)
            if case[1] > 1:
                print(f"seed {seed} MISSES by {case[1]:.3g} radii", flush=True)
        if len(found) == wanted:
            break
    widths, misses = zip(*found)
    low, *_, high = statistics.quantiles(widths, n=10)
    print(
        f"{sum(miss <= 1 for miss in misses)} of {wanted} hold; {seed + 1 - wanted} more were too wide "
        "to close"
    )
    print(f"relative radii: median {statistics.median(widths):.0e}, tenths {low:.0e} and {high:.0e}")
    print(f"share of the radius used: median {statistics.median(misses):.2g}, largest {max(misses):.2g}")


if __name__ == "__main__":
    for backend, arithmetic in (("compiled", "doubles where they suffice"), ("gmpy2", "Arb alone")):
        print(f"With {arithmetic}:")
        main(int(sys.argv[1]) if sys.argv[1:] else 500, backend)
