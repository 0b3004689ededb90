"""The per-replicate files, written from the stored batches one batch at a time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simtest.data.quantities import QUANTITIES
from simtest.data.status import in_order
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import PARTS, USED, Key, policy_key, status_key, true_key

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

    def tables() -> Iterator[Any]:
        for simulation in simulations:
            for part, batch in simulation.store.batches():
                for name in simulation.case.spec.estimators:
                    table = _key_columns(
                        {**simulation.names, "estimator": name}, part, simulation.trial.years
                    )
                    codes = batch.arrays[status_key(name)][:, 0].astype(np.int32)
                    codes = np.repeat(codes, len(simulation.trial.years))
                    table["status"] = pa.DictionaryArray.from_arrays(codes, batch.reasons[name])
                    for quantity, piece in columns:
                        key = (
                            (name, quantity, piece)
                            if piece
                            else simulation.true_key(name, quantity)
                        )
                        label = {"": f"true_{quantity}", "estimate": quantity}.get(
                            piece, f"{quantity}_{piece}"
                        )
                        table[label] = _flat(batch.arrays.get(key), part, simulation.trial.years)
                    yield pa.table(table)

    _write(tables(), path)


def write_projections(simulations: Sequence[Simulation], path: Path) -> None:
    """A row for each policy, replicate and year of the projection."""
    columns: dict[str, Key] = {
        "spawning_biomass": true_key("spawning_biomass"),
        "fishing_mortality": true_key("fishing_mortality"),
        "quota": policy_key("quota"),
        "catch": policy_key("catch"),
        "biomass_used": policy_key("perceived"),
    }

    def tables() -> Iterator[Any]:
        for simulation in simulations:
            years = simulation.trial.years[simulation.truth.past_years :]
            for part, batch in simulation.store.batches(columns.values()):
                values = {
                    n: _flat(batch.arrays[k][:, -len(years) :], part, years)
                    for n, k in columns.items()
                }
                yield pa.table(_key_columns(simulation.names, part, years) | values)

    _write(tables(), path)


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


def _key_columns(names: dict[str, str], part: range, years: Any) -> dict[str, Any]:
    zeros = pa.array(np.zeros(len(part) * len(years), dtype=np.int32))
    return {
        **{column: pa.DictionaryArray.from_arrays(zeros, [name]) for column, name in names.items()},
        "replicate": np.repeat(
            np.arange(part.start + 1, part.stop + 1, dtype=np.int32), len(years)
        ),
        "year": np.tile(years.astype(np.int32), len(part)),
    }


def _flat(table: Any, part: range, years: Any) -> Any:
    return np.broadcast_to(np.nan if table is None else table, (len(part), len(years))).ravel()


def _write(tables: Iterable[Any], path: Path) -> None:
    with ExitStack() as stack:
        writer, waiting = None, []
        for table in tables:
            if writer is None:
                # Estimates are noise to a compressor; only what repeats is worth its time.
                names = table.schema.names
                labels = [n for n in names if pa.types.is_dictionary(table.schema.field(n).type)]
                repeats = [
                    n
                    for n in names
                    if n.startswith("true_") or n in ("replicate", "year", "quota", "catch")
                ]
                # A column that cannot hold nulls is written four times as fast; NaN serves.
                schema = pa.schema([field.with_nullable(False) for field in table.schema])
                writer = pq.ParquetWriter(
                    path,
                    schema,
                    use_dictionary=labels,
                    compression={name: "snappy" if name in repeats else "none" for name in names},
                    write_statistics=["replicate"],
                    write_batch_size=_ROW_GROUP,
                    store_schema=False,
                )
                stack.enter_context(writer)
            waiting.append(pa.Table.from_arrays(table.columns, schema=schema))
            if sum(map(len, waiting)) >= _ROW_GROUP:
                writer.write_table(pa.concat_tables(waiting))
                waiting = []
        if writer is not None and waiting:
            writer.write_table(pa.concat_tables(waiting))
