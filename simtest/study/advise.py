"""What each of a scenario's rules says for next year, from the real data."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simtest.assessment.doubts import fit_cautions
from simtest.assessment.failure import explain_failure
from simtest.assessment.real_fit import fit_real
from simtest.data.doubts import Caution, message_of, prefixed, recorded
from simtest.data.stock import Stock
from simtest.engine.arrays import Floats
from simtest.engine.streams import Draws
from simtest.errors import InputError
from simtest.estimators.interface import ParametricEstimator
from simtest.files.spec import within
from simtest.operating.interface import Truth
from simtest.plugins.functions import close_servers
from simtest.policies.bounds import bounded
from simtest.policies.interface import Advice, Knowledge, Step
from simtest.policies.spec import PolicySpec
from simtest.scenario.cases import Case, Scenario
from simtest.scenario.projection import TRUTH
from simtest.study.simulate.estimation import estimation_models
from simtest.study.simulate.fixed_points import RealAssessment
from simtest.study.simulate.information import Perception, by_fits, by_index, by_truth, carried
from simtest.study.simulate.information_cautions import rule_cautions
from simtest.study.simulate.manager import Manager, manager_of
from simtest.study.store.results import Results

ADVISED, OWN_ASSESSMENT = "advised", "the stock's assessment"
_FURTHEST = 20  # years after the last catch
_OF_FITS = ("so a fit ", "being outside the years with a catch")  # in notes that concern only those


def advise_scenario(scenario: Scenario, year: int | None) -> Results:
    """The quotas and their steps. `year` is theirs, if it is not to be the next."""
    rows, steps, cautions = [], [], list[Caution]()
    try:
        for case in scenario.cases:
            adviser = _Adviser(case, _real_stock(case, year))
            for name in case.spec.policies:
                due = year or adviser.next_year(name)
                with np.errstate(all="ignore"):
                    advice, source = adviser.advise(name, due)
                labels = {"case": case.name, **case.swept, "policy": name, "year": due}
                rows.append(labels | _figures(advice, source))
                steps += [labels | {"step": step, "value": value} for step, value in _steps(advice)]
            cautions += case.labelled(adviser.all_cautions())
    finally:
        close_servers()
    record = scenario.provenance() | {"year": year} | recorded(cautions, scenario.spec.accept)
    tables = {"advice": pd.DataFrame(rows), "advice_steps": pd.DataFrame(steps)}
    return Results("advise", scenario.name, record, tables)


def _figures(advice: Advice, source: str) -> dict[str, object]:
    quota = float(advice.target[0])
    has_quota = not np.isnan(quota)
    return {
        "quota": quota,
        "closed": has_quota and bool(advice.closed[0]),
        "informed_by": source,
        "status": ADVISED if has_quota else advice.failure,
    }


def _steps(advice: Advice) -> list[tuple[str, float]]:
    """A step that both the rule and its limits show is given once."""
    lines = dict.fromkeys((step, float(values[0])) for step, values in advice.steps)
    return [*lines, ("quota", float(advice.target[0]))]


def _real_stock(case: Case, year: int | None) -> Stock:
    if case.stock is None or not case.stock.has_real_data:
        raise case.error("stock", "advice needs a stock with real data.")
    last = int(case.stock.data.years[-1])
    if year is not None and not last < year <= last + _FURTHEST:
        raise InputError(
            f"year: the catches end in {last}, so a quota can be for {last + 1} to "
            f"{last + _FURTHEST}, and not for {year}."
        )
    return case.stock


@dataclass
class _Adviser:
    """One case's real data, with each assessment of them made once."""

    case: Case
    stock: Stock
    cautions: list[Caution] = field(default_factory=list)
    _failures: dict[str, str | None] = field(default_factory=dict)  # of each estimator's fit

    def __post_init__(self) -> None:
        biology = self.stock.assumptions.biology
        time = biology.spawning_time if biology else 0.0
        self._real = RealAssessment(self.case, estimation_models(self.case, time))
        self._last_year, self._is_fitted = int(self.stock.data.years[-1]), False

    def next_year(self, name: str) -> int:
        """The first after the tables' latest, and after any quotas that are already set."""
        preset = len(self.case.spec.policies[name].first_quotas or ())
        return max(self.stock.latest_year, self._last_year + preset) + 1

    def all_cautions(self) -> list[Caution]:
        """With the notes on the stock's files that bear on this advice."""
        notes = self.stock.notes
        if not self._is_fitted:
            notes = tuple(note for note in notes if not any(text in note for text in _OF_FITS))
        notes = tuple(note.replace("left out, being", "left out of fits, being") for note in notes)
        return [*notes, *self.cautions]

    def advise(self, name: str, year: int) -> tuple[Advice, str]:
        """The advice, which is NaN if there is none, and what informed it."""
        manager = manager_of(name, self._real)
        policy, rule = manager.policy, manager.rule()
        preset, ahead = policy.first_quotas or [], year - self._last_year - 1
        if ahead < len(preset):
            quota = np.array([preset[ahead]])
            return Advice(quota, quota <= rule.maintenance), "first_quotas"
        last = self._last_quota(policy)
        quotas = preset + [last] * (ahead - len(preset))  # of the years on the way
        between = {at: np.array([quota]) for at, quota in enumerate(quotas, self._last_year + 1)}
        source = manager.source if policy.own_index or self.case.is_informed(policy) else ""
        seen, failure = self._perceive(manager, source)
        if failure is not None:
            self.cautions.append(f"{name} has no quota: {failure}")
            return Advice(np.full(1, np.nan), np.zeros(1, bool), failure=failure), source
        forecast, on_the_way, _ = carried(seen, rule, between, policy.removal_per_catch)
        true_points = {}
        if source == TRUTH and manager.estimated_points:
            true_points = dict(self._truth().equilibrium().points(manager.estimated_points).values)
        known = Knowledge(
            year=year,
            spawning_biomass=seen.biomass,
            last_quota=np.array([last]),
            quotas=np.array([quotas if preset else []]),
            data=self.stock.all_data() if rule.reads_data else None,
            estimates=seen.estimates,
            forecast=forecast,
            years_ahead=ahead,
            points=manager.points(seen, true_points),
        )
        advice = rule.advise(known)
        if advice.is_fishing_mortality:
            advice, source = self._catch_at(advice, manager, between), TRUTH
        steps: list[Step] = [*on_the_way, *advice.steps]
        if policy.own_index is None and self.case.is_informed(policy):
            steps.insert(0, ("latest spawning biomass", seen.biomass))
        advice = advice._replace(steps=tuple(steps))
        if np.isnan(advice.target[0]):
            self.cautions.append(f"{name} has no quota: {advice.failure}.")
        else:
            advice = bounded(policy, advice, known, rule.maintenance)
        self._note_keys(name, manager, source)
        return advice, OWN_ASSESSMENT if source == TRUTH else source

    def _last_quota(self, policy: PolicySpec) -> float:
        if policy.first_quotas:
            return policy.first_quotas[-1]
        if policy.last_quota is not None:
            return policy.last_quota
        return float(self.stock.data.catch[0, -1])

    def _truth(self) -> Truth:
        operating = self._real.operating
        curves = (c for c in operating.truth.cautions if _is_about_the_curve(c))
        self.cautions += [*map(_as_the_stock_s, operating.fit_cautions), *curves]
        self._is_fitted = True
        return operating.truth

    def _by_own_assessment(self, forecasts: bool) -> Perception:
        truth = self._truth()
        return by_truth(truth.population(Draws(0, 0, 1)), truth.past_years - 1, 1, forecasts)

    def _perceive(self, manager: Manager, source: str) -> tuple[Perception, str | None]:
        """What the source says, or why it says nothing."""
        data, forecasts, reasons = self.stock.data, manager.rule().forecasts, Counter[str]()
        nothing = Perception(np.full(1, np.nan))
        if not source or manager.policy.own_index is not None:
            return nothing, None
        if source == TRUTH:
            return self._by_own_assessment(forecasts), None
        if source not in self._real.estimators:
            self._truth()
            calibration = self._real.operating.log_calibration(source)
            return by_index(self.stock.all_data(), source, calibration, reasons), None
        if (failure := self._failure_of(source)) is not None:
            return nothing, failure
        fits, outlook = self._real.estimators[source].assess(
            data,
            Draws(self.case.spec.seed, 0, 1),
            manager.estimated_points,
            is_real=True,
            outlook_year=len(data.years) if forecasts else None,
        )
        seen = by_fits(data, fits, outlook, len(data.years), reasons)
        return seen, next((f"{source} failed: {reason}." for reason in +reasons), None)

    def _failure_of(self, source: str) -> str | None:
        """Why a built-in estimator's fit fails. Its doubts are noted."""
        model, self._is_fitted = self._real.estimators[source], True
        if source not in self._failures and isinstance(model.estimator, ParametricEstimator):
            fit = fit_real(model.estimator, self.stock.data.of_indices(model.indices))
            self._failures[source] = None
            if fit.converged:
                self.cautions += [
                    prefixed(f"In the fit of {source}: ", c) for c in fit_cautions(fit)
                ]
            else:
                self._failures[source] = f"the fit of {source} failed: {explain_failure(fit)}"
        return self._failures.get(source)

    def _catch_at(self, advice: Advice, manager: Manager, between: dict[int, Floats]) -> Advice:
        seen = self._by_own_assessment(True)
        outlook, steps, _ = carried(seen, manager.rule(), between, manager.policy.removal_per_catch)
        assert outlook is not None
        catch = outlook.fished(advice.target, False).catch
        return Advice(catch, advice.closed, steps=(*steps, ("F", advice.target)))

    def _note_keys(self, name: str, manager: Manager, source: str) -> None:
        truth = self._truth() if source == TRUTH or self._real.has_used_truth else None
        self.cautions += rule_cautions(self.case, name, truth)
        # These two may serve a fallback in a run, or stand for this year's catch here.
        idle = (
            p for p in manager.policy.idle_keys(None) if p[0] not in ("last_quota", "maintenance")
        )
        self.cautions += [
            f"{key} has no effect: {why}." for key, why in within(f"policies.{name}", idle)
        ]
        if source and (manager.timetable.lag or any(manager.timetable.further.values())):
            self.cautions.append("Advice rests on all the real data: `lag` holds only in a run.")


def _is_about_the_curve(caution: Caution) -> bool:
    return not isinstance(caution, str) and caution["code"] == "curve_not_identified"


def _as_the_stock_s(caution: Caution) -> Caution:
    text = message_of(caution).replace(" behind the truth", " of the stock")
    return text if isinstance(caution, str) else {**caution, "message": text}
