"""A fitted stock with its sexes and seasons joined, as the simpler estimators have it."""

from dataclasses import dataclass

import numpy as np

from simtest.dynamics.numbers_at_age.year import place_in_year
from simtest.engine.arrays import Floats
from simtest.importers.ages.draft import AgeDraft, DraftFit, DraftSurvey


def ratio(above: Floats, below: Floats) -> Floats:
    """0 where there is nothing below."""
    above, below = np.broadcast_arrays(above, below)
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)


@dataclass(frozen=True)
class JoinedStock:
    """Each result is [year, age], and a mean over the sexes is by their numbers."""

    draft: AgeDraft
    fit: DraftFit

    def numbers(self, season: int = 0) -> Floats:
        """At the start of a season; recruits that enter later count as they enter."""
        return np.asarray(self._by_sex(season).sum(axis=1))

    def in_season(self, table: Floats, season: int = 0) -> Floats:
        numbers = self._by_sex(season) + 1e-200
        return ratio((numbers * table[:-1, season]).sum(axis=1), numbers.sum(axis=1))

    def over_year(self, rates: Floats) -> Floats:
        """The year's sum of a rate."""
        parts = [length * self.in_season(rates, s) for s, length in enumerate(self.draft.seasons)]
        for early in parts[: self.fit.recruitment_season]:
            early[:, 0] = 0.0
        return np.asarray(sum(parts))

    def fishing(self) -> Floats:
        return np.asarray(sum(self.over_year(f.fishing_at_age()) for f in self.draft.fleets))

    def season_of(self, time: float) -> int:
        return place_in_year(self.draft.seasons, time)[0]

    def output(self) -> Floats:
        """Spawning biomass for each fish of either sex."""
        draft, season = self.draft, self.season_of(self.draft.spawning_time)
        output = np.zeros_like(draft.weight)
        output[:, :, :1] = draft.fertility * (1.0 if draft.is_fecundity else draft.weight[:, :, :1])
        return self.in_season(output, season)

    def seen(self, survey: DraftSurvey) -> Floats:
        """What each fish adds to an index before its catchability, in the index's usual season."""
        if survey.measures == "spawners":
            return self.output()
        assert survey.selectivity is not None
        weight = self.draft.weight if survey.weight is None else survey.weight
        profile = survey.selectivity * (weight if survey.measures == "biomass" else 1.0)
        return self.in_season(profile, self.season_of(float(np.median(survey.time))))

    def _by_sex(self, season: int) -> Floats:
        numbers = self.fit.numbers[:, season].copy()
        numbers[..., 0] = self.fit.numbers[:, max(season, self.fit.recruitment_season), :, 0]
        return numbers
