"""The findings name what is estimated worst, and set several things side by side in tables."""

from dataclasses import replace

import numpy as np
import pytest

import simtest
from simtest.report import sections
from simtest.report.comparison import comparison_sections
from simtest.report.findings import finding_tables, findings
from simtest.report.kit.wording import percent_of
from tests.support import DATA, SCENARIOS, cli, scenario

SOUND = {
    **dict.fromkeys(["relative_bias", "median_relative_error"], 0.0),
    **dict.fromkeys(["relative_bias_mcse", "median_relative_error_mcse", "mare_mcse"], 0.01),
    **{"mare": 0.1, "cv": 0.15, "coverage": 0.95, "coverage_mcse": 0.01, "true_mean": 100.0},
    **{"relative_error_p05": -0.2, "relative_error_p75": 0.1, "relative_error_p95": 0.2},
}


@pytest.fixture(scope="module")
def main():
    return simtest.run(SCENARIOS / "high_F_alt_R.toml", replicates=300, jobs=1)._results


def text_with(results, year=1991, **changes):
    """The findings if all is estimated well, but for these quantities in one year."""
    summary = results.tables["summary"].assign(**SOUND)
    for quantity, columns in changes.items():
        picked = (summary["quantity"] == quantity) & (summary["year"] == year)
        summary.loc[picked, list(columns)] = list(columns.values())
    return " ".join(findings(replace(results, tables={**results.tables, "summary": summary})))


def off_by(error):
    return {"relative_bias": error, "median_relative_error": error, "mare": abs(error)}


def test_the_main_job_opens_with_its_fishing_mortality(main):
    row = main.tables["summary"].query("quantity == 'fishing_mortality'").iloc[-1]
    assert row["relative_bias"] == pytest.approx(2.07, abs=0.15)
    opening = sections.sections(main)[0]
    assert opening.sentences[2].startswith(
        "The quantity estimated worst is 1991 fishing mortality: it is "
        f"{percent_of(row, 'relative_bias')} too high"
    )
    assert f"hold the truth {percent_of(row, 'coverage')} of the time" in opening.sentences[2]
    assert [cells[0] for cells in opening.tables[0].rows][-2:] == [
        "recruitment",
        "fishing mortality",
    ]


def test_scatter_with_no_bias_can_be_the_worst(main):
    text = text_with(main, recruitment={"mare": 0.6}, fishing_mortality=off_by(0.3))
    assert "worst is 1991 recruitment: it shows no clear bias" in text
    assert "off by 60% +/- 1% or more" in text and "Within Monte Carlo error" not in text


def test_a_tenth_of_the_truth_is_worse_than_double(main):
    text = text_with(main, recruitment=off_by(-0.9), fishing_mortality=off_by(1.0))
    assert "worst is 1991 recruitment: it is 90% +/- 1% too low" in text
    assert "counts as one of double, and here the truth is typically 10 +/- 1 times" in text
    assert "double" not in text_with(main, recruitment=off_by(-0.9))


def test_a_median_is_set_against_the_mean_only_if_it_tells_another_story(main):
    def text(mean):
        return text_with(main, recruitment={**off_by(40.0), "relative_bias": mean})

    assert "but its median" in text(60.0) and "but its median" not in text(41.0)


def test_a_few_wild_estimates_do_not_make_a_quantity_the_worst(main):
    text = text_with(main, recruitment={"relative_bias": 1e6}, fishing_mortality=off_by(0.3))
    assert "worst is 1991 fishing mortality" in text


def test_a_close_second_is_named(main):
    text = text_with(main, recruitment=off_by(0.5), fishing_mortality=off_by(0.51))
    assert "Within Monte Carlo error, that is no worse than recruitment." in text


def test_poor_intervals_are_named_though_the_error_is_small(main):
    text = text_with(main, recruitment=off_by(0.5), fishing_mortality={"coverage": 0.4})
    assert "worst is 1991 recruitment" in text
    assert "poorest for 1991 fishing mortality: its 95% intervals hold the truth 40%" in text
    assert "poorest" not in text_with(main, fishing_mortality={"coverage": 0.91})


def test_a_far_worse_year_is_named(main):
    assert "years, the worst is 1980 recruitment" in text_with(main, 1980, recruitment=off_by(3.0))
    assert "earlier" not in text_with(main, 1980, recruitment=off_by(0.3))


