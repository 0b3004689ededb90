"""differences.csv and ranking.csv: estimators and cases compared on the same random numbers."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import NormalDist

import numpy as np

from simtest.data.quantities import QUANTITIES
from simtest.engine.arrays import Floats
from simtest.engine.running import RunningMeans, row_means
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import true_key
from simtest.study.summarise.summary import ResultRow

# The chance of calling any one of a ranking's ties a difference.
_FALSE_WIN = 0.05
# Estimators that differ by less than this in mean absolute relative error differ by rounding.
_ROUNDING = 1e-7


def difference_tasks(simulations: Sequence[Simulation]) -> Iterator[Callable[[], list[ResultRow]]]:
    """Each pair of a simulation's estimators, and each case against the first."""
    first_of: dict[str | None, Simulation] = {}
    for simulation in simulations:
        names, base = (
            list(simulation.case.spec.estimators),
            first_of.setdefault(simulation.policy, simulation),
        )
        for other, name in itertools.combinations(names, 2):
            yield partial(_differences, simulation, name, simulation, other)
        if base is not simulation:
            for name in names:
                if name in base.case.spec.estimators:
                    yield partial(_differences, simulation, name, base, name)


def _gives(simulation: Simulation, estimator: str, quantity: str) -> bool:
    return {(estimator, quantity, "estimate"), true_key(quantity)} <= simulation.store.keys


def _relative_errors(simulation: Simulation, estimator: str, quantity: str) -> Iterator[Floats]:
    estimate, truth = (estimator, quantity, "estimate"), true_key(quantity)
    for part, batch in simulation.store.batches([estimate, truth]):
        true = np.where(batch.arrays[truth] > 0, batch.arrays[truth], np.nan)
        yield batch.arrays.get(estimate, np.full((len(part), 1), np.nan)) / true - 1


def _differences(
    simulation: Simulation, name: str, base: Simulation, other: str
) -> list[ResultRow]:
    years, own, theirs = np.intersect1d(
        simulation.trial.years, base.trial.years, return_indices=True
    )
    rows = []
    for quantity in QUANTITIES:
        if not (
            len(years) and _gives(simulation, name, quantity) and _gives(base, other, quantity)
        ):
            continue
        signed, absolute = RunningMeans(len(years)), RunningMeans(len(years))
        pairs = zip(
            _relative_errors(simulation, name, quantity),
            _relative_errors(base, other, quantity),
            strict=False,
        )
        for left, right in pairs:
            left, right = left[: len(right), own], right[: len(left), theirs]
            signed.add(left - right)
            absolute.add(np.abs(left) - np.abs(right))
        columns = {
            "year": years,
            "n": signed.count,
            "bias_difference": signed.mean,
            "bias_difference_mcse": signed.mcse,
            "absolute_error_difference": absolute.mean,
            "absolute_error_difference_mcse": absolute.mcse,
        }
        labels = {"estimator": name, "versus_case": base.case.name, "versus_estimator": other}
        for at in np.flatnonzero(signed.count):
            values = {column: table[at] for column, table in columns.items()}
            rows.append({**simulation.labels, **labels, "quantity": quantity, **values})
    return rows


def ranking_rows(simulation: Simulation) -> list[ResultRow]:
    """Estimators by mean absolute relative error over the years; only a clear loss costs a rank."""
    rows = []
    for quantity in QUANTITIES:
        names = [
            name for name in simulation.case.spec.estimators if _gives(simulation, name, quantity)
        ]
        if len(names) < 2:
            continue
        pairs = list(itertools.combinations(range(len(names)), 2))
        scores, gaps = RunningMeans(len(names)), RunningMeans(len(pairs))
        for batch in zip(
            *(_relative_errors(simulation, name, quantity) for name in names), strict=True
        ):
            errors = np.abs(batch)
            scores.add(row_means(errors).T)
            gaps.add(row_means(np.array([errors[a] - errors[b] for a, b in pairs])).T)
        critical = NormalDist().inv_cdf(1 - _FALSE_WIN / (2 * len(pairs)))
        # Student's correction, to first order, for runs with few replicates.
        critical = critical * (1 + (critical**2 + 1) / (4 * np.maximum(gaps.count - 2, 0.5)))
        is_clear = np.abs(gaps.mean) > np.maximum(critical * gaps.mcse, _ROUNDING)
        losses = [0] * len(names)
        ties: list[list[str]] = [[] for _ in names]
        for (a, b), gap, clear in zip(pairs, gaps.mean, is_clear, strict=True):
            if clear:
                losses[a if gap > 0 else b] += 1
            else:
                ties[a].append(names[b])
                ties[b].append(names[a])
        for at in np.lexsort((scores.mean, np.array(losses))):
            rows.append(
                {
                    **simulation.labels,
                    "quantity": quantity,
                    "estimator": names[at],
                    "rank": 1 + losses[at],
                    "tied_with": ", ".join(ties[at]),
                    "n": scores.count[at],
                    "mean_absolute_error": scores.mean[at],
                    "mean_absolute_error_mcse": scores.mcse[at],
                }
            )
    return rows
