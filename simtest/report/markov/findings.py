"""The results of `simtest markov` and `simtest tune` in plain sentences."""

from typing import Any

import pandas as pd

from simtest.report.kit.selection import spawning_units, tuned_keys, units_of
from simtest.report.kit.wording import amount, percent
from simtest.scenario.periods import WHOLE
from simtest.study.store.results import Results

_RISKS = {
    "risk_1": "the share of years with a spawning biomass under {limit} (risk 1)",
    "risk_2": "the chance that spawning biomass is ever under {limit} (risk 2)",
    "risk_3": "the chance of a spawning biomass under {limit} in the worst year (risk 3)",
}
_VERDICTS = {
    "confirmed": "The rule is confirmed.",
    "within_error": "That is over the limit, but by no more than chance can explain.",
    "not_confirmed": "The rule is NOT confirmed: that is over the limit. Lower tune.max_risk to "
    "leave a margin, or raise the replicates.",
}


def markov_findings(results: Results) -> list[str]:
    """For each case: every policy's long run, and the peak of the equilibrium yield."""
    found, units = [], units_of(results)
    for about in results.record["chains"]:
        performance = _of_case(results, "performance", about)
        sentences = [
            _policy_sentence(str(name), rows, units)
            for name, rows in performance.groupby("policy", sort=False)
        ]
        peaks = _of_case(results, "equilibrium_peaks", about)
        cap = about["projection"]["max_fishing_mortality"]
        sentences.append(_peak_sentence(peaks, cap, units))
        if "prespawner_catch_ratio" in about["operating_model"]:
            availability = about["prespawner_availability"]
            sentences.append(
                f"The catch ratio gives prespawners an availability of {amount(availability)}."
            )
        found += _named(sentences, about, len(results.record["chains"]))
    return found


def tune_findings(results: Results) -> list[str]:
    """For each case: the best rule or the lack of one, its confirmation, and the yardstick."""
    found, units = [], units_of(results)
    for about in results.record["tuning"]:
        tell = _no_rule if about["best"] is None else _best_rule
        sentences = tell(about, units, spawning_units(results))
        if about["settings"]["method"] == "chain" and "yardstick" in results.tables:
            sentences += _yardstick(_of_case(results, "yardstick", about), about, units)
        found += _named(sentences, about, len(results.record["tuning"]))
    return found


def _of_case(results: Results, name: str, about: dict[str, Any]) -> pd.DataFrame:
    table = results.tables[name]
    return pd.DataFrame(table[table["case"] == about["case"]])


def _named(sentences: list[str], about: dict[str, Any], cases: int) -> list[str]:
    return [f"Case {about['case']}: {text}" if cases > 1 else text for text in sentences]


def _amount(value: float, units: str, digits: int = 3) -> str:
    """No digit before the point is rounded away."""
    return f"{amount(value, max(digits, len(f'{abs(value):.0f}')))} {units}".rstrip()


def _share(share: float) -> str:
    return "under 0.01%" if 0 < share < 1e-4 else percent(share)


def _policy_sentence(name: str, rows: pd.DataFrame, units: str) -> str:
    first = rows.drop_duplicates("statistic").set_index("statistic")
    value, limit = first["value"], first["threshold"]["risk_1"]
    return (
        f"Under {name}, the long-run mean yield is {_amount(value['yield_mean'], units)} and the "
        f"median spawning biomass {_amount(value['biomass_median'], units)}; the fishery is "
        f"closed in {_share(value['closure'])} of years. The biomass is below "
        f"{_amount(limit, units, 6)} in {_share(value['risk_1'])} of the projection's "
        "years."
    )


def _peak_sentence(peaks: pd.DataFrame, cap: float, units: str) -> str:
    value, biomass = (peaks.set_index("curve")[column] for column in ("value", "biomass"))
    spared = value["yield_without_prespawners"]
    rival = ""
    if spared != value["yield"]:
        rival = f", or {_amount(spared, units)} if prespawners are spared"
    return (
        f"With no variation in recruitment and F up to {cap:g}, the highest equilibrium yield is "
        f"{_amount(value['yield'], units)}, at a biomass of "
        f"{_amount(biomass['yield'], units)}{rival}."
    )


