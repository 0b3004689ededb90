"""differences.csv: estimators and cases compared on the same random numbers."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from simtest.data.quantities import QUANTITIES
from simtest.engine.arrays import Floats
from simtest.engine.running import RunningMeans
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import true_key


def difference_tasks(
    simulations: Sequence[Simulation],
) -> Iterator[Callable[[], pd.DataFrame | None]]:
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


def gives(simulation: Simulation, estimator: str, quantity: str) -> bool:
    """Whether there is both an estimate of the quantity and a truth for it."""
    return {(estimator, quantity, "estimate"), true_key(quantity)} <= simulation.store.keys


def relative_errors(simulation: Simulation, estimator: str, quantity: str) -> Iterator[Floats]:
    """[replicate, year] for each batch; NaN where there is no estimate, or the truth is 0."""
    estimate, truth = (estimator, quantity, "estimate"), simulation.true_key(estimator, quantity)
    for part, arrays in simulation.store.arrays([estimate, truth]):
        true = np.where(arrays[truth] > 0, arrays[truth], np.nan)
        yield arrays.get(estimate, np.full((len(part), len(true.T)), np.nan)) / true - 1


def _differences(
    simulation: Simulation, name: str, base: Simulation, other: str
) -> pd.DataFrame | None:
    years, own, theirs = np.intersect1d(
        simulation.trial.years, base.trial.years, return_indices=True
    )
    tables = []
    for quantity in QUANTITIES:
        if not (len(years) and gives(simulation, name, quantity) and gives(base, other, quantity)):
            continue
        signed, absolute = RunningMeans(len(years)), RunningMeans(len(years))
        pairs = zip(
            relative_errors(simulation, name, quantity),
            relative_errors(base, other, quantity),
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
        table = pd.DataFrame({**simulation.labels, **labels, "quantity": quantity, **columns})
        if signed.count.any():
            tables.append(table[signed.count > 0])
    return pd.concat(tables) if tables else None
