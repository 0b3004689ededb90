"""The estimator as users meet it: `fit`, its diagnostics, scenarios, and their mistakes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomlkit

import simtest
from simtest.assessment.age_weights import age_weights
from simtest.assessment.real_fit import fit_real
from simtest.estimators.catch_at_age.estimator import CatchAtAge
from simtest.stock_files.load import load_stock
from tests.aged_stocks import sampled_stock
from tests.support import rows, scenario

SPAWNERS = {"measures": "spawners", "cv": 0.15}


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return load_stock(sampled_stock(tmp_path_factory.mktemp("sampled"))).path


def changed(stock, **keys):
    """A copy of the stock file with other values, by their paths; None removes one."""
    contents = tomlkit.parse(stock.read_text(encoding="utf-8")).unwrap()
    for key, value in keys.items():
        *path, last = key.split("__")
        table = contents
        for part in path:
            table = table.setdefault(part, {})
        table.pop(last) if value is None else table.update({last: value})
    path = stock.with_name("changed.toml")
    path.write_text(tomlkit.dumps(contents), encoding="utf-8")
    return path


def test_a_fit_has_its_tables_figures_and_diagnostics(stock, tmp_path):
    result = simtest.fit(stock, diagnostics=True, bootstrap=40, peels=2, out=tmp_path, jobs=1)
    tables = result.tables
    shares = tables["composition_fits"].groupby(["source", "year"])[["observed", "expected"]].sum()
    np.testing.assert_allclose(shares, 1.0)
    assert tables["composition_fits"]["residual"].std() == pytest.approx(0.95, abs=0.1)
    catches = tables["catch_fits"].groupby("year")["observed"].sum()
    np.testing.assert_allclose(catches, tables["catches"]["catch"])
    assert "age weights" in " ".join(tables["diagnostics"]["diagnostic"]).replace("_", " ")
    assert {"the ages of nets", "recruitment"} <= set(tables["sensitivity"]["component"])
    drawn = {path.stem for path in tmp_path.glob("*/figures/*")}
    assert {"selectivity", "composition_residuals", "mean_ages", "age_weights"} <= drawn
    page = next(tmp_path.glob("*/report.html")).read_text(encoding="utf-8")
    assert "Recruitment (numbers)" in page


def test_the_bootstrap_s_errors_are_near_the_hessian_s(stock):
    """R0's would be a fifth as large, if every resample had the fit's own year classes."""
    table = simtest.fit(stock, bootstrap=300, jobs=1).tables["parameters"].set_index("parameter")
    ratios = table["bootstrap_se"] / table["se"]
    names = ["ln_unfished_recruits", "a50_lines", "ln_F_nets_2002", "ln_recruitment_2020"]
    np.testing.assert_allclose(ratios[names], 1.0, atol=0.25)


def test_francis_s_weight_undoes_an_overstated_sample_size(stock):
    def diagnostic(weights):
        loaded = load_stock(stock)
        estimator = CatchAtAge(loaded.assumptions.with_composition_weights(weights))
        return age_weights(fit_real(estimator, loaded.data))

    assert diagnostic({}).passed
    overstated = diagnostic({"lines": 10.0})
    row = overstated.tables["age_weights"].set_index("source").loc["lines"]
    assert not overstated.passed and "mean ages of lines" in overstated.verdict
    assert row["factor_upper"] < 0.6 and 0.5 < row["francis_weight"] < 2.5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"compositions": None}, 'nets: "logistic" is estimated from age compositions'),
        ({"fleets__lines__composition_weight": 0}, "those of lines have a weight of 0"),
        ({"indices__survey__selectivity": None}, "survey.selectivity: catch_at_age needs this"),
        ({"indices__survey__selectivity": [1, 1]}, "has 2 entries and needs 8, for ages 2 to 9"),
        ({"indices__survey__ages": [1, 4]}, "ages: should be a first and a last age from 2 to 9"),
        ({"fleets__nets__blocks": [2013, 2005]}, "blocks: should be years in rising order"),
        (
            {"indices__survey__measures": "spawners"},
            "selectivity: an index of spawners sees the whole",
        ),
        (
            {"indices__survey": SPAWNERS | {"ages": [5, 9]}},
            "ages: an index of spawners sees the whole",
        ),
        ({"fleets__nets__flat_from": 12}, "flat_from: should be an age from 2 to 9"),
        ({"at_age__recruitment__steepness": None}, "steepness: Beverton and Holt's curve needs"),
        ({"at_age__recruitment__model": "mean"}, "steepness: belongs to"),
        ({"at_age__recruitment__steepness": 0.1}, "should be above 0.2 and at most 1"),
        ({"at_age__mean_f_ages": [5, 3]}, "mean_f_ages: should be a first and a last age"),
        ({"at_age__maturity": 0.0}, "leaves no spawning biomass in 2001"),
        ({"at_age__selectivity__survy": "dome"}, "no such index. Did you mean 'survey'"),
    ],
)
def test_a_mistake_in_the_stock_file_is_named(stock, keys, message):
    with pytest.raises(simtest.InputError, match=message):
        simtest.fit(changed(stock, **keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fleets__lines__flat_from": 6}, "fleets.lines.flat_from has no effect"),
        ({"fleets__lines__blocks": [2040]}, "A block of lines has no age samples"),
        ({"indices__survey": SPAWNERS | {"selectivity": [1] * 8}}, "selectivity has no effect"),
        ({"indices__survey__ages": [2, 6]}, "of the aged fish of survey are left out"),
        ({"indices__survey__catchability": 50}, "Held by a limit, and not by the data"),
        (
            {"fleets__nets__selectivity": [0] * 7 + [1], "at_age__plus_group": False}
            | {"indices__survey__catchability": 3, "indices__survey__weight": 100},
            "misses the catch of nets",
        ),
    ],
)
def test_what_is_doubtful_is_said(stock, keys, message):
    assert message in " ".join(simtest.fit(changed(stock, **keys)).warnings)


def test_an_index_of_no_weight_changes_nothing(stock):
    table = pd.read_csv(stock.with_name(str(tomlkit.parse(stock.read_text("utf-8"))["data"])))
    table.assign(noise=np.arange(len(table)) + 1.0).to_csv(stock.with_name("more.csv"), index=False)
    noise = {"selectivity": "dome", "weight": 0, "cv": 0.1}
    result = simtest.fit(changed(stock, data="more.csv", indices__noise=noise))
    assert result.record["objective"] == pytest.approx(simtest.fit(stock).record["objective"])
    assert rows(result.tables["residuals"], index="noise")["residual"].mean() == pytest.approx(0)


def test_a_truth_with_no_ages_feeds_it_only_with_given_selectivities(stock):
    keys = {"stock": str(stock), "operating_model": {"model": "schaefer"}}
    with pytest.raises(simtest.InputError, match=r"each fleet's catch(.|\n)*no numbers at age"):
        simtest.run(scenario(**keys, estimators={"e": {"model": "catch_at_age"}}))
    with pytest.raises(simtest.InputError, match="at_age: catch_at_age needs this section"):
        simtest.run(scenario(estimators={"e": {"model": "catch_at_age"}}))


def test_it_is_nearly_unbiased_unless_it_is_told_the_wrong_mortality():
    right = {"model": "catch_at_age"}
    estimators = {"right": right, "wrong": right | {"natural_mortality": 0.3}}
    summary = simtest.run(scenario(stock="li_2021", estimators=estimators), jobs=1).summary
    errors = summary[summary["quantity"] == "spawning_biomass"].groupby("estimator")
    assert abs(errors["relative_bias"].mean()["right"]) < 0.01
    assert errors["relative_bias"].mean()["wrong"] > 0.1


def test_a_rule_on_its_forecast_reaches_its_f():
    keys = scenario(
        stock="li_2021",
        estimators={"e": {"model": "catch_at_age"}},
        projection={"years": 8, "informed_by": "e"},
        policies={"p": {"rule": "ices", "target": "f_msy", "trigger": 1.0}},
    )
    fishing = simtest.run(keys, replicates=16, jobs=1).tables["trajectories"]
    assert rows(fishing, quantity="fishing_mortality")["median"].tail(5).mean() == pytest.approx(
        0.192, rel=0.1
    )


def test_its_keys_on_an_index_are_refused_in_a_stock_with_no_ages(stock):
    keys = {"at_age": None, "fleets": None, "indices__survey__blocks": [2010]}
    with pytest.raises(simtest.InputError, match=r"survey.blocks: this key needs .*at_age"):
        load_stock(changed(stock, **keys))


def test_the_weight_of_samples_that_do_not_exist_is_called_idle(stock):
    ages = pd.read_csv(
        stock.with_name(str(tomlkit.parse(stock.read_text("utf-8"))["compositions"]))
    )
    ages[ages["source"] != "lines"].to_csv(stock.with_name("fewer.csv"), index=False)
    lines = {"selectivity": {"a50": 4.0, "slope": 1.0}, "composition_weight": 0.5}
    result = simtest.fit(changed(stock, compositions="fewer.csv", fleets__lines=lines))
    assert "fleets.lines.composition_weight has no effect" in " ".join(result.warnings)


def tables_of(stock):
    contents = tomlkit.parse(stock.read_text("utf-8"))
    return [pd.read_csv(stock.with_name(str(contents[key]))) for key in ("data", "compositions")]


def with_tables(stock, data, ages, **keys):
    data.to_csv(stock.with_name("other_data.csv"), index=False)
    ages.to_csv(stock.with_name("other_ages.csv"), index=False)
    return changed(stock, data="other_data.csv", compositions="other_ages.csv", **keys)


def test_a_fit_that_misses_its_data_is_in_doubt(stock):
    assert not simtest.fit(stock).warnings
    result = simtest.fit(
        changed(stock, indices__survey__cv=0.03, fleets__lines__composition_weight=20)
    )
    (message,) = [one["message"] for one in result.doubts if one["code"] == "noise_understated"]
    means = rows(result.tables["mean_ages"], source="lines")["residual"]
    for what, residuals in (
        ("the index survey", result.tables["residuals"]["standardised"]),
        ("the mean ages of lines", means),
    ):
        assert f"{what} by {np.sqrt((residuals**2).mean()):.2g} times" in message


def test_too_tight_a_penalty_on_recruitment_is_said(stock):
    result = simtest.fit(changed(stock, at_age__recruitment={"sigma": 0.15}))
    spread = np.log(
        rows(result.estimates, quantity="recruitment")["estimate"]
        / result.parameters["unfished_recruits"]
    )
    said = f"have a sigma of {np.sqrt((spread**2).mean()):.2g}, and 0.15 is assumed"
    assert said in " ".join(result.warnings)


def test_a_later_first_year_may_pass_a_block(stock):
    result = simtest.fit(changed(stock, first_year=2013))
    assert "fleets.nets.blocks has no effect in 2013" in " ".join(result.warnings)
    plain = simtest.fit(changed(stock, first_year=2013, fleets__nets__blocks=None))
    assert result.objective == plain.objective
    estimators = {"e": {"model": "catch_at_age", "blocks": {"nets": [2001]}}}
    with pytest.raises(simtest.InputError, match="nets: each should be after the first year, 2001"):
        simtest.run(scenario(stock=str(stock), estimators=estimators))


def test_a_peel_may_end_before_a_fleet_or_a_survey_began(stock):
    data, ages = tables_of(stock)
    is_early = data["year"] < 2023
    data = data.drop(columns="catch").assign(new=data["survey"].mask(is_early))
    data.loc[is_early, "catch_lines"] = 0.0
    is_late = ages["year"] >= 2023
    new = ages[is_late & (ages["source"] == "survey")].assign(source="new")
    ages = pd.concat([ages[is_late | (ages["source"] != "lines")], new])
    path = with_tables(stock, data, ages, indices__new={"selectivity": "logistic", "cv": 0.15})
    loaded = load_stock(path)
    peel = CatchAtAge(loaded.assumptions).fit(loaded.data.through(2022))
    alone = (
        data[is_early].drop(columns=["catch_lines", "new"]).rename(columns={"catch_nets": "catch"})
    )
    without = simtest.fit(with_tables(stock, alone, ages[ages["year"] < 2023], fleets__lines=None))
    biomass = rows(without.estimates, quantity="biomass")
    np.testing.assert_allclose(
        peel.quantities["biomass"].estimate[0], biomass["estimate"], rtol=1e-3
    )
    np.testing.assert_allclose(peel.quantities["biomass"].se[0], biomass["se"], rtol=1e-2)


def test_a_fleet_with_no_samples_fails_only_the_data_sets_in_which_it_fishes(stock):
    loaded = load_stock(stock)
    estimator, real = CatchAtAge(loaded.assumptions), loaded.data.rows(np.zeros(2, dtype=int))
    catches = {**real.fleet_catch, "lines": real.fleet_catch["lines"] * [[1.0], [0.0]]}
    samples = {name: own for name, own in real.compositions.items() if name != "lines"}
    data = replace(real, catch=sum(catches.values()), fleet_catch=catches, compositions=samples)
    together, alone = estimator.fit(data), [estimator.fit(data.rows([row])) for row in (0, 1)]
    assert together.converged.tolist() == [False, True]
    assert together.status.tolist() == [fit.status[0] for fit in alone]
    np.testing.assert_array_equal(together.parameters[1], alone[1].parameters[0])


def test_an_index_of_spawners_is_shown_no_selectivity(stock):
    result = simtest.fit(changed(stock, indices__survey=SPAWNERS))
    assert set(result.tables["selectivity"]["source"]) == {"nets", "lines"}


def test_a_fit_that_leans_on_its_start_says_so(outside, tmp_path):
    """The default start ends about twice as high as the assessment, and a free one near it."""
    loaded = load_stock(simtest.init(outside / "simple_ss3", out=tmp_path).stock)
    estimator = CatchAtAge(loaded.assumptions)
    said = estimator.cautions(loaded.data, estimator.fit(loaded.data).parameters[0])
    assert any("began near an equilibrium" in str(caution) for caution in said)