@pytest.mark.parametrize(("truth", "error"), [(0.5, 9.0), (0.0, np.nan)])
def test_a_truth_near_zero_is_given_in_its_own_units(main, truth, error):
    tiny = off_by(error) | {"true_mean": truth, "estimate_mean": 5.0, "estimate_mean_mcse": 0.2}
    text = text_with(main, recruitment=tiny, fishing_mortality=off_by(0.3))
    assert "worst is 1991 fishing mortality" in text
    assert f"1991 recruitment, the truth is {truth:g} and the mean estimate 5.0 +/- 0.2" in text


def test_a_collapsed_biomass_is_still_ranked(main):
    text = text_with(main, biomass=off_by(9.0) | {"true_mean": 0.5})
    assert "worst is 1991 biomass." in text and "Not ranked" not in text


@pytest.mark.parametrize("sweep", [{}, {"observation.sigma": [0.1, 0.2]}])
def test_a_quantity_that_is_unlike_the_truth_is_named_and_not_ranked(sweep):
    truth = {"fishery_selectivity": [0.05, 1, 1, 1, 1]}
    result = simtest.run(scenario(replicates=10, operating_model=truth, sweep=sweep), jobs=1)
    (worst,) = [text for text in result.findings if "estimated worst" in text]
    assert "fishing mortality" not in worst
    assert "means something else: fishing mortality." in result.findings[-1]


def test_several_estimators_are_rows_and_not_sentences():
    estimators = {name: {"model": "smpar", "growth": at / 9} for at, name in enumerate("abcde")}
    results = simtest.run(scenario(replicates=10, estimators=estimators), jobs=1)._results
    assert sum("fits failed" in text for text in findings(results)) == 1
    biomass, worst = finding_tables(results)
    assert [row[0] for row in biomass.rows] == [row[0] for row in worst.rows] == list("abcde")
    last = results.tables["summary"].query("year == 1991 and estimator == 'a'")
    row = last[last["quantity"] == worst.rows[0][1].replace(" ", "_")].iloc[0]
    assert row["mare"] == last["mare"].max() and percent_of(row, "mare") in worst.rows[0]


def test_a_closed_loop_has_the_worst_with_its_decision():
    keys = {
        "estimators": {"smpar": {"model": "smpar"}},
        "projection": {"years": 2, "informed_by": "smpar"},
        "policies": {"low": {"slope": 0.1}, "high": {"slope": 0.3}},
    }
    results = simtest.run(scenario(replicates=10, **keys), jobs=1)._results
    assert "estimated worst" in sections.sections(results)[0].sentences[-1]
    assert not any(text.startswith("Under low") for text in findings(results))
    assert [len(table.rows) for table in finding_tables(results)] == [2, 2, 2]


def test_several_quotas_and_exact_policies_are_tables():
    policies = {"low": {"slope": 0.1}, "shut": {"slope": 0.1, "cutoff": 1e6}}
    keys = {"estimators": {"smpar": {"model": "smpar"}}, "policies": policies}
    advice = simtest.advise(scenario(projection={"years": 1, "informed_by": "smpar"}, **keys))
    assert "2 quotas for 1992 run from 0 thousand t (shut) to " in advice.findings[0]
    assert advice.findings[1] == "Under shut, the fishery is closed."
    assert [row[0] for row in sections.sections(advice._results)[0].tables[0].rows] == [*policies]
    chain = simtest.solve_markov(SCENARIOS / "markov_policies.toml")._results
    (table,) = finding_tables(chain)
    assert table.rows[1][0] == "optimal" and table.rows[1][1].startswith("0.44")


def test_results_of_the_first_release_name_their_worst_alone_and_compared(main):
    run, fit = (simtest.load(DATA / "format_1" / name) for name in ("small", "anchovy_1994"))
    assert "The quantity estimated worst is 1993 recruitment" in " ".join(run.findings)
    assert (
        "the least certain is recruitment, at 737 thousand t (95% interval 176" in fit.findings[1]
    )
    opening = comparison_sections([run._results, main, fit._results])[0]
    assert "worst is 1991 fishing mortality (high_F_alt_R)" in opening.sentences[1]
    assert [len(table.rows) for table in opening.tables] == [2, 2, 1]


def test_the_terminal_names_the_worst_in_plain_ascii(tmp_path):
    files = SCENARIOS / "*_alt_R.toml"
    ran = cli("run", files, "--replicates", 40, "--no-report", "--out", tmp_path)
    assert "estimated worst is 1991 fishing mortality" in ran.out and ran.out.isascii()
    closing = ran.out[ran.out.index("The quantity that each estimates worst") :].splitlines()
    assert closing[4].split()[:3] == ["high_F_alt_R", "fishing", "mortality"]
