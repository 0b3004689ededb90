"""The results of `simtest markov` and `simtest tune` in plain sentences."""

from collections import Counter

import pandas as pd

from simtest.data.doubts import codes_of
from simtest.report.kit.selection import spawning_units, tuned_keys, units_of, varying, where
from simtest.report.kit.wording import Fields, amount, percent, with_error, with_units
from simtest.report.run.findings import policy_findings
from simtest.scenario.periods import WHOLE
from simtest.study.store.results import Results

_RISKS = {
    "risk_1": "the share of years with a spawning biomass under {limit} (risk 1)",
    "risk_2": "the chance that spawning biomass is ever under {limit} (risk 2)",
    "risk_3": "the chance of a spawning biomass under {limit} in the worst year (risk 3)",
}
_STATUSES = {
    "confirmed": "a rule is confirmed on fresh replicates",
    "within_error": "the rule is over the limit by no more than chance can explain",
    "not_confirmed": "the rule is NOT confirmed",
    "no_rule_meets_limit": "no rule meets the limit on risk",
}
_VERDICTS = {
    "confirmed": "The rule is confirmed.",
    "within_error": "That is over the limit, but by no more than chance can explain.",
    "not_confirmed": "The rule is NOT confirmed: that is over the limit. Lower tune.max_risk to "
    "leave a margin, or raise the replicates.",
}


def markov_findings(results: Results) -> list[str]:
    """The long run of the policy, or the range of several; and the peak of the yield."""
    units, performance = units_of(results), results.tables["performance"]
    chains = results.record["chains"]
    if varying(performance):
        found = policy_findings(results)
    else:
        found = [_policy_sentence(performance["policy"].iloc[0], performance, units)]
    if len(chains) == 1:
        cap = chains[0]["projection"]["max_fishing_mortality"]
        found.append(_peak_sentence(results.tables["equilibrium_peaks"], cap, units))
        if "prespawner_catch_ratio" in chains[0]["operating_model"]:
            availability = amount(chains[0]["prespawner_availability"])
            found.append(f"The catch ratio gives prespawners an availability of {availability}.")
    return found


def tune_findings(results: Results) -> list[str]:
    """The best rule or the lack of one, its confirmation, and the yardstick; of the first case."""
    cases, units = results.record["tuning"], units_of(results)
    about, found = cases[0], []
    if len(cases) > 1:
        counts = Counter(one["status"] for one in cases)
        outcomes = "; ".join(f"in {n:,}, {_STATUSES[status]}" for status, n in counts.items())
        doubts = ", ".join(codes_of(results.record))
        in_doubt = f"; the simulations are in doubt ({doubts})" if doubts else ""
        found = [
            f"{len(cases):,} cases were tuned: {outcomes}{in_doubt}.",
            f"The table has every case. These sentences are about the first, {about['case']}.",
        ]
    tell = _no_rule if about["best"] is None else _best_rule
    found += tell(about, units, spawning_units(results))
    if about["settings"]["method"] == "chain" and "yardstick" in results.tables:
        table = results.tables["yardstick"]
        found += _yardstick(where(table, table["case"] == about["case"]), about, units)
    return found


def _amount(value: float, units: str, digits: int = 3) -> str:
    """No digit before the point is rounded away."""
    return with_units(amount(value, max(digits, len(f"{abs(value):.0f}"))), units)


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


def _limit(settings: Fields, units: str) -> str:
    level = settings["biomass_limit"]
    limit = "its limit" if level is None else _amount(level, units, 4)
    text = f"{_RISKS[settings['risk']].format(limit=limit)} to at most "
    text += f"{100 * settings['max_risk']:g}%{_in_period(settings.get('period'))}"
    return text + (" in every case" if settings.get("all_cases") else "")


def _in_period(name: str | None) -> str:
    return "" if name in (None, WHOLE) else f" in the period {name}"


def _values(about: Fields, rule: Fields, units: str) -> str:
    if about["settings"].get("ranges"):
        return " and ".join(f"{key} = {rule[key]:.10g}" for key in tuned_keys(about))
    return f"slope {rule['slope']:g} and cutoff {_amount(rule['cutoff'], units, 6)}"


def _achieved(score: Fields, units: str) -> str:
    mean, risk = _amount(score["yield_mean"], units), _share(score["risk"])
    if (score["yield_mean_mcse"] or 0) > 0:
        mean = with_units(with_error(score["yield_mean"], score["yield_mean_mcse"]), units)
    if (score["risk_mcse"] or 0) > 0:
        risk = percent(score["risk"], score["risk_mcse"])
    elif score["risk"] == 0 and (score["yield_mean_mcse"] or 0) > 0:
        risk += " (no replicate went under the limit)"
    return f"a mean yield of {mean} and a risk of {risk}"


def _no_rule(about: Fields, units: str, spawning: str) -> list[str]:
    safest, remedy = about["safest"], "a lower maintenance catch, a wider tune.cutoff_range,"
    if about["settings"].get("ranges"):
        remedy = "wider tune.ranges, a later tune.period,"
    return [
        f"No rule that was tried holds {_limit(about['settings'], spawning)}.",
        f"The safest, with {_values(about, safest, spawning)}, has {_achieved(safest, units)}. "
        f"Try {remedy} or a higher tune.max_risk.",
    ]


def _best_rule(about: Fields, units: str, spawning: str) -> list[str]:
    best, settings, fresh = about["best"], about["settings"], about["confirmation"]
    method = "the closed loop"
    if grid := settings.get("markov"):
        span = with_units(f"{amount(grid['lowest'])} to {amount(grid['highest'])}", units)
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


def _verdict(about: Fields) -> str:
    verdict, doubts = _VERDICTS[about["status"]], ", ".join(about.get("doubts", []))
    if not doubts or about["status"] == "not_confirmed":
        return verdict
    return (
        f"{verdict.rstrip('.')}, but only in a simulation that is itself in doubt ({doubts}): "
        "the real risk may be far higher."
    )


def _yardstick(table: pd.DataFrame, about: Fields, units: str) -> list[str]:
    value, risk = (table.set_index("policy")[column] for column in ("discounted_yield", "risk"))
    rivals = {"optimal_within_maximum": " under the same maximum", "optimal": " and any size"}
    found = []
    if "tuned" in value:
        found.append(f"the rule's yield is {_amount(value['tuned'], units)}")
    if name := next((name for name in rivals if name in value), None):
        found.append(
            f"with no limit on risk, the best quotas of any shape{rivals[name]} give "
            f"{_amount(value[name], units)}, at a risk of {_share(risk[name])}"
        )
    rate = 100 * about["settings"]["discount_rate"]
    return [f"Discounted at {rate:g}% a year, {'; '.join(found)}."] if found else []