def _limit(settings: dict[str, Any], units: str) -> str:
    level = settings["biomass_limit"]
    limit = "its limit" if level is None else _amount(level, units, 4)
    text = f"{_RISKS[settings['risk']].format(limit=limit)} to at most "
    text += f"{100 * settings['max_risk']:g}%{_in_period(settings.get('period'))}"
    return text + (" in every case" if settings.get("all_cases") else "")


def _in_period(name: str | None) -> str:
    return "" if name in (None, WHOLE) else f" in the period {name}"


def _values(about: dict[str, Any], rule: dict[str, Any], units: str) -> str:
    if about["settings"].get("ranges"):
        return " and ".join(f"{key} = {rule[key]:.10g}" for key in tuned_keys(about))
    return f"slope {rule['slope']:g} and cutoff {_amount(rule['cutoff'], units, 6)}"


def _achieved(score: dict[str, Any], units: str) -> str:
    mean, risk = _amount(score["yield_mean"], units), _share(score["risk"])
    if (score["yield_mean_mcse"] or 0) > 0:
        mean += f" (SE {amount(score['yield_mean_mcse'], 2)})"
    if (score["risk_mcse"] or 0) > 0:
        risk += f" (SE {amount(100 * score['risk_mcse'], 2)} points)"
    return f"a mean yield of {mean} and a risk of {risk}"


def _no_rule(about: dict[str, Any], units: str, spawning: str) -> list[str]:
    safest, remedy = about["safest"], "a lower maintenance catch, a wider tune.cutoff_range,"
    if about["settings"].get("ranges"):
        remedy = "wider tune.ranges, a later tune.period,"
    return [
        f"No rule that was tried holds {_limit(about['settings'], spawning)}.",
        f"The safest, with {_values(about, safest, spawning)}, has {_achieved(safest, units)}. "
        f"Try {remedy} or a higher tune.max_risk.",
    ]


def _best_rule(about: dict[str, Any], units: str, spawning: str) -> list[str]:
    best, settings, fresh = about["best"], about["settings"], about["confirmation"]
    method = "the closed loop"
    if grid := settings.get("markov"):
        span = f"{amount(grid['lowest'])} to {amount(grid['highest'])} {units}".rstrip()
        method = f"a chain of {grid['states']} states from {span}"
    kept = "It has no maximum and no maintenance catch."
    if settings.get("ranges"):
        kept = f"Its other keys are those of {settings['policy']}."
    elif settings["policy"] is not None:
        kept = f"Its maximum, maintenance catch and sex ratio are those of {settings['policy']}."
    when = _in_period(settings.get("yield_period") or settings.get("period"))
    over_cases = ""
    if settings.get("all_cases"):
        over_cases = " The yield is the mean over the cases, and the risk the highest."
    return [
        f"Of the rules tried that hold {_limit(settings, spawning)}, the one with the most "
        f"yield{when} has {_values(about, best, spawning)}. {kept}",
        f"By {method}, it has {_achieved(best, units)}.{over_cases}",
        f"On {fresh['replicates']:,} fresh replicates it has {_achieved(fresh, units)}. "
        + (f"The riskiest case is {fresh['riskiest_case']}. " if "riskiest_case" in fresh else "")
        + _verdict(about),
    ]


def _verdict(about: dict[str, Any]) -> str:
    verdict, doubts = _VERDICTS[about["status"]], ", ".join(about.get("doubts", []))
    if not doubts or about["status"] == "not_confirmed":
        return verdict
    return (
        f"{verdict.rstrip('.')}, but only in a simulation that is itself in doubt ({doubts}): "
        "the real risk may be far higher."
    )


def _yardstick(table: pd.DataFrame, about: dict[str, Any], units: str) -> list[str]:
    value, risk = (table.set_index("policy")[column] for column in ("discounted_yield", "risk"))
    rivals = {"optimal_within_maximum": " under the same maximum", "optimal": " and any size"}
    opening = f"Discounted at {100 * about['settings']['discount_rate']:g}% a year"
    found = []
    if "tuned" in value:
        found.append(f"{opening}, the rule's yield is {_amount(value['tuned'], units)}.")
        opening = "With no limit on risk"
    for name in [name for name in rivals if name in value]:
        found.append(
            f"{opening}, the best quotas of any shape{rivals[name]} give "
            f"{_amount(value[name], units)}, at a risk of {_share(risk[name])}."
        )
    return found
