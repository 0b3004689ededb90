"""The chain's results as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simtest.dynamics.logistic import LogisticParameters, grown
from simtest.engine.arrays import Floats
from simtest.markov.chain import Chain, Course
from simtest.markov.equilibrium import equilibrium_yield, negative_recruitment
from simtest.markov.statistics import describe_course, describe_distribution, shortfall_chance
from simtest.policies.plain import PlainPolicy
from simtest.study.markov.case import MarkovCase
from simtest.study.summarise.policies.trajectories import TRAJECTORY_PERCENTILES

_SETTLED = 1e-6  # the distance from the long run at which yearly distributions stop
_CURVE_POINTS = 200


def distance(one: Floats, other: Floats) -> float:
    """The most by which two distributions differ in the probability of any event."""
    return float(np.abs(one - other).sum() / 2)


def performance_tables(
    case: MarkovCase, policy: PlainPolicy, chain: Chain, course: Course, spreads: Sequence[Floats]
) -> list[pd.DataFrame]:
    """The rows of performance.csv, with Table 7's statistics taken over each distribution."""
    projection = case.projection
    given_limit = [] if projection.biomass_limit is None else [projection.biomass_limit]
    thresholds = (
        sorted({*projection.biomass_thresholds, *given_limit}),
        sorted(set(projection.yield_thresholds)),
    )
    in_order = describe_course(chain, course, case.limits)
    return [
        pd.DataFrame([*describe_distribution(chain, policy, p, *thresholds), *in_order]).assign(
            mcse=0.0
        )
        for p in spreads
    ]


def period_table(case: MarkovCase, policy: PlainPolicy, chain: Chain) -> pd.DataFrame:
    """The same statistics over each period."""
    parts = []
    for period in case.projection.spans():
        course = case.course(chain, period, case.limits)
        (rows,) = performance_tables(case, policy, chain, course, [course.counted])
        labels = period.columns(range(1, case.projection.years + 1), 0)
        parts.append(rows.assign(**labels)[[*labels, *rows.columns]])
    return pd.concat(parts, ignore_index=True)


def state_table(chain: Chain) -> pd.DataFrame:
    """Each state's quota and expected catch. A constant F has no quota."""
    quota = chain.harvest.quota
    columns = {
        "biomass": chain.grid.biomass,
        "quota": np.where(np.isfinite(quota), quota, np.nan),
        "catch": chain.mean_catch,
        "shortfall_probability": shortfall_chance(chain),
    }
    return pd.DataFrame({name: values[1:] for name, values in columns.items()})


def stationary_table(chain: Chain, stationary: Floats) -> pd.DataFrame:
    """`cumulative` is the chance of a biomass under the state's upper edge."""
    return state_table(chain).assign(
        lower_edge=chain.grid.lower[1:],
        upper_edge=chain.grid.upper[1:],
        probability=stationary[1:],
        cumulative=np.minimum(np.cumsum(stationary[1:]), 1.0),
    )


def yearly_distribution(chain: Chain, course: Course, stationary: Floats) -> pd.DataFrame:
    """Year 1 is the starting biomass alone. The years end once they equal the long run."""
    unsettled = sum(distance(year, stationary) > _SETTLED for year in course.yearly)
    later, states = course.yearly[1 : unsettled + 1, 1:], chain.grid.states
    return pd.DataFrame(
        {
            "year": np.append(1, np.repeat(np.arange(len(later)) + 2, len(states))),
            "biomass": np.append(chain.grid.biomass[0], np.tile(states, len(later))),
            "probability": np.append(1.0, later),
        }
    )


def trajectories(chain: Chain, course: Course) -> pd.DataFrame:
    """Each year's percentiles of biomass, in the columns that `simtest run` gives them."""
    levels = list(TRAJECTORY_PERCENTILES.values())
    found = np.array([chain.grid.quantiles(year, levels) for year in course.yearly])
    columns: dict[str, object] = {"quantity": "spawning_biomass", "year": np.arange(len(found)) + 1}
    for at, name in enumerate(TRAJECTORY_PERCENTILES):
        columns |= {name: found[:, at], f"{name}_mcse": 0.0}
    return pd.DataFrame(columns)


def yearly_summary(chain: Chain, course: Course, limit: float) -> pd.DataFrame:
    """Each year's mean biomass and yield, and its chance of a biomass under the limit."""
    grid, yearly = chain.grid, course.yearly
    return pd.DataFrame(
        {
            "year": np.arange(len(yearly)) + 1,
            "biomass_mean": yearly @ grid.biomass,
            "yield_mean": yearly @ chain.mean_catch,
            "limit": limit,
            "risk": np.minimum(yearly @ grid.share_below(limit), 1.0),
        }
    )


def transition_table(chain: Chain) -> pd.DataFrame:
    """The matrix, with a row for each pair of states."""
    states = chain.grid.states
    return pd.DataFrame(
        {
            "from_biomass": np.repeat(states, len(states)),
            "to_biomass": np.tile(states, len(states)),
            "probability": chain.matrix[1:, 1:].ravel(),
        }
    )


def equilibrium_tables(parameters: LogisticParameters, cap: float) -> dict[str, pd.DataFrame]:
    """The paper's Figure 6, and the peak of each of its curves."""
    step = parameters.capacity / _CURVE_POINTS
    curves = _equilibrium_curves(
        parameters, np.linspace(step, parameters.capacity, _CURVE_POINTS), cap
    )
    peaks = []
    for name in ("growth", "yield", "yield_without_prespawners"):
        near = _highest(curves, name)["biomass"] + step * np.linspace(-0.99, 0.99, 199)
        top = _highest(
            _equilibrium_curves(parameters, near[near <= parameters.capacity], cap), name
        )
        fishing = 0.0 if name == "growth" else top[name.replace("yield", "fishing_mortality")]
        peaks.append((name, top[name], top["biomass"], fishing))
    return {
        "equilibrium_yield": pd.DataFrame(curves),
        "equilibrium_peaks": pd.DataFrame(
            peaks, columns=["curve", "value", "biomass", "fishing_mortality"]
        ),
    }


def _equilibrium_curves(
    model: LogisticParameters, biomass: Floats, cap: float
) -> dict[str, Floats]:
    curves = {"biomass": biomass, "growth": grown(model, biomass) - biomass}
    for suffix, time in (("", model.prespawner_time), ("_without_prespawners", 0.0)):
        curves[f"yield{suffix}"], curves[f"fishing_mortality{suffix}"] = equilibrium_yield(
            model._replace(prespawner_time=time), biomass, cap
        )
    return curves


def _highest(curves: dict[str, Floats], name: str) -> dict[str, float]:
    at = np.argmax(np.nan_to_num(curves[name], nan=-np.inf))
    return {column: float(values[at]) for column, values in curves.items()}


def negative_recruitment_table(parameters: LogisticParameters, biomass: Floats) -> pd.DataFrame:
    """The paper's Table 6."""
    error, probability = negative_recruitment(parameters, biomass)
    return pd.DataFrame({"biomass": biomass, "log_error": error, "probability": probability})
