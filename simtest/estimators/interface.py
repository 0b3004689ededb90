"""What every estimator takes and gives, built in or a user's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Protocol, runtime_checkable

import numpy as np

from simtest.engine.arrays import Bools, Floats, Ints
from simtest.inputs.stock import DataSets
from simtest.inputs.stock_spec import Assumptions

CONVERGED = "converged"
QUANTITIES = ("biomass", "spawning_biomass", "recruitment", "fishing_mortality")


@dataclass(frozen=True)
class Series:
    """One quantity, [data set, year]. NaN stands for a value that is not given."""

    estimate: Floats
    se: Floats
    # A 95% interval; without one it is estimate * exp(+-1.96 se / estimate).
    lower: Floats | None = None
    upper: Floats | None = None


@dataclass(frozen=True)
class Estimates:
    """The fits to a batch of data sets. The rows of a failed fit hold NaN."""

    status: Ints  # a position in `reasons`
    reasons: tuple[str, ...]  # the first is CONVERGED
    quantities: Mapping[str, Series]
    objective: Floats
    # From a ParametricEstimator only:
    parameters: Floats = field(default_factory=lambda: np.empty((0, 0)))  # [data set, parameter]
    log_predicted: Floats = field(default_factory=lambda: np.empty((0, 0)))  # [data set, obs.]

    @property
    def converged(self) -> Bools:
        return np.asarray(self.status == 0)


def encode_status(statuses: Sequence[str]) -> tuple[Ints, tuple[str, ...]]:
    """A status for each data set, as `Estimates.status` and `Estimates.reasons`."""
    codes = {reason: code for code, reason in enumerate(dict.fromkeys([CONVERGED, *statuses]))}
    return np.array([codes[status] for status in statuses], dtype=np.int64), tuple(codes)


def join_estimates(parts: Sequence[Estimates]) -> Estimates:
    """The fits of several batches by one estimator, as one batch."""
    if len(parts) == 1:
        return parts[0]
    reasons = tuple(dict.fromkeys(reason for part in parts for reason in part.reasons))
    status = [np.array([reasons.index(r) for r in part.reasons])[part.status] for part in parts]

    def joined(owners: Sequence[object], name: str) -> Any:
        tables = [getattr(owner, name) for owner in owners]
        return None if tables[0] is None else np.concatenate(tables)

    quantities = {
        quantity: Series(
            *(joined([p.quantities[quantity] for p in parts], f.name) for f in fields(Series))
        )
        for quantity in parts[0].quantities
    }
    rest = (joined(parts, name) for name in ("objective", "parameters", "log_predicted"))
    return Estimates(np.concatenate(status), reasons, quantities, *rest)


def free_indices(assumptions: Assumptions, data: DataSets) -> list[str]:
    """The indices in the data whose catchability is estimated, by name."""
    present = sorted(set(data.design.index.tolist()))
    return [name for name in present if assumptions.indices[name].catchability is None]


class Estimator(Protocol):
    """Anything that turns data sets into estimates. It never sees the truth."""

    def fit(self, data: DataSets) -> Estimates: ...


@dataclass(frozen=True)
class Hold:
    """One parameter held at a given value in each data set, for a profile."""

    parameter: int
    values: Floats


@runtime_checkable
class ParametricEstimator(Protocol):
    """A built-in estimator: a frozen dataclass that minimises an objective.

    Parameters are on the scale on which they are fitted (log or logit). Every method takes data
    whose observations all belong to `assumptions.indices`.
    """

    @property
    def assumptions(self) -> Assumptions: ...

    def fit(
        self, data: DataSets, *, start: Floats | None = None, hold: Hold | None = None
    ) -> Estimates:
        """Fit from the estimator's own starts, or from `start` [data set, parameter] alone."""
        ...

    def parameter_names(self, data: DataSets) -> list[str]:
        """Names such as `ln_recruitment_1963`, `ln_q_EPI` and `ln_K`."""
        ...

    def objective(self, data: DataSets, parameters: Floats) -> Floats:
        """The objective of each data set at its row of parameters; inf where infeasible."""
        ...

    def covariance(self, data: DataSets, parameters: Floats) -> Floats:
        """The covariance of the parameters at the optimum (a vector) of a single data set."""
        ...

    def log_predict(self, data: DataSets, parameters: Floats) -> Floats:
        """The log prediction of each observation, [data set, observation]."""
        ...

    def describe(self, data: DataSets, parameters: Floats) -> dict[str, float]:
        """The parameters of a single fit as users know them: `r`, `K`, `msy`, `q_EPI`."""
        ...
