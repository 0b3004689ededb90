"""What every estimator takes and gives, built in or a user's own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from simtest.data.ages.fitted import EstimatedStock
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.doubts import Caution
from simtest.data.estimates import Estimates
from simtest.data.priors import LognormalPrior
from simtest.dynamics.equilibrium.points import Equilibrium, NoEquilibrium
from simtest.dynamics.forecast.outlook import Outlook
from simtest.dynamics.states import States
from simtest.engine.arrays import Bools, Floats
from simtest.engine.streams import Draws
from simtest.estimators.priors import PriorTerm


def free_indices(assumptions: Assumptions, data: DataSets) -> list[str]:
    """The indices in the data whose catchability is estimated, by name."""
    present = sorted(set(data.design.index.tolist()))
    return [name for name in present if assumptions.indices[name].fixed_catchability is None]


def catchability_priors(assumptions: Assumptions, data: DataSets, first: int) -> list[PriorTerm]:
    """The priors on the free catchabilities, which are the parameters from `first` on."""
    return [
        PriorTerm(f"q_{name}", prior, at)
        for at, name in enumerate(free_indices(assumptions, data), start=first)
        if isinstance(prior := assumptions.indices[name].catchability, LognormalPrior)
    ]


class Estimator(Protocol):
    """Anything that turns data sets into estimates. It never sees the truth."""

    def fit(self, data: DataSets) -> Estimates: ...


@dataclass(frozen=True)
class Hold:
    """One parameter held at a given value in each data set, for a profile."""

    parameter: int
    values: Floats


class Ending(NamedTuple):
    """Where the search of a failed fit stopped."""

    objective: float = np.inf
    cause: str = ""  # a sentence on what was wrong there


@dataclass(frozen=True)
class Remedy:
    """A change that may rescue a failed fit."""

    advice: str  # what the user writes; it follows "Try"
    revise: Callable[[Any], "ParametricEstimator"] | None = None  # of the estimator
    first_year: int | None = None
    needs_whole_history: bool = False  # whether a later first year would make it untrue


@dataclass(frozen=True)
class ParametricEstimator(ABC):
    """A built-in estimator: it minimises an objective.

    Parameters are on the scale on which they are fitted (log or logit). Every method takes data
    whose observations all belong to `assumptions.indices`.
    """

    assumptions: Assumptions

    @abstractmethod
    def fit(
        self, data: DataSets, *, start: Floats | None = None, hold: Hold | None = None
    ) -> Estimates:
        """Fit from the estimator's own starts, or from `start` [data set, parameter] alone."""

    @abstractmethod
    def parameter_names(self, data: DataSets) -> list[str]:
        """Names such as `ln_recruitment_1963`, `ln_q_EPI` and `ln_K`."""

    @abstractmethod
    def objective(self, data: DataSets, parameters: Floats) -> Floats:
        """The objective of each data set at its row of parameters; inf where infeasible."""

    @abstractmethod
    def covariance(self, data: DataSets, parameters: Floats) -> Floats:
        """The covariance of the parameters at the optimum (a vector) of a single data set."""

    @abstractmethod
    def log_predict(self, data: DataSets, parameters: Floats) -> Floats:
        """The log prediction of each observation, [data set, observation]."""

    @abstractmethod
    def describe(self, data: DataSets, parameters: Floats) -> dict[str, float]:
        """The parameters of a single fit as users know them: `r`, `K`, `msy`, `q_EPI`."""

    def covariances(self, data: DataSets, parameters: Floats) -> Iterable[Floats]:
        """As `covariance`, for each data set at its row of parameters."""
        rows = (data.rows(slice(at, at + 1)) for at in range(len(data)))
        return [self.covariance(one, own) for one, own in zip(rows, parameters, strict=True)]

    def equilibrium(self, data: DataSets, parameters: Floats) -> Equilibrium:
        """The stock at rest under each row of parameters, which gives its reference points."""
        return NoEquilibrium()

    def outlook(self, data: DataSets, fits: Estimates, year: int) -> Outlook:
        """The forecast of each fit, all converged, if its keys say that it `forecasts`.

        It starts in the year after the data; or, for a truth with no ages, perhaps in their last.
        `year` is that position. Its F means what the fits' F and reference points do.
        """
        raise NotImplementedError

    def unfished(self, data: DataSets, parameters: Floats) -> Floats | None:
        """The spawning biomass [data set, year] that there would have been with no catch."""
        return None

    def series_at(self, data: DataSets, parameters: Floats) -> dict[str, Floats]:
        """Its quantities at each row of parameters, for the standard errors of stock status.

        Empty if they do not follow from the parameters alone.
        """
        return {}

    def log_hindcast(self, data: DataSets, known: Bools, parameters: Floats) -> Floats:
        """As `log_predict`, with nothing learnt from an observation that is not `known`."""
        return self.log_predict(data, parameters)

    def fixed_parameters(self, data: DataSets) -> dict[str, float]:
        """Those that a truth needs and that are not estimated, named as if they were."""
        return {}

    def states(self, data: DataSets, parameters: Floats) -> States | None:
        """Its biomass at each row of parameters, if that has errors of its own."""
        return None

    def fresh_courses(
        self, data: DataSets, parameters: Floats, draws: Draws, each: int
    ) -> Floats | None:
        """ln(biomass / fitted biomass) in `each` resamples of every fit, if that is random."""
        return None

    def redrawn(
        self, data: DataSets, parameters: Floats, copies: DataSets, draws: Draws
    ) -> DataSets:
        """A bootstrap's copies of the data, with what it fits besides the indices drawn anew."""
        return copies

    def sees_ages(self, data: DataSets) -> bool:
        """Whether it fits age compositions, whose cohorts tell it the scale of the stock."""
        return False

    def is_degenerate(self, data: DataSets, parameters: Floats) -> Bools:
        """For each row, whether it is a kind of optimum that counts only if there is no other."""
        return np.zeros(len(parameters), dtype=bool)

    def observation_sigmas(self, data: DataSets, parameters: Floats) -> Floats | None:
        """The whole log error of each observation, [data set, observation], if it fits that.

        A model with process error follows its indices, so its residuals understate their noise.
        """
        return None

    def cautions(self, data: DataSets, parameters: Floats) -> Iterator[Caution]:
        """What is doubtful about a single fit, that only this model can know."""
        yield from ()

    def priors(self, data: DataSets) -> list[PriorTerm]:
        """The priors in its objective. The catchabilities are its last parameters."""
        first = len(self.parameter_names(data)) - len(free_indices(self.assumptions, data))
        return catchability_priors(self.assumptions, data, first)

    def first_guesses(self, data: DataSets) -> Floats:
        """Starts [start, parameter] for a single data set, about which a harder search scatters."""
        return np.empty((0, len(self.parameter_names(data))))

    def ending(self, data: DataSets) -> Ending:
        """How its own search ends on a single data set whose fit fails."""
        return Ending()

    def remedies(self, data: DataSets) -> Iterator[Remedy]:
        """What to try if its fit fails, apart from what any estimator can try."""
        yield from ()

    def fitted_stock(self, data: DataSets, parameters: Floats) -> EstimatedStock:
        """The stock at each row of parameters, if it is a model of numbers at age."""
        raise NotImplementedError

    def reweighted(
        self, data: DataSets, factors: Sequence[float]
    ) -> Iterator[tuple[str, float, Assumptions]]:
        """Each part of its objective but the indices, with its weight times each factor."""
        yield from ()

    def own_tables(self, data: DataSets, parameters: Floats) -> dict[str, pd.DataFrame]:
        """Tables of a single fit that only this model has."""
        return {}
