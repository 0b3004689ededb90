"""`simtest.fit`."""

import pandas as pd

from simtest.api.result import PathArgument, Result, store
from simtest.data.estimates import CONVERGED
from simtest.engine.batches import Progress, Workers
from simtest.errors import SimtestError
from simtest.files.spec import validate_options
from simtest.scenario.stock import open_stock
from simtest.study.fit import FitOptions, assess


class FitResult(Result):
    """A stock's assessment."""

    @property
    def estimates(self) -> pd.DataFrame:
        """Each quantity by year, with its errors."""
        return self.tables["estimates"]

    @property
    def status(self) -> str:
        """The word "converged", or the reason why the fit failed."""
        return str(self.record["status"])

    @property
    def objective(self) -> float:
        """The objective at the optimum."""
        return float("nan" if self.record["objective"] is None else self.record["objective"])

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters on their natural scale. `tables["parameters"]` has their errors."""
        return dict(self.record["parameters"])

    @property
    def diagnostics(self) -> pd.DataFrame | None:
        """Each diagnostic's verdict, if they were asked for. Their own tables are in `tables`."""
        return self.tables.get("diagnostics")


def fit(
    stock: PathArgument,
    *,
    estimator: str | None = None,
    bootstrap: int = 0,
    diagnostics: bool = False,
    peels: int = 5,
    seed: int = 1,
    shape: float | None = None,
    use_catches: bool = True,
    jobs: int | None = None,
    out: PathArgument | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a stock: a bundled one's name, or the path of a stock file.

    The estimator is the stock file's, which is "smpar" unless it names another. With `out`,
    results go to `out/<file's stem>/`. A fit that fails raises SimtestError.
    """
    workers, loaded = Workers(jobs), open_stock(stock)
    options = validate_options(
        FitOptions,
        estimator=estimator or loaded.estimator,
        bootstrap=bootstrap,
        diagnostics=diagnostics,
        peels=peels,
        seed=seed,
        shape=shape,
        use_catches=use_catches,
    )
    results = assess(loaded, options, workers, progress)
    result = FitResult(results, store(results, out, report=report))
    if result.status != CONVERGED:
        hint = ""
        is_absolute = any(index.catchability for index in loaded.assumptions.indices.values())
        if "scale" in result.status and is_absolute:
            hint = " There are too few observations, or they say too little."
        elif "scale" in result.status:
            hint = " Give an index a `catchability`, or add one that measures biomass itself."
        raise SimtestError(
            f"{loaded.path}: the {options.estimator} fit failed: {result.status}.{hint}"
        )
    return result
