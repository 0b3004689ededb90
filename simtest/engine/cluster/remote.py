"""What runs on a cluster's machines."""

import pickle
from dataclasses import dataclass
from typing import Any

from simtest.engine.halt import Halt
from simtest.engine.software import refuse_other_software, software
from simtest.errors import SimtestError

_halts: dict[str, Halt] = {}  # by run


@dataclass(frozen=True)
class Parcel:
    """A batch that is simulated by unpickling it, so that dask's task is plain `pickle.loads`.

    A task that names simtest kills a worker that lacks it, and nobody is told why. This one fails.
    """

    run: str
    software: dict[str, str]  # the sender's
    call: bytes  # a task and its item, opened only if the worker has the same software

    def __reduce__(self) -> tuple[Any, ...]:
        return _open_parcel, (self.run, self.software, self.call)


def _open_parcel(run: str, senders: dict[str, str], call: bytes) -> Any:
    from distributed import get_worker

    worker = get_worker().address
    refuse_other_software(worker, software(), senders)
    task, item = pickle.loads(call)
    try:
        with _halts.setdefault(run, Halt()).applied():
            return task(item)
    except SimtestError as error:
        raise type(error)(f"On the worker at {worker}: {error}") from None


def end_run(run: str) -> None:
    """Stop the programs that a run has on this worker."""
    _halts.setdefault(run, Halt()).set()  # it stays, for a batch that is on its way


def do_nothing() -> None:
    """Only a machine that can import simtest can call this."""
