"""Running many jobs on workers, and what happens when a job or a worker fails."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import mpsymint as ms
from mpsymint.integrator.plan import method_for
from mpsymint.jobs.sweep import Failure, Job, Sweeper
from mpsymint.studies.measure import energy_changes


def jobs(function=energy_changes, eps="0.1", count=6, steps=20):
    method = method_for(ms.Pendulum(eps), "SABAC2", "0.5", None)
    return [Job(function, method, (steps, 5, 60 + 10 * k)) for k in range(count)]


def test_every_executor_gives_the_same_bits():
    serial = Sweeper(1).results(jobs(), "")
    with ThreadPoolExecutor(3) as threads:
        assert Sweeper(threads).results(jobs(), "") == Sweeper(2).results(jobs(), "") == serial


def test_finished_jobs_are_kept_until_an_input_changes(tmp_path):
    def rerun(wanted):
        sweeper = Sweeper(1, "kept")
        assert sweeper.results(wanted, "") == Sweeper(1).results(wanted, "")
        return sweeper.reused

    assert [rerun(jobs(count=4)), rerun(jobs()), rerun(jobs(eps="0.2")), rerun(jobs(steps=25))] == [
        0,
        4,
        0,
        0,
    ]
    damaged = tmp_path / "kept" / f"{jobs()[0].key}.json"
    damaged.write_text(damaged.read_text().replace('"content": ["', '"content": ["1'))
    assert rerun(jobs()) == 5


@pytest.mark.parametrize("how", ["raises", "dies"])
def test_one_failed_job_loses_no_other(how):
    def fragile(method, steps, every, bits):
        if bits == 80:
            return os._exit(1) if how == "dies" else 1 / 0
        return energy_changes(method, steps, every, bits)

    with pytest.raises(ms.ComputationError, match="1 of 6 jobs failed"):
        Sweeper(2, "kept").results(jobs(fragile), "")
    sweeper = Sweeper(2, "kept")
    outcomes, serial = sweeper.outcomes(jobs(fragile), ""), Sweeper(1).results(jobs(), "")
    assert (
        isinstance(outcomes.pop(2), Failure) and outcomes == serial[:2] + serial[3:] and sweeper.reused == 5
    )


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as connected:
        yield connected


@pytest.mark.long
def test_a_dask_cluster_that_loses_a_worker(client, cli, tmp_path):
    started, go_on = tmp_path / "started", tmp_path / "go on"

    def waits_midway(method, steps, every, bits):
        if bits == 90 and not go_on.exists():
            Path(f"{started}.draft").write_text(str(os.getpid()))
            os.replace(f"{started}.draft", started)
            time.sleep(100)
        return energy_changes(method, steps, every, bits)

    def end_that_worker():
        while not started.exists():
            time.sleep(0.01)
        go_on.touch()
        os.kill(int(started.read_text()), signal.SIGKILL)

    threading.Thread(target=end_that_worker, daemon=True).start()
    assert Sweeper(client).results(jobs(waits_midway, count=10), "") == Sweeper(1).results(jobs(count=10), "")
    assert go_on.exists()

    line = "roundoff pendulum --scheme SABA2 --step 0.1 --steps 50 --ensemble 4 --json --no-cache"
    remote = cli(line, "--scheduler", client.scheduler.address)
    assert (remote.status, remote.out) == (0, cli(line, "--workers", 1).out)
