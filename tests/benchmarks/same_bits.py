"""Compare each compiled operation with gmpy2 and mpmath: python -m tests.benchmarks.same_bits [CASES]"""

import random
import sys

from tests.support.operands import BATCH, OPERATIONS, WIDTHS, mismatches, sine_survey


def main(cases):
    batches = -(-cases // (BATCH * len(WIDTHS)))
    for name in OPERATIONS:
        found = [case for bits in WIDTHS for case in mismatches(random.Random(bits), bits, name, batches)]
        print(f"{name}: {batches * BATCH * len(WIDTHS):,} cases, {len(found)} differ", *found[:3], flush=True)
    for bits in (49, 53, 113, 145, 177, 256, 305):
        deferred, wrong = sine_survey(bits, cases)
        print(f"random sines at {bits} bits: {cases:,} cases, {deferred:,} left to MPFR, {wrong} differ")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10**6)
