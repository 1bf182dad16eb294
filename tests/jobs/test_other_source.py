"""Workers that run another source, and calls inside a user's own pool."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import mpsymint as ms
from mpsymint.jobs.sweep import Sweeper
from tests.jobs.test_sweep import jobs
from tests.support.helpers import ROOT

CLUSTER = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50, "threads_per_worker": 1}
CALLS = """
import mpsymint as ms, mpsymint.truth.agreement as agreement
agreement.SLICE_SECONDS = 0.001  # so that even a short run wants its workers
run = {"system": ms.Pendulum(), "scheme": "SABA2", "step": "0.1"}
answer = str(ms.exact_map(**run, steps=3000, digits=9).final), str(ms.roundoff(**run, steps=20, ensemble=2))
"""
TASK = f"(lambda names: exec({CALLS!r}, names) or names['answer'])({{}})"


def copied(edit=True):
    shutil.copytree(ROOT / "mpsymint", "copy/mpsymint", ignore=shutil.ignore_patterns("__pycache__"))
    file = Path("copy/mpsymint/core/pendulum.py")
    if edit:
        file.write_text(file.read_text().replace("t * p", "2 * t * p"))
    return str(Path("copy").resolve())


@pytest.mark.parametrize("release", ["this", "one that proves nothing"])
def test_a_worker_with_other_source_is_refused_and_nothing_is_kept(release):
    folder = copied()
    if release != "this":
        Path(folder, "mpsymint/__init__.py").write_text("")
    first_on_path = {"initializer": exec, "initargs": (f"import sys; sys.path.insert(0, {folder!r})",)}
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), **first_on_path)
    with pool, pytest.raises(ms.ComputationError, match="6 of 6 jobs were refused"):
        Sweeper(pool, "kept").results(jobs(), "")
    assert not list(Path("kept").iterdir())


def test_a_dask_worker_with_other_source_is_refused():
    preload = f"import sys; sys.path.insert(0, {copied()!r})"
    with LocalCluster(n_workers=1, **CLUSTER) as cluster, Client(cluster) as client:
        client.run(exec, preload)
        with pytest.raises(ms.ComputationError, match="other source"):
            Sweeper(client, "kept").results(jobs(), "")
    assert not list(Path("kept").iterdir())


def python(script, path=str(ROOT)):
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=100,
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def answer():
    return python(CALLS + "print(answer)").stdout


def test_our_own_workers_are_not_used_after_an_edit(answer):
    edit = """
import mpsymint as ms, mpsymint.jobs.processes as processes, pathlib
processes.core_count = lambda: 2  # with one core there would be no workers to refuse
ms.Pendulum
file = pathlib.Path("copy/mpsymint/core/pendulum.py")
file.write_text(file.read_text().replace("t * p", "2 * t * p"))
"""
    done = python(edit + CALLS + "print(answer)", copied(edit=False))
    assert done.stdout == answer
    assert "source was edited" in done.stderr


@pytest.mark.parametrize(
    "script",
    [
        "import multiprocessing\nwith multiprocessing.Pool(1) as pool: print(pool.apply(eval, (TASK,)))",
        "from concurrent.futures import ProcessPoolExecutor as Pool\n"
        "with Pool(1) as pool: print(pool.submit(eval, TASK, {}).result())",
        f"from distributed import *\nwith LocalCluster(n_workers=1, **{CLUSTER}) as cluster, "
        "Client(cluster) as client: print(client.submit(eval, TASK).result())",
    ],
    ids=["multiprocessing", "concurrent", "dask"],
)
@pytest.mark.long
def test_calls_work_inside_a_users_pool_and_let_it_close(script, answer):
    assert python(f"TASK = {TASK!r}\n{script}").stdout == answer
