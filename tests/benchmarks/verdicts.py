"""Verdicts on right codes and on planted bugs: python -m tests.benchmarks.verdicts [RIGHT [BUGGY]]

Every tenth right run has long intervals. Where all intervals agree, the checks that follow can only turn a
pass into "inconclusive". They take most of the time, so only the first hundred runs get them.
"""

import statistics
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from unittest import mock

from loky import get_reusable_executor

from mpsymint.jobs.processes import core_count
from mpsymint.validation.verdict import against_map, judge
from tests.support.other_codes import buggy_run, right_run

JUDGED_IN_FULL = 100


def right(seed):
    """Return the kind of one correct run, its verdict, and the largest share of an allowance that it uses."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        if seed >= JUDGED_IN_FULL:
            stack.enter_context(
                mock.patch.object(judge, "_verdict_on_agreement", return_value=judge.Verdict("agrees", ""))
            )
            stack.enter_context(
                mock.patch.object(against_map, "map_without_restarts", return_value=[])
            )  # never judged
        kind, what, report = right_run(seed, folder, long=seed % 10 == 9)
    share = float(max((check.ratio for check in report.checks), default=0))
    if report.verdict == "fail" or (kind == "double" and report.verdict == "inconclusive"):
        print(
            f"  seed {seed}, {kind}, {what}: {report.verdict}, {report.summary[:70]}; {share:.2g}", flush=True
        )
    return kind + ", long" * (seed % 10 == 9), report.verdict, share


def buggy(seed):
    """Return whether one planted bug is large, and whether it was caught and rightly named."""
    with tempfile.TemporaryDirectory() as folder:
        bug, effect, report, cause = buggy_run(seed, folder)
    outcome = report.verdict
    if report.diagnosis:
        outcome += (
            ", right cause"
            if cause in report.diagnosis
            else ", no cause"
            if "none of" in report.diagnosis
            else ", other cause"
        )
    if "other" in outcome or "no cause" in outcome or (report and effect >= 10):
        print(f"  seed {seed}, {bug}, {effect:.2g} round-offs: {outcome}: {report.diagnosis}", flush=True)
    return "ten round-offs or more" if effect >= 10 else "smaller", outcome


def main(right_runs=2000, buggy_runs=300):
    """Print how often each verdict was given, and each run that was misjudged."""
    pool = get_reusable_executor(core_count(), timeout=300)
    results = list(pool.map(right, range(right_runs)))
    for kind in sorted({kind for kind, _, _ in results}):
        verdicts, shares = zip(*(result[1:] for result in results if result[0] == kind))
        print(
            f"{kind}: {dict(Counter(verdicts))}; median share of the allowance "
            f"{statistics.median(shares):.2f}"
        )
    for (size, outcome), count in sorted(Counter(pool.map(buggy, range(buggy_runs))).items()):
        print(f"bugs, {size}: {outcome}: {count}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
