"""trajectories.csv, kobe.csv and single_replicates.csv: a policy's course, year by year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simtest.engine.arrays import Floats, Ints
from simtest.engine.batches import cut
from simtest.engine.monte_carlo import quantiles
from simtest.engine.streams import Draws
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import Key
from simtest.study.summarise.policies.counted_years import BIOMASS, CATCH, FISHING, KEPT_VALUES
from simtest.study.summarise.policies.status import MsyPoints
from simtest.study.summarise.summary import ResultRow

TRAJECTORY_PERCENTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
SINGLE_REPLICATES = 3


def trajectory_rows(simulation: Simulation) -> list[ResultRow]:
    """The spread over replicates of spawning biomass, F and catch."""
    years = simulation.trial.years
    return [
        *_percentiles(simulation, "spawning_biomass", BIOMASS, years),
        *_percentiles(simulation, "fishing_mortality", FISHING, years),
        *_percentiles(simulation, "catch", CATCH, years[simulation.truth.past_years :]),
    ]


def kobe_rows(simulation: Simulation, points: MsyPoints) -> list[ResultRow]:
    """The spread of spawning biomass and F, each over its replicate's value at MSY."""
    years = simulation.trial.years
    return [
        *_percentiles(simulation, "biomass_over_b_msy", BIOMASS, years, points.biomass),
        *_percentiles(simulation, "f_over_f_msy", FISHING, years, points.fishing),
    ]


def _percentiles(
    simulation: Simulation, quantity: str, key: Key, years: Ints, over: Floats | None = None
) -> Iterator[ResultRow]:
    labels, levels = simulation.labels, list(TRAJECTORY_PERCENTILES.values())
    for chunk in cut(len(years), max(1, KEPT_VALUES // 2 // simulation.case.spec.replicates)):
        table = simulation.store.years([key], chunk)[key]
        if over is not None:
            table = (table / over).compress(~np.isnan(over), axis=1)
        for at, values in zip(chunk, table, strict=True):
            row = {**labels, "quantity": quantity, "year": int(years[at])}
            for name, figure in zip(TRAJECTORY_PERCENTILES, quantiles(values, levels), strict=True):
                row[name], row[f"{name}_mcse"] = figure
            yield row


def single_replicates(simulation: Simulation) -> pd.DataFrame:
    """The first few replicates, in the past and the projection."""
    truth, years = simulation.truth, simulation.trial.years
    part, arrays = next(simulation.store.arrays([BIOMASS, FISHING, CATCH]))
    count = min(len(part), SINGLE_REPLICATES)
    with np.errstate(all="ignore"):  # a stock may die out
        past = truth.population(Draws(simulation.case.spec.seed, 0, count)).removal

    def first(table: Floats) -> Floats:
        return np.broadcast_to(table[:count], (count, table.shape[1]))

    catch = np.hstack([first(past[:, : truth.past_years]), first(arrays[CATCH])])
    columns = {
        "replicate": np.repeat(np.arange(1, count + 1), len(years)),
        "year": np.tile(years, count),
        "spawning_biomass": first(arrays[BIOMASS]).ravel(),
        "fishing_mortality": first(arrays[FISHING]).ravel(),
        "catch": catch.ravel(),
    }
    return pd.DataFrame({**simulation.labels, **columns})
