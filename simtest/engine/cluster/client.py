"""Running batches on a dask.distributed cluster.

dask waits for ever for much that may never come, such as a result whose worker has died with none
to replace it. So each call that can block is made in a thread of its own, while this one watches.
"""

import logging
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import cloudpickle

from simtest.engine.cluster.remote import Parcel, do_nothing, end_run
from simtest.engine.software import INSTALL_ALIKE, refuse_other_software, software
from simtest.errors import InputError, SimtestError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60
_LOOK_SECONDS = 0.5
_FIRST_WORKER_SECONDS = 24 * 3600  # a cluster's queue can be slow
_NEXT_WORKER_SECONDS = 30  # enough for dask to restart one
_QUIET_SECONDS = 5
_SPARE_BATCHES = 16  # a cluster that grows on demand must see work waiting

_RESUME = "Repeat the command: a run with a folder for its results resumes from its last batches."


def each_on_cluster(
    address: str,
    task: Callable[[Item], Outcome],
    items: Iterable[Item],
    keep: Callable[[Item, Outcome], None],
) -> None:
    """As `Workers.each`. Whatever goes wrong, the outcomes that have arrived are kept first."""
    waiting = iter(items)
    with _connected(address) as cluster:
        while True:
            cluster.watch()
            for item in islice(waiting, cluster.room()):
                cluster.send(task, item)
            if not cluster.sent:
                return
            for item, outcome in cluster.receive():
                keep(item, outcome)


