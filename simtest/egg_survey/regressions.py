"""Straight lines on ovary-free weight: Picquelle and Hewitt (1983), equations 8 and 9."""

from dataclasses import dataclass

import numpy as np

from simtest.egg_survey.spec import FecundityLine, Line
from simtest.engine.arrays import Floats


@dataclass(frozen=True)
class Regression:
    """A line and its error. What a line that was given does not state is NaN."""

    intercept: float
    slope: float
    residual_variance: float = np.nan
    slope_variance: float = np.nan
    females: float = np.nan
    mean_ovary_free_weight: float = np.nan
    r_squared: float = np.nan

    def predict(self, ovary_free_weight: Floats) -> Floats:
        """The line's value."""
        return self.intercept + self.slope * ovary_free_weight

    def prediction_variance(self, ovary_free_weight: Floats) -> Floats:
        """The variance of the line's value."""
        distance = ovary_free_weight - self.mean_ovary_free_weight
        return self.residual_variance / self.females + distance**2 * self.slope_variance


def given_line(line: Line | FecundityLine) -> Regression:
    """A line that the survey file states."""
    return Regression(**line.model_dump())


def fit_line(ovary_free_weight: Floats, response: Floats) -> Regression | None:
    """Least squares on the complete pairs; None without three of them and two weights."""
    complete = ~np.isnan(ovary_free_weight + response)
    x, y = ovary_free_weight[complete], response[complete]
    if len(x) < 3 or x.min() == x.max():
        return None
    x_mean, y_mean = float(x.sum()) / len(x), float(y.sum()) / len(y)
    x, y = x - x_mean, y - y_mean
    x_squares, y_squares = float(x @ x), float(y @ y)
    slope = float(x @ y) / x_squares
    unexplained = max(y_squares - slope**2 * x_squares, 0.0)
    variance = unexplained / (len(x) - 2)
    r_squared = 1 - unexplained / y_squares if y_squares > 0 else np.nan
    return Regression(
        y_mean - slope * x_mean, slope, variance, variance / x_squares, len(x), x_mean, r_squared
    )
