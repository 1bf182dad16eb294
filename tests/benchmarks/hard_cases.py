"""Run hard problems with known answers, and list each wrong run and each stop of the default mode.

Usage: python -m tests.benchmarks.hard_cases COUNT [FIRST_SEED] [FAMILY] [--all-modes] [--seconds S]
The families take turns, and so do the modes. The exit status is 1 if a run was wrong or crashed.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from multiprocessing import Pool

from tests.support.hard_cases import FAMILIES, MODES, Verdict, draw, judge

KINDS = ("right", "stopped", "wrong", "crashed")


def attempt(job):
    family, seed, prove, seconds = job
    start = time.process_time()
    try:
        verdict = judge(draw(family, seed), prove, seconds)
    except Exception as error:
        verdict = Verdict("crashed", repr(error))
    return family, seed, prove, verdict, time.process_time() - start


def reproducer(family, seed, prove, verdict):
    case = draw(family, seed)
    options = {key: str(value)[:60] for key, value in case.options.items()}
    return (
        f"{verdict.kind}: judge(draw({family!r}, {seed}), prove={prove}): {verdict.reason[:300]}\n"
        f"    {case.system} {options} digits={case.digits}"
        + ("" if case.budget is None else f", resumed after {case.budget}, in_file={case.in_file}")
        + (" (a stop is allowed)" if case.may_stop else "")
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("family", nargs="?", choices=list(FAMILIES))
    parser.add_argument("--all-modes", action="store_true")
    parser.add_argument("--seconds", type=float, default=20, help="the budget of each run")
    args = parser.parse_args()
    families, modes = [args.family] if args.family else list(FAMILIES), list(MODES)
    jobs = [
        (families[seed % len(families)], seed, prove, args.seconds)
        for seed in range(args.first_seed, args.first_seed + args.count)
        for prove in (modes if args.all_modes else [modes[seed % len(modes)]])
    ]
    counts, times = defaultdict(Counter), defaultdict(list)
    with Pool(2) as pool:
        for family, seed, prove, verdict, seconds in pool.imap_unordered(attempt, jobs):
            counts[family][verdict.kind] += 1
            times[family].append(seconds)
            if verdict.kind != "right" and (verdict.kind != "stopped" or prove is None):
                print(reproducer(family, seed, prove, verdict), flush=True)
    print(f"\n{'family':10}", *(f"{title:>8}" for title in (*KINDS, "mean s", "most s")))
    for family in filter(counts.__contains__, families):
        spent = times[family]
        cells = (f"{counts[family][kind]:8}" for kind in KINDS)
        print(f"{family:10}", *cells, f"{sum(spent) / len(spent):8.2f} {max(spent):8.2f}")
    return any(count["wrong"] or count["crashed"] for count in counts.values())


if __name__ == "__main__":
    sys.exit(main())
