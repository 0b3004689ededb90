"""The cost of a projected year of numbers at age: `python -m bench.numbers_at_age`."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import tomlkit

from bench.timing import median_seconds, show
from simtest.engine.batches import Workers
from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.study.simulate.conditioning import condition
from simtest.study.simulate.fixed_points import RealAssessment
from simtest.study.simulate.manager import manager_of
from simtest.study.simulate.stock_trial import StockTrial

_REPLICATES, _YEARS = 1024, 100


def _stock(folder: Path, ages: int, fleets: int) -> str:
    """The path of a stock file of stated parameters."""
    truth = {
        "years": [1, 5],
        "first_age": 1,
        "last_age": ages,
        "natural_mortality": 0.2,
        "weight": {"length": 1.0, "k": 0.2, "a": 1.0},
        "maturity": {"a50": 3.0, "slope": 2.0},
        "recruitment": {
            "model": "beverton_holt",
            "unfished_recruits": 1000.0,
            "steepness": 0.75,
            "sigma": 0.5,
        },
        "fleets": {
            f"fleet{at}": {
                "selectivity": {"a50": 2.0 + at % 4, "slope": 1.0},
                "fishing_mortality": 0.15 / fleets,
            }
            for at in range(fleets)
        },
        "indices": {"survey": {}},
    }
    keys = {"estimator": "schaefer", "truth": truth, "indices": {"survey": {"cv": 0.2}}}
    path = folder / f"{ages}_{fleets}.toml"
    path.write_text(tomlkit.dumps(keys), encoding="utf-8")
    return str(path)


def _projection(stock: str, years: int = _YEARS) -> Callable[[], object]:
    """A batch under a slope rule that the truth informs, with one survey."""
    projection: dict[str, object] = {"years": years}
    if stock == "anchovy_1994":
        projection |= {"recruitment": {"model": "hockey_stick"}, "indices": ["SPOTTER"]}
    keys = {"stock": stock, "projection": projection, "policies": {"rule": {"slope": 0.15}}}
    case = load_scenario(keys).cases[0]
    manager = manager_of("rule", RealAssessment(case, {}))
    trial = StockTrial(condition(case), {}, case.spec.projection, manager)
    return lambda: Workers(1).map(lambda _: trial.simulate(Draws(1, 0, _REPLICATES), None), [0])


def projected_years() -> None:
    """Each is the time of a long projection less that of one year, so the past does not count."""
    print("\nA projected year, informed by the truth")
    with tempfile.TemporaryDirectory() as name:
        plain = _stock(Path(name), 12, 1)
        cases = {
            "SMPAR": ("anchovy_1994", _YEARS),
            "plain": (plain, _YEARS),
            "ages": (_stock(Path(name), 120, 1), _YEARS),
            "fleets": (_stock(Path(name), 12, 10), _YEARS),
            "years": (plain, 10 * _YEARS),
        }
        works = [_projection(stock, n) for stock, years in cases.values() for n in (years + 1, 1)]
    times = median_seconds(*works)
    cost = {name: times[2 * at] - times[2 * at + 1] for at, name in enumerate(cases)}
    show("SMPAR's", cost["SMPAR"] / (_REPLICATES * _YEARS) * 1e9, "ns")
    show("12 ages and one fleet, over that", cost["plain"] / cost["SMPAR"], "x", at_most=3)
    for name in ("ages", "fleets", "years"):
        show(f"ten times the {name}", cost[name] / cost["plain"], "x", at_most=12)


if __name__ == "__main__":
    projected_years()
