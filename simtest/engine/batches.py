"""Running batches of work on this machine's cores, or on a dask.distributed cluster."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from simtest.engine.halt import Halt
from simtest.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Progress = Callable[[int, int], None]

_MOST_JOBS = 1024
_KEPT_BYTES = 30 * 2**20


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
        return list(self._outcomes(task, items, "list"))

    def each(
        self,
        task: Callable[[Item], Outcome],
        items: Iterable[Item],
        keep: Callable[[Item, Outcome], None],
    ) -> None:
        """Run `task` on every item, and `keep` on this machine as each one ends, in any order.

        Items are taken as workers come free, by one thread at a time, so there may be any number.
        However it ends, programs that the tasks started are stopped, and nothing more is kept.
        """
        if self.scheduler is not None:
            from simtest.engine.cluster.client import each_on_cluster

            each_on_cluster(self.scheduler, task, items, keep)
            return
        halt = Halt()

        def do(item: Item) -> None:
            with halt.applied():
                outcome = task(item)
            keep(item, outcome)

        try:
            for _ in self._outcomes(do, items, "generator_unordered"):
                pass
        finally:
            halt.set()

    def _outcomes(
        self, task: Callable[[Item], Outcome], items: Iterable[Item], return_as: str
    ) -> Iterable[Outcome]:
        # Freeing one large block teaches glibc to keep smaller ones, and not to hand each back to
        # the system, which it does with the GIL held. Elsewhere this does nothing.
        np.empty(_KEPT_BYTES, dtype=np.uint8)
        if self.jobs == 1:
            return (task(item) for item in items)
        import joblib

        threads = joblib.Parallel(
            n_jobs=self.jobs or -1, backend="threading", batch_size=1, return_as=return_as
        )
        outcomes: Iterable[Outcome] = threads(map(joblib.delayed(task), items))
        return outcomes
