import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simtest
from simtest.scenario.load import load_scenario
from tests.importers.imported import Imported, assert_refused

YEARS, AGES = np.arange(2001, 2016), np.arange(1, 6)


def assessment(process=0.0, plus=True, first=(0.0, 0.0)):
    """Tables under ICES TAF's names. The survey sees ages 1 to 4 at mid-year."""
    noise = np.random.default_rng(5).normal(size=(4, len(YEARS), len(AGES)))
    f = np.outer(0.4 + 0.2 * np.sin(YEARS), [0.1, 0.5, 0.9, 1, 0.8])
    m, weight = np.tile([0.5, 0.3, 0.2, 0.2, 0.2], (15, 1)), 0.3 * AGES * np.exp(0.05 * noise[0])
    n = np.zeros_like(f)
    n[0], n[:, 0] = 9000 * 0.5**AGES, 5000 * np.exp(0.4 * noise[1, :, 0])
    for y in range(1, len(YEARS)):
        left = n[y - 1] * np.exp(-f[y - 1] - m[y - 1])
        n[y, 1:] = left[:-1]
        n[y, -1] += plus * left[-1]
        n[y, 1:] *= np.exp(process * noise[1, y, 1:])
    mature, caught = np.tile([0, 0.3, 0.9, 1, 1], (15, 1)), n * f / (f + m) * (1 - np.exp(-f - m))
    tables = {"natage": n, "fatage": f, "natmort": m, "wstock": weight, "maturity": mature}
    tables |= {"wcatch": 1.1 * weight, "catage": caught * np.exp(0.1 * noise[2])}
    tables |= {"propf": np.full_like(f, first[0]), "propm": np.full_like(f, first[1])}
    tables["survey_spring"] = n * np.exp(-(f + m) / 2) * [0.02, 0.06, 0.1, 0.1, 0]
    index = pd.Index(YEARS, name="Year")
    frames = {name: pd.DataFrame(values, index, AGES) for name, values in tables.items()}
    frames["survey_spring"] = frames["survey_spring"].iloc[3:, :4].assign(time=0.5)
    summary = {
        "SSB": (n * np.exp(-first[0] * f - first[1] * m) * weight * mature).sum(axis=1),
        "Catch": (caught * 1.1 * weight).sum(axis=1),
        "Fbar(2-4)": f[:, 1:4].mean(axis=1),
    }
    return frames | {"summary": pd.DataFrame(summary, index)}


def as_csv(frame, path):
    frame.to_csv(f"{path}.csv")


def saved(folder, frames, save=as_csv):
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in frames.items():
        is_by_age = name not in ("summary", "survey_spring")
        (save if is_by_age else as_csv)(frame, folder / name)
    return folder


def lowestoft(frame, path):
    is_constant = (frame == frame.iloc[0]).all().all()
    rows = frame.iloc[:1] if is_constant else frame
    head = f"Hake, 2016\n1 2\n 2001\t2015\n1 5\n{2 if is_constant else 1}\n"
    body = "".join(" ".join(map(repr, row)) + " 0\n" for row in rows.to_numpy().tolist())
    path.with_suffix(".dat").write_bytes((head + body).replace("\n", "\r\n").encode())


def flr_long(frame, path):
    long = frame.rename_axis(index="year", columns="age").stack().rename("data").reset_index()
    long.assign(unit="unique", season="all", area="unique", iter=1).to_csv(f"{path}.csv")


LAYOUTS = {
    "TAF": as_csv,
    "R's row names": lambda frame, path: as_csv(frame.rename_axis(None), path),
    "another language": lambda frame, path: as_csv(frame.rename_axis("Año"), path),
    "write.table": lambda frame, path: frame.to_csv(f"{path}.txt", sep=" ", index_label=False),
    "years across": lambda frame, path: as_csv(frame.T, path),
    "FLR's long form": flr_long,
    "X and a plus": lambda f, path: as_csv(
        f.set_axis(["X1", "X2", "X3", "X4", "5+"], axis=1), path
    ),
    "decimal commas": lambda frame, path: frame.to_csv(f"{path}.csv", sep=";", decimal=","),
    "workbooks": lambda frame, path: frame.to_excel(f"{path}.xlsx"),
    "Lowestoft": lowestoft,
}


