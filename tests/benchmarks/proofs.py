"""Measure how long proofs take, beside the checked runs of the same cases.

Usage: python -m tests.benchmarks.proofs
"""

import time
from functools import partial

import mpsymint as ms
from tests.support.enclosures import BARRIER

PLANETS = ms.load_system("sun-jupiter-saturn")
MAP = partial(ms.exact_map, PLANETS, "SABAC4", step=100, digits=30)
CASES = {
    "A century of Sun-Jupiter-Saturn, 30 digits": partial(ms.true_flow, PLANETS, until=36525, digits=30),
    "The far barrier, 20 digits": partial(ms.true_flow, BARRIER, until=2000, digits=20),
    "1,000 steps of SABAC4, 30 digits": partial(MAP, steps=1000),
    "10,000 steps of SABAC4, 30 digits": partial(MAP, steps=10_000),
    "A year of the solar system, 30 digits": partial(
        ms.true_flow, ms.load_system("solar-system"), until=365, digits=30
    ),
    "1,000 years of the outer planets, 30 digits": partial(
        ms.true_flow, ms.load_system("outer-solar-system"), until=365250, digits=30
    ),
    "The Pythagorean problem to t = 70, 15 digits": partial(
        ms.true_flow, ms.load_system("pythagorean"), until=70, digits=15
    ),
}


def main():
    """Prove and check each case, and print both CPU times and whether the digits are the same."""
    for name, call in CASES.items():
        seconds, finals = [], []
        for prove in (True, False):
            began = time.process_time()
            finals.append(call(prove=prove, workers=1).final)
            seconds.append(time.process_time() - began)
        if seconds[0] > 10:
            began = time.perf_counter()
            call(prove=True, workers=2)
            print(f"With two workers, the next case takes {time.perf_counter() - began:.1f} s by the clock.")
        same = "the same digits as" if finals[0] == finals[1] else "OTHER DIGITS than"
        print(f"{name}: {seconds[0]:.1f} s; {same} the checked run, of {seconds[1]:.1f} s", flush=True)


if __name__ == "__main__":
    main()
