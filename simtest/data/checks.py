"""Checks of a stock's assumptions against each other and against its data."""

from pathlib import Path

import numpy as np

from simtest.data.assumptions import FILL_IN, Assumptions, Biology
from simtest.data.data_sets import DataSets
from simtest.errors import InputError
from simtest.files.limits import MAX_AGES
from simtest.files.spec import Problems, did_you_mean


def check_assumptions(assumptions: Assumptions, data: DataSets, source: Path | str) -> None:
    """Raise one InputError that lists every way in which the assumptions do not fit together."""
    problems = [
        *_name_problems(assumptions, data),
        *_curve_problems(assumptions, data),
        *_index_problems(assumptions, data),
    ]
    if assumptions.biology is not None:
        problems += _biology_problems(assumptions.biology)
    if problems:
        raise InputError("\n".join(f"{source}: {key}: {problem}" for key, problem in problems))


def require_age_structure(assumptions: Assumptions, data: DataSets, source: Path | str) -> None:
    """Raise an InputError that lists what SMPAR needs and the stock does not give."""
    marked = [key for key in assumptions.unfilled if assumptions.biology is None]
    marked = [key for key in marked if key.startswith("biology.")]
    lines = []
    if assumptions.biology is None and not marked:
        needed = [name for name, key in Biology.model_fields.items() if key.is_required()]
        lines.append(f"{source}: biology: SMPAR needs this section, with {', '.join(needed)}.")
    for name, index in assumptions.indices.items():
        waiting = [
            key for key in assumptions.unfilled if key.rpartition(".")[0] == f"indices.{name}"
        ]
        if index.selectivity is None and f"indices.{name}.selectivity" in waiting:
            marked.append(f"indices.{name}.selectivity")
        elif not isinstance(index.selectivity, list) and index.selectivity != "maturity":
            lines.append(
                f"{source}: indices.{name}.selectivity: SMPAR needs this key: a list with an "
                'entry for each age from 0, or "maturity".'
            )
        if not np.isnan(data.design.sigma[data.design.index == name]).any():
            continue
        if precision_keys := [key for key in waiting if key.endswith((".cv", ".se"))]:
            marked += precision_keys
        else:
            lines.append(
                f"{data.design.missing_cv_places.get(name, source)}: this observation of {name} "
                "has no CV, and SMPAR needs one for each. Give them in the table, or set one for "
                f"all with `cv` under [indices.{name}] in {source}."
            )
    if marked:
        lines.insert(0, f'{source}: SMPAR needs a value for each "{FILL_IN}": {", ".join(marked)}.')
    if lines:
        lines.append("A production model, such as state_space or schaefer, needs none of this.")
        raise InputError("\n".join(lines))


def named_entries(assumptions: Assumptions) -> Problems:
    """The key and the name of each maturity or selectivity entry that is not a number."""
    lists = {
        f"indices.{name}.selectivity": i.selectivity for name, i in assumptions.indices.items()
    }
    if assumptions.biology is not None:
        lists = {"biology.maturity": assumptions.biology.maturity, **lists}
    for key, entries in lists.items():
        if isinstance(entries, list):
            yield from ((key, entry) for entry in entries if isinstance(entry, str))


def _name_problems(assumptions: Assumptions, data: DataSets) -> Problems:
    curves, estimated = assumptions.curves, assumptions.estimated
    entries = list(dict.fromkeys(named_entries(assumptions)))
    for key, name in entries:
        is_maturity = key == "biology.maturity"
        if name in estimated:
            if is_maturity:
                yield key, f"'{name}' is estimated, and only a selectivity can be."
        elif name in curves:
            if is_maturity and curves[name].scale > 1:
                yield key, f"the curve '{name}' has a scale above 1, and maturity is a fraction."
        elif name in data.covariates:
            values = data.covariates[name]
            outside = (values < 0) | (values > (1 if is_maturity else np.inf))
            if outside.any():
                row, year = np.argwhere(outside)[0]
                wanted = "between 0 and 1" if is_maturity else "0 or more"
                found = f"{values[row, year]:g} in {data.years[year]}"
                yield key, f"the column '{name}' is {found}, and should be {wanted}."
        else:
            hint = did_you_mean(name, [*curves, *estimated, *data.covariates])
            yield key, f"'{name}' is no curve, estimated entry or column of this stock.{hint}"
    used = {name for _, name in entries}
    for name in estimated:
        if name in curves:
            yield f"estimated.{name}", "a curve has this name too. Rename one."
        elif name not in used and not assumptions.unfilled:
            yield f"estimated.{name}", f'no selectivity uses it. Put "{name}" in one, or remove it.'


