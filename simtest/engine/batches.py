"""Running batches of work on this machine's cores, or on a dask.distributed cluster."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Generic, TypeVar

import joblib
import numpy as np

from simtest.errors import InputError, SimtestError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Progress = Callable[[int, int], None]

_MOST_JOBS = 1024
_KEPT_BYTES = 30 * 2**20
_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 24 * 3600  # a cluster's queue can be slow
_REMOTE_WAVE = 512  # bounds the finished batches that can wait in memory


def cut(count: int, size: int) -> list[range]:
    """Consecutive ranges of at most `size` that cover `range(count)`."""
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


@dataclass(frozen=True)
class Workers:
    """Where batches run. Threads serve locally, because kernels release the GIL."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1 and self.jobs != -1:
            raise InputError(f"--jobs must be at least 1, not {self.jobs}.")
        if self.jobs is not None and self.jobs > _MOST_JOBS:
            raise InputError(
                f"--jobs can be at most {_MOST_JOBS:,}, not {self.jobs:,}: each holds a batch in "
                "memory. Leave it out to use every core."
            )

    def map(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The outcomes in order, computed on this machine."""
        return list(self._threads("list")(joblib.delayed(task)(item) for item in items))

    def each(
        self,
        task: Callable[[Item], Outcome],
        items: Iterable[Item],
        keep: Callable[[Item, Outcome], None],
    ) -> None:
        """Run `task` on every item, and `keep` on this machine as each one ends, in any order.

        Items are taken as workers come free, by one thread at a time, so there may be any number.
        """
        if self.scheduler is None:
            calls = (joblib.delayed(lambda item: keep(item, task(item)))(item) for item in items)
            for _ in self._threads("generator_unordered")(calls):
                pass
            return
        waiting = iter(items)
        with _cluster(self.scheduler):
            while wave := list(islice(waiting, _REMOTE_WAVE)):
                parallel = joblib.Parallel(
                    n_jobs=-1, batch_size=1, pre_dispatch="all", return_as="generator_unordered"
                )
                for item, outcome in parallel(joblib.delayed(_RemoteCall(task, i))() for i in wave):
                    keep(item, outcome)

    def _threads(self, return_as: str) -> joblib.Parallel:
        # Freeing one large block teaches glibc to keep smaller ones, and not to hand each back to
        # the system, which it does with the GIL held. Elsewhere this does nothing.
        np.empty(_KEPT_BYTES, dtype=np.uint8)
        return joblib.Parallel(
            n_jobs=self.jobs or -1, backend="threading", batch_size=1, return_as=return_as
        )


@dataclass(frozen=True, eq=False)  # joblib hashes it, and its fields cannot be hashed
class _RemoteCall(Generic[Item, Outcome]):
    """A call with no arguments: joblib would scatter those, and they would die with a worker."""

    task: Callable[[Item], Outcome]
    item: Item

    def __call__(self) -> tuple[Item, Outcome]:
        return self.item, self.task(self.item)


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs dask.distributed, simtest's `cluster` extra. "
            'Install it with: pip install "dask[distributed]"'
        ) from None
    from joblib._dask import DaskDistributedBackend

    class AlwaysRemote(DaskDistributedBackend):  # type: ignore[misc]
        def effective_n_jobs(self, n_jobs: int) -> int:
            # With one thread in the cluster, joblib would do the work here and tell nobody.
            return max(int(super().effective_n_jobs(n_jobs)), 2)

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no dask scheduler answers at {address} ({error}). "
            "Start one with `dask scheduler` and give the address that it prints."
        ) from None
    log = logging.getLogger("distributed.client")
    log.disabled, was_disabled = True, log.disabled  # it logs tracebacks of what is raised below
    try:
        backend = AlwaysRemote(client=client, wait_for_workers_timeout=_WAIT_FOR_WORKERS_SECONDS)
        with joblib.parallel_config(backend=backend):
            yield
    except (KilledWorker, CancelledError, ConnectionError, TimeoutError) as error:
        raise SimtestError(
            f"The cluster at {address} stopped working ({type(error).__name__}). "
            "Repeat the command to resume."
        ) from None
    finally:
        client.close()
        log.disabled = was_disabled