def assert_reproduced(new, frames, rtol=1e-9):
    assert new.truth.years.tolist() == YEARS.tolist()
    assert_allclose(new.spawning_biomass(), frames["summary"]["SSB"], rtol=rtol)
    assert_allclose(new.catch()[0], frames["summary"]["Catch"], rtol=rtol)


@pytest.mark.parametrize("save", LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_the_assessment(tmp_path, save):
    frames = assessment()
    new = Imported(tmp_path / "new", saved(tmp_path / "hake", frames, save))
    assert_reproduced(new, frames)
    assert new.result.stock.name == "hake.toml"
    assert (new.truth.survival_error, new.truth.mean_f_ages) == (None, range(1, 4))
    assert_allclose(new.data.catch[0], (frames["catage"] * frames["wcatch"]).sum(axis=1))
    assert_allclose(new.index("spring")[1], frames["survey_spring"].iloc[:, :4].sum(axis=1))
    assert not new.result.warnings


@pytest.mark.parametrize("plus", [True, False])
@pytest.mark.parametrize("process", [0.0, 0.1])
def test_process_error_the_plus_group_and_late_spawning_are_kept(tmp_path, process, plus):
    frames = assessment(process, plus, first=(0.1, 0.3))
    new = Imported(tmp_path / "new", saved(tmp_path / "hake", frames))
    assert_reproduced(new, frames)
    assert new.truth.calendar.plus_group == plus
    assert (new.truth.survival_error is not None) == bool(process)


def test_a_taf_repository_with_its_traps(tmp_path):
    frames = assessment()
    given = {name: frame.copy() for name, frame in frames.items() if name != "natmort"}
    for name in ("natage", "fatage", "summary"):  # forecast years
        given[name].loc[2016] = given[name].loc[2015]
    given["natage"].loc[2016, 2:] = np.nan
    given["natage"].loc[2017] = 7.0
    given["wstock"] = 1000 * given["wstock"].drop(columns=1)
    given["wcatch"] *= 1000
    given["catage"].loc[2004] = np.nan
    given["survey_spring"].loc[2008, 2] = np.nan
    outputs = {name: given.pop(name) for name in ("natage", "fatage", "summary")}
    times = given["survey_spring"].pop("time")
    saved(tmp_path / "hake/output", outputs), saved(tmp_path / "hake/data", given)
    (tmp_path / "hake/data/surveytime.csv").write_text("spring\n0.25\n0.75\n")
    new = Imported(tmp_path / "new", tmp_path / "hake")
    assert_reproduced(new, frames)
    assert new.data.design.year.tolist() == times.index.drop(2008).tolist()
    assert set(new.data.design.times(0.0)) == {0.5}
    assert new.data.catch[0, 3] == pytest.approx(frames["summary"]["Catch"][2004])
    for said in ("Left out: 2016 to 2017", "by 0.001", "lacks the ages 1", "no table of M"):
        assert said in new.said


def test_rounded_tables_get_the_tolerance_that_their_rounding_needs(tmp_path):
    frames = assessment()
    rounded = {"natage": frames["natage"].round(), "fatage": frames["fatage"].round(2)}
    new = Imported(tmp_path / "new", saved(tmp_path / "hake", frames | rounded))
    assert_reproduced(new, frames, rtol=0.02)
    assert "\ntolerance = 0.0" in new.result.stock.read_text()


def test_an_observed_catch_in_the_summary_is_no_mismatch(tmp_path):
    frames = assessment()
    observed = frames["summary"].assign(Catch=(frames["catage"] * frames["wcatch"]).sum(axis=1))
    new = Imported(tmp_path / "new", saved(tmp_path / "hake", frames | {"summary": observed}))
    assert_reproduced(new, frames)
    assert "is the observed one" in new.said


def test_a_catch_that_is_neither_the_fit_s_nor_quite_the_data_s_is_a_warning(tmp_path):
    frames = assessment()
    landed = (frames["catage"] * frames["wcatch"]).sum(axis=1) * 1.02
    summary = frames["summary"].assign(Catch=landed)
    new = Imported(tmp_path / "new", saved(tmp_path / "hake", frames | {"summary": summary}))
    assert "up to 2.0% from the catch's numbers times weights" in new.result.warnings[0]


def test_process_error_that_leans_one_way_is_told(tmp_path):
    frames = assessment(process=0.05)
    frames["summary"] = frames["summary"].drop(columns="Catch")
    assert "average out" not in Imported(tmp_path / "a", saved(tmp_path / "hake", frames)).said
    frames["natmort"][2] += 0.2
    new = Imported(tmp_path / "b", saved(tmp_path / "hake", frames))
    assert re.search(r"not average out at age 3: age 3 usually has 2\d% more", new.stock.notes[0])


def test_a_mean_f_that_no_ages_give_is_a_warning(tmp_path):
    frames = assessment()
    frames["summary"]["Fbar(2-4)"] = np.roll(frames["summary"]["Fbar(2-4)"], 1)
    new = Imported(tmp_path / "new", saved(tmp_path / "hake", frames))
    assert "is not the plain mean of fatage.csv" in new.result.warnings[0]


def test_totals_and_a_mean_f_beside_the_ages_are_passed_over(tmp_path):
    frames = assessment()
    for name in ("natage", "catage"):
        frames[name] = frames[name].assign(Total=frames[name].sum(axis=1).round())
    frames["fatage"]["Fbar(2-4)"] = frames["summary"]["Fbar(2-4)"]
    assert_reproduced(Imported(tmp_path / "new", saved(tmp_path / "hake", frames)), frames)


@pytest.mark.parametrize("heading", ["3+", "X3."])
def test_a_younger_plus_group_in_the_data_has_the_older_fish(tmp_path, heading):
    frames = assessment()
    n, f = frames["natage"], frames["fatage"]
    z = f + frames["natmort"]
    exact = {"catage": n * f / z * -np.expm1(-z), "survey_spring": n * np.exp(-z / 2) * 0.1}
    for name, table in exact.items():
        frames[name] = table[[1, 2]].assign(**{heading: table[[3, 4, 5]].sum(axis=1)})
    frames["survey_spring"]["time"] = 0.5
    new = Imported(tmp_path / "new", saved(tmp_path / "hake", frames))
    assert_allclose(new.index("spring")[1], exact["survey_spring"].sum(axis=1))
    for sample in new.data.compositions.values():
        assert sample.ages.tolist() == [1, 2, 3]
        assert_allclose(sample.counts.sum(axis=-1), 1000)  # the most: there is no scatter


def test_the_example_projection_does_not_revive_a_survey_that_ended(tmp_path):
    frames = assessment()
    frames["survey_old"] = frames["survey_spring"].loc[:2007]
    Imported(tmp_path / "new", saved(tmp_path / "hake", frames))
    path = tmp_path / "new/hake_quota_rules.toml"
    projection = load_scenario(path).cases[0].spec.projection
    assert (projection.indices, projection.informed_by) == (["spring"], "catch_at_age")
    del frames["catage"]
    unaged = simtest.init(saved(tmp_path / "unaged", frames), out=tmp_path / "new").quota_rules
    assert load_scenario(unaged).cases[0].spec.projection.informed_by == "smpar"


def test_it_says_when_smpar_s_growth_is_about_its_mortality(tmp_path):
    frames = assessment()
    del frames["summary"]
    assert "hardly fades" in Imported(tmp_path / "a", saved(tmp_path / "hake", frames)).said
    frames["wstock"] **= 0.2
    assert "hardly fades" not in Imported(tmp_path / "b", saved(tmp_path / "hake", frames)).said


def test_with_no_summary_it_says_that_nothing_is_checked(tmp_path):
    frames = assessment()
    least = {name: frames[name] for name in ("natage", "fatage", "wstock", "wcatch", "maturity")}
    new = Imported(tmp_path / "new", *saved(tmp_path / "hake", least).iterdir())
    assert_reproduced(new, frames)
    assert "checked against nothing" in new.result.warnings[0]
    assert "unchecked" in new.stock.notes[0]


SURVEYS = """Hake
199
North Sea Q1 (new)
2003 2006
1 1 0.1 0.3
0 6
2 9 40 20 10 4 2 2
2 9 60 20 10 4 2 2 77
1 9 -1 20 10 4 2 2
4 9 80 40 20 8 4 4

Eggs
2010 2012
1 1 0 0
-1 -1
1 500
1 -1
1 700
"""


def test_a_lowestoft_file_of_surveys(tmp_path):
    folder = saved(tmp_path / "hake", assessment())
    (folder / "fleet.txt").write_text(SURVEYS)
    new = Imported(tmp_path / "new", folder)
    values = dict(
        zip(
            zip(new.data.design.index, new.data.design.year, strict=True),
            np.exp(new.data.log_values[0]),
            strict=True,
        )
    )
    own = {place: value for place, value in values.items() if place[0] != "spring"}
    name = "North_Sea_Q1_new"
    assert own == pytest.approx(
        {
            (name, 2003): 39,
            (name, 2004): 49,
            (name, 2006): 39,
            ("Eggs", 2010): 500,
            ("Eggs", 2012): 700,
        }
    )
    counts = new.data.compositions[name].counts[0, 0]
    assert_allclose(39 * counts / counts.sum(), [20, 10, 5, 2, 2], rtol=1e-6)
    assert new.truth.indices["Eggs"].measures == "spawners"


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("wstock", lambda t: 1.02 * t, "spawning biomass in 20.. is .* 2% apart"),
        ("wcatch", lambda t: 1.5 * t, "catch of fishery in 20.. is"),
        ("wcatch", lambda t: 1.03 * t, "catch of fishery in 20.. is .* 3% apart"),
        ("natmort", lambda t: t + 0.05, "die at a rate that is 0.05 below F plus M"),
        ("maturity", lambda t: 100 * t, "maturity is a share"),
        ("maturity", None, "no table of maturity .* mo, maturity"),
        ("fatage", None, "no table of F"),
        ("fatage", lambda t: t.set_axis(AGES + 1, axis=1), "has the ages 2 to 6"),
        ("natage", lambda t: t.drop(2005), "a gap in 2005"),
        ("natage", lambda t: t.rename(columns={5: "total"}), "'total' is not an age"),
        ("summary", lambda t: t.drop(columns="SSB"), "needs the columns year and SSB"),
    ],
)
def test_tables_that_do_not_fit_together_are_refused(tmp_path, name, change, message):
    frames = assessment()
    table = frames.pop(name)
    folder = saved(tmp_path / "hake", frames | ({name: change(table)} if change else {}))
    assert_refused(tmp_path / "new", message, folder)


