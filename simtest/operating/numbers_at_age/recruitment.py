"""The stretches of random recruitment: the stock's own curve, or one fitted to its recruits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from simtest.data.ages.true_stock import TrueCurve, TrueStock, settled_curve
from simtest.data.doubts import Caution, doubt
from simtest.data.sentences import rounded
from simtest.dynamics.numbers_at_age.curve import SHAPES, CurveShape, share_of_height
from simtest.dynamics.numbers_at_age.year import steady_year
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.errors import InputError
from simtest.operating.recruitment.fit import UNDERSTATED, fit_bend, wide_interval
from simtest.operating.recruitment.model import RecruitmentModel, chained_deviations
from simtest.operating.recruitment.spec import Recruitment

_LEVEL_ROUNDS, _LEVELS_TRIED, _WIDEST_LEVEL = 100, 801, 20.0


@dataclass(frozen=True)
class Stretch:
    """Recruits are height * shape(spawners) * exp(deviation)."""

    model: RecruitmentModel
    shape: CurveShape
    height: float
    residuals: Floats  # of the stock's own years


def fit_stretch(spec: Recruitment, stock: TrueStock, spawners: Floats, is_future: bool) -> Stretch:
    """`spawners` are those of the stock's own years."""
    own = stock.recruitment
    parents = spawners[np.maximum(np.arange(len(spawners)) - own.lag, 0)]
    first, last = spec.fitted_years or stock.years[[own.lag if spec.has_curve else 0, -1]]
    used, log_recruits = (stock.years >= first) & (stock.years <= last), np.log(stock.recruits)

    def misfit(shape: CurveShape) -> Floats:
        return np.asarray(log_recruits - np.log(share_of_height(shape, parents)))

    def settled(stated: TrueCurve) -> tuple[CurveShape, float, list[Caution]]:
        curve, cautions = _as_far_as_stated(spec, stated, stock), list[Caution]()
        shape = curve.shape
        if shape is None and curve.steepness is not None:
            shape, cautions = _of_steepness(curve, stock, parents[used], log_recruits[used])
        elif shape is None:
            bend, cautions = fit_bend(spec.model, parents[used], log_recruits[used])
            shape = CurveShape(SHAPES[spec.model], bend)
        return shape, curve.height or float(np.exp(misfit(shape)[used].mean())), cautions

    shape, height, cautions = settled(own.past)
    residuals = misfit(shape) - np.log(height)
    if is_future and own.future != own.past:
        shape, height, cautions = settled(own.future)
    spread = float(np.std(residuals[used], ddof=1))
    has_own_sigma = stock.stated is None and spec.sigma == own.sigma
    if has_own_sigma and spec.sigma is not None and spread > UNDERSTATED * spec.sigma + 1e-9:
        cautions.append(_understated(spread, spec.sigma))
    pool = residuals[used] if spec.model == "resampled" else None
    sigma = spread if spec.sigma is None else spec.sigma
    model = RecruitmentModel(spec, sigma, shape.bend, tuple(cautions), pool)
    return Stretch(model, shape, height, residuals)


def _as_far_as_stated(spec: Recruitment, stated: TrueCurve, stock: TrueStock) -> TrueCurve:
    keeps_level = stock.stated is not None or (spec.has_curve and spec.steepness is not None)
    if spec.model == stated.model and spec.bend is None and spec.steepness is None:
        if spec.fitted_years is None:
            return stated
        return settled_curve(spec.model, None, stated.steepness, None, None)
    level = stated.unfished_recruits, stated.unfished_spawners
    if not keeps_level or spec.fitted_years is not None:
        level = None, None
    return settled_curve(spec.model, spec.bend, spec.steepness, *level)


def _of_steepness(
    curve: TrueCurve, stock: TrueStock, parents: Floats, log_recruits: Floats
) -> tuple[CurveShape, list[Caution]]:
    """The curve of this steepness about which the recruits have no mean log residual."""
    per_recruit = float(steady_year(stock.calendar, stock.patterns(), 0, 0.0).lived.spawning[0])

    def at_level(log_level: float) -> tuple[CurveShape, Floats]:
        level = float(np.exp(log_level))
        _, shape, height, *_ = settled_curve(
            curve.model, None, curve.steepness, level, level * per_recruit
        )
        assert shape is not None and height is not None
        with np.errstate(divide="ignore"):
            return shape, log_recruits - np.log(height * share_of_height(shape, parents))

    low, high = log_recruits.mean() - _WIDEST_LEVEL, log_recruits.mean() + _WIDEST_LEVEL
    if at_level(high)[1].mean() > 0:
        raise _too_flat(curve, per_recruit * np.exp((log_recruits - np.log(parents)).mean()))
    tried = np.linspace(low, high, _LEVELS_TRIED)
    for _ in range(_LEVEL_ROUNDS):
        middle = (low + high) / 2
        shape, residuals = at_level(middle)
        low, high = (middle, high) if residuals.mean() > 0 else (low, middle)
    tried = np.sort(np.append(tried, middle))
    misfit = np.array([np.mean(at_level(level)[1] ** 2) for level in tried])
    if not (interval := wide_interval(per_recruit * np.exp(tried), misfit, len(parents))):
        return shape, []
    caution = doubt(
        "curve_not_identified",
        f"With a steepness of {curve.steepness:g}, the fitted years do not fix the curve's "
        f"unfished spawning biomass: it is put at {rounded(per_recruit * np.exp(middle))}, but its "
        f"95% profile interval runs {interval}, and yields and risks turn on it. Set `bend` in "
        "place of `steepness`, and sweep it.",
    )
    return shape, [caution]


def _too_flat(curve: TrueCurve, replacement: float) -> InputError:
    """`replacement` is the spawning, were it unfished, of a unit of spawners' usual recruits."""
    is_ricker = curve.model == "ricker"
    least = replacement**0.8 / 5 if is_ricker else replacement / (4 + replacement)
    return InputError(
        f"recruitment.steepness: no {curve.model} curve with a steepness of {curve.steepness:g} "
        "reaches the assessment's recruitments, however large the unfished stock. They need a "
        f"steepness above {least:.3g}. Raise it, or give `bend` in its place."
    )


def _understated(spread: float, sigma: float) -> Caution:
    return doubt(
        "noise_understated",
        f"The assessment's recruitments scatter about the curve with a sigma of {spread:.2g}, but "
        f"the simulated ones with its own sigma, {sigma:g}. Give the scenario's recruitment table "
        "a larger `sigma`.",
    )


def drawn_levels(
    stretches: Mapping[int, Stretch], years: Ints, draws: Draws
) -> Iterator[tuple[int, Stretch, Floats]]:
    """Each stretch's first year, and its height times its deviations from then, [year, row]."""
    if not stretches:
        return
    models = {start: stretch.model for start, stretch in stretches.items()}
    residuals = stretches[min(stretches)].residuals[None]
    for start, deviations in chained_deviations(models, residuals, years, draws):
        yield start, stretches[start], stretches[start].height * np.exp(deviations.T)
