"""The keys of a table of random recruitment."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.files.spec import (
    Correlation,
    Fraction,
    Positive,
    Problems,
    Sigma,
    Spec,
    Steepness,
    YearRange,
)


class Recruitment(Spec):
    """Random recruitment, about the fitted mean or about a stock-recruit curve."""

    model: Literal["lognormal", "hockey_stick", "beverton_holt", "ricker", "resampled"] = (
        "lognormal"
    )
    """Lognormal about the fitted mean, a curve on the spawning biomass, or past recruitments."""
    bend: Positive | None = None
    """The spawning biomass at the curve's corner, half ceiling or top; by default fitted."""
    steepness: Steepness | None = None
    """In place of bend: the share of unfished recruitment at a fifth of unfished spawners."""
    fitted_years: YearRange | None = None
    """The first and last year of the recruitments that are resampled, or fitted afresh."""
    sigma: Sigma | None = None
    """The log standard deviation; by default the stock's `recruitment_sigma`."""
    autocorrelation: Correlation = 0.0
    """The correlation of the deviations from one year to the next."""
    centre: Literal["median", "mean"] = "median"
    """What the curve gives: the "median" recruitment, or the "mean"."""
    regimes: Annotated[list[Positive], Field(min_length=1)] = [1.0]
    """Multipliers of recruitment, taken in turn from the first."""
    shift_probability: Fraction = 0.0
    """The chance, each year, of moving on to the next regime."""

    @property
    def has_curve(self) -> bool:
        return self.model not in ("lognormal", "resampled")

    def after(self, earlier: "Recruitment") -> "Recruitment":
        """The earlier table, with the keys that this one names."""
        changes = {key: getattr(self, key) for key in self.model_fields_set}
        if changes.get("model") in ("lognormal", "resampled") or changes.get("steepness"):
            changes.setdefault("bend", None)
        if earlier.steepness and (changes.get("bend") or not self._takes_steepness(earlier)):
            changes.setdefault("steepness", None)
        if changes.get("model") == "resampled":
            changes = {"sigma": None, "centre": "median"} | changes
        if len(changes.get("regimes", earlier.regimes)) == 1:
            changes.setdefault("shift_probability", 0.0)
        return earlier.model_copy(update=changes)

    def _takes_steepness(self, earlier: "Recruitment") -> bool:
        model = self.model if "model" in self.model_fields_set else earlier.model
        return model in ("beverton_holt", "ricker")

    def check(self) -> Problems:
        """Keys that need another, in a table that has been completed from any earlier one."""
        if self.bend is not None and not self.has_curve:
            yield "", "bend belongs to a stock-recruit curve: set model too."
        if self.steepness is not None and not self._takes_steepness(self):
            yield "steepness", 'belongs to the models "beverton_holt" and "ricker".'
        elif self.steepness is not None and self.bend is not None:
            yield "steepness", "give this or `bend`, and not both."
        elif self.model == "beverton_holt" and (self.steepness or 0) > 1:
            yield "steepness", "cannot be above 1 on Beverton and Holt's curve."
        if self.model == "resampled" and (self.sigma is not None or self.centre == "mean"):
            yield "", 'sigma and centre mean nothing for "resampled" recruitments: set model too.'
        has_regimes, has_chance = (
            len(self.regimes) > 1,
            "shift_probability" in self.model_fields_set,
        )
        if (has_regimes and not has_chance) or (self.shift_probability and not has_regimes):
            yield "", "shifts need two or more regimes and a shift_probability."

    def idle_keys(self, other: "Recruitment | None") -> Problems:
        """Keys that change nothing here, nor in the other table if that has the same value."""

        def tables(key: str) -> list[Recruitment]:
            return [t for t in (self, other) if t and getattr(t, key) == getattr(self, key)]

        if self.centre == "mean" and all(table.sigma == 0 for table in tables("centre")):
            yield "centre", "sigma is 0"
        if len(self.regimes) > 1 and not any(t.shift_probability for t in tables("regimes")):
            yield "regimes[2]", "shift_probability is 0"
