"""What is known of a truth of numbers at age before anything is fitted or projected."""

from typing import Literal, NamedTuple

from simtest.data.stock import Stock
from simtest.engine.arrays import Ints
from simtest.operating.recruitment.spec import Recruitment


class Outline(NamedTuple):
    """Enough to check a scenario's keys against."""

    ages: Ints
    plus_group: bool
    seasons: int
    recruitment: Recruitment  # its curve's kind, and its noise
    centre: Literal["median", "mean"]
    lag: int
    is_stated: bool = False  # whether it has no fitted recruitments


def stated_outline(stock: Stock) -> Outline:
    """Of the stock's `[truth]`."""
    truth = stock.truth
    assert truth is not None
    own, calendar = truth.recruitment, truth.calendar
    table = Recruitment.model_validate(
        {"model": own.past.model, "autocorrelation": own.autocorrelation, "sigma": own.sigma}
    )
    seasons, is_stated = len(calendar.seasons), truth.stated is not None
    return Outline(truth.ages, calendar.plus_group, seasons, table, own.centre, own.lag, is_stated)


def fitted_outline(stock: Stock) -> Outline:
    """Of the stock's catch-at-age fit."""
    at_age = stock.assumptions.at_age
    assert at_age is not None
    own = at_age.recruitment
    table = Recruitment(model="lognormal" if own.model == "mean" else own.model, sigma=own.sigma)
    return Outline(at_age.ages, at_age.plus_group, 1, table, "median", at_age.first_age)
