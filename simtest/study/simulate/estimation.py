"""A scenario's estimators, each with its own indices and its own bootstrap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simtest.assessment.bootstrap import fit_corrected
from simtest.assessment.real_fit import fit_real
from simtest.assessment.reference_points import with_points
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, join_estimates
from simtest.data.index_series import latest_known
from simtest.data.quantities import FISHING_MORTALITY, SPAWNING_BIOMASS, Quantity
from simtest.dynamics.forecast.outlook import (
    GatheredOutlook,
    Outlook,
    RescaledOutlook,
    StandingOutlook,
)
from simtest.engine.arrays import Ints
from simtest.engine.streams import Draws
from simtest.estimators.interface import Estimator, ParametricEstimator
from simtest.estimators.spec import Context
from simtest.scenario.cases import Case


@dataclass(frozen=True)
class EstimationModel:
    """One of a case's estimators."""

    estimator: Estimator
    indices: list[str]
    resamples: int
    cost: int  # see `EstimatorSpec.cost`
    quantities: tuple[Quantity, ...]

    def fit(
        self, data: DataSets, draws: Draws, points: Sequence[str] = (), *, errors: bool = False
    ) -> Estimates:
        """The fits, with the reference points of these names; see `with_points`."""
        own = data.of_indices(self.indices)
        if np.isnan(own.log_values).any():
            groups = list(self._complete_groups(own, draws))
            fits = [self.fit(some, its, points, errors=errors) for _, some, its in groups]
            return _in_order([rows for rows, *_ in groups], fits)
        if self.resamples:
            return fit_corrected(self.estimator, own, draws, self.resamples, points)
        return with_points(self.estimator, own, self.estimator.fit(own), points, errors=errors)

    def fit_real(self, data: DataSets, draws: Draws, points: Sequence[str] = ()) -> Estimates:
        """For data sets that are all the real one: a single fit, as thorough as `simtest fit`."""
        if self.resamples or not isinstance(self.estimator, ParametricEstimator):
            return self.fit(data, draws, points)
        return self._fit_one(data.rows(slice(1)).of_indices(self.indices), points).repeated(
            len(data)
        )

    def assess(
        self,
        data: DataSets,
        draws: Draws,
        points: Sequence[str],
        *,
        is_real: bool,
        outlook_year: int | None,
    ) -> tuple[Estimates, Outlook | None]:
        """The fits for a quota, and their forecast from a year, given by its position."""
        own, estimator = data.of_indices(self.indices), self.estimator
        if outlook_year is None or not isinstance(estimator, ParametricEstimator):
            fits = (self.fit_real if is_real else self.fit)(own, draws, points)
            return fits, None if outlook_year is None else _standing(own, fits)
        if is_real and not self.resamples:
            best = self._fit_one(one := own.rows(slice(1)), points)
            parts = [estimator.outlook(one, best, outlook_year)] if best.converged[0] else []
            everyone = [np.arange(len(own))] * len(parts)
            return best.repeated(len(own)), GatheredOutlook(len(own), everyone, parts)
        groups, found, rows, parts = [], [], [], []
        for group, some, its in self._complete_groups(own, draws):
            fits = self.fit(some, its, points)
            groups.append(group)
            found.append(fits)
            if len(good := np.flatnonzero(fits.converged)):
                if len(good) < len(some):
                    some, fits = some.rows(good), fits.rows(good)
                rows.append(group[good])
                parts.append(self._outlook(estimator, some, fits, outlook_year))
        return _in_order(groups, found), GatheredOutlook(len(own), rows, parts)

    def _fit_one(self, one: DataSets, points: Sequence[str]) -> Estimates:
        assert isinstance(self.estimator, ParametricEstimator)
        return with_points(self.estimator, one, fit_real(self.estimator, one).estimates, points)

    def _outlook(
        self, estimator: ParametricEstimator, data: DataSets, fits: Estimates, year: int
    ) -> Outlook:
        if not self.resamples:
            return estimator.outlook(data, fits, year)
        # A corrected estimate has no parameters: the plain fit's stock is scaled to it.
        plain = estimator.fit(data)
        factor = fits.main_biomass()[:, -1] / plain.main_biomass()[:, -1]
        return RescaledOutlook(estimator.outlook(data, plain, year), factor, factor)

    def _complete_groups(
        self, data: DataSets, draws: Draws
    ) -> Iterator[tuple[Ints, DataSets, Draws]]:
        """The rows that lack the same observations, with their data sets less those."""
        missing = np.isnan(data.log_values)
        if not missing.any():
            yield np.arange(len(data)), data, draws
            return
        # A bootstrap numbers its resamples by replicate, so each is then a group of its own.
        kinds = np.unique(missing, axis=0, return_inverse=True)[1].ravel()
        kinds = np.arange(len(data)) if self.resamples else kinds
        for kind in range(kinds.max() + 1):
            rows = np.flatnonzero(kinds == kind)
            start = draws.start + int(rows[0])
            some = data.rows(rows).observations(~missing[rows[0]])
            yield rows, some, Draws(draws.seed, start, start + len(rows))


def _in_order(groups: Sequence[Ints], fits: Sequence[Estimates]) -> Estimates:
    """The fits of these groups of rows, as one batch."""
    if len(fits) == 1:
        return fits[0]
    none = np.empty((0, 0))  # the groups differ in their observations
    whole = join_estimates([replace(one, parameters=none, log_predicted=none) for one in fits])
    return whole.rows(np.argsort(np.concatenate(groups)))


def _standing(data: DataSets, fits: Estimates) -> Outlook:
    """A user's estimator has no dynamics. Its F is tied to its biomass by the latest catch."""
    biomass, fishing = fits.main_biomass(), fits.quantities[FISHING_MORTALITY.name].estimate
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where((fishing > 0) & (data.catch > 0), data.catch / fishing / biomass, np.nan)
    ratio = np.nan_to_num(latest_known(ratios.T, 1)[0], nan=1.0)
    spawners = fits.quantities[SPAWNING_BIOMASS.name].estimate[:, -1]
    spawners = np.where(np.isnan(spawners), biomass[:, -1], spawners)
    return StandingOutlook(spawners, ratio * biomass[:, -1])


def estimation_models(case: Case, default_time: float) -> dict[str, EstimationModel]:
    """The case's estimators by name."""
    found = {}
    for name, assumptions in case.assumptions.items():
        spec = case.estimators[name]
        found[name] = EstimationModel(
            spec.build(assumptions, Context(case.code.get(name), default_time)),
            list(assumptions.indices),
            spec.resamples,
            spec.cost * max(1, spec.resamples // 2),
            spec.quantities(assumptions),
        )
    return found
