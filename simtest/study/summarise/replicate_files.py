"""The per-replicate files, written from the stored batches one batch at a time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from simtest.data.quantities import QUANTITIES
from simtest.data.status import in_order
from simtest.engine.arrays import Floats, Ints
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import PARTS, USED, Key, policy_key, status_key, true_key
from simtest.study.store.transpose import c_ordered

_ROW_GROUP = 50_000


def write_replicates(simulations: Sequence[Simulation], path: Path) -> None:
    """A row for each estimator, replicate and year: the status, the truth and the estimates."""
    keys = frozenset().union(*(simulation.store.keys for simulation in simulations))
    estimated = {(quantity, part) for owner, quantity, part in keys if owner != USED}
    estimated |= {(quantity, "") for quantity, part in estimated if part == "truth"}
    columns = [
        (quantity, part)
        for quantity in [*QUANTITIES, *in_order(quantity for quantity, _ in estimated)]
        for part in ("", *PARTS)
        if (quantity, part) in estimated
    ]

    def tables(simulation: Simulation) -> Iterator[pa.Table]:
        rows = _Rows(simulation.trial.years)
        for part, batch in simulation.store.batches():
            for name in simulation.case.spec.estimators:
                table = rows.key_columns({**simulation.names, "estimator": name}, part)
                codes = batch.arrays[status_key(name)][:, 0].astype(np.int32)
                table["status"] = _labels(np.repeat(codes, len(rows.years)), batch.reasons[name])
                for quantity, piece in columns:
                    key = (name, quantity, piece) if piece else simulation.true_key(name, quantity)
                    table[_column_name(quantity, piece)] = rows.column(batch.arrays.get(key), part)
                yield pa.table(table)

    _write(chain.from_iterable(map(tables, simulations)), path)


def write_projections(simulations: Sequence[Simulation], path: Path) -> None:
    """A row for each policy, replicate and year of the projection."""
    columns: dict[str, Key] = {
        "spawning_biomass": true_key("spawning_biomass"),
        "fishing_mortality": true_key("fishing_mortality"),
        "quota": policy_key("quota"),
        "catch": policy_key("catch"),
        "biomass_used": policy_key("perceived"),
    }

    def tables(simulation: Simulation) -> Iterator[pa.Table]:
        past = simulation.truth.past_years
        rows = _Rows(simulation.trial.years[past:])
        for part, batch in simulation.store.batches(columns.values()):
            table = rows.key_columns(simulation.names, part)
            for name, key in columns.items():
                table[name] = rows.column(batch.arrays[key][:, -len(rows.years) :], part)
            yield pa.table(table)

    _write(chain.from_iterable(map(tables, simulations)), path)


def write_synthetic_data(simulations: Sequence[Simulation], folder: Path) -> None:
    """Join the batches' tidy tables into one CSV file each."""
    with ExitStack() as stack:
        files = {}
        for simulation in simulations:
            for _, batch in simulation.store.batches((), data=True):
                for name, text in batch.data.items():
                    if name in files:
                        text = text.partition(b"\n")[2]
                    else:
                        files[name] = stack.enter_context((folder / f"{name}.csv").open("wb"))
                    files[name].write(text)


def _column_name(quantity: str, part: str) -> str:
    return {"": f"true_{quantity}", "estimate": quantity}.get(part, f"{quantity}_{part}")


def _labels(codes: NDArray[np.int32], names: list[str]) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(codes, names, safe=False)


class _Rows:
    """Columns with a row for each replicate of a batch and each of these years."""

    def __init__(self, years: Ints) -> None:
        self.years = years.astype(np.int32)
        self._repeated: dict[tuple[bytes, int], Floats] = {}

    def key_columns(self, names: dict[str, str], part: range) -> dict[str, pa.Array]:
        zeros = np.zeros(len(part) * len(self.years), dtype=np.int32)
        numbers = np.arange(part.start + 1, part.stop + 1, dtype=np.int32)
        return {
            **{column: _labels(zeros, [name]) for column, name in names.items()},
            "replicate": pa.array(np.repeat(numbers, len(self.years))),
            "year": pa.array(np.tile(self.years, len(part))),
        }

    def column(self, table: Floats | None, part: range) -> Floats:
        """From [replicate, year], or one row for all. None is a column of NaN."""
        if table is None:
            table = np.full((1, len(self.years)), np.nan)
        if len(table) == len(part):
            return c_ordered(table).ravel()
        key = table.tobytes(), len(part)
        if key not in self._repeated:
            self._repeated[key] = np.tile(table[0], len(part))
        return self._repeated[key]


def _write(tables: Iterable[pa.Table], path: Path) -> None:
    with ExitStack() as stack:
        writer, waiting = None, []
        for table in tables:
            if writer is None:
                # A column that cannot hold nulls is written four times as fast; NaN serves.
                schema = pa.schema([field.with_nullable(False) for field in table.schema])
                writer = stack.enter_context(_writer(path, schema))
            waiting.append(pa.Table.from_arrays(table.columns, schema=schema))
            if sum(map(len, waiting)) >= _ROW_GROUP:
                writer.write_table(pa.concat_tables(waiting))
                waiting = []
        if writer is not None and waiting:
            writer.write_table(pa.concat_tables(waiting))


def _writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    def compression(name: str) -> str:
        # Estimates are noise to a compressor; only what repeats is worth its time.
        repeats = name.startswith("true_") or name in ("replicate", "year", "quota", "catch")
        return "snappy" if repeats else "none"

    return pq.ParquetWriter(
        path,
        schema,
        use_dictionary=[field.name for field in schema if pa.types.is_dictionary(field.type)],
        compression={name: compression(name) for name in schema.names},
        write_statistics=["replicate"],
        write_batch_size=_ROW_GROUP,
        store_schema=False,
    )
