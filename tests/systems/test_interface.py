"""What every system answers, and what the interface may depend on."""

import subprocess
import sys

import pytest

import mpsymint as ms
from mpsymint.systems.variational import Variational

BODIES = [ms.Body("star", 1), ms.Body("b", "1/8", a=1)]


def test_the_pendulum_loads_nothing_of_n_bodies():
    code = "import sys, mpsymint.systems.pendulum; print([m for m in sys.modules if 'systems.nbody' in m])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("system", "has_bodies", "time_unit"),
    [
        (ms.Pendulum(), False, None),
        (ms.ODE({"x": "-x"}, {"x": 1}), False, None),
        (ms.NBody(BODIES), True, None),
        (ms.NBody(BODIES, units="au,yr,Msun"), True, "yr"),
        (Variational(ms.NBody(BODIES), vectors=[(1,) * 12]), False, None),
    ],
)
def test_a_system_answers_for_its_state(system, has_bodies, time_unit):
    assert system.variable_count == len(system.initial(64))
    assert (system.has_bodies, system.time_unit()) == (has_bodies, time_unit)


def test_the_functions_behind_n_bodies_use_a_subclass_s_methods():
    class Unrecoiling(ms.NBody):
        def recoils(self):
            return [1, 1]

    plain = ms.NBody(BODIES)
    start = plain.initial(64)
    assert Unrecoiling(BODIES).scales(start)[0] == 8 * plain.scales(start)[0] > 0
