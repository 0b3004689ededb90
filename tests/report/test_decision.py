"""The opening of a report on policies."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import simtest
from simtest.report import sections
from simtest.report.kit.wording import statistic_in
from simtest.report.page import draw_figure
from simtest.report.run.decision import decision_tables
from simtest.report.run.decision_text import decision_sentences
from tests.support import DATA, rows, scenario

CURVE = {"model": "hockey_stick", "bend": 212.0}
POLICIES = {
    "light": {"fishing_mortality": 0.1},
    "same": {"fishing_mortality": 0.1},
    "heavy": {"fishing_mortality": 0.4},
}


def run(policies=POLICIES, out=None, sweep=None, **keys):
    projection = {"years": 10, "biomass_limit": 150.0, "recruitment": CURVE} | keys
    contents = scenario(replicates=100, projection=projection, policies=policies, sweep=sweep or {})
    return simtest.run(contents, out=out, report=False)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return simtest.load(run(out=tmp_path_factory.mktemp("out"), periods={"2030": [8, 10]}).folder)


def lines(axes):
    return {line.get_label().strip(): line for line in axes.lines}


def test_the_report_opens_with_the_table_then_kobe_then_the_trajectories(stored):
    decision, course, *_ = sections.sections(stored._results)
    table = decision.tables[0]
    assert table.spans == [("", 3), ("All years (1992-2001)", 2), ("2030 (1999-2001)", 2)]
    verdicts = [["light", "met", "tied"], ["same", "met", "tied"], ["heavy", "NOT met", ""]]
    assert [row[:3] for row in table.rows] == verdicts
    late = rows(stored.tables["performance_by_period"], period="2030", policy="heavy")
    mean, risk = (statistic_in(rows(late, statistic=s).iloc[0]) for s in ("yield_mean", "risk_3"))
    assert table.rows[2][5:] == [f"* {mean}", risk.replace("%", "")]
    assert [row[6][:2] for row in table.rows[:2]] == ["= ", "= "]
    assert "light and same are tied for the most yield" in decision.sentences[-1]
    assert [chart.name for chart in course.charts] == ["kobe", "trajectories"]


def test_an_unsure_risk_of_0_is_not_called_close_to_its_limit(stored):
    limits, decision = stored.tables["limits"], stored.tables["decision"]
    tables = {
        "limits": limits.assign(close=True, value=[0.0, 0.04, 0.06]),
        "decision": decision.assign(close=True),
    }
    results = replace(stored._results, tables={**stored._results.tables, **tables})
    assert decision_sentences(results)[-1].endswith(
        "The result for same and heavy is too close to a limit to be sure. There are too few "
        "replicates to trust a risk of 0 for light."
    )


def test_the_figures_draw_the_stored_numbers(stored):
    last = rows(stored.tables["kobe"], policy="heavy")["median"][2001]
    assert lines(stored.plot("kobe").axes[0])["heavy"].get_xydata()[0] == approx(last.to_numpy())
    drawn = lines(stored.plot("trajectories").axes[-1])
    single = rows(stored.tables["single_replicates"], policy="heavy", replicate=2).catch
    assert drawn["Past catch"].get_ydata() == approx(single.loc[:1991].to_numpy())
    assert drawn["Replicate 2"].get_ydata() == approx(single.loc[1991:].to_numpy())
    assert stored.plot().axes[0].get_ylabel().startswith("Mean yield")


def test_with_no_msy_the_doubt_comes_first_and_the_plot_says_why():
    result = run({"p": {"catch": 0.0}}, recruitment={})
    decision, course, *_ = sections.sections(result._results)
    assert "no_stock_recruit_curve" in decision.warnings[0]
    assert "no MSY, because there is no stock-recruit curve" in course.charts[0].caption
    assert "Biomass limit" in lines(result.plot("kobe").axes[0])


def test_a_sweep_has_a_block_for_each_case_with_or_without_msy():
    result = run(recruitment={}, sweep={"projection.recruitment.model": ["lognormal", "ricker"]})
    (table,) = decision_tables(result._results)
    assert list(table.dividers) == [0, 3] and table.dividers[3].endswith("ricker")
    green = [row[table.headings.index("Green, %")] for row in table.rows]
    assert green[:3] == ["n/a"] * 3 and "n/a" not in green[3:]
    assert len(result.plot("kobe").axes) == 1


def test_of_too_many_policies_the_chosen_one_is_still_shown():
    result = run({f"c{at}": {"catch": float(at)} for at in np.arange(64)}, years=2)
    (table,) = decision_tables(result._results)
    assert len(table.rows) == 60 and table.rows[-1][:3] == ["c63", "met", "best"]
    assert len(rows(result.tables["policy_differences"], statistic="yield_mean")) == 63


def test_a_collapsed_stocks_past_does_not_flatten_its_future(stored):
    table = stored.tables["trajectories"].copy()
    is_biomass = table["quantity"] == "spawning_biomass"
    future = table.loc[is_biomass & (table["year"] > 1991), "p95"].max()
    table.loc[is_biomass & (table["year"] < 1970), ["median", "p95"]] = 50 * future
    results = replace(stored._results, tables={**stored.tables, "trajectories": table})
    assert draw_figure(results, "trajectories").axes[0].get_ylim()[1] < 3 * future
    assert "Spawning biomass goes off the scale" in sections.sections(results)[1].charts[1].caption


def test_results_that_are_older_than_the_table_keep_their_trajectories():
    parts = sections.sections(simtest.load(DATA / "format_1" / "small")._results)
    assert parts[0].title == "Findings"
    assert "trajectories" in [chart.name for chart in parts[1].charts]
