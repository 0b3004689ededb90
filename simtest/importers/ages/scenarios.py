"""The scenarios that come with a stock by age: a test of estimators, and one of quota rules."""

import numpy as np

from simtest.data.ages.history import past_years
from simtest.data.data_sets import had_ended
from simtest.data.stock import Stock
from simtest.importers.self_test import own_fit_test
from simtest.importers.toml_text import significant, toml_value

_RECENT_YEARS = 5
_MOST_AGES = 41
_TRIGGER = 1.4  # times the limit, which is ICES's usual margin

_SELF_TEST = """\
# New data are drawn from the fitted assessment, like the real ones, and each estimator is fitted
# to them. Its estimates are set against the assessment's own values.
description = {description}
stock = {stock}
replicates = 200
seed = 1

[estimators.smpar]
model = "smpar"
{told_size}
{catch_at_age}
# [estimators.state_space]
# model = "state_space"
"""

_QUOTA_RULES = """\
# The fitted assessment is projected under each policy. The policies are examples that are scaled to
# this stock's last {recent} years: put your own in their place. Biomass is spawning biomass.
description = {description}
stock = {stock}
replicates = 200
seed = 1
{estimator}
[projection]
years = 20
informed_by = {informed_by}
biomass_limit = {limit}    # the lowest in the assessment
{indices}
[policies.recent_catch]
catch = {catch}

[policies.above_cutoff]    # the quota is slope x (biomass - cutoff), up to the maximum
slope = {slope}
cutoff = {cutoff}
maximum = {maximum}

[policies.ices_if_known]    # the recent F, lowered under the trigger, with no error of assessment
rule = "ices"
target = {target}
trigger = {trigger}
informed_by = "truth"
"""


_PRIOR = """\
# Catches and relative indices tell SMPAR little of the stock's size. This prior tells it, and is
# centred on the truth, which flatters it.
catchability = {}
"""


def self_test(stock: Stock, file: str) -> str:
    """It needs an index."""
    if stock.truth is None:
        return own_fit_test(stock.name, file, "catch_at_age", "numbers_at_age", 200)
    description = f"Estimators tested against the assessment of {stock.name}"
    prior = _prior(stock)
    return _SELF_TEST.format(
        description=toml_value(description),
        stock=toml_value(file),
        told_size=prior and f'\n[estimators.smpar_with_prior]\nmodel = "smpar"\n{prior}',
        catch_at_age=_catch_at_age(stock),
    )


def _catch_at_age(stock: Stock) -> str:
    """Its section; as comments, if it does not suit the stock."""
    lines = ["[estimators.catch_at_age]", 'model = "catch_at_age"']
    if unused := {name: 1.0 for name, own in stock.assumptions.indices.items() if not own.weight}:
        lines.append(f"weights = {toml_value(unused)}")
    mark = "" if _suits_catch_at_age(stock) else "# "
    return "".join(f"{mark}{line}\n" for line in lines)


def _suits_catch_at_age(stock: Stock) -> bool:
    """Whether some fleet's catch is aged, and the ages are too few to make it slow."""
    assert stock.truth is not None
    is_aged = not stock.data.compositions.keys().isdisjoint(stock.truth.fleets)
    return is_aged and len(stock.truth.ages) <= _MOST_AGES


def _informant(stock: Stock) -> tuple[str, str]:
    """The section of the estimator that is most like the assessment, and `informed_by`."""
    if not stock.assumptions.indices:
        return "", '"truth"'
    if _suits_catch_at_age(stock):
        return f"\n{_catch_at_age(stock)}", '"catch_at_age"    # or "truth"'
    return f'\n[estimators.smpar]\nmodel = "smpar"\n{_prior(stock)}', '"smpar"    # or "truth"'


def _prior(stock: Stock) -> str:
    """On the catchability of the index that says most, unless an index is absolute."""
    assert stock.truth is not None and stock.assumptions.biology is not None
    indices, design, true = stock.assumptions.indices, stock.data.design, stock.truth.indices
    usable = [name for name, index in indices.items() if index.weight and true[name].power == 1]
    if not usable or any(index.fixes_scale for index in indices.values()):
        return ""
    name = max(usable, key=lambda name: (design.sigma[design.index == name] ** -2).sum())
    median = true[name].catchability[:-1].mean()
    if indices[name].selectivity == "maturity":
        median *= stock.assumptions.biology.spawning_scale or 1.0
    return _PRIOR.format(toml_value({name: {"median": significant(median)[0], "sigma": 0.3}}))


def quota_rules(stock: Stock, file: str) -> str:
    """The rule gives the recent catch at the recent spawning biomass."""
    assert stock.truth is not None
    years = past_years(stock.truth)
    spawners = np.array([year.lived.spawning[0] for year in years])
    catch = np.array([year.lived.removal[0] for year in years])
    recent = np.flatnonzero(catch > 0)[-_RECENT_YEARS:]
    cutoff = spawners.min() / 2
    values = {
        "limit": spawners.min(),
        "catch": catch[recent].mean(),
        "slope": catch[recent].mean() / (spawners[recent].mean() - cutoff),
        "cutoff": cutoff,
        "maximum": catch.max(),
        "target": np.mean([years[at].lived.fishing[0] for at in recent]),
        "trigger": _TRIGGER * spawners.min(),
    }
    estimator, informed_by = _informant(stock)
    return _QUOTA_RULES.format(
        recent=_RECENT_YEARS,
        description=toml_value(f"Quota rules tested against the assessment of {stock.name}"),
        stock=toml_value(file),
        estimator=estimator,
        indices=_going_on(stock),
        informed_by=informed_by,
        **{key: toml_value(significant(value, 3)[0]) for key, value in values.items()},
    )


def _going_on(stock: Stock) -> str:
    """A projection would otherwise revive the surveys that ended long ago."""
    design, indices = stock.data.design, stock.assumptions.indices
    following = int(stock.data.years[-1]) + 1
    kept = [n for n in indices if not had_ended(np.sort(design.year[design.index == n]), following)]
    if len(kept) == len(indices) or not any(indices[name].weight for name in kept):
        return ""
    return f"indices = {toml_value(kept)}    # the others have ended\n"
