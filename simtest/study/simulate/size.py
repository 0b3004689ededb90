"""Refusing, before it starts, a run that is too large for the memory or the disk."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from simtest.data.quantities import QUANTITIES
from simtest.engine.streams import Draws
from simtest.errors import InputError, SimtestError
from simtest.estimators.spec import BuiltInSpec
from simtest.files.limits import MAX_RESULT_ROWS
from simtest.scenario.cases import Case, Scenario
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch_files import stored_bytes

_FLOAT = 8
# Of each projected year: what a batch holds of the policy, and what its Parquet file cannot pack.
_POLICY_SERIES, _PROJECTED_COLUMNS = 6, 3
_POLICY_ROWS = 8  # of each year, in trajectories.csv, kobe.csv and single_replicates.csv
# The shortest rows of --save-data: a year of one true quantity or catch; a count or a fish.
_YEAR_ROW, _SAMPLE_ROW = 45, 30


def require_few_rows(scenario: Scenario) -> None:
    """The tables are held in memory, and the pairs of estimators grow with their square."""
    if (rows := sum(map(_rows, scenario.cases))) > MAX_RESULT_ROWS:
        raise InputError(
            f"{scenario.path}: its tables would have up to {rows:,} rows, and the limit is "
            f"{MAX_RESULT_ROWS:,}. Use fewer estimators, policies, cases or years, or split them "
            "over several files; with one seed, those share their random numbers."
        )


def _rows(case: Case) -> int:
    estimators, policies = len(case.spec.estimators), len(case.spec.policies)
    pairs = estimators * (estimators + 1) // 2  # with each other, and with the first case
    if case.egg_survey is not None:
        return estimators + pairs
    quantities = len(QUANTITIES) + len(case.spec.measured_points)
    yearly = quantities * (estimators + pairs) + (_POLICY_ROWS if policies else 0)
    return max(policies, 1) * len(case.years) * yearly


def require_disk_space(
    simulations: Sequence[Simulation], batches: Path, *, tables: bool, save_data: bool
) -> None:
    """Raise a SimtestError unless the batches, and with `tables` their files, may fit."""
    # A batch that is there already is either resumed or removed.
    free = shutil.disk_usage(batches).free + stored_bytes(batches)
    needed = sum(least_bytes(one, tables=tables, save_data=save_data) for one in simulations)
    if needed > free:
        raise SimtestError(
            f"{batches}: this run needs at least {_in_units(needed)} here, and has room for "
            f"{_in_units(free)}. Use fewer replicates, free some space, or use another disk "
            "(--out, or TMPDIR for results that are not kept)."
        )


def least_bytes(simulation: Simulation, *, tables: bool, save_data: bool) -> int:
    """What a simulation is sure to write. It errs low, so that a run that fits is never refused."""
    spec, years = simulation.case.spec, len(simulation.trial.years)
    arrays = _estimated_arrays(simulation.case)
    true = _true_arrays(simulation)
    values = len(arrays) + (sum(arrays) + true) * years
    if tables:  # every estimator has the columns of the one with the most
        values += max(arrays, default=0) * len(arrays) * years
    if spec.projection is not None:
        values += (_POLICY_SERIES + (_PROJECTED_COLUMNS if tables else 0)) * spec.projection.years
    if (survey := simulation.case.egg_survey) is not None:
        text = _SAMPLE_ROW * (
            survey.tows * int(survey.max_age) + survey.hauls * survey.fish_per_haul
        )
    else:
        text = _YEAR_ROW * years * (len(simulation.truth.quantities) + 2)
    # The synthetic data are in the batches, and then in their own files.
    return spec.replicates * (_FLOAT * values + (2 * text if save_data else 0))


def _estimated_arrays(case: Case) -> list[int]:
    """For each estimator, the arrays that it stores. A user's may give no more than one."""
    if case.egg_survey is not None:
        return [4] * len(case.egg_estimators)
    specs = {name: case.estimators[name] for name in case.assumptions}
    return [
        len(spec.quantities(case.assumptions[name])) * (4 if spec.resamples else 2)
        if isinstance(spec, BuiltInSpec)
        else 1
        for name, spec in specs.items()
    ]


def _true_arrays(simulation: Simulation) -> int:
    """The arrays of a truth that differs between replicates; one that they share takes no room."""
    if simulation.operating is None:
        return 1
    truth, seed = simulation.truth, simulation.case.spec.seed
    with np.errstate(all="ignore"):  # a stock may die out
        differs = simulation.policy or len(truth.population(Draws(seed, 0, 2)).removal) > 1
    return len(truth.quantities) if differs else 0


def _in_units(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
