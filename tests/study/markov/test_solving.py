"""`simtest markov`, against MacCall's Table 7."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from simtest import InputError, run, solve_markov
from simtest.api.markov import MarkovResult
from simtest.report.markov.findings import markov_findings
from simtest.study.store.results import read_results
from tests.study.markov.shipped import FILE, scenario, value
from tests.support import SCENARIOS, cli, published

WIDE = {"states": 600, "lowest": 0.05, "highest": 100.0}
TABLE_7 = published("maccall1980_table7").query("kind == 'result' and note.isna()")
TOLERANCES = {"biomass_median": 0.025, "biomass_mean": 0.015, "biomass_sd": 0.015}
TOLERANCES |= {"yield_median": 0.005, "yield_mean": 0.003, "yield_sd": 0.003}


@pytest.fixture(scope="module")
def shipped():
    return solve_markov(FILE)


@pytest.fixture(scope="module")
def wide():
    return solve_markov(scenario(markov=WIDE))


@pytest.mark.parametrize(
    "row",
    list(TABLE_7.itertuples()),
    ids=lambda row: f"{row.policy}-{row.statistic}-{row.threshold}",
)
def test_table_7(shipped, row):
    statistic = row.statistic.replace("yield_at_maintenance", "closure")
    found = value(shipped.performance, row.policy, statistic, row.threshold)
    if row.unit == "percent":
        assert 100 * found == approx(row.published, abs=0.3)
    else:
        assert found == approx(row.published, abs=TOLERANCES[statistic])


def test_the_cell_that_does_not_reproduce_is_what_the_rule_implies():
    found = solve_markov(scenario(projection={"biomass_thresholds": [0.8]})).performance
    implied = value(found, "heavy", "biomass_below", 0.8)
    assert value(found, "heavy", "yield_below", 0.1) == approx(implied)


def test_peaks_of_the_equilibrium_curves(shipped):
    peaks = 1000 * shipped.tables["equilibrium_peaks"].set_index("curve").value
    assert peaks["growth"] == approx(353, abs=1)
    assert peaks["yield"] == approx(484, abs=1)
    assert peaks["yield_without_prespawners"] == approx(560, abs=3)
    curves = 1000 * shipped.tables["equilibrium_yield"][peaks.index]
    assert curves.max().to_numpy() == approx(peaks.to_numpy(), abs=0.1)


def test_a_wide_grid_gives_the_reference_values_and_the_default_grid_is_as_good(wide):
    default = solve_markov(scenario(markov={}))
    reference = {
        "minimal": (4.153, 3.110, 0.0137, 0.010),
        "optimal": (2.749, 2.395, 0.0459, 0.441),
        "heavy": (2.343, 2.255, 0.0921, 0.464),
        "optimal_sex_ratio": (2.474, 2.211, 0.0612, 0.392),
    }
    asked = [("biomass_mean",), ("biomass_sd",), ("biomass_below", 0.5), ("yield_mean",)]
    for policy, expected in reference.items():
        found = [value(wide.performance, policy, *statistic) for statistic in asked]
        assert found == approx(expected, abs=0.001)
    assert default.performance.value.to_numpy() == approx(wide.performance.value, abs=0.002)
    assert not [warning for warning in default.warnings if "grid" in warning]


@pytest.mark.slow
def test_simulation_agrees_with_a_wide_fine_chain(wide):
    # 760,000 counted years; the allowances are those for a million.
    simulated = run(FILE, report=False).tables["performance"]
    allowances = {"biomass_mean": 0.03, "biomass_median": 0.03, "biomass_sd": 0.05}
    allowances |= {"yield_mean": 0.004, "yield_sd": 0.004}
    allowances |= dict.fromkeys(["biomass_below", "yield_below", "closure", "risk_1"], 0.005)
    for row in wide.performance.itertuples():
        if row.statistic in allowances:
            found = value(simulated, row.policy, row.statistic, row.threshold)
            assert found == approx(row.value, abs=allowances[row.statistic]), row
    both = wide.performance.merge(simulated, on=["case", "policy", "statistic", "threshold"])
    assert len(both) == len(wide.performance)
    others = both[both.statistic.isin(["yield_median", "catch_variability", "risk_2"])]
    assert ((others.value_x - others.value_y).abs() <= 4 * others.mcse_y + 0.001).all()


def test_the_yearly_distribution_runs_from_the_start_to_the_long_run():
    result = solve_markov(scenario(operating_model={"initial_biomass": 0.7}))
    yearly, stationary, summary, spread = (
        result.tables[name].query("policy == 'heavy'")
        for name in (
            "yearly_distribution",
            "stationary_distribution",
            "yearly_summary",
            "trajectories",
        )
    )
    matrix = result.transition_matrix("heavy").to_numpy()
    years = [rows.probability.to_numpy() for _, rows in yearly.groupby("year")]
    assert yearly.iloc[0][["year", "biomass", "probability"]].tolist() == [1, 0.7, 1]
    assert years[1] @ matrix == approx(years[2])
    assert years[-1] == approx(stationary.probability.to_numpy(), abs=1e-6)
    assert spread.iloc[0][["p05", "p95"]].tolist() == [0.7, 0.7]
    assert summary.risk.iloc[[0, -1]].tolist() == approx([0, 0.087], abs=0.003)
    last = value(result.performance, "heavy", "biomass_median")
    assert (len(spread), spread["median"].iloc[-1]) == (250, approx(last))


def test_the_limit_of_the_risks_is_the_given_one_or_a_fifth_of_the_capacity():
    for keys, limit in (({"biomass_limit": 0.9}, 0.9), ({}, 0.2 * 3.888)):
        found = solve_markov(scenario(projection={"biomass_thresholds": [], **keys})).performance
        assert found.query("statistic == 'risk_3'").threshold.tolist() == approx([limit] * 4)
        assert len(found.query("statistic == 'biomass_below'")) == 4 * len(keys)


def test_a_catch_ratio_can_stand_for_the_availability():
    keys = {"prespawner_catch_ratio": 0.089, "catch_ratio_fishing_mortality": 0.03}
    by_ratio = solve_markov(scenario(operating_model=keys, without=["prespawner_availability"]))
    availability = by_ratio.record["chains"][0]["prespawner_availability"]
    direct = solve_markov(scenario(operating_model={"prespawner_availability": availability}))
    assert availability == approx(0.76, abs=0.005)
    pd.testing.assert_frame_equal(by_ratio.performance, direct.performance)
    assert by_ratio.transition_matrix("heavy").equals(direct.transition_matrix("heavy"))


def test_results_do_not_depend_on_the_units(shipped):
    contents = scenario(operating_model={"capacity": 3.888e9, "floor": 0.05e9}, markov={})
    contents["markov"] = {"states": 30, "lowest": 0.2e9, "highest": 16e9}
    for key in ("biomass_thresholds", "yield_thresholds"):
        contents["projection"][key] = [1e9 * x for x in contents["projection"][key]]
    for policy in contents["policies"].values():
        policy |= {k: 1e9 * policy[k] for k in ("cutoff", "maximum", "maintenance") if k in policy}
    found = solve_markov(contents).performance
    scale = np.where(found.statistic.str.endswith(("_mean", "_sd", "_median")), 1e9, 1)
    assert (found.value / scale).to_numpy() == approx(shipped.performance.value, abs=1e-9)


def test_a_sweep_labels_every_table():
    result = solve_markov(scenario(sweep={"operating_model.sigma": [0.4, 0.496]}))
    for table in result.tables.values():
        assert table.columns[0] == "case"
        assert table.iloc[:, 1].unique().tolist() == [0.4, 0.496]
    calm, usual = result.performance.case.unique()
    rows = result.performance.query("policy == 'optimal' and statistic == 'biomass_sd'")
    assert rows.value.iloc[0] < rows.value.iloc[1] == approx(2.32, abs=0.015)
    matrices = [result.transition_matrix("heavy", case=name) for name in (calm, usual)]
    assert np.trace(matrices[0]) > np.trace(matrices[1])
    with pytest.raises(InputError, match="name a case"):
        result.transition_matrix("heavy")


SOUND = {"policies": {"mild": {"slope": 0.2, "cutoff": 1.0}}, "markov": {}}


def test_a_sound_scenario_has_no_warning():
    assert solve_markov(scenario(**SOUND)).warnings == []


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"markov": {"highest": 10.0}}, "Raise markov.highest"),
        ({"markov": {"lowest": 0.6}}, "Lower markov.lowest"),
        ({"markov": {"lowest": 0.6}}, "cannot resolve the risk of a biomass under 0.5"),
        ({"markov": {"states": 12}}, "too coarse"),
        ({"markov": {"highest": 3.0}}, "starting biomass, 3.888, is outside the grid"),
        ({"policies": {"greedy": {"catch": 0.6}}}, "cannot be taken"),
        ({"policies": {"greedy": {"catch": 0.6}}}, "operating_model.floor"),
        ({"projection": {"max_fishing_mortality": 0.1}}, "cannot be taken"),
        ({"projection": {"years": 5, "burn_in": 0}}, "not reached the long run under mild"),
    ],
)
def test_warnings(changes, warning):
    assert warning in " ".join(solve_markov(scenario(**SOUND | changes)).warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"projection": {"lag": 1}}, "projection.lag"),
        ({"projection": {"interval": 2}}, "projection.interval"),
        ({"projection": {"implementation_sigma": 0.1}}, "projection.implementation_sigma"),
        ({"projection": {"implementation_multiplier": 1.2}}, "implementation_multiplier"),
        (
            {
                "projection": {"informed_by": "survey"},
                "observation": {"indices": {"survey": {"sigma": 0.3}}},
            },
            "projection.informed_by: cannot be 'survey'",
        ),
        ({"markov": {"lowest": 5.0, "highest": 2.0}}, "markov: lowest"),
        ({"markov": {"lowest": 500.0}}, "markov.lowest"),
        ({"markov": {"highest": 0.01}}, "markov.highest"),
        ({"markov": {"states": 1}}, "markov.states"),
        ({"operating_model": {"floor": 4.0}}, "operating_model: floor"),
        ({"operating_model": {"initial_biomass": 0.01}}, "operating_model: initial_biomass"),
        ({"operating_model": {"prespawner_catch_ratio": 0.1}}, "give both"),
        ({"without": ["prespawner_time"]}, "needs prespawner_time"),
    ],
)
def test_what_cannot_be_solved_is_refused(changes, message):
    with pytest.raises(InputError, match=f"^scenario: .*{message}"):
        solve_markov(scenario(**changes))


def test_the_command_writes_results_that_can_be_reopened(tmp_path, shipped):
    done = cli("markov", FILE, "--out", tmp_path, "--transitions", "--no-report")
    assert done.code == 0
    assert " 0.442 " in done.out and "markov.highest" in done.err
    stored = read_results(tmp_path / "markov_policies" / "run.json")
    performance = stored.tables["performance"]
    assert list(performance) == ["case", "policy", "statistic", "threshold", "value", "mcse"]
    assert performance.value.to_numpy() == approx(shipped.performance.value)
    assert (performance.mcse == 0).all()
    written = stored.tables["transitions"].query("policy == 'heavy'").probability.to_numpy()
    assert written == approx(MarkovResult(stored).transition_matrix("heavy").to_numpy().ravel())
    sentences = markov_findings(stored)
    assert "Over 4 policies, the mean yield runs from 0.01 (minimal) to 0.467" in sentences[0]
    assert "0.484" in sentences[-1] and "0.562 if prespawners are spared" in sentences[-1]


def test_the_command_refuses_another_operating_model(tmp_path):
    done = cli("markov", SCENARIOS / "closed_loop.toml", "--out", tmp_path)
    assert done.code == 2
    assert "closed_loop.toml: operating_model.model" in done.err and "simtest run" in done.err
