"""Write random tables, read them back, and count the outcomes.

Usage: python -m tests.benchmarks.tables [--count N] [--show SEED]
"""

import argparse
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from tests.support.table_writers import acceptable, judge, make_case

OUTCOMES = ("same", "refused", "misread", "crashed")


def show(seed, folder):
    """Print one seed's table and its outcome, and tell whether that is acceptable."""
    case = make_case(seed)
    print(f"{case.family}, {case.writer}, {case.options}: {'; '.join(case.awkward) or 'ordinary'}")
    print(case.content if case.writer == "numpy save" else case.content.decode())
    outcome, why = judge(case, folder)
    print(outcome, why)
    return acceptable(case, outcome)


def campaign(count, listed, folder):
    """Print the outcomes of `count` cases and up to `listed` failures, and tell whether none failed."""
    counts, failures = defaultdict(Counter), []
    for seed in range(count):
        case = make_case(seed)
        outcome, why = judge(case, folder)
        for group in (f"system: {case.family}", f"writer: {case.writer}", "all"):
            counts["awkward" if case.awkward else "ordinary", group][outcome] += 1
        if not acceptable(case, outcome):
            failures.append((outcome == "refused", f"seed {seed}, {case.writer}: {outcome}: {why[:160]}"))
    print(" " * 35 + "".join(f"{outcome:>9}" for outcome in OUTCOMES))
    for (kind, group), found in sorted(counts.items()):
        print(f"{kind:10}{group:25}" + "".join(f"{found[outcome]:9}" for outcome in OUTCOMES))
    for _, line in sorted(failures, key=lambda failure: failure[0])[:listed]:
        print(line)
    return not failures


def main():
    """Run what the command line asks for, and tell whether it passed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--list", type=int, default=20, help="how many failures to list, refusals last")
    parser.add_argument("--show", type=int, metavar="SEED", help="print this seed's file")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.show is not None:
            return show(options.show, Path(folder))
        return campaign(options.count, options.list, Path(folder))


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
