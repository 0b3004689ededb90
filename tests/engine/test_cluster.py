"""A real scheduler and two worker processes, all on this machine's loopback address."""

import json
import shutil
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest

import simtest
from simtest.study.store.batch import Batch
from tests.support import SCENARIOS, cli

pytestmark = pytest.mark.slow
MAIN = SCENARIOS / "high_F_alt_R.toml"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and a function that starts a worker."""
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    started = []

    def start(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started.append(
            subprocess.Popen([sys.executable, "-m", "dask", *arguments], cwd=tmp_path, **quiet)
        )
        return started[-1]

    file = tmp_path / "scheduler.json"
    try:
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", file, *LOOPBACK)
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        yield address, lambda: start("worker", address, "--nthreads", "1", "--no-nanny", *LOOPBACK)
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_summary_even_if_a_worker_is_killed(cluster, monkeypatch):
    address, start_worker = cluster
    local = simtest.run(MAIN, replicates=40_000)
    workers = [start_worker(), start_worker()]
    with pytest.importorskip("distributed").Client(address) as client:
        client.wait_for_workers(2, timeout=60)
    ran_here = []
    monkeypatch.setattr(Batch, "add_estimates", lambda *arguments: ran_here.append(arguments))

    def kill_one(done, total):
        if done > total / 3:
            workers[0].kill()

    remote = simtest.run(MAIN, replicates=40_000, scheduler=address, progress=kill_one)
    assert workers[0].poll() is not None
    assert not ran_here
    pd.testing.assert_frame_equal(remote.summary, local.summary, check_exact=True)


def test_workers_that_come_late_and_share_no_disk_get_the_user_s_estimator(
    cluster, tmp_path, monkeypatch
):
    from threading import Timer

    from simtest.api.run import run_loaded
    from simtest.engine.batches import Workers
    from simtest.scenario.load import load_scenario

    address, start_worker = cluster
    folder = shutil.copytree(SCENARIOS / "own_estimator", tmp_path / "mine")
    scenario = load_scenario(folder / "in_python.toml", replicates=10)
    local = simtest.run(folder / "in_python.toml", replicates=10)
    shutil.rmtree(folder)
    monkeypatch.delattr(Batch, "add_estimates")  # so that only a worker can do the work
    late = Timer(11, start_worker)  # joblib's own patience ends at 10 s
    late.start()
    try:
        remote = run_loaded(
            scenario, Workers(scheduler=address), out=None, save_data=False, report=False
        )
    finally:
        late.cancel()
    pd.testing.assert_frame_equal(remote.summary, local.summary, check_exact=True)


def test_workers_never_run_an_earlier_run_s_code(cluster, tmp_path):
    address, start_worker = cluster
    start_worker()
    (tmp_path / "own.py").write_text(
        "def f(catches, *_, level=float(open('level.txt').read())):\n"
        "    return catches.assign(quantity='biomass', estimate=level)"
    )
    (tmp_path / "s.toml").write_text(
        'stock = "anchovy_1994"\nreplicates = 2\n'
        '[estimators.own]\nmodel = "python"\nfunction = "own.py:f"\n'
    )
    for level in (1, 2):
        (tmp_path / "level.txt").write_text(str(level))
        assert (
            simtest.run(tmp_path / "s.toml", scheduler=address).summary["estimate_mean"] == level
        ).all()


def test_a_scheduler_that_is_not_there_gives_a_clear_error(tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    monkeypatch.setattr("simtest.engine.batches._CONNECT_SECONDS", 1)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        ran = cli("run", MAIN, "--scheduler", address, "--out", tmp_path)
    assert (ran.code, f"no dask scheduler answers at {address}" in ran.err) == (2, True)


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = cli("run", MAIN, "--scheduler", "tcp://127.0.0.1:1", "--out", tmp_path)
    assert (ran.code, "pip install" in ran.err) == (2, True)
