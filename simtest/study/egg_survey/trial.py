"""Simulating egg production surveys, and estimating the spawning biomass from each."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simtest.data.estimates import Estimates, Series, encode_status
from simtest.egg_survey.simulation.batches import draw_surveys, estimate_surveys
from simtest.egg_survey.simulation.spec import EggEstimatorSpec, EggSurveyModel
from simtest.engine.arrays import Ints
from simtest.engine.streams import Draws
from simtest.study.store.batch import Batch, true_key

_LARGEST_BATCH = 64
_BATCH_SAMPLES = 1_000_000  # counts of eggs, and fish: some 40 MB


@dataclass(frozen=True)
class EggTrial:
    """See `Trial`."""

    model: EggSurveyModel
    estimators: dict[str, EggEstimatorSpec]

    @property
    def batch_size(self) -> int:
        model = self.model
        samples = model.tows * math.ceil(model.max_age) + model.hauls * model.fish_per_haul
        return min(max(_BATCH_SAMPLES // samples, 1), _LARGEST_BATCH)

    @property
    def years(self) -> Ints:
        return np.array([self.model.year])

    def simulate(self, draws: Draws, labels: dict[str, str] | None) -> Batch:
        surveys = draw_surveys(self.model, draws)
        batch = Batch({true_key("spawning_biomass"): surveys.true_biomass[:, None]})
        for name, spec in self.estimators.items():
            found = estimate_surveys(surveys, spec, draws)
            series = Series(
                *(v[:, None] for v in (found.biomass, found.se, found.lower, found.upper))
            )
            objective = np.full(len(draws), np.nan)
            estimates = Estimates(
                *encode_status(found.statuses), {"spawning_biomass": series}, objective
            )
            batch.add_estimates(name, estimates)
        if labels is not None:
            truth = {
                "replicate": range(len(draws)),
                "year": self.model.year,
                "quantity": "spawning_biomass",
            }
            tables = {f"synthetic_{name}": table for name, table in surveys.tables().items()}
            tables["truth"] = pd.DataFrame({**truth, "value": surveys.true_biomass})
            for name, table in tables.items():
                batch.add_data(
                    name, table.assign(replicate=table["replicate"] + draws.start + 1), labels
                )
        return batch
