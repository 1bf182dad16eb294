import sys
from collections import Counter
from pathlib import Path

import pytest

import mpsymint as ms
from mpsymint.core import stepping
from mpsymint.integrator.plan import method_for


@pytest.mark.parametrize("backend", ["gmpy2", "mpmath"])
def test_the_python_backends_apply_every_flow_from_the_plain_loop(backend):
    system, calls = ms.load_system("sun-jupiter-saturn"), Counter()
    step_map = method_for(system, "SABAC4", 100, None, backend).map(100)

    def watch(frame, event, argument):
        name, file = frame.f_code.co_name, Path(frame.f_code.co_filename).name
        if event == "call" and file == "jacobi.py" and name in ("drift", "kick", "corrector"):
            caller = frame.f_back.f_back  # one frame is the adapter of `by_letter`
            calls[name, caller.f_code is stepping.repeat.__code__] += 1

    earlier = sys.getprofile()
    sys.setprofile(watch)
    try:
        end = step_map.apply(system.initial(100), 3)
    finally:
        sys.setprofile(earlier)
    # Two correctors are saved where the three steps meet.
    assert calls == {("drift", True): 15, ("kick", True): 12, ("corrector", True): 4}
    assert end == ms.integrate(system, "SABAC4", step=100, steps=3, bits=100, backend=backend).final.values
