"""Findings, figures and pages, from shipped files and from awkward runs."""

import html
import re
import subprocess
import sys
import tomllib
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import simtest
from simtest.report import provenance, sections
from simtest.report.comparison import comparison_sections
from simtest.report.findings import finding_tables, findings
from simtest.report.kit import wording
from simtest.report.kit.style import house_style
from simtest.report.page import draw_figure, write_page
from tests.support import SCENARIOS, SURVEYS, cli

HOSTILE = "_<script>alert(1)</script> $x^$ ../鰯"
SMPAR = {"smpar": {"model": "smpar"}}


def run(**scenario):
    return simtest.run({"stock": "anchovy_1994", "replicates": 20, **scenario}, jobs=1)._results


def page_of(results, folder):
    folder.mkdir(exist_ok=True)
    write_page(results if isinstance(results, list) else [results], folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "+/-" not in page and "(SE " not in page
    return page


def signed(sentence):
    return sentence.replace("+/-", "±")


def chart(results, name):
    return next(c for part in sections.sections(results) for c in part.charts if c.name == name)


def lines(axes):
    return {line.get_label().strip(): line for line in axes.lines}


def with_summary(results, **columns):
    summary = results.tables["summary"].assign(**columns)
    return replace(results, tables={**results.tables, "summary": summary})


@pytest.fixture(scope="module")
def main():
    return simtest.run(SCENARIOS / "high_F_alt_R.toml", replicates=300, jobs=1)._results


@pytest.fixture(scope="module")
def loop():
    return run(
        projection={"years": 4, "informed_by": "smpar", "biomass_limit": 300.0},
        estimators=SMPAR,
        policies={HOSTILE: {"catch": 0.0}, "rule": {"slope": 0.3}},
        description=HOSTILE,
    )


@pytest.fixture(scope="module")
def assessed():
    return simtest.fit("anchovy_1994", bootstrap=40, diagnostics=True, peels=2, jobs=1)._results


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (49.37, 1.2, "49 +/- 1"),
        (0.39204, 0.00094, "0.3920 +/- 0.0009"),
        (403616.0, 5198.0, "404,000 +/- 5,000"),
        (2.04, 0.096, "2.0 +/- 0.1"),
        (-0.2, 3.0, "0 +/- 3"),
        (149.0, 230.0, "150 +/- 230"),
        (9.07, 1e-17, "9.07"),
        (3e15, 2e15, "3e+15 +/- 2e+15"),
        (None, None, "n/a"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert wording.with_error(value, error) == text


def test_the_finding_is_the_last_years_bias(main):
    row = main.tables["summary"].query("quantity == 'biomass' and year == 1991").iloc[0]
    bias, error = round(100 * row["relative_bias"]), round(100 * row["relative_bias_mcse"])
    assert findings(main)[0] == (
        f"SMPAR overestimates 1991 biomass by {bias}% +/- {error}%; 0 of 300 fits failed."
    )


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"relative_bias": -0.05}, "underestimates 1991 biomass by 5% +/- 2%"),
        ({"relative_bias": 0.03}, "no clear bias in 1991 biomass (mean error +3% +/- 2%)"),
        ({"relative_bias": 0.05, "n": 3}, "no clear bias in 1991 biomass, from only 3 estimates"),
        ({"relative_bias": 0.0, "median_relative_error": -0.7}, "but its median error is -70%"),
        ({"relative_bias": 0.05, "n": 1}, "cannot tell bias from chance"),
        ({"relative_bias": 1e9, "cv": 1e10}, "some wild estimates"),
        ({"relative_bias": np.nan, "failed": 300}, "can be measured; 300 of 300 fits failed"),
    ],
)
def test_only_a_clear_bias_is_called_one(main, columns, expected):
    usual = {"relative_bias_mcse": 0.02, "median_relative_error": 0.0}
    assert expected in findings(with_summary(main, **usual | columns))[0]


