"""The egg production method from end to end, for real and simulated surveys alike."""

from dataclasses import dataclass

import numpy as np

from simtest.egg_survey.adults import Adults, adult_parameters
from simtest.egg_survey.biomass import Biomass, delta_method
from simtest.egg_survey.eggs import EggProduction, egg_production
from simtest.egg_survey.samples import PARAMETERS, SurveyData
from simtest.egg_survey.spec import VarianceFormula
from simtest.engine.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """The biomass and all that went into it. Arrays are in the order of `PARAMETERS`."""

    biomass: Biomass
    means: Floats
    covariance: Floats
    eggs: EggProduction | None
    adults: Adults | None


def estimate(data: SurveyData, formula: VarianceFormula) -> Estimate:
    """Estimate the spawning biomass, or raise `NoEstimate`."""
    means, covariance = data.given.copy(), data.given_covariance.copy()
    eggs = adults = None
    if data.eggs is not None:
        eggs = egg_production(data.eggs)
        means[0], covariance[0, 0] = eggs.mean, eggs.variance(formula)
    if data.trawls is not None:
        wanted = np.flatnonzero(np.isnan(means))
        adults = adult_parameters(data.trawls, [PARAMETERS[at] for at in wanted])
        means[wanted], covariance[wanted[:, None], wanted] = adults.means, adults.covariance
    biomass = delta_method(means, covariance, data.area, data.tonnes_per_weight)
    return Estimate(biomass, means, covariance, eggs, adults)
