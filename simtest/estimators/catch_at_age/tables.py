"""How a fit meets the age samples and the catches: tables, and fresh draws."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats
from simtest.engine.streams import Draws
from simtest.estimators.catch_at_age.fitted import fitted_stock
from simtest.estimators.catch_at_age.model import RECRUITS, START, AgeProblem, Samples


def expected_shares(problem: AgeProblem, fish: Floats, samples: Samples) -> Floats:
    """[data set, sample, age], by the ages of the source's own samples."""
    own = problem.data.compositions[samples.source.name]
    pooled = np.zeros((len(fish), len(own.years), len(own.ages)))
    for age, position in enumerate(own.lumping(problem.layout.ages)):
        pooled[:, :, position] += fish[:, samples.signals, age]
    with np.errstate(invalid="ignore"):
        return np.asarray(pooled / pooled.sum(axis=2, keepdims=True))


def redrawn(problem: AgeProblem, parameters: Floats, resamples: DataSets, draws: Draws) -> DataSets:
    """Catches with their stated errors, and samples of their weighted sizes, about each fit.

    The penalty on recruitment is a prior, and is redrawn like one. Otherwise every resample would
    have the same year classes, and R0 and the reference points would seem all but certain.
    """
    found, each = problem.at(parameters, fish=True), len(resamples) // len(parameters)
    years, catches = resamples.years, {}
    for fleet in problem.layout.fleets:
        misses = found.residual[:, problem.signals_of[fleet.name]]
        noise = draws.normal(f"bootstrap catch {fleet.name}", int(years[0]), len(years))
        fitted = np.repeat(problem.catch(fleet.name) * np.exp(misses), each, axis=0)
        catches[fleet.name] = fitted * np.exp(problem.catch_sigma(fleet.name) * noise)
    compositions = dict(resamples.compositions)
    for samples in problem.samples:
        name, weight = samples.source.name, samples.source.composition_weight
        own = replace(compositions[name], counts=weight * compositions[name].counts)
        shares = np.repeat(expected_shares(problem, found.fish, samples), each, axis=0)
        drawn = own.drawn(shares, own.seeds(draws, f"bootstrap ages {name}"))
        compositions[name] = replace(drawn, counts=drawn.counts / weight)
    model, centres = problem.model, {}
    spawners = model.signals.first[1:] - 1
    for name, residual, precision in (
        (RECRUITS, found.residual[:, spawners], model.signals.precision[spawners]),
        (START, found.start_residual, model.stock.start_precision),
    ):
        noise = draws.normal(f"bootstrap {name}", 0, len(precision))
        noise = noise / np.sqrt(np.where(precision > 0, precision, np.inf))
        centres[name] = np.repeat(residual, each, axis=0) + noise
    resamples = replace(resamples, catch=np.asarray(sum(catches.values())), fleet_catch=catches)
    return replace(resamples, compositions=compositions, log_medians=centres)


def composition_tables(problem: AgeProblem, parameters: Floats) -> dict[str, pd.DataFrame]:
    """Of a single fit: each age of each sample, and each sample's mean age."""
    fish, cells, means = problem.at(parameters[None], fish=True).fish, [], []
    for samples in problem.samples:
        name, own = samples.source.name, problem.data.compositions[samples.source.name]
        expected = expected_shares(problem, fish, samples)[0]
        counts = own.counts[0] * (expected > 0)
        kept = counts.sum(axis=1) > 0
        expected, counts, years = expected[kept], counts[kept], own.years[kept]
        observed = counts / counts.sum(axis=1, keepdims=True)
        size = samples.source.composition_weight * counts.sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            pearson = (observed - expected) / np.sqrt(expected * (1 - expected) / size[:, None])
            mean, seen = expected @ own.ages, observed @ own.ages
            error = np.sqrt((expected * (own.ages - mean[:, None]) ** 2).sum(axis=1) / size)
            by_year = {"sample_size": size, "observed": seen, "expected": mean, "se": error}
            by_year["residual"] = (seen - mean) / error
        means.append(pd.DataFrame({"source": name, "year": years, **by_year}))
        sample, age = np.nonzero(expected > 0)
        by_age = {"observed": observed, "expected": expected, "residual": pearson}
        places = {"source": name, "year": years[sample], "age": own.ages[age]}
        cells.append(pd.DataFrame(places | {key: t[sample, age] for key, t in by_age.items()}))
    if not cells:
        return {}
    return {
        "composition_fits": pd.concat(cells, ignore_index=True),
        "mean_ages": pd.concat(means, ignore_index=True),
    }


def stock_tables(problem: AgeProblem, parameters: Floats) -> dict[str, pd.DataFrame]:
    """Of a single fit: its numbers and F at age, its selectivities, and its catches."""
    stock, layout = fitted_stock(problem, parameters[None]), problem.layout
    year, age = np.meshgrid(problem.data.years, layout.ages, indexing="ij")
    places = {"year": year.ravel(), "age": age.ravel()}
    efforts = dict(zip((fleet.name for fleet in layout.fleets), stock.fishing[0].T, strict=True))
    fishing = sum(effort[:, None] * stock.selectivity[name][0] for name, effort in efforts.items())
    at_age = {"numbers": stock.numbers[0].ravel(), "fishing_mortality": np.ravel(fishing)}
    curves = [
        pd.DataFrame({"source": name, **places, "selectivity": stock.selectivity[name][0].ravel()})
        for name in (source.name for source in layout.sources if not source.is_of_spawners)
    ]
    misses, catches = problem.at(parameters[None]).residual[0], []
    for name, effort in efforts.items():
        observed = problem.catch(name)[0]
        columns = {"fleet": name, "year": problem.data.years, "observed": observed}
        columns["predicted"] = observed * np.exp(misses[problem.signals_of[name]])
        catches.append(pd.DataFrame(columns | {"fishing_mortality": effort}))
    return {
        "at_age": pd.DataFrame(places | at_age),
        "selectivity": pd.concat(curves, ignore_index=True),
        "catch_fits": pd.concat(catches, ignore_index=True),
    }
