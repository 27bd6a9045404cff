import os
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings

import pytest

import spanlife as sl
from reliability.jobs.batch import Batch
from reliability.jobs.store import job_key
from reliability.variables.distributions import median_of


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("SPANLIFE_CACHE", str(tmp_path))
    return tmp_path / "runs"


def medians(*means, progress=None):
    jobs = [{"variable": sl.normal(mean=mean, sd=1)} for mean in means]
    return Batch(progress=progress).map(median_of, jobs, "medians")


def already_done(*means):
    reports = []
    assert medians(*means, progress=lambda label, done, total: reports.append(done)) == list(means)
    return reports[0]


def test_an_interrupted_batch_resumes_and_a_changed_input_alone_is_recomputed(store):
    def interrupt(label, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        medians(1, 2, 3, progress=interrupt)
    assert already_done(1, 2, 3) == 2
    assert already_done(1, 2.5, 3) == 2


@pytest.mark.parametrize("damage", [lambda b: b[:-3], lambda b: b"", lambda b: b[:50] + bytes([b[50] ^ 1]) + b[51:]])
def test_a_damaged_entry_is_recomputed(store, damage):
    medians(7)
    (entry,) = store.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert already_done(7) == 0
    assert already_done(7) == 1


def test_other_code_or_a_users_function_is_never_trusted(monkeypatch):
    key = job_key(median_of, {"variable": 1.0})
    assert key not in (None, job_key(median_of, {"variable": 1}))
    assert job_key(lambda variable: variable, {"variable": 1.0}) is None
    assert job_key(median_of, {"variable": already_done}) is None
    monkeypatch.setattr("reliability.jobs.store._code_version", lambda: b"another version")
    assert job_key(median_of, {"variable": 1.0}) != key


def test_an_unwritable_store_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SPANLIFE_CACHE", str(tmp_path / "file"))
    assert medians(4) == [4]


def test_local_workers_return_results_in_order_with_their_warnings_and_errors():
    def job(number):
        if number < 0:
            raise sl.InputError("negative", "number")
        warnings.warn("rough", sl.AccuracyWarning, stacklevel=1)
        return number, os.getpid()

    with Batch(workers=2) as batch:
        with pytest.warns(sl.AccuracyWarning, match="rough"):
            numbers, processes = zip(*batch.map(job, [{"number": n} for n in range(6)], ""), strict=True)
        assert numbers == tuple(range(6)) and os.getpid() not in processes
        with pytest.raises(sl.InputError, match="negative"):
            batch.map(job, [{"number": -1}], "")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_an_unreachable_scheduler_is_a_clear_error():
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(sl.SetupError, match="No Dask scheduler answers"):
            Batch(scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    lines = [[*dask, "scheduler", "--port", str(port), *local]]
    lines += [[*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]] * 2
    processes = [subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL) for line in lines]
    try:
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")
def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(cluster, main_cable):
    address, worker = cluster

    def slow_square(number):
        time.sleep(0.2)
        return number**2

    def kill_one(label, done, total):
        if done == 3:
            threading.Thread(target=worker.send_signal, args=[signal.SIGKILL]).start()

    with Batch(scheduler=address, progress=kill_one) as batch:
        assert batch.map(slow_square, [{"number": n} for n in range(12)], "") == [n**2 for n in range(12)]
    assert worker.wait(10) == -signal.SIGKILL

    class Own:
        """A distribution of the deck's own. It keeps the forecasts out of the store, so that each run computes them."""

        def ppf(self, probability):
            return 0.9 + 0.2 * probability

        def isf(self, probability):
            return 1.1 - 0.2 * probability

        def median(self):
            return 1.0

    study = sl.replace(main_cable, model_error=Own(), years=20)
    here, there, local = (study.run(seed=5, **where) for where in ({}, {"scheduler": address}, {"workers": 2}))
    assert here.beta_annual == there.beta_annual == local.beta_annual