def test_the_fewest_estimates_behind_no_clear_bias_are_told():
    result = run(sweep={"observation.sigma": [0.1, 0.2]})
    cases = result.tables["summary"]["case"]
    counts = np.where(cases == cases.iloc[0], 2, 300)
    columns = {"relative_bias": 0.0, "relative_bias_mcse": 0.5, "median_relative_error": 0.0}
    assert "from only 2 estimates in one" in findings(with_summary(result, n=counts, **columns))[0]


def test_ties_are_ties_and_wins_are_wins():
    twins = run(estimators={"a": {"model": "smpar"}, "b": {"model": "smpar"}})
    assert "no estimator is clearly the most accurate" in findings(twins)[-1]
    wrong = {"model": "smpar", "catchability": {"DEP": 0.1}}
    assert "SMPAR is the most accurate" in findings(run(estimators={"w": wrong, **SMPAR}))[-1]


def test_findings_load_no_drawing_library():
    code = "import sys, simtest.report.findings; print({'matplotlib', 'jinja2'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "set()"


def test_the_main_figure_draws_the_summary(main):
    rows = main.tables["summary"].query("quantity == 'biomass'")
    figure = draw_figure(main, None)
    whole, recent = figure.axes
    assert whole.get_ylabel() == "Biomass (thousand t)"
    np.testing.assert_array_equal(lines(whole)["Truth"].get_ydata(), rows["true_mean"])
    np.testing.assert_array_equal(lines(whole)["Mean estimate"].get_ydata(), rows["estimate_mean"])
    top = whole.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx((rows["true_mean"] * (1 + rows["relative_error_p95"])).max())
    assert lines(recent)["Truth"].get_xdata()[0] == 1984
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.canvas.manager is None
    with pytest.raises(simtest.InputError, match="It has: estimates, relative_error, coverage"):
        draw_figure(main, "nothing")


def test_shading_about_a_varying_truth_is_called_error(main, loop):
    assert "90% of the estimates" in chart(main, "estimates").caption
    assert "90% of the relative errors" in chart(loop, "estimates").caption
    assert "Mean truth" in lines(draw_figure(loop, "estimates").axes[0])


def test_a_users_matplotlib_settings_neither_matter_nor_change(main):
    expected = draw_figure(main, "coverage").png()
    with mpl.rc_context({"text.usetex": True, "font.size": 30, "axes.facecolor": "black"}):
        assert draw_figure(main, "coverage").png() == expected
        assert mpl.rcParams["font.size"] == 30


def test_wild_estimates_do_not_flatten_the_figure(main):
    axes = draw_figure(with_summary(main, estimate_mean=1e30), None).axes[0]
    assert axes.get_ylim()[1] < 4 * lines(axes)["Truth"].get_ydata().max()
    assert len(lines(axes)["Off the scale"].get_xdata()) == 29


def test_the_page_is_in_order_and_the_same_from_disk(tmp_path):
    assert (
        cli("run", SCENARIOS / "high_F_alt_R.toml", "--replicates", 30, "--out", tmp_path).code == 0
    )
    folder = tmp_path / "high_F_alt_R"
    page = (folder / "report.html").read_text(encoding="utf-8")
    headings = re.findall("<h2>(.*?)</h2>", page)
    assert headings == ["Findings", "Figures", "Tables", "Failed fits", "To repeat this"]
    stored = simtest.load(folder)
    for needed in (
        signed(stored.findings[0]),
        stored.record["data_hash"],
        f"numpy {np.__version__}",
    ):
        assert needed in page
    assert "high_F_alt_R.toml --replicates 30 --seed 1994" in page.replace("&#34;", "")
    assert sorted(p.stem for p in (folder / "figures").iterdir()) == [
        "coverage",
        "estimates",
        "relative_error",
    ]
    (folder / "report.html").unlink()
    assert cli("report", folder).code == 0
    assert (folder / "report.html").read_text(encoding="utf-8") == page


def test_the_listed_scenario_repeats_the_run(loop):
    listing = provenance.repeat_section(loop).listings["The scenario, with every default filled in"]
    again = simtest.run(tomllib.loads(listing), jobs=1)
    pd.testing.assert_frame_equal(again.summary, loop.tables["summary"])


