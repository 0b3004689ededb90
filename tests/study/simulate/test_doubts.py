"""A doubt is raised where it is due, reaches every command, and stands before the numbers."""

import contextlib
import io
import json
import sys
import tomllib
from unittest import mock

import numpy as np
import pytest

import simtest
from simtest.cli.main import main
from tests.support import (
    FAULTS,
    SCENARIOS,
    cli,
    codes,
    production_stock,
    rows,
    scenario,
    stock_file,
)

NO_CURVE = """
stock = "anchovy_1994"
replicates = 100
projection = { years = 10, biomass_limit = 60 }
policies.p = { slope = 1.0, cutoff = 0 }
tune = { steps = 2, refinements = 0, max_risk = 0.5 }
expect.risk = { measure = "risk_1", below = 0.9 }
"""
CODES = dict.fromkeys(["run", "tune", "check"], "no_stock_recruit_curve") | {
    "fit": "not_identified"
}


@pytest.fixture(params=CODES)
def doubtful(request, tmp_path):
    """A command, a file on which it has one doubt, and the flags that it needs."""
    if request.param == "fit":
        path = stock_file(tmp_path, ("[biology]", 'estimator = "schaefer"\n[biology]'))
    else:
        (path := tmp_path / "s.toml").write_text(NO_CURVE)
    flags = ["--expect-only"] if request.param == "check" else []
    return request.param, path, [*flags, "--out", tmp_path / "out"]


def test_a_doubt_comes_first_in_the_terminal_the_record_the_result_and_the_page(doubtful):
    command, path, flags = doubtful
    both = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["simtest", command, str(path), *map(str, flags)]),
        contextlib.redirect_stdout(both),
        contextlib.redirect_stderr(both),
        pytest.raises(SystemExit, match="0"),
    ):
        main()
    result = simtest.load(flags[-1] / path.stem)
    (doubt,) = result.doubts
    assert doubt["code"] == CODES[command] and result.warnings[0] == doubt["message"]
    (record,) = result.folder.glob("*.json")
    assert json.loads(record.read_text())["doubts"] == [doubt]
    finding = result.findings[0][:25]
    shown = both.getvalue()
    assert shown.index(doubt["message"]) < shown.index(
        "held to limits" if command == "check" else "---"
    )
    for text in (repr(result), (result.folder / "report.html").read_text(encoding="utf-8")):
        assert text.index(f"[{doubt['code']}]") < text.index(finding)


def test_strict_fails_on_a_doubt_unless_the_file_accepts_it(doubtful):
    command, path, flags = doubtful
    text, flags = path.read_text(), [*flags, "--strict", "--no-report"]
    for accepted, code in (("noise_understated", 1), (CODES[command], 0), ("no_curve", 2)):
        path.write_text(f'accept = ["{accepted}"]\n{text}')
        ran = cli(command, path, *flags)
        assert ran.code == code
        assert code == 2 or f"[{CODES[command]}]" in ran.err
        assert (flags[-3] / path.stem).is_dir()
    path.write_text(text)
    if command == "check":
        checked = simtest.check(path, expect_only=True, strict=True, junit=path.with_suffix(".xml"))
        assert not checked.passed and checked.doubts["s"][0]["code"] == CODES[command]
        assert "system-err" in path.with_suffix(".xml").read_text()
    else:
        with pytest.raises(simtest.SimtestError, match=f"in doubt: {CODES[command]}"):
            getattr(simtest, command)(path, strict=True)


def test_tune_gives_every_warning_of_the_truth_and_no_plain_confirmation(tmp_path):
    (tmp_path / "s.toml").write_text(NO_CURVE + "operating_model = { from_year = 1990 }")
    tuned, ran = simtest.tune(tmp_path / "s.toml"), simtest.run(tmp_path / "s.toml")
    assert set(ran.warnings[:2]) <= set(tuned.warnings) and "from_year" in ran.warnings[1]
    assert tuned.best[["status", "doubts"]].to_numpy().tolist() == [
        ["confirmed", "no_stock_recruit_curve"]
    ]
    assert "confirmed, but only in a simulation that is itself in doubt" in tuned.findings[-1]


def test_markov_records_its_doubts_and_idle_keys(tmp_path):
    text = (SCENARIOS / "markov_policies.toml").read_text(encoding="utf-8")
    (tmp_path / "s.toml").write_text(text + "\n[observation]\nsigma = 0.3\n", encoding="utf-8")
    result = simtest.solve_markov(tmp_path / "s.toml")
    assert result.record["doubts"] == []
    assert any(warning.startswith("observation.sigma has no effect") for warning in result.warnings)


