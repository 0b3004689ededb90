"""summary.csv and failures.csv: each estimator's errors, read from the stored batches."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from simtest.data.estimates import CONVERGED
from simtest.data.quantities import QUANTITIES
from simtest.engine.batches import cut
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import DUE, PARTS, USED, status_key, true_key
from simtest.study.summarise.measures import COLUMNS, measure_errors

ResultRow = dict[str, Any]
AS_USED = "spawning_biomass_as_used"
FAILURE_COLUMNS = ("estimator", "reason", "count")
SUMMARY_COLUMNS = ("estimator", "quantity", "year", "n", "failed", *COLUMNS)
# Values of one array in memory at a time, whatever the number of replicates.
_CHUNK_VALUES = 2_000_000


def count_failures(simulation: Simulation) -> dict[str, Counter[str]]:
    """For each estimator, how many fits failed for each reason."""
    counts: dict[str, Counter[str]] = {name: Counter() for name in simulation.case.spec.estimators}
    for batch in simulation.store.batches([status_key(name) for name in counts]):
        for name, counter in counts.items():
            codes = np.bincount(batch.arrays[status_key(name)][:, 0].astype(np.int64))
            found = zip(batch.reasons[name], codes.tolist(), strict=False)
            counter.update({reason: n for reason, n in found if n and reason != CONVERGED})
    return counts


def failure_rows(simulation: Simulation, failures: dict[str, Counter[str]]) -> list[ResultRow]:
    """The failed fits to the whole data sets, and then the failed assessments of a closed loop."""
    counts = [
        (name, *found) for name, reasons in failures.items() for found in reasons.most_common()
    ]
    if simulation.policy is not None:
        in_loop = sum(
            (Counter(b.loop_failures) for b in simulation.store.batches(())), Counter[str]()
        )
        counts += [
            (simulation.source, f"in the closed loop: {r}", n) for r, n in in_loop.most_common()
        ]
    return [simulation.labels | dict(zip(FAILURE_COLUMNS, row, strict=True)) for row in counts]


def summary_tasks(
    simulation: Simulation, failures: dict[str, Counter[str]]
) -> Iterator[Callable[[], list[ResultRow]]]:
    """Pieces of work that give the simulation's rows, in order."""
    store = simulation.store
    chunks = cut(
        len(simulation.trial.years), max(1, _CHUNK_VALUES // simulation.case.spec.replicates)
    )
    for name, reasons in failures.items():
        given = [quantity for quantity in simulation.quantities if simulation.gives(name, quantity)]
        for quantity in given:
            # A fit that converged may still lack a reference point, and then it counts as failed.
            failed = reasons.total() if quantity in QUANTITIES else None
            for years in chunks:
                yield partial(_rows, simulation, name, quantity, years, failed)
        if not given:  # it still has rows, which count its failures
            first = next(quantity for quantity in QUANTITIES if true_key(quantity) in store.keys)
            for years in chunks:
                yield partial(
                    _rows, simulation, name, first, years, reasons.total(), keep_empty=True
                )
    if (USED, "spawning_biomass", "estimate") in store.keys:
        for years in chunks:
            yield partial(_rows, simulation, USED, "spawning_biomass", years, None)


def _rows(
    simulation: Simulation,
    owner: str,
    quantity: str,
    years: range,
    failed: int | None,
    *,
    keep_empty: bool = False,
) -> list[ResultRow]:
    keys = [simulation.true_key(owner, quantity), *((owner, quantity, part) for part in PARTS)]
    tables = simulation.store.years([*keys, DUE], years)
    replicates = simulation.case.spec.replicates
    if keys[1] not in tables:
        tables[keys[1]] = np.full((len(years), replicates), np.nan)
    labels = {**simulation.labels, "estimator": owner, "quantity": quantity}
    if owner == USED:
        labels |= {"estimator": simulation.source, "quantity": AS_USED}
    rows = []
    for at, year in enumerate(years):
        truth, estimate, se, lower, upper = (tables[k][at] if k in tables else None for k in keys)
        assert truth is not None and estimate is not None
        row = measure_errors(truth, estimate, se, lower, upper)
        if row["n"] or keep_empty or (owner == USED and tables[DUE][at, 0]):
            lost = replicates - row["n"] if failed is None else failed
            rows.append(
                {**labels, "year": int(simulation.trial.years[year]), "failed": lost, **row}
            )
    return rows
