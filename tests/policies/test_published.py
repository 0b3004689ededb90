"""Advice that ICES and the US councils published, and DLMtool's functions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import interp1d

import simtest
from simtest.dynamics.forecast.outlook import ForecastYear, Outlook, StandingOutlook
from tests.policies.applying import applied


def advised(folder, table, policy):
    table.to_csv(folder / "data.csv", index=False)
    (folder / "stock.toml").write_text('data = "data.csv"\n[indices.index]\n')
    policies = {"p": {"index": "index", **policy}}
    result = simtest.advise({"stock": str(folder / "stock.toml"), "policies": policies})
    return result.advice["quota"].item(), dict(result.steps[["step", "value"]].to_numpy())


@dataclass(frozen=True)
class Options(Outlook):
    """A table of catch options as a forecast: each column is a function of a year's target."""

    catch: object
    spawners: object
    start: float = np.nan
    leaves: object = None

    def fished(self, target, by_catch):
        following = self
        if self.leaves is not None:
            following = StandingOutlook(self.leaves(target), np.ones(1))
        return ForecastYear(target, self.catch(target), self.spawners(target), following)

    def mature(self):
        return np.array([self.start])


def options(outside, stock, year):
    table = pd.read_csv(outside / "rules/ices_catch_options.csv")
    own = table[(table["stock"] == stock) & (table["advice_year"] == year)]
    return own[own["option"] == "advice"].iloc[0], own[own["option"] == "other"]


def test_spotted_ray_uses_the_surveys_from_before_its_catches(outside, tmp_path):
    table = pd.read_csv(outside / "rules/spotted_ray.csv")
    keys = {"rule": "index_ratio", "earlier": 5, "last_quota": float(table["catch"].mean())}
    quota, steps = advised(tmp_path, table, keys)
    assert (steps["r, their ratio"], quota) == pytest.approx((1.428757, 291.06), rel=1e-6)
    assert advised(tmp_path, table, keys | {"buffer": 0.8})[0] == pytest.approx(291.06 * 0.8)


def test_plaice_under_rb(outside):
    result = simtest.advise(outside / "rules/plaice_rb.toml")
    steps = dict(result.steps[["step", "value"]].to_numpy())
    assert steps["r, their ratio"] == pytest.approx(0.738718, abs=1e-6)
    assert steps["quota by the rule"] == pytest.approx(643.42, abs=0.005)
    assert result.advice[["year", "quota"]].to_numpy()[0] == pytest.approx([2023, 1219.4])
    assert not result.warnings


def test_plaice_under_chr(outside, tmp_path):
    table = pd.read_csv(outside / "rules/plaice_2022.csv")
    keys = {"rule": "chr", "reference_years": [2016, 2019], "last_quota": 1742.0}
    quota, steps = advised(tmp_path, table, keys)
    found = steps["harvest rate"], steps["quota by the rule"], quota
    assert found == pytest.approx((2212.270, 1137.58, 1219.4), abs=0.005)


def test_plaice_under_tuned_chr_is_not_limited(outside, tmp_path):
    table = pd.read_csv(outside / "rules/plaice_2024.csv")
    table = table[["year", "index"]].assign(catch=table["landings"] + table["discards"] / 2)
    keys = {"rule": "chr", "recent": 2, "multiplier": 0.66, "trigger_ratio": 3.7}
    quota, steps = advised(tmp_path, table, keys | {"last_quota": 1056.5})
    assert steps["b, the safeguard"] == pytest.approx(0.690709, abs=1e-6)
    assert quota == pytest.approx(690.475, abs=0.005)


@pytest.mark.parametrize(("year", "tolerance"), [(2020, 5), (2022, 0)])
def test_biscay_anchovy(outside, year, tolerance):
    advice, others = options(outside, "biscay_anchovy", year)
    forecast = Options(lambda catch: catch, interp1d(others["catch"], others["ssb"]))
    keys = {"slope": 0.4, "cutoff": 6500.0, "closed_below": 24000.0, "maximum": 33000.0}
    assert abs(applied(keys | {"solved": True}, forecast)[0] - advice["catch"]) <= tolerance
    assert applied(keys, biomass=others["ssb"].max())[0] == 33000
    assert [applied(keys, biomass=s)[0] for s in (24000, 24001)] == pytest.approx([0, 7000.4])


