"""The indices of a Report.sso: their observations, and what each sees of the stock.

The report does not always say whether an index spans its season, or which year's spawning it
follows. Each reading is tried against the report's own `Vuln_bio`.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simtest.data.ages.true_stock import Measures, nearest
from simtest.dynamics.numbers_at_age.year import place_in_year
from simtest.engine.arrays import Floats
from simtest.files.limits import MAX_PLAIN_CV
from simtest.importers.ages.draft import AgeDraft, DraftSurvey, plain_name, without_future
from simtest.importers.stock_synthesis.report_fleets import fleet_selectivity, fleet_weight
from simtest.importers.stock_synthesis.report_model import ReportedModel, fleet_numbers
from simtest.importers.stock_synthesis.report_text import ReportRows
from simtest.importers.stock_synthesis.values import number
from simtest.stock_files.columns import sigma_from_cv

_RECRUITS, _DEPLETION = 33, 34
_MEASURES: dict[float, Measures] = {
    0: "numbers",
    1: "biomass",
    30: "spawners",
    _RECRUITS: "numbers",
    _DEPLETION: "spawners",
}
_OTHER_UNITS = {2.0: "effort", 31.0: "recruitment deviations", 32.0: "pre-recruits"}
_NORMAL = -1
_SAME = 1e-3
_MOST_POWER = 5.0


@dataclass(frozen=True)
class SurveyReader:
    """`draft` has the model's own rates and all its ages, and its fleets."""

    model: ReportedModel
    draft: AgeDraft
    loss: Floats  # Z in the past seasons
    first_age: int

    def read(self) -> dict[int, DraftSurvey]:
        """The usable indices, by their fleets' numbers."""
        report, notes = self.model.report, self.draft.notes
        rows, settings = report.table("INDEX_2", "obs"), report.table("INDEX_1", "num=0/bio=1")
        surveys: dict[int, DraftSurvey] = {}
        if not rows.rows:
            return surveys
        owners = fleet_numbers(rows.words("fleet"))
        lambdas = (report.find("LIKELIHOOD", r"^Surv_lambda:\s+_(.*)") or "").split()
        for fleet in map(int, np.unique(owners[np.isfinite(owners)])):
            given = self.model.names.get(fleet) or str(fleet)
            setting = settings.where(fleet_numbers(settings.words("fleet")) == fleet)
            units = setting.numbers("num=0/bio=1")[0] if setting.rows else np.nan
            power = 1 + np.nan_to_num(report.value("PARAMETERS", rf"Q_power\S*\({fleet}\)"))
            if units not in _MEASURES:
                what = _OTHER_UNITS.get(units, f"something else (its units are {units:g})")
                notes.append(f"Left out: the index {given}, which measures {what}.")
            elif lambdas[fleet - 1 : fleet] == ["0"]:
                notes.append(f"Left out: the index {given}, which has a lambda of 0.")
            elif not 0 < power <= _MOST_POWER:
                notes.append(f"Left out: the index {given}, which has the power {power:g}.")
            elif (own := self._usable(rows.where(owners == fleet), given, setting)).rows:
                taken = [f.name for f in self.draft.fleets] + [s.name for s in surveys.values()]
                survey = self._survey(own, plain_name(given, taken, "index"), fleet, setting)
                options = self._readings(replace(survey, power=float(power)), units, fleet)
                if (found := self._settled(options, own, units)) is not None:
                    surveys[fleet] = found
        return surveys

    def _usable(self, rows: ReportRows, name: str, setting: ReportRows) -> ReportRows:
        sigma, seen = _sigma(rows, setting), set()
        columns = (rows.numbers(c) for c in ("yr", "obs", "exp"))
        reasons = []
        for row, year, value, expected, error, time in zip(
            rows.rows, *columns, sigma, self._times(rows), strict=True
        ):
            checks = {
                "outside the model's years": year not in self.model.years,
                "that the assessment does not fit": number(row[-1]) < 0,
                "in a super-period": row[-2] not in ("_", "NA") and np.isnan(number(row[-2])),
                "not above 0": not (value > 0 and expected > 0),
                "with no usable standard error": not 0 < error <= MAX_PLAIN_CV,
                "given twice": (year, time) in seen,
            }
            reasons.append(next((why for why, applies in checks.items() if applies), None))
            if reasons[-1] is None:
                seen.add((year, time))
        for why, count in Counter(filter(None, reasons)).items():
            self.draft.notes.append(f"Left out: {count} observation(s) of {name}, {why}.")
        return rows.where([why is None for why in reasons])

    def _times(self, rows: ReportRows) -> Floats:
        """As shares of the model's year. A year of fewer months has its surveys in the middle."""
        if self.model.lengths.sum() < 0.99:
            return np.full(len(rows.rows), 0.5)
        if "month" in rows.headings:
            return np.asarray((np.abs(rows.numbers("month")) % 1000 - 1).clip(0, 12) / 12)
        # Six digits leave a decimal year two places.
        times = (rows.numbers("time") - rows.numbers("yr")).clip(0, 1)
        half_months = np.round(24 * times) / 24
        return np.where(np.abs(half_months - times) < 0.0101, half_months, times)

    def _survey(self, rows: ReportRows, name: str, fleet: int, setting: ReportRows) -> DraftSurvey:
        phase = self.model.report.find("PARAMETERS", rf"LnQ_base\S*\({fleet}\)\s+\S+\s+\S+\s+(\S+)")
        is_fixed = number(phase or "") < 0 and setting.numbers("float", 0.0)[0] == 0
        return DraftSurvey(
            name,
            _MEASURES[setting.numbers("num=0/bio=1")[0]],
            rows.numbers("yr").astype(np.int64),
            self._times(rows),
            rows.numbers("obs"),
            _sigma(rows, setting),
            is_absolute=bool(is_fixed and setting.numbers("link", 1.0)[0] == 1),
        )

    def _readings(self, survey: DraftSurvey, units: float, fleet: int) -> Iterator[DraftSurvey]:
        draft, seasons = self.draft, self.draft.seasons
        assert draft.fit is not None
        if units == _RECRUITS:
            selectivity = np.zeros_like(draft.weight)
            selectivity[..., self.first_age] = 1.0
            entry = np.full(len(survey.year), seasons[: draft.fit.recruitment_season].sum())
            for shift in (0, 1, -1, 2):
                yield replace(survey, year=survey.year + shift, time=entry, selectivity=selectivity)
            return
        survey = replace(survey, selectivity=fleet_selectivity(self.model, fleet))
        if survey.measures == "spawners":
            time = np.full(len(survey.year), draft.spawning_time)
            yield from (replace(survey, year=survey.year - shift, time=time) for shift in (0, 1))
            return
        if survey.measures == "biomass":
            survey = replace(survey, weight=fleet_weight(self.model, fleet, draft.weight))
        yield survey
        middles = np.cumsum(seasons) - seasons / 2
        time = middles[[place_in_year(seasons, time)[0] for time in survey.time]]
        yield replace(survey, time=time, whole_season=True)

    def _seen(self, survey: DraftSurvey) -> Floats:
        """Before its catchability and power; NaN outside the model's years."""
        model, fit = self.model, self.draft.fit
        assert fit is not None and fit.spawning_biomass is not None
        assert survey.selectivity is not None
        profile = survey.selectivity * (1.0 if survey.weight is None else survey.weight)
        seen = np.full(len(survey.year), np.nan)
        for row in np.flatnonzero(np.isin(survey.year, model.years)):
            at = survey.year[row] - model.years[0]
            season, since = place_in_year(self.draft.seasons, survey.time[row])
            if survey.measures == "spawners":
                seen[row] = fit.spawning_biomass[at]
                continue
            alive = np.exp(-since * model.lengths.sum() * self.loss[at, season])
            if survey.whole_season:
                exposure = np.maximum(model.lengths[season] * self.loss[at, season], 1e-12)
                alive = -np.expm1(-exposure) / exposure
            seen[row] = (model.numbers[at, season] * alive * profile[at, season]).sum()
        return np.where(seen > 0, seen, np.nan)

    def _settled(
        self, options: Iterator[DraftSurvey], rows: ReportRows, units: float
    ) -> DraftSurvey | None:
        """The reading that is nearest to the report's, with the catchability that gives its fit."""

        def misfit(survey: DraftSurvey) -> float:
            seen, printed = (
                np.log(self._seen(survey)),
                np.log(rows.numbers("vuln_bio").clip(1e-300)),
            )
            if survey.whole_season:  # the report has the sum over the season, not the mean
                seasons = [place_in_year(self.draft.seasons, time)[0] for time in survey.time]
                seen += np.log(self.model.lengths[seasons])
            if not (known := np.isfinite(seen)).any():
                return np.inf
            # Versions differ in whether the printed value has the power.
            gaps = [(power * seen - printed)[known] for power in (1.0, survey.power)]
            gaps = [gap - gap.mean() * (units == _DEPLETION) for gap in gaps]
            return max(min(float(np.abs(gap).max()) for gap in gaps), _SAME / 20)

        survey = min(options, key=misfit)
        gap, catchability = misfit(survey), rows.numbers("exp") / self._seen(survey) ** survey.power
        keep = np.isfinite(catchability)
        places = zip(survey.year.tolist(), survey.time.tolist(), strict=True)
        keep &= ~_repeats(list(places))
        if not keep.all():
            self.draft.notes.append(
                f"Left out: {(~keep).sum()} observation(s) of {survey.name}, of fish that the "
                "truth does not have then, or that another observation is of."
            )
        if not keep.any():
            return None
        if gap > _SAME:
            self.draft.notes.append(
                f"What {survey.name} sees differs from the report's Vuln_bio by up to "
                f"{np.expm1(gap):.2%}, as when fish grow within a season or are discarded. Its "
                "catchability takes up the difference."
            )
        columns = {key: getattr(survey, key)[keep] for key in ("year", "time", "value", "sigma")}
        survey = replace(survey, **columns)
        printed = rows.numbers("calc_q", np.nan)[keep]
        return replace(survey, catchability=self._by_year(survey, catchability[keep], printed))

    def _by_year(self, survey: DraftSurvey, found: Floats, printed: Floats) -> Floats:
        """A year or season with no observation has the catchability of the nearest."""
        if np.allclose(found, printed, rtol=_SAME / 10, atol=0):
            found = printed
        elif np.ptp(found) < _SAME / 10 * found.mean():
            found = np.full_like(found, float(f"{found.mean():.6g}"))
        table = np.full(self.model.numbers.shape[:2], np.nan)
        seasons = [place_in_year(self.draft.seasons, time)[0] for time in survey.time]
        table[survey.year - self.model.years[0], seasons] = found
        is_seen = np.isfinite(table)
        for season in set(seasons):
            table[:, season] = table[nearest(is_seen[:, season]), season]
        return without_future(table[:, nearest(is_seen.any(axis=0)), None, None])


def _sigma(rows: ReportRows, setting: ReportRows) -> Floats:
    """With any error that the assessment adds. A normal error is turned into one of the log."""
    errors = rows.numbers("se")
    if setting.numbers("err_type", 0.0)[0] != _NORMAL:
        return errors
    return sigma_from_cv(errors / rows.numbers("obs").clip(1e-100))


def _repeats(places: list[tuple[int, float]]) -> np.ndarray:
    return np.array([place in places[:at] for at, place in enumerate(places)])
