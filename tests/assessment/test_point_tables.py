"""The reference points and the status of a real fit."""

import numpy as np
import pytest
from pytest import approx

import simtest
from tests.support import cli, rows, scenario, stock_file


def points(fit):
    return fit.reference_points.set_index("name")


@pytest.mark.parametrize(("estimator", "shape"), [("schaefer", 1.0), ("pella_tomlinson", 0.3)])
def test_a_production_fit_has_the_textbook_s_points(estimator, shape):
    fit = simtest.fit("maccall_1980", estimator=estimator, shape=None if shape == 1 else shape)
    r, capacity, m = fit.parameters["r"], fit.parameters["K"], shape + 1
    peak = capacity * m ** (-1 / shape)
    assert list(points(fit)["value"]) == approx([capacity, r / m, peak * r / m, peak])
    errors = fit.tables["parameters"].set_index("parameter")["se"]
    assert list(points(fit)["se"][:2]) == approx(
        [capacity * errors["ln_K"], r / m * errors["ln_r"]]
    )
    biomass, status = rows(fit.estimates)["estimate"], fit.tables["status"]
    harvest = rows(fit.tables["catches"])["catch"] / biomass
    assert list(rows(status, quantity="b_over_b_msy")["estimate"]) == approx(list(biomass / peak))
    assert list(rows(status, quantity="f_over_f_msy")["estimate"]) == approx(list(harvest * m / r))
    assert "no recruits" in fit.record["absent_reference_points"]["f_spr40"]


@pytest.mark.parametrize("shape", [0.5, 1.0, 2.0])
def test_a_growth_curve_s_msy_is_that_of_its_own_table(shape):
    fit = simtest.fit("maccall_1980", estimator="richards", shape=shape)
    own = fit.tables["curve_parameters"].set_index("parameter").loc[["K", "msy", "biomass_at_msy"]]
    found = points(fit).drop("f_msy")
    assert found[["value", "se"]].to_numpy() == approx(own.to_numpy(), rel=1e-5)
    status = rows(fit.tables["status"], quantity="dynamic_unfished_spawning_biomass")["estimate"]
    assert (status >= rows(fit.estimates)["estimate"] * (1 - 1e-12)).all()


@pytest.mark.parametrize(("stock", "model"), [("anchovy_1994", "smpar"), ("maccall_1980", "fox")])
def test_a_fit_has_the_points_of_the_truth_that_is_made_of_it(stock, model):
    fit = simtest.fit(stock, estimator=model, reference_points=["yield_b35"])
    keys = {"operating_model": {"model": model}, "reference_points": {"also": ["yield_b35"]}}
    run = simtest.run(scenario(stock=stock, replicates=2, **keys))
    assert points(fit)["value"].to_dict() == approx(points(run)["value"].to_dict())
    own = rows(fit.tables["status"], quantity="dynamic_unfished_spawning_biomass")["estimate"]
    assert list(own) == approx(list(run.tables["dynamic_unfished"]["value"]))


def test_the_bootstrap_gives_them_intervals_and_the_report_shows_them(tmp_path):
    shown = cli(
        "fit", "anchovy_1994", "--bootstrap", 200, "--reference-point", "f_spr35", "--out", tmp_path
    )
    fit = simtest.load(tmp_path / "anchovy_1994")
    unfished = points(fit).loc["unfished_spawning_biomass"]
    last = rows(fit.tables["status"], quantity="depletion").loc[1991]
    for row in (unfished, last):
        widths = np.log([row["upper"] / row["lower"], row["hessian_upper"] / row["hessian_lower"]])
        assert widths[0] == approx(widths[1], rel=0.3) and row["lower_mcse"] > 0
    page = (fit.folder / "report.html").read_text(encoding="utf-8")
    for text in ("F at 35% of the unfished", "no stock-recruit curve", "In 1991, B / B0 is 0.58"):
        assert text in shown.out and text in page
    assert "--reference-point f_spr35" in page and (fit.folder / "figures/status.png").is_file()


def test_a_fit_with_no_points_at_all_says_why(tmp_path):
    fit = simtest.fit(stock_file(tmp_path, ("growth = 0.198", "growth = 0.8")), out=tmp_path / "o")
    assert fit.reference_points is None
    assert "no ceiling" in (fit.folder / "report.html").read_text(encoding="utf-8")


def test_a_wrong_name_is_refused():
    with pytest.raises(simtest.InputError, match="Did you mean 'f_spr40'"):
        simtest.fit("anchovy_1994", reference_points=["fspr40"])
