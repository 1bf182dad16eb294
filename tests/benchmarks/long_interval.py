"""WHFast over 400 years in one interval, with and without J2: python -m tests.benchmarks.long_interval"""

import mpsymint as ms
from tests.support.helpers import ROOT

FOLDER = ROOT / "tests/data/runs/long_interval"


def main():
    """Print both reports, and assert that only the run without J2 passes."""
    system = ms.load_system(FOLDER / "system.csv")
    for name, verdict in (("newtonian.csv", "pass"), ("with_J2.csv", "fail")):
        report = ms.validate(FOLDER / name, system, "whfast", step=2, max_steps=73050, executor=1)
        print(report, flush=True)
        assert report.verdict == verdict


if __name__ == "__main__":
    main()
