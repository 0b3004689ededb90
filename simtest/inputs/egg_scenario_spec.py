"""The keys of a scenario that simulates egg production surveys."""

from typing import Literal

from simtest.inputs.spec import Spec


class EggSurveyModel(Spec):
    """The true stock, and the size of the survey that samples it."""

    model: Literal["egg_survey"]


class EggEstimatorSpec(Spec):
    """The egg production method as an estimator."""

    model: Literal["egg_production"]
