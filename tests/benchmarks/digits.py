"""Compare checked runs of awkward systems with heyoka or with a closed formula.

Usage: python -m tests.benchmarks.digits [COUNT]
It needs heyoka: pip install --only-binary :all: heyoka
"""

import random
import sys
import time
import warnings
from collections import Counter

import mpsymint as ms
from tests.support.awkward import BY_FORMULA, BY_HEYOKA, wrong_digits


def main(count):
    """Run `count` cases, and print how many of each family were right, refused or wrong."""
    warnings.simplefilter("ignore", ms.MpsymintWarning)
    families = [*BY_HEYOKA, *BY_FORMULA]
    tally = {family.__name__: Counter() for family in families}
    for seed in range(count):
        rng, family, began = random.Random(seed), families[seed % len(families)], time.process_time()
        case, counts = family(rng), tally[family.__name__]
        try:
            wrong = wrong_digits(case.call(digits=rng.randint(1, 40)).final, case.right())
        except ms.NotReached as error:
            print(f"seed {seed}, {family.__name__}: {error}", flush=True)
            counts["refused"] += 1
        else:
            counts["wrong" if wrong else "right"] += 1
            if wrong:
                print(f"seed {seed}, {family.__name__}: {wrong}", flush=True)
        counts["seconds"] += time.process_time() - began
    for name, counts in tally.items():
        print(
            name, *(f"{counts[key]:.0f} {key}" for key in ("right", "refused", "wrong", "seconds")), sep=", "
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
