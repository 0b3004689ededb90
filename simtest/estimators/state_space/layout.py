"""Where each parameter lies in the kernels' points, and the kernels' arrays for a batch."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.priors import ProductionAssumptions
from simtest.dynamics.states import within_year
from simtest.engine.arrays import Bools, Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.banded import new_system
from simtest.engine.lanes import LaneArray
from simtest.estimators.prior_kernels import prior_arrays
from simtest.estimators.priors import PriorTerm, prior_term
from simtest.estimators.production.settings import Treatment
from simtest.estimators.state_space.arrays import (
    CAPACITY,
    OBSERVATION,
    PROCESS,
    SHAPE,
    YEARLY_ROWS,
    StateSpaceArrays,
)
from simtest.estimators.state_space.defaults import default_log_capacity, treatments

_LOG_OF_NONE = -50.0  # stands for a sigma of 0
_SLACK = 0.01


@dataclass(frozen=True)
class PointLayout:
    """The places of a point: those of `arrays`, each index's own sigma, and then each index's q.

    An index of weight 0 is left out of the kernels. Its q is a parameter all the same, and is
    worked out afterwards.
    """

    assumptions: Assumptions
    data: DataSets

    @cached_property
    def indices(self) -> list[str]:
        return sorted(set(self.data.design.index.tolist()))

    @cached_property
    def index_of(self) -> Ints:
        """Each observation's position in `indices`."""
        return np.searchsorted(self.indices, self.data.design.index).astype(np.int64)

    @cached_property
    def weights(self) -> Floats:
        return np.array([self.assumptions.indices[name].weight for name in self.indices])

    @cached_property
    def places(self) -> list[Treatment]:
        found = treatments(self.assumptions, self.data)
        specs = {name: self.assumptions.indices[name] for name in self.indices}
        found += [
            Treatment(f"observation_sigma_{name}", spec.observation_sigma, False)
            for name, spec in specs.items()
            if spec.observation_sigma is not None and spec.weight > 0
        ]
        return found + [
            Treatment(f"q_{name}", spec.catchability or "free", spec.catchability is None)
            for name, spec in specs.items()
        ]

    @property
    def first_q(self) -> int:
        return len(self.places) - len(self.indices)

    @cached_property
    def sigma_at(self) -> Ints:
        """The place of each observation's sigma."""
        at = {treatment.name: place for place, treatment in enumerate(self.places)}
        own = [at.get(f"observation_sigma_{name}", OBSERVATION) for name in self.indices]
        return kernel_ints(own)[self.index_of]

    @cached_property
    def is_weighted(self) -> Bools:
        """For each observation."""
        return np.asarray(self.weights[self.index_of] > 0)

    @cached_property
    def used(self) -> list[int]:
        """The places that mean something: all but a shared sigma that no index shares."""
        is_shared = OBSERVATION in self.sigma_at[self.is_weighted]
        return [place for place in range(len(self.places)) if is_shared or place != OBSERVATION]

    @cached_property
    def estimated(self) -> list[int]:
        """The place of each of the estimator's parameters."""
        return [place for place in self.used if self.places[place].fixed is None]

    @cached_property
    def unweighted(self) -> list[int]:
        """The places of the estimated q of the indices of weight 0."""
        silent = self.first_q + np.flatnonzero(self.weights == 0)
        return [place for place in self.estimated if place in silent]

    @cached_property
    def terms(self) -> list[PriorTerm]:
        """The priors, on places."""
        return [*self.own_terms, *self._ratio_terms()]

    @cached_property
    def own_terms(self) -> list[PriorTerm]:
        """Those that are given for a single parameter."""
        return [
            prior_term(self.places[place].name, prior, place)
            for place in self.estimated
            if (prior := self.places[place].prior) is not None
        ]

    def _ratio_terms(self) -> Iterator[PriorTerm]:
        """Where one of the two sigmas is fixed, the ratio's prior is one on the other."""
        ratio = (self.assumptions.production or ProductionAssumptions()).sigma_ratio
        if ratio is None:
            return
        process = self.places[PROCESS].fixed
        for place in (at for at in self.used if PROCESS < at < self.first_q):
            name, own = self.places[place].name, self.places[place].fixed
            if own is None and process is None:
                yield PriorTerm(f"{name} / process_sigma", ratio, place, over=PROCESS)
            elif own is None and process:
                prior = ratio.model_copy(update={"median": process * ratio.median})
                yield PriorTerm(f"{name}, by sigma_ratio", prior, place)
            elif process is None and own:
                prior = ratio.model_copy(update={"median": own / ratio.median})
                yield PriorTerm(f"process_sigma, by sigma_ratio and {name}", prior, PROCESS)

    @cached_property
    def fixed_point(self) -> Floats:
        """The logarithm of whatever is fixed, and 0 elsewhere."""
        point = np.zeros(len(self.places))
        for place, treatment in enumerate(self.places):
            if treatment.fixed is not None:
                value = treatment.fixed + 1 if place == SHAPE else treatment.fixed
                point[place] = math.log(value) if value > 0 else _LOG_OF_NONE
        return point

    @cached_property
    def centred(self) -> DataSets:
        """The data sets, each with its own median for K's default prior."""
        if not self.places[CAPACITY].is_default:
            return self.data
        medians = {"K": default_log_capacity(self.assumptions, self.data)}
        return replace(self.data, log_medians=medians | dict(self.data.log_medians))

    def log_name(self, place: int) -> str:
        """As in parameters.csv."""
        return "ln_m" if place == SHAPE else f"ln_{self.places[place].name}"

    def points(self, parameters: Floats) -> Floats:
        """Rows of parameters, with what is fixed put in its places."""
        points = np.tile(self.fixed_point, (len(parameters), 1))
        points[:, self.estimated] = parameters
        return points

    def on_parameters(self, term: PriorTerm) -> PriorTerm:
        """One of `terms`, on the estimator's parameters in place of a point."""
        over = None if term.over is None else self.estimated.index(term.over)
        return term._replace(parameter=self.estimated.index(term.parameter), over=over)

    def mean_of(self, index: int, table: Floats) -> Floats:
        """Over an index's observations: column by column, so that no batch can change the sum."""
        own = np.flatnonzero(self.index_of == index)
        return np.asarray(sum(table.T[own], np.zeros(len(table))) / len(own))

    def sigmas(self, points: Floats) -> Floats:
        """The whole error of each observation, [data set, observation]."""
        given = np.nan_to_num(self.data.design.sigma)
        return np.asarray(np.sqrt(given**2 + np.exp(2 * points[:, self.sigma_at])))

    def log_predicted(self, points: Floats, log_biomass: Floats) -> Floats:
        """[data set, observation]."""
        design = self.data.design
        seen = within_year(log_biomass, design.year - self.data.years[0], design.times(0.0))
        return np.asarray(seen + points[:, self.first_q + self.index_of])

    def arrays(self, held: int | None = None) -> StateSpaceArrays:
        """For the kernels; a `held` place stays wherever a search starts it."""
        data, keep, size = self.centred, self.is_weighted, len(self.places)
        design, years = data.design.select(keep), len(data.years)
        free = [p for p in self.estimated if p != held and p not in self.unweighted]
        weight, sigma_at = self.weights[self.index_of[keep]], self.sigma_at[keep]
        gammas = [term for term in self.terms if term.gamma_shape is not None]
        return StateSpaceArrays(
            years=years,
            free=kernel_ints(free),
            fixed=kernel_ints([place for place in range(size) if place not in free]),
            first_q=self.first_q,
            is_schaefer=self.places[SHAPE].fixed == 1,
            floored=kernel_ints(sorted(set(sigma_at[np.isnan(design.sigma)]) & {*self.estimated})),
            slack=_SLACK if free else 0.0,
            constant=float(
                weight.sum() * math.log(2 * math.pi) / 2 + sum(t.constant for t in self.terms)
            ),
            year=kernel_ints(design.year - data.years[0]),
            time=kernel_floats(design.times(0.0)),
            weight=kernel_floats(weight),
            given_variance=np.nan_to_num(design.sigma) ** 2,
            sigma_at=kernel_ints(sigma_at),
            q_at=kernel_ints(self.first_q + self.index_of[keep]),
            catches=kernel_floats(data.catch),
            log_values=kernel_floats(data.observations(keep).log_values),
            priors=prior_arrays([term for term in self.terms if term.gamma_shape is None], data),
            gamma_shapes=kernel_floats([term.gamma_shape for term in gammas]),
            gamma_priors=prior_arrays(gammas, data),
            yearly=LaneArray(YEARLY_ROWS, years + 1),
            observed=LaneArray(len(design)),
            inverse_variance=LaneArray(len(design)),
            variances=LaneArray(self.first_q),
            lowest=LaneArray(1),
            gradient=LaneArray(3, size),
            hessian=LaneArray(size, size),
            sensitivity=LaneArray(size, years + 1),
            force_sensitivity=LaneArray(size, years + 1),
            system=new_system(0, 0, size),
        )
