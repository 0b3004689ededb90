import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simtest
from simtest.data.ages.values import by_year_and_age
from simtest.dynamics.numbers_at_age.curve import share_of_height
from simtest.estimators.catch_at_age.sources import stock_problems, unsampled
from simtest.importers.stock_synthesis import report_text as reader
from simtest.stock_files.load import load_stock
from tests.importers.imported import Imported, assert_refused
from tests.twins.synthesis_report import FIRST, Model, Run, Survey, data_text, report_text

CLOSE = 5e-5
THREE = ("Trawl", "Line", "Pot")
KINDS = (
    Survey("Count", units=0, month=9),
    Survey("Eggs", units=30, month=2),
    Survey("Young", units=33, month=11),
    Survey("Status", units=34, month=12),
    Survey("Steep", power=0.4),
    Survey("Creep", drift=0.03),
    Survey("Trawl", fleet=1, month=10),
)
MODELS = {
    "plain": Model(),
    "two sexes, three fleets": Model(sexes=2, fleets=THREE, weights_vary=True),
    "147 years": Model(years=147, oldest=20, sexes=2, version="3.30.11"),
    "old, with changing weights": Model(version="3.30.11", weights_vary=True, surveys=KINDS),
    "old, with late spawning": Model(version="3.30.11", spawn_month=7.5, sexes=2),
    "old, with changing M": Model(version="3.30.11", m_trend=0.02),
    "old, with seasons": Model(version="3.30.11", months=(7, 5), spawn_month=6, settle_season=1),
    "old, with quarters as years": Model(
        version="3.30.11", months=(3,), surveys=(Survey(month=2.5),)
    ),
    "spawning late in a short season": Model(months=(6, 6), spawn_month=5, settle_season=1),
    "the same, in a later version": Model("3.30.24", months=(6, 6), spawn_month=5, settle_season=1),
    "changing M": Model(m_trend=0.02),
    "late spawning": Model(spawn_month=10, settle_age=1),
    "seasons": Model(months=(3, 4, 5), spawn_month=5, settle_season=2, sexes=2, fleets=THREE),
    "spawned the year before": Model(months=(7, 5), spawn_month=8, surveys=KINDS),
    "quarters as years": Model(months=(3,), surveys=(Survey(month=2.5),)),
    "missing catches": Model(fleets=THREE, closed=(FIRST, FIRST + 5, FIRST + 11), idle=(3,)),
    "catch in numbers": Model(fleets=THREE, in_numbers=(2,)),
    "discards": Model(fleets=THREE, discarding=(1,), sexes=2, closed=(FIRST + 2,)),
    "discards, with Fdead": Model(version="3.30.24", discarding=(1,)),
    "a female fraction": Model(female_fraction=0.45),
    "no forecast or benchmarks": Model(forecast=0, has_benchmarks=False, weights_vary=True),
}


def written(folder, model, change=lambda text: text):
    run = Run(model)
    (folder / "Report.sso").write_text(change(report_text(run)), encoding="utf-8")
    (folder / "data.ss").write_text(data_text(run), encoding="utf-8")
    return run, folder / "Report.sso"


def imported(folder, model, *others):
    run, path = written(folder, model)
    return run, Imported(folder / "new", path, *(folder / name for name in others))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_truth_is_the_assessment(tmp_path, model):
    run, new = imported(tmp_path, model)
    assert new.truth.years.tolist() == run.past
    assert_allclose(new.spawning_biomass(), [run.ssb[year] for year in run.past], rtol=CLOSE)
    fished = [fleet for fleet in run.fishing() if fleet not in model.idle]
    assert_allclose(new.catch(), [run.dead_catch(fleet) for fleet in fished], rtol=CLOSE)
    last = np.concatenate([run.n[run.past[-1], len(model.months) - 1, sex] for sex in run.sexes])
    found = new.lived[-1].lived.numbers[0, -1]
    assert_allclose(found[found > 0], last[last > 0], rtol=2 * CLOSE)
    fitted = [year for year in run.survey_years() if year != run.past[3]]
    for name, (fleet, survey) in zip(new.truth.indices, sorted(run.surveys()), strict=True):
        _, values = new.index(name)
        assert len(values) >= len(fitted) - 1
        expected = [run.expected(year, fleet, survey) for year in fitted]
        assert_allclose(values, expected[: len(values)], rtol=2 * CLOSE)
    assert "Vuln_bio" not in new.said
    assert "reproduces the assessment's spawning biomass within 0.00" in new.said
    assert new.truth.recruitment.lag == run.lag
    assumed = new.stock.assumptions
    sampled = new.data.compositions.keys()
    assert not [*stock_problems(assumed, new.data), *unsampled(assumed, sampled)]
    assert "FILL IN" not in new.result.stock.read_text()


