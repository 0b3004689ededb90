"""`simtest fit`: a stock's assessment, with its bootstrap and diagnostics, as results."""

from collections import Counter
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from simtest.assessment import peels, residual_tests, surface
from simtest.assessment import tables as fit_tables
from simtest.assessment.age_weights import age_weights
from simtest.assessment.bootstrap import bootstrap
from simtest.assessment.diagnostic import Diagnostic
from simtest.assessment.doubts import fit_cautions
from simtest.assessment.failure import explain_failure
from simtest.assessment.point_tables import fit_point_tables
from simtest.assessment.real_fit import RealFit, fit_real
from simtest.assessment.warnings import bootstrap_warnings
from simtest.data.doubts import recorded
from simtest.data.estimates import Estimates
from simtest.data.stock import Stock
from simtest.engine.batches import Progress, Workers
from simtest.errors import SimtestError
from simtest.estimators.registry import BUILT_IN, built_in
from simtest.estimators.spec import Context
from simtest.files.spec import Spec, did_you_mean
from simtest.scenario.cases import data_hash, describe_stock, spawning_unit
from simtest.scenario.reference_points import PointName
from simtest.scenario.spec import Seed
from simtest.study.store.results import Results

# For each peel's bias correction, if no bootstrap was asked for; and at most.
_PEEL_RESAMPLES, _MOST_PEEL_RESAMPLES = 200, 2000


def _is_built_in(name: str) -> str:
    if name not in BUILT_IN:
        raise ValueError(f"cannot be {name!r}.{did_you_mean(name, BUILT_IN)}")
    return name


class FitOptions(Spec):
    """The options of `simtest fit`."""

    estimator: Annotated[str, AfterValidator(_is_built_in)]
    bootstrap: Annotated[int, Field(ge=0, le=200_000)]
    diagnostics: bool
    peels: Annotated[int, Field(ge=1)]
    seed: Seed
    shape: Annotated[float, Field(ge=-0.9, le=20)] | None
    use_catches: bool
    reference_points: list[PointName] = []

    @model_validator(mode="after")
    def _suit_the_estimator(self) -> Self:
        if self.bootstrap == 1:
            raise ValueError("bootstrap must be 0, for none, or at least 2.")
        for key, meaning in (
            ("shape", "take a shape"),
            ("use_catches", "can leave out the catches"),
        ):
            takers = [name for name, spec in BUILT_IN.items() if spec.takes(name, key)]
            if key in self.estimator_keys and self.estimator not in takers:
                raise ValueError(f"only {' and '.join(takers)} {meaning}.")
        if self.estimator == "richards" and (self.shape or 0) < 0:
            raise ValueError(f"the shape of richards is m, which cannot be {self.shape:g}.")
        return self

    @property
    def estimator_keys(self) -> dict[str, object]:
        """The options as the keys of a scenario's estimator."""
        keys: dict[str, object] = {"model": self.estimator}
        if self.shape is not None:
            keys["shape"] = self.shape
        if not self.use_catches:
            keys["use_catches"] = False
        return keys


def assess(
    stock: Stock, options: FitOptions, workers: Workers, progress: Progress | None
) -> Results:
    """Fit the stock. If the fit fails, the results hold its status and no numbers."""
    spec = built_in(options.estimator_keys)
    spec.require_fittable(stock.assumptions, stock.data, stock.path)
    estimator = spec.build(stock.assumptions, Context())
    fit = fit_real(estimator, stock.data)
    record: dict[str, Any] = {
        "status": fit.status,
        "objective": fit.objective,
        "parameters": estimator.describe(stock.data, fit.parameters) if fit.converged else {},
        "estimator": options.estimator,
        "description": stock.name,
        "units": stock.units,
        **spawning_unit(stock),
        "file": stock.path.as_posix(),
        "options": options.model_dump(),
        "stock": describe_stock(stock),
        "data_hash": data_hash(stock),
        **recorded(stock.notes, stock.accept),
    }
    if not fit.converged:
        record["failure"] = explain_failure(fit)
        return Results(
            "fit", stock.path.stem, record, {"estimates": fit_tables.estimate_table(fit, None)}
        )
    resamples = None
    if options.bootstrap:
        resamples = bootstrap(
            estimator, stock.data, fit.estimates, options.bootstrap, options.seed, workers, progress
        )
        record["bootstrap"] = _count_resamples(stock, resamples)
    tables = {
        "estimates": fit_tables.estimate_table(fit, resamples),
        "parameters": fit_tables.parameter_table(fit, resamples),
        "residuals": residual_tests.residual_table(fit),
        "catches": pd.DataFrame({"year": stock.data.years, "catch": stock.data.catch[0]}),
    }
    if (correlations := fit_tables.correlation_table(fit, resamples)) is not None:
        tables["correlations"] = correlations
    points, absent = fit_point_tables(fit, resamples, options.reference_points)
    tables, record["absent_reference_points"] = tables | points, absent
    tables |= estimator.own_tables(stock.data, fit.parameters)
    if options.diagnostics:
        found = _diagnose(fit.weighted, options, workers)
        outcomes = {True: "pass", False: "fail", None: "not tested"}
        rows = [(d.name, outcomes[d.passed], d.verdict) for d in found]
        tables["diagnostics"] = pd.DataFrame(rows, columns=["diagnostic", "outcome", "verdict"])
        tables |= {name: table for d in found for name, table in d.tables.items()}
    unused = (f"{key} has no effect: {why}." for key, why in spec.unused(estimator.assumptions))
    cautions = [*stock.notes, *unused, *fit_cautions(fit)]
    if resamples is not None:
        cautions += bootstrap_warnings(fit.weighted, tables["estimates"], resamples)
    record |= recorded(cautions, stock.accept)
    return Results("fit", stock.path.stem, record, tables)


def _count_resamples(stock: Stock, resamples: Estimates) -> dict[str, Any]:
    failures = Counter(resamples.reasons[code] for code in resamples.status[~resamples.converged])
    if resamples.converged.sum() < 2:
        reason = failures.most_common(1)[0][0]
        raise SimtestError(f"{stock.path}: too few bootstrap fits converged: {reason}.")
    return {
        "resamples": len(resamples.status),
        "failed": failures.total(),
        "failures": dict(failures),
    }


def _diagnose(fit: RealFit, options: FitOptions, workers: Workers) -> list[Diagnostic]:
    residuals = residual_tests.residual_table(fit)
    resamples = min(options.bootstrap or _PEEL_RESAMPLES, _MOST_PEEL_RESAMPLES)
    return [
        residual_tests.goodness_of_fit(residuals, adds_sigma=fit.fitted_sigmas is not None),
        residual_tests.outliers(residuals),
        residual_tests.runs_test(residuals),
        *([age_weights(fit)] if fit.estimator.sees_ages(fit.data) else []),
        peels.retrospective(fit, options.peels, resamples, options.seed, workers),
        peels.hindcast(fit, options.peels),
        surface.sensitivity(fit),
        surface.profiles(fit),
        surface.jitter(fit, options.seed),
    ]
