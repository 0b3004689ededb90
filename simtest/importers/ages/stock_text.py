"""The stock file of a stock that goes by age, section by section."""

import numpy as np
import pandas as pd

from simtest.data.sentences import listed
from simtest.importers.ages.at_age import AtAgeWriter
from simtest.importers.ages.averages import JoinedStock
from simtest.importers.ages.draft import AgeDraft, DraftFit, without_future
from simtest.importers.ages.sections import StockText
from simtest.importers.ages.smpar import SmparIndex, smpar_assumptions
from simtest.importers.new_files import compositions_table
from simtest.importers.toml_text import significant

_LEAST_DECAY = 0.1  # M less G, as a share of M
_BIOLOGY = {
    "recruitment_age": "the real age that SMPAR's age 0 stands for",
    "natural_mortality": "the mean by biomass, from that age",
    "growth": "ln(next year's weight / this year's), likewise",
    "recruitment_sigma": "of the log biomass at that age",
    "spawning_time": "a fraction of the year",
    "maturity": "from that age to a plus group",
    "spawning_scale": "spawning biomass for each unit of mature biomass",
    "biomass_from_age": "counted from that age",
    "initial_shares": "of the first year's older biomass",
}


def stock_text(draft: AgeDraft, name: str, folder: str) -> tuple[StockText, list[str]]:
    """The file below its opening comments, and notes on what was derived for it."""
    text, notes = StockText(folder, draft.years, draft.ages), list[str]()
    text.put("name", name)
    text.put("units", draft.units, "of the catch, and so of biomass")
    _data(text, draft)
    text.put("estimator", None if draft.fit else "catch_at_age")
    indices: dict[str, SmparIndex] = {}
    if draft.fit is not None:
        _truth(text, draft, draft.fit)
        biology, indices = smpar_assumptions(JoinedStock(draft, draft.fit))
        about = "What SMPAR assumes, derived from the truth. Change it to test a wrong assumption."
        text.section("biology", about=about)
        for key, comment in _BIOLOGY.items():
            text.put(key, getattr(biology, key), comment)
        notes.append(
            f"SMPAR's biology is derived from the fit: it follows the biomass from age "
            f"{biology.recruitment_age}, with M = {biology.natural_mortality:g} and "
            f"G = {biology.growth:g}."
        )
        if biology.natural_mortality - biology.growth < _LEAST_DECAY * biology.natural_mortality:
            notes.append(
                "With G near M or above it, SMPAR's biomass hardly fades without fishing. Its "
                "reference points, and its years before the surveys, then mean little."
            )
    at_age = AtAgeWriter(text, draft)
    at_age.write()
    for survey in draft.surveys:
        text.section("indices", survey.name)
        text.put("measures", survey.measures)
        at_age.put_curve_keys(survey)
        if (index := indices.get(survey.name)) is None:
            if survey.measures != "spawners":
                text.put("selectivity", at_age.selectivity(survey))
            continue
        text.put("selectivity", index.selectivity, "SMPAR's, on its biomass at age")
        if survey.is_absolute and survey.catchability is not None and not index.is_too_young:
            fixed = significant(float(np.nanmean(survey.catchability)), 6)[0]
            text.put("catchability", fixed, "the assessment fixes it too")
        if index.is_too_young:
            text.put("weight", 0.0, "it counts younger fish than SMPAR has")
            notes.append(
                f"{survey.name} counts younger fish than SMPAR has, and gets no weight. Set its "
                "`weight` to 1 to fit catch_at_age; the self-test does so itself."
            )
    if at_age.drifting:
        notes.append(
            f"The selectivity of {listed(at_age.drifting)} changes a good deal over the years, and "
            "catch_at_age is told that it does not. Its fit may be far from the assessment's: "
            "`blocks`, or a lower `composition_weight`, may help."
        )
    return text, notes


