"""A proof gives the same digits wherever its steps are bounded."""

from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from functools import partial

import pytest

import mpsymint as ms
from mpsymint.proof import batches
from mpsymint.proof.doubles import maps, steps
from tests.support.helpers import needs_compiler

pytestmark = needs_compiler
SYSTEM = ms.Pendulum(1, 1, 0)
RUNS = {
    "flow": partial(ms.true_flow, SYSTEM, until=-12, every=5, digits=12),
    "events": partial(ms.true_flow, SYSTEM, until=8, when="p", digits=12),
    "map": partial(ms.exact_map, SYSTEM, "SABAC2", step="0.1", steps=70, every=30, digits=12),
}


@pytest.fixture(autouse=True)
def _short_batches(monkeypatch):
    monkeypatch.setattr(steps, "_LONGEST_BATCH", 4)
    monkeypatch.setattr(maps, "_MOST_STEPS", 8)


class Counting(ThreadPoolExecutor):
    """An executor that counts its jobs, and breaks down after `most` of them."""

    calls, most = 0, 999

    def submit(self, *arguments):
        self.calls += 1
        if self.calls > self.most:
            raise BrokenExecutor
        return super().submit(*arguments)


@pytest.mark.parametrize("name", RUNS)
def test_an_executor_takes_the_batches(name):
    with Counting(2) as executor:
        assert list(RUNS[name](prove=True, executor=executor)) == list(RUNS[name](prove=False))
    assert executor.calls > 3


def test_a_lost_worker_loses_no_proof():
    with Counting(1) as executor, pytest.warns(ms.MpsymintWarning, match="goes on in this process"):
        executor.most = 4
        assert list(RUNS["map"](prove=True, executor=executor)) == list(RUNS["map"](prove=False))


@pytest.mark.long
@pytest.mark.parametrize("name", ["flow", "map"])
def test_our_own_processes_take_them(name, monkeypatch):
    monkeypatch.setattr(batches, "_SECONDS_ALONE", 0)
    monkeypatch.setattr(batches, "_SECONDS_FOR_WORKERS", 0)
    assert list(RUNS[name](prove=True, workers=2)) == list(RUNS[name](prove=False))


@pytest.mark.long
def test_a_dask_scheduler_takes_them(cli):
    distributed = pytest.importorskip("distributed")
    line = "truth pendulum --eps 1 --until 20 --digits 12"
    with distributed.LocalCluster(n_workers=1, dashboard_address=None) as cluster:
        with distributed.Client(cluster) as client, distributed.get_task_stream(client) as tasks:
            proved = cli(line, "--prove", "--scheduler", cluster.scheduler_address)
        assert tasks.data and cli(line, "--no-prove", "--scheduler", cluster.scheduler_address).status == 2
    assert proved.status == 0 and cli(line).out.split("\n\n")[1] in proved.out
