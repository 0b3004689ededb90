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
        """The chance of moving from each state (the rows) to each state, labelled by biomass.

        `case` is needed only if the scenario has a sweep.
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

    `scenario` is a file, or its contents as a mapping. With `out`, results are written to a folder
    in it that is named after the file. `transitions` adds every transition matrix to the tables.
    """
    results = solve_scenario(load_scenario(scenario), transitions=transitions)
    return MarkovResult(results, store(results, out, report=report))