def test_the_listed_command_repeats_a_fit(tmp_path):
    first = simtest.fit("maccall_1980", estimator="richards", shape=1.5, use_catches=False, seed=7)
    arguments = provenance.command(first._results).split()[1:]
    assert cli(*arguments, "--no-report", "--out", tmp_path).code == 0
    assert simtest.load(tmp_path / "maccall_1980").record["options"] == first.record["options"]


def test_users_text_stays_text(loop, tmp_path):
    named = replace(loop, name=HOSTILE, record={**loop.record, "units": HOSTILE})
    page = page_of(named, tmp_path)
    assert "<script" not in page and html.escape(HOSTILE) in page
    assert all(re.fullmatch(r"[a-z_]+(\.png|\.html)?", p.name) for p in tmp_path.rglob("*"))
    assert "<script" not in simtest.api.result.Result(named)._repr_html_()
    legend = [text.get_text() for text in draw_figure(named, "tradeoff").legends[0].findobj(Text)]
    assert any(r"_<script>alert(1)</script> \$x^\$" in text for text in legend)


def test_the_eight_scenarios_form_a_grid_whatever_their_names_and_order():
    files = sorted(SCENARIOS.glob("*_R.toml"))
    results = [
        replace(simtest.run(file, replicates=4, jobs=1)._results, name=f"r{at}")
        for at, file in enumerate(files)
    ]
    with house_style():
        figure = comparison_sections(results)[1].charts[0].draw()
    assert figure.axes[0].get_gridspec().get_geometry() == (4, 2)
    placed = [int(axes.get_title("left")[1]) for axes in figure.axes]
    assert [files[at].stem for at in placed] == [
        f"{f}_F_{r}_R" for r in ("low", "best", "high", "alt") for f in ("low", "high")
    ]
    for at, axes in zip(placed, figure.axes, strict=True):
        rows = results[at].tables["summary"].query("quantity == 'biomass'")
        assert lines(axes)["Mean estimate"].get_ydata()[-1] == rows["estimate_mean"].iloc[-1]


def test_every_diagnostic_has_a_verdict_a_figure_and_a_table(assessed, tmp_path):
    parts = [part for part in sections.sections(assessed) if part.outcome]
    assert [part.sentences[0] for part in parts] == list(assessed.tables["diagnostics"]["verdict"])
    assert all(part.charts and part.tables[0].rows for part in parts)
    assert page_of(assessed, tmp_path).count("<img") == 4 + len(parts) == 12


@pytest.mark.parametrize("name", ["estimates", "retrospective"])
def test_a_correction_below_zero_is_not_drawn_as_a_biomass(assessed, name):
    table = assessed.tables[name].assign(corrected=-500.0)
    results = replace(assessed, tables={**assessed.tables, name: table})
    assert draw_figure(results, name).axes[0].get_ylim()[0] == 0
    assert "no corrected value is drawn" in chart(results, name).caption


def test_a_failed_fit_gets_a_page(assessed, tmp_path):
    estimates = assessed.tables["estimates"].assign(estimate=np.nan)
    record = {**assessed.record, "status": "it <b>stalled</b>", "objective": None, "parameters": {}}
    del record["bootstrap"]
    failed = replace(assessed, record=record, tables={"estimates": estimates})
    page = page_of(failed, tmp_path)
    assert "gives no estimates: it &lt;b&gt;stalled" in page and "<img" not in page
    with pytest.raises(simtest.InputError, match="no figures"):
        draw_figure(failed, None)


def test_of_200_indices_a_few_are_drawn_and_the_caption_says_so(assessed):
    one = assessed.tables["residuals"].query("index == 'EPI'")
    residuals = pd.concat(one.assign(index=f"i{at}") for at in range(200))
    many = replace(assessed, tables={**assessed.tables, "residuals": residuals})
    assert "12 of 200 indices; residuals.csv" in chart(many, "index_fits").caption
    assert len(draw_figure(many, "index_fits").axes) == 12


