"""A true rate, such as M, that may have a trend and noise."""

import numpy as np

from simtest.data.noise import autocorrelated
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.files.spec import Correlation, Problems, Rate, Sigma, Spec, YearlyChange


class VaryingRate(Spec):
    """A rate that changes by the fraction `trend` each year, with lognormal noise about it."""

    mean: Rate | None = None
    """The rate per year; by default the stock's."""
    trend: YearlyChange = 0.0
    """The fraction by which it changes each year."""
    sigma: Sigma = 0.0
    """The log standard deviation of its yearly noise, which is centred on the mean."""
    autocorrelation: Correlation = 0.0
    """The correlation of that noise from one year to the next."""

    def idle_keys(self) -> Problems:
        if self.autocorrelation and not self.sigma:
            yield "autocorrelation", "its sigma is 0"

    def level(self, fitted: float) -> float:
        """The mean, given the stock's rate."""
        return fitted if self.mean is None else self.mean

    def trended(self, years: int, level: float = 1.0) -> Floats:
        """A level, with the trend of this many years."""
        return level * (1 + self.trend) ** np.arange(years)

    def factors(
        self, kind: str, years: Ints, draws: Draws, level: float = 1.0, steady_years: int = 0
    ) -> Floats:
        """A level with the trend and the noise, [replicate, year], or one row with no noise.

        In the last `steady_years` the trend has stopped.
        """
        trended = self.trended(len(years) - steady_years, level)
        changed = np.pad(trended, (0, steady_years), "edge")[None]
        if self.sigma == 0:
            return changed
        normals = draws.normal(f"rate {kind}", int(years[0]), len(years))
        noise = autocorrelated(normals, self.autocorrelation)
        return np.asarray(changed * np.exp(self.sigma * noise - self.sigma**2 / 2))