class _Cluster:
    """A connection to a scheduler, and the batches that are out on it."""

    def __init__(self, address: str, client: Any) -> None:
        self._address, self._client, self._run = address, client, uuid.uuid4().hex
        self.sent: dict[Any, Any] = {}  # items, by dask's futures
        self._arrived: queue.SimpleQueue[tuple[Any, Future[Any]]] = queue.SimpleQueue()
        self._threads: dict[str, int] = {}  # by worker
        self._last_worker_at = time.monotonic()
        self._next_look_at = 0.0
        self._had_workers = self._has_said_so = self._is_lost = False
        client.subscribe_topic("all", self._hear)

    def check_scheduler(self) -> None:
        """dask needs the workers' packages there too. It computes nothing, so any version does."""
        try:
            self._ask(partial(self._client.run_on_scheduler, do_nothing))
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"--scheduler: the scheduler at {self._address} cannot import this simtest "
                f"({_described(error)}). {INSTALL_ALIKE}"
            ) from None

    def watch(self) -> None:
        """Check the workers that have joined, and give up if there are none for too long."""
        if time.monotonic() < self._next_look_at or not self._arrived.empty():
            return
        known, self._threads = self._threads, self._ask(self._client.nthreads)
        if joined := sorted(self._threads.keys() - known.keys()):
            self._check_workers(joined)
        now = time.monotonic()
        self._next_look_at = now + _LOOK_SECONDS
        if self._threads:
            self._had_workers, self._last_worker_at = True, now
        else:
            self._wait_for_workers(now - self._last_worker_at)

    def room(self) -> int:
        """How many more batches to send, so that no thread waits and memory stays flat."""
        return max(2 * sum(self._threads.values()) + _SPARE_BATCHES - len(self.sent), 0)

    def send(self, task: Callable[[Any], Any], item: Any) -> None:
        parcel = pickle.dumps(Parcel(self._run, software(), cloudpickle.dumps((task, item))))
        try:
            future = self._client.submit(pickle.loads, parcel, pure=False)
        except Exception as error:
            raise self._lost(error) from None
        self.sent[future] = item
        future.add_done_callback(self._fetch)

    def receive(self) -> Iterator[tuple[Any, Any]]:
        """The items and outcomes that have arrived, after a short wait; and then any failure."""
        arrived, failures = [], []
        with suppress(queue.Empty):
            arrived.append(self._arrived.get(timeout=_LOOK_SECONDS))
            while True:
                arrived.append(self._arrived.get_nowait())
        for future, fetched in arrived:
            item = self.sent.pop(future)
            future.release()
            if (error := fetched.exception()) is None:
                yield item, fetched.result()
            else:
                failures.append(error)
        if failures:
            raise self._explained(failures[0]) from None

    def close(self) -> None:
        """Stop the users' programs on the workers, and leave."""
        if not self._is_lost:
            with suppress(Exception):
                ending = partial(self._client.run, end_run, self._run, on_error="ignore")
                _in_thread(ending).result(_QUIET_SECONDS)
        with suppress(Exception):
            _in_thread(self._client.close).result(_QUIET_SECONDS)

    def _hear(self, event: tuple[float, Any]) -> None:
        """A worker may come and die between two looks."""
        if isinstance(event[1], dict) and event[1].get("action") == "add-worker":
            self._last_worker_at, self._had_workers = time.monotonic(), True

    def _fetch(self, future: Any) -> None:
        _in_thread(future.result).add_done_callback(lambda got: self._arrived.put((future, got)))

    def _ask(self, call: Callable[[], Outcome]) -> Outcome:
        try:
            return _in_thread(call).result(_ANSWER_SECONDS)
        except Exception as error:
            if self._client.status == "running" and isinstance(error, ImportError | AttributeError):
                raise
            raise self._lost(error) from None

    def _check_workers(self, workers: list[str]) -> None:
        asking = partial(self._client.run, software, workers=workers, on_error="return")
        try:
            answers = _in_thread(asking).result(_ANSWER_SECONDS)
        except Exception:
            return  # one is busy or gone; each batch makes the same comparison
        for worker, answer in answers.items():
            if isinstance(answer, dict):
                refuse_other_software(worker, answer, software())
            elif not isinstance(answer, OSError):
                raise InputError(
                    f"--scheduler: the worker at {worker} cannot import this simtest "
                    f"({_described(answer)}). {INSTALL_ALIKE}"
                )

    def _wait_for_workers(self, waited: float) -> None:
        if self._had_workers and waited > _NEXT_WORKER_SECONDS:
            raise SimtestError(
                f"Every worker of the cluster at {self._address} has gone, and none came in "
                f"{_NEXT_WORKER_SECONDS} s. They were stopped, or a batch killed them, as by "
                f"needing more memory than they have: see their logs. {_RESUME}"
            )
        if waited > _FIRST_WORKER_SECONDS:
            raise SimtestError(f"No worker joined the cluster at {self._address} in a day.")
        if waited > _QUIET_SECONDS and not self._has_said_so:
            self._has_said_so = True
            logging.getLogger("simtest").warning("Waiting for a worker to join %s.", self._address)

    def _explained(self, error: BaseException) -> SimtestError:
        from distributed import KilledWorker

        if isinstance(error, SimtestError):
            return error
        if isinstance(error, KilledWorker):
            return SimtestError(
                f"A batch killed every worker that tried it on the cluster at {self._address}, "
                f"last of all {error.last_worker.address}. It may need more memory than they "
                f"have: see their logs. {_RESUME}"
            )
        if isinstance(error, CancelledError) or self._client.status != "running":
            return self._lost(error)
        remedy = INSTALL_ALIKE if isinstance(error, ImportError) else _RESUME
        return SimtestError(
            f"A worker of the cluster at {self._address} could not run a batch "
            f"({_described(error)}). {remedy}"
        )

    def _lost(self, error: BaseException) -> SimtestError:
        self._is_lost = True
        return SimtestError(
            f"The scheduler at {self._address} stopped answering ({type(error).__name__}). "
            + _RESUME
        )


@contextmanager
def _connected(address: str) -> Iterator[_Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs dask.distributed, simtest's `cluster` extra. "
            'Install it with: pip install "dask[distributed]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no dask scheduler answers at {address} ({error}). "
            "Start one with `dask scheduler` and give the address that it prints."
        ) from None
    cluster, log = _Cluster(address, client), logging.getLogger("distributed.client")
    log.disabled, was_disabled = True, log.disabled  # it logs tracebacks of what is raised here
    try:
        cluster.check_scheduler()
        yield cluster
    finally:
        cluster.close()
        log.disabled = was_disabled


def _in_thread(call: Callable[[], Outcome]) -> Future[Outcome]:
    """Unlike an executor's, this thread does not keep Python from ending."""
    future: Future[Outcome] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".rstrip(": ")
