"""Batches of simulated surveys, and the egg production method on each of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simtest.data.estimates import CONVERGED
from simtest.egg_survey.bootstrap import bootstrap, spread
from simtest.egg_survey.estimator import estimate
from simtest.egg_survey.problems import NoEstimate
from simtest.egg_survey.samples import SurveyData, Tows, Trawls
from simtest.egg_survey.simulation.generator import draw_tows, draw_trawls
from simtest.egg_survey.simulation.spec import EggEstimatorSpec, EggSurveyModel
from simtest.egg_survey.spec import TONNES
from simtest.engine.arrays import Floats
from simtest.engine.streams import Draws


@dataclass(frozen=True)
class SurveyBatch:
    """One survey for each replicate. One of 1,000 tows and 4,000 fish takes 0.27 MB."""

    true_biomass: Floats  # [replicate], tonnes
    surveys: tuple[SurveyData, ...]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The `tows` and `fish` tables that a survey file reads, with a `replicate` column."""
        parts: dict[str, list[pd.DataFrame]] = {"tows": [], "fish": []}
        for replicate, data in enumerate(self.surveys):
            assert isinstance(data.eggs, Tows) and data.trawls is not None
            parts["tows"].append(_tow_table(replicate, data.eggs))
            parts["fish"].append(_fish_table(replicate, data.trawls))
        return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


@dataclass(frozen=True)
class SurveyEstimates:
    """Spawning biomass in tonnes and its 95% interval, [replicate]; NaN where there is none."""

    biomass: Floats
    se: Floats
    lower: Floats
    upper: Floats
    statuses: list[str]  # CONVERGED, or the reason


def draw_surveys(model: EggSurveyModel, draws: Draws) -> SurveyBatch:
    """Survey the model's stock once for each replicate of `draws`."""
    surveys = tuple(
        SurveyData(
            model.sampling_units,
            TONNES["g"],
            draw_tows(model, draws, replicate),
            draw_trawls(model, draws, replicate),
        )
        for replicate in range(draws.start, draws.stop)
    )
    return SurveyBatch(np.full(len(draws), model.spawning_biomass), surveys)


def estimate_surveys(batch: SurveyBatch, spec: EggEstimatorSpec, draws: Draws) -> SurveyEstimates:
    """Estimate each survey. With a bootstrap, the standard error and interval are its own."""
    values = np.full((4, len(batch.surveys)), np.nan)
    statuses = []
    for at, data in enumerate(batch.surveys):
        try:
            found = estimate(data, spec.variance)
        except NoEstimate as problem:
            statuses.append(problem.reason)
            continue
        errors = (found.biomass.se, *found.biomass.interval)
        if spec.bootstrap:
            random = draws.generator("egg survey bootstrap", draws.start + at)
            errors = spread(bootstrap(data, found, spec.bootstrap, random))
        if np.isnan(errors[0]):
            statuses.append("most bootstrap resamples failed")
            continue
        values[:, at] = found.biomass.value, *errors
        statuses.append(CONVERGED)
    biomass, se, lower, upper = values
    return SurveyEstimates(biomass, se, lower, upper, statuses)


def _tow_table(replicate: int, tows: Tows) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "replicate": replicate,
            "tow": tows.tow + 1,
            "stratum": tows.stratum[tows.tow],
            "station_weight": tows.station_weight[tows.tow],
            "age": tows.age,
            "eggs": tows.eggs.astype(np.int64),
        }
    )


def _fish_table(replicate: int, trawls: Trawls) -> pd.DataFrame:
    fish = trawls.fish
    assert fish is not None
    return pd.DataFrame(
        {
            "replicate": replicate,
            "haul": fish.haul + 1,
            "sex": np.where(fish.female, "F", "M"),
            "weight": fish.weight,
            "ovary_free_weight": fish.ovary_free_weight,
            "hydrated": fish.hydrated.astype(np.int64),
            "spawning": fish.spawning,
            "batch_fecundity": fish.batch_fecundity,
        }
    )