def _curve_problems(assumptions: Assumptions, data: DataSets) -> Problems:
    curves = assumptions.curves
    for name, curve in curves.items():
        if curve.covariate not in data.covariates:
            hint = did_you_mean(curve.covariate, data.covariates)
            problem = f"'{curve.covariate}' is not a column that the stock file uses.{hint}"
            yield f"curves.{name}.covariate", problem
        if curve.at_most is not None and curve.at_most not in curves:
            hint = did_you_mean(curve.at_most, curves.keys() - {name})
            yield f"curves.{name}.at_most", f"there is no curve '{curve.at_most}'.{hint}"
        chain, cap = [name], curve.at_most
        while cap is not None and cap in curves and cap not in chain:
            chain.append(cap)
            cap = curves[cap].at_most
        if cap == name == min(chain):
            circle = " -> ".join([*chain, name])
            yield f"curves.{name}.at_most", f"the curves cap each other in a circle: {circle}."


def _index_problems(assumptions: Assumptions, data: DataSets) -> Problems:
    biology, first, last = assumptions.biology, data.years[0], data.years[-1]
    if assumptions.indices and not any(index.weight > 0 for index in assumptions.indices.values()):
        yield "indices", "a fit needs at least one index with a weight above 0."
    for name, index in assumptions.indices.items():
        if outside := [year for year in index.exclude if not first <= year <= last]:
            yield f"indices.{name}.exclude", f"{outside[0]} is outside the data, {first} to {last}."
        if not isinstance(index.selectivity, list):
            continue
        key = f"indices.{name}.selectivity"
        if biology is not None and len(index.selectivity) != len(biology.maturity):
            ages = len(biology.maturity)
            wanted = f"{ages}, for ages 0 to {ages - 1} as in biology.maturity"
            yield key, f"has {len(index.selectivity)} entries and needs {wanted}."
        elif unseen := _years_unseen(index.selectivity, assumptions, data, name):
            yield key, f"is 0 at every age, so the index could see no fish in {unseen[0]}."


def _years_unseen(
    entries: list[float | str], assumptions: Assumptions, data: DataSets, index: str
) -> list[int]:
    seen = np.zeros(len(data.years), dtype=bool)
    for entry in entries:
        if not isinstance(entry, str):
            seen |= entry > 0
        elif entry in assumptions.curves:
            seen |= assumptions.curves[entry].scale > 0
        elif entry in assumptions.estimated or entry not in data.covariates:
            return []
        else:
            seen |= (data.covariates[entry] > 0).all(axis=0)
    observed = data.design.year[data.design.index == index]
    return [int(year) for year in np.intersect1d(data.years[~seen], observed)]


def _biology_problems(biology: Biology) -> Problems:
    oldest = len(biology.maturity) - 1
    if oldest >= MAX_AGES:
        yield "biology.maturity", f"has {oldest + 1} ages, above the limit of {MAX_AGES}."
    if not any(biology.maturity):
        yield "biology.maturity", "is 0 at every age, so there would be no spawning biomass."
    if biology.biomass_from_age > oldest:
        yield "biology.biomass_from_age", f"is above the oldest age, {oldest}."
    for key in ("initial_shares", "initial_fixed"):
        values = getattr(biology, key)
        if values is not None and len(values) != oldest:
            wanted = f"{oldest}, for ages 1 to {oldest}"
            yield f"biology.{key}", f"has {len(values)} entries and needs {wanted}."
    if biology.initial_shares is None and biology.natural_mortality <= biology.growth:
        yield (
            "biology.initial_shares",
            f"is needed, because growth ({biology.growth:g}) is not below natural_mortality "
            f"({biology.natural_mortality:g}) and so there is no unfished equilibrium. Give the "
            f"first year's shares of biomass at ages 1 to {oldest}.",
        )
    if biology.initial_shares and not any(biology.initial_shares):
        yield "biology.initial_shares", "at least one share must be above 0."