def test_unclear_folders_and_damaged_files_are_refused(tmp_path):
    out, folder = tmp_path / "new", saved(tmp_path / "hake", assessment(), lowestoft)
    whole = (folder / "wstock.dat").read_text()
    for text, message in [
        (whole.rsplit("\n", 2)[0], "ends before the row of 2015"),
        (whole.replace("2015", "2014", 1), "more rows than the years"),
    ]:
        (folder / "wstock.dat").write_text(text)
        assert_refused(out, message, folder)
    (folder / "wstock.dat").write_text(whole)
    (folder / "survey.dat").write_text(SURVEYS.replace("1 1 0.1 0.3", "0.1 0.3"))
    assert_refused(out, "not a Lowestoft file of surveys", folder)
    (folder / "sw.dat").write_text(whole)
    assert_refused(out, "both seem to hold the stock weights", folder)
    assert_refused(out, "no Report.sso and no table by year and age", saved(tmp_path / "none", {}))


def test_north_sea_cod_comes_back(outside, tmp_path):
    new = Imported(tmp_path, outside / "cod_sam")
    summary = pd.read_csv(outside / "cod_sam/summary.csv")
    assert_allclose(new.spawning_biomass(), summary["SSB"], rtol=2e-9)
    assert_allclose(new.catch()[0, :-1], summary["Catch"][:-1], rtol=2e-9)
    assert_allclose([year.lived.fishing[0] for year in new.lived], summary["Fbar"], rtol=2e-9)


