"""`simtest.survey`."""

from pathlib import Path

import pandas as pd

from simtest.api.result import PathArgument, Result, store
from simtest.egg_survey.reading.load import load_survey
from simtest.egg_survey.spec import BiomassUnit, ObservationSpec, VarianceFormula
from simtest.files.spec import as_python, validate
from simtest.study.egg_survey.results import observation_row, survey_results


class SurveyResult(Result):
    """The spawning biomass that an egg production survey gives, and what it rests on."""

    @property
    def spawning_biomass(self) -> float:
        """In tonnes."""
        return float(self.record["spawning_biomass"])

    @property
    def variance(self) -> float:
        """The biomass's variance, by the delta method."""
        return float(self.record["variance"])

    @property
    def cv(self) -> float:
        """The biomass's coefficient of variation."""
        return float(self.record["cv"])

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval, on the log scale."""
        return float(self.record["lower"]), float(self.record["upper"])

    @property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's mean, variance, unit and source."""
        return self.tables["parameters"]

    def observation(
        self, *, index: str, year: int, time: float, units: BiomassUnit
    ) -> pd.DataFrame:
        """The estimate as a row of a stock's long table of observations, in the stock's units."""
        given = {"index": index, "year": year, "time": time, "units": units}
        return observation_row(self.record, validate(ObservationSpec, _plain(given), "observation"))


def survey(
    path: PathArgument,
    *,
    out: PathArgument | None = None,
    report: bool = True,
    variance: VarianceFormula | None = None,
    bootstrap: int | None = None,
    seed: int | None = None,
) -> SurveyResult:
    """Estimate spawning biomass from a survey file, by the daily egg production method.

    `variance`, `bootstrap` and `seed` replace the file's keys of those names. With `out`, the
    results are also written to `out/<the file's stem>/`.
    """
    options = _plain({"variance": variance, "bootstrap": bootstrap, "seed": seed})
    results = survey_results(load_survey(Path(path), options))
    return SurveyResult(results, store(results, out, report=report))


def _plain(arguments: dict[str, object]) -> dict[str, object]:
    """Those that were given, with NumPy's numbers as Python's."""
    return {name: as_python(value) for name, value in arguments.items() if value is not None}
