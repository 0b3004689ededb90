"""Real schedulers and worker processes, all on this machine's loopback address."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pandas as pd
import pytest

import simtest
from simtest.engine.batches import Workers
from simtest.study.store.batch import Batch
from tests.aged_stocks import aged_stock
from tests.support import ROOT, SCENARIOS, cli, is_running, wait_until

pytestmark = pytest.mark.slow
MAIN = SCENARIOS / "high_F_alt_R.toml"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Each ends by itself, should the tests be killed.
SCHEDULER = ["scheduler", "--port", "0", "--idle-timeout", "300", *LOOPBACK]
WORKER = ["worker", "--nthreads", "1", "--no-nanny", "--death-timeout", "60", *LOOPBACK]
# Lines that a process runs first, to become a machine with something wrong.
NO_SIMTEST = "sys.modules['simtest'] = None"
OTHER_NUMPY = "import numpy; numpy.__version__ += '.post1'"


class Dask:
    """A scheduler, and the workers that are started for it."""

    def __init__(self, folder, first="pass"):
        self.folder, self.workers = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start(first, *SCHEDULER, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, first="pass"):
        self.workers.append(self._start(first, *WORKER, self.address))
        return self.workers[-1]

    def wait_for_workers(self, count):
        from distributed import Client

        with Client(self.address) as client:
            wait_until(lambda: len(client.nthreads()) == count)

    def each(self, task, items, keep=lambda item, outcome: None):
        Workers(scheduler=self.address).each(task, items, keep)

    def stop_workers(self):
        while self.workers:
            self.workers[-1].kill()
            self.workers.pop().wait()

    def stop(self):
        self.stop_workers()
        self.scheduler.kill()
        self.scheduler.wait()

    def _start(self, first, *arguments):
        script = f"import sys; {first}; from dask.__main__ import main; main()"
        return subprocess.Popen(
            [sys.executable, "-c", script, *arguments],
            cwd=self.folder,
            env=os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )


@pytest.fixture(autouse=True)
def no_day_s_wait(monkeypatch):
    monkeypatch.setattr("simtest.engine.cluster.client._FIRST_WORKER_SECONDS", 60)


@pytest.fixture(scope="module")
def start_dask(tmp_path_factory):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    started = []

    def start(*first):
        started.append(Dask(tmp_path_factory.mktemp("dask"), *first))
        return started[-1]

    yield start
    for dask in started:
        dask.stop()


@pytest.fixture(scope="module")
def shared_scheduler(start_dask):
    return start_dask()


@pytest.fixture
def empty(shared_scheduler):
    """A cluster with no workers yet."""
    shared_scheduler.wait_for_workers(0)
    yield shared_scheduler
    shared_scheduler.stop_workers()


@pytest.fixture(scope="module")
def working(start_dask):
    """A cluster with one worker, which no test harms."""
    dask = start_dask()
    dask.add_worker()
    return dask


def test_a_cluster_gives_the_local_summary_even_if_a_worker_is_killed(empty, monkeypatch):
    workers = [empty.add_worker(), empty.add_worker()]
    local = simtest.run(MAIN, replicates=40_000)
    empty.wait_for_workers(2)
    ran_here = []
    monkeypatch.setattr(Batch, "add_estimates", lambda *arguments: ran_here.append(arguments))

    def kill_one(done, total):
        if done > total / 3:
            workers[0].kill()

    remote = simtest.run(MAIN, replicates=40_000, scheduler=empty.address, progress=kill_one)
    assert workers[0].poll() is not None
    assert not ran_here
    pd.testing.assert_frame_equal(remote.summary, local.summary, check_exact=True)


def test_workers_that_come_late_and_share_no_disk_get_the_user_s_estimator(
    empty, tmp_path, monkeypatch, caplog
):
    from simtest.api.run import run_loaded
    from simtest.scenario.load import load_scenario

    folder = shutil.copytree(SCENARIOS / "own_estimator", tmp_path / "mine")
    scenario = load_scenario(folder / "in_python.toml", replicates=10)
    local = simtest.run(folder / "in_python.toml", replicates=10)
    shutil.rmtree(folder)
    monkeypatch.delattr(Batch, "add_estimates")  # so that only a worker can do the work
    monkeypatch.setattr("simtest.engine.cluster.client._QUIET_SECONDS", 0)
    monkeypatch.setattr("simtest.engine.cluster.client._NEXT_WORKER_SECONDS", 0)
    with ThreadPoolExecutor(1) as pool:
        workers = Workers(scheduler=empty.address)
        running = pool.submit(
            run_loaded, scenario, workers, out=None, save_data=False, report=False
        )
        try:
            wait_until(lambda: f"Waiting for a worker to join {empty.address}" in caplog.text)
        finally:
            empty.add_worker()
    remote = running.result()
    pd.testing.assert_frame_equal(remote.summary, local.summary, check_exact=True)


def test_workers_never_run_an_earlier_run_s_code(working, tmp_path):
    address = working.address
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


def test_items_are_taken_only_as_workers_come_free(working):
    kept, ahead = [], []

    def items():
        for item in range(60):
            ahead.append(item - len(kept))
            yield item

    working.each(lambda item: -item, items(), lambda *pair: kept.append(pair))
    assert sorted(kept) == [(item, -item) for item in range(60)]
    assert max(ahead) < 20


def test_an_error_in_a_batch_is_named(working):
    with pytest.raises(simtest.SimtestError, match=r"could not run a batch \(ZeroDivisionError"):
        working.each(lambda item: 1 / item, count())


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_run_that_is_interrupted_stops_its_programs_on_the_workers(working, tmp_path):
    def task(item):
        from simtest.plugins import processes

        process = processes.start([sys.executable, "-S", "-c", "import time; time.sleep(100)"])
        (tmp_path / f"{process.pid}.pid").touch()
        process.wait()

    def items():
        yield 1
        wait_until(lambda: list(tmp_path.glob("*.pid")))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        working.each(task, items())
    (started,) = tmp_path.glob("*.pid")
    wait_until(lambda: not is_running(started.stem))


def test_a_scheduler_without_simtest_is_refused(start_dask, tmp_path):
    address = start_dask(NO_SIMTEST).address
    ran = cli("run", MAIN, "--scheduler", address, "--out", tmp_path)
    assert ran.code == 2
    assert f"the scheduler at {address} cannot import this simtest (ModuleNotFound" in ran.err


def test_a_worker_with_other_code_is_refused_before_any_batch(empty, tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "simtest", tmp_path / "simtest", ignore=ignored)
    with (package / "engine" / "newton.py").open("a") as file:
        file.write("TOLERANCE = 1\n")
    empty.add_worker(f"sys.path.insert(0, {str(tmp_path)!r})")
    empty.wait_for_workers(1)
    items = count()
    with pytest.raises(
        simtest.InputError, match=r"other software.*: simtest \S+ \(code \w+\) there"
    ):
        empty.each(str, items)
    assert next(items) == 0


@pytest.mark.parametrize(
    ("first", "message"),
    [(NO_SIMTEST, "No module named 'simtest"), (OTHER_NUMPY, r"numpy \S+post1 there, \S+ here")],
)
def test_an_unfit_worker_that_joins_later_ends_the_run_and_computes_nothing(empty, first, message):
    kept = []

    def items():
        yield 1
        empty.add_worker(first)
        yield 2

    with pytest.raises(simtest.SimtestError, match=f"{message}.*Install the same simtest"):
        empty.each(str, items(), lambda *pair: kept.append(pair))
    assert not kept


def test_a_batch_that_keeps_killing_workers_ends_the_run(empty):
    empty.add_worker(), empty.add_worker()
    with pytest.raises(simtest.SimtestError, match="A batch killed every worker that tried it"):
        empty.each(os._exit, [1])


def test_a_run_that_loses_its_last_worker_ends_and_resumes(empty, tmp_path, monkeypatch):
    monkeypatch.setattr("simtest.engine.cluster.client._NEXT_WORKER_SECONDS", 0.5)
    monkeypatch.setattr("simtest.engine.cluster.client._SPARE_BATCHES", 1)  # some stay unsent
    worker, options = empty.add_worker(), {"replicates": 20_000, "out": tmp_path, "report": False}
    with pytest.raises(simtest.SimtestError, match=r"Every worker of the cluster .* has gone"):
        simtest.run(MAIN, scheduler=empty.address, progress=lambda *_: worker.kill(), **options)
    assert 0 < simtest.run(MAIN, **options).record["resumed_replicates"] < 20_000


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_a_scheduler_that_dies_or_freezes_ends_the_run(start_dask, monkeypatch, name):
    dask = start_dask()

    def items():
        yield 1
        monkeypatch.setattr("simtest.engine.cluster.client._ANSWER_SECONDS", 0.5)
        monkeypatch.setattr("simtest.engine.cluster.client._QUIET_SECONDS", 0.5)
        dask.scheduler.send_signal(getattr(signal, name))
        yield 2

    with pytest.raises(
        simtest.SimtestError, match=f"scheduler at {dask.address} stopped answering"
    ):
        dask.each(str, items())
    dask.stop()


def test_a_scheduler_that_is_not_there_gives_a_clear_error(tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    monkeypatch.setattr("simtest.engine.cluster.client._CONNECT_SECONDS", 1)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        ran = cli("run", MAIN, "--scheduler", address, "--out", tmp_path)
    assert (ran.code, f"no dask scheduler answers at {address}" in ran.err) == (2, True)


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = cli("run", MAIN, "--scheduler", "tcp://127.0.0.1:1", "--out", tmp_path)
    assert (ran.code, "pip install" in ran.err) == (2, True)


def test_a_fitted_assessment_s_tables_reach_workers_that_lack_its_files(working, tmp_path):
    from simtest.api.run import run_loaded
    from simtest.scenario.load import load_scenario

    keys = {
        "stock": aged_stock(tmp_path).save(),
        "replicates": 30,
        "projection": {"years": 5, "informed_by": "survey"},
        "policies": {"p": {"slope": 0.2}},
    }
    local, scenario = simtest.run(keys), load_scenario(keys)
    shutil.rmtree(tmp_path)
    remote = run_loaded(
        scenario, Workers(scheduler=working.address), out=None, save_data=False, report=False
    )
    pd.testing.assert_frame_equal(remote.performance, local.performance, check_exact=True)
