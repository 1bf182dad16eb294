"""Arguments that mean the same in every public call."""

import io
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import mpsymint as ms
from mpsymint.compiler import backends, native

STEPS = {"step": 100, "steps": 100}
CALLS = {
    "integrate": lambda system: ms.integrate(system, "SABA2", step=100, steps=2).final,
    "stream": lambda system: list(ms.stream(system, "SABA2", step=100, steps=2)),
    "true_flow": lambda system: ms.true_flow(system, until="1 yr", digits=5).final,
    "exact_map": lambda system: ms.exact_map(system, "SABA2", step=100, steps=2, digits=5).final,
    "tangent_map": lambda system: ms.tangent_map(system, "SABA1", step=100, steps=1, digits=3),
    "lyapunov": lambda system: ms.lyapunov(system, "SABA1", **STEPS, span="1 yr").exponent,
    "roundoff": lambda system: (
        ms.roundoff(system, "SABA1", **STEPS, span="1 yr", bits=[24], ensemble=1, workers=1).growths
    ),
    "orbital_elements": lambda system: ms.orbital_elements(
        system, ms.integrate("pair.csv", "SABA1", step=1, steps=0).final
    ),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_path_stands_for_its_system(call):
    Path("pair.csv").write_text("# units = au, day, Msun\nname,m,a,e,f\nSun,1,,,\nb,0.001,5,0.1,0\n")
    assert call("pair.csv") == call(Path("pair.csv")) == call(ms.load_system("pair.csv"))


def test_a_name_stands_for_its_system():
    assert ms.slopes("pendulum", "SABA1", workers=1).regimes[0].verdict == "confirmed"
    assert ms.choose("pendulum", until=1, error="1e-3", schemes=["SABA1"]).system == "pendulum"
    with pytest.raises(ms.InputError, match="pendulum"):
        ms.true_flow("pendullum", until=1, digits=5)


def test_workers_and_executor_serve_alike():
    def study(**where):
        return ms.roundoff("pendulum", "SABA1", step=1, steps=10, bits=[24], ensemble=2, **where).growths

    def flow(**where):
        return ms.true_flow("pendulum", until=1, digits=9, **where).final

    with ThreadPoolExecutor(1) as pool:
        for call in study, flow:
            assert call(workers=1) == call(executor=1) == call(executor=pool, workers=1)
    with pytest.raises(ms.InputError, match="two numbers of processes"):
        study(workers=1, executor=2)


def test_progress_shows_in_a_notebook_but_not_in_a_pipe(monkeypatch):
    class OutStream(io.StringIO):
        pass

    monkeypatch.setitem(sys.modules, "ipykernel.iostream", SimpleNamespace(OutStream=OutStream))
    for stream in OutStream(), io.StringIO():
        monkeypatch.setattr(sys, "stderr", stream)
        ms.integrate("pendulum", "SABA1", step=1, steps=2, progress=True)
        assert ("remaining" in stream.getvalue()) == isinstance(stream, OutStream)


def test_a_long_run_says_once_why_nothing_is_compiled(monkeypatch):
    def run(backend="auto"):
        ms.integrate("pendulum", "SABA1", step=1, steps=2, backend=backend)

    monkeypatch.setattr(native, "obstacle", lambda: "llvmlite is not installed")
    monkeypatch.setattr(backends, "_explained", threading.Event())
    backends.explain_slowness(time.monotonic())  # any warning fails the test
    monkeypatch.setattr(backends, "_LONG_SECONDS", -1)
    run("gmpy2")
    with pytest.warns(ms.MpsymintWarning, match="llvmlite is not installed"):
        run()
    run()