def test_the_future_is_that_of_the_benchmarks(tmp_path):
    run, new = imported(tmp_path, Model(fleets=THREE, weights_vary=True, m_trend=0.02))
    year, truth = FIRST - 3, new.truth
    assert_allclose(truth.weight[-1, 0], run.weight(year, 0, 0), rtol=1e-5)
    assert_allclose(truth.mortality[-1, 0], run.mortality(year, 0), rtol=1e-5)
    for number, fleet in enumerate(truth.fleets.values(), 1):
        assert_allclose(fleet.effort[-1, 0], run.f(year, 0, number), rtol=1e-5)
        assert_allclose(fleet.selectivity[-1, 0], run.selected(year, 0, number), rtol=1e-5)
    curve = truth.recruitment
    assert (curve.past.unfished_spawners, curve.future.unfished_spawners) == (2000, 2200)
    assert (curve.future.steepness, curve.sigma, curve.autocorrelation) == (0.75, 0.5, 0.3)


@pytest.mark.parametrize(
    ("version", "predation"), [("3.30.14", 0.0), ("3.30.21", 0.0), ("3.30.22", 0.1)]
)
def test_each_layout_of_m_gives_that_of_the_benchmarks(tmp_path, version, predation):
    run, new = imported(tmp_path, Model(version, m_trend=0.02, predation=predation))
    assert_allclose(new.truth.mortality[-1, 0], run.mortality(FIRST - 3, 0), rtol=1e-5)
    assert ("lose beyond F" in new.said) == (version == "3.30.14")


@pytest.mark.parametrize("version", ["3.30.12", "3.30.24"])
def test_the_dead_have_their_own_weights_before_and_after_discarding_starts(tmp_path, version):
    model = Model(version, discarding=(1,), discards_from=FIRST + 6, weights_vary=True)
    run, new = imported(tmp_path, model)
    for at, year in enumerate(run.past):
        dead = run.mass(year, 0, 0, 1, 0.4) / (0.4 + 0.6 * run.kept(year, 1))
        assert_allclose(new.truth.fleets["Trawl"].weight[at, 0], dead, rtol=CLOSE)


def test_the_curve_is_of_recruits_at_the_start_of_their_season_though_m_changes(tmp_path):
    run, new = imported(tmp_path, Model(settle_delay=0.5, m_trend=0.01))
    expected = 1000 * np.exp(0.5 * run.mortality(run.past[-2], 0)[0])
    assert new.truth.recruitment.past.unfished_recruits == pytest.approx(expected, rel=1e-4)


def test_an_old_report_of_empirical_weights_has_a_spawning_biomass(tmp_path):
    assert imported(tmp_path, Model("3.30.11", is_empirical=True))[1].truth.spawning_unit is None


def test_the_earliest_layout_of_age_samples_is_read(tmp_path):
    run, new = imported(tmp_path, Model("3.30.01"))
    assert new.data.compositions["Trawl"].years.tolist() == run.past[-4:]
    assert "of discards alone" in new.said


@pytest.mark.parametrize(
    ("curve", "model", "at_half"),
    [
        ((2, 1.2), "ricker", 0.5 * np.exp(0.6)),
        ((4, 0.7), "lognormal", 1.0),
        ((5, 0.8, 0.0), "hockey_stick", 0.625),
    ],
)
def test_other_curves_give_the_same_recruits(tmp_path, curve, model, at_half):
    found = imported(tmp_path, Model(curve=curve))[1].truth.recruitment.past
    assert found.model == model
    assert found.height * share_of_height(found.shape, 1000.0) == pytest.approx(1000 * at_half)


def test_a_curve_that_is_lacking_leaves_the_history_and_a_doubt(tmp_path):
    run, new = imported(tmp_path, Model(curve=(7, 0.4, 1.0), surveys=()))
    assert_allclose(new.spawning_biomass()[-1], run.ssb[run.past[-1]], rtol=CLOSE)
    assert new.result.scenario == new.result.quota_rules
    result = simtest.run(new.result.scenario, replicates=4, out=tmp_path / "results")
    assert any("(survivorship)" in warning for warning in result.warnings)


