import json
import os
import subprocess
import sys
from contextlib import suppress

import numba
import numpy as np
import pandas as pd
import pytest

import simtest
from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from tests.support import SCENARIOS, cli, published, rows, scenario, stock_file

MAIN = SCENARIOS / "high_F_alt_R.toml"
SUMMARY = (
    "case estimator quantity year n failed true_mean estimate_mean relative_bias "
    "relative_bias_mcse median_relative_error mare rmse coverage"
)
EVERYTHING = scenario(
    operating_model={
        "uncertainty": True,
        "natural_mortality": {"sigma": 0.2},
        "recruitment": {"model": "ricker", "bend": 900.0, "autocorrelation": 0.5},
        "from_year": 1980,
    },
    observation={
        "indices": {"EPI": {"hyperstability": 0.8, "outlier_probability": 0.1}},
        "catch": {"sigma": 0.1},
    },
    estimators={
        "a": {"model": "smpar"},
        "b": {"model": "smpar", "bootstrap": 5},
        "c": {"model": "fox"},
    },
    projection={"years": 3, "informed_by": "a", "implementation_sigma": 0.2},
    policies={"rule": {"slope": 0.3}},
)


def test_the_main_job_writes_the_contract_s_files_and_a_readable_table(tmp_path):
    ran = cli("run", MAIN, "--out", tmp_path)
    folder = tmp_path / "high_F_alt_R"
    summary, record = (
        pd.read_csv(folder / "summary.csv"),
        json.loads((folder / "run.json").read_text()),
    )
    assert ran.code == 0
    assert set(SUMMARY.split()) <= set(summary.columns)
    assert (record["format_version"], record["seed"], len(record["data_hash"])) == (1, 1994, 64)
    assert record["versions"]["numpy"] == np.__version__
    assert len(pd.read_parquet(folder / "replicates.parquet")) == 2000 * 29
    assert (folder / "report.html").is_file()
    bias = rows(summary, quantity="biomass")["relative_bias"][1991]
    assert f"{bias:+.0%} +/- 1%" in " ".join(ran.out.split())
    assert "\x1b" not in ran.out + ran.err
    assert "\r" not in ran.out + ran.err
    again = simtest.run(record["scenario"]).summary
    np.testing.assert_allclose(again["relative_bias"], summary["relative_bias"], rtol=1e-12)


def test_several_files_end_in_one_table_that_compares_them(tmp_path):
    ran = cli(
        "run", SCENARIOS / "*_alt_R.toml", "--replicates", 20, "--no-report", "--out", tmp_path
    )
    table = ran.out[ran.out.index("The scenarios compared") :]
    assert [line.split()[:3] for line in table.splitlines()[3:5]] == [
        ["high_F_alt_R", "1991", "25.64"],
        ["low_F_alt_R", "1991", "363.9"],
    ]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(tmp_path):
    terminal, theirs = os.openpty()
    command = [sys.executable, "-m", "simtest", "run", MAIN, "--no-report", "--out", tmp_path]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(terminal, 4096):
                shown += chunk
    os.close(terminal)
    assert b"100%" in shown


@pytest.mark.slow
def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "simtest", "--help"]
    imported = {
        line.split("|")[-1].strip()
        for line in subprocess.run(
            command, capture_output=True, text=True, check=True
        ).stderr.splitlines()
    }
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "scipy", "pydantic", "matplotlib"}


def test_compiling_is_announced_once():
    from simtest.engine.kernel import helper, when_compiling

    said = []
    with when_compiling(lambda: said.append("compiling")):
        inner = helper(lambda: 1)
        assert numba.njit(lambda: inner())() == 1
    assert said == ["compiling"]


@pytest.mark.parametrize(
    ("source", "many"), [(MAIN, 5000), (EVERYTHING, 300)], ids=["main", "everything"]
)
def test_results_do_not_depend_on_the_jobs_or_on_the_number_of_replicates(source, many):
    one, two = (simtest.run(source, replicates=many, jobs=jobs) for jobs in (1, 2))
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, two.tables[name], check_exact=True)
    every = one.replicates
    pd.testing.assert_frame_equal(every, two.replicates, check_exact=True)
    for few in (1, 50):
        first = every[every["replicate"] <= few].reset_index(drop=True)
        pd.testing.assert_frame_equal(
            simtest.run(source, replicates=few).replicates, first, check_exact=True
        )


