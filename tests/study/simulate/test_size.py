"""Memory stays within the job's needs, and a run that is too large is refused before it starts."""

import shutil
import tomllib
import tracemalloc
from types import SimpleNamespace

import pytest

import simtest
from simtest.engine.batches import Workers
from simtest.scenario.load import load_scenario
from simtest.study.run import run_study
from simtest.study.simulate.simulations import plan_simulations, run_batches
from simtest.study.simulate.size import least_bytes
from tests.support import SCENARIOS, cli, scenario

LOOP = {"projection": {"years": 10}, "policies": {"p": {"slope": 0.3}}}
EGGS = tomllib.loads((SCENARIOS / "egg_survey_design.toml").read_text())["operating_model"]


class StopError(Exception):
    pass


def stop(done, total):
    raise StopError


def estimators(count):
    return {f"m{at}": {"model": "smpar"} for at in range(count)}


def plan(source, folder):
    return plan_simulations(load_scenario(source).cases, folder, "run")


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def leave_free(monkeypatch, size):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=size))


def test_a_batch_of_forty_estimators_holds_no_more_fits_than_one_of_ten(tmp_path):
    ten, forty = (plan(scenario(estimators=estimators(n)), tmp_path)[0] for n in (10, 40))
    assert (ten.store.size, forty.store.size) == (4096, 1024)


def test_a_hundred_million_replicates_start_without_a_list_of_their_batches(tmp_path):
    def start(replicates):
        source = {"operating_model": EGGS, "replicates": replicates}
        with pytest.raises(StopError):
            run_batches(plan(source, tmp_path), Workers(1), stop)

    start(1)
    assert peak_megabytes(lambda: start(100_000_000)) < 50


def test_the_largest_egg_survey_is_simulated_one_at_a_time(tmp_path):
    largest = EGGS | {"tows": 20_000, "max_age": 15.0, "hauls": 2000, "fish_per_haul": 200}
    sizes = [plan({"operating_model": m}, tmp_path)[0].store.size for m in (EGGS, largest)]
    assert sizes == [64, 1]


def test_a_bootstrap_holds_little_more_than_its_estimates():
    simtest.fit("anchovy_1994", bootstrap=2, jobs=1)
    # 150 values of each resample are 24 MB, and `Workers` asks for 31 MB that it never touches.
    assert peak_megabytes(lambda: simtest.fit("anchovy_1994", bootstrap=20_000, jobs=1)) < 65


def test_a_bootstrap_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("simtest.assessment.bootstrap.MAX_BOOTSTRAP_VALUES", 15_000)
    with pytest.raises(simtest.InputError, match="at most 100 resamples"):
        simtest.fit("anchovy_1994", bootstrap=101)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"estimators": estimators(201)}, "estimators: there are 201, and the limit is 200"),
        (LOOP | {"policies": {f"p{n}": {"catch": 1.0} for n in range(1001)}}, "policies: there"),
        (LOOP | {"projection": {"years": 2, "yield_thresholds": [1.0] * 1001}}, "yield_thresh"),
    ],
)
def test_too_many_of_anything_is_refused(keys, message):
    with pytest.raises(simtest.InputError, match=message):
        simtest.run(scenario(**keys))


def test_too_many_rows_or_jobs_are_refused():
    sweep = {"observation.sigma": [0.1, 0.2, 0.3]}
    with pytest.raises(simtest.InputError, match="rows, and the limit is 5,000,000"):
        simtest.run(scenario(estimators=estimators(200), sweep=sweep))
    ran = cli("fit", "anchovy_1994", "--jobs", 1025)
    assert (ran.code, "at most 1,024" in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("source", "save_data", "share"),
    [
        (scenario(), False, 0.9),
        (scenario(operating_model={"recruitment": {}}), False, 0.75),
        (scenario(estimators={"a": {"model": "smpar"}, "b": {"model": "fox"}}), False, 0.9),
        (scenario(**LOOP), False, 0.8),
        (scenario(), True, 0.5),
        ({"operating_model": EGGS, "replicates": 4}, True, 0.5),
    ],
)
def test_the_room_that_a_run_needs_is_never_overstated(source, save_data, share, tmp_path):
    run_study(load_scenario(source), tmp_path, tmp_path, Workers(1), save_data=save_data)
    written = sum(path.stat().st_size for path in tmp_path.iterdir())
    (simulation,) = plan(source, tmp_path)
    assert share * written < least_bytes(simulation, tables=True, save_data=save_data) <= written


def test_a_run_that_cannot_fit_is_refused_but_its_finished_batches_count(tmp_path, monkeypatch):
    def run(replicates=4100, **options):
        source = scenario(replicates=replicates)
        return simtest.run(source, out=tmp_path, report=False, jobs=1, **options)

    leave_free(monkeypatch, 10_000_000)
    with pytest.raises(simtest.SimtestError, match=r"at least 15\.3 MB here.* room for 10\.0 MB"):
        run(progress=stop)
    leave_free(monkeypatch, 16_000_000)
    with pytest.raises(StopError):
        run(progress=stop)
    leave_free(monkeypatch, 10_000_000)
    with pytest.raises(simtest.SimtestError, match="GB here"):
        run(100_000_000)
    assert run().record["resumed_replicates"] == 4096
