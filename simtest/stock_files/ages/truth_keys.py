"""Which keys of `[truth]` need, or rule out, each other."""

from simtest.files.spec import Problems, within
from simtest.stock_files.ages.spec import TruthSection

_FITTED_ONLY = ("process_error", "reported", "tolerance")
_STATED_ONLY = ("years", "start", "depletion")


def truth_problems(section: TruthSection) -> Problems:
    """Keys are counted from the section."""
    for key in ("first_age", "last_age", "natural_mortality", "weight"):
        if getattr(section, key) is None:
            yield key, "this key is required, here or under [at_age]."
    yield from _biology_problems(section)
    yield from _age_problems(section)
    changed = section.changed_keys()
    if section.numbers is None:
        for key in changed.intersection(_FITTED_ONLY):
            yield key, "belongs to a fitted assessment, and there are no `numbers`."
    else:
        for key in changed.intersection(_STATED_ONLY):
            yield key, "the fitted `numbers` settle this. Remove it."
    for name, fleet in section.fleets.items():
        if fleet.selectivity is None and not isinstance(fleet.fishing_mortality, str):
            problem = "this key is required, unless fishing_mortality is a table of F at age."
            yield f"fleets.{name}.selectivity", problem
        if fleet.fishing_mortality is None and section.depletion is None:
            yield f"fleets.{name}.fishing_mortality", "this key is required, or a `depletion`."
    yield from within("recruitment", _recruitment_problems(section))


def _biology_problems(section: TruthSection) -> Problems:
    if (section.maturity is None) == (section.fecundity is None):
        yield "maturity", "give this or `fecundity`, and not both."
    if section.sexes == 1 and section.fecundity is not None and section.female_share is not None:
        yield "female_share", "with one sex, `fecundity` is per fish. Multiply it by this share."
    for key in ("fishing_before_spawning", "mortality_before_spawning"):
        if getattr(section, key) is not None and len(section.seasons) > 1:
            yield key, "needs one season. With several, give `spawning_time`."
    if section.recruitment_season > len(section.seasons):
        yield "recruitment_season", f"there are only {len(section.seasons)} seasons."


def _age_problems(section: TruthSection) -> Problems:
    first, last = section.first_age or 0, section.last_age or 0
    if (
        section.mean_f_ages
        and not first <= section.mean_f_ages[0] <= section.mean_f_ages[1] <= last
    ):
        yield "mean_f_ages", f"should be a first and a last age from {first} to {last}."
    if (section.biomass_from_age or 0) > last:
        yield "biomass_from_age", f"is above the oldest age, {last}."
    if isinstance(section.ageing_error, list) and len(section.ageing_error) != last - first + 1:
        yield "ageing_error", f"needs an entry for each age from {first} to {last}."


def _recruitment_problems(section: TruthSection) -> Problems:
    curve, future = section.recruitment, section.future_recruitment
    has_steepness = curve.model in ("beverton_holt", "ricker")
    if not has_steepness and (curve.steepness or (future and future.steepness)):
        yield "steepness", 'belongs to the models "beverton_holt" and "ricker".'
    steepest = max(table.steepness or 0 for table in (curve, future or curve))
    if curve.model == "beverton_holt" and steepest > 1:
        yield "steepness", "cannot be above 1 on Beverton and Holt's curve."
    if curve.bend is not None and not (has_steepness or curve.model == "hockey_stick"):
        yield "bend", "belongs to a stock-recruit curve: set model too."
    if curve.bend is not None and curve.steepness is not None:
        yield "bend", "give this or `steepness`, and not both."
    if curve.model == "resampled":
        for key in sorted(curve.changed_keys() & {"unfished_recruits", "sigma", "centre"}):
            yield key, 'has no meaning for "resampled" recruitments: set model.'
    needs_shape = has_steepness or curve.model == "hockey_stick"
    if needs_shape and curve.unfished_recruits and not (curve.bend or curve.steepness):
        yield "steepness" if has_steepness else "bend", "is needed with unfished_recruits."
    if curve.mean_equilibrium and curve.centre == "mean":
        yield "mean_equilibrium", "the curve gives the mean already."
    if section.numbers is not None:
        for key in sorted(curve.changed_keys() & {"deviations", "mean_equilibrium"}):
            yield key, "belongs to a truth with no fitted `numbers`."
        return
    if curve.model == "resampled":
        yield "model", "with no fitted `numbers` there is nothing to resample. Name a curve."
    for key in ("unfished_recruits", "sigma"):
        if getattr(curve, key) is None:
            yield key, "this key is required where there are no fitted `numbers`."
