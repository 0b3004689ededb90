"""`simtest.solve_markov`."""

import pandas as pd

from simtest.api.result import PathArgument, Result, store
from simtest.errors import InputError
from simtest.files.spec import did_you_mean
from simtest.markov.grid import build_grid
from simtest.markov.spec import MarkovGrid
from simtest.operating.logistic.spec import LogisticModel
from simtest.policies.plain import PlainPolicy
from simtest.scenario.load import ScenarioSource, load_scenario
from simtest.scenario.projection import Projection
from simtest.study.markov.case import MarkovCase
from simtest.study.markov.results import solve_scenario


class MarkovResult(Result):
    """What each policy does to the stock and the yield, by MacCall's Markov chain."""

    @property
    def performance(self) -> pd.DataFrame:
        """A row for each case, policy, statistic and threshold."""
        return self.tables["performance"]

    def transition_matrix(self, policy: str, *, case: str | None = None) -> pd.DataFrame:
        """The chance of moving from each state of the chain to each state in a year.

        Parameters
        ----------
        policy : str
            The name of one of the scenario's policies.
        case : str, optional
            The name of a case; needed only if the scenario has a sweep.

        Returns
        -------
        pandas.DataFrame
            From the row's state to the column's. Each is labelled by its spawning biomass.

        Raises
        ------
        InputError
            If there is no such policy or case.

        Examples
        --------
        >>> import simtest
        >>> _ = simtest.examples("work")
        >>> result = simtest.solve_markov("work/scenarios/markov_policies.toml")
        >>> result.transition_matrix("optimal").shape
        (30, 30)
        """
        chains = {about["case"]: about for about in self.record["chains"]}
        if case is None and len(chains) == 1:
            (case,) = chains
        if case not in chains:
            raise InputError(f"case: name a case of the sweep.{did_you_mean(case or '', chains)}")
        about, policies = chains[case], chains[case]["policies"]
        if policy not in policies:
            raise InputError(f"policy: there is no '{policy}'.{did_you_mean(policy, policies)}")
        model = LogisticModel(**about["operating_model"])
        grid = build_grid(model, MarkovGrid(**about["markov"]))
        setup = MarkovCase(model, Projection(**about["projection"]), grid)
        return pd.DataFrame(
            setup.chain(PlainPolicy(**policies[policy])).matrix[1:, 1:],
            index=pd.Index(grid.states, name="from_biomass"),
            columns=pd.Index(grid.states, name="to_biomass"),
        )


def solve_markov(
    scenario: ScenarioSource,
    *,
    out: PathArgument | None = None,
    report: bool = True,
    transitions: bool = False,
) -> MarkovResult:
    """Solve the policies of a scenario with a logistic operating model, without simulation.

    Parameters
    ----------
    scenario : str or path or mapping
        A scenario file, or its contents as a dict.
    out : str or path, optional
        Results are written to `out/<the file's stem>/`. Without it, nothing is kept on disk.
    report : bool, default True
        Whether to write report.html and its figures with the results in `out`.
    transitions : bool, default False
        Add every transition matrix to the tables.

    Returns
    -------
    MarkovResult
        Each policy's `performance`, and its `transition_matrix`.

    Raises
    ------
    InputError
        If the scenario cannot be used, or is not one that the chain can solve.
    SimtestError
        If the results cannot be written.

    Examples
    --------
    >>> import simtest
    >>> _ = simtest.examples("work")
    >>> result = simtest.solve_markov("work/scenarios/markov_policies.toml")
    >>> mean = result.performance.query("policy == 'optimal' and statistic == 'yield_mean'")
    >>> round(mean["value"].item(), 2)
    0.44
    """
    results = solve_scenario(load_scenario(scenario), transitions=transitions)
    return MarkovResult(results, store(results, out, report=report))
