"""A random fitted assessment, lived through by the twin and written as a user's files."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit

import simtest
from tests.twins import numbers_at_age as twin

SEXES = ("female", "male")
FIRST_YEAR = 2001
SURVEY_TIME, CATCHABILITY = 0.7, 0.01


@dataclass
class AgedStock:
    """`biology`, `fishing` and `lived` have an entry for each year."""

    path: Path
    keys: dict
    calendar: dict
    ages: np.ndarray
    survey: np.ndarray  # its selectivity by age
    biology: list = field(default_factory=list)
    fishing: list = field(default_factory=list)
    lived: list = field(default_factory=list)
    recruits: list = field(default_factory=list)

    def save(self):
        self.path.write_text(tomlkit.dumps(self.keys), encoding="utf-8")
        return str(self.path)

    def index(self, year, biology):
        season, numbers = twin.at_time(self.calendar, year, SURVEY_TIME)
        return CATCHABILITY * (numbers * self.survey * biology["weight"][season]).sum()

    def mean_biology(self, years=3):
        """As in the future: selectivity is weighted by F."""
        recent, fishing = self.biology[-years:], np.array(self.fishing[-years:])[..., None, None]
        mean = {key: np.mean([year[key] for year in recent], axis=0) for key in recent[0]}
        chosen = np.array([year["selectivity"] for year in recent])
        return mean | {"selectivity": (chosen * fishing).sum(axis=0) / fishing.sum(axis=0)}


def aged_stock(
    folder,
    seed=0,
    *,
    sexes=2,
    seasons=(0.4, 0.6),
    fleets=2,
    years=12,
    first_age=1,
    ages=6,
    plus_group=True,
    spawning_time=0.55,
    recruitment_season=1,
    process_error=0.0,
    like_sexes=False,
    unit=1.0,
    **truth,
):
    """Write it into `folder`. `unit` scales every weight; `truth` has further keys of [truth]."""
    random = np.random.default_rng(seed)
    calendar = {
        "seasons": list(seasons),
        "female_share": 0.5 if like_sexes else 0.45,
        "plus_group": plus_group,
        "spawning_time": spawning_time,
        "recruitment_season": recruitment_season,
    }
    names, steps = [f"fleet{at + 1}" for at in range(fleets)], np.arange(ages)
    stock = AgedStock(folder / "stock.toml", {}, calendar, first_age + steps, (steps + 1) / ages)

    def varied(typical, *leading):
        drawn = random.uniform(0.8, 1.2, (*leading, len(seasons), 2, ages))
        return typical * drawn[..., [0, 0 if like_sexes else 1][:sexes], :]

    older = np.tile(1000 * np.exp(-0.4 * steps) * (steps > 0) / sexes, (sexes, 1))
    numbers = []
    for year in range(years):
        weight = unit * varied(0.2 * (steps + 1))
        maturity = np.clip(steps / 3, 0, 1) * random.uniform(0.9, 1)
        biology = {
            "M": varied(0.5 - 0.2 * steps / ages),
            "weight": weight,
            "fecundity": maturity * weight[0, 0] * (0.5 if sexes == 1 else 1.0),
            "selectivity": varied(
                1 / (1 + np.exp(1 + np.arange(fleets)[:, None, None, None] - steps)), fleets
            ),
            "catch_weight": unit * varied(0.25 * (steps + 1), fleets),
        }
        fishing = random.uniform(0.05, 0.5, (fleets, len(seasons))) / fleets
        recruits = 1000 * random.lognormal(0, 0.4)
        older = older * random.lognormal(0, process_error * (year > 0), ages)
        lived = twin.one_year(calendar, biology, older, recruits, fishing)
        numbers.append(np.hstack([lived["numbers"][recruitment_season - 1][:, :1], older[:, 1:]]))
        stock.biology.append(biology)
        stock.fishing.append(fishing)
        stock.lived.append(lived)
        stock.recruits.append(recruits)
        older = lived["older"]

    def table(name, values, labels, columns=stock.ages):
        values = np.array(values)
        levels = {"year": FIRST_YEAR + np.arange(years), "season": 1 + np.arange(len(seasons))}
        levels["sex"] = SEXES[:sexes]
        rows = pd.MultiIndex.from_product([levels[label] for label in labels], names=labels)
        pd.DataFrame(values.reshape(len(rows), -1), rows, columns).to_csv(folder / f"{name}.csv")
        return f"{name}.csv"

    def of_biology(name, key, at=()):
        return table(name, [year[key][at] for year in stock.biology], ["year", "season", "sex"])

    catches = np.array([year["catch"].sum(axis=1) for year in stock.lived])
    columns = [f"catch_{name}" for name in names]
    index = [stock.index(*pair) for pair in zip(stock.lived, stock.biology, strict=True)]
    observed = index * random.lognormal(0, 0.2, years)
    spawners = [year["spawning"] for year in stock.lived]
    samples = [
        {"source": source, "year": FIRST_YEAR + year, "age": age, "count": 5 + age}
        for source in (names[0], "survey")
        for year in range(2, years)
        for age in stock.ages[:-1]
    ]
    pd.DataFrame(samples).to_csv(folder / "ages.csv", index=False)
    stock.keys = {
        "units": "t",
        "estimator": "schaefer",
        "data": table("data", np.column_stack([catches, observed]), ["year"], [*columns, "survey"]),
        "compositions": "ages.csv",
        "indices": {"survey": {"time": SURVEY_TIME, "cv": 0.2}},
        "truth": {
            **{
                key: value for key, value in calendar.items() if key != "female_share" or sexes == 2
            },
            "first_age": first_age,
            "last_age": first_age + ages - 1,
            "sexes": sexes,
            "natural_mortality": of_biology("mortality", "M"),
            "weight": of_biology("weight", "weight"),
            "fecundity": table(
                "fecundity", [year["fecundity"] for year in stock.biology], ["year"]
            ),
            "numbers": table("numbers", numbers, ["year", "sex"]),
            "process_error": process_error > 0,
            "reported": table(
                "reported",
                np.column_stack([spawners, catches]),
                ["year"],
                ["spawning_biomass", *columns],
            ),
            "recruitment": {
                "model": "beverton_holt",
                "unfished_recruits": 1100.0,
                "unfished_spawning_biomass": 700.0 * unit,
                "steepness": 0.8,
                "sigma": 0.4,
            },
            "fleets": {
                name: {
                    "fishing_mortality": table(
                        f"f_{name}", [f[at] for f in stock.fishing], ["year", "season"], ["value"]
                    ),
                    "selectivity": of_biology(f"selectivity_{name}", "selectivity", at),
                    "weight": of_biology(f"weight_{name}", "catch_weight", at),
                }
                for at, name in enumerate(names)
            },
            "indices": {
                "survey": {"selectivity": stock.survey.tolist(), "catchability": CATCHABILITY}
            },
            **truth,
        },
    }
    stock.save()
    return stock


def sampled_stock(folder, **at_age):
    """A stock file with no truth, whose data are one replicate of a stock with two fleets."""
    curves = {"nets": {"a50": 2.0, "slope": 1.5}, "lines": {"a50": 4.0, "slope": 1.0}}
    curve = {"model": "beverton_holt", "steepness": 0.7, "sigma": 0.4}
    keys = {
        "estimator": "catch_at_age",
        "at_age": {
            "first_age": 2,
            "last_age": 9,
            "natural_mortality": [0.4, 0.3, *[0.25] * 6],
            "weight": {"length": 1.5, "k": 0.3, "a": 1.0},
            "maturity": {"a50": 3.5, "slope": 2.0},
            "female_share": 0.5,
            "spawning_time": 0.3,
            "recruitment": curve,
            **at_age,
        },
        "fleets": {"nets": {"weight": 1.2, "blocks": [2013]}, "lines": {}},
        "indices": {"survey": {"selectivity": "logistic", "time": 0.6, "cv": 0.15}},
    }
    fishing = np.linspace(0.03, 0.25, 24).tolist()
    truth = {
        "years": [2001, 2024],
        "recruitment": curve | {"unfished_recruits": 1000.0},
        "fleets": {
            name: {"selectivity": chosen, "fishing_mortality": fishing, "sample_size": 150}
            for name, chosen in curves.items()
        },
        "indices": {"survey": {"selectivity": curves["nets"], "sample_size": 150}},
    }
    truth["fleets"]["nets"]["weight"] = 1.2
    path = folder / "stock.toml"
    path.write_text(tomlkit.dumps(keys | {"truth": truth}), encoding="utf-8")
    study = {"stock": str(path), "replicates": 1, "estimators": {"e": {"model": "catch_at_age"}}}
    saved = simtest.run(study, out=folder, save_data=True, report=False).folder
    catches, index, ages = (
        pd.read_csv(saved / f"synthetic_{name}.csv").drop(columns=["case", "replicate"])
        for name in ("catches", "observations", "compositions")
    )
    catches.assign(survey=index["value"]).to_csv(folder / "data.csv", index=False)
    ages.to_csv(folder / "ages.csv", index=False)
    tables = {"data": "data.csv", "compositions": "ages.csv"}
    path.write_text(tomlkit.dumps(tables | keys), encoding="utf-8")
    return str(path)
