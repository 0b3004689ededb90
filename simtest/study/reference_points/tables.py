"""reference_points.csv and dynamic_unfished.csv of a run, and why something is not in them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simtest.data.quantities import SPAWNING_BIOMASS
from simtest.data.sentences import listed
from simtest.data.status import DYNAMIC_UNFISHED, STATUS
from simtest.dynamics.equilibrium.points import parse_point
from simtest.engine.monte_carlo import quantiles
from simtest.engine.running import RunningMeans
from simtest.engine.streams import Draws
from simtest.operating.interface import Truth
from simtest.scenario.cases import Case

_SAMPLED, _MOST_REPLICATE_YEARS = 1000, 100_000
_SPREAD = {"p05": 0.05, "p95": 0.95}


@dataclass(frozen=True)
class TruePoints:
    """Those of one case."""

    points: pd.DataFrame
    absent: dict[str, str]
    dynamic: pd.DataFrame


def true_points(case: Case, truth: Truth) -> TruePoints:
    """The truth's points, with their spread over the first replicates if they differ."""
    spec, section = case.spec, case.spec.reference_points
    count = min(spec.replicates, _SAMPLED, max(_MOST_REPLICATE_YEARS // len(truth.years), 2))
    draws = Draws(spec.seed, 0, count)
    with np.errstate(all="ignore"):  # a stock may die out
        best = truth.equilibrium().points(section.listed)
        drawn = truth.equilibrium(draws).points(best.values).values
        dynamic = _dynamic_unfished(truth, draws)
    rows, absent = [], dict(best.absent)
    for name, value in best.values.items():
        row: dict[str, object] = {"name": name, "value": value.item(), "mcse": math.nan}
        values = drawn.get(name, value)
        if len(values := values[np.isfinite(values)]) > 1 and np.ptp(values) > 0:
            figures = quantiles(values, list(_SPREAD.values()))
            for column, (edge, error) in zip(_SPREAD, figures, strict=True):
                row |= {column: edge, f"{column}_mcse": error}
        rows.append(row)
    if section.stochastic:
        from simtest.study.reference_points.stochastic import F_P05, stochastic_points

        limit = _biomass_limit(case, truth)
        found, lacking = stochastic_points(truth, limit, spec.seed, spec.replicates)
        rows += [{"name": name, "value": v, "mcse": error} for name, (v, error) in found.items()]
        if F_P05 in found:
            rows.append({"name": "biomass_limit", "value": limit})
        absent |= lacking
    points = pd.DataFrame(rows)
    for table in (points, dynamic):
        table.insert(0, "case", case.name)
    return TruePoints(points, absent, dynamic)


def _biomass_limit(case: Case, truth: Truth) -> float:
    projection = case.spec.projection
    of_risks = projection.biomass_limit if projection else None
    return case.spec.reference_points.biomass_limit or of_risks or truth.default_limit


def _dynamic_unfished(truth: Truth, draws: Draws) -> pd.DataFrame:
    population = truth.unfished(draws)
    spawners = [q for q in truth.quantities if q.name == SPAWNING_BIOMASS.name]
    if population is None or not spawners:
        return pd.DataFrame()
    biomass, means = population.measure(spawners[0]), RunningMeans(len(truth.years))
    means.add(biomass)
    is_shared = len(biomass) == 1 < len(draws)
    error = 0.0 if is_shared else means.mcse
    return pd.DataFrame({"year": truth.years, "value": means.mean, "mcse": error})


def point_tables(found: Sequence[TruePoints]) -> dict[str, pd.DataFrame]:
    """The tables that have any rows."""
    parts = {
        "reference_points": [one.points for one in found if len(one.points)],
        "dynamic_unfished": [one.dynamic for one in found if len(one.dynamic)],
    }
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items() if own}


def unmeasured(case: Case, truth: Truth) -> Iterator[str]:
    """A warning for each error that is asked for and cannot be measured."""
    behind = {n: STATUS.get(n, n) for n in case.spec.measured_points if n != DYNAMIC_UNFISHED}
    if not (behind and case.assumptions):
        return
    with np.errstate(all="ignore"):
        absent = truth.equilibrium().points(behind.values()).absent
    gaps: dict[tuple[str, str], list[str]] = {}
    for name, needed in behind.items():
        point = parse_point(needed)
        assert point is not None
        if needed in absent:
            gaps.setdefault(("the truth", absent[needed]), []).append(name)
            continue
        for estimator, assumptions in case.assumptions.items():
            if reason := case.estimators[estimator].lacks(point, assumptions):
                gaps.setdefault((estimator, reason), []).append(name)
    for (owner, reason), names in gaps.items():
        yield f"No error is measured in {listed(names, len(names))}, which {owner} lacks: {reason}."