def test_the_eight_scenarios_share_their_random_numbers_and_take_the_reference_s_catches(tmp_path):
    early = []
    for name, reference in published("smpar_reference_scenarios").groupby("scenario"):
        path = SCENARIOS / f"{name}.toml"
        catches = (
            condition(load_scenario(path).cases[0]).truth.population(Draws(0, 0, 1)).removal[0, -7:]
        )
        np.testing.assert_allclose(catches, reference["catch"], rtol=1e-3, atol=0.005)
        folder = simtest.run(path, replicates=3, out=tmp_path, save_data=True, report=False).folder
        early.append(
            pd.read_csv(folder / "synthetic_observations.csv").query("year < 1985")["value"]
        )
    assert all(values.equals(early[0]) for values in early)


def test_the_summary_is_what_the_replicates_give():
    result = simtest.run(scenario(replicates=700, operating_model={"recruitment": {}}))
    fits = rows(result.replicates).loc[1990]
    truth, estimate, se = fits["true_biomass"], fits["biomass"], fits["biomass_se"]
    relative, squares, n = estimate / truth - 1, (estimate - truth) ** 2, 700
    coverage = (np.abs(np.log(estimate / truth)) < 1.959964 * se / estimate).mean()
    expected = {
        "n": n,
        "true_mean": truth.mean(),
        "relative_bias": relative.mean(),
        "relative_bias_mcse": relative.std() / n**0.5,
        "median_relative_error": relative.median(),
        "mare": relative.abs().median(),
        "rmse": squares.mean() ** 0.5,
        "rmse_mcse": squares.std() / (2 * squares.mean() ** 0.5 * n**0.5),
        "empirical_se": (estimate - truth).std(),
        "model_se": (se**2).mean() ** 0.5,
        "model_se_mcse": (se**2).std() / (2 * (se**2).mean() ** 0.5 * n**0.5),
        "cv": relative.std(),
        "coverage": coverage,
        "coverage_mcse": (coverage * (1 - coverage) / n) ** 0.5,
        "relative_error_p95": relative.quantile(0.95),
    }
    found = rows(result.summary, quantity="biomass").loc[1990]
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)


def test_a_year_with_no_catch_has_no_relative_error_of_fishing():
    changed = {"from_year": 1990, "fishing_mortality": [0.0, 0.5]}
    fishing = rows(
        simtest.run(scenario(operating_model=changed)).summary, quantity="fishing_mortality"
    )
    assert fishing.loc[1990, ["true_mean", "estimate_mean", "rmse"]].tolist() == [0, 0, 0]
    assert fishing.loc[1990, ["relative_bias", "coverage"]].isna().all()
    assert fishing.loc[1991, "true_mean"] == 0.5


def test_a_sweep_s_cases_are_the_scenarios_that_it_stands_for():
    sweep = {
        "operating_model": {"natural_mortality": [0.6, 0.8]},
        "observation.sigma": ["residuals", 0.1],
    }
    result = simtest.run(scenario(sweep=sweep))
    assert result.summary["case"].nunique() == 4
    same = rows(
        result.summary,
        **{"operating_model.natural_mortality": 0.8, "observation.sigma": "residuals"},
    )
    np.testing.assert_array_equal(
        same["relative_bias"], simtest.run(scenario()).summary["relative_bias"]
    )
    paired = rows(result.differences, case=same["case"].iloc[0], quantity="biomass").loc[1991]
    first = rows(result.summary, case=paired["versus_case"], quantity="biomass").loc[1991]
    other = rows(same.reset_index(), quantity="biomass").loc[1991]
    assert paired["bias_difference"] == pytest.approx(
        other["relative_bias"] - first["relative_bias"]
    )
    assert (
        paired["bias_difference_mcse"] < 0.3 * first["relative_bias_mcse"]
    )  # shared random numbers


def test_the_ranking_calls_a_tie_a_tie_and_leaves_out_what_is_not_given():
    estimators = {
        "poor": {"model": "smpar", "catchability": {"DEP": 3.0}},
        "plain": {"model": "smpar"},
        "nearly": {"model": "smpar", "weights": {"HEP": 1.0 + 1e-9}},
        "pooled": {"model": "schaefer", "indices": ["DEP", "SPOTTER"]},
    }
    result = simtest.run(scenario(estimators=estimators))
    ranking = rows(result.ranking, quantity="recruitment").set_index("estimator")
    assert ranking["rank"].to_dict() == {"plain": 1, "nearly": 1, "poor": 3}
    assert ranking["tied_with"]["plain"] == "nearly"
    assert set(rows(result.summary, estimator="pooled")["quantity"]) == {"biomass"}
    assert rows(result.replicates, estimator="pooled")["recruitment"].isna().all()