def test_other_kinds_alone_and_mixed(main, assessed, tmp_path):
    scenario = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text(encoding="utf-8"))
    scenario |= {"replicates": 20, "tune": {"steps": 3, "refinements": 0, "use_markov_grid": True}}
    survey = simtest.survey(SURVEYS / "egg_survey_raw.toml", bootstrap=50)._results
    kinds = {
        "stationary_distribution": simtest.solve_markov(scenario)._results,
        "frontier": simtest.tune(scenario, jobs=1)._results,
        "egg_mortality": survey,
        "growth_curve": simtest.fit("maccall_1980")._results,
        "sweep": simtest.run(SCENARIOS / "egg_survey_design.toml", replicates=5, jobs=1)._results,
    }
    for figure, results in kinds.items():
        page = page_of(results, tmp_path / figure)
        assert (tmp_path / figure / "figures" / f"{figure}.png").is_file()
        assert signed(findings(results)[0]) in html.unescape(page) and ">nan" not in page
    other = replace(
        main, record={**main.record, "scenario": {**main.record["scenario"], "seed": 5}}
    )
    page = page_of([main, other, assessed, *kinds.values()], tmp_path / "mixed")
    for name in ("high_F_alt_R #1 (seed 1994)", "high_F_alt_R #2 (seed 5)", "scenario #5 (tune)"):
        assert f"<h2>{name}</h2>" in page


def test_one_replicate_and_no_estimators(tmp_path):
    assert "cannot tell bias from chance" in page_of(run(replicates=1), tmp_path / "one")
    closed = run(replicates=1, projection={"years": 1}, policies={"shut": {"catch": 0.0}})
    page = page_of(closed, tmp_path / "closed")
    assert "the mean yield is 0 thousand t" in page and "Failed fits" not in page


def test_many_cases_are_summarised(tmp_path):
    sweep = {"operating_model.natural_mortality": [0.5 + 0.05 * at for at in range(8)]}
    sweep |= {"observation.sigma": ["nominal", "residuals", 0.1, 0.2]}
    results = run(replicates=3, sweep=sweep)
    assert len(findings(results)) <= 5 and "32 cases" in findings(results)[0]
    assert "the worst 16 of 32 rows" in finding_tables(results)[0].note
    assert "the first 12 of 32 series; summary.csv" in chart(results, "estimates").caption
    drawn = lines(draw_figure(results, "sweep").axes[0])["SMPAR"].get_ydata()
    last = results.tables["summary"].query("quantity == 'biomass' and year == 1991")
    assert sorted(drawn[~np.isnan(drawn)]) == sorted(100 * last["relative_bias"])


def test_a_users_estimators_with_gaps_no_errors_and_failures(tmp_path):
    def sparse(*_):
        return pd.DataFrame({"quantity": "biomass", "year": [1970, 1980, 1981], "estimate": 500.0})

    def broken(*_):
        raise ValueError("<b>no</b> fit")

    scenario = {"stock": "anchovy_1994", "replicates": 3}
    results = simtest.run(
        scenario, estimators={"sparse": sparse, "broken": broken}, jobs=1
    )._results
    page = page_of(results, tmp_path)
    assert "1981 biomass" in findings(results)[0]
    assert "3 of 6 fits failed, all of them by broken" in findings(results)[0]
    assert "&lt;b&gt;no&lt;/b&gt; fit" in page and "coverage.png" not in page
    drawn = lines(draw_figure(results, None).axes[0])["Mean estimate"]
    np.testing.assert_array_equal(drawn.get_ydata(), [500, np.nan, 500, 500])
    assert drawn.get_markevery() == [True, False, False, False]


def test_a_long_projection_is_thinned_and_the_caption_says_so():
    scenario = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text(encoding="utf-8"))
    results = simtest.solve_markov(scenario | {"projection": {"years": 900}})._results
    years = lines(draw_figure(results, "trajectories").axes[0])["Median"].get_xdata()
    assert (years[0], years[-1], len(years)) == (1, 900, 70)
    assert "drawn at 70 evenly spaced ones" in chart(results, "trajectories").caption