def fitted_spawners(stock):
    fit = simtest.fit(stock, estimator="catch_at_age")
    return fit.estimates.query("quantity == 'spawning_biomass'").set_index("year")["estimate"]


def test_data_with_no_fit_give_a_stock_that_catch_at_age_fits(tmp_path):
    frames = assessment()
    data = {name: t for name, t in frames.items() if name not in ("natage", "fatage", "summary")}
    folder = saved(tmp_path / "hake", data, lowestoft)
    new = Imported(tmp_path / "new", folder)
    assert (new.truth, new.stock.estimator, new.result.quota_rules) == (None, "catch_at_age", None)
    assert "state no errors" in new.result.warnings[0]
    assert new.stock.assumptions.indices["spring"].ages == [1, 4]
    errors = np.log(fitted_spawners(new.result.stock) / frames["summary"]["SSB"])
    assert errors.abs().max() < 0.3
    tested = simtest.run(new.result.scenario, replicates=8, out=tmp_path / "results")
    assert tested.summary["median_relative_error"].abs().median() < 0.2
    (folder / "survey_spring.csv").unlink()
    assert_refused(tmp_path / "other", "no survey was found", folder)
    lowestoft(
        frames["catage"].mask(frames["natage"] == frames["natage"].iloc[4, 2], -1),
        folder / "catage",
    )
    assert_refused(tmp_path / "other", "missing at some age in 2005", folder)


