"""The smallest faults that fail, over seeded runs: python -m tests.benchmarks.faults"""

import random
import statistics
from fractions import Fraction
from unittest import mock

from loky import get_reusable_executor

import mpsymint as ms
from mpsymint.jobs.processes import core_count
from tests.support.fast_code import FastCode

RUNS, ROWS = 100, 8


def random_case(seed):
    """Return two to four planets of up to two Jupiter masses, and a step of 1/100 to 1/20 of an orbit."""
    draw = random.Random(seed)

    def uniform(low, high):
        return Fraction(draw.uniform(low, high))

    planets = [
        ms.Body(
            str(k),
            Fraction(10 ** draw.uniform(-5, -2.7)),
            a=Fraction(7, 4) ** k * uniform(1, 1.1),
            e=uniform(0, 0.2),
            **{"inc": uniform(0, 0.3), "omega": uniform(0, 6), "M": uniform(0, 6)},
        )
        for k in range(draw.randint(2, 4))
    ]
    return ms.NBody([ms.Body("star", 1), *planets]), Fraction(draw.randint(4, 20), 64)


def smallest_faults(seed):
    """Return the least power of ten at which each fault fails, in doubles with rows 5 steps apart."""
    system, step = random_case(seed)

    def caught(fault, size):
        code = FastCode(system, "SABA4")
        code.d[1] += size * (fault == "a kick coefficient")
        code.c[1] += size * (fault == "a drift coefficient")
        code.tolerance = size * (fault == "Kepler's tolerance")
        states = code.run(float(step), ROWS, 5)
        states[ROWS // 2, 1, 0] += size * (fault == "one position in one row")
        with mock.patch(
            "mpsymint.validation.diagnosis.cause.diagnose"
        ):  # naming the cause would only take time
            return ms.validate(states, system, "SABA4", step=step, every=5, executor=1).verdict == "fail"

    def least(fault):
        missed, found = -17, -5
        while found - missed > 1:
            middle = (missed + found) // 2
            missed, found = (missed, middle) if caught(fault, 10.0**middle) else (middle, found)
        assert found < -5
        return found

    faults = ("a kick coefficient", "a drift coefficient", "Kepler's tolerance", "one position in one row")
    return {fault: least(fault) for fault in faults}


def main():
    """Print, for each fault, the sizes that are caught in the best run, in half of them and in all."""
    pool = get_reusable_executor(core_count(), timeout=300)
    faults = list(pool.map(smallest_faults, range(RUNS)))
    for fault in faults[0]:
        sizes = [each[fault] for each in faults]
        print(
            f"{fault}: caught from 1e{min(sizes)} at best, "
            f"1e{statistics.median_high(sizes)} in half, 1e{max(sizes)} in all"
        )


if __name__ == "__main__":
    main()
