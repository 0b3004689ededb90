"""Trying policies by simulation, for tuning."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from simtest.engine.batches import Workers
from simtest.engine.running import row_means
from simtest.files.scratch import temporary_folder
from simtest.policies.spec import PolicySpec
from simtest.scenario.cases import Case
from simtest.scenario.projection import TRUTH
from simtest.study.simulate.simulations import Simulation, plan_simulations, run_batches
from simtest.study.simulate.size import require_disk_space
from simtest.study.summarise.policies.counted_years import CATCH, CountedYears, mean_of
from simtest.study.summarise.policies.risks import risks
from simtest.study.tune.search import Score


def with_policies(case: Case, policies: Mapping[str, PolicySpec], seed: int) -> Case:
    """The case with these policies, and no estimator but those that inform them."""
    sources = {case.source_of(policy) for policy in policies.values()}
    changes = {
        "policies": dict(policies),
        "seed": seed,
        "estimators": {n: e for n, e in case.spec.estimators.items() if n in sources},
    }
    assumptions = {n: a for n, a in case.assumptions.items() if n in sources}
    return replace(case, spec=case.spec.model_copy(update=changes), assumptions=assumptions)


def without_idle_assessment(case: Case, policy: PolicySpec) -> PolicySpec:
    """A constant with no estimator behind it, if it then sets the same quotas."""
    # Limits on change start from the catch as reported, and an estimator can move the timetable.
    if case.is_informed(policy) or policy.own_index or policy.limits:
        return policy
    unassessed = policy.model_copy(update={"informed_by": TRUTH})
    is_same = case.timetable(unassessed).informed_from == case.timetable(policy).informed_from
    return unassessed if is_same else policy


@contextmanager
def simulated(cases: Sequence[Case], workers: Workers) -> Iterator[list[Simulation]]:
    """Each case under each of its policies. Their batches last as long as the context."""
    with temporary_folder() as folder:
        simulations = plan_simulations(cases, folder, "tune", final_fits=False)
        require_disk_space(simulations, folder, tables=False, save_data=False)
        run_batches(simulations, workers, None)
        yield simulations


def simulated_score(simulation: Simulation) -> Score:
    """The yield and the risk that `[tune]` asks for."""
    settings, projection = simulation.case.spec.tune, simulation.case.projection
    years = CountedYears(simulation, projection.span(settings.period))
    limit = projection.limits(simulation.truth.default_limit)[0]
    risk = next(one for one in risks(years, limit) if one.name == settings.risk)
    return Score(*mean_of(_yields(simulation).scores(row_means, CATCH)), *risk.figure)


def joint_score(scores: Sequence[Score], simulations: Sequence[Simulation] = ()) -> Score:
    """One rule's mean yield over the cases, and its worst risk. The chain has no simulations."""
    if len(scores) == 1:
        return scores[0]
    worst = max(scores, key=lambda score: score.risk)
    mean = sum(score.yield_mean for score in scores) / len(scores)
    error = _error_of_mean(scores, simulations) if simulations else 0.0
    return Score(mean, error, worst.risk, worst.risk_mcse)


def _error_of_mean(scores: Sequence[Score], simulations: Sequence[Simulation]) -> float:
    """Cases share their random numbers, so each replicate's parts are added before squaring."""
    counts = [simulation.case.spec.replicates for simulation in simulations]
    if min(counts) < 2:
        return math.nan
    squares, each = 0.0, (_yields(simulation).batches(CATCH) for simulation in simulations)
    for batches in itertools.zip_longest(*each):
        parts = np.zeros(simulations[0].store.size)
        for catch, score, count in zip(batches, scores, counts, strict=True):
            if catch is not None:
                deviations = row_means(catch) - score.yield_mean
                parts[: len(catch)] += deviations / math.sqrt(count * (count - 1))
        squares += float((parts**2).sum())
    return math.sqrt(squares) / len(scores)


def _yields(simulation: Simulation) -> CountedYears:
    case = simulation.case
    return CountedYears(simulation, case.projection.span(case.spec.tune.yield_years))