def test_an_estimator_s_own_biology_is_what_it_assumes():
    def bias(true, assumed):
        source = scenario(
            operating_model={"natural_mortality": true},
            observation={"sigma": 0.01, "assumed_sigma": "true"},
            estimators={"e": {"model": "smpar", "natural_mortality": assumed}},
        )
        return (
            rows(simtest.run(source).summary, quantity="recruitment")["relative_bias"]
            .loc[1979:1984]
            .mean()
        )

    assert abs(bias(0.5, 0.5)) < 0.01
    assert bias(0.5, 1.0) > 0.5


def test_failed_fits_are_rows_that_are_counted_and_warned_of():
    estimators = {"relative": {"model": "smpar", "indices": ["SPOTTER", "EPI"]}}
    result = simtest.run(scenario(estimators=estimators, replicates=400))
    last = rows(result.replicates).loc[1991]
    failed = last[last["status"] != "converged"]
    assert len(last) == 400
    assert len(failed) == result.failures["count"].sum() == result.summary["failed"][0] > 4
    assert (result.summary["n"] == 400 - len(failed)).all()
    assert failed["biomass"].isna().all()
    assert "may be biased" in " ".join(result.warnings)


def test_no_converged_fit_at_all_is_an_error_that_keeps_earlier_results(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text('stock = "anchovy_1994"\nreplicates = 8\n')
    cli("run", path, "--no-report", "--out", tmp_path)
    before = (tmp_path / "s" / "summary.csv").read_bytes()
    path.write_text(
        path.read_text()
        + "[observation.indices.EPI]\nlast_year = 1979\n"
        + '[estimators.e]\nmodel = "smpar"\nindices = ["EPI"]\n'
    )
    ran = cli("run", path, "--no-report", "--out", tmp_path)
    assert ran.code == 1
    assert "none of the 8 fits converged: too few observations" in ran.err
    assert (tmp_path / "s" / "summary.csv").read_bytes() == before


def test_text_in_a_csv_stays_text_and_reads_back_whole(tmp_path):
    names = ["=1+1", "NA", "007", 'Æ, "b"']
    simtest.run(
        scenario(estimators={n: {"model": "smpar"} for n in names}, replicates=4),
        out=tmp_path,
        report=False,
    )
    assert ",'=1+1," in (tmp_path / "scenario" / "summary.csv").read_text(encoding="utf-8-sig")
    assert list(simtest.load(tmp_path / "scenario").summary["estimator"].unique()) == names


def test_an_egg_survey_runs_through_the_same_engine(tmp_path):
    result = simtest.run(
        SCENARIOS / "egg_survey_design.toml",
        replicates=70,
        out=tmp_path,
        save_data=True,
        report=False,
    )
    table = result.summary.set_index(["operating_model.tows", "estimator"])
    assert table["cv"][250, "paper"] > table["cv"][992, "paper"]
    assert table["model_se"][992, "paper"] > table["model_se"][992, "textbook"]
    assert set(pd.read_csv(result.folder / "synthetic_tows.csv")["replicate"]) == set(range(1, 71))


def test_noise_taken_from_residuals_that_are_too_small_is_warned_of(tmp_path):
    path = str(stock_file(tmp_path, ("catchability = 1.0", "catchability = 1.0\nweight = 20.0")))
    assert "follows DEP" in simtest.run(scenario(stock=path)).warnings[0]
    assert "follows DEP" in simtest.fit(path, bootstrap=10).warnings[0]
    assert not simtest.run(scenario(stock=path, observation={"sigma": "nominal"})).warnings
    assert not simtest.run(scenario()).warnings


@pytest.mark.parametrize("name", ["value", "replicate"])
def test_a_covariate_may_have_the_name_of_a_column_of_the_saved_data(tmp_path, name):
    stock = stock_file(tmp_path, ('"temperature"', f'"{name}"'))
    table = stock.with_suffix(".csv")
    table.write_text(table.read_text().replace("temperature", name))
    options = {"replicates": 2, "out": tmp_path, "save_data": True, "report": False}
    folder = simtest.run({"stock": str(stock)}, **options).folder
    saved = pd.read_csv(folder / "synthetic_covariates.csv")
    assert saved.iloc[29].tolist() == ["base", 2, 1963, name, 15.0]
