"""The motion under extra forces, against other programs, closed forms and the same problem in other forms."""

import mpmath
import pytest

import mpsymint as ms
from tests.support.helpers import DATA, distance, expected_cases

FOLDER = DATA / "forces"
CASES = [case for case in expected_cases("forces/expected") if "final" in case]
TILTED = ms.Oblateness("0.015", "-0.002", "0.001", radius="0.4", axis=(1, "1/2", "sqrt(5)"))
TIMED = ms.Potential("k*x*sin(2*t + y)/r^2", {"k": "0.003"}, on=["b", "rock"])
EVERY_KIND = [ms.Relativity(30), TILTED, TIMED]


@pytest.fixture(autouse=True)
def _enough_digits():
    with mpmath.workdps(80):
        yield


def planets(forces=EVERY_KIND):
    return ms.load_system(FOLDER / "bodies.csv", forces=forces)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case.get('scheme', 'flow')}")
def test_the_results_of_other_programs_are_matched(case):
    system, digits = ms.load_system(FOLDER / case["file"]), case["digits"]
    if "scheme" in case:
        run = ms.exact_map(system, case["scheme"], step=case["step"], steps=case["steps"], digits=digits + 2)
    else:
        run = ms.true_flow(system, until=case["until"], digits=digits + 2)
    assert distance(run.final, case["final"]) < 10.0**-digits
