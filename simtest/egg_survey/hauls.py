"""From fish records to a mean for each haul.

Female weight, batch fecundity and spawning fraction are means over the mature females that have
the measurement. The sex ratio is the females' share of the weight of all sexed fish, each sex's
weight being its number times its mean. A hydrated female is heavy with water, so her weight is
predicted from her ovary-free weight (equation 8).
"""

from functools import cached_property

import numpy as np

from simtest.egg_survey.problems import NoEstimate
from simtest.egg_survey.regressions import Regression, fit_line, given_line
from simtest.egg_survey.samples import Fish, HaulMeans, Trawls
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.engine.kernel import kernel


class HaulSamples:
    """Works out what is asked for, and remembers the regressions and sources that it used."""

    def __init__(self, trawls: Trawls) -> None:
        self._trawls = trawls
        self.regressions: dict[str, Regression] = {}
        self.sources: dict[str, str] = {}

    def means(self, name: str) -> HaulMeans:
        """The hauls' means of a parameter, or of `ovary_free_weight`."""
        if name in self._trawls.means:
            self.sources[name] = "hauls"
            return self._trawls.means[name]
        self.sources[name] = "fish"
        if name == "batch_fecundity":
            return self._fecundity()
        if name == "sex_ratio":
            return self._sex_ratio()
        if name == "female_weight":
            return self._average(self._weights, self._mature_females)
        values = (
            self._fish.spawning if name == "spawning_fraction" else self._fish.ovary_free_weight
        )
        return self._average(values, self._mature_females)

    @property
    def _fish(self) -> Fish:
        assert self._trawls.fish is not None  # reading checks that each parameter has a source
        return self._trawls.fish

    @cached_property
    def _mature_females(self) -> Bools:
        return self._fish.female & self._fish.mature

    @cached_property
    def _weights(self) -> Floats:
        fish = self._fish
        if not fish.hydrated.any():
            return fish.weight
        if self._trawls.weight_regression is not None:
            line: Regression | None = given_line(self._trawls.weight_regression)
        else:
            ordinary = np.flatnonzero(self._mature_females & ~fish.hydrated)
            line = fit_line(fish.ovary_free_weight[ordinary], fish.weight[ordinary])
        if line is None:
            raise NoEstimate(
                "trawls",
                "too few females for the weight regression",
                "The weights of hydrated females are corrected from three or more mature females "
                "that are not hydrated and have a weight and an ovary_free_weight. Add them, or "
                "give [weight_regression].",
            )
        self.regressions["female_weight"] = line
        return np.where(fish.hydrated, line.predict(fish.ovary_free_weight), fish.weight)

    def _sex_ratio(self) -> HaulMeans:
        females, males = self._trawls.sexed or (None, None)
        female_weight = self._total_weight(self._fish.female, females)
        total = female_weight + self._total_weight(self._fish.male, males)
        size = np.where(total > 0, total, 0.0)
        return HaulMeans(female_weight / np.where(total > 0, total, np.nan), size)

    def _total_weight(self, of_sex: Bools, counted: Floats | None) -> Floats:
        """The number of a sex times its mean weight: the survey's, where a haul weighed none."""
        weighed = self._average(self._weights, of_sex)
        if counted is None:
            counted = np.bincount(self._fish.haul, of_sex, len(weighed.size)).astype(np.float64)
        present = weighed.size > 0
        if counted.any() and not present.any():
            raise NoEstimate(
                "trawls",
                "one sex was never weighed",
                "The sex ratio is by weight. Add the weights, or give sex_ratio in a [hauls] "
                "table or under [parameters].",
            )
        overall = weighed.size[present] @ weighed.mean[present] / max(weighed.size.sum(), 1)
        return counted * np.where(present, weighed.mean, overall)

    def _fecundity(self) -> HaulMeans:
        trawls = self._trawls
        if trawls.fecundity_regression is not None:
            line: Regression | None = given_line(trawls.fecundity_regression)
        elif trawls.hydrated_females is not None:
            line = fit_line(*trawls.hydrated_females)
        else:
            fish, mature = self._fish, self._mature_females
            to_predict = mature & np.isnan(fish.batch_fecundity) & ~np.isnan(fish.ovary_free_weight)
            if not to_predict.any() and "ovary_free_weight" not in trawls.means:
                return self._average(fish.batch_fecundity, mature)
            counted = np.flatnonzero(mature & ~np.isnan(fish.batch_fecundity))
            line = fit_line(fish.ovary_free_weight[counted], fish.batch_fecundity[counted])
        if line is None:
            raise NoEstimate(
                "trawls",
                "too few females for the fecundity regression",
                "It needs three or more, of different weights, with a batch_fecundity and an "
                "ovary_free_weight. Add them, or give [fecundity_regression].",
            )
        self.regressions["batch_fecundity"] = line
        weights = self.means("ovary_free_weight")
        self.sources["batch_fecundity"] = "regression"
        return HaulMeans(line.predict(weights.mean), weights.size)

    def _average(self, values: Floats, chosen: Bools) -> HaulMeans:
        mean, size = np.zeros(len(self._trawls.hauls)), np.zeros(len(self._trawls.hauls))
        _average_by_haul(self._fish.haul, values, chosen, mean, size)
        return HaulMeans(mean, size)


@kernel
def _average_by_haul(haul: Ints, values: Floats, chosen: Bools, mean: Floats, size: Floats) -> None:
    for fish in range(len(haul)):
        if chosen[fish] and not np.isnan(values[fish]):
            mean[haul[fish]] += values[fish]
            size[haul[fish]] += 1
    for at in range(len(mean)):
        mean[at] /= size[at]  # NaN for a haul with no such fish
