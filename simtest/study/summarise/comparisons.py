"""differences.csv: estimators and cases compared on the same random numbers."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from simtest.engine.arrays import Floats
from simtest.engine.running import RunningMeans
from simtest.study.simulate.simulations import Simulation


def difference_tasks(
    simulations: Sequence[Simulation],
) -> Iterator[Callable[[], pd.DataFrame | None]]:
    """Each pair of a simulation's estimators, and each case against the first."""
    first_of: dict[str | None, Simulation] = {}
    for simulation in simulations:
        names = list(simulation.case.spec.estimators)
        base = first_of.setdefault(simulation.policy, simulation)
        for other, name in itertools.combinations(names, 2):
            yield partial(_differences, simulation, name, simulation, other)
        if base is not simulation:
            for name in names:
                if name in base.case.spec.estimators:
                    yield partial(_differences, simulation, name, base, name)


def relative_errors(simulation: Simulation, estimator: str, quantity: str) -> Iterator[Floats]:
    """[replicate, year] for each batch; NaN where there is no estimate, or the truth is 0."""
    estimate, truth = (estimator, quantity, "estimate"), simulation.true_key(estimator, quantity)
    for part, arrays in simulation.store.arrays([estimate, truth]):
        if estimate not in arrays:
            yield np.full((len(part), len(simulation.trial.years)), np.nan)
        else:
            yield arrays[estimate] / np.where(arrays[truth] > 0, arrays[truth], np.nan) - 1


def _differences(
    simulation: Simulation, name: str, base: Simulation, other: str
) -> pd.DataFrame | None:
    years, own, theirs = np.intersect1d(
        simulation.trial.years, base.trial.years, return_indices=True
    )
    tables = []
    for quantity in simulation.quantities:
        if not (len(years) and simulation.gives(name, quantity) and base.gives(other, quantity)):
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