def test_a_doubt_of_some_cases_names_them_and_one_of_all_cases_is_given_once():
    sweep = {"operating_model.model": ["smpar", "schaefer"]}
    keys = scenario(projection={"years": 2}, policies={"p": {"catch": 1.0}}, replicates=4)
    found = simtest.run(keys | {"sweep": sweep}).doubts
    assert [(d["code"], d["message"].split(":")[0]) for d in found] == [
        ("no_stock_recruit_curve", "Case operating_model.model=smpar"),
        ("not_identified", "Case operating_model.model=schaefer"),
    ]
    (shared,) = simtest.run(keys | {"sweep": {"policies.p.catch": [1.0, 2.0]}}).doubts
    assert not shared["message"].startswith("Case")


def test_an_impossible_stock_is_doubted_in_its_fit_and_in_its_self_test():
    folder = FAULTS / "impossible_stock"
    for result in (simtest.fit(folder / "stock.toml"), simtest.run(folder / "self_test.toml")):
        doubt = result.doubts[0]
        assert (
            doubt["code"] == "implausible_stock"
            and "a prior on an index's catchability" in doubt["message"]
        )


def test_a_stock_that_starts_far_above_its_capacity_is_doubted():
    doubt = simtest.fit(FAULTS / "long_history/b1.toml", estimator="schaefer").doubts[0]
    assert doubt["code"] == "implausible_stock"
    assert (
        "6 times its carrying capacity" in doubt["message"]
        and "initial_depletion" in doubt["message"]
    )


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"natural_mortality": 0.0}, "strays over a hundredfold"),
        ({"fishing_mortality": 6.0, "recruitment": {"model": "ricker", "bend": 900.0}}, "strays"),
        ({"natural_mortality": 0.05, "from_year": 1992}, "Left unfished"),
    ],
)
def test_a_truth_that_runs_away_from_its_fit_is_doubted(model, words):
    keys = scenario(operating_model=model, projection={"years": 60}, policies={"p": {"catch": 1.0}})
    found = [d["message"] for d in simtest.run(keys).doubts if d["code"] == "implausible_stock"]
    assert len(found) == 1 and words in found[0]


def test_many_failed_fits_are_a_doubt():
    def fails_often(catches, observations, settings):
        status = "no luck" if observations["value"].iloc[0] * 1e6 % 1 < 0.3 else ""
        return [{"quantity": "biomass", "year": 1991, "estimate": 300.0, "status": status}]

    result = simtest.run(scenario(replicates=24), estimators={"mine": fails_often})
    assert codes(result) == {"many_failed_fits"} and "no luck" in result.warnings[0]


@pytest.mark.parametrize("stock", ["anchovy_1994", "anchovy_1993"])
def test_the_anchovies_raise_no_false_alarm(stock):
    assert not simtest.fit(stock, bootstrap=200, strict=True).doubts
    assert not simtest.run(scenario(stock=stock, replicates=300), strict=True).doubts


def test_the_eight_scenarios_raise_no_false_alarm():
    files = list(SCENARIOS.glob("*_F_*_R.toml"))
    assert len(files) == 8 and not any(simtest.run(path, replicates=200).doubts for path in files)


@pytest.mark.parametrize("name", ["sardine", "abalone", "albacore"])
def test_other_sound_stocks_raise_no_false_alarm(name, outside, tmp_path):
    stock, models = str(outside / "pacific_sardine/sardine.toml"), ["smpar"]
    if name != "sardine":
        stock, models = production_stock(tmp_path, outside, name), ["schaefer", "fox"]
    for model in models:
        assert not simtest.fit(stock, estimator=model, bootstrap=500).doubts
        keys = scenario(stock=stock, operating_model={"model": model}, replicates=500)
        assert not simtest.run(keys).doubts


@pytest.mark.parametrize("time", [0.0, 0.75])
def test_an_estimate_is_scored_against_the_truth_at_its_own_time_of_year(time, tmp_path):
    stock = stock_file(tmp_path, ("spawning_time = 0.625", f"spawning_time = {time}"))
    estimators = {"smpar": {"model": "smpar"}, "fox": {"model": "fox"}}
    result = simtest.run(scenario(stock=str(stock), estimators=estimators, replicates=8))
    own, start = (
        rows(result.summary, estimator=e, quantity="biomass")["true_mean"] for e in estimators
    )
    fishing = rows(result.summary, quantity="fishing_mortality")["true_mean"]
    np.testing.assert_allclose(start, own * np.exp(time * (fishing + 0.8 - 0.198)))
    fits = rows(result.replicates, estimator="fox")
    errors = (fits["biomass"] / fits["true_biomass"] - 1).groupby("year").mean()
    np.testing.assert_allclose(errors, rows(result.summary, estimator="fox")["relative_bias"])
    ranked = rows(result.ranking, estimator="fox")["mean_absolute_error"].item()
    assert ranked == pytest.approx((fits["biomass"] / fits["true_biomass"] - 1).abs().mean())
    assert "unlike_quantities" not in codes(result)
    assert any("but fox assumes 0," in warning for warning in result.warnings) == (time > 0)


