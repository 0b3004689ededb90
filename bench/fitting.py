"""A scenario's data sets, and the time that an estimator takes over them."""

import statistics
import time

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.engine.batches import Workers
from simtest.engine.streams import Draws
from simtest.estimators.interface import Estimator
from simtest.operating.observation.observer import Observer
from simtest.scenario.load import ScenarioSource, load_scenario
from simtest.study.simulate.conditioning import condition

_DATA_SETS = 2000


def synthetic_data(scenario: ScenarioSource) -> tuple[Assumptions, DataSets]:
    """A scenario's own first data sets."""
    case = load_scenario(scenario).cases[0]
    assert case.stock is not None
    operating, draws = condition(case), Draws(case.spec.seed, 0, _DATA_SETS)
    observer = Observer(operating.surveys, operating.truth.population(draws), draws, 1.0)
    return case.stock.assumptions, observer.data_through(len(operating.truth.years) - 1)


def seconds_per_fit(estimator: Estimator, data: DataSets, repeats: int = 5) -> float:
    """Processor time, with starts, restarts and standard errors."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        # Through Workers, as in every command: it has the allocator keep its memory between fits.
        list(Workers(1).map(estimator.fit, [data]))
        times.append(time.process_time() - began)
    return statistics.median(times) / len(data)


def cost_ratio(dearer: tuple[Estimator, DataSets], cheaper: tuple[Estimator, DataSets]) -> float:
    """The time of one fit over that of another. They take turns."""
    return statistics.median(
        seconds_per_fit(*dearer, repeats=1) / seconds_per_fit(*cheaper, repeats=1) for _ in range(9)
    )
