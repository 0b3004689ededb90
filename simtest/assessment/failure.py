"""Why a fit to real data failed, and what to try. A remedy is fitted before it is suggested."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from simtest.assessment.doubts import fit_cautions, unseen_years
from simtest.assessment.real_fit import RealFit, fit_real
from simtest.data.data_sets import DataSets
from simtest.data.priors import LognormalPrior
from simtest.estimators.interface import ParametricEstimator, Remedy

_TRIAL_SIGMA = 0.3
# For a trial of an index that is plainly no biomass: the stock is this many mean catches.
_TRIAL_CATCHES = 8.0
Remedies = tuple[Remedy, ...]


def explain_failure(fit: RealFit) -> str:
    """A failed fit's status, and then sentences on its cause and its cure."""
    causes = [fit.estimator.ending(fit.data).cause, *_data_causes(fit.weighted)]
    return " ".join([f"{fit.status}.", *filter(None, causes), _advice(fit.weighted)])


def _data_causes(fit: RealFit) -> Iterator[str]:
    data, indices = fit.data, fit.estimator.assumptions.indices
    if not fit.has_scale:
        yield "No index has a known catchability, so only the catches inform the scale."
    if unseen := unseen_years(data):
        yield f"Nothing is observed in the first {unseen} years."
    for name, index in indices.items():
        own = data.design.index == name
        if index.stated_catchability is not None and own.any():
            seen = np.exp(data.log_values[0, own]) / index.stated_catchability
            if np.mean(seen < data.catch[0, data.design.year[own] - data.years[0]]) > 0.5:
                yield (
                    f"At a catchability of {index.stated_catchability:g}, {name} puts the biomass "
                    "below the catch in most years: check that, and the units of both."
                )


def _advice(fit: RealFit) -> str:
    """The fewest remedies that give a sound fit; failing that, those that give any."""
    converging: list[Remedies] = []
    groups = list(_groups(fit))
    for group in groups:
        trials = [(remedies, _trial(fit, remedies)) for remedies in group]
        working = [(remedies, trial) for remedies, trial in trials if trial and trial.converged]
        if sound := [remedies for remedies, trial in working if _is_sound(trial)]:
            ways = map(_worded, sound if len(sound[0]) == 1 else sound[:1])
            return f"Try {'; or else '.join(ways)}. In a trial, that gave a fit."
        converging += [remedies for remedies, _ in working]
    if converging:
        return (
            f"Try {_worded(converging[0])}. In a trial that gave a fit, but a doubtful one: try "
            "another estimator too."
        )
    tried = "None of the settings that could help did so in a trial. " if groups else ""
    return f"{tried}Check the data, add observations, or try another estimator."


def _worded(remedies: Remedies) -> str:
    return ", together with ".join(remedy.advice for remedy in remedies)


def _groups(fit: RealFit) -> Iterator[list[Remedies]]:
    """The remedies singly, then in pairs and so on. A fixed catchability is the last resort."""
    data, remedies = fit.data, list(fit.estimator.remedies(fit.data))
    if unseen_years(data) and (first := int(data.design.year[0])) < data.years[-1]:
        advice = f"`first_year = {first}` at the top of the stock file"
        remedies.append(Remedy(advice, first_year=first))
    lacks_scale = not fit.has_scale
    mild = [*remedies, _catchability(data, fixed=False)] if lacks_scale else remedies
    for count in range(1, len(mild) + 1):
        yield list(combinations(mild, count))
    if lacks_scale:
        fixed = _catchability(data, fixed=True)
        for count in range(len(remedies) + 1):
            yield [(*others, fixed) for others in combinations(remedies, count)]


def _catchability(data: DataSets, *, fixed: bool) -> Remedy:
    """For the longest index, of those that are large enough to be a biomass if any is."""
    design, catch = data.design, float(data.catch.mean())
    levels = {
        str(name): float(np.exp(data.log_values[0, design.index == name].mean()))
        for name in np.unique(design.index)
    }
    name = max(levels, key=lambda n: (levels[n] > catch, np.sum(design.index == n)))
    median, shown, meaning = 1.0, "1.0", "if it measures the biomass itself"
    if levels[name] <= catch:
        median, shown = levels[name] / (_TRIAL_CATCHES * catch), "Q"
        meaning = "where Q is what you know of the index for each unit of biomass"
    given = median if fixed else LognormalPrior(median=median, sigma=_TRIAL_SIGMA)
    written = shown if fixed else f"{{ median = {shown}, sigma = {_TRIAL_SIGMA} }}"

    def revise(estimator: ParametricEstimator) -> ParametricEstimator:
        indices = dict(estimator.assumptions.indices)
        indices[name] = indices[name].model_copy(update={"catchability": given})
        return replace(estimator, assumptions=estimator.assumptions.with_indices(indices))

    kind = "" if fixed else "the prior "
    return Remedy(f"{kind}`catchability = {written}` under [indices.{name}] ({meaning})", revise)


def _trial(fit: RealFit, remedies: Remedies) -> RealFit | None:
    estimator, data = fit.estimator, fit.data
    for remedy in remedies:
        if remedy.revise is not None:
            estimator = remedy.revise(estimator)
        if remedy.first_year is not None:
            if any(other.needs_whole_history for other in remedies):
                return None
            data = data.since(remedy.first_year)
    return fit_real(estimator, data)


def _is_sound(fit: RealFit) -> bool:
    return all(isinstance(caution, str) for caution in fit_cautions(fit))