def _data(text: StockText, draft: AgeDraft) -> None:
    catches = {f"catch_{fleet.name}": fleet.catch for fleet in draft.fleets}
    total = {"year": draft.years, "catch": sum(catches.values())}
    text.put(
        "data", text.table("catch", pd.DataFrame(total | (catches if len(catches) > 1 else {})))
    )
    if draft.surveys:
        parts = (
            pd.DataFrame(
                {
                    "index": s.name,
                    "year": s.year,
                    "time": s.time,
                    "value": s.value,
                    "sigma": s.sigma,
                }
            )
            for s in draft.surveys
        )
        text.put("observations", text.table("observations", pd.concat(parts, ignore_index=True)))
    if draft.compositions:
        table = compositions_table(draft.compositions)
        text.put("compositions", text.table("compositions", table))


def _truth(text: StockText, draft: AgeDraft, fit: DraftFit) -> None:
    text.section("truth", about="The fitted assessment. Estimators and rules never see it.")
    text.put("source", draft.source)
    text.put("first_age", int(draft.ages[0]))
    text.put("last_age", int(draft.ages[-1]))
    text.put("plus_group", draft.plus_group)
    if len(draft.seasons) > 1:
        text.put("seasons", draft.seasons.tolist(), "their lengths")
        text.put("recruitment_season", fit.recruitment_season + 1)
    numbers = fit.numbers[:, :1].copy()
    numbers[:, 0, :, 0] = fit.numbers[:, fit.recruitment_season, :, 0]
    if numbers.shape[2] == 2:
        text.put("sexes", 2)
        females = numbers[:, 0, 0, 0].sum() / numbers[..., 0].sum()
        text.put("female_share", significant(females, 6)[0], "of the recruits")
    text.put("natural_mortality", text.by_age("natural_mortality", draft.mortality))
    text.put("weight", text.by_age("weight", draft.weight))
    key = "fecundity" if draft.is_fecundity else "maturity"
    text.put(key, text.by_age(key, draft.fertility))
    text.put("spawning_unit", fit.spawning_unit)
    text.put("spawning_time", draft.spawning_time, "a fraction of the year")
    for rate, shares in zip(("fishing", "mortality"), draft.shares_before_spawning or ()):  # noqa: B905
        key = f"{rate}_before_spawning"
        text.put(key, text.by_age(key, shares))
    text.put("biomass_from_age", fit.biomass_from_age or None)
    text.put("mean_f_ages", draft.mean_f_ages, "F is the mean over these ages")
    text.put("ageing_error", fit.ageing_error, "the standard deviation of a read age")
    text.put("numbers", text.by_year("numbers", without_future(numbers), each_sex=True))
    text.put("process_error", fit.process_error or None, "cohorts do not die by F and M alone")
    if fit.spawning_biomass is not None:
        reported = {"year": draft.years, "spawning_biomass": fit.spawning_biomass}
        reported |= {f"catch_{f.name}": f.reported for f in draft.fleets if f.reported is not None}
        path = text.table("reported", pd.DataFrame(reported))
        text.put("reported", path, "checked on loading")
    text.put("tolerance", fit.tolerance, "the tables are rounded")
    for key, curve in (
        ("recruitment", fit.recruitment),
        ("future_recruitment", fit.future_recruitment),
    ):
        if curve is not None:
            text.section("truth", key)
            keys = curve.model_dump(exclude_unset=True)
            for name in sorted(keys, key=lambda name: name != "model"):
                text.put(name, keys[name])
    _sources(text, draft)


def _sources(text: StockText, draft: AgeDraft) -> None:
    def by_age(name: str, key: str, values: np.ndarray | None) -> None:
        is_usual = key == "weight" and values is not None and _same(values, draft.weight)
        if values is not None and not is_usual:
            text.put(key, text.by_age(f"{key}_{name}", values))

    for fleet in draft.fleets:
        assert fleet.fishing is not None
        text.section("truth", "fleets", fleet.name)
        text.put("fishing_mortality", text.by_year(f"f_{fleet.name}", fleet.fishing))
        by_age(fleet.name, "selectivity", fleet.selectivity)
        by_age(fleet.name, "weight", fleet.weight)
    for survey in draft.surveys:
        text.section("truth", "indices", survey.name)
        by_age(survey.name, "selectivity", survey.selectivity)
        by_age(survey.name, "weight", survey.weight)
        by_age(survey.name, "catchability", survey.catchability)
        text.put("power", None if survey.power == 1 else survey.power)
        text.put("whole_season", survey.whole_season or None)


def _same(table: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(table, other, equal_nan=True)
