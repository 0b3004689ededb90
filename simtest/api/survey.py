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
        """The estimate as a row of a stock's long table of observations.

        Parameters
        ----------
        index : str
            The index's name in the stock file.
        year : int
            The year of the survey.
        time : float
            When it was made, as a fraction of the year from 0 to 1.
        units : {"kg", "t", "thousand t", "short tons", "thousand short tons"}
            The stock's unit of biomass, to which the estimate is converted.

        Returns
        -------
        pandas.DataFrame
            One row, with `index`, `year`, `time`, `value`, `cv` and `units`.

        Raises
        ------
        InputError
            If an argument cannot be used.

        Examples
        --------
        >>> import simtest
        >>> _ = simtest.examples("work")
        >>> result = simtest.survey("work/scenarios/surveys/egg_survey_1982.toml")
        >>> row = result.observation(index="EPM", year=1982, time=0.15, units="thousand t")
        >>> round(row["value"].item()), sorted(row)
        (377, ['cv', 'index', 'time', 'units', 'value', 'year'])
        """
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

    Parameters
    ----------
    path : str or path
        The survey file.
    out : str or path, optional
        Results are written to `out/<the file's stem>/`. Without it, nothing is kept on disk.
    report : bool, default True
        Whether to write report.html and its figures with the results in `out`.
    variance : {"paper", "textbook"}, optional
        The formula for the variance of stratified egg production, in place of the file's.
    bootstrap : int, optional
        The number of resamples, in place of the file's: 0 for none, or 50 to 100,000.
    seed : int, optional
        The seed of the bootstrap, in place of the file's.

    Returns
    -------
    SurveyResult
        The `spawning_biomass` in tonnes, its `cv` and `interval`, and the `parameters`.

    Raises
    ------
    InputError
        If the file, its tables or an argument cannot be used, or they give no estimate.
    SimtestError
        If the results cannot be written.

    Examples
    --------
    >>> import simtest
    >>> _ = simtest.examples("work")
    >>> result = simtest.survey("work/scenarios/surveys/egg_survey_1982.toml")
    >>> round(result.spawning_biomass), round(result.cv, 3)
    (376979, 0.256)
    """
    options = _plain({"variance": variance, "bootstrap": bootstrap, "seed": seed})
    results = survey_results(load_survey(Path(path), options))
    return SurveyResult(results, store(results, out, report=report))


def _plain(arguments: dict[str, object]) -> dict[str, object]:
    """Those that were given, with NumPy's numbers as Python's."""
    return {name: as_python(value) for name, value in arguments.items() if value is not None}
