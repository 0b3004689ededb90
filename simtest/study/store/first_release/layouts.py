"""The columns and the order of rows in the first release's tables.

They describe what is already on people's disks, so they never follow a change to the writers.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

AS_USED = "spawning_biomass_as_used"
QUANTITIES = ("biomass", "spawning_biomass", "recruitment", "fishing_mortality")
# A table whose numbers all stop within this many decimals was saved as a spreadsheet showed it.
_SHOWN_DECIMALS = 4
_LARGE = 1e4  # a larger number can have all its digits in so few decimals


class Layout(NamedTuple):
    """Lists of columns, with spaces between their names."""

    groups: str = ""  # the rows of each value stand together, within those of the columns before
    rising: str = ""  # the column that rises within the last group
    needed: str = ""  # other columns that are always there
    computed: str = ""  # columns whose numbers have all their digits, unless they are whole


def _with_errors(names: str) -> str:
    return " ".join(f"{name} {name}_mcse" for name in names.split())


_MEASURES = _with_errors(
    "true_mean estimate_mean relative_bias median_relative_error mare rmse empirical_se model_se "
    "cv coverage relative_error_p05 relative_error_p25 relative_error_p75 relative_error_p95"
)
_PERFORMANCE = Layout("case policy", needed="statistic threshold value mcse", computed="value mcse")
_LAYOUTS = {
    "summary": Layout(
        "case policy quantity_of",
        "year",
        f"estimator quantity n failed intervals {_MEASURES}",
        "relative_bias relative_bias_mcse median_relative_error mare",
    ),
    "failures": Layout(needed="case estimator reason count"),
    "ranking": Layout(
        "case policy quantity",
        needed=f"estimator rank tied_with n {_with_errors('mean_absolute_error')}",
        computed=_with_errors("mean_absolute_error"),
    ),
    "differences": Layout(
        "case policy pair quantity",
        "year",
        f"n {_with_errors('bias_difference absolute_error_difference')}",
    ),
    "performance": _PERFORMANCE,
    "projection_performance": _PERFORMANCE,
    "confirmation": _PERFORMANCE,
    "trajectories": Layout("case policy quantity", "year", _with_errors("p05 p25 median p75 p95")),
    "stationary_distribution": Layout("case policy", "biomass", "probability cumulative"),
    "yearly_distribution": Layout("case policy year", "biomass", "probability"),
    "yearly_summary": Layout("case policy", "year", "biomass_mean yield_mean limit risk"),
    "transitions": Layout("case policy from_biomass", "to_biomass", "probability"),
    "equilibrium_yield": Layout("case", "biomass", "growth yield fishing_mortality"),
    "equilibrium_peaks": Layout("case", "", "curve value biomass fishing_mortality", "value"),
    "negative_recruitment": Layout("case", "biomass", "log_error probability"),
    "frontier": Layout("case", "risk", "slope cutoff yield_mean meets_limit on_frontier best"),
    "best_rule": Layout("case", needed="status slope cutoff yield_mean risk"),
    "yardstick": Layout("case", "", "policy discounted_yield yield_mean risk", "discounted_yield"),
    "optimal_policy": Layout("case policy", "biomass", "quota catch"),
    "estimates": Layout("quantity", "year", "estimate se hessian_lower hessian_upper", "estimate"),
    "catches": Layout("", "year", "catch"),
    "residuals": Layout(needed="index year observed predicted residual sigma standardised"),
    "diagnostics": Layout(needed="diagnostic outcome verdict"),
    "retrospective": Layout("peel quantity", "year", "estimate"),
    "profiles": Layout("parameter", "value", "section profile"),
    "variance_shares": Layout(needed="term variance share", computed="share"),
    "egg_curve": Layout("stratum", "age", "fitted"),
    "larval_curve": Layout("", "age", "fitted"),
    "bootstrap": Layout("", "resample", "spawning_biomass"),
}
# Groups that take several columns to tell apart.
_JOINT = {
    "quantity_of": ("estimator", "quantity"),
    "pair": ("estimator", "versus_case", "versus_estimator"),
}


def layout_problems(name: str, table: pd.DataFrame) -> Iterator[str]:
    """How a table departs from its layout. Only the first problem may be asked for."""
    layout = _LAYOUTS.get(name, Layout())
    # A scenario without policies has no column for them.
    groups = [
        _JOINT.get(g, (g,)) for g in layout.groups.split() if g != "policy" or "policy" in table
    ]
    keys = [column for group in groups for column in group]
    for column in [*keys, *layout.rising.split(), *layout.needed.split()]:
        if column not in table:
            yield f"it has no column {column}"
    if not _is_in_order(table, groups, layout.rising):
        yield "its rows are in another order"
    for column in layout.computed.split():
        if _is_rounded(table[column].to_numpy(float)):
            yield f"the column {column} has been rounded"


def _is_in_order(table: pd.DataFrame, groups: Sequence[Sequence[str]], rising: str) -> bool:
    keys: list[str] = []
    group = pd.Series(0, table.index)
    for columns in groups:
        keys += columns
        group = table.groupby(keys, sort=False, dropna=False).ngroup()
        if not group.is_monotonic_increasing:
            return False
    return not rising or not (table[rising].groupby(group).diff() < 0).any()


def _is_rounded(values: np.ndarray) -> bool:
    fractions = np.unique(values[(np.abs(values) < _LARGE) & (values != np.round(values))])
    return len(fractions) > 1 and bool((fractions == np.round(fractions, _SHOWN_DECIMALS)).all())
