"""Trying policies on a case by simulation, for tuning."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from simtest.engine.batches import Progress, Workers
from simtest.files.scratch import temporary_folder
from simtest.policies.spec import PolicySpec
from simtest.scenario.cases import Case
from simtest.study.simulate.simulations import plan_simulations, run_batches
from simtest.study.simulate.size import require_disk_space
from simtest.study.summarise.performance import performance_rows


def with_policies(case: Case, policies: Mapping[str, PolicySpec], seed: int) -> Case:
    """The case with these policies, and no estimator but one that informs them."""
    assert case.spec.projection is not None
    source = case.spec.projection.informed_by
    changes = {
        "policies": dict(policies),
        "seed": seed,
        "estimators": {n: e for n, e in case.spec.estimators.items() if n == source},
    }
    assumptions = {n: a for n, a in case.assumptions.items() if n == source}
    return replace(case, spec=case.spec.model_copy(update=changes), assumptions=assumptions)


def evaluate_policies(
    case: Case,
    policies: Mapping[str, PolicySpec],
    *,
    seed: int,
    workers: Workers,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The rows of performance.csv for these policies in place of the case's own."""
    with temporary_folder() as folder:
        cases = [with_policies(case, policies, seed)]
        simulations = plan_simulations(cases, folder, "tune", final_fits=False)
        require_disk_space(simulations, folder, tables=False, save_data=False)
        run_batches(simulations, workers, progress)
        return pd.DataFrame(
            [row for rows in workers.map(performance_rows, simulations) for row in rows]
        )
