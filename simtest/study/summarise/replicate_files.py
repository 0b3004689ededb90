"""The per-replicate files, written one batch at a time."""

import threading
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from simtest.data.quantities import QUANTITIES
from simtest.data.status import in_order
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import (
    PARTS,
    USED,
    Batch,
    Key,
    counterpart_key,
    policy_key,
    status_key,
    true_key,
)
from simtest.study.store.parquet import ParquetFile, YearlyRows

_Column = tuple[str, str]  # a quantity, and one of PARTS or "" for its truth


class ReplicatesFile:
    """A row for each estimator, replicate and year: the status, the truth and the estimates.

    It follows the batches as they end, so that most need not be read back, and no core waits for
    it at the end. It has the columns of the first; if a later one has more, it is written anew.
    """

    _columns: list[_Column]
    _due: tuple[Simulation, range] | None  # the batch whose turn it is

    def __init__(self, simulations: Sequence[Simulation], path: Path) -> None:
        self._simulations, self.path = simulations, path
        self._stored: set[tuple[str, range]] = set()  # those that are not written yet
        self._lock, self._is_following = threading.Lock(), True
        self._begin([])

    def follow(self, simulation: Simulation, part: range, batch: Batch) -> None:
        """Note that a batch is stored, and write those whose turn has come. Any thread may."""
        own = simulation.store.name, part
        if not (self._is_following and simulation.case.spec.estimators):
            return
        self._stored.add(own)
        if not self._lock.acquire(blocking=False):
            return
        try:
            while self._is_following and self._due is not None:
                simulation, part = self._due
                if (due := (simulation.store.name, part)) not in self._stored:
                    return
                self._stored.remove(due)
                found = batch if due == own else simulation.store.batch(part)
                self._columns = self._columns or _columns(found.arrays)
                if set(_columns(found.arrays)) <= set(self._columns):
                    self._write(simulation, part, found)
                else:
                    self._is_following = False
        finally:
            self._lock.release()

    def finish(self) -> None:
        """Write the rest, once every batch is stored."""
        columns = _columns(key for one in self._simulations for key in one.store.keys)
        with self._lock:
            if columns != self._columns:
                self._file.close()
                self._begin(columns)
            while self._due is not None:
                simulation, part = self._due
                self._write(simulation, part, simulation.store.batch(part))
            self._file.flush()
            self._file.close()

    def close(self) -> None:
        """Let go of the file, however the run has ended."""
        self._is_following = False
        with self._lock, suppress(OSError):
            self._file.close()

    def _begin(self, columns: list[_Column]) -> None:
        self._file, self._columns = ParquetFile(self.path), columns
        self._queue = ((one, part) for one in self._simulations for part in one.store.parts)
        self._due = next(self._queue, None)

    def _write(self, simulation: Simulation, part: range, batch: Batch) -> None:
        if part.start == 0:
            self._rows = YearlyRows(simulation.trial.years)
        rows, arrays = self._rows, batch.arrays
        for name in simulation.case.spec.estimators:
            table = rows.key_columns({**simulation.names, "estimator": name}, part)
            table["status"] = rows.words(arrays[status_key(name)][:, 0], batch.reasons[name])
            for quantity, piece in self._columns:
                if piece:
                    label = quantity if piece == "estimate" else f"{quantity}_{piece}"
                    table[label] = rows.numbers(arrays.get((name, quantity, piece)), part)
                else:
                    true = arrays.get(
                        counterpart_key(name, quantity), arrays.get(true_key(quantity))
                    )
                    table[f"true_{quantity}"] = rows.numbers(true, part)
            self._file.add(table)
        self._due = next(self._queue, None)


def _columns(keys: Iterable[Key]) -> list[_Column]:
    given = {(quantity, part) for owner, quantity, part in keys if owner != USED}
    given |= {(quantity, "") for quantity, part in given if part == "truth"}
    return [
        (quantity, part)
        for quantity in [*QUANTITIES, *in_order(quantity for quantity, _ in given)]
        for part in ("", *PARTS)
        if (quantity, part) in given
    ]


def write_projections(simulations: Sequence[Simulation], path: Path) -> None:
    """A row for each policy, replicate and year of the projection."""
    columns: dict[str, Key] = {
        "spawning_biomass": true_key("spawning_biomass"),
        "fishing_mortality": true_key("fishing_mortality"),
        "quota": policy_key("quota"),
        "catch": policy_key("catch"),
        "biomass_used": policy_key("perceived"),
    }
    with closing(ParquetFile(path)) as file:
        for simulation in simulations:
            rows = YearlyRows(simulation.trial.years[simulation.truth.past_years :])
            for part, arrays in simulation.store.arrays(columns.values()):
                values = {name: rows.numbers(arrays[key], part) for name, key in columns.items()}
                file.add(rows.key_columns(simulation.names, part) | values)
        file.flush()


def write_synthetic_data(simulations: Sequence[Simulation], folder: Path) -> None:
    """Join the batches' tidy tables into one CSV file each."""
    with ExitStack() as stack:
        files = {}
        for simulation in simulations:
            for batch in simulation.store.batches((), data=True):
                for name, text in batch.data.items():
                    if name in files:
                        text = text.partition(b"\n")[2]
                    else:
                        files[name] = stack.enter_context((folder / f"{name}.csv").open("wb"))
                    files[name].write(text)