def test_the_data_have_the_observed_catch_only_where_it_is_all_that_dies(tmp_path):
    run, new = imported(tmp_path, Model(fleets=THREE, in_numbers=(2,), discarding=(3,)))
    for fleet, (name, factor) in enumerate(zip(THREE, (1.01, 1, 1), strict=True), 1):
        dead = np.array(run.dead_catch(fleet))
        assert_allclose(new.data.fleet_catch[name][0], factor * dead, rtol=1e-5)
    assert "Pot discards fish" in new.said


def test_a_bycatch_fleet_kills_fish_and_is_named(tmp_path):
    run, new = imported(tmp_path, Model("3.30.14", fleets=THREE, bycatch=(3,)))
    assert_allclose(new.catch()[2], run.dead_catch(3), rtol=CLOSE)
    assert "Pot lands nothing" in new.said


def test_indices_keep_their_kinds_and_errors(tmp_path):
    others = (Survey("Effort", units=2), Survey("Sonar", is_fixed=True, is_normal=True))
    _, new = imported(tmp_path, Model(surveys=KINDS + others))
    indices, design = new.stock.assumptions.indices, new.data.design
    assert [index.measures[0] for index in indices.values()] == list("bnsnsbbb")
    assert "Left out: the index Effort, which measures effort" in new.said
    assert new.truth.indices["Trawl_index"].whole_season
    assert {n: i.catchability for n, i in indices.items() if i.catchability} == {"Sonar": 0.7}
    assert_allclose(design.sigma[design.index == "Sonar"], np.sqrt(np.log(1.04)), rtol=1e-5)
    assert FIRST + 3 not in design.year


def test_names_of_any_characters_are_kept_apart(tmp_path):
    fleets = ("N/S:a", "n.s*A", "../2", "Año", '="x"', "NA")
    surveys = (Survey("catch"), Survey("year"), Survey("s"), Survey("s_cv"), Survey("N-S-a"))
    _, new = imported(tmp_path, Model(fleets=fleets, surveys=surveys))
    assert list(new.truth.fleets) == ["N_S_a", "n_s_A_fleet", "fleet_2", "Año", "x", "fleet_NA"]
    assert len(new.truth.indices) == len(surveys)
    assert {path.parent for path in new.result.tables} == {new.result.tables[0].parent}


@pytest.mark.parametrize("model", [Model(sexes=2), Model(version="3.30.11")])
def test_the_data_file_gives_the_compositions_at_their_fitted_sizes(tmp_path, model):
    run, new = imported(tmp_path, model, "data.ss")
    samples = new.data.compositions["Trawl"]
    assert (samples.years.tolist(), samples.ages.tolist()) == (run.past[-4:], [1, 2, 3, 4, 5])
    assert_allclose(samples.counts[0], np.tile(40 * np.arange(1, 6) / 15, (4, 1)), rtol=1e-6)
    assert_allclose(new.truth.ageing_error, 0.2 + 0.05 * run.ages)
    assert "1 age sample(s) of ages at a given length" in new.said
    assert "expected ones" not in new.said
    assert Imported(tmp_path / "whole", tmp_path).data.compositions["Trawl"].counts.tolist() == (
        samples.counts.tolist()
    )


def test_without_the_data_file_the_samples_have_their_sizes_and_say_so(tmp_path):
    run, new = imported(tmp_path, Model())
    samples, year = new.data.compositions["Trawl"], run.past[-1]
    assert_allclose(samples.counts[0].sum(axis=1), 40, rtol=1e-6)
    caught = run.met(year, 0, 0) * run.selected(year, 0, 1)
    mean_age = np.average(np.clip(run.ages, 1, 5), weights=caught)
    assert samples.counts[0, -1] @ samples.ages / 40 == pytest.approx(mean_age, rel=0.02)
    assert "holds the expected ones" in new.said


