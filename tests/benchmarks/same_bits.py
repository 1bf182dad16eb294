"""Each operation against gmpy2 and mpmath: python -m tests.benchmarks.same_bits [CASES]"""

import random
import sys

from tests.support.operands import BATCH, OPERATIONS, WIDTHS, mismatches


def main(cases):
    batches = -(-cases // (BATCH * len(WIDTHS)))
    for name in OPERATIONS:
        found = [case for bits in WIDTHS for case in mismatches(random.Random(bits), bits, name, batches)]
        print(f"{name}: {batches * BATCH * len(WIDTHS):,} cases, {len(found)} differ", *found[:3], flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10**6)
