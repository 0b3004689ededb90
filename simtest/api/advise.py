"""`simtest.advise`."""

import pandas as pd

from simtest.api.result import PathArgument, Result, enforce, store
from simtest.files.spec import Spec, validate_options
from simtest.scenario.load import ScenarioSource, load_scenario
from simtest.study.advise import advise_scenario


class _AdviceOptions(Spec):
    year: int | None


class AdviceResult(Result):
    """What each rule says for next year, from the real data."""

    @property
    def advice(self) -> pd.DataFrame:
        """A row for each case and policy: the `year`, the `quota`, and why if there is none."""
        return self.tables["advice"]

    @property
    def steps(self) -> pd.DataFrame:
        """Each rule's arithmetic, a row for each `step` with its `value`."""
        return self.tables["advice_steps"]


def advise(
    scenario: ScenarioSource,
    *,
    year: int | None = None,
    out: PathArgument | None = None,
    report: bool = True,
    strict: bool = False,
) -> AdviceResult:
    """Apply each of a scenario's policies once, to the stock's real data.

    Parameters
    ----------
    scenario : str or path or mapping
        A scenario file, or its contents as a dict. It needs no `[projection]`.
    year : int, optional
        The year of the quota. By default it is the one after the latest in the stock's tables, and
        after a policy's `first_quotas`.
    out : str or path, optional
        Results are written to `out/<the file's stem>/`. Without it, nothing is kept on disk.
    report : bool, default True
        Whether to write report.html with the results in `out`.
    strict : bool, default False
        Raise SimtestError on a doubt that the file does not `accept`. Results are still written.

    Returns
    -------
    AdviceResult
        The `advice`, and the `steps` that lead to it. If a rule can give no quota, as when its
        assessment fails, that is NaN, its `status` says why, and nothing is raised.

    Raises
    ------
    InputError
        If the scenario or an argument cannot be used.
    SimtestError
        If the stock's own assessment or a user's rule fails, or the results cannot be written.

    Examples
    --------
    >>> import simtest
    >>> rule = {"rule": "index_ratio", "index": "SPOTTER", "last_quota": 50.0}
    >>> advice = simtest.advise({"stock": "anchovy_1994", "policies": {"ratio": rule}}).advice
    >>> advice["year"].item(), advice["quota"].item()
    (1992, 40.0)
    """
    options = validate_options(_AdviceOptions, year=year)
    results = advise_scenario(load_scenario(scenario, for_advice=True), options.year)
    result = AdviceResult(results, store(results, out, report=report))
    enforce(result, strict)
    return result