def test_north_sea_cod_is_fitted_from_its_lowestoft_files(outside, tmp_path):
    folder = outside / "cod_sam"
    new = Imported(tmp_path, *folder.glob("*.dat"))
    numbers, weights = (np.loadtxt(folder / name, skiprows=5) for name in ("cn.dat", "cw.dat"))
    assert_allclose(new.data.catch[0], (numbers * weights).sum(axis=1), rtol=1e-11)
    shares = numbers / numbers.sum(axis=1, keepdims=True)
    assert_allclose(new.data.compositions["fishery"].counts[0], 50 * shares, rtol=1e-6)
    # The manual's figure. SAM is another model, so this is no test of agreement.
    theirs = pd.read_csv(folder / "summary.csv", index_col="Year")["SSB"]
    gaps = np.log(fitted_spawners(new.result.stock) / theirs)
    assert gaps.abs().median() == pytest.approx(0.23, abs=0.01)


def test_what_a_survey_has_beside_its_values_is_noted(tmp_path):
    frames = assessment()
    frames["survey_spring"] = frames["survey_spring"].rename(columns={2: ""})
    frames["survey_egg"] = pd.DataFrame({"index": frames["summary"].SSB, "cv": 0.2})
    new = Imported(tmp_path / "new", saved(tmp_path / "hake", frames))
    assert "Not used: cv in survey_egg.csv" in new.said
    assert "survey_spring.csv: column 3 has numbers but no heading" in new.said
    assert_allclose(new.index("egg")[1], frames["summary"].SSB, rtol=1e-6)
