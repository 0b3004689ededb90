"""The tables of an egg production survey."""

from collections.abc import Iterator

from simtest.report.kit.content import TextTable
from simtest.report.kit.tables import finished, table_of
from simtest.report.kit.wording import amount, percent, with_error, words
from simtest.study.store.results import Results

SURVEY_HEADINGS = ["Estimate", "Standard error", "CV", "95% from", "to"]
_SURVEY_TABLES = {
    "parameters": "Parameters",
    "variance_shares": "Shares of the variance, in t squared",
    "covariances": "Covariances",
    "strata": "Strata",
    "regressions": "Regressions on ovary-free weight",
    "larval_adjustment": "The larval census (t) at other egg survivals",
    "observation": "As a row of a stock's observations",
}


def survey_tables(results: Results) -> Iterator[TextTable]:
    """The biomass by each method, and what it was computed from."""
    record = results.record
    rows = [["Delta method", *survey_cells(results)]]
    if "cv" in (resampled := record.get("bootstrap", {})):
        se, lower, upper = (
            with_error(resampled[key], resampled[f"{key}_mcse"]) for key in ("se", "lower", "upper")
        )
        cv = percent(resampled["cv"], resampled["cv_mcse"])
        rows.append(["Bootstrap", rows[0][1], se, cv, lower, upper])
    yield finished("Spawning biomass (t)", ["Method", *SURVEY_HEADINGS], rows, [0])
    for name, title in _SURVEY_TABLES.items():
        if name in results.tables:
            yield table_of(title, results.tables[name], name)
    if larvae := record.get("larvae"):
        cells = [[words(name), amount(value, 4)] for name, value in larvae.items()]
        note = "Ages are in days, mortality is per day, and biomass is in t."
        yield finished("Larvae", ["Quantity", "Value"], cells, [0], note)


def survey_cells(results: Results) -> list[str]:
    """The delta method's row, under SURVEY_HEADINGS."""
    value, se, lower, upper = (
        amount(results.record[key]) for key in ("spawning_biomass", "se", "lower", "upper")
    )
    return [value, se, percent(results.record["cv"]), lower, upper]
