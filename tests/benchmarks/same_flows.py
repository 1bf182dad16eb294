"""Compare many random flows on all three backends: python -m tests.benchmarks.same_flows [SEED]"""

import random
import sys
import warnings

from tests.support.random_flows import disagreements

FLOWS = 3000


def main():
    warnings.simplefilter("ignore")
    rng, count = random.Random(int(sys.argv[1]) if sys.argv[1:] else 0), 0
    for bits in (8, 24, 53, 113, 700):
        found = list(disagreements(rng, bits, FLOWS, ["mpmath", "compiled"]))
        print(f"{bits} bits: {len(found)} disagreements in {FLOWS} flows", *found[:5], sep="\n", flush=True)
        count += len(found)
    return int(count > 0)


if __name__ == "__main__":
    sys.exit(main())
