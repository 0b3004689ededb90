"""`simtest.fit`."""

from collections.abc import Sequence

import pandas as pd

from simtest.api.result import PathArgument, Result, enforce, store
from simtest.data.estimates import CONVERGED
from simtest.engine.batches import Progress, Workers
from simtest.errors import SimtestError
from simtest.files.spec import validate_options
from simtest.scenario.stock import open_stock_to_fit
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
    def reference_points(self) -> pd.DataFrame | None:
        """Those that the model has, with their errors. `tables["status"]` has status by year."""
        return self.tables.get("fit_reference_points")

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
    reference_points: Sequence[str] = (),
    jobs: int | None = None,
    out: PathArgument | None = None,
    report: bool = True,
    strict: bool = False,
    progress: Progress | None = None,
) -> FitResult:
    """Assess a stock from its real data.

    Parameters
    ----------
    stock : str or path
        A stock file, or a bundled stock's name.
    estimator : str, optional
        "smpar", "catch_at_age", "state_space", "schaefer", "fox", "pella_tomlinson", "logistic"
        or "richards". By default the stock file's, which is "smpar" unless it names another.
    bootstrap : int, default 0
        The number of parametric bootstrap resamples; 0 for none.
    diagnostics : bool, default False
        Run every diagnostic.
    peels : int, default 5
        The years that the retrospective and hindcast diagnostics take off.
    seed : int, default 1
        The seed of the bootstrap and of the jittered starts.
    shape : float, optional
        Fixes the shape of state_space or pella_tomlinson (p), or richards (m).
    use_catches : bool, default True
        Whether logistic and richards use the catches.
    reference_points : list of str, optional
        Further reference points by name, such as "f_spr35" or "spawning_biomass_b40".
    jobs : int, optional
        The number of cores to use; all of them by default. Results do not depend on it.
    out : str or path, optional
        Results are written to `out/<the file's stem>/`. Without it, nothing is kept on disk.
    report : bool, default True
        Whether to write report.html and its figures with the results in `out`.
    strict : bool, default False
        Raise SimtestError on a doubt that the file does not `accept`. Results are still written.
    progress : callable, optional
        Called as `progress(done, total)` while the work goes on.

    Returns
    -------
    FitResult
        The `estimates` by year, the `parameters`, and any `diagnostics`.

    Raises
    ------
    InputError
        If the stock or an argument cannot be used.
    SimtestError
        If the fit fails, or the results cannot be written.

    Examples
    --------
    >>> import simtest
    >>> result = simtest.fit("anchovy_1994")
    >>> result.status, round(result.objective, 1)
    ('converged', 70.2)
    >>> round(result.estimates.query("quantity == 'biomass' and year == 1991")["estimate"].item())
    312
    """
    workers, loaded = Workers(jobs), open_stock_to_fit(stock)
    options = validate_options(
        FitOptions,
        estimator=estimator or loaded.estimator,
        bootstrap=bootstrap,
        diagnostics=diagnostics,
        peels=peels,
        seed=seed,
        shape=shape,
        use_catches=use_catches,
        reference_points=[reference_points]
        if isinstance(reference_points, str)
        else list(reference_points),
    )
    results = assess(loaded, options, workers, progress)
    result = FitResult(results, store(results, out, report=report))
    if result.status != CONVERGED:
        failure = result.record["failure"]
        raise SimtestError(f"{loaded.path}: the {options.estimator} fit failed: {failure}")
    enforce(result, strict)
    return result
