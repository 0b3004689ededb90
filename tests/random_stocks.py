"""Made-up stocks, with data drawn from the twin's own population."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simtest.data.assumptions import Assumptions, Biology, EstimatedEntry, IndexSpec
from simtest.data.data_sets import DataSets, Design
from tests.twins.smpar_fit import NaiveSmpar, catch_share


def random_stock(seed, *, years=None, ages=None, noise=1.0, estimated=0):
    """Assumptions, one data set, and the true parameters.

    It has 2 to 12 ages, 1 to 8 indices, gaps, years with two observations, zero catches, and one
    time in four more growth than mortality.
    """
    random = np.random.default_rng(seed)
    years = years or int(random.integers(8, 20))
    ages = ages or int(random.integers(2, 13))
    mortality = random.uniform(0.2, 1.0)
    growth = mortality + random.uniform(0, 0.15) if seed % 4 == 0 else random.uniform(0, 0.15)
    has_shares = growth >= mortality or random.random() < 0.5
    biology = Biology(
        natural_mortality=mortality,
        growth=growth,
        recruitment_sigma=random.uniform(0.4, 1.0),
        spawning_time=random.choice([0.0, random.random()]).item(),
        maturity=[0.0, *np.sort(random.uniform(0.3, 1, ages - 1)).tolist()],
        biomass_from_age=int(random.integers(0, 2)),
        initial_shares=random.uniform(0.1, 1, ages - 1).tolist() if has_shares else None,
        initial_fixed=random.uniform(0, 5, ages - 1).tolist() if random.random() < 0.5 else None,
    )
    entries = {f"entry_{number}": EstimatedEntry() for number in range(estimated)}
    indices, rows = {}, []
    for number in range(random.integers(1, 9) + 2 * bool(estimated)):
        selectivity = (random.uniform(0.1, 1, ages) * (random.random(ages) < 0.8)).tolist()
        selectivity[random.integers(1, ages)] = 1.0
        if number in (1, 2):
            selectivity[:estimated] = entries
        indices[f"index_{number}"] = IndexSpec(
            selectivity="maturity" if number == 3 else selectivity,
            catchability=random.uniform(0.5, 2) if number == 0 else None,
            weight=random.choice([1.0, 0.5, 2.0]).item(),
        )
        time = random.choice([np.nan, random.random()])
        for year in range(years):
            if year in (0, years - 1) or random.random() < 0.7:
                rows.append((year, time, f"index_{number}"))
            if random.random() < 0.1:
                rows.append((year, random.random(), f"index_{number}"))
    rows.sort(key=lambda row: (row[0], np.nan_to_num(row[1]), row[2]))
    year, time, index = map(np.array, zip(*rows, strict=True))
    design = Design(index, 2000 + year, time, noise * random.uniform(0.1, 0.4, len(year)))
    assumptions = Assumptions(biology=biology, indices=indices, estimated=entries)
    log_recruitment = random.normal(5, 0.8 * biology.recruitment_sigma, years)
    others = random.normal(0, 1, estimated + len(indices) - 1)
    truth = np.array([random.normal(5.5, 0.3), *log_recruitment, *others])
    data = DataSets(
        2000 + np.arange(years), np.zeros((1, years)), {}, design, np.zeros((1, len(year)))
    )
    twin, loss = NaiveSmpar(assumptions, data), mortality - growth
    total = sum(twin.population(truth)[0][0][1:])
    catch = np.zeros(years)
    for at in range(years):
        fishing = random.uniform(0.05, 0.7) * (random.random() < 0.85)
        total += np.exp(log_recruitment[at])
        catch[at] = total * catch_share(fishing, loss)
        total *= np.exp(-fishing - loss)
    data = replace(data, catch=catch[None])
    twin = NaiveSmpar(assumptions, data)
    log_values = twin.log_predicted(truth) + design.sigma * random.normal(size=len(year))
    return assumptions, replace(data, log_values=log_values[None]), truth


def pooled_stock(folder, shape=1.0, noise=0.05):
    """A stock with no biology, fished down and let up again; r = 0.4, K = 1000, B[1] = 900."""
    random, biomass, table = np.random.default_rng(3), 900.0, []
    for year, harvest in enumerate([0.05] * 4 + [0.4] * 10 + [0.0, *[0.05] * 11] + [0.25] * 6):
        growth = -np.log(biomass / 1000) if shape == 0 else (1 - (biomass / 1000) ** shape) / shape
        after = biomass * (1 + 0.4 * growth - harvest)
        cpue, survey = np.exp(random.normal(0, noise, 2)) * [
            0.01 * biomass,
            np.sqrt(biomass * after),
        ]
        table.append((1990 + year, harvest * biomass, cpue, survey if year % 3 else np.nan))
        biomass = after
    pd.DataFrame(table, columns=["year", "catch", "cpue", "survey"]).to_csv(
        folder / "pool.csv", index=False
    )
    (folder / "pool.toml").write_text(
        f'data = "pool.csv"\n[indices.cpue]\nweight = 2.0\n'
        f"[indices.survey]\ntime = 0.5\ncv = {noise}\n"
    )
    return folder / "pool.toml"
