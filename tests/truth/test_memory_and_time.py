"""A large run is refused if it cannot fit in the memory, and its set-up can be stopped by the clock."""

import sys
import tracemalloc
from itertools import count

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint import deadline
from mpsymint.compiler import series_kernel
from mpsymint.systems.protocol import equations_of
from mpsymint.taylor.expansion import Expansion
from mpsymint.truth import memory
from mpsymint.truth.digits import Budget
from mpsymint.truth.taylor import Taylor
from tests.support.helpers import needs_compiler


def row_of_bodies(size, mass="1e-6"):
    return ms.NBody([ms.Body("star", 1), *(ms.Body(f"p{k}", mass, x=k, vy="0.5") for k in range(1, size))])


@needs_compiler
@pytest.mark.parametrize("forces", [[], [ms.PostNewtonian(100), ms.Acceleration("-vx*r^2/1000")]])
def test_the_estimate_is_near_the_memory_that_two_runs_take(forces):
    system, bits = row_of_bodies(5 if forces else 7).with_forces(forces), 600
    Expansion(equations_of(ms.Pendulum()), bits).compile()  # so that the compiler itself is not counted
    tracemalloc.start()
    try:
        expansions = []
        for _ in range(2):
            expansions.append(Expansion(equations_of(system), bits))
            expansions[-1].compile()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.7 < (memory.needed_bytes(system, bits) - memory.needed_bytes(ms.Pendulum(), bits)) / peak < 1.4


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no control groups")
@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/job/step", "job/memory.max"), ("4:memory:/job/step", "memory/memory.limit_in_bytes")],
)
def test_a_run_beyond_the_limit_of_a_control_group_is_refused(line, file, tmp_path, monkeypatch):
    for name, text in {
        "own": f"1:cpu:/\n{line}\n",
        file: "1000000000\n",
        "job/step/memory.max": "max\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    with pytest.raises(ms.InputError, match=r"about [12]\.\d GB .* only 1\.0 GB .* massless"):
        ms.true_flow(row_of_bodies(200), until=1, digits=20)
    assert memory.within_memory(row_of_bodies(200, mass=0), 133, Budget()).workers == 2
    assert memory.within_memory(row_of_bodies(100), 133, Budget()).workers == 1


@pytest.mark.parametrize("backend", ["gmpy2", pytest.param("compiled", marks=needs_compiler)])
def test_a_solver_that_is_stopped_anywhere_leaves_nothing_half_built(backend, monkeypatch):
    def solved(mass):
        system = row_of_bodies(3, mass)
        return Taylor(system, system.initial(64), 64, 1, backend).reach(mpq(1, 2))

    mass = "0.00123" if backend == "gmpy2" else "0.00124"  # equations that no cache holds yet
    with monkeypatch.context() as patch:
        patch.setattr(series_kernel, "_LONG_SWEEP", 0)
        for stops in count():
            # The clock ticks each time that it is read, and each try may read it more often.
            patch.setattr(deadline, "time", type("Clock", (), {"monotonic": count().__next__}))
            try:
                with deadline.time_limit(int(1.4**stops)):
                    resumed = solved(mass)
                break
            except deadline.OutOfTime:
                pass
    monkeypatch.setattr("mpsymint.recent._local", type("Fresh", (), {})())
    assert stops > 10 and resumed == solved(mass)