def test_smpar_is_told_the_biology_of_the_ages_that_it_follows(tmp_path):
    run, new = imported(tmp_path, Model(sexes=2, surveys=(Survey(units=0),)))
    biology = new.stock.assumptions.biology
    first = biology.recruitment_age
    numbers = np.array([[run.n[year, 0, sex] for sex in run.sexes] for year in run.past])
    biomass = (numbers * [run.weight(FIRST, 0, sex) for sex in run.sexes])[..., first:]
    rates = np.array([run.mortality(FIRST, sex)[first:] for sex in run.sexes])
    assert biology.natural_mortality == pytest.approx((biomass * rates).sum() / biomass.sum(), 0.02)
    spawners = biology.spawning_scale * biomass.sum(axis=1) @ biology.maturity
    assert spawners.sum() == pytest.approx(sum(run.ssb[year] for year in run.past), rel=0.005)
    seen = biomass.sum(axis=1) @ new.stock.assumptions.indices["Acoustic"].selectivity
    counted = [sum(run.n[y, 0, x] @ run.selected(y, x, 2) for x in run.sexes) for y in run.past]
    assert seen.sum() == pytest.approx(sum(counted), rel=0.03)


@pytest.mark.parametrize("eggs", [1.0, 40.0])
def test_catch_at_age_is_told_what_gives_the_assessment_s_spawning_biomass(tmp_path, eggs):
    model = Model(sexes=2, weights_vary=True, fleets=THREE, eggs=eggs)
    run, new = imported(tmp_path, model)
    assumed, years = new.stock.assumptions.at_age, np.array(run.past)
    weight, maturity = (by_year_and_age(v, years, 7) for v in (assumed.weight, assumed.maturity))
    numbers = np.array([run.n[year, 0, 0] + run.n[year, 0, 1] for year in run.past])
    spawners = assumed.female_share * (numbers * weight * maturity).sum(axis=1)
    assert_allclose(spawners, [run.ssb[year] for year in run.past], rtol=CLOSE)
    assert (new.truth.spawning_unit is None) == (eggs == 1)
    assert (assumed.recruitment.steepness, assumed.recruitment.sigma) == (0.75, 0.5)
    fleets = new.stock.assumptions.fleets
    assert (fleets["Trawl"].selectivity, fleets["Trawl"].cv) == ("by_age", 0.02)
    given = by_year_and_age(fleets["Pot"].selectivity, years, 7)[-1]
    by_sex = np.array([run.selected(years[-1], sex, 3) for sex in run.sexes])
    assert (by_sex.min(axis=0) < given).all() and (given < by_sex.max(axis=0)).all()


def test_a_data_file_alone_keeps_its_compositions_and_its_indices_in_numbers(tmp_path):
    surveys = (Survey("Count", units=0), Survey("Trawl", fleet=1))
    run, _ = written(tmp_path, Model(fleets=THREE, surveys=surveys, sexes=2))
    new = Imported(tmp_path / "new", tmp_path / "data.ss")
    assert new.stock.assumptions.indices["Count"].measures == "numbers"
    assert list(new.data.fleet_catch) == ["Trawl_fleet", "Line", "Pot"]
    assert_allclose(new.data.fleet_catch["Pot"][0], 1.01 * np.array(run.dead_catch(3)), rtol=1e-5)
    counts = new.data.compositions["Trawl_fleet"].counts[0]
    assert_allclose(counts, np.tile(80 * np.arange(1, 6) / 15, (4, 1)), rtol=1e-6)
    head, marked = new.result.stock.read_text().split("# [at_age]\n")
    head = head.replace("# selectivity = {", "selectivity = {")
    marked = re.sub("(?m)^# ?", "", marked).replace('"weights.csv"', "1.5")
    new.result.stock.write_text(f"{head}[at_age]\n{marked}")
    stock = load_stock(new.result.stock)
    sampled = stock.data.compositions.keys()
    assert not [
        *stock_problems(stock.assumptions, stock.data),
        *unsampled(stock.assumptions, sampled),
    ]


def test_both_scenarios_run_as_they_are(tmp_path):
    _, new = imported(tmp_path, Model(years=25, surveys=(Survey(is_fixed=True),)))
    tested = simtest.run(new.result.scenario, replicates=8, out=tmp_path / "a")
    spawners = tested.summary.query("quantity == 'spawning_biomass'").set_index("estimator")
    for estimator in ("smpar", "catch_at_age"):
        assert spawners["median_relative_error"][estimator].abs().median() < 0.3
    projected = simtest.run(new.result.quota_rules, replicates=4, out=tmp_path / "b")
    assert projected.performance["policy"].nunique() > 1


