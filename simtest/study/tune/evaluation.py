"""Trying policies on a case by simulation, for tuning."""

import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from simtest.engine.batches import Progress, Workers
from simtest.operating.logistic.spec import LogisticModel
from simtest.policies.spec import Policy
from simtest.scenario.cases import Case
from simtest.study.simulate.conditioning import condition
from simtest.study.simulate.simulations import plan_units, run_batches
from simtest.study.summarise.performance import performance_rows


def evaluate_policies(
    case: Case,
    policies: dict[str, Policy],
    *,
    seed: int,
    workers: Workers,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The rows of performance.csv for these policies in place of the case's own."""
    assert case.spec.projection is not None
    informing = {n: a for n, a in case.assumptions.items() if n == case.spec.projection.informed_by}
    spec = case.spec.model_copy(update={"policies": policies, "seed": seed})
    with tempfile.TemporaryDirectory(prefix="simtest-") as folder:
        trial_case = replace(case, spec=spec, assumptions=informing)
        units = plan_units([trial_case], Path(folder), "tune", final_fits=False)
        run_batches(units, workers, progress)
        return pd.DataFrame([row for rows in workers.map(performance_rows, units) for row in rows])


def reference_biomass(case: Case) -> float:
    """The capacity, or the stock's mean fitted spawning biomass."""
    if isinstance(case.spec.operating_model, LogisticModel):
        return case.spec.operating_model.capacity
    fitted = condition(case).fitted
    assert fitted is not None
    return float(fitted.spawning_biomass.mean())
