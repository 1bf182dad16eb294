"""Measure how long proofs take, beside the checked runs of the same cases.

Usage: python -m tests.benchmarks.proofs [WORD ...]
The words choose the cases whose names contain one of them.
"""

import sys
import time
from functools import partial

import mpsymint as ms
from tests.support.enclosures import BARRIER
from tests.support.helpers import DATA
from tests.truth.test_equations import ode

PLANETS = ms.load_system("sun-jupiter-saturn")
MAP = partial(ms.exact_map, PLANETS, "SABAC4", step=100, digits=30)
FLOW = partial(ms.true_flow, digits=25)


def example(name):
    """Return the system in one of the tests' files of equations."""
    return ms.load_system(DATA / "equations" / f"{name}.toml")


CASES = {
    "Rössler's system to t = 1,500, 50 digits": partial(FLOW, example("rossler"), until=1500, digits=50),
    "A limit cycle to t = 200, 25 digits": partial(
        FLOW, ode(x=("x - y - x*(x^2 + y^2)", "0.1"), y=("x + y - y*(x^2 + y^2)", 0)), until=200
    ),
    "Van der Pol with μ = 100 to t = 200, 25 digits": partial(
        FLOW, ode(x=("v", 2), v=("100*(1 - x^2)*v - x", 0)), until=200
    ),
    "Robertson's reactions to t = 1, 25 digits": partial(FLOW, example("robertson"), until=1),
    "A variable that stays zero, to t = 200, 25 digits": partial(
        FLOW, ode(x=("v", 1), v=("-x^3", 0), z=("x*z", 0)), until=200
    ),
    "The force -tanh x to t = 200, 25 digits": partial(FLOW, ode(x=("v", 2), v=("-tanh(x)", 0)), until=200),
    "A section of Hénon-Heiles to t = 500, 25 digits": partial(
        FLOW, example("henon-heiles"), until=500, when="x", direction="rising"
    ),
    "1,000 years of Sun-Jupiter-Saturn, 30 digits": partial(ms.true_flow, PLANETS, until=365250, digits=30),
    "50,000 steps of SABAC4, 30 digits": partial(MAP, steps=50_000),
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


def main(words):
    """Prove and check each case with two workers, and print both times by the clock, and their ratio."""
    for name, call in CASES.items():
        if words and not any(word in name for word in words):
            continue
        seconds, finals = [], []
        for prove in (True, False):
            began = time.perf_counter()
            finals.append(call(prove=prove, workers=2).final)
            seconds.append(time.perf_counter() - began)
        same = "the same digits as" if finals[0] == finals[1] else "OTHER DIGITS than"
        proved, checked = seconds
        print(
            f"{name}: {proved:.2f} s; {same} the check, of {checked:.2f} s; ratio {proved / checked:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
