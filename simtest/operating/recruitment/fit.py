"""Fitting a stock-recruit curve to a stock's fitted years, and doubting it."""

from collections.abc import Iterator

import numpy as np

from simtest.data.doubts import Caution, doubt
from simtest.data.sentences import rounded
from simtest.engine.arrays import Floats
from simtest.operating.recruitment.model import RecruitmentModel, log_curve
from simtest.operating.recruitment.spec import Recruitment

_RISE_AT_95 = 1.92
_BENDS = 401
_WIDE_INTERVAL = 5.0  # the ratio of its ends
UNDERSTATED = 1.5  # the fitted recruitments' spread over the sigma that is simulated


def fit_recruitment(
    spec: Recruitment, sigma: float, spawning_biomass: Floats, log_recruitment: Floats
) -> RecruitmentModel:
    """Fit the curve's bend by least squares on the logs, unless the scenario gives it."""
    parents, offspring = spawning_biomass[:-1], log_recruitment[1:]
    bend, cautions = spec.bend or 1.0, list[Caution]()
    if spec.bend is None and spec.model != "lognormal":
        bend, cautions = fit_bend(spec.model, parents, offspring)
    spread = float(np.std(offspring - log_curve(spec.model, parents, bend)))
    if spec.sigma is None and spread > UNDERSTATED * sigma:
        cautions.append(
            doubt(
                "noise_understated",
                f"The fitted recruitments scatter with a sigma of {spread:.2g}, but the simulated "
                f"ones with the stock's recruitment_sigma, {sigma:g}. Raise that, or give the "
                "scenario's recruitment table a `sigma`.",
            )
        )
    return RecruitmentModel(
        spec, sigma if spec.sigma is None else spec.sigma, bend, tuple(cautions)
    )


def fit_bend(model: str, parents: Floats, offspring: Floats) -> tuple[float, list[Caution]]:
    """By least squares on the log recruits `offspring`; with a doubt if they do not fix it."""
    # The data say nothing of a corner outside their own range.
    margin = 1.0 if model == "hockey_stick" else 100.0
    bends = finer = np.geomspace(parents.min() / margin, parents.max() * margin, _BENDS)
    for _ in range(3):
        best = int(np.argmin(_misfit(model, parents, offspring, finer)))
        bend = float(finer[best])
        finer = np.geomspace(finer[max(best - 1, 0)], finer[min(best + 1, _BENDS - 1)], _BENDS)
    return bend, list(_bend_doubts(model, parents, offspring, bends, bend))


def _misfit(model: str, parents: Floats, offspring: Floats, bends: Floats) -> Floats:
    return np.asarray((offspring - log_curve(model, parents, bends[:, None])).var(axis=1))


def _bend_doubts(
    model: str, parents: Floats, offspring: Floats, bends: Floats, best: float
) -> Iterator[Caution]:
    """By the profile likelihood, in which the level and the variance are refitted."""
    bends = np.sort(np.append(bends, best))
    misfit = _misfit(model, parents, offspring, bends)
    if interval := wide_interval(bends, misfit, len(offspring)):
        yield doubt(
            "curve_not_identified",
            f"The fitted years do not fix the bend of the {model} curve: it is put at "
            f"{rounded(best)}, but its 95% profile interval runs {interval}, and the risks turn on "
            "it. Set `bend` yourself, and sweep it over that range.",
        )


def wide_interval(values: Floats, misfit: Floats, count: int) -> str | None:
    """A 95% profile interval in words, if it is open or wide. `misfit` is each mean square."""
    inside = values[misfit <= misfit.min() * np.exp(2 * _RISE_AT_95 / count)]
    low, high = inside[0], inside[-1]
    if values[0] < low and high < values[-1] and high < _WIDE_INTERVAL * low:
        return None
    from_low = rounded(low) if low > values[0] else "0"
    return f"from {from_low} to {rounded(high) if high < values[-1] else 'no upper limit'}"