def test_sandeel(outside):
    advice, others = options(outside, "sandeel_1r", 2020)
    catch = np.poly1d(np.polyfit(others["F"], others["catch"], 2))
    log_left = np.poly1d(np.polyfit(others["F"], np.log(others["ssb"]), 2))
    forecast = Options(catch, catch, leaves=lambda fishing: np.exp(log_left(fishing)))
    keys = {"rule": "escapement", "escapement": 145000.0, "max_fishing_mortality": 1.16}
    assert applied(keys, forecast)[1]["F"] == pytest.approx(0.72, rel=0.01)
    capped = applied(keys | {"max_fishing_mortality": 0.49}, forecast)[0]
    assert capped == pytest.approx(advice["catch"], rel=0.01)
    assert applied(keys | {"escapement": 3e5, "maintenance": 5000.0}, forecast)[0] == 5000


def test_biscay_seabass(outside):
    advice, others = options(outside, "biscay_seabass", 2020)
    catch = interp1d(others["F"], others["catch"])
    keys = {"rule": "ices", "target": 0.123, "trigger": 16688.0}
    quota, steps = applied(keys, Options(catch, catch, 15929.0))
    assert (steps["F"], quota) == pytest.approx((advice["F"], advice["catch"]), rel=0.005)


def test_arctic_cod(outside):
    @dataclass(frozen=True)
    class Catches(StandingOutlook):
        def fished(self, target, by_catch):
            following = replace(self, catch_per_f=self.catch_per_f[1:])
            return ForecastYear(target, self.catch_per_f[:1], self.spawning_biomass, following)

    row = pd.read_csv(outside / "rules/arctic_cod.csv").iloc[0].astype(float)
    keys = {"rule": "ices", "target": 0.5, "mean_of_years": 3, "change_limits": [-0.2, 0.2]}
    forecast = Catches(np.ones(1), row.filter(like="forecast").to_numpy())
    quota, steps = applied(keys, forecast, last=row["previous_tac"])
    assert (steps["quota by the rule"], quota) == pytest.approx((530020, row["advice"]), abs=1)


def test_quillback(outside):
    for row in pd.read_csv(outside / "rules/quillback_40_10.csv").itertuples():
        forecast = StandingOutlook(np.array([row.spawning_output]), np.array([row.ofl]))
        keys = {"rule": "forty_ten", "target": 1.0, "unfished": row.unfished, "sigma": 1.0}
        quota, steps = applied(keys, forecast, years_ahead=row.year - 2021)
        assert steps["buffer"] == pytest.approx(row.buffer, abs=0.001)
        assert quota == pytest.approx(row.acl, abs=0.02)


def test_pacific_mackerel(outside):
    for row in pd.read_csv(outside / "rules/pacific_mackerel.csv").itertuples():
        guideline = applied({"slope": 0.3 * 0.7, "cutoff": 18200.0}, biomass=row.biomass)[0]
        overfishing = applied({"slope": 0.3 * 0.7}, biomass=row.biomass)[0]
        assert (guideline, overfishing) == pytest.approx((row.harvest_guideline, row.ofl), abs=1)


@pytest.mark.parametrize(
    ("last", "rule", "quota"),
    [
        (1981, "index_slope", 18.009917),
        (1989, "index_slope", 23.347930),
        (1981, "index_target", 14.316399),
        (1989, "index_target", 16.657506),
    ],
)
def test_albacore_as_in_dlmtool(outside, tmp_path, last, rule, quota):
    table = pd.read_csv(outside / "production/albacore.csv")
    table = table.set_axis(["year", "catch", "index"], axis=1).query(f"year <= {last}")
    assert advised(tmp_path, table, {"rule": rule})[0] == pytest.approx(quota, abs=1e-6)
