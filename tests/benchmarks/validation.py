"""False alarms and the smallest faults caught, over seeded runs: python -m tests.benchmarks.validation"""

import random
import statistics
from collections import Counter
from fractions import Fraction
from unittest import mock

import numpy as np
from loky import get_reusable_executor

import mpsymint as ms
from mpsymint.jobs.processes import core_count
from tests.support import peers
from tests.support.fast_code import FastCode

RUNS, ROWS = 240, 8
REBOUND_TYPES = {"2": "SABA2", "4": "SABA4", "CM_2": "SABAC2", "CM_4": "SABAC4", "10_6_4": "ABA1064"}
DTYPES = (np.float32, np.float64, np.longdouble)


def random_case(seed):
    """Two to four planets of up to two Jupiter masses, with 20 to 100 steps to the innermost orbit."""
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
    return draw, ms.NBody([ms.Body("star", 1), *planets]), Fraction(draw.randint(4, 20), 64)


def right_codes(seed):
    """The verdicts on a NumPy code and on REBOUND, each with the share of the allowance that it used."""
    draw, system, step = random_case(seed)
    name, every = draw.choice(["SABA1", "SABA2", "SABA3", "SABA4", "SABAC2"]), draw.choice([1, 5, 25])
    states = FastCode(system, name, DTYPES[seed % 3]).run(float(step), ROWS, every)
    reports = {
        f"NumPy, {states.dtype}": ms.validate(states, system, name, step=step, every=every, executor=1)
    }
    kind, every = draw.choice(list(REBOUND_TYPES)), draw.choice([1, 10, 100, 400])
    sim = peers.simulation(system, float(step), type=kind, safe_mode=draw.randint(0, 1))
    states = [peers.state_of(sim)]
    for _ in range(ROWS):
        sim.steps(every)
        sim.synchronize()
        states.append(peers.state_of(sim))
    reports["REBOUND"] = ms.validate(
        np.array(states), system, REBOUND_TYPES[kind], step=step, every=every, executor=1
    )
    return [(code, r.verdict, float(max(check.ratio for check in r.checks))) for code, r in reports.items()]


def smallest_faults(seed):
    """The least power of ten at which each fault fails, in doubles with rows 5 steps apart."""
    _, system, step = random_case(seed)

    def caught(fault, size):
        code = FastCode(system, "SABA4")
        code.d[1] += size * (fault == "a kick coefficient")
        code.c[1] += size * (fault == "a drift coefficient")
        code.tolerance = size * (fault == "Kepler's tolerance")
        states = code.run(float(step), ROWS, 5)
        states[ROWS // 2, 1, 0] += size * (fault == "one position in one row")
        with mock.patch("mpsymint.validation.suspects.diagnose"):  # naming the cause would only take time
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
    pool = get_reusable_executor(core_count(), timeout=300)
    results = [result for pair in pool.map(right_codes, range(RUNS)) for result in pair]
    for code in sorted({code for code, _, _ in results}):
        verdicts, shares = zip(*((verdict, share) for name, verdict, share in results if name == code))
        print(
            f"{code}: {dict(Counter(verdicts))}; "
            f"median share of the allowance {statistics.median(shares):.2f}"
        )
    faults = list(pool.map(smallest_faults, range(RUNS)))
    for fault in faults[0]:
        sizes = [each[fault] for each in faults]
        print(
            f"{fault}: caught from 1e{min(sizes)} at best, "
            f"1e{statistics.median_high(sizes)} in half, 1e{max(sizes)} in all"
        )


if __name__ == "__main__":
    main()