def replaced(old, new):
    return lambda text: re.sub(old, new, text, flags=re.M)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (replaced("V3.30.22", "V3.24f"), "of version 3.24f"),
        (replaced("^1 (1995 TIME.*)", r"1 \1\n2 \1"), "has 2 areas"),
        (replaced("^1 1 1 (1995 1 B.*)", r"1 1 1 \1\n1 1 2 \1"), "has 2 growth morphs"),
        (replaced("FracFemale_GP_1", "Herm_Infl_age"), "change sex"),
        (replaced(" F:_1", " Hrate:_1"), "Pope's"),
        (replaced(r"^(1 1995 TIME 1) \S+", r"\1 900"), "spawning biomass in 1995 is"),
        (replaced(r"^(bodywt 1 1994 .*) \S+$", r"\1 9"), "catch of Trawl in 1994 is"),
        (replaced(r"^(1 1 1 1996 1 B) \S+", r"\1 nan"), "Did the run fail"),
        (replaced("^Asel2 1 1993.*\n", ""), "no whole row of Asel2 of fleet 1 .* 1993"),
        (lambda text: text[: text.index("\nNUMBERS_AT_AGE")], "no section NUMBERS_AT_AGE"),
        (lambda text: text[: text.index("1 1 1 1997 1 M")], "cut short"),
    ],
)
def test_what_is_not_carried_over_is_refused(tmp_path, change, message):
    assert_refused(tmp_path / "new", message, written(tmp_path, Model(), change)[1])


def test_other_files_options_and_sizes_are_refused(tmp_path, monkeypatch):
    out, (_, path) = tmp_path / "new", written(tmp_path, Model())
    (tmp_path / "other.ss").write_text(data_text(Run(Model(years=13))))
    assert_refused(out, "not the data file of .* 1990 to 2002", path, tmp_path / "other.ss")
    (tmp_path / "a.csv").write_text("year,catch\n2001,5\n")
    assert_refused(out, "no file but its data file", path, tmp_path / "a.csv")
    assert_refused(out, "--index: this has no use", path, index="Acoustic")
    monkeypatch.setattr(reader, "MAX_REPORT_BYTES", 1000)
    assert_refused(out, "larger than the limit", path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_report_from_windows_is_read_and_no_file_is_overwritten(tmp_path, encoding):
    _, path = written(tmp_path, Model(fleets=("Año",)))
    first = simtest.init(path, out=tmp_path, stock="hake")
    path.write_bytes(path.read_text("utf-8").replace("\n", " \r\n").encode(encoding))
    second = simtest.init(path, out=tmp_path, stock="hake")
    assert (first.stock.name, second.stock.name) == ("hake.toml", "hake_2.toml")
    assert [p.read_bytes() for p in first.tables] == [p.read_bytes() for p in second.tables]


def section_rows(text, name, start):
    lines = text.split(f"\n{name} report:")[1].split("\n\n")[0].splitlines()
    header = next(at for at, line in enumerate(lines) if line.startswith(start))
    return pd.DataFrame([row.split() for row in lines[header + 1 :]], columns=lines[header].split())


@pytest.mark.parametrize("folder", ["anchovy_ss3", "sardine_ss3", "simple_ss3"])
def test_real_assessments_come_back(outside, tmp_path, folder):
    new, text = Imported(tmp_path, outside / folder), (outside / folder / "Report.sso").read_text()
    series = section_rows(text, "TIME_SERIES", "Area").query("Era == 'TIME'")
    spawners = series["SpawnBio"][series["SpawnBio"] != "_"].astype(float)
    assert_allclose(new.spawning_biomass(), spawners, rtol=CLOSE)
    dead = series.filter(like="dead(B)").astype(float).groupby(series["Yr"]).sum()
    assert_allclose(new.catch().T, dead, rtol=CLOSE)
    indices = section_rows(text, "INDEX_2", "Fleet").query("Use == '1'")
    assert set(indices["Fleet_name"]) == set(new.truth.indices)
    for name, rows in indices.groupby("Fleet_name"):
        rows = rows[rows["SE"].astype(float) <= 5]
        catchability = new.truth.indices[name].catchability
        assert np.ptp(catchability[:-1]) == 0
        seen = new.index(name)[1] / catchability[0, 0, 0]
        assert_allclose(seen, rows["Vuln_bio"].astype(float), rtol=CLOSE)


@pytest.mark.parametrize(("folder", "drifts"), [("anchovy_ss3", True), ("sardine_ss3", False)])
def test_a_selectivity_that_no_blocks_can_follow_is_named(outside, tmp_path, folder, drifts):
    assert ("changes a good deal" in Imported(tmp_path, outside / folder).said) == drifts
