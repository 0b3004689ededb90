"""What an estimator makes of a batch of data sets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from simtest.engine.arrays import Bools, Floats, Ints, read_only

CONVERGED = "converged"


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

    def point(self, name: str) -> Floats:
        """A reference point of each fit; NaN where it has none, or was not asked for it."""
        series = self.quantities.get(name)
        return np.full(len(self.status), np.nan) if series is None else series.estimate[:, -1]

    def main_biomass(self) -> Floats:
        """The biomass [data set, year], or the spawning biomass of a fit that gives none."""
        names = [name for name in ("biomass", "spawning_biomass") if name in self.quantities]
        first, last = (self.quantities[names[at]].estimate for at in (0, -1))
        return np.where(np.isnan(first[:, -1:]), last, first)

    def repeated(self, count: int) -> "Estimates":
        """The quantities and the status of a single fit, for `count` copies of its data set."""
        first = np.zeros(count, dtype=np.int64)
        return self._changed(lambda table: table[first])

    def rows(self, keep: Ints) -> "Estimates":
        """The fits that `keep` picks, without their predictions."""
        parameters = self.parameters[keep] if len(self.parameters) else self.parameters
        return replace(self._changed(lambda table: table[keep]), parameters=parameters)

    def protected(self) -> "Estimates":
        """The quantities and their status, read-only, for a harvest rule."""
        return self._changed(read_only)

    def _changed(self, change: Callable[[Any], Any]) -> "Estimates":
        quantities = {
            name: replace(s, **{k: change(t) for k, t in vars(s).items() if t is not None})
            for name, s in self.quantities.items()
        }
        return Estimates(change(self.status), self.reasons, quantities, change(self.objective))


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

    quantities = {}
    # A user's estimator may give a quantity for some batches only.
    for name, model in {n: s for part in parts for n, s in part.quantities.items()}.items():
        own = [part.quantities.get(name) or _blank_like(model, len(part.status)) for part in parts]
        quantities[name] = Series(*(joined(own, f.name) for f in fields(Series)))
    rest = (joined(parts, name) for name in ("objective", "parameters", "log_predicted"))
    return Estimates(np.concatenate(status), reasons, quantities, *rest)


def _blank_like(series: Series, count: int) -> Series:
    blank = np.full((count, series.estimate.shape[1]), np.nan)
    return Series(**{part: blank for part, table in vars(series).items() if table is not None})