def test_a_user_s_estimator_can_state_the_time_of_its_biomass():
    def constant(catches, observations, settings):
        return [{"quantity": "biomass", "year": 1991, "estimate": 300.0}]

    sections = {"plain": {}, "start": {"biomass_time": 0.0}, "fox": {"model": "fox"}}
    functions = {"plain": constant, "start": constant}
    summary = simtest.run(scenario(estimators=sections, replicates=2), estimators=functions).summary
    true = {name: rows(summary, estimator=name)["true_mean"][1991] for name in sections}
    assert true["start"] == true["fox"] > 1.4 * true["plain"]


def test_quantities_that_cannot_be_made_alike_are_doubted():
    assert "unlike_quantities" in codes(
        simtest.run(FAULTS / "unlike_quantities/scenario.toml", replicates=4)
    )
    uneven = scenario(operating_model={"fishery_selectivity": [0.2, 1, 1, 1, 1]})
    (doubt,) = simtest.run(uneven).doubts
    assert doubt["code"] == "unlike_quantities" and "fully selected age" in doubt["message"]


def test_a_fox_truth_with_no_ceiling_is_its_fit():
    result = simtest.run(
        {"stock": "anchovy_1994", "replicates": 100, "operating_model": {"model": "fox"}}
    )
    last = rows(result.summary, quantity="biomass").loc[1991]
    assert (last["true_mean"], last["relative_bias"]) == (
        pytest.approx(514, abs=0.5),
        pytest.approx(0.19, abs=0.02),
    )
    assert "not_identified" in codes(result)


def test_a_pool_that_is_smaller_than_its_catch_is_doubted(tmp_path):
    biomass, lines = 600.0, ["year,catch,survey"]
    for year, rate in enumerate([0.3, 0.6, 0.9, 1.1, 1.1, 0.5, 0.2, 0.2, 0.4, 0.7, 0.3, 0.2]):
        lines.append(f"{2000 + year},{rate * biomass},{biomass * (1 + 0.02 * (-1) ** year)}")
        biomass += 1.4 * biomass * (1 - biomass / 1000) - rate * biomass
    (tmp_path / "data.csv").write_text("\n".join(lines))
    (tmp_path / "s.toml").write_text('data = "data.csv"\n[indices.survey]\ncv = 0.1')
    (doubt,) = simtest.fit(tmp_path / "s.toml", estimator="schaefer").doubts
    assert doubt["code"] == "implausible_stock" and "the catch of 2004" in doubt["message"]


def test_smpar_with_no_known_catchability_is_doubted_however_small_its_errors(tmp_path):
    folder = FAULTS / "autocorrelation"
    text = (folder / "stock.toml").read_text().replace("catchability = 1.0", "")
    (tmp_path / "s.toml").write_text(text.replace("data.csv", (folder / "data.csv").as_posix()))
    fit = simtest.fit(tmp_path / "s.toml")
    assert any("the scale of the biomass" in doubt["message"] for doubt in fit.doubts)


def test_a_short_lived_stock_whose_catch_is_mostly_recruits_raises_no_false_alarm(tmp_path):
    older, lines = 300.0, ["year,catch,survey"]
    for year, recruits in enumerate([1000, 900, 300, 250, 4000, 1200, 800, 1500, 700, 1000]):
        total, loss = older + recruits, 0.5 + 1.1
        catch = 0.5 / loss * total * -np.expm1(-loss)
        lines.append(f"{2000 + year},{catch},{older * np.exp(-0.5 * loss)}")
        older = total * np.exp(-loss)
    (tmp_path / "data.csv").write_text("\n".join(lines))
    biology = "natural_mortality = 1.2, growth = 0.1, recruitment_sigma = 0.8, spawning_time = 0.5"
    (tmp_path / "s.toml").write_text(
        f'data = "data.csv"\nbiology = {{ {biology}, maturity = [0, 1] }}\n'
        'indices.survey = { selectivity = "maturity", catchability = 1.0, cv = 0.1 }'
    )
    fit = simtest.fit(tmp_path / "s.toml")
    assert (
        rows(fit.tables["catches"])["catch"][2004]
        > 3 * rows(fit.estimates, quantity="biomass")["estimate"][2004]
    )
    assert not fit.doubts


def test_the_truth_that_a_stock_with_no_biology_gets_takes_its_own_keys():
    keys = scenario(stock="maccall_1980", estimators={"e": {"model": "fox"}}, replicates=4)
    result = simtest.run(keys | {"operating_model": {"sigma": 0.1}})
    assert result.record["scenario"]["operating_model"]["model"] == "fox"


def test_years_that_the_truth_informs_for_want_of_data_are_warned_of():
    keys = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text(encoding="utf-8"))
    keys |= {"replicates": 4, "observation": {"sigma": 0.2}, "estimators": {"e": {"model": "fox"}}}

    def is_warned(**projection):
        result = simtest.run(keys | {"projection": {"informed_by": "e", **projection}})
        return any("the truth sets the quota in the first" in text for text in result.warnings)

    assert is_warned(years=12) and not is_warned(years=17, burn_in=15)
