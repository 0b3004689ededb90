"""Every table about the policies of a run."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from simtest.data.doubts import Caution
from simtest.engine.batches import Workers
from simtest.scenario.periods import Period
from simtest.study.simulate.simulations import Simulation
from simtest.study.summarise.performance import (
    BY_PERIOD,
    measure_period,
    period_rows,
    plain_performance,
)
from simtest.study.summarise.policies.counted_years import Measured
from simtest.study.summarise.policies.decision import decision_rows, limit_rows
from simtest.study.summarise.policies.pairs import DIRECTIONS, Paired, paired
from simtest.study.summarise.policies.status import MsyPoints, msy_points
from simtest.study.summarise.policies.trajectories import (
    kobe_rows,
    single_replicates,
    trajectory_rows,
)
from simtest.study.summarise.summary import ResultRow

_ALL_PAIRS = 12  # with more policies, each is set against the leader alone
# A statistic's name, and its threshold if it has one.
_Name = tuple[str, float | None]


class PolicyResults(NamedTuple):
    """The tables by name, why each case that has no MSY has none, and what to beware of."""

    tables: dict[str, pd.DataFrame]
    no_msy: dict[str, str]
    cautions: list[Caution]


def summarise_policies(simulations: Sequence[Simulation], workers: Workers) -> PolicyResults:
    """From the stored batches of the simulations that have a policy."""
    cases = [list(own) for _, own in itertools.groupby(simulations, lambda one: one.case.name)]
    # The cores go to the cases or to their policies, whichever are more.
    by_case = len(cases) ** 2 > len(simulations)
    outer, inner = (workers, Workers(1)) if by_case else (Workers(1), workers)

    def summarise(own: list[Simulation]) -> tuple[MsyPoints | str, list[tuple[str, pd.DataFrame]]]:
        points = msy_points(own[0])
        return points, list(_of_case(own, None if isinstance(points, str) else points, inner))

    found = PolicyResults({}, {}, [])
    parts: dict[str, list[pd.DataFrame]] = {}
    for own, (points, tables) in zip(cases, outer.map(summarise, cases), strict=True):
        if isinstance(points, str):
            found.no_msy[own[0].case.name] = points
        elif lacking := int(np.isnan(points.catch).sum()):
            caution = (
                f"{lacking:,} of the {len(points.catch):,} true stocks have no MSY. The statistics "
                "that rest on it leave them out."
            )
            found.cautions.extend(own[0].case.labelled([caution]))
        for table, rows in tables:
            if len(rows):
                parts.setdefault(table, []).append(rows)
    for table, own_parts in parts.items():
        found.tables[table] = pd.concat(own_parts, ignore_index=True)
    return found


def _of_case(
    simulations: list[Simulation], points: MsyPoints | None, workers: Workers
) -> Iterator[tuple[str, pd.DataFrame]]:
    case = simulations[0].case
    rows, differences, yields = [], list[ResultRow](), {}
    for period in case.projection.spans():
        measured = workers.map(partial(measure_period, period=period, points=points), simulations)
        compared = _compare(measured)
        yields[period.name] = compared["yield_mean", None]
        everyone = range(len(simulations)) if len(simulations) > 1 else []
        standings = {name: pair.standings(everyone) for name, pair in compared.items()}
        for at, (simulation, own) in enumerate(zip(simulations, measured, strict=True)):
            for one, row in zip(own, period_rows(simulation, period, own), strict=True):
                rows.append(row | {"standing": standings.get(_name(one), {}).get(at, "")})
        differences += _difference_rows(simulations, period, compared)
    by_period = pd.DataFrame(rows)
    yield "performance", plain_performance(by_period).drop(columns="standing")
    for table in workers.map(lambda s: pd.DataFrame(trajectory_rows(s)), simulations):
        yield "trajectories", table
    yield BY_PERIOD, by_period
    limits = limit_rows(case, by_period)
    yield "decision", pd.DataFrame(decision_rows(case, limits, yields))
    yield "limits", pd.DataFrame(limits)
    yield "policy_differences", pd.DataFrame(differences)
    for table in workers.map(single_replicates, simulations):
        yield "single_replicates", table
    if points is not None:
        for table in workers.map(lambda s: pd.DataFrame(kobe_rows(s, points)), simulations):
            yield "kobe", table


def _name(one: Measured) -> _Name:
    return one.name, None if math.isnan(one.threshold) else one.threshold


def _compare(measured: list[list[Measured]]) -> dict[_Name, Paired]:
    groups: dict[_Name, list[Measured]] = {}
    for one in itertools.chain.from_iterable(measured):
        if one.name in DIRECTIONS:
            groups.setdefault(_name(one), []).append(one)
    return {name: paired(group) for name, group in groups.items()}


def _difference_rows(
    simulations: list[Simulation], period: Period, compared: dict[_Name, Paired]
) -> Iterator[ResultRow]:
    for (name, threshold), pair in compared.items():
        pairs = list(itertools.combinations(range(min(len(simulations), _ALL_PAIRS)), 2))
        if len(simulations) > _ALL_PAIRS:
            leader = int(np.argmax(np.nan_to_num(pair.direction * pair.values, nan=-np.inf)))
            pairs = [(leader, at) for at in range(len(simulations)) if at != leader]
        for other, at in pairs:
            yield {
                **simulations[at].labels,
                "versus_policy": simulations[other].policy,
                "period": period.name,
                "statistic": name,
                "threshold": math.nan if threshold is None else threshold,
                "difference": pair.values[at] - pair.values[other],
                "mcse": pair.errors[at, other],
            }
